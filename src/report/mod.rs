//! From stored results to plots and the page. Reads and writes no file.

mod answer;
pub mod boundaries;
mod canvas;
mod chart;
mod charts;
mod facets;
mod figure;
mod lines;
mod markup;
pub mod overview;
mod page;
mod pictures;
mod scale;
mod streamlines;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::pipeline::Plot;
use crate::table::{Record, Status};

pub use answer::summary;
pub use page::{build, illustrated};
pub use pictures::{PICTURE_KINDS, pictures};

/// A picture of a mesh or a field, drawn when its step is solved and stored with the case.
pub struct Picture {
    pub info: PictureInfo,
    pub svg: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct PictureInfo {
    /// In the case's folder.
    pub file: String,
    pub caption: String,
    pub step: usize,
}

pub struct CaseResults {
    pub name: String,
    pub swept: Record,
    pub tolerance: Option<f64>,
    /// Unset while the case is unfinished.
    pub status: Option<Status>,
    /// Why it stopped at a limit, or failed.
    pub reason: Option<String>,
    pub notes: Vec<String>,
    /// Its rows of `steps.csv`.
    pub steps: Vec<Record>,
    /// Its row of `summary.csv`.
    pub summary: Record,
    pub pictures: Vec<Picture>,
}

pub struct RunResults {
    pub name: String,
    pub description: Option<String>,
    pub pipeline: serde_json::Value,
    /// The swept column along which the mesh is refined.
    pub refinement: Option<String>,
    pub plots: Vec<Plot>,
    /// Of the program and the meshers.
    pub versions: BTreeMap<String, String>,
    pub cases: Vec<CaseResults>,
}

pub struct Page {
    pub html: String,
    /// The name and the SVG of each plot.
    pub plots: Vec<(String, String)>,
}
