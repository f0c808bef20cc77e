//! Numbering along a space-filling curve, so that neighbours in space are neighbours in memory.

use rayon::prelude::*;

use super::point::mean;
use super::{Bounds, Mesh, NONE, Point};

/// Spreads 21 bits out to every third bit.
fn spread(bits: u64) -> u64 {
    let steps = [
        (32, 0x1f_0000_0000_ffff),
        (16, 0x1f_0000_ff00_00ff),
        (8, 0x100f_00f0_0f00_f00f),
        (4, 0x10c3_0c30_c30c_30c3),
        (2, 0x1249_2492_4924_9249),
    ];
    steps.into_iter().fold(bits, |x, (shift, mask)| (x | x << shift) & mask)
}

/// The items in Morton order of their middles, which lie within the bounds.
pub(super) fn curve_order(
    bounds: Bounds,
    items: usize,
    middle: impl Fn(usize) -> Point + Sync,
) -> Vec<u32> {
    let steps = f64::from((1 << 21) - 1) / bounds.longest_side();
    let key = |item: usize| {
        let middle = middle(item);
        let bits = |axis: usize| spread(((middle[axis] - bounds.min[axis]) * steps) as u64);
        (bits(0) | bits(1) << 1 | bits(2) << 2, item as u32)
    };
    let mut keyed: Vec<(u64, u32)> = (0..items).into_par_iter().map(key).collect();
    keyed.par_sort_unstable();
    keyed.into_iter().map(|(_, item)| item).collect()
}

impl Mesh {
    /// The same mesh with its cells along the curve, and its vertices as those first use them.
    /// Vertices that no cell uses are dropped, with the facets on them.
    pub fn renumbered(&self) -> Mesh {
        let mut mesh = Mesh::new(self.dim, Vec::with_capacity(self.vertices.len()));
        let mut numbers = vec![NONE; self.vertices.len()];
        let mut corners = Vec::new();
        for cell in
            curve_order(self.bounds(), self.cell_count(), |cell| mean(&self.cell_points(cell)))
        {
            let cell = cell as usize;
            corners.clear();
            for &vertex in self.cell(cell) {
                let number = &mut numbers[vertex as usize];
                if *number == NONE {
                    *number = mesh.vertices.len() as u32;
                    mesh.vertices.push(self.vertices[vertex as usize]);
                }
                corners.push(*number);
            }
            mesh.push_cell(self.shape(cell), &corners, self.cell_labels[cell]);
        }
        for facet in &self.facets {
            corners.clear();
            corners.extend(facet.corners().iter().map(|&v| numbers[v as usize]));
            if !corners.contains(&NONE) {
                mesh.facets.push(super::Facet::new(&corners, facet.label));
            }
        }
        mesh.boundaries.clone_from(&self.boundaries);
        mesh.regions.clone_from(&self.regions);
        mesh
    }
}
