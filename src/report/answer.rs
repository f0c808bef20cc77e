//! The top of the page, which a notebook shows too: the verdict and the table of cases.

use super::markup::escaped;
use super::overview::{self, Overview, Verdict};
use super::{CaseResults, RunResults};
use crate::table::Status;

/// Tables stop at this many rows. The CSV files have them all.
const MAX_ROWS: usize = 1000;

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

pub fn table(Overview { header, rows }: &Overview, is_amiss: impl Fn(usize) -> bool) -> String {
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
    let (verdict, sentence) = overview::verdict(run);
    let class = match verdict {
        Verdict::Met => "met",
        Verdict::Unchecked => "unchecked",
        Verdict::Missed => "missed",
    };
    let mut html = format!(
        "<h1>{}</h1>\n<p class=\"verdict {class}\">{}</p>\n",
        escaped(&run.name),
        escaped(&sentence)
    );
    for (case, reason) in
        run.cases.iter().filter_map(|case| Some((case, case.reason.as_ref()?))).take(50)
    {
        html += &format!("<pre>{}: {}</pre>\n", escaped(&case.name), escaped(reason));
    }
    let overview = overview::cases(run);
    html += &match &run.cases[..] {
        [case] => {
            let Overview { header, rows } = overview;
            let pairs = header
                .into_iter()
                .zip(rows.concat())
                .skip(1)
                .map(|(column, value)| vec![column, value]);
            table(
                &Overview {
                    header: vec!["case".to_owned(), case.name.clone()],
                    rows: pairs.collect(),
                },
                |_| false,
            ) + &resistance(case)
        }
        cases => table(&overview, |index| {
            !matches!(cases[index].status, Some(Status::Solved | Status::Converged))
        }),
    };
    let has_bars = run
        .cases
        .iter()
        .any(|case| case.summary.keys().any(|column| column.ends_with("_corrected")));
    let caution = match (overview::outputs(run).is_empty(), has_bars) {
        (true, _) => None,
        (_, true) => Some(
            "A value with ± comes with its error bar. The others are from the same solution, but no tolerance controls them.",
        ),
        _ => Some(
            "No tolerance controls these outputs themselves. Name one under adapt.goal to get it with an error bar.",
        ),
    };

    html += &caution
        .into_iter()
        .chain(overview::notes(run))
        .map(|note| format!("<p class=\"aside\">{}</p>\n", escaped(note)))
        .collect::<String>();
    html + &run
        .description
        .as_ref()
        .map_or(String::new(), |text| format!("<p>{}</p>\n", escaped(text)))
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
