//! Numbering along a space-filling curve, so that neighbours in space are neighbours in memory.

use rayon::prelude::*;

use super::point::mean;
use super::{Mesh, NONE, Point};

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

/// Morton's curve through a box.
pub(super) struct Curve {
    origin: Point,
    steps: f64,
}

impl Curve {
    const LAST: u64 = (1 << 21) - 1;

    /// The cells of a mesh with their places along its curve, in that order.
    pub fn through(mesh: &Mesh) -> (Self, Vec<(u64, u32)>) {
        let bounds = mesh.bounds();
        let curve = Self { origin: bounds.min, steps: Self::LAST as f64 / bounds.longest_side() };
        let placed = |cell: usize| (curve.place(mean(&mesh.cell_points(cell))), cell as u32);
        let mut cells: Vec<_> = (0..mesh.cell_count()).into_par_iter().map(placed).collect();
        cells.par_sort_unstable();
        (curve, cells)
    }

    pub fn place(&self, point: Point) -> u64 {
        let bits = |axis: usize| {
            spread((((point[axis] - self.origin[axis]) * self.steps) as u64).min(Self::LAST))
        };
        bits(0) | bits(1) << 1 | bits(2) << 2
    }
}

impl Mesh {
    /// The same mesh with its cells along the curve, and its vertices as those first use them.
    /// Vertices that no cell uses are dropped, with the facets on them.
    pub fn renumbered(&self) -> Mesh {
        self.renumbered_with_origins().0
    }

    /// Also gives the old number of each cell.
    pub fn renumbered_with_origins(&self) -> (Mesh, Vec<u32>) {
        let origins: Vec<u32> = Curve::through(self).1.into_iter().map(|(_, cell)| cell).collect();
        let mut mesh = Mesh::new(self.dim, Vec::with_capacity(self.vertices.len()));
        let mut numbers = vec![NONE; self.vertices.len()];
        let mut corners = Vec::new();
        for &cell in &origins {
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
        (mesh, origins)
    }
}

impl Mesh {
    /// With its vertices in the order of their places along a direction. Faces that are
    /// translates of each other are then split into triangles alike.
    pub fn ordered_in_space(mut self) -> Mesh {
        // No edge of a made object is at right angles to this.
        let along = |vertex: &u32| {
            self.vertices[*vertex as usize].dot(Point::new(0.617_283_9, 0.523_606_7, 0.587_131_7))
        };
        let mut order: Vec<u32> = (0..self.vertices.len() as u32).collect();
        order.sort_by(|a, b| along(a).total_cmp(&along(b)));
        let mut numbers = vec![NONE; order.len()];
        order.iter().zip(0..).for_each(|(&old, new)| numbers[old as usize] = new);
        self.vertices = order.iter().map(|&old| self.vertices[old as usize]).collect();
        let renumber =
            |vertex: &mut u32| *vertex = numbers.get(*vertex as usize).copied().unwrap_or(NONE);
        self.corners.iter_mut().for_each(renumber);
        self.facets_mut().iter_mut().flat_map(|facet| &mut facet.vertices).for_each(renumber);
        self
    }
}
