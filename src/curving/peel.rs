//! Taking away the slivers that lie flat on a curved wall.
//!
//! A tetrahedron with two sides on one smooth wall has all its corners there, so the true surface
//! runs through it and no curving can save it. Without it the wall has the other diagonal.

use std::collections::HashSet;

use crate::error::Result;
use crate::mesh::point::mean;
use crate::mesh::{Facet, Mesh, NONE, Project, Shape};

/// The two sides' normals have a cosine above this.
const FLAT: f64 = 0.5;
/// The middle of the new diagonal lies within this share of its length from the true surface.
const NEAR: f64 = 0.15;
/// Peeling may bare further slivers.
const ROUNDS: usize = 3;

struct Sliver {
    cell: usize,
    label: u32,
    /// The corners opposite its outer sides, which end the new diagonal.
    corners: [usize; 2],
}

/// `None` if there are no such slivers.
pub fn peel(original: &Mesh, project: Project) -> Result<Option<Mesh>> {
    let mut peeled = None;
    for _ in 0..ROUNDS {
        let mesh = peeled.as_ref().unwrap_or(original);
        let slivers = slivers(mesh, project)?;
        if slivers.is_empty() {
            break;
        }
        peeled = Some(without(mesh, &slivers));
    }
    Ok(peeled)
}

/// In ascending order. No two touch in an edge, and none has its new diagonal on the boundary.
fn slivers(mesh: &Mesh, project: Project) -> Result<Vec<Sliver>> {
    let faces = mesh.faces()?;
    let label = |face: u32| {
        faces
            .boundary
            .binary_search_by_key(&face, |wall| wall.0)
            .map_or(NONE, |b| faces.boundary[b].1)
    };
    let candidate = |cell: usize| {
        let own = faces.of_cell(cell);
        let mut outer = (0..4).filter(|&side| faces.cells[own[side] as usize][1] == NONE);
        let (a, b, None) = (outer.next()?, outer.next()?, outer.next()) else { return None };
        let normal = |side: usize| mesh.measure_side(cell, side).normal.normalize();
        let is_flat = label(own[a]) == label(own[b]) && normal(a).dot(normal(b)) > FLAT;
        is_flat.then(|| Sliver { cell, label: label(own[a]), corners: [a, b] })
    };
    let tetrahedra = (0..mesh.cell_count()).filter(|&cell| mesh.shape(cell) == Shape::Tetrahedron);
    let mut slivers: Vec<Sliver> =
        tetrahedra.filter_map(candidate).filter(|sliver| sliver.label != NONE).collect();
    let diagonal = |sliver: &Sliver| mesh.cell_points(sliver.cell).pick(&sliver.corners);
    let mut found = project(
        &slivers.iter().map(|sliver| (sliver.label, mean(&diagonal(sliver)))).collect::<Vec<_>>(),
    )?
    .into_iter();
    let sorted = |a: u32, b: u32| [a.min(b), a.max(b)];
    let edges =
        |facet: &Facet| [0, 1, 2].map(|i| sorted(facet.vertices[i], facet.vertices[(i + 1) % 3]));
    let (labelled, mut taken): (HashSet<_>, _) =
        (mesh.facets().iter().flat_map(edges).collect(), HashSet::new());
    slivers.retain(|sliver| {
        let (ends, vertices) = (diagonal(sliver), mesh.cell(sliver.cell));
        let own = Shape::Tetrahedron.edges().iter().map(|&[a, b]| sorted(vertices[a], vertices[b]));
        let goes =
            found.next().flatten().is_some_and(|found| {
                found.distance(mean(&ends)) < NEAR * ends[0].distance(ends[1])
            }) && !labelled
                .contains(&sorted(vertices[sliver.corners[0]], vertices[sliver.corners[1]]))
                && own.clone().all(|edge| !taken.contains(&edge));
        taken.extend(own.filter(|_| goes));
        goes
    });
    Ok(slivers)
}

fn without(mesh: &Mesh, slivers: &[Sliver]) -> Mesh {
    let (mut peeled, mut gone) = (Mesh::new(mesh.dim, mesh.vertices.clone()), HashSet::new());
    for cell in 0..mesh.cell_count() {
        let Ok(index) = slivers.binary_search_by_key(&cell, |sliver| sliver.cell) else {
            peeled.push_cell(mesh.shape(cell), mesh.cell(cell), mesh.cell_labels[cell]);
            continue;
        };
        for side in 0..4 {
            let facet = Facet { label: slivers[index].label, ..mesh.side(cell, side) };
            if slivers[index].corners.contains(&side) {
                gone.insert(facet.key());
            } else {
                peeled.facets_mut().push(facet);
            }
        }
    }
    peeled.facets_mut().extend(mesh.facets().iter().filter(|facet| !gone.contains(&facet.key())));
    peeled.boundaries.clone_from(&mesh.boundaries);
    peeled.regions.clone_from(&mesh.regions);
    peeled
}
