//! The names of the columns, and a step's row.

use rayon::prelude::*;

use super::record::{Columns, Record};
use super::stopwatch::STAGES;
use crate::adapt::{Findings, Step};
use crate::mesh::measure::diameter;
use crate::outputs::Quantity;

/// The columns that do not depend on the pipeline.
#[rustfmt::skip]
pub const FIXED_COLUMNS: [&str; 31] = [
    "case", "variant", "step", "degree", "cells", "faces", "unknowns", "h", "volume", "max_indicator", "estimate_grad",
    "error_u", "error_grad", "error_p", "efficiency", "max_error_u", "max_error_u_star", "iterations", "newton_steps", "residual", "time_mesh", "time_assemble", "time_solve", "time_estimate", "steps", "status", "rate_u",
    "rate_grad", "rate_p", "reynolds_number", "peclet_number",
];

/// A swept parameter with one of the first names had its column before the results had theirs, so it keeps that,
/// and the results' goes under the second.
const ASIDE: [[&str; 2]; 4] = [
    ["degree", "element_degree"],
    ["newton_steps", "solver_newton_steps"],
    ["reynolds_number", "solver_reynolds_number"],
    ["peclet_number", "solver_peclet_number"],
];

/// Whether a swept parameter of this name must leave the column to the results.
pub fn is_reserved(name: &str) -> bool {
    let is_fixed = FIXED_COLUMNS.contains(&name) && ASIDE.iter().all(|own| own[0] != name);
    is_fixed || Quantity::PREFIXES.iter().any(|start| name.starts_with(start))
}

/// A step's row after the columns of its case.
pub fn with_case(case: &Record, step: &Record) -> Record {
    let mut row = case.clone();
    for (column, value) in step {
        let column = ASIDE
            .iter()
            .find(|own| own[0] == column && case.contains_key(column))
            .map_or(column.as_str(), |own| own[1]);
        row.insert(column.to_owned(), value.clone());
    }
    row
}

/// The columns of its value, its corrected value and its bar.
pub fn columns_of(quantity: &Quantity) -> [String; 3] {
    ["", "_corrected", "_error"].map(|ending| quantity.name() + ending)
}

/// From `step` on; the case's own columns are not in it.
pub fn row(step: &Step, findings: &Findings, seconds: [f64; 4]) -> Record {
    let (mesh, mut row) = (&step.mesh, Record::new());
    let cells = (0..mesh.cell_count()).into_par_iter();
    row.put_count("step", step.number);
    findings.degree.into_iter().for_each(|degree| row.put_count("degree", degree));
    row.put_count("cells", mesh.cell_count());
    row.put_count("faces", findings.faces);
    row.put_count("unknowns", findings.unknowns);
    row.put("h", cells.map(|cell| diameter(&mesh.cell_points(cell))).reduce(|| 0.0, f64::max));
    row.put("volume", findings.volume);
    row.put("max_indicator", step.estimate.total);
    row.put("estimate_grad", findings.gradient_estimate.unwrap_or(f64::NAN));
    if let Some(errors) = &findings.errors {
        row.put("error_u", errors.value);
        row.put("error_grad", errors.gradient);
        row.put("error_p", errors.pressure.unwrap_or(f64::NAN));
        row.put("efficiency", findings.efficiency.unwrap_or(f64::NAN));
        row.put("max_error_u", errors.worst_cell);
        row.put("max_error_u_star", errors.worst_cell_first_order);
    }
    row.put_count("iterations", findings.iterations);
    findings.newton_steps.into_iter().for_each(|steps| row.put_count("newton_steps", steps));
    row.put("residual", findings.residual);
    for (stage, seconds) in STAGES.into_iter().zip(seconds) {
        row.put(format!("time_{stage}"), seconds);
    }
    findings.number.into_iter().for_each(|(column, number)| row.put(column, number));
    for (name, part) in &findings.parts {
        let errors = part.errors.iter().flat_map(|own| {
            [
                ("error_u", Some(own.value)),
                ("error_grad", Some(own.gradient)),
                ("error_p", own.pressure),
            ]
        });
        let all = errors
            .filter_map(|(column, own)| Some((column, own?)))
            .chain(part.gradient_estimate.map(|own| ("estimate_grad", own)))
            .chain(part.number);
        all.for_each(|(column, number)| row.put(format!("{name}_{column}"), number));
    }
    for reading in &findings.readings {
        let [value, corrected, error] = columns_of(&reading.quantity);
        row.put(value, reading.value);
        if let Some(bar) = reading.bar {
            row.put(corrected, reading.value);
            row.put(error, bar);
        }
    }
    row
}

/// The total of a stored step's estimate, which its checkpoint does not hold.
pub fn recorded_estimate(row: &Record) -> f64 {
    row.number("max_indicator").unwrap_or(f64::INFINITY)
}
