//! Measuring what is left between the curved faces and the true surfaces.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::labelled::Labelled;
use super::offsets::Offsets;
use crate::error::Result;
use crate::mesh::simplex::{self, Barycentric};
use crate::mesh::simplex_rules::{self, SimplexRule};
use crate::mesh::{Bounds, CurvedMesh, ON_THE_BOUNDARY, Point, Project};

/// A gap rises and falls along its face at a slope of about this multiple of its depth over the face's width.
const STEEPNESS: f64 = 10.0;

/// What is left between a face and the true surface.
#[derive(Clone, Copy, Debug, Default)]
pub struct Gap {
    /// The mean distance.
    pub depth: f64,
    /// What is left of that where the gaps round each of its corners are summed with their signs.
    net_depth: f64,
    /// The mean angle between the face's normal and its mean normal.
    pub turn: f64,
    /// The area that the gap's own slopes add, as a share of the face's area times its depth over its width.
    /// That part is of second order, and does not cancel.
    waviness: f64,
    /// For a flat face with a curved outline, the share of its area that may be missing or spare.
    pub rim: f64,
}

impl Gap {
    /// For a face beside a jump of the condition, across which no gaps cancel.
    pub(super) fn keep_whole(&mut self) {
        self.net_depth = self.depth;
    }

    /// The depth that counts against a function on the surface, of which this share is not linear on
    /// each face and continuous.
    pub fn felt_depth(&self, rough_share: f64) -> f64 {
        self.depth.min(self.net_depth + (rough_share + self.waviness) * self.depth)
    }
}

/// The rule that integrates a gap against linear functions, to its leading orders.
pub fn signed_rule(dim: usize) -> &'static SimplexRule {
    simplex_rules::of_degree(dim - 1, if dim == 2 { 7 } else { 4 })
}

/// `bent` are the labels of the surfaces that are not flat. Unless the faces were fitted, their gaps
/// do not cancel, and a few points tell their depth.
pub fn gaps(
    mesh: &CurvedMesh,
    labelled: &[Labelled],
    (bent, are_fitted): (&BTreeSet<u32>, bool),
    project: Project,
) -> Result<BTreeMap<usize, Gap>> {
    let dim = mesh.dim;
    // The error of a quadratic is largest between its nodes.
    let places = simplex_rules::of_degree(dim - 1, 2).iter().map(|point| point.0);
    let few: Vec<_> =
        places.chain((dim == 3).then(|| simplex::centre(2))).map(|at| (at, 1.0)).collect();
    let (curved, flat): (Vec<_>, Vec<_>) =
        labelled.iter().partition(|face| bent.contains(&face.label));
    let offsets =
        Offsets::measure(mesh, &curved, if are_fitted { signed_rule(dim) } else { &few }, project)?;
    let (means, mut gaps, mut at_edges) = (offsets.patch_means(), BTreeMap::new(), HashMap::new());
    let unseen = ON_THE_BOUNDARY / 2.0 * Bounds::of(mesh.nodes.iter().copied()).longest_side();
    for (face, (points, patches)) in curved.iter().zip(offsets.points.iter().zip(&offsets.patches))
    {
        let area: f64 = points.iter().map(|point| point.area).sum();
        let depth =
            points.iter().map(|point| point.area * point.vector.length()).sum::<f64>() / area;
        let corners = simplex::side_corners(dim, face.side).iter();
        let net_depth =
            corners.map(|&corner| means[patches[corner]].length()).sum::<f64>() / dim as f64;
        let normal =
            points.iter().map(|point| point.area * point.normal).sum::<Point>().normalize();
        let width = face.edges(mesh).map(|edge| edge.2).fold(0.0, f64::max);
        let gap = Gap {
            depth: depth + unseen,
            net_depth: unseen + if are_fitted { net_depth } else { depth },
            turn: points
                .iter()
                .map(|point| point.area * point.normal.distance(normal))
                .sum::<f64>()
                / area,
            waviness: STEEPNESS.powi(2) / 2.0 * depth / width,
            rim: 0.0,
        };
        gaps.insert(face.face, gap);
        at_edges.extend(face.edges(mesh).map(|(_, node, _)| (node, face.label)));
    }
    for (face, rim) in rims(mesh, &flat, &at_edges, project)? {
        gaps.entry(face).or_default().rim += rim;
    }
    Ok(gaps)
}

/// For each edge that a flat face shares with a curved surface, the strip between it and the true
/// outline, as a share of the face. `curved` has the surface's label by the edge's middle node.
fn rims(
    mesh: &CurvedMesh,
    flat: &[&Labelled],
    curved: &HashMap<u32, u32>,
    project: Project,
) -> Result<Vec<(usize, f64)>> {
    let (mut asked, mut edges) = (Vec::new(), Vec::new());
    for face in flat {
        for (ends, node, length) in face.edges(mesh) {
            let Some(&label) = curved.get(&node) else { continue };
            for shares in [[0.75, 0.25], [0.25, 0.75]] {
                let mut quarter = Barycentric::default();
                (quarter[ends[0]], quarter[ends[1]]) = shares.into();
                asked.push((label, mesh.geometry(face.cell).at(quarter)));
                edges.push((face.face, length / 2.0 / face.area));
            }
        }
    }
    let found = project(&asked)?;
    let strips = edges
        .iter()
        .zip(asked.iter().zip(found))
        .filter_map(|(edge, (asked, found))| Some((edge.0, edge.1 * found?.distance(asked.1))));
    Ok(strips.collect())
}
