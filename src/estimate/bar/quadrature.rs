//! What quadrature may miss of coefficients that are finer than the mesh.

use crate::fem::{Field, Space};
use crate::law::State;
use crate::mesh::point::squared;

/// How the residual of `u`, tested with `z`, changes if each term's coefficients are off by that much.
pub fn in_cell(space: &Space, [u, z]: [&Field; 2], cell: usize) -> f64 {
    if space.laws.found(cell).is_none() {
        return 0.0;
    }
    let quadrature = space.quadrature(cell);
    let (law, tests) = (space.law(&quadrature), z.states(space, &quadrature));
    let states = u.loads.whole(space, &quadrature, &u.states(space, &quadrature));
    let (live, responses) = (law.coefficients(&states, 1.0), law.responses(&states));
    let change = |values: &Vec<f64>| {
        let changed = law.with(values).responses(&states);
        quadrature.integral(|i| {
            most_work(changed[i].as_work() + responses[i].as_work() * -1.0, &tests[i])
        })
    };
    space.laws.with_quadrature_errors(cell, live.as_ref()).iter().map(change).sum()
}

/// The most that a response of this size can do against a test function.
pub fn most_work(response: State, test: &State) -> f64 {
    (squared(response.gradient) * squared(test.gradient)).sqrt()
        + response.value.abs().dot(test.value.abs())
}
