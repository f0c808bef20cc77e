//! The rows of a CSV file, as spreadsheets save it.

use std::path::Path;

use crate::error::{Error, Result};
use crate::formats::text;

pub fn read(path: &Path, warnings: &mut Vec<String>) -> Result<String> {
    let (text, warning) = text::read(path)?;
    warnings.extend(warning);
    if text.starts_with("PK\u{3}\u{4}") {
        return Err(Error::input("this is a workbook, not CSV")
            .with_help("save the sheet as CSV")
            .in_file(path));
    }
    Ok(text)
}

pub const DELIMITERS: [u8; 4] = *b"|\t;,";
/// The cells of a row that has any, and its line.
pub type Row = (usize, Vec<String>);

pub fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .comment(Some(b'#'))
        .trim(csv::Trim::All)
        .from_reader(text.as_bytes());
    // Text in memory, with rows of any length, has no faults.
    let rows = reader.into_records().flatten().map(|record| {
        let (start, line) =
            record.position().map_or((0, 1), |at| (at.byte() as usize, at.line() as usize));
        let skipped =
            text[start..].lines().take_while(|line| line.is_empty() || line.starts_with('#'));
        (line + skipped.count(), record.iter().map(|cell| unwrapped(cell).to_owned()).collect())
    });
    rows.filter(|(_, cells): &Row| cells.iter().any(|cell| !cell.is_empty()))
        .skip_while(|(_, cells)| cells[0].starts_with("sep="))
}

/// The one that a `sep=` line names, or else the commonest in the first line.
pub fn delimiter(text: &str) -> u8 {
    let header = text
        .lines()
        .find(|line| !line.trim().is_empty() && !line.starts_with('#'))
        .unwrap_or_default();
    let count = |delimiter: &u8| header.bytes().filter(|byte| byte == delimiter).count();
    DELIMITERS.into_iter().max_by_key(count).unwrap_or(b',')
}

/// Without the quotes that a space after a delimiter leaves on, or Excel's `="…"`.
fn unwrapped(cell: &str) -> &str {
    let cell = cell.trim();
    cell.strip_prefix("=\"")
        .or_else(|| cell.strip_prefix('"'))
        .and_then(|inner| inner.strip_suffix('"'))
        .unwrap_or(cell)
}

/// A cell, with a point for its decimal mark if it is a number.
pub fn with_a_point(cell: &str, delimiter: u8) -> Result<String> {
    // Where cells are not parted by commas, a comma may be the decimal mark, and a point may
    // part thousands. Three digits after either can be read both ways.
    let with_point = cell.replacen(',', ".", 1);
    if delimiter == b',' || with_point.parse::<f64>().is_err() {
        return Ok(cell.to_owned());
    }
    let is_grouped = |(whole, rest): (&str, &str)| {
        rest.len() == 3
            && rest.bytes().all(|byte| byte.is_ascii_digit())
            && (1..=3).contains(&whole.len())
            && !whole.starts_with('0')
    };
    if with_point.trim_start_matches(['-', '+']).split_once('.').is_some_and(is_grouped)
        && (delimiter == b';' || cell.contains(','))
    {
        let help = format!(
            "write {with_point}0 for the decimal, or {} for the thousands",
            with_point.replace('.', "")
        );
        return Err(Error::input(format!("`{cell}` could be a decimal or a number of thousands"))
            .with_help(help));
    }
    Ok(with_point)
}
