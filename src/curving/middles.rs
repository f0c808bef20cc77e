//! Moving the middle of each edge of a boundary or an interface onto the true surface.

use std::collections::{BTreeMap, BTreeSet};

use super::labelled::Labelled;
use super::outlines::Outlines;
use crate::error::Result;
use crate::mesh::{CurvedMesh, Point, Project};

/// A point that lies farther from an edge's middle than this share of its length belongs to
/// another sheet of the surface.
const FARTHEST: f64 = 0.5;
/// Surfaces whose normals have a smaller cosine than this meet in a crease.
const CREASE: f64 = 0.95;
/// The rounds that take a middle onto a crease. Each gains a factor of the facets' turning angle.
const CREASE_ROUNDS: usize = 3;

pub struct Middle {
    /// The label of each surface that it lies on, with a unit normal of that.
    pub surfaces: Vec<(u32, Point)>,
    /// Where it lies on the straight edge, and how long that is.
    straight: Point,
    length: f64,
}

/// By node. Those of the edges between two conditions lie on the border of a `where` too.
pub fn middles(
    mesh: &CurvedMesh,
    faces: &[Labelled],
    outlines: &Outlines,
) -> BTreeMap<u32, Middle> {
    let mut middles = BTreeMap::new();
    let mut add = |node: u32, length: f64, surface: (u32, Point)| {
        let new = Middle { surfaces: Vec::new(), straight: mesh.nodes[node as usize], length };
        let surfaces = &mut middles.entry(node).or_insert(new).surfaces;
        if surfaces.iter().all(|known| known.0 != surface.0) {
            surfaces.push(surface);
        }
    };
    for face in faces {
        face.edges(mesh).for_each(|(_, node, length)| add(node, length, (face.label, face.normal)));
    }
    for (node, length, surfaces) in outlines.rims(mesh) {
        surfaces.into_iter().for_each(|surface| add(node, length, surface));
    }
    middles
}

/// Gives the labels of the surfaces that turn out not to be flat.
pub fn project_middles(
    mesh: &mut CurvedMesh,
    middles: &BTreeMap<u32, Middle>,
    project: Project,
) -> Result<BTreeSet<u32>> {
    let mut bent = BTreeSet::new();
    let mut waiting: Vec<u32> = middles.keys().copied().collect();
    for _ in 0..CREASE_ROUNDS {
        let asked = |node: &u32| {
            let point = mesh.nodes[*node as usize];
            middles[node].surfaces.iter().map(move |&(label, _)| (label, point))
        };
        let mut found = project(&waiting.iter().flat_map(asked).collect::<Vec<_>>())?.into_iter();
        waiting.retain(|node| {
            let (from, own) = (mesh.nodes[*node as usize], &middles[node]);
            let shift = |(&(label, normal), found): (&(u32, Point), Option<Point>)| {
                bent.extend(found.map(|_| label));
                (found.map_or(Point::ZERO, |found| found - from), normal)
            };
            let shifts: Vec<_> = own.surfaces.iter().zip(found.by_ref()).map(shift).collect();
            let (to, is_crease) = onto_all(from, &shifts);
            let is_near = to.distance(own.straight) <= FARTHEST * own.length;
            if is_near {
                mesh.nodes[*node as usize] = to;
            }
            is_near && is_crease && to != from
        });
    }
    Ok(bent)
}

/// The point on all of some surfaces, given the shift onto each and its normal, and whether they
/// meet in a crease. There it lies on both tangent planes. Elsewhere the surface that is farthest
/// off is the one that curves.
fn onto_all(from: Point, shifts: &[(Point, Point)]) -> (Point, bool) {
    let farthest = shifts.iter().max_by(|a, b| a.0.length().total_cmp(&b.0.length()));
    let Some(&(shift, normal)) = farthest else { return (from, false) };
    let steepest =
        shifts.iter().min_by(|a, b| a.1.dot(normal).abs().total_cmp(&b.1.dot(normal).abs()));
    match steepest.filter(|other| other.1.dot(normal).abs() < CREASE) {
        Some(&(other_shift, other)) => {
            let along = other.reject_from_normalized(shift.try_normalize().unwrap_or(normal));
            let slide = (other_shift - shift).dot(other)
                / along.length_squared().max(1.0 - CREASE * CREASE);
            (from + shift + slide * along, true)
        }
        None => (from + shift, false),
    }
}
