//! How wrong a solution is: the indicators, the goals' bars, and true errors.

mod adjoint;
mod error_bar;
pub mod exact;
mod gaps;
pub mod goals;
mod indicator;
pub mod paper;
pub mod recovery;
#[cfg(test)]
mod tests;

pub use indicator::{CellErrors, Estimate, Tolerance};
