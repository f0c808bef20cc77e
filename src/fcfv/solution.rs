//! From the unknowns on the faces to values, gradients and fluxes.

use rayon::prelude::*;

use super::element::{Element, Linear};
use super::means::mean_of;
use super::{Discretisation, Loads};
use crate::linalg::zeros;
use crate::mesh::point::by_axis;
use crate::mesh::point::padded;
use crate::mesh::{NONE, Point};

/// Arrays over faces or cells hold the components of each side by side.
pub struct Solution {
    pub loads: Loads,
    pub on_faces: Vec<f64>,
    /// Empty for Poisson.
    pub pressure: Vec<f64>,
    pub gradients: Vec<Point>,
    /// For each boundary face, the numerical flux `∫ k ∂u/∂n − p n`.
    pub fluxes: Vec<Point>,
    /// The largest magnitude on any face, without the background.
    pub variation: f64,
}

impl Solution {
    /// `x` solves the system for these loads.
    pub fn new(scheme: &Discretisation, loads: Loads, x: &[f64]) -> Self {
        let components = scheme.components;
        let mut on_faces = scheme.given_values(&loads);
        on_faces
            .par_chunks_mut(components)
            .zip(&scheme.rows)
            .filter(|(_, row)| **row != NONE)
            .for_each(|(values, &row)| {
                values
                    .iter_mut()
                    .zip(&x[components * row as usize..])
                    .for_each(|(value, &x)| *value += x);
            });
        let mut gradients = zeros(components * scheme.cells.len());
        gradients.par_chunks_mut(components).enumerate().for_each(|(cell, gradients)| {
            let element = scheme.element(cell);
            for (c, gradient) in gradients.iter_mut().enumerate() {
                *gradient = element.gradient(&scheme.gather(&on_faces, cell, c));
            }
        });
        let pressure = x[components * scheme.free.len()..].to_vec();
        let variation = largest(&on_faces);
        let mut this = Self { loads, on_faces, pressure, gradients, fluxes: Vec::new(), variation };
        this.add_background(scheme);
        this.settle(scheme);
        this.fluxes = scheme.boundary().into_par_iter().map(|b| this.flux(scheme, b)).collect();
        this
    }

    fn add_background(&mut self, scheme: &Discretisation) {
        let background = &self.loads.background;
        let known = |cell: usize| {
            background.at(scheme.parts.of_cell[cell] as usize, scheme.cells[cell].centroid)
        };
        if scheme.is_flow() {
            self.pressure.par_iter_mut().enumerate().for_each(|(cell, p)| *p += known(cell));
        } else {
            self.on_faces
                .par_iter_mut()
                .zip(&scheme.faces.cells)
                .for_each(|(value, cells)| *value += known(cells[0] as usize));
        }
    }

    /// The cell's pressure, with the hydrostatic part at the point. Zero for Poisson.
    pub fn pressure_at(&self, scheme: &Discretisation, cell: usize, point: Point) -> f64 {
        let rise = self.loads.background.force.dot(point - scheme.cells[cell].centroid);
        self.pressure.get(cell).map_or(0.0, |pressure| pressure + rise)
    }

    /// Gives a floating pressure zero mean, and a floating temperature the exact mean or zero.
    fn settle(&mut self, scheme: &Discretisation) {
        let part = |cell: usize| scheme.parts.of_cell[cell] as usize;
        if scheme.is_flow() {
            let means = scheme.parts.floating_means(&scheme.cells, |cell| {
                self.pressure[cell] * scheme.cells[cell].volume
            });
            return self
                .pressure
                .iter_mut()
                .enumerate()
                .for_each(|(cell, p)| *p -= means[part(cell)]);
        }
        let means = scheme.parts.floating_means(&scheme.cells, |cell| {
            let exact = scheme
                .material(cell)
                .exact
                .as_ref()
                .map_or(0.0, |exact| mean_of(&exact.value[0], &scheme.cell_rule(cell)));
            (self.value_at(scheme, cell, scheme.cells[cell].centroid)[0] - exact)
                * scheme.cells[cell].volume
        });
        for (value, cells) in self.on_faces.iter_mut().zip(&scheme.faces.cells) {
            *value -= means[part(cells[0] as usize)];
        }
    }

    fn flux(&self, scheme: &Discretisation, b: usize) -> Point {
        let (cell, side) = scheme.boundary_owner(b);
        let (element, pressure) = (
            scheme.element(cell),
            self.pressure_at(scheme, cell, scheme.boundary_measure(b).centroid),
        );
        by_axis(|c| {
            if c >= scheme.components {
                return 0.0;
            }
            let fluxes = element.fluxes(
                &scheme.gather(&self.on_faces, cell, c),
                self.loads.source(scheme, cell, c),
            );
            fluxes[side] - pressure * element.normals[side][c]
        })
    }

    #[inline]
    pub fn linear(
        &self,
        scheme: &Discretisation,
        cell: usize,
        element: &Element,
        component: usize,
    ) -> Linear {
        element.linear(
            &scheme.gather(&self.on_faces, cell, component),
            self.loads.source(scheme, cell, component),
        )
    }

    /// The cell's linear solution at a point.
    pub fn value_at(&self, scheme: &Discretisation, cell: usize, point: Point) -> Point {
        let element = scheme.element(cell);
        let arm = point - scheme.cells[cell].centroid - element.fit.offset;
        let value = |linear: Linear| linear.level + linear.slope.dot(arm);
        by_axis(|c| {
            if c < scheme.components { value(self.linear(scheme, cell, &element, c)) } else { 0.0 }
        })
    }

    /// The mean on a boundary face.
    pub fn boundary_value(&self, scheme: &Discretisation, b: usize) -> Point {
        padded(&self.on_faces[scheme.components * scheme.boundary_face(b)..][..scheme.components])
    }

    /// Of any component on any face.
    pub fn largest_value(&self) -> f64 {
        largest(&self.on_faces)
    }
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| value.abs().max(largest))
}
