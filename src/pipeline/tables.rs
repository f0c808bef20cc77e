//! Reading the `tables` section: functions from measured rows.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::files::Files;
use super::node::Node;
use super::setting::{self, Setting};
use super::spreadsheet::{self, DELIMITERS, rows, with_a_point};
use crate::error::{Error, Result};
use crate::formula::{self, Formula, Parameters, Table, Tables};
use crate::mesh::point::show_number;
use crate::{formats, limits};

/// Reads each file once.
#[derive(Default)]
pub struct Reader(HashMap<PathBuf, Vec<[f64; 2]>>);

impl Reader {
    /// A pipeline's parameters and its tables. Parameters may use the tables whose rows use no parameter.
    pub fn names(&mut self, root: &Node, files: &mut Files) -> Result<(Parameters, Tables)> {
        let none = Parameters::new();
        let plain: Tables =
            self.all(&Setting::root(root, &none), files).into_iter().flatten().collect();
        let parameters = setting::parameters(root, &plain);
        // A fault of a table comes before that of a parameter which misses it.
        let all = self.all(&Setting::root(root, parameters.as_ref().unwrap_or(&none)), files);
        let of_a_file = all
            .iter()
            .filter_map(|own| own.as_ref().err())
            .find(|error| !error.message().starts_with("unknown name"));
        of_a_file.cloned().map_or(Ok(()), Err)?;
        Ok((parameters?, all.into_iter().collect::<Result<_>>()?))
    }

    fn all(&mut self, root: &Setting, files: &mut Files) -> Vec<Result<Arc<Table>>> {
        let section = root.get("tables");
        let entries = section.iter().flat_map(Setting::entries).filter(|own| !own.1.node.is_null());
        entries.map(|(name, setting)| self.table(name, &setting, files).map(Arc::new)).collect()
    }

    fn table(&mut self, name: &str, setting: &Setting, files: &mut Files) -> Result<Table> {
        if Formula::names(name) != [name]
            || formula::is_function(name)
            || ["dx", "dy", "dz"].contains(&name)
        {
            return Err(setting
                .fault(format!("`{name}` cannot name a table"))
                .with_help("a name is letters, digits and `_`, and is not that of a function"));
        }
        let Some(path) = setting.node.text().map(|text| files.path(text)) else {
            let pair = |row: &Setting| match &row.items()[..] {
                [argument, value] => Ok([argument.number()?, value.number()?]),
                _ => Err(row.fault("a row is an argument and its value, such as [300, 0.6]")),
            };
            let items = setting.items();
            let rows = sorted(items.iter().map(pair).collect::<Result<_>>()?, |row, error| {
                items.get(row).unwrap_or(setting).mark(error)
            })?;
            return Ok(Table::new(name, rows));
        };
        if !self.0.contains_key(&path) {
            formats::check_file(&path, limits::TEXT_FILE_BYTES).map_err(|error| {
                setting.fault(format!("{}: {}", path.display(), error.message()))
            })?;
            self.0.insert(path.clone(), of_file(&path, &mut files.warnings)?);
        }
        Ok(Table::new(name, self.0[&path].clone()))
    }
}

/// The arguments may rise or fall, but must keep to that. `mark` shows an error at a row.
fn sorted(mut rows: Vec<[f64; 2]>, mark: impl Fn(usize, Error) -> Error) -> Result<Vec<[f64; 2]>> {
    let [first, .., last] = rows[..] else {
        return Err(mark(0, Error::input("a table needs two rows of numbers at least")));
    };
    let sign = if last[0] < first[0] { -1.0 } else { 1.0 };
    if let Some(row) = (1..rows.len()).find(|&row| sign * rows[row][0] <= sign * rows[row - 1][0]) {
        let [own, before] = [row, row - 1].map(|row| show_number(rows[row][0]));
        return Err(mark(
            row,
            match rows[row][0] == rows[row - 1][0] {
                true => Error::input(format!("the table has two rows for {own}"))
                    .with_help("keep one; for a step, put the two a little apart"),
                false => Error::input(format!("the table is not in order: {own} follows {before}"))
                    .with_help("sort it by its first column"),
            },
        ));
    }
    rows.sort_by(|a, b| a[0].total_cmp(&b[0]));
    Ok(rows)
}

/// All before the first row that starts with a number is a title or a header.
fn of_file(path: &Path, warnings: &mut Vec<String>) -> Result<Vec<[f64; 2]>> {
    let text = spreadsheet::read(path, warnings)?;
    let is_number = |cell: &String| cell.replacen(',', ".", 1).parse::<f64>().is_ok();
    let pairs = |text: &str, delimiter: u8| {
        rows(text, delimiter)
            .filter(|row| row.1.len() >= 2 && row.1[..2].iter().all(is_number))
            .count()
    };
    // A comma is the last choice, since it may be a decimal mark. Columns may also be set apart by spaces.
    let tabbed: String = text
        .lines()
        .map(|line| line.split_whitespace().collect::<Vec<_>>().join("\t") + "\n")
        .collect();
    let layouts =
        DELIMITERS.map(|delimiter| (&text, delimiter)).into_iter().chain([(&tabbed, b'\t')]);
    let (text, delimiter) = layouts
        .rev()
        .max_by_key(|&(text, delimiter)| pairs(text, delimiter))
        .unwrap_or((&text, b','));
    let at = |line: usize, error: Error| error.in_file(path).at_line(line);
    let (mut lines, mut all) = (Vec::new(), Vec::new());
    for (line, mut cells) in rows(text, delimiter).skip_while(|row| !is_number(&row.1[0])) {
        cells.truncate(cells.iter().rposition(is_number).map_or(0, |last| last + 1).max(2));
        let number = |cell: &String| {
            let value = with_a_point(cell, delimiter)?
                .parse::<f64>()
                .ok()
                .filter(|value| value.is_finite());
            value.ok_or_else(|| Error::input(format!("`{cell}` is not a number")))
        };
        let pair = match &cells[..] {
            [argument, value] => {
                number(argument).and_then(|argument| Ok([argument, number(value)?]))
            }
            _ => Err(Error::input(format!(
                "a table has two columns of numbers, but this row has {}",
                cells.len()
            ))
            .with_help("with commas between cells, write decimals with a point")),
        };
        all.push(pair.map_err(|error| at(line, error))?);
        lines.push(line);
    }
    sorted(all, |row, error| at(lines.get(row).copied().unwrap_or(1), error))
}
