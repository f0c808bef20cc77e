//! A conductivity that depends on direction.

use crate::formula::{Formula, evaluate};
use crate::mesh::{Matrix, Point};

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

    /// What is wrong with it as a conductivity.
    pub fn fault(k: &Matrix) -> Option<String> {
        (!Self::is_definite(k)).then(|| "must be positive definite, but is not".to_owned())
    }

    /// Sylvester's criterion.
    pub fn is_definite(k: &Matrix) -> bool {
        k.x_axis.x > 0.0
            && k.x_axis.x * k.y_axis.y > k.x_axis.y * k.y_axis.x
            && k.determinant() > 0.0
    }
}
