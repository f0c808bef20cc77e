//! What users ask of a solution: forces, outflows, probes, the resistance, and the fields.

mod adjoint;
mod fields;
mod functional;
mod quantity;
mod readout;
pub mod resistance;
mod smooth;
pub mod tractions;

pub use adjoint::Target;
pub use fields::{BoundaryFace, Fields};
pub use functional::{Placed, place};
pub use quantity::{Quantity, Swimming};
pub use readout::Readout;
pub use smooth::Smooth;
