//! The `check` command.

use std::path::Path;

use super::table::aligned;
use super::terminal::{print, printable_name, say};
use crate::adapt::{Adaptation, Survey};
use crate::error::Result;
use crate::mesh::point::{show, show_number};
use crate::pipeline::{Pipeline, Plan};

/// Geometries and meshers are checked for so many cases, spread over the sweep.
const CHECKED: usize = 30;

/// The picture goes into `folder`.
pub fn check(pipeline: &Pipeline, folder: &Path) -> Result<()> {
    let Plan { cases, warnings, files, .. } = crate::run::plan(pipeline)?;
    warnings.iter().for_each(|warning| say("warning", warning));
    let list: String =
        cases.iter().map(|case| format!("\n  {}", printable_name(&case.name))).collect();
    print(&format!(
        "{}: {} case{}{list}",
        pipeline.origin().0.display(),
        cases.len(),
        if cases.len() == 1 { "" } else { "s" }
    ));
    for case in cases.iter().skip(1).rev().step_by(cases.len().div_ceil(CHECKED)) {
        Adaptation::new(&case.settings, &files, None).map_err(|error| case.locate(error))?;
    }
    let first = &cases[0];
    let adaptation =
        Adaptation::new(&first.settings, &files, None).map_err(|error| first.locate(error))?;
    adaptation
        .mesher
        .warnings()
        .iter()
        .for_each(|note| say("warning", &crate::pipeline::word(note)));
    let Survey { dim, cells, boundaries, regions, warnings, fault } =
        adaptation.survey().map_err(|error| first.locate(error))?;
    warnings.iter().for_each(|note| say("warning", &crate::pipeline::word(note)));
    print(&format!(
        "mesher: {}{}\nfirst mesh of {}: {cells} cells in {dim}D",
        adaptation.mesher.version()?,
        adaptation.mesher.caveat().map(|caveat| format!(" ({caveat})")).unwrap_or_default(),
        printable_name(&first.name)
    ));
    let header = ["boundary", if dim == 2 { "length" } else { "area" }, "from", "to"]
        .map(str::to_owned)
        .to_vec();
    let rows = boundaries.iter().map(|boundary| {
        vec![
            boundary.name.clone(),
            show_number(boundary.area),
            show(boundary.bounds.min, dim),
            show(boundary.bounds.max, dim),
        ]
    });
    print(&aligned(&[header].into_iter().chain(rows).collect::<Vec<_>>()));
    if regions.len() > 1 {
        print(&format!("regions: {}", regions.join(", ")));
    }
    let (path, picture) =
        (folder.join("boundaries.svg"), crate::report::boundaries::picture(dim, &boundaries));
    match crate::run::make_folder(folder)
        .and_then(|()| crate::run::write_bytes(&path, picture.as_bytes()))
    {
        Ok(_) => print(&format!("picture: {}", path.display())),
        Err(error) => say("warning", &error.to_string()),
    }
    fault.map_or(Ok(()), |error| Err(first.locate(error)))
}
