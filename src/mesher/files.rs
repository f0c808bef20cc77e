//! The kinds of geometry file, and what can be learnt of one without meshing it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use indexmap::IndexSet;

use super::cautions;
use super::gmsh::{Facts, Gmsh, Model, Script};
use super::process::Servers;
use super::tetgen;
use crate::error::{Error, Result};
use crate::formats::{self, Contents, Draft, Loaded};
use crate::geometry::{GeometryFile, Placement};
use crate::mesh::measure::diameter;
use crate::mesh::{Bounds, Point};

#[derive(Clone, Copy, PartialEq)]
pub enum FileKind {
    /// A mesh or a triangulated surface.
    Cells,
    /// A script or a CAD file, which Gmsh reads.
    Model,
    /// A piecewise linear complex, which TetGen reads.
    Complex,
}

impl FileKind {
    pub fn of(path: &Path) -> Result<Self> {
        let is_cad =
            ["step", "stp", "brep", "iges", "igs"].contains(&formats::format_of(path).as_str());
        let kind = match formats::extension(path).as_str() {
            _ if is_cad => Self::Model,
            "geo" => Self::Model,
            "poly" | "smesh" => Self::Complex,
            _ if formats::can_read(path) || is_read_by_gmsh(path) => Self::Cells,
            other => return Err(unknown(other).in_file(path)),
        };
        formats::check_file(path, crate::limits::MESH_FILE_BYTES).map(|()| kind)
    }
}

/// Whether it is a mesh that Gmsh converts for us.
fn is_read_by_gmsh(path: &Path) -> bool {
    formats::extension(path) == "med"
}

fn unknown(ending: &str) -> Error {
    let convert =
        |help: String| Error::input(format!("`.{ending}` files are not read")).with_help(help);
    match ending {
        "inp" | "xdmf" | "xmf" | "e" | "exo" | "cgns" | "su2" | "meshb" | "vol" | "ugrid" | "xml" | "fem" | "mdpa" | "h5m" => {
            convert(format!("after `pip install 'meshio[all]'`, `meshio convert -o gmsh22 FILE.{ending} FILE.msh` converts it"))
        }
        "3mf" | "glb" | "gltf" | "dae" | "fbx" | "3ds" | "x3d" | "amf" | "wrl" => {
            convert(format!("after `sudo apt-get install assimp-utils`, `assimp export FILE.{ending} FILE.stl` converts it"))
        }
        "pvtu" | "pvtp" | "pvd" | "vtm" | "vts" | "vtr" | "vti" | "vtkhdf" | "foam" => {
            convert("in ParaView, apply Merge Blocks or Append Datasets, and save the result as .vtu".to_owned())
        }
        "scad" => convert("`openscad -o FILE.stl FILE.scad` converts it".to_owned()),
        "gz" => convert("`gunzip -k FILE.gz` unpacks it".to_owned()),
        "zip" => convert("`unzip FILE.zip` unpacks it".to_owned()),
        "sldprt" | "sldasm" | "ipt" | "iam" | "f3d" | "fcstd" | "catpart" | "prt" | "x_t" | "x_b" | "sat" | "3dm" | "dwg" | "dxf" | "mph" => {
            convert("export it as STEP from the program that made it".to_owned())
        }
        _ => Error::input("its name does not say what kind of geometry it is").with_help(
            "the known endings are .geo, .step, .stp, .brep, .iges, .igs, .stl, .obj, .ply, .off, .poly, .smesh, .msh, .mesh, .node, .ele, .unv, .vtk, .vtu, .vtp, .med, .bdf and .nas",
        ),
    }
}

/// Parsed files are kept while they have no more vertices than this together, about 500 MB.
const KEPT_VERTICES: usize = 2_000_000;

/// What a pipeline needs to know of a geometry file.
pub struct FileFacts {
    /// In its own coordinates; for a script, with the first parameters that it was given.
    pub bounds: Bounds,
    /// The same if it has no volume.
    pub sheet: Option<Bounds>,
    /// Whether one of its groups may have faces inside the domain.
    pub may_have_inner_faces: bool,
    /// Whether it may bring cells other than triangles and tetrahedra.
    pub has_other_shapes: bool,
    /// Whether it has TetGen's markers, or a group with nothing in it.
    pub has_doubtful_numbers: bool,
    /// Whether it is a script that merges triangles, and makes no geometry of them.
    pub has_merged_surfaces: bool,
    /// Whether a reader of an earlier release may have lost or moved some of its cells.
    pub was_misread: bool,
    /// Whether it has cells or facets that are nearly flat.
    pub has_slivers: bool,
    /// Whether it has a unit or a scaling factor that Gmsh does not keep.
    pub has_other_lengths: bool,
    /// Whether it is a script with its own options, or a mesh of its own after a `Merge`.
    pub has_own_meshing: bool,
    /// What [`Script::set_after_blocks`] gives.
    pub set_after_blocks: Vec<String>,
    /// Every file whose contents shape its geometry, itself among them.
    pub inputs: Vec<PathBuf>,
}

/// A sheet is a 2D domain if it is this share of its size from lying at one z.
const LEVEL: f64 = 1e-5;

fn is_sliver(measure: f64, corners: &[Point], dim: usize) -> bool {
    measure < 1e-3f64.powf(dim as f64 / 2.0) * diameter(corners).powi(dim as i32)
}

/// Of the domain that a file describes once it is placed. `sheet` is its extent if it has no volume.
pub fn dimension(sheet: Option<Bounds>, placement: &Placement) -> usize {
    if sheet.is_some_and(|sheet| placement.bounds(sheet).is_level(LEVEL)) { 2 } else { 3 }
}

/// The geometry files of a run. Each is read once, whatever the number of cases.
#[derive(Default)]
pub struct GeometryFiles {
    pub(super) servers: Servers,
    facts: HashMap<PathBuf, FileFacts>,
    kept: Mutex<Kept>,
}

#[derive(Default)]
struct Kept {
    cells: HashMap<PathBuf, Loaded>,
    vertices: usize,
    /// By path and arguments.
    models: HashMap<(PathBuf, Vec<String>), (Facts, Vec<String>)>,
    /// By the same, and the files that were known to be opened.
    opened: HashMap<(PathBuf, Vec<String>, Vec<PathBuf>), Vec<PathBuf>>,
    /// By path and those files.
    scripts: HashMap<(PathBuf, Vec<PathBuf>), Arc<Script>>,
}

impl GeometryFiles {
    /// Reads a file, which may start Gmsh, so that [`Self::facts`] knows it.
    pub fn open(&mut self, file: &GeometryFile) -> Result<()> {
        let (path, file) = (&file.path, &self.as_it_is_read(file.clone())?);
        if self.facts.contains_key(path) {
            return Ok(());
        }
        let kind = FileKind::of(path)?;

        let plain = |bounds: Bounds, inputs| FileFacts {
            bounds,
            sheet: None,
            may_have_inner_faces: false,
            has_other_shapes: false,
            has_doubtful_numbers: false,
            has_merged_surfaces: false,
            was_misread: false,
            has_slivers: false,
            has_other_lengths: false,
            has_own_meshing: false,
            set_after_blocks: Vec::new(),
            inputs,
        };
        let facts = match kind {
            FileKind::Model => {
                let (script, (facts, _)) = (Script::of(path, &[])?, self.model(file, None)?);
                let has_own_meshing = |script: &Script| {
                    let options = [
                        "MeshSizeFactor",
                        "CharacteristicLengthFactor",
                        "Algorithm",
                        "MeshAlgorithm",
                        "SubdivisionAlgorithm",
                    ];
                    options.iter().any(|word| script.mentions(word))
                        || script.meshes_itself() && script.mentions("Merge")
                };
                let parts = facts.entities[if facts.sheet().is_some() { 2 } else { 3 }];
                FileFacts {
                    sheet: facts.sheet(),
                    may_have_inner_faces: script
                        .as_ref()
                        .is_some_and(|script| parts > 1 || script.embeds()),
                    has_merged_surfaces: facts.merged_surfaces > 0
                        && script.as_ref().is_some_and(|own| !own.mentions("CreateGeometry")),
                    has_other_lengths: facts.scaling != 1.0
                        || !cautions::other_units(file, script.as_ref())?.is_empty(),
                    has_own_meshing: script.as_ref().is_some_and(has_own_meshing),
                    set_after_blocks: script
                        .as_ref()
                        .map_or_else(Vec::new, Script::set_after_blocks),
                    has_other_shapes: script.as_ref().is_some_and(Script::recombines),
                    ..plain(
                        facts.bounds,
                        script.map_or_else(|| vec![path.clone()], |script| script.files),
                    )
                }
            }
            FileKind::Complex => FileFacts {
                has_doubtful_numbers: true,
                may_have_inner_faces: true,
                ..plain(Bounds { min: Point::ZERO, max: Point::ONE }, tetgen::complex_files(path))
            },
            FileKind::Cells => {
                let Loaded { contents, included, has_rare_spelling, .. } = self.cells(path)?;
                let was_gmshs =
                    ["unv", "vtk", "bdf", "nas"].contains(&formats::extension(path).as_str());
                let plain = |bounds| FileFacts {
                    was_misread: was_gmshs || has_rare_spelling,
                    ..plain(bounds, [formats::companions(path), included].concat())
                };
                match contents {
                    Contents::Mesh(mesh) => FileFacts {
                        sheet: (mesh.dim == 2).then(|| mesh.bounds()),
                        may_have_inner_faces: !mesh.inner_labels()?.is_empty(),
                        has_other_shapes: !mesh.is_simplicial(),
                        has_doubtful_numbers: mesh
                            .boundaries
                            .iter()
                            .chain(&mesh.regions)
                            .any(|group| group.labels.is_empty()),
                        has_slivers: (0..mesh.cell_count()).any(|cell| {
                            is_sliver(mesh.measure(cell).volume, &mesh.cell_points(cell), mesh.dim)
                        }),
                        ..plain(mesh.bounds())
                    },
                    Contents::Surface(surface) => FileFacts {
                        sheet: Some(surface.bounds()),
                        has_slivers: (0..surface.facets.len()).any(|facet| {
                            is_sliver(surface.measure(facet).area(), &surface.points(facet), 2)
                        }),
                        ..plain(surface.bounds())
                    },
                }
            }
        };
        self.facts.insert(path.clone(), facts);
        Ok(())
    }

    /// Leaves a file those of the pipeline's parameters that it may use. If it is a script that computes the
    /// names of its files, Gmsh tells which it opens, and those may use more.
    pub fn as_it_is_read(&self, mut file: GeometryFile) -> Result<GeometryFile> {
        let all = std::mem::take(&mut file.parameters);
        while let Some(script) = self.script(&file)? {
            file.parameters = all.clone();
            file.parameters.retain(|name, _| script.may_use(name));
            let mut new =
                if script.computes_names { self.files_opened(&file)? } else { Vec::new() };
            let own = file.path.canonicalize().ok();
            new.retain(|path| !script.files_read().contains(path) && Some(path) != own.as_ref());
            if new.is_empty() {
                break;
            }
            file.opened.extend(IndexSet::<PathBuf>::from_iter(new));
        }
        Ok(file)
    }

    /// `None` for a file of another kind.
    pub fn script(&self, file: &GeometryFile) -> Result<Option<Arc<Script>>> {
        let key = (file.path.clone(), file.opened.clone());
        if let Some(known) = self.kept().scripts.get(&key) {
            return Ok(Some(known.clone()));
        }
        let script = Script::of(&file.path, &file.opened)?.map(Arc::new);
        self.kept().scripts.extend(script.clone().map(|script| (key, script)));
        Ok(script)
    }

    fn files_opened(&self, file: &GeometryFile) -> Result<Vec<PathBuf>> {
        let key = (file.path.clone(), Model::of(file)?.arguments, file.opened.clone());
        if let Some(known) = self.kept().opened.get(&key) {
            return Ok(known.clone());
        }
        let found = Gmsh::new(&self.servers, None)?.files_opened(file)?;
        self.kept().opened.insert(key, found.clone());
        Ok(found)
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
        let loaded = formats::checked(draft(path)?, path)?;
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
    pub(super) fn model(
        &self,
        file: &GeometryFile,
        log: Option<&Path>,
    ) -> Result<(Facts, Vec<String>)> {
        let key = (file.path.clone(), Model::of(file)?.arguments);
        if let Some(known) = self.kept().models.get(&key) {
            return Ok(known.clone());
        }
        let found = Gmsh::new(&self.servers, log)?.inspect(file)?;
        self.kept().models.insert(key, found.clone());
        Ok(found)
    }
}

/// What a mesh or a surface file lists.
pub fn draft(path: &Path) -> Result<Draft> {
    if is_read_by_gmsh(path) {
        let bytes = formats::read_bytes(path, crate::limits::MESH_FILE_BYTES)?;
        formats::med::check_kinds(&bytes).map_err(|error| error.in_file(path))?;
        let help = "Gmsh reads MED up to version 4.1; export the mesh in that version, or as UNV";
        let converted = Gmsh::new(&Servers::default(), None)?.convert(path);
        converted.map_err(|error| error.with_default_help(help))
    } else {
        formats::draft(path)
    }
}
