//! Which charts a run gets, and their curves from its tables.

use indexmap::{IndexMap, IndexSet};

use super::chart::{Chart, Curve, Sample};
use super::{CaseResults, RunResults, overview};
use crate::pipeline::{Plot, Units};
use crate::table::{Columns, Record};

/// Of the outputs, so many get a chart of their own; and a plot has at most so many panels.
const MAX_CHARTS: usize = 12;
const MAX_TICKS: usize = 7;

pub struct Sections {
    /// Those that the pipeline asks for.
    pub own: Vec<Chart>,
    pub convergence: Vec<Chart>,
    /// The goals against the sweep, or without goals all that is not noise; and then the other outputs.
    pub sweep: Vec<Chart>,
    pub rest_of_sweep: Vec<Chart>,
    pub history: Vec<Chart>,
}

pub fn all(run: &RunResults) -> Sections {
    let draw = |plots: Vec<Plot>| plots.iter().flat_map(|plot| charts(run, plot)).collect();
    let goals = overview::goals(run);
    let matters = |own: &Plot| match goals.is_empty() {
        true => !overview::is_noise(run, &own.y[0]),
        false => goals.contains(&own.y[0].as_str()),
    };
    let (sweep, rest) = against_sweep(run).into_iter().partition(matters);
    Sections {
        own: draw(run.plots.clone()),
        convergence: draw(convergence(run)),
        sweep: draw(sweep),
        rest_of_sweep: draw(rest),
        history: draw(history(run)),
    }
}

fn plot(title: &str, x: &str, y: &[&str]) -> Plot {
    Plot {
        title: Some(title.to_owned()),
        x: x.to_owned(),
        y: y.iter().map(|&y| y.to_owned()).collect(),
        ..Plot::default()
    }
}

/// The swept columns that take more than one value.
fn varied(run: &RunResults) -> Vec<&str> {
    let keys: IndexSet<&str> =
        run.cases.iter().flat_map(|case| case.swept.keys()).map(String::as_str).collect();
    let varies = |key: &&str| {
        run.cases.iter().any(|case| case.swept.get(*key) != run.cases[0].swept.get(*key))
    };
    // The name of an explicit case stands for all that it sets.
    let follows_variant = |key: &&str| {
        let mut values = IndexMap::new();
        *key != "variant"
            && keys.contains("variant")
            && run.cases.iter().all(|case| {
                *values
                    .entry(case.swept.get("variant").map(ToString::to_string))
                    .or_insert(case.swept.get(*key))
                    == case.swept.get(*key)
            })
    };
    keys.iter().copied().filter(varies).filter(|key| !follows_variant(key)).collect()
}

const ERRORS: [(&str, &str, f64); 3] =
    [("error_u", "solution", 2.0), ("error_grad", "gradient", 1.0), ("error_p", "pressure", 1.0)];

fn convergence(run: &RunResults) -> Vec<Plot> {
    let is_asked_for = |column: &str| {
        run.plots.iter().any(|plot| plot.x == "h" && plot.y.iter().any(|y| y == column))
    };
    let wanted = ERRORS.into_iter().filter(|(column, ..)| {
        run.refinement.as_deref().is_some_and(|key| varied(run).contains(&key))
            && !is_asked_for(column)
    });
    wanted
        .map(|(column, name, slope)| Plot {
            slopes: vec![slope],
            ..plot(&format!("Relative error of the {name}"), "h", &[column])
        })
        .collect()
}

fn against_sweep(run: &RunResults) -> Vec<Plot> {
    let mut numeric: Vec<&str> = varied(run)
        .into_iter()
        .filter(|key| run.cases.iter().all(|case| case.swept.number(key).is_some()))
        .collect();
    numeric.sort_by_key(|key| run.refinement.as_deref() == Some(key));
    let Some(&x) = numeric.first() else { return Vec::new() };
    let errors = ERRORS.iter().map(|error| error.0).filter(|_| run.refinement.is_none());
    let is_new =
        |y: &&str| !run.plots.iter().any(|plot| plot.x == x && plot.y.iter().any(|own| own == y));
    overview::outputs(run)
        .into_iter()
        .chain(errors)
        .filter(is_new)
        .take(MAX_CHARTS)
        .map(|y| plot(&format!("{y} against {x}"), x, &[y]))
        .collect()
}

fn history(run: &RunResults) -> Vec<Plot> {
    if run.cases.iter().all(|case| case.steps.len() < 2) {
        return Vec::new();
    }
    let has = |column: &str| run.cases.iter().any(|case| case.summary.contains_key(column));
    let (goals, by_step) = (overview::goals(run), |plot: Plot| Plot {
        steps: true,
        series: Some(vec!["case".to_owned()]),
        ..plot
    });
    let logarithmic = |plot: Plot| Plot { log_y: Some(true), ..plot };
    let mut plots = Vec::new();
    if has("max_error_u") && !has("estimate_grad") && goals.is_empty() {
        let panels = if run.cases.len() <= 4 { vec!["case".to_owned()] } else { Vec::new() };
        plots.push(Plot {
            panels,
            ..logarithmic(plot(
                "Indicator and true errors",
                "step",
                &["max_indicator", "max_error_u_star", "max_error_u"],
            ))
        });
        plots.push(plot("True error of u* over the indicator", "step", &["efficiency"]));
    } else {
        plots.push(logarithmic(plot("The indicator by step", "step", &["max_indicator"])));
    }
    if has("estimate_grad") {
        plots.push(Plot {
            log_x: Some(true),
            ..logarithmic(plot(
                "Estimated and true error of the gradient",
                "cells",
                &["estimate_grad", "error_grad"],
            ))
        });
    }
    plots.push(logarithmic(plot("Cells by step", "step", &["cells"])));
    let largest = overview::outputs(run)
        .into_iter()
        .filter(|column| goals.is_empty() && column.starts_with("force_"))
        .max_by(|a, b| overview::magnitude(run, a).total_cmp(&overview::magnitude(run, b)));
    // A higher degree has more unknowns on the same cells.
    let answers = goals.into_iter().take(4).chain(largest).map(|column| Plot {
        log_x: Some(true),
        ..plot(&format!("{column} as the mesh is refined"), "unknowns", &[column])
    });
    answers.chain(plots).map(by_step).collect()
}

/// A column, or a sum of columns.
fn number(row: &Record, columns: &str) -> Option<f64> {
    row.number(columns)
        .or_else(|| columns.split(" + ").map(|column| row.number(column.trim())).sum())
}

/// The values of some columns in a row, as a curve's or a panel's name.
fn name((case, row): (&CaseResults, &Record), columns: &[&str]) -> String {
    let part = |&column: &&str| {
        let value = row.get(column)?;
        let shown = case.typed.get(column).cloned().unwrap_or_else(|| value.to_string());
        Some(match value.number() {
            _ if column == "case" => case.label.clone(),
            Some(_) => format!("{} {shown}", column.rsplit('.').next().unwrap_or(column)),
            None => shown,
        })
    };
    columns.iter().filter_map(part).collect::<Vec<_>>().join(", ")
}

/// Each value of a swept column as it was typed, if there are few and some are formulas.
fn typed_ticks(run: &RunResults, column: &str) -> Vec<(f64, String)> {
    let tick = |case: &CaseResults| {
        let value = case.swept.get(column)?;
        Some((
            value.number()?,
            case.typed.get(column).cloned().unwrap_or_else(|| value.to_string()),
        ))
    };
    let mut ticks: Vec<_> = run.cases.iter().filter_map(tick).collect();
    ticks.sort_by(|a, b| a.0.total_cmp(&b.0));
    ticks.dedup_by_key(|own| own.0);
    let has_formulas = run.cases.iter().any(|case| case.typed.contains_key(column));
    if has_formulas && ticks.len() <= MAX_TICKS { ticks } else { Vec::new() }
}

fn charts(run: &RunResults, plot: &Plot) -> Vec<Chart> {
    let panel_columns: Vec<&str> =
        plot.panels.iter().map(String::as_str).filter(|_| run.cases.len() > 1).collect();
    let is_along = |key: &&str| {
        *key == plot.x
            || !varied(run).contains(&plot.x.as_str())
                && !plot.steps
                && run.refinement.as_deref() == Some(*key)
    };
    let mut series: Vec<&str> = plot.series.as_ref().map_or_else(
        || varied(run).into_iter().filter(|key| !is_along(key)).collect(),
        |series| series.iter().map(String::as_str).collect(),
    );
    series.retain(|column| run.cases.len() > 1 && !panel_columns.contains(column));
    let mut panels: IndexMap<String, Vec<(&CaseResults, &Record)>> = IndexMap::new();
    for case in &run.cases {
        let rows = if plot.steps { &case.steps[..] } else { std::slice::from_ref(&case.summary) };
        rows.iter().for_each(|row| {
            panels.entry(name((case, row), &panel_columns)).or_default().push((case, row))
        });
    }
    let chart = |(panel, rows): (String, Vec<(&CaseResults, &Record)>)| {
        let title = plot
            .title
            .clone()
            .unwrap_or_else(|| format!("{} against {}", plot.y.join(", "), plot.x));
        let tolerance = rows[0].0.tolerance.filter(|&first| {
            plot.y.iter().any(|y| y == "max_indicator")
                && rows.iter().all(|row| row.0.tolerance == Some(first))
        });
        Chart {
            title: if panel.is_empty() { title } else { format!("{title}: {panel}") },
            labels: [std::slice::from_ref(&plot.x), &plot.y].map(|own| axis_label(own, &run.units)),
            x_ticks: typed_ticks(run, &plot.x),
            is_log: [plot.log_x.or((plot.x == "step").then_some(false)), plot.log_y],
            curves: curves(plot, &series, &rows),
            slopes: plot.slopes.clone(),
            tolerance,
            is_dense: false,
        }
    };
    panels
        .into_iter()
        .take(MAX_CHARTS)
        .map(chart)
        .filter(|chart| !chart.curves.is_empty())
        .collect()
}

fn axis_label(columns: &[String], units: &Units) -> String {
    match columns {
        [h] if h == "h" => format!("{}, the largest cell diameter", units.heading(h)),
        [time] if time.starts_with("time_") => format!("{time} (s)"),
        [one] => units.heading(one),
        _ if columns
            .iter()
            .all(|column| column.starts_with("error_") || column.starts_with("estimate_")) =>
        {
            "relative L2 error".to_owned()
        }
        _ if columns.iter().all(|column| column.starts_with("max_")) => {
            "largest in any cell".to_owned()
        }
        _ => columns.iter().map(|own| units.heading(own)).collect::<Vec<_>>().join(", "),
    }
}

/// A column with a bar is drawn corrected.
fn curves(plot: &Plot, series: &[&str], rows: &[(&CaseResults, &Record)]) -> Vec<Curve> {
    let mut curves: IndexMap<(String, String), Curve> = IndexMap::new();
    // The first column of a series picks the colour, and all else the dashes.
    let (mut colours, mut dashes) = (IndexSet::new(), IndexSet::new());
    for (y, &(case, row)) in plot.y.iter().flat_map(|y| rows.iter().map(move |row| (y, row))) {
        let (Some(x), Some(value)) = (number(row, &plot.x), number(row, y)) else { continue };
        let corrected =
            row.number(&format!("{y}_corrected")).zip(row.number(&format!("{y}_error")));
        let (column, y, bar) =
            (y, corrected.map_or(value, |own| own.0), corrected.map(|own| own.1));
        let curve =
            curves.entry((column.clone(), name((case, row), series))).or_insert_with(|| {
                let (first, rest) = series.split_at(series.len().min(1));
                let (colour, dash) = if series.is_empty() {
                    (column.clone(), String::new())
                } else {
                    (name((case, row), first), format!("{column}{}", name((case, row), rest)))
                };
                let parts = [
                    name((case, row), series),
                    if plot.y.len() > 1 || series.is_empty() {
                        column.clone()
                    } else {
                        String::new()
                    },
                ];
                let name = parts
                    .into_iter()
                    .filter(|part| !part.is_empty())
                    .collect::<Vec<_>>()
                    .join(": ");
                Curve {
                    name,
                    style: (colours.insert_full(colour).0, dashes.insert_full(dash).0),
                    samples: Vec::new(),
                }
            });
        let is_doubtful = !plot.steps && !case.is_done();
        curve.samples.push(Sample { x, y, bar, is_doubtful });
    }
    let mut curves: Vec<Curve> = curves.into_values().collect();
    // Steps, and levels against their times, stay in the order that they were run in.
    if !plot.steps && !plot.x.starts_with("time_") {
        curves.iter_mut().for_each(|curve| curve.samples.sort_by(|a, b| a.x.total_cmp(&b.x)));
    }
    curves
}
