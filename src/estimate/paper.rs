//! The paper's indicator: the root mean square of `u − u*` over a cell.
//!
//! Since `u − u* = slope · (x − x̄)`, it is a quadratic form of the slope that depends on the
//! cell's shape alone. So it can be predicted for a cell that has not been solved on yet.

use rayon::prelude::*;

use super::indicator::{CellErrors, Estimate};
use crate::fcfv::{Discretisation, Solution};
use crate::mesh::Matrix;
use crate::mesh::measure::{CellMeasure, FaceMeasure, covariance};
use crate::mesh::{Corners, Mesh, Point, Shape};
use crate::outputs::Fields;
use crate::problem::Problem;

fn root_mean_square(spread: &Matrix, slopes: impl Iterator<Item = Point>) -> f64 {
    slopes.map(|slope| slope.dot(spread * slope)).sum::<f64>().max(0.0).sqrt()
}

/// `x̄`, the centroid of a cell's surface, where its linear function has the value `u*`.
#[inline]
pub fn middle(scheme: &Discretisation, cell: usize) -> Point {
    let sides = scheme.faces.of_cell(cell).iter().map(|&face| scheme.face_measures[face as usize]);
    middle_of(sides, scheme.cells[cell].centroid)
}

#[inline]
fn middle_of(sides: impl Iterator<Item = FaceMeasure>, centroid: Point) -> Point {
    let (mut area, mut moment) = (0.0, Point::ZERO);
    for side in sides {
        area += side.area();
        moment += side.area() * (side.centroid - centroid);
    }
    centroid + moment / area
}

/// What the indicator is divided by: for a relative tolerance, the solution's largest magnitude,
/// without the part of a far field that grows with distance.
pub fn scale(fields: &Fields, mesh: &Mesh, problem: &Problem, relative: bool) -> f64 {
    let centre = || mesh.bounds().middle();
    relative
        .then(|| fields.largest(mesh, problem.far_gradient(), centre()))
        .filter(|&largest| largest > 0.0)
        .unwrap_or(1.0)
}

/// From the values that [`in_cells`] gives.
pub fn estimate(mut cells: Vec<f64>, scale: f64) -> Estimate {
    cells.iter_mut().for_each(|value| *value /= scale);
    Estimate::new(cells.iter().copied().fold(0.0, f64::max), CellErrors::Local(cells))
}

/// A far field is left out, since it is exact on cells of any size.
pub fn in_cells(scheme: &Discretisation, solution: &Solution) -> Vec<f64> {
    let far = scheme.problem.far_gradient();
    let of_cell = |cell: usize| {
        let element = scheme.element(cell);
        let centre = middle(scheme, cell);
        let spread = covariance(scheme.mesh.shape(cell), &scheme.mesh.cell_points(cell), centre);
        // The first-order solution has no slope of its own, so its gradient stands in.
        let slope = |c: usize| match scheme.settings.order {
            1 => solution.gradients[scheme.components * cell + c],
            _ => solution.linear(scheme, cell, &element, c).slope,
        };
        root_mean_square(&spread, (0..scheme.components).map(|c| slope(c) - far.row(c)))
    };
    (0..scheme.cells.len()).into_par_iter().map(of_cell).collect()
}

/// What [`in_cells`] would give on a cell where the components have these gradients.
pub fn predicted(shape: Shape, corners: &Corners, gradients: &[Point]) -> f64 {
    let sides = shape.sides().iter().map(|side| FaceMeasure::of(&corners.pick(side)));
    let centre = middle_of(sides, CellMeasure::of(shape, corners).centroid);
    root_mean_square(&covariance(shape, corners, centre), gradients.iter().copied())
}
