//! One case's folder. Its `case.json` is written last, and vouches for every other file in it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::{FORMAT, checkpoint, disk, field_files};
use crate::adapt::{Indicator, Step};
use crate::error::{Error, Result};
use crate::outputs::Line;
use crate::pipeline::identity::{self, Lineage};
use crate::pipeline::{Case, FOR_MEMORY};
use crate::report::{Picture, PictureInfo};
use crate::table::{Record, Status};

const MANIFEST: &str = "case.json";
const LOG: &str = "mesher.log";
const VIEW: &str = "view.bin";

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Manifest {
    pub format: u32,
    pub identity: String,
    /// Unset without adaptation, and in format 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lineage: Option<Lineage>,
    /// Unset while the case is unfinished.
    pub status: Option<Status>,
    /// Why it stopped at a limit, or failed.
    pub reason: Option<String>,
    /// Whether it failed for its input.
    pub bad_input: bool,
    pub notes: Vec<String>,
    pub mesher: String,
    pub steps: Vec<Record>,
    pub pictures: Vec<PictureInfo>,
    /// The SHA-256 of each file.
    pub files: BTreeMap<String, String>,
}

impl Manifest {
    /// Whether running it again would change nothing, even with more memory.
    pub fn is_finished(&self) -> bool {
        let lacked_memory = self.reason.as_ref().is_some_and(|reason| reason.contains(FOR_MEMORY));
        self.status.is_some_and(|status| status != Status::Failed) && !lacked_memory
    }
}

pub struct CaseFolder {
    pub path: PathBuf,
    pub manifest: Manifest,
}

/// What a folder turns out to hold.
pub enum Found {
    Nothing,
    Case(Box<CaseFolder>),
    /// With the cause.
    Damaged(String),
}

fn checkpoint_name(step: usize) -> String {
    format!("step-{step}.state")
}

/// Whether we could have written a file of this name into a case's folder.
fn is_ours(name: &str) -> bool {
    let of_step =
        name.strip_prefix("step-").filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit()));
    let is_picture = |rest: &str| {
        crate::report::PICTURE_KINDS.iter().any(|kind| rest.ends_with(&format!("-{kind}.svg")))
    };
    [MANIFEST, LOG, VIEW].contains(&name)
        || field_files::is_one(name)
        || of_step.is_some_and(|rest| rest.ends_with(".state") || is_picture(rest))
}

impl CaseFolder {
    pub fn empty(path: PathBuf, identity: &str) -> Self {
        Self {
            path,
            manifest: Manifest {
                format: FORMAT,
                identity: identity.to_owned(),
                ..Manifest::default()
            },
        }
    }

    /// Fails only for results of a newer format.
    pub fn look(path: &Path) -> Result<Found> {
        Ok(match super::read_versioned::<Manifest>(&path.join(MANIFEST))? {
            None if field_files::NAMES.iter().any(|name| path.join(name).exists()) => {
                Found::Damaged(format!("{MANIFEST} is missing"))
            }
            None => Found::Nothing,
            Some(Ok(manifest)) if manifest.files.keys().all(|name| disk::is_plain(name)) => {
                Found::Case(Box::new(Self { path: path.to_owned(), manifest }))
            }
            Some(_) => Found::Damaged(format!("{MANIFEST} is damaged")),
        })
    }

    /// The first file that is not as it was written.
    pub fn damage(&self) -> Option<String> {
        self.manifest.files.iter().find_map(|(name, digest)| {
            match identity::digest_of_file(&self.path.join(name)) {
                Ok(found) if found == *digest => None,
                Ok(_) => Some(format!("{name} is damaged or has been changed")),
                Err(_) => Some(format!("{name} is missing")),
            }
        })
    }

    pub fn log(&self) -> PathBuf {
        self.path.join(LOG)
    }

    /// Makes it the folder of a case that differs only by higher limits. What met its tolerance stays finished.
    pub fn hand_to(&mut self, identity: &str, lineage: Option<Lineage>) -> Result<()> {
        (self.manifest.identity, self.manifest.lineage) = (identity.to_owned(), lineage);
        if self.manifest.status != Some(Status::Converged) {
            (self.manifest.status, self.manifest.reason) = (None, None);
        }
        self.save()
    }

    /// Readies the folder for more steps, and gives the last one that it holds.
    pub fn resume(&mut self, case: &Case) -> Result<Option<Step>> {
        disk::make_folder(&self.path)?;
        disk::tidy(&self.path)?;
        let number = self.manifest.steps.len();
        let (stored, manifest) = (self.read(&checkpoint_name(number)), &mut self.manifest);
        let step =
            stored.and_then(|bytes| checkpoint::read(&bytes)).zip(manifest.steps.last().cloned());
        let indicator = case.settings.adapt.as_ref().map(|adapt| &adapt.indicator);
        let is_local = matches!(indicator, None | Some(Indicator::Paper));
        let step = step.map(|(own, row)| {
            own.into_step(number, crate::table::recorded_estimate(&row), is_local)
        });
        if step.is_none() {
            *manifest = Self::empty(PathBuf::new(), &manifest.identity).manifest;
        }
        (manifest.status, manifest.reason, manifest.bad_input) = (None, None, false);
        (manifest.format, manifest.lineage) = (FORMAT, case.lineage.clone());
        manifest.files.retain(|name, _| !field_files::is_one(name) && name != VIEW);
        self.save()?;
        let log = std::fs::OpenOptions::new().create(true).append(true).open(self.log());
        log.map(|_| step).map_err(|cause| Error::disk("write it", &self.log(), cause))
    }

    pub fn add_checkpoint(&mut self, step: &Step) -> Result<()> {
        let digest = disk::write(&self.path.join(checkpoint_name(step.number)), |out| {
            checkpoint::write(step, out)
        })?;
        self.drop_checkpoint();
        self.manifest.files.insert(checkpoint_name(step.number), digest);
        Ok(())
    }

    pub fn drop_checkpoint(&mut self) {
        self.manifest.files.retain(|name, _| !name.ends_with(".state"));
    }

    pub fn add_fields(&mut self, step: &Step, lines: &[Line]) -> Result<()> {
        self.manifest.files.extend(field_files::write(&self.path, step, lines)?);
        Ok(())
    }

    pub fn add_pictures(&mut self, pictures: Vec<Picture>) -> Result<()> {
        for Picture { info, svg } in pictures {
            self.manifest.files.insert(
                info.file.clone(),
                disk::write_bytes(&self.path.join(&info.file), svg.as_bytes())?,
            );
            self.manifest.pictures.retain(|other| other.file != info.file);
            self.manifest.pictures.push(info);
        }
        Ok(())
    }

    pub fn add_view(&mut self, view: &[u8]) -> Result<()> {
        let digest = disk::write_bytes(&self.path.join(VIEW), view)?;
        self.manifest.files.insert(VIEW.to_owned(), digest);
        Ok(())
    }

    /// A file's contents, if they are as they were written.
    fn read(&self, name: &str) -> Option<Vec<u8>> {
        let digest = self.manifest.files.get(name)?;
        std::fs::read(self.path.join(name)).ok().filter(|bytes| identity::digest(bytes) == *digest)
    }

    /// Those that are whole.
    pub fn pictures(&self) -> Vec<Picture> {
        let read = |info: &PictureInfo| {
            Some(Picture {
                info: info.clone(),
                svg: String::from_utf8(self.read(&info.file)?).ok()?,
            })
        };
        self.manifest.pictures.iter().filter_map(read).collect()
    }

    pub fn has_view(&self) -> bool {
        self.manifest.files.contains_key(VIEW)
    }

    pub fn view(&self) -> Option<Vec<u8>> {
        self.read(VIEW)
    }

    /// Writes the manifest, and then removes the checkpoints that it no longer lists.
    pub fn save(&self) -> Result<()> {
        disk::write_json(&self.path.join(MANIFEST), &self.manifest)?;
        self.remove_old_checkpoints()
    }

    pub fn remove_old_checkpoints(&self) -> Result<()> {
        Self::remove_where(&self.path, |name| {
            name.ends_with(".state") && !self.manifest.files.contains_key(name)
        })
    }

    /// Removes our files, and the folder if it holds no others.
    pub fn clear(path: &Path) -> Result<()> {
        disk::tidy(path)?;
        Self::remove_where(path, |name| name != MANIFEST)?;
        disk::remove(&path.join(MANIFEST))?;
        // It stays if the user keeps files in it.
        let _ = std::fs::remove_dir(path);
        Ok(())
    }

    fn remove_where(folder: &Path, goes: impl Fn(&str) -> bool) -> Result<()> {
        let is_going = |path: &PathBuf| {
            path.file_name()
                .and_then(|name| name.to_str())
                .is_some_and(|name| is_ours(name) && goes(name))
        };
        disk::entries(folder).into_iter().filter(is_going).try_for_each(|path| disk::remove(&path))
    }
}
