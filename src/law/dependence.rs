//! Formulas in the place and the solution, with their derivatives by the solution.
//!
//! Each term of a law is linear in its coefficients, and for fixed coefficients in the state. So these
//! derivatives are all that any nonlinear law adds to a tangent.

use std::ops::Range;

use super::deviation::Others;
use super::state::{self, GRADIENT, NORMAL, PRESSURE, SHEAR_RATE, Site, State, VALUE};
use crate::formula::{Formula, Formulas};

pub struct Dependence {
    count: usize,
    uses_the_place: bool,
    values: Formulas,
    /// The derivatives that are not zero, and for each the number of its formula and its variable.
    slopes: Formulas,
    pairs: Vec<(usize, usize)>,
    /// The denominators that depend on the value, and the number of each one's formula.
    denominators: Formulas,
    divided: Vec<usize>,
}

/// Where formulas are evaluated.
#[derive(Clone, Copy)]
pub struct Arguments<'a> {
    pub sites: &'a [Site],
    /// With the background.
    pub states: &'a [State],
    pub others: &'a Others,
    /// What keeps a power of the shear rate finite in a fluid at rest.
    pub least_shear_rate: f64,
}

impl Arguments<'_> {
    fn write(&self, variable: usize, out: &mut [f64]) {
        if let (Some(problem), own) = state::owner(variable) {
            return out.iter_mut().enumerate().for_each(|(point, out)| {
                *out = self.others.state(problem, point).variable(own, 0.0)
            });
        }
        for ((out, site), state) in out.iter_mut().zip(self.sites).zip(self.states) {
            *out = match variable {
                0..3 => site.position[variable],
                3..6 => site.normal[variable - NORMAL.start],
                _ => state.variable(variable, self.least_shear_rate),
            };
        }
    }
}

impl Dependence {
    /// A field may undershoot a little where the solution is zero, so the root of a negative part of it is zero.
    pub fn new(formulas: &[Formula]) -> Self {
        let formulas: &Vec<_> =
            &formulas.iter().map(|own| own.with_level_roots(state::uses_any_solution)).collect();
        let denominators = formulas
            .iter()
            .enumerate()
            .flat_map(|(index, own)| own.denominators().into_iter().map(move |own| (index, own)));
        let (divided, denominators): (_, Vec<_>) = denominators
            .filter(|own| own.1.variables().any(|own| VALUE.contains(&own) || own == PRESSURE))
            .filter(|own| state::others_in(&own.1).next().is_none())
            .unzip();
        let of_formula = |(index, formula): (usize, &Formula)| -> Vec<_> {
            let variables =
                formula.variables().filter(|&own| state::is_of_the_solution(state::owner(own).1));
            variables.map(|variable| (index, variable)).collect()
        };
        let pairs: Vec<_> = formulas.iter().enumerate().flat_map(of_formula).collect();
        let slopes: Vec<_> =
            pairs.iter().map(|&(index, variable)| formulas[index].derivative(variable)).collect();
        Self {
            count: formulas.len(),
            uses_the_place: formulas
                .iter()
                .flat_map(Formula::variables)
                .any(|own| own < NORMAL.start),
            values: Formulas::new(formulas),
            slopes: Formulas::new(&slopes),
            pairs,
            denominators: Formulas::new(&denominators),
            divided,
        }
    }

    /// Whether some formula depends on a solution.
    pub fn varies(&self) -> bool {
        !self.pairs.is_empty()
    }

    /// Whether one of these formulas depends on its own problem's.
    pub fn varies_in(&self, formulas: &Range<usize>) -> bool {
        self.pairs.iter().any(|pair| formulas.contains(&pair.0) && state::owner(pair.1).0.is_none())
    }

    /// Whether some formula depends on another problem's.
    pub fn reads(&self, problem: usize) -> bool {
        self.uses(|own| state::owner(own).0 == Some(problem))
    }

    pub fn uses_the_gradient(&self) -> bool {
        self.uses(|own| GRADIENT.contains(&own) || own == SHEAR_RATE)
    }

    pub fn uses_the_place(&self) -> bool {
        self.uses_the_place
    }

    pub fn uses(&self, is_it: impl Fn(usize) -> bool) -> bool {
        self.pairs.iter().any(|pair| is_it(pair.1))
    }

    /// All formulas at each point in turn.
    pub fn values(&self, arguments: Arguments) -> Vec<f64> {
        let points = arguments.sites.len();
        let values = self.values.with(points, &|variable, out| arguments.write(variable, out));
        let mut all = vec![0.0; points * self.count];
        for index in 0..self.count {
            all.chunks_mut(self.count)
                .zip(values.of(index))
                .for_each(|(own, &value)| own[index] = value);
        }
        all
    }

    /// A point and the number of a formula that has a pole between the state there and a typical one. No
    /// solution lies beyond that, but the equations may well have a false root there.
    pub fn pole(&self, arguments: Arguments, typical: State) -> Option<(usize, usize)> {
        const HALVINGS: usize = 40;
        /// At a pole it is so many times as large as at both ends. Other zeros of a denominator cancel.
        const LARGE: f64 = 1e6;
        if self.divided.is_empty() {
            return None;
        }
        let signs = |arguments: Arguments| {
            self.denominators
                .with(arguments.sites.len(), &|variable, out| arguments.write(variable, out))
        };
        let (own, usual) = (
            signs(arguments),
            signs(Arguments { states: &vec![typical; arguments.sites.len()], ..arguments }),
        );
        let is_pole = |point: usize, number: usize| {
            let state = |share: f64| [typical * (1.0 - share) + arguments.states[point] * share];
            let sites = &arguments.sites[point..=point];
            let is_usual = |share: f64| {
                signs(Arguments { sites, states: &state(share), ..arguments }).of(number)[0]
                    * usual.of(number)[point]
                    > 0.0
            };
            let near = (1..=HALVINGS as i32)
                .map(|halving| 0.5f64.powi(halving))
                .fold(0.0, |low, step| if is_usual(low + step) { low + step } else { low });
            let size = |share: f64| {
                self.values(Arguments { sites, states: &state(share), ..arguments })
                    [self.divided[number]]
                    .abs()
            };
            size(near) > LARGE * (size(0.0) + size(1.0))
        };
        (0..self.divided.len()).find_map(|number| {
            let point =
                own.of(number).iter().zip(usual.of(number)).position(|(a, b)| a * b < 0.0)?;
            is_pole(point, number).then_some((point, self.divided[number]))
        })
    }

    /// The number of each formula that depends on the solution of another problem, or else on its own, with
    /// that derivative at each point. An infinite one, as of a root at zero, is left out.
    pub fn slopes(&self, problem: Option<usize>, arguments: Arguments) -> Vec<(usize, Vec<State>)> {
        if !self.uses(|own| state::owner(own).0 == problem) {
            return Vec::new();
        }
        let (points, mut all) = (arguments.sites.len(), Vec::<(usize, Vec<State>)>::new());
        let values = self.slopes.with(points, &|variable, out| arguments.write(variable, out));
        for (number, &(index, variable)) in self.pairs.iter().enumerate() {
            let (owner, variable) = state::owner(variable);
            if owner != problem {
                continue;
            }
            if all.last().is_none_or(|own| own.0 != index) {
                all.push((index, vec![State::ZERO; points]));
            }
            let (last, unit) = (all.len() - 1, State::unit(variable));
            for ((sum, &slope), state) in
                all[last].1.iter_mut().zip(values.of(number)).zip(arguments.states)
            {
                // The derivative of the shear rate is 2ε over the rate.
                let (direction, slope) = match variable {
                    SHEAR_RATE => (
                        State { gradient: state.strain(), ..State::ZERO },
                        slope / state.shear_rate(arguments.least_shear_rate),
                    ),
                    _ => (unit, slope),
                };
                *sum = if slope.is_finite() { *sum + direction * slope } else { *sum };
            }
        }
        all
    }
}
