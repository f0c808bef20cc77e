//! The results of a run, as the library gives them.

use std::path::{Path, PathBuf};

use super::case_folder::Manifest;
use super::store::{REPORT, RunFile};
use super::{gather, tables};
use crate::error::Result;
use crate::report::{CaseResults, RunResults};
use crate::table::{Columns, Status};

/// All cases of a pipeline, in the order of its sweep.
pub struct Results {
    folder: PathBuf,
    pub(crate) run: RunResults,
    /// Whether every case that failed did so for its input.
    pub(crate) only_bad_input: bool,
    /// For each case, its folder within this one, its identity, and the files that it vouches for.
    pub(crate) files: Vec<(PathBuf, String, Vec<String>)>,
}

/// One case of some [`Results`].
#[derive(Clone, Copy)]
pub struct CaseResult<'a>(&'a CaseResults);

impl Results {
    pub(super) fn new(
        folder: &Path,
        file: &RunFile,
        run: RunResults,
        manifests: &[Manifest],
    ) -> Self {
        let only_bad_input = manifests
            .iter()
            .all(|manifest| manifest.status != Some(Status::Failed) || manifest.bad_input);
        let files = file.cases.iter().zip(manifests).map(|(case, manifest)| {
            (
                case.path(Path::new("")),
                case.identity.clone(),
                manifest.files.keys().cloned().collect(),
            )
        });
        Self { folder: folder.to_owned(), run, only_bad_input, files: files.collect() }
    }

    /// Of the steps and of the cases, as they would be written now.
    pub(crate) fn tables(&self) -> [serde_json::Value; 2] {
        tables::tables(&self.run).map(|table| table.to_json())
    }

    /// Reads a results folder as it stands. Writes nothing.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        Self::open_with_views(folder.as_ref(), None)
    }

    /// The same, and if there is room for them, the cases' views in so many bytes.
    pub(crate) fn open_with_views(folder: &Path, bytes: Option<usize>) -> Result<Self> {
        let run = RunFile::read(folder)?;
        let folders = run.cases.iter().map(|case| case.open(folder)).collect::<Result<Vec<_>>>()?;
        let manifests: Vec<_> = folders.iter().map(|own| own.manifest.clone()).collect();
        let mut results = gather::results(&run, &manifests);
        bytes.into_iter().for_each(|bytes| gather::add_views(&mut results, &folders, bytes));
        Ok(Self::new(folder, &run, results, &manifests))
    }

    /// Where the tables, the fields and the report are.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub(crate) fn report(&self) -> PathBuf {
        self.folder.join(REPORT)
    }

    /// The cases.
    pub fn cases(&self) -> impl ExactSizeIterator<Item = CaseResult<'_>> {
        self.run.cases.iter().map(CaseResult)
    }
}

impl<'a> CaseResult<'a> {
    /// As the `case` column has it.
    pub fn name(self) -> &'a str {
        &self.0.name
    }

    /// How it ended; `None` while it is unfinished.
    pub fn status(self) -> Option<Status> {
        self.0.status
    }

    /// Why it failed or stopped at a limit.
    pub fn reason(self) -> Option<&'a str> {
        self.0.reason.as_deref()
    }

    /// A numeric column of its row in `summary.csv`.
    pub fn value(self, column: &str) -> Option<f64> {
        self.0.summary.number(column)
    }

    /// A numeric column of its rows in `steps.csv`.
    pub fn history(self, column: &str) -> Vec<Option<f64>> {
        self.0.steps.iter().map(|step| step.number(column)).collect()
    }
}

impl std::fmt::Debug for Results {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Results")
            .field("folder", &self.folder)
            .field("cases", &self.cases().collect::<Vec<_>>())
            .finish()
    }
}

impl std::fmt::Debug for CaseResult<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("CaseResult")
            .field("name", &self.name())
            .field("status", &self.status())
            .field("reason", &self.reason())
            .finish()
    }
}
