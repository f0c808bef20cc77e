//! Taking the background out of FCFV's loads.

use super::element::Moments;
use crate::domain::{Background, BoundaryDatum, Domain, Mean};
use crate::mesh::Point;
use crate::mesh::point::by_axis;

/// A body force counts as uniform if its mean is so many times what it varies by. Any other is left
/// whole, as the paper has it.
const UNIFORM: f64 = 3.0;

/// `boundary` has the mean datum of each boundary face.
pub fn take_from(domain: &Domain, boundary: &mut [Point], sources: &mut [Moments]) -> Background {
    let given = |b: usize, datum: Point| BoundaryDatum {
        b,
        constraint: domain.constraint(b),
        datum,
        transfer: domain.medium.transfer[b],
        point: domain.boundary_measure(b).centroid,
        normal: domain.boundary_measure(b).normal.normalize(),
    };
    let weighted = |b: usize| {
        let cell = domain.boundary_owner(b).0;
        let conductance = domain.medium.coefficients[cell] / domain.height(cell);
        (given(b, boundary[b]), domain.boundary_measure(b).area(), conductance)
    };
    let force = uniform_force(domain, sources);
    let background = Background::new(domain, force, domain.boundary().map(weighted));
    for (b, datum) in boundary.iter_mut().enumerate() {
        *datum = background.out_of(domain, &given(b, *datum));
    }
    // Twins load one unknown, so only their sum counts.
    for (b, twin) in domain.joined().filter(|_| domain.is_flow()) {
        let (sum, part) =
            (boundary[b] + boundary[twin.face], domain.part(domain.boundary_owner(b).0));
        if background.beyond_rounding(sum, 2.0, part) == Point::ZERO {
            (boundary[b], boundary[twin.face]) = (Point::ZERO, Point::ZERO);
        }
    }
    if force != Point::ZERO {
        for (moments, cell) in sources.chunks_mut(domain.components).zip(&domain.cells) {
            let rest = background.out_of_source(total(moments) / cell.volume) * cell.volume;
            moments.iter_mut().zip(rest.to_array()).for_each(|(own, rest)| own.total = rest);
        }
    }
    background
}

fn total(moments: &[Moments]) -> Point {
    by_axis(|c| moments.get(c).map_or(0.0, |moments| moments.total))
}

fn uniform_force(domain: &Domain, sources: &[Moments]) -> Point {
    if !domain.is_flow() || sources.is_empty() {
        return Point::ZERO;
    }
    let in_cells = sources.chunks(domain.components).zip(&domain.cells);
    let in_cells = in_cells.map(|(moments, cell)| (total(moments) / cell.volume, cell.volume));
    let mut means = [Mean::default(); 3];
    for (force, volume) in in_cells.clone() {
        (0..3).for_each(|c| means[c].add(force[c], volume));
    }
    let (mean, volume) = (by_axis(|c| means[c].value), means[0].weight);
    let spread = in_cells.map(|(force, volume)| volume * force.distance_squared(mean)).sum::<f64>();
    if mean.length() > UNIFORM * (spread / volume).sqrt() { mean } else { Point::ZERO }
}
