//! Where Newton's method starts.

use super::iteration::{Newton, unless_it_fails};
use super::member::Member;
use crate::error::{Advice, Result};
use crate::fem::assembly::Operator;
use crate::fem::field::Field;
use crate::fem::loads::Loads;
use crate::fem::residual::Equations;
use crate::fem::solve::linear_solver;
use crate::fem::system::Systems;
use crate::formula::evaluate_many;
use crate::law::Constraint;
use crate::mesh::Point;

/// A start is solved for to this residual.
const ROUGHLY: f64 = 1e-4;
/// The search for a level doubles its stride so many times at most, and then halves its bracket the second number of times.
const STRIDES: [usize; 2] = [24, 4];

impl Newton<'_, '_> {
    /// Moves each member to a start of its own, among those before it. Gives the unknowns.
    pub fn cold_start(&mut self) -> Result<Vec<f64>> {
        self.members.iter_mut().try_for_each(Member::typical)?;
        self.set_strength(0.0);
        for own in 0..self.members.len() {
            self.share();
            self.members[own].cold_start()?;
        }
        self.share();
        self.set_strength(1.0);
        Ok(self.unknowns())
    }
}

impl Member<'_, '_> {
    /// Starts from the value and the pressure at each node, which have their background.
    pub fn take(&mut self, guess: &[(Point, f64)]) {
        let (space, loads) = (&*self.space, &self.field.loads);
        let level = |cell: usize, node: usize| {
            loads.with_background(space, cell, space.positions[node], Default::default())
        };
        let own = space.nodes.sample(|cell, local| {
            let node = space.nodes.cell(cell)[local] as usize;
            let level = level(cell, node);
            (guess[node].0 - level.0, guess[node].1 - level.1)
        });
        let unknowns = crate::fem::transfer::unknowns(space, &loads.given, |node| own[node]);
        self.move_to(&unknowns);
    }

    /// Moves to the first of several starts at which the laws are sound.
    fn cold_start(&mut self) -> Result<()> {
        let problem = self.space.domain.problem;
        let is_held = self.space.boundary.iter().any(|face| face.constraint == Constraint::Value);
        let is_at_rest = !problem.equation.is_flow();
        let starts: &[fn(&mut Self) -> Result<()>] = match (&problem.initial, is_at_rest, is_held) {
            (Some(_), ..) => &[Self::as_stated],
            (None, true, true) => {
                &[Self::between_the_values, Self::with_typical_laws, Self::typical]
            }
            (None, true, false) => &[Self::balanced, Self::typical, Self::with_typical_laws],
            (None, false, _) => &[Self::with_typical_laws, Self::typical],
        };
        let mut first_fault = None;
        for start in starts {
            // Typical laws may be unsound where the true ones are not.
            if unless_it_fails(start(self))?.is_none() {
                continue;
            }
            self.space.take_state(&self.field);
            match self.fault() {
                None => return Ok(()),
                Some(fault) => first_fault = first_fault.or(Some(fault)),
            }
        }
        first_fault.map_or(Ok(()), |fault| Err(fault.with_advice(Advice::Initial)))
    }

    fn as_stated(&mut self) -> Result<()> {
        let initial = self.space.domain.problem.initial.as_deref().unwrap_or_default();
        let values = evaluate_many(initial, &self.space.positions);
        self.take(&values.into_iter().map(|value| (value, 0.0)).collect::<Vec<_>>());
        Ok(())
    }

    fn typical(&mut self) -> Result<()> {
        self.uniform(self.space.domain.problem.typical.value);
        Ok(())
    }

    fn uniform(&mut self, value: Point) {
        self.take(&vec![(value, 0.0); self.space.nodes.count]);
    }

    /// Without sources or fluxes, which keeps the field within the range of the given values.
    fn between_the_values(&mut self) -> Result<()> {
        let mut field = Field::start(
            self.space,
            Loads { given: self.field.loads.given.clone(), ..Loads::none(self.space) },
        );
        if field.values.iter().any(|&value| value != Point::ZERO) {
            self.linear_step(Some(&mut field))?;
        }
        self.move_to(&field.unknowns(self.space));
        Ok(())
    }

    fn with_typical_laws(&mut self) -> Result<()> {
        self.move_to(&vec![0.0; self.space.unknowns()]);
        self.linear_step(None)
    }

    /// Solves for a field, or else the problem's own, with the plain tangents of a typical state.
    fn linear_step(&mut self, field: Option<&mut Field>) -> Result<()> {
        self.space.about = None;
        self.space.update_medium()?;
        let operator = Operator::new(self.space);
        let systems = Systems::new(self.space, &operator);
        let field = field.unwrap_or(&mut self.field);
        let residual = Equations::new(self.space, &operator, field).right_hand_side();
        let solved =
            linear_solver(self.space, &systems, None)?.solve(residual, ROUGHLY, &|_, _| {})?;
        field.add_unknowns(self.space, 1.0, &solved.x);
        self.field.iterations += solved.iterations;

        Ok(())
    }

    /// The uniform value next to a typical one at which as much heat leaves as enters, if there is one.
    fn balanced(&mut self) -> Result<()> {
        let typical = self.space.domain.problem.typical.value.x;
        let Some(first) = self.gain_at(typical) else { return Ok(()) };
        let (mut near, mut stride) = (typical, (0.1 * typical).abs().copysign(first));
        for _ in 0..STRIDES[0] {
            match self.gain_at(near + stride) {
                Some(gain) if gain * first > 0.0 => (near, stride) = (near + stride, 2.0 * stride),
                Some(_) => {
                    self.bisect(near, stride, first);
                    return Ok(());
                }
                None => break,
            }
        }
        self.typical()
    }

    fn bisect(&mut self, mut near: f64, mut stride: f64, sign: f64) {
        for _ in 0..STRIDES[1] {
            stride /= 2.0;
            near += if self.gain_at(near + stride).is_some_and(|gain| gain * sign > 0.0) {
                stride
            } else {
                0.0
            };
        }
        self.uniform((near + stride / 2.0) * Point::X);
    }

    /// The heat that the domain gains at a uniform value, unless the laws are unsound there.
    fn gain_at(&mut self, value: f64) -> Option<f64> {
        self.uniform(value * Point::X);
        self.space.take_state(&self.field);
        self.field.heat_gain(self.space)
    }
}
