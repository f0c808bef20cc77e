//! Sizes for a first mesh that sees the narrow passages of a flow.

use super::settings::Settings;
use super::step_mesh::StepMesh;
use crate::domain::{Domain, passages};
use crate::sizing::{STEEP_SLOPE, SizeField};

/// A passage is unseen if a cell there is so many times as large as it is wide. The size that it then
/// gets is the second multiple of its width.
const UNSEEN: f64 = 4.0;
const SIZE: f64 = 1.5;
/// No size falls below this share of what it was, even where two walls touch.
const LEAST_SHARE: f64 = 0.003;
/// The new mesh may have so many times the cells, and this many more. Wide, thin layers would ask for far more.
const GROWTH: f64 = 2.0;
const SPARE_CELLS: f64 = 5000.0;

/// `None` if the mesh sees them already. A fault of the problem is left for the solve to report.
pub fn sizes(settings: &Settings, step: &StepMesh) -> Option<SizeField> {
    let curved = step
        .curved
        .as_ref()
        .filter(|_| settings.is_by_elements() && settings.problem.equation.is_flow())?;
    let (mesh, domain) =
        (&curved.simplices, Domain::empty(&curved.simplices, &settings.problem).ok()?);
    let (widths, cells) = (curved.widths(&domain), 0..mesh.cell_count());
    if cells.clone().all(|cell| passages::coarseness(&curved.mesh, widths, cell) < UNSEEN) {
        return None;
    }
    let own: Vec<f64> =
        curved.mesh.parents.iter().map(|&parent| step.whole.cell_size(parent as usize)).collect();
    let (present, most) =
        (SizeField::from_cells(mesh, &own, STEEP_SLOPE), GROWTH * own.len() as f64 + SPARE_CELLS);
    let with_size = |multiple: f64| {
        let mut field = present.clone();
        for cell in cells.clone() {
            for (&vertex, &node) in mesh.cell(cell).iter().zip(curved.mesh.cell(cell)) {
                let before = present.sizes[vertex as usize];
                field.sizes[vertex as usize] =
                    (multiple * widths[node as usize]).clamp(LEAST_SHARE * before, before);
            }
        }
        field.graded(STEEP_SLOPE)
    };
    let multiples = std::iter::successors(Some(SIZE), |own| Some(1.5 * own)).take(20);
    multiples.map(with_size).find(|field| field.cell_count(mesh.shape(0)) <= most)
}
