//! What users ask of a solution: forces, outflows, means, extremes, integrals, probes, the resistance, and
//! the fields.

mod adjoints;
mod body;
mod boundary;
mod extreme;
mod fields;
mod free;
mod functional;
mod integral;
mod line;
mod nodal;
mod place;
mod placement;
mod probe;
mod quantity;
mod readout;
mod region;
pub mod resistance;
mod tractions;

pub use adjoints::{Adjoints, Release};
pub use fields::{FaceMeans, Fields};
pub use free::{Freedom, Mobility};
pub use functional::{Functional, Weights};
pub use integral::{ON_A_SIDE, nothing};
pub use line::{Line, Profile};
pub use nodal::{NodalField, NodalFields};
pub use place::WHOLE;
pub use placement::{Output, Outputs};
pub use quantity::{Part, Quantity, Swimming};
pub use readout::Readout;
pub use tractions::FcfvReadout;
