//! A batch of cases as it is handed to Slurm, and what one task of it does.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::commands::quoted;
use crate::error::{Error, Result};
use crate::pipeline::Pipeline;
use crate::run::case::Runner;
use crate::run::store::RunFile;
use crate::run::{disk, local, read_versioned};

/// The variables that decide which mesher is found. A cluster may give tasks none of the user's.
const PASSED_ON: [&str; 7] = [
    "FCFV_GMSH_LIB",
    "FCFV_TETGEN",
    "FCFV_MESHER_TIMEOUT",
    "LD_LIBRARY_PATH",
    "PATH",
    "VIRTUAL_ENV",
    "CONDA_PREFIX",
];

/// The pipeline's text is kept in it, so that editing the file does not reach tasks in the queue.
#[derive(Serialize, Deserialize)]
pub struct Batch {
    pub format: u32,
    pub results: PathBuf,
    pub pipeline: PathBuf,
    pub text: String,
    pub overrides: Vec<(String, String)>,
    /// The name and identity of each task's case.
    pub cases: Vec<(String, String)>,
}

impl Batch {
    /// Writes `STEM.json`, and the script `STEM.sh` whose tasks log to `STEM-INDEX.log`.
    pub fn write(&self, stem: &Path) -> Result<()> {
        disk::write_json(&stem.with_extension("json"), self)?;
        let program = std::env::current_exe()
            .map_err(|cause| Error::system(format!("cannot find this program: {cause}")))?;
        let export = |name: &&str| {
            let value = quoted(std::env::var_os(name)?.as_ref());
            Some([b"export ", name.as_bytes(), b"=", &value, b"\n"].concat())
        };
        let words: [&[u8]; 9] = [
            b"#!/bin/sh\n",
            &PASSED_ON.iter().filter_map(export).flatten().collect::<Vec<u8>>(),
            b"exec ",
            &quoted(&program),
            b" task ",
            &quoted(&stem.with_extension("json")),
            b" \"$SLURM_ARRAY_TASK_ID\" --threads \"${SLURM_CPUS_PER_TASK:-1}\" >>",
            &quoted(stem),
            b"\"-$SLURM_ARRAY_TASK_ID.log\" 2>&1\n",
        ];
        disk::write_bytes(&stem.with_extension("sh"), &words.concat()).map(|_| ())
    }

    /// The numbered stems of a folder, from the first batch's on.
    pub fn stems(folder: &Path) -> impl Iterator<Item = PathBuf> {
        (1..).map(move |number: usize| folder.join(format!("batch-{number}")))
    }

    pub fn is_taken(stem: &Path) -> bool {
        ["json", "sh"].iter().any(|ending| stem.with_extension(ending).exists())
    }

    /// Writes `STEM.job`, for a run that comes later.
    pub fn note_job(stem: &Path, job: &str) -> Result<()> {
        disk::write_bytes(&stem.with_extension("job"), job.as_bytes()).map(drop)
    }

    /// One that Slurm has taken, with its job.
    pub fn submitted(stem: &Path) -> Option<(Self, String)> {
        let job = std::fs::read_to_string(stem.with_extension("job")).ok()?;
        Some((read_versioned(&stem.with_extension("json")).ok()??.ok()?, job))
    }

    /// For one that Slurm may yet take. Its tasks would find no cases, and its stem stays taken.
    pub fn withdraw(stem: &Path) -> Result<()> {
        disk::remove(&stem.with_extension("json"))
    }

    /// For one that Slurm has refused. Files that stay do no harm.
    pub fn remove(stem: &Path) {
        let _ = ["json", "sh"].map(|ending| disk::remove(&stem.with_extension(ending)));
    }
}

/// Runs one case of a batch into its folder. Tables and report are left to the submitter.
pub fn run(batch: &Path, index: usize, threads: usize) -> Result<()> {
    let damaged = || Error::system("this batch of cases is missing or damaged").in_file(batch);
    let batch: Batch = read_versioned(batch)?.and_then(|batch| batch.ok()).ok_or_else(damaged)?;
    let (name, identity) = batch.cases.get(index).ok_or_else(damaged)?;
    let mut pipeline = Pipeline::parse(&batch.pipeline, batch.text.clone())?;
    batch.overrides.iter().try_for_each(|(key, value)| pipeline.set(key, value))?;
    let plan = crate::run::plan(&pipeline)?;
    let found = plan.cases.iter().position(|case| case.name == *name && case.identity == *identity);
    let index = found.ok_or_else(|| {
        Error::input(format!(
            "an input file of the case `{name}` has changed since it was submitted"
        ))
    })?;
    let mut folder = RunFile::new(&pipeline, &plan).cases[index].open(&batch.results)?;
    if folder.manifest.is_finished() {
        return Ok(());
    }
    local::pool(threads)?.install(|| {
        Runner {
            case: &plan.cases[index],
            files: &plan.files,
            cases: plan.cases.len(),
            on_stage: &|_| {},
            on_stored: &|_| Ok(()),
        }
        .run(&mut folder)
    })
}
