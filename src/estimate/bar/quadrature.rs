//! What quadrature may miss of coefficients that are finer than the mesh.

use crate::fem::{Field, Space};
use crate::mesh::point::squared;

/// How the residual of `u`, tested with `z`, changes if each term's coefficients are off by that much.
pub fn in_cell(space: &Space, [u, z]: [&Field; 2], cell: usize) -> f64 {
    let raised = space.laws.with_quadrature_errors(cell);
    if raised.is_empty() {
        return 0.0;
    }
    let quadrature = space.quadrature(cell);
    let (states, tests) = (u.states(space, &quadrature), z.states(space, &quadrature));
    let responses = u.loads.responses(space, cell, &quadrature.law, &states);
    let change = |values: &Vec<f64>| {
        let law = space.laws.with_values(cell, values, states.len());
        let changed = u.loads.responses(space, cell, &law, &states);
        quadrature.integral(|i| {
            let (flux, source) =
                (changed[i].flux - responses[i].flux, changed[i].source - responses[i].source);
            (squared(flux) * squared(tests[i].gradient)).sqrt()
                + source.abs().dot(tests[i].value.abs())
        })
    };
    raised.iter().map(change).sum()
}
