//! A body among the boundary's faces: its centre, and its pieces in a periodic cell.

use crate::fcfv::Discretisation;
use crate::geometry::Geometry;
use crate::mesh::{Bounds, Point};
use crate::problem::{Condition, Motion, Pieces};

/// Coordinates agree to this share of a period.
const SAME: f64 = 1e-6;

/// Its unit motion in each mode, about its centre.
pub fn motions(
    scheme: &Discretisation,
    geometry: &Geometry,
    name: &str,
    faces: &[usize],
) -> [Motion; 6] {
    let given = geometry.centre_of(name);
    let pieces = pieces(scheme, faces, given);
    let centre = given.unwrap_or_else(|| enclosed_centroid(scheme, faces, &pieces));
    std::array::from_fn(|mode| Motion { pieces, ..Motion::unit(mode, centre) })
}

/// Faces are in pieces along an axis if they reach both periodic sides and leave a gap between.
/// They are joined at `centre`, or else on the side that has more of their length.
pub fn pieces(scheme: &Discretisation, faces: &[usize], centre: Option<Point>) -> Pieces {
    let (mut pieces, mut seen) = (Pieces::default(), Vec::new());
    for (b, twin) in scheme.joined() {
        let &Condition::Periodic { pressure, .. } = scheme.condition(b) else { continue };
        let start = scheme.boundary_measure(b).centroid;
        let shift = scheme.boundary_measure(twin.face).centroid - start;
        let axis = shift.max_position();
        let (low, period) = (start[axis], shift[axis]);
        if period < (1.0 - SAME) * shift.length() || seen.contains(&axis) {
            continue;
        }
        seen.push(axis);
        let span = |&b: &usize| {
            let Bounds { min, max } =
                Bounds::of(scheme.mesh.points(scheme.boundary_facet(b).corners()).iter().copied());
            [min, max].map(|end| (end[axis] - low) / period)
        };
        let mut spans: Vec<[f64; 2]> = faces.iter().map(span).collect();
        spans.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let (mut reach, mut gap) = (0.0f64, [0.0; 2]);
        for [from, to] in &spans {
            if from - reach > gap[1] - gap[0] {
                gap = [reach, *from];
            }
            reach = reach.max(*to);
        }
        if gap[0] > SAME && gap[1] - gap[0] > SAME && reach > 1.0 - SAME {
            let above = low + period * ((gap[0] + gap[1]) / 2.0 + 0.5);
            let near = centre.map_or(low + period / 2.0, |centre| centre[axis]);
            pieces.home[axis] = above - period * ((above - near) / period).round();
            (pieces.periods[axis], pieces.drops[axis]) = (period, pressure);
        }
    }
    pieces
}

/// Of the volume within a closed set of boundary faces.
fn enclosed_centroid(scheme: &Discretisation, faces: &[usize], pieces: &Pieces) -> Point {
    let apex = pieces.joined(scheme.boundary_measure(faces[0]).centroid);
    let (mut volume, mut moment, mut area, mut middle) = (0.0, Point::ZERO, 0.0, Point::ZERO);
    let dim = scheme.mesh.dim as f64;
    let share = dim / (dim + 1.0);
    for measure in faces.iter().map(|&b| scheme.boundary_measure(b)) {
        let centroid = pieces.joined(measure.centroid);
        (area, middle) = (area + measure.area(), middle + measure.area() * centroid);
        let (arm, cone) = (centroid - apex, measure.normal.dot(centroid - apex));
        (volume, moment) = (volume + cone, moment + cone * (share * arm));
    }
    // A plate encloses nothing.
    if volume.abs() > 1e-9 * area * area.powf(1.0 / (dim - 1.0)) {
        apex + moment / volume
    } else {
        middle / area
    }
}
