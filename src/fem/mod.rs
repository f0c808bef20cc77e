//! Continuous finite elements of degree 2 to 4 on curved simplices: Lagrange elements, and for a
//! flow Taylor–Hood elements, whose pressure has one degree less.
//!
//! A [`Space`] is a problem on a curved mesh. Its [`Operator`] is the tangent of the laws, and a
//! [`Solver`] makes a [`Field`] of each set of [`Loads`]. A nonlinear problem takes [`newton`]. No law is
//! known here by name.

mod assembly;
mod background;
mod balance;
mod boundary;
mod boundary_values;
mod cell_matrix;
mod constraints;
mod coupling;
mod element;
mod exchange;
mod field;
mod floating;
mod gradient;
mod hints;
mod junctions;
mod laws;
mod linearisation;
mod loads;
mod local_law;
pub mod newton;
mod partner;
mod points;
mod power;
mod problem_loads;
mod pull;
mod quadrature;
mod residual;
mod rest;
mod search;
mod slip;
mod solve;
mod space;
mod sums;
mod system;
mod tangent;
#[cfg(test)]
mod tests;
mod trace;
mod transfer;
mod upwinding;

pub use assembly::Operator;
pub use boundary::{BoundaryFace, FacePoint};
pub use constraints::ReactionShare;
pub use field::Field;
pub use loads::{Loads, PointLoad, VolumeLoad};
pub use points::{OnSide, Points};
pub use pull::Pull;
pub use quadrature::{CellQuadrature, QuadraturePoint};
pub use slip::surface_stress;
pub use solve::{Precision, Solver};
pub use space::{Place, Space};
pub use system::Systems;
pub use tangent::Tangent;
pub use trace::mismatch;
pub use transfer::{Earlier, Snapshot};
