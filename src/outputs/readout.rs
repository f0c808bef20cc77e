//! Reading quantities from a quadratic field.
//!
//! A face's traction is the field's own, plus its share of what that leaves of its nodes'
//! reactions. So the tractions balance the loads exactly, and their sums converge twice as fast as
//! the gradient does (Babuška and Miller, "The post-processing approach in the finite element
//! method").

use rayon::prelude::*;

use super::adjoint::Target;
use super::functional::{Functional, Weight};
use super::quantity::Part;
use super::region::Region;
use crate::linalg::ordered_sum;
use crate::mesh::{Point, lagrange};
use crate::problem::Constraint;
use crate::quadratic::{Field, Space, surface_stress};

pub struct Readout<'a> {
    pub space: &'a Space<'a>,
    pub field: &'a Field,
    walls: Vec<OnWall>,
}

struct OnWall {
    /// At each sample, without the background.
    tractions: Vec<Point>,
    /// Of its nodes' reactions.
    shares: Vec<(u32, Point)>,
}

impl<'a> Readout<'a> {
    pub fn new(space: &'a Space<'a>, field: &'a Field) -> Self {
        let dim = space.dim();
        let of_wall = |b: usize| {
            let (wall, own) = (&space.walls[b], field.on_cell(space, space.walls[b].cell));
            let (mut tractions, mut explained) = (Vec::new(), lagrange::Nodal::<Point>::default());
            for (i, sample) in wall.samples.iter().enumerate() {
                let (flux, gradient) =
                    (field.flux(space, b, i), own.gradient(sample.at, &sample.map));
                let stress = if space.is_flow() {
                    sample.conductivity * surface_stress(gradient, sample.normal)
                } else {
                    Point::ZERO
                };
                tractions.push(-(flux + stress));
                if wall.constraint != Constraint::Flux {
                    let flux = flux
                        - if wall.constraint == Constraint::Joined {
                            field.loads.walls[b].data[i]
                        } else {
                            Point::ZERO
                        };
                    explained
                        .iter_mut()
                        .zip(lagrange::functions(dim, sample.at))
                        .for_each(|(sum, value)| *sum += sample.area * value * flux);
                }
            }
            (tractions, explained)
        };
        let (tractions, explained): (Vec<_>, Vec<_>) =
            (0..space.walls.len()).into_par_iter().map(of_wall).unzip();
        let mut left = field.reactions.clone();
        for (wall, explained) in space.walls.iter().zip(explained) {
            wall.nodes(dim).iter().for_each(|&local| {
                left[space.mesh.cells[wall.cell][local] as usize] += explained[local]
            });
        }
        let mut walls: Vec<_> = tractions
            .into_iter()
            .map(|tractions| OnWall { tractions, shares: Vec::new() })
            .collect();
        for (&node, holds) in &space.constraints.holds {
            holds.iter().for_each(|hold| {
                walls[hold.wall].shares.push((node, hold.share * left[node as usize]))
            });
        }
        Self { space, field, walls }
    }

    /// At a sample of a wall, with the background.
    fn traction(&self, b: usize, i: usize) -> Point {
        let (wall, own) = (&self.space.walls[b], self.walls[b].tractions[i]);
        let sample = &wall.samples[i];
        if self.space.is_flow() {
            own + self.field.loads.known(self.space, wall.cell, sample.point) * sample.normal
        } else {
            own
        }
    }

    /// The fluid's force on a wall, or the heat that leaves through it.
    pub fn on_wall(&self, b: usize) -> Point {
        let wall = &self.space.walls[b];
        wall.area * wall.mean(|i, _| self.traction(b, i))
            + self.walls[b].shares.iter().map(|share| share.1).sum::<Point>()
    }

    pub fn value(&self, target: &Target) -> f64 {
        let functional = match target {
            &Target::Point { cell, at, part } => {
                return part.of(self.field.whole_at(self.space, cell, at));
            }
            Target::Region(region) => return region.mean(self.space, self.field),
            Target::Boundary(functional) => functional,
        };
        let (space, weight) = (self.space, functional.weight);
        let is_mean = matches!(weight, Weight::Mean { .. });
        let on_wall =
            |b: usize| {
                let (wall, mut sum) = (&space.walls[b], 0.0);
                for (i, sample) in wall.samples.iter().enumerate().filter(|(_, sample)| {
                    functional.entry.is_none_or(|entry| sample.entry == entry)
                }) {
                    let (of_traction, of_value) = weight.at(sample.point, sample.normal);
                    let of_surface = if is_mean {
                        self.walls[b].tractions[i] + self.field.flux(space, b, i)
                    } else {
                        Point::ZERO
                    };
                    let gain = self
                        .field
                        .loads
                        .background
                        .as_ref()
                        .map_or(0.0, |_| weight.pressure_gain(sample.point));
                    let traction = self.traction(b, i)
                        + (weight.surface_stress() - 1.0) * of_surface
                        + gain * sample.normal;
                    sum += sample.area * of_traction.dot(traction);
                    if of_value != Point::ZERO {
                        sum += sample.area
                            * of_value.dot(self.field.whole_at(space, wall.cell, sample.at).0);
                    }
                }
                sum
            };
        let of_shares = |&b: &usize| {
            let mut sum = 0.0;
            for &(node, share) in &self.walls[b].shares {
                let normal = if is_mean { space.normal_at(b, node) } else { Point::ZERO };
                sum += weight.at(space.mesh.nodes[node as usize], normal).0.dot(share);
            }
            sum
        };
        let on_walls = match functional.entry {
            Some(_) => ordered_sum(space.scheme.boundary().into_par_iter().map(on_wall)),
            None => ordered_sum(functional.faces.par_iter().copied().map(on_wall)),
        };
        on_walls + ordered_sum(functional.faces.par_iter().map(of_shares))
    }

    /// The largest magnitude of the solution, without its background or a far field's gradient.
    pub fn speed(&self) -> f64 {
        let (nodes, problem) = (&self.space.mesh.nodes, self.space.scheme.problem);
        let far =
            problem.far_field().map(|far| (far.gradient, self.space.scheme.mesh.bounds().middle()));
        let own = |(value, node): (&Point, &Point)| {
            value.distance(far.map_or(Point::ZERO, |(gradient, middle)| gradient * (node - middle)))
        };
        self.field.values.iter().zip(nodes).map(own).fold(0.0, f64::max)
    }

    /// What a value would be if nothing cancelled: the scale for one that is zero. A uniform
    /// temperature or pressure is no part of it, since its level is often arbitrary.
    pub fn gross(&self, target: &Target) -> f64 {
        let (space, field) = (self.space, self.field);
        let speed = || self.speed();
        let (size, viscosity) =
            (|| space.scheme.mesh.bounds().longest_side(), space.scheme.coefficients[0]);
        let of_part = |part: Part| {
            if part != Part::Pressure {
                return speed();
            }
            let pressure =
                |cell: usize| field.pressure_at(space, cell, lagrange::centre(space.dim())).abs();
            let sum: f64 =
                (0..space.volumes.len()).map(|cell| space.volumes[cell] * pressure(cell)).sum();
            (sum / space.volumes.iter().sum::<f64>()).max(viscosity * speed() / size())
        };
        let functional = match *target {
            Target::Point { part, .. }
            | Target::Region(Region { part, .. })
            | Target::Boundary(Functional { weight: Weight::Mean { part, .. }, .. }) => {
                return of_part(part);
            }
            Target::Boundary(ref functional) => functional,
        };
        let walls = || functional.faces.iter().map(|&b| (b, &space.walls[b]));
        let pressures = walls().map(|(_, wall)| {
            wall.area * wall.mean(|_, sample| field.pressure_at(space, wall.cell, sample.at))
        });
        let level = pressures.sum::<f64>()
            / walls().map(|(_, wall)| wall.area).sum::<f64>().max(f64::MIN_POSITIVE);
        let of_walls = walls().map(|(b, wall)| {
            wall.area
                * wall.mean(|i, sample| match functional.weight {
                    Weight::Flux(motion) => {
                        motion.at(sample.point).length()
                            * (self.walls[b].tractions[i] - level * sample.normal).length()
                    }
                    Weight::VolumeFlow | Weight::Mean { .. } => {
                        field.on_cell(space, wall.cell).at(sample.at).length()
                    }
                })
        });
        of_walls.sum()
    }
}
