//! Sources and boundary data, as means and moments.

use rayon::prelude::*;

use super::discretisation::Discretisation;
use super::element::Moments;
use super::{background, balance};
use crate::domain::Background;
use crate::domain::faults::{check_exact_flow, not_finite};
use crate::error::{Property, Result};
use crate::formula::Formulas;
use crate::mesh::Point;
use crate::mesh::point::by_axis;
use crate::mesh::quadrature::Rule;
use crate::problem::Motion;

/// What drives a solution, less the background.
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
            let data = scheme.data_on_flat(b, rule.points());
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
        let background = background::take_from(scheme, &mut boundary, &mut sources);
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
        let own = if self.is_own { scheme.data_on_flat(b, &[point])[0] } else { Point::ZERO };
        own + motions.map(|motion| motion.1.at(point)).sum::<Point>()
    }

    #[inline]
    pub fn source(&self, scheme: &Discretisation, cell: usize, component: usize) -> Moments {
        self.sources.get(scheme.components * cell + component).copied().unwrap_or_default()
    }
}

fn sources(scheme: &Discretisation) -> Result<Vec<Moments>> {
    if !scheme.problem.has_source() {
        return Ok(Vec::new());
    }
    let mut sources = vec![Moments::default(); scheme.components * scheme.cells.len()];
    let formulas: Vec<_> =
        scheme.problem.materials.iter().map(|own| Formulas::new(&own.source)).collect();
    sources.par_chunks_mut(scheme.components).enumerate().for_each(|(cell, moments)| {
        let (measure, rule) =
            (scheme.cells[cell], std::cell::LazyCell::new(|| scheme.cell_rule(cell)));
        let all = std::cell::LazyCell::new(|| {
            formulas[scheme.materials[cell] as usize].at(rule.points())
        });
        for (c, (moments, formula)) in
            moments.iter_mut().zip(&scheme.material(cell).source).enumerate()
        {
            if let Some(source) = formula.as_constant() {
                moments.total = source * measure.volume;
                continue;
            }
            let values = all.of(c);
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
            .about(scheme.material(cell).subject(Property::SOURCE))),
    }
}
