//! Damped steps of Newton's method, each solved no further than it can gain.

use super::{Settled, soundness};
use crate::error::{Error, ErrorKind, Result};
use crate::fem::assembly::Operator;
use crate::fem::field::Field;
use crate::fem::loads::Loads;
use crate::fem::residual::Equations;
use crate::fem::solve::Solver;
use crate::fem::space::Space;
use crate::fem::system::Systems;
use crate::interrupt;
use crate::linalg::dense::inner;

/// The most tangents on the way to the whole solution, and in a stage of the continuation.
const MOST_STEPS: [usize; 2] = [60, 8];
/// It gives up after so many in a row that leave this share of the least residual so far.
const PATIENCE: usize = 6;
const GAIN: f64 = 0.9;
/// A linear solve leaves at most this share of its residual, and at least the second.
const FORCING: [f64; 2] = [0.02, 1e-6];
/// A step is shortened so many times at most.
const SHORTENINGS: usize = 10;
/// A tangent and its solver serve again while each step leaves no more than this share of the residual.
const STILL_GOOD: f64 = 0.05;

pub struct Aim {
    /// What is to be left of the residual; empty for nothing.
    left: Vec<f64>,
    /// The relative residual that does, and the one to go on to while steps gain a digit each.
    enough: f64,
    wish: f64,
}

impl Aim {
    pub fn whole(enough: f64, wish: f64) -> Self {
        Self { left: Vec::new(), enough, wish }
    }

    pub fn stage(left: Vec<f64>, enough: f64) -> Self {
        Self { left, enough, wish: enough }
    }

    /// `before` is the residual before the last step.
    fn is_met(&self, norm: f64, before: f64) -> bool {
        norm <= self.wish || norm <= self.enough && norm > 0.1 * before
    }
}

pub struct Newton<'s, 'a> {
    pub(super) space: &'s mut Space<'a>,
    pub(super) field: Field,
    pub(super) operator: Option<Operator>,
    /// What was wrong with the law at the last point that was too far.
    pub fault: Option<Error>,
    progress: &'s dyn Fn(usize, f64),
}

/// The equations about one state.
struct Step<'s> {
    space: &'s Space<'s>,
    equations: Equations<'s>,
    aim: &'s Aim,
    /// What makes the rows of a residual comparable, and relative to the forces in the solution.
    scales: Vec<f64>,
    /// The residual of the field as it stands, and its relative norm.
    residual: Vec<f64>,
    norm: f64,
}

impl<'s, 'a> Newton<'s, 'a> {
    pub fn new(space: &'s mut Space<'a>, loads: Loads, progress: &'s dyn Fn(usize, f64)) -> Self {
        Self { field: Field::start(space, loads), space, operator: None, fault: None, progress }
    }

    pub fn state(&self) -> (&Space<'a>, &Field) {
        (self.space, &self.field)
    }

    pub fn unknowns(&self) -> Vec<f64> {
        self.field.unknowns(self.space)
    }

    pub fn move_to(&mut self, unknowns: &[f64]) {
        self.field.values.clone_from(&self.field.loads.given);
        self.field.pressure.fill(0.0);
        self.field.add_unknowns(self.space, 1.0, unknowns);
    }

    /// Linearises the space about the field, unless a law is unsound there.
    pub(super) fn linearise(&mut self) -> Result<Option<Operator>> {
        self.space.take_state(&self.field);
        if let Some(fault) = soundness::fault(self.space, &self.field) {
            self.fault = Some(fault);
            return Ok(None);
        }
        self.space.update_medium()?;
        Ok(Some(Operator::after(self.space, self.operator.take())))
    }

    /// That of the field as it stands.
    pub fn residual(&mut self) -> Result<Vec<f64>> {
        let operator = self.linearise()?.ok_or_else(|| self.unsound())?;
        Ok(Equations::new(self.space, self.operator.insert(operator), &mut self.field)
            .right_hand_side())
    }

    pub(super) fn unsound(&self) -> Error {
        self.fault.clone().unwrap_or_else(|| Error::solver("a law is not sound in the solution"))
    }

    /// Says whether it reached the aim. If so, the space is linearised about the field.
    pub fn iterate(&mut self, aim: &Aim) -> Result<bool> {
        let (mut least, mut idle, mut before) = (f64::INFINITY, 0, f64::INFINITY);
        self.fault = None;
        for _ in 0..MOST_STEPS[usize::from(!aim.left.is_empty())] {
            let Some(operator) = self.linearise()? else { return Ok(false) };
            let (space, operator) = (&*self.space, &*self.operator.insert(operator));
            let systems = Systems::new(space, operator);
            let mut step = Step::new(space, operator, &systems, &mut self.field, aim);
            if aim.is_met(step.norm, before) {
                return Ok(true);
            }
            let solver = Solver::new(space, operator, &systems, operator.rest.as_ref());
            let taken = solver.and_then(|own| step.take_all(own, &mut self.fault, self.progress));
            let Some(before_the_last) = unless_it_fails(taken)?.flatten() else {
                return Ok(step.norm <= aim.enough);
            };
            before = before_the_last;
            (least, idle) =
                if step.norm < GAIN * least { (step.norm, 0) } else { (least, idle + 1) };
            if idle == PATIENCE {
                break;
            }
        }
        Ok(false)
    }

    /// After [`Self::iterate`] has reached the whole solution.
    pub fn finish(mut self) -> Result<Settled> {
        let operator = self.operator.take().ok_or_else(|| self.unsound())?;
        Equations::new(self.space, &operator, &mut self.field).conclude();
        Ok(Settled { field: self.field, operator })
    }
}

/// A tangent may be singular, which is no fault of the problem.
fn unless_it_fails<T>(solved: Result<T>) -> Result<Option<T>> {
    match solved {
        Err(error) if error.kind() == ErrorKind::Solver => Ok(None),
        solved => solved.map(Some),
    }
}

impl<'s> Step<'s> {
    fn new(
        space: &'s Space<'s>,
        operator: &'s Operator,
        systems: &Systems,
        field: &'s mut Field,
        aim: &'s Aim,
    ) -> Self {
        // A linear problem's loads are as large as these forces.
        let own: Vec<_> = field
            .values
            .iter()
            .zip(&field.loads.given)
            .map(|(value, given)| value - given)
            .collect();
        let forces = operator.forces(&own, &field.pressure);
        let mut this = Self {
            space,
            equations: Equations::new(space, operator, field),
            aim,
            scales: systems.as_symmetric().scales(),
            residual: Vec::new(),
            norm: 0.0,
        };
        let components = |&node: &u32| {
            forces[node as usize].to_array().into_iter().take(space.domain.components)
        };
        let size =
            this.norm(&space.constraints.free.iter().flat_map(components).collect::<Vec<_>>());
        let (residual, norm) = this.residual();
        let size = if size > 0.0 { size } else { norm.max(f64::MIN_POSITIVE) };
        this.scales.iter_mut().for_each(|scale| *scale /= size);
        this.keep(residual, norm / size);
        this
    }

    fn keep(&mut self, residual: Vec<f64>, norm: f64) {
        (self.residual, self.norm, self.equations.field().residual) = (residual, norm, norm);
    }

    /// Takes steps with one tangent while that is still good. Gives the norm before the last, if it took any.
    fn take_all(
        &mut self,
        mut solver: Solver,
        fault: &mut Option<Error>,
        progress: &dyn Fn(usize, f64),
    ) -> Result<Option<f64>> {
        let mut before = None;
        while before
            .is_none_or(|before| self.norm <= STILL_GOOD * before && self.norm > self.aim.wish)
        {
            interrupt::check()?;
            let norm = self.norm;
            let share = norm.min(FORCING[0]).max(0.2 * self.aim.wish / norm).clamp(FORCING[1], 0.5);
            let Some(change) = unless_it_fails(solver.step(self.residual.clone(), share))? else {
                break;
            };
            self.equations.field().iterations += change.iterations;
            if !self.search(&change.x, fault) {
                break;
            }
            self.equations.field().newton_steps += 1;
            progress(self.equations.field().newton_steps, self.norm);
            before = Some(norm);
        }
        Ok(before)
    }

    fn norm(&self, residual: &[f64]) -> f64 {
        residual
            .iter()
            .zip(&self.scales)
            .map(|(own, scale)| (own * scale).powi(2))
            .sum::<f64>()
            .sqrt()
    }

    /// With its relative norm.
    fn residual(&mut self) -> (Vec<f64>, f64) {
        let mut residual = self.equations.right_hand_side();
        residual.iter_mut().zip(&self.aim.left).for_each(|(own, left)| *own -= left);
        let norm = self.norm(&residual);
        (residual, norm)
    }

    /// Goes along a change as far as the laws are sound, and the residual falls or its work on the change
    /// has not turned far back. Says whether it went, or else leaves the field as it was.
    fn search(&mut self, change: &[f64], fault: &mut Option<Error>) -> bool {
        let (space, split) =
            (self.space, self.space.domain.components * self.space.constraints.free.len());
        let work = |residual: &[f64]| {
            inner(&residual[..split], &change[..split])
                - inner(&residual[split..], &change[split..])
        };
        let (at_start, mut length, mut gone) = (work(&self.residual), 1.0, 0.0);
        let norm = self.norm;
        for _ in 0..SHORTENINGS {
            self.equations.field().add_unknowns(space, length - gone, change);
            gone = length;
            if let Some(found) = soundness::fault(space, self.equations.field()) {
                (*fault, length) = (Some(found), length / 2.0);
                continue;
            }
            let (residual, after) = self.residual();
            let turn = work(&residual) / at_start;
            // Against its own work a step leads to an unstable state. Only one that all but solves the equations is taken.
            let falls = after <= if at_start > 0.0 { 1.0 - length / 3.0 } else { 0.1 } * norm;
            if falls || at_start > 0.0 && turn.abs() <= 0.7 && after <= 100.0 * norm {
                self.keep(residual, after);
                return true;
            }
            length /= if turn < -100.0 { 8.0 } else { 2.0 };
        }
        self.equations.field().add_unknowns(space, -gone, change);
        false
    }
}
