//! The mean of a part of the solution over a region.

use super::functional::Functional;
use super::place::Region;
use super::quantity::Part;
use super::readout::Readout;
use super::tractions::FcfvReadout;
use crate::domain::Domain;
use crate::fem::{Field, Loads, Operator, Space, VolumeLoad};
use crate::law::Deviations;
use crate::mesh::{Point, simplex};

pub struct RegionMean {
    region: Region,
    part: Part,
    volume: f64,
}

impl RegionMean {
    pub fn new(domain: &Domain, region: Region, part: Part) -> Self {
        Self { volume: region.members().map(|cell| domain.cells[cell].volume).sum(), region, part }
    }

    fn mean(&self, space: &Space, field: &Field) -> f64 {
        let integrals = space.integrals(|cell| {
            if !self.region.cells[cell.cell] {
                return Point::ZERO;
            }
            let values = field.whole_in(space, cell);
            cell.integral(|i| self.part.of(values[i])) * Point::X
        });
        integrals.iter().map(|part| part.0.x).sum::<f64>() / self.volume
    }
}

impl Functional for RegionMean {
    fn of_fcfv(&self, readout: &FcfvReadout) -> f64 {
        let term = |cell: usize| {
            let measure = readout.scheme.cells[cell];
            measure.volume * self.part.of(readout.at(cell, measure.centroid))
        };
        self.region.members().map(term).sum::<f64>() / self.volume
    }

    fn follow_curves(&mut self, space: &Space) {
        self.volume = self.region.members().map(|cell| space.volumes[cell]).sum();
    }

    fn value(&self, readout: &Readout) -> f64 {
        self.mean(readout.space, readout.field)
    }

    fn derivative(&self, space: &Space, _: &Operator) -> Loads {
        let (force, sink) = self.part.weights();
        let load = VolumeLoad {
            cells: self.region.cells.clone(),
            force: force / self.volume,
            sink: sink / self.volume,
        };
        Loads { volume: Some(load), ..Loads::none(space) }
    }

    fn gross(&self, readout: &Readout) -> f64 {
        readout.scale_of(self.part)
    }

    /// A mean gains or loses what lies in the gaps round its region, and in the cells that a `where` cuts.
    fn add_own_errors(&self, space: &Space, field: &Field, _: Deviations, cells: &mut [f64]) {
        let mean = self.mean(space, field);
        for (cell, volume) in self.region.doubts(space) {
            let off = |corner| {
                (self.part.of(field.whole_at(space, cell, simplex::corner(corner))) - mean).abs()
            };
            cells[cell] += volume / self.volume * (0..=space.dim()).map(off).fold(0.0, f64::max);
        }
    }
}
