//! The outputs that are read from finite element fields, with bars for the goals and the resistance.

use rayon::prelude::*;

use super::bar::{self, Estimated};
use super::field_error::FieldError;
use super::indicator::{Estimate, History, Tolerance};
use super::uncertain::Uncertain;
use super::verdicts::{Reading, Verdicts};

use crate::error::{Note, Result};
use crate::fem::{Field, Space};
use crate::outputs::{Adjoints, Functional, Output, Outputs, Readout};

/// A field, with its errors once some bar has needed them.
pub struct Solved<'a> {
    pub field: &'a Field,
    pub estimated: Option<Estimated<'a>>,
}

impl<'a> Solved<'a> {
    pub fn new(field: &'a Field) -> Self {
        Self { field, estimated: None }
    }

    /// Estimates together the errors of those that have none yet, and says whether there were any.
    pub fn estimate_all<'s>(space: &Space, all: impl Iterator<Item = &'s mut Self>) -> Result<bool>
    where
        'a: 's,
    {
        let waiting: Vec<_> = all.filter(|own| own.estimated.is_none()).collect();
        if waiting.is_empty() {
            return Ok(false);
        }
        let errors =
            FieldError::of_all(space, &waiting.iter().map(|own| own.field).collect::<Vec<_>>())?;
        let pairs = waiting.into_par_iter().zip(errors);
        pairs.for_each(|(own, error)| own.estimated = Some(Estimated::new(space, error)));
        Ok(true)
    }
}

/// The problem's own solution.
pub struct Own<'a> {
    pub readout: &'a Readout<'a>,
    pub solved: &'a Solved<'a>,
    /// The speed of each freedom.
    pub speeds: &'a [f64],
}

/// All that one step's outputs are read from.
pub struct Reader<'a> {
    pub space: &'a Space<'a>,
    pub outputs: &'a Outputs<'a>,
    /// Without it, only the resistance is read.
    pub own: Option<Own<'a>>,
    pub adjoints: &'a Adjoints<Solved<'a>>,
}

impl Reader<'_> {
    /// The readings, and the estimate of the goals among them if there are any.
    pub fn read(
        &self,
        tolerance: Option<Tolerance>,
        history: History,
        notes: &mut Vec<Note>,
    ) -> Result<(Vec<Reading>, Option<Estimate>)> {
        let (matrix, mut earlier) = (self.resistance(), Vec::new());
        let mut verdicts = Verdicts::new(&[self.space], tolerance, history);
        let own = self
            .own
            .as_ref()
            .and_then(|own| Some((own.readout, &own.solved.estimated.as_ref()?.error)));
        for (index, quantity) in self.outputs.quantities.iter().enumerate() {
            earlier.push(self.output(index, &matrix, &earlier, verdicts.rounding));
            let Some(value) = &earlier[index] else { continue };
            verdicts.add(
                quantity,
                value,
                self.outputs.is_goal(index).then_some((self.space, own)),
                notes,
            )?;
        }
        Ok(verdicts.finish(|parts| self.space.mesh.sum_by_parent(parts)))
    }

    /// Unset if it needs a solution that there is not. `earlier` has those before it.
    fn output(
        &self,
        index: usize,
        resistance: &[Uncertain],
        earlier: &[Option<Uncertain>],
        rounding: f64,
    ) -> Option<Uncertain> {
        let fields =
            || Some([self.own.as_ref()?.solved, self.adjoints.of_output(self.outputs, index)?]);
        Some(match &self.outputs.placed[index] {
            Output::Resistance([i, j]) => resistance[6 * i + j].clone(),
            Output::Swimming(figure) => Uncertain::swimming(*figure, resistance, rounding),
            Output::Derived(formula, inputs) => {
                let inputs: Option<Vec<_>> =
                    inputs.iter().map(|&own| earlier[own].as_ref()).collect();
                Uncertain::derived(formula, &inputs?, rounding)
            }
            Output::Functional(functional) => {
                let readout = self.own.as_ref()?.readout;
                let value = functional.value(readout);
                fields().map_or(Uncertain::without_bar(value), |fields| {
                    self.corrected(value, functional.gross(readout), fields, &**functional)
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
                    self.corrected(own.speeds[*number], gross, fields, &freedom.force)
                })
            }
        })
    }

    /// `u` is the field that the value is read from, and `z` the output's adjoint. It gets a bar if both
    /// have their errors.
    fn corrected(
        &self,
        value: f64,
        gross: f64,
        [u, z]: [&Solved; 2],
        output: &dyn Functional,
    ) -> Uncertain {
        let errors = u.estimated.as_ref().zip(z.estimated.as_ref());
        Uncertain {
            value: value + u.field.correction(z.field),
            gross,
            parts: errors.map_or(Vec::new(), |(u, z)| bar::bar(self.space, u, z, output)),
            solver_error: u.field.solver_error(z.field),
        }
    }

    /// Entry `(i, j)` is at `6 i + j`. The solution for each motion is also the adjoint of the
    /// force or torque in that direction.
    fn resistance(&self) -> Vec<Uncertain> {
        let (forces, flows) = (&self.outputs.motions, &self.adjoints.motions);
        let column = |flow: &Solved| {
            let readout = Readout::new(self.space, flow.field);
            forces.iter().map(|force| force.value(&readout)).collect()
        };
        let columns: Vec<Vec<f64>> = flows.par_iter().map(column).collect();
        let entry = |i: usize, j: usize| {
            let gross = (columns[i][i] * columns[j][j]).abs().sqrt();
            let of_fluid = self.corrected(columns[j][i], gross, [&flows[j], &flows[i]], &forces[i]);
            Uncertain { value: -of_fluid.value, ..of_fluid }
        };
        let places =
            || (0..forces.len().pow(2)).into_par_iter().map(|place| (place / 6, place % 6));
        let upper: Vec<_> = places().map(|(i, j)| (i <= j).then(|| entry(i, j))).collect();
        // The true matrix is symmetric, so an entry's bar serves its mirror image too.
        let mirrored = |(i, j): (usize, usize)| {
            let value = -columns[j][i] - flows[j].field.correction(flows[i].field);
            Some(upper[6 * i.min(j) + i.max(j)].as_ref()?.moved_to(value))
        };
        places().filter_map(mirrored).collect()
    }
}
