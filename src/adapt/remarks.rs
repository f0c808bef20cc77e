//! Warnings about a mesh that may not be what the user meant.

use super::step_mesh::StepMesh;
use crate::domain::conditions::faces_of_group;
use crate::error::{Advice, Note, Result};
use crate::law::Condition;
use crate::mesh::point::show;
use crate::mesh::{Group, Mesh};
use crate::problem::{Problem, Selector};

/// A mesh plainly does not resolve a solution whose gradient is off by this share.
const UNRESOLVED: f64 = 1.0 / 3.0;

/// `error` is the estimated error of the gradient, as a share of it.
pub fn too_coarse(error: f64) -> Option<Note> {
    (error > UNRESOLVED).then(|| Note {
        message: format!(
            "the mesh does not resolve the solution, whose gradient is off by an estimated {:.0}%",
            100.0 * error
        ),
        advice: Some(Advice::Refine),
    })
}

pub fn about(step: &StepMesh, problem: &Problem) -> Result<Vec<Note>> {
    let mesh = step.open();
    let faces = mesh.faces()?;
    let inner_faces = |name: &str| {
        let (labels, outer) =
            (Group::labels_of(&mesh.boundaries, name)?, faces_of_group(mesh, faces, name)?.len());
        let all = mesh.facets().iter().filter(|facet| labels.contains(&facet.label)).count();
        (all > outer && outer > 0).then(|| {
            Note::from(format!(
                "some faces of `{name}` lie inside the domain, where its condition does not hold; \
             take them out of the group, or give them one of their own"
            ))
        })
    };
    let groups = problem.boundaries.iter().filter(|entry| {
        matches!(entry.selector, Selector::Group) && !matches!(entry.condition, Condition::Seam)
    });
    Ok(groups
        .filter_map(|entry| inner_faces(&entry.name))
        .chain(loose_contact(&step.whole)?)
        .collect())
}

fn loose_contact(mesh: &Mesh) -> Result<Option<Note>> {
    let words = |place| {
        format!(
            "two parts touch or overlap at {} without sharing faces, so nothing passes between them; \
             join them, in a script by `BooleanFragments` or `Coherence;`",
            show(place, mesh.dim)
        )
    };
    Ok(mesh.loose_contact()?.map(words).map(Note::from))
}
