//! Whether a solution is one that a real system keeps.

use rayon::prelude::*;

use crate::error::Result;
use crate::fem::assembly::Operator;
use crate::fem::loads::Loads;
use crate::fem::points::Points;
use crate::fem::solve::{Precision, Solver};
use crate::fem::space::Space;
use crate::fem::system::Systems;
use crate::law::{Constraint, State};
use crate::mesh::Point;
use crate::mesh::point::show;

/// A stable state gives no value below 0, and an unstable one some below −1.
const UNSTABLE: f64 = -0.5;

/// A warning if it is unstable. The operator is the transposed one.
///
/// By the maximum principle. With `N` the part of `∂S/∂u` and `∂q/∂u` that is positive, let `w` solve `Jᵀ w = N`.
/// Then `Jᵀ (1 + w) ≥ 0`, so the state is stable exactly if `1 + w` is positive. A flow has no such principle,
/// and is unstable at least if `w·N` is negative.
pub fn instability(space: &Space, operator: &Operator) -> Result<Option<String>> {
    let of_cell = |cell: usize| {
        let quadrature = space.quadrature(cell);
        let (law, points) = (space.law(&quadrature), 0..quadrature.count());
        let growths: Vec<State> =
            points.map(|point| State::of_value(law.growth(point).max(Point::ZERO))).collect();
        (
            if growths.iter().all(|own| *own == State::ZERO) { Vec::new() } else { growths },
            law.firmness().low,
        )
    };
    let (densities, firmness): (Vec<_>, Vec<f64>) =
        space.cells().into_par_iter().map(of_cell).unzip();
    let words = |cause: &str, place: Point| {
        format!(
            "this state is unstable, so no real system would keep it, and no bar can tell: near {}, {cause}",
            show(place, space.dim())
        )
    };
    if let Some(cell) = firmness.iter().position(|&own| own < 0.0) {
        return Ok(Some(words(
            "the flux falls as the gradient rises",
            space.domain.cells[cell].centroid,
        )));
    }
    let mut loads = Loads { densities, ..Loads::none(space) };
    for (b, own) in loads
        .boundary
        .iter_mut()
        .enumerate()
        .filter(|own| space.boundary[own.0].constraint == Constraint::Flux)
    {
        own.data
            .iter_mut()
            .zip(space.exchange_growths(b))
            .for_each(|(datum, growth)| datum.x = growth.max(0.0));
    }
    if loads.densities.iter().all(Vec::is_empty)
        && loads.boundary.iter().flat_map(|own| &own.data).all(|own| own.x == 0.0)
    {
        return Ok(None);
    }
    let precision = Precision { residual: 1e-4, gain: 0.0, to_rounding: false };
    let systems = Systems::new(space, operator);
    let w = Solver::new(space, operator, &systems)?
        .solve(vec![(loads, precision)], None, &|_, _| {})?
        .remove(0);
    let lowest = (0..w.values.len())
        .min_by(|&a, &b| w.values[a].element_sum().total_cmp(&w.values[b].element_sum()))
        .unwrap_or(0);
    let work = |cell: usize| {
        let quadrature = space.quadrature(cell);
        let pairs = w
            .loads
            .densities_in(cell)
            .iter()
            .zip(w.states(space, &quadrature))
            .zip(&quadrature.points);
        pairs.map(|((load, state), point)| point.volume * load.dot(&state)).sum::<f64>()
    };
    let is_unstable = if space.domain.is_flow() {
        space.cells().map(work).sum::<f64>() < 0.0
    } else {
        w.values[lowest].x < UNSTABLE
    };
    Ok(is_unstable.then(|| {
        words(
            "the source grows with the solution faster than it is carried away",
            space.positions[lowest],
        )
    }))
}
