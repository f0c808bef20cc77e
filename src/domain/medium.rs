//! The tangent of the laws, averaged over each cell and each boundary face.

use crate::law::{Conductivity, Tensor};
use crate::linalg::{Csr, Hints};
use crate::mesh::Matrix;

/// From these contrasts of a tensor on, more sweeps pay, and linear functions make a poor coarse level.
const ANISOTROPIC: [f64; 2] = [1.5, 15.0];
/// One cell in so many is looked at for that.
const SAMPLED: usize = 7;

#[derive(Clone, Default)]
pub struct Medium {
    /// Each cell's conductivity or viscosity.
    pub coefficients: Vec<f64>,
    /// Each cell's conductivity as a tensor; empty if no material has one.
    pub tensors: Vec<Matrix>,
    /// Each cell's absorption; empty if no law has any.
    pub absorption: Vec<f64>,
    /// Each boundary face's coefficient of transfer, or zero.
    pub transfer: Vec<f64>,
}

impl Medium {
    #[inline(always)]
    pub fn conductivity(&self, cell: usize) -> Conductivity {
        Conductivity { scalar: self.coefficients[cell], tensor: self.tensors.get(cell).copied() }
    }

    /// For the multigrid, to which anisotropy makes cells of even shape look like stretched ones.
    /// `vertex_space` interpolates from the linear functions.
    pub fn hints(&self, vertex_space: impl FnOnce() -> Option<Csr>) -> Hints {
        let contrast =
            self.tensors.iter().step_by(SAMPLED).map(Tensor::contrast).fold(1.0, f64::max);
        Hints {
            coarse_space: (contrast < ANISOTROPIC[1]).then(vertex_space).flatten(),
            patches: Vec::new(),
            is_rough: contrast > ANISOTROPIC[0],
        }
    }
}
