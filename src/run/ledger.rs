//! Where every case of a run stands. Keeps the tables current, and writes the report at the end.

use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use super::case_folder::{CaseFolder, Manifest};
use super::store::{REPORT, RUN, RunFile, Store};
use super::{Event, Results, disk, gather, tables};
use crate::error::Result;
use crate::report;

pub struct Ledger<'a> {
    pub store: &'a Store,
    pub run: &'a RunFile,
    pub on_event: &'a (dyn Fn(Event) + Sync),
    state: Mutex<State>,
}

struct State {
    manifests: Vec<Manifest>,
    /// Large tables are rewritten less often, so that writing them never slows a sweep.
    tables_due: Instant,
}

impl<'a> Ledger<'a> {
    pub fn new(
        store: &'a Store,
        run: &'a RunFile,
        folders: &[CaseFolder],
        on_event: &'a (dyn Fn(Event) + Sync),
    ) -> Self {
        let manifests = folders.iter().map(|folder| folder.manifest.clone()).collect();
        Self {
            store,
            run,
            on_event,
            state: Mutex::new(State { manifests, tables_due: Instant::now() }),
        }
    }

    /// Replaces all that an earlier run left to be read, so that none of it passes for this one's.
    pub fn begin(&self) -> Result<()> {
        let state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        disk::remove(&self.store.path.join(REPORT))?;
        disk::write_json(&self.store.path.join(RUN), self.run)?;
        tables::write(&self.store.path, &gather::results(self.run, &state.manifests))
    }

    pub fn update(&self, index: usize, manifest: &Manifest) -> Result<()> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        let old = std::mem::replace(&mut state.manifests[index], manifest.clone());
        let case = self.run.cases[index].label();
        for record in manifest.steps.iter().skip(old.steps.len()) {
            (self.on_event)(Event::Step { case, record });
        }
        if let Some(status) = manifest.status {
            (self.on_event)(Event::Ended { case, status });
        }
        let started = Instant::now();
        // After the last case, the tables are about to be published.
        let goes_on = state.manifests.iter().any(|own| own.status.is_none());
        if goes_on && (self.run.cases.len() <= 20 || started >= state.tables_due) {
            tables::write(&self.store.path, &gather::results(self.run, &state.manifests))?;
            state.tables_due = Instant::now() + 20 * started.elapsed();
        }
        Ok(())
    }
}

/// Writes the tables, the plots and the report from what is stored.
pub fn publish(store: &Store, mut run: RunFile) -> Result<Results> {
    let folders =
        run.cases.iter().map(|case| case.open(&store.path)).collect::<Result<Vec<_>>>()?;
    for mesher in
        folders.iter().map(|folder| &folder.manifest.mesher).filter(|mesher| !mesher.is_empty())
    {
        let (name, version) = mesher.split_once(' ').unwrap_or((
            mesher,
            if mesher == "builtin" { env!("CARGO_PKG_VERSION") } else { "unknown" },
        ));
        run.versions.entry(name.to_owned()).or_insert_with(|| version.to_owned());
    }
    let manifests: Vec<_> = folders.iter().map(|folder| folder.manifest.clone()).collect();
    let mut results = gather::results(&run, &manifests);
    let has_pictures = |index: usize| !manifests[index].pictures.is_empty();
    for index in report::illustrated(&results, report::MAX_ILLUSTRATED, has_pictures) {
        results.cases[index].pictures = folders[index].pictures();
    }
    gather::add_views(&mut results, &folders, report::live::BYTES_A_PAGE);
    disk::write_json(&store.path.join(RUN), &run)?;
    tables::write(&store.path, &results)?;
    let page = report::build(&results);
    store.replace_plots(&page.plots)?;
    disk::write_bytes(&store.path.join(REPORT), page.html.as_bytes())?;
    results.cases.iter_mut().for_each(|case| case.view = None);
    Ok(Results::new(&store.path, &run, results, &manifests))
}
