//! What drives a field: the problem's own data, or the derivative of an output.

use std::sync::Arc;

use rayon::prelude::*;

use super::boundary::{BoundaryFace, FacePoint};
use super::local_law::LocalLaw;
use super::points::Points;
use super::space::Space;
use crate::domain::Background;
use crate::law::{Constraint, Response, State};
use crate::mesh::Point;
use crate::mesh::simplex::Barycentric;

/// The step of a difference across a boundary face, as a share of its diameter.
const STEP: f64 = 1e-4;

/// Whose loads they are, which decides the law of their field.
pub enum Origin {
    /// The problem's own field obeys its laws, and leaves this background out.
    Problem(Background),
    /// An adjoint obeys their transposed tangents.
    Adjoint,
}

/// A force or a heat source, and a sink of fluid, for each unit of volume in some cells.
pub struct VolumeLoad {
    pub cells: Arc<[bool]>,
    pub force: Point,
    pub sink: f64,
}

/// A force or a heat source at one point, and a sink of fluid there.
pub struct PointLoad {
    pub cell: usize,
    pub at: Barycentric,
    pub force: Point,
    pub sink: f64,
}

/// The data on one boundary face, less the background.
pub struct FaceData {
    /// At each point: the value where that is given, the velocity whose normal part a slip wall
    /// has, and otherwise the part of the flux that does not depend on the solution.
    pub data: Vec<Point>,
    /// On a joined face, by how much the value must lie above the twin's; otherwise empty.
    pub jumps: Vec<Point>,
    /// The datum of the condition of the face's cut.
    pub of_cut: Point,
    /// The derivative of a given value along the normal, on a face that has a gap.
    pub slope: Point,
    /// For an adjoint, what its output weights the traction by at each point, if the face has an exchange.
    pub weights: Vec<Point>,
    /// The flux through the face of [`Loads::densities`]; may be empty.
    pub flux_of_densities: Vec<Point>,
}

/// How much a load on a side of a cell weights the gradient and the pressure by. Such a load has no finite energy.
#[derive(Clone, Copy, Default)]
pub struct Unfelt {
    pub cell: usize,
    pub of_gradient: f64,
    pub of_pressure: f64,
}

pub struct Loads {
    pub origin: Origin,
    pub boundary: Vec<FaceData>,
    /// At each node: its value if that is given, and otherwise what its unknown adds to.
    pub given: Vec<Point>,
    pub points: Vec<PointLoad>,
    pub volume: Option<VolumeLoad>,
    /// For no cell or for each: at none or each of its points, what an output gains from a change of the state.
    pub densities: Vec<Vec<State>>,
    /// Those among them that stand for loads on the sides.
    pub unfelt: Vec<Unfelt>,
    /// The heat through each floating conductor, by its entry of the boundaries.
    pub totals: Vec<(usize, f64)>,
    /// At the pressure's nodes, the flow through slip walls that `given` is meant to have; may be empty.
    pub slip_flows: Vec<f64>,
}

impl Loads {
    pub fn none(space: &Space) -> Self {
        Self::of_adjoint(space, |_, _| Point::ZERO, |_, _| Point::ZERO)
    }

    /// `datum` is for a point of the boundary face with this number, and so is `lift`, which on twins
    /// counts by its difference: as the jump where they are joined, and against the jump at a contact.
    pub fn of_adjoint(
        space: &Space,
        datum: impl Fn(usize, &FacePoint) -> Point + Sync,
        lift: impl Fn(usize, &FacePoint) -> Point + Sync,
    ) -> Self {
        let data =
            |b: usize, points: &[FacePoint]| points.iter().map(|own| datum(b, own)).collect();
        let on_faces = space.boundary.par_iter().enumerate().map(|(b, face)| data(b, &face.points));
        Self::on_boundary(space, Origin::Adjoint, on_faces.collect(), data, lift)
    }

    /// The same from the data at each face's own points. `data` gives those at any others.
    pub(super) fn on_boundary(
        space: &Space,
        origin: Origin,
        on_faces: Vec<Vec<Point>>,
        data: impl Fn(usize, &[FacePoint]) -> Vec<Point> + Sync,
        lift: impl Fn(usize, &FacePoint) -> Point + Sync,
    ) -> Self {
        let of_face = |(b, (face, mut own)): (usize, (&BoundaryFace, Vec<Point>))| {
            let mut jumps = Vec::new();
            if let Some(twin) = &face.twin {
                let pairs = face.points.iter().zip(&twin.points).zip(data(twin.b, &twin.points));
                for (datum, ((point, other), across)) in own.iter_mut().zip(pairs) {
                    let jump = lift(b, point) - lift(twin.b, other);
                    if face.constraint == Constraint::Joined {
                        *datum = (*datum + across) / 2.0;
                        jumps.push(jump);
                    } else {
                        *datum += point.transfer * jump;
                    }
                }
            }
            FaceData {
                data: own,
                jumps,
                of_cut: face.cut.as_ref().map_or(Point::ZERO, |cut| data(b, &[cut.point])[0]),
                slope: normal_slope(face, |points| data(b, points)),
                weights: face
                    .points
                    .iter()
                    .filter(|_| space.has_exchange(b))
                    .map(|point| lift(b, point))
                    .collect(),
                flux_of_densities: Vec::new(),
            }
        };
        Self {
            origin,
            boundary: space.boundary.par_iter().zip(on_faces).enumerate().map(of_face).collect(),
            given: vec![Point::ZERO; space.nodes.count],
            points: Vec::new(),
            volume: None,
            densities: Vec::new(),
            unfelt: Vec::new(),
            totals: Vec::new(),
            slip_flows: Vec::new(),
        }
    }

    /// Unset for an adjoint.
    #[inline]
    pub fn background(&self) -> Option<&Background> {
        match &self.origin {
            Origin::Problem(background) => Some(background),
            Origin::Adjoint => None,
        }
    }

    #[inline]
    pub fn is_of_problem(&self) -> bool {
        matches!(self.origin, Origin::Problem(_))
    }

    /// The value and the pressure of its field at a point of a cell, with the background added.
    #[inline]
    pub fn with_background(
        &self,
        space: &Space,
        cell: usize,
        position: Point,
        (value, pressure): (Point, f64),
    ) -> (Point, f64) {
        let level = self.background().map_or(0.0, |own| own.at(space.domain.part(cell), position));
        let unit = space.domain.problem.equation.unit_level();
        (value + level * unit.0, pressure + level * unit.1)
    }

    /// States of its field, with the background added.
    #[inline]
    pub fn whole(&self, space: &Space, points: &impl Points, states: &[State]) -> Vec<State> {
        let mut states = states.to_vec();
        self.background()
            .into_iter()
            .for_each(|own| space.add_background(own, points, &mut states));
        states
    }

    /// The flux and the source of its field in these states, less what the background balances.
    #[inline]
    pub fn responses(
        &self,
        space: &Space,
        points: &impl Points,
        law: &LocalLaw,
        states: &[State],
    ) -> Vec<Response> {
        let Origin::Problem(background) = &self.origin else { return law.transposed(states) };
        let feels_the_level = law.is_live() || !space.domain.is_flow();
        let mut responses = if feels_the_level {
            law.responses(&self.whole(space, points, states))
        } else {
            law.responses(states)
        };
        responses.iter_mut().for_each(|own| own.source = background.out_of_source(own.source));
        responses
    }

    #[inline]
    pub fn densities_in(&self, cell: usize) -> &[State] {
        self.densities.get(cell).map_or(&[], Vec::as_slice)
    }

    /// Adds a load on the value to the walls that hold some of it: to the points of slip walls, whose datum is
    /// a velocity, and to the totals of floating conductors.
    pub fn pull_along_walls(
        &mut self,
        space: &Space,
        density: impl Fn(usize, &FacePoint) -> Point,
    ) {
        for (b, face) in space.boundary.iter().enumerate() {
            if face.constraint == Constraint::Normal {
                let pull = |point: &FacePoint| {
                    let force = point.area * density(b, point).reject_from_normalized(point.normal);
                    (force != Point::ZERO).then_some(PointLoad {
                        cell: face.cell,
                        at: point.at,
                        force,
                        sink: 0.0,
                    })
                };
                self.points.extend(face.points.iter().filter_map(pull));
            } else if space.domain.condition(b).floats() {
                self.totals
                    .push((face.entry, face.area * face.mean(|_, point| density(b, point).x)));
            }
        }
    }

    /// The force and the sink of its volume load in a cell.
    #[inline]
    pub fn volume_load(&self, cell: usize) -> (Point, f64) {
        let load = self.volume.as_ref().filter(|load| load.cells[cell]);
        load.map_or((Point::ZERO, 0.0), |load| (load.force, load.sink))
    }

    /// Adds a multiple of a rigid motion's loads, which lie on its body alone.
    pub fn add(&mut self, factor: f64, other: &Self) {
        for (own, other) in self.boundary.iter_mut().zip(&other.boundary) {
            own.data.iter_mut().zip(&other.data).for_each(|(sum, datum)| *sum += factor * datum);
            own.slope += factor * other.slope;
        }
        self.given.iter_mut().zip(&other.given).for_each(|(sum, value)| *sum += factor * value);
    }
}

/// How a given value changes along the normal, by a central difference at one point of the face.
fn normal_slope(face: &BoundaryFace, data: impl Fn(&[FacePoint]) -> Vec<Point>) -> Point {
    if face.gap.depth == 0.0 || !matches!(face.constraint, Constraint::Value | Constraint::Normal) {
        return Point::ZERO;
    }
    let (first, step) = (face.points[0], STEP * face.diameter);
    let moved = |by: f64| FacePoint { position: first.position + by * first.normal, ..first };
    let ends = data(&[moved(step), moved(-step)]);
    Some((ends[0] - ends[1]) / (2.0 * step)).filter(|slope| slope.is_finite()).unwrap_or_default()
}
