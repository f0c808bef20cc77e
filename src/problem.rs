//! The equation, its materials and its boundary conditions, free of any mesh.

use crate::error::{Property, Subject};
use crate::formula::Formula;
use crate::mesh::Point;
use crate::mesh::point::by_axis;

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

/// The discretisations know a condition only by its methods.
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

/// What a condition holds fixed of the solution itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Constraint {
    /// All of it.
    Value,
    /// The velocity along the normal, at zero.
    Normal,
    /// Nothing: a natural condition, which gives the flux.
    Flux,
}

impl Condition {
    pub fn constraint(&self) -> Constraint {
        match self {
            Self::Dirichlet(_) => Constraint::Value,
            Self::Slip => Constraint::Normal,
            Self::Neumann(_) | Self::Convection { .. } => Constraint::Flux,
        }
    }

    /// `h`, where the flux is `datum − h u`.
    pub fn transfer(&self) -> Option<&Formula> {
        match self {
            Self::Convection { coefficient, .. } => Some(coefficient),
            Self::Dirichlet(_) | Self::Neumann(_) | Self::Slip => None,
        }
    }

    pub fn data(&self) -> Option<&Data> {
        match self {
            Self::Dirichlet(data) | Self::Neumann(data) => Some(data),
            Self::Convection { ambient, .. } => Some(ambient),
            Self::Slip => None,
        }
    }

    /// At a point of a material's boundary with this unit normal: the value where that is given,
    /// and otherwise the part of the flux that does not depend on the solution.
    pub fn datum(&self, material: &Material, point: Point, normal: Point) -> Point {
        let value = |data: &Data| match (data, &material.exact) {
            (Data::Given(formulas), _) => evaluate(formulas, point),
            (Data::Exact, Some(exact)) => evaluate(&exact.value, point),
            (Data::Exact, None) => Point::ZERO,
        };
        let exact_flux = || material.exact_flux(point, normal);
        match self {
            Self::Dirichlet(data) | Self::Neumann(data @ Data::Given(_)) => value(data),
            Self::Neumann(Data::Exact) => exact_flux(),
            Self::Convection { coefficient, ambient: ambient @ Data::Given(_) } => {
                coefficient.eval(point) * value(ambient)
            }
            Self::Convection { coefficient, ambient: Data::Exact } => {
                exact_flux() + coefficient.eval(point) * value(&Data::Exact)
            }
            Self::Slip => Point::ZERO,
        }
    }
}

/// Up to three components.
pub fn evaluate(formulas: &[Formula], point: Point) -> Point {
    by_axis(|c| formulas.get(c).map_or(0.0, |formula| formula.eval(point)))
}

impl Material {
    /// `k ∂u/∂n − p n`
    fn exact_flux(&self, point: Point, normal: Point) -> Point {
        let Some(exact) = &self.exact else { return Point::ZERO };
        let (k, pressure) = (self.coefficient.eval(point), exact.pressure.eval(point));
        by_axis(|c| {
            exact.gradient.get(c).map_or(0.0, |gradient| {
                k * evaluate(gradient, point).dot(normal) - pressure * normal[c]
            })
        })
    }

    pub fn subject(&self, property: Property) -> Subject {
        let region = match self.selector {
            Selector::Rest => None,
            Selector::Group | Selector::Where(_) => Some(self.name.clone()),
        };
        Subject::Property(region, property)
    }
}

impl Boundary {
    pub fn subject(&self) -> Subject {
        Subject::Boundary(self.name.clone())
    }
}
