//! From the unknowns on the faces to values, gradients and fluxes.

use rayon::prelude::*;

use super::discretisation::mean_of;
use super::element::{Element, Linear};
use super::{Discretisation, Loads};
use crate::linalg::zeros;
use crate::mesh::point::by_axis;
use crate::mesh::point::padded;
use crate::mesh::{NONE, Point};

/// Arrays over faces or cells hold the components of each side by side.
pub struct Solution {
    pub loads: Loads,
    pub(super) on_faces: Vec<f64>,
    /// Empty for Poisson.
    pub pressure: Vec<f64>,
    pub gradients: Vec<Point>,
    /// For each boundary face, the numerical flux `∫ k ∂u/∂n − p n`.
    pub fluxes: Vec<Point>,
}

impl Solution {
    /// `x` solves the system for these loads.
    pub fn new(on: &Discretisation, loads: Loads, x: &[f64]) -> Self {
        let components = on.components;
        let mut on_faces = on.given_values(&loads);
        on_faces
            .par_chunks_mut(components)
            .zip(&on.rows)
            .filter(|(_, row)| **row != NONE)
            .for_each(|(values, &row)| {
                values
                    .iter_mut()
                    .zip(&x[components * row as usize..])
                    .for_each(|(value, &x)| *value = x);
            });
        let mut gradients = zeros(components * on.cells.len());
        gradients.par_chunks_mut(components).enumerate().for_each(|(cell, gradients)| {
            let element = on.element(cell);
            for (c, gradient) in gradients.iter_mut().enumerate() {
                *gradient = element.gradient(&on.gather(&on_faces, cell, c));
            }
        });
        let pressure = x[components * on.free.len()..].to_vec();
        let mut this = Self { loads, on_faces, pressure, gradients, fluxes: Vec::new() };
        this.settle(on);
        this.fluxes = on.boundary().into_par_iter().map(|b| this.flux(on, b)).collect();
        this
    }

    /// Gives a floating pressure zero mean, and a floating temperature the exact mean or zero.
    fn settle(&mut self, on: &Discretisation) {
        let part = |cell: usize| on.parts.of_cell[cell] as usize;
        if on.is_flow() {
            let means =
                on.parts.floating_means(on, |cell| self.pressure[cell] * on.cells[cell].volume);
            return self
                .pressure
                .iter_mut()
                .enumerate()
                .for_each(|(cell, p)| *p -= means[part(cell)]);
        }
        let means = on.parts.floating_means(on, |cell| {
            let exact = on
                .material(cell)
                .exact
                .as_ref()
                .map_or(0.0, |exact| mean_of(&exact.value[0], &on.cell_rule(cell)));
            (self.value_at(on, cell, on.cells[cell].centroid)[0] - exact) * on.cells[cell].volume
        });
        for (value, cells) in self.on_faces.iter_mut().zip(&on.faces.cells) {
            *value -= means[part(cells[0] as usize)];
        }
    }

    fn flux(&self, on: &Discretisation, b: usize) -> Point {
        let (cell, side) = on.boundary_owner(b);
        let (element, pressure) = (on.element(cell), self.pressure.get(cell).unwrap_or(&0.0));
        by_axis(|c| {
            if c >= on.components {
                return 0.0;
            }
            let fluxes =
                element.fluxes(&on.gather(&self.on_faces, cell, c), self.loads.source(on, cell, c));
            fluxes[side] - pressure * element.normals[side][c]
        })
    }

    #[inline]
    pub(super) fn linear(
        &self,
        on: &Discretisation,
        cell: usize,
        element: &Element,
        component: usize,
    ) -> Linear {
        element.linear(
            &on.gather(&self.on_faces, cell, component),
            self.loads.source(on, cell, component),
        )
    }

    /// The cell's linear solution at a point.
    pub fn value_at(&self, on: &Discretisation, cell: usize, point: Point) -> Point {
        let element = on.element(cell);
        let arm = point - on.cells[cell].centroid - element.fit.offset;
        let value = |linear: Linear| linear.level + linear.slope.dot(arm);
        by_axis(|c| if c < on.components { value(self.linear(on, cell, &element, c)) } else { 0.0 })
    }

    /// The mean on a boundary face.
    pub fn boundary_value(&self, on: &Discretisation, b: usize) -> Point {
        padded(&self.on_faces[on.components * on.boundary_face(b)..][..on.components])
    }

    /// Of any component on any face.
    pub fn largest_value(&self) -> f64 {
        self.on_faces.iter().fold(0.0, |largest, value| value.abs().max(largest))
    }
}
