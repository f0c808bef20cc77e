//! A finite element field, ready for outputs to be read from.
//!
//! A face's traction is the field's own, plus its share of what that leaves of its nodes'
//! reactions. So the tractions balance the loads exactly, and their sums converge twice as fast as
//! the gradient does (Babuška and Miller, "The post-processing approach in the finite element
//! method").

use rayon::prelude::*;

use super::quantity::Part;
use crate::fem::{Field, Space};
use crate::mesh::point::squared;
use crate::mesh::{Point, simplex};

/// What rounding may leave of a background.
const ROUNDING: f64 = 1e-13;

pub struct Readout<'a> {
    pub space: &'a Space<'a>,
    pub field: &'a Field,
    /// For each boundary face: its nodes, with its share of what the tractions leave of their reactions.
    pub reactions: Vec<Vec<(u32, Point)>>,
}

impl<'a> Readout<'a> {
    pub fn new(space: &'a Space<'a>, field: &'a Field) -> Self {
        // A flux that is given is among the loads already.
        let explained = |b: usize| -> Vec<Point> {
            let (face, traces) = (&space.boundary[b], &field.traces[b]);
            let flux = |i: usize| traces[i].flux - traces[i].given;
            let rule = face.rule(space.element);
            let at_node = |&local: &usize| {
                let points = face.points.iter().enumerate();
                points.map(|(i, point)| point.area * rule.basis.values(i)[local] * flux(i)).sum()
            };
            space.face_nodes(face).iter().map(at_node).collect()
        };
        let explained: Vec<_> = space.domain.boundary().into_par_iter().map(explained).collect();
        // What the solver left where a node is free is no reaction, and adjoints do not count it as one.
        let mut left: Vec<Point> = field
            .reactions
            .iter()
            .zip(&field.residuals)
            .map(|(own, residual)| own - residual)
            .collect();
        for (face, explained) in space.boundary.iter().zip(explained) {
            for (&local, force) in space.face_nodes(face).iter().zip(explained) {
                left[space.nodes.cell(face.cell)[local] as usize] += force;
            }
        }
        let mut reactions = vec![Vec::new(); space.boundary.len()];
        for (&node, shares) in &space.constraints.reaction_shares {
            shares
                .iter()
                .for_each(|own| reactions[own.b].push((node, own.share * left[node as usize])));
        }
        Self { space, field, reactions }
    }

    /// The fluid's force on a boundary face, or the heat that leaves through it.
    pub fn on_face(&self, b: usize) -> Point {
        let (face, traces) = (&self.space.boundary[b], &self.field.traces[b]);
        let mean = face.mean(|i, point| {
            let at_rest = Default::default();
            let pressure =
                self.field.loads.with_background(self.space, face.cell, point.position, at_rest).1;
            pressure * point.normal
                - traces[i].flux
                - self.space.surface_stress_lacking() * traces[i].surface_stress
        });
        face.area * mean + self.reactions[b].iter().map(|own| own.1).sum::<Point>()
    }

    /// The largest magnitude of the solution, without its background or a far field's gradient.
    pub fn speed(&self) -> f64 {
        let domain = &self.space.domain;
        let far =
            domain.problem.far_field().map(|far| (far.gradient, domain.mesh.bounds().middle()));
        let own = |(value, node): (&Point, &Point)| {
            value.distance(far.map_or(Point::ZERO, |(gradient, middle)| gradient * (node - middle)))
        };
        self.field.values.iter().zip(&*self.space.positions).map(own).fold(0.0, f64::max)
    }

    /// Whether nothing flows: the flux with its `error` is below the share `noise` of what the pressure or
    /// the level could drive. All are roots of energies.
    pub fn is_at_rest(&self, error: f64, noise: f64) -> bool {
        let (space, length) = (self.space, self.space.domain.mesh.bounds().longest_side());
        // The energies of the flux, of what drives it, and of that with the background.
        let energies = space.integrals(|cell| {
            let (k, states) =
                (space.domain.medium.coefficients[cell.cell], self.field.states(space, cell));
            let drive =
                |own: (Point, f64)| k * (own.0 / length).length_squared() + own.1 * own.1 / k;
            let (own, whole) =
                (self.field.values_in(space, cell), self.field.whole_in(space, cell));
            cell.integral(|i| {
                Point::new(k * squared(states[i].gradient), drive(own[i]), drive(whole[i]))
            })
        });
        let [flux, drive, whole] =
            energies.iter().map(|part| part.0).sum::<Point>().to_array().map(f64::sqrt);
        flux + error <= noise * drive + ROUNDING * whole
    }

    /// The size of a part of the solution, without its background.
    pub fn scale_of(&self, part: Part) -> f64 {
        let space = self.space;
        if part != Part::Pressure {
            return self.speed();
        }
        let pressure =
            |cell: usize| self.field.at(space, cell, simplex::centre(space.dim())).1.abs();
        let sum: f64 = space.cells().map(|cell| space.volumes[cell] * pressure(cell)).sum();
        let viscous = space.domain.medium.coefficients[0] * self.speed()
            / space.domain.mesh.bounds().longest_side();
        (sum / space.volumes.iter().sum::<f64>()).max(viscous)
    }
}
