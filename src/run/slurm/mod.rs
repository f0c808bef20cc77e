//! Running cases as a Slurm job array, one task a case, over a shared folder.
//!
//! Tasks write only their own case's folder. The submitter watches those folders and the queue,
//! and holds no state of its own, so it can leave and another can take its place.

mod answers;
mod commands;
mod queue;
mod submitter;
mod task;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub(super) use submitter::execute;
pub use task::run as run_task;

use super::store::{RunFile, Store};
use super::{Executor, RunOptions, disk};
use crate::error::{Error, ErrorKind, Result};
use crate::interrupt;
use commands::{CLUSTERS, Jobs};

const FOLDER: &str = "slurm";
/// Tells a submitter that its tasks were cancelled on purpose.
const CANCELLED: &str = "cancelled";

fn absolute(path: &Path) -> Result<PathBuf> {
    path.canonicalize().map_err(|cause| Error::disk("find it", path, cause))
}

/// Fails if tasks are writing the folder, unless this run can join them. Says whether it does.
pub(super) fn check_free(store: &Store, run: &RunFile, options: &RunOptions) -> Result<bool> {
    if !store.path.join(FOLDER).is_dir() {
        return Ok(false);
    }
    let active = match Jobs::of(&absolute(&store.path)?).tasks() {
        Ok(tasks) => tasks.iter().filter(|task| !task.is_over()).count(),
        // Results that were copied off the cluster have no tasks.
        Err(error) if commands::is_not_installed(&error) && options.executor == Executor::Local => {
            0
        }
        Err(error)
            if error.kind() == ErrorKind::Interrupted || commands::is_not_installed(&error) =>
        {
            return Err(error);
        }
        Err(error) => {
            return Err(Error::system(format!("Slurm tasks may still be writing this folder, and {}", error.message()))
                .with_help(format!("try again once Slurm answers; if the results are a copy from another machine, remove their folder `{FOLDER}`"))
                .in_file(&store.path));
        }
    };
    if active == 0 {
        return Ok(false);
    }
    let same = |old: RunFile| {
        old.cases.iter().all(|old| {
            run.cases.iter().any(|case| case.name == old.name && case.identity == old.identity)
        })
    };
    if options.executor != Executor::Local
        && !options.fresh
        && RunFile::read(&store.path).is_ok_and(same)
    {
        return Ok(true);
    }
    let help = "follow them with the same pipeline and `--executor slurm`, or stop them with `fcfv-pipeline cancel` and this folder";
    Err(Error::system(format!("{active} Slurm tasks are still writing this folder"))
        .with_help(help)
        .in_file(&store.path))
}

/// Removes our scripts and logs.
pub(super) fn clear(store: &Store) -> Result<()> {
    let folder = store.path.join(FOLDER);
    let is_ours = |name: &str| {
        [CANCELLED, CLUSTERS].contains(&name)
            || name
                .strip_prefix("batch-")
                .is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
    };
    disk::entries(&folder)
        .iter()
        .filter(|path| is_ours(&path.file_name().unwrap_or_default().to_string_lossy()))
        .try_for_each(|path| disk::remove(path))?;
    // It stays if the user keeps files in it.
    let _ = std::fs::remove_dir(folder);
    Ok(())
}

/// Stops a folder's tasks and waits for them to end. Gives how many there were.
pub fn cancel(results: &Path) -> Result<usize> {
    RunFile::read(results)?;
    if !results.join(FOLDER).is_dir() {
        return Ok(0);
    }
    let jobs = Jobs::of(&absolute(results)?);
    let active = || jobs.tasks().map(|tasks| tasks.iter().filter(|task| !task.is_over()).count());
    disk::write_bytes(&results.join(FOLDER).join(CANCELLED), b"")?;
    let (count, started) = (active()?, Instant::now());
    while let left @ 1.. = active()? {
        if started.elapsed() > Duration::from_secs(120) {
            return Err(Error::system(format!("{left} of {count} Slurm tasks have not stopped"))
                .with_help("see `squeue`: only their owner can cancel them, and a node may be slow to end them")
                .in_file(results));
        }
        jobs.cancel()?;
        pause(Duration::from_millis(500))?;
    }
    Ok(count)
}

fn pause(length: Duration) -> Result<()> {
    let end = Instant::now() + length;
    while Instant::now() < end {
        interrupt::check()?;
        std::thread::sleep(Duration::from_millis(50));
    }
    Ok(())
}
