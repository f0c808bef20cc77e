//! Sources and boundary data, as means and moments.

use rayon::prelude::*;

use super::background::Background;
use super::balance;
use super::discretisation::{Discretisation, mean_of, sample};
use super::element::Moments;
use crate::error::Property;
use crate::error::{Error, Result};
use crate::mesh::Point;
use crate::mesh::point::by_axis;
use crate::mesh::point::{show, show_number};
use crate::mesh::quadrature::Rule;
use crate::problem::Motion;

/// Less the background.
#[derive(Clone)]
pub struct Loads {
    pub background: Background,
    /// For each boundary face: its value where that is given, and otherwise the part of its flux
    /// for each unit of area that does not depend on the solution.
    pub boundary: Vec<Point>,
    /// For each component in each cell; empty where there is no source at all.
    pub sources: Vec<Moments>,
    /// Whether the problem's data are among them.
    pub is_own: bool,
    /// How free bodies move, each with its entry in the problem's boundaries.
    pub motions: Vec<(usize, Motion)>,
}

impl Loads {
    /// The problem's own, with a remark if they had to be balanced.
    pub fn of_problem(scheme: &Discretisation) -> Result<(Self, Option<String>)> {
        check_exact_flow(scheme)?;
        let mean = |b: usize| {
            let rule = Rule::on_face(&scheme.boundary_points(b));
            let data: Vec<Point> =
                rule.points().iter().map(|&point| scheme.datum(b, point)).collect();
            by_axis(|c| rule.mean(|i, _| data[i][c]))
        };
        let mut boundary: Vec<Point> = scheme.boundary().into_par_iter().map(mean).collect();
        if let Some(b) = boundary.iter().position(|mean| !mean.is_finite()) {
            let subject = scheme.problem.boundaries[scheme.conditions[b]].subject();
            return Err(not_finite("the condition", scheme, scheme.boundary_measure(b).centroid)
                .about(subject));
        }
        let mut sources = sources(scheme)?;
        let remark = balance::enforce(scheme, &mut boundary, &sources)?;
        let background = Background::take_from(scheme, &mut boundary, &mut sources);
        Ok((Self { background, boundary, sources, is_own: true, motions: Vec::new() }, remark))
    }

    /// All at rest.
    pub fn none(scheme: &Discretisation) -> Self {
        Self {
            background: Background::none(scheme),
            boundary: vec![Point::ZERO; scheme.faces.boundary.len()],
            sources: Vec::new(),
            is_own: false,
            motions: Vec::new(),
        }
    }

    /// Adds a motion of the free body with this entry.
    pub fn moved(mut self, scheme: &Discretisation, entry: usize, motion: Motion) -> Self {
        for b in scheme.boundary().filter(|&b| scheme.conditions[b] == entry) {
            self.boundary[b] += motion.at(scheme.boundary_measure(b).centroid);
        }
        self.motions.push((entry, motion));
        self
    }

    /// At a point of a face where it is given.
    pub fn velocity(&self, scheme: &Discretisation, b: usize, point: Point) -> Point {
        let motions = self.motions.iter().filter(|motion| motion.0 == scheme.conditions[b]);
        let own = if self.is_own { scheme.datum(b, point) } else { Point::ZERO };
        own + motions.map(|motion| motion.1.at(point)).sum::<Point>()
    }

    #[inline]
    pub fn source(&self, scheme: &Discretisation, cell: usize, component: usize) -> Moments {
        self.sources.get(scheme.components * cell + component).copied().unwrap_or_default()
    }
}

pub fn not_finite(what: &str, scheme: &Discretisation, place: Point) -> Error {
    Error::input(format!("{what} is not a finite number near {}", show(place, scheme.mesh.dim)))
        .with_help("look for a division by zero, or a root or logarithm of a negative number")
}

fn sources(scheme: &Discretisation) -> Result<Vec<Moments>> {
    let mut formulas = scheme.problem.materials.iter().flat_map(|material| &material.source);
    if formulas.all(|source| source.as_constant() == Some(0.0)) {
        return Ok(Vec::new());
    }
    let mut sources = vec![Moments::default(); scheme.components * scheme.cells.len()];
    sources.par_chunks_mut(scheme.components).enumerate().for_each(|(cell, moments)| {
        let (measure, rule) =
            (scheme.cells[cell], std::cell::LazyCell::new(|| scheme.cell_rule(cell)));
        for (moments, formula) in moments.iter_mut().zip(&scheme.material(cell).source) {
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
    match sources
        .iter()
        .position(|moments| !moments.total.is_finite())
        .map(|i| i / scheme.components)
    {
        None => Ok(sources),
        Some(cell) => Err(not_finite("the source", scheme, scheme.cells[cell].centroid)
            .about(scheme.material(cell).subject(Property::Source))),
    }
}

/// An exact velocity with a divergence solves no Stokes problem, whatever the source.
pub fn check_exact_flow(scheme: &Discretisation) -> Result<()> {
    if !scheme.is_flow() {
        return Ok(());
    }
    let (mut worst, mut largest) = ((0.0f64, 0), 0.0f64);
    for cell in (0..scheme.cells.len()).step_by(scheme.cells.len().div_ceil(64)) {
        let Some(exact) = &scheme.material(cell).exact else { return Ok(()) };
        let rule = scheme.cell_rule(cell);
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
        show(scheme.cells[worst.1].centroid, scheme.mesh.dim)
    ))
    .about(scheme.material(worst.1).subject(Property::Exact)))
}
