//! A body among the boundary's faces: its centre, and its pieces in a periodic cell.

use std::collections::HashMap;

use crate::domain::Domain;
use crate::geometry::Geometry;
use crate::law::Condition;
use crate::mesh::{Bounds, Partition, Point};
use crate::problem::{Motion, Pieces};

/// Coordinates agree to this share of a period.
const SAME: f64 = 1e-6;

/// Its unit motion in each mode, about its centre.
pub fn motions(domain: &Domain, geometry: &Geometry, name: &str, faces: &[usize]) -> [Motion; 6] {
    let given = geometry.centre_of(name);
    let pieces = pieces(domain, faces, given);
    let centre = given.unwrap_or_else(|| enclosed_centroid(domain, faces, &pieces));
    std::array::from_fn(|mode| Motion { pieces, ..Motion::unit(mode, centre) })
}

/// Faces are in pieces along an axis if they reach both periodic sides and leave a gap between.
/// They are joined at `centre`, or else on the side that has more of their length.
pub fn pieces(domain: &Domain, faces: &[usize], centre: Option<Point>) -> Pieces {
    let (mut pieces, mut seen) = (Pieces::default(), Vec::new());
    for (b, twin) in domain.joined() {
        let &Condition::Periodic { pressure, .. } = domain.condition(b) else { continue };
        let start = domain.boundary_measure(b).centroid;
        let shift = domain.boundary_measure(twin.face).centroid - start;
        let axis = shift.max_position();
        let (low, period) = (start[axis], shift[axis]);
        if period < (1.0 - SAME) * shift.length() || seen.contains(&axis) {
            continue;
        }
        seen.push(axis);
        let span = |&b: &usize| {
            let Bounds { min, max } =
                Bounds::of(domain.mesh.points(domain.boundary_facet(b).corners()).iter().copied());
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

/// The centroid of the volume within a closed set of boundary faces.
fn enclosed_centroid(domain: &Domain, faces: &[usize], pieces: &Pieces) -> Point {
    let apex = pieces.joined(domain.boundary_measure(faces[0]).centroid);
    let (mut volume, mut moment, mut area, mut middle) = (0.0, Point::ZERO, 0.0, Point::ZERO);
    let dim = domain.mesh.dim as f64;
    let share = dim / (dim + 1.0);
    for measure in faces.iter().map(|&b| domain.boundary_measure(b)) {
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

/// For each boundary face, whether it lies on a body: a closed surface whose velocity is given.
pub fn on_bodies(domain: &Domain) -> Vec<bool> {
    let mut partition = Partition::new(domain.mesh.vertices.len());
    for b in domain.boundary() {
        domain
            .boundary_facet(b)
            .corners()
            .windows(2)
            .for_each(|pair| partition.join(pair[0] as usize, pair[1] as usize));
    }
    let (surfaces, _) = partition.numbers();
    let surface = |b: usize| surfaces[domain.boundary_facet(b).vertices[0] as usize];
    // For each surface: its first face, whether all of it is Dirichlet, whether under one
    // condition, and a multiple of the volume that it encloses, negative for a hole.
    let mut facts = HashMap::new();
    for b in domain.boundary() {
        let (first, given, single, volume) =
            facts.entry(surface(b)).or_insert((b, true, true, 0.0));
        let measure = domain.boundary_measure(b);
        *given &= domain.is_dirichlet(b);
        *single &= domain.conditions[b] == domain.conditions[*first];
        *volume += measure.normal.dot(measure.centroid - domain.boundary_measure(*first).centroid);
    }
    domain
        .boundary()
        .map(|b| facts[&surface(b)])
        .map(|(_, given, single, volume)| domain.is_flow() && given && (single || volume < 0.0))
        .collect()
}
