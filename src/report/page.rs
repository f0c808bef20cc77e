//! The page: the answer first, then the live view, charts, pictures, steps, files and settings.

use serde_json::Value as Json;

use super::answer::{answer, tables};
use super::chart::Chart;
use super::markup::{escaped, folded, grid, href};
use super::{CaseResults, Page, RunResults, charts, gallery, live, overview};

/// The files of at most so many cases are linked.
const MAX_LINKED: usize = 200;

pub fn build(run: &RunResults) -> Page {
    let mut plots = Vec::new();
    let mut figures =
        |charts: Vec<Chart>| grid(charts.iter().map(|own| figure(own, &mut plots)).collect());
    let charts::Sections { own, convergence, sweep, rest_of_sweep, history } = charts::all(run);
    let (main, rest) = (
        figures([own, convergence, sweep].into_iter().flatten().collect()),
        figures(rest_of_sweep),
    );
    let mut sections = [
        section("The solution", live::panel(run)),
        section("Plots", main + &folded("Other outputs", rest)),
        section("Pictures", gallery::pictures(run)),
        section("How the mesh was adapted", figures(history)),
        section("Steps", steps(run)),
        section("Files", files(run)),
        section("Settings", settings(run)),
    ];
    // One case is best shown by its fields, and a sweep by its charts.
    if run.cases.len() > 1 {
        sections.swap(0, 1);
    }
    Page { html: document(run, &(answer(run) + &sections.concat())), plots }
}

/// A page with nothing but the live view, for a frame in a notebook. `None` if no case has a view.
pub fn view_alone(run: &RunResults) -> Option<String> {
    Some(live::panel(run)).filter(|own| !own.is_empty()).map(|own| document(run, &own))
}

fn document(run: &RunResults, body: &str) -> String {
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{}\">\n\
         <title>{}</title><style>\n{}{}</style></head><body>\n{body}</body></html>\n",
        live::policy(),
        escaped(&run.name),
        include_str!("style.css"),
        include_str!("live/style.css")
    )
}

fn section(heading: &str, contents: String) -> String {
    if contents.is_empty() { contents } else { format!("<h2>{heading}</h2>\n{contents}\n") }
}

/// Also adds the chart to the plots that are written as files, under a name that is free.
fn figure(chart: &Chart, plots: &mut Vec<(String, String)>) -> String {
    let (svg, title) = (chart.svg(), chart.title.to_lowercase());
    let words = title.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let stem: String = words.collect::<Vec<_>>().join("-").chars().take(80).collect();
    let is_free = |name: &String| name.len() > 4 && plots.iter().all(|(other, _)| other != name);
    let mut names = [format!("{stem}.svg")]
        .into_iter()
        .chain((2..).map(|number: usize| format!("plot{number}-{stem}.svg")));
    let figure = format!("<figure>{svg}</figure>");
    plots.push((names.find(is_free).unwrap_or_default(), svg));
    figure
}

fn steps(run: &RunResults) -> String {
    #[rustfmt::skip]
    const COLUMNS: [&str; 12] = [
        "degree", "cells", "unknowns", "max_indicator", "efficiency", "iterations", "newton_steps", "residual",
        "time_mesh", "time_assemble", "time_solve", "time_estimate",
    ];
    let rows: Vec<_> =
        run.cases.iter().flat_map(|case| case.steps.iter().map(move |row| (case, row))).collect();
    if rows.is_empty() {
        return String::new();
    }
    let keys = &["case", "step"][usize::from(run.cases.len() == 1)..];
    let columns = keys.iter().copied().chain(overview::goals(run)).chain(COLUMNS);
    let all = tables(&overview::table(run, &rows, columns), keys.len(), |_| false);
    if run.cases.len() == 1 { all } else { folded("Each solve of each case", all) }
}

/// Links that hold while the page stays in its folder.
fn files(run: &RunResults) -> String {
    let link = |path: &str, name: &str| format!("<a href=\"{}\">{}</a>", href(path), escaped(name));
    let of_case = |case: &CaseResults| {
        let links =
            case.files.iter().map(|own| link(&case.folder.join(own).to_string_lossy(), own));
        format!("<li>{}: {}</li>\n", escaped(&case.label), links.collect::<Vec<_>>().join(", "))
    };
    let cases: String = run
        .cases
        .iter()
        .filter(|case| !case.files.is_empty())
        .take(MAX_LINKED)
        .map(of_case)
        .collect();
    let cases = if cases.is_empty() { cases } else { format!("<ul>{cases}</ul>") };
    let [summary, steps] = ["summary.csv", "steps.csv"].map(|own| link(own, own));
    format!(
        "<p>{summary} has a row for each case, and {steps} one for each solve. ParaView opens the files that end in .vtu.</p>\n{}",
        if run.cases.len() > 12 { folded("The cases' files", cases) } else { cases }
    )
}

fn settings(run: &RunResults) -> String {
    let versions: Vec<String> =
        run.versions.iter().map(|(name, version)| format!("{name} {version}")).collect();
    format!(
        "<pre>{}</pre><p class=\"aside\">Made by {}.</p>",
        escaped(yaml(&run.pipeline, 0).trim_start()),
        escaped(&versions.join(", "))
    )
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
