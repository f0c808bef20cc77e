//! Submitting a sweep's open cases, and following them until each has ended.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::answers::{self, Refusal};
use super::commands::{self, Jobs};
use super::queue::Queue;
use super::task::Batch;
use super::{CANCELLED, FOLDER, absolute, pause};
use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::{Pipeline, Plan};
use crate::run::ledger::Ledger;
use crate::run::{Event, FORMAT, RunOptions, disk};
use crate::table::Status;

/// Slurm's default `MaxArraySize` allows no more.
const ARRAY: usize = 1000;
/// How long the controller may be out of reach, or have no room.
const PATIENCE: Duration = Duration::from_secs(600);
/// NFS shows what another node has written up to a minute late.
const LATENESS: Duration = Duration::from_secs(90);

struct Submitter<'a> {
    pipeline: &'a Pipeline,
    plan: &'a Plan,
    options: &'a RunOptions,
    ledger: &'a Ledger<'a>,
    results: PathBuf,
    jobs: Jobs,
    /// The cases that have not ended, each with the steps seen so far.
    open: BTreeMap<usize, usize>,
    /// Those of them that Slurm has had no room for yet.
    waiting: VecDeque<usize>,
    /// How many of our tasks the queue held when it was last full.
    room: usize,
    /// The job, the index and the log of each case's last task.
    tasks: BTreeMap<usize, (String, usize, PathBuf)>,
    queue: Queue,
}

pub fn execute(
    pipeline: &Pipeline,
    plan: &Plan,
    options: &RunOptions,
    ledger: &Ledger,
    is_attaching: bool,
    detach: bool,
) -> Result<()> {
    let results = absolute(&ledger.store.path)?;
    let mut open = BTreeMap::new();
    for (index, entry) in ledger.run.cases.iter().enumerate() {
        let mut folder = entry.open(&results)?;
        // A case that failed or lacked memory in an earlier run gets another try.
        if !is_attaching
            && !folder.manifest.is_finished()
            && folder.manifest.status.take().is_some()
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
        waiting: VecDeque::new(),
        room: usize::MAX,
        tasks: BTreeMap::new(),
        queue: Queue::default(),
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
        self.recall()?;
        for round in 0..=self.plan.slurm.retries {
            self.waiting = self.open.keys().copied().collect();
            if self.waiting.is_empty() {
                break;
            }
            self.top_up(0)?;
            if detach {
                self.tell(Event::Remark(
                    "the same command without --detach follows the tasks and gathers their results"
                        .to_owned(),
                ));
                if let left @ 1.. = self.waiting.len() {
                    self.tell(Event::Warning(format!(
                        "Slurm's limits leave no room for {left} cases; that command submits them"
                    )));
                }
                break;
            }
            self.watch()?;
            self.ask_accounting();
            self.await_files()?;
            self.account_for_missing(round == self.plan.slurm.retries)?;
        }
        Ok(())
    }

    /// Says how the tasks ended that an earlier run submitted for the open cases.
    fn recall(&mut self) -> Result<()> {
        let folder = self.results.join(FOLDER);
        let open: BTreeMap<&str, usize> =
            self.open.keys().map(|&case| (self.plan.cases[case].identity.as_str(), case)).collect();
        for stem in Batch::stems(&folder).take_while(|stem| Batch::is_taken(stem)) {
            let Some((batch, job)) = Batch::submitted(&stem) else { continue };
            for (index, (_, identity)) in batch.cases.iter().enumerate() {
                open.get(identity.as_str())
                    .into_iter()
                    .for_each(|&case| self.note_task(case, &job, index, &stem));
            }
        }
        if !self.tasks.is_empty() {
            self.queue.remember(self.jobs.tasks()?);
            self.ask_accounting();
            let is_told = |ending: &str| ending != "COMPLETED";
            self.tasks
                .retain(|_, (job, index, _)| self.queue.ending(job, *index).is_some_and(is_told));
            self.account_for_missing(false)?;
        }
        Ok(())
    }

    fn note_task(&mut self, case: usize, job: &str, index: usize, stem: &Path) {
        let log = format!("{}-{index}.log", stem.display()).into();
        self.tasks.insert(case, (job.to_owned(), index, log));
    }

    /// Submits waiting cases, in arrays that are halved until Slurm takes them or is full.
    fn top_up(&mut self, mut active: usize) -> Result<()> {
        if active > 0 && active >= self.room {
            return Ok(());
        }
        let (mut size, mut refused_since) = (ARRAY, None);
        while !self.waiting.is_empty() {
            let cases: Vec<usize> = self.waiting.iter().copied().take(size).collect();
            let Err(error) = self.submit(&cases) else {
                active += self.waiting.drain(..cases.len()).count();
                refused_since = None;
                continue;
            };
            match Refusal::of(&error) {
                Refusal::Other => {
                    return Err(match answers::mend(error.message()) {
                        Some(mend) => error.with_default_help(mend),
                        None => error,
                    });
                }
                Refusal::TooMany | Refusal::Full if cases.len() > 1 => {
                    size = (cases.len() / 2).min(self.room.saturating_sub(active).max(1))
                }
                Refusal::TooMany if active == 0 => {
                    return Err(error.with_help("if your other jobs fill the limit, run the same command when some have ended"));
                }
                Refusal::TooMany | Refusal::Full if active > 0 => {
                    self.room = active;
                    break;
                }
                _ => self.bear_with(error, &mut refused_since)?,
            }
        }
        Ok(())
    }

    /// Pauses after a fault that should pass, and fails if that has lasted too long.
    fn bear_with(&self, fault: Error, since: &mut Option<Instant>) -> Result<()> {
        if since.is_none() {
            self.tell(Event::Warning(format!("{}; trying again", fault.message())));
        }
        let lasted = since.get_or_insert_with(Instant::now).elapsed();
        if lasted > PATIENCE || fault.kind() == ErrorKind::Interrupted {
            return Err(fault.with_help(
                "the same command submits what is missing, once Slurm takes jobs again",
            ));
        }
        pause((lasted / 2).clamp(Duration::from_secs(1), Duration::from_secs(30)))
    }

    /// The job of a batch whose `sbatch` got no answer, if the controller took it all the same. If not,
    /// the batch is withdrawn, so that a request which is handled late runs no case.
    fn find_unanswered(&self, batch: &Batch, stem: &Path) -> Result<Option<String>> {
        self.jobs.add_clusters(&commands::clusters_asked_for(&self.plan.slurm.arguments))?;
        let mut since = None;
        let mut look = || loop {
            match self.jobs.with_script(&stem.with_extension("sh")) {
                Err(fault) => self.bear_with(fault, &mut since)?,
                found => return found,
            }
        };
        if let Some(job) = look()? {
            return Ok(Some(job));
        }
        Batch::withdraw(stem)?;
        // A task may have started meanwhile.
        look()?.map(|job| batch.write(stem).map(|()| job)).transpose()
    }

    fn submit(&mut self, cases: &[usize]) -> Result<()> {
        let folder = self.results.join(FOLDER);
        disk::make_folder(&folder)?;
        let stem = Batch::stems(&folder).find(|stem| !Batch::is_taken(stem)).unwrap_or_default();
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
        batch.write(&stem)?;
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
            .submit(&stem.with_extension("sh"), &[&self.plan.slurm.arguments[..], &own].concat());
        let job = job.or_else(|error| match Refusal::of(&error) {
            Refusal::Unanswered => self.find_unanswered(&batch, &stem)?.ok_or(error),
            // The job may be there after Ctrl-C.
            Refusal::Other => Err(error),
            Refusal::TooMany | Refusal::Full => {
                Batch::remove(&stem);
                Err(error)
            }
        })?;
        Batch::note_job(&stem, &job)?;
        self.tell(Event::Remark(format!("submitted {} cases as Slurm job {job}", cases.len())));
        cases
            .iter()
            .enumerate()
            .for_each(|(index, &case)| self.note_task(case, &job, index, &stem));
        Ok(())
    }

    /// Follows the tasks until none is left.
    fn watch(&mut self) -> Result<()> {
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
                let active = self.queue.note(tasks, &self.jobs, self.ledger.on_event)?;
                match (active, self.is_cancelled()) {
                    (0, true) => {
                        return Err(Error::new(
                            ErrorKind::Interrupted,
                            "the Slurm tasks were cancelled",
                        ));
                    }
                    (0, false) if self.waiting.is_empty() => return Ok(()),
                    (_, false) => self.top_up(active)?,
                    (_, true) => {}
                }
            }
            // Long sweeps ask the controller less often.
            pause(
                (started.elapsed() / 30).clamp(Duration::from_millis(500), Duration::from_secs(20)),
            )?;
        }
    }

    /// For the tasks of open cases that left the queue unseen.
    fn ask_accounting(&mut self) {
        let unseen = self.open.keys().filter(|&&case| self.state_of(case).is_none());
        let jobs: BTreeSet<&String> =
            unseen.filter_map(|case| Some(&self.tasks.get(case)?.0)).collect();
        jobs.into_iter().for_each(|job| self.queue.remember(self.jobs.accounted(job)));
    }

    /// A task that Slurm did not stop has written its result, though that may not show here yet.
    fn await_files(&mut self) -> Result<()> {
        let started = Instant::now();
        loop {
            let is_due =
                |case: &&usize| self.state_of(**case).is_none_or(|state| state == "COMPLETED");
            let due: Vec<&usize> = self.open.keys().filter(is_due).collect();
            if due.is_empty() || started.elapsed() > LATENESS {
                return Ok(());
            }
            pause(Duration::from_secs(1))?;
            // Listing a folder makes NFS look at it again.
            due.into_iter().for_each(|&case| {
                drop(disk::entries(&self.ledger.run.cases[case].path(&self.results)))
            });
            self.collect()?;
        }
    }

    /// Of a case's last task, unless Slurm has forgotten it.
    fn state_of(&self, case: usize) -> Option<&str> {
        let (job, index, _) = self.tasks.get(&case)?;
        self.queue.ending(job, *index)
    }

    fn collect(&mut self) -> Result<()> {
        for (case, seen) in self.open.clone() {
            let manifest = self.ledger.run.cases[case].open(&self.results)?.manifest;
            if manifest.status.is_some() || manifest.steps.len() > seen {
                self.ledger.update(case, &manifest)?;
                self.open.insert(case, manifest.steps.len());
            }
            if manifest.status.is_some() {
                self.open.remove(&case);
            }
        }
        Ok(())
    }

    /// Says why each case is still open. After the last round, that becomes its failure.
    fn account_for_missing(&self, is_last: bool) -> Result<()> {
        for (&case, (job, index, log)) in
            self.tasks.iter().filter(|(case, _)| self.open.contains_key(case))
        {
            let state = self.state_of(case).unwrap_or("ended");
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
