//! What fills the domain.

use crate::error::{Property, Subject};
use crate::formula::Formula;
use crate::law::{Behind, Exact, StatedTerm, Tensor};

/// Which cells or boundary faces an entry is for.
#[derive(Clone, Debug)]
pub enum Selector {
    /// The mesh's group with the entry's name or number.
    Group,
    /// Those at whose centroid the formula is not zero.
    Where(Formula),
    /// The boundary faces that lie on the axis, whatever else selects them.
    Axis,
    /// All that no other entry selects.
    Rest,
}

#[derive(Clone, Debug)]
pub struct Material {
    pub name: String,
    pub selector: Selector,
    /// The conductivity or the viscosity. It, the tensor and the source may depend on the solution.
    pub coefficient: Formula,
    /// A conductivity that depends on direction, for which `coefficient` is only a scale.
    pub tensor: Option<Tensor>,
    pub source: Vec<Formula>,
    /// Heat that adds to the source.
    pub power: Option<Power>,
    /// The coefficient and the tensor as functions of the place alone: for the exact solution if there
    /// is one, and else for a typical one.
    pub fixed: (Formula, Option<Tensor>),
    /// The terms of its law beyond the paper's two, which only finite elements solve.
    pub further_terms: Vec<StatedTerm>,
    /// What says how much inertia a flow has, whether or not its law does.
    pub density: Option<f64>,
    /// Known for all materials or for none.
    pub exact: Option<Exact>,
}

/// So much heat in all, spread evenly over all materials that have the same.
#[derive(Clone, Debug, PartialEq)]
pub struct Power {
    pub total: f64,
    /// The region that states it, if one does.
    pub region: Option<String>,
}

impl Material {
    /// The velocity that carries its solution along, times the capacity or the density.
    pub fn carried(&self) -> Option<&[Formula]> {
        Some(&self.further_terms.iter().find(|own| own.term.carries())?.coefficients)
    }

    pub fn as_tensor(&self) -> Tensor {
        self.tensor.clone().unwrap_or_else(|| Tensor::isotropic(&self.coefficient))
    }

    /// What a condition on its boundary may need of it.
    pub fn behind(&self) -> Behind<'_> {
        Behind {
            most_transfer: f64::INFINITY,
            coefficient: &self.fixed.0,
            tensor: self.fixed.1.as_ref(),
            exact: self.exact.as_ref(),
        }
    }

    pub fn subject(&self, property: Property) -> Subject {
        let region = match self.selector {
            Selector::Rest | Selector::Axis => None,
            Selector::Group | Selector::Where(_) => Some(self.name.clone()),
        };
        Subject::Property(region, property)
    }
}
