//! The system of a flow with a continuous pressure, its residual, and its factorisation.

use std::sync::Arc;

use rayon::prelude::*;

use super::csr::{CHUNK, Csr};
use super::direct::Factors;
use super::pages::zeros;
use super::system::{norm, ordered_sum, scale};
use crate::error::Result;
use crate::mesh::point::padded;
use crate::mesh::{Matrix, NONE, Point};

/// `r` of the augmented Lagrangian. It is large enough for a gap of 1 in 10,000.
const PENALTY: f64 = 1e8;

/// `(K + C) u + Bᵀ p = f`, `B u = g`, where `K` acts on each component.
///
/// A vector holds the components of each node side by side, and then the pressures.
pub struct Mixed {
    pub matrices: Matrices,
    pub components: usize,
    /// `C`, with a row for each component of each node. It is empty away from slip walls.
    pub coupling: Csr,
    /// The pressure's mass matrix over the viscosity, and the bounds of its eigenvalues over those of
    /// its lumped form.
    pub mass: Csr,
    pub mass_spectrum: [f64; 2],
    /// In ascending order, nodes with the projection onto the directions that they cannot move in.
    pub slip: Vec<(usize, Matrix)>,
    /// What each row's residual is multiplied by: `diag(K)^-½`, and the same of the lumped mass.
    pub node_scales: Vec<f64>,
    pub pressure_scales: Vec<f64>,
}

/// `K` and `Bᵀ`, which serves for `B` too. They are the bulk of a flow's memory, so they are not copied,
/// and may have further nodes than the system.
pub struct Matrices {
    pub stiffness: Arc<Csr>,
    pub gradient: Arc<Csr<Point>>,
    /// Which of their nodes each of the system's is.
    pub nodes: Vec<u32>,
}

impl Matrices {
    /// `K` on the system's nodes alone.
    pub fn own_stiffness(&self) -> Csr {
        let mut numbers = vec![NONE; self.stiffness.width];
        (0..).zip(&self.nodes).for_each(|(number, &node)| numbers[node as usize] = number);
        Csr::from_iterators(self.nodes.len(), self.nodes.len(), |node| {
            let entries = self.stiffness.row(self.nodes[node] as usize);
            entries.map(|(other, entry)| (numbers[other], entry)).filter(|entry| entry.0 != NONE)
        })
    }

    /// A node's row of `Bᵀ`.
    #[inline(always)]
    pub fn gradient_at(&self, node: usize) -> impl Iterator<Item = (usize, Point)> + '_ {
        self.gradient.row(self.nodes[node] as usize)
    }

    /// `Bᵀ p` at a node.
    #[inline]
    fn pushed(&self, node: usize, pressure: &[f64]) -> Point {
        self.gradient.weighted(self.nodes[node] as usize, pressure)
    }

    /// `B u` at each node of the pressure.
    fn flows(&self, velocity: impl Fn(usize) -> Point + Sync) -> Vec<f64> {
        let vector = |node: usize| (self.nodes[node] as usize, velocity(node));
        self.gradient.apply_transposed(self.nodes.len(), vector)
    }

    /// `B`
    fn divergence(&self) -> Csr<Point> {
        let row =
            |node: usize| self.gradient_at(node).map(|(column, entry)| (column as u32, entry));
        Csr::from_iterators(self.nodes.len(), self.gradient.width, row).transposed()
    }
}

/// The pressure's mass matrix over the viscosity.
pub struct PressureMass {
    pub matrix: Csr,
    /// The least and the largest eigenvalue of the matrix over its diagonal.
    pub spectrum: [f64; 2],
}

impl Mixed {
    pub fn new(
        matrices: Matrices,
        components: usize,
        coupling: Csr,
        PressureMass { matrix: mass, spectrum }: PressureMass,
        slip: Vec<(usize, Matrix)>,
    ) -> Self {
        // The lumped mass is the diagonal, scaled to the whole mass (Hinton, Rock and Zienkiewicz).
        // Sums of rows would not be positive above the first degree.
        let diagonal = mass.diagonal();
        let factor = mass.values.iter().sum::<f64>() / diagonal.iter().sum::<f64>();
        let lumped = diagonal.iter().map(|entry| factor * entry);
        let of_nodes = matrices.stiffness.diagonal();
        Self {
            node_scales: matrices
                .nodes
                .iter()
                .map(|&node| 1.0 / of_nodes[node as usize].sqrt())
                .collect(),
            pressure_scales: lumped.map(|value| 1.0 / value.sqrt()).collect(),
            matrices,
            components,
            coupling,
            mass,
            mass_spectrum: spectrum.map(|eigenvalue| eigenvalue / factor),
            slip,
        }
    }

    /// Where the pressures start in a vector.
    pub fn split(&self) -> usize {
        self.components * self.node_scales.len()
    }

    /// Writes `b − A x`, scaled, and gives its norm. An empty `x` is zero.
    pub fn residual(&self, b: &[f64], x: &[f64], out: &mut [f64]) -> f64 {
        if x.is_empty() {
            scale(b, self.components, [&self.node_scales, &self.pressure_scales], out);
        } else {
            self.subtract_product(b, x, out);
        }
        self.project(out);
        norm(out)
    }

    fn subtract_product(&self, b: &[f64], x: &[f64], out: &mut [f64]) {
        let (dim, split) = (self.components, self.split());
        let (at_nodes, at_vertices) = out.split_at_mut(split);
        let (Matrices { stiffness, nodes, .. }, u) = (&self.matrices, self.velocities(x));
        at_nodes.par_chunks_mut(dim).with_min_len(CHUNK).enumerate().for_each(|(node, out)| {
            let force =
                stiffness.row(nodes[node] as usize).map(|(other, a)| a * u[other]).sum::<Point>()
                    + self.matrices.pushed(node, &x[split..]);
            for (c, (out, row)) in out.iter_mut().zip(dim * node..).enumerate() {
                *out = (b[row] - force[c] - self.coupling.dot(row, x)) * self.node_scales[node];
            }
        });
        for (row, (out, flow)) in at_vertices
            .iter_mut()
            .zip(self.matrices.flows(|node| u[nodes[node] as usize]))
            .enumerate()
        {
            *out = (b[split + row] - flow) * self.pressure_scales[row];
        }
    }

    /// `(uᵀ K u + pᵀ M p)^½`, with the lumped mass.
    pub fn energy_norm(&self, x: &[f64]) -> f64 {
        let (Matrices { stiffness, nodes, .. }, u) = (&self.matrices, self.velocities(x));
        let of_node = |&node: &u32| {
            let force: Point = stiffness.row(node as usize).map(|(other, a)| a * u[other]).sum();
            force.dot(u[node as usize])
        };
        let viscous = ordered_sum(nodes.par_chunks(CHUNK).map(|run| run.iter().map(of_node).sum()));
        let pressures = x[self.split()..].iter().zip(&self.pressure_scales);
        (viscous.max(0.0) + pressures.map(|(p, scale)| (p / scale).powi(2)).sum::<f64>()).sqrt()
    }

    /// At each of the matrices' nodes.
    fn velocities(&self, x: &[f64]) -> Vec<Point> {
        let mut velocities = zeros(self.matrices.stiffness.width);
        for (&node, own) in self.matrices.nodes.iter().zip(x.chunks_exact(self.components)) {
            velocities[node as usize] = padded(own);
        }
        velocities
    }

    /// Takes the constrained part out of each slip node's vector.
    pub fn project(&self, vectors: &mut [f64]) {
        for &(node, constrained) in &self.slip {
            let vector = &mut vectors[self.components * node..][..self.components];
            let free = padded(vector) - constrained * padded(vector);
            vector.copy_from_slice(&free.to_array()[..self.components]);
        }
    }

    /// Of `P (K + C + r Bᵀ M⁻¹ B) P`, with `P` the projection, `M` the lumped mass, and the
    /// diagonal of `K` in the constrained directions.
    pub fn factorise(&self) -> Result<Factors> {
        let (dim, size) = (self.components, self.split());
        let (stiffness, divergence) = (self.matrices.own_stiffness(), self.matrices.divergence());
        let augmented = Csr::from_sums(size, size, |row, sums| {
            stiffness.row(row / dim).for_each(|(node, a)| sums.add(dim * node + row % dim, a));
            self.coupling.row(row).for_each(|(column, a)| sums.add(column, a));
            for (pressure, own) in self.matrices.gradient_at(row / dim) {
                let factor = PENALTY * own[row % dim] * self.pressure_scales[pressure].powi(2);
                for (node, entry) in divergence.row(pressure) {
                    (0..dim).for_each(|c| sums.add(dim * node + c, factor * entry[c]));
                }
            }
        });
        Factors::new(&self.held_at_slip_walls(augmented, PENALTY))
    }

    /// `[K + C, Bᵀ; B, −ε M]`, with the lumped mass in the pattern of the whole one.
    pub(super) fn saddle_point(&self, epsilon: f64) -> Csr {
        let (dim, split, size) =
            (self.components, self.split(), self.split() + self.pressure_scales.len());
        let (stiffness, divergence) = (self.matrices.own_stiffness(), self.matrices.divergence());
        Csr::from_sums(size, size, |row, sums| {
            if row < split {
                stiffness.row(row / dim).for_each(|(node, a)| sums.add(dim * node + row % dim, a));
                self.coupling.row(row).for_each(|(column, a)| sums.add(column, a));
                self.matrices
                    .gradient_at(row / dim)
                    .for_each(|(own, entry)| sums.add(split + own, entry[row % dim]));
            } else {
                for (node, entry) in divergence.row(row - split) {
                    (0..dim).for_each(|c| sums.add(dim * node + c, entry[c]));
                }
                self.mass.row(row - split).for_each(|(own, _)| sums.add(split + own, 0.0));
                sums.add(row, -epsilon / self.pressure_scales[row - split].powi(2));
            }
        })
    }

    /// `P A P`, with `P` the projection, and a multiple of the diagonal of `K` in the constrained directions.
    pub(super) fn held_at_slip_walls(&self, matrix: Csr, multiple: f64) -> Csr {
        if self.slip.is_empty() {
            return matrix;
        }
        let (dim, size) = (self.components, matrix.width);
        let constrained = |row: usize| {
            let found = self.slip.binary_search_by_key(&(row / dim), |slip| slip.0).ok();
            let entries = move |own: usize| {
                (0..dim).map(move |c| (row - row % dim + c, self.slip[own].1.col(c)[row % dim]))
            };
            found.into_iter().flat_map(entries)
        };
        let projection = Csr::from_sums(size, size, |row, sums| {
            sums.add(row, 1.0);
            constrained(row).for_each(|(column, a)| sums.add(column, -a));
        });
        let projected = projection.times(&matrix.times(&projection));
        Csr::from_sums(size, size, |row, sums| {
            projected.row(row).for_each(|(column, a)| sums.add(column, a));
            for (column, a) in constrained(row) {
                sums.add(column, multiple / self.node_scales[row / dim].powi(2) * a);
            }
        })
    }

    /// Adds the correction for a scaled residual to `x`.
    pub fn correct(&self, factors: &Factors, residual: &[f64], x: &mut [f64]) {
        let (dim, split, scales) = (self.components, self.split(), &self.pressure_scales);
        // The pressure that the penalty makes of each row's residual.
        let pressure: Vec<f64> =
            residual[split..].iter().zip(scales).map(|(r, scale)| PENALTY * r * scale).collect();
        let load = |row: usize| {
            residual[row] / self.node_scales[row / dim]
                + self.matrices.pushed(row / dim, &pressure)[row % dim]
        };
        let mut u: Vec<f64> = (0..split).map(load).collect();
        self.project(&mut u);
        factors.solve(&mut u);
        self.project(&mut u);
        let flows = self.matrices.flows(|node| padded(&u[dim * node..][..dim]));
        for (row, p) in x[split..].iter_mut().enumerate() {
            *p += PENALTY * flows[row] * scales[row].powi(2) - pressure[row];
        }
        x.iter_mut().zip(u).for_each(|(x, u)| *x += u);
    }
}
