//! A batch of cases as it is handed to Slurm, and what one task of it does.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::commands::quoted;
use crate::error::{Error, Result};
use crate::pipeline::Pipeline;
use crate::run::case::Runner;
use crate::run::store::RunFile;
use crate::run::{disk, local, read_versioned};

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
        let words: [&[u8]; 7] = [
            b"#!/bin/sh\nexec ",
            &quoted(&program),
            b" task ",
            &quoted(&stem.with_extension("json")),
            b" \"$SLURM_ARRAY_TASK_ID\" --threads \"${SLURM_CPUS_PER_TASK:-1}\" >>",
            &quoted(stem),
            b"\"-$SLURM_ARRAY_TASK_ID.log\" 2>&1\n",
        ];
        disk::write_bytes(&stem.with_extension("sh"), &words.concat()).map(|_| ())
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
            is_one_of_many: plan.has_many_cases(),
            on_stage: &|_| {},
            on_stored: &|_| Ok(()),
        }
        .run(&mut folder)
    })
}
