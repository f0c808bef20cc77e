//! The nodes of continuous Lagrange elements on a mesh of simplices.

use rayon::prelude::*;

use super::simplex::Barycentric;
use super::{Lagrange, NONE};

#[derive(Clone, Debug, PartialEq)]
pub struct Numbering {
    pub basis: &'static Lagrange,
    pub count: usize,
    /// The nodes of each cell in turn.
    pub of_cells: Vec<u32>,
}

impl Numbering {
    /// `corners` gives the vertices of a cell, of which all lie below `vertices`. Linear elements keep
    /// those numbers. The nodes of any others are numbered as a walk through the cells first meets them.
    pub fn new<'a>(
        basis: &'static Lagrange,
        cells: usize,
        vertices: usize,
        corners: impl Fn(usize) -> &'a [u32],
    ) -> Self {
        if basis.degree == 1 {
            let of_cells = (0..cells).flat_map(corners).copied().collect();
            return Self { basis, count: vertices, of_cells };
        }
        // A node is known by the vertices that it lies between, each as often as its weight. It is
        // listed at the lowest of them, under the others.
        let repeated = |weights: &[u8; 4]| -> Vec<usize> {
            (0..4).flat_map(|corner| std::iter::repeat_n(corner, weights[corner].into())).collect()
        };
        let between: Vec<Vec<usize>> = basis.nodes.iter().map(repeated).collect();
        let mut known: Vec<Vec<([u32; 4], u32)>> = vec![Vec::new(); vertices];
        let (mut of_cells, mut count) = (Vec::with_capacity(cells * basis.count()), 0);
        for corners in (0..cells).map(corners) {
            for between in &between {
                let mut key = [NONE; 5];
                key.iter_mut().zip(between).for_each(|(vertex, &corner)| *vertex = corners[corner]);
                key[..between.len()].sort_unstable();
                let [lowest, others @ ..] = key;
                let known = &mut known[lowest as usize];
                let found = known.iter().rev().find(|entry| entry.0 == others).map(|entry| entry.1);
                of_cells.push(found.unwrap_or_else(|| {
                    known.push((others, count));
                    count += 1;
                    count - 1
                }));
            }
        }
        Self { basis, count: count as usize, of_cells }
    }

    pub fn cell_count(&self) -> usize {
        self.of_cells.len() / self.basis.count()
    }

    #[inline(always)]
    pub fn cell(&self, cell: usize) -> &[u32] {
        &self.of_cells[cell * self.basis.count()..][..self.basis.count()]
    }

    /// The values at a cell's nodes, of a field with one at each node.
    #[inline]
    pub fn gather<T: Copy>(&self, values: &[T], cell: usize) -> Vec<T> {
        self.cell(cell).iter().map(|&node| values[node as usize]).collect()
    }

    /// The same field at a place of a cell.
    #[inline]
    pub fn interpolate<T>(&self, values: &[T], cell: usize, at: Barycentric) -> T
    where
        T: Copy + std::iter::Sum + std::ops::Mul<f64, Output = T>,
    {
        let terms = self.cell(cell).iter().zip(self.basis.values(at));
        terms.map(|(&node, function)| values[node as usize] * function).sum()
    }

    /// A value for each node, from the first cell that has the node and its local number there.
    pub fn sample<T: Send>(&self, value: impl Fn(usize, usize) -> T + Sync) -> Vec<T> {
        let (mut firsts, size) = (vec![0; self.count], self.basis.count());
        for (slot, &node) in self.of_cells.iter().enumerate().rev() {
            firsts[node as usize] = slot;
        }
        firsts
            .into_par_iter()
            .with_min_len(256)
            .map(|slot| value(slot / size, slot % size))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use crate::mesh::CurvedMesh;
    use crate::testing::{any_box_mesh, seeded};

    proptest! {
        #![proptest_config(seeded(20))]

        #[test]
        fn cells_share_a_node_exactly_if_it_lies_at_one_place(mesh in any_box_mesh(), degree in 2..=4usize) {
            let (simplices, parents) = mesh.simplices();
            let curved = CurvedMesh::new(&simplices, parents);
            let nodes = curved.numbering(degree);
            let positions = curved.positions(&nodes);
            for cell in 0..nodes.cell_count() {
                for (local, &node) in nodes.cell(cell).iter().enumerate() {
                    let place = curved.geometry(cell).at(nodes.basis.place(local));
                    prop_assert!(place.distance(positions[node as usize]) < 1e-12);
                }
            }
            let rounded = positions.iter().map(|point| (point * 1e9 + 0.123).to_array().map(|x| x as i64));
            prop_assert_eq!(rounded.collect::<std::collections::HashSet<_>>().len(), nodes.count);
        }
    }
}
