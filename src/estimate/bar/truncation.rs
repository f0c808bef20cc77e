//! The error of cutting an unbounded domain off at a sphere.
//!
//! The sphere's condition is exact for the field of a point source in its middle, and does not
//! disturb a point force there. What else the solution `w` and the adjoint `z` have on the sphere,
//! `w′` and `z′`, meets a transfer that is wrong by a few times its own size `h`. So the error is
//! about `h ∫ |w′| |z′|`, and for a flow also what of each rest can work against the other's force.

use crate::fem::{FacePoint, Field, Space};
use crate::law::{Condition, FarField};
use crate::mesh::Point;
use crate::outputs::Functional;

/// A dipole's transfer is `2 h`, and a quadrupole's `3 h`.
const WRONG_BY: f64 = 3.0;
/// On the sphere, a point force `F` gives a multiple of `ALONG · F + OUTWARDS · (F·n) n`.
const REFLECTED: f64 = (FarField::OF_FLOW - 3.0) / (FarField::OF_FLOW + 12.0);
const ALONG: f64 = 1.0 + 2.0 * REFLECTED;
const OUTWARDS: f64 = 1.0 - REFLECTED;

/// Adds it to the cells at the sphere. `fields` are the solution and the output's adjoint.
pub fn add(space: &Space, fields: [&Field; 2], output: &dyn Functional, cells: &mut [f64]) {
    let domain = &*space.domain;
    let Some(far) = domain.problem.far_field() else { return };
    let faces =
        domain.boundary().filter(|&b| matches!(domain.condition(b), Condition::FarField(_)));
    let points: Vec<(usize, usize, &FacePoint)> = faces
        .flat_map(|b| {
            space.boundary[b].points.iter().enumerate().map(move |(i, point)| (b, i, point))
        })
        .collect();
    let area: f64 = points.iter().map(|(.., point)| point.area).sum();
    // The mean of a field's disturbance, and at each point the rest of it.
    let split = |field: &Field, is_adjoint: bool| {
        let disturbance = |&(b, i, point): &(usize, usize, &FacePoint)| {
            let ambient = match (field.loads.is_of_problem(), is_adjoint) {
                (true, _) => far.at(point.position),
                (false, true) => output.weights(b, point).traction,
                (false, false) => Point::ZERO,
            };
            let own = (field.traces[b][i].value, 0.0);
            field.loads.with_background(space, space.boundary[b].cell, point.position, own).0
                - ambient
        };
        let values = || points.iter().map(|own| (own.2, disturbance(own)));
        let mean = values().map(|(point, value)| point.area * value).sum::<Point>() / area;
        let leading = |normal: Point| match domain.is_flow() {
            true => {
                (ALONG * mean + OUTWARDS * mean.dot(normal) * normal) / (ALONG + OUTWARDS / 3.0)
            }
            false => mean,
        };
        (mean, values().map(|(point, value)| value - leading(point.normal)).collect::<Vec<_>>())
    };
    let ((w_mean, w), (z_mean, z)) = (split(fields[0], false), split(fields[1], true));
    let work = |mean: Point, rest: &[Point]| {
        let terms = points.iter().zip(rest);
        let terms =
            terms.map(|((.., at), rest)| at.area * mean.dot(at.normal) * rest.dot(at.normal));
        if domain.is_flow() { terms.sum::<f64>().abs() / area } else { 0.0 }
    };
    let crossed = work(w_mean, &z) + work(z_mean, &w);
    for (i, &(b, _, point)) in points.iter().enumerate() {
        cells[space.boundary[b].cell] +=
            WRONG_BY * point.transfer * point.area * (w[i].length() * z[i].length() + crossed);
    }
}
