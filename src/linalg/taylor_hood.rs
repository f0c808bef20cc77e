//! The block triangular preconditioner for a [`Mixed`] system, fused with the product that follows.
//!
//! It inverts `[K Bᵀ; 0 −S]`. `S⁻¹` is the inverse of the pressure's mass matrix plus, for long
//! channels, that of `−∇·(w ∇p)`, with `w` the velocity under a unit body force: the sum that
//! Cahouet and Chabard take for unsteady flow, with the mobility of lubrication theory.

use std::f64::consts::PI;
use std::ops::Range;

use rayon::prelude::*;

use super::csr::{CHUNK, Csr, sum_by_columns};
use super::gmres::{Job, Preconditioned};
use super::lane::{plus, plus_along, scaled, vectorised};
use super::mixed::Mixed;
use super::multigrid::{Hints, Multigrid, Walls};
use super::velocity::{Velocity, in_lanes};
use crate::mesh::NONE;

/// The steps of Chebyshev's iteration that invert the mass matrix.
const MASS_STEPS: usize = 3;
/// The share of the lubrication term that is applied. One cycle finds `w` too small.
const DARCY_WEIGHT: f64 = 0.5;
/// An edge's mobility is at least this share of its length squared over the viscosity, as if it
/// lay that far from a wall.
const LEAST_MOBILITY: f64 = 0.02;
/// An open boundary holds its pressure with this multiple of the diagonal.
const HELD: f64 = 10.0;

/// The vertices as a network of channels.
#[derive(Default)]
pub struct Network {
    /// How many vertices there are.
    pub size: usize,
    /// From the vertices to the nodes of the pressure, unless those are the vertices.
    pub interpolation: Option<Csr>,
    pub edges: Vec<Edge>,
    /// The vertices on open boundaries, and one of each part that has none.
    pub held: Vec<u32>,
    /// About the volume that belongs to each node.
    pub volumes: Vec<f64>,
}

pub struct Edge {
    pub ends: [u32; 2],
    /// The node nearest to its middle, or [`NONE`] on a wall.
    pub node: u32,
    /// Minus its entry in the matrix of the Laplacian.
    pub conductance: f64,
    /// Its length squared over the viscosity.
    pub mobility: f64,
}

pub struct TaylorHood<'a> {
    system: &'a Mixed,
    velocity: Velocity<'a>,
    darcy: Multigrid,
    /// From the nodes of the pressure to the vertices and back, unless they are the same.
    transfers: Option<[Csr; 2]>,
    /// The rows of the coupling that have entries.
    coupled: Vec<usize>,
}

impl<'a> TaylorHood<'a> {
    pub fn new(system: &'a Mixed, hints: Hints, network: Network) -> Self {
        let mut velocity = Velocity::new(
            &system.matrices.own_stiffness(),
            hints,
            system.components,
            &system.node_scales,
            &system.slip,
        );
        let darcy = Multigrid::new(
            &darcy_matrix(&network, &mut velocity),
            Hints::default(),
            Walls::new(),
            true,
        );
        let coupled =
            (0..system.split()).filter(|&row| !system.coupling.parts(row).0.is_empty()).collect();
        let transfers = network.interpolation.map(|up| [up.transposed(), up]);
        Self { system, velocity, darcy, transfers, coupled }
    }

    /// `S⁻¹ g`
    fn pressure<const W: usize>(&mut self, g: &[[f32; W]]) -> Vec<[f32; W]> {
        let (system, mut p) = (self.system, Vec::<[f32; W]>::new());
        let [least, most] = system.mass_spectrum;
        let mut step = |step: usize| {
            let angle = PI * (step as f64 + 0.5) / MASS_STEPS as f64;
            let root = (most + least + (most - least) * angle.cos()) / 2.0;
            let mut next = vec![[0.0; W]; g.len()];
            next.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, next)| {
                vectorised(
                    #[inline(always)]
                    || {
                        for (next, row) in next.iter_mut().zip(chunk * CHUNK..) {
                            let mut rest = g[row];
                            if let Some(own) = p.get(row) {
                                *next = *own;
                                system.mass.row(row).for_each(|(column, a)| {
                                    rest = plus(rest, -a as f32, p[column])
                                });
                            }
                            *next = plus(
                                *next,
                                (system.pressure_scales[row].powi(2) / root) as f32,
                                rest,
                            );
                        }
                    },
                );
            });
            p = next;
        };
        let (darcy, transfers) = (&mut self.darcy, &self.transfers);
        let lubrication = || match transfers {
            None => darcy.apply(|first, b| b.copy_from_slice(&g[first..][..b.len()])).to_vec(),
            Some([down, up]) => {
                let restricted = |first: usize, b: &mut [[f32; W]]| {
                    b.iter_mut().zip(first..).for_each(|(b, row)| *b = row_times(down, row, g));
                };
                let at_vertices = darcy.apply(restricted);
                (0..g.len()).map(|row| row_times(up, row, at_vertices)).collect()
            }
        };
        let (_, smooth) = rayon::join(|| (0..MASS_STEPS).for_each(&mut step), lubrication);
        p.iter_mut().zip(smooth).for_each(|(p, smooth)| *p = plus(*p, 1.0, smooth));
        p
    }

    fn apply_in<const W: usize>(&mut self, jobs: &mut [Job]) {
        let (system, split) = (self.system, self.system.split());
        let given = |(row, &scale): (usize, &f64)| {
            in_lanes::<W>(jobs, |job| -job.factor * job.v[split + row] / scale as f32)
        };
        let scales = system.pressure_scales.par_iter().enumerate().with_min_len(CHUNK);
        let pressure = self.pressure(&scales.map(given).collect::<Vec<_>>());
        self.velocity.apply(
            jobs,
            #[inline(always)]
            |node| {
                let mut sum = [0.0; W];
                for (vertex, entry) in system.matrices.gradient_at(node) {
                    sum = plus_along(sum, entry, pressure[vertex]);
                }
                scaled(-1.0, sum)
            },
        );
        for job in &mut *jobs {
            for &row in &self.coupled {
                job.image[row] += (system.coupling.dot(row, job.z)
                    * system.node_scales[row / system.components])
                    as f32;
            }
        }
        let flows = self.flows::<W>();
        self.velocity.finish(
            jobs,
            &pressure,
            #[inline(always)]
            |row, _| scaled(system.pressure_scales[row] as f32, flows[row]),
        );
    }

    /// `B u` for the velocity of the last cycle, not yet summed over the components.
    fn flows<const W: usize>(&self) -> Vec<[f32; W]> {
        let (matrices, velocity) = (&self.system.matrices, self.velocity.multigrid.solution());
        let add = |nodes: Range<usize>, sums: &mut [[f32; W]]| {
            vectorised(
                #[inline(always)]
                || {
                    for node in nodes {
                        let own = velocity[node];
                        for (row, entry) in matrices.gradient_at(node) {
                            sums[row] = plus_along(sums[row], entry, own);
                        }
                    }
                },
            )
        };
        sum_by_columns(velocity.len(), matrices.gradient.width, add, |a, b| plus(a, 1.0, b))
    }
}

impl Preconditioned for TaylorHood<'_> {
    fn apply(&mut self, jobs: &mut [Job]) {
        match jobs.len() {
            1 => self.apply_in::<4>(jobs),
            _ => self.apply_in::<8>(jobs),
        }
    }
}

fn row_times<const W: usize>(matrix: &Csr, row: usize, x: &[[f32; W]]) -> [f32; W] {
    matrix.row(row).fold([0.0; W], |sum, (column, a)| plus(sum, a as f32, x[column]))
}

fn darcy_matrix(network: &Network, velocity: &mut Velocity) -> Csr {
    let speeds = velocity.mobility(|node| network.volumes[node]);
    let size = network.size;
    let mut rows = vec![Vec::new(); size];
    for edge in network.edges.iter().filter(|edge| edge.conductance > 0.0) {
        let speed = if edge.node == NONE { 0.0 } else { speeds[edge.node as usize] };
        let conductance =
            edge.conductance * f64::from(speed).max(LEAST_MOBILITY * edge.mobility) / DARCY_WEIGHT;
        let [a, b] = edge.ends;
        rows[a as usize].push((b, -conductance));
        rows[b as usize].push((a, -conductance));
    }
    let mut weights = vec![1.0; size];
    network.held.iter().for_each(|&row| weights[row as usize] = HELD);
    Csr::from_rows(size, size, |row, entries| {
        entries
            .push((row as u32, -weights[row] * rows[row].iter().map(|entry| entry.1).sum::<f64>()));
        entries.extend(&rows[row]);
    })
}
