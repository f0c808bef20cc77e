//! Sources and boundary data, as means and moments.

use rayon::prelude::*;

use super::discretisation::{mean_of, sample};
use super::element::Moments;
use super::{Discretisation, balance};
use crate::error::{Error, Result};
use crate::mesh::Point;
use crate::mesh::point::by_axis;
use crate::mesh::point::{show, show_number};
use crate::mesh::quadrature::Rule;
use crate::problem::{Condition, Data, Exact};

pub struct Loads {
    /// For each boundary face: its value where that is given, and otherwise the part of its flux
    /// for each unit of area that does not depend on the solution.
    pub boundary: Vec<Point>,
    /// For each component in each cell; empty where there is no source at all.
    pub(super) sources: Vec<Moments>,
}

impl Loads {
    /// The problem's own, with a remark if they had to be balanced.
    pub fn of_problem(on: &Discretisation) -> Result<(Self, Option<String>)> {
        check_exact_flow(on)?;
        let mean = |b: usize| {
            let rule = Rule::on_face(&on.boundary_points(b));
            let data: Vec<Point> = rule.points().iter().map(|&point| on.datum(b, point)).collect();
            by_axis(|c| rule.mean(|i, _| data[i][c]))
        };
        let boundary: Vec<Point> = on.boundary().into_par_iter().map(mean).collect();
        if let Some(b) = boundary.iter().position(|mean| !mean.is_finite()) {
            let key = on.problem.boundaries[on.conditions[b]].key();
            return Err(
                not_finite("the condition", on, on.boundary_measure(b).centroid).at_key(&key)
            );
        }
        let mut loads = Self { boundary, sources: sources(on)? };
        let remark = balance::enforce(on, &mut loads)?;
        Ok((loads, remark))
    }

    pub fn without_sources(boundary: Vec<Point>) -> Self {
        Self { boundary, sources: Vec::new() }
    }

    #[inline]
    pub(super) fn source(&self, on: &Discretisation, cell: usize, component: usize) -> Moments {
        self.sources.get(on.components * cell + component).copied().unwrap_or_default()
    }
}

pub(super) fn not_finite(what: &str, on: &Discretisation, place: Point) -> Error {
    Error::input(format!("{what} is not a finite number near {}", show(place, on.mesh.dim)))
        .with_help("look for a division by zero, or a root or logarithm of a negative number")
}

fn sources(on: &Discretisation) -> Result<Vec<Moments>> {
    let mut formulas = on.problem.materials.iter().flat_map(|material| &material.source);
    if formulas.all(|source| source.as_constant() == Some(0.0)) {
        return Ok(Vec::new());
    }
    let mut sources = vec![Moments::default(); on.components * on.cells.len()];
    sources.par_chunks_mut(on.components).enumerate().for_each(|(cell, moments)| {
        let (measure, rule) = (on.cells[cell], std::cell::LazyCell::new(|| on.cell_rule(cell)));
        for (moments, formula) in moments.iter_mut().zip(&on.material(cell).source) {
            if let Some(source) = formula.as_constant() {
                moments.total = source * measure.volume;
                continue;
            }
            let values = sample(formula, &rule);
            moments.total = measure.volume * rule.mean(|i, _| values[i]);
            moments.first = by_axis(|axis| {
                measure.volume * rule.mean(|i, x| values[i] * (x[axis] - measure.centroid[axis]))
            });
        }
    });
    match sources.iter().position(|moments| !moments.total.is_finite()).map(|i| i / on.components) {
        None => Ok(sources),
        Some(cell) => Err(not_finite("the source", on, on.cells[cell].centroid)
            .at_key(&on.material(cell).key("source"))),
    }
}

/// An exact velocity with a divergence solves no Stokes problem, whatever the source.
fn check_exact_flow(on: &Discretisation) -> Result<()> {
    if !on.is_flow() {
        return Ok(());
    }
    let (mut worst, mut largest) = ((0.0f64, 0), 0.0f64);
    for cell in (0..on.cells.len()).step_by(on.cells.len().div_ceil(64)) {
        let Some(exact) = &on.material(cell).exact else { return Ok(()) };
        let rule = on.cell_rule(cell);
        let terms =
            exact.gradient.iter().enumerate().map(|(c, gradient)| mean_of(&gradient[c], &rule));
        let divergence: f64 = terms.sum();
        let entries = exact.gradient.iter().flatten().map(|entry| sample(entry, &rule)[0].abs());
        largest = entries.fold(largest, f64::max);
        if divergence.abs() > worst.0.abs() {
            worst = (divergence, cell);
        }
    }
    if worst.0.abs() <= 1e-4 * largest {
        return Ok(());
    }
    Err(Error::input(format!(
        "the exact velocity must be free of divergence, but has {} near {}",
        show_number(worst.0),
        show(on.cells[worst.1].centroid, on.mesh.dim)
    ))
    .at_key(&on.material(worst.1).key("exact")))
}

impl Discretisation<'_> {
    /// What [`Loads::boundary`] is the mean of, at one point.
    pub(super) fn datum(&self, b: usize, point: Point) -> Point {
        let material = self.material(self.boundary_owner(b).0);
        let each =
            |f: &dyn Fn(usize) -> f64| by_axis(|c| if c < self.components { f(c) } else { 0.0 });
        let value = |exact: &Exact, c: usize| exact.value[c].eval(point);
        let flux = |exact: &Exact, c: usize| {
            let normal = self.boundary_measure(b).normal.normalize();
            let gradient = by_axis(|axis| exact.gradient[c][axis].eval(point));
            material.coefficient.eval(point) * gradient.dot(normal)
                - exact.pressure.eval(point) * normal[c]
        };
        match (self.condition(b), &material.exact) {
            (
                Condition::Dirichlet(Data::Given(data)) | Condition::Neumann(Data::Given(data)),
                _,
            ) => each(&|c| data[c].eval(point)),
            (Condition::Convection { coefficient, ambient: Data::Given(ambient) }, _) => {
                each(&|c| coefficient.eval(point) * ambient[c].eval(point))
            }
            (Condition::Dirichlet(Data::Exact), Some(exact)) => each(&|c| value(exact, c)),
            (Condition::Neumann(Data::Exact), Some(exact)) => each(&|c| flux(exact, c)),
            (Condition::Convection { coefficient, ambient: Data::Exact }, Some(exact)) => {
                each(&|c| flux(exact, c) + coefficient.eval(point) * value(exact, c))
            }
            (Condition::Slip, _) | (_, None) => Point::ZERO,
        }
    }
}
