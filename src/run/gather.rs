//! From the stored cases to rows, with observed rates.

use std::collections::HashMap;

use rayon::prelude::*;

use super::case_folder::{CaseFolder, Manifest};
use super::field_files;
use super::store::RunFile;
use crate::report::{self, CaseResults, RunResults, live};
use crate::table::{self, Columns, Record, Status, Value};

/// Without pictures and views.
pub fn results(run: &RunFile, manifests: &[Manifest]) -> RunResults {
    let mut cases = Vec::new();
    for (entry, manifest) in run.cases.iter().zip(manifests) {
        let mut start = Record::from([("case".to_owned(), Value::Text(entry.name.clone()))]);
        start.extend(entry.swept.clone());
        let steps: Vec<Record> =
            manifest.steps.iter().map(|step| table::with_case(&start, step)).collect();
        let mut summary = steps.last().cloned().unwrap_or(start);
        summary.put_count("steps", steps.len());
        summary.extend(
            manifest
                .status
                .map(|status| ("status".to_owned(), Value::Text(status.as_str().to_owned()))),
        );
        cases.push(CaseResults {
            name: entry.name.clone(),
            label: entry.label().to_owned(),
            swept: entry.swept.clone(),
            typed: entry.typed.clone(),
            tolerance: entry.tolerance,
            status: manifest.status,
            reason: manifest.reason.clone(),
            notes: manifest.notes.iter().cloned().chain(outdated_bars(manifest)).collect(),
            steps,
            summary,
            folder: entry.path("".as_ref()),
            files: manifest
                .files
                .keys()
                .filter(|name| field_files::is_one(name))
                .cloned()
                .collect(),
            pictures: Vec::new(),
            view: None,
        });
    }
    if let Some(column) = &run.refinement {
        add_rates(&mut cases, column);
    }
    RunResults {
        name: run.name.clone(),
        description: run.description.clone(),
        units: run.units.clone(),
        pipeline: run.pipeline.clone(),
        refinement: run.refinement.clone(),
        plots: run.plots.clone(),
        versions: run.versions.clone(),
        cases,
    }
}

/// Reads the cases' views, thinned to so many bytes in all.
pub fn add_views(run: &mut RunResults, folders: &[CaseFolder], bytes: usize) {
    let chosen = report::illustrated(run, live::MAX_VIEWS, |index| folders[index].has_view());
    let view = |&index: &usize| live::refitted(folders[index].view()?, bytes / chosen.len());
    let views: Vec<_> = chosen.par_iter().map(view).collect();
    chosen.iter().zip(views).for_each(|(&index, view)| run.cases[index].view = view);
}

fn outdated_bars(manifest: &Manifest) -> Option<String> {
    let has_bars = manifest
        .steps
        .iter()
        .flat_map(|step| step.keys())
        .any(|column| column.ends_with("_corrected"));
    (manifest.format == 1 && has_bars).then(|| "these bars are from a release whose bars often missed the true error; run the pipeline again to replace them".to_owned())
}

/// A series is the cases without adaptation that differ in the refining column alone. Each gets the slopes of its
/// errors against `h`, from the next coarser one.
fn add_rates(cases: &mut [CaseResults], refinement: &str) {
    let mut series: HashMap<String, Vec<usize>> = HashMap::new();
    for (index, case) in
        cases.iter().enumerate().filter(|(_, case)| case.status == Some(Status::Solved))
    {
        let others: Vec<_> = case.swept.iter().filter(|(key, _)| *key != refinement).collect();
        series.entry(format!("{others:?}")).or_default().push(index);
    }
    for mut members in series.into_values() {
        members.sort_by_key(|&index| cases[index].summary.number("cells").unwrap_or(0.0) as u64);
        for pair in members.windows(2) {
            for field in ["u", "grad", "p"] {
                let change = |column: &str| {
                    Some(
                        (cases[pair[1]].summary.number(column)?
                            / cases[pair[0]].summary.number(column)?)
                        .ln(),
                    )
                };
                let rate = change(&format!("error_{field}"))
                    .zip(change("h"))
                    .map_or(f64::NAN, |(error, size)| error / size);
                cases[pair[1]].summary.put(format!("rate_{field}"), rate);
            }
        }
    }
}
