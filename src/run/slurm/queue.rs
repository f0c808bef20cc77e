//! What the queue has shown of a folder's tasks so far.

use std::collections::{BTreeSet, HashMap};
use std::time::{Duration, Instant};

use super::answers;
use super::commands::{Jobs, Task};
use crate::error::{Error, Result};
use crate::run::Event;

/// Slurm may give a task a reason that it takes back in its next round.
const SETTLED: Duration = Duration::from_secs(3);

#[derive(Default)]
pub struct Queue {
    /// How each task has ended, by its job and its index. Slurm forgets that after some minutes.
    endings: HashMap<(String, usize), String>,
    held: BTreeSet<String>,
    hopeless_since: Option<Instant>,
}

impl Queue {
    /// Tells where the tasks stand, and gives how many have not ended. If none of those can ever start,
    /// they are cancelled, so that a run with other settings can take their place.
    pub fn note(&mut self, tasks: Vec<Task>, jobs: &Jobs, tell: impl Fn(Event)) -> Result<usize> {
        let (ended, active): (Vec<_>, Vec<_>) = tasks.into_iter().partition(Task::is_over);
        self.remember(ended);
        let pending: Vec<&Task> = active.iter().filter(|task| task.is_waiting()).collect();
        let reasons: BTreeSet<&str> = pending.iter().map(|task| task.reason.as_str()).collect();
        let shown = reasons.iter().copied().filter(|reason| !["", "None"].contains(reason));
        let shown = Vec::from_iter(shown).join(", ");
        tell(Event::Queue {
            running: active.len() - pending.len(),
            pending: pending.len(),
            reasons: &shown,
        });
        for Task { job, reason, .. } in pending.iter().filter(|task| answers::is_held(&task.reason))
        {
            if self.held.insert(job.clone()) {
                tell(Event::Warning(format!(
                    "Slurm holds job {job} ({reason}); `scontrol release {job}` lets it start, and `fcfv-pipeline cancel` with the results folder gives it up"
                )));
            }
        }
        let is_hopeless = pending.len() == active.len()
            && !reasons.is_empty()
            && reasons.iter().all(|reason| answers::is_hopeless(reason));
        self.hopeless_since = is_hopeless.then(|| self.hopeless_since.unwrap_or_else(Instant::now));
        if self.hopeless_since.is_some_and(|since| since.elapsed() > SETTLED) {
            jobs.cancel()?;
            return Err(Error::system(format!(
                "Slurm can never start {} tasks ({shown}), so they are cancelled",
                active.len()
            ))
            .with_help(
                answers::mend(&shown)
                    .unwrap_or("change the keys under `slurm` to what the cluster allows"),
            ));
        }
        Ok(active.len())
    }

    pub fn remember(&mut self, ended: Vec<Task>) {
        self.endings.extend(ended.into_iter().map(|task| ((task.job, task.index), task.state)));
    }

    pub fn ending(&self, job: &str, index: usize) -> Option<&str> {
        self.endings.get(&(job.to_owned(), index)).map(String::as_str)
    }
}
