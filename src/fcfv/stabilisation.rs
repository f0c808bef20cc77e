//! How strongly each face's value is tied to its cell's linear function.

use super::element::Sides;
use crate::mesh::measure::{CellMeasure, FaceMeasure};
use crate::mesh::{Faces, Mesh, NONE, Partition};
use crate::problem::SolverSettings;

/// `τ h / k` for the second-order method. Less leaves an error of the source over τ, and more slows
/// the solver on flows.
const SECOND_ORDER: f64 = 10.0;
/// `τ ℓ / k` for the first-order method, which locks if τ grows as the cells shrink.
const FIRST_ORDER: f64 = 3.0;
/// The volume over a face's area is a box's extent, but about this share of a prism's or a pyramid's.
const TAPERED: f64 = 1.0 / 3.0;
/// A face with less than this share of the area of its cell's largest is an end of a stretched cell.
const END: f64 = 0.3;

pub enum Stabilisation {
    /// `τ / k` on every face.
    Uniform(f64),
    /// `τ = 10 k / h`, with `h` the cell's extent across the face. For a flow on stretched cells it
    /// holds the [`passages`].
    ByCell(Vec<f64>),
}

type Measures<'a> = (&'a [CellMeasure], &'a [FaceMeasure]);

impl Stabilisation {
    pub fn new(
        settings: &SolverSettings,
        is_flow: bool,
        mesh: &Mesh,
        faces: &Faces,
        measures: Measures,
    ) -> Self {
        match (settings.stabilisation, settings.order) {
            (Some(kappa), _) => Self::Uniform(kappa / mesh.bounds().longest_side()),
            (None, 1) => {
                // The side of a square or a cube, and about the width of a duct or a plate.
                let area: f64 =
                    faces.boundary.iter().map(|wall| measures.1[wall.0 as usize].area()).sum();
                let volume: f64 = measures.0.iter().map(|cell| cell.volume).sum();
                Self::Uniform(FIRST_ORDER * area / (2.0 * mesh.dim as f64 * volume))
            }
            (None, _) if is_flow && !mesh.is_simplicial() => {
                Self::ByCell(passages(faces, measures))
            }
            (None, _) => Self::ByCell(Vec::new()),
        }
    }

    /// Whether a face of a cell is tied far more firmly than its own extent would have it.
    pub fn is_tied_end(&self, cell: usize, area: f64, volume: f64) -> bool {
        matches!(self, Self::ByCell(passages) if passages.get(cell).is_some_and(|thickness| area * thickness < END * volume))
    }

    /// `τ A / k` for each side of a cell. A simplex has one τ, from its least height.
    #[inline]
    pub fn weights(
        &self,
        cell: usize,
        sides: &[FaceMeasure],
        volume: f64,
        dim: usize,
    ) -> Sides<f64> {
        let areas: Sides<f64> =
            std::array::from_fn(|j| sides.get(j).map_or(0.0, FaceMeasure::area));
        match self {
            Self::Uniform(tau) => areas.map(|area| tau * area),
            Self::ByCell(_) if sides.len() == dim + 1 => {
                let tau = SECOND_ORDER * areas.into_iter().fold(0.0, f64::max) / volume;
                areas.map(|area| tau * area)
            }
            Self::ByCell(passages) => {
                let factor = SECOND_ORDER * if sides.len() == 2 * dim { 1.0 } else { TAPERED };
                let least = passages.get(cell).map_or(0.0, |thickness| volume / thickness);
                areas.map(|area| factor * area.max(least).powi(2) / volume)
            }
        }
    }
}

/// For each cell, the most that its extent may count for: the thickness of the thickest cell in
/// the stack of stretched cells that it lies in.
///
/// Only τ keeps the pressure from pushing fluid through the end of a stretched cell, at a speed
/// that grows with the square of that extent. It must be small beside the speed in the passage,
/// which the stack spans. A stack that leads to even cells, as a boundary layer does, needs no
/// firmer tie, and the solver is much faster without one.
fn passages(faces: &Faces, (cells, measures): Measures) -> Vec<f64> {
    let (mut stacks, mut thicknesses) = (Partition::new(cells.len()), Vec::new());
    for (cell, measure) in cells.iter().enumerate() {
        let sides = || {
            faces.of_cell(cell).iter().map(|&face| (face as usize, measures[face as usize].area()))
        };
        let largest = sides().map(|side| side.1).fold(0.0, f64::max);
        let is_stretched = sides().any(|side| side.1 < END * largest);
        for (face, _) in sides().filter(|side| is_stretched && side.1 >= END * largest) {
            if let [a, b] = faces.cells[face]
                && b != NONE
            {
                stacks.join(a as usize, b as usize);
            }
        }
        // An even prism or pyramid has small sides that are no ends.
        thicknesses
            .push((measure.volume / largest, is_stretched || faces.of_cell(cell).len() != 5));
    }
    let (stacks, count) = stacks.numbers();
    let mut thickest = vec![0.0f64; count];
    for (&stack, own) in stacks.iter().zip(&thicknesses) {
        thickest[stack as usize] = thickest[stack as usize].max(own.0);
    }
    let limit = |(&stack, own): (&u32, &(f64, bool))| {
        if own.1 { thickest[stack as usize] } else { f64::INFINITY }
    };
    stacks.iter().zip(&thicknesses).map(limit).collect()
}
