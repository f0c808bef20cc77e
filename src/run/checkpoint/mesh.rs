//! A mesh as every format's checkpoint has it.

use bytemuck::{cast_slice, cast_vec};
use serde::{Deserialize, Serialize};

use crate::mesh::{Facet, Group, Mesh, Shape};

const SHAPES: [Shape; 6] = [
    Shape::Triangle,
    Shape::Quadrilateral,
    Shape::Tetrahedron,
    Shape::Hexahedron,
    Shape::Prism,
    Shape::Pyramid,
];

/// A name, a number and labels.
type StoredGroup = (Option<String>, i32, Vec<u32>);

#[derive(Serialize, Deserialize)]
pub struct StoredMesh {
    dim: u8,
    vertices: Vec<[f64; 3]>,
    /// The place of each cell's shape in [`SHAPES`], and its label.
    cells: Vec<(u8, u32)>,
    corners: Vec<u32>,
    facets: Vec<([u32; 4], u32)>,
    boundaries: Vec<StoredGroup>,
    regions: Vec<StoredGroup>,
}

impl StoredMesh {
    pub fn new(mesh: &Mesh) -> Self {
        let groups = |groups: &[Group]| {
            groups
                .iter()
                .map(|group| (group.name.clone(), group.number, group.labels.clone()))
                .collect()
        };
        let code = |cell: usize| {
            SHAPES.iter().position(|&shape| shape == mesh.shape(cell)).unwrap_or_default() as u8
        };
        Self {
            dim: mesh.dim as u8,
            vertices: cast_slice(&mesh.vertices).to_vec(),
            cells: mesh
                .cell_labels
                .iter()
                .enumerate()
                .map(|(cell, &label)| (code(cell), label))
                .collect(),
            corners: (0..mesh.cell_count()).flat_map(|cell| mesh.cell(cell)).copied().collect(),
            facets: mesh.facets().iter().map(|facet| (facet.vertices, facet.label)).collect(),
            boundaries: groups(&mesh.boundaries),
            regions: groups(&mesh.regions),
        }
    }

    pub fn into_mesh(self) -> Option<Mesh> {
        let groups = |groups: Vec<StoredGroup>| {
            groups
                .into_iter()
                .map(|(name, number, labels)| Group { name, number, labels })
                .collect()
        };
        let (mut mesh, mut corners) =
            (Mesh::new(self.dim.into(), cast_vec(self.vertices)), &self.corners[..]);
        for (code, label) in self.cells {
            let shape = *SHAPES.get(usize::from(code))?;
            mesh.push_cell(shape, corners.split_off(..shape.corners())?, label);
        }
        *mesh.facets_mut() =
            self.facets.into_iter().map(|(vertices, label)| Facet { vertices, label }).collect();
        (mesh.boundaries, mesh.regions) = (groups(self.boundaries), groups(self.regions));
        Some(mesh)
    }
}
