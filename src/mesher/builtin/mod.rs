//! The meshers that need nothing installed.

pub mod bisection;
pub mod smoothing;
pub mod structured;
