//! Reading the `problem` section.

use super::conditions::{Named, Reader};
use super::geometry::NO_UNBOUNDED_PLANE;
use super::keys::EQUATIONS;
use super::setting::Setting;
use crate::error::Result;
use crate::geometry::{Domain, Geometry, INFINITY};
use crate::law::state::{PRESSURE, VALUE, others_in};
use crate::law::{Condition, Equation};
use crate::mesh::Axis;
use crate::outputs::Quantity;
use crate::problem::{Boundary, Problem, Selector};

/// `problems` are all of them if there are several, with this one's number.
pub fn reader<'a>(
    section: &Setting,
    dim: usize,
    problems: (&'a [Named], usize),
) -> Result<Reader<'a>> {
    use Equation::{Poisson, Stokes};
    let kinds = [(Poisson, false), (Stokes, false), (Poisson, true), (Stokes, true)];
    let (equation, is_carried) = section.required("equation")?.choice(EQUATIONS, &kinds)?;
    let absolute_zero = section.read("absolute_zero", Setting::number)?.unwrap_or(0.0);
    Ok(Reader {
        equation,
        is_carried,
        problems,
        dim,
        is_exact: section.get("exact").is_some(),
        absolute_zero,
    })
}

/// `known` are the names of the boundaries, if the geometry tells them without being meshed.
pub fn problem(
    section: &Setting,
    reader: &Reader,
    (geometry, axis): (&Geometry, Option<Axis>),
    known: Option<&[&str]>,
) -> Result<Problem> {
    let mut materials = Vec::new();
    for (name, region) in section.get("regions").iter().flat_map(Setting::entries) {
        materials.push(reader.material(
            (name, reader.selector(&region)?),
            &region,
            section,
            axis,
        )?);
    }
    materials.push(reader.material(("default", Selector::Rest), section, section, axis)?);
    if !reader.is_exact && materials.iter().any(|material| material.exact.is_some()) {
        return Err(section
            .fault("a region has an `exact` solution, so the rest of the domain needs one too"));
    }
    let conditions = section.required("boundaries")?;
    let far_velocity = conditions.get(INFINITY).and_then(|entry| entry.get("velocity"));
    if let (Some(velocity), Domain::Unbounded(_)) =
        (far_velocity.filter(|own| own.items().len() == 2), &geometry.domain)
    {
        return Err(velocity
            .fault("this flow is 2D, but an unbounded domain must be 3D")
            .with_help(NO_UNBOUNDED_PLANE));
    }
    let mut boundaries = reader.boundaries(&conditions, known)?;
    if axis.is_some() {
        boundaries.push(Boundary::new("(axis)", Selector::Axis, reader.mirror()));
    }
    let initial = section.read("initial", |own| reader.field(own))?;
    let mut problem = Problem {
        axis,
        initial,
        is_coupled: !reader.problems.0.is_empty(),
        ..Problem::new(reader.equation, materials, boundaries)
    };
    let derived: Vec<bool> = problem.materials.iter().map(|own| own.source.is_empty()).collect();
    problem.complete();
    let sources =
        problem.materials.iter().zip(derived).filter(|own| own.1).flat_map(|own| &own.0.source);
    if let Some(other) = sources.flat_map(others_in).next() {
        let cause = format!(
            "its source cannot follow from this unless `{}` has an `exact` solution too",
            reader.problems.0[other].name
        );
        return Err(section.required("exact")?.fault(cause));
    }
    if let Domain::Unbounded(sphere) = geometry.domain {
        reader.far_field(
            section,
            &mut problem.boundaries,
            &problem.materials[problem.materials.len() - 1],
            sphere,
        )?;
    }
    check_drops(&conditions, &problem).map(|()| problem)
}

/// A drop repeats the solution at another level, which no law may then depend on.
fn check_drops(conditions: &Setting, problem: &Problem) -> Result<()> {
    let level = if problem.equation.is_flow() { PRESSURE } else { VALUE.start };
    let drops = |entry: &&Boundary| {
        let Condition::Periodic { value, pressure, .. } = entry.condition else { return false };
        value + pressure != 0.0
    };
    let feels_it = || problem.formulas().iter().any(|own| own.variables().any(|own| own == level));
    let Some(entry) = problem.boundaries.iter().find(drops).filter(|_| feels_it()) else {
        return Ok(());
    };
    let cause = "a law depends on the level that drops here, so the next cell would differ";
    let help = "solve on the whole length, with a condition at each end";
    Err(conditions.required(&entry.name)?.required("drop")?.fault(cause).with_help(help))
}

/// Free bodies and the resistance add up the flows of single motions, each of which must be its own adjoint.
pub fn check_superposition(root: &Setting, problem: &Problem, outputs: &[Quantity]) -> Result<()> {
    let free =
        problem.boundaries.iter().find(|entry| matches!(entry.condition, Condition::Free(_)));
    let (what, at) = match free {
        _ if problem.is_symmetric() => return Ok(()),
        Some(entry) => (
            "a free body",
            root.required("problem")?.required("boundaries")?.required(&entry.name)?,
        ),
        None if outputs.iter().any(|own| own.body().is_some()) => (
            "the resistance",
            root.get("outputs")
                .and_then(|own| own.get("resistance"))
                .map_or_else(|| root.required("adapt"), Ok)?,
        ),
        None => return Ok(()),
    };
    let (cause, help) = match problem.is_nonlinear() {
        true => (
            "adds up the flows of single motions, which a nonlinear law does not allow",
            "give the body a `velocity`, and sweep that until the force is the one that you want",
        ),
        false => (
            "needs the true stress on open ends, since the flow has an axis, a varying \
             viscosity, a slip length or a `stress`",
            "write `stress` in place of `pressure` and `traction`, as in `[-P*n_x, -P*n_y]`",
        ),
    };
    Err(at.fault(format!("{what} {cause}")).with_help(help))
}
