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

pub fn final_table(results: &Results) -> String {
    let run = &results.run;
    let Overview { header, rows } = overview::cases(run);
    let table = match &rows[..] {
        // One case reads better down the page.
        [row] => {
            header.into_iter().zip(row.clone()).map(|(column, value)| vec![column, value]).collect()
        }
        _ => [vec![header], rows].concat(),
    };
    format!(
        "{}\n{}\nreport: {}",
        aligned(&table),
        overview::verdict(run).1,
        results.folder().join("report.html").display()
    )
}
