//! One cycle of flexible GMRES (Saad, "A flexible inner-outer preconditioned GMRES algorithm"),
//! with its vectors in single precision.
//!
//! A cycle gains only some digits, so the caller restarts it from the true residual. Several
//! right-hand sides go through the preconditioner together, and each keeps its own vectors.

use rayon::prelude::*;

use super::csr::CHUNK;
use super::lane::vectorised;
use super::pages::zeros;
use super::state::{SolverState, Vectors};
use crate::error::Result;

/// The most that a cycle is trusted to lower the residual by.
const SINGLE_PRECISION_GAIN: f64 = 2e-6;

/// The error is told from the iterations since the residual was so many times as large. Those of a short
/// cycle are taken to have lowered it to the second share at least.
const LOOK_BACK: f64 = 3.0;
const SLOWEST: f64 = 0.95;

/// The most right-hand sides that go through a preconditioner together. Two fill a vector register, and
/// more would gain no time for their memory.
pub const MOST_JOBS: usize = 2;

/// Asks for a direction `z` for the scaled residual `factor · v`, and its scaled image `A z`.
pub struct Job<'a> {
    pub factor: f32,
    pub v: &'a [f32],
    pub z: &'a mut [f32],
    pub image: &'a mut [f32],
}

pub trait Preconditioned {
    fn apply(&mut self, jobs: &mut [Job]);
}

/// Improves each solution by one cycle.
pub fn improve(operator: &mut dyn Preconditioned, states: &mut [&mut SolverState]) -> Result<()> {
    let start = |state: &mut &mut SolverState| {
        let (basis, inverse) = (&mut state.vectors.basis, 1.0 / state.norm);
        basis.resize_with(basis.len().max(1), || zeros(state.x.len()));
        basis[0]
            .par_iter_mut()
            .with_min_len(CHUNK)
            .zip(&state.r)
            .for_each(|(v, r)| *v = (r * inverse) as f32);
        (
            vec![1.0],
            LeastSquares {
                columns: Vec::new(),
                rotations: Vec::new(),
                right: vec![state.norm],
                norms: vec![state.norm],
            },
        )
    };
    let cycles: Vec<_> = states.iter_mut().map(start).collect();
    let mut running: Vec<_> = states.iter_mut().zip(cycles).collect();
    for j in 0.. {
        let mut jobs = Vec::new();
        for (state, (norms, _)) in &mut running {
            let (size, Vectors { basis, directions }) = (state.x.len(), &mut state.vectors);
            if directions.len() == j {
                directions.push(zeros(size));
                basis.push(zeros(size));
            }
            let (known, rest) = basis.split_at_mut(j + 1);
            jobs.push(Job {
                factor: (1.0 / norms[j]) as f32,
                v: &known[j],
                z: &mut directions[j],
                image: &mut rest[0],
            });
        }
        if jobs.is_empty() {
            break;
        }
        operator.apply(&mut jobs);
        for (state, (mut norms, mut problem)) in std::mem::take(&mut running) {
            let (known, rest) = state.vectors.basis.split_at_mut(j + 1);
            let column = orthogonalise(known, &norms, &mut rest[0]);
            norms.push(column[j + 1]);
            let left = problem.push(column);
            if state.monitor.is_done(left)?
                || left < SINGLE_PRECISION_GAIN * state.norm
                || j + 1 == state.cycle
            {
                let directions = &state.vectors.directions;
                add(&problem.weights(j + 1), directions, &mut state.x);
                if let Some(error) = &mut state.error {
                    *error = zeros(state.x.len());
                    add(&problem.weights_of_error(), directions, error);
                }
            } else {
                running.push((state, (norms, problem)));
            }
        }
    }
    Ok(())
}

fn add(weights: &[f64], directions: &[Vec<f32>], x: &mut [f64]) {
    x.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, x)| {
        vectorised(
            #[inline(always)]
            || {
                for (weight, direction) in weights.iter().zip(directions) {
                    x.iter_mut()
                        .zip(&direction[chunk * CHUNK..])
                        .for_each(|(x, &z)| *x += weight * f64::from(z));
                }
            },
        );
    });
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
    /// The norm of the residual with each number of columns.
    norms: Vec<f64>,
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
        self.norms.push(self.right[j + 1].abs());
        self.norms[j + 1]
    }

    /// The weights of the first so many directions that leave the least residual.
    fn weights(&self, count: usize) -> Vec<f64> {
        let mut weights = self.right[..count].to_vec();
        for (j, column) in self.columns[..count].iter().enumerate().rev() {
            weights[j] /= column[j];
            let known = weights[j];
            weights[..j].iter_mut().zip(column).for_each(|(right, h)| *right -= h * known);
        }
        weights
    }

    /// Those of what the solution still lacks. If the last few iterations changed it by `d` and lowered its
    /// residual by the factor `ρ`, further ones would add about `d (ρ + ρ² + …)`.
    fn weights_of_error(&self) -> Vec<f64> {
        let count = self.columns.len();
        let earlier = self.norms[..count]
            .iter()
            .rposition(|&norm| norm >= LOOK_BACK * self.norms[count])
            .unwrap_or(0);
        let factor = (self.norms[count] / self.norms[earlier]).min(SLOWEST);
        let before = self.weights(earlier).into_iter().chain(std::iter::repeat(0.0));
        let changes = self.weights(count).into_iter().zip(before).map(|(now, before)| now - before);
        changes.map(|change| change * factor / (1.0 - factor)).collect()
    }
}
