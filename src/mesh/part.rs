//! Some cells of a mesh, as a mesh of their own.

use std::collections::HashSet;

use super::{Facet, Group, Mesh, NONE};

impl Mesh {
    /// In ascending order, the cells of the regions with these names, or all without names. Fails with a name that no region has.
    pub fn cells_in<'a>(&self, regions: &'a [String]) -> Result<Vec<u32>, &'a str> {
        let labels =
            regions.iter().map(|name| Group::labels_of(&self.regions, name).ok_or(name.as_str()));
        let labels = labels.collect::<Result<Vec<_>, _>>()?.concat();
        let is_in =
            |&cell: &u32| regions.is_empty() || labels.contains(&self.cell_labels[cell as usize]);
        Ok((0..self.cell_count() as u32).filter(is_in).collect())
    }

    /// Cells keep their order and their corners, and faces their labels.
    pub fn part(&self, cells: &[u32]) -> Mesh {
        if cells.len() == self.cell_count() {
            return self.clone();
        }
        let (mut part, mut numbers) =
            (Mesh::new(self.dim, Vec::new()), vec![NONE; self.vertices.len()]);
        let mut sides = HashSet::new();
        for cell in cells.iter().map(|&own| own as usize) {
            let number = |&vertex: &u32| {
                if numbers[vertex as usize] == NONE {
                    numbers[vertex as usize] = part.vertices.len() as u32;
                    part.vertices.push(self.vertices[vertex as usize]);
                }
                numbers[vertex as usize]
            };
            let corners: Vec<u32> = self.cell(cell).iter().map(number).collect();
            part.push_cell(self.shape(cell), &corners, self.cell_labels[cell]);
            sides.extend(
                (0..self.shape(cell).sides().len()).map(|side| self.side(cell, side).key()),
            );
        }
        let renumbered = |facet: &Facet| Facet {
            vertices: facet.vertices.map(|own| numbers.get(own as usize).copied().unwrap_or(NONE)),
            ..*facet
        };
        *part.facets_mut() =
            self.facets().iter().filter(|own| sides.contains(&own.key())).map(renumbered).collect();
        (part.boundaries, part.regions) = (self.boundaries.clone(), self.regions.clone());
        part
    }
}
