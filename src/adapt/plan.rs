//! From a solved step to the next mesh.
//!
//! Where much has to change, the mesher follows a new size field. A new mesh always scatters a few
//! cells over the tolerance, so those are predicted from the old gradients and bisected before
//! the solve. Where little has to change, or there is no mesher, the mesh is only bisected.

use rayon::prelude::*;

use super::step::paper_scale;
use super::{AdaptSettings, Columns, Indicator, Rule, Settings, Step};
use crate::error::Result;
use crate::fcfv::indicator::predicted;
use crate::mesh::point::by_axis;

use crate::mesh::measure::{diameter, simplex_volume, size};
use crate::mesh::point::mean;
use crate::mesh::{Corners, Locator, Mesh, Point, Shape};
use crate::mesher::{Cells, Mesher, builtin};
use crate::problem::Selector;
use crate::sizing::{SizeField, rules};

pub enum Plan {
    Mesh(Mesh),
    TooManyCells,
    TooSmallCells,
}

/// Up to this multiple of the tolerance, a solution is good enough to predict the next one from.
const TRUSTED: f64 = 8.0;
/// A mesh is bisected, and not made again, if that adds no more than this share of cells.
const FEW: f64 = 0.3;
/// The share of the tolerance above which a cell is cut, and the share for the parts of a cell
/// that missed it: where the solution is singular, they gain less than is predicted.
const CUT_ABOVE: f64 = 0.88;
const CUT_FAILED_ABOVE: f64 = 0.65;

/// The share of the tolerance that a sum of errors aims at.
const SUM_AIM: f64 = 0.85;
/// A mesh that grows by bounded steps is always planned from a solution that sees its needs.
const MAX_GROWTH: f64 = 5.0;

struct Planner<'a> {
    mesher: &'a Mesher<'a>,
    adapt: &'a AdaptSettings,
    last: &'a Step,
    max_cells: usize,
    can_remesh: bool,
    /// What a new mesh is made of.
    shape: Shape,
    sizes: Vec<f64>,
    /// The last step's estimate over the tolerance.
    excess: f64,
}

pub fn next_mesh(
    mesher: &Mesher,
    settings: &Settings,
    adapt: &AdaptSettings,
    last: &Step,
    max_cells: usize,
) -> Result<Plan> {
    let mesh = &last.mesh;
    let has_quadrilaterals =
        mesh.dim == 2 && matches!(settings.mesh.cells, Some(Cells::Quadrilateral | Cells::Hybrid));
    let planner = Planner {
        mesher,
        adapt,
        last,
        max_cells,
        can_remesh: mesher.can_remesh() && !keeps_grid(settings),
        shape: if has_quadrilaterals { Shape::Quadrilateral } else { Shape::simplex(mesh.dim) },
        sizes: (0..mesh.cell_count()).into_par_iter().map(|cell| mesh.cell_size(cell)).collect(),
        excess: last
            .record
            .number("max_indicator")
            .map_or(1e6, |largest| largest / adapt.tolerance),
    };
    if adapt.indicator == Indicator::Paper {
        planner.for_each_cell()
    } else {
        planner.for_the_sum()
    }
}

/// What `where` picks on a structured mesh ends on its grid lines, which only bisection keeps.
fn keeps_grid(settings: &Settings) -> bool {
    let materials = settings.problem.materials.iter().map(|material| &material.selector);
    let mut selectors =
        materials.chain(settings.problem.boundaries.iter().map(|boundary| &boundary.selector));
    settings.mesh.structured.is_some()
        && settings.mesh.mesher.is_none()
        && selectors.any(|selector| matches!(selector, Selector::Where(_)))
}

impl Planner<'_> {
    fn dim(&self) -> usize {
        self.last.mesh.dim
    }

    /// The tolerance is to hold in every cell.
    fn for_each_cell(&self) -> Result<Plan> {
        let (mesh, errors, tolerance) =
            (&self.last.mesh, &self.last.fields.indicator, self.adapt.tolerance);
        let failed = || (0..errors.len()).filter(|&cell| errors[cell] > tolerance);
        if failed().all(|cell| self.sizes[cell] <= 1.5 * self.mesher.smallest_size()) {
            return Ok(Plan::TooSmallCells);
        }
        let new_cells: f64 = failed()
            .map(|cell| (errors[cell] / (CUT_FAILED_ABOVE * tolerance)).powi(self.dim() as i32))
            .sum();
        if !self.can_remesh || mesh.is_simplicial() && new_cells < FEW * errors.len() as f64 {
            return self.bisect_failed();
        }
        // The share of the tolerance that the mean cell aims at leaves room for the mesher's scatter.
        let aim = tolerance
            * match self.shape {
                Shape::Triangle => 0.7,
                Shape::Quadrilateral => 0.65,
                _ => 0.62,
            };
        let exponent = if self.adapt.rule == Rule::Paper {
            1.0 / (1.0 + self.dim() as f64 / 2.0)
        } else {
            1.0
        };
        let field =
            SizeField::from_cells(mesh, &rules::richardson(&self.sizes, errors, aim, exponent));
        let Some((field, is_whole)) = self.within_limit(field) else {
            return Ok(Plan::TooManyCells);
        };
        let Some(new) = self.mesher.remesh(&field, self.max_cells)? else {
            return Ok(Plan::TooManyCells);
        };
        // The paper's rule falls well short of its aim, which bisection is not meant to make up.
        let trusted = if self.adapt.rule == Rule::Paper { 3.0 } else { TRUSTED };
        if self.excess > trusted || !is_whole {
            return Ok(Plan::Mesh(new));
        }
        let prediction = Prediction::new(self.last, self.adapt);
        Ok(Plan::Mesh(if new.is_simplicial() {
            self.cut_predicted(new, &prediction)?
        } else {
            self.remesh_predicted(new, field, &prediction)?
        }))
    }

    /// The tolerance is on an error to which all cells add.
    fn for_the_sum(&self) -> Result<Plan> {
        let (mesh, dim) = (&self.last.mesh, self.dim());
        let errors = smoothed(mesh, &self.last.fields.indicator);
        let mut reduction = (SUM_AIM / errors.iter().sum::<f64>()).clamp(0.02, SUM_AIM);
        let count = |wanted: &[f64]| {
            self.sizes
                .iter()
                .zip(wanted)
                .map(|(size, wanted)| (size / wanted).powi(dim as i32))
                .sum::<f64>()
        };
        // A mesh that has been adapted before gains little from moving its cells about.
        let least =
            if self.last.number < 3 { 0.7 } else { reduction.powf(-0.5 * dim as f64).min(2.0) };
        let (mut wanted, mut cells) = (Vec::new(), 0.0);
        for _ in 0..4 {
            wanted = rules::equidistribute(&self.sizes, &errors, reduction, dim);
            let planned = count(&wanted);
            cells = planned.clamp(least * errors.len() as f64, MAX_GROWTH * errors.len() as f64);
            if (0.95..1.05).contains(&(planned / cells)) {
                break;
            }
            reduction *= (planned / cells).powf(2.0 / dim as f64);
        }
        if !self.can_remesh {
            // A bisected cell ends up between the limit and half its volume.
            let limit = 2f64.powf(0.5 / dim as f64);
            return self.bisect(&|origin, corners| {
                size(Shape::simplex(dim), simplex_volume(corners)) > limit * wanted[origin]
            });
        }
        let mut field = SizeField::from_cells(mesh, &wanted);
        // Averaging the sizes must not lose cells.
        field.scale((field.cell_count(self.shape) / cells).powf(1.0 / dim as f64).min(1.0));
        let Some((field, _)) = self.within_limit(field) else {
            return Ok(Plan::TooManyCells);
        };
        Ok(self.mesher.remesh(&field, self.max_cells)?.map_or(Plan::TooManyCells, Plan::Mesh))
    }

    /// The field, and whether it is as it was given. One that needs too many cells is coarsened to
    /// fit, if that is still a clear gain on the last mesh.
    fn within_limit(&self, mut field: SizeField) -> Option<(SizeField, bool)> {
        field.sizes.iter_mut().for_each(|size| *size = size.max(self.mesher.smallest_size()));
        let (needed, room) = (field.cell_count(self.shape), 0.7 * self.max_cells as f64);
        if needed <= self.max_cells as f64 * 0.85 {
            return Some((field, true));
        }
        field.scale((needed / room).powf(1.0 / self.dim() as f64));
        (room > 1.5 * self.sizes.len() as f64).then_some((field, false))
    }

    /// Within the smallest size, and a bounded way below the cell that they come from.
    fn bisect(&self, too_large: builtin::TooLarge) -> Result<Plan> {
        let (mesh, smallest) = (&self.last.mesh, self.mesher.smallest_size());
        for shrink in [rules::SHRINK, 2.0, 1.2] {
            let may_cut = |origin: usize, corners: &Corners| {
                diameter(corners) >= 2.0 * smallest
                    && size(Shape::simplex(mesh.dim), simplex_volume(corners)) * shrink
                        > self.sizes[origin]
            };
            let test = |origin: usize, corners: &Corners| {
                too_large(origin, corners) && may_cut(origin, corners)
            };
            if let Some(new) =
                builtin::bisect(mesh, &test, &|points| self.mesher.project(points), self.max_cells)?
            {
                return Ok(if new.cell_count() > mesh.cell_count() {
                    Plan::Mesh(new)
                } else {
                    Plan::TooSmallCells
                });
            }
        }
        Ok(Plan::TooManyCells)
    }

    fn bisect_failed(&self) -> Result<Plan> {
        let (mesh, fields, tolerance) = (&self.last.mesh, &self.last.fields, self.adapt.tolerance);
        // The prediction for a whole cell is made to agree with what was measured on it.
        let limit = |cell: usize| {
            let (measured, whole) = (
                fields.indicator[cell],
                predicted(mesh.shape(cell), &mesh.cell_points(cell), fields.gradients_in(cell)),
            );
            (
                whole,
                tolerance * if measured > tolerance { CUT_FAILED_ABOVE } else { CUT_ABOVE }
                    / measured,
            )
        };
        let limits: Vec<(f64, f64)> = (0..mesh.cell_count()).into_par_iter().map(limit).collect();
        self.bisect(&|origin, corners| {
            let ((whole, share), simplex) = (limits[origin], Shape::simplex(mesh.dim));
            // A source alone can give a cell an indicator, with no gradient to predict it from.
            let part = if whole > 0.0 {
                predicted(simplex, corners, fields.gradients_in(origin)) / whole
            } else {
                size(simplex, simplex_volume(corners)) / self.sizes[origin]
            };
            part > share
        })
    }

    fn cut_predicted(&self, mesh: Mesh, prediction: &Prediction) -> Result<Mesh> {
        let (gradients, smallest) = (prediction.gradients(&mesh), self.mesher.smallest_size());
        let too_large = |origin: usize, corners: &Corners| {
            predicted(Shape::simplex(mesh.dim), corners, &gradients[origin]) > CUT_ABOVE
                && diameter(corners) >= 2.0 * smallest
        };
        Ok(builtin::bisect(
            &mesh,
            &too_large,
            &|points| self.mesher.project(points),
            self.max_cells,
        )?
        .unwrap_or(mesh))
    }

    /// Quadrilaterals cannot be cut, so the field is lowered round those that are predicted to
    /// fail, and the mesh is made again.
    fn remesh_predicted(
        &self,
        mut mesh: Mesh,
        mut field: SizeField,
        prediction: &Prediction,
    ) -> Result<Mesh> {
        for _ in 0..8 {
            let gradients = prediction.gradients(&mesh);
            let shares = (0..mesh.cell_count()).map(|cell| {
                (cell, predicted(mesh.shape(cell), &mesh.cell_points(cell), &gradients[cell]))
            });
            let shares: Vec<(usize, f64)> =
                shares.filter(|&(_, share)| share > CUT_ABOVE).collect();
            if shares.iter().all(|&(_, share)| share < 0.97) {
                break;
            }
            let mut factors = vec![1.0f64; field.sizes.len()];
            for (cell, share) in shares {
                for &corner in mesh.cell_points(cell).iter() {
                    for &vertex in field.background.cell(prediction.locator.find(corner).cell) {
                        factors[vertex as usize] =
                            factors[vertex as usize].min((0.95 * CUT_ABOVE / share).max(0.5));
                    }
                }
            }
            field.sizes.iter_mut().zip(factors).for_each(|(size, factor)| *size *= factor);
            field = field.graded();
            let Some(again) = self.mesher.remesh(&field, self.max_cells)? else { break };
            mesh = again;
        }
        Ok(mesh)
    }
}

/// Each vertex shares its part of its cells' errors out among them evenly. That keeps the sum, and
/// takes out the scatter from cell to cell, which no size field could follow.
fn smoothed(mesh: &Mesh, errors: &[f64]) -> Vec<f64> {
    let mut at_vertices = vec![(0.0, 0.0); mesh.vertices.len()];
    for (cell, error) in errors.iter().enumerate() {
        for &vertex in mesh.cell(cell) {
            let (sum, count) = &mut at_vertices[vertex as usize];
            (*sum, *count) = (*sum + error / mesh.cell(cell).len() as f64, *count + 1.0);
        }
    }
    let share = |&vertex: &u32| at_vertices[vertex as usize].0 / at_vertices[vertex as usize].1;
    (0..errors.len()).map(|cell| mesh.cell(cell).iter().map(share).sum()).collect()
}

/// The last step's gradients as a continuous field, over the tolerance.
struct Prediction<'a> {
    locator: Locator<'a>,
    at_vertices: Vec<[Point; 3]>,
}

impl<'a> Prediction<'a> {
    fn new(last: &'a Step, adapt: &AdaptSettings) -> Self {
        let (mesh, unit) =
            (&last.mesh, adapt.tolerance * paper_scale(&last.fields, adapt.relative));
        let (mut at_vertices, mut counts) =
            (vec![[Point::ZERO; 3]; mesh.vertices.len()], vec![0.0; mesh.vertices.len()]);
        (0..mesh.cell_count())
            .flat_map(|cell| mesh.cell(cell))
            .for_each(|&vertex| counts[vertex as usize] += unit);
        for cell in 0..mesh.cell_count() {
            for vertex in mesh.cell(cell).iter().map(|&vertex| vertex as usize) {
                let sums = at_vertices[vertex].iter_mut().zip(last.fields.gradients_in(cell));
                sums.for_each(|(sum, &gradient)| *sum = *sum + gradient / counts[vertex]);
            }
        }
        Self { locator: Locator::new(mesh), at_vertices }
    }

    /// In each cell of another mesh.
    fn gradients(&self, mesh: &Mesh) -> Vec<[Point; 3]> {
        let in_cell = |cell: usize| {
            let found = self.locator.find(mean(&mesh.cell_points(cell)));
            std::array::from_fn(|c| {
                by_axis(|axis| found.interpolate(|vertex| self.at_vertices[vertex][c][axis]))
            })
        };
        (0..mesh.cell_count()).into_par_iter().map(in_cell).collect()
    }
}
