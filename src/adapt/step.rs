//! One step on a given mesh: assemble, solve, estimate, and fill in the record.

use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::outputs::{Measured, Shares, divide};
use super::{AdaptSettings, Columns, Indicator, Record, Settings, Stage, Step};
use crate::error::Result;
use crate::fcfv::recovery::{self, Recovery};
use crate::fcfv::{Discretisation, Fields, Loads, Solution, exact, forces, indicator};
use crate::interrupt;
use crate::mesh::Mesh;
use crate::mesh::measure::diameter;
use crate::mesher::Mesher;

/// A dual that only weights an estimate needs few digits.
const DUAL_TOLERANCE: f64 = 1e-5;

pub fn solve(
    settings: &Settings,
    mesher: &Mesher,
    mesh: Mesh,
    number: usize,
    time_mesh: Duration,
    progress: &dyn Fn(Stage),
) -> Result<Step> {
    let cells = mesh.cell_count();
    progress(Stage::Assembling { cells });
    let mut clock = Instant::now();
    let mut lap =
        || interrupt::check().map(|()| std::mem::replace(&mut clock, Instant::now()).elapsed());
    let on = Discretisation::new(&mesh, &settings.problem, settings.solver)?;
    let measured = Measured::new(settings, &on)?;
    let (loads, remark) = Loads::of_problem(&on)?;
    let (system, right) = (on.assemble(), on.right_hand_side(&loads));
    let time_assemble = lap()?;

    let report = |iteration, residual| progress(Stage::Solving { cells, iteration, residual });
    report(0, 1.0);
    let mut solver = on.solver(&system)?;
    let primal = solver.solve(&right, settings.solver.tolerance, &report)?;
    drop(right);
    let mut duals = Vec::new();
    for dual in &measured.duals {
        let tolerance = if dual.is_output {
            settings.solver.tolerance
        } else {
            settings.solver.tolerance.max(DUAL_TOLERANCE)
        };
        let loads = dual.functional.dual_loads(&on);
        duals.push((solver.solve(&on.right_hand_side(&loads), tolerance, &report)?.x, loads));
    }
    drop(solver);
    drop(system);
    let time_solve = lap()?;

    progress(Stage::Estimating { cells });
    let solution = Solution::new(&on, loads, &primal.x);
    let duals: Vec<Solution> =
        duals.into_iter().map(|(x, loads)| Solution::new(&on, loads, &x)).collect();
    let bodies = forces::on_bodies(&on);
    let leaving = forces::of_problem(&on, &solution, &bodies);
    let mut notes: Vec<String> = mesher.warnings().iter().cloned().chain(remark).collect();
    let (outputs, goal_shares) =
        measured.evaluate(mesher, (&solution, &leaving), &duals, &bodies, &mut notes)?;
    let errors = exact::errors(&on, &solution)?;
    let paper = indicator::paper(&on, &solution);
    let worst = paper.iter().copied().fold(0.0, f64::max);
    let adapt = settings.adapt.as_ref();
    let relative = adapt.is_some_and(|adapt| adapt.relative);
    let energy = adapt
        .filter(|adapt| adapt.indicator == Indicator::Energy)
        .map(|adapt| energy_shares(&on, &solution, adapt));

    let mut record = Record::new();
    record.put_count("step", number);
    record.put_count("cells", cells);
    record.put_count("faces", on.faces.count());
    record.put_count("unknowns", on.unknowns());
    record.put(
        "h",
        (0..cells)
            .into_par_iter()
            .map(|cell| diameter(&mesh.cell_points(cell)))
            .reduce(|| 0.0, f64::max),
    );
    record.put("volume", on.cells.iter().map(|cell| cell.volume).sum());
    let mut fields = Fields::new(&on, solution, &leaving);
    let (shares, relative_estimate) = energy.unzip();
    let Shares { total, cells: indicator } = shares.or(goal_shares).unwrap_or_else(|| {
        let scale = paper_scale(&fields, relative);
        Shares { total: worst / scale, cells: paper.iter().map(|value| value / scale).collect() }
    });
    fields.indicator = indicator;
    record.put("max_indicator", total);
    record.put("estimate_grad", relative_estimate.unwrap_or(f64::NAN));
    if let Some(errors) = errors {
        record.put("error_u", errors.value);
        record.put("error_grad", errors.gradient);
        record.put("error_p", errors.pressure.unwrap_or(f64::NAN));
        record.put("efficiency", errors.worst_cell_first_order / worst);
        record.put("max_error_u", errors.worst_cell / paper_scale(&fields, relative));
        record.put(
            "max_error_u_star",
            errors.worst_cell_first_order / paper_scale(&fields, relative),
        );
    }
    record.put_count("iterations", primal.iterations);
    record.put("residual", primal.residual);
    for (stage, time) in [
        ("mesh", time_mesh),
        ("assemble", time_assemble),
        ("solve", time_solve),
        ("estimate", lap()?),
    ] {
        record.put(format!("time_{stage}"), time.as_secs_f64());
    }
    record.extend(outputs);
    Ok(Step { number, record, notes, stop: None, mesh, fields })
}

/// What the paper's indicator is divided by.
pub fn paper_scale(fields: &Fields, relative: bool) -> f64 {
    relative.then(|| fields.largest()).filter(|&largest| largest > 0.0).unwrap_or(1.0)
}

/// The estimated error of the gradient, and that error relative to the gradient.
fn energy_shares(on: &Discretisation, solution: &Solution, adapt: &AdaptSettings) -> (Shares, f64) {
    let squares = Recovery::new(on).squared_errors(on, solution);
    let (error, norm) =
        (squares.iter().sum::<f64>().sqrt(), recovery::squared_norm(on, solution).sqrt());
    // The gradient of a constant solution is all rounding error, and so is its estimate.
    let noise = on.settings.tolerance * solution.largest_value() * on.mesh.volume().sqrt()
        / on.mesh.bounds().longest_side();
    let share = if norm > 100.0 * noise { error / norm } else { 0.0 };
    let total = if adapt.relative { share } else { error };
    (Shares { total, cells: divide((total / adapt.tolerance).powi(2), squares) }, share)
}
