//! Reading the checkpoints of formats 1 and 2.
//!
//! Format 1 is [`Stored`] in postcard's encoding. In format 2 a [`StoredQuadratic`] follows it if the
//! case has a goal.

use std::sync::Arc;

use bytemuck::cast_vec;
use serde::Deserialize;

use super::mesh::StoredMesh;
use crate::mesh::{CurvedMesh, Lagrange, Mesh, Numbering, Point};
use crate::outputs::{FaceMeans, Fields, NodalField, NodalFields};

/// A cell, its side, a boundary, a value and a flux.
type StoredFace = (u32, u8, u32, [f64; 3], [f64; 3]);

#[derive(Deserialize)]
struct Stored {
    mesh: StoredMesh,
    components: u8,
    values: Vec<f64>,
    gradients: Vec<[f64; 3]>,
    pressure: Vec<f64>,
    indicator: Vec<f64>,
    boundary: Vec<StoredFace>,
    boundary_names: Vec<String>,
}

#[derive(Deserialize)]
struct StoredQuadratic {
    nodes: Vec<[f64; 3]>,
    /// A triangle has the first six.
    cells: Vec<[u32; 10]>,
    parents: Vec<u32>,
    values: Vec<[f64; 3]>,
    pressure: Vec<f64>,
}

/// With each cell's error.
pub fn read(bytes: &[u8]) -> Option<(Mesh, Fields, Vec<f64>)> {
    let (stored, rest): (Stored, _) = postcard::take_from_bytes(bytes).ok()?;
    let quadratic: Option<StoredQuadratic> =
        (!rest.is_empty()).then(|| postcard::from_bytes(rest)).transpose().ok()?;
    let mesh = stored.mesh.into_mesh()?;
    let face = |(cell, side, boundary, value, flux): StoredFace| FaceMeans {
        cell,
        side,
        boundary,
        value: value.into(),
        flux: flux.into(),
    };
    let fields = Fields {
        components: stored.components.into(),
        values: stored.values,
        gradients: cast_vec(stored.gradients),
        pressure: stored.pressure,
        boundary: stored.boundary.into_iter().map(face).collect(),
        boundary_names: stored.boundary_names,
        nodal: quadratic.map(|own| own.into_fields(mesh.dim)),
    };
    Some((mesh, fields, stored.indicator))
}

impl StoredQuadratic {
    fn into_fields(self, dim: usize) -> NodalFields {
        let basis = Lagrange::of(dim, 2);
        let of_cells = self.cells.iter().flat_map(|cell| &cell[..basis.count()]).copied().collect();
        let nodes = Arc::new(Numbering { basis, count: self.nodes.len(), of_cells });
        let field = |name: &str, components: usize, values: Vec<Point>| NodalField {
            name: name.to_owned(),
            components,
            nodes: nodes.clone(),
            values,
        };
        let fields = match &self.pressure[..] {
            [] => vec![field(NodalField::SCALAR, 1, cast_vec(self.values))],
            pressure => vec![
                field(NodalField::VELOCITY, 3, cast_vec(self.values)),
                field(NodalField::PRESSURE, 1, pressure.iter().map(|p| p * Point::X).collect()),
            ],
        };
        let mesh =
            CurvedMesh { dim, nodes: cast_vec(self.nodes), cells: nodes, parents: self.parents };
        NodalFields { mesh, fields, snapshots: Vec::new() }
    }
}
