//! The part of a solution that is known beforehand: a uniform temperature, or a hydrostatic
//! pressure. It is left out of the solve, so that it costs no digits and drives no flow.

use super::layout::Domain;
use crate::law::Constraint;
use crate::mesh::{Bounds, Point};

/// Taking the background out of data that are nothing else leaves less than this share of it. That is
/// dropped, or a fluid at rest would be solved and refined for its rounding errors.
const ROUNDING: f64 = 32.0 * f64::EPSILON;

/// A weighted mean that is exact if all its terms are equal.
#[derive(Clone, Copy, Default)]
pub struct Mean {
    pub value: f64,
    pub weight: f64,
}

impl Mean {
    pub fn add(&mut self, term: f64, weight: f64) {
        if weight > 0.0 {
            self.weight += weight;
            self.value += weight / self.weight * (term - self.value);
        }
    }
}

/// What a condition gives at a point of a boundary face, or on average over one.
#[derive(Clone, Copy)]
pub struct BoundaryDatum {
    pub b: usize,
    pub constraint: Constraint,
    pub datum: Point,
    pub transfer: f64,
    pub point: Point,
    /// Of unit length, outwards.
    pub normal: Point,
}

impl BoundaryDatum {
    /// The datum that a unit level would give.
    fn of_unit_level(&self, domain: &Domain) -> Point {
        let (value, pressure) = domain.problem.equation.unit_level();
        match self.constraint {
            Constraint::Value if domain.condition(self.b).floats() => Point::ZERO,
            Constraint::Value => value,
            Constraint::Flux if domain.twin(self.b).is_none() => {
                self.transfer * value - pressure * self.normal
            }
            Constraint::Flux | Constraint::Joined => -pressure * self.normal,
            Constraint::Normal => Point::ZERO,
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
    /// A part's level is the mean of those that its boundary gives, by how firmly they are held. Each
    /// datum comes with its area, and with its cell's conductivity over its height.
    pub fn new(
        domain: &Domain,
        force: Point,
        data: impl Iterator<Item = (BoundaryDatum, f64, f64)>,
    ) -> Self {
        let mut levels = vec![Mean::default(); domain.parts.floating.len()];
        for (given, area, conductance) in data.filter(|own| domain.twin(own.0.b).is_none()) {
            let unit = given.of_unit_level(domain);
            let firmness = match given.constraint {
                Constraint::Value => conductance * unit.length(),
                Constraint::Flux | Constraint::Normal | Constraint::Joined => unit.length(),
            };
            let level = given.datum.dot(unit) / unit.length_squared() - force.dot(given.point);
            levels[domain.part(domain.boundary_owner(given.b).0)].add(level, area * firmness);
        }
        let farthest = |bounds: Bounds| bounds.min.abs().max(bounds.max.abs());
        let head = match force == Point::ZERO {
            true => 0.0,
            false => force.abs().dot(farthest(domain.mesh.bounds())),
        };
        let mut this = Self { levels: vec![0.0; levels.len()], force, head };
        levels.into_iter().enumerate().for_each(|(part, level)| this.set_level(part, level.value));
        this
    }

    pub fn none(domain: &Domain) -> Self {
        Self::new(domain, Point::ZERO, std::iter::empty())
    }

    /// Data that are no numbers are reported elsewhere, and leave the level at zero.
    pub fn set_level(&mut self, part: usize, level: f64) {
        self.levels[part] = if level.is_finite() { level } else { 0.0 };
    }

    /// The temperature or the pressure.
    #[inline]
    pub fn at(&self, part: usize, point: Point) -> f64 {
        self.levels[part] + self.force.dot(point)
    }

    /// A datum on the boundary less the background.
    pub fn out_of(&self, domain: &Domain, given: &BoundaryDatum) -> Point {
        let (part, unit) =
            (domain.part(domain.boundary_owner(given.b).0), given.of_unit_level(domain));
        self.beyond_rounding(given.datum - self.at(part, given.point) * unit, unit.length(), part)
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
}
