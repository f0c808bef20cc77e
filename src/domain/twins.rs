//! The boundary faces through which the solution goes on: periodic sides, seams and contacts.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::layout::Domain;
use crate::error::{Error, Result};
use crate::law::{Condition, Constraint};
use crate::mesh::point::{show, show_number};
use crate::mesh::{Facet, Numbering, Partition, Point, Twin};

/// A surface is taken for closed if its normals cancel to this share.
const CLOSED: f64 = 0.01;
/// Drops add up if they do to this share of the largest.
const SAME_DROP: f64 = 1e-7;

impl Domain<'_> {
    /// For each boundary face, or empty if no condition has twins.
    pub(super) fn find_twins(&self) -> Result<Vec<Option<Twin>>> {
        let (entries, mut twins) = (&self.problem.boundaries, Vec::new());
        let faces_of = |entry: usize| -> Vec<usize> {
            self.boundary().filter(|&b| self.conditions[b] == entry).collect()
        };
        let facets = |faces: &[usize]| -> Vec<Facet> {
            faces.iter().map(|&b| self.boundary_facet(b)).collect()
        };
        for (index, entry) in
            entries.iter().enumerate().filter(|entry| entry.1.condition.has_twins())
        {
            let partner = match &entry.condition {
                Condition::Periodic { partner, .. } => {
                    entries.iter().position(|other| other.name == *partner)
                }
                _ => None,
            };
            let (own, others) = (faces_of(index), faces_of(partner.unwrap_or(index)));
            let found = self.mesh.twins(&facets(&own), partner.map(|_| facets(&others)).as_deref());
            let found = found.map_err(|error| {
                match partner {
                    Some(partner) => Error::input(format!("`{}` and `{}` do not match: {}", entry.name, entries[partner].name, error.message()))
                        .with_help("periodic sides must be translates of each other, and in a mesh file so must their faces"),
                    None => Error::input(format!("a contact must lie inside the domain, but {}", error.message())),
                }
                .about(entry.subject())
            })?;
            for (b, twin) in own.into_iter().zip(found) {
                twins.resize(self.faces.boundary.len(), None);
                twins[b] = Some(Twin { face: others[twin.face], ..twin });
            }
        }
        Ok(twins)
    }

    /// Round a corner where periodic sides meet, their drops must add up to nothing.
    pub(super) fn check_drops(&self) -> Result<()> {
        let mut steps: BTreeMap<u32, Vec<(u32, f64, usize)>> = BTreeMap::new();
        let mut largest = 0.0f64;
        for (b, twin) in self.joined() {
            let Condition::Periodic { value, pressure, .. } = self.condition(b) else { continue };
            largest = largest.max((value + pressure).abs());
            for (&own, other) in self.boundary_facet(b).corners().iter().zip(twin.vertices) {
                steps.entry(own).or_default().push((other, value + pressure, self.conditions[b]));
            }
        }
        let mut levels: HashMap<u32, f64> = HashMap::new();
        for &first in steps.keys() {
            let mut waiting = vec![(first, *levels.entry(first).or_default())];
            while let Some((vertex, level)) = waiting.pop() {
                for &(other, drop, entry) in &steps[&vertex] {
                    match levels.insert(other, level - drop) {
                        None => waiting.push((other, level - drop)),
                        Some(known) if (known - level + drop).abs() <= SAME_DROP * largest => {}
                        Some(known) => {
                            let (place, rest) = (
                                show(self.mesh.vertices[vertex as usize], self.mesh.dim),
                                show_number((known - level + drop).abs()),
                            );
                            return Err(Error::input(format!("the drops of the periodic sides that meet at {place} add up to {rest} round it, and not to zero"))
                                .with_help("each `drop` must be one gradient times the shift between its two sides")
                                .about(self.problem.boundaries[entry].subject()));
                        }
                    }
                }
            }
        }
        Ok(())
    }

    /// [`Twin::face`] is a place on the boundary.
    pub fn twin(&self, b: usize) -> Option<&Twin> {
        self.twins.get(b)?.as_ref()
    }

    /// For each corner of a face's cell that is on the face, the corner of the twin's cell that stands
    /// for it. The corners opposite the two faces stand for each other too. The cells must be simplices.
    pub fn twin_corners(&self, b: usize, twin: &Twin) -> [usize; 4] {
        let ((cell, side), (other, other_side)) =
            (self.boundary_owner(b), self.boundary_owner(twin.face));
        let corner = |cell: usize, vertex: u32| {
            self.mesh.cell(cell).iter().position(|&own| own == vertex).unwrap_or(0)
        };
        let mut corners = [0, 1, 2, 3];
        for (&own, across) in self.boundary_facet(b).corners().iter().zip(twin.vertices) {
            corners[corner(cell, own)] = corner(other, across);
        }
        corners[side] = other_side;
        corners
    }

    /// Each node of a boundary face with that of its twin, the corners first.
    pub fn twin_nodes<'n>(
        &self,
        nodes: &'n Numbering,
        b: usize,
        twin: &Twin,
    ) -> impl Iterator<Item = [usize; 2]> + use<'n> {
        let ((cell, side), other) = (self.boundary_owner(b), self.boundary_owner(twin.face).0);
        let (corners, basis) = (self.twin_corners(b, twin), nodes.basis);
        basis.side_nodes(side).iter().map(move |&local| {
            let is_twin = |weights: &[u8; 4]| corners.map(|i| weights[i]) == basis.nodes[local];
            let across = basis.nodes.iter().position(is_twin).unwrap_or(0);
            [nodes.cell(cell)[local], nodes.cell(other)[across]].map(|node| node as usize)
        })
    }

    /// Each face that has the same unknown as its twin, with that twin.
    pub fn joined(&self) -> impl Iterator<Item = (usize, &Twin)> {
        let all = (0..self.twins.len()).filter_map(|b| Some((b, self.twin(b)?)));
        all.filter(|&(b, _)| self.constraint(b) == Constraint::Joined)
    }

    /// Numbers the vertices so that those of these twins agree. Also gives how many numbers there are.
    pub fn vertex_classes<'t>(
        &self,
        twins: impl Iterator<Item = (usize, &'t Twin)>,
    ) -> (Vec<u32>, usize) {
        let mut classes = Partition::new(self.mesh.vertices.len());
        for (b, twin) in twins {
            let facet = self.boundary_facet(b);
            facet
                .corners()
                .iter()
                .zip(twin.vertices)
                .for_each(|(&own, other)| classes.join(own as usize, other as usize));
        }
        classes.numbers()
    }

    /// Where both sides of a cut are among the faces, keeps one: that which looks out of a closed
    /// surface, or along the axis that an open one faces most.
    pub fn one_side(&self, mut faces: Vec<usize>) -> Vec<usize> {
        let is_paired = |&b: &usize| {
            self.twin(b).is_some_and(|twin| faces.binary_search(&twin.face).is_ok())
                && !matches!(self.condition(b), Condition::Periodic { .. })
        };
        let paired: Vec<usize> = faces.iter().copied().filter(is_paired).collect();
        if paired.is_empty() {
            return faces;
        }
        let (classes, _) =
            self.vertex_classes(paired.iter().filter_map(|&b| Some((b, self.twin(b)?))));
        // Neighbours on one side run through their common border in opposite directions.
        let borders = |b: usize| -> Vec<[u32; 2]> {
            let ends: Vec<u32> =
                self.boundary_facet(b).corners().iter().map(|&v| classes[v as usize]).collect();
            match ends[..] {
                [from, to] => vec![[from, u32::MAX], [u32::MAX, to]],
                _ => (0..ends.len()).map(|i| [ends[i], ends[(i + 1) % ends.len()]]).collect(),
            }
        };
        let mut at_borders: HashMap<[u32; 2], Vec<usize>> = HashMap::new();
        paired.iter().for_each(|&b| {
            borders(b).into_iter().for_each(|border| at_borders.entry(border).or_default().push(b))
        });
        let (mut seen, mut dropped) = (BTreeSet::new(), BTreeSet::new());
        for &first in &paired {
            let (mut waiting, mut sheet) = (vec![first], Vec::new());
            while let Some(b) = waiting.pop() {
                let Some(twin) = self.twin(b).filter(|_| seen.insert(b)) else { continue };
                seen.insert(twin.face);
                sheet.push([b, twin.face]);
                waiting.extend(
                    borders(b).into_iter().flat_map(|[p, q]| at_borders.get(&[q, p])).flatten(),
                );
            }
            let measures = || sheet.iter().map(|pair| self.boundary_measure(pair[0]));
            let facing: Point = measures().map(|measure| measure.normal).sum();
            let sign = if facing.length()
                > CLOSED * measures().map(|measure| measure.area()).sum::<f64>()
            {
                // The factors let the first axis win a tie.
                facing[(facing.abs() * Point::new(1.002, 1.001, 1.0)).max_position()]
            } else {
                measures()
                    .map(|measure| {
                        measure.normal.dot(measure.centroid - self.boundary_measure(first).centroid)
                    })
                    .sum()
            };
            dropped.extend(sheet.iter().map(|pair| pair[usize::from(sign > 0.0)]));
        }
        faces.retain(|b| !dropped.contains(b));
        faces
    }
}
