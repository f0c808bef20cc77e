//! Running cases as a Slurm job array, one task a case, over a shared folder.
//!
//! Tasks write only their own case's folder. The submitter watches those folders and the queue,
//! and holds no state of its own, so it can leave and another can take its place.

mod commands;
mod task;

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub use task::run as run_task;

use super::ledger::Ledger;
use super::store::{RunFile, Store};
use super::{Event, Executor, FORMAT, RunOptions, disk};
use crate::error::{Error, ErrorKind, Result};
use crate::interrupt;
use crate::pipeline::{Pipeline, Plan};
use crate::table::Status;
use commands::{Jobs, Task, quoted};
use task::Batch;

const FOLDER: &str = "slurm";
/// Tells a submitter that its tasks were cancelled on purpose.
const CANCELLED: &str = "cancelled";
/// Slurm's default `MaxArraySize` allows no more.
const ARRAY: usize = 1000;
/// How long the controller may be out of reach.
const PATIENCE: Duration = Duration::from_secs(600);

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
        Err(_) if options.executor == Executor::Local => 0,
        Err(error) => return Err(error),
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
        name == CANCELLED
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
    while active()? > 0 && started.elapsed() < Duration::from_secs(120) {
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

struct Submitter<'a> {
    pipeline: &'a Pipeline,
    plan: &'a Plan,
    options: &'a RunOptions,
    ledger: &'a Ledger<'a>,
    results: PathBuf,
    jobs: Jobs,
    /// The cases that have not ended, each with the steps seen so far.
    open: HashMap<usize, usize>,
    /// The job, the index and the log of each case's last task.
    tasks: HashMap<usize, (String, usize, PathBuf)>,
}

pub(super) fn execute(
    pipeline: &Pipeline,
    plan: &Plan,
    options: &RunOptions,
    ledger: &Ledger,
    is_attaching: bool,
    detach: bool,
) -> Result<()> {
    let results = absolute(&ledger.store.path)?;
    let mut open = HashMap::new();
    for (index, entry) in ledger.run.cases.iter().enumerate() {
        let mut folder = entry.open(&results)?;
        // A case that failed in an earlier run gets another try.
        if !is_attaching
            && folder.manifest.status.take_if(|status| *status == Status::Failed).is_some()
        {
            folder.save()?;
        }
        open.extend(
            (!folder.manifest.is_finished()).then_some((index, folder.manifest.steps.len())),
        );
    }
    disk::remove(&results.join(FOLDER).join(CANCELLED))?;
    let mut submitter = Submitter {
        pipeline,
        plan,
        options,
        ledger,
        jobs: Jobs::of(&results),
        results,
        open,
        tasks: HashMap::new(),
    };
    submitter.see_through(is_attaching, detach).map_err(|error| match error.kind() {
        ErrorKind::Interrupted if !submitter.is_cancelled() => error.with_help("the Slurm tasks go on: the same command follows them again, and `fcfv-pipeline cancel` with the results folder stops them"),
        _ => error,
    })
}

impl Submitter<'_> {
    fn tell(&self, event: Event) {
        (self.ledger.on_event)(event);
    }

    fn is_cancelled(&self) -> bool {
        self.results.join(FOLDER).join(CANCELLED).exists()
    }

    fn see_through(&mut self, is_attaching: bool, detach: bool) -> Result<()> {
        if is_attaching {
            self.tell(Event::Remark("this folder has tasks in Slurm's queue already".to_owned()));
            if detach {
                return Ok(());
            }
            self.watch()?;
        }
        for round in 0..=self.plan.slurm.retries {
            let missing: BTreeSet<usize> = self.open.keys().copied().collect();
            if missing.is_empty() {
                break;
            }
            Vec::from_iter(missing).chunks(ARRAY).try_for_each(|cases| self.submit(cases))?;
            if detach {
                self.tell(Event::Remark(
                    "the same command without --detach follows the tasks and gathers their results"
                        .to_owned(),
                ));
                break;
            }
            let ended = self.watch()?;
            self.account_for_missing(&ended, round == self.plan.slurm.retries)?;
        }
        Ok(())
    }

    fn submit(&mut self, cases: &[usize]) -> Result<()> {
        let folder = self.results.join(FOLDER);
        disk::make_folder(&folder)?;
        let stem = (1..)
            .map(|number: usize| folder.join(format!("batch-{number}")))
            .find(|stem| !stem.with_extension("json").exists())
            .unwrap_or_default();
        let (path, text, overrides) = self.pipeline.origin();
        let batch = Batch {
            format: FORMAT,
            results: self.results.clone(),
            pipeline: std::path::absolute(path)
                .map_err(|cause| Error::disk("find it", path, cause))?,
            text: text.to_owned(),
            overrides: overrides.to_vec(),
            cases: cases
                .iter()
                .map(|&case| {
                    (self.plan.cases[case].name.clone(), self.plan.cases[case].identity.clone())
                })
                .collect(),
        };
        disk::write_json(&stem.with_extension("json"), &batch)?;
        let program = std::env::current_exe()
            .map_err(|cause| Error::system(format!("cannot find this program: {cause}")))?;
        let words: [&[u8]; 7] = [
            b"#!/bin/sh\nexec ",
            &quoted(&program),
            b" task ",
            &quoted(&stem.with_extension("json")),
            b" \"$SLURM_ARRAY_TASK_ID\" --threads \"${SLURM_CPUS_PER_TASK:-1}\" >>",
            &quoted(&stem),
            b"\"-$SLURM_ARRAY_TASK_ID.log\" 2>&1\n",
        ];
        disk::write_bytes(&stem.with_extension("sh"), &words.concat())?;
        let at_once =
            if self.options.jobs > 0 { format!("%{}", self.options.jobs) } else { String::new() };
        let cores = self.plan.slurm.cores.unwrap_or(self.options.threads.max(1));
        let own = [
            format!("--array=0-{}{at_once}", cases.len() - 1),
            format!("--cpus-per-task={cores}"),
            "--ntasks=1".to_owned(),
        ];
        let job = self
            .jobs
            .submit(&stem.with_extension("sh"), &[&self.plan.slurm.arguments[..], &own].concat())?;
        self.tell(Event::Remark(format!("submitted {} cases as Slurm job {job}", cases.len())));
        for (index, &case) in cases.iter().enumerate() {
            self.tasks.insert(
                case,
                (job.clone(), index, format!("{}-{index}.log", stem.display()).into()),
            );
        }
        Ok(())
    }

    /// Follows the tasks until none is left, and gives Slurm's last word on them.
    fn watch(&mut self) -> Result<Vec<Task>> {
        let (started, mut answered) = (Instant::now(), Instant::now());
        loop {
            let tasks = match self.jobs.tasks() {
                Err(error)
                    if error.kind() == ErrorKind::Interrupted || answered.elapsed() > PATIENCE =>
                {
                    return Err(error);
                }
                listing => listing.ok().inspect(|_| answered = Instant::now()),
            };
            self.collect()?;
            if let Some(tasks) = tasks {
                let (active, pending) = (
                    tasks.iter().filter(|task| !task.is_over()).count(),
                    tasks.iter().filter(|task| task.state == "PENDING").count(),
                );
                self.tell(Event::Queue { running: active - pending, pending });
                if active == 0 {
                    return if self.is_cancelled() {
                        Err(Error::new(ErrorKind::Interrupted, "the Slurm tasks were cancelled"))
                    } else {
                        Ok(tasks)
                    };
                }
            }
            // Long sweeps ask the controller less often.
            pause(
                (started.elapsed() / 30).clamp(Duration::from_millis(500), Duration::from_secs(20)),
            )?;
        }
    }

    fn collect(&mut self) -> Result<()> {
        for (case, seen) in self.open.clone() {
            let manifest = self.ledger.run.cases[case].open(&self.results)?.manifest;
            if manifest.status.is_some() || manifest.steps.len() > seen {
                self.ledger.update(case, &manifest)?;
                self.open.insert(case, manifest.steps.len());
            }
            self.open.retain(|&other, _| other != case || manifest.status.is_none());
        }
        Ok(())
    }

    /// Says why each case is still open. After the last round, that becomes its failure.
    fn account_for_missing(&self, ended: &[Task], is_last: bool) -> Result<()> {
        for (&case, (job, index, log)) in
            self.tasks.iter().filter(|(case, _)| self.open.contains_key(case))
        {
            let state = ended
                .iter()
                .find(|task| task.job == *job && task.index == *index)
                .map_or("ended", |task| &task.state);
            let said = std::fs::read_to_string(log)
                .unwrap_or_default()
                .lines()
                .rfind(|line| line.starts_with("error"))
                .map(|line| format!(" ({line})"));
            let cause = format!(
                "Slurm's task {job}_{index} left it unfinished: {state}{}",
                said.unwrap_or_default()
            );
            let entry = &self.ledger.run.cases[case];
            if !is_last {
                self.tell(Event::Warning(format!(
                    "{}: {cause}; it is submitted again, and goes on from its last step",
                    entry.name
                )));
                continue;
            }
            let mut folder = entry.open(&self.results)?;
            (folder.manifest.status, folder.manifest.reason) = (Some(Status::Failed), Some(cause));
            disk::make_folder(&folder.path).and_then(|()| folder.save())?;
            self.ledger.update(case, &folder.manifest)?;
        }
        Ok(())
    }
}
