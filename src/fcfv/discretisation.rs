//! FCFV on a domain: the numbering of the unknowns, and each cell's element.

use std::ops::Deref;
use std::sync::Arc;

use super::element::{Element, Fit, Sides};
use super::stabilisation::Stabilisation;
use crate::domain::Domain;
use crate::mesh::measure::{CellMeasure, FaceMeasure};
use crate::mesh::{MAX_SIDES, NONE, Point};
use crate::problem::SolverSettings;

/// The code calls it `scheme`, and reaches its domain's fields and methods through it.
pub struct Discretisation<'a> {
    pub domain: Arc<Domain<'a>>,
    pub settings: SolverSettings,
    /// The row of each face, or [`NONE`] where its value is given. Joined faces have the same.
    pub rows: Vec<u32>,
    /// The first face of each row.
    pub free: Vec<u32>,
    pub(super) stabilisation: Stabilisation,
}

impl<'a> Deref for Discretisation<'a> {
    type Target = Domain<'a>;

    #[inline(always)]
    fn deref(&self) -> &Domain<'a> {
        &self.domain
    }
}

impl<'a> Discretisation<'a> {
    pub fn new(domain: Arc<Domain<'a>>, settings: SolverSettings) -> Self {
        let (rows, free) = number_rows(&domain);
        let measures = (&domain.cells[..], &domain.face_measures[..]);
        let stabilisation =
            Stabilisation::new(&settings, domain.is_flow(), domain.mesh, domain.faces, measures);
        Self { domain, settings, rows, free, stabilisation }
    }

    pub fn unknowns(&self) -> usize {
        self.components * self.free.len() + if self.is_flow() { self.cells.len() } else { 0 }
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
            (self.cells[cell], self.medium.coefficients[cell]);
        let (measures, dim) = (&measures[..faces.len()], self.mesh.dim);
        let mut weights = self.stabilisation.weights(cell, measures, volume, dim);
        let tensor = self.medium.tensors.get(cell).copied();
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

/// The row of each face, and the first face of each row.
fn number_rows(domain: &Domain) -> (Vec<u32>, Vec<u32>) {
    let (mut rows, mut free) = (vec![0; domain.faces.count()], Vec::new());
    for b in domain.boundary().filter(|&b| domain.is_dirichlet(b)).chain(domain.pinned_faces()) {
        rows[domain.boundary_face(b)] = NONE;
    }
    let pairs = domain.joined().map(|(b, twin)| [b, twin.face].map(|b| domain.boundary_face(b)));
    // A floating part is held at its first face, which comes before its twin.
    let seconds: Vec<[usize; 2]> = pairs.filter(|[own, twin]| own > twin).collect();
    seconds.iter().for_each(|pair| rows[pair[0]] = NONE);
    for (face, row) in rows.iter_mut().enumerate().filter(|(_, row)| **row != NONE) {
        *row = free.len() as u32;
        free.push(face as u32);
    }
    seconds.into_iter().for_each(|[own, twin]| rows[own] = rows[twin]);
    (rows, free)
}
