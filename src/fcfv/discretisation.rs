//! A problem on a mesh: measures, materials, conditions and the numbering of the unknowns.

use std::collections::HashMap;

use rayon::prelude::*;

use super::element::{Element, Fit, Sides};
use super::parts::{Parts, Support};
use super::profile::{self, Piece};
use super::stabilisation::Stabilisation;
use super::{SolverSettings, conditions};
use crate::error::Property;
use crate::error::{Error, Result};
use crate::formula::Formula;
use crate::mesh::Point;
use crate::mesh::measure::{CellMeasure, FaceMeasure};
use crate::mesh::point::{show, show_number};
use crate::mesh::quadrature::{MAX_POINTS, Rule};
use crate::mesh::{Corners, Faces, MAX_SIDES, Matrix, Mesh, NONE, Twin};
use crate::problem::{Condition, Constraint, Equation, Material, Problem, Selector, Tensor};

/// The code calls it `scheme`. A boundary face is known by its place in [`Faces::boundary`], called `b`.
pub struct Discretisation<'a> {
    pub mesh: &'a Mesh,
    pub problem: &'a Problem,
    pub settings: SolverSettings,
    pub components: usize,
    pub faces: &'a Faces,
    pub cells: Vec<CellMeasure>,
    /// With the normal leaving the face's first cell.
    pub face_measures: Vec<FaceMeasure>,
    pub materials: Vec<u32>,
    /// The mean conductivity or viscosity of each cell.
    pub coefficients: Vec<f64>,
    /// Each cell's conductivity as a tensor; empty if no material has one.
    pub tensors: Vec<Matrix>,
    /// For each boundary face, its entry in `problem.boundaries`.
    pub conditions: Vec<usize>,
    /// For each boundary face, its mean coefficient of convection or zero.
    pub transfer: Vec<f64>,
    pub parts: Parts,
    /// The row of each face, or [`NONE`] where its value is given. Joined faces have the same.
    pub rows: Vec<u32>,
    /// The first face of each row.
    pub free: Vec<u32>,
    pub(super) stabilisation: Stabilisation,
    pub(super) twins: Vec<Option<Twin>>,
    /// By boundary face.
    pub(super) inflows: HashMap<usize, Vec<Piece>>,
}

/// A formula at the points of a rule.
pub fn sample(formula: &Formula, rule: &Rule) -> [f64; MAX_POINTS] {
    let mut values = [0.0; MAX_POINTS];
    formula.eval_many(rule.points(), &mut values[..rule.points().len()]);
    values
}

pub fn mean_of(formula: &Formula, rule: &Rule) -> f64 {
    let values = sample(formula, rule);
    rule.mean(|i, _| values[i])
}

pub fn not_definite(scheme: &Discretisation, cell: usize, place: Point) -> Error {
    Error::input(format!(
        "must be positive definite, but is not at {}",
        show(place, scheme.mesh.dim)
    ))
    .about(scheme.material(cell).subject(Property::Conductivity))
}

impl<'a> Discretisation<'a> {
    pub fn new(mesh: &'a Mesh, problem: &'a Problem, settings: SolverSettings) -> Result<Self> {
        let faces = mesh.faces()?;
        let cells: Vec<_> =
            (0..mesh.cell_count()).into_par_iter().map(|cell| mesh.measure(cell)).collect();
        let face_measures: Vec<FaceMeasure> = (0..faces.count())
            .into_par_iter()
            .map(|face| faces.owner(face))
            .map(|(cell, side)| mesh.measure_side(cell, side))
            .collect();
        let mut this = Self {
            mesh,
            problem,
            settings,
            components: problem.equation.components(mesh.dim),
            materials: conditions::assign_materials(mesh, &cells, problem)?,
            conditions: conditions::assign_conditions(mesh, faces, &face_measures, problem)?,
            stabilisation: Stabilisation::new(
                &settings,
                problem.equation == Equation::Stokes,
                mesh,
                faces,
                (&cells, &face_measures),
            ),
            rows: Vec::new(),
            faces,
            cells,
            face_measures,
            coefficients: Vec::new(),
            transfer: Vec::new(),
            parts: Parts::default(),
            free: Vec::new(),
            tensors: Vec::new(),
            twins: Vec::new(),
            inflows: HashMap::new(),
        };
        this.twins = this.find_twins()?;
        this.tensors = this.mean_tensors()?;
        this.coefficients = this.mean_coefficients()?;
        this.set_transfer(this.boundary().map(|b| this.mean_transfer(b)).collect::<Result<_>>()?)?;
        Ok(this)
    }

    /// Convection decides which parts float, and so which faces are unknown.
    pub fn set_transfer(&mut self, transfer: Vec<f64>) -> Result<()> {
        self.transfer = transfer;
        self.parts = self.find_parts()?;
        self.number_rows();
        Ok(())
    }

    fn mean_coefficients(&self) -> Result<Vec<f64>> {
        let mean = |cell: usize| {
            let formula = &self.material(cell).coefficient;
            formula.as_constant().unwrap_or_else(|| mean_of(formula, &self.cell_rule(cell)))
        };
        let means: Vec<f64> = (0..self.cells.len()).into_par_iter().map(mean).collect();
        match means.iter().position(|k| !(k.is_finite() && *k > 0.0)) {
            None => Ok(means),
            Some(cell) => Err(Error::input(format!(
                "must be positive, but is {} at {}",
                show_number(means[cell]),
                show(self.cells[cell].centroid, self.mesh.dim)
            ))
            .about(self.material(cell).subject(Property::Conductivity))),
        }
    }

    fn mean_tensors(&self) -> Result<Vec<Matrix>> {
        if !self.problem.is_anisotropic() {
            return Ok(Vec::new());
        }
        let tensors: Vec<Tensor> = self.problem.materials.iter().map(Material::as_tensor).collect();
        let mean = |cell: usize| {
            let rule = std::cell::LazyCell::new(|| self.cell_rule(cell));
            let entry = |k: &Formula| k.as_constant().unwrap_or_else(|| mean_of(k, &rule));
            Matrix::from_cols_array_2d(
                &tensors[self.materials[cell] as usize]
                    .0
                    .each_ref()
                    .map(|row| row.each_ref().map(entry)),
            )
        };
        let means: Vec<Matrix> = (0..self.cells.len()).into_par_iter().map(mean).collect();
        match means.iter().position(|k| !Tensor::is_definite(k)) {
            None => Ok(means),
            Some(cell) => Err(not_definite(self, cell, self.cells[cell].centroid)),
        }
    }

    /// `k n` in a cell.
    #[inline]
    pub fn conormal(&self, cell: usize, normal: Point) -> Point {
        self.tensors.get(cell).map_or(self.coefficients[cell] * normal, |k| *k * normal)
    }

    fn mean_transfer(&self, b: usize) -> Result<f64> {
        let Some(coefficient) = self.condition(b).transfer() else { return Ok(0.0) };
        let mean = mean_of(coefficient, &Rule::on_face(&self.boundary_points(b)));
        if mean.is_finite() && mean >= 0.0 {
            return Ok(mean);
        }
        Err(Error::input(format!(
            "the coefficient of convection cannot be negative, but is {} at {}",
            show_number(mean),
            show(self.boundary_measure(b).centroid, self.mesh.dim)
        ))
        .about(self.problem.boundaries[self.conditions[b]].subject()))
    }

    fn find_parts(&self) -> Result<Parts> {
        let support = |b: usize| Support {
            constraint: self.constraint(b),
            has_convection: self.transfer[b] > 0.0 && self.twin(b).is_none(),
            is_free: matches!(self.condition(b), Condition::Free(_)),
            measure: *self.boundary_measure(b),
        };
        let supports: Vec<Support> = self.boundary().map(support).collect();
        let cell = |b: usize| self.boundary_owner(b).0 as u32;
        let links: Vec<_> =
            self.boundary().filter_map(|b| Some([cell(b), cell(self.twin(b)?.face)])).collect();
        Parts::find(self.problem.equation, self.mesh.dim, self.faces, &links, &supports)
    }

    fn number_rows(&mut self) {
        (self.rows, self.free) = (vec![0; self.faces.count()], Vec::new());
        for b in self.boundary() {
            if self.is_dirichlet(b) {
                self.rows[self.faces.boundary[b].0 as usize] = NONE;
            }
        }
        if !self.is_flow() {
            // A temperature that only fluxes set is held at one face, and shifted afterwards.
            for &b in self.parts.floating.iter().flatten() {
                self.rows[self.faces.boundary[b].0 as usize] = NONE;
            }
        }
        let pairs = self.joined().map(|(b, twin)| [b, twin.face].map(|b| self.boundary_face(b)));
        // A floating part is held at its first face, which comes before its twin.
        let seconds: Vec<[usize; 2]> = pairs.filter(|[own, twin]| own > twin).collect();
        seconds.iter().for_each(|pair| self.rows[pair[0]] = NONE);
        for (face, row) in self.rows.iter_mut().enumerate().filter(|(_, row)| **row != NONE) {
            *row = self.free.len() as u32;
            self.free.push(face as u32);
        }
        seconds.into_iter().for_each(|[own, twin]| self.rows[own] = self.rows[twin]);
    }

    pub fn is_flow(&self) -> bool {
        self.problem.equation == Equation::Stokes
    }

    pub fn unknowns(&self) -> usize {
        self.components * self.free.len() + if self.is_flow() { self.cells.len() } else { 0 }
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
            .filter(|entry| !matches!(entry.selector, Selector::Group));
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

    /// [`Condition::datum`] at a point of a boundary face.
    pub fn datum(&self, b: usize, point: Point) -> Point {
        let normal = self.boundary_measure(b).normal.normalize();
        self.datum_of(self.conditions[b], b, point, normal)
    }

    /// The same for any entry of the problem's boundaries.
    pub fn datum_of(&self, entry: usize, b: usize, point: Point, normal: Point) -> Point {
        match &self.problem.boundaries[entry].condition {
            Condition::FlowRate(_) => {
                self.inflows.get(&b).map_or(Point::ZERO, |pieces| profile::velocity(pieces, point))
            }
            condition => condition.datum(self.material(self.boundary_owner(b).0), point, normal),
        }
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

    pub fn boundary_facet(&self, b: usize) -> crate::mesh::Facet {
        let (cell, side) = self.boundary_owner(b);
        crate::mesh::Facet { label: self.faces.boundary[b].1, ..self.mesh.side(cell, side) }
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

    #[inline]
    pub fn element(&self, cell: usize) -> Element {
        let faces = self.faces.of_cell(cell);
        let mut measures: Sides<FaceMeasure> = [FaceMeasure::default(); MAX_SIDES];
        let mut normals = [Point::ZERO; MAX_SIDES];
        for (j, &face) in faces.iter().enumerate() {
            measures[j] = self.face_measures[face as usize];
            normals[j] = self.sign(cell, face as usize) * measures[j].normal;
        }
        let (CellMeasure { volume, centroid }, coefficient) =
            (self.cells[cell], self.coefficients[cell]);
        let (measures, dim) = (&measures[..faces.len()], self.mesh.dim);
        let mut weights = self.stabilisation.weights(cell, measures, volume, dim);
        let tensor = self.tensors.get(cell).copied();
        if let Some(k) = tensor.filter(|_| faces.len() > dim + 1) {
            // τ follows the conductivity across each face.
            for (weight, normal) in weights.iter_mut().zip(&normals[..faces.len()]) {
                *weight *= normal.dot(k * *normal) / (coefficient * normal.length_squared());
            }
        }
        let fit = Fit::new(measures, weights, centroid, dim, self.settings.order);
        Element { sides: faces.len(), volume, coefficient, tensor, normals, fit }
    }

    /// One component of a field on the faces, at the sides of a cell.
    #[inline]
    pub fn gather(&self, on_faces: &[f64], cell: usize, component: usize) -> Sides<f64> {
        let mut values = [0.0; MAX_SIDES];
        for (value, &face) in values.iter_mut().zip(self.faces.of_cell(cell)) {
            *value = on_faces[self.components * face as usize + component];
        }
        values
    }
}
