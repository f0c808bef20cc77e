//! From cases to stored results: the executors, the results folder, and resuming.

mod case;
mod case_folder;
mod checkpoint;
mod disk;
mod field_files;
mod gather;
mod ledger;
mod local;
mod lock;
mod results;
pub mod slurm;
mod store;
mod tables;

use std::path::{Path, PathBuf};

pub use disk::{folder_name, make_folder, write_bytes};
pub use results::{CaseResult, Results};

use crate::adapt::Stage;
use crate::error::{Error, Result};
use crate::machine;
use crate::mesher::GeometryFiles;
use crate::pipeline::{Pipeline, Plan};
use crate::table::{Record, Status};
use ledger::Ledger;
use store::{RunFile, Store};

/// Of the results that this release writes. `docs/results.md` describes it.
const FORMAT: u32 = 3;

/// How a pipeline is run. The default is what `fcfv-pipeline run` does without flags.
#[derive(Clone, Debug, Default)]
pub struct RunOptions {
    folder: Option<PathBuf>,
    threads: usize,
    jobs: usize,
    fresh: bool,
    pub(crate) executor: Executor,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Executor {
    #[default]
    Local,
    Slurm {
        detach: bool,
    },
}

impl RunOptions {
    /// Where the results go, in place of `results/NAME`.
    #[must_use]
    pub fn folder(self, folder: impl Into<PathBuf>) -> Self {
        Self { folder: Some(folder.into()), ..self }
    }

    /// How many threads there are in all. Zero means one for each core.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// How many cases run side by side.
    #[must_use]
    pub fn jobs(self, jobs: usize) -> Self {
        Self { jobs, ..self }
    }

    /// Whether the folder's stored results are removed first.
    #[must_use]
    pub fn fresh(self, fresh: bool) -> Self {
        Self { fresh, ..self }
    }

    pub(crate) fn thread_count(&self) -> usize {
        if self.threads == 0 { machine::cores() } else { self.threads }
    }
}

/// What a run has to tell while it goes on.
pub enum Event<'a> {
    Started {
        cases: usize,
        stored: usize,
    },
    Stage {
        case: &'a str,
        stage: Stage,
    },
    Step {
        case: &'a str,
        record: &'a Record,
    },
    Ended {
        case: &'a str,
        status: Status,
    },
    /// `reasons` are why tasks wait.
    Queue {
        running: usize,
        pending: usize,
        reasons: &'a str,
    },
    Remark(String),
    Warning(String),
}

impl Pipeline {
    /// Runs every case that its results folder does not hold yet, and writes tables and report.
    ///
    /// A case that fails or misses its tolerance is no error: see [`CaseResult::status`].
    pub fn run(&self, options: &RunOptions) -> Result<Results> {
        execute(self, &plan(self)?, options, &|_| {})
    }
}

/// Expands a pipeline, opens the geometry files that it names, and checks every case.
pub fn plan(pipeline: &Pipeline) -> Result<Plan> {
    let (expansion, mut files) = (pipeline.expand()?, GeometryFiles::default());
    expansion.for_each_file(|file| files.open(file))?;
    expansion.check(files)
}

pub fn execute(
    pipeline: &Pipeline,
    plan: &Plan,
    options: &RunOptions,
    on_event: &(dyn Fn(Event) + Sync),
) -> Result<Results> {
    let folder = options
        .folder
        .clone()
        .unwrap_or_else(|| Path::new("results").join(folder_name(pipeline.name())));
    let (store, run) = (Store::lock(&folder)?, RunFile::new(pipeline, plan));
    plan.warnings.iter().for_each(|warning| on_event(Event::Warning(warning.clone())));
    let is_attaching = slurm::check_free(&store, &run, options)?;
    if options.fresh {
        store.clear().and_then(|()| slurm::clear(&store))?;
    }
    // Tasks that are under way own their folders, which are in place already.
    let folders = if is_attaching {
        run.cases.iter().map(|case| case.open(&folder)).collect::<Result<_>>()?
    } else {
        store.arrange(&run, &|warning| on_event(Event::Warning(warning)))?
    };
    let ledger = Ledger::new(&store, &run, &folders, on_event);
    ledger.begin()?;
    on_event(Event::Started {
        cases: folders.len(),
        stored: folders.iter().filter(|folder| folder.manifest.is_finished()).count(),
    });
    let outcome = match options.executor {
        Executor::Local => local::execute(plan, folders, options, &ledger),
        Executor::Slurm { detach } => {
            slurm::execute(pipeline, plan, options, &ledger, is_attaching, detach)
        }
    };
    // Whatever has been stored is published, also after a fault.
    let results = ledger::publish(&store, run);
    outcome.and(results)
}

/// Rebuilds the tables and the report of a results folder. Warns of damaged cases.
pub fn rebuild(folder: &Path, warn: &dyn Fn(String)) -> Result<Results> {
    RunFile::read(folder)?;
    let (store, run) = (Store::lock(folder)?, RunFile::read(folder)?);
    for path in run.cases.iter().map(|case| case.path(folder)) {
        let fault = match case_folder::CaseFolder::look(&path)? {
            case_folder::Found::Damaged(fault) => Some(fault),
            case_folder::Found::Case(found) if found.manifest.is_finished() => found.damage(),
            _ => None,
        };
        fault.into_iter().for_each(|fault| {
            warn(format!("{}: {fault}; running the pipeline again mends it", path.display()))
        });
    }
    ledger::publish(&store, run)
}

/// A JSON file of ours: `None` if it is not there, and an inner error if it is damaged.
/// A newer format is the outer error, since nothing in such a folder may be touched.
fn read_versioned<T: serde::de::DeserializeOwned>(
    path: &Path,
) -> Result<Option<serde_json::Result<T>>> {
    #[derive(serde::Deserialize)]
    struct Version {
        format: u64,
    }
    let bytes = match std::fs::read(path) {
        Ok(bytes) => bytes,
        Err(cause)
            if matches!(
                cause.kind(),
                std::io::ErrorKind::NotFound | std::io::ErrorKind::NotADirectory
            ) =>
        {
            return Ok(None);
        }
        Err(cause) => return Err(Error::disk("read it", path, cause)),
    };
    match serde_json::from_slice(&bytes) {
        Ok(Version { format }) if format > FORMAT.into() => Err(Error::input(format!("these results have format {format}, which is newer than format {FORMAT} of this release"))
            .with_help("upgrade fcfv-pipeline, or choose another folder with --out")
            .in_file(path)),
        _ => Ok(Some(serde_json::from_slice(&bytes))),
    }
}
