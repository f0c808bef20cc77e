//! What users ask of a solution: forces, outflows, probes, the resistance, and the fields.

mod fields;
mod functional;
mod quantity;
pub mod resistance;
pub mod tractions;

pub use fields::{BoundaryFace, Fields};
pub use functional::{Functional, Placed, Weight, place};
pub use quantity::{Motion, Quantity, Swimming};
