//! The flux on the boundary that is a formula in the state, such as radiation, and its transpose.

use super::field::Field;
use super::local_law::Product;
use super::points::{OnSide, Points};
use super::space::Space;
use crate::law::{Dependence, State};
use crate::linalg::dense::Cholesky;
use crate::mesh::point::{outer, padded};
use crate::mesh::{Matrix, Point, simplex};

impl Space<'_> {
    /// That of the condition of some points.
    pub fn exchange(&self, side: &OnSide) -> Option<&Dependence> {
        let kinds = self.domain.problem.materials.len();
        self.exchanges[side.points[0].entry * kinds + self.domain.materials[side.cell] as usize]
            .as_ref()
    }

    pub fn has_exchange(&self, b: usize) -> bool {
        let (face, kinds) = (&self.boundary[b], self.domain.problem.materials.len());
        self.exchanges[face.entry * kinds + self.domain.materials[face.cell] as usize].is_some()
    }

    /// What flows in at each point, for states that have their background.
    pub fn exchanged(&self, side: &OnSide, states: &[State]) -> Vec<Point> {
        let Some(exchange) = self.exchange(side).filter(|_| !self.awaits_a_state()) else {
            return vec![Point::ZERO; states.len()];
        };
        let values = self.with_arguments(exchange, side, states, |own| exchange.values(own));
        values.chunks(self.domain.components).map(padded).collect()
    }

    /// The exchange's derivative by another problem's solution or else its own, with its sign turned: one product
    /// for each component that varies.
    pub(super) fn exchange_products(&self, side: &OnSide, problem: Option<usize>) -> Vec<Product> {
        let Some(exchange) = self.exchange(side).filter(|_| !self.awaits_a_state()) else {
            return Vec::new();
        };
        let states = self.about_at(side).unwrap_or_else(|| vec![State::ZERO; side.count()]);
        let product = |(c, trial): (usize, Vec<State>)| Product {
            test: vec![State::of_value(-Point::AXES[c]); trial.len()],
            trial,
        };
        self.with_arguments(exchange, side, &states, |own| exchange.slopes(problem, own))
            .into_iter()
            .map(product)
            .collect()
    }

    /// `∂q/∂u` at each point of a face, for the first component; none without an exchange.
    pub(super) fn exchange_growths(&self, b: usize) -> Vec<f64> {
        let products = if self.has_exchange(b) {
            self.exchange_products(&self.side(b), None)
        } else {
            Vec::new()
        };
        let first = products.into_iter().find(|own| own.test[0].value.x != 0.0);
        first.map_or(Vec::new(), |own| own.trial.iter().map(|slope| slope.value.x).collect())
    }

    /// The same as a coefficient of transfer, where it is one.
    pub(super) fn exchange_transfers(&self, b: usize) -> Vec<f64> {
        self.exchange_growths(b).into_iter().map(|growth| (-growth).max(0.0)).collect()
    }
}

impl Field {
    /// What a face's exchange adds to the residual at each point, as a linear function of the test function's
    /// state. An adjoint has the transposed derivative, on what it differs from its output's weight by.
    pub(super) fn exchange_works(
        &self,
        space: &Space,
        b: usize,
        side: &OnSide,
        states: &[State],
    ) -> Vec<State> {
        if self.loads.is_of_problem() {
            let whole = self.loads.whole(space, side, states);
            return space.exchanged(side, &whole).into_iter().map(State::of_value).collect();
        }
        let (mut works, weights) =
            (vec![State::ZERO; states.len()], &self.loads.boundary[b].weights);
        for Product { trial, test } in space.exchange_products(side, None) {
            for (i, work) in works.iter_mut().enumerate() {
                let tested = states[i].value - weights.get(i).copied().unwrap_or_default();
                *work = *work + trial[i] * -test[i].value.dot(tested);
            }
        }
        works
    }
}

/// The flux at each point that does the same work as `works`, on the functions that vanish round the face.
/// That integrates derivatives along the face by parts. `number` is the face's as a side of its cell.
pub(super) fn as_flux(space: &Space, side: &OnSide, number: usize, works: &[State]) -> Vec<Point> {
    if works.iter().all(|work| work.gradient == Matrix::ZERO) {
        return works.iter().map(|work| work.value).collect();
    }
    let (corners, nodes) =
        (simplex::side_corners(space.dim(), number), space.element.lower.side_nodes(number));
    let (mut gram, mut moments) =
        (vec![vec![0.0; nodes.len()]; nodes.len()], vec![[0.0; 3]; nodes.len()]);
    for (i, (point, work)) in side.points.iter().zip(works).enumerate() {
        let (values, slopes) = (side.rule.lower.values(i), side.rule.lower.slopes(i));
        let bubble: f64 = corners.iter().map(|&corner| point.at[corner]).product();
        let rise: Point = corners
            .iter()
            .map(|&corner| bubble / point.at[corner] * point.map.gradients[corner])
            .sum();
        let along = work.gradient * (Matrix::IDENTITY - outer(point.normal, point.normal));
        let of_value = work.value + work.gradient.z_axis.z * point.map.hoop;
        for (row, &node) in nodes.iter().enumerate() {
            let (test, gradient) = (
                bubble * values[node],
                values[node] * rise + bubble * point.map.gradient(slopes[node]),
            );
            gram[row]
                .iter_mut()
                .zip(nodes)
                .for_each(|(sum, &other)| *sum += point.area * test * values[other]);
            moments[row] = (Point::from(moments[row])
                + point.area * (test * of_value + along * gradient))
                .into();
        }
    }
    Cholesky::new(gram).solve_lanes(&mut moments);
    let at_point = |i: usize| {
        nodes
            .iter()
            .zip(&moments)
            .map(|(&node, own)| side.rule.lower.values(i)[node] * Point::from(*own))
            .sum()
    };
    (0..works.len()).map(at_point).collect()
}
