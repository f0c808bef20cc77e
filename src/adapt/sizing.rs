//! From a step's estimate to what the next mesh should be.
//!
//! Where much has to change, the mesher follows a new size field. Where little has to change, or
//! there is no mesher, the mesh is only bisected.

use std::borrow::Cow;

use rayon::prelude::*;

use super::budget::{Budget, Fitted};
use super::marking::{self, CUT_FAILED_ABOVE, Marking, Prediction};
use super::settings::{AdaptSettings, Rule, Settings};
use super::step::{Limit, Step};
use crate::estimate::CellErrors;
use crate::mesh::measure::regular_volume;
use crate::mesh::{Mesh, Shape};
use crate::problem::Problem;
use crate::sizing::{SLOPE, STEEP_SLOPE, SizeField, rules};

/// For a tolerance that is to hold in every cell.
mod local {
    use crate::mesh::Shape;

    /// A mesh is bisected, and not made again, if its failed cells need no more than this share
    /// of new cells. Keeping the mesh conforming adds several times as many.
    pub const FEW: f64 = 0.3;
    /// Up to this multiple of the tolerance, a solution is good enough to predict the next one
    /// from. The paper's rule falls well short of its aim, which bisection is not meant to make up.
    pub const TRUSTED: f64 = 8.0;
    pub const TRUSTED_BY_THE_PAPERS_RULE: f64 = 3.0;

    /// The share of the tolerance that the mean cell aims at. It leaves room for the mesher's
    /// scatter, which is least among triangles.
    pub fn aim(shape: Shape) -> f64 {
        match shape {
            Shape::Triangle => 0.7,
            Shape::Quadrilateral => 0.65,
            Shape::Tetrahedron | Shape::Hexahedron | Shape::Prism | Shape::Pyramid => 0.62,
        }
    }
}

/// For the energy indicator, to which all cells add.
mod sum {
    /// The share of the tolerance that is aimed at.
    pub const AIM: f64 = 0.85;
    /// A step aims at no less than this share of the last error, and at no more than so many
    /// times the cells. So each mesh is planned from a solution that sees its needs.
    pub const LEAST_REDUCTION: f64 = 0.02;
    pub const MAX_GROWTH: f64 = 5.0;
    /// Before this step a mesh may shrink to `MAX_SHRINKAGE` of its cells. A later one gains little
    /// from moving its cells about, and grows as uniform refinement would, up to `FORCED_GROWTH`.
    pub const ADAPTED_FROM: usize = 3;
    pub const MAX_SHRINKAGE: f64 = 0.7;
    pub const FORCED_GROWTH: f64 = 2.0;
    /// The search for sizes within those bounds: its rounds, and the share that it may miss by.
    pub const ROUNDS: usize = 4;
    pub const NEAR_ENOUGH: f64 = 0.05;
}

/// For the bars of goals, and the squared energy error of finite elements.
mod bar {
    /// The share of the tolerance that is aimed at, after the first step and after any other. A smooth
    /// problem lands near the first. Any other falls short, and a late miss costs the most.
    pub const AIMS: [f64; 2] = [0.9, 0.62];
    /// Each degree above the second lowers the aim by this factor: its bar swings more, and a margin costs it fewer cells.
    pub const AIM_A_DEGREE: f64 = 0.62;
    /// A step aims at no less than this share of the last bar, and at no more than so many times
    /// the cells, again after the first and after any other. So each mesh is planned from a solution
    /// that sees its needs. Where that takes two steps, both grow alike.
    pub const LEAST_REDUCTION: f64 = 0.01;
    pub const MAX_GROWTHS: [f64; 2] = [5.0, 8.0];
    /// The bar of a smooth solution goes as the size to twice the degree, which gives the number of
    /// cells. This power places them: those with large errors mostly lie at edges, where errors fall slowly.
    pub const GRADING_ORDER: i32 = 3;
    /// The most that all sizes grow by to make up for the cells that grading adds.
    pub const MOST_COARSENED: f64 = 1.25;
    /// The least share of the cells that uniform refinement would need, after the first two steps and
    /// after any later one, since moving cells about gains less each time.
    pub const LEAST_SHARES: [f64; 2] = [0.85, 1.0];
    /// A bar that is not met by this step falls more slowly than a smooth solution's would.
    pub const SLOW_FROM: usize = 4;
    /// That asks for no more than so many times the cells, and always allows this share of them.
    pub const FORCED_GROWTH: f64 = 1.6;
    pub const MAX_SHRINKAGE: f64 = 0.5;
}

pub enum Refinement<'a> {
    First,
    /// The last mesh serves a higher degree.
    Keep(&'a Mesh),
    /// With a prediction, cells of the new mesh that would fail are mended before the solve.
    Remesh(Box<SizeField>, Option<Prediction<'a>>),
    Bisect(&'a Mesh, Marking<'a>),
    Impossible(Limit),
}

/// What `where` picks on a structured mesh ends on its grid lines, which only bisection keeps.
pub fn keeps_grid(settings: &Settings) -> bool {
    settings.mesh.structured.is_some()
        && settings.mesh.mesher.is_none()
        && settings.problems().any(Problem::has_where)
}

pub struct Sizer<'a> {
    adapt: &'a AdaptSettings,
    problem: &'a Problem,
    budget: &'a Budget,
    last: &'a Step,
    /// What a new mesh is made of, if one can be made.
    shape: Option<Shape>,
    sizes: Vec<f64>,
    /// The degree that the new mesh is for, if finite elements solve the problem.
    degree: Option<usize>,
    /// The cells' errors, as they would be at that degree.
    errors: Cow<'a, [f64]>,
}

impl<'a> Sizer<'a> {
    pub fn new(
        adapt: &'a AdaptSettings,
        problem: &'a Problem,
        budget: &'a Budget,
        last: &'a Step,
        shape: Option<Shape>,
    ) -> Self {
        let cells = (0..last.mesh.cell_count()).into_par_iter();
        Self {
            adapt,
            problem,
            budget,
            last,
            shape,
            sizes: cells.map(|cell| last.mesh.cell_size(cell)).collect(),
            degree: last.degree(),
            errors: Cow::Borrowed(last.estimate.cells.values()),
        }
    }

    /// For a degree that may be above the last step's.
    pub fn for_degree(mut self, degree: usize) -> Self {
        while let Some(own) = self.degree.as_mut().filter(|own| **own < degree) {
            *own += 1;
            let errors = self.errors.to_mut().iter_mut();
            errors.zip(&self.last.estimate.kept).for_each(|(error, kept)| *error *= kept);
        }
        self
    }

    /// The factor by which the sum of the errors must fall.
    pub fn excess(&self) -> f64 {
        self.errors.iter().sum()
    }

    pub fn most_cells(&self) -> f64 {
        self.budget.max_cells as f64
    }

    /// How many cells the tolerance is predicted to take, in however many steps.
    pub fn cells_needed(&self) -> f64 {
        self.cells_for(self.aim())
    }

    pub fn refinement(&self) -> Refinement<'a> {
        match &self.last.estimate.cells {
            CellErrors::Local(errors) => self.for_each_cell(errors),
            CellErrors::Shares(shares) => match self.degree {
                Some(_) => self.for_the_bar(),
                None => {
                    let (wanted, cells) = self.equidistributed(&smoothed(&self.last.mesh, shares));
                    self.with_sizes(wanted, cells, SLOPE, 1.0)
                }
            },
        }
    }

    fn for_each_cell(&self, errors: &[f64]) -> Refinement<'a> {
        let (mesh, tolerance) = (&self.last.mesh, self.adapt.tolerance.value);
        let failed = || (0..errors.len()).filter(|&cell| errors[cell] > tolerance);
        if failed().all(|cell| self.budget.is_smallest(self.sizes[cell])) {
            return Refinement::Impossible(self.budget.too_small_cells());
        }
        let parts =
            |cell: usize| (errors[cell] / (CUT_FAILED_ABOVE * tolerance)).powi(mesh.dim as i32);
        let few_fail = mesh.is_simplicial()
            && failed().map(parts).sum::<f64>() < local::FEW * errors.len() as f64;
        let Some(shape) = self.shape.filter(|_| !few_fail) else {
            return Refinement::Bisect(
                mesh,
                marking::above_tolerance(self.last, self.problem, errors, tolerance),
            );
        };
        let (exponent, trusted) = match self.adapt.rule {
            Rule::Optimal => (1.0, local::TRUSTED),
            Rule::Paper => (1.0 / (1.0 + mesh.dim as f64 / 2.0), local::TRUSTED_BY_THE_PAPERS_RULE),
        };
        let wanted =
            rules::richardson(&self.sizes, errors, tolerance * local::aim(shape), exponent);
        let is_trusted = self.last.estimate.total / tolerance <= trusted;
        match self.budget.fit(SizeField::from_cells(mesh, &wanted, SLOPE), shape) {
            Fitted::Whole(field) if is_trusted => Refinement::Remesh(
                Box::new(field),
                Some(Prediction::new(self.last, self.problem, self.adapt.tolerance)),
            ),
            fitted => self.remesh(fitted),
        }
    }

    /// The power of the size that the bar of a smooth solution goes as.
    fn smooth_order(&self) -> i32 {
        2 * self.degree.unwrap_or(1) as i32
    }

    /// The share of the tolerance that finite elements aim at.
    fn aim(&self) -> f64 {
        bar::AIMS[usize::from(self.last.number > 1)]
            * bar::AIM_A_DEGREE.powi(self.smooth_order() / 2 - 2)
    }

    fn even<'s>(&'s self, errors: &'s [f64], order: i32) -> rules::Even<'s> {
        rules::Even::new(&self.sizes, errors, self.last.mesh.dim, order, self.budget.smallest_size)
    }

    /// How many finite elements bring the sum of the errors down to `aim`.
    fn cells_for(&self, aim: f64) -> f64 {
        let (mesh, number) = (&self.last.mesh, self.last.number);
        let order = if number < bar::SLOW_FROM { self.smooth_order() } else { 2 };
        let uniform = bar::LEAST_SHARES[usize::from(number > 2)]
            * (self.excess() / aim).powf(mesh.dim as f64 / f64::from(order));
        let least =
            mesh.cell_count() as f64 * uniform.clamp(bar::MAX_SHRINKAGE, bar::FORCED_GROWTH);
        // The scatter from cell to cell would promise gains that no new mesh keeps.
        self.even(&smoothed(mesh, &self.errors), self.smooth_order()).cells_for(aim).max(least)
    }

    fn for_the_bar(&self) -> Refinement<'a> {
        let (shares, dim, excess) = (&self.errors[..], self.last.mesh.dim, self.excess());
        let before = shares.len() as f64;
        let stuck: f64 = shares
            .iter()
            .zip(&self.sizes)
            .filter(|(_, size)| self.budget.is_smallest(**size / 2.0))
            .map(|(share, _)| share)
            .sum();
        if stuck > 1.0 {
            return Refinement::Impossible(self.budget.too_small_cells());
        }
        let aim = self.aim().max(bar::LEAST_REDUCTION * excess);
        let (needed, most) =
            (self.cells_for(aim) / before, bar::MAX_GROWTHS[usize::from(self.last.number > 1)]);
        let growth = if needed > most { needed.sqrt().min(most) } else { needed };
        let mut wanted = self.even(shares, bar::GRADING_ORDER).sizes_for(growth * before);
        if self.shape.is_none() {
            // Bisection rounds a slight refinement to none, so the worst cells are cut in any case.
            for cell in marking::worst(shares, (excess - aim).min(excess / 2.0)) {
                wanted[cell] = wanted[cell].min(self.sizes[cell] * 0.5f64.powf(1.0 / dim as f64));
            }
        }
        let cells = self
            .sizes
            .iter()
            .zip(&wanted)
            .map(|(size, wanted)| (size / wanted).powi(dim as i32))
            .sum();
        self.with_sizes(wanted, cells, STEEP_SLOPE, bar::MOST_COARSENED)
    }

    /// `cells` is how many the wanted sizes make. Averaging and grading them changes that, so they are
    /// scaled back, by a factor of at most `most`.
    fn with_sizes(&self, wanted: Vec<f64>, cells: f64, slope: f64, most: f64) -> Refinement<'a> {
        let mesh = &self.last.mesh;
        let Some(shape) = self.shape else {
            return Refinement::Bisect(mesh, marking::larger_than(wanted, mesh.dim));
        };
        let mut field = SizeField::from_cells(mesh, &wanted, slope);
        if self.degree.is_some() {
            field = self.with_finer_faces(field, &wanted).graded(slope);
        }
        field.scale((field.cell_count(shape) / cells).powf(1.0 / mesh.dim as f64).min(most));
        self.remesh(self.budget.fit(field, shape))
    }

    /// Where curvature has made the boundary's faces smaller than the cells behind them, sizes that shrink
    /// those cells would leave the faces as they are. So the faces shrink by the cells' own factors.
    fn with_finer_faces(&self, mut field: SizeField, wanted: &[f64]) -> SizeField {
        let mesh = &self.last.mesh;
        let Ok(faces) = mesh.faces() else { return field };
        // At each vertex: the sum of the logarithms of the sizes that its faces ask for, and their number.
        let mut sums = vec![(0.0, 0.0); mesh.vertices.len()];
        for (cell, side) in faces.boundary.iter().map(|&(face, _)| faces.owner(face as usize)) {
            let area = mesh.measure_side(cell, side).area();
            let edge =
                if mesh.dim == 2 { area } else { (area / regular_volume(Shape::Triangle)).sqrt() };
            for &vertex in mesh.side(cell, side).corners() {
                let (sum, count) = &mut sums[vertex as usize];
                (*sum, *count) =
                    (*sum + (edge * wanted[cell] / self.sizes[cell]).ln(), *count + 1.0);
            }
        }
        for (size, (sum, count)) in field.sizes.iter_mut().zip(sums).filter(|own| own.1.1 > 0.0) {
            *size = size.min(f64::exp(sum / count));
        }
        field
    }

    /// The wanted size in each cell, and how many cells that makes.
    fn equidistributed(&self, shares: &[f64]) -> (Vec<f64>, f64) {
        let (dim, before) = (self.last.mesh.dim, shares.len() as f64);
        let mut reduction =
            (sum::AIM / shares.iter().sum::<f64>()).clamp(sum::LEAST_REDUCTION, sum::AIM);
        let least = if self.last.number < sum::ADAPTED_FROM {
            sum::MAX_SHRINKAGE
        } else {
            reduction.powf(-(dim as f64) / 2.0).min(sum::FORCED_GROWTH)
        };
        let (mut wanted, mut cells) = (Vec::new(), 0.0);
        for _ in 0..sum::ROUNDS {
            wanted = rules::equidistribute(&self.sizes, shares, reduction, dim);
            let parts = self
                .sizes
                .iter()
                .zip(&wanted)
                .map(|(size, wanted)| (size / wanted).powi(dim as i32));
            let planned: f64 = parts.sum();
            cells = planned.clamp(least * before, sum::MAX_GROWTH * before);
            if (planned / cells - 1.0).abs() < sum::NEAR_ENOUGH {
                break;
            }
            reduction *= (planned / cells).powf(2.0 / dim as f64);
        }
        (wanted, cells)
    }

    fn remesh(&self, fitted: Fitted) -> Refinement<'a> {
        match fitted {
            Fitted::Whole(field) | Fitted::Coarsened(field) => {
                Refinement::Remesh(Box::new(field), None)
            }
            Fitted::TooLarge => Refinement::Impossible(self.budget.too_many_cells()),
        }
    }
}

/// Each vertex shares its part of its cells' errors out among them evenly. That keeps the sum, and
/// takes out the scatter from cell to cell.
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
