//! How a problem is to be discretised and solved.

use crate::linalg::Method;

/// The most unknowns for which `auto` factorises when the iterations stall, in 2D and in 3D: a few
/// gigabytes of factors.
const RESCUED_UP_TO: [usize; 2] = [3_000_000, 250_000];

#[derive(Clone, Copy, Debug)]
pub struct SolverSettings {
    /// FCFV's order: 1 or 2.
    pub order: usize,
    /// κ in `τ = κ k / ℓ`, with `ℓ` the domain's longest side. Unset means a τ that follows the cell.
    pub stabilisation: Option<f64>,
    /// The degree of the finite elements, if the pipeline asks for one. Otherwise each step has its own.
    pub degree: Option<usize>,
    pub method: Method,
    pub tolerance: Option<f64>,
}

impl Default for SolverSettings {
    fn default() -> Self {
        Self { order: 2, stabilisation: None, degree: None, method: Method::Auto, tolerance: None }
    }
}

impl SolverSettings {
    pub const DEGREES: std::ops::RangeInclusive<usize> = 2..=4;

    /// The degree that finite elements have in the first step.
    pub fn first_degree(&self) -> usize {
        self.degree.unwrap_or(*Self::DEGREES.start())
    }

    /// The residual to reach, where no looser one is known to do.
    pub fn full_tolerance(&self) -> f64 {
        self.tolerance.unwrap_or(1e-8)
    }

    /// Whether an iterative solve that stalls turns to a factorisation.
    pub fn may_factorise(&self, dim: usize, unknowns: usize) -> bool {
        self.method == Method::Auto && unknowns <= RESCUED_UP_TO[dim - 2]
    }
}
