//! Whether a mesh is too coarse for any bar.

use crate::fem::Space;
use crate::mesh::NONE;

/// The gap's term is of first order, so a gap must be less than this share of its cell's height.
const DEEPEST: f64 = 0.5;
/// A few slivers may fail that, up to this share of the curved surfaces.
const SPARED: f64 = 0.02;

pub fn is_too_coarse(space: &Space) -> bool {
    let (domain, mut too_deep, mut whole) = (&space.domain, 0.0, 0.0);
    for (&face, gap) in &space.curved.gaps {
        let mut beside = domain.faces.cells[face].into_iter().filter(|&cell| cell != NONE);
        let area = domain.face_measures[face].area();
        whole += area;
        if beside.any(|cell| gap.depth > DEEPEST * domain.height(cell as usize)) {
            too_deep += area;
        }
    }
    too_deep > SPARED * whole
}
