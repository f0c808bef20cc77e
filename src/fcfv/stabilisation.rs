//! How strongly each face's value is tied to its cell's linear function.

use super::SolverSettings;
use super::element::Sides;
use crate::mesh::measure::{CellMeasure, FaceMeasure};
use crate::mesh::{Faces, Mesh};

/// `τ h / k` for the second-order method. Less leaves an error of the source over τ, and more slows
/// the solver on flows.
const SECOND_ORDER: f64 = 10.0;
/// `τ ℓ / k` for the first-order method, which locks if τ grows as the cells shrink.
const FIRST_ORDER: f64 = 3.0;

#[derive(Clone, Copy)]
pub enum Stabilisation {
    /// `τ / k` on every face.
    Uniform(f64),
    /// `τ = 10 k / h`, with `h` the cell's extent across the face.
    ByCell,
}

impl Stabilisation {
    pub fn new(
        settings: &SolverSettings,
        mesh: &Mesh,
        faces: &Faces,
        (cells, measures): (&[CellMeasure], &[FaceMeasure]),
    ) -> Self {
        match (settings.stabilisation, settings.order) {
            (Some(kappa), _) => Self::Uniform(kappa / mesh.bounds().longest_side()),
            (None, 1) => {
                // The side of a square or a cube, and about the width of a duct or a plate.
                let area: f64 =
                    faces.boundary.iter().map(|wall| measures[wall.0 as usize].area()).sum();
                let volume: f64 = cells.iter().map(|cell| cell.volume).sum();
                Self::Uniform(FIRST_ORDER * area / (2.0 * mesh.dim as f64 * volume))
            }
            (None, _) => Self::ByCell,
        }
    }

    /// `τ A / k` for each side of a cell. A simplex has one τ, from its least height, which keeps
    /// the paper's `u*`.
    #[inline]
    pub fn weights(self, sides: &[FaceMeasure], volume: f64, dim: usize) -> Sides<f64> {
        let areas: Sides<f64> =
            std::array::from_fn(|j| sides.get(j).map_or(0.0, FaceMeasure::area));
        match self {
            Self::Uniform(tau) => areas.map(|area| tau * area),
            Self::ByCell if sides.len() == dim + 1 => {
                let tau = SECOND_ORDER * areas.into_iter().fold(0.0, f64::max) / volume;
                areas.map(|area| tau * area)
            }
            Self::ByCell => areas.map(|area| SECOND_ORDER * area * area / volume),
        }
    }
}
