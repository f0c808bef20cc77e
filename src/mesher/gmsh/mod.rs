//! Meshing with Gmsh's library, which a child process loads.

mod attempts;
mod binding;
mod curvature;
mod entry;
mod filling;
mod library;
mod meshing;
mod opening;
mod script;
mod worker;

pub use library::Gmsh;
pub use script::Script;
pub use worker::{Facts, Model};
