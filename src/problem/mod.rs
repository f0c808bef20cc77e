//! The equation, its materials and its boundary conditions, free of any mesh.

mod condition;
mod material;
mod motion;

pub use condition::{Condition, Constraint, Data, FarField, Free};
pub use material::{Exact, Material, Selector, Tensor, evaluate};
pub use motion::{Motion, Pieces};

use crate::error::Subject;
use crate::mesh::Matrix;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Equation {
    /// `−∇·(k ∇u) = s`
    Poisson,
    /// `−μ Δu + ∇p = s`, `∇·u = 0`
    Stokes,
}

impl Equation {
    pub fn components(self, dim: usize) -> usize {
        match self {
            Self::Poisson => 1,
            Self::Stokes => dim,
        }
    }
}

/// Every list of formulas in it has one for each component of the solution.
#[derive(Clone, Debug)]
pub struct Problem {
    pub equation: Equation,
    /// A cell takes the first that selects it. The last selects [`Selector::Rest`].
    pub materials: Vec<Material>,
    pub boundaries: Vec<Boundary>,
}

impl Problem {
    /// Of an unbounded domain.
    pub fn far_field(&self) -> Option<&FarField> {
        self.boundaries.iter().find_map(|entry| match &entry.condition {
            Condition::FarField(far) => Some(far),
            _ => None,
        })
    }

    /// Zero unless it is that of a far field.
    pub fn far_gradient(&self) -> Matrix {
        self.far_field().map_or(Matrix::ZERO, |far| far.gradient)
    }

    pub fn is_anisotropic(&self) -> bool {
        self.materials.iter().any(|material| material.tensor.is_some())
    }

    pub fn has_source(&self) -> bool {
        let mut sources = self.materials.iter().flat_map(|material| &material.source);
        !sources.all(|source| source.as_constant() == Some(0.0))
    }
}

#[derive(Clone, Debug)]
pub struct Boundary {
    pub name: String,
    pub selector: Selector,
    pub condition: Condition,
}

impl Boundary {
    pub fn subject(&self) -> Subject {
        Subject::Boundary(self.name.clone())
    }
}
