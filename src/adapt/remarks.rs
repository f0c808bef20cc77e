//! Warnings about a mesh, or a problem on it, that may not be what the user meant.

use std::collections::{BTreeMap, BTreeSet};

use super::settings::Settings;
use super::step_mesh::StepMesh;
use crate::domain::Domain;
use crate::domain::axis;
use crate::domain::conditions::faces_of_group;
use crate::error::{Advice, Note, Result};
use crate::law::Condition;
use crate::mesh::measure::diameter;
use crate::mesh::point::{nearest_on_facet, show};
use crate::mesh::{Group, Mesh, Point, Project};
use crate::outputs::Quantity;
use crate::problem::Selector;

/// A mesh plainly does not resolve a solution whose gradient is off by this share.
const UNRESOLVED: f64 = 1.0 / 3.0;

/// A point is on a flat and on a curved surface if it is within these shares of a face's size.
const ON_A_SURFACE: [f64; 2] = [1e-7, 1e-3];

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

pub fn about(step: &StepMesh, settings: &Settings, project: Project) -> Result<Vec<Note>> {
    if !settings.members.is_empty() {
        let mut notes = Vec::new();
        for (member, part) in settings.members.iter().zip(&step.parts) {
            notes.extend(
                about(&part.mesh, &member.settings, project)?
                    .into_iter()
                    .map(|own| own.of_problem(&member.name)),
            );
        }
        return Ok(notes);
    }
    let (mesh, problem) = (step.open(), &settings.problem);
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
        .chain(about_the_set_up(mesh, settings, project)?.into_iter().map(Note::from))
        .collect())
}

fn about_the_set_up(mesh: &Mesh, settings: &Settings, project: Project) -> Result<Vec<String>> {
    let problem = &settings.problem;
    let slips = problem.boundaries.iter().any(|entry| matches!(entry.condition, Condition::Slip));
    let probes = settings.outputs.iter().filter_map(|output| match output {
        Quantity::Probe { name, point, .. } if !mesh.cuts.is_empty() => {
            Some((name.as_str(), *point))
        }
        _ => None,
    });
    let probes: BTreeMap<&str, Point> = probes.collect();
    let may_have_some =
        slips || problem.axis.is_some() || !probes.is_empty() || problem.materials.len() > 2;
    // A problem that does not fit the mesh is refused when it is solved.
    let Some(Ok(domain)) = may_have_some.then(|| Domain::empty(mesh, problem)) else {
        return Ok(Vec::new());
    };
    let mut warnings = hidden_regions(&domain);
    warnings.extend((slips && problem.axis.is_none()).then(|| free_spin(&domain)).flatten());
    warnings.extend(axis::near_miss(mesh, domain.faces, problem, &domain.conditions));
    for (name, point) in probes {
        warnings.extend(probe_on_a_jump(&domain, name, point, project)?);
    }
    Ok(warnings)
}

fn hidden_regions(domain: &Domain) -> Vec<String> {
    let (materials, used) = (&domain.problem.materials, BTreeSet::from_iter(&domain.materials));
    let hidden = (0..materials.len() - 1).filter(|&index| !used.contains(&(index as u32)));
    let words = |index: usize| {
        format!(
            "the region `{}` has no effect, since regions that are listed before it take all its cells; list it first",
            materials[index].name
        )
    };
    hidden.map(words).collect()
}

fn free_spin(domain: &Domain) -> Option<String> {
    let (spin, length) = (domain.free_spin()?, domain.mesh.bounds().longest_side());
    let rounded = |point: Point, step: f64| (point / step).round() * step + 0.0;
    let through =
        show(rounded(spin.through, 10f64.powf(length.log10().floor() - 2.0)), domain.mesh.dim);
    let axis = match domain.mesh.dim {
        2 => through,
        _ => format!("the axis through {through} along {}", show(rounded(spin.along, 0.01), 3)),
    };
    Some(format!(
        "the slip walls leave the fluid free to turn as a whole about {axis}, so any such rotation may be added to the velocity, and no bar covers that; give a `velocity` on some boundary"
    ))
}

/// The temperature jumps across a contact, and the pressure across a thin wall.
fn probe_on_a_jump(
    domain: &Domain,
    name: &str,
    point: Point,
    project: Project,
) -> Result<Option<String>> {
    let jumps = |&b: &usize| {
        domain.mesh.cuts.contains(&domain.boundary_facet(b).label)
            && !matches!(domain.condition(b), Condition::Seam)
            && (domain.is_flow() || !domain.is_dirichlet(b))
    };
    let nearest = |b: usize| {
        let corners = domain.boundary_points(b);
        let halves = [[0, 1, 2], [0, 2, 3]]
            .map(|half| if corners.len() == 4 { corners.pick(&half) } else { corners });
        halves.map(|half| (b, nearest_on_facet(&half, point)))
    };
    let found = domain
        .boundary()
        .filter(jumps)
        .flat_map(nearest)
        .min_by_key(|own| own.1.distance(point).to_bits());
    let Some((b, on_facet)) = found else { return Ok(None) };
    let size = diameter(&domain.boundary_points(b));
    if on_facet.distance(point) > size / 2.0 {
        return Ok(None);
    }
    // A point that is on its surface already is not moved, and a facet's middle is only on a flat one.
    let label = domain.boundary_facet(b).label;
    let moved = project(&[(label, point), (label, domain.boundary_measure(b).centroid)])?;
    let (on_surface, allowed) = match moved[1] {
        Some(_) => (moved[0].unwrap_or(point), ON_A_SURFACE[1]),
        None => (on_facet, ON_A_SURFACE[0]),
    };
    let (what, surface) = (
        if domain.is_flow() { "pressure" } else { "solution" },
        &domain.problem.boundaries[domain.conditions[b]].name,
    );
    Ok((on_surface.distance(point) <= allowed * size).then(|| {
        format!("the probe `{name}` lies on `{surface}`, across which the {what} jumps, and reads one side of it; move it a little to the side that is meant")
    }))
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
