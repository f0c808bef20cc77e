//! A part of the solution at a point.

use super::functional::Functional;
use super::quantity::Part;
use super::readout::Readout;
use super::tractions::FcfvReadout;
use crate::domain::Domain;
use crate::error::{Error, Result};
use crate::fem::{Loads, Operator, PointLoad, Space};
use crate::mesh::point::{by_axis, show};
use crate::mesh::simplex::Barycentric;
use crate::mesh::{Locator, Point};

/// A point on a curved wall lies outside its facets, by less than this share of the cell's size.
const NEAR_THE_WALL: f64 = 0.2;
/// A point is on an interface if that is nearer than this share of the cell's size.
const NUDGE: f64 = 1e-6;

pub struct Probe {
    point: Point,
    part: Part,
    cell: usize,
    /// Its coordinates in that cell, once it is a curved one.
    at: Barycentric,
}

impl Probe {
    pub fn new(domain: &Domain, locator: &Locator, point: Point, part: Part) -> Result<Self> {
        let found = locator.find_surely(point);
        if found.distance > NEAR_THE_WALL * domain.mesh.cell_size(found.cell) {
            let place = show(point, domain.mesh.dim);
            return Err(Error::input(format!("{place} lies outside the domain")));
        }
        let cell = best_conductor(domain, locator, found.cell, point);
        Ok(Self { point, part, cell, at: Barycentric::default() })
    }
}

impl Functional for Probe {
    fn of_fcfv(&self, readout: &FcfvReadout) -> f64 {
        self.part.of(readout.at(self.cell, self.point))
    }

    fn follow_curves(&mut self, space: &Space) {
        (self.cell, self.at) = space.locate(self.cell, self.point);
    }

    fn value(&self, readout: &Readout) -> f64 {
        self.part.of(readout.field.whole_at(readout.space, self.cell, self.at))
    }

    fn derivative(&self, space: &Space, _: &Operator) -> Loads {
        let (force, sink) = self.part.weights();
        let load = PointLoad { cell: self.cell, at: self.at, force, sink };
        Loads { points: vec![load], ..Loads::none(space) }
    }

    fn gross(&self, readout: &Readout) -> f64 {
        readout.scale_of(self.part)
    }
}

/// Of the cells at a point on an interface, the one in which the solution varies least.
fn best_conductor(domain: &Domain, locator: &Locator, found: usize, point: Point) -> usize {
    let reach = NUDGE * domain.mesh.cell_size(found);
    let directions = (0..27).map(|i| {
        by_axis(|axis| {
            if axis < domain.mesh.dim {
                f64::from(i / 3i32.pow(axis as u32) % 3) - 0.99
            } else {
                0.0
            }
        })
    });
    let around = directions.map(|direction| locator.find(point + reach * direction).cell);
    let is_better = |cell: usize, best: usize| {
        domain.materials[cell] != domain.materials[best]
            && domain.medium.coefficients[cell] > domain.medium.coefficients[best]
    };
    around.fold(found, |best, cell| if is_better(cell, best) { cell } else { best })
}
