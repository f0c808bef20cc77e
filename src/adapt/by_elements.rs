//! A step by finite elements, or their part in one of FCFV: the resistance.

use std::sync::Arc;

use super::carrying;
use super::fields::{self, SolvedFields};
use super::settings::Settings;
use super::solution::{Outcome, Request, Solution};
use super::step::Findings;
use crate::curving::Curved;
use crate::domain::Domain;
use crate::error::{Error, Note, Result};
use crate::estimate::Reading;
use crate::estimate::goals::{Own, Reader, Solved};
use crate::estimate::{Estimate, History, Tolerance, decay, energy, exact, paper};
use crate::fem::newton::{self, Attempt, Stall};
use crate::fem::{Field, Loads, Operator, Snapshot, Space};
use crate::linalg;
use crate::mesh::Mesh;
use crate::outputs::{Adjoints, Fields, Outputs, Readout};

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
    inertial: Option<Operator>,
    history: History<'a>,
    snapshots: Vec<Snapshot>,
    /// Whether the next step chooses its degree, and whether it is sure to come if the tolerance is missed.
    chooses_degree: bool,
    can_go_on: bool,
}

/// The problem on a mesh with its outputs, and its loads unless FCFV solves for those.
fn set_up<'a>(
    settings: &'a Settings,
    curved: &'a Curved,
    degree: usize,
    notes: &mut Vec<Note>,
) -> Result<(Space<'a>, Outputs<'a>, Option<Loads>)> {
    let space = Space::new(curved, &settings.problem, settings.solver, degree)?;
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
    set_up(settings, curved, settings.solver.first_degree(), &mut Vec::new())
        .map(|(space, ..)| space.domain)
}

/// Solves for the problem, its adjoints and the modes of its free bodies.
pub fn solve<'a>(
    settings: &'a Settings,
    (mesh, curved): (&'a Mesh, &'a Curved),
    request: Request,
    history: History<'a>,
) -> Result<Attempt<ElementSolution<'a>>> {
    let mut notes = Vec::new();
    let (mut space, mut outputs, loads) = set_up(settings, curved, request.degree, &mut notes)?;
    linalg::release_unused();
    let SolvedFields { own, adjoints, speeds, snapshots, notes: more, inertial } =
        match fields::solve(settings, (&mut space, &mut outputs), loads, &request)
            .map_err(|error| carrying::explained(&space, error))?
        {
            Ok(solved) => solved,
            Err(stall) => {
                return Ok(Err(Stall {
                    roughness: vec![curved.mesh.sum_by_parent(&stall.roughness[0])],
                    ..stall
                }));
            }
        };
    notes.extend(more);
    // A case that began with a fixed degree keeps it.
    let chooses_degree = settings.solver.degree.is_none()
        && request.last.is_none_or(|last| !last.estimate.kept.is_empty());
    let can_go_on = request.can_go_on;
    Ok(Ok(ElementSolution {
        settings,
        mesh,
        space,
        outputs,
        own,
        adjoints,
        speeds,
        notes,
        inertial,
        history,
        snapshots,
        chooses_degree,
        can_go_on,
    }))
}

impl ElementSolution<'_> {
    /// The readings of the resistance alone.
    pub fn resistance(&self) -> Result<Vec<Reading>> {
        let mut adjoints = self.adjoints.as_ref().map(Solved::new);
        Solved::estimate_all(&self.space, adjoints.iter_mut())?;
        let reader =
            Reader { space: &self.space, outputs: &self.outputs, own: None, adjoints: &adjoints };
        Ok(reader.read(None, self.history, &mut Vec::new())?.0)
    }

    /// Reads the outputs. Until a step may be the last, only its goals get their bars.
    fn read(&self, readout: &Readout) -> Result<Read> {
        let (space, outputs, goals) = (&self.space, &self.outputs, self.settings.goals());
        let tolerance = self.settings.adapt.as_ref().map(|adapt| adapt.tolerance);
        let read = |solved: &Solved, adjoints: &Adjoints<Solved>| {
            let (own, mut notes) =
                (Some(Own { readout, solved, speeds: &self.speeds }), Vec::new());
            let found =
                Reader { space, outputs, own, adjoints }.read(tolerance, self.history, &mut notes);
            found.map(|(readings, of_goals)| (readings, of_goals, notes))
        };
        let (mut own, mut adjoints) =
            (Solved::new(readout.field), self.adjoints.as_ref().map(Solved::new));
        // Goals that are all of the resistance do without the solution's own error.
        let needs_own = goals.is_empty() || goals.iter().any(|goal| goal.body().is_none());
        let serve_goals = outputs.serve_goals(&adjoints);
        let needed =
            adjoints.iter_mut().zip(serve_goals.iter()).filter(|own| *own.1 || !self.can_go_on);
        Solved::estimate_all(space, needed.map(|own| own.0).chain(needs_own.then_some(&mut own)))?;

        let (mut readings, of_goals, notes) = read(&own, &adjoints)?;
        let of_energy = own.estimated.as_ref().filter(|_| of_goals.is_none());
        let (of_energy, gradient_estimate) = of_energy
            .map(|own| energy::estimate(space, &own.error, tolerance.unwrap_or(Tolerance::UNIT)))
            .unzip();
        let mut estimate = of_goals.or(of_energy).ok_or_else(no_solution)?;
        let is_met = tolerance.is_none_or(|tolerance| estimate.total <= tolerance.value);
        if self.chooses_degree && !is_met {
            let used =
                adjoints.iter().zip(serve_goals.iter()).filter(|own| *own.1).map(|own| own.0);
            let errors = used.chain([&own]).filter_map(|own| own.estimated.as_ref());
            estimate.kept = decay::kept(space, &errors.collect::<Vec<_>>());
        }
        if is_met && Solved::estimate_all(space, adjoints.iter_mut())? {
            readings = read(&own, &adjoints)?.0;
        }
        Ok(Read { readings, estimate, gradient_estimate, notes })
    }
}

struct Read {
    readings: Vec<Reading>,
    estimate: Estimate,
    /// The energy indicator relative to the gradient, where that is the estimate.
    gradient_estimate: Option<f64>,
    notes: Vec<Note>,
}

fn no_solution() -> Error {
    Error::solver("there is no solution to estimate")
}

impl Solution for ElementSolution<'_> {
    fn estimate(mut self: Box<Self>) -> Result<Outcome> {
        let (snapshots, mut notes) =
            (std::mem::take(&mut self.snapshots), std::mem::take(&mut self.notes));
        let (settings, space, field) =
            (self.settings, &self.space, self.own.as_ref().ok_or_else(no_solution)?);
        let readout = Readout::new(space, field);
        let Read { readings, estimate, gradient_estimate, notes: of_goals } =
            self.read(&readout)?;
        notes.extend(of_goals);

        let fields = Fields::of_readout(self.mesh, &readout, snapshots)?;
        let mut findings = findings(settings, &readout, (self.mesh, &fields), gradient_estimate)?;
        let is_last = !self.can_go_on
            || settings.adapt.as_ref().is_none_or(|own| estimate.total <= own.tolerance.value);
        let may_turn =
            is_last && findings.number.is_some_and(|own| own.1 > carrying::SURELY_STABLE);
        if let Some(operator) = self.inertial.as_ref().filter(|_| may_turn) {
            notes.extend(
                newton::growing_disturbance(&[space], std::slice::from_ref(operator))?
                    .map(Note::from),
            );
        }
        findings.notes.splice(0..0, notes);
        Ok(Outcome {
            fields,
            estimate,
            findings: Findings { readings, ..findings },
            parts: Vec::new(),
        })
    }
}

/// All but the readings. `fields` are the readout's, on the mesh that its own was split from.
pub fn findings(
    settings: &Settings,
    Readout { space, field, .. }: &Readout,
    (mesh, fields): (&Mesh, &Fields),
    gradient_estimate: Option<f64>,
) -> Result<Findings> {
    let (errors, carrying) = (exact::errors_of_field(space, field)?, carrying::of(space, field));
    // A tolerance, or the true errors, say more.
    let unchecked = gradient_estimate.filter(|_| settings.adapt.is_none() && errors.is_none());
    let scale = paper::scale(fields, mesh, &settings.problem, settings.is_relative());
    Ok(Findings {
        degree: Some(space.element.degree),
        faces: mesh.faces()?.count(),
        unknowns: space.unknowns(),
        volume: space.volumes.iter().sum(),
        iterations: field.iterations,
        newton_steps: (space.is_nonlinear || field.newton_steps > 0).then_some(field.newton_steps),
        residual: field.residual,
        errors: errors.map(|errors| errors.with_cells_over(scale)),
        gradient_estimate,
        number: carrying.as_ref().map(|own| own.number),
        notes: carrying
            .into_iter()
            .flat_map(|own| own.notes)
            .chain(unchecked.and_then(super::remarks::too_coarse))
            .collect(),
        ..Findings::default()
    })
}
