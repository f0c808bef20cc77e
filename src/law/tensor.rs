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
        let entries = (0..dim * dim).map(|k| entry(k / dim, k % dim));
        let squares = Formula::sum(entries.map(|k| k.times(&k)));
        let scalar = squares.times(&Formula::sum((0..dim).map(|i| entry(i, i))).reciprocal());
        let mut this = Self::isotropic(&scalar);
        (0..dim * dim).for_each(|k| this.0[k / dim][k % dim] = entry(k / dim, k % dim));
        (this, scalar)
    }

    pub fn upper_triangle(&self) -> impl Iterator<Item = &Formula> {
        (0..3).flat_map(|row| &self.0[row][row..])
    }

    #[inline]
    pub fn of_upper_triangle(entries: &[f64]) -> Matrix {
        Matrix::from_cols_array(&[0, 1, 2, 1, 3, 4, 2, 4, 5].map(|entry| entries[entry]))
    }

    pub fn map(&self, change: impl Fn(&Formula) -> Formula) -> Self {
        Self(self.0.each_ref().map(|row| row.each_ref().map(&change)))
    }

    /// By its cofactors.
    pub fn inverse(&self) -> Self {
        let entry = |i: usize, j: usize| &self.0[i % 3][j % 3];
        let cofactor = |i: usize, j: usize| {
            entry(i + 1, j + 1)
                .times(entry(i + 2, j + 2))
                .minus(&entry(i + 1, j + 2).times(entry(i + 2, j + 1)))
        };
        let factor = Formula::sum((0..3).map(|j| entry(0, j).times(&cofactor(0, j)))).reciprocal();
        Self([0, 1, 2].map(|i| [0, 1, 2].map(|j| cofactor(i, j).times(&factor))))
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
