//! How wrong a solution is: the indicators, the goals' bars, and true errors.

mod bar;
mod coarse;
pub mod coupled;
pub mod decay;
pub mod energy;
pub mod exact;
mod field_error;
mod flux;
pub mod goals;
mod indicator;
pub mod paper;
mod pattern;
pub mod recovery;
#[cfg(test)]
mod tests;
mod tolerance;
mod uncertain;
mod verdicts;
mod zeros;

pub use indicator::{CellErrors, Estimate, History, Tolerance};
pub use verdicts::Reading;
pub use zeros::Trend;
