//! Solving several problems in their order, and their adjoints in the opposite one.

use super::precision::Precisions;
use super::solution::Request;
use super::step::Stage;
use crate::error::Result;
use crate::fem::newton::{self, Attempt, Member, Settled, Stall};
use crate::fem::{Field, Loads, Operator, Pull, Solver, Space, Systems, Tangent};
use crate::outputs::{Functional, Output, Outputs, Readout};

/// Problems that read each other, or one.
pub struct Group {
    pub numbers: Vec<usize>,
    /// Each one's transposed operator.
    pub operators: Vec<Operator>,
}

pub struct Solutions {
    pub groups: Vec<Group>,
    /// For each problem.
    pub fields: Vec<Field>,
    pub warnings: Vec<Vec<String>>,
}

impl Group {
    pub fn spaces<'s, 'a>(&self, all: &'s [Space<'a>]) -> Vec<&'s Space<'a>> {
        self.numbers.iter().map(|&own| &all[own]).collect()
    }
}

/// Each space is left with the solutions of all. A stall has a roughness for each problem, or an empty one.
pub fn solve(
    spaces: &mut [Space],
    request: &Request,
    precisions: &Precisions,
) -> Result<Attempt<Solutions>> {
    let problems: Vec<_> = spaces.iter().map(|own| own.domain.problem).collect();
    let (mut groups, mut fields, mut warnings) =
        (Vec::new(), Vec::new(), vec![Vec::new(); spaces.len()]);
    for numbers in crate::problem::groups(&problems) {
        let settled = match solve_group(spaces, &numbers, (request, precisions), &mut warnings) {
            Ok(Ok(settled)) => settled,
            Ok(Err(stall)) => {
                let mut roughness = vec![Vec::new(); spaces.len()];
                numbers
                    .iter()
                    .zip(stall.roughness)
                    .for_each(|(&number, own)| roughness[number] = own);
                return Ok(Err(Stall { roughness, ..stall }));
            }
            Err(error) => {
                return Err(
                    super::carrying::explained(&spaces[numbers[0]], error).of_problem(numbers[0])
                );
            }
        };
        for (&number, own) in numbers.iter().zip(&settled) {
            let partner = spaces[number].as_partner(&own.field);
            spaces
                .iter_mut()
                .flat_map(|space| &mut space.place)
                .for_each(|place| place.partners[number].clone_from(&partner));
        }
        let mut operators = Vec::new();
        for (&number, Settled { field, mut operator }) in numbers.iter().zip(settled) {
            let space = &spaces[number];
            operator.transpose(space);
            if space.is_live {
                warnings[number]
                    .extend(newton::check(space, &field).map_err(|error| space.blame(error))?);
            }
            if space.is_nonlinear && numbers.len() == 1 {
                warnings[number].extend(newton::instability(space, &operator)?);
            }
            fields.push((number, field));
            operators.push(operator);
        }
        groups.push(Group { numbers, operators });
    }
    fields.sort_by_key(|own| own.0);
    Ok(Ok(Solutions { groups, fields: fields.into_iter().map(|own| own.1).collect(), warnings }))
}

fn solve_group(
    all: &mut [Space],
    numbers: &[usize],
    (request, precisions): (&Request, &Precisions),
    warnings: &mut [Vec<String>],
) -> Result<Attempt<Vec<Settled>>> {
    let mut spaces: Vec<(usize, &mut Space)> =
        all.iter_mut().enumerate().filter(|own| numbers.contains(&own.0)).collect();
    spaces.sort_by_key(|own| numbers.iter().position(|&number| number == own.0));
    let mut loads = Vec::new();
    for (number, space) in &spaces {
        let own = Loads::of_problem(space).map_err(|error| space.blame(error))?;
        warnings[*number].extend(own.check_balance(space).map_err(|error| space.blame(error))?);
        loads.push(own);
    }
    if let [(_, space)] = &mut spaces[..]
        && !space.is_nonlinear
    {
        let loads = if space.is_live {
            Member::new(space, loads.remove(0)).among_the_others()?
        } else {
            loads.remove(0)
        };
        let operator = Operator::new(space);
        let systems = Systems::new(space, &operator);
        let report = |iteration, residual| request.report(iteration, residual);
        let field = Solver::new(space, &operator, &systems)?
            .solve(vec![(loads, precisions.own)], None, &report)?
            .remove(0);
        return Ok(Ok(vec![Settled { field, operator }]));
    }
    let guess = |(number, space): &(usize, &mut Space)| {
        let last = &request.last?.parts.get(*number)?.step;
        Some(last.fields.nodal.as_ref()?.at_nodes_of(&last.mesh, space))
    };
    let (guesses, report) = (spaces.iter().map(guess).collect(), |step, residual| {
        (request.progress)(Stage::Newton { cells: request.cells, step, residual })
    });
    let members = spaces
        .into_iter()
        .zip(loads)
        .map(|((_, space), loads)| Member::new(space, loads))
        .collect();
    newton::solve(members, guesses, precisions.own, &report)
}

pub struct CoupledAdjoints {
    /// For each adjoint, the number of its output's problem, and that output's own there.
    pub sources: Vec<[usize; 2]>,
    /// For each problem, each adjoint's field there unless that is zero.
    pub fields: Vec<Vec<Option<Field>>>,
}

/// Those of the outputs that serve a goal. Each is passed on from a problem to those that it reads.
pub fn adjoints(
    readouts: &[Readout],
    outputs: &[Outputs],
    groups: &[Group],
    (request, precisions): (&Request, &Precisions),
) -> Result<CoupledAdjoints> {
    let of_problem = |(number, own): (usize, &Outputs)| -> Vec<_> {
        (0..own.placed.len())
            .filter(|&index| own.is_goal(index))
            .map(|index| [number, index])
            .collect()
    };
    let sources: Vec<[usize; 2]> = outputs.iter().enumerate().flat_map(of_problem).collect();
    let mut fields: Vec<Vec<Option<Field>>> =
        readouts.iter().map(|_| sources.iter().map(|_| None).collect()).collect();
    for Group { numbers, operators } in groups.iter().rev() {
        let (mut needed, mut all) = (Vec::new(), Vec::new());
        for (adjoint, &[host, index]) in sources.iter().enumerate() {
            let Output::Functional(output) = &outputs[host].placed[index] else { continue };
            let known: Vec<Option<&Field>> =
                fields.iter().map(|own| own[adjoint].as_ref()).collect();
            let pulls: Vec<_> = numbers
                .iter()
                .map(|&own| pulls(readouts, (host, &**output), &known, own))
                .collect();
            if numbers.contains(&host) || pulls.iter().any(|own| !own.is_empty()) {
                let loads =
                    numbers.iter().zip(operators).zip(pulls).map(|((&own, operator), pulls)| {
                        let space = readouts[own].space;
                        let mut loads = if own == host {
                            output.derivative(space, operator)
                        } else {
                            Loads::none(space)
                        };
                        loads.add_pulls(space, 1.0, &pulls);
                        loads
                    });
                all.push(loads.collect());
                needed.push(adjoint);
            }
        }
        let spaces: Vec<&Space> = numbers.iter().map(|&own| readouts[own].space).collect();
        let report = |iteration, residual| request.report(iteration, residual);
        let solved = if all.is_empty() {
            Vec::new()
        } else {
            Tangent::new(&spaces, operators).adjoints(&spaces, all, precisions.adjoints, &report)?
        };
        for (adjoint, own) in needed.into_iter().zip(solved) {
            numbers
                .iter()
                .zip(own)
                .for_each(|(&number, field)| fields[number][adjoint] = Some(field));
        }
    }
    Ok(CoupledAdjoints { sources, fields })
}

/// On one problem: those of an output itself, and of its adjoint in the problems where that is `known`.
fn pulls(
    readouts: &[Readout],
    (host, output): (usize, &dyn Functional),
    known: &[Option<&Field>],
    on: usize,
) -> Vec<Pull> {
    let mut pulls = output.pulls(&readouts[host], on);
    for (number, z) in known.iter().enumerate().filter_map(|(number, z)| Some((number, (*z)?))) {
        let space = readouts[number].space;
        let of_output = |b: usize, i: usize| match number == host {
            true => output.weights(b, &space.boundary[b].points[i]).value,
            false => Default::default(),
        };
        pulls.extend(Pull::through(space, z, on, &of_output));
    }
    pulls
}
