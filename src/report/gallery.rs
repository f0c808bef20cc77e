//! Which cases a page illustrates, and its section of pictures.

use std::cmp::Reverse;
use std::collections::HashSet;

use super::markup::{data_url, escaped, folded, grid};
use super::{CaseResults, PICTURE_KINDS, Picture, RunResults, Shows};
use crate::table::Columns;

/// Pictures stop at this many bytes. The folder has them all.
const PICTURE_BYTES: usize = 4 << 20;
pub const MAX_ILLUSTRATED: usize = 12;

/// At most so many of the cases that can be shown, evenly spread. In a convergence study, only the finest of each
/// series is.
pub fn illustrated(
    run: &RunResults,
    most: usize,
    can_be_shown: impl Fn(usize) -> bool,
) -> Vec<usize> {
    let mut chosen: Vec<usize> =
        (0..run.cases.len()).filter(|&index| can_be_shown(index)).collect();
    if let Some(refinement) = &run.refinement {
        let series = |index: usize| {
            let others = run.cases[index].swept.iter().filter(|entry| entry.0 != refinement);
            format!("{:?}", others.collect::<Vec<_>>())
        };
        let mut seen = HashSet::new();
        chosen.sort_by_key(|&index| {
            Reverse(run.cases[index].summary.number("cells").unwrap_or(0.0) as u64)
        });
        chosen.retain(|&index| seen.insert(series(index)));
        chosen.sort_unstable();
    }
    chosen.iter().copied().step_by(chosen.len().div_ceil(most).max(1)).collect()
}

/// The last steps' pictures, and then the earlier ones, folded away.
pub fn pictures(run: &RunResults) -> String {
    let is_last =
        |&(index, picture): &(usize, &Picture)| picture.info.step >= run.cases[index].steps.len();
    let cases = run.cases.iter().enumerate();
    let mut all: Vec<(usize, &Picture)> =
        cases.flat_map(|(index, case)| case.pictures.iter().map(move |own| (index, own))).collect();
    // The last steps have the first claim on the room.
    all.sort_by_key(|own| if is_last(own) { (0, own.0) } else { (own.1.info.step, own.0) });
    let (count, mut bytes) = (all.len(), 0);
    all.retain(|(_, picture)| {
        bytes += picture.svg.len() * 4 / 3;
        bytes <= PICTURE_BYTES
    });
    all.sort_by_key(|&(index, Picture { info, .. })| {
        let kind =
            PICTURE_KINDS.iter().position(|kind| info.file.ends_with(&format!("-{kind}.svg")));
        (index, Reverse(info.step), kind)
    });
    let rest = if all.len() < count {
        "<p class=\"aside\">The cases' folders have more pictures.</p>"
    } else {
        ""
    };
    let figures = |last: bool| {
        let own = all.iter().filter(|own| is_last(own) == last);
        grid(own.map(|&(index, picture)| figure(run, &run.cases[index], picture)).collect())
    };
    figures(true) + &folded("Earlier steps", figures(false)) + rest
}

/// Units stand in the caption, since they may have been given after the picture was drawn.
fn figure(run: &RunResults, case: &CaseResults, Picture { info, svg }: &Picture) -> String {
    let parts = [
        (run.cases.len() > 1).then(|| case.label.clone()),
        (info.step < case.steps.len())
            .then(|| format!("step {} of {}", info.step, case.steps.len())),
        Some(info.caption.clone()),
    ];
    let unit = match &info.shows {
        Some(Shows::Solution(problem)) => run.units.solutions.get(problem),
        Some(Shows::Pressure) => run.units.pressure.as_ref(),
        None => None,
    };
    let units = [("values", unit), ("lengths", run.units.length.as_ref())];
    let units = units.iter().filter_map(|(what, unit)| Some(format!("; {what} in {}", (*unit)?)));
    let caption =
        parts.into_iter().flatten().collect::<Vec<_>>().join(": ") + &units.collect::<String>();
    let (caption, image) = (escaped(&caption), data_url("image/svg+xml", svg.as_bytes()));
    format!(
        "<figure><img alt=\"{caption}\" src=\"{image}\"><figcaption>{caption}</figcaption></figure>\n"
    )
}
