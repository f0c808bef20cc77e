//! Finite element fields on their own, for files, pictures and the next step.

use std::sync::Arc;

use rayon::prelude::*;

use crate::fem::{Earlier, Field, Snapshot, Space};
use crate::mesh::simplex::{self, Barycentric};
use crate::mesh::{CurvedMesh, Mesh, Numbering, Point};

/// A continuous field of any degree, by its values at the nodes.
#[derive(Clone, Debug, PartialEq)]
pub struct NodalField {
    /// As the field files have it.
    pub name: String,
    /// 1 for a scalar, which is the first component of each value, or 3.
    pub components: usize,
    pub nodes: Arc<Numbering>,
    pub values: Vec<Point>,
}

impl NodalField {
    pub const SCALAR: &str = "u";
    pub const VELOCITY: &str = "velocity";
    pub const PRESSURE: &str = "pressure";

    #[inline]
    pub fn at(&self, cell: usize, at: Barycentric) -> Point {
        self.nodes.interpolate(&self.values, cell, at)
    }

    /// Its values at the nodes of other elements on the same cells.
    pub fn sampled(&self, nodes: &Arc<Numbering>) -> Vec<Point> {
        if Arc::ptr_eq(nodes, &self.nodes) {
            return self.values.clone();
        }
        nodes.sample(|cell, local| self.at(cell, nodes.basis.place(local)))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct NodalFields {
    pub mesh: CurvedMesh,
    /// The solution, and then the pressure if there is one.
    pub fields: Vec<NodalField>,
    /// Each flow that was solved for, adjoints too, on the nodes of the solution.
    pub snapshots: Vec<Snapshot>,
}

impl NodalFields {
    /// With the field's background.
    pub fn new(space: &Space, field: &Field, snapshots: Vec<Snapshot>) -> Self {
        let level = |cell: usize, position: Point| {
            field.loads.with_background(space, cell, position, Default::default())
        };
        let mut values = field.values.clone();
        if space.pressure_nodes.is_none() {
            let levels = space.nodes.sample(|cell, _| level(cell, Point::ZERO).0);
            values.iter_mut().zip(levels).for_each(|(value, level)| *value += level);
        }
        let (name, components) = match space.domain.is_flow() {
            true => (NodalField::VELOCITY, 3),
            false => (NodalField::SCALAR, 1),
        };
        let solution =
            NodalField { name: name.to_owned(), components, nodes: space.nodes.clone(), values };
        let pressure = space.pressure_nodes.as_ref().map(|own| {
            // On a curved cell, a hydrostatic pressure has the geometry's degree.
            let nodes = if own.basis.degree < CurvedMesh::DEGREE { &space.nodes } else { own };
            let positions = space.mesh.positions(nodes);
            let values = nodes.sample(|cell, local| {
                let known = level(cell, positions[nodes.cell(cell)[local] as usize]).1;
                (own.interpolate(&field.pressure, cell, nodes.basis.place(local)) + known)
                    * Point::X
            });
            NodalField {
                name: NodalField::PRESSURE.to_owned(),
                components: 1,
                nodes: nodes.clone(),
                values,
            }
        });
        Self {
            mesh: space.mesh.clone(),
            fields: [solution].into_iter().chain(pressure).collect(),
            snapshots,
        }
    }

    /// Its flows, for the next step to start from. `whole` is the mesh that its own was split from.
    pub fn as_earlier<'a>(&'a self, whole: &'a Mesh) -> Option<Earlier<'a>> {
        let (nodes, snapshots) = (&self.fields.first()?.nodes, &self.snapshots[..]);
        (!snapshots.is_empty()).then_some(Earlier { whole, mesh: &self.mesh, nodes, snapshots })
    }

    /// Its value and its pressure at each node of a space.
    pub fn at_nodes_of(&self, whole: &Mesh, space: &Space) -> Vec<(Point, f64)> {
        let earlier = Earlier { whole, mesh: &self.mesh, nodes: &self.mesh.cells, snapshots: &[] };
        earlier.places(space).into_par_iter().map(|(cell, at)| self.in_cell(cell, at)).collect()
    }

    /// The nodes of the field with the highest degree.
    pub fn finest_nodes(&self) -> &Arc<Numbering> {
        let all = self.fields.iter().map(|field| &field.nodes).chain([&self.mesh.cells]);
        all.max_by_key(|nodes| nodes.basis.degree).unwrap_or(&self.mesh.cells)
    }

    /// The mesh's node at each vertex of the original mesh.
    pub fn nodes_at_vertices(&self, original: &Mesh) -> Vec<usize> {
        let mut nodes = vec![0; original.vertices.len()];
        for (cell, &parent) in self.mesh.parents.iter().enumerate() {
            for &vertex in original.cell(parent as usize) {
                let is_there = |&&node: &&u32| {
                    self.mesh.nodes[node as usize] == original.vertices[vertex as usize]
                };
                if let Some(&node) = self.mesh.cell(cell)[..=self.mesh.dim].iter().find(is_there) {
                    nodes[vertex as usize] = node as usize;
                }
            }
        }
        nodes
    }

    /// The value and the pressure in one of its own cells.
    pub fn in_cell(&self, cell: usize, at: Barycentric) -> (Point, f64) {
        let of =
            |index: usize| self.fields.get(index).map_or(Point::ZERO, |field| field.at(cell, at));
        (of(0), of(1).x)
    }

    /// The same at a point of a cell of the original mesh, as if its edges were straight.
    pub fn at(&self, parent: usize, point: Point) -> (Point, f64) {
        let place = |cell: usize| {
            let straight = self.mesh.geometry(cell).straightened();
            let (gradients, arm) = (
                straight.map(simplex::centre(self.mesh.dim)).gradients,
                point - straight.corners[0],
            );
            (cell, std::array::from_fn(|i| f64::from(i == 0) + gradients[i].dot(arm)))
        };
        let depth = |place: &(usize, Barycentric)| place.1.into_iter().fold(0.0, f64::min);
        let best =
            self.mesh.children(parent).map(place).max_by(|a, b| depth(a).total_cmp(&depth(b)));
        best.map_or((Point::ZERO, 0.0), |(cell, at)| self.in_cell(cell, at))
    }
}
