//! Domains whose boundary is meshed first, a wall or a body at a time, and then filled.

mod curves;
mod part;
mod periodic;
pub mod remesh;
mod shell;

pub use part::Part;
pub use shell::Enclosure;
