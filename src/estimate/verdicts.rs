//! From values with their errors to a step's readings, and to the estimate of the goals among them.

use super::bar;
use super::coarse;
use super::field_error::FieldError;
use super::indicator::{Estimate, History, Tolerance};
use super::tolerance::{self, Goal};
use super::uncertain::Uncertain;
use super::zeros::Observed;
use crate::error::{Error, Note, Result};
use crate::fem::Space;
use crate::outputs::{Quantity, Readout};

/// So many steps may have a mesh that is too coarse for a bar.
const STEPS_WITHOUT_BARS: usize = 2;

pub struct Reading {
    pub quantity: Quantity,
    pub value: f64,
    /// It is infinite where the mesh is too coarse for any.
    pub bar: Option<f64>,
    /// The share of its tolerance that the linear solver's error takes.
    pub solvers_share: f64,
}

pub struct Verdicts<'a> {
    tolerance: Option<Tolerance>,
    history: History<'a>,
    has_no_bars: bool,
    /// The share of an output's terms that rounding may cost.
    pub rounding: f64,
    readings: Vec<Reading>,
    /// Each with the cells' parts in its bar.
    goals: Vec<(Goal, Vec<f64>)>,
}

/// The problem that a goal is read from, with its solution and that one's error if they are known.
pub type Source<'a> = (&'a Space<'a>, Option<(&'a Readout<'a>, &'a FieldError<'a>)>);

impl<'a> Verdicts<'a> {
    pub fn new(spaces: &[&Space], tolerance: Option<Tolerance>, history: History<'a>) -> Self {
        Self {
            tolerance,
            history,
            has_no_bars: tolerance.is_some()
                && history.step <= STEPS_WITHOUT_BARS
                && spaces.iter().any(|own| coarse::is_too_coarse(own)),
            rounding: spaces.iter().map(|own| bar::rounding(own)).fold(0.0, f64::max),
            readings: Vec::new(),
            goals: Vec::new(),
        }
    }

    /// A goal comes with its source.
    pub fn add(
        &mut self,
        quantity: &Quantity,
        value: &Uncertain,
        goal: Option<Source>,
        notes: &mut Vec<Note>,
    ) -> Result<()> {
        let (bar, mut solvers_share) = (value.bar(self.rounding), 0.0);
        if bar.is_some_and(|bar| !bar.is_finite()) {
            return Err(Error::solver(format!(
                "the error bar of `{}` is not a finite number",
                quantity.name()
            )));
        }
        if let (Some(bar), Some(tolerance), Some((space, own))) = (bar, self.tolerance, goal) {
            let observed = Observed { value: value.value, bar, gross: value.gross };
            let trend = self.history.trends.get(self.goals.len()).copied().unwrap_or_default();
            let goal = Goal::new(space, own, (quantity, observed, trend), tolerance, notes);
            solvers_share =
                value.solver_error / bar.max(f64::MIN_POSITIVE) * goal.total / tolerance.value;
            self.goals.push((goal, value.parts.clone()));
        }
        let bar = bar.map(|bar| if self.has_no_bars { f64::INFINITY } else { bar });
        self.readings.push(Reading {
            quantity: quantity.clone(),
            value: value.value,
            bar,
            solvers_share,
        });
        Ok(())
    }

    /// `on_the_mesh` takes the cells' parts to the cells of the step's mesh.
    pub fn finish(
        self,
        on_the_mesh: impl Fn(&[f64]) -> Vec<f64>,
    ) -> (Vec<Reading>, Option<Estimate>) {
        (self.readings, tolerance::of_all(self.goals, self.has_no_bars, on_the_mesh))
    }
}
