//! A mesh of simplices with a node in the middle of each edge, so that edges can be curved.

use super::lagrange::{self, MAX_NODES, Nodal, Quadratic};
use super::{Mesh, NONE, Point};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct CurvedMesh {
    pub dim: usize,
    /// Corners and middles alike, as a walk through the cells first meets them.
    pub nodes: Vec<Point>,
    /// The nodes of each cell, padded with [`NONE`].
    pub cells: Vec<Nodal<u32>>,
    /// In ascending order, the cell of the original mesh that each lies in.
    pub parents: Vec<u32>,
}

impl CurvedMesh {
    /// With straight edges.
    pub fn new(simplices: &Mesh, parents: Vec<u32>) -> Self {
        let (dim, vertices) = (simplices.dim, &simplices.vertices);
        let mut nodes = Vec::new();
        // At each vertex, the nodes between it and the vertices from it on, itself among them.
        let mut known: Vec<Vec<(u32, u32)>> = vec![Vec::new(); vertices.len()];
        let mut between = |a: u32, b: u32| {
            let known = &mut known[a.min(b) as usize];
            known.iter().find(|entry| entry.0 == a.max(b)).map(|entry| entry.1).unwrap_or_else(
                || {
                    known.push((a.max(b), nodes.len() as u32));
                    nodes.push(0.5 * (vertices[a as usize] + vertices[b as usize]));
                    nodes.len() as u32 - 1
                },
            )
        };
        let cell = |cell: usize| {
            let (corners, mut own) = (simplices.cell(cell), [NONE; MAX_NODES]);

            own.iter_mut()
                .zip(lagrange::node_ends(dim))
                .for_each(|(node, [a, b])| *node = between(corners[a], corners[b]));
            own
        };
        let cells = (0..simplices.cell_count()).map(cell).collect();
        Self { dim, nodes, cells, parents }
    }

    #[inline]
    pub fn cell(&self, cell: usize) -> &[u32] {
        &self.cells[cell][..lagrange::node_count(self.dim)]
    }

    /// The part on one cell of a field with a value at each node.
    #[inline(always)]
    pub fn restrict(&self, values: &[Point], cell: usize) -> Quadratic {
        let nodes = &self.cells[cell];
        Quadratic::through(self.dim, |node| values[nodes[node] as usize])
    }

    /// The positions in a cell.
    #[inline]
    pub fn geometry(&self, cell: usize) -> Quadratic {
        self.restrict(&self.nodes, cell)
    }

    /// The cells that lie in one of the original mesh.
    pub fn children(&self, parent: usize) -> std::ops::Range<usize> {
        let first =
            |parent: usize| self.parents.partition_point(|&other| (other as usize) < parent);
        first(parent)..first(parent + 1)
    }
}
