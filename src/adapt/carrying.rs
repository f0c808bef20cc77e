//! How much a flow carries, as a Reynolds or a Péclet number, and warnings about that which no bar can give.

use crate::domain::Domain;
use crate::error::{Error, ErrorKind, Note, Subject};
use crate::fem::{Field, Points, Space};
use crate::formula::Formula;
use crate::law::Constraint;
use crate::mesh::point::show_number;
use crate::mesh::{Bounds, Partition, Point};

/// Stokes flow errs by some percent from these Reynolds numbers on, within walls and in an unbounded medium.
const CREEPING: [f64; 2] = [1.0, 0.1];
/// Below this one no steady flow is known to be unstable.
pub const SURELY_STABLE: f64 = 20.0;
/// From these on, in 2D and in 3D, the wake of a body may shed vortices. The speed is the highest, about twice the stream's.
const SHEDDING: [f64; 2] = [80.0, 300.0];
/// A flow is worth a warning from this share of the whole on. It is rounding below the second share of the highest speed.
const NOTICEABLE: f64 = 0.02;
const AT_REST: f64 = 1e-3;

pub struct Carrying {
    /// With the name of its column.
    pub number: (&'static str, f64),
    pub notes: Vec<Note>,
}

/// The size of the smallest body, or the hydraulic diameter if that is less. Says whether it is a body's.
fn length(domain: &Domain) -> (f64, bool) {
    let (mesh, mut pieces) = (domain.mesh, Partition::new(domain.mesh.vertices.len()));
    for facet in domain.boundary().map(|b| domain.boundary_facet(b)) {
        facet
            .corners()
            .iter()
            .for_each(|&own| pieces.join(own as usize, facet.vertices[0] as usize));
    }
    let (numbers, mut corners) =
        (pieces.numbers().0, std::collections::BTreeMap::<u32, Vec<Point>>::new());
    let mut area = 0.0;
    for b in domain.boundary() {
        let (cell, side) = domain.boundary_owner(b);
        area += mesh.measure_side(cell, side).area();
        corners
            .entry(numbers[domain.boundary_facet(b).vertices[0] as usize])
            .or_default()
            .extend(&*domain.boundary_points(b));
    }
    let of_bodies = corners
        .into_values()
        .map(|own| Bounds::of(own).longest_side())
        .fold(f64::INFINITY, f64::min);
    let hydraulic = 4.0 * mesh.volume() / area;
    (of_bodies.min(hydraulic), of_bodies < hydraulic.min(0.99 * mesh.bounds().longest_side()))
}

/// Of a flow with this highest speed, if it has a density.
pub fn of_a_flow(domain: &Domain, speed: impl FnOnce() -> f64) -> Option<Carrying> {
    let (problem, cells) = (domain.problem, domain.cells.iter().zip(&domain.medium.coefficients));
    let density = problem.materials.iter().filter_map(|own| own.density).reduce(f64::max)?;
    let [viscosity, volume] = cells
        .fold([0.0; 2], |[sum, all], (cell, own)| [sum + cell.volume * own, all + cell.volume]);
    let ((length, has_body), speed) = (length(domain), speed());
    let number = density * speed * length * volume / viscosity;
    let [shown, speed, length] = [number, speed, length].map(show_number);
    let start =
        format!("the Reynolds number is {shown}, for a speed of {speed} and a length of {length}");
    let words = match problem.is_carried() {
        false => (number > CREEPING[usize::from(problem.far_field().is_some())]).then(|| {
            format!("{start}, so inertia may matter, which Stokes flow and its bar leave out; use `equation: navier_stokes`")
        }),
        true => (has_body && number > SHEDDING[domain.mesh.dim - 2]).then(|| {
            format!("{start}, so a real wake may shed vortices, which is not checked; this is the steady state")
        }),
    };
    Some(Carrying {
        number: ("reynolds_number", number),
        notes: words.into_iter().map(Note::from).collect(),
    })
}

/// Of a finite element solution, unless nothing is carried.
pub fn of(space: &Space, field: &Field) -> Option<Carrying> {
    if !space.domain.is_flow() {
        return space.is_carried.then(|| of_a_scalar(space));
    }
    let speed = || field.values.iter().map(|own| own.length()).fold(0.0, f64::max);
    let mut own = of_a_flow(&space.domain, speed)?;
    let flows = flows_by_entry(space, |b, i| {
        field.traces[b][i].value.dot(space.boundary[b].points[i].normal)
    });
    for (entry, [inwards, outwards, _]) in space.domain.problem.boundaries.iter().zip(flows) {
        let is_open = space.is_carried && entry.condition.constraint() == Constraint::Flux;
        if is_open && inwards > NOTICEABLE * outwards && outwards > inwards {
            own.notes.push(Note::from(format!(
                "{:.0}% of the flow through `{}` comes back in, so that end disturbs it, and no bar covers that; move the end further downstream",
                100.0 * inwards / outwards,
                entry.name
            )));
        }
    }
    Some(own)
}

/// For each entry of the boundaries: what flows in, what flows out, and its area. `outwards` is for a point of a face.
fn flows_by_entry(space: &Space, outwards: impl Fn(usize, usize) -> f64) -> Vec<[f64; 3]> {
    let mut sums = vec![Point::ZERO; space.domain.problem.boundaries.len()];
    for (b, face) in space.boundary.iter().enumerate() {
        sums[face.entry] += face.area
            * face.mean(|i, _| Point::new(-outwards(b, i), outwards(b, i), 1.0).max(Point::ZERO));
    }
    sums.into_iter().map(Into::into).collect()
}

/// A solve that fails where the set-up is in doubt fails for that reason.
pub fn explained(space: &Space, error: Error) -> Error {
    let is_in_doubt = error.kind() == ErrorKind::Solver
        && space.is_carried
        && !space.domain.is_flow()
        && !space.awaits_a_state();
    match is_in_doubt.then(|| of_a_scalar(space).notes).and_then(|notes| notes.into_iter().next()) {
        Some(note) => Error::input(format!("the equations cannot be solved: {}", note.message))
            .about(Subject::Boundaries),
        None => error,
    }
}

fn of_a_scalar(space: &Space) -> Carrying {
    let (domain, entries) = (&*space.domain, &space.domain.problem.boundaries);
    let in_cell = |cell: usize| {
        space
            .law(&space.quadrature(cell))
            .fixed()
            .carried()
            .iter()
            .map(|own| own.length())
            .fold(0.0, f64::max)
    };
    let speeds: Vec<f64> = space.cells().map(in_cell).collect();
    let (speed, mut words) = (speeds.iter().copied().fold(0.0, f64::max), Vec::new());
    let flows = flows_by_entry(space, |b, i| space.boundary[b].points[i].carried);
    let [entering, leaving, area] =
        [0, 1, 2].map(|which| flows.iter().map(|own| own[which]).sum::<f64>());
    for (entry, [inwards, _, area]) in entries.iter().zip(flows) {
        let is_unsaid = entry.condition.constraint() == Constraint::Flux
            && entry.condition.transfer().is_none()
            && !entry.may_hold();
        if is_unsaid && inwards > (NOTICEABLE * entering).max(AT_REST * speed * area) {
            words.push(format!(
                "{:.0}% of the fluid enters through `{}`, where no value is given; say what it brings with `inflow` or `value`",
                100.0 * inwards / entering,
                entry.name
            ));
        }
    }
    let made = (leaving - entering).abs().max(divergence(space));
    if made > (NOTICEABLE * entering).max(AT_REST * speed * area) {
        let [made, entering] = [made, entering].map(show_number);
        words.push(format!("the velocity times the capacity has divergence, which makes or takes {made} while {entering} flows in, so outflows will not balance"));
    }
    let rate = speeds
        .iter()
        .zip(&domain.medium.coefficients)
        .map(|(speed, k)| speed / k)
        .fold(0.0, f64::max);
    Carrying {
        number: ("peclet_number", rate * length(domain).0),
        notes: words.into_iter().map(Note::from).collect(),
    }
}

/// `∫ |∇·c|`, for a velocity that is a formula in the place.
fn divergence(space: &Space) -> f64 {
    let problem = space.domain.problem;
    let of_velocity = |velocity: &[Formula]| {
        let of_ring = problem.axis.map(|axis| {
            velocity[axis.across()].times(&Formula::variable(axis.across()).reciprocal())
        });
        let is_given = velocity.iter().flat_map(Formula::variables).all(|own| own < 3);
        is_given.then(|| {
            Formula::sum(
                velocity.iter().zip(0..).map(|(own, axis)| own.derivative(axis)).chain(of_ring),
            )
        })
    };
    let formulas: Vec<_> =
        problem.materials.iter().map(|own| own.carried().and_then(of_velocity)).collect();
    let integrals = space.integrals(|cell| {
        let own = formulas[space.domain.materials[cell.cell] as usize].as_ref();
        own.map_or(0.0, |own| cell.integral(|i| own.eval(cell.site(i).position).abs())) * Point::X
    });
    integrals.iter().map(|own| own.0.x).sum()
}
