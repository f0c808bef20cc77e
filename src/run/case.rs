//! Running one case into its folder, from wherever it stands.

use super::case_folder::CaseFolder;
use crate::adapt::{Adaptation, Findings, Observer, Stage, Step, Stop};
use crate::error::{ErrorKind, Note, Result};
use crate::mesher::{GeometryFiles, Mesher};
use crate::pipeline::{Case, word};
use crate::report;
use crate::table::{self, Status, Stopwatch};

/// Among more cases than this, only last steps are drawn, and without adaptation only those of so few cells.
const FEW_CASES: usize = 6;
const FEW_CELLS: usize = 4000;

pub struct Runner<'a> {
    pub case: &'a Case,
    pub files: &'a GeometryFiles,
    /// How many cases the pipeline has.
    pub cases: usize,
    pub on_stage: &'a dyn Fn(Stage),
    /// Called whenever a step or the case's end has been stored.
    pub on_stored: &'a dyn Fn(&CaseFolder) -> Result<()>,
}

impl Runner<'_> {
    /// A fault of the case is stored as its status. A fault of the disk, or Ctrl-C, is an error.
    pub fn run(&self, folder: &mut CaseFolder) -> Result<()> {
        let mut last = folder.resume(self.case)?;
        let (status, reason) = match self.steps(folder, &mut last) {
            Ok(stop) => {
                match (&stop, &last) {
                    // A higher limit goes on from here.
                    (Stop::Limited(..), Some(step)) => folder.add_checkpoint(step)?,
                    _ => folder.drop_checkpoint(),
                }
                (Status::of(&stop), self.case.explain(&stop))
            }
            Err(error) if matches!(error.kind(), ErrorKind::System | ErrorKind::Interrupted) => {
                return Err(error);
            }
            Err(error) => {
                folder.manifest.bad_input = error.kind() == ErrorKind::Input;
                (Status::Failed, Some(self.case.locate(error).to_string()))
            }
        };
        if let Some(step) = &last {
            let (case, room, draw) =
                (self.case, report::live::room(self.cases), self.painter(step, true));
            let (written, (pictures, view)) = rayon::join(
                || folder.add_fields(step, &case.settings.lines),
                || rayon::join(draw, || report::live::view(case, step, room)),
            );
            written.and_then(|()| folder.add_pictures(pictures))?;
            view.map(|view| folder.add_view(&view)).transpose()?;
        }
        (folder.manifest.status, folder.manifest.reason) = (Some(status), reason);
        folder.save()?;
        (self.on_stored)(folder)
    }

    fn steps(&self, folder: &mut CaseFolder, last: &mut Option<Step>) -> Result<Stop> {
        let adaptation = Adaptation::new(&self.case.settings, self.files, Some(&folder.log()))?;
        adaptation.run(
            last,
            &mut Recorder {
                runner: self,
                mesher: &adaptation.mesher,
                folder,
                stopwatch: Stopwatch::default(),
                remarks: Vec::new(),
                is_stored: true,
            },
        )
    }

    /// What draws a step's pictures, on any thread.
    fn painter<'s>(
        &'s self,
        step: &'s Step,
        is_last: bool,
    ) -> impl FnOnce() -> Vec<report::Picture> + Send + 's {
        let settings = &self.case.settings;
        let is_worth_it = self.cases <= FEW_CASES
            || is_last && (settings.adapt.is_some() || step.mesh.cell_count() <= FEW_CELLS);
        move || if is_worth_it { report::pictures(settings, step, is_last) } else { Vec::new() }
    }
}

/// Stores each step as the loop finishes it.
struct Recorder<'a> {
    runner: &'a Runner<'a>,
    mesher: &'a Mesher<'a>,
    folder: &'a mut CaseFolder,
    stopwatch: Stopwatch,
    /// About the step under way.
    remarks: Vec<String>,
    /// Whether the folder has all the steps that are finished.
    is_stored: bool,
}

impl Observer for Recorder<'_> {
    fn stage(&self, stage: Stage) {
        self.stopwatch.enter(stage, || (self.runner.on_stage)(stage));
    }

    fn remarks(&mut self, remarks: &[Note]) {
        self.remarks = remarks.iter().map(word).collect();
        let notes = &mut self.folder.manifest.notes;
        notes.retain(|note| !self.remarks.contains(note));
        notes.splice(0..0, self.remarks.iter().cloned());
    }

    fn record(&mut self, step: &Step, findings: Findings) {
        let manifest = &mut self.folder.manifest;
        manifest.mesher = self.mesher.version().unwrap_or_default();
        manifest.steps.push(table::row(step, &findings, self.stopwatch.lap()));
        manifest.notes = self.remarks.drain(..).chain(findings.notes.iter().map(word)).collect();
        self.is_stored = false;
    }

    fn store(&mut self, step: &Step, keeps_mesh: bool) -> Result<()> {
        if std::mem::replace(&mut self.is_stored, true) {
            return Ok(());
        }
        let folder = &mut *self.folder;
        folder.add_checkpoint(step)?;
        // The next step's pictures would show the same mesh again.
        if !keeps_mesh {
            folder.add_pictures(self.runner.painter(step, false)())?;
        }
        folder.save()?;
        (self.runner.on_stored)(folder)
    }
}
