//! The files that a pipeline names.

use std::cell::RefCell;
use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::{Path, PathBuf};

use super::setting::Setting;
use crate::error::Result;
use crate::geometry::{GeometryFile, Placement};
use crate::mesher::Script;
use crate::{formats, limits};

pub struct Files<'a> {
    /// What paths are relative to.
    folder: &'a Path,
    /// What the user should hear about the files.
    pub warnings: Vec<String>,
    scripts: RefCell<HashMap<PathBuf, Script>>,
}

impl<'a> Files<'a> {
    pub fn new(folder: &'a Path) -> Self {
        Self { folder, warnings: Vec::new(), scripts: RefCell::default() }
    }

    /// Paths written on Windows work too.
    pub fn path(&self, text: &str) -> PathBuf {
        Some(self.folder.join(text))
            .filter(|path| path.exists())
            .unwrap_or_else(|| self.folder.join(text.replace('\\', "/")))
    }

    /// The geometry file that a setting names, not yet placed.
    pub fn geometry(&self, setting: &Setting) -> Result<GeometryFile> {
        let path = self.path(setting.text()?);
        formats::check_file(&path, limits::MESH_FILE_BYTES)
            .map_err(|error| setting.fault(format!("{}: {}", path.display(), error.message())))?;
        let mut file =
            GeometryFile { path, placement: Placement::NONE, parameters: Default::default() };
        if formats::extension(&file.path) == "geo" {
            let mut scripts = self.scripts.borrow_mut();
            let script = match scripts.entry(file.path.clone()) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(slot) => slot.insert(Script::read(&file.path)?),
            };
            let used = setting.parameters.iter().filter(|(name, _)| script.mentions(name));
            file.parameters = used.map(|(name, &value)| (name.clone(), value)).collect();
        }
        Ok(file)
    }
}
