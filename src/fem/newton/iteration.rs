//! Damped steps of Newton's method, each solved no further than it can gain.

use super::member::Member;
use crate::error::{Error, ErrorKind, Result};
use crate::fem::assembly::Operator;
use crate::fem::space::Space;
use crate::fem::tangent::{Tangent, parts};
use crate::interrupt;
use crate::linalg::Blocks;
use crate::linalg::dense::inner;

/// The most tangents on the way to the whole solution, and in a stage of the continuation.
const MOST_TANGENTS: [usize; 2] = [60, 8];
/// It gives up after so many in a row that leave this share of the least residual so far.
const PATIENCE: usize = 6;
const GAIN: f64 = 0.9;
/// A linear solve leaves at most this share of its residual, and at least the second.
const FORCING: [f64; 2] = [0.02, 1e-6];
/// A step is shortened so many times at most.
const SHORTENINGS: usize = 10;
/// A tangent and its solver serve again while each step leaves no more than this share of the residual.
const STILL_GOOD: f64 = 0.05;

/// A member is at rest if its forces have fallen to this share.
const AT_REST: f64 = 1e-4;

pub struct Aim {
    /// What is to be left of the residual; empty for nothing.
    left: Vec<f64>,
    /// The relative residual that does, and the one to go on to while steps gain a digit each.
    enough: f64,
    wish: f64,
    most_tangents: usize,
}

impl Aim {
    pub fn whole(enough: f64, wish: f64) -> Self {
        Self { left: Vec::new(), enough, wish, most_tangents: MOST_TANGENTS[0] }
    }

    pub fn stage(left: Vec<f64>, enough: f64) -> Self {
        Self { left, enough, wish: enough, most_tangents: MOST_TANGENTS[1] }
    }

    /// `before` is the residual before the last step.
    fn is_met(&self, norm: f64, before: f64) -> bool {
        norm <= self.wish || norm <= self.enough && norm > 0.1 * before
    }
}

/// Its vectors have the unknowns of each member in turn.
pub struct Newton<'s, 'a> {
    pub members: Vec<Member<'s, 'a>>,
    /// Those of the state that the spaces are linearised about.
    pub operators: Vec<Operator>,
    /// What was wrong with a law at the last point that was too far.
    pub fault: Option<Error>,
    pub progress: &'s dyn Fn(usize, f64),
}

/// The steps with one tangent.
struct Steps<'s> {
    operators: &'s [Operator],
    aim: &'s Aim,
    /// What makes the rows of a residual comparable, and relative to the forces in the solution.
    scales: Vec<f64>,
    /// The residual of the fields as they stand, and its relative norm.
    residual: Vec<f64>,
    norm: f64,
}

impl<'a> Newton<'_, 'a> {
    fn spaces(&self) -> Vec<&Space<'a>> {
        self.members.iter().map(|own| &*own.space).collect()
    }

    pub fn unknowns(&self) -> Vec<f64> {
        self.members.iter().flat_map(|own| own.field.unknowns(own.space)).collect()
    }

    pub fn move_to(&mut self, unknowns: &[f64]) {
        for (own, part) in parts(&self.spaces(), unknowns).into_iter().enumerate() {
            self.members[own].move_to(part);
        }
        self.share();
    }

    fn move_by(&mut self, length: f64, change: &[f64]) {
        for (part, own) in parts(&self.spaces(), change).into_iter().zip(&mut self.members) {
            own.field.add_unknowns(own.space, length, part);
        }
        self.share();
    }

    /// Lets each member read the others as they stand.
    pub fn share(&mut self) {
        for own in (0..self.members.len()).filter(|_| self.members.len() > 1).collect::<Vec<_>>() {
            let Member { space, field, .. } = &self.members[own];
            let (partner, number) =
                (space.as_partner(field), space.place.as_ref().map_or(0, |place| place.number));
            let places = self.members.iter_mut().filter_map(|other| other.space.place.as_mut());
            places.for_each(|place| place.partners[number].clone_from(&partner));
        }
    }

    pub fn set_strength(&mut self, strength: f64) {
        self.members.iter_mut().for_each(|own| own.space.laws.strength = strength);
    }

    /// Linearises the spaces about the fields, and says whether the laws are sound there.
    fn linearise(&mut self) -> Result<bool> {
        for member in &mut self.members {
            if let Some(fault) = member.linearise()? {
                self.fault = Some(fault);
                return Ok(false);
            }
        }
        let mut earlier = std::mem::take(&mut self.operators).into_iter();
        self.operators =
            self.members.iter().map(|own| Operator::after(own.space, earlier.next())).collect();
        Ok(true)
    }

    /// That of the fields as they stand.
    pub fn residual(&mut self) -> Result<Vec<f64>> {
        if !self.linearise()? {
            return Err(self.fault.take().unwrap_or_else(|| Error::solver("a law is not sound")));
        }
        Ok(self
            .members
            .iter_mut()
            .zip(&self.operators)
            .flat_map(|(own, operator)| own.residual(operator))
            .collect())
    }

    /// Says whether it reached the aim. If so, the spaces are linearised about the fields.
    pub fn iterate(&mut self, aim: &Aim) -> Result<bool> {
        let (mut least, mut idle, mut before) = (f64::INFINITY, 0, f64::INFINITY);
        self.fault = None;
        for _ in 0..aim.most_tangents {
            if !self.linearise()? {
                return Ok(false);
            }
            let operators = std::mem::take(&mut self.operators);
            let (norm, before_the_last) = self.use_tangent(&operators, aim, before)?;
            self.operators = operators;
            let Some(before_the_last) = before_the_last else { return Ok(norm <= aim.enough) };
            before = before_the_last;
            (least, idle) = if norm < GAIN * least { (norm, 0) } else { (least, idle + 1) };
            if idle == PATIENCE {
                break;
            }
        }
        Ok(false)
    }

    /// Gives the residual's norm after the steps, and that before the last of them if there were any.
    fn use_tangent(
        &mut self,
        operators: &[Operator],
        aim: &Aim,
        before: f64,
    ) -> Result<(f64, Option<f64>)> {
        let tangent = Tangent::new(&self.spaces(), operators);
        let mut steps = Steps::new(self, (operators, tangent.scales()), aim);
        let is_met = aim.is_met(steps.norm, before);
        let solver = (!is_met).then(|| unless_it_fails(tangent.solver(&self.spaces(), false)));
        let before =
            solver.transpose()?.flatten().map(|solver| steps.take_all(self, solver)).transpose()?;
        self.members.iter_mut().for_each(|own| own.field.residual = steps.norm);
        Ok((steps.norm, before.flatten()))
    }
}

/// A tangent may be singular, which is no fault of the problem.
pub fn unless_it_fails<T>(solved: Result<T>) -> Result<Option<T>> {
    match solved {
        Err(error) if error.kind() == ErrorKind::Solver => Ok(None),
        solved => solved.map(Some),
    }
}

fn norm(residual: &[f64], scales: &[f64]) -> f64 {
    residual.iter().zip(scales).map(|(own, scale)| (own * scale).powi(2)).sum::<f64>().sqrt()
}

impl<'s> Steps<'s> {
    fn new(
        newton: &mut Newton,
        (operators, of_members): (&'s [Operator], Vec<Vec<f64>>),
        aim: &'s Aim,
    ) -> Self {
        let mut this = Self { operators, aim, scales: Vec::new(), residual: Vec::new(), norm: 0.0 };
        this.residual = this.residual_of(newton);
        let residuals = parts(&newton.spaces(), &this.residual);
        for (own, scales) in of_members.into_iter().enumerate() {
            let size = norm(&newton.members[own].forces(&operators[own]), &scales);
            let (loads, largest) =
                (norm(residuals[own], &scales), &mut newton.members[own].largest_size);
            // In a loop, a member may have only just been set in motion, or come to rest.
            let size = match operators.len() {
                1 if size > 0.0 => size,
                1 => loads,
                _ => size.max(loads).max(AT_REST * *largest),
            };
            *largest = largest.max(size);
            this.scales.extend(
                scales.into_iter().map(|scale| if size > 0.0 { scale / size } else { 0.0 }),
            );
        }
        this.norm = norm(&this.residual, &this.scales);
        this
    }

    fn residual_of(&self, newton: &mut Newton) -> Vec<f64> {
        let members = newton.members.iter_mut().zip(self.operators);
        let mut residual: Vec<f64> =
            members.flat_map(|(own, operator)| own.residual(operator)).collect();
        residual.iter_mut().zip(&self.aim.left).for_each(|(own, left)| *own -= left);
        residual
    }

    /// Takes them while the tangent is still good. Gives the norm before the last, if it took any.
    fn take_all(&mut self, newton: &mut Newton, mut solver: Blocks) -> Result<Option<f64>> {
        let mut before = None;
        while before
            .is_none_or(|before| self.norm <= STILL_GOOD * before && self.norm > self.aim.wish)
        {
            interrupt::check()?;
            let norm = self.norm;
            let share = norm.min(FORCING[0]).max(0.2 * self.aim.wish / norm).clamp(FORCING[1], 0.5);
            let Some(change) = unless_it_fails(solver.solve(self.residual.clone(), share))? else {
                break;
            };
            newton.members[0].field.iterations += change.iterations;
            if !self.search(newton, &change.x) {
                break;
            }
            newton.members.iter_mut().for_each(|own| own.field.newton_steps += 1);
            (newton.progress)(newton.members[0].field.newton_steps, self.norm);
            before = Some(norm);
        }
        Ok(before)
    }

    /// Goes along a change as far as the laws are sound, and the residual falls or its work on the change
    /// has not turned far back. Says whether it went, or else leaves the fields as they were.
    fn search(&mut self, newton: &mut Newton, change: &[f64]) -> bool {
        // Only one problem that carries nothing along has an energy for that work to lower.
        let space = &newton.members[0].space;
        let has_energy = newton.members.len() == 1 && !space.is_carried;
        let split = space.domain.components * space.constraints.free.len();
        let work = |residual: &[f64]| {
            inner(&residual[..split], &change[..split])
                - inner(&residual[split..], &change[split..])
        };
        let (at_start, mut length, mut gone) = (work(&self.residual), 1.0, 0.0);
        for _ in 0..SHORTENINGS {
            newton.move_by(length - gone, change);
            gone = length;
            if let Some(found) = newton.members.iter().find_map(Member::fault) {
                (newton.fault, length) = (Some(found), length / 2.0);
                continue;
            }
            let residual = self.residual_of(newton);
            let (after, turn) = (
                norm(&residual, &self.scales),
                if has_energy { work(&residual) / at_start } else { 1.0 },
            );
            // Against its own work a step leads to an unstable state. Only one that all but solves the equations is taken.
            let falls = after
                <= if at_start > 0.0 || !has_energy { 1.0 - length / 3.0 } else { 0.1 } * self.norm;
            if falls || at_start > 0.0 && turn.abs() <= 0.7 && after <= 100.0 * self.norm {
                (self.residual, self.norm) = (residual, after);
                return true;
            }
            length /= if turn < -100.0 { 8.0 } else { 2.0 };
        }
        newton.move_by(-gone, change);
        false
    }
}
