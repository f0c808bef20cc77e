//! What a floating part's data do not balance was spread evenly, but may belong anywhere on its boundary.

use crate::fem::{Field, Space};
use crate::mesh::Point;

/// That imbalance times the adjoint's largest level there. No fluid passes through a wall at rest.
pub fn term(space: &Space, [u, z]: [&Field; 2]) -> f64 {
    let domain = &*space.domain;
    let (mut volumes, mut levels) = (vec![0.0; u.uniform.len()], vec![0.0f64; u.uniform.len()]);
    for (b, face) in
        space.boundary.iter().enumerate().filter(|own| u.uniform[domain.part(own.1.cell)] != 0.0)
    {
        if domain.is_flow() && u.loads.boundary[b].data.iter().all(|datum| *datum == Point::ZERO) {
            continue;
        }
        let (largest, trace) = (&mut levels[domain.part(face.cell)], &z.traces[b][0]);
        *largest = largest.max(domain.problem.equation.level((trace.value, trace.pressure)).abs());
    }
    space.cells().for_each(|cell| volumes[domain.part(cell)] += space.volumes[cell]);
    (0..volumes.len()).map(|part| (volumes[part] * u.uniform[part] * levels[part]).abs()).sum()
}
