//! Solving for a step's finite element fields: the solution, its adjoints, and the modes of free bodies.

use rayon::prelude::*;

use super::precision::{self, Precisions};
use super::settings::Settings;
use super::solution::Request;
use super::step::Stage;
use crate::error::{Note, Result};
use crate::fem::newton::{self, Attempt, Member, Settled};
use crate::fem::{Field, Loads, Operator, Precision, Snapshot, Solver, Space, Systems};
use crate::outputs::{Adjoints, Functional, Outputs, Readout, Release};
use crate::{interrupt, linalg};

pub struct SolvedFields {
    /// Unset where FCFV solves the problem itself.
    pub own: Option<Field>,
    pub adjoints: Adjoints<Field>,
    /// The speed of each freedom of the free bodies.
    pub speeds: Vec<f64>,
    pub snapshots: Vec<Snapshot>,
    pub notes: Vec<Note>,
    /// The transposed operator of a flow with inertia, whose stability is checked if the step is the last.
    pub inertial: Option<Operator>,
}

pub fn solve(
    settings: &Settings,
    (space, outputs): (&mut Space, &mut Outputs),
    loads: Option<Loads>,
    request: &Request,
) -> Result<Attempt<SolvedFields>> {
    let precisions = precision::of_elements(settings, request, outputs.may_balance(&space.domain));
    let (settled, modes) = match loads {
        Some(loads) if space.is_nonlinear => {
            let guess = request
                .last
                .and_then(|last| Some(last.fields.nodal.as_ref()?.at_nodes_of(&last.mesh, space)));
            let report = |step, residual| {
                (request.progress)(Stage::Newton { cells: request.cells, step, residual })
            };
            report(0, 1.0);
            match newton::solve(
                vec![Member::new(space, loads)],
                guess.map(|own| vec![own]),
                precisions.own,
                &report,
            )? {
                Ok(mut settled) => (settled.remove(0), Vec::new()),
                Err(stall) => return Ok(Err(stall)),
            }
        }
        Some(loads) if !settings.problem.is_symmetric() || !outputs.are_linear() => {
            linear(space, outputs, (loads, precisions.own), request)?
        }
        loads => return together(settings, space, outputs, loads, (request, &precisions)).map(Ok),
    };
    then_adjoints(space, outputs, (settled, modes), (request, &precisions)).map(Ok)
}

/// The loads of each free body's modes.
fn of_modes(
    space: &Space,
    outputs: &Outputs,
    operator: &Operator,
    precision: Precision,
) -> Vec<(Loads, Precision)> {
    outputs
        .freedoms
        .par_iter()
        .map(|freedom| (freedom.force.derivative(space, operator), precision))
        .collect()
}

/// Adds the adjoints' loads to a list, and gives their places.
fn add_adjoints(
    space: &Space,
    outputs: &Outputs,
    operator: &Operator,
    precisions: &Precisions,
    all: &mut Vec<(Loads, Precision)>,
) -> Adjoints<()> {
    let derivatives = outputs.derivatives(space, operator);
    let of_adjoint = |(index, &serves): (usize, &bool)| {
        // The motions of the resistance come first.
        let own =
            if index < outputs.motions.len() { precisions.motions } else { precisions.adjoints };
        if serves { own } else { precision::for_no_goal(own) }
    };
    let serve_goals = outputs.serve_goals(&derivatives);
    let mut of_adjoints = serve_goals.iter().enumerate().map(of_adjoint);
    derivatives.map(|own| all.extend(of_adjoints.next().map(|precision| (own, precision))))
}

/// A symmetric problem and its linear outputs share one solver, and go through it side by side.
fn together(
    settings: &Settings,
    space: &Space,
    outputs: &Outputs,
    loads: Option<Loads>,
    (request, precisions): (&Request, &Precisions),
) -> Result<SolvedFields> {
    let operator = Operator::new(space);
    let systems = Systems::new(space, &operator);
    interrupt::check()?;
    let (report, has_own) =
        (|iteration, residual| request.report(iteration, residual), loads.is_some());
    report(0, 1.0);
    let mut solver = Solver::new(space, &operator, &systems)?;
    let mut all: Vec<_> = loads.into_iter().map(|own| (own, precisions.own)).collect();
    let places = add_adjoints(space, outputs, &operator, precisions, &mut all);
    if has_own {
        all.extend(of_modes(space, outputs, &operator, precisions.own));
    }
    let earlier = request.last.and_then(|last| last.fields.nodal.as_ref()?.as_earlier(&last.mesh));
    let mut fields = solver.solve(all, earlier, &report)?;
    let mut own = has_own.then(|| fields.remove(0));
    let (mut adjoints, modes) = (places.map(|()| fields.remove(0)), fields);

    let is_rough =
        |own: &&mut Field| request.rough.is_some() && own.iterations > 0 && modes.is_empty();
    if let Some(field) = own.as_mut().filter(is_rough) {
        let share = precision::further(
            settings,
            field.residual,
            outputs.solver_error(space, field, &adjoints),
        );
        share.map_or(Ok(()), |share| solver.refine(field, share, &report))?;
    }
    drop(solver);
    drop((systems, operator));
    linalg::release_unused();

    let solved = own.iter().chain(adjoints.iter()).chain(&modes);
    let may_be_followed = solved.filter(|_| has_own && settings.adapt.is_some());
    let snapshots = may_be_followed.filter_map(|field| Snapshot::of(space, field)).collect();
    let mut speeds = Vec::new();
    if let Some(own) = &mut own {
        let release = Release::new(space, outputs, &modes)?;
        speeds = release.solution(outputs, own);
        release.adjoints(outputs, &mut adjoints);
    }
    Ok(SolvedFields { own, adjoints, speeds, snapshots, notes: Vec::new(), inertial: None })
}

/// The solution of a linear problem with its free bodies held, and their modes.
fn linear(
    space: &Space,
    outputs: &Outputs,
    own: (Loads, Precision),
    request: &Request,
) -> Result<(Settled, Vec<Field>)> {
    let operator = Operator::new(space);
    let (systems, mut all) =
        (Systems::new(space, &operator), of_modes(space, outputs, &operator, own.1));
    all.insert(0, own);
    request.report(0, 1.0);
    let mut solver = Solver::new(space, &operator, &systems)?;
    let mut fields =
        solver.solve(all, None, &|iteration, residual| request.report(iteration, residual))?;
    drop(solver);
    Ok((Settled { field: fields.remove(0), operator }, fields))
}

/// Adjoints that need the solution, or the transposed operator.
fn then_adjoints(
    space: &Space,
    outputs: &mut Outputs,
    (settled, modes): (Settled, Vec<Field>),
    (request, precisions): (&Request, &Precisions),
) -> Result<SolvedFields> {
    let (Settled { mut field, mut operator }, release) =
        (settled, Release::new(space, outputs, &modes)?);
    let speeds = release.solution(outputs, &mut field);
    let mut warnings = if space.is_nonlinear { newton::check(space, &field)? } else { Vec::new() };
    outputs.linearise(&Readout::new(space, &field));
    operator.transpose(space);
    let mut all = Vec::new();
    let (systems, places) = (
        Systems::new(space, &operator),
        add_adjoints(space, outputs, &operator, precisions, &mut all),
    );
    let mut fields = match all.is_empty() {
        true => Vec::new(),
        false => {
            Solver::new(space, &operator, &systems)?
                .solve(all, None, &|iteration, residual| request.report(iteration, residual))?
        }
    };
    let mut adjoints = places.map(|()| fields.remove(0));
    release.adjoints(outputs, &mut adjoints);
    if space.is_nonlinear {
        warnings.extend(newton::instability(space, &operator)?);
    }
    let inertial = (space.is_carried && space.domain.is_flow()).then_some(operator);
    let notes = warnings.into_iter().map(Note::from).collect();
    Ok(SolvedFields { own: Some(field), adjoints, speeds, snapshots: Vec::new(), notes, inertial })
}
