//! How the child process builds a model: it cuts bodies out of the domain with OpenCASCADE, follows
//! the names through that, and ties periodic sides together.

mod builder;
mod cutting;
mod periodic;
mod statements;

pub use builder::Refusal;

use std::collections::HashMap;

use builder::Builder;
use statements::{exported, run, statement};

use super::binding::{Entity, Gmsh, Outcome};
use super::model::{Model, Origin};
use super::opening;
use super::script::Script;
use crate::mesh::{Group, Point};

/// A script that restores Gmsh's options, for which version 4.8 has no function.
const RESET: &str = "reset.geo";

#[derive(Default)]
pub struct Built {
    /// Its boundaries and its regions, if they are not the groups that Gmsh knows.
    pub groups: Option<[Vec<Group>; 2]>,
    /// What moves each periodic side onto its partner.
    pub shifts: Vec<Point>,
    pub script: Option<Script>,
    /// The faces and edges of bodies whose scripts set a largest size, with that size.
    pub sizes: HashMap<Entity, f64>,
}

/// `set_up` sets our options, which a body's script must not change for the domain.
pub fn build(
    gmsh: &Gmsh,
    model: &Model,
    may_save: bool,
    set_up: impl Fn() -> Outcome<()>,
) -> Outcome<Result<Built, Refusal>> {
    let mut sizes_of_bodies = Vec::new();
    for cutout in &model.cutouts {
        let mut size = f64::INFINITY;
        if let Origin::File(path, opened) = &cutout.origin {
            opening::model(gmsh, path, opened, false)?;
            gmsh.write(&exported(cutout))?;
            size = gmsh.get("Mesh.MeshSizeMax")? * gmsh.get("Mesh.MeshSizeFactor")?;
            std::fs::write(RESET, "Delete Options;\n").map_err(|cause| cause.to_string())?;
            gmsh.merge(RESET)?;
            gmsh.clear()?;
            set_up()?;
        }
        sizes_of_bodies.push(size * cutout.placements.first().map_or(1.0, |own| own.scale));
    }
    let script = match &model.origin {
        Origin::File(path, opened) => opening::model(gmsh, path, opened, may_save)?,
        Origin::Solid(solid, _) => run(gmsh, &statement(solid)).map(|()| None)?,
    };
    let is_cad = script.as_ref().is_none_or(|script| script.mentions("OpenCASCADE"));
    if model.is_body && is_cad && gmsh.solids()?.len() > 1 {
        gmsh.join_solids()?;
    }
    let is_rebuilt = !model.cutouts.is_empty() || matches!(model.origin, Origin::Solid(..));
    if !is_rebuilt && model.periods.is_empty() {
        return Ok(Ok(Built { script, ..Built::default() }));
    }
    let mut builder = Builder::new(gmsh, &model.origin)?;
    let shifts =
        model.periods.iter().map(|pair| builder.shift(pair)).collect::<Result<Vec<_>, _>>();
    let shifts = match shifts {
        Ok(shifts) => shifts,
        Err(refusal) => return Ok(Err(refusal)),
    };
    if !model.cutouts.is_empty() {
        builder.cut_out(&model.cutouts)?;
        if let Some(refusal) = builder.unseen(&model.cutouts)? {
            return Ok(Err(refusal));
        }
        model
            .periods
            .iter()
            .zip(&shifts)
            .try_for_each(|(pair, &shift)| builder.imprint(pair, shift))?;
    }
    for (pair, &shift) in model.periods.iter().zip(&shifts) {
        if builder.tie(pair, shift).is_err() {
            let message = format!(
                "`{}` and `{}` do not match: periodic sides must be translates of each other, with the same surfaces and edges",
                pair[0], pair[1]
            );
            return Ok(Err(Refusal { name: pair[0].clone(), is_body: false, message }));
        }
    }
    let mut sizes = HashMap::new();
    for (body, &size) in builder.groups.iter().rev().zip(sizes_of_bodies.iter().rev()) {
        for &face in &body.entities {
            sizes.extend(gmsh.boundary(face)?.into_iter().chain([face]).map(|own| (own, size)));
        }
    }
    Ok(Ok(Built { groups: is_rebuilt.then(|| builder.finish()), shifts, script, sizes }))
}
