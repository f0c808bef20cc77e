//! Upwinding keeps a solution from meeting the weak form. What it leaves of that, times the adjoint, is an error of
//! the output. It is left in the value, so that outflows balance.

use rayon::prelude::*;

use crate::fem::{Field, Space};

/// It is known only as well as the adjoint is.
const MARGIN: f64 = 2.0;

pub fn add(space: &Space, [u, z]: [&Field; 2], cells: &mut [f64]) {
    if !space.is_upwinded() {
        return;
    }
    let in_cell = |cell: usize| {
        let points = space.quadrature(cell);
        let law = space.law(&points);
        let responses = u.loads.responses(space, &points, &law, &u.states(space, &points));
        let (works, tests) =
            (u.upwinding(space, &points, &law, &responses), z.states(space, &points));
        points.integral(|i| works.get(i).map_or(0.0, |work| work.dot(&tests[i])))
    };
    let terms: Vec<f64> = space.cells().into_par_iter().map(in_cell).collect();
    // They are known with their signs, so they count with their sum.
    let (net, gross) = (
        terms.iter().sum::<f64>().abs(),
        terms.iter().map(|own| own.abs()).sum::<f64>().max(f64::MIN_POSITIVE),
    );
    cells.iter_mut().zip(terms).for_each(|(sum, own)| *sum += own.abs() / gross * MARGIN * net);
}
