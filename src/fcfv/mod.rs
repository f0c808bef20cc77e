//! The face-centred finite volume method of Giacomini and Sevilla, "A second-order face-centred
//! finite volume method on general meshes with automatic mesh adaptation".
//!
//! A [`Discretisation`] is a problem on a mesh. It assembles one matrix, which serves any number
//! of [`Loads`], and makes a [`Solution`] of each solve.

mod assembly;
mod background;
pub mod balance;
pub mod conditions;
mod discretisation;
pub mod element;
mod inflow;
mod loads;
mod parts;
mod profile;
mod slip;
mod solution;
mod solver_choice;
mod stabilisation;
mod twins;

pub use background::{Background, Mean};
pub use discretisation::{Discretisation, mean_of, not_definite, sample};
pub use loads::{Loads, check_exact_flow, not_finite};
pub use solution::Solution;

use crate::linalg::Method;

#[derive(Clone, Copy, Debug)]
pub struct SolverSettings {
    /// 1 or 2.
    pub order: usize,
    /// κ in `τ = κ k / ℓ`, with `ℓ` the domain's longest side. Unset means a τ that follows the cell.
    pub stabilisation: Option<f64>,
    pub method: Method,
    pub tolerance: Option<f64>,
}

impl Default for SolverSettings {
    fn default() -> Self {
        Self { order: 2, stabilisation: None, method: Method::Auto, tolerance: None }
    }
}

impl SolverSettings {
    /// The residual to reach, where no looser one is known to do.
    pub fn full_tolerance(&self) -> f64 {
        self.tolerance.unwrap_or(1e-8)
    }
}
