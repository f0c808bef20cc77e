//! A solution that is known, and the source that goes with it.

use super::tensor::Tensor;
use crate::formula::Formula;

#[derive(Clone, Debug)]
pub struct Exact {
    pub value: Vec<Formula>,
    /// The gradient of each component.
    pub gradient: Vec<[Formula; 3]>,
    /// Zero for Poisson.
    pub pressure: Formula,
}

impl Exact {
    pub fn new(value: Vec<Formula>, pressure: Formula) -> Self {
        let gradient = value.iter().map(|u| [0, 1, 2].map(|axis| u.derivative(axis))).collect();
        Self { value, gradient, pressure }
    }

    /// The source that makes this the solution: `∇p − ∇·(k ∇u)`.
    pub fn source(&self, conductivity: &Tensor) -> Vec<Formula> {
        let component = |(c, gradient): (usize, &[Formula; 3])| {
            let entries = (0..9)
                .map(|k| (k / 3, k % 3))
                .filter(|&(i, j)| conductivity.0[i][j].as_constant() != Some(0.0));
            let fluxes =
                entries.map(|(i, j)| conductivity.0[i][j].times(&gradient[j]).derivative(i));
            fluxes.fold(self.pressure.derivative(c), |sum, term| sum.minus(&term))
        };
        self.gradient.iter().enumerate().map(component).collect()
    }
}
