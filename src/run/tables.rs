//! The tables of steps and of cases, as CSV and Parquet.

use std::path::Path;
use std::sync::PoisonError;

use indexmap::IndexSet;
use polars::prelude::{
    Column, CsvWriter, DataFrame, ParquetCompression, ParquetWriter, PolarsResult, SerWriter,
};
use serde_json::json;

use super::disk;
use crate::error::{Error, Result};
use crate::report::RunResults;
use crate::table::FIXED_COLUMNS;
use crate::table::{Record, Value};

pub const NAMES: [&str; 4] = ["steps.csv", "steps.parquet", "summary.csv", "summary.parquet"];

pub fn write(folder: &Path, results: &RunResults) -> Result<()> {
    for table in tables(results) {
        // Tables are small, and encoding them in memory leaves the disk's own errors to `disk`.
        let (csv, parquet) = (table.csv(folder)?, table.parquet(folder)?);
        disk::write_bytes(&folder.join(table.names[0]), &csv)?;
        disk::write_bytes(&folder.join(table.names[1]), &parquet)?;
    }
    Ok(())
}

pub struct Table<'a> {
    /// Of its CSV and its Parquet file.
    names: &'static [&'static str],
    columns: IndexSet<&'a str>,
    rows: Vec<&'a Record>,
}

impl Table<'_> {
    fn csv(&self, folder: &Path) -> Result<Vec<u8>> {
        self.encoded(folder, as_spreadsheet_text, |frame, out| CsvWriter::new(out).finish(frame))
    }

    fn parquet(&self, folder: &Path) -> Result<Vec<u8>> {
        self.encoded(folder, |text| text, |frame, out| write_parquet(frame, out))
    }

    /// Each column's name, type and values.
    pub fn to_json(&self) -> serde_json::Value {
        let described = |name: &&str| {
            let (kind, values) = match Cells::of(name, &self.rows, |text| text) {
                Cells::Text(values) => ("text", json!(values)),
                Cells::Whole(values) => ("whole", json!(values)),
                Cells::Real(values) => ("real", json!(values)),
            };
            json!([name, kind, values])
        };
        self.columns.iter().map(described).collect()
    }

    /// An error names the table's file in `folder`.
    fn encoded(
        &self,
        folder: &Path,
        text: fn(String) -> String,
        encode: fn(&mut DataFrame, &mut Vec<u8>) -> PolarsResult<()>,
    ) -> Result<Vec<u8>> {
        let column = |&name: &&str| match Cells::of(name, &self.rows, text) {
            Cells::Text(values) => Column::new(name.into(), values),
            Cells::Whole(values) => Column::new(name.into(), values),
            Cells::Real(values) => Column::new(name.into(), values),
        };
        let columns = self.columns.iter().map(column).collect();
        let mut bytes = Vec::new();
        DataFrame::new(self.rows.len(), columns)
            .and_then(|mut frame| encode(&mut frame, &mut bytes))
            .map_err(|cause| Error::disk("make the table", &folder.join(self.names[0]), cause))?;
        Ok(bytes)
    }
}

/// Of the steps and of the cases.
pub fn tables(results: &RunResults) -> [Table<'_>; 2] {
    let steps: Vec<&Record> = results.cases.iter().flat_map(|case| &case.steps).collect();
    let summaries: Vec<&Record> = results.cases.iter().map(|case| &case.summary).collect();
    let swept: IndexSet<&str> =
        results.cases.iter().flat_map(|case| case.swept.keys()).map(String::as_str).collect();
    [(steps, &NAMES[..2], "step"), (summaries, &NAMES[2..], "status")].map(
        |(rows, names, always)| {
            // A case's last row has every column, and so sets their order.
            let last_rows = results.cases.iter().filter_map(|case| case.steps.last());
            let present: IndexSet<&str> = last_rows
                .chain(rows.iter().copied())
                .flat_map(|row| row.keys())
                .map(String::as_str)
                .chain([always])
                .collect();
            let (of_steps, of_cases) = FIXED_COLUMNS
                .split_at(FIXED_COLUMNS.iter().position(|&column| column == "steps").unwrap_or(0));
            let mut columns: IndexSet<&str> =
                ["case"].into_iter().chain(swept.iter().copied()).collect();
            columns.extend(of_steps.iter().filter(|column| present.contains(*column)));
            columns.extend(present.iter().filter(|column| !of_cases.contains(column)));
            columns.extend(of_cases.iter().filter(|column| present.contains(*column)));
            Table { names, columns, rows }
        },
    )
}

/// Without Polars's Arrow schema, which makes text a kind of view that pyarrow cannot filter.
fn write_parquet(frame: &DataFrame, out: &mut Vec<u8>) -> PolarsResult<()> {
    let writer = ParquetWriter::new(out).with_compression(ParquetCompression::Snappy);
    let mut batches = writer.batched(frame.schema())?;
    batches.write_batch(frame)?;
    let mut file = batches.get_writer().lock().unwrap_or_else(PoisonError::into_inner);
    file.end(Some(Vec::new())).map(|_| ())
}

/// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
fn as_spreadsheet_text(text: String) -> String {
    let is_formula =
        text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    if is_formula && text.parse::<f64>().is_err() { format!("'{text}") } else { text }
}

/// The values of a column.
enum Cells {
    Text(Vec<Option<String>>),
    Whole(Vec<Option<i64>>),
    Real(Vec<Option<f64>>),
}

impl Cells {
    /// Whole numbers if all its values are, else real numbers if all are, else text.
    fn of(name: &str, rows: &[&Record], text: fn(String) -> String) -> Self {
        let values = || rows.iter().map(|row| row.get(name));
        if ["case", "status"].contains(&name)
            || values().flatten().any(|value| matches!(value, Value::Text(_)))
        {
            let shown = |value: &Value| {
                if let Value::Real(value) = value {
                    value.to_string()
                } else {
                    text(value.to_string())
                }
            };
            return Self::Text(values().map(|value| value.map(shown)).collect());
        }
        let numbers = values().map(|value| value?.number());
        if values().flatten().all(|value| matches!(value, Value::Integer(_))) {
            return Self::Whole(numbers.map(|number| number.map(|number| number as i64)).collect());
        }
        Self::Real(numbers.collect())
    }
}
