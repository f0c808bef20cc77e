//! The two stages of a step that work on one mesh: solving and estimating.

use super::settings::{Indicator, Settings};
use super::step::{Findings, Stage};
use crate::error::{Note, Result};
use crate::estimate::goals::Gauges;
use crate::estimate::{Estimate, exact, paper, recovery};
use crate::fcfv::{Discretisation, Loads, Solution};
use crate::mesh::Mesh;
use crate::mesher::Mesher;
use crate::outputs::{Fields, tractions};
use crate::{interrupt, linalg};

/// An adjoint that only weights an estimate needs few digits.
const ADJOINT_TOLERANCE: f64 = 1e-5;

pub struct Solved<'a> {
    scheme: Discretisation<'a>,
    gauges: Gauges<'a>,
    primal: (Loads, linalg::Solution),
    adjoints: Vec<(Loads, linalg::Solution)>,
    remark: Option<String>,
}

pub fn solve<'a>(
    settings: &'a Settings,
    mesh: &'a Mesh,
    progress: &dyn Fn(Stage),
) -> Result<Solved<'a>> {
    let cells = mesh.cell_count();
    progress(Stage::Assembling { cells });
    let scheme = Discretisation::new(mesh, &settings.problem, settings.solver)?;
    let gauges = Gauges::new(&scheme, &settings.geometry, &settings.outputs, settings.goals())?;
    let (loads, remark) = Loads::of_problem(&scheme)?;
    let (system, right) = (scheme.assemble(), scheme.right_hand_side(&loads));
    interrupt::check()?;

    let report = |iteration, residual| progress(Stage::Solving { cells, iteration, residual });
    report(0, 1.0);
    let (mut solver, tolerance) = (scheme.solver(&system)?, settings.solver.tolerance);
    let primal = (loads, solver.solve(&right, tolerance, &report)?);
    drop(right);
    let mut adjoints = Vec::new();
    for (index, functional) in gauges.adjoints.iter().enumerate() {
        let tolerance =
            if index < gauges.motions { tolerance } else { tolerance.max(ADJOINT_TOLERANCE) };
        let loads = functional.adjoint_loads(&scheme);
        let solved = solver.solve(&scheme.right_hand_side(&loads), tolerance, &report)?;
        adjoints.push((loads, solved));
    }
    interrupt::check()?;
    Ok(Solved { scheme, gauges, primal, adjoints, remark })
}

pub fn estimate(
    settings: &Settings,
    mesher: &Mesher,
    solved: Solved,
) -> Result<(Fields, Estimate, Findings)> {
    let Solved { scheme, gauges, primal, adjoints, remark } = solved;
    let (iterations, residual) = (primal.1.iterations, primal.1.residual);
    let solution_of =
        |(loads, solved): (Loads, linalg::Solution)| Solution::new(&scheme, loads, &solved.x);
    let solution = solution_of(primal);
    let adjoints: Vec<Solution> = adjoints.into_iter().map(solution_of).collect();
    let tractions = tractions::of_problem(&scheme, &solution, &tractions::on_bodies(&scheme));
    let adapt = settings.adapt.as_ref();
    let tolerance = adapt.map(|adapt| adapt.tolerance);
    let mut notes: Vec<Note> =
        mesher.warnings().iter().cloned().chain(remark.map(Note::from)).collect();
    let (readings, of_goals) = gauges.read(
        &scheme,
        (&solution, &tractions),
        &adjoints,
        (&|points| mesher.project(points), tolerance),
        &mut notes,
    )?;
    let mut errors = exact::errors(&scheme, &solution)?;
    let in_cells = paper::in_cells(&scheme, &solution);
    let efficiency = errors
        .as_ref()
        .map(|errors| errors.worst_cell_first_order / in_cells.iter().copied().fold(0.0, f64::max));
    let (of_energy, gradient_estimate) = adapt
        .filter(|adapt| adapt.indicator == Indicator::Energy)
        .map(|adapt| recovery::estimate(&scheme, &solution, adapt.tolerance))
        .unzip();
    let fields = Fields::new(&scheme, solution, &tractions);
    let scale = paper::scale(&fields, tolerance.is_some_and(|tolerance| tolerance.relative));
    if let Some(errors) = &mut errors {
        errors.worst_cell /= scale;
        errors.worst_cell_first_order /= scale;
    }
    let estimate = of_energy.or(of_goals).unwrap_or_else(|| paper::estimate(in_cells, scale));
    let findings = Findings {
        faces: scheme.faces.count(),
        unknowns: scheme.unknowns(),
        volume: scheme.cells.iter().map(|cell| cell.volume).sum(),
        iterations,
        residual,
        gradient_estimate,
        errors,
        efficiency,
        readings,
        notes,
    };
    interrupt::check()?;
    Ok((fields, estimate, findings))
}
