//! Which boundary faces lie on the axis that a domain is revolved round.

use crate::error::{Error, Result, Subject};
use crate::formula::AXES;
use crate::law::{Condition, Data};
use crate::mesh::point::show_number;
use crate::mesh::{Axis, Faces, Mesh};
use crate::problem::{Boundary, Problem, Selector};

/// A face is on the axis within the first share of the domain's radius. Within the second it is taken
/// for the axis unless a condition names it, and within the third that gets a warning.
const NEAR: [f64; 3] = [1e-9, 1e-5, 1e-3];

/// How far each boundary face reaches from the axis, as a share of the domain's radius.
fn reaches(mesh: &Mesh, faces: &Faces, axis: Axis) -> Result<Vec<f64>> {
    let (bounds, across) = (mesh.bounds(), axis.across());
    let (low, high) = (bounds.min[across], bounds.max[across]);
    let radius = high.max(-low);
    if high.min(-low) > NEAR[1] * radius {
        let [low, high] = [low, high].map(show_number);
        return Err(Error::input(format!(
            "the domain lies on both sides of the axis: {} goes from {low} to {high}",
            AXES[across]
        ))
        .with_help(format!("give the half with {} ≥ 0; a body may cross the axis", AXES[across]))
        .about(Subject::Axis));
    }
    let reach = |&(face, _): &(u32, u32)| {
        let (cell, side) = faces.owner(face as usize);
        let corners = mesh.points(mesh.side(cell, side).corners());
        corners.iter().map(|corner| corner[across].abs() / radius).fold(0.0, f64::max)
    };
    Ok(faces.boundary.iter().map(reach).collect())
}

/// Whether it says no more than an axis does.
fn is_symmetry(entry: &Boundary) -> bool {
    let is_mirror = match &entry.condition {
        Condition::Slip | Condition::Seam => true,
        Condition::Neumann(Data::Given(flux)) => {
            matches!(&flux[..], [only] if only.as_constant() == Some(0.0))
        }
        _ => false,
    };
    is_mirror && entry.exchange.is_empty() && entry.power == 0.0
}

/// Gives the faces on the axis its entry of the problem's boundaries, in place of any that they have.
pub fn claim(
    mesh: &Mesh,
    faces: &Faces,
    problem: &Problem,
    assigned: &mut [Option<usize>],
) -> Result<()> {
    let entries = &problem.boundaries;
    let Some(axis) = problem.axis else { return Ok(()) };
    let (own, before) = (
        entries.iter().position(|entry| matches!(entry.selector, Selector::Axis)),
        assigned.to_vec(),
    );
    for (entry, reach) in assigned.iter_mut().zip(reaches(mesh, faces, axis)?) {
        let is_wire = entry.is_some_and(|index| !is_symmetry(&entries[index]));
        *entry = if reach <= NEAR[usize::from(!is_wire)] { own } else { *entry };
    }
    let is_lost =
        |index: &usize| before.contains(&Some(*index)) && !assigned.contains(&Some(*index));
    match (0..entries.len()).filter(|&index| !is_symmetry(&entries[index])).find(is_lost) {
        None => Ok(()),
        Some(index) => Err(Error::input(
            "this boundary lies on the axis, which has no area and takes no condition",
        )
        .with_help("leave it out; for a wire, let the domain start at the wire's radius")
        .about(entries[index].subject())),
    }
}

/// A warning if `default` makes a thin wire of faces that may be meant for the axis.
pub fn near_miss(
    mesh: &Mesh,
    faces: &Faces,
    problem: &Problem,
    conditions: &[usize],
) -> Option<String> {
    let axis = problem.axis?;
    let is_default = |b: usize| {
        let entry = &problem.boundaries[conditions[b]];
        matches!(entry.selector, Selector::Rest) && !is_symmetry(entry)
    };
    let runs_along = |b: usize| {
        let (cell, side) = faces.owner(faces.boundary[b].0 as usize);
        mesh.measure_side(cell, side).normal.normalize()[axis.along].abs() < NEAR[2]
    };
    let reaches = reaches(mesh, faces, axis).ok()?;
    let b =
        (0..reaches.len()).find(|&b| reaches[b] <= NEAR[2] && is_default(b) && runs_along(b))?;
    let (cell, side) = faces.owner(faces.boundary[b].0 as usize);
    Some(format!(
        "a boundary lies {} off the axis, so `default` makes it the wall of a thin wire; move it onto the axis, or give it its own condition",
        show_number(mesh.measure_side(cell, side).centroid[axis.across()].abs())
    ))
}
