//! The borders of `where` on a mesh: the faces and edges that follow them, and what does not.

use std::collections::{BTreeMap, HashMap};

use rayon::prelude::*;

use super::labelled::Labelled;
use crate::domain::{Domain, Place, Selection, conditions};
use crate::error::Result;
use crate::formula::Border;
use crate::mesh::simplex::{self, Barycentric};
use crate::mesh::{CurvedMesh, Mesh, NONE, Point, Project};
use crate::problem::{Problem, Selector};

/// The borders have the labels from here on, which no geometry reaches.
const FIRST_LABEL: u32 = NONE - (1 << 20);
/// A point within this share of the domain is on a border.
const ON_IT: f64 = 1e-13;
/// A border grazes the boundary if their normals have a cosine above this.
const GRAZING: f64 = 0.95;

/// The part of a boundary face on which another condition may be asked for.
#[derive(Clone, Copy)]
pub struct Overlap {
    pub entry: usize,
    /// Its share of the face's area.
    pub share: f64,
}

/// An edge of the boundary between two conditions, which lies on a border.
struct Rim {
    label: u32,
    /// The face on each side of it with its condition, and the edge's place in that face's cell.
    sides: Vec<(Labelled, usize, [usize; 2])>,
}

#[derive(Default)]
pub struct Outlines {
    borders: Vec<Border>,
    near: f64,
    /// The faces between materials that lie on a border, with that as their label.
    pub interfaces: Vec<Labelled>,
    /// By the node in the edge's middle.
    rims: BTreeMap<u32, Rim>,
    /// Whether the material may change within each cell; empty if there is no such `where`.
    pub mixed_cells: Vec<bool>,
    /// By face, for those within which the condition may change anywhere.
    mixed_faces: BTreeMap<usize, Overlap>,
}

impl Outlines {
    /// `labelled` are the faces that follow the geometry. A fault of the problem is left for the solve to report.
    pub fn new(
        simplices: &Mesh,
        mesh: &CurvedMesh,
        problem: &Problem,
        labelled: &[Labelled],
    ) -> Self {
        let mut this = Self::default();
        if let Some(Ok(domain)) = problem.has_where().then(|| Domain::empty(simplices, problem)) {
            this.near = ON_IT * simplices.bounds().longest_side();
            this.add_materials(&domain, labelled);
            this.add_conditions(&domain, mesh);
        }
        this
    }

    /// Takes in the borders of a selection, and gives the label of the first.
    fn register(&mut self, selection: &Selection) -> u32 {
        self.borders.extend_from_slice(&selection.borders);
        FIRST_LABEL + (self.borders.len() - selection.borders.len()) as u32
    }

    fn add_materials(&mut self, domain: &Domain, labelled: &[Labelled]) {
        let (mesh, mut selections) = (domain.mesh, BTreeMap::new());
        for (index, material) in (0u32..).zip(&domain.problem.materials) {
            let Selector::Where(test) = &material.selector else { continue };
            let selection = Selection::of_cells(test, mesh.bounds());
            self.mixed_cells.resize(mesh.cell_count(), false);
            self.mixed_cells.par_iter_mut().enumerate().for_each(|(cell, is_mixed)| {
                *is_mixed |= index <= domain.materials[cell]
                    && !selection.is_uniform(&Place::of_cell(mesh, cell));
            });
            selections.insert(index, (self.register(&selection), selection));
        }
        for (face, cells) in domain.faces.cells.iter().enumerate().filter(|own| own.1[1] != NONE) {
            let [a, b] = cells.map(|cell| domain.materials[cell as usize]);
            let Some((first, selection)) = selections.get(&a.min(b)).filter(|_| a != b) else {
                continue;
            };
            let (cell, side) = domain.faces.owner(face);
            let is_known = labelled.binary_search_by_key(&face, |own| own.face).is_ok();
            if !is_known && cells.iter().all(|&cell| !self.mixed_cells[cell as usize]) {
                let border =
                    selection.border_through(&mesh.points(mesh.side(cell, side).corners()));
                self.interfaces.extend(
                    border.map(|border| {
                        Labelled::new(mesh, face, (cell, side), first + border as u32)
                    }),
                );
            }
        }
    }

    fn add_conditions(&mut self, domain: &Domain, curved: &CurvedMesh) {
        let (mesh, entries) = (domain.mesh, &domain.problem.boundaries);
        let (places, is_named) = (
            Place::on_boundary(mesh, domain.faces),
            conditions::are_named(mesh, domain.faces, domain.problem),
        );
        let rest = entries.iter().position(|entry| matches!(entry.selector, Selector::Rest));
        let mut selections = HashMap::new();
        for (index, entry) in entries.iter().enumerate() {
            let Some(selection) = Selection::of_faces(entry, mesh, &places) else { continue };
            let is_mixed = |&b: &usize| !is_named[b] && !selection.is_uniform(&places[b]);
            for b in domain.boundary().into_par_iter().filter(is_mixed).collect::<Vec<_>>() {
                let entry =
                    if domain.conditions[b] == index { rest.unwrap_or(index) } else { index };
                self.mixed_faces.insert(domain.boundary_face(b), Overlap { entry, share: 1.0 });
            }
            selections.insert(index, (self.register(&selection), selection));
        }
        let mut at_edges: BTreeMap<u32, Vec<(usize, [usize; 2])>> = BTreeMap::new();
        let face = |b: usize| {
            Labelled::new(
                mesh,
                domain.boundary_face(b),
                domain.boundary_owner(b),
                domain.faces.boundary[b].1,
            )
        };
        for b in
            domain.boundary().filter(|&b| mesh.dim == 3 && !selections.is_empty() && !is_named[b])
        {
            face(b)
                .edges(curved)
                .for_each(|(ends, node, _)| at_edges.entry(node).or_default().push((b, ends)));
        }
        for (node, sides) in at_edges {
            let (&[(a, ends), (b, _)], cell) = (&sides[..], domain.boundary_owner(sides[0].0).0)
            else {
                continue;
            };
            let (ends, entries) =
                (mesh.cell_points(cell).pick(&ends), [a, b].map(|b| domain.conditions[b]));
            let label = entries.iter().filter(|_| entries[0] != entries[1]).find_map(|entry| {
                let (first, selection) = selections.get(entry)?;
                Some(first + selection.border_through(&ends)? as u32)
            });
            let sides =
                sides.iter().map(|&(b, ends)| (face(b), domain.conditions[b], ends)).collect();
            self.rims.extend(label.map(|label| (node, Rim { label, sides })));
        }
    }

    fn border(&self, label: u32) -> Option<&Border> {
        self.borders.get(label.checked_sub(FIRST_LABEL)? as usize)
    }

    /// Onto the border or the geometry that each label stands for.
    pub fn project(
        &self,
        points: &[(u32, Point)],
        onto_geometry: Project,
    ) -> Result<Vec<Option<Point>>> {
        let of_geometry: Vec<_> =
            points.iter().copied().filter(|own| own.0 < FIRST_LABEL).collect();
        let mut found = onto_geometry(&of_geometry)?.into_iter();
        let project = |&(label, point): &(u32, Point)| match label < FIRST_LABEL {
            true => found.next().flatten(),
            false => self
                .border(label)?
                .nearest(point)
                .filter(|own| own.distance(point) > self.near + ON_IT * point.length()),
        };
        Ok(points.iter().map(project).collect())
    }

    /// For the middle node of each edge between two conditions: the edge's length, and the label and the
    /// unit normal of each surface that it lies on.
    pub fn rims(&self, mesh: &CurvedMesh) -> impl Iterator<Item = (u32, f64, Vec<(u32, Point)>)> {
        self.rims.iter().filter_map(|(&node, rim)| {
            let normal =
                self.border(rim.label)?.gradient(mesh.nodes[node as usize]).try_normalize()?;
            let mut surfaces: Vec<_> =
                rim.sides.iter().map(|(face, ..)| (face.label, face.normal)).collect();
            let length = rim.sides[0].0.edges(mesh).find(|edge| edge.1 == node)?.2;
            let is_steep = surfaces.iter().all(|own| own.1.dot(normal).abs() < GRAZING);
            surfaces.push((rim.label, normal));
            is_steep.then_some((node, length, surfaces))
        })
    }

    pub fn faces_at_rims(&self) -> impl Iterator<Item = usize> {
        self.rims.values().flat_map(|rim| &rim.sides).map(|side| side.0.face)
    }

    /// By face. Beside a rim, it is the strip between the curved edge and the true border.
    pub fn overlaps(&self, mesh: &CurvedMesh) -> BTreeMap<usize, Overlap> {
        let mut overlaps = self.mixed_faces.clone();
        for (rim, border) in
            self.rims.values().filter_map(|rim| Some((rim, self.border(rim.label)?)))
        {
            for ((face, _, ends), &(_, entry, _)) in rim.sides.iter().zip(rim.sides.iter().rev()) {
                let geometry = mesh.geometry(face.cell);
                let width = |share: f64| {
                    let mut at = Barycentric::default();
                    (at[ends[0]], at[ends[1]]) = (share, 1.0 - share);
                    let point = geometry.at(at);
                    let slope = border.gradient(point).reject_from_normalized(face.normal).length();
                    (border.level.eval(point).abs() / slope - self.near).max(0.0)
                };
                let [from, to] = ends.map(|end| geometry.at(simplex::corner(end)));
                let strip = from.distance(to)
                    * [0.25, 0.5, 0.75].map(width).into_iter().fold(0.0, f64::max);
                if strip > 0.0 {
                    let share = &mut overlaps
                        .entry(face.face)
                        .or_insert(Overlap { entry, share: 0.0 })
                        .share;
                    *share = (*share + strip / face.area).min(1.0);
                }
            }
        }
        overlaps
    }
}
