//! The faces that lie on the geometry: on a boundary, or on an interface.

use std::collections::HashMap;

use crate::error::Result;
use crate::mesh::{CurvedMesh, Mesh, Point, simplex};

/// A face with a label.
pub struct Labelled {
    pub face: usize,
    pub cell: usize,
    pub side: usize,
    pub label: u32,
    /// The unit normal of the straight face.
    pub normal: Point,
    pub area: f64,
}

pub fn labelled(mesh: &Mesh) -> Result<Vec<Labelled>> {
    let labels: HashMap<_, _> =
        mesh.facets().iter().map(|facet| (facet.key(), facet.label)).collect();
    let mut is_used = vec![false; mesh.vertices.len()];
    mesh.facets()
        .iter()
        .flat_map(|facet| facet.corners())
        .for_each(|&vertex| is_used[vertex as usize] = true);
    let faces = mesh.faces()?;
    let of_face = |face: usize| {
        let (cell, side) = faces.owner(face);
        let facet = Some(mesh.side(cell, side))
            .filter(|facet| facet.corners().iter().all(|&vertex| is_used[vertex as usize]))?;
        Some(Labelled::new(mesh, face, (cell, side), *labels.get(&facet.key())?))
    };
    Ok((0..faces.count()).filter_map(of_face).collect())
}

impl Labelled {
    pub fn new(mesh: &Mesh, face: usize, (cell, side): (usize, usize), label: u32) -> Self {
        let measure = mesh.measure_side(cell, side);
        Self { face, cell, side, label, normal: measure.normal.normalize(), area: measure.area() }
    }

    /// Its edges: the cell's corners at their ends, the node in their middle, and their length.
    pub fn edges<'a>(
        &self,
        mesh: &'a CurvedMesh,
    ) -> impl Iterator<Item = ([usize; 2], u32, f64)> + use<'a> {
        let (dim, nodes, side) = (mesh.dim, mesh.cell(self.cell), self.side);
        let edges = simplex::edges(dim).iter().zip(&nodes[dim + 1..]);
        edges.filter(move |(ends, _)| !ends.contains(&side)).map(move |(&ends, &middle)| {
            let [a, b] = ends.map(|end| mesh.nodes[nodes[end] as usize]);
            (ends, middle, a.distance(b))
        })
    }
}
