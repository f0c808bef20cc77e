//! The page: the answer first, then charts, pictures, steps and settings.

use std::collections::HashSet;

use serde_json::Value as Json;

use super::answer::{answer, table};
use super::markup::{data_url, escaped};
use super::overview;
use super::{CaseResults, PICTURE_KINDS, Page, Picture, RunResults, charts};
use crate::table::{Columns, Record};

/// Pictures stop at this many bytes. The folder has them all.
const PICTURE_BYTES: usize = 6 << 20;
const MAX_ILLUSTRATED: usize = 12;

/// Which cases to show pictures of: in a convergence study the finest of each series that has any.
pub fn illustrated(run: &RunResults, has_pictures: impl Fn(usize) -> bool) -> Vec<usize> {
    let mut chosen: Vec<usize> =
        (0..run.cases.len()).filter(|&index| has_pictures(index)).collect();
    if let Some(refinement) = &run.refinement {
        let mut seen = HashSet::new();
        chosen.sort_by_key(|&index| {
            std::cmp::Reverse(run.cases[index].summary.number("cells").unwrap_or(0.0) as u64)
        });
        chosen.retain(|&index| {
            seen.insert(format!(
                "{:?}",
                run.cases[index]
                    .swept
                    .iter()
                    .filter(|entry| entry.0 != refinement)
                    .collect::<Vec<_>>()
            ))
        });
        chosen.sort_unstable();
    }
    chosen.iter().copied().step_by(chosen.len().div_ceil(MAX_ILLUSTRATED).max(1)).collect()
}

pub fn build(run: &RunResults) -> Page {
    let (mut body, mut plots) = (answer(run), Vec::new());
    // One case is best shown by its pictures, and a sweep by its charts.
    let fields = section("Meshes and fields", pictures(run));
    if run.cases.len() == 1 {
        body += &fields;
    }
    for (heading, charts) in charts::all(run) {
        let mut figures = String::new();
        for chart in charts {
            let (svg, words) = (chart.svg(), chart.title.to_lowercase());
            let words: Vec<&str> = words
                .split(|c: char| !c.is_ascii_alphanumeric())
                .filter(|word| !word.is_empty())
                .collect();
            let stem: String = words.join("-").chars().take(80).collect();
            let is_free =
                |name: &String| name.len() > 4 && plots.iter().all(|(other, _)| other != name);
            let name = [format!("{stem}.svg")]
                .into_iter()
                .chain((2..).map(|number: usize| format!("plot{number}-{stem}.svg")))
                .find(is_free)
                .unwrap_or_default();
            figures += &format!("<figure>{svg}</figure>");
            plots.push((name, svg));
        }
        body += &section(heading, grid(figures));
    }
    if run.cases.len() > 1 {
        body += &fields;
    }
    body += &section("Steps", steps(run));
    let versions: Vec<String> =
        run.versions.iter().map(|(name, version)| format!("{name} {version}")).collect();
    body += &section(
        "Settings",
        format!(
            "<pre>{}</pre><p class=\"aside\">Made by {}.</p>",
            escaped(yaml(&run.pipeline, 0).trim_start()),
            escaped(&versions.join(", "))
        ),
    );
    let html = format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">\n\
         <title>{}</title><style>\n{}</style></head><body>\n{body}</body></html>\n",
        escaped(&run.name),
        include_str!("style.css")
    );
    Page { html, plots }
}

fn section(heading: &str, contents: String) -> String {
    if contents.is_empty() { contents } else { format!("<h2>{heading}</h2>\n{contents}\n") }
}

fn grid(figures: String) -> String {
    if figures.is_empty() { figures } else { format!("<div class=\"figures\">{figures}</div>") }
}

fn pictures(run: &RunResults) -> String {
    let kind = |picture: &Picture| {
        PICTURE_KINDS.iter().position(|kind| picture.info.file.ends_with(&format!("-{kind}.svg")))
    };
    let is_last = |case: &CaseResults, picture: &Picture| picture.info.step >= case.steps.len();
    // The last steps have the first claim on the room.
    let mut all: Vec<(usize, &Picture)> = run
        .cases
        .iter()
        .enumerate()
        .flat_map(|(index, case)| case.pictures.iter().map(move |picture| (index, picture)))
        .collect();
    all.sort_by_key(|&(index, picture)| {
        (
            !is_last(&run.cases[index], picture),
            picture.info.step.min(run.cases[index].steps.len().saturating_sub(1)),
            index,
        )
    });
    let (count, mut bytes) = (all.len(), 0);
    all.retain(|(_, picture)| {
        bytes += picture.svg.len() * 4 / 3;
        bytes <= PICTURE_BYTES
    });
    all.sort_by_key(|&(index, picture)| {
        (index, std::cmp::Reverse(picture.info.step), kind(picture))
    });
    let figure = |&(index, picture): &(usize, &Picture)| {
        let case = &run.cases[index];
        let parts = [
            (run.cases.len() > 1).then(|| case.name.clone()),
            (case.steps.len() > 1)
                .then(|| format!("step {} of {}", picture.info.step, case.steps.len())),
            Some(picture.info.caption.clone()),
        ];
        let caption = escaped(&parts.into_iter().flatten().collect::<Vec<_>>().join(": "));
        format!(
            "<figure><img alt=\"{caption}\" src=\"{}\"><figcaption>{caption}</figcaption></figure>\n",
            data_url("image/svg+xml", picture.svg.as_bytes())
        )
    };
    let rest = if all.len() < count {
        "<p class=\"aside\">The cases' folders have more pictures.</p>"
    } else {
        ""
    };
    grid(all.iter().map(figure).collect()) + rest
}

fn steps(run: &RunResults) -> String {
    let rows: Vec<&Record> = run.cases.iter().flat_map(|case| &case.steps).collect();
    let columns = [
        "case",
        "step",
        "cells",
        "unknowns",
        "max_indicator",
        "efficiency",
        "iterations",
        "newton_steps",
        "residual",
        "time_mesh",
        "time_assemble",
        "time_solve",
        "time_estimate",
    ];
    let columns =
        columns.into_iter().skip(usize::from(run.cases.len() == 1)).chain(overview::goals(run));
    if rows.is_empty() { String::new() } else { table(&overview::table(&rows, columns), |_| false) }
}

/// Mappings as indented lines, and all else on one line.
fn yaml(value: &Json, depth: usize) -> String {
    match value {
        Json::Object(entries) => entries
            .iter()
            .map(|(key, value)| {
                format!("\n{}{key}: {}", "  ".repeat(depth), yaml(value, depth + 1))
            })
            .collect(),
        Json::Array(items) if items.iter().any(Json::is_object) => items
            .iter()
            .map(|item| format!("\n{}- {}", "  ".repeat(depth), yaml(item, depth + 1).trim_start()))
            .collect(),
        Json::Array(items) => format!(
            "[{}]",
            items.iter().map(|item| yaml(item, depth)).collect::<Vec<_>>().join(", ")
        ),
        Json::String(text) => text.clone(),
        other => other.to_string(),
    }
}
