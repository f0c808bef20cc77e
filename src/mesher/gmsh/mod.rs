//! Meshing with Gmsh's library, which a child process loads.

mod attempts;
mod binding;
mod building;
mod curvature;
mod entry;
mod filling;
mod inspection;
mod library;
mod local_sizes;
mod meshing;
mod model;
mod needs;
mod opening;
mod script;
mod worker;

pub use inspection::{CONFUSION, Facts};
pub use library::Gmsh;
pub use model::{Cutout, Model, Origin};
pub use script::Script;
