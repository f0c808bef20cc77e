//! The equation, its materials and its boundary conditions, free of any mesh.

mod material;
mod motion;
mod solver;

pub use material::{Material, Selector};
pub use motion::{Motion, Pieces};
pub use solver::SolverSettings;

use crate::error::Subject;
use crate::law::{
    AnisotropicDiffusion, Condition, Diffusion, Equation, FarField, Source, StatedTerm,
};
use crate::mesh::Matrix;

/// Every list of formulas in it has one for each component of the solution.
#[derive(Clone, Debug)]
pub struct Problem {
    pub equation: Equation,
    /// A cell takes the first that selects it. The last selects [`Selector::Rest`].
    pub materials: Vec<Material>,
    pub boundaries: Vec<Boundary>,
}

impl Problem {
    /// The terms of a material's law. If one material has a tensor, all are given one.
    pub fn law(&self, material: &Material) -> Vec<StatedTerm> {
        let diffusion = match self.is_anisotropic() {
            true => AnisotropicDiffusion::stated(&material.coefficient, &material.as_tensor()),
            false => Diffusion::stated(&material.coefficient),
        };
        [&[diffusion, Source::stated(&material.source)], &material.further_terms[..]].concat()
    }

    /// Whether its laws are the two of the paper, which FCFV solves.
    pub fn is_of_the_paper(&self) -> bool {
        self.materials.iter().all(|material| material.further_terms.is_empty())
    }

    /// The condition at infinity, if the domain is unbounded.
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

    /// Whether a material or a condition is picked by a formula.
    pub fn has_where(&self) -> bool {
        let materials = self.materials.iter().map(|material| &material.selector);
        let mut selectors = materials.chain(self.boundaries.iter().map(|entry| &entry.selector));
        selectors.any(|selector| matches!(selector, Selector::Where(_)))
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
