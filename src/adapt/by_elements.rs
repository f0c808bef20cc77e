//! A step by finite elements, or their part in one of FCFV: the resistance.

use std::sync::Arc;

use rayon::prelude::*;

use super::precision;
use super::settings::Settings;
use super::solution::{Outcome, Request, Solution};
use super::step::Findings;
use crate::curving::Curved;
use crate::domain::Domain;
use crate::error::{Error, Note, Result};
use crate::estimate::goals::{Own, Reader, Reading};
use crate::estimate::{Estimated, FieldError, History, Tolerance, energy, exact, paper};
use crate::fem::{Field, Loads, Operator, Solver, Space, Systems};
use crate::interrupt;
use crate::mesh::Mesh;
use crate::outputs::{Adjoints, Fields, Functional, Outputs, Readout};

pub struct ElementSolution<'a> {
    settings: &'a Settings,
    /// The mesh that the space's was split from, or FCFV's.
    mesh: &'a Mesh,
    space: Space<'a>,
    outputs: Outputs<'a>,
    /// Unset where FCFV solves the problem itself.
    own: Option<Field>,
    adjoints: Adjoints<Field>,
    /// The speed of each freedom of the free bodies.
    speeds: Vec<f64>,
    notes: Vec<Note>,
    history: History<'a>,
}

/// The problem on a mesh with its outputs, and its loads unless FCFV solves for those.
fn set_up<'a>(
    settings: &'a Settings,
    curved: &'a Curved,
    notes: &mut Vec<Note>,
) -> Result<(Space<'a>, Outputs<'a>, Option<Loads>)> {
    let space = Space::new(curved, &settings.problem, settings.solver)?;
    let outputs =
        Outputs::on_space(&space, &settings.geometry, &settings.outputs, settings.goals())?;
    let loads = settings.is_by_elements().then(|| Loads::of_problem(&space)).transpose()?;
    if let Some(loads) = &loads {
        notes.extend(loads.check_balance(&space)?.map(Note::from));
    }
    Ok((space, outputs, loads))
}

/// Finds the faults that a solve would, and gives the domain.
pub fn check<'a>(settings: &'a Settings, curved: &'a Curved) -> Result<Arc<Domain<'a>>> {
    set_up(settings, curved, &mut Vec::new()).map(|(space, ..)| space.domain)
}

/// Solves for the problem, its adjoints and the modes of its free bodies together.
pub fn solve<'a>(
    settings: &'a Settings,
    (mesh, curved): (&'a Mesh, &'a Curved),
    request: Request,
    history: History<'a>,
) -> Result<ElementSolution<'a>> {
    let mut notes = Vec::new();
    let (space, outputs, loads) = set_up(settings, curved, &mut notes)?;
    let operator = Operator::new(&space);
    let systems = Systems::new(&space, &operator);
    interrupt::check()?;
    let report = |iteration, residual| request.report(iteration, residual);
    report(0, 1.0);
    let mut solver = Solver::new(&space, &operator, &systems)?;

    let (of_values, of_adjoints) = precision::of_elements(settings, request.rough);
    let (derivatives, has_own) = (outputs.derivatives(&space, &operator), loads.is_some());
    let mut all: Vec<(Loads, f64)> = loads.into_iter().map(|own| (own, of_values)).collect();
    // Values are read from the motions of the resistance, which come first.
    let read_from = all.len() + derivatives.motions.len();
    let places = derivatives
        .map(|own| all.push((own, if all.len() < read_from { of_values } else { of_adjoints })));
    let freedoms = outputs.freedoms.iter().filter(|_| has_own);
    all.extend(freedoms.map(|freedom| (freedom.force.derivative(&space, &operator), of_values)));
    let mut fields = solver.solve(all, &report)?;
    let mut own = has_own.then(|| fields.remove(0));
    let mut adjoints = places.map(|()| fields.remove(0));
    let modes = fields;

    let is_rough =
        |own: &mut Field| request.rough.is_some() && own.iterations > 0 && modes.is_empty();
    if let Some(field) = own.take_if(is_rough) {
        let error = outputs.solver_error(&space, &field, &adjoints);
        own = Some(match precision::further(settings, field.residual, error) {
            Some(share) => solver.refine(field, share, &report)?,
            None => field,
        });
    }
    drop(solver);
    let speeds = match own.as_mut().filter(|_| !modes.is_empty()) {
        Some(own) => outputs.release(&space, &modes, own, &mut adjoints)?,
        None => Vec::new(),
    };
    Ok(ElementSolution { settings, mesh, space, outputs, own, adjoints, speeds, notes, history })
}

impl ElementSolution<'_> {
    /// The readings of the resistance alone.
    pub fn resistance(&self) -> Result<Vec<Reading>> {
        let adjoints = self.errors(None)?.1;
        let reader =
            Reader { space: &self.space, outputs: &self.outputs, own: None, adjoints: &adjoints };
        Ok(reader.read(None, self.history, &mut Vec::new())?.0)
    }

    /// Estimates the errors of a solution and of the adjoints together.
    fn errors<'s>(
        &'s self,
        own: Option<&'s Field>,
    ) -> Result<(Option<Estimated<'s>>, Adjoints<Estimated<'s>>)> {
        let fields: Vec<&Field> = self.adjoints.iter().chain(own).collect();
        let errors = FieldError::of_all(&self.space, &fields)?.into_par_iter();
        let mut errors: Vec<_> = errors.map(|error| Estimated::new(&self.space, error)).collect();
        let adjoints = self.adjoints.as_ref().map(|_| errors.remove(0));
        Ok((errors.pop(), adjoints))
    }
}

impl Solution for ElementSolution<'_> {
    fn estimate(self: Box<Self>) -> Result<Outcome> {
        let (settings, space, mut notes) = (self.settings, &self.space, self.notes.clone());
        let nothing = || Error::solver("there is no solution to estimate");
        let field = self.own.as_ref().ok_or_else(nothing)?;
        // Goals that are all of the resistance do without the solution's own error.
        let needs_own = settings.goals().is_empty()
            || settings.goals().iter().any(|goal| goal.body().is_none());
        let (estimated, adjoints) = self.errors(Some(field).filter(|_| needs_own))?;
        let (readout, tolerance) =
            (Readout::new(space, field), settings.adapt.as_ref().map(|adapt| adapt.tolerance));
        let own =
            Some(Own { readout: &readout, estimated: estimated.as_ref(), speeds: &self.speeds });
        let reader = Reader { space, outputs: &self.outputs, own, adjoints: &adjoints };
        let (readings, of_goals) = reader.read(tolerance, self.history, &mut notes)?;
        let (of_energy, gradient_estimate) = estimated
            .filter(|_| of_goals.is_none())
            .map(|own| energy::estimate(space, &own.error, tolerance.unwrap_or(Tolerance::UNIT)))
            .unzip();
        drop(adjoints);

        let (fields, errors) =
            (Fields::of_readout(self.mesh, &readout)?, exact::errors_of_field(space, field)?);
        // A tolerance, or the true errors, say more.
        let unchecked = gradient_estimate.filter(|_| tolerance.is_none() && errors.is_none());
        notes.extend(unchecked.and_then(super::remarks::too_coarse));
        let scale = paper::scale(&fields, self.mesh, &settings.problem, settings.is_relative());
        let findings = Findings {
            degree: Some(space.element.degree),
            faces: self.mesh.faces()?.count(),
            unknowns: space.unknowns(),
            volume: space.volumes.iter().sum(),
            iterations: field.iterations,
            residual: field.residual,
            errors: errors.map(|errors| errors.with_cells_over(scale)),
            gradient_estimate,
            efficiency: None,
            readings,
            notes,
        };
        Ok(Outcome { fields, estimate: of_goals.or(of_energy).ok_or_else(nothing)?, findings })
    }
}
