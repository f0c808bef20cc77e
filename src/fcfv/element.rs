//! The local problem of one cell.
//!
//! The cell's linear function is the least-squares fit to its face values, with the weights
//! `w_j = τ_j A_j / k`, shifted by the source. Written about the weighted mean `x̄` of the face
//! centroids, the fit splits in two:
//!
//! ```text
//! u(x) = u* + slope · (x − x̄)        d_j = x_j − x̄        C = Σ w_j d_j d_jᵀ
//! u*    = (∫s/k + Σ w_j û_j) / Σ w_j
//! slope = C⁻¹ (∫(x − x̄) s/k + Σ w_j d_j û_j)
//! ```
//!
//! `u*` is the first-order solution, and the first-order method is the same with `C⁻¹ = 0`.

use crate::mesh::Matrix;
use crate::mesh::measure::FaceMeasure;
use crate::mesh::point::outer;
use crate::mesh::{MAX_SIDES, Point};

/// Inverting `C` loses as many digits as its determinant lies below the cube of its trace. Beyond this
/// share, a root of it is found from the arms themselves.
const FLAT: f64 = 1e-9;

/// A value for each side of a cell.
pub type Sides<T> = [T; MAX_SIDES];

/// `∫ s` and `∫ (x − centroid) s` over a cell, for one component.
#[derive(Clone, Copy, Default)]
pub struct Moments {
    pub total: f64,
    pub first: Point,
}

pub struct Element {
    pub sides: usize,
    pub volume: f64,
    pub coefficient: f64,
    pub tensor: Option<Matrix>,
    /// Outward, and as long as the areas.
    pub normals: Sides<Point>,
    pub fit: Fit,
}

/// The geometry of the least-squares fit.
pub struct Fit {
    weights: Sides<f64>,
    /// `x̄ − centroid`
    pub offset: Point,
    /// `d_j`
    pub arms: Sides<Point>,
    total: f64,
    /// `C⁻¹`, or in a nearly flat cell a root `T` of it, with `C⁻¹ = Tᵀ T`.
    inverse: Matrix,
    is_root: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Linear {
    /// `u*`, the value at `x̄`.
    pub level: f64,
    pub slope: Point,
}

impl Fit {
    #[inline]
    pub fn new(
        faces: &[FaceMeasure],
        weights: Sides<f64>,
        centroid: Point,
        dim: usize,
        order: usize,
    ) -> Self {
        let mut fit = Self {
            weights,
            offset: Point::ZERO,
            arms: [Point::ZERO; MAX_SIDES],
            total: 0.0,
            inverse: Matrix::ZERO,
            is_root: false,
        };
        for (j, face) in faces.iter().enumerate() {
            fit.arms[j] = face.centroid - centroid;
            fit.total += fit.weights[j];
            fit.offset += fit.weights[j] * fit.arms[j];
        }
        fit.offset /= fit.total;
        let mut spread = Matrix::ZERO;
        for j in 0..faces.len() {
            let arm = fit.arms[j] - fit.offset;
            spread += outer(fit.weights[j] * arm, arm);
            fit.arms[j] = arm;
        }
        if order == 2 {
            if dim == 2 {
                spread.z_axis.z = spread.x_axis.x;
            }
            let trace = spread.x_axis.x + spread.y_axis.y + spread.z_axis.z;
            fit.is_root = spread.determinant() < FLAT * trace.powi(3);
            fit.inverse = if fit.is_root { fit.root(faces.len(), dim) } else { spread.inverse() };
        }
        fit
    }

    /// Makes the axes orthonormal under `C` by Gram and Schmidt, twice over. They are the rows of `T`.
    #[cold]
    fn root(&self, sides: usize, dim: usize) -> Matrix {
        let inner = |a: Point, b: Point| -> f64 {
            (0..sides).map(|j| self.weights[j] * a.dot(self.arms[j]) * b.dot(self.arms[j])).sum()
        };
        let mut rows = [Point::ZERO; 3];
        for axis in 0..dim {
            let earlier = rows[..axis].iter().chain(&rows[..axis]);
            let row =
                earlier.fold(Point::AXES[axis], |row, &other| row - inner(row, other) * other);
            rows[axis] = row / inner(row, row).sqrt();
        }
        Matrix::from_cols(rows[0], rows[1], rows[2]).transpose()
    }

    /// `C⁻¹ v`
    #[inline]
    fn solve(&self, v: Point) -> Point {
        let once = self.inverse * v;
        if self.is_root { self.inverse.transpose() * once } else { once }
    }
}

impl Element {
    /// `k A n` for a side.
    #[inline]
    fn conormal(&self, side: usize) -> Point {
        self.tensor.map_or(self.coefficient * self.normals[side], |k| k * self.normals[side])
    }

    /// `k A_i A_j n_i·n_j / V + k w_i (δ_ij − w_j (1/Σw + d_iᵀ C⁻¹ d_j))` for each `j`.
    pub fn row(&self, i: usize) -> Sides<f64> {
        let fit = &self.fit;
        let pull = fit.solve(fit.arms[i]);
        std::array::from_fn(|j| {
            let fitted = fit.weights[j] * (1.0 / fit.total + pull.dot(fit.arms[j]));
            self.conormal(i).dot(self.normals[j]) / self.volume
                + self.coefficient * fit.weights[i] * (f64::from(i == j) - fitted)
        })
    }

    #[inline]
    pub fn gradient(&self, values: &Sides<f64>) -> Point {
        // Differences from one face keep the digits of a solution with a large mean.
        let sum = (1..self.sides)
            .fold(Point::ZERO, |sum, j| sum + (values[j] - values[0]) * self.normals[j]);
        sum / self.volume
    }

    #[inline]
    pub fn linear(&self, values: &Sides<f64>, source: Moments) -> Linear {
        let fit = &self.fit;
        let mut total = source.total / self.coefficient;
        let mut moment = (source.first - source.total * fit.offset) / self.coefficient;
        for j in 1..self.sides {
            let weighted = fit.weights[j] * (values[j] - values[0]);
            total += weighted;
            moment += weighted * fit.arms[j];
        }
        Linear { level: values[0] + total / fit.total, slope: fit.solve(moment) }
    }

    /// How far each face value lies above the cell's linear function.
    pub fn jumps(&self, values: &Sides<f64>, source: Moments) -> Sides<f64> {
        let linear = self.linear(values, source);
        std::array::from_fn(|j| values[j] - linear.level - linear.slope.dot(self.fit.arms[j]))
    }

    /// The numerical flux `∫ k ∂u/∂n` through each side. They add up to minus the source.
    pub fn fluxes(&self, values: &Sides<f64>, source: Moments) -> Sides<f64> {
        let (gradient, jumps) = (self.gradient(values), self.jumps(values, source));
        std::array::from_fn(|j| {
            gradient.dot(self.conormal(j)) + self.coefficient * self.fit.weights[j] * jumps[j]
        })
    }
}
