//! How many cells a case may have and how small, and fitting a size field to that.

use super::settings::Settings;
use super::step::Limit;
use crate::error::{Error, Subject};
use crate::mesh::{Mesh, Shape};
use crate::sizing::SizeField;
use crate::{limits, machine};

/// A mesher delivers a field's cells only roughly. So a field fits if it expects up to the first
/// share of the limit, and one that does not is coarsened to the second.
const FITS: f64 = 0.85;
const COARSENED_TO: f64 = 0.7;
/// A coarsened field is worth a solve if it has so many times the cells of the last mesh.
const CLEAR_GAIN: f64 = 1.5;
/// A cell within this factor of the smallest size cannot be refined to any effect.
const NEARLY_SMALLEST: f64 = 1.5;
/// So many times the cells, or so many times smaller ones, are more than a step ever needs to go on.
const ROOM: usize = 4;

pub struct Budget {
    pub max_cells: usize,
    /// Whether the settings set that, and not the machine's memory.
    pub is_set: bool,
    pub smallest_size: f64,
}

pub enum Fitted {
    Whole(SizeField),
    Coarsened(SizeField),
    TooLarge,
}

impl Budget {
    /// For steps of this degree.
    pub fn new(settings: &Settings, degree: usize, smallest_size: f64) -> Self {
        // A scalar takes a third of what the components of a flow do.
        let share = if settings.problem.equation.is_flow() { 1 } else { 3 };
        let bytes = settings.memory_factor(degree) * machine::BYTES_A_CELL / share;
        let room = (machine::memory() / bytes).min(limits::MESH_ITEMS);
        let set = settings.adapt.as_ref().map(|adapt| adapt.max_cells).filter(|&set| set <= room);
        Self { max_cells: set.unwrap_or(room), is_set: set.is_some(), smallest_size }
    }

    pub fn too_many_cells(&self) -> Limit {
        if self.is_set { Limit::Cells(self.max_cells) } else { Limit::Memory(self.max_cells) }
    }

    pub fn too_small_cells(&self) -> Limit {
        Limit::SmallestSize(self.smallest_size)
    }

    /// For a first mesh that does not fit.
    pub fn refusal(&self) -> Error {
        let limit = if self.is_set {
            "the limit that is set"
        } else {
            "all that this machine's memory holds"
        };
        Error::input(format!("the mesh would have more than {} cells ({limit})", self.max_cells))
            .with_help("ask for larger cells, and check that sizes are in the geometry's units")
            .about(Subject::Mesh)
    }

    pub fn is_smallest(&self, size: f64) -> bool {
        size <= NEARLY_SMALLEST * self.smallest_size
    }

    /// Whether it is sure to allow a finer mesh than this one.
    pub fn has_room(&self, mesh: &Mesh) -> bool {
        ROOM * mesh.cell_count() <= self.max_cells
            && (0..mesh.cell_count())
                .all(|cell| !self.is_smallest(mesh.cell_size(cell) / ROOM as f64))
    }

    /// The field's background is the last mesh.
    pub fn fit(&self, mut field: SizeField, shape: Shape) -> Fitted {
        field.sizes.iter_mut().for_each(|size| *size = size.max(self.smallest_size));
        let (needed, room) = (field.cell_count(shape), COARSENED_TO * self.max_cells as f64);
        if needed <= FITS * self.max_cells as f64 {
            Fitted::Whole(field)
        } else if room > CLEAR_GAIN * field.background.cell_count() as f64 {
            field.scale((needed / room).powf(1.0 / shape.dim() as f64));
            Fitted::Coarsened(field)
        } else {
            Fitted::TooLarge
        }
    }
}
