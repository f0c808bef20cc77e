//! How far a solution may be off within a cell, and what that does to a function that is not linear.

use super::state::State;
use crate::mesh::Point;
use crate::mesh::point::{outer, squared};

/// Typical sizes of the error in a cell.
#[derive(Clone, Copy, Default)]
pub struct Deviation {
    pub value: f64,
    pub gradient: f64,
    pub pressure: f64,
}

/// That of each cell.
pub type Deviations<'a> = &'a (dyn Fn(usize) -> Deviation + Sync);

/// The solutions of other problems at some points of a cell, by their numbers. One that is not read there has no states.
#[derive(Default)]
pub struct Others(pub Vec<(Vec<State>, Deviation)>);

impl Others {
    pub const NONE: &'static Self = &Self(Vec::new());

    /// Zero where the problem does not hold.
    #[inline]
    pub fn state(&self, problem: usize, point: usize) -> &State {
        self.0.get(problem).and_then(|own| own.0.get(point)).unwrap_or(&State::ZERO)
    }
}

impl Deviation {
    /// A change of its size along a state's own value and gradient. `sign` turns the gradient's.
    fn along(&self, state: &State, sign: f64) -> State {
        let size = squared(state.gradient).sqrt();
        let direction =
            if size > 0.0 { state.gradient * (1.0 / size) } else { outer(Point::X, Point::Y) };
        State {
            value: self.value * state.value.normalize_or(Point::X),
            gradient: sign * self.gradient * direction,
            pressure: self.pressure,
        }
    }

    fn moved(&self, states: &[State], by: f64, sign: f64) -> Vec<State> {
        states.iter().map(|state| *state + self.along(state, sign) * by).collect()
    }

    /// The largest `size` of `½ (f(u + e) + f(u − e)) − f(u)`, for errors `e` whose value and gradient agree or
    /// oppose, and so do those of the other problems.
    pub fn second_difference(
        &self,
        (states, others): (&[State], &Others),
        f: impl Fn(&[State], &Others) -> Vec<State>,
        size: impl Fn(&[State]) -> f64,
    ) -> f64 {
        let own = f(states, others);
        let difference = |&[sign, of_others]: &[f64; 2]| {
            let moved = |by: f64| {
                let others = others
                    .0
                    .iter()
                    .map(|(states, own)| (own.moved(states, of_others * by, 1.0), *own));
                f(&self.moved(states, by, sign), &Others(others.collect()))
            };
            let triples = moved(1.0).into_iter().zip(moved(-1.0)).zip(&own);
            size(
                &triples
                    .map(|((up, down), own)| (up + down) * 0.5 + *own * -1.0)
                    .collect::<Vec<_>>(),
            )
        };
        let signs = [[1.0, 1.0], [-1.0, 1.0], [1.0, -1.0], [-1.0, -1.0]];
        signs[..if others.0.is_empty() { 2 } else { 4 }].iter().map(difference).fold(0.0, f64::max)
    }
}
