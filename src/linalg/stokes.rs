//! The block triangular preconditioner for a flow, fused with the product that follows it.
//!
//! It inverts `[K Bᵀ; 0 −S]` (Elman, Silvester and Wathen, "Finite elements and fast iterative
//! solvers"). The pressure comes first, from an approximate inverse of `B K⁻¹ Bᵀ`: the inverse of `V/μ`,
//! plus a [`Darcy`] correction. One multigrid cycle on `K` then gives the velocity.

use rayon::prelude::*;

use super::csr::CHUNK;
use super::darcy::Darcy;
use super::gmres::{Job, Preconditioned};
use super::lane::{Store, plus, plus_along, scaled};
use super::multigrid::Hints;
use super::system::{Flow, System};
use super::velocity::{Velocity, in_lanes};
use crate::mesh::point::outer;

/// The eigenvalues of `B K⁻¹ Bᵀ` over `V/μ` reach the dimension, since velocities jump across faces.
const MASS_WEIGHT: f32 = 0.5;

pub struct Stokes<'a> {
    system: &'a System,
    flow: &'a Flow,
    pub velocity: Velocity<'a>,
    darcy: Darcy,
    pressure: Store,
}

impl<'a> Stokes<'a> {
    pub fn new(system: &'a System, flow: &'a Flow, hints: Hints) -> Self {
        let slip: Vec<_> = flow.slip.iter().map(|&(face, n)| (face, outer(n, n))).collect();
        let mut velocity =
            Velocity::new(&system.matrix, hints, system.components, &system.face_scales, &slip);
        let darcy = Darcy::new(system, flow, &mut velocity);
        Self { system, flow, velocity, darcy, pressure: Store::default() }
    }

    /// What the passes before and after the multigrid cycle stream from memory, for one right-hand side.
    #[cfg(feature = "internals")]
    pub fn bytes_beside_the_cycle(&self) -> usize {
        let (faces, cells) = (self.flow.cells.len(), self.flow.masses.len());
        (36 + 8 + 2 * 24 + 2 * 8 + 8 + 4 * 12 + 3 * 16) * faces
            + 12 * self.flow.incidence.values.len()
            + (3 * 16 + 3 * 8 + 6 * 4) * cells
    }

    fn apply_in<const W: usize>(&mut self, jobs: &mut [Job]) {
        let (flow, scales, split) =
            (self.flow, &self.system.cell_scales, self.system.face_unknowns());
        let given = |cell: usize| {
            in_lanes::<W>(
                jobs,
                #[inline(always)]
                |job| -job.factor * job.v[split + cell],
            )
        };
        let smooth = self.darcy.solve(|cell| scaled(1.0 / scales[cell] as f32, given(cell)));
        let pressure = self.pressure.lanes_mut(scales.len());
        pressure.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, pressure)| {
            for (p, cell) in pressure.iter_mut().zip(chunk * CHUNK..) {
                *p = plus(smooth(cell), MASS_WEIGHT * scales[cell] as f32, given(cell));
            }
        });
        let pressure = &*pressure;
        self.velocity.apply(
            jobs,
            #[inline(always)]
            |face| {
                let [behind, ahead] = flow.cells[face];
                let (behind, ahead) =
                    (pressure[behind as usize], *pressure.get(ahead as usize).unwrap_or(&[0.0; W]));
                plus_along([0.0; W], flow.normals[face], plus(behind, -1.0, ahead))
            },
        );
        self.velocity.finish(
            jobs,
            pressure,
            #[inline(always)]
            |cell, velocity| {
                let mut sum = [0.0; W];
                for (face, sign) in flow.incidence.row(cell) {
                    sum = plus(
                        sum,
                        sign as f32,
                        plus_along([0.0; W], flow.normals[face], velocity[face]),
                    );
                }
                scaled(-scales[cell] as f32, sum)
            },
        );
    }
}

impl Preconditioned for Stokes<'_> {
    fn apply(&mut self, jobs: &mut [Job]) {
        match jobs.len() {
            1 => self.apply_in::<4>(jobs),
            _ => self.apply_in::<8>(jobs),
        }
    }
}
