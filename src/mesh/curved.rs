//! A mesh of simplices with a node in the middle of each edge, so that edges can be curved.
//!
//! The geometry is quadratic whatever the degree of the fields on it.

use std::borrow::Cow;
use std::sync::Arc;

use super::simplex::CurvedCell;
use super::{Lagrange, Mesh, Numbering, Point};

#[derive(Clone, Debug, PartialEq)]
pub struct CurvedMesh {
    pub dim: usize,
    /// Where each node lies, corners and middles alike.
    pub nodes: Vec<Point>,
    pub cells: Arc<Numbering>,
    /// In ascending order, the cell of the original mesh that each lies in.
    pub parents: Vec<u32>,
}

impl CurvedMesh {
    pub const DEGREE: usize = 2;

    /// With straight edges.
    pub fn new(simplices: &Mesh, parents: Vec<u32>) -> Self {
        let (dim, vertices) = (simplices.dim, &simplices.vertices);
        let basis = Lagrange::of(dim, Self::DEGREE);
        let cells = Numbering::new(basis, simplices.cell_count(), vertices.len(), |cell| {
            simplices.cell(cell)
        });
        let nodes = cells.sample(|cell, local| {
            let corners = simplices.cell(cell).iter().zip(basis.place(local));
            corners.map(|(&vertex, weight)| weight * vertices[vertex as usize]).sum()
        });
        Self { dim, nodes, cells: Arc::new(cells), parents }
    }

    pub fn cell_count(&self) -> usize {
        self.parents.len()
    }

    /// A cell's nodes: its corners, and then the middles of its edges.
    #[inline]
    pub fn cell(&self, cell: usize) -> &[u32] {
        self.cells.cell(cell)
    }

    #[inline(always)]
    pub fn geometry(&self, cell: usize) -> CurvedCell {
        let nodes = self.cell(cell);
        CurvedCell::through(self.dim, |node| self.nodes[nodes[node] as usize])
    }

    /// The nodes of elements of degree two or more on these cells.
    pub fn numbering(&self, degree: usize) -> Arc<Numbering> {
        if degree == Self::DEGREE {
            return self.cells.clone();
        }
        let corners = |cell: usize| &self.cell(cell)[..=self.dim];
        let basis = Lagrange::of(self.dim, degree);
        Arc::new(Numbering::new(basis, self.cell_count(), self.nodes.len(), corners))
    }

    /// Where those nodes lie.
    pub fn positions(&self, nodes: &Arc<Numbering>) -> Cow<'_, [Point]> {
        if Arc::ptr_eq(nodes, &self.cells) {
            return Cow::Borrowed(&self.nodes);
        }
        let position = |cell: usize, local: usize| match local <= self.dim {
            true => self.nodes[self.cell(cell)[local] as usize],
            false => self.geometry(cell).at(nodes.basis.place(local)),
        };
        Cow::Owned(nodes.sample(position))
    }

    /// For each cell of the original mesh, the sum of the values of those that lie in it.
    pub fn sum_by_parent(&self, values: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.parents.last().map_or(0, |&last| last as usize + 1)];
        self.parents.iter().zip(values).for_each(|(&parent, value)| sums[parent as usize] += value);
        sums
    }

    /// The cells that lie in one of the original mesh.
    pub fn children(&self, parent: usize) -> std::ops::Range<usize> {
        let first =
            |parent: usize| self.parents.partition_point(|&other| (other as usize) < parent);
        first(parent)..first(parent + 1)
    }
}
