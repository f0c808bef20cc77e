//! What the product of two errors misses where the laws depend on the solution.
//!
//! - The adjoint is that of the tangent at `u_h`, which leaves `½ R″(e, e; z)` for the error `e`. A second
//!   difference of the law over the estimated size of `e` stands for that.
//! - Such laws are no polynomials, so quadrature misses a part of `R(u_h; z)`. A finer rule shows it, and
//!   the same of a hoop strain.
//! - A shear rate has a floor.

use super::quadrature::most_work;
use crate::estimate::field_error::FieldError;
use crate::fem::{CellQuadrature, Field, OnSide, Points, Space};
use crate::law::Deviation;
use crate::law::{Arguments, Others, State};
use crate::mesh::Bounds;
use crate::mesh::point::padded;
use crate::outputs::Functional;

/// Two rules may miss alike, so their difference counts so many times.
const OF_TWO_RULES: f64 = 2.0;
/// This share of the floor stands for none.
const NO_FLOOR: f64 = 1e-6;

/// What `η(u) η(z)` is divided by: those measure the flux by the conductivity, and its slope may be less.
pub fn firmness(space: &Space, cell: usize) -> f64 {
    const LEAST: f64 = 1e-3;
    space
        .laws
        .dependence(cell)
        .filter(|own| own.uses_the_gradient())
        .map_or(1.0, |_| space.law(&space.quadrature(cell)).firmness().low.abs().max(LEAST))
}

/// The terms of a cell and of its boundary faces.
pub fn in_cell(
    space: &Space,
    u: &FieldError,
    z: &Field,
    output: &dyn Functional,
    cell: usize,
) -> f64 {
    let has_hoop = space.domain.is_flow() && space.domain.problem.axis.is_some();
    let mut sum = 0.0;
    if space.laws.dependence(cell).is_some() || has_hoop || space.is_carried {
        let quadrature = space.quadrature(cell);
        sum += of_quadrature(space, [u.field, z], &quadrature)
            + of_the_tangent(space, u, z, &quadrature);
    }
    let faces = space.domain.boundary_of_cell(cell).filter(|_| space.is_live);
    sum + faces.map(|b| on_face(space, u, z, output, b)).sum::<f64>()
}

/// A law is not asked about values far from any that the field has in the cell.
pub fn deviation(space: &Space, u: &FieldError, cell: usize) -> Deviation {
    let (own, values) = (u.deviation(space, cell), space.nodes.gather(&u.field.values, cell));
    Deviation { value: own.value.min(Bounds::of(values).longest_side()), ..own }
}

fn of_quadrature(space: &Space, [u, z]: [&Field; 2], own: &CellQuadrature) -> f64 {
    if own.has_own_rule() {
        return 0.0;
    }
    let work = |points: &CellQuadrature, coefficients: &[f64]| {
        let (law, tests) = (space.law_at(points, coefficients), z.states(space, points));
        let responses = u.loads.responses(space, points, &law, &u.states(space, points));
        points.integral(|i| finite(responses[i].as_work().dot(&tests[i])))
    };
    let finer = space.finer_quadrature(own.cell);
    let coefficients = space.laws.values_at(own.cell, finer.points.iter().map(|point| point.at));
    OF_TWO_RULES * (work(&finer, &coefficients) - work(own, &[])).abs()
}

fn of_the_tangent(space: &Space, u: &FieldError, z: &Field, quadrature: &CellQuadrature) -> f64 {
    let law = space.law(quadrature);
    if !law.is_live() {
        return 0.0;
    }
    let (states, tests) = (u.field.whole_states(space, quadrature), z.states(space, quadrature));
    let works = |states: &[State], others: &Others| {
        law.responses_among(states, others).iter().map(|own| own.as_work()).collect()
    };
    let against = |works: &[State]| quadrature.integral(|i| finite(most_work(works[i], &tests[i])));
    let of_floor = law
        .coefficients(&states, NO_FLOOR)
        .filter(|_| space.least_shear_rate() > 0.0)
        .map_or(0.0, |values| {
            let pairs =
                law.with(&values).responses(&states).into_iter().zip(law.responses(&states));
            against(
                &pairs.map(|(bare, own)| bare.as_work() + own.as_work() * -1.0).collect::<Vec<_>>(),
            )
        });
    of_floor
        + deviation(space, u, quadrature.cell).second_difference(
            (&states, law.others()),
            works,
            against,
        )
}

/// The same for an exchange, and all that of another condition which may hold on a part of the face.
fn on_face(space: &Space, u: &FieldError, z: &Field, output: &dyn Functional, b: usize) -> f64 {
    let tests = |side: &OnSide| -> Vec<State> {
        let pairs = z.states(space, side).into_iter().zip(&*side.points);
        pairs
            .map(|(own, point)| State::of_value(own.value - output.weights(b, point).traction))
            .collect()
    };
    let works = |side: &OnSide, states: &[State]| -> Vec<State> {
        space.exchanged(side, states).into_iter().map(State::of_value).collect()
    };
    let total = |side: &OnSide, work: fn(State, &State) -> f64, works: &[State]| -> f64 {
        let terms = works.iter().zip(tests(side)).zip(&*side.points);
        terms.map(|((&own, test), point)| point.area * finite(work(own, &test))).sum()
    };
    let whole =
        |side: &OnSide, work| total(side, work, &works(side, &u.field.whole_states(space, side)));
    let of_cut = space.boundary[b].cut.as_ref().map_or(0.0, |cut| {
        let mut other = space.side(b);
        other.points.to_mut().iter_mut().for_each(|point| point.entry = cut.point.entry);
        cut.share * whole(&other, most_work)
    });
    let (side, signed) = (space.side(b), |own: State, test: &State| own.dot(test));
    let Some(exchange) = space.exchange(&side) else { return of_cut };
    let of_quadrature = (whole(&space.finer_side(b), signed) - whole(&side, signed)).abs();
    let (deviation, states) =
        (deviation(space, u, side.cell()), u.field.whole_states(space, &side));
    let of_the_tangent = deviation.second_difference(
        (&states, &space.others(exchange, &side)),
        |states, others| {
            let values = exchange.values(Arguments {
                sites: &side.sites(),
                states,
                others,
                least_shear_rate: space.least_shear_rate(),
            });
            values.chunks(space.domain.components).map(|own| State::of_value(padded(own))).collect()
        },
        |own| total(&side, most_work, own),
    );
    of_cut
        + of_the_tangent
        + if space.boundary[b].has_own_rule { 0.0 } else { OF_TWO_RULES * of_quadrature }
}

/// A law need be sound only near the solution, and at the points that it is solved with.
fn finite(work: f64) -> f64 {
    if work.is_finite() { work } else { 0.0 }
}
