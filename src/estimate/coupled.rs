//! The outputs of several problems. A goal has an adjoint in its own problem and in each that this one reads, and
//! its bar is the sum of theirs.

use super::bar::bar;
use super::goals::Solved;
use super::indicator::{Estimate, History, Tolerance};
use super::uncertain::Uncertain;
use super::verdicts::{Reading, Verdicts};
use crate::error::{Note, Result};
use crate::fem::Space;
use crate::outputs::{self, Functional, Output, Outputs, Quantity, Readout};

pub struct Member<'a> {
    pub readout: Readout<'a>,
    pub outputs: &'a Outputs<'a>,
    pub solved: &'a Solved<'a>,
    /// For each of the adjoints, its field here unless that is zero.
    pub adjoints: &'a [Option<Solved<'a>>],
}

pub struct Reader<'a> {
    pub members: Vec<Member<'a>>,
    /// For each adjoint, the number of its output's problem, and that output's own there.
    pub sources: &'a [[usize; 2]],
    /// How many cells the shared mesh has.
    pub cells: usize,
}

/// Adds values on the cells of a space to those on the shared mesh.
pub fn add_to_shared(space: &Space, own: &[f64], sums: &mut [f64]) {
    let cells = space.place.iter().flat_map(|place| place.shared_cells);
    cells.zip(own).for_each(|(&cell, own)| sums[cell as usize] += own);
}

impl Reader<'_> {
    /// The readings, and the estimate of the goals among them if there are any.
    pub fn read(
        &self,
        [quantities, goals]: [&[Quantity]; 2],
        (tolerance, history): (Option<Tolerance>, History),
        notes: &mut Vec<Note>,
    ) -> Result<(Vec<Reading>, Option<Estimate>)> {
        let spaces: Vec<&Space> = self.members.iter().map(|own| own.readout.space).collect();
        let (mut verdicts, mut earlier) =
            (Verdicts::new(&spaces, tolerance, history), Vec::<Option<Uncertain>>::new());
        for quantity in quantities {
            let named = |name: &String| {
                earlier[quantities.iter().position(|own| own.name() == *name)?].as_ref()
            };
            let (value, source) = match quantity {
                Quantity::Of { problem, quantity, .. } => {
                    let Member { readout, solved, .. } = &self.members[*problem];
                    (
                        self.output(*problem, quantity),
                        (readout.space, solved.estimated.as_ref().map(|own| (readout, &own.error))),
                    )
                }
                Quantity::Derived { formula, inputs, .. } => {
                    let inputs: Option<Vec<_>> = inputs.iter().map(named).collect();
                    (
                        inputs.map(|own| Uncertain::derived(formula, &own, verdicts.rounding)),
                        (spaces[0], None),
                    )
                }
                _ => (None, (spaces[0], None)),
            };
            if let Some(value) = &value {
                verdicts.add(quantity, value, goals.contains(quantity).then_some(source), notes)?;
            }
            earlier.push(value);
        }
        Ok(verdicts.finish(<[f64]>::to_vec))
    }

    /// Unset if its place lies outside its problem.
    fn output(&self, problem: usize, quantity: &Quantity) -> Option<Uncertain> {
        let Member { readout, outputs, .. } = &self.members[problem];
        let index = outputs.quantities.iter().position(|own| own == quantity)?;
        let Output::Functional(functional) = &outputs.placed[index] else { return None };
        let mut sum = Uncertain::without_bar(functional.value(readout));
        let Some(adjoint) = self.sources.iter().position(|&own| own == [problem, index]) else {
            return Some(sum);
        };
        (sum.gross, sum.parts) = (functional.gross(readout), vec![0.0; self.cells]);
        for (number, Member { readout, solved: u, adjoints, .. }) in self.members.iter().enumerate()
        {
            let Some(z) = &adjoints[adjoint] else { continue };
            let output: &dyn Functional =
                if number == problem { &**functional } else { &outputs::nothing() };
            let parts = bar(readout.space, u.estimated.as_ref()?, z.estimated.as_ref()?, output);
            add_to_shared(readout.space, &parts, &mut sum.parts);
            sum.value += u.field.correction(z.field);
            sum.solver_error += u.field.solver_error(z.field);
        }
        Some(sum)
    }
}
