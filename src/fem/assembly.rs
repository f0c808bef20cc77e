//! The tangent of the residual as matrices over all nodes, with its sign turned.
//!
//! ```text
//! K = ∫ ∇v : k ∇u + ∫ c u v + ∫_boundary h u v              B = −∫ q ∇·v
//! ```
//!
//! The conductivity `k`, the absorption `c` and the transfer `h` are the laws' tangents.

use glam::DVec4;
use rayon::prelude::*;

use super::boundary::rule_at;
use super::slip::SlipTerms;
use super::space::Space;
use crate::law::Constraint;
use crate::linalg::{Csr, zeros};
use crate::mesh::{Numbering, Point};

pub struct Operator {
    /// `K`, which acts on each component.
    pub stiffness: Csr,
    /// What each of its rows adds up to without rounding, as the first component: `∫ c v + ∫_boundary h v`.
    row_sums: Vec<Point>,
    /// `B`, with a row for each node of the pressure.
    pub divergence: Csr<Point>,
    pub slip: SlipTerms,
    /// The integral of each of the pressure's functions.
    pub pressure_volumes: Vec<f64>,
}

/// Where entry `(i, j)` of a symmetric matrix is kept.
#[inline(always)]
fn packed(i: usize, j: usize) -> usize {
    i.max(j) * (i.max(j) + 1) / 2 + i.min(j)
}

/// For each node, the cells that have it.
fn cells_around(nodes: &Numbering) -> Csr<u8> {
    Csr::incidence(nodes.cell_count(), nodes.count, |cell| nodes.cell(cell))
}

impl Operator {
    pub fn new(space: &Space) -> Self {
        let (divergence, pressure_volumes) = match &space.pressure_nodes {
            Some(nodes) => divergence(space, nodes),
            None => (Csr::from_rows(0, 0, |_, _| {}), Vec::new()),
        };
        Self {
            stiffness: stiffness(space),
            row_sums: row_sums(space),
            divergence,
            slip: SlipTerms::new(space),
            pressure_volumes,
        }
    }

    /// `K u + Bᵀ p` at each node. It is summed from differences, so that the level of a good conductor
    /// leaves no rounding in it.
    pub fn forces(&self, values: &[Point], pressure: &[f64]) -> Vec<Point> {
        let viscous = |node: usize| {
            let differences =
                self.stiffness.row(node).map(|(other, a)| a * (values[other] - values[node]));
            differences.sum::<Point>() + self.row_sums[node].x * values[node]
        };
        let mut forces: Vec<Point> = (0..values.len()).into_par_iter().map(viscous).collect();
        self.divergence.add_transposed(pressure, &mut forces);
        forces
    }

    /// `B u` at each node of the pressure, with what leaks through slip walls.
    pub fn flows(&self, values: &[Point]) -> Vec<f64> {
        let mut flows = self.divergence.apply(values);
        flows.iter_mut().zip(self.slip.flow.apply(values)).for_each(|(sum, flow)| *sum += flow);
        flows
    }
}

/// The pressure's mass matrix over the viscosity, as if the cells were straight.
pub fn pressure_mass(space: &Space, nodes: &Numbering) -> Csr {
    let (around, reference) = (cells_around(nodes), nodes.basis.mass());
    Csr::from_sums(nodes.count, nodes.count, |node, sums| {
        for (cell, local) in around.row(node) {
            let factor = space.volumes[cell] / space.domain.medium.coefficients[cell];
            for (&other, entry) in nodes.cell(cell).iter().zip(&reference[usize::from(local)]) {
                sums.add(other as usize, factor * entry);
            }
        }
    })
}

fn stiffness(space: &Space) -> Csr {
    let (nodes, size) = (&*space.nodes, packed(space.element.basis.count(), 0));
    let mut locals: Vec<f64> = zeros(size * space.volumes.len());
    locals.par_chunks_mut(size).enumerate().for_each_init(
        || (Vec::new(), Vec::new()),
        |(sums, functions), (cell, local)| cell_matrix(space, cell, sums, functions, local),
    );
    for face in
        space.boundary.iter().filter(|face| face.points.iter().any(|own| own.transfer > 0.0))
    {
        let (rule, on_face) = (face.rule(space.element), space.face_nodes(face));
        for (index, point) in face.points.iter().enumerate() {
            let values = rule.basis.values(index);
            for (count, &i) in on_face.iter().enumerate() {
                for &j in &on_face[..=count] {
                    locals[size * face.cell + packed(i, j)] +=
                        point.area * point.transfer * values[i] * values[j];
                }
            }
        }
    }
    let (around, contacts) = (cells_around(nodes), contacts(space));
    Csr::from_sums(nodes.count, nodes.count, |node, sums| {
        contacts.row(node).for_each(|(other, a)| sums.add(other, a));
        for (cell, i) in around.row(node) {
            let local = &locals[size * cell..][..size];
            for (j, &other) in nodes.cell(cell).iter().enumerate() {
                sums.add(other as usize, local[packed(i as usize, j)]);
            }
        }
    })
}

fn row_sums(space: &Space) -> Vec<Point> {
    let mut sums = vec![Point::ZERO; space.nodes.count];
    if !space.domain.medium.absorption.is_empty() {
        space.add_load(
            |cell| cell.law.tangents().iter().map(|own| own.absorption * Point::X).collect(),
            &mut sums,
        );
    }
    let transfers =
        |b: &usize| space.domain.medium.transfer[*b] > 0.0 && space.boundary[*b].twin.is_none();
    for face in space.domain.boundary().filter(transfers).map(|b| &space.boundary[b]) {
        let rule = face.rule(space.element);
        for &local in space.face_nodes(face) {
            sums[space.nodes.cell(face.cell)[local] as usize].x +=
                face.area * face.mean(|i, point| point.transfer * rule.basis.values(i)[local]);
        }
    }
    sums
}

/// Writes `∫ ∇φ_i · k ∇φ_j + c φ_i φ_j`. Each function's gradient and value go through the sums as
/// one vector of four. `sums` and `functions` are scratch space.
fn cell_matrix(
    space: &Space,
    cell: usize,
    sums: &mut Vec<DVec4>,
    functions: &mut Vec<DVec4>,
    local: &mut [f64],
) {
    let quadrature = space.quadrature(cell);
    let table = &quadrature.rule().basis;
    sums.clear();
    sums.resize(local.len(), DVec4::ZERO);
    for (index, (point, tangent)) in
        quadrature.points.iter().zip(quadrature.law.tangents()).enumerate()
    {
        let own = table.slopes(index).iter().zip(table.values(index));
        functions.clear();
        functions.extend(own.map(|(&slopes, &value)| point.map.gradient(slopes).extend(value)));
        for (i, own) in functions.iter().enumerate() {
            let flux = tangent.conductivity.conormal(own.truncate());
            let response = point.volume * flux.extend(tangent.absorption * own.w);
            for (sum, &other) in sums[packed(i, 0)..][..=i].iter_mut().zip(&functions[..=i]) {
                *sum += response * other;
            }
        }
    }
    local.iter_mut().zip(sums).for_each(|(entry, sum)| *entry = sum.element_sum());
}

/// `−∫ h u v`, with `u` from across a contact.
fn contacts(space: &Space) -> Csr {
    let (nodes, mut entries) = (&space.nodes, Vec::new());
    for face in space.boundary.iter().filter(|face| face.constraint == Constraint::Flux) {
        let Some(twin) = &face.twin else { continue };
        let (own, across) = (face.rule(space.element), rule_at(space.element, &twin.points));
        let other = &space.boundary[twin.b];
        for &i in space.face_nodes(face) {
            for &j in space.face_nodes(other) {
                let product = face.mean(|at, point| {
                    point.transfer * own.basis.values(at)[i] * across.basis.values(at)[j]
                });
                let (row, column) =
                    (nodes.cell(face.cell)[i] as usize, nodes.cell(other.cell)[j] as usize);
                // Each side gives half of both entries, which keeps the matrix symmetric.
                let half = -face.area * product / 2.0;
                entries.extend([(row, column, half), (column, row, half)]);
            }
        }
    }
    Csr::from_entries(nodes.count, nodes.count, entries)
}

/// `B`, and the integral of each of the pressure's functions.
fn divergence(space: &Space, pressure: &Numbering) -> (Csr<Point>, Vec<f64>) {
    let (width, height) = (space.element.basis.count(), pressure.basis.count());
    let mut locals: Vec<Point> = zeros(width * height * space.volumes.len());
    let mut volumes = vec![0.0; height * space.volumes.len()];
    let fill = |gradients: &mut Vec<Point>,
                (cell, (local, volumes)): (usize, (&mut [Point], &mut [f64]))| {
        let quadrature = space.quadrature(cell);
        let rule = quadrature.rule();
        for (index, point) in quadrature.points.iter().enumerate() {
            gradients.clear();
            gradients.extend(rule.basis.slopes(index).iter().map(|&own| point.map.gradient(own)));
            let rows = local.chunks_exact_mut(width).zip(volumes.iter_mut());
            for ((row, volume), function) in rows.zip(rule.lower.values(index)) {
                let weight = point.volume * function;
                row.iter_mut()
                    .zip(&*gradients)
                    .for_each(|(sum, gradient)| *sum -= weight * gradient);
                *volume += weight;
            }
        }
    };
    let by_cell = locals.par_chunks_mut(width * height).zip(volumes.par_chunks_mut(height));
    by_cell.enumerate().for_each_init(Vec::new, fill);
    let around = cells_around(pressure);
    let local_rows =
        |node: usize| around.row(node).map(|(cell, i)| (cell, height * cell + usize::from(i)));
    let matrix = Csr::from_sums(pressure.count, space.nodes.count, |node, sums| {
        for (cell, row) in local_rows(node) {
            for (&column, &entry) in space.nodes.cell(cell).iter().zip(&locals[width * row..]) {
                sums.add(column as usize, entry);
            }
        }
    });
    let volume = |node: usize| local_rows(node).map(|(_, row)| volumes[row]).sum();
    (matrix, (0..pressure.count).map(volume).collect())
}
