//! The diversion that lets a copy of any program with this library serve as Gmsh's process.

// Naming a linker section is unsafe: this one must hold only functions without arguments.
#![allow(unsafe_code)]

/// Runs before `main`.
#[used]
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
static BEFORE_MAIN: extern "C" fn() = {
    extern "C" fn divert() {
        crate::mesher::process::serve(super::binding::preload, super::worker::work);
    }
    divert
};
