//! One of the problems that Newton's method solves together.

use super::soundness;
use crate::error::{Error, Result};
use crate::fem::assembly::Operator;
use crate::fem::field::Field;
use crate::fem::loads::Loads;
use crate::fem::residual::Equations;
use crate::fem::space::Space;

pub struct Member<'s, 'a> {
    pub(super) space: &'s mut Space<'a>,
    pub(super) field: Field,
    /// The largest that its residual has been measured against.
    pub(super) largest_size: f64,
}

impl<'s, 'a> Member<'s, 'a> {
    pub fn new(space: &'s mut Space<'a>, loads: Loads) -> Self {
        Self { field: Field::start(space, loads), space, largest_size: 0.0 }
    }

    pub(super) fn move_to(&mut self, unknowns: &[f64]) {
        self.field.values.clone_from(&self.field.loads.given);
        self.field.pressure.fill(0.0);
        self.field.add_unknowns(self.space, 1.0, unknowns);
    }

    pub(super) fn fault(&self) -> Option<Error> {
        soundness::fault(self.space, &self.field).map(|fault| self.space.blame(fault))
    }

    /// Linearises the space about the field, unless a law is unsound there.
    pub(super) fn linearise(&mut self) -> Result<Option<Error>> {
        self.space.take_state(&self.field);
        match self.fault() {
            None => {
                self.space.update_medium().map(|()| None).map_err(|error| self.space.blame(error))
            }
            fault => Ok(fault),
        }
    }

    /// For a problem that is linear, but reads others: gives its laws their coefficients, and gives back its loads.
    pub fn among_the_others(mut self) -> Result<Loads> {
        self.linearise()?.map_or(Ok(self.field.loads), Err)
    }

    pub(super) fn residual(&mut self, operator: &Operator) -> Vec<f64> {
        Equations::new(self.space, operator, &mut self.field).right_hand_side()
    }

    /// The forces in its solution at the free unknowns. A linear problem's loads are as large.
    pub(super) fn forces(&self, operator: &Operator) -> Vec<f64> {
        let (space, field) = (&*self.space, &self.field);
        let own: Vec<_> = field
            .values
            .iter()
            .zip(&field.loads.given)
            .map(|(value, given)| value - given)
            .collect();
        let forces = operator.forces(&own, &field.pressure);
        let components = |&node: &u32| {
            forces[node as usize].to_array().into_iter().take(space.domain.components)
        };
        space.constraints.free.iter().flat_map(components).collect()
    }
}
