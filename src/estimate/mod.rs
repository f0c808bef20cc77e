//! How wrong a solution is: the indicators, the goals' bars, and true errors.

mod bar;
mod equilibration;
pub mod exact;
mod field_error;
pub mod goals;
mod indicator;
pub mod paper;
mod pattern;
pub mod recovery;
mod relaxation;
#[cfg(test)]
mod tests;
mod truncation;

pub use indicator::{CellErrors, Estimate, Tolerance};
