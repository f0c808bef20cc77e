//! The tables of steps and of cases, as CSV and Parquet.

use std::path::Path;
use std::sync::PoisonError;

use indexmap::IndexSet;
use polars::prelude::{
    Column, CsvWriter, DataFrame, ParquetCompression, ParquetWriter, PolarsError, PolarsResult,
    SerWriter,
};

use super::disk;
use crate::error::{Error, Result};
use crate::report::RunResults;
use crate::table::FIXED_COLUMNS;
use crate::table::{Record, Value};

pub const NAMES: [&str; 4] = ["steps.csv", "steps.parquet", "summary.csv", "summary.parquet"];

pub fn write(folder: &Path, results: &RunResults) -> Result<()> {
    let (for_csv, parquet) = (frames(results, as_spreadsheet_text), parquet(results)?);
    for ((frame, parquet), names) in for_csv.into_iter().zip(parquet).zip(NAMES.chunks(2)) {
        // Tables are small, and encoding them in memory leaves the disk's own errors to `disk`.
        let mut csv = Vec::new();
        frame.and_then(|mut frame| CsvWriter::new(&mut csv).finish(&mut frame)).map_err(unmade)?;
        disk::write_bytes(&folder.join(names[0]), &csv)?;
        disk::write_bytes(&folder.join(names[1]), &parquet)?;
    }
    Ok(())
}

/// The Parquet files of the steps and of the cases.
pub fn parquet(results: &RunResults) -> Result<[Vec<u8>; 2]> {
    let [steps, cases] = frames(results, |text| text).map(|frame| {
        let mut bytes = Vec::new();
        frame.and_then(|frame| write_parquet(&frame, &mut bytes)).map(|()| bytes).map_err(unmade)
    });
    Ok([steps?, cases?])
}

fn unmade(cause: PolarsError) -> Error {
    Error::system(format!("cannot make the tables of results: {cause}"))
}

/// Of the steps and of the cases.
fn frames(results: &RunResults, text: fn(String) -> String) -> [PolarsResult<DataFrame>; 2] {
    let steps: Vec<&Record> = results.cases.iter().flat_map(|case| &case.steps).collect();
    let summaries: Vec<&Record> = results.cases.iter().map(|case| &case.summary).collect();
    let swept: IndexSet<&str> =
        results.cases.iter().flat_map(|case| case.swept.keys()).map(String::as_str).collect();
    [(steps, "step"), (summaries, "status")].map(|(rows, always)| {
        let present: IndexSet<&str> =
            rows.iter().flat_map(|row| row.keys()).map(String::as_str).chain([always]).collect();
        let (of_steps, of_cases) = FIXED_COLUMNS
            .split_at(FIXED_COLUMNS.iter().position(|&column| column == "steps").unwrap_or(0));
        let mut columns: IndexSet<&str> =
            ["case"].into_iter().chain(swept.iter().copied()).collect();
        columns.extend(of_steps.iter().filter(|column| present.contains(*column)));
        columns.extend(present.iter().filter(|column| !of_cases.contains(column)));
        columns.extend(of_cases.iter().filter(|column| present.contains(*column)));
        DataFrame::new(rows.len(), columns.iter().map(|name| column(name, &rows, text)).collect())
    })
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

/// Whole numbers if all its values are, else real numbers if all are, else text.
fn column(name: &str, rows: &[&Record], text: fn(String) -> String) -> Column {
    let values = || rows.iter().map(|row| row.get(name));
    if ["case", "status"].contains(&name)
        || values().flatten().any(|value| matches!(value, Value::Text(_)))
    {
        let shown = |value: &Value| {
            if let Value::Real(value) = value { value.to_string() } else { text(value.to_string()) }
        };
        return Column::new(
            name.into(),
            values().map(|value| value.map(shown)).collect::<Vec<_>>(),
        );
    }
    let numbers = values().map(|value| value?.number());
    if values().flatten().all(|value| matches!(value, Value::Integer(_))) {
        return Column::new(
            name.into(),
            numbers.map(|number| number.map(|number| number as i64)).collect::<Vec<_>>(),
        );
    }
    Column::new(name.into(), numbers.collect::<Vec<_>>())
}
