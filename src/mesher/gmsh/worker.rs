//! What the child process does with Gmsh.

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde::{Deserialize, Serialize};

use super::binding::{Gmsh, Outcome};
use crate::geometry::Placement;
use crate::mesh::{Bounds, Point};
use crate::mesher::process::Session;
use crate::sizing::SizeLimits;

pub const MESH: &str = "mesh.msh";
pub const REPLY: &str = "reply";
/// The exit status of a child that was asked for sizes so often that its mesh must be too large.
pub const TOO_LARGE: i32 = 42;

/// The size of Gmsh's tetrahedra over the size that it is asked for.
const VOLUME_DELIVERY: f64 = 1.3;

pub type Options = Vec<(String, f64)>;

#[derive(Serialize, Deserialize)]
pub struct Job {
    pub library: PathBuf,
    pub model: Option<Model>,
    pub task: Task,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Model {
    pub path: PathBuf,
    /// Of Gmsh's command line.
    pub arguments: Vec<String>,
    /// Whether it is a script, and not a CAD file.
    pub is_script: bool,
    /// Whether opening it leaves a mesh that must go before our sizes count.
    pub is_meshed: bool,
    /// From its coordinates to the meshers' frame.
    pub placement: Placement,
}

#[derive(Serialize, Deserialize)]
pub enum Task {
    /// Replies with the version.
    Version,
    /// Replies with [`Facts`].
    Inspect,
    /// Stays for a [`Session`] that asks for the closest points of entities of this dimension, in
    /// the meshers' frame.
    Project(usize),
    /// Writes [`MESH`].
    Mesh(Box<Meshing>),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Facts {
    pub bounds: Bounds,
    /// Of each dimension.
    pub entities: [usize; 4],
}

#[derive(Serialize, Deserialize)]
pub struct Meshing {
    pub dim: usize,
    pub limits: SizeLimits,

    /// Options that the model may change, and options that it may not.
    pub defaults: Options,
    pub forced: Options,
    pub max_lookups: usize,
}

pub fn work(job: &[u8]) -> Outcome<()> {
    let job: Job = postcard::from_bytes(job).map_err(|cause| cause.to_string())?;
    let gmsh = Gmsh::start(&job.library, job.model.as_ref().map_or(&[], |model| &model.arguments))?;
    let set = |options: &[(String, f64)]| {
        options.iter().try_for_each(|(name, value)| gmsh.set(name, *value))
    };
    gmsh.set("General.Terminal", 1.0)?;
    gmsh.set("General.NumThreads", 1.0)?;
    let Some(model) = job.model else { return reply(&gmsh.version()?) };
    if let Task::Mesh(meshing) = &job.task {
        set(&meshing.defaults)?;
    }
    open(&gmsh, &model)?;
    match job.task {
        Task::Version => reply(&gmsh.version()?),
        Task::Inspect => {
            let entities = [0, 1, 2, 3].map(|dim| gmsh.count_entities(dim).unwrap_or(0));
            reply(&Facts { bounds: gmsh.bounds().unwrap_or(Bounds::EMPTY), entities })
        }
        Task::Project(dim) => {
            let mut flat = std::collections::HashMap::new();
            let mut closest = |&(entity, point): &(u32, Point)| {
                if *flat
                    .entry(entity)
                    .or_insert_with(|| gmsh.is_flat(dim as i32, entity as i32) == Ok(true))
                {
                    return None;
                }
                let found =
                    gmsh.closest_point(dim as i32, entity as i32, model.placement.undo(point));
                found.ok().map(|found| model.placement.apply(found))
            };
            let answer = |question: &[u8]| {
                let points: Vec<(u32, Point)> = postcard::from_bytes(question).ok()?;
                postcard::to_stdvec(&points.iter().map(&mut closest).collect::<Vec<_>>()).ok()
            };
            Session::answer(answer).map_err(|cause| cause.to_string())
        }
        Task::Mesh(meshing) => {
            let meshing: &'static Meshing = Box::leak(meshing);
            set(&meshing.forced)?;
            if model.is_meshed
                && (meshing.limits.field.is_some() || meshing.limits.formula.is_some())
            {
                gmsh.clear_mesh()?;
            }
            if meshing.limits.field.is_some() {
                gmsh.drop_background_field()?;
            }
            let (sizes, lookups) = (meshing.limits.sizes(), AtomicUsize::new(0));
            gmsh.set_sizes(Box::new(move |dim, point| {
                if dim > 1 && lookups.fetch_add(1, Ordering::Relaxed) > meshing.max_lookups {
                    std::process::exit(TOO_LARGE);
                }
                let delivery = if dim == 3 { VOLUME_DELIVERY } else { 1.0 };
                sizes.at(model.placement.apply(point), delivery) / model.placement.scale
            }))?;
            gmsh.generate(meshing.dim as i32)?;
            gmsh.write(MESH)
        }
    }
}

fn open(gmsh: &Gmsh, model: &Model) -> Outcome<()> {
    gmsh.open(&model.path)?;
    if model.is_script {
        return Ok(());
    }
    let is_solid = |bounds: Bounds| bounds.max[2] - bounds.min[2] > 1e-5 * bounds.longest_side();
    if gmsh.count_entities(3)? == 0 && gmsh.bounds().is_ok_and(is_solid) {
        // IGES, and some STEP, hold only the faces of a solid, whose edges agree to a few digits.
        gmsh.set("Geometry.Tolerance", 2e-6 * gmsh.bounds()?.longest_side())?;
        gmsh.set("Geometry.OCCSewFaces", 1.0)?;
        gmsh.set("Geometry.OCCMakeSolids", 1.0)?;
        gmsh.clear()?;
        gmsh.open(&model.path)?;
    }
    if gmsh.count_entities(3)? > 1 || gmsh.count_entities(3)? == 0 && gmsh.count_entities(2)? > 1 {
        gmsh.join_solids()?;
    }
    Ok(())
}

fn reply(value: &impl Serialize) -> Outcome<()> {
    let bytes = postcard::to_stdvec(value).map_err(|cause| cause.to_string())?;
    std::fs::write(REPLY, bytes).map_err(|cause| cause.to_string())
}
