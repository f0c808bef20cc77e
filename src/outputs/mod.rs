//! What users ask of a solution: forces, outflows, probes, the resistance, and the fields.

mod adjoint;
mod body;
mod fields;
mod free;
mod functional;
mod quantity;
mod readout;
mod region;
pub mod resistance;
mod smooth;
pub mod tractions;

pub use adjoint::Target;
pub use fields::{BoundaryFace, Fields};
pub use free::{Freedom, Mobility, freedoms};
pub use functional::{Placed, place};
pub use quantity::{Quantity, Swimming};
pub use readout::Readout;
pub use region::{Region, WHOLE};
pub use smooth::Smooth;
