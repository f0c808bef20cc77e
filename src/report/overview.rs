//! The few columns and words that sum a run up, for the terminal and for the page.

use indexmap::IndexSet;

use super::RunResults;
use crate::table::FIXED_COLUMNS;
use crate::table::{Columns, Record, Status, Value};

pub struct Overview {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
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

/// The columns that the pipeline's `outputs` gave, those with bars first. The entries of the
/// resistance matrix are left to a table of their own.
pub fn outputs(run: &RunResults) -> Vec<&str> {
    let columns: IndexSet<&str> = run
        .cases
        .iter()
        .flat_map(|case| case.summary.keys().filter(|key| !case.swept.contains_key(*key)))
        .map(String::as_str)
        .collect();
    let is_part = |column: &str| {
        ["_corrected", "_error"].iter().filter_map(|ending| column.strip_suffix(ending)).any(
            |whole| {
                columns.contains(format!("{whole}_corrected").as_str()) && columns.contains(whole)
            },
        )
    };
    let is_shown = |column: &&str| {
        !FIXED_COLUMNS.contains(column)
            && !is_part(column)
            && (!column.starts_with("resistance_") || goals(run).contains(column))
    };
    let mut outputs: Vec<&str> = columns.iter().copied().filter(is_shown).collect();
    outputs.sort_by_key(|column| {
        (!goals(run).contains(column), !columns.contains(format!("{column}_error").as_str()))
    });
    outputs
}

pub fn goals(run: &RunResults) -> Vec<&str> {
    let goal = &run.pipeline["adapt"]["goal"];
    goal.as_array()
        .map_or(std::slice::from_ref(goal), Vec::as_slice)
        .iter()
        .filter_map(|goal| goal.as_str())
        .collect()
}

/// Those of the columns that some row has.
pub fn table<'a>(rows: &[&Record], columns: impl IntoIterator<Item = &'a str>) -> Overview {
    let header: Vec<String> = columns
        .into_iter()
        .filter(|&column| column == "status" || rows.iter().any(|row| row.contains_key(column)))
        .map(str::to_owned)
        .collect();
    Overview {
        rows: rows
            .iter()
            .map(|row| header.iter().map(|column| shown(row, column)).collect())
            .collect(),
        header,
    }
}

/// A row for each case.
pub fn cases(run: &RunResults) -> Overview {
    let adapts = run.cases.iter().any(|case| case.tolerance.is_some());
    let start: &[&str] = if adapts {
        &["case", "status", "steps", "cells", "max_indicator"]
    } else {
        &["case", "status", "cells"]
    };
    let errors = ["error_u", "rate_u", "error_grad", "rate_grad", "error_p", "rate_p"];
    let rows: Vec<&Record> = run.cases.iter().map(|case| &case.summary).collect();
    table(&rows, start.iter().copied().chain(errors).chain(outputs(run)))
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
