//! The kinds of geometry file, and what can be learnt of one without meshing it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::gmsh::{Facts, Gmsh, Model, Script};
use super::tetgen;
use crate::error::{Error, Result};
use crate::formats::{self, Contents, Loaded};
use crate::geometry::GeometryFile;

#[derive(Clone, Copy, PartialEq)]
pub enum FileKind {
    /// A mesh or a triangulated surface, which we read ourselves.
    Cells,
    /// A script or a CAD file, which Gmsh reads.
    Model,
    /// A piecewise linear complex, which TetGen reads.
    Complex,
}

impl FileKind {
    pub fn of(path: &Path) -> Result<Self> {
        let kind = match formats::extension(path).as_str() {
            "geo" | "step" | "stp" | "brep" | "iges" | "igs" => Self::Model,
            "poly" | "smesh" => Self::Complex,
            _ if formats::can_read(path) => Self::Cells,
            _ => {
                let known = "the known endings are .geo, .step, .stp, .brep, .iges, .igs, .stl, .poly, .smesh, .msh, .mesh, .node and .ele";
                return Err(Error::input("its name does not say what kind of geometry it is")
                    .with_help(known)
                    .in_file(path));
            }
        };
        formats::check_file(path, crate::limits::MESH_FILE_BYTES).map(|()| kind)
    }
}

/// Parsed files are kept while they have no more vertices than this together, about 500 MB.
const KEPT_VERTICES: usize = 2_000_000;

/// What a pipeline needs to know of a geometry file.
pub struct FileFacts {
    /// Of the domain that it describes.
    pub dim: usize,
    /// Whether it may bring cells other than triangles and tetrahedra.
    pub has_other_shapes: bool,
    /// Whether it has TetGen's markers, or a group with nothing in it.
    pub has_doubtful_numbers: bool,
    /// Every file whose contents shape its geometry, itself among them.
    pub inputs: Vec<PathBuf>,
}

/// The geometry files of a run. Each is read once, whatever the number of cases.
#[derive(Default)]
pub struct GeometryFiles {
    facts: HashMap<PathBuf, FileFacts>,
    kept: Mutex<Kept>,
}

#[derive(Default)]
struct Kept {
    cells: HashMap<PathBuf, Loaded>,
    vertices: usize,
    /// By path and arguments.
    models: HashMap<(PathBuf, Vec<String>), (Facts, usize)>,
}

impl GeometryFiles {
    /// Reads a file, which may start Gmsh, so that [`Self::facts`] knows it.
    pub fn open(&mut self, file: &GeometryFile) -> Result<()> {
        let path = &file.path;
        if self.facts.contains_key(path) {
            return Ok(());
        }
        let kind = FileKind::of(path)?;
        let mut has_doubtful_numbers = kind == FileKind::Complex;
        let (dim, has_other_shapes, inputs) = match kind {
            FileKind::Model => {
                let model = Model::of(file)?;
                let script = model.is_script.then(|| Script::read(path)).transpose()?;
                let recombines = script.as_ref().is_some_and(Script::recombines);
                let inputs = script.map_or_else(|| vec![path.clone()], |script| script.files);
                (self.model(&model, None)?.1, recombines, inputs)
            }
            FileKind::Complex => (3, false, tetgen::complex_files(path)),
            FileKind::Cells => match self.cells(path)?.contents {
                Contents::Mesh(mesh) => {
                    has_doubtful_numbers = mesh
                        .boundaries
                        .iter()
                        .chain(&mesh.regions)
                        .any(|group| group.labels.is_empty());
                    (mesh.dim, !mesh.is_simplicial(), formats::companions(path))
                }
                Contents::Surface(_) => (3, false, formats::companions(path)),
            },
        };
        self.facts.insert(
            path.clone(),
            FileFacts { dim, has_other_shapes, has_doubtful_numbers, inputs },
        );
        Ok(())
    }

    /// Of a file that has been opened.
    pub fn facts(&self, path: &Path) -> Result<&FileFacts> {
        self.facts.get(path).ok_or_else(|| Error::system("it has not been opened").in_file(path))
    }

    fn kept(&self) -> MutexGuard<'_, Kept> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn cells(&self, path: &Path) -> Result<Loaded> {
        if let Some(loaded) = self.kept().cells.get(path) {
            return Ok(loaded.clone());
        }
        let loaded = formats::read(path)?;
        let vertices = match &loaded.contents {
            Contents::Mesh(mesh) => mesh.vertices.len(),
            Contents::Surface(surface) => surface.vertices.len(),
        };
        let mut kept = self.kept();
        if kept.cells.is_empty() || kept.vertices + vertices <= KEPT_VERTICES {
            kept.vertices += vertices;
            kept.cells.insert(path.to_owned(), loaded.clone());
        }
        Ok(loaded)
    }

    /// What [`Gmsh::inspect`] gives.
    pub(super) fn model(&self, model: &Model, log: Option<&Path>) -> Result<(Facts, usize)> {
        let key = (model.path.clone(), model.arguments.clone());
        if let Some(&known) = self.kept().models.get(&key) {
            return Ok(known);
        }
        let found = Gmsh::new(log)?.inspect(model)?;
        self.kept().models.insert(key, found);
        Ok(found)
    }
}
