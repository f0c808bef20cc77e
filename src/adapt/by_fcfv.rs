//! A step by FCFV.

use std::sync::Arc;

use super::by_elements::{self, ElementSolution};
use super::remarks;
use super::settings::{Indicator, Settings};
use super::solution::{Outcome, Request, Solution};
use super::step::{Findings, Stage};
use super::step_mesh::StepMesh;
use crate::domain::Domain;
use crate::error::{Note, Result};
use crate::estimate::Reading;
use crate::estimate::{History, exact, paper, recovery};
use crate::fcfv::{self, Discretisation, Loads};
use crate::mesh::{Matrix, Point};
use crate::mesh::{Mesh, Project};
use crate::outputs::{FcfvReadout, Fields, Freedom, Functional, Mobility, Output, Outputs};
use crate::{interrupt, linalg};

pub struct FcfvSolution<'a> {
    settings: &'a Settings,
    scheme: Discretisation<'a>,
    outputs: Outputs<'a>,
    loads: Loads,
    solved: linalg::Solution,
    /// The speed of each freedom of the free bodies.
    speeds: Vec<f64>,
    resistance: Option<ElementSolution<'a>>,
    notes: Vec<Note>,
}

/// The problem on a mesh, with its outputs and its loads.
fn set_up<'a>(
    settings: &'a Settings,
    mesh: &'a Mesh,
    project: Project,
    notes: &mut Vec<Note>,
) -> Result<(Discretisation<'a>, Outputs<'a>, Loads)> {
    let scheme = Discretisation::new(fcfv::domain(mesh, &settings.problem)?, settings.solver);
    let outputs = Outputs::new(&scheme, &settings.geometry, &settings.outputs)?;
    scheme.check_slip_is_flat(project)?;
    let (loads, remark) = Loads::of_problem(&scheme)?;
    notes.extend(remark.map(Note::from));
    Ok((scheme, outputs, loads))
}

/// Finds the faults that a solve would, and gives the domain.
pub fn check<'a>(
    settings: &'a Settings,
    mesh: &'a StepMesh,
    project: Project,
) -> Result<Arc<Domain<'a>>> {
    let (scheme, ..) = set_up(settings, mesh.open(), project, &mut Vec::new())?;
    mesh.curved.as_ref().map(|curved| by_elements::check(settings, curved)).transpose()?;
    Ok(scheme.domain)
}

pub fn solve<'a>(
    settings: &'a Settings,
    mesh: &'a StepMesh,
    project: Project,
    request: Request,
) -> Result<FcfvSolution<'a>> {
    let mut notes = Vec::new();
    let (scheme, outputs, mut loads) = set_up(settings, mesh.open(), project, &mut notes)?;
    let system = scheme.assemble();
    interrupt::check()?;
    request.report(0, 1.0);
    let tolerance = request.rough.unwrap_or(settings.solver.full_tolerance());
    let of_modes =
        outputs.freedoms.iter().map(|freedom| scheme.right_hand_side(&of_mode(&scheme, freedom)));
    let rights = [scheme.right_hand_side(&loads)].into_iter().chain(of_modes);
    let mut modes = scheme.solver(&system)?.solve_all(
        rights.map(|right| (right, tolerance).into()).collect(),
        &|iteration, residual| request.report(iteration, residual),
    )?;
    drop(system);
    let (mut solved, mut speeds) = (modes.remove(0), Vec::new());
    if !modes.is_empty() {
        speeds = free_speeds(&scheme, &outputs.freedoms, (&loads, &solved), &modes)?;
    }
    for ((freedom, mode), &speed) in outputs.freedoms.iter().zip(modes).zip(&speeds) {
        loads = loads.moved(&scheme, freedom.entry, freedom.motion.times(speed));
        solved.x.iter_mut().zip(mode.x).for_each(|(sum, term)| *sum += speed * term);
        solved.iterations = solved.iterations.max(mode.iterations);
        solved.residual = solved.residual.max(mode.residual);
    }
    let resistance = mesh.curved.as_ref().map(|curved| {
        (request.progress)(Stage::Assembling { cells: request.cells, degree: request.degree });
        by_elements::solve(settings, (mesh.open(), curved), request, History::NONE)?
            .map_err(|stall| stall.error)
    });
    let resistance = resistance.transpose()?;
    Ok(FcfvSolution { settings, scheme, outputs, loads, solved, speeds, resistance, notes })
}

/// The loads of a unit motion in a freedom.
fn of_mode(scheme: &Discretisation, freedom: &Freedom) -> Loads {
    Loads::none(scheme).moved(scheme, freedom.entry, freedom.motion)
}

/// The speeds at which the forces on the free bodies balance. `held` is the solution with those at rest.
fn free_speeds(
    scheme: &Discretisation,
    freedoms: &[Freedom],
    held: (&Loads, &linalg::Solution),
    modes: &[linalg::Solution],
) -> Result<Vec<f64>> {
    let on_bodies = |loads: Loads, solved: &linalg::Solution| -> Vec<f64> {
        let solution = fcfv::Solution::new(scheme, loads, &solved.x);
        let readout = FcfvReadout::new(scheme, &solution);
        freedoms.iter().map(|freedom| freedom.force.of_fcfv(&readout)).collect()
    };
    let in_modes =
        freedoms.iter().zip(modes).map(|(freedom, mode)| on_bodies(of_mode(scheme, freedom), mode));
    let forces = on_bodies(held.0.clone(), held.1).into_iter().zip(freedoms);
    Ok(Mobility::new(&in_modes.collect::<Vec<_>>())?
        .speeds(forces.map(|(force, freedom)| force + freedom.load)))
}

impl Solution for FcfvSolution<'_> {
    fn estimate(self: Box<Self>) -> Result<Outcome> {
        let Self { settings, scheme, outputs, loads, solved, speeds, resistance, mut notes } =
            *self;
        let (solution, adapt) =
            (fcfv::Solution::new(&scheme, loads, &solved.x), settings.adapt.as_ref());
        let readout = FcfvReadout::new(&scheme, &solution);
        let mut of_resistance =
            resistance.map_or(Ok(Vec::new()), |own| own.resistance())?.into_iter();
        let mut readings: Vec<Reading> = Vec::new();
        for (quantity, output) in settings.outputs.iter().zip(&outputs.placed) {
            let plain = |value: f64| Reading {
                quantity: quantity.clone(),
                value,
                bar: None,
                solvers_share: 0.0,
            };
            let reading = match output {
                Output::Functional(functional) => Some(plain(functional.of_fcfv(&readout))),
                Output::Speed(freedom) => speeds.get(*freedom).copied().map(plain),
                Output::Resistance(_) | Output::Swimming(_) => of_resistance.next(),
                Output::Derived(formula, inputs) => {
                    Some(plain(formula.at(|input| readings[inputs[input]].value)))
                }
            };
            readings.push(reading.unwrap_or_else(|| plain(f64::NAN)));
        }
        let tractions = readout.tractions;
        let (errors, in_cells) =
            (exact::errors(&scheme, &solution)?, paper::in_cells(&scheme, &solution));
        let efficiency = errors.as_ref().map(|errors| {
            errors.worst_cell_first_order / in_cells.iter().copied().fold(0.0, f64::max)
        });
        let (of_energy, gradient_estimate) = adapt
            .filter(|adapt| adapt.indicator == Indicator::Energy)
            .map(|adapt| recovery::estimate(&scheme, &solution, adapt.tolerance))
            .unzip();
        // A tolerance, or the true errors, say more.
        if adapt.is_none() && errors.is_none() {
            notes.extend(remarks::too_coarse(recovery::relative_error(&scheme, &solution)));
        }
        let fields = Fields::new(&scheme, solution, &tractions);
        let scale = paper::scale(&fields, scheme.mesh, scheme.problem, settings.is_relative());
        let carrying = super::carrying::of_a_flow(&scheme, || {
            fields.largest(scheme.mesh, Matrix::ZERO, Point::ZERO)
        });
        let number = carrying.as_ref().map(|own| own.number);
        notes.extend(carrying.into_iter().flat_map(|own| own.notes));
        let findings = Findings {
            number,
            parts: Vec::new(),
            degree: None,
            faces: scheme.faces.count(),
            unknowns: scheme.unknowns(),
            volume: scheme.cells.iter().map(|cell| cell.volume).sum(),
            iterations: solved.iterations,
            newton_steps: None,
            residual: solved.residual,
            errors: errors.map(|errors| errors.with_cells_over(scale)),
            notes,
            gradient_estimate,
            efficiency,
            readings,
        };
        let estimate = of_energy.unwrap_or_else(|| paper::estimate(in_cells, scale));
        Ok(Outcome { fields, estimate, findings, parts: Vec::new() })
    }
}
