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
            self.is_goal(index) || (self.has_goals() && self.same_motion(index).is_some());
        has_bar && self.shared_motion(index).is_none()
    }

    /// For each of these adjoints, whether the bar of a goal needs it.
    pub fn serve_goals<T>(&self, adjoints: &Adjoints<T>) -> Adjoints<bool> {
        let needs = |index: usize, motion: usize| match &self.placed[index] {
            Output::Resistance(modes) => modes.contains(&motion),
            Output::Swimming(_) => SWIMMING_ENTRIES.as_flattened().contains(&motion),
            Output::Functional(_) | Output::Speed(_) => self.shared_motion(index) == Some(motion),
        };
        let goals = || (0..self.placed.len()).filter(|&index| self.is_goal(index));
        let own = adjoints.outputs.iter().enumerate();
        Adjoints {
            motions: (0..adjoints.motions.len())
                .map(|motion| goals().any(|goal| needs(goal, motion)))
                .collect(),
            outputs: own.map(|(index, own)| own.as_ref().map(|_| self.is_goal(index))).collect(),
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
            | Output::Speed(_) => None,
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

    /// Lets the free bodies go, in the solution and in its adjoints, and gives their speeds. `modes`
    /// has the field of each freedom, which is also the adjoint of its force.
    ///
    /// An error in those forces moves the bodies, and so changes a goal. Its adjoint therefore gains
    /// the modes by that change. The adjoint of a speed has nothing else.
    pub fn release(
        &self,
        space: &Space,
        modes: &[Field],
        own: &mut Field,
        adjoints: &mut Adjoints<Field>,
    ) -> Result<Vec<f64>> {
        let readouts: Vec<Readout> =
            modes.par_iter().map(|mode| Readout::new(space, mode)).collect();
        let on_bodies = |readout: &Readout| -> Vec<f64> {
            self.freedoms.iter().map(|freedom| freedom.force.value(readout)).collect()
        };
        let in_modes: Vec<_> = readouts.iter().map(on_bodies).collect();
        let mobility = Mobility::new(&in_modes)?;
        let add = |field: &mut Field, forces: Vec<f64>| {
            let speeds = mobility.balancing_speeds(&in_modes, &forces);
            speeds.iter().zip(modes).for_each(|(&speed, mode)| field.add(speed, mode));
            speeds
        };
        for (index, adjoint) in
            adjoints.outputs.iter_mut().enumerate().filter(|own| self.has_own_adjoint(own.0))
        {
            let changes = match &self.placed[index] {
                Output::Functional(goal) => {
                    readouts.iter().map(|readout| goal.value(readout)).collect()
                }
                Output::Speed(freedom) => {
                    (0..modes.len()).map(|mode| f64::from(mode == *freedom)).collect()
                }
                Output::Resistance(_) | Output::Swimming(_) => continue,
            };
            add(adjoint.get_or_insert_with(|| Field::at_rest(space)), changes);
        }
        let held = on_bodies(&Readout::new(space, own));
        Ok(add(
            own,
            held.iter().zip(&self.freedoms).map(|(force, freedom)| force + freedom.load).collect(),
        ))
    }
}
