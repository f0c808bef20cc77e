//! A step of several problems, by finite elements.

use std::sync::Arc;

use super::coupled_fields::{self, CoupledAdjoints, Solutions};
use super::settings::Settings;
use super::solution::{Outcome, Request};
use super::step::{Findings, Part, Stage, Step};
use super::step_mesh::StepMesh;
use super::{by_elements, carrying, precision};
use crate::error::{Error, Note, Result};
use crate::estimate::coupled::{self, Reader, add_to_shared};
use crate::estimate::goals::Solved;
use crate::estimate::{CellErrors, Estimate, History, Tolerance, decay, energy};
use crate::fem::newton::{self, Attempt, Stall};
use crate::fem::{Place, Space};
use crate::outputs::{Fields, Outputs, Quantity, Readout};

pub(super) fn spaces<'a>(
    settings: &'a Settings,
    mesh: &'a StepMesh,
    degree: usize,
) -> Result<Vec<Space<'a>>> {
    let space = |number: usize| {
        let (part, problem) = (&mesh.parts[number], &settings.members[number].settings.problem);
        let curved = part
            .mesh
            .curved
            .as_ref()
            .ok_or_else(|| Error::mesher("a problem has no curved cells"))?;
        let mut space = Space::new(curved, problem, settings.solver, degree)
            .map_err(|error| error.of_problem(number))?;
        let partners = vec![None; mesh.parts.len()];
        space.place = Some(Place {
            number,
            shared_cells: &part.shared_cells,
            own_cells: &part.own_cells,
            partners,
        });
        Ok(space)
    };
    (0..mesh.parts.len()).map(space).collect()
}

/// For each problem, those of its outputs whose places it has. Some problem must have each place, and a goal's own must.
fn quantities(settings: &Settings, spaces: &[Space]) -> Result<Vec<Vec<Quantity>>> {
    let (mut all, mut lost) = (Vec::new(), Vec::new());
    for (member, space) in settings.members.iter().zip(spaces) {
        let mut found = Vec::new();
        for quantity in &member.settings.outputs {
            let is_needed = member.within.is_empty() || member.settings.goals().contains(quantity);
            match Outputs::new(&space.domain, &settings.geometry, std::slice::from_ref(quantity)) {
                Ok(_) => found.push(quantity.clone()),

                Err(error) if is_needed => {
                    return Err(error.reworded(|cause| format!("in `{}`, {cause}", member.name)));
                }
                Err(error) => lost.push((quantity, error)),
            }
        }
        all.push(found);
    }
    let is_nowhere = |own: &Quantity| !all.iter().flatten().any(|other| other.is_like(own));
    match lost.into_iter().find(|own| is_nowhere(own.0)) {
        Some((_, error)) => Err(error),
        None => Ok(all),
    }
}

/// Finds the faults that setting up a solve would.
pub fn check(settings: &Settings, mesh: &StepMesh) -> Result<()> {
    quantities(settings, &spaces(settings, mesh, settings.solver.first_degree())?).map(drop)
}

pub fn solve(
    settings: &Settings,
    mesh: &StepMesh,
    request: Request,
    history: History,
) -> Result<Attempt<Outcome>> {
    let mut spaces = spaces(settings, mesh, request.degree)?;
    let quantities = quantities(settings, &spaces)?;
    let precisions = precision::of_elements(settings, &request, true);
    let solutions = match coupled_fields::solve(&mut spaces, &request, &precisions)? {
        Ok(solutions) => solutions,
        Err(stall) => return Ok(Err(on_the_shared_mesh(stall, &spaces, mesh.whole.cell_count()))),
    };
    let (mut outputs, readouts) = (Vec::new(), readouts(&spaces, &solutions));
    for ((member, quantities), readout) in settings.members.iter().zip(&quantities).zip(&readouts) {
        let mut own = Outputs::on_space(
            readout.space,
            &settings.geometry,
            quantities,
            member.settings.goals(),
        )?;
        own.linearise(readout);
        outputs.push(own);
    }
    let adjoints =
        coupled_fields::adjoints(&readouts, &outputs, &solutions.groups, (&request, &precisions))?;
    drop(readouts);
    (request.progress)(Stage::Estimating { cells: request.cells });
    let solved = SolvedStep {
        settings,
        mesh,
        outputs: &outputs,
        solutions: &solutions,
        adjoints: &adjoints,
        request: &request,
    };
    solved.estimate(&mut spaces, history).map(Ok)
}

fn readouts<'s>(spaces: &'s [Space<'s>], solutions: &'s Solutions) -> Vec<Readout<'s>> {
    spaces.iter().zip(&solutions.fields).map(|(space, field)| Readout::new(space, field)).collect()
}

/// The problems have different units, so each counts against its own roughest cell.
fn on_the_shared_mesh(stall: Stall, spaces: &[Space], cells: usize) -> Stall {
    let mut sums = vec![0.0; cells];
    for (space, own) in spaces.iter().zip(&stall.roughness) {
        let most = own.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        add_to_shared(space, &own.iter().map(|own| own / most).collect::<Vec<_>>(), &mut sums);
    }
    Stall { roughness: vec![sums], ..stall }
}

struct SolvedStep<'s> {
    settings: &'s Settings,
    mesh: &'s StepMesh,
    outputs: &'s [Outputs<'s>],
    solutions: &'s Solutions,
    adjoints: &'s CoupledAdjoints,
    request: &'s Request<'s>,
}

/// A problem's solution and adjoints, with their errors where those are needed.
type Errors<'s> = (Solved<'s>, Vec<Option<Solved<'s>>>);

impl<'s> SolvedStep<'s> {
    fn estimate(&self, spaces: &mut [Space], history: History) -> Result<Outcome> {
        let (settings, cells) = (self.settings, self.mesh.whole.cell_count());
        let (errors, mut notes) = (self.errors(spaces)?, Vec::new());
        let (spaces, tolerance) = (&*spaces, settings.adapt.as_ref().map(|adapt| adapt.tolerance));
        let members = readouts(spaces, self.solutions).into_iter().zip(self.outputs).zip(&errors);
        let members = members.map(|((readout, outputs), (solved, adjoints))| coupled::Member {
            readout,
            outputs,
            solved,
            adjoints,
        });
        let reader = Reader { members: members.collect(), sources: &self.adjoints.sources, cells };
        let (readings, of_goals) =
            reader.read([&settings.outputs, settings.goals()], (tolerance, history), &mut notes)?;

        let of_energy = |(space, own): (&Space, &Errors)| {
            let own = own.0.estimated.as_ref().filter(|_| of_goals.is_none())?;
            Some(energy::estimate(space, &own.error, tolerance.unwrap_or(Tolerance::UNIT)))
        };
        let of_energy: Vec<_> = spaces.iter().zip(&errors).map(of_energy).collect();
        let mut estimate = of_goals.unwrap_or_else(|| worst(spaces, &of_energy, cells));
        let is_met = tolerance.is_none_or(|own| estimate.total <= own.value);
        if settings.solver.degree.is_none() && !is_met {
            estimate.kept = kept(spaces, &errors, cells);
        }

        let mut findings = Findings {
            degree: Some(self.request.degree),
            faces: self.mesh.whole.faces()?.count(),
            readings,
            notes,
            ..Findings::default()
        };
        let mut parts = Vec::new();
        for (number, member) in reader.members.iter().enumerate() {
            let gradient_estimate = of_energy[number].as_ref().map(|own| own.1);
            let (part, own) =
                self.part((number, &member.readout), (&estimate, gradient_estimate), history.step)?;
            findings.add_part(&part.name, own);
            parts.push(part);
        }
        findings.volume = self.volume(spaces);
        if is_met || !self.request.can_go_on {
            findings.notes.extend(self.instabilities(spaces, &findings)?);
        }
        Ok(Outcome { fields: Fields::default(), estimate, findings, parts })
    }

    /// The spaces learn how far each solution may be off, which their laws' curvature is measured over.
    fn errors(&self, spaces: &mut [Space]) -> Result<Vec<Errors<'s>>> {
        let mut all = Vec::new();
        for (number, (field, adjoints)) in
            self.solutions.fields.iter().zip(&self.adjoints.fields).enumerate()
        {
            let mut own: Errors = (
                Solved::new(field),
                adjoints.iter().map(|own| own.as_ref().map(Solved::new)).collect(),
            );
            if self.settings.goals().is_empty() || adjoints.iter().any(Option::is_some) {
                Solved::estimate_all(
                    &spaces[number],
                    own.1.iter_mut().flatten().chain([&mut own.0]),
                )?;
            }
            let deviations = Arc::new(
                own.0.estimated.as_ref().map_or(Vec::new(), |own| own.deviations(&spaces[number])),
            );
            let partners = spaces
                .iter_mut()
                .flat_map(|space| &mut space.place)
                .flat_map(|place| &mut place.partners[number]);
            partners.for_each(|partner| partner.deviations = deviations.clone());
            all.push(own);
        }
        Ok(all)
    }

    fn part(
        &self,
        (number, readout): (usize, &Readout),
        (estimate, gradient_estimate): (&Estimate, Option<f64>),
        step: usize,
    ) -> Result<(Part, Findings)> {
        let (member, own) = (&self.settings.members[number], &self.mesh.parts[number]);
        let fields = Fields::of_readout(own.mesh.open(), readout, Vec::new())?;
        let mut findings = by_elements::findings(
            &member.settings,
            readout,
            (own.mesh.open(), &fields),
            gradient_estimate,
        )?;
        findings.notes.extend(self.solutions.warnings[number].iter().cloned().map(Note::from));
        let shares =
            own.shared_cells.iter().map(|&cell| estimate.cells.values()[cell as usize]).collect();
        let estimate = Estimate::new(estimate.total, CellErrors::Shares(shares));
        let step = Step {
            number: step,
            mesh: own.mesh.whole.clone(),
            fields,
            estimate,
            parts: Vec::new(),
        };
        Ok((Part { name: member.name.clone(), cells: own.shared_cells.clone(), step }, findings))
    }

    /// That of the cells where some problem holds.
    fn volume(&self, spaces: &[Space]) -> f64 {
        let in_cell = |cell: usize| {
            spaces
                .iter()
                .zip(&self.mesh.parts)
                .find_map(|(space, own)| space.volumes.get(own.own_cells[cell] as usize))
        };
        (0..self.mesh.whole.cell_count()).filter_map(in_cell).sum()
    }

    /// Those of loops, and of flows with much inertia.
    fn instabilities(&self, spaces: &[Space], findings: &Findings) -> Result<Vec<Note>> {
        let mut notes = Vec::new();
        for group in &self.solutions.groups {
            let (first, own) = (&spaces[group.numbers[0]], &findings.parts[group.numbers[0]].1);
            let has_inertia = first.domain.is_flow()
                && first.is_carried
                && own.number.is_some_and(|own| own.1 > carrying::SURELY_STABLE);
            if group.numbers.len() > 1 || has_inertia {
                notes.extend(
                    newton::growing_disturbance(&group.spaces(spaces), &group.operators)?
                        .map(Note::from),
                );
            }
        }
        Ok(notes)
    }
}

/// The energy indicator of the problem where that is largest. Each problem weighs on the mesh by its own.
fn worst(spaces: &[Space], all: &[Option<(Estimate, f64)>], cells: usize) -> Estimate {
    let (mut sums, mut total, mut fall) = (vec![0.0; cells], 0.0f64, 0.0f64);
    for (space, (own, _)) in
        spaces.iter().zip(all).filter_map(|(space, own)| Some((space, own.as_ref()?)))
    {
        add_to_shared(space, own.cells.values(), &mut sums);
        (total, fall) = (total.max(own.total), fall.max(own.cells.values().iter().sum()));
    }
    Estimate::new(total, CellErrors::shares(fall, sums))
}

/// What one more degree would keep of each cell's error, as the mean over the problems that hold there.
fn kept(spaces: &[Space], errors: &[Errors], cells: usize) -> Vec<f64> {
    let (mut sums, mut counts) = (vec![0.0; cells], vec![0.0f64; cells]);
    for (space, (own, adjoints)) in
        spaces.iter().zip(errors).filter(|own| own.1.0.estimated.is_some())
    {
        let all: Vec<_> = adjoints
            .iter()
            .flatten()
            .chain([own])
            .filter_map(|own| own.estimated.as_ref())
            .collect();
        add_to_shared(space, &decay::kept(space, &all), &mut sums);
        add_to_shared(space, &vec![1.0; space.cells().len()], &mut counts);
    }
    sums.into_iter().zip(counts).map(|(sum, count)| sum / count.max(1.0)).collect()
}
