//! The outputs that are read from finite element fields, with bars for the goals and the resistance.

use rayon::prelude::*;

use super::bar::{self, Estimated};
use super::indicator::{CellErrors, Estimate, Tolerance};
use crate::error::{Error, Note, Result};
use crate::fem::Space;
use crate::mesh::point::show_number;
use crate::outputs::resistance::SWIMMING_ENTRIES;
use crate::outputs::{Adjoints, Functional, Output, Outputs, Quantity, Readout, Swimming};

/// A value counts as zero only below this share of its bar, which is about its likely error.
const DISTINCT: f64 = 1.0 / 3.0;
/// It is small by cancelling only if its terms are so many times larger.
const CANCELS: f64 = 10.0;
/// The share of a value's gross size that rounding may cost.
const ROUNDING: f64 = 1e-12;

pub struct Reading {
    pub quantity: Quantity,
    pub value: f64,
    pub bar: Option<f64>,
    /// The share of its tolerance that the linear solver's error takes.
    pub solvers_share: f64,
}

/// A value with what is known of its error.
#[derive(Clone)]
struct Uncertain {
    value: f64,
    /// What the value would be if nothing cancelled.
    gross: f64,
    /// Each cell's part in the bar; empty if there is none.
    parts: Vec<f64>,
    /// What of the bar is the linear solver's.
    solver_error: f64,
}

impl Uncertain {
    fn without_bar(value: f64) -> Self {
        Self { value, gross: 0.0, parts: Vec::new(), solver_error: 0.0 }
    }

    fn bar(&self) -> f64 {
        self.parts.iter().sum::<f64>() + ROUNDING * self.gross.max(self.value.abs())
    }
}

/// The problem's own solution.
pub struct Own<'a> {
    pub readout: &'a Readout<'a>,
    /// Unset if no bar needs it.
    pub estimated: Option<&'a Estimated<'a>>,
    /// The speed of each freedom.
    pub speeds: &'a [f64],
}

/// All that one step's outputs are read from.
pub struct Reader<'a> {
    pub space: &'a Space<'a>,
    pub outputs: &'a Outputs<'a>,
    /// Without it, only the resistance is read.
    pub own: Option<Own<'a>>,
    pub adjoints: &'a Adjoints<Estimated<'a>>,
}

impl Reader<'_> {
    /// The readings, and the estimate of the goals among them if there are any.
    pub fn read(
        &self,
        tolerance: Option<Tolerance>,
        notes: &mut Vec<Note>,
    ) -> Result<(Vec<Reading>, Option<Estimate>)> {
        let (matrix, mut readings, mut goals) = (self.resistance(), Vec::new(), Vec::new());
        for (index, quantity) in self.outputs.quantities.iter().enumerate() {
            let Some(value) = self.output(index, &matrix) else { continue };
            let (bar, mut solvers_share) = ((!value.parts.is_empty()).then(|| value.bar()), 0.0);
            if bar.is_some_and(|bar| !bar.is_finite()) {
                return Err(Error::solver(format!(
                    "the error bar of `{}` is not a finite number",
                    quantity.name()
                )));
            }
            if let Some((bar, tolerance)) =
                bar.zip(tolerance).filter(|_| self.outputs.is_goal(index))
            {
                let scale =
                    if tolerance.relative { relative_scale(quantity, &value, notes) } else { 1.0 };
                solvers_share = value.solver_error / scale / tolerance.value;
                goals.push((
                    bar / scale,
                    CellErrors::shares(bar / scale / tolerance.value, value.parts),
                ));
            }
            readings.push(Reading {
                quantity: quantity.clone(),
                value: value.value,
                bar,
                solvers_share,
            });
        }
        Ok((readings, all_goals(self.space, &goals)))
    }

    /// Unset if it needs a solution that there is not.
    fn output(&self, index: usize, resistance: &[Uncertain]) -> Option<Uncertain> {
        let fields =
            || self.own.as_ref()?.estimated.zip(self.adjoints.of_output(self.outputs, index));
        Some(match &self.outputs.placed[index] {
            Output::Resistance([i, j]) => resistance[6 * i + j].clone(),
            Output::Swimming(figure) => swimming(*figure, resistance),
            Output::Functional(functional) => {
                let readout = self.own.as_ref()?.readout;
                let value = functional.value(readout);
                fields().map_or(Uncertain::without_bar(value), |fields| {
                    self.with_bar(value, functional.gross(readout), fields, &**functional)
                })
            }
            Output::Speed(number) => {
                let (own, freedom) = (self.own.as_ref()?, self.outputs.freedoms.get(*number)?);
                let reach = |&b: &usize| {
                    freedom.motion.at(self.space.boundary[b].points[0].position).length()
                };
                fields().map_or(Uncertain::without_bar(own.speeds[*number]), |fields| {
                    let gross = own.readout.speed()
                        / freedom.force.faces.iter().map(reach).fold(0.0, f64::max);
                    self.with_bar(own.speeds[*number], gross, fields, &freedom.force)
                })
            }
        })
    }

    /// `u` is the field that the value is read from, and `z` the output's adjoint.
    fn with_bar(
        &self,
        value: f64,
        gross: f64,
        (u, z): (&Estimated, &Estimated),
        output: &dyn Functional,
    ) -> Uncertain {
        let solver_error = u.error.field.solver_error(z.error.field);
        Uncertain { value, gross, parts: bar::bar(self.space, u, z, output), solver_error }
    }

    /// Entry `(i, j)` is at `6 i + j`. The solution for each motion is also the adjoint of the
    /// force or torque in that direction.
    fn resistance(&self) -> Vec<Uncertain> {
        let (forces, flows) = (&self.outputs.motions, &self.adjoints.motions);
        let column = |flow: &Estimated| {
            let readout = Readout::new(self.space, flow.error.field);
            forces.iter().map(|force| -force.value(&readout)).collect()
        };
        let columns: Vec<Vec<f64>> = flows.par_iter().map(column).collect();
        let entry = |entry: usize| {
            let (i, j) = (entry / 6, entry % 6);
            let gross = (columns[i][i] * columns[j][j]).abs().sqrt();
            self.with_bar(columns[j][i], gross, (&flows[j], &flows[i]), &forces[i])
        };
        (0..forces.len().pow(2)).into_par_iter().map(entry).collect()
    }
}

fn swimming(figure: Swimming, matrix: &[Uncertain]) -> Uncertain {
    let inputs = SWIMMING_ENTRIES.map(|[i, j]| &matrix[6 * i + j]);
    let values = inputs.map(|input| input.value);
    // The largest change that each entry's bar allows, as a slope.
    let slope = |k: usize| {
        let change = |by: f64| {
            let mut changed = values;
            changed[k] += by;
            ((figure.of(changed) - figure.of(values)) / by).abs()
        };
        let step = inputs[k].bar().min(inputs[k].gross / 2.0);
        change(step).max(change(-step))
    };
    let slopes = [0, 1, 2].map(slope);
    let part = |cell: usize| (0..3).map(|k| slopes[k] * inputs[k].parts[cell]).sum();
    Uncertain {
        value: figure.of(values),
        gross: figure.gross(values),
        solver_error: (0..3).map(|k| slopes[k] * inputs[k].solver_error).sum(),
        parts: (0..inputs[0].parts.len()).map(part).collect(),
    }
}

/// What a goal's bar is divided by to compare with a relative tolerance. None can be met on zero,
/// so a value that its bar cannot tell from zero is measured against its gross size.
fn relative_scale(goal: &Quantity, value: &Uncertain, notes: &mut Vec<Note>) -> f64 {
    if value.value.abs() > (DISTINCT * value.bar()).min(value.gross / CANCELS) {
        return value.value.abs();
    }
    let (name, size) = (goal.name(), show_number(value.gross));
    notes.push(Note::from(format!("`{name}` cannot be told from zero, so its tolerance is relative to {size}, the size of the terms that cancel in it")));
    value.gross.max(f64::MIN_POSITIVE)
}

/// On the cells of the original mesh. The worst goal decides whether to go on, and each weighs on
/// the mesh as it nears that one.
fn all_goals(space: &Space, goals: &[(f64, CellErrors)]) -> Option<Estimate> {
    let total = goals.iter().map(|goal| goal.0).reduce(f64::max)?;
    let (mut weights, mut most) = (vec![0.0; space.volumes.len()], 0.0f64);
    for (own, shares) in goals {
        for (weight, share) in weights.iter_mut().zip(shares.values()) {
            *weight += share * own / total.max(f64::MIN_POSITIVE);
        }
        most = most.max(shares.values().iter().sum());
    }
    Some(Estimate { total, cells: CellErrors::shares(most, space.mesh.sum_by_parent(&weights)) })
}
