//! Spelling out, in the pipeline's keys, what the rest of the program has to say about a case.

use crate::adapt::{Limit, Shortfall};
use crate::error::{Advice, Note, Property, Subject};
use crate::mesh::point::{show, show_number};

/// Stored cases are known by these words to have stopped for lack of memory.
pub const FOR_MEMORY: &str = "all that this machine's memory holds";

/// Where a subject is written.
pub fn path(subject: &Subject) -> Vec<&str> {
    match subject {
        Subject::Mesh => vec!["mesh"],
        Subject::Mesher => vec!["mesh", "mesher"],
        Subject::Size => vec!["mesh", "size"],
        Subject::Axis => vec!["geometry", "axis"],
        Subject::Problem => vec!["problem"],
        Subject::Body(name) => vec!["geometry", "bodies", name],
        Subject::Within => vec!["problem", "in"],
        Subject::Boundaries => vec!["problem", "boundaries"],
        Subject::Boundary(name) => vec!["problem", "boundaries", name],
        Subject::Region(name) => vec!["problem", "regions", name],
        Subject::Property(region, Property(key)) => region
            .as_ref()
            .map_or(vec!["problem", key], |name| vec!["problem", "regions", name, key]),
        Subject::Forces(_) => vec!["outputs", "forces"],
        Subject::Outflows(_) => vec!["outputs", "outflows"],
        Subject::Means(_) => vec!["outputs", "means"],
        Subject::Bulks(_) => vec!["outputs", "bulks"],
        Subject::Resistance(_) => vec!["outputs", "resistance"],
        Subject::Probe(name) => vec!["outputs", "probes", name],
        Subject::Extremes(_) => vec!["outputs", "extremes"],
        Subject::Integral(name) => vec!["outputs", "integrals", name],
    }
}

pub fn advice(advice: Advice) -> &'static str {
    match advice {
        Advice::IterativeSolver => "try `solver.method: iterative`",
        Advice::LooserOrIterativeSolver => {
            "try a larger `solver.tolerance`, or `solver.method: iterative`"
        }
        Advice::LooserOrDirectSolver => {
            "try a larger `solver.tolerance`, or `solver.method: direct`"
        }
        Advice::Goal => "name an output under `adapt.goal`, which solves on curved cells",
        Advice::Refine => {
            "name the number that you need under `adapt.goal`, or make the mesh finer"
        }
        Advice::Initial => {
            "if the solution does not come near that state, give a field near the solution as `problem.initial`"
        }
        Advice::AbsoluteZero => {
            "look for a loss of heat that is too large, or for Celsius set `problem.absolute_zero: -273.15`"
        }
        Advice::LowerLoads => {
            "lower the loads, or if there is a state beyond, give a field near it as `problem.initial`"
        }
        Advice::SmallerSizes => "lower `mesh.min_size` or `mesh.size` there",
        Advice::AbsoluteTolerance => "if it is, take `adapt.relative` out, or raise the limit",
        Advice::ToleranceInUnits => {
            "take `adapt.relative` out and give the tolerance in the solution's own unit, or make the rise a goal under `outputs.derived`"
        }
        Advice::BuiltinMesher => "`mesh.size` refines it only with `mesher: builtin`",
    }
}

/// The goals of a pipeline as `run.json` has it.
pub fn goals_in(pipeline: &serde_json::Value) -> Vec<&str> {
    let goal = &pipeline["adapt"]["goal"];
    let all = goal.as_array().map_or(std::slice::from_ref(goal), Vec::as_slice);
    all.iter().filter_map(|goal| goal.as_str()).collect()
}

/// That no tolerance controls a column such as this one, and the setting that gives it a bar.
pub fn how_to_get_a_bar(column: &str, goals: &[&str], has_tolerance: bool) -> String {
    let setting = match (goals, has_tolerance) {
        ([], true) => format!("`adapt.goal: {column}`"),
        ([], false) => format!("`adapt: {{goal: {column}, tolerance: 0.01, relative: true}}`"),
        _ => format!("`adapt.goal: [{}, {column}]`", goals.join(", ")),
    };
    format!(
        "No tolerance controls a value without ±. To get its error bar, make it a goal, as in {setting}."
    )
}

/// A note with its advice.
pub fn word(note: &Note) -> String {
    note.advice
        .map_or_else(|| note.message.clone(), |mend| format!("{}; {}", note.message, advice(mend)))
}

/// Which limit ended a case, how far it is from the tolerance, and where its worst cell is.
pub fn limit(limit: Limit, shortfall: Option<&Shortfall>, dim: usize) -> String {
    let which = if shortfall.is_some() { "next" } else { "first" };
    let too_many = |cells: usize, why: &str| {
        format!("the {which} mesh would have more than {cells} cells ({why})")
    };
    let limit = match limit {
        Limit::Steps(steps) => format!("the limit of {steps} steps is reached (`adapt.max_steps`)"),
        Limit::Cells(cells) => too_many(cells, "`adapt.max_cells`"),
        Limit::Memory(cells) => too_many(cells, FOR_MEMORY),
        Limit::SmallestSize(size) => format!(
            "the cells that matter are at the smallest size, {} (`mesh.min_size`)",
            show_number(size)
        ),
    };
    let Some(&Shortfall { indicator, tolerance, place, size }) = shortfall else { return limit };
    if indicator.is_infinite() {
        return format!("{limit}; the last mesh is too coarse for any estimate of the error");
    }
    let [indicator, tolerance, size] = [indicator, tolerance, size].map(show_number);
    format!(
        "{limit}; the indicator is {indicator} against a tolerance of {tolerance}, and the worst cell is at {}, of size {size}",
        show(place, dim)
    )
}
