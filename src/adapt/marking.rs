//! Which cells to bisect.
//!
//! The paper's indicator depends only on a cell's shape and gradient, so it can be predicted for
//! the parts of a cell, and for the cells of a mesh that has not been solved on.

use rayon::prelude::*;

use super::step::Step;
use crate::estimate::Tolerance;
use crate::estimate::paper::{self, predicted};
use crate::mesh::measure::{simplex_volume, size};
use crate::mesh::point::{by_axis, mean};
use crate::mesh::{Corners, Locator, Mesh, Point, Shape};
use crate::problem::Problem;

/// The share of the tolerance above which a cell is cut, and the share for the parts of a cell
/// that missed it: where the solution is singular, they gain less than is predicted.
pub const CUT_ABOVE: f64 = 0.88;
pub const CUT_FAILED_ABOVE: f64 = 0.65;

/// Whether a simplex is to be cut, given the cell of the last mesh that it lies in.
pub type Marking<'a> = Box<dyn Fn(usize, &Corners) -> bool + Send + Sync + 'a>;

pub fn simplex_size(corners: &Corners) -> f64 {
    size(Shape::simplex(corners.len() - 1), simplex_volume(corners))
}

/// The fewest cells whose errors add up to `total`.
pub fn worst(errors: &[f64], mut total: f64) -> Vec<usize> {
    let mut cells: Vec<usize> = (0..errors.len()).collect();
    cells.sort_by(|&a, &b| errors[b].total_cmp(&errors[a]));
    cells.retain(|&cell| {
        let is_needed = total > 0.0;
        total -= errors[cell];
        is_needed
    });
    cells
}

/// Marks what is larger than its cell's wanted size. Cutting halves a volume, so the limit lies
/// √2 above the wanted one.
pub fn larger_than(wanted: Vec<f64>, dim: usize) -> Marking<'static> {
    let limit = 2f64.sqrt().powf(1.0 / dim as f64);
    Box::new(move |origin, corners| simplex_size(corners) > limit * wanted[origin])
}

/// Of each component in a cell, as the indicator counts them.
fn gradients(last: &Step, problem: &Problem, cell: usize) -> [Point; 3] {
    let (own, far) = (last.fields.gradients_in(cell), problem.far_gradient());
    std::array::from_fn(|c| own.get(c).map_or(Point::ZERO, |gradient| gradient - far.row(c)))
}

/// Marks what is predicted to come near the tolerance. The prediction for a whole cell is made to
/// agree with the error that was measured on it.
pub fn above_tolerance<'a>(
    last: &'a Step,
    problem: &'a Problem,
    errors: &[f64],
    tolerance: f64,
) -> Marking<'a> {
    let mesh = &last.mesh;
    let limit = |(cell, &measured): (usize, &f64)| {
        let whole =
            predicted(mesh.shape(cell), &mesh.cell_points(cell), &gradients(last, problem, cell));
        let aim = if measured > tolerance { CUT_FAILED_ABOVE } else { CUT_ABOVE };
        (whole, tolerance * aim / measured)
    };
    let limits: Vec<(f64, f64)> = errors.par_iter().enumerate().map(limit).collect();
    Box::new(move |origin, corners| {
        let (whole, share) = limits[origin];
        // A source alone can give a cell an indicator, with no gradient to predict it from.
        let part = if whole > 0.0 {
            predicted(Shape::simplex(mesh.dim), corners, &gradients(last, problem, origin)) / whole
        } else {
            simplex_size(corners) / mesh.cell_size(origin)
        };
        part > share
    })
}

/// The last step's gradients as a continuous field, over the tolerance.
pub struct Prediction<'a> {
    pub locator: Locator<'a>,
    at_vertices: Vec<[Point; 3]>,
}

impl<'a> Prediction<'a> {
    pub fn new(last: &'a Step, problem: &Problem, tolerance: Tolerance) -> Self {
        let (mesh, unit) = (
            &last.mesh,
            tolerance.value * paper::scale(&last.fields, &last.mesh, problem, tolerance.relative),
        );
        let (mut at_vertices, mut counts) =
            (vec![[Point::ZERO; 3]; mesh.vertices.len()], vec![0.0; mesh.vertices.len()]);
        (0..mesh.cell_count())
            .flat_map(|cell| mesh.cell(cell))
            .for_each(|&vertex| counts[vertex as usize] += unit);
        for cell in 0..mesh.cell_count() {
            for vertex in mesh.cell(cell).iter().map(|&vertex| vertex as usize) {
                let sums = at_vertices[vertex].iter_mut().zip(gradients(last, problem, cell));
                sums.for_each(|(sum, gradient)| *sum += gradient / counts[vertex]);
            }
        }
        Self { locator: Locator::new(mesh), at_vertices }
    }

    /// In each cell of another mesh.
    pub fn gradients(&self, mesh: &Mesh) -> Vec<[Point; 3]> {
        let in_cell = |cell: usize| {
            let found = self.locator.find(mean(&mesh.cell_points(cell)));
            std::array::from_fn(|c| {
                by_axis(|axis| found.interpolate(|vertex| self.at_vertices[vertex][c][axis]))
            })
        };
        (0..mesh.cell_count()).into_par_iter().map(in_cell).collect()
    }
}
