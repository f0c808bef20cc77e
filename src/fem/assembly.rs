//! The tangent of the residual as matrices over all nodes, with its sign turned.
//!
//! ```text
//! K = ∫ ∇v : k ∇u + ∫ c u v + ∫_boundary h u v              B = −∫ q ∇·v
//! ```
//!
//! The conductivity `k`, the absorption `c` and the transfer `h` are the laws' plain tangents. `rest.rs`
//! has whatever else their derivative has.

use std::sync::Arc;

use rayon::prelude::*;

use super::boundary::rule_at;
use super::cell_matrix::{CellMatrices, packed};
use super::gradient::{self, CellGradients};
use super::slip::SlipTerms;
use super::space::Space;
use crate::law::Constraint;
use crate::linalg::{Csr, zeros};
use crate::mesh::{Numbering, Point};

pub struct Operator {
    /// `K`, which acts on each component.
    pub stiffness: Arc<Csr>,
    /// What each of its rows adds up to without rounding, as the first component: `∫ c v + ∫_boundary h v`.
    row_sums: Vec<Point>,
    /// `Bᵀ`, with a column for each node of the pressure.
    pub gradient: Arc<Csr<Point>>,
    pub slip: SlipTerms,
    /// Over the solver's unknowns.
    pub rest: Option<Csr>,
}

/// For each node, the cells that have it.
fn cells_around(nodes: &Numbering) -> Csr<u8> {
    Csr::incidence(nodes.cell_count(), nodes.count, |cell| nodes.cell(cell))
}

impl Operator {
    pub fn new(space: &Space) -> Self {
        Self::after(space, None)
    }

    /// `Bᵀ` is the same in every state, so an earlier operator of the space lends its own.
    pub fn after(space: &Space, earlier: Option<Self>) -> Self {
        let (around, known) = (cells_around(&space.nodes), earlier.map(|own| own.gradient));
        Self {
            rest: super::rest::assemble(space, false),
            stiffness: Arc::new(stiffness(space, &around)),
            row_sums: row_sums(space),
            gradient: known.unwrap_or_else(|| Arc::new(gradient(space, &around))),
            slip: SlipTerms::new(space),
        }
    }

    /// Makes its rest that of the adjoints.
    pub fn transpose(&mut self, space: &Space) {
        let own = self.rest.take();
        self.rest = match space.is_upwinded() {
            true => super::rest::assemble(space, true),
            false => own.map(|own| own.transposed()),
        };
    }

    /// `K u + Bᵀ p` at each node. It is summed from differences, so that the level of a good conductor
    /// leaves no rounding in it.
    pub fn forces(&self, values: &[Point], pressure: &[f64]) -> Vec<Point> {
        let has_pressure = pressure.iter().any(|&own| own != 0.0);
        let force = |node: usize| {
            let differences =
                self.stiffness.row(node).map(|(other, a)| a * (values[other] - values[node]));
            let viscous = differences.sum::<Point>() + self.row_sums[node].x * values[node];
            if has_pressure { viscous + self.gradient.weighted(node, pressure) } else { viscous }
        };
        (0..values.len()).into_par_iter().map(force).collect()
    }

    /// `B u` at each node of the pressure, with what leaks through slip walls.
    pub fn flows(&self, values: &[Point]) -> Vec<f64> {
        let mut flows =
            self.gradient.apply_transposed(self.gradient.height(), |node| (node, values[node]));
        flows.iter_mut().zip(self.slip.flow.apply(values)).for_each(|(sum, flow)| *sum += flow);
        flows
    }
}

/// The pressure's mass matrix over the viscosity, as if the cells were straight.
pub fn pressure_mass(space: &Space, nodes: &Numbering) -> Csr {
    let (around, reference) = (cells_around(nodes), nodes.basis.mass());
    let local = |cell: usize, i: usize, row: &mut [f64]| {
        let factor = space.volumes[cell] / space.domain.medium.coefficients[cell];
        row.iter_mut().zip(&reference[i]).for_each(|(own, entry)| *own = factor * entry);
    };
    Csr::from_cells(&around, nodes.count, |cell| nodes.cell(cell), local)
}

fn gradient(space: &Space, around: &Csr<u8>) -> Csr<Point> {
    let Some(pressure) = &space.pressure_nodes else { return Csr::from_rows(0, 0, |_, _| {}) };
    if space.domain.problem.axis.is_some() {
        let cells: Vec<_> = space
            .cells()
            .into_par_iter()
            .map(|cell| gradient::round_an_axis(space, cell))
            .collect();
        let local = |cell: usize, i: usize, row: &mut [Point]| {
            row.copy_from_slice(&cells[cell][i * row.len()..][..row.len()])
        };
        return Csr::from_cells(around, pressure.count, |cell| pressure.cell(cell), local);
    }
    let cells = CellGradients::new(space);
    let local = |cell: usize, i: usize, row: &mut [Point]| cells.write_row(cell, i, row);
    Csr::from_cells(around, pressure.count, |cell| pressure.cell(cell), local)
}

fn stiffness(space: &Space, around: &Csr<u8>) -> Csr {
    let (nodes, size) = (&*space.nodes, packed(space.element.basis.count(), 0));
    let (mut locals, matrices) = (zeros(size * space.volumes.len()), CellMatrices::new(space));
    let by_cell = locals.par_chunks_mut(size).enumerate();
    by_cell.for_each_init(Vec::new, |room, (cell, local)| matrices.write(cell, room, local));
    for face in space
        .boundary
        .iter()
        .filter(|face| face.points.iter().any(|own| own.whole_transfer() > 0.0))
    {
        let (rule, on_face) = (face.rule(space.element), space.face_nodes(face));
        for (index, point) in face.points.iter().enumerate() {
            let values = rule.basis.values(index);
            for (count, &i) in on_face.iter().enumerate() {
                for &j in &on_face[..=count] {
                    locals[size * face.cell + packed(i, j)] +=
                        point.area * point.whole_transfer() * values[i] * values[j];
                }
            }
        }
    }
    let local = |cell: usize, i: usize, row: &mut [f64]| {
        let local = &locals[size * cell..][..size];
        row.iter_mut().enumerate().for_each(|(j, entry)| *entry = local[packed(i, j)]);
    };
    let matrix = Csr::from_cells(around, nodes.count, |cell| nodes.cell(cell), local);
    let contacts = contacts(space);
    if contacts.values.is_empty() {
        return matrix;
    }
    Csr::from_sums(nodes.count, nodes.count, |node, sums| {
        contacts.row(node).chain(matrix.row(node)).for_each(|(other, a)| sums.add(other, a));
    })
}

fn row_sums(space: &Space) -> Vec<Point> {
    let mut sums = vec![Point::ZERO; space.nodes.count];
    if !space.domain.medium.absorption.is_empty() {
        space.add_load(
            |cell| space.law(cell).tangents().iter().map(|own| own.absorption * Point::X).collect(),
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
