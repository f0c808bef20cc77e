//! The boundary faces, with the condition at each point of their quadrature.

use std::borrow::Cow;

use rayon::prelude::*;

use super::element::{Element, Rule};
use super::laws::{INSET, Laws};
use super::quadrature::map_at;
use super::search::{self, Found, Item};
use crate::curving::{Curved, Gap, Overlap};
use crate::domain::{Domain, faults};
use crate::error::Result;
use crate::formula::Formula;
use crate::law::{Constraint, Data};
use crate::mesh::measure::diameter;
use crate::mesh::point::padded;
use crate::mesh::simplex::{Barycentric, CurvedCell, Map};
use crate::mesh::{CurvedMesh, Point};
use crate::problem::Problem;

/// Where the search keeps a face's formulas: the transfer, the data, the exchange, and the outputs' integrands.
const TRANSFER: usize = 0;
const DATA: usize = 1;
const EXCHANGE: usize = 4;

pub struct BoundaryFace {
    pub cell: usize,
    pub side: usize,
    /// Its condition, as an index into the problem's boundaries.
    pub entry: usize,
    pub constraint: Constraint,
    pub points: Vec<FacePoint>,
    /// The law's coefficients at those points, if they vary.
    pub coefficients: Vec<f64>,
    pub area: f64,
    pub diameter: f64,
    /// The height of its cell over it.
    pub height: f64,
    pub gap: Gap,
    pub cut: Option<Cut>,
    pub twin: Option<TwinFace>,
    /// By how much quadrature may miss the mean of its data.
    pub datum_error: f64,
    /// The share of its flux that quadrature may miss for a varying transfer or exchange, and the same of an integrand.
    pub flux_error: f64,
    pub integrand_error: f64,
    /// The resistance that it has beyond its condition's, which is too small for rounding.
    pub added_resistance: f64,
    pub has_own_rule: bool,
}

/// The twin of a boundary face, at the places of that face's own points.
pub struct TwinFace {
    pub b: usize,
    pub points: Vec<FacePoint>,
    pub coefficients: Vec<f64>,
}

/// The part of a face on which a `where` may ask for another condition.
pub struct Cut {
    /// Its share of the face's area.
    pub share: f64,
    /// A point of it, with that condition.
    pub point: FacePoint,
}

/// A quadrature point of a boundary face.
#[derive(Clone, Copy)]
pub struct FacePoint {
    /// Its coordinates in the cell.
    pub at: Barycentric,
    pub map: Map,
    pub position: Point,
    /// The unit normal, outwards.
    pub normal: Point,
    /// Its part of the face's area, and of the reference face.
    pub area: f64,
    pub weight: f64,
    /// The face's condition, or that of its cut.
    pub entry: usize,
    /// The conductivity across the face.
    pub conductivity: f64,
    /// `c·n`, where a flow carries a scalar with the velocity `c`.
    pub carried: f64,
    /// The condition's own coefficient of transfer, and what its exchange adds in the present state.
    pub transfer: f64,
    pub exchange_transfer: f64,
}

impl FacePoint {
    /// At a point of a rule on a boundary face, with no coefficients yet.
    pub(super) fn new(
        domain: &Domain,
        geometry: &CurvedCell,
        b: usize,
        (at, weight): (Barycentric, f64),
    ) -> Self {
        let map = map_at(domain, geometry, at);
        let (normal, area) =
            map.normal(geometry.dim, domain.boundary_owner(b).1).normalize_and_length();
        Self {
            at,
            map,
            position: geometry.at(at),
            normal,
            area: weight * area,
            weight,
            entry: domain.conditions[b],
            conductivity: 0.0,
            carried: 0.0,
            transfer: 0.0,
            exchange_transfer: 0.0,
        }
    }

    #[inline]
    pub fn whole_transfer(&self) -> f64 {
        self.transfer + self.exchange_transfer
    }
}

impl BoundaryFace {
    /// The mean over its area of a function of each point and its number.
    pub fn mean<T: std::iter::Sum + std::ops::Mul<f64, Output = T>>(
        &self,
        value: impl Fn(usize, &FacePoint) -> T,
    ) -> T {
        let terms = self.points.iter().enumerate();
        terms.map(|(i, point)| value(i, point) * (point.area / self.area)).sum()
    }

    /// The element's functions at its points.
    pub fn rule(&self, element: &'static Element) -> Cow<'static, Rule> {
        match self.has_own_rule {
            true => Cow::Owned(rule_at(element, &self.points)),
            false => Cow::Borrowed(&element.sides[self.side]),
        }
    }

    /// The unit normal at a place with these coordinates in the cell.
    pub fn normal_at(&self, mesh: &CurvedMesh, at: Barycentric) -> Point {
        mesh.geometry(self.cell).map(at).normal(mesh.dim, self.side).normalize()
    }
}

pub fn rule_at(element: &Element, points: &[FacePoint]) -> Rule {
    Rule::new(element.basis, points.iter().map(|point| (point.at, point.weight)).collect())
}

pub fn faces(
    curved: &Curved,
    domain: &Domain,
    laws: &Laws,
    element: &Element,
) -> Result<Vec<BoundaryFace>> {
    let (problem, kinds) = (domain.problem, domain.problem.materials.len());
    let formulas: Vec<_> = (0..problem.boundaries.len() * kinds)
        .map(|i| formulas(problem, i / kinds, i % kinds))
        .collect();
    let item = |b: usize| {
        let (cell, side) = domain.boundary_owner(b);
        Item {
            formulas: &formulas[domain.conditions[b] * kinds + domain.materials[cell] as usize],
            degree: 2 * element.degree,
            geometry: curved.mesh.geometry(cell),
            side: Some(side),
            measure: domain.boundary_measure(b).area(),
            inset: INSET,
        }
    };
    let varying: Vec<usize> =
        domain.boundary().into_par_iter().filter(|&b| item(b).constants().is_none()).collect();
    let found = search::search(varying.len(), |index| item(varying[index]));
    let plain = Found::exact(formulas.first().map_or(0, Vec::len));
    let builder = Builder { curved, domain, laws };
    let face = |b: usize| {
        builder.face(b, &item(b), varying.binary_search(&b).map_or(&plain, |index| &found[index]))
    };
    domain.boundary().into_par_iter().map(face).collect::<Vec<_>>().into_iter().collect()
}

/// For faces with an entry and a material behind them.
fn formulas(problem: &Problem, entry: usize, material: usize) -> Vec<Formula> {
    let (boundary, material) = (&problem.boundaries[entry], &problem.materials[material]);
    let data = match (boundary.condition.data(), &material.exact) {
        (Some(Data::Given(data)), _) => &data[..],
        (Some(Data::Exact), Some(exact)) => &exact.value,
        (Some(Data::Exact), None) | (None, _) => &[],
    };
    let or_zero = |formula: Option<&Formula>| formula.cloned().unwrap_or(Formula::constant(0.0));
    let mut formulas = vec![or_zero(boundary.condition.transfer())];
    formulas.extend((0..3).map(|c| or_zero(data.get(c))));
    formulas.push(or_zero(problem.exchange(boundary, material).first()));
    formulas.iter().chain(&problem.integrands).map(|formula| problem.fixed(formula)).collect()
}

struct Builder<'a> {
    curved: &'a Curved,
    domain: &'a Domain<'a>,
    laws: &'a Laws<'a>,
}

impl Builder<'_> {
    fn face(&self, b: usize, item: &Item, found: &Found) -> Result<BoundaryFace> {
        let (domain, rule) = (self.domain, item.rule(found));
        let ((cell, side), constraint) = (domain.boundary_owner(b), domain.constraint(b));
        let (mut points, coefficients) = self.points(b, &item.geometry, &rule);
        let overlap = self.curved.overlaps.get(&domain.boundary_face(b));
        let mut cut = overlap.map(|&Overlap { entry, share }| Cut {
            share,
            point: FacePoint { entry, ..points[0] },
        });
        let added_resistance = self.give_transfers(b, &mut points)?;
        cut.iter_mut().try_for_each(|cut| {
            self.give_transfers(b, std::slice::from_mut(&mut cut.point)).map(drop)
        })?;
        let transfer = points.iter().map(|point| point.transfer).fold(0.0, f64::max);
        let diameter = diameter(&domain.boundary_points(b));
        // What turns the error of a formula into that of the datum.
        let factor = match (constraint, domain.condition(b).data()) {
            (Constraint::Flux, Some(Data::Exact)) => transfer + points[0].conductivity / diameter,
            (Constraint::Flux, _) if domain.condition(b).transfer().is_some() => transfer,
            (Constraint::Flux | Constraint::Value | Constraint::Normal | Constraint::Joined, _) => {
                1.0
            }
        };
        Ok(BoundaryFace {
            cell,
            side,
            entry: domain.conditions[b],
            constraint,
            area: points.iter().map(|point| point.area).sum(),
            diameter,
            height: domain.mesh.dim as f64 * domain.cells[cell].volume / item.measure,
            gap: self.curved.gaps.get(&domain.boundary_face(b)).copied().unwrap_or_default(),
            cut,
            twin: self.twin(b, &points),
            points,
            coefficients,
            datum_error: factor * padded(&found.errors[DATA..EXCHANGE]).length(),
            flux_error: found.relative_error(TRANSFER) + found.relative_error(EXCHANGE),
            integrand_error: found.largest_error_of_last(domain.problem.integrands.len()),
            added_resistance,
            has_own_rule: !found.rule.is_empty(),
        })
    }

    /// The points of a rule on a face, under the face's own condition but with no transfer yet, and
    /// the law's coefficients there.
    fn points(
        &self,
        b: usize,
        geometry: &CurvedCell,
        rule: &[(Barycentric, f64)],
    ) -> (Vec<FacePoint>, Vec<f64>) {
        let cell = self.domain.boundary_owner(b).0;
        let coefficients = self.laws.values_at(cell, rule.iter().map(|point| point.0));
        let tangents = self.laws.with_values(cell, &coefficients, rule.len()).tangents();
        let points = rule.iter().zip(tangents).map(|(&own, tangent)| {
            let point = FacePoint::new(self.domain, geometry, b, own);
            FacePoint { conductivity: tangent.conductivity.across(point.normal), ..point }
        });
        (points.collect(), coefficients)
    }

    /// For points that have one condition. Gives the most that their resistance is above its own.
    fn give_transfers(&self, b: usize, points: &mut [FacePoint]) -> Result<f64> {
        let (domain, entry, mut added) = (self.domain, points[0].entry, 0.0f64);
        let Some(transfer) = domain.problem.boundaries[entry].condition.transfer() else {
            return Ok(0.0);
        };
        let (positions, most): (Vec<Point>, _) =
            (points.iter().map(|point| point.position).collect(), domain.most_transfer(b));
        for (point, value) in points.iter_mut().zip(transfer.values(&positions)) {
            point.transfer =
                faults::check_transfer(domain, entry, value, point.position)?.min(most);
            added = added.max(1.0 / most - 1.0 / value);
        }
        Ok(added)
    }

    fn twin(&self, b: usize, own: &[FacePoint]) -> Option<TwinFace> {
        let twin = self.domain.twin(b)?;
        let corners = self.domain.twin_corners(b, twin);
        let mirrored = |point: &FacePoint| {
            let mut at = Barycentric::default();
            corners.into_iter().zip(point.at).for_each(|(corner, weight)| at[corner] = weight);
            (at, point.weight)
        };
        let geometry = self.curved.mesh.geometry(self.domain.boundary_owner(twin.face).0);
        let (mut points, coefficients) =
            self.points(twin.face, &geometry, &own.iter().map(mirrored).collect::<Vec<_>>());
        points.iter_mut().zip(own).for_each(|(point, own)| point.transfer = own.transfer);
        Some(TwinFace { b: twin.face, points, coefficients })
    }
}
