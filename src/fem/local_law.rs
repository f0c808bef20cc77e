//! The law at some points of one cell, and its derivative by the state.
//!
//! With coefficients `c_k` that depend on the state, a change `δ` of it changes the response by
//!
//! ```text
//! L(c) δ + Σ_k (∂R/∂c_k) (∂c_k/∂u · δ),
//! ```
//!
//! where `L` is the derivative for fixed coefficients. Each summand is a [`Product`].

use std::cell::OnceCell;
use std::ops::Range;

use crate::error::Property;
use crate::formula::Interval;
use crate::law::{Arguments, Dependence, Inputs, Others, Response, Site, State, Tangent, Term};
use crate::mesh::Point;
use crate::mesh::point::padded;

/// A term, and where its coefficients are among those of the whole law.
pub(super) struct Slot {
    pub term: &'static dyn Term,
    pub coefficients: Range<usize>,
    /// Where the reciprocal of its conductivity is among the formulas, if it has one.
    pub reciprocal: Option<usize>,
}

/// The terms with given coefficients.
#[derive(Clone, Copy)]
pub struct Fixed<'a> {
    pub(super) slots: &'a [Slot],
    pub(super) values: &'a [f64],
    /// From one point's coefficients to the next one's; zero if all have the same.
    pub(super) stride: usize,
    pub(super) points: usize,
    /// As in [`Inputs`].
    pub(super) strength: f64,
}

pub struct LocalLaw<'a> {
    /// With the coefficients of a typical state, which are the only ones unless it is `live`.
    typical: Fixed<'a>,
    live: Option<Box<Live<'a>>>,
    /// Whether the tangents are the whole derivative for fixed coefficients.
    is_plain: bool,
    least_absorption: f64,
}

/// Coefficients that depend on the solution, and the states that they are linearised about.
pub(super) struct Live<'a> {
    dependence: &'a Dependence,
    sites: Vec<Site>,
    about: Linearised,
    values: OnceCell<Vec<f64>>,
    /// With the number of each one's coefficient.
    products: OnceCell<(Vec<usize>, Vec<Product>)>,
}

/// What a law is linearised about at some points.
pub(super) struct Linearised {
    pub states: Vec<State>,
    pub others: Others,
    pub least_shear_rate: f64,
}

/// At each point, a change `δ` of the state and a test function `v` add `(trial·δ) (test·v)` to the weak form.
pub struct Product {
    pub trial: Vec<State>,
    pub test: Vec<State>,
}

impl Fixed<'_> {
    #[inline]
    fn inputs<'s>(&'s self, slot: &Slot, states: &'s [State]) -> Inputs<'s> {
        let Range { start, end } = slot.coefficients;
        Inputs {
            values: &self.values[start..],
            stride: self.stride,
            count: end - start,
            states,
            strength: self.strength,
        }
    }

    /// At each point. No states stand for a solution that is zero.
    #[inline]
    pub fn responses(&self, states: &[State]) -> Vec<Response> {
        let mut responses = vec![Response::ZERO; self.points];
        for slot in self.slots {
            slot.term.add_responses(&self.inputs(slot, states), &mut responses);
        }
        responses
    }

    /// `L δ` at each point, or else `Lᵀ δ`.
    fn changes(&self, states: &[State], is_transposed: bool) -> Vec<State> {
        let mut responses = vec![Response::ZERO; self.points];
        for slot in self.slots {
            let add = if is_transposed { Term::add_transposed } else { Term::add_responses };
            add(slot.term, &self.inputs(slot, states), &mut responses);
        }
        let pairs = responses.into_iter().zip(self.responses(&[]));
        pairs.map(|(own, at_rest)| own.as_work() + at_rest.as_work() * -1.0).collect()
    }

    /// Where the velocity that carries the solution is among the coefficients.
    fn carrier(&self) -> Option<&Slot> {
        self.slots.iter().find(|slot| slot.term.carries())
    }

    /// That velocity at each point; none without one.
    pub fn carried(&self) -> Vec<Point> {
        let at_points = |slot: &Slot| {
            (0..self.points)
                .map(|point| padded(self.inputs(slot, &[]).coefficients(point)))
                .collect()
        };
        self.carrier().map_or(Vec::new(), at_points)
    }

    #[inline]
    pub fn tangents(&self) -> Vec<Tangent> {
        let mut tangents = vec![Tangent::default(); self.points];
        for slot in self.slots {
            slot.term.add_tangents(&self.inputs(slot, &[]), &mut tangents);
        }
        tangents
    }

    /// The first point where a term's coefficients are unsound, with its property and the fault. A
    /// coefficient that is no finite number has no words of its own.
    pub fn fault(&self) -> Option<(usize, Property, Option<String>)> {
        let mut places =
            self.slots.iter().flat_map(|slot| (0..self.points).map(move |at| (slot, at)));
        places.find_map(|(slot, point)| {
            let inputs = self.inputs(slot, &[]);
            let (fault, values) =
                (slot.term.fault(inputs.coefficients(point)), inputs.coefficients(point));
            (fault.is_some() || values.iter().any(|value| !value.is_finite()))
                .then(|| (point, slot.term.property(), fault))
        })
    }
}

impl<'a> Live<'a> {
    pub fn new(dependence: &'a Dependence, sites: Vec<Site>, about: Linearised) -> Self {
        Self { dependence, sites, about, values: OnceCell::new(), products: OnceCell::new() }
    }

    fn arguments<'s>(&'s self, states: &'s [State]) -> Arguments<'s> {
        let Linearised { others, least_shear_rate, .. } = &self.about;
        Arguments { sites: &self.sites, states, others, least_shear_rate: *least_shear_rate }
    }
}

impl<'a> LocalLaw<'a> {
    #[inline]
    pub(super) fn new(
        typical: Fixed<'a>,
        live: Option<Live<'a>>,
        is_plain: bool,
        least_absorption: f64,
    ) -> Self {
        Self { typical, live: live.map(Box::new), is_plain, least_absorption }
    }

    /// Whether its coefficients follow the solution.
    #[inline]
    pub fn is_live(&self) -> bool {
        self.live.is_some()
    }

    /// With other coefficients, at each point in turn.
    pub fn with<'s>(&'s self, values: &'s [f64]) -> Fixed<'s> {
        Fixed { values, stride: values.len() / self.typical.points, ..self.typical }
    }

    /// Its coefficients in these states, if they depend on them. The least shear rate is multiplied by `floor`.
    pub fn coefficients(&self, states: &[State], floor: f64) -> Option<Vec<f64>> {
        let live = self.live.as_ref()?;
        let least_shear_rate = floor * live.about.least_shear_rate;
        Some(live.dependence.values(Arguments { least_shear_rate, ..live.arguments(states) }))
    }

    /// With the coefficients of the states that it is linearised about.
    #[inline]
    pub fn fixed(&self) -> Fixed<'_> {
        match &self.live {
            None => self.typical,
            Some(live) => self.with(
                live.values
                    .get_or_init(|| live.dependence.values(live.arguments(&live.about.states))),
            ),
        }
    }

    /// At each point, for states that have their background.
    #[inline]
    pub fn responses(&self, states: &[State]) -> Vec<Response> {
        match self.coefficients(states, 1.0) {
            None => self.typical.responses(states),
            Some(values) => self.with(&values).responses(states),
        }
    }

    /// The other problems' solutions that it reads.
    pub fn others(&self) -> &Others {
        self.live.as_ref().map_or(Others::NONE, |live| &live.about.others)
    }

    /// The responses if those were different.
    pub fn responses_among(&self, states: &[State], others: &Others) -> Vec<Response> {
        let Some(live) = &self.live else { return self.responses(states) };
        self.with(&live.dependence.values(Arguments { others, ..live.arguments(states) }))
            .responses(states)
    }

    /// What is wrong with its coefficients in these states, as [`Fixed::fault`] gives it.
    pub fn fault(
        &self,
        states: &[State],
        typical: State,
    ) -> Option<(usize, Property, Option<String>)> {
        let live = self.live.as_ref()?;
        self.with(&self.coefficients(states, 1.0)?).fault().or_else(|| {
            let (point, index) = live.dependence.pole(live.arguments(states), typical)?;
            let slot = self.typical.slots.iter().find(|slot| slot.coefficients.contains(&index))?;
            Some((point, slot.term.property(), Some("has passed through a pole".to_owned())))
        })
    }

    /// One for each coefficient that depends on the solution.
    pub fn products(&self) -> &[Product] {
        self.live
            .as_ref()
            .map_or(&[], |live| &live.products.get_or_init(|| self.products_by(None)).1)
    }

    /// The same for another problem's solution, with the number of each one's coefficient.
    pub fn products_by(&self, problem: Option<usize>) -> (Vec<usize>, Vec<Product>) {
        let Some(live) = &self.live else { return Default::default() };
        let product = |(index, trial): (usize, Vec<State>)| {
            let width = self.typical.slots.last().map_or(0, |slot| slot.coefficients.end);
            let unit: Vec<f64> = (0..width).map(|own| f64::from(own == index)).collect();
            let responses =
                Fixed { values: &unit, stride: 0, ..self.typical }.responses(&live.about.states);
            (index, Product { trial, test: responses.iter().map(Response::as_work).collect() })
        };
        live.dependence
            .slopes(problem, live.arguments(&live.about.states))
            .into_iter()
            .map(product)
            .unzip()
    }

    /// At each point, the derivative by another problem's solution of the carrying velocity times these vectors.
    pub fn slopes_of_carried(&self, problem: usize, vectors: &[Point]) -> Vec<State> {
        let (mut sums, (indices, products)) =
            (vec![State::ZERO; vectors.len()], self.products_by(Some(problem)));
        let carrying = self.typical.carrier().map_or(0..0, |slot| slot.coefficients.clone());
        for (index, own) in
            indices.into_iter().zip(products).filter(|own| carrying.contains(&own.0))
        {
            for (point, sum) in sums.iter_mut().enumerate() {
                *sum = *sum + own.trial[point] * vectors[point][index - carrying.start];
            }
        }
        sums
    }

    /// `∂S/∂u` at a point, as far as the coefficients of sources cause it, for each component.
    pub fn growth(&self, point: usize) -> Point {
        let Some(live) = self.live.as_ref().filter(|_| self.may_grow()) else { return Point::ZERO };
        let (indices, products) = live.products.get_or_init(|| self.products_by(None));
        let is_of_a_source = |index: usize| {
            self.typical.carrier().is_none_or(|slot| !slot.coefficients.contains(&index))
        };
        let of_sources = indices.iter().zip(products).filter(|own| is_of_a_source(*own.0));
        of_sources.map(|(_, own)| -own.test[point].value * own.trial[point].value).sum()
    }

    /// The slopes of the flux against the gradient, over the conductivity. They reach below 1 in a fluid that
    /// thins with shear.
    pub fn firmness(&self) -> Interval {
        if !self.live.as_ref().is_some_and(|live| live.dependence.uses_the_gradient()) {
            return Interval::round([1.0]);
        }
        let slope = |own: &Product, point: usize| {
            State { gradient: own.test[point].gradient, ..State::ZERO }.dot(&own.trial[point])
        };
        // The true stress has twice the conductivity along a strain.
        let multiple = if self.is_plain { 1.0 } else { 2.0 };
        let at_point = |(point, tangent): (usize, &Tangent)| {
            let added: f64 = self.products().iter().map(|own| slope(own, point)).sum();
            1.0 + added / (multiple * tangent.conductivity.scalar)
        };
        Interval::round(self.fixed().tangents().iter().enumerate().map(at_point).chain([1.0]))
    }

    /// Whether a coefficient of a source follows the solution.
    #[inline]
    fn may_grow(&self) -> bool {
        let is_live = |slot: &Slot| {
            self.live.as_ref().is_some_and(|live| live.dependence.varies_in(&slot.coefficients))
        };
        self.typical
            .slots
            .iter()
            .any(|slot| is_live(slot) && !slot.term.conducts() && !slot.term.carries())
    }

    /// Whether its tangents may absorb more than its terms do.
    #[inline]
    fn is_absorbing(&self) -> bool {
        self.least_absorption > 0.0 || self.may_grow()
    }

    /// At each point. A sink that grows with the solution counts as an absorption.
    #[inline]
    pub fn tangents(&self) -> Vec<Tangent> {
        let mut tangents = self.fixed().tangents();
        if self.is_absorbing() {
            for (point, tangent) in tangents.iter_mut().enumerate() {
                tangent.absorption += self.least_absorption + (-self.growth(point).x).max(0.0);
            }
        }
        tangents
    }

    /// The law of an adjoint: the transposed derivative, applied to the adjoint's states.
    #[inline]
    pub fn transposed(&self, states: &[State]) -> Vec<Response> {
        if self.is_plain && !self.is_live() {
            return self
                .typical
                .tangents()
                .iter()
                .zip(states)
                .map(|(own, state)| own.applied(state))
                .collect();
        }
        let fixed = self.fixed();
        let mut works = match self.is_plain {
            true => fixed
                .tangents()
                .iter()
                .zip(states)
                .map(|(own, state)| own.applied(state).as_work())
                .collect(),
            false => fixed.changes(states, true),
        };
        for Product { trial, test } in self.products() {
            for (point, work) in works.iter_mut().enumerate() {
                *work = *work + trial[point] * test[point].dot(&states[point]);
            }
        }
        works.into_iter().map(Response::of_work).collect()
    }

    /// The derivative itself, applied to a change of the states.
    pub fn derivative(&self, changes: &[State]) -> Vec<Response> {
        let mut works = self.fixed().changes(changes, false);
        for Product { trial, test } in self.products() {
            for (point, work) in works.iter_mut().enumerate() {
                *work = *work + test[point] * trial[point].dot(&changes[point]);
            }
        }
        works.into_iter().map(Response::of_work).collect()
    }

    /// What `L` has beyond the tangents, for a unit change of each of these variables.
    pub fn beyond_tangents(&self, units: &[State], is_plane: bool) -> Vec<Product> {
        if self.is_plain && !self.is_absorbing() {
            return Vec::new();
        }
        let (fixed, tangents) = (self.fixed(), self.tangents());
        let of_terms = if self.is_plain { fixed.tangents() } else { Vec::new() };
        let product = |unit: &State| {
            let trial = vec![*unit; tangents.len()];
            let whole = match self.is_plain {
                true => of_terms.iter().map(|own| own.applied(unit).as_work()).collect(),
                false => fixed.changes(&trial, false),
            };
            // The plain matrix knows no hoop strain, which only the entry `zz` of a plane gradient is.
            let is_hoop = is_plane && unit.gradient.z_axis.z != 0.0;
            let share = if is_hoop { 0.0 } else { -1.0 };
            let test = whole
                .into_iter()
                .zip(&tangents)
                .map(|(own, plain)| own + plain.applied(unit).as_work() * share);
            Product { test: test.collect(), trial }
        };
        units.iter().map(product).collect()
    }
}
