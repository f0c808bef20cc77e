//! Several systems that are coupled, or one.
//!
//! The generalised conjugate residual method (Eisenstat, Elman and Schultz, "Variational iterative methods for
//! nonsymmetric systems of linear equations") is preconditioned by the factors of the whole, or by one sweep of block
//! Gauss–Seidel with each system's own solver.

use std::ops::Range;

use rayon::prelude::*;

use super::csr::{CHUNK, Csr};
use super::dense::long_inner as inner;
use super::frontal::Frontal;
use super::unsymmetric::Symmetric;
use super::{Solution, Solver};
use crate::error::{Error, Result};
use crate::interrupt;

/// The share of its residual that a sweep leaves to each system.
const WITHIN: f64 = 1e-2;
const ROUNDING: f64 = 1e-14;
const MOST_ITERATIONS: usize = 120;

/// A symmetric system, and its rest.
pub type Block<'a> = (Symmetric<'a>, Option<&'a Csr>);

/// What the equations of the system `rows` gain from the unknowns of the system `columns`.
pub struct Coupling {
    pub rows: usize,
    pub columns: usize,
    pub matrix: Csr,
}

impl Coupling {
    pub fn transposed(&self) -> Self {
        Self { rows: self.columns, columns: self.rows, matrix: self.matrix.transposed() }
    }
}

/// A vector has the unknowns of each system in turn.
pub struct Blocks<'a> {
    blocks: Vec<Block<'a>>,
    couplings: Vec<Coupling>,
    ranges: Vec<Range<usize>>,
    /// What each system multiplies its residual by.
    scales: Vec<f64>,
    /// Of the whole, scaled on both sides. Without them each system has a solver.
    factors: Option<Frontal>,
    solvers: Vec<Solver<'a>>,
}

impl<'a> Blocks<'a> {
    /// Without solvers, the whole is factorised.
    pub fn new(
        blocks: Vec<Block<'a>>,
        couplings: Vec<Coupling>,
        solvers: Vec<Solver<'a>>,
    ) -> Result<Self> {
        let (mut ranges, mut scales) = (Vec::new(), Vec::new());
        for own in blocks.iter().map(|own| own.0.scales()) {
            ranges.push(scales.len()..scales.len() + own.len());
            scales.extend(own);
        }
        let this = Self { blocks, couplings, ranges, scales, factors: None, solvers };
        Ok(Self {
            factors: this.solvers.is_empty().then(|| Frontal::new(&this.whole())).transpose()?,
            ..this
        })
    }

    fn whole(&self) -> Csr {
        let mut diagonal: Vec<Csr> = self.blocks.iter().map(|own| own.0.with(own.1)).collect();
        if diagonal.len() == 1 {
            return diagonal.remove(0);
        }
        Csr::from_rows(self.scales.len(), self.scales.len(), |row, entries| {
            let block = self.ranges.partition_point(|range| range.end <= row);
            let first = self.ranges[block].start;
            entries.extend(
                diagonal[block].row(row - first).map(|(column, a)| ((first + column) as u32, a)),
            );
            for own in self.couplings.iter().filter(|own| own.rows == block) {
                let shifted = own
                    .matrix
                    .row(row - first)
                    .map(|(column, a)| (self.ranges[own.columns].start + column, a));
                entries.extend(shifted.map(|(column, a)| {
                    (column as u32, self.scales[row] * a * self.scales[column])
                }));
            }
        })
    }

    pub fn is_one_iterated(&self) -> bool {
        matches!(&self.solvers[..], [only] if !only.is_direct())
    }

    /// Fails unless it leaves at most this share of the residual.
    pub fn solve(&mut self, b: Vec<f64>, share: f64) -> Result<Solution> {
        if let [only] = &mut self.solvers[..] {
            return only.solve(b, share, &|_, _| {});
        }
        let (zero, mut z) = (vec![0.0; b.len()], self.precondition(&b)?);
        let (mut x, weights) = (zero.clone(), self.weights(&b, &z));
        let mut r = self.residual(&b, &x, &weights);
        let (start, mut earlier) = (inner(&r, &r).sqrt(), Vec::<[Vec<f64>; 2]>::new());
        // Factors do not weigh the systems, so a second round makes up for one whose numbers are far smaller.
        let least = if self.factors.is_some() && self.blocks.len() > 1 { 2 } else { 0 };
        while inner(&r, &r).sqrt() > start * if earlier.len() < least { ROUNDING } else { share }
            && earlier.len() < MOST_ITERATIONS
        {
            interrupt::check()?;
            if !earlier.is_empty() {
                z = self.precondition(
                    &(0..r.len()).map(|i| r[i] / (weights[i] * self.scales[i])).collect::<Vec<_>>(),
                )?;
            }
            let mut image = self.residual(&zero, &z, &weights);
            for [direction, own] in &earlier {
                let overlap = inner(&image, own);
                add(&mut image, -overlap, own);
                add(&mut z, -overlap, direction);
            }
            let norm = inner(&image, &image).sqrt();
            image.iter_mut().chain(&mut z).for_each(|own| *own /= norm);
            let length = -inner(&r, &image);
            add(&mut x, length, &z);
            add(&mut r, length, &image);
            earlier.push([std::mem::take(&mut z), image]);
        }
        let r = self.residual(&b, &x, &weights);
        let residual = inner(&r, &r).sqrt() / start.max(f64::MIN_POSITIVE);
        let iterations = if self.factors.is_some() { 0 } else { earlier.len() };
        match residual <= 2.0 * share {
            true => Ok(Solution { x, iterations, residual, error: 0.0 }),
            false => Err(Error::solver(format!(
                "the linear solve reached only a residual of {residual:.1e}"
            ))),
        }
    }

    /// The systems have different units, so sweeps measure each against its own loads, or those that it has beside a first `x`.
    fn weights(&self, b: &[f64], x: &[f64]) -> Vec<f64> {
        let of_block = |(own, range): (usize, &Range<usize>)| {
            let size = |loads: &[f64]| {
                self.blocks[own].0.residual(None, loads, &[], &mut vec![0.0; loads.len()])
            };
            let size = size(&b[range.clone()]).max(size(&self.loads(own, b, x)));
            std::iter::repeat_n(
                if size > 0.0 && self.factors.is_none() { 1.0 / size } else { 1.0 },
                range.len(),
            )
        };
        self.ranges.iter().enumerate().flat_map(of_block).collect()
    }

    /// One system's right-hand side, with the other systems' unknowns as they stand.
    fn loads(&self, own: usize, b: &[f64], x: &[f64]) -> Vec<f64> {
        let mut loads = b[self.ranges[own].clone()].to_vec();
        for Coupling { columns, matrix, .. } in
            self.couplings.iter().filter(|coupling| coupling.rows == own)
        {
            let (other, rows) =
                (&x[self.ranges[*columns].clone()], loads.par_iter_mut().enumerate());
            rows.with_min_len(CHUNK / 4).for_each(|(row, load)| *load -= matrix.dot(row, other));
        }
        loads
    }

    fn precondition(&mut self, b: &[f64]) -> Result<Vec<f64>> {
        let mut x = vec![0.0; b.len()];
        if let Some(factors) = &self.factors {
            x.iter_mut().zip(b.iter().zip(&self.scales)).for_each(|(x, (b, scale))| *x = b * scale);
            factors.solve(&mut x);
            x.iter_mut().zip(&self.scales).for_each(|(x, scale)| *x *= scale);
        }
        for (own, range) in self.ranges.iter().enumerate() {
            if self.factors.is_none() {
                let loads = self.loads(own, b, &x);
                x[range.clone()]
                    .copy_from_slice(&self.solvers[own].solve(loads, WITHIN, &|_, _| {})?.x);
            }
            self.blocks[own].0.project(&mut x[range.clone()]);
        }
        Ok(x)
    }

    fn residual(&self, b: &[f64], x: &[f64], weights: &[f64]) -> Vec<f64> {
        let mut r = vec![0.0; b.len()];
        for (own, (&(system, rest), range)) in self.blocks.iter().zip(&self.ranges).enumerate() {
            system.residual(rest, &self.loads(own, b, x), &x[range.clone()], &mut r[range.clone()]);
        }
        r.iter_mut().zip(weights).for_each(|(r, weight)| *r *= weight);
        r
    }
}

fn add(sum: &mut [f64], factor: f64, other: &[f64]) {
    sum.iter_mut().zip(other).for_each(|(sum, own)| *sum += factor * own);
}
