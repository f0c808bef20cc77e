//! Explicit cases as the rows of a CSV file, as spreadsheets save it.

use std::path::Path;
use std::sync::Arc;

use super::node::{Content, Entry, Node, Place, Source};
use super::yaml;
use crate::error::{Error, Result};
use crate::formats::text;

pub fn too_many() -> Error {
    Error::input(format!("the sweep has more than the limit of {} cases", crate::limits::CASES))
}

/// A list with a mapping for each row. An empty cell leaves its key out.
pub fn read(path: &Path, warnings: &mut Vec<String>) -> Result<Node> {
    let (text, warning) = text::read(path)?;
    warnings.extend(warning);
    if text.starts_with("PK\u{3}\u{4}") {
        return Err(Error::input("this is a workbook, not CSV")
            .with_help("save the sheet as CSV")
            .in_file(path));
    }
    let source = Arc::new(Source::File { path: path.to_owned(), text: text.clone() });
    let at = |line: usize| Place { source: Arc::clone(&source), line, column: 1 };
    let delimiter = delimiter(&text);
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .comment(Some(b'#'))
        .trim(csv::Trim::All)
        .from_reader(text.as_bytes());
    let (mut header, mut rows): (Vec<String>, Vec<Node>) = (Vec::new(), Vec::new());
    for record in reader.records() {
        let record = record.map_err(|cause| Error::input(cause.to_string()).in_file(path))?;
        let start = record.position().map_or(0, |position| position.byte() as usize);
        let skipped = text[start..]
            .lines()
            .take_while(|line| line.is_empty() || line.starts_with('#'))
            .count();
        let place = at(record.position().map_or(1, |position| position.line() as usize) + skipped);
        let cells: Vec<&str> = record.iter().map(unwrapped).collect();
        if cells.iter().all(|cell| cell.is_empty())
            || header.is_empty() && cells[0].starts_with("sep=")
        {
            continue;
        }
        if header.is_empty() {
            header = cells.iter().map(|&cell| cell.to_owned()).collect();
            if let Some(twice) = header
                .iter()
                .enumerate()
                .find(|(i, name)| !name.is_empty() && header[..*i].contains(name))
            {
                return Err(place.mark(Error::input(format!("the header has `{}` twice", twice.1))));
            }
            continue;
        }
        if cells == header {
            continue;
        }
        if rows.len() == crate::limits::CASES {
            return Err(place.mark(too_many()));
        }
        let mut entries = Vec::new();
        for (column, cell) in cells.into_iter().enumerate().filter(|(_, cell)| !cell.is_empty()) {
            let Some(key) = header.get(column).filter(|key| !key.is_empty()) else {
                let help = "the first row must name the columns, with no title above it; with commas between cells, write decimals with a point";
                return Err(place.mark(
                    Error::input(format!("`{cell}` stands in a column without a name"))
                        .with_help(help),
                ));
            };
            let is_name = ["name", "case"].contains(&key.to_lowercase().as_str());
            let content = if is_name {
                Content::Text(cell.to_owned())
            } else {
                value(cell, delimiter, &place)?
            };
            entries.push(Entry {
                key: key.clone(),
                place: place.clone(),
                value: Node { content, place: place.clone() },
            });
        }
        rows.push(Node { content: Content::Map(entries), place });
    }
    Ok(Node { content: Content::List(rows), place: at(1) })
}

/// The one that a `sep=` line names, or else the commonest in the header.
fn delimiter(text: &str) -> u8 {
    let header = text
        .lines()
        .find(|line| !line.trim().is_empty() && !line.starts_with('#'))
        .unwrap_or_default();
    let count = |delimiter: &u8| header.bytes().filter(|byte| byte == delimiter).count();
    [b'|', b'\t', b';', b','].into_iter().max_by_key(count).unwrap_or(b',')
}

/// Without the quotes that a space after a delimiter leaves on, or Excel's `="…"`.
fn unwrapped(cell: &str) -> &str {
    let cell = cell.trim();
    cell.strip_prefix("=\"")
        .or_else(|| cell.strip_prefix('"'))
        .and_then(|inner| inner.strip_suffix('"'))
        .unwrap_or(cell)
}

fn value(cell: &str, delimiter: u8, place: &Place) -> Result<Content> {
    if cell.starts_with(['[', '{']) {
        let source = Arc::new(Source::Override(cell.to_owned()));
        let parsed = yaml::parse(cell, &source)
            .map_err(|error| place.mark(Error::input(format!("`{cell}`: {}", error.message()))))?;
        return Ok(moved(parsed, place).content);
    }
    // Where cells are not parted by commas, a comma may be the decimal mark, and a point may
    // part thousands. Three digits after either can be read both ways.
    let with_point = cell.replacen(',', ".", 1);
    if delimiter == b',' || with_point.parse::<f64>().is_err() {
        return Ok(Content::Text(cell.to_owned()));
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
        return Err(place.mark(
            Error::input(format!("`{cell}` could be a decimal or a number of thousands"))
                .with_help(help),
        ));
    }
    Ok(Content::Text(with_point))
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
