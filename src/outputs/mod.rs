//! What users ask of a solution: forces, outflows, means, probes, the resistance, and the fields.

mod adjoints;
mod body;
mod boundary;
mod fields;
mod free;
mod functional;
mod nodal;
mod placement;
mod probe;
mod quantity;
mod readout;
mod region;
pub mod resistance;
mod tractions;

pub use adjoints::Adjoints;
pub use fields::{FaceMeans, Fields};
pub use free::{Freedom, Mobility};
pub use functional::{Functional, Weights};
pub use nodal::{NodalField, NodalFields};
pub use placement::{Output, Outputs};
pub use quantity::{Part, Quantity, Swimming};
pub use readout::Readout;
pub use region::WHOLE;
pub use tractions::FcfvReadout;
