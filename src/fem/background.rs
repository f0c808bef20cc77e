//! The uniform temperature or the hydrostatic pressure that the problem's own field leaves out.

use super::boundary::FacePoint;
use super::space::Space;
use crate::domain::{Background, BoundaryDatum};
use crate::mesh::Point;

pub fn boundary_datum(space: &Space, b: usize, point: &FacePoint, datum: Point) -> BoundaryDatum {
    BoundaryDatum {
        b,
        constraint: space.domain.problem.boundaries[point.entry].condition.constraint(),
        datum,
        transfer: point.transfer,
        point: point.position,
        normal: point.normal,
    }
}

/// `on_faces` has the data at each point of each boundary face. A floating pressure gets zero mean,
/// and a floating temperature the exact mean or zero.
pub fn of(space: &Space, on_faces: &[Vec<Point>]) -> Background {
    let (domain, force) = (&*space.domain, mean_force(space));
    let data = space.boundary.iter().zip(on_faces).enumerate().flat_map(|(b, (face, data))| {
        face.points.iter().zip(data).map(move |(point, &datum)| {
            (boundary_datum(space, b, point, datum), point.area, point.conductivity / face.height)
        })
    });
    let mut background = Background::new(domain, force, data);
    if domain.parts.any_floats() {
        let integrals = space.integrals(|cell| {
            let positions: Vec<Point> =
                cell.points.iter().map(|own| cell.geometry.at(own.at)).collect();
            let exact = domain.material(cell.cell).exact.as_ref().filter(|_| !domain.is_flow());
            let exact = exact.map(|exact| exact.value[0].values(&positions));
            let level =
                |i: usize| exact.as_ref().map_or(-force.dot(positions[i]), |exact| exact[i]);
            cell.integral(level) * Point::X
        });
        for (part, (integral, volume)) in integrals.into_iter().enumerate() {
            if domain.parts.floating[part].is_some() {
                background.set_level(part, integral.x / volume);
            }
        }
    }
    background
}

/// The mean force on a fluid at rest, which a pressure can balance.
fn mean_force(space: &Space) -> Point {
    let mut force = Point::ZERO;
    if space.domain.is_flow() && space.domain.problem.has_source() {
        // The second pass takes out the rounding of the first.
        for _ in 0..2 {
            let rests = space.integrals(|cell| {
                let responses = space.law(cell).responses(&[]);
                cell.integral(|i| responses[i].source - force)
            });
            force += rests.iter().map(|part| part.0).sum::<Point>()
                / rests.iter().map(|part| part.1).sum::<f64>();
        }
    }
    force
}
