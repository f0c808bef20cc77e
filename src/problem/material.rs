//! What fills the domain.

use crate::error::{Property, Subject};
use crate::formula::Formula;
use crate::mesh::point::by_axis;
use crate::mesh::{Matrix, Point};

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

/// Up to three components.
pub fn evaluate(formulas: &[Formula], point: Point) -> Point {
    by_axis(|c| formulas.get(c).map_or(0.0, |formula| formula.eval(point)))
}

impl Material {
    pub fn as_tensor(&self) -> Tensor {
        self.tensor.clone().unwrap_or_else(|| Tensor::isotropic(&self.coefficient))
    }

    /// `k n`
    pub(super) fn conormal(&self, point: Point, normal: Point) -> Point {
        self.tensor
            .as_ref()
            .map_or_else(|| self.coefficient.eval(point) * normal, |k| k.at(point) * normal)
    }

    /// `k ∂u/∂n − p n`
    pub(super) fn exact_flux(&self, point: Point, normal: Point) -> Point {
        let Some(exact) = &self.exact else { return Point::ZERO };
        let (conormal, pressure) = (self.conormal(point, normal), exact.pressure.eval(point));
        by_axis(|c| {
            exact.gradient.get(c).map_or(0.0, |gradient| {
                evaluate(gradient, point).dot(conormal) - pressure * normal[c]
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

/// A symmetric conductivity, by rows. In 2D its last row and column only keep it definite.
#[derive(Clone, Debug)]
pub struct Tensor(pub [[Formula; 3]; 3]);

impl Tensor {
    pub fn isotropic(k: &Formula) -> Self {
        Self(
            [0, 1, 2].map(|i| {
                [0, 1, 2].map(|j| if i == j { k.clone() } else { Formula::constant(0.0) })
            }),
        )
    }

    /// From the entries of a tensor of this dimension, with the scalar that stands for it:
    /// `K : K / tr K`, which lies between its mean and its largest eigenvalue.
    pub fn new(dim: usize, entry: impl Fn(usize, usize) -> Formula) -> (Self, Formula) {
        let sum = |terms: Vec<Formula>| {
            terms.iter().fold(Formula::constant(0.0), |sum, term| sum.plus(term))
        };
        let squares =
            sum((0..dim * dim).map(|k| entry(k / dim, k % dim)).map(|k| k.times(&k)).collect());
        let scalar = squares.times(&sum((0..dim).map(|i| entry(i, i)).collect()).reciprocal());
        let mut this = Self::isotropic(&scalar);
        (0..dim * dim).for_each(|k| this.0[k / dim][k % dim] = entry(k / dim, k % dim));
        (this, scalar)
    }

    pub fn at(&self, point: Point) -> Matrix {
        Matrix::from_cols_array_2d(&self.0.each_ref().map(|row| evaluate(row, point).to_array()))
    }

    /// A little less than its largest eigenvalue over its least.
    pub fn contrast(k: &Matrix) -> f64 {
        let largest = |k: Matrix| (k * k).diagonal().element_sum() / k.diagonal().element_sum();
        largest(*k) * largest(k.inverse())
    }

    /// By Sylvester's criterion.
    pub fn is_definite(k: &Matrix) -> bool {
        k.x_axis.x > 0.0
            && k.x_axis.x * k.y_axis.y > k.x_axis.y * k.y_axis.x
            && k.determinant() > 0.0
    }
}
