//! The `run` command.

use std::path::{Path, PathBuf};

use super::arguments::{Run, Where};
use super::progress::Progress;
use super::{browser, ending};
use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::{Pipeline, Plan};
use crate::run::{self, Executor, Results, RunOptions};

pub fn load(file: &Path, overrides: &[(String, String)]) -> Result<Pipeline> {
    overridden(Pipeline::load(file)?, overrides)
}

pub fn overridden(mut pipeline: Pipeline, overrides: &[(String, String)]) -> Result<Pipeline> {
    overrides.iter().try_for_each(|(key, value)| pipeline.set(key, value)).map(|()| pipeline)
}

/// For one of so many pipelines.
pub fn folder_of(pipeline: &Pipeline, out: Option<&Path>, count: usize) -> PathBuf {
    match out {
        Some(out) if count == 1 => out.to_owned(),
        _ => out.unwrap_or("results".as_ref()).join(run::folder_name(pipeline.name())),
    }
}

/// Also makes planning and reporting keep to the threads.
pub fn options(arguments: &Run) -> Result<RunOptions> {
    let mut options = RunOptions::default()
        .threads(arguments.threads.map_or(0, usize::from))
        .jobs(arguments.jobs.map_or(0, usize::from))
        .fresh(arguments.fresh);
    let _ = rayon::ThreadPoolBuilder::new().num_threads(options.thread_count()).build_global();
    if arguments.executor == Where::Slurm {
        options.executor = Executor::Slurm { detach: arguments.detach };
    } else if arguments.detach {
        return Err(Error::input("--detach goes with --executor slurm"));
    }
    Ok(options)
}

pub fn execute(
    pipeline: &Pipeline,
    plan: &Plan,
    options: &RunOptions,
    quiet: bool,
) -> Result<Results> {
    let progress = Progress::new(pipeline.name(), plan, quiet);
    run::execute(pipeline, plan, options, &|event| progress.show(event)).map_err(
        |error| match error.kind() {
            ErrorKind::Interrupted => error
                .with_default_help("finished steps are kept; the same command goes on from them"),
            _ => error,
        },
    )
}

/// Every file is checked before the first one runs.
pub fn run_all(arguments: &Run) -> Result<u8> {
    let options = options(arguments)?;
    let mut planned: Vec<(Pipeline, _, PathBuf)> = Vec::new();
    for file in &arguments.files {
        let pipeline = load(file, &arguments.set)?;
        let folder = folder_of(&pipeline, arguments.out.as_deref(), arguments.files.len());
        if let Some((other, ..)) = planned.iter().find(|other| other.2 == folder) {
            return Err(Error::input(format!(
                "it has the same name as {}, so both would write {}",
                other.origin().0.display(),
                folder.display()
            ))
            .in_file(file));
        }
        let plan = run::plan(&pipeline)?;
        planned.push((pipeline, plan, folder));
    }
    let mut statuses = Vec::new();
    for (pipeline, plan, folder) in planned {
        let options = options.clone().folder(folder);
        statuses.push(match execute(&pipeline, &plan, &options, arguments.quiet) {
            Ok(results) => {
                let status = ending::conclude(&results);
                if arguments.open {
                    browser::open(&results.report());
                }
                status
            }
            Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
            Err(error) => ending::complain(&error),
        });
    }
    Ok(ending::worst(&statuses))
}
