//! The equation, its materials and its boundary conditions, free of any mesh.

mod completion;
mod material;
mod motion;
mod order;
mod solver;

use std::collections::BTreeSet;

pub use material::{Material, Power, Selector};
pub use motion::{Motion, Pieces};
pub use order::groups;
pub use solver::SolverSettings;

use crate::error::Subject;
use crate::formula::Formula;
use crate::law::state::{self, CARRIED, EXACT, NORMAL};
use crate::law::{
    Condition, Conduction, Data, Equation, FarField, Floor, Source, State, StatedTerm,
};
use crate::mesh::{Axis, Matrix};

/// Every list of formulas in it has one for each component of the solution.
#[derive(Clone, Debug)]
pub struct Problem {
    pub equation: Equation,
    /// A cell takes the first that selects it. The last selects [`Selector::Rest`].
    pub materials: Vec<Material>,
    pub boundaries: Vec<Boundary>,
    /// What a plane domain is revolved round.
    pub axis: Option<Axis>,
    /// Where Newton's method starts.
    pub initial: Option<Vec<Formula>>,
    /// A state in which the laws are sound, for whatever is needed before there is a solution.
    pub typical: State,
    /// The outputs' own formulas, which quadrature must resolve as it does the laws'.
    pub integrands: Vec<Formula>,
    /// Whether it is one of several, which may read each other's solutions.
    pub is_coupled: bool,
}

impl Problem {
    /// With no axis, and nothing that only nonlinear laws or outputs need.
    pub fn new(equation: Equation, materials: Vec<Material>, boundaries: Vec<Boundary>) -> Self {
        Self {
            equation,
            materials,
            boundaries,
            axis: None,
            initial: None,
            typical: State::ZERO,
            integrands: Vec::new(),
            is_coupled: false,
        }
    }

    /// If one material has a tensor, all are given one.
    fn conduction(&self) -> Conduction {
        match (self.has_true_stress(), self.is_anisotropic()) {
            (true, _) => Conduction::OfStrain,
            (_, true) => Conduction::ByDirection,
            (false, false) => Conduction::Scalar,
        }
    }

    /// The terms of a material's law but its source.
    pub fn terms(&self, material: &Material) -> Vec<StatedTerm> {
        let conduction = self.conduction().stated(&material.coefficient, &material.as_tensor());
        [&[conduction], &material.further_terms[..]].concat()
    }

    /// All its terms. `heat` is its power for each unit of volume.
    pub fn law(&self, material: &Material, heat: f64) -> Vec<StatedTerm> {
        let (mut terms, mut source) = (self.terms(material), material.source.clone());
        source[0] = source[0].plus(&Formula::constant(heat));
        terms.insert(1, Source::stated(&source));
        terms
    }

    /// The exchange of a boundary with a material behind it, or no formulas.
    pub fn exchange(&self, boundary: &Boundary, material: &Material) -> Vec<Formula> {
        let whole = self.conduction().exchange(
            &boundary.condition,
            &boundary.exchange,
            &material.coefficient,
            material.source.len(),
        );
        let of_material = |variable: usize| match variable {
            EXACT => Some(material.exact.as_ref()?.value[0].clone()),
            _ if CARRIED.contains(&variable) => {
                material.carried()?.get(variable - CARRIED.start).cloned()
            }
            _ => None,
        };
        whole.iter().map(|formula| formula.substituted(of_material)).collect()
    }

    /// A formula as a function of the place alone, in the typical state and with some normal.
    pub fn fixed(&self, formula: &Formula) -> Formula {
        formula.substituted(|variable| match variable {
            0..3 => None,
            3..6 => Some(Formula::constant([0.48, 0.6, 0.64][variable - NORMAL.start])),
            _ => Some(Formula::constant(self.typical.typical_of(variable))),
        })
    }

    /// Whether it is a flow whose flux must be `2 μ ε`, since `μ ∇u` would not do.
    pub fn has_true_stress(&self) -> bool {
        let uniform = self.materials[0].coefficient.as_constant();
        let varies = |own: &Material| uniform.is_none() || own.coefficient.as_constant() != uniform;
        let asks = |own: &Boundary| {
            matches!(own.condition, Condition::Stress(_)) || !own.exchange.is_empty()
        };
        self.equation.is_flow()
            && (self.axis.is_some()
                || self.materials.iter().any(varies)
                || self.boundaries.iter().any(asks))
    }

    /// The coefficients of all its terms, and the exchanges as they are stated.
    pub fn formulas(&self) -> Vec<Formula> {
        let terms = self.materials.iter().flat_map(|material| self.law(material, 0.0));
        let exchanges = self.boundaries.iter().flat_map(|boundary| boundary.exchange.clone());
        terms.flat_map(|term| term.coefficients).chain(exchanges).collect()
    }

    /// Whether it takes Newton's method. A flow's exchanges are linear for a given viscosity.
    pub fn is_nonlinear(&self) -> bool {
        let terms = self.materials.iter().flat_map(|material| self.law(material, 0.0));
        let exchanges = self.boundaries.iter().filter(|_| !self.equation.is_flow());
        let exchanges = exchanges.flat_map(|boundary| boundary.exchange.clone());
        terms
            .flat_map(|term| term.coefficients)
            .chain(exchanges)
            .any(|own| state::uses_the_solution(&own))
    }

    /// Whether a flow carries its solution along.
    pub fn is_carried(&self) -> bool {
        self.materials.iter().any(|material| material.carried().is_some())
    }

    /// The other problems that its laws and its boundary read.
    pub fn others(&self) -> BTreeSet<usize> {
        let given = self.boundaries.iter().flat_map(|entry| entry.given().to_vec());
        self.formulas()
            .into_iter()
            .chain(given)
            .flat_map(|own| state::others_in(&own).collect::<Vec<_>>())
            .collect()
    }

    /// Whether one scalar matrix, for each component, is its whole operator.
    pub fn is_plain(&self) -> bool {
        let mut terms = self.materials.iter().flat_map(|material| self.terms(material));
        terms.all(|own| own.term.is_plain(&own.coefficients))
            && self.boundaries.iter().all(|boundary| boundary.exchange.is_empty())
            && !self.is_nonlinear()
            && self.others().is_empty()
    }

    /// Whether it is linear and its own adjoint. A pseudo-traction spoils that for the true stress, at its rim.
    pub fn is_symmetric(&self) -> bool {
        let is_open = |own: &Boundary| {
            own.condition.gives_pseudo_traction()
                && !matches!(own.condition, Condition::FarField(_))
        };
        !(self.is_nonlinear()
            || self.is_carried()
            || self.has_true_stress() && self.boundaries.iter().any(is_open))
    }

    /// Whether its laws and conditions are those that FCFV solves.
    pub fn is_of_the_paper(&self) -> bool {
        let is_simple = |own: &Material| own.further_terms.is_empty() && own.power.is_none();
        self.axis.is_none()
            && !self.is_coupled
            && self.materials.iter().all(is_simple)
            && self.boundaries.iter().all(Boundary::is_of_the_paper)
            && self.is_plain()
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
            || self.materials.iter().any(|own| own.power.is_some())
    }
}

#[derive(Clone, Debug)]
pub struct Boundary {
    pub name: String,
    pub selector: Selector,
    pub condition: Condition,
    /// What adds to the flux that the condition gives, as a formula in the state for each component; or none.
    pub exchange: Vec<Formula>,
    /// So much heat in all that adds to it too, spread evenly.
    pub power: f64,
    /// What the solution must not lie below here.
    pub floor: Option<Floor>,
}

impl Boundary {
    pub fn new(name: &str, selector: Selector, condition: Condition) -> Self {
        Self {
            name: name.to_owned(),
            selector,
            condition,
            exchange: Vec::new(),
            power: 0.0,
            floor: None,
        }
    }

    /// The formulas of its datum.
    pub fn given(&self) -> &[Formula] {
        if let Some(Data::Given(formulas)) = self.condition.data() { formulas } else { &[] }
    }

    /// Whether its exchange depends on the value, and so may hold the solution in place.
    pub fn may_hold(&self) -> bool {
        self.exchange.iter().flat_map(Formula::variables).any(|own| state::VALUE.contains(&own))
    }

    fn is_of_the_paper(&self) -> bool {
        let uses_the_normal =
            self.given().iter().flat_map(Formula::variables).any(|own| NORMAL.contains(&own));
        self.power == 0.0 && !self.condition.floats() && !uses_the_normal
    }

    pub fn subject(&self) -> Subject {
        Subject::Boundary(self.name.clone())
    }
}
