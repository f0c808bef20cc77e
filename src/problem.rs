//! The equation, its materials and its boundary conditions, free of any mesh.

use crate::formula::Formula;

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
    pub source: Vec<Formula>,
    /// Known for all materials or for none.
    pub exact: Option<Exact>,
}

#[derive(Clone, Debug)]
pub struct Exact {
    pub value: Vec<Formula>,
    /// Of each component.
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
    pub fn source(&self, coefficient: &Formula) -> Vec<Formula> {
        let component = |(c, gradient): (usize, &[Formula; 3])| {
            let fluxes = (0..3).map(|axis| coefficient.times(&gradient[axis]).derivative(axis));
            fluxes.fold(self.pressure.derivative(c), |sum, term| sum.minus(&term))
        };
        self.gradient.iter().enumerate().map(component).collect()
    }
}

#[derive(Clone, Debug)]
pub struct Boundary {
    pub name: String,
    pub selector: Selector,
    pub condition: Condition,
}

#[derive(Clone, Debug)]
pub enum Condition {
    /// The value or the velocity.
    Dirichlet(Data),
    /// `k ∂u/∂n`, or the pseudo-traction `μ ∂u/∂n − p n`.
    Neumann(Data),
    /// Poisson only: `k ∂u/∂n = coefficient · (ambient − u)`.
    Convection { coefficient: Formula, ambient: Data },
    /// Stokes only: no flow through the face, and no pseudo-traction along it.
    Slip,
}

#[derive(Clone, Debug)]
pub enum Data {
    /// Whatever the exact solution gives.
    Exact,
    Given(Vec<Formula>),
}

impl Material {
    /// The place of one of its settings in a pipeline.
    pub fn key<'a>(&'a self, setting: &'a str) -> Vec<&'a str> {
        match self.selector {
            Selector::Rest => vec!["problem", setting],
            _ => vec!["problem", "regions", &self.name, setting],
        }
    }
}

impl Boundary {
    /// Its place in a pipeline.
    pub fn key(&self) -> [&str; 3] {
        ["problem", "boundaries", &self.name]
    }
}
