//! A quadratic field on its own, for files and pictures.

use crate::linalg::dense::inner;
use crate::mesh::lagrange::{self, Barycentric};
use crate::mesh::{CurvedMesh, Mesh, Point};
use crate::quadratic::{Field, Space};

#[derive(Clone, Debug, PartialEq)]
pub struct Smooth {
    pub mesh: CurvedMesh,
    /// At each node.
    pub values: Vec<Point>,
    /// At each node; empty for Poisson.
    pub pressure: Vec<f64>,
}

impl Smooth {
    /// With the field's background.
    pub fn new(space: &Space, field: &Field) -> Self {
        let mesh = space.mesh;
        let (mut values, mut pressure) = (field.values.clone(), vec![f64::NAN; mesh.nodes.len()]);
        for cell in 0..mesh.cells.len() {
            for (local, &node) in mesh.cell(cell).iter().enumerate() {
                if pressure[node as usize].is_nan() {
                    (values[node as usize], pressure[node as usize]) =
                        field.whole_at(space, cell, lagrange::node(mesh.dim, local));
                }
            }
        }
        Self {
            mesh: mesh.clone(),
            values,
            pressure: if space.is_flow() { pressure } else { Vec::new() },
        }
    }

    /// The node at each vertex of the original mesh.
    pub fn nodes_at_vertices(&self, original: &Mesh) -> Vec<usize> {
        let mut nodes = vec![0; original.vertices.len()];
        for (own, &parent) in self.mesh.cells.iter().zip(&self.mesh.parents) {
            for (&vertex, &node) in original
                .cell(parent as usize)
                .iter()
                .flat_map(|vertex| own[..=self.mesh.dim].iter().map(move |node| (vertex, node)))
            {
                if original.vertices[vertex as usize] == self.mesh.nodes[node as usize] {
                    nodes[vertex as usize] = node as usize;
                }
            }
        }
        nodes
    }

    /// The value and the pressure in one of its own cells.
    pub fn in_cell(&self, cell: usize, at: Barycentric) -> (Point, f64) {
        self.on_cell(cell)(at)
    }

    /// The same for many points.
    #[inline]
    pub fn on_cell(&self, cell: usize) -> impl Fn(Barycentric) -> (Point, f64) {
        let (dim, values) = (self.mesh.dim, self.mesh.restrict(&self.values, cell));
        let pressures = self.mesh.cells[cell]
            .map(|node| self.pressure.get(node as usize).copied().unwrap_or(0.0));
        move |at| (values.at(at), inner(&pressures, &lagrange::functions(dim, at)))
    }

    /// The same at a point of a cell of the original mesh, as if its edges were straight.
    pub fn at(&self, parent: usize, point: Point) -> (Point, f64) {
        let place = |cell: usize| {
            let straight =
                lagrange::Quadratic { bulges: [Point::ZERO; 6], ..self.mesh.geometry(cell) };
            let gradients = straight.map(lagrange::centre(self.mesh.dim)).gradients;
            (
                cell,
                std::array::from_fn(|i| {
                    f64::from(i == 0) + gradients[i].dot(point - straight.corners[0])
                }),
            )
        };
        let depth = |place: &(usize, Barycentric)| place.1.into_iter().fold(0.0, f64::min);
        let best =
            self.mesh.children(parent).map(place).max_by(|a, b| depth(a).total_cmp(&depth(b)));
        best.map_or((Point::ZERO, 0.0), |(cell, at)| self.in_cell(cell, at))
    }
}
