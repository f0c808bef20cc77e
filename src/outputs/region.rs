//! The mean of a part of the solution over a region.

use std::sync::Arc;

use super::functional::Functional;
use super::quantity::Part;
use super::readout::Readout;
use super::tractions::FcfvReadout;
use crate::domain::Domain;
use crate::fem::{Field, Loads, Operator, Space, VolumeLoad};
use crate::mesh::{Group, NONE, Point, simplex};
use crate::problem::Selector;

/// Names all cells, unless something else has that name.
pub const WHOLE: &str = "domain";

pub struct RegionMean {
    /// Whether each cell is in the region.
    cells: Arc<[bool]>,
    part: Part,
    volume: f64,
    /// Its material, if that is what picks it.
    material: Option<usize>,
}

impl RegionMean {
    /// Over a region of the problem, or else of the mesh.
    pub fn named(domain: &Domain, name: &str, part: Part) -> Option<Self> {
        let (mesh, materials) = (domain.mesh, &domain.problem.materials);
        let material = materials
            .iter()
            .position(|own| own.name == name && matches!(own.selector, Selector::Where(_)));
        let cells: Arc<[bool]> = match (material, Group::labels_of(&mesh.regions, name)) {
            (Some(index), _) => domain.materials.iter().map(|&own| own as usize == index).collect(),
            (None, Some(labels)) => {
                mesh.cell_labels.iter().map(|label| labels.contains(label)).collect()
            }
            (None, None) => vec![name == WHOLE; mesh.cell_count()].into(),
        };
        let mut this = Self { cells, part, volume: 0.0, material };
        this.volume = this.members().map(|cell| domain.cells[cell].volume).sum();
        (this.volume > 0.0).then_some(this)
    }

    fn members(&self) -> impl Iterator<Item = usize> {
        (0..self.cells.len()).filter(|&cell| self.cells[cell])
    }

    fn mean(&self, space: &Space, field: &Field) -> f64 {
        let integrals = space.integrals(|cell| {
            if !self.cells[cell.cell] {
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
        self.members().map(term).sum::<f64>() / self.volume
    }

    fn follow_curves(&mut self, space: &Space) {
        self.volume = self.members().map(|cell| space.volumes[cell]).sum();
    }

    fn value(&self, readout: &Readout) -> f64 {
        self.mean(readout.space, readout.field)
    }

    fn derivative(&self, space: &Space, _: &Operator) -> Loads {
        let (force, sink) = self.part.weights();
        let load = VolumeLoad {
            cells: self.cells.clone(),
            force: force / self.volume,
            sink: sink / self.volume,
        };
        Loads { volume: Some(load), ..Loads::none(space) }
    }

    fn gross(&self, readout: &Readout) -> f64 {
        readout.scale_of(self.part)
    }

    /// A mean gains or loses what lies in the gaps round its region, and in the cells that a `where` cuts.
    fn add_outline_errors(&self, space: &Space, field: &Field, cells: &mut [f64]) {
        let (domain, mean) = (&space.domain, self.mean(space, field));
        let at_gaps = space.curved.gaps.iter().flat_map(|(&face, gap)| {
            let beside = domain.faces.cells[face].into_iter().filter(|&cell| cell != NONE);
            beside.map(move |cell| (cell as usize, gap.depth * domain.face_measures[face].area()))
        });
        let mixed =
            space.cells().filter(|&cell| self.material.is_some() && space.curved.is_mixed(cell));
        let in_doubt = mixed.map(|cell| (cell, space.volumes[cell]));
        for (cell, volume) in at_gaps.filter(|own| self.cells[own.0]).chain(in_doubt) {
            let off = |corner| {
                (self.part.of(field.whole_at(space, cell, simplex::corner(corner))) - mean).abs()
            };
            cells[cell] += volume / self.volume * (0..=space.dim()).map(off).fold(0.0, f64::max);
        }
    }
}
