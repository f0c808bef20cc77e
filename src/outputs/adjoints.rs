//! The fields that goals and the resistance need beside the solution.

use std::any::Any;

use rayon::prelude::*;

use super::boundary::BoundaryIntegral;
use super::free::Mobility;
use super::functional::Functional;
use super::placement::{Output, Outputs};
use super::readout::Readout;
use super::resistance::SWIMMING_ENTRIES;
use crate::error::Result;
use crate::fem::{Field, Loads, Operator, Space};

/// Something for each adjoint: its loads, its field, or that field's error.
pub struct Adjoints<T> {
    /// For each motion of the resistance. Its flow is also the adjoint of the force in that motion.
    pub motions: Vec<T>,
    /// For each output, if it has an adjoint of its own.
    pub outputs: Vec<Option<T>>,
}

impl<T> Adjoints<T> {
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.motions.iter().chain(self.outputs.iter().flatten())
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.motions.iter_mut().chain(self.outputs.iter_mut().flatten())
    }

    /// Another thing for each, made in the order of [`Self::iter`].
    pub fn map<U>(self, mut change: impl FnMut(T) -> U) -> Adjoints<U> {
        let motions = self.motions.into_iter().map(&mut change).collect();
        Adjoints {
            motions,
            outputs: self.outputs.into_iter().map(|own| own.map(&mut change)).collect(),
        }
    }

    pub fn as_ref(&self) -> Adjoints<&T> {
        Adjoints {
            motions: self.motions.iter().collect(),
            outputs: self.outputs.iter().map(Option::as_ref).collect(),
        }
    }

    /// That of an output, if it has a bar.
    pub fn of_output(&self, outputs: &Outputs, index: usize) -> Option<&T> {
        self.outputs[index].as_ref().or_else(|| self.motions.get(outputs.shared_motion(index)?))
    }
}

impl Outputs<'_> {
    /// The motion of the resistance whose force an output is.
    fn same_motion(&self, index: usize) -> Option<usize> {
        let Output::Functional(functional) = &self.placed[index] else { return None };
        let integral = (&**functional as &dyn Any).downcast_ref::<BoundaryIntegral>()?;
        self.motions.iter().position(|motion| motion == integral)
    }

    /// The same, if that motion's flow is the output's adjoint. Free bodies would change it.
    fn shared_motion(&self, index: usize) -> Option<usize> {
        self.same_motion(index).filter(|_| self.freedoms.is_empty())
    }

    /// Goals have bars, and beside them the forces on the body of the resistance.
    fn has_own_adjoint(&self, index: usize) -> bool {
        let has_bar =
            self.serves_a_goal(index) || (self.has_goals() && self.same_motion(index).is_some());
        has_bar && self.shared_motion(index).is_none()
    }

    /// For each of these adjoints, whether the bar of a goal needs it.
    pub fn serve_goals<T>(&self, adjoints: &Adjoints<T>) -> Adjoints<bool> {
        let needs = |index: usize, motion: usize| match &self.placed[index] {
            Output::Resistance(modes) => modes.contains(&motion),
            Output::Swimming(_) => SWIMMING_ENTRIES.as_flattened().contains(&motion),
            Output::Functional(_) | Output::Speed(_) | Output::Derived(..) => {
                self.shared_motion(index) == Some(motion)
            }
        };
        let goals = || (0..self.placed.len()).filter(|&index| self.serves_a_goal(index));
        let own = adjoints.outputs.iter().enumerate();
        Adjoints {
            motions: (0..adjoints.motions.len())
                .map(|motion| goals().any(|goal| needs(goal, motion)))
                .collect(),
            outputs: own
                .map(|(index, own)| own.as_ref().map(|_| self.serves_a_goal(index)))
                .collect(),
        }
    }

    /// Whether every adjoint is known before the solution is.
    pub fn are_linear(&self) -> bool {
        let is_linear = |(index, output): (usize, &Output)| {
            !(matches!(output, Output::Functional(own) if !own.is_linear())
                && self.has_own_adjoint(index))
        };
        self.placed.iter().enumerate().all(is_linear)
    }

    /// Makes the derivatives those at a solution.
    pub fn linearise(&mut self, readout: &Readout) {
        // A linear one may only have to learn what flows through its faces.
        let is_needed = |(index, output): (usize, &Output)| {
            self.has_own_adjoint(index)
                || matches!(output, Output::Functional(own) if own.is_linear())
        };
        let needed: Vec<bool> = self.placed.iter().enumerate().map(is_needed).collect();
        for (output, _) in self.placed.iter_mut().zip(needed).filter(|own| own.1) {
            if let Output::Functional(functional) = output {
                functional.linearise(readout);
            }
        }
    }

    /// The loads of the adjoints that are solved for.
    pub fn derivatives(&self, space: &Space, operator: &Operator) -> Adjoints<Loads> {
        let of_output = |(index, output): (usize, &Output)| match output {
            Output::Functional(own) if self.has_own_adjoint(index) => {
                Some(own.derivative(space, operator))
            }
            Output::Functional(_)
            | Output::Resistance(_)
            | Output::Swimming(_)
            | Output::Speed(_)
            | Output::Derived(..) => None,
        };
        Adjoints {
            motions: self
                .motions
                .par_iter()
                .map(|motion| motion.derivative(space, operator))
                .collect(),
            outputs: self.placed.par_iter().enumerate().map(of_output).collect(),
        }
    }

    /// The largest share of a goal's value that the solver's error in `own` may be, as far as that is
    /// known before the bars are.
    pub fn solver_error(&self, space: &Space, own: &Field, adjoints: &Adjoints<Field>) -> f64 {
        let readout = std::cell::LazyCell::new(|| Readout::new(space, own));
        let shares = self.placed.iter().zip(&adjoints.outputs).filter_map(|pair| match pair {
            (Output::Functional(goal), Some(adjoint)) => {
                Some(own.solver_error(adjoint) / goal.value(&readout).abs())
            }
            _ => None,
        });
        shares.fold(0.0, f64::max)
    }
}

/// Lets the free bodies go, in fields that were solved for with those held.
pub struct Release<'a> {
    /// The field of each freedom, which is also the adjoint of its force.
    modes: Vec<Readout<'a>>,
    /// The forces on the freedoms in each of them.
    forces: Vec<Vec<f64>>,
    mobility: Mobility,
}

impl<'a> Release<'a> {
    pub fn new(space: &'a Space<'a>, outputs: &Outputs, modes: &'a [Field]) -> Result<Self> {
        let modes: Vec<Readout> = modes.par_iter().map(|mode| Readout::new(space, mode)).collect();
        let forces: Vec<Vec<f64>> = modes
            .iter()
            .map(|mode| outputs.freedoms.iter().map(|own| own.force.value(mode)).collect())
            .collect();
        Ok(Self { mobility: Mobility::new(&forces)?, modes, forces })
    }

    /// Adds the modes that balance some forces, and gives their speeds.
    fn add(&self, field: &mut Field, forces: &[f64]) -> Vec<f64> {
        let speeds = self.mobility.balancing_speeds(&self.forces, forces);
        speeds.iter().zip(&self.modes).for_each(|(&speed, mode)| field.add(speed, mode.field));
        speeds
    }

    /// Gives the speed of each freedom.
    pub fn solution(&self, outputs: &Outputs, own: &mut Field) -> Vec<f64> {
        let Some(mode) = self.modes.first() else { return Vec::new() };
        let held = Readout::new(mode.space, own);
        let forces: Vec<f64> = outputs
            .freedoms
            .iter()
            .map(|freedom| freedom.force.value(&held) + freedom.load)
            .collect();
        self.add(own, &forces)
    }

    /// An error in the forces moves the bodies, and so changes a goal. Its adjoint therefore gains the modes by
    /// that change. The adjoint of a speed has nothing else.
    pub fn adjoints(&self, outputs: &Outputs, adjoints: &mut Adjoints<Field>) {
        let Some(Readout { space, .. }) = self.modes.first() else { return };
        for (index, adjoint) in
            adjoints.outputs.iter_mut().enumerate().filter(|own| outputs.has_own_adjoint(own.0))
        {
            let changes: Vec<f64> = match &outputs.placed[index] {
                Output::Functional(goal) => {
                    self.modes.iter().map(|mode| goal.change(mode)).collect()
                }
                Output::Speed(freedom) => {
                    (0..self.modes.len()).map(|mode| f64::from(mode == *freedom)).collect()
                }
                Output::Resistance(_) | Output::Swimming(_) | Output::Derived(..) => continue,
            };
            self.add(adjoint.get_or_insert_with(|| Field::at_rest(space)), &changes);
        }
    }
}
