//! Running one case into its folder, from wherever it stands.

use super::case_folder::CaseFolder;
use crate::adapt::{Adaptation, Advance, Stage, Status, Step, Stop};
use crate::error::{ErrorKind, Result};
use crate::pipeline::Case;
use crate::report;

pub struct Runner<'a> {
    pub case: &'a Case,
    /// Whether the pipeline has so many cases that only small meshes are worth a picture.
    pub is_one_of_many: bool,
    pub on_stage: &'a dyn Fn(Stage),
    /// Called whenever a step or the case's end has been stored.
    pub on_stored: &'a dyn Fn(&CaseFolder) -> Result<()>,
}

impl Runner<'_> {
    /// A fault of the case is stored as its status. A fault of the disk, or Ctrl-C, is an error.
    pub fn run(&self, folder: &mut CaseFolder) -> Result<()> {
        let mut last = folder.resume()?;
        let stop = match self.steps(folder, &mut last) {
            Ok(stop) => {
                folder.drop_checkpoint();
                stop
            }
            Err(error) if matches!(error.kind(), ErrorKind::System | ErrorKind::Interrupted) => {
                return Err(error);
            }
            Err(error) => {
                folder.manifest.bad_input = error.kind() == ErrorKind::Input;
                Stop { status: Status::Failed, reason: Some(self.case.locate(error).to_string()) }
            }
        };
        if let Some(step) = &last {
            folder.add_fields(step)?;
            folder.add_pictures(self.pictures(step, true))?;
        }
        (folder.manifest.status, folder.manifest.reason) = (Some(stop.status), stop.reason);
        folder.save()?;
        (self.on_stored)(folder)
    }

    fn steps(&self, folder: &mut CaseFolder, last: &mut Option<Step>) -> Result<Stop> {
        let adaptation = Adaptation::new(&self.case.settings, Some(&folder.log()))?;
        folder.manifest.mesher = adaptation.mesher.version();
        loop {
            let step = match adaptation.advance(last.as_ref(), self.on_stage)? {
                Advance::Solved(step) => last.insert(*step),
                Advance::Stopped(stop) => return Ok(stop),
            };
            folder.manifest.steps.push(step.record.clone());
            folder.manifest.notes.clone_from(&step.notes);
            if let Some(stop) = step.stop.take() {
                return Ok(stop);
            }
            folder.add_checkpoint(step)?;
            folder.add_pictures(self.pictures(step, false))?;
            folder.save()?;
            (self.on_stored)(folder)?;
        }
    }

    fn pictures(&self, step: &Step, is_last: bool) -> Vec<report::Picture> {
        let is_adapted = self.case.settings.adapt.is_some();
        if self.is_one_of_many && !(is_last && (is_adapted || step.mesh.cell_count() <= 4000)) {
            return Vec::new();
        }
        report::pictures(&self.case.settings, step, is_last)
    }
}
