//! The system of a flow with a continuous pressure, its residual, and its factorisation.

use std::sync::Arc;

use rayon::prelude::*;

use super::csr::{CHUNK, Csr};
use super::direct::Factors;
use super::system::{norm, scale};
use crate::error::Result;
use crate::mesh::point::padded;
use crate::mesh::{Matrix, Point};

/// `r` of the augmented Lagrangian. It is large enough for a gap of 1 in 10,000.
const PENALTY: f64 = 1e8;

/// `(K + C) u + Bᵀ p = f`, `B u = g`, where `K` acts on each component.
///
/// A vector holds the components of each node side by side, and then the pressures.
pub struct Mixed {
    pub matrix: Csr,
    pub components: usize,
    /// `C`, with a row for each component of each node. It is empty away from slip walls.
    pub coupling: Csr,
    pub gradient: Gradient,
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

/// `Bᵀ`, which serves for `B` too. It is the largest matrix of a flow, so it is not copied.
pub struct Gradient {
    pub matrix: Arc<Csr<Point>>,
    /// Its row for each node of the system.
    pub rows: Vec<u32>,
}

impl Gradient {
    #[inline(always)]
    pub fn row(&self, node: usize) -> impl Iterator<Item = (usize, Point)> + '_ {
        self.matrix.row(self.rows[node] as usize)
    }

    /// `Bᵀ p` at a node.
    #[inline]
    fn pushed(&self, node: usize, pressure: &[f64]) -> Point {
        self.matrix.weighted(self.rows[node] as usize, pressure)
    }

    /// `B u` at each node of the pressure.
    fn flows(&self, velocity: impl Fn(usize) -> Point + Sync) -> Vec<f64> {
        let vector = |node: usize| (self.rows[node] as usize, velocity(node));
        self.matrix.apply_transposed(self.rows.len(), vector)
    }

    /// `B`
    fn transposed(&self) -> Csr<Point> {
        let row = |node: usize| self.row(node).map(|(column, entry)| (column as u32, entry));
        Csr::from_iterators(self.rows.len(), self.matrix.width, row).transposed()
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
        matrix: Csr,
        components: usize,
        coupling: Csr,
        gradient: Gradient,
        PressureMass { matrix: mass, spectrum }: PressureMass,
        slip: Vec<(usize, Matrix)>,
    ) -> Self {
        // The lumped mass is the diagonal, scaled to the whole mass (Hinton, Rock and Zienkiewicz).
        // Sums of rows would not be positive above the first degree.
        let diagonal = mass.diagonal();
        let factor = mass.values.iter().sum::<f64>() / diagonal.iter().sum::<f64>();
        let lumped = diagonal.iter().map(|entry| factor * entry);
        Self {
            node_scales: matrix.diagonal().iter().map(|value| 1.0 / value.sqrt()).collect(),
            pressure_scales: lumped.map(|value| 1.0 / value.sqrt()).collect(),
            matrix,
            components,
            coupling,
            gradient,
            mass,
            mass_spectrum: spectrum.map(|eigenvalue| eigenvalue / factor),
            slip,
        }
    }

    /// Where the pressures start in a vector.
    pub fn split(&self) -> usize {
        self.components * self.matrix.height()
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
        let u: Vec<Point> = x[..split].par_chunks(dim).with_min_len(CHUNK).map(padded).collect();
        at_nodes.par_chunks_mut(dim).with_min_len(CHUNK).enumerate().for_each(|(node, out)| {
            let force = self.matrix.row(node).map(|(other, a)| a * u[other]).sum::<Point>()
                + self.gradient.pushed(node, &x[split..]);
            for (c, (out, row)) in out.iter_mut().zip(dim * node..).enumerate() {
                *out = (b[row] - force[c] - self.coupling.dot(row, x)) * self.node_scales[node];
            }
        });
        for (row, (out, flow)) in
            at_vertices.iter_mut().zip(self.gradient.flows(|node| u[node])).enumerate()
        {
            *out = (b[split + row] - flow) * self.pressure_scales[row];
        }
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
        let constrained = |node: usize| {
            self.slip
                .binary_search_by_key(&node, |slip| slip.0)
                .ok()
                .map(|found| self.slip[found].1)
        };
        let divergence = self.gradient.transposed();
        let mut augmented = Csr::from_sums(size, size, |row, sums| {
            self.matrix.row(row / dim).for_each(|(node, a)| sums.add(dim * node + row % dim, a));
            self.coupling.row(row).for_each(|(column, a)| sums.add(column, a));
            for (pressure, own) in self.gradient.row(row / dim) {
                let factor = PENALTY * own[row % dim] * self.pressure_scales[pressure].powi(2);
                for (node, entry) in divergence.row(pressure) {
                    (0..dim).for_each(|c| sums.add(dim * node + c, factor * entry[c]));
                }
            }
        });
        if !self.slip.is_empty() {
            let part = |row: usize, matrix: Matrix| {
                (0..dim).map(move |c| (row - row % dim + c, matrix.col(c)[row % dim]))
            };
            let projection = Csr::from_sums(size, size, |row, sums| {
                sums.add(row, 1.0);
                constrained(row / dim)
                    .into_iter()
                    .flat_map(|matrix| part(row, matrix))
                    .for_each(|(column, a)| sums.add(column, -a));
            });
            let projected = projection.times(&augmented.times(&projection));
            augmented = Csr::from_sums(size, size, |row, sums| {
                projected.row(row).for_each(|(column, a)| sums.add(column, a));
                let stiffness = PENALTY / self.node_scales[row / dim].powi(2);
                constrained(row / dim)
                    .into_iter()
                    .flat_map(|matrix| part(row, matrix))
                    .for_each(|(column, a)| sums.add(column, stiffness * a));
            });
        }
        Factors::new(&augmented)
    }

    /// Adds the correction for a scaled residual to `x`.
    pub fn correct(&self, factors: &Factors, residual: &[f64], x: &mut [f64]) {
        let (dim, split, scales) = (self.components, self.split(), &self.pressure_scales);
        // The pressure that the penalty makes of each row's residual.
        let pressure: Vec<f64> =
            residual[split..].iter().zip(scales).map(|(r, scale)| PENALTY * r * scale).collect();
        let load = |row: usize| {
            residual[row] / self.node_scales[row / dim]
                + self.gradient.pushed(row / dim, &pressure)[row % dim]
        };
        let mut u: Vec<f64> = (0..split).map(load).collect();
        self.project(&mut u);
        factors.solve(&mut u);
        self.project(&mut u);
        let flows = self.gradient.flows(|node| padded(&u[dim * node..][..dim]));
        for (row, p) in x[split..].iter_mut().enumerate() {
            *p += PENALTY * flows[row] * scales[row].powi(2) - pressure[row];
        }
        x.iter_mut().zip(u).for_each(|(x, u)| *x += u);
    }
}
