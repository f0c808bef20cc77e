//! Running cases on this machine, side by side within its cores and memory.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

use super::case::Runner;
use super::case_folder::CaseFolder;
use super::ledger::Ledger;
use super::{Event, RunOptions};
use crate::adapt::Stage;
use crate::error::{Error, Result};
use crate::pipeline::Plan;
use crate::{interrupt, machine};

/// Cases that are solved once are mostly small, and make poor use of several threads. Unless told
/// otherwise they run side by side, as far as each job gets so many.
const CASES_A_JOB: usize = 8;

pub fn pool(threads: usize) -> Result<rayon::ThreadPool> {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(16 << 20);
    builder
        .build()
        .map_err(|cause| Error::system(format!("cannot start {threads} threads: {cause}")))
}

pub fn execute(
    plan: &Plan,
    folders: Vec<CaseFolder>,
    options: &RunOptions,
    ledger: &Ledger,
) -> Result<()> {
    let waiting: Vec<_> = folders
        .into_iter()
        .enumerate()
        .filter(|(_, folder)| !folder.manifest.is_finished())
        .map(Mutex::new)
        .collect();
    let threads = options.thread_count();
    let jobs = match options.jobs {
        0 if plan.cases.iter().all(|case| case.settings.adapt.is_none()) => {
            waiting.len() / CASES_A_JOB
        }
        jobs => jobs,
    };
    let jobs = jobs.clamp(1, threads).min(waiting.len());
    let (next, has_failed, memory) =
        (AtomicUsize::new(0), AtomicBool::new(false), Memory::new(machine::memory() / 5 * 4));
    let work = || -> Result<()> {
        while let Some(slot) = waiting
            .get(next.fetch_add(1, Ordering::Relaxed))
            .filter(|_| !has_failed.load(Ordering::Relaxed))
        {
            interrupt::check()?;
            let (index, folder) = &mut *slot.lock().unwrap_or_else(PoisonError::into_inner);
            let (case, claim) =
                (&plan.cases[*index], Claim { memory: &memory, bytes: Cell::new(0) });
            let on_stage = |stage: Stage| {
                match stage {
                    Stage::Meshing => claim.resize(0),
                    Stage::Assembling { cells, degree } => claim.resize(
                        cells * case.settings.memory_factor(degree) * machine::BYTES_A_CELL,
                    ),
                    _ => {}
                }
                (ledger.on_event)(Event::Stage { case: &case.label, stage });
            };
            let on_stored = |folder: &CaseFolder| ledger.update(*index, &folder.manifest);
            Runner {
                case,
                files: &plan.files,
                cases: plan.cases.len(),
                on_stage: &on_stage,
                on_stored: &on_stored,
            }
            .run(folder)?;
        }
        Ok(())
    };
    // Each job has a thread of its own. Any other, and any that has run out of cases, helps them all.
    let of_thread = |thread: rayon::BroadcastContext| match thread.index() < jobs {
        true => work().inspect_err(|_| has_failed.store(true, Ordering::Relaxed)),
        false => Ok(()),
    };
    pool(threads)?.broadcast(of_thread).into_iter().collect()
}

/// The memory that solves share. A solve waits for room, unless it is alone.
struct Memory {
    budget: usize,
    used: Mutex<usize>,
    freed: Condvar,
}

impl Memory {
    fn new(budget: usize) -> Self {
        Self { budget, used: Mutex::new(0), freed: Condvar::new() }
    }
}

struct Claim<'a> {
    memory: &'a Memory,
    bytes: Cell<usize>,
}

impl Claim<'_> {
    fn resize(&self, bytes: usize) {
        let mut used = self.memory.used.lock().unwrap_or_else(PoisonError::into_inner);
        *used -= self.bytes.replace(bytes);
        self.memory.freed.notify_all();
        while bytes > 0
            && *used > 0
            && *used + bytes > self.memory.budget
            && interrupt::check().is_ok()
        {
            used = self
                .memory
                .freed
                .wait_timeout(used, Duration::from_millis(200))
                .unwrap_or_else(PoisonError::into_inner)
                .0;
        }
        *used += bytes;
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.resize(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solves_that_do_not_fit_together_take_turns() {
        let (memory, running, most) = (Memory::new(100), AtomicUsize::new(0), AtomicUsize::new(0));
        std::thread::scope(|scope| {
            for bytes in [60, 60, 70, 500] {
                let (memory, running, most) = (&memory, &running, &most);
                scope.spawn(move || {
                    let claim = Claim { memory, bytes: Cell::new(0) };
                    claim.resize(bytes);
                    most.fetch_max(running.fetch_add(1, Ordering::SeqCst) + 1, Ordering::SeqCst);
                    std::thread::sleep(Duration::from_millis(10));
                    running.fetch_sub(1, Ordering::SeqCst);
                });
            }
        });
        assert_eq!((most.into_inner(), memory.used.into_inner().unwrap()), (1, 0));
    }
}
