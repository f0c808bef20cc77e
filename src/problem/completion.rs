//! What follows from a problem as it is stated: sources from an exact solution, and a typical state.

use super::{Boundary, Problem};
use crate::formula::{Formula, evaluate};
use crate::law::state;
use crate::law::{Constraint, Data, State};
use crate::mesh::Point;
use crate::mesh::point::outer;

/// The values that are tried where the data suggest none in which the laws are sound.
const COMMON: [f64; 8] = [1.0, 300.0, 0.1, 30.0, 3000.0, 1e-3, 1e5, -1.0];
/// A typical value is this multiple of a datum, since a source often vanishes at the datum itself.
const ASIDE: f64 = 1.013;

impl Problem {
    /// A material without a source gets the one of its exact solution.
    pub fn complete(&mut self) {
        for index in 0..self.materials.len() {
            let own = &self.materials[index];
            if let Some(exact) = own.exact.as_ref().filter(|_| own.source.is_empty()) {
                self.materials[index].source = exact.source(&self.terms(own));
            }
        }
        let states: Vec<State> = self
            .suggestions()
            .into_iter()
            .chain(COMMON)
            .map(|own| self.state_of(ASIDE * own))
            .collect();
        self.typical = states.iter().copied().find(|own| self.is_sound(own)).unwrap_or(states[0]);
        for index in 0..self.materials.len() {
            let own = &self.materials[index];
            let fix = |formula: &Formula| {
                own.exact
                    .as_ref()
                    .map_or_else(|| self.fixed(formula), |exact| exact.put_into(formula))
            };
            self.materials[index].fixed =
                (fix(&own.coefficient), own.tensor.as_ref().map(|tensor| tensor.map(fix)));
        }
    }

    /// The sizes of the solution that its start and its boundary suggest: the mean of those, and then each.
    fn suggestions(&self) -> Vec<f64> {
        let gives_a_value = |own: &&Boundary| {
            own.condition.constraint() == Constraint::Value || own.condition.transfer().is_some()
        };
        let given = self.boundaries.iter().filter(gives_a_value).filter_map(|own| {
            match own.condition.data()? {
                Data::Given(data) => Some(data),
                Data::Exact => self.materials[0].exact.as_ref().map(|exact| &exact.value),
            }
        });
        let given =
            given.filter(|data| data.iter().flat_map(Formula::variables).all(|own| own < 3));
        let all = self.initial.iter().chain(given).map(|data| evaluate(data, Point::ZERO).x);
        let mut all: Vec<f64> =
            all.filter(|own| own.is_finite() && !self.equation.is_flow()).collect();
        all.insert(
            usize::from(self.initial.is_some()).min(all.len()),
            all.iter().sum::<f64>() / all.len() as f64,
        );
        all.retain(|own| own.is_normal());
        all
    }

    /// For a flow the size is that of all its parts.
    fn state_of(&self, size: f64) -> State {
        match self.equation.is_flow() {
            true => State {
                value: size * Point::X,
                gradient: outer(size * Point::X, Point::Y),
                pressure: size,
            },
            false => {
                State { gradient: outer(Point::X, Point::X), ..State::of_value(size * Point::X) }
            }
        }
    }

    /// As far as its terms do not depend on the place too.
    fn is_sound(&self, state: &State) -> bool {
        self.materials.iter().flat_map(|own| self.law(own, 0.0)).all(|stated| {
            let value = |formula: &Formula| {
                formula
                    .substituted(|own| {
                        state::is_of_the_solution(state::owner(own).1)
                            .then(|| Formula::constant(state.typical_of(own)))
                    })
                    .as_constant()
            };
            let values: Option<Vec<f64>> = stated.coefficients.iter().map(value).collect();
            values.is_none_or(|values| {
                values.iter().all(|own| own.is_finite()) && stated.term.fault(&values).is_none()
            })
        })
    }
}
