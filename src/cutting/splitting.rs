//! Splitting edges, and with them all their cells and facets.
//!
//! Each simplex takes its edges in the same order, so neighbours split their common face alike.

use std::collections::HashMap;

use crate::mesh::measure::simplex_volume;
use crate::mesh::{Facet, Mesh, Point, Shape, simplex};

pub struct Split {
    /// An edge with its periodic twins, and the share of the way from their first ends.
    pub edges: Vec<[u32; 2]>,
    pub share: f64,
    /// How far the new vertices should lie off the straight edges.
    pub bend: Point,
}

/// `vertices` stand in for the mesh's own.
pub fn split(mesh: &Mesh, mut vertices: Vec<Point>, mut splits: Vec<Split>) -> Mesh {
    // The longest edges go first, which gives the best shapes.
    let length = |own: &Split| {
        mesh.vertices[own.edges[0][0] as usize].distance(mesh.vertices[own.edges[0][1] as usize])
    };
    splits.sort_by(|a, b| length(b).total_cmp(&length(a)));
    let (first_new, mut middles, mut straight) = (vertices.len(), HashMap::new(), Vec::new());
    for (index, own) in splits.iter().enumerate() {
        for &[a, b] in &own.edges {
            middles.entry([a.min(b), a.max(b)]).or_insert_with(|| {
                let (from, to) = (vertices[a as usize], vertices[b as usize]);
                straight.push((index, from + own.share * (to - from)));
                vertices.push(from + own.share * (to - from) + own.bend);
                vertices.len() as u32 - 1
            });
        }
    }
    let mut cut = Mesh::new(mesh.dim, vertices);
    for cell in 0..mesh.cell_count() {
        for part in parts(mesh.cell(cell), &middles) {
            cut.push_cell(Shape::simplex(mesh.dim), part.corners(), mesh.cell_labels[cell]);
        }
    }
    let of_facet = |facet: &Facet| {
        parts(facet.corners(), &middles)
            .into_iter()
            .map(|part| Facet { label: facet.label, ..part })
            .collect::<Vec<_>>()
    };
    *cut.facets_mut() = mesh.facets().iter().flat_map(of_facet).collect();
    cut.boundaries.clone_from(&mesh.boundaries);
    cut.regions.clone_from(&mesh.regions);
    straighten(&mut cut, first_new, &straight);
    cut
}

/// The parts of a cell or a facet.
fn parts(corners: &[u32], middles: &HashMap<[u32; 2], u32>) -> Vec<Facet> {
    let (mut waiting, mut parts) = (vec![Facet::new(corners, 0)], Vec::new());
    while let Some(own) = waiting.pop() {
        let middle = |&[a, b]: &[usize; 2]| {
            let ends = [own.vertices[a], own.vertices[b]];
            Some((*middles.get(&[ends[0].min(ends[1]), ends[0].max(ends[1])])?, [a, b]))
        };
        match simplex::edges(corners.len() - 1).iter().filter_map(middle).min() {
            None => parts.push(own),
            Some((middle, ends)) => waiting.extend(ends.map(|end| {
                let mut half = own;
                half.vertices[end] = middle;
                half
            })),
        }
    }
    parts
}

/// Puts new vertices back on their straight edges where they fold a cell, each with its twins.
/// `straight` has each one's split and that place.
fn straighten(mesh: &mut Mesh, first_new: usize, straight: &[(usize, Point)]) {
    loop {
        let folded =
            (0..mesh.cell_count()).filter(|&cell| simplex_volume(&mesh.cell_points(cell)) <= 0.0);
        let new = folded
            .flat_map(|cell| mesh.cell(cell))
            .filter_map(|&vertex| (vertex as usize).checked_sub(first_new));
        let splits: Vec<usize> = new
            .filter(|&own| mesh.vertices[first_new + own] != straight[own].1)
            .map(|own| straight[own].0)
            .collect();
        if splits.is_empty() {
            return;
        }
        for (vertex, (_, place)) in mesh.vertices[first_new..]
            .iter_mut()
            .zip(straight)
            .filter(|own| splits.contains(&own.1.0))
        {
            *vertex = *place;
        }
    }
}
