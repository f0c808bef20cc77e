//! The energy indicator of a finite element field: `‖∇(u − u_h)‖`, from each cell's `η²/k`.

use super::field_error::{FieldError, stiffness};
use super::indicator::{Estimate, Tolerance};
use super::recovery;
use crate::fem::Space;
use crate::mesh::Point;
use crate::mesh::point::squared;

/// The estimated error of the gradient, and that error relative to the gradient.
pub fn estimate(space: &Space, error: &FieldError, tolerance: Tolerance) -> (Estimate, f64) {
    let (domain, field) = (&*space.domain, error.field);
    let mut squares: Vec<f64> = error.cells.iter().map(|cell| cell.bound.powi(2)).collect();
    for (face, traces) in
        space.boundary.iter().zip(&field.traces).filter(|own| own.0.gap.depth > 0.0)
    {
        // Across a gap, the value changes by the gap's depth times its slope.
        let slope = |i: usize| traces[i].flux + traces[i].pressure * face.points[i].normal;
        let missed =
            face.mean(|i, point| (face.gap.depth * slope(i) / point.conductivity).length_squared());
        squares[face.cell] += stiffness(space, face) * face.area * missed;
    }
    squares.iter_mut().zip(&domain.medium.coefficients).for_each(|(square, k)| *square /= k);
    let far = domain.problem.far_gradient();
    let norms = space.integrals(|cell| {
        let states = field.states(space, cell);
        cell.integral(|i| squared(states[i].gradient - far)) * Point::X
    });
    let norm = norms.iter().map(|part| part.0.x).sum::<f64>().sqrt();
    let variation = field.values.iter().map(|value| value.length()).fold(0.0, f64::max);
    let level = field.loads.with_background(space, 0, Point::ZERO, Default::default()).0.length();
    let noise = recovery::noise(domain, &space.settings, variation, variation + level);
    recovery::from_squares(space.mesh.sum_by_parent(&squares), norm, noise, tolerance)
}
