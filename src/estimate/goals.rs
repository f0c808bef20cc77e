//! The outputs of a step: their values, and for goals their corrections and bars.

use super::adjoint::{Estimator, Field};
use super::error_bar::Correction;
use super::gaps;
use super::indicator::{CellErrors, Estimate, Tolerance};
use crate::error::{Note, Result};
use crate::fcfv::{Discretisation, Solution};
use crate::geometry::Geometry;
use crate::mesh::point::show_number;
use crate::mesh::{Point, Project};
use crate::outputs::resistance::SWIMMING_ENTRIES;
use crate::outputs::{self, Functional, Placed, Quantity, Swimming, Weight, tractions};

/// A value can be told from zero if it is so many times its bar.
const DISTINCT: f64 = 1.5;
/// The solver's error in a value is at most so many times its tolerance.
const SOLVER_ERROR: f64 = 100.0;

pub struct Reading {
    pub quantity: Quantity,
    pub value: f64,
    pub bar: Option<Bar>,
}

pub struct Bar {
    pub corrected: f64,
    pub error: f64,
}

/// The outputs, placed on one mesh.
pub struct Gauges<'a> {
    quantities: &'a [Quantity],
    goals: &'a [Quantity],
    placed: Vec<Placed>,
    /// The functionals whose adjoints are needed. The resistance's `motions` come first.
    pub adjoints: Vec<Functional>,
    pub motions: usize,
}

/// A value with what is known of its error.
#[derive(Clone)]
struct Value {
    value: f64,
    /// What the value would be if nothing cancelled.
    gross: f64,
    correction: Option<Correction>,
}

impl<'a> Gauges<'a> {
    pub fn new(
        scheme: &Discretisation,
        geometry: &Geometry,
        quantities: &'a [Quantity],
        goals: &'a [Quantity],
    ) -> Result<Self> {
        let (placed, mut adjoints) = outputs::place(scheme, geometry, quantities)?;
        let motions = adjoints.len();
        for (quantity, placed) in quantities.iter().zip(&placed) {
            if let Placed::Boundary(functional) = placed
                && goals.contains(quantity)
                && !adjoints.contains(functional)
            {
                adjoints.push(functional.clone());
            }
        }
        Ok(Self { quantities, goals, placed, adjoints, motions })
    }

    /// The readings, and with goals their estimate.
    pub fn read(
        &self,
        scheme: &Discretisation,
        (solution, tractions): (&Solution, &[Point]),
        adjoints: &[Solution],
        (project, tolerance): (Project, Option<Tolerance>),
        notes: &mut Vec<Note>,
    ) -> Result<(Vec<Reading>, Option<Estimate>)> {
        let bodies = if adjoints.is_empty() { Vec::new() } else { tractions::on_bodies(scheme) };
        let estimator = match adjoints {
            [] => None,
            _ => Some(Estimator::new(scheme, gaps::measure(scheme, project)?, &bodies)),
        };
        let fields = estimator.as_ref().map(|estimator| {
            let field = |(solution, functional)| estimator.field(solution, Some(functional));
            let of_adjoints: Vec<_> = adjoints.iter().zip(&self.adjoints).map(field).collect();
            (estimator, estimator.field(solution, None), of_adjoints)
        });
        let matrix = match &fields {
            Some((estimator, _, fields)) if self.motions > 0 => {
                self.resistance(scheme, estimator, adjoints, fields, &bodies)
            }
            _ => Vec::new(),
        };
        let (mut readings, mut goals) = (Vec::new(), Vec::new());
        for (quantity, placed) in self.quantities.iter().zip(&self.placed) {
            let Value { value, gross, correction } = match *placed {
                Placed::Boundary(ref functional) => {
                    let gross = functional.gross(scheme, solution, tractions);
                    let adjoint = self.adjoints.iter().position(|other| other == functional);
                    let correction = fields.as_ref().zip(adjoint).map(
                        |((estimator, own, adjoints), adjoint)| {
                            estimator.estimate(own, &adjoints[adjoint], gross)
                        },
                    );
                    Value {
                        value: functional.terms(scheme, solution, tractions).sum(),
                        gross,
                        correction,
                    }
                }
                Placed::Point { cell, point, part } => Value {
                    value: part.read(scheme, solution, cell, point),
                    gross: 0.0,
                    correction: None,
                },
                Placed::Resistance([i, j]) => matrix[6 * i + j].clone(),
                Placed::Swimming(figure) => swimming(figure, &matrix),
            };
            let bar = correction.as_ref().map(|correction| Bar {
                corrected: value + correction.correction,
                error: correction.bar + SOLVER_ERROR * scheme.settings.tolerance * gross,
            });
            if let (Some(bar), Some(correction), Some(tolerance)) = (&bar, &correction, tolerance)
                && self.goals.contains(quantity)
            {
                let scale = if tolerance.relative {
                    relative_scale(quantity, bar, gross, notes)
                } else {
                    1.0
                };
                let excess = correction.excess(tolerance.value * scale);
                goals.push(Estimate {
                    total: bar.error / scale,
                    cells: CellErrors::shares(excess, correction.cells.to_vec()),
                });
            }
            readings.push(Reading { quantity: quantity.clone(), value, bar });
        }
        Ok((readings, all_goals(goals)))
    }

    /// Entry `(i, j)` is at `6 i + j`. The solution for each motion is also the adjoint of the
    /// force or torque in that direction.
    fn resistance(
        &self,
        scheme: &Discretisation,
        estimator: &Estimator,
        solutions: &[Solution],
        fields: &[Field],
        bodies: &[bool],
    ) -> Vec<Value> {
        let (motions, mut values) = (&self.adjoints[..6], [[0.0; 6]; 6]);
        for (j, (moving, solution)) in motions.iter().zip(solutions).enumerate() {
            let velocity = |b: usize, point| match moving.weight {
                Weight::Flux(motion) if moving.faces.binary_search(&b).is_ok() => motion.at(point),
                Weight::Flux(_) | Weight::VolumeFlow => Point::ZERO,
            };
            let tractions = tractions::on_boundary(scheme, solution, bodies, &velocity);
            (0..6).for_each(|i| {
                values[i][j] = -motions[i].terms(scheme, solution, &tractions).sum::<f64>()
            });
        }
        let mut entries: Vec<Value> = Vec::new();
        for (i, j) in (0..6).flat_map(|i| (0..6).map(move |j| (i, j))) {
            let gross = (values[i][i] * values[j][j]).abs().sqrt();
            // The estimate is symmetric in its two solutions.
            let correction = if j < i {
                entries[6 * j + i].correction.clone()
            } else {
                Some(Correction::combined(&[(
                    -1.0,
                    &estimator.estimate(&fields[j], &fields[i], gross),
                )]))
            };
            entries.push(Value { value: values[i][j], gross, correction });
        }
        entries
    }
}

fn swimming(figure: Swimming, matrix: &[Value]) -> Value {
    let inputs = SWIMMING_ENTRIES.map(|[i, j]| &matrix[6 * i + j]);
    let corrections: Vec<&Correction> =
        inputs.iter().filter_map(|input| input.correction.as_ref()).collect();
    let corrected: [f64; 3] = std::array::from_fn(|k| inputs[k].value + corrections[k].correction);
    // The largest change that each entry's bar allows, as a slope.
    let slope = |k: usize| {
        let change = |by: f64| {
            let mut changed = corrected;
            changed[k] += by;
            (figure.of(changed) - figure.of(corrected)) / by
        };
        let step = corrections[k].bar.max(1e-9 * inputs[k].gross);
        change(step).abs().max(change(-step).abs())
    };
    let value = figure.of(inputs.map(|input| input.value));
    let correction = Correction {
        correction: figure.of(corrected) - value,
        ..Correction::combined(&[0, 1, 2].map(|k| (slope(k), corrections[k])))
    };
    Value { value, gross: figure.gross(corrected), correction: Some(correction) }
}

/// What a goal's bar is divided by to compare with a relative tolerance. None can be met on zero,
/// so a value that its bar cannot tell from zero is measured against its gross size.
fn relative_scale(goal: &Quantity, bar: &Bar, gross: f64, notes: &mut Vec<Note>) -> f64 {
    if bar.corrected.abs() > DISTINCT * bar.error {
        return bar.corrected.abs();
    }
    let (name, size) = (goal.name(), show_number(gross));
    notes.push(Note::from(format!("`{name}` cannot be told from zero, so its tolerance is relative to {size}, the size of the terms that cancel in it")));
    gross.max(f64::MIN_POSITIVE)
}

/// The worst goal decides whether to go on, and each weighs on the mesh as it nears that one.
fn all_goals(goals: Vec<Estimate>) -> Option<Estimate> {
    let total = goals.iter().map(|goal| goal.total).reduce(f64::max)?;
    let (mut weights, mut most) = (vec![0.0; goals[0].cells.values().len()], 0.0f64);
    for shares in goals.iter().map(|goal| goal.cells.values()) {
        let excess: f64 = shares.iter().sum();
        weights.iter_mut().zip(shares).for_each(|(weight, share)| *weight += share * excess);
        most = most.max(excess);
    }
    Some(Estimate { total, cells: CellErrors::shares(most, weights) })
}
