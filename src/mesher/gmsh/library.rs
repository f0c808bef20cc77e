//! Starting Gmsh's child process, and asking it about a model.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex, PoisonError};

use serde::de::DeserializeOwned;

use super::inspection::Facts;
use super::model::{Model, Origin};
use super::needs;
use super::opening;
use super::worker::{self, Job, Task};
use crate::error::{Error, Result};
use crate::formats::{self, Draft};
use crate::geometry::GeometryFile;
use crate::mesh::Point;
use crate::mesher::process::{self, Failure, ScratchFolder, Servers, Session, installed};

pub struct Gmsh {
    library: PathBuf,
    pub(super) log: Option<PathBuf>,
    /// For each model that has been projected onto, the process that has it open.
    projectors: Mutex<Vec<(Model, Session)>>,
    servers: Servers,
}

fn encoded(value: &impl serde::Serialize) -> Result<Vec<u8>> {
    postcard::to_stdvec(value)
        .map_err(|cause| Error::mesher(format!("cannot describe Gmsh's job: {cause}")))
}

impl Gmsh {
    /// Finds the library, and starts to load it.
    pub fn new(servers: &Servers, log: Option<&Path>) -> Result<Self> {
        let library = installed::gmsh_library()?;
        servers.get_ready(&library)?;
        Ok(Self {
            library,
            log: log.map(Path::to_owned),
            projectors: Mutex::default(),
            servers: servers.clone(),
        })
    }

    /// Waits for the library to load, and fails if it does not.
    pub fn version(&self) -> Result<String> {
        static VERSIONS: LazyLock<Mutex<HashMap<PathBuf, String>>> = LazyLock::new(Mutex::default);
        let mut versions = VERSIONS.lock().unwrap_or_else(PoisonError::into_inner);
        if !versions.contains_key(&self.library) {
            let (scratch, job) = (self.scratch()?.without_log(), self.job(None, Task::Version)?);
            if let Err(failure) =
                self.servers.run(&self.library, &scratch, "Gmsh starts", &job, 0.0)?
            {
                return Err(Error::mesher(format!(
                    "cannot load Gmsh from {}:{}",
                    self.library.display(),
                    failure.excerpt()
                ))
                .with_help(needs::help(&self.library, &failure.output)));
            }
            versions.insert(self.library.clone(), Self::reply(&scratch).unwrap_or_default());
        }
        Ok(versions[&self.library].clone())
    }

    /// With time for about so many cells. Gives the job's output.
    pub(super) fn run(
        &self,
        scratch: &ScratchFolder,
        title: &str,
        job: &process::Job,
        cells: f64,
    ) -> Result<std::result::Result<String, Failure>> {
        self.version()?;
        self.servers.run(&self.library, scratch, title, job, cells)
    }

    /// Only a run that keeps a log lets a script write files, and only while it meshes.
    pub(super) fn job(&self, model: Option<&Model>, task: Task) -> Result<process::Job> {
        let may_save = self.log.is_some() && matches!(task, Task::Mesh(_));
        encoded(&Job { library: self.library.clone(), model: model.cloned(), task, may_save })
            .map(process::Job::Library)
    }

    pub(super) fn scratch(&self) -> Result<ScratchFolder> {
        ScratchFolder::new(self.log.as_deref())
    }

    pub(super) fn reply<T: DeserializeOwned>(scratch: &ScratchFolder) -> Option<T> {
        postcard::from_bytes(&std::fs::read(scratch.path(worker::REPLY)).ok()?).ok()
    }

    /// The files that Gmsh reads for a script, also if that then fails.
    pub fn files_opened(&self, file: &GeometryFile) -> Result<Vec<PathBuf>> {
        let job = self.job(Some(&Model::of(file)?), Task::Inspect)?;
        let ending = self.run(&self.scratch()?, "Gmsh reads the geometry", &job, 0.0)?;
        Ok(opening::files_in_log(&ending.unwrap_or_else(|failure| failure.output)))
    }

    /// What a model holds, in its own coordinates, and warnings about it.
    pub fn inspect(&self, file: &GeometryFile) -> Result<(Facts, Vec<String>)> {
        let model = &Model::of(file)?;
        let scratch = self.scratch()?;
        let ending = self.run(
            &scratch,
            "Gmsh reads the geometry",
            &self.job(Some(model), Task::Inspect)?,
            0.0,
        )?;
        let with_facts = |output| match Self::reply::<Facts>(&scratch) {
            Some(facts) => Ok((facts, output)),
            None => Err(Failure {
                cause:
                    "was ended, perhaps by an `Exit` in a file that is included by its whole path,"
                        .to_owned(),
                status: None,
                output,
            }),
        };
        let (facts, output) =
            ending.and_then(with_facts).map_err(|failure| unreadable(&failure, &file.path))?;
        let version = self.version()?;
        let warning = |line: &str| {
            let option = line.split_once(": Unknown ")?.1.split_once(" option ")?.1;
            Some(format!(
                "{}: Gmsh {version} has no option {option} and goes on without it; check its spelling",
                model.name(),
            ))
        };
        let errors = output.lines().filter(|line| line.starts_with("Error"));
        let Some(warnings) = errors.map(warning).collect() else {
            let failure = Failure { cause: String::new(), status: Some(1), output };
            return Err(unreadable(&failure, &file.path));
        };
        if facts.entities[2..] == [0, 0] {
            return Err(
                Error::input("Gmsh finds no surface and no volume in it").in_file(&file.path)
            );
        }
        Ok((facts, warnings))
    }

    /// Reads a mesh file of a format that only Gmsh knows.
    pub fn convert(&self, path: &Path) -> Result<Draft> {
        let absolute =
            std::path::absolute(path).map_err(|cause| Error::disk("find it", path, cause))?;
        let (scratch, job) = (
            self.scratch()?,
            self.job(Some(&Model::new(Origin::File(absolute, Vec::new()))), Task::Convert)?,
        );
        // A file has less than a cell for every ten bytes.
        let cells = path.metadata().map_or(0.0, |facts| facts.len() as f64 / 10.0);
        self.run(&scratch, "Gmsh reads the mesh", &job, cells)?
            .map_err(|failure| unreadable(&failure, path))?;
        let mut draft = formats::draft(&scratch.path(worker::MESH))
            .map_err(|_| Error::input("Gmsh finds no cells in it").in_file(path))?;
        // MED pads its names with spaces.
        draft.names.values_mut().for_each(|name| name.truncate(name.trim_end().len()));
        Ok(draft)
    }

    /// Has a child open a model for [`Self::project`], unless one has.
    pub fn open_projector(&self, model: &Model, dim: usize) -> Result<()> {
        let mut projectors = self.projectors.lock().unwrap_or_else(PoisonError::into_inner);
        if projectors.iter().all(|(open, _)| open != model) {
            projectors.push((model.clone(), self.projector(model, dim)?));
        }
        Ok(())
    }

    fn projector(&self, model: &Model, dim: usize) -> Result<Session> {
        self.version()?;
        Session::start(self.scratch()?, &self.job(Some(model), Task::Project(dim - 1))?)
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
            None => self.projector(model, dim)?,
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
}

fn unreadable(failure: &Failure, path: &Path) -> Error {
    let error = match failure.status {
        Some(1) => Error::input(format!("Gmsh cannot read it:{}", failure.excerpt())),
        _ => Error::mesher(format!("Gmsh {} while reading it{}", failure.cause, failure.excerpt())),
    };
    let lacks_format = failure.output.contains("must be compiled with");
    let help = "`pip install gmsh` gives a Gmsh that reads it, which is found while that environment is active";
    if lacks_format { error.with_help(help) } else { error }.in_file(path)
}
