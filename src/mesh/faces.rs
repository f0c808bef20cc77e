//! Which cells meet at which face.

use std::collections::{HashMap, HashSet};

use rayon::prelude::*;

use super::point::{mean, show};
use super::{Facet, Mesh, NONE, Partition};
use crate::error::{Error, Result};

/// The faces of a mesh, numbered as a walk through the cells first meets them.
#[derive(Debug)]
pub struct Faces {
    /// The cell that the face's normal leaves, and the one it enters or [`NONE`].
    pub cells: Vec<[u32; 2]>,
    /// Which side of its first cell each face is.
    pub sides: Vec<u8>,
    /// The faces on the boundary in ascending order, each with its label or [`NONE`].
    pub boundary: Vec<(u32, u32)>,
    starts: Vec<u32>,
    of_cells: Vec<u32>,
}

impl Faces {
    /// How many sides of a cell lie on the boundary.
    pub fn outer_sides(&self, cell: usize) -> usize {
        self.of_cell(cell).iter().filter(|&&face| self.cells[face as usize][1] == NONE).count()
    }

    /// Fails where more than two cells share a face.
    pub(super) fn find(mesh: &Mesh) -> Result<Self> {
        let mut starts = Vec::with_capacity(mesh.cell_count() + 1);
        starts.push(0);
        for cell in 0..mesh.cell_count() {
            starts.push(starts[cell] + mesh.shape(cell).sides().len() as u32);
        }
        let mut of_cells = vec![NONE; starts[mesh.cell_count()] as usize];
        let labels: HashMap<_, _> = mesh.facets.iter().map(|f| (f.key(), f.label)).collect();
        let is_cut = |side: u32| {
            let key = || mesh.side(side as usize / 8, side as usize % 8).key();
            !mesh.cuts.is_empty()
                && labels.get(&key()).is_some_and(|label| mesh.cuts.contains(label))
        };
        // Each entry first holds the side across from it, and then its face.
        for (first, second) in
            matching_sides(mesh)?.into_iter().flatten().filter(|pair| !is_cut(pair.0))
        {
            of_cells[(starts[first as usize / 8] + first % 8) as usize] = second;
        }
        let (mut cells, mut sides, mut boundary) = (Vec::new(), Vec::new(), Vec::new());
        let mut numbered = vec![false; of_cells.len()];
        for cell in 0..mesh.cell_count() {
            for (side, slot) in (starts[cell] as usize..starts[cell + 1] as usize).enumerate() {
                if numbered[slot] {
                    continue;
                }
                let face = cells.len() as u32;
                let across = std::mem::replace(&mut of_cells[slot], face);
                sides.push(side as u8);
                if across == NONE {
                    cells.push([cell as u32, NONE]);
                    let label = labels.get(&mesh.side(cell, side).key());
                    boundary.push((face, label.copied().unwrap_or(NONE)));
                } else {
                    cells.push([cell as u32, across / 8]);
                    let other = (starts[across as usize / 8] + across % 8) as usize;
                    (of_cells[other], numbered[other]) = (face, true);
                }
            }
        }
        Ok(Self { cells, sides, boundary, starts, of_cells })
    }

    pub fn count(&self) -> usize {
        self.cells.len()
    }

    /// The face at each side of a cell.
    #[inline]
    pub fn of_cell(&self, cell: usize) -> &[u32] {
        &self.of_cells[self.starts[cell] as usize..self.starts[cell + 1] as usize]
    }

    /// The connected part that each cell lies in, and how many there are. `links` are further pairs
    /// of cells that count as neighbours.
    pub fn parts(&self, links: &[[u32; 2]]) -> (Vec<u32>, usize) {
        let mut partition = Partition::new(self.starts.len() - 1);
        for &[a, b] in self.cells.iter().chain(links).filter(|cells| cells[1] != NONE) {
            partition.join(a as usize, b as usize);
        }
        partition.numbers()
    }

    /// A face's first cell, and which side of it the face is.
    #[inline]
    pub fn owner(&self, face: usize) -> (usize, usize) {
        (self.cells[face][0] as usize, self.sides[face] as usize)
    }
}

impl Mesh {
    /// The faces on the boundary or between two regions that have no label, with one that no facet has.
    pub fn unlabelled_surfaces(&self) -> Result<Vec<Facet>> {
        let (faces, known): (_, HashSet<_>) =
            (self.faces()?, self.facets.iter().map(Facet::key).collect());
        let label = self.facets.iter().map(|facet| facet.label + 1).max().unwrap_or(0);
        let parts = |&face: &usize| {
            let [first, second] = faces.cells[face].map(|cell| self.cell_labels.get(cell as usize));
            first != second
        };
        let sides = (0..faces.count()).filter(parts).map(|face| faces.owner(face));
        let facets = sides.map(|(cell, side)| Facet { label, ..self.side(cell, side) });
        Ok(facets.filter(|facet| !known.contains(&facet.key())).collect())
    }
}

/// Pairs of sides with the same vertices, each side as `8 · cell + side`, the lower first.
/// Sides are bucketed by their lowest vertex, so the cost is linear in the mesh.
fn matching_sides(mesh: &Mesh) -> Result<Vec<Vec<(u32, u32)>>> {
    let side_key = |side: u32| mesh.side(side as usize / 8, side as usize % 8).key();
    let each_side = |visit: &mut dyn FnMut(u32, usize)| {
        for cell in 0..mesh.cell_count() {
            let corners = mesh.cell(cell);
            for (side, which) in mesh.shape(cell).sides().iter().enumerate() {
                let lowest = which.iter().fold(NONE, |lowest, &corner| lowest.min(corners[corner]));
                visit((8 * cell + side) as u32, lowest as usize);
            }
        }
    };
    let mut starts = vec![0; mesh.vertices.len() + 1];
    each_side(&mut |_, vertex| starts[vertex + 1] += 1);
    for vertex in 0..mesh.vertices.len() {
        starts[vertex + 1] += starts[vertex];
    }
    let mut next = starts.clone();
    let mut buckets = vec![0; starts[mesh.vertices.len()]];
    each_side(&mut |side, vertex| {
        buckets[next[vertex]] = side;
        next[vertex] += 1;
    });
    const BATCH: usize = 1024;
    let batch = |batch: usize| {
        let (mut pairs, mut sorted) = (Vec::new(), Vec::new());
        for vertex in batch * BATCH..mesh.vertices.len().min((batch + 1) * BATCH) {
            sorted.clear();
            sorted.extend(buckets[starts[vertex]..starts[vertex + 1]].iter().map(|&side| {
                let [_, b, c, d] = side_key(side);
                [b, c, d, side].into_iter().fold(0, |packed, part| packed << 32 | u128::from(part))
            }));
            sorted.sort_unstable();
            for same in sorted.chunk_by(|a, b| a >> 32 == b >> 32) {
                match *same {
                    [_] => {}
                    [a, b] => pairs.push((a as u32, b as u32)),
                    _ => {
                        let face = Facet { vertices: side_key(same[0] as u32), label: NONE };
                        let place = show(mean(&mesh.points(face.corners())), mesh.dim);
                        return Err(Error::input(format!(
                            "{} cells share the face at {place}, so some of them overlap",
                            same.len()
                        )));
                    }
                }
            }
        }
        Ok(pairs)
    };
    let batches: Vec<_> =
        (0..mesh.vertices.len().div_ceil(BATCH)).into_par_iter().map(batch).collect();
    batches.into_iter().collect()
}
