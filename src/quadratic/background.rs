//! The uniform temperature or the hydrostatic pressure that a quadratic field leaves out.

use super::space::Space;
use super::walls::WallSample;
use crate::fcfv::{Background, Mean};
use crate::mesh::Point;
use crate::problem::Constraint;

/// With the background still in it.
pub fn raw_datum(space: &Space, b: usize, sample: &WallSample) -> Point {
    space.scheme.datum_of(sample.entry, b, sample.point, sample.normal)
}

/// A level is the mean that the boundary gives. A floating pressure has zero mean, and a
/// floating temperature the exact mean or zero.
pub fn of(space: &Space) -> Background {
    let (scheme, floating) = (&space.scheme, &space.scheme.parts.floating);
    let mut force = Point::ZERO;
    if space.is_flow() && scheme.problem.has_source() {
        // The second pass takes out the rounding of the first.
        for _ in 0..2 {
            let rests = space.integrals(|_, sample| sample.source - force);
            force += rests.iter().map(|part| part.0).sum::<Point>()
                / rests.iter().map(|part| part.1).sum::<f64>();
        }
    }
    let mut levels = vec![Mean::default(); floating.len()];
    for (b, wall) in space.walls.iter().enumerate().filter(|(_, wall)| wall.across.is_none()) {
        for sample in &wall.samples {
            let datum = || raw_datum(space, b, sample);
            let (level, weight) = match (wall.constraint, space.is_flow()) {
                (Constraint::Value, false) => (datum().x, sample.conductivity / wall.height),
                (Constraint::Flux, false) if sample.transfer > 0.0 => {
                    (datum().x / sample.transfer, sample.transfer)
                }
                (Constraint::Flux, true) => {
                    (-datum().dot(sample.normal) - force.dot(sample.point), 1.0)
                }
                (
                    Constraint::Value | Constraint::Flux | Constraint::Normal | Constraint::Joined,
                    _,
                ) => continue,
            };
            levels[space.part(wall.cell)].add(level, sample.area * weight);
        }
    }
    if floating.iter().any(Option::is_some) {
        let means = space.integrals(|cell, sample| {
            let point = space.mesh.geometry(cell).at(sample.at);
            let exact = scheme.material(cell).exact.as_ref().filter(|_| !space.is_flow());
            exact.map_or(-force.dot(point), |exact| exact.value[0].eval(point)) * Point::X
        });
        for part in (0..floating.len()).filter(|&part| floating[part].is_some()) {
            levels[part] = Mean::default();
            levels[part].add(means[part].0.x / means[part].1, 1.0);
        }
    }
    Background::new(scheme, levels, force)
}
