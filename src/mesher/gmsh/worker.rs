//! The jobs of the child process that has Gmsh loaded.

use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::binding::{Entity, Gmsh, Outcome};
use super::building;
use super::inspection::Facts;
use super::meshing::Meshing;
use super::model::{Model, Origin};
use super::opening;
use crate::geometry::Placement;
use crate::mesh::{Group, Point};
use crate::mesher::process::Session;

pub const MESH: &str = "mesh.msh";
pub const REPLY: &str = "reply";
/// The exit status of a child that replies with a [`building::Refusal`].
pub const REFUSED: i32 = 43;

/// How [`MESH`] is written, whatever a script has set.
const OUTPUT: [(&str, f64); 5] = [
    ("Mesh.SaveAll", 1.0),
    ("Mesh.Binary", 1.0),
    ("Mesh.Format", 10.0),
    ("Mesh.MshFileVersion", 4.1),
    ("Mesh.ScalingFactor", 1.0),
];
/// An entity smaller than this share of the model is a pole, and needs no cells.
const POLE: f64 = 1e-6;

#[derive(Serialize, Deserialize)]
pub struct Job {
    pub library: PathBuf,
    pub model: Option<Model>,
    pub task: Task,
    /// Whether a script's `Save` is carried out.
    pub may_save: bool,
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
    /// Writes [`MESH`], and replies with [`Meshed`].
    Mesh(Box<Meshing>),
    /// Writes a mesh file of another format as [`MESH`].
    Convert,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Meshed {
    /// Of the two highest dimensions.
    pub pieces: Vec<Piece>,
    /// The boundaries and the regions, if the file's own groups are not those.
    pub groups: Option<[Vec<Group>; 2]>,
    /// The labels of the faces that lie within a body.
    pub hidden: Vec<u32>,
}

/// An entity that must have cells, in the model's coordinates.
#[derive(Serialize, Deserialize)]
pub struct Piece {
    pub entity: Entity,
    pub middle: Point,
    /// Its length, area or volume, if Gmsh knows it.
    pub measure: Option<f64>,
}

pub fn work(job: &[u8]) -> Outcome<()> {
    let job: Job = postcard::from_bytes(job).map_err(|cause| cause.to_string())?;
    let gmsh = Gmsh::start(&job.library, job.model.as_ref().map_or(&[], |model| &model.arguments))?;
    let set = |options: &[(String, f64)]| {
        options.iter().try_for_each(|(name, value)| gmsh.set(name, *value))
    };
    let set_up = || {
        gmsh.set("General.Terminal", 1.0)?;
        gmsh.set("General.NumThreads", 1.0)?;
        if let Task::Mesh(meshing) = &job.task { set(&meshing.defaults) } else { Ok(()) }
    };
    set_up()?;
    let Some(model) = &job.model else { return reply(&gmsh.version()?) };
    if let (Task::Convert, Origin::File(path, _)) = (&job.task, &model.origin) {
        return opening::file(&gmsh, path).and_then(|()| write(&gmsh));
    }
    let built = match building::build(&gmsh, model, job.may_save, set_up)? {
        Ok(built) => built,
        Err(refusal) => return reply(&refusal).map(|()| std::process::exit(REFUSED)),
    };
    match job.task {
        Task::Project(dim) => project(&gmsh, dim as i32, model.placement),
        Task::Mesh(meshing) => {
            let meshing: &'static Meshing = Box::leak(meshing);
            set(&meshing.forced)?;
            meshing.run(&gmsh, model.placement, &built)?;
            write(&gmsh)?;
            // The cells of entities that a script merges go to whichever is nearest.
            let has_compounds = built.script.is_some_and(|script| script.mentions("Compound"));
            let pieces =
                if has_compounds { Vec::new() } else { pieces(&gmsh, meshing.dim as i32)? };
            let hidden = if model.is_body { shared_faces(&gmsh)? } else { Vec::new() };
            reply(&Meshed { pieces, groups: built.groups, hidden })
        }
        Task::Version | Task::Inspect | Task::Convert => {
            reply(&Facts::of(&gmsh, model.parameters())?)
        }
    }
}

/// The numbers of the faces between two solids.
fn shared_faces(gmsh: &Gmsh) -> Outcome<Vec<u32>> {
    let (mut seen, mut shared) = (BTreeSet::new(), Vec::new());
    for solid in gmsh.solids()? {
        let faces = BTreeSet::from_iter(gmsh.boundary(solid)?);
        shared.extend(
            faces.into_iter().filter(|&face| !seen.insert(face)).map(|face| face[1] as u32),
        );
    }
    Ok(shared)
}

fn project(gmsh: &Gmsh, dim: i32, placement: Placement) -> Outcome<()> {
    let mut flat = HashMap::new();
    let mut closest = |&(tag, point): &(u32, Point)| {
        let entity = [dim, tag as i32];
        if *flat.entry(tag).or_insert_with(|| gmsh.is_flat(entity)) {
            return None;
        }
        gmsh.closest_point(entity, placement.undo(point)).ok().map(|found| placement.apply(found))
    };
    let answer = |question: &[u8]| {
        let points: Vec<(u32, Point)> = postcard::from_bytes(question).ok()?;
        postcard::to_stdvec(&points.iter().map(&mut closest).collect::<Vec<_>>()).ok()
    };
    Session::answer(answer).map_err(|cause| cause.to_string())
}

fn pieces(gmsh: &Gmsh, dim: i32) -> Outcome<Vec<Piece>> {
    // The log should not take it for an error that the built-in kernel has no measures.
    gmsh.set("General.Terminal", 0.0)?;
    let least = POLE * gmsh.bounds()?.longest_side();
    let piece = |entity: Entity| {
        let bounds = gmsh.bounds_of(entity).ok().filter(|bounds| bounds.longest_side() > least)?;
        let measure = gmsh.measure(entity).ok();
        let counts = !gmsh.is_discrete(entity)
            && measure.is_none_or(|measure| measure > least.powi(entity[0]));
        counts.then(|| Piece { entity, middle: bounds.middle(), measure })
    };
    let entities = [gmsh.entities(dim)?, gmsh.entities(dim - 1)?].concat();
    Ok(entities.into_iter().filter(|entity| entity[0] > 0).filter_map(piece).collect())
}

fn write(gmsh: &Gmsh) -> Outcome<()> {
    OUTPUT.iter().try_for_each(|&(name, value)| gmsh.set(name, value))?;
    gmsh.write(MESH)
}

fn reply(value: &impl Serialize) -> Outcome<()> {
    let bytes = postcard::to_stdvec(value).map_err(|cause| cause.to_string())?;
    std::fs::write(REPLY, bytes).map_err(|cause| cause.to_string())
}
