//! The second half of a flow's preconditioner: the velocity for a pressure, by one multigrid cycle,
//! and the image of both.
//!
//! The cycle solves `K u = v − Bᵀ p`. So the image `K u + Bᵀ p` is `v` less the cycle's residual.

use rayon::prelude::*;

use super::Csr;
use super::csr::CHUNK;
use super::gmres::Job;
use super::lane::{Matrix3, plus, scaled, single, transformed, vectorised};
use super::multigrid::{Hints, Multigrid, Walls};
use crate::mesh::Matrix;

/// How stiff a slip wall is along its normal in the multigrid cycle, relative to the diagonal.
const WALL_STIFFNESS: f64 = 2.0;

pub struct Velocity<'a> {
    pub multigrid: Multigrid,
    components: usize,
    /// Of each row's residual.
    scales: &'a [f64],
    /// In ascending order, rows with the projection onto the directions that they can move in.
    slip: Vec<(usize, Matrix3)>,
}

/// The pressure in one row of each job, in all four of its lanes.
#[inline(always)]
pub fn in_lanes<const W: usize>(jobs: &[Job], value: impl Fn(&Job) -> f32) -> [f32; W] {
    let mut lanes = [0.0; W];
    for index in 0..W / 4 {
        if let Some(job) = jobs.get(index) {
            lanes.as_chunks_mut().0[index] = [value(job); 4];
        }
    }
    lanes
}

impl<'a> Velocity<'a> {
    /// `slip` has the projection onto the directions that a row cannot move in.
    pub fn new(
        matrix: &Csr,
        hints: Hints,
        components: usize,
        scales: &'a [f64],
        slip: &[(usize, Matrix)],
    ) -> Self {
        let walls: Walls = slip
            .iter()
            .map(|&(row, held)| (row, WALL_STIFFNESS / scales[row].powi(2) * held))
            .collect();
        let slip = slip.iter().map(|&(row, held)| (row, single(Matrix::IDENTITY - held))).collect();
        Self { multigrid: Multigrid::new(matrix, hints, walls, false), components, scales, slip }
    }

    /// The speed in each row under a force, in the direction where it is largest.
    pub fn mobility(&mut self, force: impl Fn(usize) -> f64 + Sync) -> Vec<f32> {
        let components = self.components;
        let speeds = self.multigrid.apply::<4>(|first, b| {
            b.iter_mut().zip(first..).for_each(|(b, row)| {
                *b = std::array::from_fn(|c| if c < components { force(row) as f32 } else { 0.0 })
            });
        });
        speeds.iter().map(|speed| speed.iter().copied().fold(0.0, f32::max)).collect()
    }

    /// Writes the velocities of each job's direction and image. `pull` is `−Bᵀ p` in a row.
    #[inline]
    pub fn apply<const W: usize>(
        &mut self,
        jobs: &mut [Job],
        pull: impl Fn(usize) -> [f32; W] + Sync,
    ) {
        let (scales, slip, is_plane) = (self.scales, &self.slip, self.components == 2);
        let velocity = self.multigrid.apply(|first, b| {
            vectorised(
                #[inline(always)]
                || {
                    for (b, row) in b.iter_mut().zip(first..) {
                        *b = pull(row);
                    }
                },
            );
            for (index, job) in jobs.iter().enumerate() {
                if is_plane {
                    load::<2, W>(job, index, first, scales, b)
                } else {
                    load::<3, W>(job, index, first, scales, b)
                }
            }
            for (row, free) in &slip[slip.partition_point(|slip| slip.0 < first)..] {
                let Some(b) = b.get_mut(row - first) else { break };
                *b = transformed(free, *b);
            }
        });
        slip.iter().for_each(|(row, free)| velocity[*row] = transformed(free, velocity[*row]));
        if is_plane { self.write::<2, W>(jobs) } else { self.write::<3, W>(jobs) }
    }

    fn write<const D: usize, const W: usize>(&self, jobs: &mut [Job]) {
        let (rows, block_rows, velocity) =
            (self.scales.len(), self.multigrid.block_rows(), self.multigrid.solution::<W>());
        let mut outputs: Vec<Vec<_>> = (0..rows.div_ceil(block_rows)).map(|_| Vec::new()).collect();
        for Job { factor, v, z, image } in jobs {
            let [z, image] =
                [z, image].map(|out| out.as_chunks_mut::<D>().0[..rows].chunks_mut(block_rows));
            outputs
                .iter_mut()
                .zip(z.zip(image))
                .for_each(|(own, parts)| own.push((*factor, v.as_chunks::<D>().0, parts)));
        }
        self.multigrid.residuals(outputs, |own, offset, first, residuals: &[[f32; W]]| {
            for (index, (factor, v, (z, image))) in own.iter_mut().enumerate() {
                let inputs = residuals
                    .iter()
                    .zip(&velocity[first..])
                    .zip(v[first..].iter().zip(&self.scales[first..]));
                for ((z, image), ((r, u), (v, &scale))) in
                    z[offset..].iter_mut().zip(&mut image[offset..]).zip(inputs)
                {
                    let (r, u) = (r.as_chunks::<4>().0[index], u.as_chunks::<4>().0[index]);
                    z.copy_from_slice(&u[..D]);
                    image
                        .copy_from_slice(&plus(scaled(*factor, widened(v)), -scale as f32, r)[..D]);
                }
            }
        });
    }

    /// Takes what slip walls bear out of the images, and writes the pressures of each job's direction
    /// and image. `flows` is `B u` in a row, scaled, and not yet summed over the components.
    #[inline]
    pub fn finish<const W: usize>(
        &self,
        jobs: &mut [Job],
        pressure: &[[f32; W]],
        flows: impl Fn(usize, &[[f32; W]]) -> [f32; W] + Sync,
    ) {
        const RUN: usize = CHUNK / 8;
        let (split, velocity) = (self.components * self.scales.len(), self.multigrid.solution());
        let mut outputs: Vec<Vec<_>> = pressure.chunks(RUN).map(|_| Vec::new()).collect();
        for job in jobs {
            for (row, free) in &self.slip {
                let (own, mut padded) =
                    (&mut job.image[self.components * row..][..self.components], [0.0; 4]);
                padded[..own.len()].copy_from_slice(own);
                own.copy_from_slice(&transformed(free, padded)[..self.components]);
            }
            let parts = job.z[split..].chunks_mut(RUN).zip(job.image[split..].chunks_mut(RUN));
            outputs.iter_mut().zip(parts).for_each(|(own, parts)| own.push(parts));
        }
        (outputs, pressure.par_chunks(RUN)).into_par_iter().enumerate().for_each(
            |(run, (mut own, pressure))| {
                vectorised(
                    #[inline(always)]
                    || {
                        for (i, pressure) in pressure.iter().enumerate() {
                            let flows = flows(run * RUN + i, velocity);
                            for ((z, image), (flow, p)) in own.iter_mut().zip(
                                flows.as_chunks::<4>().0.iter().zip(pressure.as_chunks::<4>().0),
                            ) {
                                (z[i], image[i]) = (p[0], flow[0] + flow[1] + flow[2]);
                            }
                        }
                    },
                );
            },
        );
    }
}

/// Adds a job's unscaled residual to its lanes.
fn load<const D: usize, const W: usize>(
    job: &Job,
    index: usize,
    first: usize,
    scales: &[f64],
    b: &mut [[f32; W]],
) {
    for (b, (v, &scale)) in
        b.iter_mut().zip(job.v.as_chunks::<D>().0[first..].iter().zip(&scales[first..]))
    {
        let own = &mut b.as_chunks_mut::<4>().0[index];
        *own = plus(*own, job.factor / scale as f32, widened(v));
    }
}

#[inline(always)]
fn widened<const D: usize>(vector: &[f32; D]) -> [f32; 4] {
    [vector[0], vector[1], if D == 3 { vector[D - 1] } else { 0.0 }, 0.0]
}
