//! A solution that is known, and the source that goes with it.

use super::state::{self, GRADIENT, PRESSURE, SHEAR_RATE, State, VALUE};
use super::term::{Inputs, Response, StatedTerm};
use crate::formula::Formula;
use crate::mesh::Axis;

#[derive(Clone, Debug)]
pub struct Exact {
    pub value: Vec<Formula>,
    /// The gradient of each component.
    pub gradient: Vec<[Formula; 3]>,
    /// Zero for Poisson.
    pub pressure: Formula,
    pub axis: Option<Axis>,
    /// Those of the other problems, by their numbers.
    pub others: Vec<Option<Exact>>,
}

impl Exact {
    pub fn new(value: Vec<Formula>, pressure: Formula, axis: Option<Axis>) -> Self {
        let gradient = value.iter().map(|u| [0, 1, 2].map(|axis| u.derivative(axis))).collect();
        Self { value, gradient, pressure, axis, others: Vec::new() }
    }

    /// An entry of its gradient, with the hoop strain of a flow round an axis.
    pub fn slope(&self, c: usize, along: usize) -> Formula {
        match self.axis.filter(|_| [c, along] == [2, 2] && self.value.len() > 1) {
            Some(axis) => {
                self.value[axis.across()].times(&Formula::variable(axis.across()).reciprocal())
            }
            None => self.gradient.get(c).map_or(Formula::constant(0.0), |row| row[along].clone()),
        }
    }

    /// A formula with this for the solution.
    pub fn put_into(&self, formula: &Formula) -> Formula {
        formula.substituted(|variable| match state::owner(variable) {
            (Some(problem), own) => Some(self.others.get(problem)?.as_ref()?.variable(own)),
            (None, own) => state::is_of_the_solution(own).then(|| self.variable(own)),
        })
    }

    fn variable(&self, variable: usize) -> Formula {
        match variable {
            PRESSURE => self.pressure.clone(),
            SHEAR_RATE => state::squared_shear_rate(|c, along| self.slope(c, along)).power(0.5),
            _ if GRADIENT.contains(&variable) => {
                self.slope((variable - GRADIENT.start) / 3, (variable - GRADIENT.start) % 3)
            }
            _ => self.value.get(variable - VALUE.start).cloned().unwrap_or(Formula::constant(0.0)),
        }
    }

    /// The source that makes this the solution under these terms: `∇p − ∇·F − S`.
    pub fn source(&self, terms: &[StatedTerm]) -> Vec<Formula> {
        let component = |c: usize| {
            let flux = |c: usize, along: usize| self.response(terms, |own| own.flux.col(along)[c]);
            let mut source =
                self.pressure.derivative(c).minus(&self.response(terms, |own| own.source[c]));
            source = (0..3).fold(source, |sum, along| sum.minus(&flux(c, along).derivative(along)));
            let Some(radial) = self.axis.map(Axis::across) else { return source };
            let hoop = if c == radial { flux(2, 2) } else { Formula::constant(0.0) };
            source
                .minus(&flux(c, radial).minus(&hoop).times(&Formula::variable(radial).reciprocal()))
        };
        (0..self.value.len()).map(component).collect()
    }

    /// One entry of the terms' response to it. Each is linear in its coefficients and in the state, so
    /// its response to a unit of both gives the factor of their product.
    fn response(&self, terms: &[StatedTerm], entry: impl Fn(&Response) -> f64) -> Formula {
        let mut sum = Formula::constant(0.0);
        for StatedTerm { term, coefficients } in terms {
            let count = coefficients.len();
            for (index, variable) in
                (0..count).flat_map(|index| VALUE.chain(GRADIENT).map(move |own| (index, own)))
            {
                let values: Vec<f64> = (0..count).map(|own| f64::from(own == index)).collect();
                let (states, mut response) = ([State::unit(variable)], [Response::ZERO]);
                term.add_responses(
                    &Inputs { values: &values, stride: 0, count, states: &states, strength: 1.0 },
                    &mut response,
                );
                if entry(&response[0]) != 0.0 {
                    let product =
                        self.put_into(&coefficients[index]).times(&self.variable(variable));
                    sum = sum.plus(&product.scaled(entry(&response[0])));
                }
            }
        }
        sum
    }
}
