//! What drives a field: the problem's own data, or an adjoint's.

use std::sync::Arc;

use rayon::prelude::*;

use super::background::{self, raw_datum};
use super::constraints::Hold;
use super::space::Space;
use super::walls::{Wall, WallSample};
use crate::error::Result;
use crate::fcfv::{Background, check_exact_flow, not_finite};
use crate::mesh::lagrange::{self, Barycentric};
use crate::mesh::{NONE, Point};
use crate::problem::Constraint;

/// The step of a difference across a wall, as a share of the face's diameter.
const STEP: f64 = 1e-4;

/// A force or a heat source, and a sink of fluid, for each unit of volume in some cells.
pub struct Spread {
    pub cells: Arc<[bool]>,
    pub force: Point,
    pub sink: f64,
}

impl Spread {
    #[inline]
    pub fn at(&self, cell: usize) -> (Point, f64) {
        if self.cells[cell] { (self.force, self.sink) } else { (Point::ZERO, 0.0) }
    }
}

/// A force or a heat source at one point, and a sink of fluid there.
pub struct PointLoad {
    pub cell: usize,
    pub at: Barycentric,
    pub force: Point,
    pub sink: f64,
}

/// The data on one wall, less the background.
pub struct WallData {
    /// At each sample: the value where that is given, the velocity whose normal part a slip wall
    /// has, and otherwise the part of the flux that does not depend on the solution.
    pub data: Vec<Point>,
    /// On a joined wall, by how much the value must lie above the twin's; otherwise empty.
    pub jumps: Vec<Point>,
    /// The same for the condition of the wall's cut.
    pub of_cut: Point,
    /// How fast a given value changes away from the wall.
    pub slope: f64,
}

pub struct Loads {
    /// Set for the problem's own loads, which alone have its source.
    pub background: Option<Background>,
    pub walls: Vec<WallData>,
    /// At each node: its value if that is given, and otherwise what its unknown adds to.
    pub given: Vec<Point>,
    pub points: Vec<PointLoad>,
    pub spread: Option<Spread>,
    /// At some vertices, the flow through slip walls that `given` is meant to have.
    pub wall_flows: Vec<f64>,
}

impl Loads {
    /// `datum` is for a sample of the wall with this number, and so is `lift`, which on twins counts
    /// by its difference: as the jump where they are joined, and against the jump at a contact.
    pub fn on_walls(
        space: &Space,
        datum: impl Fn(usize, &WallSample) -> Point + Sync,
        lift: impl Fn(usize, &WallSample) -> Point + Sync,
    ) -> Self {
        let data = |(b, wall): (usize, &Wall)| {
            let (first, step) = (wall.samples[0], STEP * wall.diameter);
            let moved =
                |by: f64| datum(b, &WallSample { point: first.point + by * first.normal, ..first });
            let slope = if wall.gap.depth > 0.0
                && matches!(wall.constraint, Constraint::Value | Constraint::Normal)
            {
                moved(step).distance(moved(-step)) / (2.0 * step)
            } else {
                0.0
            };
            let (mut data, mut jumps): (Vec<Point>, _) =
                (wall.samples.iter().map(|sample| datum(b, sample)).collect(), Vec::new());
            if let Some(across) = &wall.across {
                for ((data, own), other) in data.iter_mut().zip(&wall.samples).zip(&across.samples)
                {
                    let jump = lift(b, own) - lift(across.wall, other);
                    if wall.constraint == Constraint::Joined {
                        *data = (*data + datum(across.wall, other)) / 2.0;
                        jumps.push(jump);
                    } else {
                        *data += own.transfer * jump;
                    }
                }
            }
            WallData {
                data,
                jumps,
                of_cut: wall.cut.as_ref().map_or(Point::ZERO, |cut| datum(b, &cut.sample)),
                slope: if slope.is_finite() { slope } else { 0.0 },
            }
        };
        Self {
            background: None,
            walls: space.walls.par_iter().enumerate().map(data).collect(),
            given: vec![Point::ZERO; space.mesh.nodes.len()],
            points: Vec::new(),
            spread: None,
            wall_flows: Vec::new(),
        }
    }

    pub fn of_problem(space: &Space) -> Result<Self> {
        let scheme = &space.scheme;
        check_exact_flow(scheme)?;
        let background = background::of(space);
        let datum = |b: usize, sample: &WallSample| {
            let (cell, condition) =
                (space.walls[b].cell, &scheme.problem.boundaries[sample.entry].condition);
            let unit = match (condition.constraint(), space.is_flow()) {
                (Constraint::Value, false) => Point::X,
                (Constraint::Flux, false) if !condition.has_twins() => sample.transfer * Point::X,
                (Constraint::Flux | Constraint::Joined, false) => Point::ZERO,
                (Constraint::Flux | Constraint::Joined, true) => -sample.normal,
                (Constraint::Value, true) | (Constraint::Normal, _) => Point::ZERO,
            };
            background.out_of(raw_datum(space, b, sample), unit, space.part(cell), sample.point)
        };
        let mut loads = Self::on_walls(space, datum, |b, _| scheme.condition(b).lift());
        for (wall, own) in space.walls.iter().zip(&mut loads.walls) {
            if space.is_flow() && wall.constraint == Constraint::Joined {
                let part = space.part(wall.cell);
                own.data
                    .iter_mut()
                    .for_each(|sum| *sum = background.beyond_rounding(*sum, 1.0, part));
            }
        }
        for (b, (wall, data)) in space.walls.iter().zip(&loads.walls).enumerate() {
            if let Some(sample) = wall.samples.iter().find(|sample| {
                !data.data.iter().all(|datum| datum.is_finite())
                    && !raw_datum(space, b, sample).is_finite()
            }) {
                return Err(not_finite("the condition", scheme, sample.point)
                    .about(scheme.problem.boundaries[sample.entry].subject()));
            }
        }
        loads.interpolate(space, datum);
        loads.match_means(space);
        loads.background = Some(background);
        loads.start_from_far_field(space);
        Ok(loads)
    }

    /// The unknowns are what a body does to a far field, which would otherwise drown that.
    fn start_from_far_field(&mut self, space: &Space) {
        let Some(far) = space.scheme.problem.far_field() else { return };
        let constraints = &space.constraints;
        for node in (0..self.given.len()).filter(|&node| constraints.rows[node] != NONE) {
            let point = space.mesh.nodes[node];
            let guess = far.at(point)
                - if space.is_flow() { 0.0 } else { self.known(space, 0, point) } * Point::X;
            self.given[node] += guess
                - constraints
                    .slip
                    .get(&(node as u32))
                    .map_or(Point::ZERO, |constrained| *constrained * guess);
        }
    }

    /// Adds a multiple of a rigid motion's loads, which lie on its body alone.
    pub fn add(&mut self, factor: f64, other: &Self) {
        for (own, other) in self.walls.iter_mut().zip(&other.walls) {
            own.data.iter_mut().zip(&other.data).for_each(|(sum, datum)| *sum += factor * datum);
            own.slope += factor.abs() * other.slope;
        }
        self.given.iter_mut().zip(&other.given).for_each(|(sum, value)| *sum += factor * value);
    }

    /// Where faces disagree on a node, a temperature is their mean, and a velocity the slowest, so
    /// that a wall stays shut.
    fn interpolate(&mut self, space: &Space, datum: impl Fn(usize, &WallSample) -> Point + Sync) {
        let value = |(&node, holds): (&u32, &Vec<Hold>)| {
            let point = space.mesh.nodes[node as usize];
            let of_wall = |b: usize| {
                let (wall, data) = (&space.walls[b], &self.walls[b].data);
                let distance = |&i: &usize| wall.samples[i].point.distance_squared(point).to_bits();
                let nearest = (0..data.len()).min_by_key(distance).unwrap_or(0);
                // A formula may have no value at a corner itself.
                Some(datum(b, &WallSample { point, ..wall.samples[nearest] }))
                    .filter(|value| value.is_finite())
                    .unwrap_or(data[nearest])
            };
            let is_joined = |b: usize| space.walls[b].constraint == Constraint::Joined;
            let values =
                holds.iter().filter(|hold| !is_joined(hold.wall)).map(|hold| of_wall(hold.wall));
            let value = if holds.iter().any(|hold| is_joined(hold.wall)) {
                holds.iter().map(|hold| hold.share * space.scheme.condition(hold.wall).lift()).sum()
            } else if space.is_flow() {
                values.min_by(|a, b| a.length().total_cmp(&b.length())).unwrap_or_default()
            } else {
                values.sum::<Point>() / holds.len() as f64
            };
            (node as usize, value)
        };
        let values: Vec<_> = space.constraints.holds.par_iter().map(value).collect();
        values.into_iter().for_each(|(node, value)| self.given[node] = value);
    }

    /// Shifts the middles of edges so that the field carries the inflow that was given, though the
    /// data jump or vary within faces. Middles between two conditions stay.
    fn match_means(&mut self, space: &Space) {
        let (dim, holds) = (space.dim(), &space.constraints.holds);
        let of_wall = |(wall, data): (&Wall, &WallData)| {
            let (nodes, given) =
                (space.mesh.cell(wall.cell), space.mesh.restrict(&self.given, wall.cell));
            let is_own = |local: &&usize| {
                holds[&nodes[**local]].iter().all(|hold| space.walls[hold.wall].entry == wall.entry)
            };
            let middles: Vec<&usize> = wall.nodes(dim)[dim..].iter().filter(is_own).collect();
            let missing = wall.area * wall.mean(|i, sample| data.data[i] - given.at(sample.at));
            let share = |&&local: &&usize| {
                let area =
                    wall.area * wall.mean(|_, sample| lagrange::functions(dim, sample.at)[local]);
                (nodes[local], missing / middles.len() as f64, area)
            };
            middles.iter().map(share).collect::<Vec<_>>()
        };
        let given = space
            .walls
            .par_iter()
            .zip(&self.walls)
            .filter(|(wall, _)| wall.constraint == Constraint::Value);
        let mut shares: Vec<(u32, Point, f64)> = given.flat_map_iter(of_wall).collect();
        shares.par_sort_by_key(|share| share.0);
        for own in shares.chunk_by(|a, b| a.0 == b.0) {
            self.given[own[0].0 as usize] += own.iter().map(|share| share.1).sum::<Point>()
                / own.iter().map(|share| share.2).sum::<f64>();
        }
    }

    /// The source at a point where the problem's own is this.
    #[inline]
    pub fn source(&self, own: Point) -> Point {
        self.background.as_ref().map_or(Point::ZERO, |background| background.out_of_source(own))
    }

    /// The temperature or the pressure that the field leaves out.
    pub fn known(&self, space: &Space, cell: usize, point: Point) -> f64 {
        self.background.as_ref().map_or(0.0, |background| background.at(space.part(cell), point))
    }
}
