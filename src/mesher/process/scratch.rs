//! The folder that a mesher works in.

use std::fs::{File, OpenOptions};
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// Starts the name of each folder of a mesher's working files.
pub const SCRATCH_PREFIX: &str = ".fcfv-mesher-";

/// A folder for the files of one mesh, which goes when this does.
pub struct ScratchFolder {
    folder: tempfile::TempDir,
    log: Option<PathBuf>,
}

impl ScratchFolder {
    /// It lies beside the log if there is one, where the results' owner clears away what a killed
    /// run leaves.
    pub fn new(log: Option<&Path>) -> Result<Self> {
        let parent = log.and_then(Path::parent).map_or_else(std::env::temp_dir, Path::to_owned);
        let folder = tempfile::Builder::new().prefix(SCRATCH_PREFIX).tempdir_in(&parent);
        Ok(Self {
            folder: folder
                .map_err(|cause| Error::disk("make a folder for the mesher", &parent, cause))?,
            log: log.map(Path::to_owned),
        })
    }

    pub fn without_log(self) -> Self {
        Self { log: None, ..self }
    }

    pub fn root(&self) -> &Path {
        self.folder.path()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(
        &self,
        name: &str,
        write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>,
    ) -> Result<()> {
        let path = self.path(name);
        let written = File::create(&path)
            .map(std::io::BufWriter::new)
            .and_then(|mut file| write(&mut file).and_then(|()| file.flush()));
        written.map_err(|cause| Error::disk("write the mesher's input", &path, cause))
    }

    /// Appends to the log, if there is one.
    pub fn note(&self, text: &str) -> Result<()> {
        let Some(log) = &self.log else { return Ok(()) };
        let written = OpenOptions::new()
            .create(true)
            .append(true)
            .open(log)
            .and_then(|mut file| writeln!(file, "{}", text.trim_end()));
        written.map_err(|cause| Error::disk("write the mesher's log", log, cause))
    }
}
