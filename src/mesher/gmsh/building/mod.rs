//! How the child process builds a model: it cuts bodies out of the domain with OpenCASCADE, follows
//! the names through that, and ties periodic sides together.

mod builder;
mod cutting;
mod periodic;
mod statements;

pub use builder::Refusal;

use builder::Builder;
use statements::{exported, run, statement};

use super::binding::{Gmsh, Outcome};
use super::model::{Model, Origin};
use super::opening;
use crate::mesh::{Group, Point};

pub struct Built {
    /// Its boundaries and its regions, if they are not the groups that Gmsh knows.
    pub groups: Option<[Vec<Group>; 2]>,
    /// What moves each periodic side onto its partner.
    pub shifts: Vec<Point>,
    /// Whether a script merges entities, whose cells then go to whichever is nearest.
    pub has_compounds: bool,
}

pub fn build(gmsh: &Gmsh, model: &Model, may_save: bool) -> Outcome<Result<Built, Refusal>> {
    for cutout in &model.cutouts {
        if let Origin::File(path) = &cutout.origin {
            opening::model(gmsh, path, false)?;
            gmsh.write(&exported(cutout))?;
            gmsh.clear()?;
        }
    }
    let has_compounds = match &model.origin {
        Origin::File(path) => {
            opening::model(gmsh, path, may_save)?.is_some_and(|script| script.mentions("Compound"))
        }
        Origin::Solid(solid, _) => run(gmsh, &statement(solid)).map(|()| false)?,
    };
    let is_rebuilt = !model.cutouts.is_empty() || matches!(model.origin, Origin::Solid(..));
    if !is_rebuilt && model.periods.is_empty() {
        return Ok(Ok(Built { groups: None, shifts: Vec::new(), has_compounds }));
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
    Ok(Ok(Built { groups: is_rebuilt.then(|| builder.finish()), shifts, has_compounds }))
}
