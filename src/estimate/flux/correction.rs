//! FCFV's part in the bar: the flux of least energy that mends each cell's imbalance.
//!
//! That is a Raviart–Thomas field, which one FCFV solve gives (Marini, "An inexpensive method for the
//! evaluation of the solution of the lowest order Raviart–Thomas mixed method"). With `r` a cell's
//! imbalance, `d` its mean of `σ − k ∇u`, `a` its absorption times its volume, and `N` a side's normal:
//!
//! ```text
//! K w + Bᵀ π = Σ (d N + r / (dim + 1))        flux through a side = (k ∇w − d) N − (r − a w) / (dim + 1)
//! ```
//!
//! For a flow `π` is left out of the flux, of which only the part without trace counts.

use rayon::prelude::*;

use crate::fcfv::Discretisation;
use crate::linalg::zeros;
use crate::mesh::point::{outer, padded};
use crate::mesh::{Matrix, NONE, Point};

/// An FCFV solution on each face.
#[derive(Default)]
pub struct Correction(pub Vec<Point>);

/// `d` and `r` of a cell.
#[derive(Clone, Copy)]
pub struct Imbalance {
    pub mean_difference: Matrix,
    pub net_source: Point,
}

impl Imbalance {
    /// `d N + r / (dim + 1)`
    #[inline]
    fn on_side(&self, scheme: &Discretisation, normal: Point) -> Point {
        self.mean_difference * normal + self.net_source / (scheme.mesh.dim + 1) as f64
    }
}

/// Each face of a cell, with its normal out of it, as long as its area.
#[inline]
fn sides<'a>(scheme: &'a Discretisation, cell: usize) -> impl Iterator<Item = (usize, Point)> + 'a {
    let faces = scheme.faces.of_cell(cell).iter().map(|&face| face as usize);
    faces.map(move |face| (face, scheme.sign(cell, face) * scheme.face_measures[face].normal))
}

/// The right-hand side for `w`.
pub fn of_imbalances(scheme: &Discretisation, imbalances: &[Imbalance]) -> Vec<f64> {
    let mut right: Vec<f64> = zeros(scheme.unknowns());
    for (cell, imbalance) in imbalances.iter().enumerate() {
        for (face, normal) in sides(scheme, cell).filter(|side| scheme.rows[side.0] != NONE) {
            let own =
                &mut right[scheme.components * scheme.rows[face] as usize..][..scheme.components];
            own.iter_mut()
                .zip(imbalance.on_side(scheme, normal).to_array())
                .for_each(|(sum, load)| *sum += load);
        }
    }
    right
}

/// The right-hand side for the flow with a sink in each cell.
pub fn of_sinks(scheme: &Discretisation, sink: impl Fn(usize) -> f64) -> Vec<f64> {
    let mut right: Vec<f64> = zeros(scheme.unknowns());
    let means = scheme.parts.floating_means(&scheme.cells, &sink);
    for (cell, right) in right[scheme.components * scheme.free.len()..].iter_mut().enumerate() {
        *right = sink(cell) - means[scheme.part(cell)] * scheme.cells[cell].volume;
    }
    right
}

impl Correction {
    pub fn new(scheme: &Discretisation, solution: &[f64]) -> Self {
        let components = scheme.components;
        let value = |&row: &u32| match row {
            NONE => Point::ZERO,
            _ => padded(&solution[components * row as usize..][..components]),
        };
        Self(scheme.rows.par_iter().map(value).collect())
    }

    /// `∇w`
    #[inline]
    pub fn gradient(&self, scheme: &Discretisation, cell: usize) -> Matrix {
        let terms = sides(scheme, cell).map(|(face, normal)| outer(self.0[face], normal));
        terms.sum::<Matrix>() * (1.0 / scheme.cells[cell].volume)
    }

    /// `k ∇w`, which carries the imbalance of other cells.
    #[inline]
    pub fn carried(&self, scheme: &Discretisation, cell: usize) -> Matrix {
        scheme.medium.conductivity(cell).conduct(self.gradient(scheme, cell))
    }

    /// What it adds to the flux out of each side of a cell.
    #[inline]
    pub fn through_sides<'a>(
        &'a self,
        scheme: &'a Discretisation,
        cell: usize,
        imbalance: &'a Imbalance,
    ) -> impl Iterator<Item = Point> + 'a {
        let (carried, absorbed) = (self.carried(scheme, cell), scheme.absorbed(cell));
        sides(scheme, cell).map(move |(face, normal)| {
            carried * normal - imbalance.on_side(scheme, normal) + absorbed * self.0[face]
        })
    }

    /// `∫ c w²`, the energy of the source that it leaves for a cell to absorb.
    #[inline]
    pub fn absorbed_energy(&self, scheme: &Discretisation, cell: usize) -> f64 {
        match scheme.absorbed(cell) {
            0.0 => 0.0,
            absorbed => {
                absorbed
                    * sides(scheme, cell).map(|side| self.0[side.0].length_squared()).sum::<f64>()
            }
        }
    }
}
