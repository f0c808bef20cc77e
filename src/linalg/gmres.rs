//! One cycle of flexible GMRES (Saad, "A flexible inner-outer preconditioned GMRES algorithm"),
//! with its vectors in single precision.
//!
//! Each stored direction is multiplied by the matrix in double precision after it is rounded, so
//! a cycle can gain six digits whatever the matrix's condition. The caller restarts it from the
//! true residual.

use rayon::prelude::*;

use super::Monitor;
use super::csr::{CHUNK, zeros};
use super::lane::vectorised;
use crate::error::Result;

/// The most that a cycle is trusted to lower the residual by.
const SINGLE_PRECISION_GAIN: f64 = 2e-6;

pub trait Preconditioned {
    /// Writes a direction `z` for the scaled residual `factor · v`, and its scaled image `A z`.
    fn apply(&mut self, factor: f32, v: &[f32], z: &mut [f32], image: &mut [f32]);
}

/// The vectors of a cycle, which are only allocated as it needs them.
#[derive(Default)]
pub struct Gmres {
    /// Orthogonal, but not normalised.
    basis: Vec<Vec<f32>>,
    directions: Vec<Vec<f32>>,
}

impl Gmres {
    /// Improves `x`, whose scaled residual `r` has the given norm, by at most `length` iterations.
    pub fn improve(
        &mut self,
        operator: &mut dyn Preconditioned,
        length: usize,
        (r, norm): (&[f64], f64),
        x: &mut [f64],
        monitor: &mut Monitor,
    ) -> Result<()> {
        if self.basis.is_empty() {
            self.basis.push(zeros(x.len()));
        }
        let inverse = 1.0 / norm;
        self.basis[0]
            .par_iter_mut()
            .with_min_len(CHUNK)
            .zip(r)
            .for_each(|(v, r)| *v = (r * inverse) as f32);
        let mut norms = vec![1.0];
        let mut problem =
            LeastSquares { columns: Vec::new(), rotations: Vec::new(), right: vec![norm] };
        for j in 0..length {
            if self.directions.len() == j {
                self.directions.push(zeros(x.len()));
                self.basis.push(zeros(x.len()));
            }
            let (known, rest) = self.basis.split_at_mut(j + 1);
            let image = &mut rest[0];
            operator.apply((1.0 / norms[j]) as f32, &known[j], &mut self.directions[j], image);
            let column = orthogonalise(known, &norms, image);
            norms.push(column[j + 1]);
            let left = problem.push(column);
            if monitor.is_done(left)? || left < SINGLE_PRECISION_GAIN * norm {
                break;
            }
        }
        let weights = problem.solve();
        x.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, x)| {
            vectorised(
                #[inline(always)]
                || {
                    for (weight, direction) in weights.iter().zip(&self.directions) {
                        x.iter_mut()
                            .zip(&direction[chunk * CHUNK..])
                            .for_each(|(x, &z)| *x += weight * f64::from(z));
                    }
                },
            );
        });
        Ok(())
    }
}

/// Classical Gram–Schmidt in two passes over the basis. Gives the new column of the Hessenberg
/// matrix, whose last entry is the norm of what is left of `w`.
pub fn orthogonalise(basis: &[Vec<f32>], norms: &[f64], w: &mut [f32]) -> Vec<f64> {
    let mut partial = vec![0.0; w.len().div_ceil(CHUNK) * basis.len()];
    partial.par_chunks_mut(basis.len()).zip(w.par_chunks(CHUNK)).enumerate().for_each(
        |(chunk, (sums, w))| {
            vectorised(
                #[inline(always)]
                || {
                    for (sum, v) in sums.iter_mut().zip(basis) {
                        *sum = dot(&v[chunk * CHUNK..][..w.len()], w);
                    }
                },
            );
        },
    );
    let total = |i: usize| partial[i..].iter().step_by(basis.len()).sum::<f64>();
    let mut column: Vec<f64> = (0..basis.len()).map(|i| total(i) / norms[i]).collect();
    let factors: Vec<f32> = column.iter().zip(norms).map(|(h, norm)| (h / norm) as f32).collect();
    let squares = w.par_chunks_mut(CHUNK).enumerate().map(|(chunk, w)| {
        vectorised(
            #[inline(always)]
            || {
                for (factor, v) in factors.iter().zip(basis) {
                    w.iter_mut().zip(&v[chunk * CHUNK..]).for_each(|(w, v)| *w -= factor * v);
                }
                dot(w, w)
            },
        )
    });
    column.push(super::system::ordered_sum(squares).sqrt());
    column
}

/// In a fixed number of lanes, so that every instruction set rounds alike.
#[inline(always)]
fn dot(a: &[f32], b: &[f32]) -> f64 {
    const LANES: usize = 32;
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut sums = [0.0f32; LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let rest = a_rest.iter().zip(b_rest).map(|(a, b)| a * b);
    sums.into_iter().chain(rest).map(f64::from).sum()
}

/// The small problem of GMRES, kept triangular by Givens rotations.
struct LeastSquares {
    columns: Vec<Vec<f64>>,
    rotations: Vec<(f64, f64)>,
    right: Vec<f64>,
}

impl LeastSquares {
    /// Adds a column, and gives the norm of the residual with it.
    fn push(&mut self, mut column: Vec<f64>) -> f64 {
        for (i, &(cos, sin)) in self.rotations.iter().enumerate() {
            (column[i], column[i + 1]) =
                (cos * column[i] + sin * column[i + 1], cos * column[i + 1] - sin * column[i]);
        }
        let j = self.columns.len();
        let length = column[j].hypot(column[j + 1]);
        let (cos, sin) = (column[j] / length, column[j + 1] / length);
        column[j] = length;
        self.right.push(-sin * self.right[j]);
        self.right[j] *= cos;
        self.rotations.push((cos, sin));
        self.columns.push(column);
        self.right[j + 1].abs()
    }

    fn solve(mut self) -> Vec<f64> {
        self.right.pop();
        for (j, column) in self.columns.iter().enumerate().rev() {
            self.right[j] /= column[j];
            let known = self.right[j];
            self.right[..j].iter_mut().zip(column).for_each(|(right, h)| *right -= h * known);
        }
        self.right
    }
}
