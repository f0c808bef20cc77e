//! Meshing with Gmsh's library, which a child process loads.

mod binding;
mod entry;
mod script;
mod worker;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex, PoisonError};

pub use script::Script;
pub use worker::{Facts, Model};

use super::MeshRequest;
use super::process::{self, Failure, ScratchFolder, Session, installed};
use crate::error::{Error, Result};
use crate::formats::{self, Contents, Draft};
use crate::geometry::{GeometryFile, Placement};
use crate::mesh::{Mesh, Point, SurfaceMesh};
use worker::{Job, Meshing, Options, Task};

/// Each attempt's name with its values of `Mesh.Algorithm` and `Mesh.Algorithm3D`.
const SURFACE_ALGORITHMS: [(&str, [f64; 2]); 3] =
    [("Frontal-Delaunay", [6.0, 10.0]), ("Delaunay", [5.0, 10.0]), ("MeshAdapt", [1.0, 10.0])];
const VOLUME_ALGORITHMS: [(&str, [f64; 2]); 3] =
    [("HXT", [6.0, 10.0]), ("Delaunay", [6.0, 1.0]), ("MeshAdapt and Delaunay", [1.0, 1.0])];

/// How Gmsh warns of a volume and of a surface that it has left without cells.
const EMPTY: [&str; 2] = ["No elements in", "consists of no elements"];

/// Gmsh asks for fewer sizes than this while it makes a mesh, so more means too many cells.
const LOOKUPS_A_CELL: usize = 40;
const SPARE_LOOKUPS: usize = 1_000_000;

pub struct Gmsh {
    library: PathBuf,
    pub version: String,
    log: Option<PathBuf>,
    /// For each model that has been projected onto, the process that has it open.
    projectors: Mutex<Vec<(Model, Session)>>,
}

fn options(list: &[(&str, f64)]) -> Options {
    list.iter().map(|&(name, value)| (format!("Mesh.{name}"), value)).collect()
}

fn encoded(value: &impl serde::Serialize) -> Result<Vec<u8>> {
    postcard::to_stdvec(value)
        .map_err(|cause| Error::mesher(format!("cannot describe Gmsh's job: {cause}")))
}

impl Model {
    pub fn of(file: &GeometryFile) -> Result<Self> {
        // Gmsh 4.8 opens a missing file without complaint.
        formats::check_file(&file.path, crate::limits::MESH_FILE_BYTES)?;
        let path = std::path::absolute(&file.path)
            .map_err(|cause| Error::disk("find it", &file.path, cause))?;
        let arguments = file.parameters.iter().flat_map(|(name, value)| {
            ["-setnumber".to_owned(), name.clone(), format!("{value:e}")]
        });
        let is_script = formats::extension(&path) == "geo";
        Ok(Self {
            is_script,
            is_meshed: is_script && Script::read(&file.path)?.meshes_itself(),
            path,
            arguments: arguments.collect(),
            placement: file.placement,
        })
    }
}

impl Gmsh {
    /// Finds the library and checks that it loads.
    pub fn new(log: Option<&Path>) -> Result<Self> {
        static VERSIONS: LazyLock<Mutex<HashMap<PathBuf, String>>> = LazyLock::new(Mutex::default);
        let mut this = Self {
            library: installed::gmsh_library()?,
            version: String::new(),
            log: log.map(Path::to_owned),
            projectors: Mutex::default(),
        };
        let mut versions = VERSIONS.lock().unwrap_or_else(PoisonError::into_inner);
        if !versions.contains_key(&this.library) {
            let version = this.ask(None, Task::Version)?.map_err(|failure| {
                Error::mesher(format!(
                    "cannot load Gmsh from {}:{}",
                    this.library.display(),
                    failure.excerpt()
                ))
                .with_help(
                    "`sudo apt-get install libgmsh-dev` installs Gmsh with all that it needs",
                )
            })?;
            versions.insert(this.library.clone(), version);
        }
        this.version.clone_from(&versions[&this.library]);
        Ok(this)
    }

    fn job(&self, model: Option<&Model>, task: Task) -> Result<process::Job> {
        encoded(&Job { library: self.library.clone(), model: model.cloned(), task })
            .map(process::Job::Library)
    }

    fn ask<T: serde::de::DeserializeOwned>(
        &self,
        model: Option<&Model>,
        task: Task,
    ) -> Result<std::result::Result<T, Failure>> {
        let scratch = ScratchFolder::new(self.log.as_deref().filter(|_| model.is_some()))?;
        Ok(process::run(&scratch, "Gmsh reads the geometry", &self.job(model, task)?, 0.0)?
            .and_then(|output| {
                let reply = std::fs::read(scratch.path(worker::REPLY))
                    .ok()
                    .and_then(|bytes| postcard::from_bytes(&bytes).ok());
                reply.ok_or(Failure { cause: "gave no reply".to_owned(), status: None, output })
            }))
    }

    /// The extent of a model in its own coordinates, and the dimension of its domain.
    pub fn inspect(&self, model: &Model) -> Result<(Facts, usize)> {
        let facts: Facts =
            self.ask(Some(model), Task::Inspect)?.map_err(|failure| match failure.status {
                Some(1) => Error::input(format!("Gmsh cannot read it:{}", failure.excerpt()))
                    .in_file(&model.path),
                _ => Error::mesher(format!(
                    "Gmsh {} while reading it{}",
                    failure.cause,
                    failure.excerpt()
                ))
                .in_file(&model.path),
            })?;
        let is_flat =
            facts.bounds.max[2] - facts.bounds.min[2] <= 1e-5 * facts.bounds.longest_side();
        match facts.entities {
            [_, _, _, (1..)] => Ok((facts, 3)),
            [_, _, (1..), 0] if is_flat => Ok((facts, 2)),
            [_, _, (1..), 0] => {
                Err(Error::input("it has surfaces but no volume, and does not lie at one z")
                    .with_help("close the surfaces and make a volume of them")
                    .in_file(&model.path))
            }
            _ => {
                Err(Error::input("Gmsh finds no surface and no volume in it").in_file(&model.path))
            }
        }
    }

    /// The closest points of a model's boundary entities, in the meshers' frame.
    pub fn project(
        &self,
        model: &Model,
        dim: usize,
        points: Vec<(u32, Point)>,
    ) -> Result<Vec<Option<Point>>> {
        /// Projecting a point takes about as long as making so many cells.
        const CELLS_A_POINT: f64 = 10.0;
        let mut projectors = self.projectors.lock().unwrap_or_else(PoisonError::into_inner);
        let mut session = match projectors.iter().position(|(open, _)| open == model) {
            Some(index) => projectors.swap_remove(index).1,
            None => Session::start(
                ScratchFolder::new(self.log.as_deref())?,
                &self.job(Some(model), Task::Project(dim - 1))?,
            )?,
        };
        let work = CELLS_A_POINT * points.len() as f64;
        let answer = session
            .ask("Gmsh projects onto the geometry", &encoded(&points)?, work)?
            .map_err(|failure| {
                Error::mesher(format!(
                    "Gmsh {} while projecting onto the geometry{}",
                    failure.cause,
                    failure.excerpt()
                ))
            })?;
        projectors.push((model.clone(), session));
        postcard::from_bytes(&answer)
            .map_err(|cause| Error::mesher(format!("Gmsh's answer is unreadable: {cause}")))
    }

    /// Fills a surface mesh. `None` means that it takes too many cells.
    pub fn fill(&self, surface: &SurfaceMesh, request: &MeshRequest) -> Result<Option<Mesh>> {
        let scratch = ScratchFolder::new(self.log.as_deref())?;
        let (text, labels, merged) = script::filling(surface)?;
        scratch.write("fill.geo", |file| file.write_all(text.as_bytes()))?;
        if let Some(merged) = merged {
            scratch.write(script::SURFACE, |file| formats::write_msh(&merged, file))?;
        }
        let model = Model {
            path: "fill.geo".into(),
            arguments: Vec::new(),
            is_script: true,
            is_meshed: false,
            placement: Placement::NONE,
        };
        let own_sizes = options(&[
            ("MeshSizeFromPoints", 0.0),
            ("MeshSizeExtendFromBoundary", 0.0),
            ("MeshSizeFromCurvature", 0.0),
        ]);
        let mut mesh =
            self.attempts(&scratch, &model, surface.dim, request, own_sizes, cells_of)?;
        if let Some(mesh) = &mut mesh {
            mesh.facets_mut()
                .iter_mut()
                .for_each(|facet| facet.label = labels[facet.label as usize - 1]);
            mesh.cell_labels.fill(0);
            mesh.regions.clear();
        }
        Ok(mesh)
    }

    /// Meshes a model, in the meshers' frame.
    pub fn mesh(&self, model: &Model, dim: usize, request: &MeshRequest) -> Result<Option<Mesh>> {
        self.attempts(
            &ScratchFolder::new(self.log.as_deref())?,
            model,
            dim,
            request,
            Vec::new(),
            cells_of,
        )
    }

    /// Meshes only the boundary of a model of dimension `dim`.
    pub fn surface(
        &self,
        model: &Model,
        dim: usize,
        request: &MeshRequest,
    ) -> Result<Option<SurfaceMesh>> {
        let forced = if dim == 3 { options(&[("RecombineAll", 0.0)]) } else { Vec::new() };
        self.attempts(
            &ScratchFolder::new(self.log.as_deref())?,
            model,
            dim - 1,
            request,
            forced,
            |draft| Ok(draft.into_surface(dim)),
        )
    }

    /// Tries one algorithm after another until `read` accepts a mesh.
    fn attempts<T>(
        &self,
        scratch: &ScratchFolder,
        model: &Model,
        dim: usize,
        request: &MeshRequest,
        mut forced: Options,
        read: impl Fn(Draft) -> Result<T>,
    ) -> Result<Option<T>> {
        let mut defaults = options(&[
            ("MeshSizeFromCurvature", request.edges_per_turn),
            ("RecombineAll", f64::from(request.quadrilaterals)),
        ]);
        forced.extend(options(&[
            ("ElementOrder", 1.0),
            ("SaveAll", 1.0),
            ("Binary", 1.0),
            ("MshFileVersion", 4.1),
            ("ScalingFactor", 1.0),
            ("MaxNumThreads2D", 1.0),
            ("MaxNumThreads3D", 1.0),
        ]));
        if request.limits.field.is_some() {
            // A script's own sizes have had their say in the first mesh.
            forced.extend(options(&[
                ("MeshSizeFromPoints", 0.0),
                ("MeshSizeExtendFromBoundary", 0.0),
                ("MeshSizeFactor", 1.0),
                ("MeshSizeMin", 0.0),
                ("MeshSizeMax", 1e22),
            ]));
        }
        if request.limits.formula.is_some() {
            forced.extend(options(&[("MeshSizeMin", 0.0)]));
        }
        // Our sizes have steps, which Gmsh would otherwise integrate along curves to nine digits.
        forced.extend(options(&[("LcIntegrationPrecision", 1e-4)]));
        let mut failures: Vec<(&str, Failure)> = Vec::new();
        for (name, [surface, volume]) in
            if dim == 3 { VOLUME_ALGORITHMS } else { SURFACE_ALGORITHMS }
        {
            let algorithms = options(&[("Algorithm", surface), ("Algorithm3D", volume)]);
            // A script's own choice of algorithm holds until it has failed.
            forced.extend(algorithms.iter().filter(|_| !failures.is_empty()).cloned());
            defaults.extend(algorithms);
            let meshing = Meshing {
                dim,
                limits: request.limits.clone(),

                defaults: defaults.clone(),
                forced: forced.clone(),
                max_lookups: request
                    .max_cells
                    .saturating_mul(LOOKUPS_A_CELL)
                    .saturating_add(SPARE_LOOKUPS),
            };
            let job = self.job(Some(model), Task::Mesh(Box::new(meshing)))?;
            let failure = match process::run(
                scratch,
                &format!(
                    "Gmsh {} with {name}, for about {:.0} cells",
                    self.version, request.expected_cells
                ),
                &job,
                request.expected_cells,
            )? {
                Err(failure) if failure.status == Some(worker::TOO_LARGE) => return Ok(None),
                Err(failure) => failure,
                Ok(output) => match formats::draft(&scratch.path(worker::MESH))
                    .and_then(|draft| read(placed(draft, &model.placement)))
                {
                    Ok(mesh) if !EMPTY.iter().any(|words| output.contains(words)) => {
                        return Ok(Some(mesh));
                    }
                    Ok(_) => Failure {
                        cause: "left a part of the domain empty".to_owned(),
                        status: None,
                        output,
                    },
                    Err(fault) => Failure {
                        cause: format!("gave a faulty mesh ({})", fault.message()),
                        status: None,
                        output,
                    },
                },
            };
            failures.push((name, failure));
        }
        let causes: Vec<_> =
            failures.iter().map(|(name, failure)| format!("{name} {}", failure.cause)).collect();
        let error = Error::mesher(format!(
            "Gmsh could not make the mesh: {}{}",
            causes.join("; "),
            failures[0].1.excerpt()
        ));
        Err(match &self.log {
            Some(log) => error.with_help(format!("Gmsh's whole log is in {}", log.display())),
            None => error,
        })
    }
}

fn placed(mut draft: Draft, placement: &Placement) -> Draft {
    draft.from_model = true;
    draft.vertices.iter_mut().for_each(|vertex| *vertex = placement.apply(*vertex));
    draft
}

fn cells_of(draft: Draft) -> Result<Mesh> {
    match draft.finish()?.contents {
        Contents::Mesh(mesh) => Ok(mesh),
        Contents::Surface(_) => Err(Error::mesher("it has no cells")),
    }
}
