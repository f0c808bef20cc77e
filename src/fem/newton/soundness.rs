//! Whether the laws make sense in a field.

use rayon::prelude::*;

use crate::domain::faults;
use crate::error::Error;
use crate::fem::field::Field;
use crate::fem::points::Points;
use crate::fem::space::Space;
use crate::law::Constraint;
use crate::mesh::Point;
use crate::mesh::point::{show, show_number};

/// The first place where a law is unsound in a field, in the cells and on the faces whose value is free.
pub fn fault(space: &Space, field: &Field) -> Option<Error> {
    let in_cell = |cell: usize| {
        space.laws.dependence(cell)?;
        fault_at(space, field, &space.quadrature(cell), &[])
    };
    let on_face = |b: usize| {
        let side = Some(b)
            .filter(|&b| space.boundary[b].constraint != Constraint::Value)
            .map(|b| space.side(b))?;
        fault_at(space, field, &side, side.coefficients).or_else(|| {
            let (exchange, states) = (space.exchange(&side)?, &field.whole_states(space, &side));
            let pole = || {
                space
                    .with_arguments(exchange, &side, states, |own| {
                        exchange.pole(own, space.domain.problem.typical)
                    })
                    .map(|own| own.0)
            };
            let point = space
                .exchanged(&side, states)
                .iter()
                .position(|own| !own.is_finite())
                .or_else(pole)?;
            let error =
                faults::not_finite("the condition", &space.domain, side.points[point].position);
            Some(error.about(space.domain.problem.boundaries[space.boundary[b].entry].subject()))
        })
    };
    let in_cells = space.cells().into_par_iter().find_map_first(in_cell);
    in_cells.or_else(|| space.domain.boundary().into_par_iter().find_map_first(on_face))
}

fn fault_at(
    space: &Space,
    field: &Field,
    points: &impl Points,
    coefficients: &[f64],
) -> Option<Error> {
    space.laws.dependence(points.cell())?;
    let states = field.whole_states(space, points);
    let (point, property, fault) =
        space.law_at(points, coefficients).fault(&states, space.domain.problem.typical)?;
    let error =
        faults::of_law(&space.domain, points.cell(), property, fault, points.site(point).position);
    let state = match space.domain.is_flow() {
        true => format!("where the shear rate is {}", show_number(states[point].shear_rate(0.0))),
        false => format!("where u = {}", show_number(states[point].value.x)),
    };
    Some(error.reworded(|cause| format!("{cause}, {state}")))
}

/// Where a field is largest, in words.
pub fn peak(space: &Space, field: &Field) -> String {
    let cells = space.nodes.sample(|cell, _| cell);
    let node =
        (0..cells.len()).max_by_key(|&node| field.values[node].length().to_bits()).unwrap_or(0);
    let value =
        field.loads.with_background(space, cells[node], Point::ZERO, (field.values[node], 0.0)).0;
    let (name, value) =
        if space.domain.is_flow() { ("the speed", value.length()) } else { ("u", value.x) };
    format!(
        "there {name} reaches {} at {}",
        show_number(value),
        show(space.positions[node], space.dim())
    )
}
