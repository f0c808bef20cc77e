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
    /// All that no other entry selects.
    Rest,
}

#[derive(Clone, Debug)]
pub struct Material {
    pub name: String,
    pub selector: Selector,
    /// The conductivity, or the viscosity, which is one constant for the whole domain.
    pub coefficient: Formula,
    /// A conductivity that depends on direction, for which `coefficient` is only a scale.
    pub tensor: Option<Tensor>,
    pub source: Vec<Formula>,
    /// The terms of its law beyond the paper's two, which only finite elements solve.
    pub further_terms: Vec<StatedTerm>,
    /// Known for all materials or for none.
    pub exact: Option<Exact>,
}

impl Material {
    pub fn as_tensor(&self) -> Tensor {
        self.tensor.clone().unwrap_or_else(|| Tensor::isotropic(&self.coefficient))
    }

    /// What a condition on its boundary may need of it.
    pub fn behind(&self) -> Behind<'_> {
        Behind {
            most_transfer: f64::INFINITY,
            coefficient: &self.coefficient,
            tensor: self.tensor.as_ref(),
            exact: self.exact.as_ref(),
        }
    }

    pub fn subject(&self, property: Property) -> Subject {
        let region = match self.selector {
            Selector::Rest => None,
            Selector::Group | Selector::Where(_) => Some(self.name.clone()),
        };
        Subject::Property(region, property)
    }
}
