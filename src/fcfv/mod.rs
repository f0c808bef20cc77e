//! The face-centred finite volume method of Giacomini and Sevilla, "A second-order face-centred
//! finite volume method on general meshes with automatic mesh adaptation".
//!
//! A [`Discretisation`] is the method on a domain. It assembles one matrix, which serves any number
//! of [`Loads`], and makes a [`Solution`] of each solve.

mod assembly;
mod background;
mod balance;
mod discretisation;
pub mod element;
mod loads;
mod means;
mod slip;
mod solution;
mod solver_choice;
mod stabilisation;

pub use discretisation::Discretisation;
pub use loads::Loads;
pub use means::{domain, mean_of};
pub use solution::Solution;
