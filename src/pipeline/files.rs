//! The files that a pipeline names.

use std::path::{Path, PathBuf};

use super::setting::Setting;
use crate::error::Result;
use crate::geometry::{GeometryFile, Placement};
use crate::{formats, limits};

pub struct Files<'a> {
    /// What paths are relative to.
    pub folder: &'a Path,
    /// What the user should hear about the files.
    pub warnings: Vec<String>,
}

impl<'a> Files<'a> {
    pub fn new(folder: &'a Path) -> Self {
        Self { folder, warnings: Vec::new() }
    }

    /// Paths written on Windows work too.
    pub fn path(&self, text: &str) -> PathBuf {
        Some(self.folder.join(text))
            .filter(|path| path.exists())
            .unwrap_or_else(|| self.folder.join(text.replace('\\', "/")))
    }

    /// The geometry file that a setting names, not yet placed, and with all parameters.
    pub fn geometry(&self, setting: &Setting) -> Result<GeometryFile> {
        let path = self.path(setting.text()?);
        formats::check_file(&path, limits::MESH_FILE_BYTES)
            .map_err(|error| setting.fault(format!("{}: {}", path.display(), error.message())))?;
        let parameters =
            setting.parameters.iter().map(|(name, &value)| (name.clone(), value)).collect();
        Ok(GeometryFile { path, placement: Placement::NONE, parameters, opened: Vec::new() })
    }
}
