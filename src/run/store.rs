//! A results folder: who may write it, and which stored results answer which case.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::case_folder::{CaseFolder, Found, Manifest};
use super::lock::{LOCK, Lock};
use super::{FORMAT, disk, tables};
use crate::error::{Error, Result};
use crate::pipeline::identity::Lineage;
use crate::pipeline::{Pipeline, Plan, Plot, Units, took_a_goal_for_zero};
use crate::table::Record;

pub const RUN: &str = "run.json";
pub const REPORT: &str = "report.html";
pub const PLOTS: &str = "plots";
/// Lists the plots that we wrote, so that no other file among them is ever removed.
const PLOT_LIST: &str = ".fcfv-plots";

const CASES: &str = "cases";
const SUPERSEDED: &str = "superseded";
const CORRECTED: &str = "this release corrects the numbers of such a case, so it is computed again";

#[derive(Serialize, Deserialize)]
pub struct RunFile {
    pub format: u32,
    pub name: String,
    pub versions: BTreeMap<String, String>,
    pub pipeline: serde_json::Value,
    pub description: Option<String>,
    #[serde(default)]
    pub units: Units,
    pub refinement: Option<String>,
    pub plots: Vec<Plot>,
    pub cases: Vec<CaseEntry>,
}

#[derive(Serialize, Deserialize)]
pub struct CaseEntry {
    pub name: String,
    /// Under `cases`.
    pub folder: String,
    pub identity: String,
    #[serde(skip)]
    pub outdated: Vec<String>,
    #[serde(skip)]
    pub lineage: Option<Lineage>,
    pub swept: Record,
    /// The swept values that were typed as formulas, and the case's name with those.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub typed: BTreeMap<String, String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    pub tolerance: Option<f64>,
}

impl RunFile {
    pub fn new(pipeline: &Pipeline, plan: &Plan) -> Self {
        let entry = |case: &crate::pipeline::Case| CaseEntry {
            name: case.name.clone(),
            folder: disk::folder_name(&case.name),
            identity: case.identity.clone(),
            outdated: case.outdated.clone(),
            lineage: case.lineage.clone(),
            swept: case.swept.clone(),
            typed: case.typed.clone(),
            label: (case.label != case.name).then(|| case.label.clone()),
            tolerance: case.settings.adapt.as_ref().map(|adapt| adapt.tolerance.value),
        };
        Self {
            format: FORMAT,
            name: pipeline.name().to_owned(),
            versions: BTreeMap::from([(
                env!("CARGO_PKG_NAME").to_owned(),
                env!("CARGO_PKG_VERSION").to_owned(),
            )]),
            pipeline: pipeline.resolved(plan),
            description: plan.description.clone(),
            units: plan.units.clone(),
            refinement: plan.refinement.clone(),
            plots: plan.plots.clone(),
            cases: plan.cases.iter().map(entry).collect(),
        }
    }

    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(RUN);
        match super::read_versioned::<Self>(&path)? {
            Some(Ok(run))
                if run.cases.iter().all(|case| {
                    Path::new(&case.folder).file_name() == Some(case.folder.as_ref())
                }) =>
            {
                Ok(run)
            }
            Some(_) => Err(Error::system("it is damaged")
                .with_help("run the pipeline again, which keeps the finished cases")
                .in_file(&path)),
            None => Err(Error::input(format!("this is not a results folder: it has no {RUN}"))
                .in_file(folder)),
        }
    }
}

impl CaseEntry {
    pub fn label(&self) -> &str {
        self.label.as_ref().unwrap_or(&self.name)
    }

    pub fn path(&self, results: &Path) -> PathBuf {
        results.join(CASES).join(&self.folder)
    }

    fn goes_on_from(&self, stored: &Manifest) -> bool {
        self.lineage
            .as_ref()
            .zip(stored.lineage.as_ref())
            .is_some_and(|(own, earlier)| own.goes_on_from(earlier))
    }

    /// Its folder as it stands, or an empty one if that holds nothing of this case.
    pub fn open(&self, results: &Path) -> Result<CaseFolder> {
        Ok(match CaseFolder::look(&self.path(results))? {
            Found::Case(folder) if folder.manifest.identity == self.identity => *folder,
            _ => CaseFolder::empty(self.path(results), &self.identity),
        })
    }
}

/// Why a stored case does not answer one of the same identity.
fn fault_of(folder: &CaseFolder) -> Option<String> {
    let Manifest { format, notes, .. } = &folder.manifest;
    let is_doubtful = took_a_goal_for_zero(*format, notes);
    folder.damage().or_else(|| {
        is_doubtful.then(|| "an earlier release may have taken a small goal for zero".to_owned())
    })
}

/// The right to write a results folder.
pub struct Store {
    pub path: PathBuf,
    _lock: Lock,
}

impl Store {
    pub fn lock(path: &Path) -> Result<Self> {
        let has_run =
            super::read_versioned::<RunFile>(&path.join(RUN))?.is_some_and(|run| run.is_ok());
        let mut names = [RUN, REPORT, CASES, PLOTS, SUPERSEDED].into_iter().chain(tables::NAMES);
        if let Some(name) =
            names.find(|name| !has_run && !path.join(LOCK).exists() && path.join(name).exists())
        {
            return Err(Error::input(format!(
                "this folder has a `{name}` that is not ours, and results would overwrite it"
            ))
            .with_help("choose another folder with --out")
            .in_file(path));
        }
        disk::make_folder(path)?;
        Ok(Self { path: path.to_owned(), _lock: Lock::take(path)? })
    }

    fn case_folders(&self) -> Vec<PathBuf> {
        [CASES, SUPERSEDED]
            .iter()
            .flat_map(|name| disk::entries(&self.path.join(name)))
            .filter(|path| path.is_dir() && !path.is_symlink())
            .collect()
    }

    /// Removes all that we wrote, and nothing else.
    pub fn clear(&self) -> Result<()> {
        let folders = self.case_folders();
        folders.iter().try_for_each(|path| CaseFolder::look(path).map(|_| ()))?;
        folders.iter().try_for_each(|path| CaseFolder::clear(path))?;
        self.replace_plots(&[])?;
        tables::NAMES
            .iter()
            .chain(&[REPORT])
            .try_for_each(|name| disk::remove(&self.path.join(name)))?;
        // It stays if the user keeps files in it.
        let _ = std::fs::remove_dir(self.path.join(SUPERSEDED));
        Ok(())
    }

    /// Writes these plots, and removes those of ours that are not among them.
    pub fn replace_plots(&self, plots: &[(String, String)]) -> Result<()> {
        let folder = self.path.join(PLOTS);
        let old = std::fs::read_to_string(folder.join(PLOT_LIST)).unwrap_or_default();
        old.lines()
            .filter(|name| disk::is_plain(name) && plots.iter().all(|plot| plot.0 != *name))
            .try_for_each(|name| disk::remove(&folder.join(name)))?;
        disk::tidy(&folder)?;
        if plots.is_empty() {
            return disk::remove(&folder.join(PLOT_LIST))
                .map(|()| drop(std::fs::remove_dir(&folder)));
        }
        disk::make_folder(&folder)?;
        disk::write_bytes(
            &folder.join(PLOT_LIST),
            plots.iter().map(|plot| format!("{}\n", plot.0)).collect::<String>().as_bytes(),
        )?;
        plots.iter().try_for_each(|(name, svg)| {
            disk::write_bytes(&folder.join(name), svg.as_bytes()).map(|_| ())
        })
    }

    /// Gives each case its folder, with the stored results of the same identity wherever they lie.
    /// Whatever else is in the way moves to `superseded`.
    pub fn arrange(&self, run: &RunFile, warn: &dyn Fn(String)) -> Result<Vec<CaseFolder>> {
        disk::tidy(&self.path)?;
        if super::read_versioned::<RunFile>(&self.path.join(RUN))?.is_some_and(|old| old.is_err()) {
            warn(format!("{} is damaged, and is written anew", self.path.join(RUN).display()));
        }
        let wanted: HashMap<PathBuf, &CaseEntry> =
            run.cases.iter().map(|case| (case.path(&self.path), case)).collect();
        let identities: HashSet<&str> =
            run.cases.iter().map(|case| case.identity.as_str()).collect();
        let (mut spare, mut left_out) = (HashMap::new(), 0);
        for path in self.case_folders() {
            let (found, case) = (CaseFolder::look(&path)?, wanted.get(&path));
            let (identity, fault) = match found {
                Found::Nothing => continue,
                Found::Damaged(cause) => (None, Some(cause)),
                Found::Case(mut folder) => {
                    if let Some(case) = case.filter(|case| case.goes_on_from(&folder.manifest))
                        && !identities.contains(folder.manifest.identity.as_str())
                    {
                        folder.hand_to(&case.identity, case.lineage.clone())?;
                    }
                    let is_needed = identities.contains(folder.manifest.identity.as_str());
                    left_out += usize::from(
                        !is_needed && case.is_none() && path.starts_with(self.path.join(CASES)),
                    );
                    let fault = is_needed.then(|| fault_of(&folder)).flatten();
                    (fault.is_none().then_some(folder.manifest.identity), fault)
                }
            };
            let place = match case {
                Some(case) if identity.as_ref() == Some(&case.identity) => continue,
                Some(case) => {
                    let aside = self.set_aside(&path, &case.folder)?;
                    let is_corrected =
                        identity.as_ref().is_some_and(|old| case.outdated.contains(old));
                    let cause = match fault {
                        Some(fault) => format!("{fault}, so the case is computed again"),
                        None if is_corrected => CORRECTED.to_owned(),
                        None => "the settings or input files have changed".to_owned(),
                    };
                    warn(format!(
                        "{}: {cause}; what was there is kept in {}",
                        path.display(),
                        aside.display()
                    ));
                    aside
                }
                None => path,
            };
            spare.extend(identity.map(|identity| (identity, place)));
        }
        if left_out > 0 {
            warn(format!(
                "{left_out} stored cases are not part of this run: they stay in {}, but leave the tables",
                self.path.join(CASES).display()
            ));
        }
        disk::make_folder(&self.path.join(CASES))?;
        for case in &run.cases {
            let path = case.path(&self.path);
            if let (Found::Nothing, Some(stored)) =
                (CaseFolder::look(&path)?, spare.get(&case.identity))
            {
                CaseFolder::clear(&path)?;
                if !path.exists() {
                    disk::rename(stored, &path)?;
                    spare.remove(&case.identity);
                }
            }
        }
        let folders =
            run.cases.iter().map(|case| case.open(&self.path)).collect::<Result<Vec<_>>>()?;
        // A run may have been killed just after it finished a case.
        let mut finished = folders.iter().filter(|folder| folder.manifest.is_finished());
        finished.try_for_each(CaseFolder::remove_old_checkpoints)?;
        Ok(folders)
    }

    fn set_aside(&self, path: &Path, name: &str) -> Result<PathBuf> {
        let folder = self.path.join(SUPERSEDED);
        disk::make_folder(&folder)?;
        let free = (1..)
            .map(|number: usize| folder.join(format!("{name}.{number}")))
            .find(|place| !place.exists())
            .unwrap_or_default();
        disk::rename(path, &free).map(|()| free)
    }
}
