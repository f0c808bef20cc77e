//! The output columns of a step: their values, and for goals their corrections and bars.

use super::settings::Quantity;
use super::{Columns, Indicator, Record, Settings, resistance};
use crate::error::{Error, Result};
use crate::fcfv::error_bar::Estimate;
use crate::fcfv::forces::{self, Motion};
use crate::fcfv::goal::{Estimator, Functional, Weight};
use crate::fcfv::{Discretisation, Solution, gaps};
use crate::formula::AXES;
use crate::mesh::point::{show, show_number};
use crate::mesh::{Locator, Point};
use crate::mesher::Mesher;

/// An estimate that compares with the tolerance, and each cell's part in it.
pub struct Shares {
    pub total: f64,
    pub cells: Vec<f64>,
}

/// Scales the weights to add up to `sum`.
pub fn divide(sum: f64, mut weights: Vec<f64>) -> Vec<f64> {
    let total = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    weights.iter_mut().for_each(|weight| *weight = *weight / total * sum);
    weights
}

/// A further solve with the step's matrix.
pub struct Dual {
    pub functional: Functional,
    /// Whether outputs are read from it, so that it needs the solver's full tolerance.
    pub is_output: bool,
}

/// The outputs, placed on one mesh.
pub struct Measured<'a> {
    settings: &'a Settings,
    on: &'a Discretisation<'a>,
    /// Each with its functional, if it is one of the problem's own solution.
    columns: Vec<(String, Quantity<'a>, Option<Functional>)>,
    /// The six motions of the resistance come first.
    pub duals: Vec<Dual>,
    probe_cells: Vec<usize>,
}

/// A value with what is known of its error.
#[derive(Clone)]
pub struct Reading {
    pub value: f64,
    /// What the value would be if nothing cancelled.
    pub gross: f64,
    pub estimate: Option<Estimate>,
}

impl<'a> Measured<'a> {
    pub fn new(settings: &'a Settings, on: &'a Discretisation<'a>) -> Result<Self> {
        let named = |name: &str, list: &str| {
            on.faces_named(name).map_err(|error| error.at_key(&["outputs", list]))
        };
        let mut this = Self {
            settings,
            on,
            columns: Vec::new(),
            duals: Vec::new(),
            probe_cells: probe_cells(settings, on)?,
        };
        if let Some(name) = &settings.outputs.resistance {
            let (faces, bodies) = (named(name, "resistance")?, forces::on_bodies(on));
            if faces.is_empty() || !faces.iter().all(|&b| bodies[b]) {
                return Err(Error::input(format!(
                    "`{name}` is not a body: a closed surface with a `velocity` all over"
                ))
                .at_key(&["outputs", "resistance"]));
            }
            let centre =
                settings.geometry.centre_of(name).unwrap_or_else(|| enclosed_centroid(on, &faces));
            let functional = |mode| Functional {
                faces: faces.clone(),
                weight: Weight::Flux(Motion::unit(mode, centre)),
            };
            this.duals
                .extend((0..6).map(|mode| Dual { functional: functional(mode), is_output: true }));
        }
        for (column, quantity) in settings.outputs.quantities(on.mesh.dim) {
            let flux = |mode| Weight::Flux(Motion::unit(mode, Point::ZERO));
            let functional = match quantity {
                Quantity::Force(name, mode) => {
                    Some(Functional { faces: named(name, "forces")?, weight: flux(mode) })
                }
                Quantity::Outflow(name) => Some(Functional {
                    faces: named(name, "outflows")?,
                    weight: if on.is_flow() { Weight::VolumeFlow } else { flux(0) },
                }),
                _ => None,
            };
            if let Some(functional) = functional
                .clone()
                .filter(|functional| this.is_goal(&column) && this.dual_of(functional).is_none())
            {
                this.duals.push(Dual { functional, is_output: false });
            }
            this.columns.push((column, quantity, functional));
        }
        Ok(this)
    }

    fn is_goal(&self, column: &str) -> bool {
        matches!(self.settings.adapt.as_ref().map(|adapt| &adapt.indicator), Some(Indicator::Goal(goals)) if goals.iter().any(|goal| goal == column))
    }

    fn dual_of(&self, functional: &Functional) -> Option<usize> {
        self.duals.iter().position(|dual| dual.functional == *functional)
    }

    /// The columns, and with goals their estimate. `leaving` is the solution's, from [`forces`].
    pub fn evaluate(
        &self,
        mesher: &Mesher,
        (solution, leaving): (&Solution, &[Point]),
        duals: &[Solution],
        bodies: &[bool],
        notes: &mut Vec<String>,
    ) -> Result<(Record, Option<Shares>)> {
        let on = self.on;
        let estimator = if duals.is_empty() {
            None
        } else {
            Some(Estimator::new(on, gaps::measure(on, &|points| mesher.project(points))?, bodies))
        };
        let fields = estimator.as_ref().map(|estimator| {
            let of_duals = duals
                .iter()
                .zip(&self.duals)
                .map(|(solution, dual)| estimator.field(solution, Some(&dual.functional)));
            (estimator, estimator.field(solution, None), of_duals.collect::<Vec<_>>())
        });
        let resistance = match &fields {
            Some((estimator, _, fields)) if self.settings.outputs.resistance.is_some() => {
                resistance::matrix(on, estimator, &self.duals[..6], duals, fields, bodies)
            }
            _ => Vec::new(),
        };
        let (mut record, mut goals) = (Record::new(), Vec::new());
        for (column, quantity, functional) in &self.columns {
            let reading = match functional {
                Some(functional) => {
                    let gross = functional.gross(on, solution, leaving);
                    let estimate = fields.as_ref().zip(self.dual_of(functional)).map(
                        |((estimator, own, duals), dual)| {
                            estimator.estimate(own, &duals[dual], gross)
                        },
                    );
                    Reading {
                        value: functional.terms(on, solution, leaving).sum(),
                        gross,
                        estimate,
                    }
                }
                None => resistance::read(*quantity, &resistance),
            };
            record.put(column, reading.value);
            let Some(estimate) = reading.estimate else { continue };
            let (corrected, bar) = (
                reading.value + estimate.correction,
                estimate.bar + 100.0 * self.settings.solver.tolerance * reading.gross,
            );
            record.put(format!("{column}_corrected"), corrected);
            record.put(format!("{column}_error"), bar);
            if let Some(adapt) = self.settings.adapt.as_ref().filter(|_| self.is_goal(column)) {
                let scale = if adapt.relative {
                    relative_scale(column, corrected, bar, reading.gross, notes)
                } else {
                    1.0
                };
                goals.push(Shares {
                    total: bar / scale,
                    cells: divide(
                        estimate.excess(adapt.tolerance * scale),
                        estimate.cells.to_vec(),
                    ),
                });
            }
        }
        self.probe(solution, &mut record);
        Ok((record, all_goals(goals)))
    }

    fn probe(&self, solution: &Solution, record: &mut Record) {
        for ((name, point), &cell) in self.settings.outputs.probes.iter().zip(&self.probe_cells) {
            let value = solution.value_at(self.on, cell, *point);
            if self.on.is_flow() {
                AXES.iter()
                    .zip(value.to_array())
                    .take(self.on.components)
                    .for_each(|(axis, value)| record.put(format!("probe_{name}_{axis}"), value));
                record.put(format!("probe_{name}_p"), solution.pressure[cell]);
            } else {
                record.put(format!("probe_{name}"), value[0]);
            }
        }
    }
}

/// What a goal's bar is divided by to compare with a relative tolerance. None can be met on zero,
/// so a value that its bar cannot tell from zero is measured against its gross size.
fn relative_scale(
    column: &str,
    corrected: f64,
    bar: f64,
    gross: f64,
    notes: &mut Vec<String>,
) -> f64 {
    if corrected.abs() > 1.5 * bar {
        return corrected.abs();
    }
    notes.push(format!("`{column}` cannot be told from zero, so its tolerance is relative to {}, the size of the terms that cancel in it", show_number(gross)));
    gross.max(f64::MIN_POSITIVE)
}

/// The worst goal decides whether to go on, and each weighs on the mesh as it nears that one.
fn all_goals(goals: Vec<Shares>) -> Option<Shares> {
    let total = goals.iter().map(|goal| goal.total).reduce(f64::max)?;
    let (mut weights, mut most) = (vec![0.0; goals[0].cells.len()], 0.0f64);
    for goal in &goals {
        let excess: f64 = goal.cells.iter().sum();
        weights.iter_mut().zip(&goal.cells).for_each(|(weight, share)| *weight += share * excess);
        most = most.max(excess);
    }
    Some(Shares { total, cells: divide(most, weights) })
}

/// Of the volume within a closed set of boundary faces.
fn enclosed_centroid(on: &Discretisation, faces: &[usize]) -> Point {
    let apex = on.boundary_measure(faces[0]).centroid;
    let (mut volume, mut moment) = (0.0, Point::ZERO);
    for measure in faces.iter().map(|&b| on.boundary_measure(b)) {
        let (arm, cone) = (measure.centroid - apex, measure.normal.dot(measure.centroid - apex));
        (volume, moment) = (volume + cone, moment + cone * (0.75 * arm));
    }
    apex + moment / volume
}

fn probe_cells(settings: &Settings, on: &Discretisation) -> Result<Vec<usize>> {
    let locator = std::cell::LazyCell::new(|| Locator::new(on.mesh));
    let cell = |(name, point): &(String, Point)| {
        let found = locator.find(*point);
        // A point on a curved wall lies a little outside its facets.
        if found.distance <= 0.2 * on.mesh.cell_size(found.cell) {
            return Ok(found.cell);
        }
        Err(Error::input(format!("{} lies outside the domain", show(*point, on.mesh.dim)))
            .at_key(&["outputs", "probes", name]))
    };
    settings.outputs.probes.iter().map(cell).collect()
}
