//! Which condition holds on each boundary face, and which material fills each cell.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::place::Place;
use super::selection::Selection;
use crate::error::Subject;
use crate::error::{Error, Result, suggest};
use crate::law::{Condition, Constraint};
use crate::mesh::measure::{CellMeasure, FaceMeasure};
use crate::mesh::point::show;
use crate::mesh::{Faces, Group, Mesh};
use crate::problem::{Boundary, Problem, Selector};

/// Boundary faces are counted by their place in [`Faces::boundary`].
pub fn faces_of_group(mesh: &Mesh, faces: &Faces, name: &str) -> Option<Vec<usize>> {
    let labels: BTreeSet<u32> = Group::labels_of(&mesh.boundaries, name)?.into_iter().collect();
    Some((0..faces.boundary.len()).filter(|&b| labels.contains(&faces.boundary[b].1)).collect())
}

/// The groups that have a face on the boundary.
pub fn boundary_groups<'a>(mesh: &'a Mesh, faces: &Faces) -> Vec<&'a Group> {
    let used: BTreeSet<u32> = faces.boundary.iter().map(|&(_, label)| label).collect();
    mesh.boundaries
        .iter()
        .filter(|group| group.labels.iter().any(|label| used.contains(label)))
        .collect()
}

fn empty_group(name: &str) -> Error {
    Error::input(format!("the file names the group `{name}`, but has nothing in it")).with_help(
        "Gmsh loses the groups when it saves all elements as version 2: save without `Mesh.SaveAll`, or as version 4.1",
    )
}

/// The faces of a group that must lie on the boundary. `others` are further names to suggest.
pub fn named_faces(mesh: &Mesh, faces: &Faces, name: &str, others: &[&str]) -> Result<Vec<usize>> {
    let mut names: Vec<_> =
        boundary_groups(mesh, faces).iter().map(|group| group.title()).collect();
    let help = if names.is_empty() && others.is_empty() {
        "this geometry has no named boundaries: use `default`, or pick faces with `where`"
            .to_owned()
    } else {
        names.extend(
            others
                .iter()
                .filter(|&&other| !names.iter().any(|n| n == other))
                .map(|&other| other.to_owned())
                .collect::<Vec<_>>(),
        );
        suggest(name, &names)
    };
    match faces_of_group(mesh, faces, name) {
        None => Err(Error::input(format!("there is no boundary `{name}`")).with_help(help)),
        Some(_)
            if Group::labels_of(&mesh.boundaries, name).is_some_and(|labels| labels.is_empty()) =>
        {
            Err(empty_group(name))
        }
        Some(found) if found.is_empty() => {
            Err(Error::input(format!("`{name}` lies inside the domain, so it is no boundary"))
                .with_help(help))
        }
        Some(found) => Ok(found),
    }
}

/// The labels of the inner surfaces that have a condition. A group that has outer faces too only
/// gives its inner ones a value or a velocity: one that holds every surface of a model, with a flux
/// of zero, is not meant to part the materials.
pub fn labels_to_cut(mesh: &Mesh, problem: &Problem) -> Result<BTreeSet<u32>> {
    let (inner, mut cuts) = (mesh.inner_labels()?, BTreeSet::new());
    for entry in problem.boundaries.iter().filter(|entry| matches!(entry.selector, Selector::Group))
    {
        let labels = Group::labels_of(&mesh.boundaries, &entry.name).unwrap_or_default();
        if entry.condition.constraint() == Constraint::Value
            || labels.iter().all(|label| inner.contains(label))
        {
            cuts.extend(labels.into_iter().filter(|label| inner.contains(label)));
        }
    }
    Ok(cuts)
}

/// Whether each boundary face has the condition of a group, or lies on an inner surface. No `where` is for those.
pub fn are_named(mesh: &Mesh, faces: &Faces, problem: &Problem) -> Vec<bool> {
    let is_named = |entry: &&Boundary| {
        matches!(entry.selector, Selector::Group) && !matches!(entry.condition, Condition::Seam)
    };
    let groups = problem
        .boundaries
        .iter()
        .filter(is_named)
        .filter_map(|entry| Group::labels_of(&mesh.boundaries, &entry.name));
    let labels: BTreeSet<u32> = groups.flatten().chain(mesh.cuts.iter().copied()).collect();
    faces.boundary.iter().map(|face| labels.contains(&face.1)).collect()
}

/// The index in `problem.boundaries` of each boundary face's condition.
pub fn assign_conditions(
    mesh: &Mesh,
    faces: &Faces,
    measures: &[FaceMeasure],
    problem: &Problem,
) -> Result<Vec<usize>> {
    let centroid = |b: usize| measures[faces.boundary[b].0 as usize].centroid;
    let mut assigned: Vec<Option<usize>> = vec![None; faces.boundary.len()];
    let places = std::cell::LazyCell::new(|| Place::on_boundary(mesh, faces));
    for (index, boundary) in problem.boundaries.iter().enumerate() {
        if matches!(boundary.condition, Condition::Seam) {
            // It is there for an output, which may as well name a part of the boundary or a region.
            for b in faces_of_group(mesh, faces, &boundary.name).unwrap_or_default() {
                assigned[b] =
                    assigned[b].or(mesh.cuts.contains(&faces.boundary[b].1).then_some(index));
            }
            continue;
        }
        let picked = match &boundary.selector {
            Selector::Group => named_faces(
                mesh,
                faces,
                &boundary.name,
                &["default"][..usize::from(!mesh.boundaries.is_empty())],
            )
            .map_err(|e| e.about(boundary.subject()))?,
            Selector::Where(_) => {
                let (places, is_outer) =
                    (&*places, |b: usize| !mesh.cuts.contains(&faces.boundary[b].1));
                let selection = Selection::of_faces(boundary, mesh, places);
                let is_picked = |&b: &usize| {
                    selection.as_ref().is_some_and(|own| is_outer(b) && own.picks(&places[b]))
                };
                (0..assigned.len()).into_par_iter().filter(is_picked).collect()
            }
            Selector::Rest | Selector::Axis => continue,
        };
        if picked.is_empty() {
            let bounds = mesh.bounds();
            return Err(Error::input("`where` holds at the centre of no boundary face")
                .with_help(format!(
                    "the domain reaches from {} to {}; leave room for rounding, as in `x < 0.001`",
                    show(bounds.min, mesh.dim),
                    show(bounds.max, mesh.dim)
                ))
                .about(boundary.subject()));
        }
        for b in picked {
            if let Some(other) = assigned[b].replace(index) {
                return Err(Error::input(format!(
                    "`{}` and `{}` both set a condition on the face at {}",
                    problem.boundaries[other].name,
                    boundary.name,
                    show(centroid(b), mesh.dim)
                ))
                .about(boundary.subject()));
            }
        }
    }
    super::axis::claim(mesh, faces, problem, &mut assigned)?;
    let rest =
        problem.boundaries.iter().position(|boundary| matches!(boundary.selector, Selector::Rest));
    assigned.iter().map(|own| own.or(rest)).collect::<Option<_>>().ok_or_else(|| {
        let bare: Vec<usize> = (0..assigned.len()).filter(|&b| assigned[b].is_none()).collect();
        let labels: BTreeSet<u32> = bare.iter().map(|&b| faces.boundary[b].1).collect();
        let groups = boundary_groups(mesh, faces);
        let list = |groups: &mut dyn Iterator<Item = &&Group>| {
            groups.map(|group| format!("`{}`", group.title())).collect::<Vec<_>>().join(", ")
        };
        let missing = list(
            &mut groups.iter().filter(|group| group.labels.iter().any(|l| labels.contains(l))),
        );
        let what = if missing.is_empty() {
            format!(
                "{} boundary faces, one of them at {}",
                bare.len(),
                show(centroid(bare[0]), mesh.dim)
            )
        } else {
            missing
        };
        let names = if groups.is_empty() {
            String::new()
        } else {
            format!(". The boundaries are {}", list(&mut groups.iter()))
        };
        Error::input(format!("there is no condition on {what}"))
            .with_help(format!("add one for each, or a `default` for all the rest{names}"))
            .about(Subject::Boundaries)
    })
}

/// The index in `problem.materials` of each cell's material.
pub fn assign_materials(mesh: &Mesh, cells: &[CellMeasure], problem: &Problem) -> Result<Vec<u32>> {
    let rest = (problem.materials.len() - 1) as u32;
    let mut assigned = vec![rest; cells.len()];
    for (index, material) in problem.materials.iter().enumerate() {
        let subject = || Subject::Region(material.name.clone());
        let picked: Vec<bool> = match &material.selector {
            Selector::Group => {
                let labels = Group::labels_of(&mesh.regions, &material.name).ok_or_else(|| {
                    let names: Vec<_> = mesh.regions.iter().map(Group::title).collect();
                    let help = if names.is_empty() {
                        "this geometry has no named regions: pick cells with `where`".to_owned()
                    } else {
                        suggest(&material.name, &names)
                    };
                    Error::input(format!("there is no region `{}`", material.name))
                        .with_help(help)
                        .about(subject())
                })?;
                if labels.is_empty() {
                    return Err(empty_group(&material.name).about(subject()));
                }
                mesh.cell_labels.iter().map(|label| labels.contains(label)).collect()
            }
            Selector::Where(test) => {
                let selection = Selection::of_cells(test, mesh.bounds());
                let is_picked = |(cell, measure): (usize, &CellMeasure)| {
                    selection.picks(&Place {
                        corners: mesh.cell_points(cell),
                        centroid: measure.centroid,
                        normal: None,
                    })
                };
                cells.par_iter().enumerate().map(is_picked).collect()
            }
            Selector::Rest | Selector::Axis => continue,
        };
        if !picked.contains(&true) {
            return Err(Error::input("no cell has its centre in this region").about(subject()));
        }
        for (own, _) in
            assigned.iter_mut().zip(picked).filter(|(own, picked)| *picked && **own == rest)
        {
            *own = index as u32;
        }
    }
    Ok(assigned)
}
