//! Sparse Cholesky factorisation, by faer.
//!
//! A flow is factorised in its augmented Lagrangian form `K + r Bᵀ M⁻¹ B` (Fortin and Glowinski),
//! which is positive
//! definite and so needs no pivoting. That solves the system with `−M/r` in place of its zero
//! block, and a few rounds of refinement remove the difference.

use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::Llt;
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};

use super::csr::Csr;
use super::system::{Flow, System};
use crate::error::Advice;
use crate::error::{Error, Result};
use crate::mesh::point::padded;
use crate::mesh::{NONE, Point};

/// `r`. A larger one needs fewer rounds, and costs the factors more digits.
const PENALTY: f64 = 1e5;

/// Hands a square matrix to faer.
pub fn by_columns<T>(matrix: &Csr, factorise: impl FnOnce(SparseColMatRef<usize, f64>) -> T) -> T {
    // Transposing sorts the columns.
    let matrix = matrix.transposed();
    let widen = |indices: &[u32]| indices.iter().map(|&i| i as usize).collect::<Vec<_>>();
    let (size, starts, rows) = (matrix.width, widen(&matrix.starts), widen(&matrix.columns));
    let pattern = SymbolicSparseColMatRef::new_checked(size, size, &starts, None, &rows);
    factorise(SparseColMatRef::new(pattern, &matrix.values))
}

/// Of a symmetric positive definite matrix.
pub struct Factors(Llt<usize, f64>);

impl Factors {
    /// Reads only the upper triangle.
    pub fn new(matrix: &Csr) -> Result<Self> {
        let (size, factors) =
            (matrix.width, by_columns(matrix, |own| own.sp_cholesky(faer::Side::Upper)));
        factors.map(Self).map_err(|cause| {
            Error::solver(format!("the factorisation of {size} unknowns failed: {cause:?}"))
                .with_advice(Advice::IterativeSolver)
        })
    }

    pub fn solve(&self, x: &mut [f64]) {
        let size = x.len();
        self.0.solve_in_place(faer::MatMut::from_column_major_slice_mut(x, size, 1));
    }
}

pub struct Direct(Factors);

impl Direct {
    pub fn new(system: &System) -> Result<Self> {
        let augmented = system.flow.as_ref().map(|flow| augment(system, flow));
        Factors::new(augmented.as_ref().unwrap_or(&system.matrix)).map(Self)
    }

    /// Adds the correction for a scaled residual to `x`.
    pub fn correct(&self, system: &System, residual: &[f64], x: &mut [f64]) {
        let (dim, split) = (system.components, system.face_unknowns());
        let mut u: Vec<f64> =
            (0..split).map(|i| residual[i] / system.face_scales[i / dim]).collect();
        // The pressure that the penalty makes of each cell's residual.
        let pressure: Vec<f64> = residual[split..]
            .iter()
            .zip(&system.cell_scales)
            .map(|(r, scale)| PENALTY * r * scale)
            .collect();
        if let Some(flow) = &system.flow {
            for (i, u) in u.iter_mut().enumerate() {
                *u -= flow.drop(i / dim, &pressure) * flow.normals[i / dim][i % dim];
            }
            flow.project(&mut u, dim);
        }
        self.0.solve(&mut u);
        if let Some(flow) = &system.flow {
            flow.project(&mut u, dim);
            for (cell, p) in x[split..].iter_mut().enumerate() {
                let outflow = flow.outflow(cell, |face| padded(&u[dim * face..][..dim]));
                *p -= PENALTY * outflow / flow.masses[cell] + pressure[cell];
            }
        }
        x.iter_mut().zip(u).for_each(|(x, u)| *x += u);
    }
}

/// Only the upper triangle, which is all that the factorisation reads.
fn augment(system: &System, flow: &Flow) -> Csr {
    let dim = system.components;
    let mut slip = vec![Point::ZERO; system.matrix.height()];
    flow.slip.iter().for_each(|&(face, normal)| slip[face] = normal);
    let tangential = |face: usize, v: Point| v - v.dot(slip[face]) * slip[face];
    let size = system.face_unknowns();
    Csr::from_sums(size, size, |row, sums| {
        let (face, axis) = (row / dim, row % dim);
        let direction = tangential(face, Point::AXES[axis]);
        let mut add = |other: usize, factor: f64, vector: Point| {
            (0..dim)
                .filter(|c| dim * other + c >= row)
                .for_each(|c| sums.add(dim * other + c, factor * vector[c]));
        };
        system.matrix.row(face).for_each(|(other, a)| add(other, a, tangential(other, direction)));
        add(face, slip[face][axis] / system.face_scales[face].powi(2), slip[face]);
        for (cell, sign) in
            flow.cells[face].into_iter().zip([1.0, -1.0]).filter(|&(cell, _)| cell != NONE)
        {
            let own =
                PENALTY * sign * direction.dot(flow.normals[face]) / flow.masses[cell as usize];
            for (other, sign) in flow.incidence.row(cell as usize) {
                add(other, own * sign, tangential(other, flow.normals[other]));
            }
        }
    })
}
