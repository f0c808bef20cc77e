//! Size fields: how large cells should be, from place to place. Knows nothing of the equation.

mod limits;
pub mod rules;
pub mod spots;

use serde::{Deserialize, Serialize};

pub use limits::{SizeLimits, SizeSource, Sizes};

use crate::mesh::measure::regular_volume;
use crate::mesh::{Mesh, Shape};

/// How fast the size may grow with distance, unless more is asked for.
pub const SLOPE: f64 = 0.3;
/// The same for finite elements, which gain from steep grading.
pub const STEEP_SLOPE: f64 = 0.6;
/// Grading ends when no size is more than this factor above its limit, or after so many sweeps.
const GRADED: f64 = 1.02;
const MAX_SWEEPS: usize = 40;

/// Sizes at the vertices of a background mesh, linear in between. A size is the edge of the
/// regular cell with the wanted volume, as in [`crate::mesh::measure::size`].
#[derive(Clone, Serialize, Deserialize)]
pub struct SizeField {
    pub background: Mesh,
    pub sizes: Vec<f64>,
}

impl SizeField {
    /// From a size for each cell. A vertex takes the size that gives its cells their mean density.
    pub fn from_cells(mesh: &Mesh, wanted: &[f64], slope: f64) -> Self {
        let mut sums = vec![(0.0, 0.0); mesh.vertices.len()];
        for (cell, size) in wanted.iter().enumerate() {
            let volume = mesh.measure(cell).volume;
            for &vertex in mesh.cell(cell) {
                let sum = &mut sums[vertex as usize];
                *sum = (sum.0 + volume, sum.1 + volume / size.powi(mesh.dim as i32));
            }
        }
        let sizes = sums
            .into_iter()
            .map(|(volume, cells)| (volume / cells).powf(1.0 / mesh.dim as f64))
            .collect();
        Self { background: mesh.clone(), sizes }.graded(slope)
    }

    /// Lowers sizes until none grows faster than `slope` along an edge.
    pub fn graded(mut self, slope: f64) -> Self {
        let mesh = &self.background;

        for sweep in 0..MAX_SWEEPS {
            let mut changed = false;
            for step in 0..mesh.cell_count() {
                let cell = if sweep % 2 == 0 { step } else { mesh.cell_count() - 1 - step };
                for edge in mesh.shape(cell).edges() {
                    let [a, b] = edge.map(|corner| mesh.cell(cell)[corner] as usize);
                    let (low, high) = if self.sizes[a] < self.sizes[b] { (a, b) } else { (b, a) };
                    let limit =
                        self.sizes[low] + slope * mesh.vertices[a].distance(mesh.vertices[b]);
                    changed |= self.sizes[high] > GRADED * limit;
                    self.sizes[high] = self.sizes[high].min(limit);
                }
            }
            if !changed {
                break;
            }
        }
        self
    }

    pub fn scale(&mut self, factor: f64) {
        self.sizes.iter_mut().for_each(|size| *size *= factor);
    }

    /// How many cells of a shape a mesh that follows the field has.
    pub fn cell_count(&self, shape: Shape) -> f64 {
        let mesh = &self.background;
        let in_cell = |cell: usize| {
            let corners = mesh.cell(cell);
            let size = corners.iter().map(|&vertex| self.sizes[vertex as usize]).sum::<f64>()
                / corners.len() as f64;
            mesh.measure(cell).volume / size.powi(mesh.dim as i32)
        };
        (0..mesh.cell_count()).map(in_cell).sum::<f64>() / regular_volume(shape)
    }
}
