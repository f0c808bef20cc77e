//! Making the mesh that a [`Refinement`] asks for.

use super::budget::Budget;
use super::marking::{CUT_ABOVE, Marking, Prediction, simplex_size};
use super::sizing::Refinement;
use super::step::Limit;
use crate::error::Result;
use crate::estimate::paper::predicted;
use crate::mesh::measure::diameter;
use crate::mesh::{Corners, Mesh, Shape};
use crate::mesher::{Mesher, bisection};
use crate::sizing::{SLOPE, SizeField, rules};

/// How far below its cell's size bisection may go. The later ones are for when cells run short.
const SHRINKAGES: [f64; 3] = [rules::SHRINK, 2.0, 1.2];
/// A mesh of quadrilaterals is made again up to so many times, until none is predicted above this
/// share of the tolerance.
const REMESHES: usize = 8;
const PASSES_BELOW: f64 = 0.97;
/// Round one that fails, sizes aim at this share of the tolerance, and at most halve.
const LOWERED_TO: f64 = 0.95 * CUT_ABOVE;
const MOST_LOWERED: f64 = 0.5;

pub enum Meshed<T> {
    Done(T),
    Forbidden(Limit),
}

impl<T> Meshed<T> {
    pub fn and_then<U>(self, next: impl FnOnce(T) -> Result<U>) -> Result<Meshed<U>> {
        match self {
            Self::Done(mesh) => next(mesh).map(Meshed::Done),
            Self::Forbidden(limit) => Ok(Meshed::Forbidden(limit)),
        }
    }
}

pub fn mesh(mesher: &Mesher, budget: &Budget, refinement: Refinement) -> Result<Meshed<Mesh>> {
    let mesh = match refinement {
        Refinement::Impossible(limit) => return Ok(Meshed::Forbidden(limit)),
        Refinement::Keep(last) => Some(last.clone()),
        Refinement::First => mesher.first(budget.max_cells)?,
        Refinement::Bisect(last, marking) => match bisect(mesher, budget, last, &marking)? {
            Some(mesh) if mesh.cell_count() <= last.cell_count() => {
                return Ok(Meshed::Forbidden(budget.too_small_cells()));
            }
            mesh => mesh,
        },
        Refinement::Remesh(field, prediction) => {
            match (mesher.remesh(&field, budget.max_cells)?, prediction) {
                (Some(mesh), Some(prediction)) if mesh.is_simplicial() => {
                    Some(cut_predicted(mesher, budget, mesh, &prediction)?)
                }
                (Some(mesh), Some(prediction)) => {
                    Some(remesh_predicted(mesher, budget, mesh, *field, &prediction)?)
                }
                (mesh, _) => mesh,
            }
        }
    };
    Ok(mesh.map_or(Meshed::Forbidden(budget.too_many_cells()), Meshed::Done))
}

/// Cuts what is marked, down to the smallest size. `None` means too many cells.
fn cut(
    mesher: &Mesher,
    budget: &Budget,
    mesh: &Mesh,
    is_marked: bisection::TooLarge,
) -> Result<Option<Mesh>> {
    let test = |origin: usize, corners: &Corners| {
        is_marked(origin, corners) && diameter(corners) >= 2.0 * budget.smallest_size
    };
    mesher.bisect(mesh, &test, budget.max_cells)
}

fn bisect(
    mesher: &Mesher,
    budget: &Budget,
    last: &Mesh,
    marking: &Marking,
) -> Result<Option<Mesh>> {
    for shrinkage in SHRINKAGES {
        let is_marked = |origin: usize, corners: &Corners| {
            marking(origin, corners) && simplex_size(corners) * shrinkage > last.cell_size(origin)
        };
        if let Some(mesh) = cut(mesher, budget, last, &is_marked)? {
            return Ok(Some(mesh));
        }
    }
    Ok(None)
}

/// A new mesh always scatters a few cells over the tolerance, so those are bisected.
fn cut_predicted(
    mesher: &Mesher,
    budget: &Budget,
    mesh: Mesh,
    prediction: &Prediction,
) -> Result<Mesh> {
    let gradients = prediction.gradients(&mesh);
    let is_marked = |origin: usize, corners: &Corners| {
        predicted(Shape::simplex(mesh.dim), corners, &gradients[origin]) > CUT_ABOVE
    };
    Ok(cut(mesher, budget, &mesh, &is_marked)?.unwrap_or(mesh))
}

/// Quadrilaterals cannot be cut, so the field is lowered round those that are predicted to fail,
/// and the mesh is made again.
fn remesh_predicted(
    mesher: &Mesher,
    budget: &Budget,
    mut mesh: Mesh,
    mut field: SizeField,
    prediction: &Prediction,
) -> Result<Mesh> {
    for _ in 0..REMESHES {
        let gradients = prediction.gradients(&mesh);
        let share =
            |cell: usize| predicted(mesh.shape(cell), &mesh.cell_points(cell), &gradients[cell]);
        let shares = (0..mesh.cell_count()).map(|cell| (cell, share(cell)));
        let shares: Vec<(usize, f64)> = shares.filter(|&(_, share)| share > CUT_ABOVE).collect();
        if shares.iter().all(|&(_, share)| share < PASSES_BELOW) {
            break;
        }
        let mut factors = vec![1.0f64; field.sizes.len()];
        for (cell, share) in shares {
            for &corner in mesh.cell_points(cell).iter() {
                for &vertex in field.background.cell(prediction.locator.find(corner).cell) {
                    let factor = &mut factors[vertex as usize];
                    *factor = factor.min((LOWERED_TO / share).max(MOST_LOWERED));
                }
            }
        }
        field.sizes.iter_mut().zip(factors).for_each(|(size, factor)| *size *= factor);
        field = field.graded(SLOPE);
        let Some(again) = mesher.remesh(&field, budget.max_cells)? else { break };
        mesh = again;
    }
    Ok(mesh)
}
