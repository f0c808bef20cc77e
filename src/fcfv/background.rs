//! The part of a solution that is known beforehand: a uniform temperature, or a hydrostatic
//! pressure. It is left out of the solve, so that it costs no digits and drives no flow.

use super::Discretisation;
use super::element::Moments;
use crate::mesh::point::by_axis;
use crate::mesh::{Bounds, Point};
use crate::problem::Constraint;

/// A body force counts as uniform if its mean is so many times what it varies by. Any other is left
/// whole, as the paper has it.
const UNIFORM: f64 = 3.0;

/// Taking the background out of data that are nothing else leaves less than this share of it. That is
/// dropped, or a fluid at rest would be solved and refined for its rounding errors.
const ROUNDING: f64 = 32.0 * f64::EPSILON;

/// A weighted mean that is exact if all its terms are equal.
#[derive(Clone, Copy, Default)]
pub struct Mean {
    value: f64,
    weight: f64,
}

impl Mean {
    pub fn add(&mut self, term: f64, weight: f64) {
        if weight > 0.0 {
            self.weight += weight;
            self.value += weight / self.weight * (term - self.value);
        }
    }
}

#[derive(Clone, Default)]
pub struct Background {
    /// For each connected part, the temperature, or the pressure at the origin.
    levels: Vec<f64>,
    /// The mean force on the fluid, which is that pressure's gradient.
    pub force: Point,
    /// The most that the force adds to the pressure.
    head: f64,
}

impl Background {
    /// With a level for each part.
    pub fn new(scheme: &Discretisation, levels: Vec<Mean>, force: Point) -> Self {
        let finite = |level: Mean| if level.value.is_finite() { level.value } else { 0.0 };
        let farthest = |bounds: Bounds| bounds.min.abs().max(bounds.max.abs());
        let head = if force == Point::ZERO {
            0.0
        } else {
            force.abs().dot(farthest(scheme.mesh.bounds()))
        };
        Self { levels: levels.into_iter().map(finite).collect(), force, head }
    }

    pub fn none(scheme: &Discretisation) -> Self {
        Self::new(scheme, vec![Mean::default(); scheme.parts.floating.len()], Point::ZERO)
    }

    pub fn at(&self, part: usize, point: Point) -> f64 {
        self.levels[part] + self.force.dot(point)
    }

    /// A datum on the boundary less the background. `unit` is the datum that a unit level gives.
    pub fn out_of(&self, datum: Point, unit: Point, part: usize, point: Point) -> Point {
        self.beyond_rounding(datum - self.at(part, point) * unit, unit.length(), part)
    }

    /// What is left of a datum, to which a unit level adds so much.
    pub fn beyond_rounding(&self, rest: Point, unit: f64, part: usize) -> Point {
        let noise = ROUNDING * unit * (self.levels[part].abs() + self.head);
        if rest.length() <= noise { Point::ZERO } else { rest }
    }

    /// A source less the background.
    #[inline]
    pub fn out_of_source(&self, source: Point) -> Point {
        let (rest, noise) = (source - self.force, ROUNDING * self.force);
        if rest.length_squared() <= noise.length_squared() { Point::ZERO } else { rest }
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
        let mut levels = vec![Mean::default(); scheme.parts.floating.len()];
        for (b, (unit, firmness)) in
            scheme.boundary().map(|b| (b, unit(b))).filter(|own| own.1.1 > 0.0)
        {
            let measure = scheme.boundary_measure(b);
            let level = boundary[b].dot(unit) / unit.length_squared() - force.dot(measure.centroid);
            levels[part(b)].add(level, measure.area() * firmness);
        }
        let this = Self::new(scheme, levels, force);
        for (b, datum) in boundary.iter_mut().enumerate() {
            *datum = this.out_of(*datum, unit(b).0, part(b), scheme.boundary_measure(b).centroid);
        }
        // Twins load one unknown, so only their sum counts.
        for (b, twin) in scheme.joined().filter(|_| scheme.is_flow()) {
            if this.beyond_rounding(boundary[b] + boundary[twin.face], 2.0, part(b)) == Point::ZERO
            {
                (boundary[b], boundary[twin.face]) = (Point::ZERO, Point::ZERO);
            }
        }
        if force != Point::ZERO {
            for (moments, cell) in sources.chunks_mut(scheme.components).zip(&scheme.cells) {
                let rest = this.out_of_source(total(moments) / cell.volume) * cell.volume;
                moments.iter_mut().zip(rest.to_array()).for_each(|(own, rest)| own.total = rest);
            }
        }
        this
    }
}

fn total(moments: &[Moments]) -> Point {
    by_axis(|c| moments.get(c).map_or(0.0, |moments| moments.total))
}

fn uniform_force(scheme: &Discretisation, sources: &[Moments]) -> Point {
    if !scheme.is_flow() || sources.is_empty() {
        return Point::ZERO;
    }
    let in_cells = sources.chunks(scheme.components).zip(&scheme.cells);
    let in_cells = in_cells.map(|(moments, cell)| (total(moments) / cell.volume, cell.volume));
    let mut means = [Mean::default(); 3];
    for (force, volume) in in_cells.clone() {
        (0..3).for_each(|c| means[c].add(force[c], volume));
    }
    let (mean, volume) = (by_axis(|c| means[c].value), means[0].weight);
    let spread = in_cells.map(|(force, volume)| volume * force.distance_squared(mean)).sum::<f64>();
    if mean.length() > UNIFORM * (spread / volume).sqrt() { mean } else { Point::ZERO }
}
