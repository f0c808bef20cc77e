//! The few columns and words that sum a run up, for the terminal and for the page.

use indexmap::IndexSet;

use super::{CaseResults, RunResults};
use crate::pipeline::{self, Units};
use crate::table::{Columns, FIXED_COLUMNS, Record, Status, Value};

/// A component of a vector is noise if in every case it stays below this share of the largest.
const NOISE: f64 = 0.05;

pub struct Overview {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Overview {
    /// The same columns as tables of about so many characters across, which each start with the first `keys`.
    pub fn wrapped(&self, keys: usize, room: usize) -> Vec<Self> {
        let lines = || [&self.header].into_iter().chain(&self.rows);
        let width =
            |column: usize| lines().map(|row| row[column].chars().count() + 2).max().unwrap_or(0);
        let mut blocks: Vec<Vec<usize>> = vec![(0..keys).collect()];
        for column in keys..self.header.len() {
            match blocks.last_mut() {
                Some(last)
                    if last.len() == keys
                        || last.iter().chain([&column]).map(|&own| width(own)).sum::<usize>()
                            <= room =>
                {
                    last.push(column)
                }
                _ => blocks.push((0..keys).chain([column]).collect()),
            }
        }
        let block = |columns: &Vec<usize>| {
            let pick = |row: &Vec<String>| columns.iter().map(|&own| row[own].clone()).collect();
            Self { header: pick(&self.header), rows: self.rows.iter().map(pick).collect() }
        };
        blocks.iter().map(block).collect()
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Verdict {
    Met,
    /// Solved, with no tolerance to meet.
    Unchecked,
    Missed,
}

pub fn verdict(run: &RunResults) -> (Verdict, String) {
    let count = |statuses: &[Option<Status>]| {
        run.cases.iter().filter(|case| statuses.contains(&case.status)).count()
    };
    let total = run.cases.len();
    let amiss = [
        (count(&[Some(Status::Failed)]), "failed"),
        (count(&[Some(Status::MaxSteps), Some(Status::MaxCells)]), "did not meet the tolerance"),
        (count(&[None]), "did not finish"),
    ];
    let subject = |count: usize| {
        if total == 1 { "the case".to_owned() } else { format!("{count} of {total} cases") }
    };
    let faults: Vec<String> = amiss
        .iter()
        .filter(|fault| fault.0 > 0)
        .map(|&(count, what)| format!("{} {what}", subject(count)))
        .collect();
    let tolerance = run.cases[0]
        .tolerance
        .filter(|&first| run.cases.iter().all(|case| case.tolerance == Some(first)));
    match count(&[Some(Status::Converged)]) {
        _ if !faults.is_empty() => (Verdict::Missed, format!("Not done: {}.", faults.join("; "))),
        0 => (
            Verdict::Unchecked,
            format!(
                "Solved {}, with no tolerance asked for.",
                if total == 1 { "once".to_owned() } else { format!("{total} cases") }
            ),
        ),
        met => {
            let which = tolerance
                .map(|tolerance| format!(" of {}", Value::Real(tolerance)))
                .unwrap_or_default();
            let cases = if total == 1 {
                String::new()
            } else if met == total {
                format!(" in all {total} cases")
            } else {
                format!(" in all {met} cases that have one")
            };
            (Verdict::Met, format!("The tolerance{which} was met{cases}."))
        }
    }
}

/// The cases' first warnings, each once.
pub fn notes(run: &RunResults) -> impl Iterator<Item = &str> {
    let all = run.cases.iter().flat_map(|case| &case.notes).map(String::as_str);
    all.collect::<IndexSet<_>>().into_iter().take(20)
}

/// A column's value as it is shown: a goal as its corrected value ± its bar.
pub fn shown(row: &Record, column: &str) -> String {
    match (
        row.number(&format!("{column}_corrected")),
        row.number(&format!("{column}_error")),
        row.get(column),
    ) {
        (Some(value), Some(bar), _) => with_bar(value, bar),
        (.., Some(Value::Real(value)))
            if column.starts_with("rate_") || column.starts_with("time_") =>
        {
            format!("{value:.2}")
        }
        (.., Some(value)) => value.to_string(),
        (.., None) if column == "status" => "unfinished".to_owned(),
        _ => String::new(),
    }
}

/// The bar to two digits, rounded up, and the value to the same place.
fn with_bar(value: f64, bar: f64) -> String {
    if bar <= 0.0 {
        return format!("{} ± 0", Value::Real(value));
    }
    let place = bar.log10().floor() as i32 - 1;
    let bar = (bar / 10f64.powi(place) - 1e-9).ceil() * 10f64.powi(place);
    let magnitude = value.abs().max(bar).log10().floor() as i32;
    let exponent = if (-3..6).contains(&magnitude) { 0 } else { magnitude };
    let (decimals, unit) = ((exponent - place).clamp(0, 15) as usize, 10f64.powi(exponent));
    let text = format!("{:.decimals$} ± {:.decimals$}", value / unit, bar / unit);
    if exponent == 0 { text } else { format!("({text})e{exponent}") }
}

/// The same with its unit, if the row has it.
pub fn with_unit(row: &Record, column: &str, units: &Units) -> String {
    match (shown(row, column), units.of(column)) {
        (value, Some(unit)) if !value.is_empty() => format!("{value} {unit}"),
        (value, _) => value,
    }
}

fn columns(run: &RunResults) -> IndexSet<&str> {
    let all = run
        .cases
        .iter()
        .flat_map(|case| case.summary.keys().filter(|key| !case.swept.contains_key(*key)));
    all.map(String::as_str).collect()
}

/// Whether a column is one of those that every problem has, perhaps after the name of one.
fn is_fixed(run: &RunResults, column: &str) -> bool {
    let problems = run.pipeline["problems"].as_object().into_iter().flat_map(|all| all.keys());
    let mut rests = problems.filter_map(|name| column.strip_prefix(name)?.strip_prefix('_'));
    FIXED_COLUMNS.contains(&column) || rests.any(|rest| FIXED_COLUMNS.contains(&rest))
}

/// The columns that the pipeline's `outputs` gave: the goals, those with bars, the others, and at last the noise.
/// The entries of the resistance matrix are left to a table of their own.
pub fn outputs(run: &RunResults) -> Vec<&str> {
    let (columns, goals) = (columns(run), goals(run));
    let has_bar = |column: &str| columns.contains(format!("{column}_corrected").as_str());
    let is_part = |column: &str| {
        let mut wholes =
            ["_corrected", "_error"].iter().filter_map(|ending| column.strip_suffix(ending));
        wholes.any(|whole| has_bar(whole) && columns.contains(whole))
    };
    let is_shown = |column: &&str| {
        goals.contains(column)
            || !is_fixed(run, column) && !is_part(column) && !column.starts_with("resistance_")
    };
    let mut outputs: Vec<&str> = columns.iter().copied().filter(is_shown).collect();
    outputs.sort_by_cached_key(|column| {
        let place = goals.iter().position(|goal| goal == column).unwrap_or(goals.len());
        (place, is_noise(run, column), !has_bar(column))
    });
    outputs
}

/// The largest magnitude that a column has in any case.
pub fn magnitude(run: &RunResults, column: &str) -> f64 {
    run.cases
        .iter()
        .filter_map(|case| case.summary.number(column))
        .fold(0.0, |most, own| own.abs().max(most))
}

/// Whether a column that is no goal is all but zero: within its bar, or beside the other components of its vector.
pub fn is_noise(run: &RunResults, column: &str) -> bool {
    let is_within_its_bar = |case: &CaseResults| {
        let (value, bar) =
            (case.summary.number(column), case.summary.number(&format!("{column}_error")));
        value.zip(bar).is_some_and(|(value, bar)| value.abs() <= bar)
    };
    let axes = ["_x", "_y", "_z"];
    let vector =
        axes.iter().find_map(|axis| column.strip_suffix(axis)).filter(|own| !own.ends_with("_at"));
    let is_small = |vector: &str| {
        axes.iter()
            .any(|axis| magnitude(run, column) < NOISE * magnitude(run, &format!("{vector}{axis}")))
    };
    !goals(run).contains(&column)
        && (vector.is_some_and(is_small) || run.cases.iter().all(is_within_its_bar))
}

pub fn goals(run: &RunResults) -> Vec<&str> {
    pipeline::goals_in(&run.pipeline)
}

/// That nothing controls the outputs without a bar, and how to get one; if there are such.
pub fn caution(run: &RunResults) -> Option<String> {
    let (columns, goals) = (columns(run), goals(run));
    let has_bar = |column: &str| columns.contains(format!("{column}_corrected").as_str());
    let is_place =
        |column: &str| ["_at_x", "_at_y", "_at_z"].iter().any(|end| column.ends_with(end));
    let outputs = outputs(run);
    let example =
        outputs.iter().find(|own| !has_bar(own) && !goals.contains(own) && !is_place(own))?;
    let has_tolerance = run.cases.iter().any(|case| case.tolerance.is_some());
    Some(pipeline::how_to_get_a_bar(example, &goals, has_tolerance))
}

/// Those of the columns that some row has. The case is shown by its label.
pub fn table<'a>(
    run: &RunResults,
    rows: &[(&CaseResults, &Record)],
    columns: impl IntoIterator<Item = &'a str>,
) -> Overview {
    let is_there =
        |column: &&str| *column == "status" || rows.iter().any(|row| row.1.contains_key(*column));
    let columns: Vec<&str> = columns.into_iter().filter(is_there).collect();
    let cells = |(case, row): &(&CaseResults, &Record)| {
        columns
            .iter()
            .map(|&column| if column == "case" { case.label.clone() } else { shown(row, column) })
            .collect()
    };
    Overview {
        header: columns.iter().map(|column| run.units.heading(column)).collect(),
        rows: rows.iter().map(cells).collect(),
    }
}

/// The columns that follow the outputs: any true errors, and how the case ended.
fn about_the_solve(run: &RunResults) -> Vec<&str> {
    const TELLING: [&str; 8] = [
        "error_u",
        "rate_u",
        "error_grad",
        "rate_grad",
        "error_p",
        "rate_p",
        "reynolds_number",
        "peclet_number",
    ];
    let all = columns(run);
    let named = |end: &'static str| {
        let is_it = move |own: &&str| {
            *own == end
                || own
                    .strip_suffix(end)
                    .is_some_and(|start| start.ends_with('_') && start != "max_")
        };
        all.iter().copied().filter(is_it).filter(|own| is_fixed(run, own))
    };
    let adapts = run.cases.iter().any(|case| case.tolerance.is_some());
    let ending: &[&str] =
        if adapts { &["status", "steps", "cells", "max_indicator"] } else { &["status", "cells"] };
    TELLING.into_iter().flat_map(named).chain(ending.iter().copied()).collect()
}

/// A row for each case, as two tables: the goals with the status, and all else. Without goals there is only one.
pub fn cases(run: &RunResults) -> Vec<Overview> {
    let rows: Vec<_> = run.cases.iter().map(|case| (case, &case.summary)).collect();
    let (goals, rest): (Vec<&str>, Vec<&str>) = [outputs(run), about_the_solve(run)]
        .concat()
        .into_iter()
        .partition(|own| !goals(run).is_empty() && (goals(run).contains(own) || *own == "status"));
    let tables = [goals, rest].into_iter().filter(|own| !own.is_empty());
    tables.map(|own| table(run, &rows, ["case"].into_iter().chain(own))).collect()
}

/// The name and the value of each column of the only case: its goals, and all else.
pub fn of_one_case(run: &RunResults) -> [Vec<Vec<String>>; 2] {
    let (row, goals) = (&run.cases[0].summary, goals(run));
    let all = [outputs(run), about_the_solve(run)].concat().into_iter();
    let (first, rest): (Vec<&str>, Vec<&str>) = all
        .filter(|&own| own == "status" || row.contains_key(own))
        .partition(|own| goals.contains(own));
    [first, rest].map(|own| {
        own.into_iter()
            .map(|column| vec![column.to_owned(), with_unit(row, column, &run.units)])
            .collect()
    })
}

#[cfg(test)]
mod tests {
    use super::with_bar;

    #[test]
    fn a_value_has_as_many_digits_as_its_bar() {
        assert_eq!(with_bar(-572.8137, 2.31), "-572.8 ± 2.4");
        assert_eq!(with_bar(12345.6, 120.0), "12346 ± 120");
        assert_eq!(with_bar(-5.728_137e-13, 2.3e-15), "(-5.728 ± 0.023)e-13");
    }
}
