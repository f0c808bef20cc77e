//! How free bodies move: each mode of each is solved for on its own, and the modes are then added
//! so that the fluid's forces balance those from outside.

use std::collections::HashSet;

use super::body;
use super::boundary::BoundaryIntegral;
use crate::domain::Domain;
use crate::error::{Error, Result, Subject};
use crate::geometry::Geometry;
use crate::law::Condition;
use crate::linalg::dense::Cholesky;
use crate::mesh::point::show;
use crate::problem::{Motion, Selector};

/// One mode of one free body.
pub struct Freedom {
    /// Its body's entry in the problem's boundaries.
    pub entry: usize,
    pub motion: Motion,
    /// The fluid's force or torque in this mode.
    pub force: BoundaryIntegral,
    /// The same from outside.
    pub load: f64,
}

/// In the order of the entries, and of [`Motion::modes`].
pub fn freedoms(domain: &Domain, geometry: &Geometry) -> Result<Vec<Freedom>> {
    let mut freedoms = Vec::new();
    for (entry, boundary) in domain.problem.boundaries.iter().enumerate() {
        let Condition::Free(free) = &boundary.condition else { continue };
        let (faces, mut others): (Vec<usize>, Vec<usize>) =
            domain.boundary().partition(|&b| domain.conditions[b] == entry);
        let motions = body::motions(domain, geometry, &boundary.name, &faces);
        let cuts_it = |b: usize| {
            matches!(domain.condition(b), Condition::Periodic { .. })
                && motions[0].pieces.periods[domain.boundary_measure(b).normal.abs().max_position()]
                    > 0.0
        };
        let is_axis = |b: usize| {
            matches!(domain.problem.boundaries[domain.conditions[b]].selector, Selector::Axis)
        };
        others.retain(|&b| !cuts_it(b) && !is_axis(b));
        let vertices = |b: &usize| domain.boundary_facet(*b).corners().to_vec();
        let own: HashSet<u32> = faces.iter().flat_map(vertices).collect();
        if let Some((&b, vertex)) = others
            .iter()
            .find_map(|b| Some((b, vertices(b).into_iter().find(|vertex| own.contains(vertex))?)))
        {
            let (other, place) = (
                &domain.problem.boundaries[domain.conditions[b]].name,
                show(domain.mesh.vertices[vertex as usize], domain.mesh.dim),
            );
            return Err(Error::input(format!(
                "a free body must touch nothing, but this one touches `{other}` at {place}"
            ))
            .with_help("leave a gap, or give it a `velocity`")
            .about(boundary.subject()));
        }

        for &mode in Motion::modes(domain.mesh.dim, domain.problem.axis) {
            let motion = motions[mode];
            let force = BoundaryIntegral::of_motion(&faces, motion);
            freedoms.push(Freedom {
                entry,
                motion,
                force,
                load: [free.force, free.torque][mode / 3][mode % 3],
            });
        }
    }
    Ok(freedoms)
}

/// The inverse of the freedoms' resistance matrix.
pub struct Mobility {
    factors: Cholesky,
    /// What gives the matrix a unit diagonal, whatever the units.
    scales: Vec<f64>,
}

impl Mobility {
    /// `forces` are the fluid's in each mode, for a unit motion in each mode.
    pub fn new(forces: &[Vec<f64>]) -> Result<Self> {
        let modes = 0..forces.len();
        let scales: Vec<f64> = modes.clone().map(|i| 1.0 / (-forces[i][i]).sqrt()).collect();
        let entry =
            |i: usize, j: usize| -(forces[i][j] + forces[j][i]) / 2.0 * scales[i] * scales[j];
        let factors = Cholesky::new(
            modes.clone().map(|i| modes.clone().map(|j| entry(i, j)).collect()).collect(),
        );
        if factors.rank() < forces.len() || !scales.iter().all(|scale| scale.is_finite()) {
            return Err(Error::input("nothing resists some motion of the free bodies")
                .with_help("give a `velocity` on a wall")
                .about(Subject::Boundaries));
        }
        Ok(Self { factors, scales })
    }

    /// The same as [`Self::speeds`], exactly, for the `forces` that it was made from. Modes that are
    /// solved for roughly leave those a little unsymmetric.
    pub fn balancing_speeds(&self, forces: &[Vec<f64>], outside: &[f64]) -> Vec<f64> {
        const ROUNDS: usize = 6;
        let mut speeds = vec![0.0; outside.len()];
        for _ in 0..ROUNDS {
            let of_motion = |j: usize| {
                forces.iter().zip(&speeds).map(|(own, speed)| speed * own[j]).sum::<f64>()
            };
            let changes =
                self.speeds(outside.iter().enumerate().map(|(j, own)| own + of_motion(j)));
            speeds.iter_mut().zip(changes).for_each(|(speed, change)| *speed += change);
        }
        speeds
    }

    /// The speeds at which the fluid balances these forces.
    pub fn speeds(&self, forces: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut speeds: Vec<f64> =
            forces.zip(&self.scales).map(|(force, scale)| force * scale).collect();
        self.factors.solve(&mut speeds);
        speeds.iter().zip(&self.scales).map(|(speed, scale)| speed * scale).collect()
    }
}
