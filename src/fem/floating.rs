//! Solving on a part whose level nothing sets: its loads must balance, and its mean is then zero.

use super::assembly::Operator;
use super::field::Field;
use super::loads::Loads;
use super::space::Space;
use crate::mesh::Point;

/// Spreads what a floating part's loads do not balance evenly over it, and gives that density.
pub fn balance(
    space: &Space,
    operator: &Operator,
    loads: &Loads,
    forces: &mut [Point],
    sinks: &mut [f64],
) -> Vec<f64> {
    let domain = &*space.domain;
    let mut uniform = vec![0.0; domain.parts.floating.len()];
    if !domain.parts.any_floats() {
        return uniform;
    }
    let mut volumes = vec![0.0; uniform.len()];
    space.cells().for_each(|cell| volumes[domain.part(cell)] += space.volumes[cell]);
    let parts = parts_of_level(space);
    let mut spread = |excess: &mut dyn Iterator<Item = f64>| {
        for (excess, &part) in
            excess.zip(&parts).filter(|own| domain.parts.floating[*own.1].is_some())
        {
            uniform[part] -= excess / volumes[part];
        }
    };
    if domain.is_flow() {
        spread(&mut sinks.iter().zip(operator.flows(&loads.given)).map(|(sink, flow)| sink - flow));
        for ((sink, &part), volume) in sinks.iter_mut().zip(&parts).zip(space.pressure_volumes()) {
            *sink += uniform[part] * volume;
        }
    } else {
        let mut heats: Vec<f64> = forces.iter().map(|force| force.x).collect();
        loads.totals.iter().for_each(|(entry, total)| {
            heats[space.constraints.conductors[entry] as usize] += total
        });
        spread(&mut heats.into_iter());
        let density = |cell: usize| uniform[domain.part(cell)] * Point::X;
        space.add_load(|cell| vec![density(cell.cell); cell.points.len()], forces);
    }
    uniform
}

/// Gives the level of each floating part zero mean.
pub fn settle(space: &Space, field: &mut Field) {
    let (domain, equation) = (&*space.domain, space.domain.problem.equation);
    if !domain.parts.any_floats() {
        return;
    }
    let sums = space.integrals(|cell| {
        let values = field.values_in(space, cell);
        cell.integral(|i| equation.level(values[i])) * Point::X
    });
    for (node, part) in parts_of_level(space).into_iter().enumerate() {
        if domain.parts.floating[part].is_some() {
            let level = if domain.is_flow() {
                &mut field.pressure[node]
            } else {
                &mut field.values[node].x
            };
            *level -= sums[part].0.x / sums[part].1;
        }
    }
}

/// The connected part of each node of the level, which is the pressure if there is one.
fn parts_of_level(space: &Space) -> Vec<usize> {
    let nodes = space.pressure_nodes.as_ref().unwrap_or(&space.nodes);
    let mut parts = vec![0; nodes.count];
    for cell in space.cells() {
        nodes.cell(cell).iter().for_each(|&node| parts[node as usize] = space.domain.part(cell));
    }
    parts
}
