//! The error of cutting an unbounded domain off at a sphere.
//!
//! The sphere's condition is exact for the field of a point source in its middle, and does not
//! disturb a point force there. What else the solution `w` and the adjoint `z` have on the sphere,
//! `w′` and `z′`, meets a transfer that is wrong by a few times its own size `h`. So the error is
//! about `h ∫ |w′| |z′|`, and for a flow also what of each rest can work against the other's force.

use crate::mesh::Point;
use crate::outputs::Target;
use crate::problem::{Condition, FarField};
use crate::quadratic::{Field, Space, WallSample};

/// A dipole's transfer is `2 h`, and a quadrupole's `3 h`.
const WRONG_BY: f64 = 3.0;
/// On the sphere, a point force `F` gives a multiple of `ALONG · F + OUTWARDS · (F·n) n`.
const REFLECTED: f64 = (FarField::OF_FLOW - 3.0) / (FarField::OF_FLOW + 12.0);
const ALONG: f64 = 1.0 + 2.0 * REFLECTED;
const OUTWARDS: f64 = 1.0 - REFLECTED;

/// Adds it to the cells at the sphere. `fields` are the solution and the target's adjoint.
pub fn add(space: &Space, fields: [&Field; 2], target: &Target, cells: &mut [f64]) {
    let Some(far) = space.scheme.problem.far_field() else { return };
    let walls = space
        .scheme
        .boundary()
        .filter(|&b| matches!(space.scheme.condition(b), Condition::FarField(_)));
    let samples: Vec<(usize, &WallSample)> =
        walls.flat_map(|b| space.walls[b].samples.iter().map(move |sample| (b, sample))).collect();
    let area: f64 = samples.iter().map(|(_, sample)| sample.area).sum();
    // The mean of a field's disturbance, and at each sample the rest of it.
    let split = |index: usize| {
        let (field, mut values) = (fields[index], Vec::new());
        for &(b, sample) in &samples {
            let ambient = match field.loads.background {
                Some(_) => far.at(sample.point),
                None if index == 1 => target.weights(b, sample).0,
                None => Point::ZERO,
            };
            values
                .push((sample, field.whole_at(space, space.walls[b].cell, sample.at).0 - ambient));
        }
        let mean = values.iter().map(|(sample, value)| sample.area * *value).sum::<Point>() / area;
        let leading = |normal: Point| match space.is_flow() {
            true => {
                (ALONG * mean + OUTWARDS * mean.dot(normal) * normal) / (ALONG + OUTWARDS / 3.0)
            }
            false => mean,
        };
        (
            mean,
            values
                .into_iter()
                .map(|(sample, value)| value - leading(sample.normal))
                .collect::<Vec<_>>(),
        )
    };
    let [(w_mean, w), (z_mean, z)] = [0, 1].map(split);
    let work = |mean: Point, rest: &[Point]| {
        let terms = samples
            .iter()
            .zip(rest)
            .map(|((_, at), rest)| at.area * mean.dot(at.normal) * rest.dot(at.normal));
        if space.is_flow() { terms.sum::<f64>().abs() / area } else { 0.0 }
    };
    let crossed = work(w_mean, &z) + work(z_mean, &w);
    for (i, (b, sample)) in samples.iter().enumerate() {
        cells[space.walls[*b].cell] +=
            WRONG_BY * sample.transfer * sample.area * (w[i].length() * z[i].length() + crossed);
    }
}
