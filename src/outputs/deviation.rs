//! How far a solution may be off within a cell, and what that does to a function that is not linear.

use crate::law::State;
use crate::mesh::Point;
use crate::mesh::point::{outer, squared};

/// Typical sizes of the error in a cell.
#[derive(Clone, Copy)]
pub struct Deviation {
    pub value: f64,
    pub gradient: f64,
    pub pressure: f64,
}

/// That of each cell.
pub type Deviations<'a> = &'a (dyn Fn(usize) -> Deviation + Sync);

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

    /// The larger `size` of `½ (f(u + e) + f(u − e)) − f(u)`, for errors `e` whose value and gradient agree or oppose.
    pub fn second_difference(
        &self,
        states: &[State],
        f: impl Fn(&[State]) -> Vec<State>,
        size: impl Fn(&[State]) -> f64,
    ) -> f64 {
        let own = f(states);
        let difference = |sign: f64| {
            let moved = |by: f64| {
                f(&states
                    .iter()
                    .map(|state| *state + self.along(state, sign) * by)
                    .collect::<Vec<_>>())
            };
            let triples = moved(1.0).into_iter().zip(moved(-1.0)).zip(&own);
            size(
                &triples
                    .map(|((up, down), own)| (up + down) * 0.5 + *own * -1.0)
                    .collect::<Vec<_>>(),
            )
        };
        difference(1.0).max(difference(-1.0))
    }
}
