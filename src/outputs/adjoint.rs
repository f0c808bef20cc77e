//! A quantity on the quadratic space, and the loads of its adjoint.
//!
//! A force or a flux is the residual tested with a weight: the quantity's own on the faces that it
//! names, and at a node that other faces hold too, their share of it. The adjoint has that weight
//! where the solution is given, and the rest of the quantity as its load.

use std::collections::BTreeMap;

use super::functional::{Functional, Placed, Weight};
use super::quantity::Part;
use super::region::Region;
use crate::mesh::Point;
use crate::mesh::lagrange::{self, Barycentric};
use crate::mesh::point::by_axis;
use crate::mesh::point::outer;
use crate::problem::Constraint;
use crate::quadratic::{
    Hold, Loads, Operator, PointLoad, Space, Spread, WallSample, surface_stress,
};

/// A load at a node below this share of the terms that it is summed from is rounding error.
const ROUNDING: f64 = 1e-10;

/// A linear function of a quadratic field.
#[derive(Clone, PartialEq)]
pub enum Target {
    Boundary(Functional),
    Point { cell: usize, at: Barycentric, part: Part },
    Region(Region),
}

impl Functional {
    pub fn has_face(&self, b: usize) -> bool {
        self.faces.binary_search(&b).is_ok()
    }

    pub fn covers(&self, b: usize, sample: &WallSample) -> bool {
        self.entry.map_or_else(|| self.has_face(b), |entry| sample.entry == entry)
    }

    /// A mean gets the area of the curved faces.
    fn on(&self, space: &Space) -> Self {
        let Weight::Mean { part, .. } = self.weight else { return self.clone() };
        let samples =
            space.walls.iter().enumerate().flat_map(|(b, wall)| {
                wall.samples.iter().filter(move |sample| self.covers(b, sample))
            });
        Self {
            weight: Weight::Mean { part, area: samples.map(|sample| sample.area).sum() },
            ..self.clone()
        }
    }
}

impl Target {
    /// `None` for what is made from several solutions.
    pub fn of(space: &Space, placed: &Placed) -> Option<Self> {
        match *placed {
            Placed::Boundary(ref functional) => Some(Self::Boundary(functional.on(space))),
            Placed::Region(ref region) => Some(Self::Region(region.on(space))),
            Placed::Point { cell, point, part } => {
                let (cell, at) = space.locate(cell, point);
                Some(Self::Point { cell, at, part })
            }
            Placed::Resistance(_) | Placed::Swimming(_) | Placed::Motion(_) => None,
        }
    }

    /// At a point of a wall: what the traction is multiplied by, and what the velocity is.
    pub fn weights(&self, b: usize, sample: &WallSample) -> (Point, Point) {
        match self {
            Self::Boundary(functional) if functional.covers(b, sample) => {
                functional.weight.at(sample.point, sample.normal)
            }
            Self::Boundary(_) | Self::Point { .. } | Self::Region(_) => (Point::ZERO, Point::ZERO),
        }
    }

    pub fn adjoint_loads(&self, space: &Space, operator: &Operator) -> Loads {
        let datum = |b: usize, sample: &WallSample| {
            let ((of_traction, of_velocity), wall) = (self.weights(b, sample), &space.walls[b]);
            let spin = match self {
                Self::Boundary(own @ Functional { weight: Weight::Flux(motion), .. })
                    if own.covers(b, sample) =>
                {
                    motion.spin
                }
                _ => Point::ZERO,
            };
            match space.scheme.problem.boundaries[sample.entry].condition.constraint() {
                Constraint::Value | Constraint::Normal => of_traction,
                Constraint::Flux | Constraint::Joined if wall.across.is_some() => of_velocity,
                // The last term is the true stress's, after integrating by parts along the wall.
                Constraint::Flux | Constraint::Joined => {
                    sample.transfer * of_traction
                        + of_velocity
                        + sample.conductivity * spin.cross(sample.normal)
                }
            }
        };
        let mut loads = Loads::on_walls(space, datum, |b, sample| self.weights(b, sample).0);
        match self {
            Self::Boundary(functional) => match functional.weight {
                Weight::Flux(_) | Weight::Mean { part: Part::Pressure, .. } => {
                    hold(space, operator, functional, &mut loads)
                }
                Weight::Mean { .. } => self.pull_along_slip_walls(space, &mut loads),
                Weight::VolumeFlow => {}
            },
            &Self::Point { cell, at, part } => {
                let (force, sink) = part.weights();
                loads.points.push(PointLoad { cell, at, force, sink });
            }
            Self::Region(Region { cells, part, volume, .. }) => {
                let (force, sink) = part.weights();
                loads.spread = Some(Spread {
                    cells: cells.clone(),
                    force: force / *volume,
                    sink: sink / volume,
                });
            }
        }
        loads
    }

    /// A slip wall's datum is a velocity, so a force along it is put on its samples.
    fn pull_along_slip_walls(&self, space: &Space, loads: &mut Loads) {
        for (b, wall) in
            space.walls.iter().enumerate().filter(|(_, wall)| wall.constraint == Constraint::Normal)
        {
            let pull = |sample: &WallSample| {
                let force =
                    sample.area * self.weights(b, sample).1.reject_from_normalized(sample.normal);
                (force != Point::ZERO).then_some(PointLoad {
                    cell: wall.cell,
                    at: sample.at,
                    force,
                    sink: 0.0,
                })
            };
            loads.points.extend(wall.samples.iter().filter_map(pull));
        }
    }
}

/// Sets the weight at the nodes that the boundary holds. For a flow, adds what the true stress and
/// the slip walls' terms make of the solution beyond the walls' data, which acts along the border
/// of the functional's faces.
fn hold(space: &Space, operator: &Operator, functional: &Functional, loads: &mut Loads) {
    let (mesh, dim, constraints) = (space.mesh, space.dim(), &space.constraints);
    let weight = |b: usize, node: u32| {
        functional.weight.at(mesh.nodes[node as usize], space.normal_at(b, node)).0
    };
    for (&node, holds) in &constraints.holds {
        let own = holds.iter().filter(|hold| functional.has_face(hold.wall));
        loads.given[node as usize] =
            own.map(|hold| hold.share.transpose() * weight(hold.wall, node)).sum();
    }
    if !space.is_flow() {
        return;
    }
    let on_slip = operator.slip_forces(dim, &loads.given, &[]);
    loads.wall_flows = operator.slip_flows(&loads.given);
    // For each free node: a cell of it, its place there, its load and the size of that load's terms.
    let mut at_nodes: BTreeMap<u32, (usize, usize, Point, f64)> = BTreeMap::new();
    for (b, wall) in
        space.walls.iter().enumerate().filter(|(_, wall)| wall.constraint != Constraint::Value)
    {
        let (nodes, held) = (mesh.cell(wall.cell), mesh.restrict(&loads.given, wall.cell));
        // What the true stress's own term is multiplied by: the weight, less what a slip wall's
        // traction along it takes back where the nodes' weights differ from that.
        let factor = |sample: &WallSample| {
            let own = if functional.covers(b, sample) {
                functional.weight.at(sample.point, sample.normal).0
            } else {
                Point::ZERO
            };
            let taken = (own - held.at(sample.at)).reject_from_normalized(sample.normal);
            let own = functional.weight.surface_stress() * own;
            sample.conductivity
                * sample.area
                * if wall.constraint == Constraint::Normal { own - taken } else { own }
        };
        for &local in wall
            .nodes(dim)
            .iter()
            .filter(|&&local| constraints.rows[nodes[local] as usize] != crate::mesh::NONE)
        {
            let start = on_slip[nodes[local] as usize];
            let (.., load, size) =
                at_nodes.entry(nodes[local]).or_insert((wall.cell, local, start, start.length()));
            for sample in wall.samples.iter().filter(|sample| factor(sample) != Point::ZERO) {
                let slope = sample.map.function_gradients(dim, sample.at)[local];
                let term = by_axis(|c| {
                    factor(sample).dot(surface_stress(outer(Point::AXES[c], slope), sample.normal))
                });
                (*load, *size) = (*load - term, *size + factor(sample).length() * slope.length());
            }
            if wall.constraint == Constraint::Flux {
                // The wall's datum has that term already, but where the nodes' loads do not cancel.
                let held = |sample: &WallSample| {
                    sample.transfer
                        * if functional.covers(b, sample) {
                            functional.weight.at(sample.point, sample.normal).0
                        } else {
                            Point::ZERO
                        }
                };
                *load -= wall.area
                    * wall.mean(|i, sample| {
                        lagrange::functions(dim, sample.at)[local]
                            * (loads.walls[b].data[i] - held(sample))
                    });
            }
        }
    }
    for (&node, constrained) in &constraints.slip {
        let is_joined = |hold: &Hold| space.walls[hold.wall].constraint == Constraint::Joined;
        if !constraints.holds.get(&node).is_some_and(|holds| holds.iter().any(is_joined)) {
            loads.given[node as usize] = constrained * loads.given[node as usize];
        }
        at_nodes.entry(node).and_modify(|entry| entry.2 -= constrained * entry.2);
    }
    let real = at_nodes.into_values().filter(|(.., load, size)| load.length() > ROUNDING * size);
    loads.points.extend(real.map(|(cell, local, force, _)| PointLoad {
        cell,
        at: lagrange::node(dim, local),
        force,
        sink: 0.0,
    }));
}
