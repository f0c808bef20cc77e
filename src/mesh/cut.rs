//! Cutting a mesh open along inner surfaces, so that each of their sides is a boundary.

use std::collections::{BTreeSet, HashMap};

use super::{Facet, Mesh, NONE, Partition};
use crate::error::Result;

impl Mesh {
    /// The labels that have a facet inside the domain.
    pub fn inner_labels(&self) -> Result<BTreeSet<u32>> {
        let mut counts: HashMap<u32, i64> = HashMap::new();
        self.facets.iter().for_each(|facet| *counts.entry(facet.label).or_default() += 1);
        self.faces()?.boundary.iter().for_each(|wall| *counts.entry(wall.1).or_default() -= 1);
        Ok(counts.into_iter().filter(|count| count.1 > 0).map(|count| count.0).collect())
    }

    /// Cells keep their numbers and their sides. A vertex is doubled unless cells meet round it,
    /// as at the tip of a crack.
    pub fn cut_open(&self, labels: BTreeSet<u32>) -> Result<Mesh> {
        let known: HashMap<_, _> =
            self.facets.iter().map(|facet| (facet.key(), facet.label)).collect();
        let label = |cell: usize, side: usize| known.get(&self.side(cell, side).key()).copied();
        let is_cut = |label: &u32| labels.contains(label);
        let mut is_on_cut = vec![false; self.vertices.len()];
        for facet in self.facets.iter().filter(|facet| is_cut(&facet.label)) {
            facet.corners().iter().for_each(|&vertex| is_on_cut[vertex as usize] = true);
        }
        // The corners of cells that stay one vertex.
        let (faces, mut corners) = (self.faces()?, Partition::new(self.corners.len()));
        let corner = |cell: usize, vertex: u32| {
            self.starts[cell] as usize
                + self.cell(cell).iter().position(|&own| own == vertex).unwrap_or(0)
        };
        for face in (0..faces.count()).filter(|&face| faces.cells[face][1] != NONE) {
            let ((first, side), second) = (faces.owner(face), faces.cells[face][1] as usize);
            for &vertex in self.side(first, side).corners() {
                if is_on_cut[vertex as usize] && !label(first, side).as_ref().is_some_and(is_cut) {
                    corners.join(corner(first, vertex), corner(second, vertex));
                }
            }
        }
        let (mut cut, mut copies, mut is_taken) =
            (self.clone(), HashMap::new(), vec![false; self.vertices.len()]);
        for (vertex, together) in cut.corners.iter_mut().zip(corners.numbers().0) {
            let old = *vertex as usize;
            if is_on_cut[old] {
                *vertex = *copies.entry(together).or_insert_with(|| {
                    if !std::mem::replace(&mut is_taken[old], true) {
                        return old as u32;
                    }
                    cut.vertices.push(self.vertices[old]);
                    cut.vertices.len() as u32 - 1
                });
            }
        }
        let is_near = |vertices: &[u32]| vertices.iter().any(|&vertex| is_on_cut[vertex as usize]);
        let mut facets: Vec<Facet> =
            self.facets.iter().filter(|facet| !is_near(facet.corners())).copied().collect();
        for cell in (0..self.cell_count()).filter(|&cell| is_near(self.cell(cell))) {
            for (side, &face) in faces.of_cell(cell).iter().enumerate() {
                let is_first = faces.owner(face as usize).0 == cell;
                let own = label(cell, side).filter(|label| {
                    is_near(self.side(cell, side).corners()) && (is_first || is_cut(label))
                });
                facets.extend(own.map(|label| Facet { label, ..cut.side(cell, side) }));
            }
        }
        (*cut.facets_mut(), cut.cuts) = (facets, labels);
        Ok(cut)
    }
}
