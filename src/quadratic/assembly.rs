//! The matrices of the weak form, over all nodes.
//!
//! ```text
//! K = ∫ k ∇u : ∇v + ∫_transfer h u v             B = −∫ q div v
//! C = ∫_slip μ v · ((∇u)ᵀ n − n div u)            D = ∫_slip q v · n
//! ```
//!
//! `C` makes the true stress the one that vanishes along a slip wall. Between its nodes a curved
//! wall leaks a little, and `D` keeps a uniform pressure from doing work on that.

use rayon::prelude::*;

use super::space::Space;
use super::walls::Wall;
use crate::linalg::Csr;
use crate::mesh::lagrange::{self, MAX_NODES, Nodal};
use crate::mesh::point::outer;
use crate::mesh::{Matrix, Point};
use crate::problem::Constraint;

pub struct Operator {
    /// `K`, which acts on each component.
    pub stiffness: Csr,
    /// `B`, with a row for each vertex. It is empty for Poisson, and so are the others.
    pub divergence: Csr<Point>,
    /// The symmetric part of `C`, with the components of each node side by side.
    pub slip_stress: Csr,
    /// `D`
    pub slip_flow: Csr<Point>,
    /// The integral of each vertex's linear function.
    pub vertex_volumes: Vec<f64>,
}

/// Where entry `(i, j)` of a symmetric matrix is kept.
#[inline]
fn packed(i: usize, j: usize) -> usize {
    i.max(j) * (i.max(j) + 1) / 2 + i.min(j)
}

impl Operator {
    pub fn new(space: &Space) -> Self {
        let of_pressure = || {
            if space.is_flow() {
                divergence(space)
            } else {
                (Csr::from_rows(0, 0, |_, _| {}), Vec::new())
            }
        };
        let ((divergence, vertex_volumes), (slip_stress, slip_flow)) = (of_pressure(), slip(space));
        Self { stiffness: stiffness(space), divergence, slip_stress, slip_flow, vertex_volumes }
    }

    /// The pressure's mass matrix over the viscosity, as if the cells were straight.
    pub fn mass(space: &Space) -> Csr {
        let (count, corners) = (space.scheme.mesh.vertices.len(), (space.dim() + 1) as f64);
        let around = Csr::incidence(space.volumes.len(), count, |cell| space.vertices(cell));
        Csr::from_sums(count, count, |vertex, sums| {
            for (cell, _) in around.row(vertex) {
                let entry = space.volumes[cell]
                    / (space.scheme.coefficients[cell] * corners * (corners + 1.0));
                space
                    .vertices(cell)
                    .iter()
                    .chain([&(vertex as u32)])
                    .for_each(|&other| sums.add(other as usize, entry));
            }
        })
    }

    /// `K u + Bᵀ p` at each node.
    pub fn forces(&self, values: &[Point], pressure: &[f64]) -> Vec<Point> {
        let viscous =
            |node: usize| self.stiffness.row(node).map(|(other, a)| a * values[other]).sum();
        let mut forces: Vec<Point> = (0..values.len()).into_par_iter().map(viscous).collect();
        add_transposed(&self.divergence, pressure, &mut forces);
        forces
    }

    /// `C u + Dᵀ p` at each node.
    pub fn slip_forces(&self, dim: usize, values: &[Point], pressure: &[f64]) -> Vec<Point> {
        let mut forces = vec![Point::ZERO; values.len()];
        for row in 0..if self.slip_stress.values.is_empty() { 0 } else { self.slip_stress.height() }
        {
            forces[row / dim][row % dim] = self
                .slip_stress
                .row(row)
                .map(|(column, a)| a * values[column / dim][column % dim])
                .sum();
        }
        add_transposed(&self.slip_flow, pressure, &mut forces);
        forces
    }

    /// `D u` at each vertex.
    pub fn slip_flows(&self, values: &[Point]) -> Vec<f64> {
        applied(&self.slip_flow, values)
    }

    /// `(B + D) u` at each vertex.
    pub fn flows(&self, values: &[Point]) -> Vec<f64> {
        let mut flows = applied(&self.divergence, values);
        flows.iter_mut().zip(self.slip_flows(values)).for_each(|(sum, flow)| *sum += flow);
        flows
    }
}

fn applied(matrix: &Csr<Point>, values: &[Point]) -> Vec<f64> {
    let row = |row: usize| matrix.row(row).map(|(node, entry)| entry.dot(values[node])).sum();
    (0..matrix.height()).into_par_iter().map(row).collect()
}

fn add_transposed(matrix: &Csr<Point>, pressure: &[f64], forces: &mut [Point]) {
    for (row, &p) in pressure.iter().enumerate().take(matrix.height()) {
        matrix.row(row).for_each(|(node, entry)| forces[node] += entry * p);
    }
}

fn stiffness(space: &Space) -> Csr {
    let (mesh, dim, count) = (space.mesh, space.dim(), lagrange::node_count(space.dim()));
    let local = |cell: usize| {
        let mut local = [0.0; MAX_NODES * (MAX_NODES + 1) / 2];
        for sample in space.samples(cell) {
            let gradients = sample.map.function_gradients(dim, sample.at);
            let tensor = space.materials.tensor(cell, sample.at);
            let mut entries = local.iter_mut();
            for (i, &own) in gradients.iter().enumerate().take(count) {
                let flux = sample.volume * tensor.map_or(sample.conductivity * own, |k| k * own);
                gradients[..=i]
                    .iter()
                    .zip(entries.by_ref())
                    .for_each(|(other, entry)| *entry += flux.dot(*other));
            }
        }
        local
    };
    let mut locals: Vec<_> = (0..mesh.cells.len()).into_par_iter().map(local).collect();
    for wall in &space.walls {
        for sample in wall.samples.iter().filter(|sample| sample.transfer > 0.0) {
            let values = lagrange::functions(dim, sample.at);
            for (i, j) in (0..count).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                locals[wall.cell][packed(i, j)] +=
                    sample.area * sample.transfer * values[i] * values[j];
            }
        }
    }
    let around = Csr::incidence(mesh.cells.len(), mesh.nodes.len(), |cell| mesh.cell(cell));
    let contacts = contacts(space);
    Csr::from_sums(mesh.nodes.len(), mesh.nodes.len(), |node, sums| {
        contacts.row(node).for_each(|(other, a)| sums.add(other, a));
        for (cell, i) in around.row(node) {
            for (j, &other) in mesh.cell(cell).iter().enumerate() {
                sums.add(other as usize, locals[cell][packed(i as usize, j)]);
            }
        }
    })
}

/// `−∫ h u v`, with `u` from across a contact.
fn contacts(space: &Space) -> Csr {
    let (mesh, dim, mut entries) = (space.mesh, space.dim(), Vec::new());
    for wall in space.walls.iter().filter(|wall| wall.constraint == Constraint::Flux) {
        let Some(across) = &wall.across else { continue };
        let twin = &space.walls[across.wall];
        for (&i, &j) in
            wall.nodes(dim).iter().flat_map(|i| twin.nodes(dim).iter().map(move |j| (i, j)))
        {
            let product = wall.mean(|k, own| {
                own.transfer
                    * lagrange::functions(dim, own.at)[i]
                    * lagrange::functions(dim, across.samples[k].at)[j]
            });
            let (own, other) = (mesh.cell(wall.cell)[i] as usize, mesh.cell(twin.cell)[j] as usize);
            // Each side gives half of both entries, which keeps the matrix symmetric.
            entries.extend(
                [(own, other), (other, own)]
                    .map(|(row, column)| (row, column, -wall.area * product / 2.0)),
            );
        }
    }
    Csr::from_entries(mesh.nodes.len(), mesh.nodes.len(), entries)
}

fn divergence(space: &Space) -> (Csr<Point>, Vec<f64>) {
    let (mesh, dim, vertices) = (space.mesh, space.dim(), space.scheme.mesh.vertices.len());
    let local = |cell: usize| {
        let mut local = [(Nodal::<Point>::default(), 0.0); 4];
        for sample in space.samples(cell) {
            let gradients = sample.map.function_gradients(dim, sample.at);
            for ((row, volume), at) in local.iter_mut().zip(sample.at) {
                row.iter_mut()
                    .zip(gradients)
                    .for_each(|(sum, gradient)| *sum -= sample.volume * at * gradient);
                *volume += sample.volume * at;
            }
        }
        local
    };
    let locals: Vec<_> = (0..mesh.cells.len()).into_par_iter().map(local).collect();
    let around = Csr::incidence(mesh.cells.len(), vertices, |cell| space.vertices(cell));
    let matrix = Csr::from_sums(vertices, mesh.nodes.len(), |vertex, sums| {
        for (cell, corner) in around.row(vertex) {
            for (&node, entry) in mesh.cell(cell).iter().zip(&locals[cell][corner as usize].0) {
                sums.add(node as usize, *entry);
            }
        }
    });
    let volume = |vertex: usize| {
        around.row(vertex).map(|(cell, corner)| locals[cell][corner as usize].1).sum()
    };
    (matrix, (0..vertices).map(volume).collect())
}

/// A face's blocks of `C`: the test node, the trial node, and what takes the one's velocity to
/// the other's force.
fn slip_terms(space: &Space, wall: &Wall) -> Vec<(u32, u32, Matrix)> {
    let (dim, nodes) = (space.dim(), space.mesh.cell(wall.cell));
    let pairs = wall.nodes(dim).iter().flat_map(|&i| wall.nodes(dim).iter().map(move |&j| (i, j)));
    let mut blocks: Vec<_> =
        pairs.clone().map(|(i, j)| (nodes[i], nodes[j], Matrix::ZERO)).collect();
    for sample in &wall.samples {
        let (values, gradients) =
            (lagrange::functions(dim, sample.at), sample.map.function_gradients(dim, sample.at));
        for (block, (i, j)) in blocks.iter_mut().zip(pairs.clone()) {
            let turn = outer(gradients[j], sample.normal);
            block.2 += sample.area * sample.conductivity * values[i] * (turn - turn.transpose());
        }
    }
    blocks
}

fn slip(space: &Space) -> (Csr, Csr<Point>) {
    let (dim, size) = (space.dim(), space.dim() * space.mesh.nodes.len());
    let (mut stress, mut flow) = (Vec::new(), Vec::new());
    for wall in space.walls.iter().filter(|wall| wall.constraint == Constraint::Normal) {
        for (test, trial, block) in slip_terms(space, wall) {
            for (a, b) in
                (0..dim).flat_map(|a| (0..dim).map(move |b| (a, b))).filter(|(a, b)| a != b)
            {
                let (row, column, half) =
                    (dim * test as usize + a, dim * trial as usize + b, block.col(b)[a] / 2.0);
                stress.extend([(row, column, half), (column, row, half)]);
            }
        }
        for (&corner, &local) in wall.nodes(dim)[..dim]
            .iter()
            .flat_map(|corner| wall.nodes(dim).iter().map(move |local| (corner, local)))
        {
            let entry = wall.area
                * wall.mean(|_, sample| {
                    sample.at[corner] * lagrange::functions(dim, sample.at)[local] * sample.normal
                });
            let (vertex, node) = (
                space.vertices(wall.cell)[corner] as usize,
                space.mesh.cell(wall.cell)[local] as usize,
            );
            flow.push((vertex, node, entry));
        }
    }
    let heights = if space.is_flow() { [size, space.scheme.mesh.vertices.len()] } else { [0; 2] };
    (Csr::from_entries(heights[0], size, stress), Csr::from_entries(heights[1], size / dim, flow))
}
