//! The top of the page, which a notebook shows too: the goals, the verdict and the other outputs.

use super::markup::{escaped, folded, with_code};
use super::overview::{self, Overview, Verdict};
use super::{CaseResults, RunResults};

/// Tables stop at this many rows. The CSV files have them all.
const MAX_ROWS: usize = 1000;
/// About so many characters of a table fit across the page.
const WIDTH: usize = 104;

/// The answer, to stand within another page. Its styles reach nothing else there, and a notebook does
/// not take its dollar signs for mathematics.
pub fn summary(run: &RunResults) -> String {
    format!(
        "<div class=\"fcfv tex2jax_ignore mathjax_ignore\"><style>\n\
         .fcfv {{ color: #222; background: #fff; padding: 1px 12px;\n{}}}</style>\n{}</div>",
        include_str!("style.css"),
        answer(run)
    )
}

/// As many tables as its columns need, which each start with the first `keys`.
pub fn tables(overview: &Overview, keys: usize, is_amiss: impl Fn(usize) -> bool) -> String {
    overview.wrapped(keys, WIDTH).iter().map(|own| table(own, &is_amiss)).collect()
}

fn table(Overview { header, rows }: &Overview, is_amiss: impl Fn(usize) -> bool) -> String {
    let cells = |tag: &str, row: &[String]| {
        row.iter().map(|cell| format!("<{tag}>{}</{tag}>", escaped(cell))).collect::<String>()
    };
    let row = |(index, row): (usize, &Vec<String>)| {
        format!(
            "<tr{}>{}</tr>\n",
            if is_amiss(index) { " class=\"amiss\"" } else { "" },
            cells("td", row)
        )
    };
    let body: String = rows.iter().take(MAX_ROWS).enumerate().map(row).collect();
    let more = if rows.len() > MAX_ROWS {
        format!("<p class=\"aside\">The CSV file has all {} rows.</p>", rows.len())
    } else {
        String::new()
    };
    format!(
        "<div class=\"scroll\"><table><thead><tr>{}</tr></thead><tbody>\n{body}</tbody></table></div>{more}\n",
        cells("th", header)
    )
}

pub fn answer(run: &RunResults) -> String {
    let (goals, rest) = if run.cases.len() == 1 { of_one_case(run) } else { of_a_sweep(run) };
    [
        format!("<h1>{}</h1>\n", escaped(&run.name)),
        goals,
        verdict(run),
        overview::notes(run)
            .map(|note| format!("<p class=\"warning\">Warning: {}</p>\n", with_code(note)))
            .collect(),
        run.description.iter().map(|text| format!("<p>{}</p>\n", escaped(text))).collect(),
        rest,
        overview::caution(run)
            .iter()
            .map(|text| format!("<p class=\"aside\">{}</p>\n", with_code(text)))
            .collect(),
    ]
    .concat()
}

/// Whether the run is done, and why not.
fn verdict(run: &RunResults) -> String {
    let (verdict, sentence) = overview::verdict(run);
    let class = match verdict {
        Verdict::Met => "met",
        Verdict::Unchecked => "unchecked",
        Verdict::Missed => "missed",
    };
    let reason = |case: &CaseResults| {
        Some(format!("<pre>{}: {}</pre>\n", escaped(&case.label), escaped(case.reason.as_ref()?)))
    };
    let reasons: String = run.cases.iter().filter_map(reason).take(50).collect();
    format!("<p class=\"verdict {class}\">{}</p>\n{reasons}", escaped(&sentence))
}

/// What stands before the verdict, and what after it.
fn of_one_case(run: &RunResults) -> (String, String) {
    let list = |class: &str, pairs: &[Vec<String>]| {
        let entry = |pair: &Vec<String>| {
            format!("<div><dt>{}</dt><dd>{}</dd></div>\n", escaped(&pair[0]), escaped(&pair[1]))
        };
        format!("<dl class=\"{class}\">{}</dl>\n", pairs.iter().map(entry).collect::<String>())
    };
    let [goals, rest] = overview::of_one_case(run);
    let goals = if goals.is_empty() { String::new() } else { list("goals", &goals) };
    (goals, list("outputs", &rest) + &resistance(&run.cases[0]))
}

fn of_a_sweep(run: &RunResults) -> (String, String) {
    let is_amiss = |index: usize| !run.cases[index].is_done();
    let mut all = overview::cases(run).into_iter().map(|own| tables(&own, 1, is_amiss));
    match (all.next().unwrap_or_default(), all.next()) {
        (goals, Some(rest)) => (goals, folded("Other outputs, steps and cells", rest)),
        (only, None) => (String::new(), only),
    }
}

fn resistance(case: &CaseResults) -> String {
    if !case.summary.contains_key("resistance_11") {
        return String::new();
    }
    let header = ["resistance", "speed x", "speed y", "speed z", "spin x", "spin y", "spin z"]
        .map(str::to_owned)
        .into();
    let row = |(i, name): (usize, &str)| {
        [name.to_owned()]
            .into_iter()
            .chain((1..=6).map(|j| overview::shown(&case.summary, &format!("resistance_{i}{j}"))))
            .collect()
    };
    table(
        &Overview {
            header,
            rows: (1..)
                .zip(["force x", "force y", "force z", "torque x", "torque y", "torque z"])
                .map(row)
                .collect(),
        },
        |_| false,
    )
}
