//! Splitting cells of any shape into simplices that conform.

use super::measure::simplex_volume;
use super::point::mean;
use super::{Facet, Mesh, Shape};

/// A simplex is thin if it has less than this share of the mean volume of its cell's simplices.
const THIN: f64 = 0.2;

/// A face is warped if its diagonals pass each other by this share of its size. That is above the
/// rounding of single precision.
const WARPED: f64 = 1e-5;

/// A face as triangles or a segment. A quadrilateral is cut through its lowest vertex.
fn face_simplices(corners: &[u32]) -> Vec<Vec<u32>> {
    let Some(lowest) =
        (0..corners.len()).min_by_key(|&i| corners[i]).filter(|_| corners.len() == 4)
    else {
        return vec![corners.to_vec()];
    };
    [[0, 1, 2], [0, 2, 3]]
        .map(|triangle| triangle.map(|i| corners[(lowest + i) % 4]).to_vec())
        .into()
}

impl Mesh {
    pub fn has_warped_faces(&self) -> bool {
        let is_warped = |side: Facet| match self.points(side.corners())[..] {
            [a, b, c, d] => {
                let normal = (c - a).cross(d - b);
                (b - a).dot(normal).abs() > WARPED * normal.length().powf(1.5)
            }
            _ => false,
        };
        let sides = |cell: usize| {
            (0..self.shape(cell).sides().len()).map(move |side| self.side(cell, side))
        };
        self.dim == 3
            && !self.is_simplicial()
            && (0..self.cell_count()).flat_map(sides).any(is_warped)
    }

    /// The mesh in simplices, and the cell that each lies in. Vertices keep their numbers.
    ///
    /// A cell is split from its lowest vertex, which agrees with how its faces are cut. Where that
    /// would give a thin or an inverted simplex, it is split from a new vertex in its middle.
    pub fn simplices(&self) -> (Mesh, Vec<u32>) {
        self.simplices_with(|_| false)
    }

    /// The same, with a new vertex in the middle of each cell that is picked.
    pub fn simplices_with(&self, is_picked: impl Fn(usize) -> bool) -> (Mesh, Vec<u32>) {
        let (mut split, mut parents) = (Mesh::new(self.dim, self.vertices.clone()), Vec::new());
        for cell in 0..self.cell_count() {
            let (shape, label) = (Shape::simplex(self.dim), self.cell_labels[cell]);
            if self.shape(cell).is_simplex() && !is_picked(cell) {
                split.push_cell(shape, self.cell(cell), label);
            } else {
                let mut parts =
                    self.joined(cell, self.cell(cell).iter().copied().min().unwrap_or(0));
                let least = THIN * self.measure(cell).volume / parts.len() as f64;
                if is_picked(cell)
                    || parts.iter().any(|part| simplex_volume(&self.points(part)) < least)
                {
                    parts = self.joined(cell, split.vertices.len() as u32);
                    split.vertices.push(mean(&self.cell_points(cell)));
                }
                parts.iter().for_each(|part| split.push_cell(shape, part, label));
            }
            parents.resize(split.cell_count(), cell as u32);
        }
        for facet in self.facets() {
            let parts = face_simplices(facet.corners());
            split.facets_mut().extend(parts.iter().map(|part| Facet::new(part, facet.label)));
        }
        split.boundaries.clone_from(&self.boundaries);
        split.regions.clone_from(&self.regions);
        split.cuts.clone_from(&self.cuts);
        (split, parents)
    }

    /// The simplices that join a vertex to each side of a cell that it is not on.
    fn joined(&self, cell: usize, apex: u32) -> Vec<Vec<u32>> {
        let sides = (0..self.shape(cell).sides().len()).map(|side| self.side(cell, side));
        let bases = sides
            .filter(|side| !side.corners().contains(&apex))
            .flat_map(|side| face_simplices(side.corners()));
        bases.map(|base| [&[apex], &base[..]].concat()).collect()
    }
}
