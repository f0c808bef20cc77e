//! The paper's indicator: the root mean square of `u − u*` over a cell.
//!
//! Since `u − u* = slope · (x − x̄)`, it is a quadratic form of the slope that depends on the
//! cell's shape alone. So it can be predicted for a cell that has not been solved on yet.

use rayon::prelude::*;

use super::element::Fit;
use super::{Discretisation, Solution};
use crate::mesh::Matrix;
use crate::mesh::measure::{CellMeasure, FaceMeasure, covariance};
use crate::mesh::{Corners, MAX_SIDES, Point, Shape};

fn root_mean_square(spread: &Matrix, slopes: impl Iterator<Item = Point>) -> f64 {
    slopes.map(|slope| slope.dot(spread * slope)).sum::<f64>().max(0.0).sqrt()
}

/// One for each cell.
pub fn paper(on: &Discretisation, solution: &Solution) -> Vec<f64> {
    let of_cell = |cell: usize| {
        let element = on.element(cell);
        let centre = on.cells[cell].centroid + element.fit.offset;
        let spread = covariance(on.mesh.shape(cell), &on.mesh.cell_points(cell), centre);
        // The first-order solution has no slope of its own, so its gradient stands in.
        let slope = |c: usize| match on.settings.order {
            1 => solution.gradients[on.components * cell + c],
            _ => solution.linear(on, cell, &element, c).slope,
        };
        root_mean_square(&spread, (0..on.components).map(slope))
    };
    (0..on.cells.len()).into_par_iter().map(of_cell).collect()
}

/// What [`paper`] would give on a cell where the components have these gradients.
pub fn predicted(shape: Shape, corners: &Corners, gradients: &[Point]) -> f64 {
    let mut faces = [FaceMeasure::default(); MAX_SIDES];
    faces
        .iter_mut()
        .zip(shape.sides())
        .for_each(|(face, side)| *face = FaceMeasure::of(&corners.pick(side)));
    let centroid = CellMeasure::of(shape, corners).centroid;
    let fit = Fit::new(&faces[..shape.sides().len()], centroid, shape.dim(), 1);
    root_mean_square(&covariance(shape, corners, centroid + fit.offset), gradients.iter().copied())
}
