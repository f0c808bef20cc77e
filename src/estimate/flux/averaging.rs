//! Making the cells' fluxes agree on each face.
//!
//! On an inner face they are averaged with the weights `1/k`. On the boundary the flux becomes the one
//! that the condition gives, and stays the field's own where the condition leaves it free.

use glam::Mat3A;

use super::layout::Layout;
use crate::fem::{Field, mismatch};
use crate::law::Constraint;
use crate::mesh::{NONE, Point, simplex};

/// Turns the moments of a cell's flux through a boundary face into what they must change by. Gives the
/// variance over the face of what is then still missing, for each unit of area.
pub fn meet_condition(layout: &Layout, field: &Field, b: usize, moments: &mut [Point]) -> f64 {
    let (face, traces) = (&layout.space.boundary[b], &field.traces[b]);
    if face.constraint == Constraint::Value {
        moments.fill(Point::ZERO);
        return 0.0;
    }
    let corners = simplex::side_corners(layout.space.dim(), face.side);
    let modes_at = |at: [f64; 4]| {
        layout
            .element
            .on_face
            .values(std::array::from_fn(|i| corners.get(i).map_or(0.0, |&own| at[own])))
    };
    let modes: Vec<Vec<f64>> = face.points.iter().map(|point| modes_at(point.at)).collect();
    // The pressure is in the source, and not in the flux.
    let asked = |i: usize| traces[i].flux + traces[i].pressure * face.points[i].normal;
    let moment = |mode: usize| face.area * face.mean(|i, _| modes[i][mode] * asked(i));
    let wanted: Vec<Point> = (0..moments.len()).map(moment).collect();
    moments.iter_mut().zip(&wanted).for_each(|(own, wanted)| *own = wanted - *own);
    let missing = face.points.iter().enumerate().map(|(i, point)| {
        let projected: Point =
            wanted.iter().zip(&modes[i]).map(|(moment, mode)| mode * moment).sum();
        let missing = projected * point.weight / point.area - asked(i);
        missing - mismatch(face.constraint, missing, Point::ZERO, point.normal)
    });
    let missing: Vec<Point> = missing.collect();
    let mean = face.mean(|i, _| missing[i]);
    face.mean(|i, _| missing[i].distance_squared(mean))
}

/// Adds to a cell's difference the changes of the flux through its sides, and gives their sum. `traces`
/// has the moments on each side of each cell, and on the boundary their changes.
pub fn add_jumps(
    layout: &Layout,
    traces: &[Point],
    unit: f64,
    cell: usize,
    difference: &mut [Mat3A],
) -> Point {
    let (domain, count) = (layout.domain, layout.element.on_face.count());
    let moments = |cell: usize, side: usize| {
        &traces[(cell * (domain.mesh.dim + 1) + side) * count..][..count]
    };
    let mut total = Point::ZERO;
    for (face, which) in layout.faces_of(cell) {
        let (side, other) = (layout.side(face, which), domain.faces.cells[face][1 - which]);
        let own = moments(cell, side.number);
        let (across, share) = if other == NONE {
            (own, 0.5)
        } else {
            let normal = domain.face_measures[face].normal;
            let [k, k_across] =
                [cell, other as usize].map(|cell| domain.medium.conductivity(cell).across(normal));
            (moments(other as usize, layout.side(face, 1 - which).number), -k / (k + k_across))
        };
        let change = |moment: usize| share * (own[moment] + across[moment]);
        let single = |moment: usize| (change(moment) * (1.0 / unit)).as_vec3a();
        side.mean.add_to(difference, [single(0)]);
        side.moments.add_to(difference, (1..count).map(single));
        total += change(0);
    }
    total
}
