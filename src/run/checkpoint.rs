//! The mesh and the fields of an unfinished case's last step, exactly.
//!
//! Format 1 is [`Stored`] in postcard's encoding. In format 2 a [`StoredSmooth`] follows it if the
//! case has a goal. These types are this file's own, so that the rest of the program can change
//! without changing the format.

use std::io::{self, Write};

use bytemuck::{cast_slice, cast_vec};
use serde::{Deserialize, Serialize};

use crate::adapt::Step;
use crate::mesh::{CurvedMesh, Facet, Group, Mesh, Shape};
use crate::outputs::{BoundaryFace, Fields, Smooth};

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
/// A cell, its side, a boundary, a value and a flux.
type StoredFace = (u32, u8, u32, [f64; 3], [f64; 3]);

#[derive(Serialize, Deserialize)]
struct Stored {
    dim: u8,
    vertices: Vec<[f64; 3]>,
    /// The place of each cell's shape in [`SHAPES`], and its label.
    cells: Vec<(u8, u32)>,
    corners: Vec<u32>,
    facets: Vec<([u32; 4], u32)>,
    boundaries: Vec<StoredGroup>,
    regions: Vec<StoredGroup>,
    components: u8,
    values: Vec<f64>,
    gradients: Vec<[f64; 3]>,
    pressure: Vec<f64>,
    indicator: Vec<f64>,
    boundary: Vec<StoredFace>,
    boundary_names: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct StoredSmooth {
    nodes: Vec<[f64; 3]>,
    cells: Vec<[u32; 10]>,
    parents: Vec<u32>,
    values: Vec<[f64; 3]>,
    pressure: Vec<f64>,
}

pub fn write(Step { mesh, fields, estimate, .. }: &Step, out: &mut dyn Write) -> io::Result<()> {
    let groups = |groups: &[Group]| {
        groups
            .iter()
            .map(|group| (group.name.clone(), group.number, group.labels.clone()))
            .collect()
    };
    let code = |cell: usize| {
        SHAPES.iter().position(|&shape| shape == mesh.shape(cell)).unwrap_or_default() as u8
    };
    let stored = Stored {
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
        components: fields.components as u8,
        values: fields.values.clone(),
        gradients: cast_slice(&fields.gradients).to_vec(),
        pressure: fields.pressure.clone(),
        indicator: estimate.cells.values().to_vec(),
        boundary: fields
            .boundary
            .iter()
            .map(|face| (face.cell, face.side, face.boundary, face.value.into(), face.flux.into()))
            .collect(),
        boundary_names: fields.boundary_names.clone(),
    };
    out.write_all(&postcard::to_stdvec(&stored).map_err(io::Error::other)?)?;
    let Some(Smooth { mesh, values, pressure }) = &fields.smooth else { return Ok(()) };
    let stored = StoredSmooth {
        nodes: cast_slice(&mesh.nodes).to_vec(),
        cells: mesh.cells.clone(),
        parents: mesh.parents.clone(),
        values: cast_slice(values).to_vec(),
        pressure: pressure.clone(),
    };
    out.write_all(&postcard::to_stdvec(&stored).map_err(io::Error::other)?)
}

/// With each cell's error. The bytes must have passed their checksum.
pub fn read(bytes: &[u8]) -> Option<(Mesh, Fields, Vec<f64>)> {
    let (stored, rest): (Stored, _) = postcard::take_from_bytes(bytes).ok()?;
    let smooth = (!rest.is_empty()).then(|| postcard::from_bytes(rest)).transpose().ok()?;
    let smooth = smooth.map(|StoredSmooth { nodes, cells, parents, values, pressure }| Smooth {
        mesh: CurvedMesh { dim: stored.dim.into(), nodes: cast_vec(nodes), cells, parents },
        values: cast_vec(values),
        pressure,
    });
    let groups = |groups: Vec<StoredGroup>| {
        groups.into_iter().map(|(name, number, labels)| Group { name, number, labels }).collect()
    };
    let (mut mesh, mut corners) =
        (Mesh::new(stored.dim.into(), cast_vec(stored.vertices)), &stored.corners[..]);
    for (code, label) in stored.cells {
        let shape = *SHAPES.get(usize::from(code))?;
        mesh.push_cell(shape, corners.split_off(..shape.corners())?, label);
    }
    *mesh.facets_mut() =
        stored.facets.into_iter().map(|(vertices, label)| Facet { vertices, label }).collect();
    (mesh.boundaries, mesh.regions) = (groups(stored.boundaries), groups(stored.regions));
    let fields = Fields {
        components: stored.components.into(),
        values: stored.values,
        gradients: cast_vec(stored.gradients),
        pressure: stored.pressure,

        boundary: stored
            .boundary
            .into_iter()
            .map(|(cell, side, boundary, value, flux)| BoundaryFace {
                cell,
                side,
                boundary,
                value: value.into(),
                flux: flux.into(),
            })
            .collect(),
        boundary_names: stored.boundary_names,
        smooth,
    };
    Some((mesh, fields, stored.indicator))
}
