//! The block triangular preconditioner for a [`Mixed`] system, fused with the product that follows.
//!
//! It inverts `[K Bᵀ; 0 −S]`. `S⁻¹` is the inverse of the pressure's mass matrix plus, for long
//! channels, that of `−∇·(w ∇p)`, with `w` the velocity under a unit body force: the sum that
//! Cahouet and Chabard take for unsteady flow, with the mobility of lubrication theory.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::csr::{CHUNK, Csr};
use super::gmres::Preconditioned;
use super::lane::{Four, vectorised};
use super::mixed::Mixed;
use super::multigrid::{Hints, Multigrid, Walls};
use crate::mesh::point::by_axis;
use crate::mesh::{Matrix, NONE};

/// How stiff a slip wall is along its normal in the multigrid cycle, relative to the diagonal.
const WALL_STIFFNESS: f64 = 2.0;
/// The steps of Chebyshev's iteration that invert the mass matrix.
const MASS_STEPS: usize = 3;
/// The share of the lubrication term that is applied. One cycle finds `w` too small.
const DARCY_WEIGHT: f64 = 0.5;
/// An edge's mobility is at least this share of its length squared over the viscosity, as if it
/// lay that far from a wall.
const LEAST_MOBILITY: f64 = 0.02;
/// An open boundary holds its pressure with this multiple of the diagonal.
const HELD: f64 = 10.0;

/// The pressures as a network of channels.
#[derive(Default)]
pub struct Network {
    pub edges: Vec<Edge>,
    /// The pressures on open boundaries, and one of each part that has none.
    pub held: Vec<u32>,
    /// About the volume that belongs to each node.
    pub volumes: Vec<f64>,
}

pub struct Edge {
    pub ends: [u32; 2],
    /// The node in its middle, or [`NONE`] on a wall.
    pub node: u32,
    /// Minus its entry in the matrix of the Laplacian.
    pub conductance: f64,
    /// Its length squared over the viscosity.
    pub mobility: f64,
}

pub struct TaylorHood<'a> {
    system: &'a Mixed,
    multigrid: Multigrid<Four>,
    darcy: Multigrid<f32>,
}

impl<'a> TaylorHood<'a> {
    pub fn new(system: &'a Mixed, hints: Hints, network: Network) -> Self {
        let wall = |&(node, constrained): &(usize, Matrix)| {
            (node, WALL_STIFFNESS / system.node_scales[node].powi(2) * constrained)
        };
        let walls: Walls = system.slip.iter().map(wall).collect();
        let mut multigrid = Multigrid::new(&system.matrix, hints, walls, false);
        let darcy = Multigrid::new(
            &darcy_matrix(system, &network, &mut multigrid),
            Hints::default(),
            Walls::new(),
            true,
        );
        Self { system, multigrid, darcy }
    }

    /// `−S⁻¹ g`
    fn pressure(&mut self, g: &[f64], out: &mut [f32]) {
        let (system, mut p) = (self.system, vec![0.0; g.len()]);
        // Against its lumped form the mass matrix has eigenvalues from 1/(d + 2) to 1.
        let least = 1.0 / (system.components + 2) as f64;
        for step in 0..MASS_STEPS {
            let root = (1.0
                + least
                + (1.0 - least) * (PI * (step as f64 + 0.5) / MASS_STEPS as f64).cos())
                / 2.0;
            let next = |row: usize| {
                p[row]
                    + (g[row] - system.mass.dot(row, &p)) * system.pressure_scales[row].powi(2)
                        / root
            };
            p = (0..g.len()).into_par_iter().with_min_len(CHUNK).map(next).collect();
        }
        let smooth = self
            .darcy
            .apply(|first, b| b.iter_mut().zip(&g[first..]).for_each(|(b, &g)| *b = g as f32));
        out.iter_mut()
            .zip(p.iter().zip(smooth))
            .for_each(|(out, (&p, smooth))| *out = -(p as f32 + *smooth));
    }

    fn apply_in<const D: usize>(
        &mut self,
        factor: f64,
        v: &[f32],
        z: &mut [f32],
        image: &mut [f32],
    ) {
        let (system, split) = (self.system, self.system.split());
        let ((z_nodes, pressure), (image_nodes, image_pressures)) =
            (z.split_at_mut(split), image.split_at_mut(split));
        let unscaled = v[split..]
            .iter()
            .zip(&system.pressure_scales)
            .map(|(&v, scale)| factor * f64::from(v) / scale);
        self.pressure(&unscaled.collect::<Vec<_>>(), pressure);
        let pressure = &*pressure;
        let velocity = self.multigrid.apply(|first, b| {
            for (b, node) in b.iter_mut().zip(first..) {
                let unscale = factor / system.node_scales[node];
                let load =
                    |row: usize| unscale * f64::from(v[row]) - system.gradient.dot(row, pressure);
                *b = Four(std::array::from_fn(
                    |c| if c < D { load(D * node + c) as f32 } else { 0.0 },
                ));
            }
            for &(node, constrained) in
                &system.slip[system.slip.partition_point(|slip| slip.0 < first)..]
            {
                let Some(b) = b.get_mut(node - first) else { break };
                project(&mut b.0[..3], constrained);
            }
        });
        system
            .slip
            .iter()
            .for_each(|&(node, constrained)| project(&mut velocity[node].0[..3], constrained));
        let velocity = &*velocity;
        z_nodes
            .as_chunks_mut::<D>()
            .0
            .par_iter_mut()
            .with_min_len(CHUNK)
            .zip(velocity)
            .for_each(|(z, u)| z.copy_from_slice(&u.0[..D]));
        let (z_nodes, image_nodes) = (&*z_nodes, image_nodes.as_chunks_mut::<D>().0);
        image_nodes.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, image)| {
            vectorised(
                #[inline(always)]
                || {
                    for (image, node) in image.iter_mut().zip(chunk * CHUNK..) {
                        let mut sum = [0.0; 4];
                        for (column, a) in system.matrix.row(node) {
                            let u = velocity[column].0;
                            (0..4).for_each(|c| sum[c] += a * f64::from(u[c]));
                        }
                        for (c, image) in image.iter_mut().enumerate() {
                            let rest = system.gradient.dot(D * node + c, pressure)
                                + system.coupling.dot(D * node + c, z_nodes);
                            *image = ((sum[c] + rest) * system.node_scales[node]) as f32;
                        }
                    }
                },
            );
        });
        system
            .slip
            .iter()
            .for_each(|&(node, constrained)| project(&mut image_nodes[node], constrained));
        image_pressures.par_iter_mut().with_min_len(CHUNK / 16).enumerate().for_each(
            |(row, image)| {
                *image = (system.divergence.dot(row, z_nodes) * system.pressure_scales[row]) as f32;
            },
        );
    }
}

impl Preconditioned for TaylorHood<'_> {
    fn apply(&mut self, factor: f32, v: &[f32], z: &mut [f32], image: &mut [f32]) {
        match self.system.components {
            2 => self.apply_in::<2>(factor.into(), v, z, image),
            _ => self.apply_in::<3>(factor.into(), v, z, image),
        }
    }
}

fn darcy_matrix(system: &Mixed, network: &Network, velocity: &mut Multigrid<Four>) -> Csr {
    let speeds = velocity.apply(|first, b| {
        for (b, &volume) in b.iter_mut().zip(&network.volumes[first..]) {
            *b = Four(std::array::from_fn(
                |c| if c < system.components { volume as f32 } else { 0.0 },
            ));
        }
    });
    let size = system.mass.height();
    let mut rows = vec![Vec::new(); size];
    for edge in network.edges.iter().filter(|edge| edge.conductance > 0.0) {
        let speed = if edge.node == NONE {
            0.0
        } else {
            speeds[edge.node as usize].0.into_iter().fold(0.0, f32::max)
        };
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

fn project(vector: &mut [f32], constrained: Matrix) {
    let full = by_axis(|i| vector.get(i).map_or(0.0, |&value| f64::from(value)));
    vector
        .iter_mut()
        .zip((full - constrained * full).to_array())
        .for_each(|(value, free)| *value = free as f32);
}
