//! Explicit cases as the rows of a CSV file, as spreadsheets save it.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use super::keys::{Kind, PIPELINE, PRESENTATION};
use super::node::{Content, Entry, Node, Place, Source};
use super::setting::Setting;
use super::spreadsheet::{self, DELIMITERS, Row, delimiter, rows, with_a_point};
use super::{schema, yaml};
use crate::error::{Error, Result};
use crate::formula::Formula;

pub fn too_many() -> Error {
    Error::input(format!("the sweep has more than the limit of {} cases", crate::limits::CASES))
}

/// The header is looked for among so many rows.
const TITLE_ROWS: usize = 10;
const NOTES: [&str; 7] =
    ["note", "notes", "comment", "comments", "remark", "remarks", "description"];
const TOTALS: [&str; 4] = ["total", "totals", "grand total", "sum"];

pub fn is_name(key: &str) -> bool {
    ["name", "case"].contains(&key.to_lowercase().as_str())
}

/// A list with a mapping for each row. An empty cell leaves its key out. `root` is the pipeline.
pub fn read(path: &Path, root: &Setting, warnings: &mut Vec<String>) -> Result<Node> {
    let text = spreadsheet::read(path, warnings)?;
    let source = Arc::new(Source::File { path: path.to_owned(), text: text.clone() });
    let at = |line: usize| Place { source: Arc::clone(&source), line, column: 1 };
    let mut warn =
        |line: usize, words: &str| warnings.push(format!("{}:{line}: {words}", path.display()));
    let (delimiter, titles) = layout(&text, root.node);
    let mut rows: Vec<Row> =
        rows(&text, delimiter).take(TITLE_ROWS + 2 * crate::limits::CASES).collect();
    if titles > 0 {
        warn(rows[0].0, "what stands above the header is taken for a title, and skipped");
    }
    let Some((line, written)) = rows.drain(..rows.len().min(titles + 1)).next_back() else {
        return Ok(Node { content: Content::List(Vec::new()), place: at(1) });
    };
    rows.retain(|row| row.1 != written);
    if let Some((line, _)) = rows.pop_if(|row| is_total(&row.1, root)) {
        warn(line, "this row is taken for a total, and skipped");
    }
    let header: Vec<String> = written.iter().map(|key| schema::respelled(root.node, key)).collect();
    let mut is_skipped = Vec::new();
    for (column, key) in header.iter().enumerate() {
        if !key.is_empty() && header[..column].contains(key) {
            return Err(at(line).mark(Error::input(format!("the header has `{key}` twice"))));
        }
        is_skipped.push(holds_notes(key, rows.iter().filter_map(|row| row.1.get(column)), root));
        if is_skipped[column] {
            warn(
                line,
                &format!(
                    "`{key}` is neither a parameter nor a setting, so its column is taken for notes, and skipped"
                ),
            );
        }
    }
    let case = |(line, cells): &Row| {
        let (place, mut entries) = (at(*line), Vec::new());
        for (column, cell) in cells.iter().enumerate() {
            if cell.is_empty() || is_skipped.get(column) == Some(&true) {
                continue;
            }
            let Some(key) = header.get(column).filter(|key| !key.is_empty()) else {
                let help = "a header must name the columns; with commas between cells, write decimals with a point";
                return Err(place.mark(
                    Error::input(format!("`{cell}` stands in a column without a name"))
                        .with_help(help),
                ));
            };
            let content = if is_name(key) {
                Content::Text(cell.clone())
            } else {
                value(cell, delimiter, &place)?
            };
            entries.push(Entry {
                key: key.clone(),
                place: place.clone(),
                value: Node { content, place: place.clone() },
            });
        }
        Ok((!entries.is_empty()).then_some(Node { content: Content::Map(entries), place }))
    };
    let cases = rows.iter().filter_map(|row| case(row).transpose()).collect::<Result<_>>()?;
    Ok(Node { content: Content::List(cases), place: at(1) })
}

fn is_known(key: &str, root: &Node) -> bool {
    let changes_a_case = |path: Vec<String>| {
        path.first().is_some_and(|section| !PRESENTATION.contains(&section.as_str()))
    };
    is_name(key) || schema::path_of(root, key).is_ok_and(changes_a_case)
}

/// The delimiter and the number of rows above the header, which is the row with most known keys.
fn layout(text: &str, root: &Node) -> (u8, usize) {
    let (mut most, mut best) = (0, (delimiter(text), 0));
    for delimiter in [best.0].into_iter().chain(DELIMITERS) {
        for (above, (_, cells)) in rows(text, delimiter).take(TITLE_ROWS).enumerate() {
            let known: HashSet<&String> = cells
                .iter()
                .filter(|cell| is_known(&schema::respelled(root, cell), root))
                .collect();
            if known.len() > most {
                (most, best) = (known.len(), (delimiter, above));
            }
            // A row with a number is a case, though its formulas may name parameters.
            if most > 0 && cells.iter().any(|cell| cell.parse::<f64>().is_ok()) {
                break;
            }
        }
    }
    best
}

fn is_total(cells: &[String], root: &Setting) -> bool {
    cells.iter().find(|cell| !cell.is_empty()).is_some_and(|first| {
        TOTALS.contains(&first.to_lowercase().trim_end_matches(':'))
            && !root.parameters.contains_key(first)
    })
}

/// A column of numbers, or with the name of a setting, is more likely misspelt.
fn holds_notes<'a>(key: &str, cells: impl Iterator<Item = &'a String>, root: &Setting) -> bool {
    let Kind::Keys(sections) = PIPELINE else { return false };
    let lower = key.to_lowercase();
    let is_like_a_setting = sections.iter().any(|section| {
        lower.starts_with(&format!("{}.", section.0))
            || matches!(section.1, Kind::Keys(_)) && section.1.under(&lower).is_ok()
    });
    let is_value = |cell: &&String| {
        cell.starts_with(['[', '{'])
            || Formula::parse(&cell.replacen(',', ".", 1), root.parameters, 3).is_ok()
    };
    let mut filled = cells.filter(|cell| !cell.is_empty()).peekable();
    !key.is_empty()
        && !is_known(key, root.node)
        && filled.peek().is_some()
        && (NOTES.contains(&lower.as_str())
            || !is_like_a_setting && !filled.any(|cell| is_value(&cell)))
}

fn value(cell: &str, delimiter: u8, place: &Place) -> Result<Content> {
    if cell.starts_with(['[', '{']) {
        let source = Arc::new(Source::Override(cell.to_owned()));
        let parsed = yaml::parse(cell, &source)
            .map_err(|error| place.mark(Error::input(format!("`{cell}`: {}", error.message()))))?;
        return Ok(moved(parsed, place).content);
    }
    with_a_point(cell, delimiter).map(Content::Text).map_err(|error| place.mark(error))
}

fn moved(node: Node, place: &Place) -> Node {
    let content = match node.content {
        Content::List(items) => {
            Content::List(items.into_iter().map(|item| moved(item, place)).collect())
        }
        Content::Map(entries) => Content::Map(
            entries
                .into_iter()
                .map(|entry| Entry {
                    key: entry.key,
                    place: place.clone(),
                    value: moved(entry.value, place),
                })
                .collect(),
        ),
        other => other,
    };
    Node { content, place: place.clone() }
}
