//! The final table on the terminal.

use crate::report::overview::{self, Overview};
use crate::run::Results;

/// The first column to the left, and the others to the right.
pub fn aligned(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    let line = |row: &Vec<String>| {
        let cell = |(column, (cell, &width)): (usize, (&String, &usize))| {
            if column == 0 { format!("{cell:width$}") } else { format!("  {cell:>width$}") }
        };
        row.iter()
            .zip(&widths)
            .enumerate()
            .map(cell)
            .collect::<String>()
            .replace(['\n', '\t'], " ")
            .trim_end()
            .to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// A table is wrapped at so many characters.
const WIDTH: usize = 110;

/// The goals, the verdict, and then all else.
pub fn final_table(results: &Results) -> String {
    let run = &results.run;
    let wrapped = |table: Overview| {
        let blocks = table.wrapped(1, WIDTH).into_iter();
        let blocks =
            blocks.map(|Overview { header, rows }| aligned(&[vec![header], rows].concat()));
        blocks.collect::<Vec<_>>().join("\n\n")
    };
    let mut tables: Vec<String> = match run.cases.len() {
        // One case reads better down the page.
        1 => overview::of_one_case(run)
            .iter()
            .filter(|own| !own.is_empty())
            .map(|own| aligned(own))
            .collect(),
        _ => overview::cases(run).into_iter().map(wrapped).collect(),
    };
    tables[0] += &format!("\n{}", overview::verdict(run).1);
    let caution = overview::caution(run).map(|own| own.replace(['\n', '\t'], " ") + "\n");
    format!(
        "{}\n{}report: {}",
        tables.join("\n\n"),
        caution.unwrap_or_default(),
        results.report().display()
    )
}
