//! Whether the data of a floating part balance.

use super::loads::Loads;
use super::space::Space;
use crate::error::Result;
use crate::fcfv::balance::{faceting_share, remark, unbalanced};
use crate::mesh::Point;

/// As shares of the gross flux: a net inflow that quadrature may always leave, and the most that is
/// ever put down to the mesh.
const QUADRATURE: f64 = 1e-4;
const MOST: f64 = 0.25;
/// A gap moves a face's area or a cell's volume by at most this multiple of its share of the size.
const GAP_FACTOR: f64 = 4.0;

impl Loads {
    /// Fails if more flows into a floating part than the mesh can explain. The solver spreads the
    /// rest over the part, and a remark says so if it is not tiny.
    pub fn check_balance(&self, space: &Space) -> Result<Option<String>> {
        let (scheme, mut said) = (&space.scheme, None);
        let parts =
            (0..scheme.parts.floating.len()).filter(|&part| scheme.parts.floating[part].is_some());
        let sources = std::cell::LazyCell::new(|| {
            space.integrals(|cell, sample| {
                let doubt = space.materials.doubt(cell).map_or(0.0, |doubt| doubt.source.x);
                if space.is_flow() {
                    Point::ZERO
                } else {
                    Point::new(sample.source.x, sample.source.x.abs(), doubt)
                }
            })
        });
        for part in parts {
            let [mut net, mut gross, mut allowed] = sources[part].0.to_array();
            let (source, mut magnitude, mut flat) = (gross / sources[part].1, gross, Vec::new());
            for b in scheme
                .boundary()
                .filter(|&b| space.part(space.walls[b].cell) == part && scheme.twin(b).is_none())
            {
                let (wall, data) = (&space.walls[b], &self.walls[b].data);
                let inflow = wall.area
                    * wall.mean(|i, sample| {
                        if space.is_flow() { -data[i].dot(sample.normal) } else { data[i].x }
                    });
                let size = wall.area * wall.mean(|i, _| data[i].length());
                (net, gross, magnitude) = (net + inflow, gross + inflow.abs(), magnitude + size);
                let gap = GAP_FACTOR * (wall.gap.depth + wall.gap.rim * wall.diameter);
                allowed += wall.area * (wall.datum_doubt + gap * source)
                    + size * (gap / wall.diameter + wall.flux_doubt);
                flat.extend((wall.gap.depth == 0.0 && (size > 0.0 || source > 0.0)).then_some(b));
            }
            // The facets of a mesh file may stand for a curved wall.
            allowed += faceting_share(scheme, &flat) * gross + QUADRATURE * magnitude;
            if net.abs() > allowed.min(MOST * magnitude) {
                return Err(unbalanced(scheme, net, gross));
            }
            said = said.or((net.abs() > QUADRATURE * magnitude).then(|| remark(net)));
        }
        Ok(said)
    }
}
