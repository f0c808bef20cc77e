//! From stored results to plots and the page. Reads and writes no file.

mod answer;
pub mod boundaries;
mod canvas;
mod chart;
mod charts;
mod facets;
mod figure;
mod gallery;
mod lines;
pub mod live;
mod markup;
pub mod overview;
mod page;
mod pictures;
mod scale;
mod streamlines;
mod vantage;

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::pipeline::{Plot, Units};
use crate::table::{Record, Status};

pub use answer::summary;
pub use gallery::{MAX_ILLUSTRATED, illustrated};
pub use page::{build, view_alone};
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
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shows: Option<Shows>,
}

/// What a picture's colours or curves stand for.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Shows {
    /// The value or the velocity of the problem with this name, which is empty for the only one.
    Solution(String),
    Pressure,
}

impl Shows {
    /// For a field of the only problem.
    fn of(field: &str) -> Self {
        if field == "pressure" { Self::Pressure } else { Self::Solution(String::new()) }
    }
}

pub struct CaseResults {
    pub name: String,
    /// Its name with the swept formulas as they were typed, and those by their columns.
    pub label: String,
    pub typed: BTreeMap<String, String>,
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
    /// Its folder within the results, and the files of fields there.
    pub folder: PathBuf,
    pub files: Vec<String>,
    pub pictures: Vec<Picture>,
    /// What the live view draws.
    pub view: Option<Vec<u8>>,
}

impl CaseResults {
    /// Whether it is solved, and has met its tolerance if it has one.
    pub fn is_done(&self) -> bool {
        matches!(self.status, Some(Status::Solved | Status::Converged))
    }
}

pub struct RunResults {
    pub name: String,
    pub description: Option<String>,
    pub units: Units,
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
