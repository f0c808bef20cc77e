//! The continuous quadratic field that goals are read from: Lagrange elements for Poisson and
//! Taylor–Hood elements for Stokes, on curved simplices.
//!
//! A [`Curved`] mesh follows the true geometry. A [`Space`] is a problem on it, and a [`Solver`]
//! makes a [`Field`] of each set of [`Loads`].

mod assembly;
mod background;
mod balance;
mod constraints;
mod curving;
mod field;
mod hints;
mod loads;
mod materials;
mod peel;
mod search;
mod solve;
mod space;
mod untangle;
mod walls;

pub use assembly::Operator;
pub use constraints::Hold;
pub use curving::Curved;
pub use field::{Field, mismatch};
pub use loads::{Loads, PointLoad, Spread};
pub use materials::Sample;
pub use peel::peel;
pub use solve::{Solver, Systems};
pub use space::Space;
pub use walls::{WallSample, surface_stress};
