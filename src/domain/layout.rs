//! The measures of a mesh, and where each material and condition lies on it.

use std::collections::HashMap;

use rayon::prelude::*;

use super::conditions;
use super::medium::Medium;
use super::parts::{Parts, Support};
use super::profile::{self, Piece};
use crate::error::Result;
use crate::formula::Formula;
use crate::law::state::VALUE;
use crate::law::{Behind, Condition, Constraint};
use crate::mesh::Axis;
use crate::mesh::measure::{CellMeasure, FaceMeasure};
use crate::mesh::quadrature::Rule;
use crate::mesh::{Corners, Faces, Facet, Mesh, NONE, Point, Twin};
use crate::problem::{Material, Problem, Selector};

/// A face transfers at most so many times what a cell of the mean size conducts. Rounding would drown the flux of a larger
/// transfer, and what this adds to the resistance is less than a millionth of one cell's.
const MOST_TRANSFER: f64 = 1e6;

/// A boundary face is known by its place in [`Faces::boundary`], called `b`.
#[derive(Clone)]
pub struct Domain<'a> {
    pub mesh: &'a Mesh,
    pub problem: &'a Problem,
    pub components: usize,
    pub faces: &'a Faces,
    /// The measures of each cell and face, with straight edges. A face's normal leaves its first cell.
    pub cells: Vec<CellMeasure>,
    pub face_measures: Vec<FaceMeasure>,
    /// For each cell, its entry in `problem.materials`.
    pub materials: Vec<u32>,
    /// For each boundary face, its entry in `problem.boundaries`.
    pub conditions: Vec<usize>,
    pub medium: Medium,
    pub parts: Parts,
    /// The side of a cube with the cells' mean volume.
    mean_size: f64,
    pub(super) twins: Vec<Option<Twin>>,
    /// The profile of each flow rate, by boundary face.
    pub(super) inflows: HashMap<usize, Vec<Piece>>,
}

impl<'a> Domain<'a> {
    /// It has no medium yet, and so no parts: each method averages the laws in its own way, and then
    /// calls [`Self::fill_with`].
    pub fn empty(mesh: &'a Mesh, problem: &'a Problem) -> Result<Self> {
        let faces = mesh.faces()?;
        let cells: Vec<_> =
            (0..mesh.cell_count()).into_par_iter().map(|cell| mesh.measure(cell)).collect();
        let face_measures: Vec<FaceMeasure> = (0..faces.count())
            .into_par_iter()
            .map(|face| faces.owner(face))
            .map(|(cell, side)| mesh.measure_side(cell, side))
            .collect();
        let volume: f64 = cells.iter().map(|cell| cell.volume).sum();
        let mut this = Self {
            mean_size: (volume / cells.len() as f64).powf(1.0 / mesh.dim as f64),
            mesh,
            problem,
            components: problem.equation.components(mesh.dim),
            materials: conditions::assign_materials(mesh, &cells, problem)?,
            conditions: conditions::assign_conditions(mesh, faces, &face_measures, problem)?,
            faces,
            cells,
            face_measures,
            medium: Medium::default(),
            parts: Parts::default(),
            twins: Vec::new(),
            inflows: HashMap::new(),
        };
        this.twins = this.find_twins()?;
        this.check_drops()?;
        this.check_conductors()?;
        this.check_inlets()?;
        Ok(this)
    }

    /// The medium's convection and absorption decide which parts float. So do laws that may have some
    /// in another state.
    pub fn fill_with(&mut self, medium: Medium) -> Result<()> {
        self.medium = medium;
        self.parts = self.find_parts(true)?;
        self.check_levels()
    }

    /// Whether the medium leaves a part loose that its laws may hold in another state.
    pub fn is_loose(&self) -> bool {
        !self.find_parts(false).is_ok_and(|parts| parts.floating == self.parts.floating)
    }

    fn find_parts(&self, in_any_state: bool) -> Result<Parts> {
        let entry = |b: usize| &self.problem.boundaries[self.conditions[b]];
        let may_hold: Vec<bool> = self
            .problem
            .boundaries
            .iter()
            .map(|own| own.may_hold() && (in_any_state || self.is_flow()))
            .collect();
        let support = |b: usize| Support {
            constraint: if self.condition(b).floats() {
                Constraint::Flux
            } else {
                self.constraint(b)
            },
            has_convection: (self.medium.transfer[b] > 0.0 || may_hold[self.conditions[b]])
                && self.twin(b).is_none(),
            is_free: matches!(entry(b).condition, Condition::Free(_)),
            measure: *self.boundary_measure(b),
        };
        let supports: Vec<Support> = self.boundary().map(support).collect();
        // A floating conductor links all that it touches, as twins do.
        let (cell, mut firsts) = (|b: usize| self.boundary_owner(b).0 as u32, HashMap::new());
        let link = |b: usize| match self.condition(b).floats() {
            true => Some([cell(b), *firsts.entry(self.conditions[b]).or_insert(cell(b))]),
            false => Some([cell(b), cell(self.twin(b)?.face)]),
        };
        let links: Vec<_> = self.boundary().filter_map(link).collect();
        let may_absorb = |own: &Material| {
            in_any_state
                && own.source.iter().flat_map(Formula::variables).any(|own| VALUE.contains(&own))
        };
        let may_absorb: Vec<bool> = self.problem.materials.iter().map(may_absorb).collect();
        let absorbs = |cell: usize| {
            may_absorb[self.materials[cell] as usize]
                || self.medium.absorption.get(cell).is_some_and(|&own| own > 0.0)
        };
        Parts::find(self.problem, self.mesh.dim, self.faces, &links, &supports, absorbs)
    }

    /// What a length or an area of the mesh is multiplied by at a point: its circle round the axis, or 1.
    #[inline]
    pub fn circumference(&self, point: Point) -> f64 {
        Axis::circumference(self.problem.axis, point)
    }

    /// The area that a straight face stands for.
    pub fn area(&self, face: usize) -> f64 {
        self.face_measures[face].area() * self.circumference(self.face_measures[face].centroid)
    }

    /// The plane problem whose fluxes are those of whole rings round the axis.
    pub fn flattened(&self) -> Self {
        let (mut plane, of_cell) =
            (self.clone(), |cell: usize| self.circumference(self.cells[cell].centroid));
        let Medium { coefficients, tensors, absorption, transfer } = &mut plane.medium;
        for values in [coefficients, absorption] {
            values.iter_mut().enumerate().for_each(|(cell, own)| *own *= of_cell(cell));
        }
        tensors.iter_mut().enumerate().for_each(|(cell, own)| *own *= of_cell(cell));
        for (b, own) in transfer.iter_mut().enumerate() {
            *own *= self.circumference(self.boundary_measure(b).centroid);
        }
        plane
    }

    pub fn is_flow(&self) -> bool {
        self.problem.equation.is_flow()
    }

    /// The connected part that a cell is in.
    #[inline]
    pub fn part(&self, cell: usize) -> usize {
        self.parts.of_cell[cell] as usize
    }

    /// A temperature that only fluxes set is held at one of these boundary faces in each part, and
    /// shifted afterwards.
    pub fn pinned_faces(&self) -> impl Iterator<Item = usize> {
        self.parts.floating.iter().flatten().copied().filter(|_| !self.is_flow())
    }

    pub fn boundary(&self) -> std::ops::Range<usize> {
        0..self.faces.boundary.len()
    }

    /// The entry of this name, if it picks its faces by `where` or as the rest.
    pub fn entry_named(&self, name: &str) -> Option<usize> {
        self.problem
            .boundaries
            .iter()
            .position(|entry| entry.name == name && !matches!(entry.selector, Selector::Group))
    }

    /// The faces that an output means by a name: those that `where` or `default` picks for the
    /// entry of that name, or else the mesh's group.
    pub fn faces_named(&self, name: &str) -> Result<Vec<usize>> {
        if let Some(index) = self.entry_named(name) {
            return Ok(self.boundary().filter(|&b| self.conditions[b] == index).collect());
        }
        let picked = self
            .problem
            .boundaries
            .iter()
            .filter(|entry| matches!(entry.selector, Selector::Where(_) | Selector::Rest));
        let others: Vec<&str> = picked.map(|boundary| boundary.name.as_str()).collect();
        conditions::named_faces(self.mesh, self.faces, name, &others)
    }

    pub fn material(&self, cell: usize) -> &Material {
        &self.problem.materials[self.materials[cell] as usize]
    }

    pub fn condition(&self, b: usize) -> &Condition {
        &self.problem.boundaries[self.conditions[b]].condition
    }

    pub fn constraint(&self, b: usize) -> Constraint {
        self.condition(b).constraint()
    }

    pub fn is_dirichlet(&self, b: usize) -> bool {
        self.constraint(b) == Constraint::Value
    }

    /// [`Condition::datum`] of any entry of the problem's boundaries, at points of a boundary face.
    pub fn data(&self, entry: usize, b: usize, points: &[Point], normals: &[Point]) -> Vec<Point> {
        match (&self.problem.boundaries[entry].condition, self.inflows.get(&b)) {
            (Condition::FlowRate(_), Some(pieces)) => {
                points.iter().map(|&point| profile::velocity(pieces, point)).collect()
            }
            (condition, _) => {
                let most_transfer =
                    condition.transfer().map_or(f64::INFINITY, |_| self.most_transfer(b));
                let behind = self.material(self.boundary_owner(b).0).behind();
                condition.datum(Behind { most_transfer, ..behind }, points, normals)
            }
        }
    }

    /// The largest coefficient of transfer that a boundary face may have. Twins have the same.
    pub fn most_transfer(&self, b: usize) -> f64 {
        let conductance = |b: usize| {
            let cell = self.boundary_owner(b).0;
            self.material(cell).fixed.0.eval(self.cells[cell].centroid) / self.mean_size
        };
        let most = MOST_TRANSFER
            * conductance(b).max(self.twin(b).map_or(0.0, |twin| conductance(twin.face)));
        if most > 0.0 { most } else { f64::INFINITY }
    }

    /// [`Self::data`] for the face's own condition, with the face taken as flat.
    pub fn data_on_flat(&self, b: usize, points: &[Point]) -> Vec<Point> {
        let normals = vec![self.boundary_measure(b).normal.normalize(); points.len()];
        self.data(self.conditions[b], b, points, &normals)
    }

    /// The boundary faces of a cell, in ascending order. Those of a later cell come after them.
    #[inline]
    pub fn boundary_of_cell(&self, cell: usize) -> impl Iterator<Item = usize> {
        let outer = self
            .faces
            .of_cell(cell)
            .iter()
            .filter(|&&face| self.faces.cells[face as usize][1] == NONE);
        outer.filter_map(|face| self.faces.boundary.binary_search_by_key(face, |own| own.0).ok())
    }

    pub fn boundary_face(&self, b: usize) -> usize {
        self.faces.boundary[b].0 as usize
    }

    /// The cell behind a boundary face, and which side of it the face is.
    pub fn boundary_owner(&self, b: usize) -> (usize, usize) {
        self.faces.owner(self.boundary_face(b))
    }

    pub fn boundary_measure(&self, b: usize) -> &FaceMeasure {
        &self.face_measures[self.boundary_face(b)]
    }

    pub fn boundary_facet(&self, b: usize) -> Facet {
        let (cell, side) = self.boundary_owner(b);
        Facet { label: self.faces.boundary[b].1, ..self.mesh.side(cell, side) }
    }

    pub fn boundary_points(&self, b: usize) -> Corners {
        self.mesh.points(self.boundary_facet(b).corners())
    }

    /// The least height of a simplex or a pyramid.
    pub fn height(&self, cell: usize) -> f64 {
        let areas =
            self.faces.of_cell(cell).iter().map(|&face| self.face_measures[face as usize].area());
        self.mesh.dim as f64 * self.cells[cell].volume / areas.fold(0.0, f64::max)
    }

    pub fn cell_rule(&self, cell: usize) -> Rule {
        Rule::on_cell(self.mesh.shape(cell), &self.mesh.cell_points(cell))
    }

    /// 1 if the face's normal leaves the cell, and −1 if it enters.
    #[inline]
    pub fn sign(&self, cell: usize, face: usize) -> f64 {
        if self.faces.cells[face][0] as usize == cell { 1.0 } else { -1.0 }
    }
}
