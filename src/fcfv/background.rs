//! The part of a solution that is known beforehand: a uniform temperature, or a hydrostatic
//! pressure. It is left out of the solve, so that it costs no digits and drives no flow.

use super::Discretisation;
use super::element::Moments;
use crate::mesh::Point;
use crate::mesh::point::by_axis;
use crate::problem::Constraint;

/// A body force counts as uniform if its mean is so many times what it varies by. Any other is left
/// whole, as the paper has it.
const UNIFORM: f64 = 3.0;

#[derive(Clone, Default)]
pub struct Background {
    /// For each connected part, the temperature, or the pressure at the origin.
    pub levels: Vec<f64>,
    /// The mean force on the fluid, which is that pressure's gradient.
    pub force: Point,
}

impl Background {
    pub fn at(&self, part: usize, point: Point) -> f64 {
        self.levels[part] + self.force.dot(point)
    }

    /// From each part's weighted sum of levels and its sum of weights.
    pub fn from_sums(sums: Vec<(f64, f64)>, force: Point) -> Self {
        let level = |(sum, weight): (f64, f64)| {
            Some(sum / weight).filter(|level| level.is_finite()).unwrap_or(0.0)
        };
        Self { levels: sums.into_iter().map(level).collect(), force }
    }

    /// Finds the mean level that the boundary gives, and takes the background out of the loads.
    pub(super) fn take_from(
        scheme: &Discretisation,
        boundary: &mut [Point],
        sources: &mut [Moments],
    ) -> Self {
        let force = uniform_force(scheme, sources);
        let part = |b: usize| scheme.parts.of_cell[scheme.boundary_owner(b).0] as usize;
        // The datum that a unit level gives, and how firmly the face holds the level.
        let unit = |b: usize| match (scheme.constraint(b), scheme.is_flow()) {
            (Constraint::Value, false) => {
                let cell = scheme.boundary_owner(b).0;
                (Point::X, scheme.coefficients[cell] / scheme.height(cell))
            }
            (Constraint::Flux | Constraint::Joined, false) if scheme.twin(b).is_some() => {
                (Point::ZERO, 0.0)
            }
            (Constraint::Joined, _) => (-scheme.boundary_measure(b).normal.normalize(), 0.0),
            (Constraint::Flux, false) => (scheme.transfer[b] * Point::X, scheme.transfer[b]),
            (Constraint::Flux, true) => (-scheme.boundary_measure(b).normal.normalize(), 1.0),
            (Constraint::Value, true) | (Constraint::Normal, _) => (Point::ZERO, 0.0),
        };
        let mut sums = vec![(0.0, 0.0); scheme.parts.floating.len()];
        for (b, (unit, firmness)) in
            scheme.boundary().map(|b| (b, unit(b))).filter(|own| own.1.1 > 0.0)
        {
            let (measure, sum) = (scheme.boundary_measure(b), &mut sums[part(b)]);
            let level = boundary[b].dot(unit) / unit.length_squared() - force.dot(measure.centroid);
            *sum = (sum.0 + measure.area() * firmness * level, sum.1 + measure.area() * firmness);
        }
        let this = Self::from_sums(sums, force);
        for (b, datum) in boundary.iter_mut().enumerate() {
            *datum -= this.at(part(b), scheme.boundary_measure(b).centroid) * unit(b).0;
        }
        for (moments, cell) in sources.chunks_mut(scheme.components).zip(&scheme.cells) {
            moments
                .iter_mut()
                .zip(force.to_array())
                .for_each(|(moments, force)| moments.total -= force * cell.volume);
        }
        this
    }
}

fn uniform_force(scheme: &Discretisation, sources: &[Moments]) -> Point {
    if !scheme.is_flow() || sources.is_empty() {
        return Point::ZERO;
    }
    let in_cells = sources.chunks(scheme.components).zip(&scheme.cells).map(|(moments, cell)| {
        (
            by_axis(|c| moments.get(c).map_or(0.0, |moments| moments.total)) / cell.volume,
            cell.volume,
        )
    });
    let volume: f64 = scheme.cells.iter().map(|cell| cell.volume).sum();
    let mean = in_cells.clone().map(|(force, volume)| volume * force).sum::<Point>() / volume;
    let spread = in_cells.map(|(force, volume)| volume * force.distance_squared(mean)).sum::<f64>();
    if mean.length() > UNIFORM * (spread / volume).sqrt() { mean } else { Point::ZERO }
}
