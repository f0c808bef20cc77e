//! Exact solves on small sets of unknowns, before and after a cycle.
//!
//! The faces of a sliver, or round the apex of flat pyramids, can move together at little cost in
//! energy. Neither a sweep nor a coarse level sees such a mode, but a solve on just those faces
//! removes it.

use rayon::prelude::*;

use crate::linalg::csr::Csr;
use crate::linalg::dense::Cholesky;
use crate::linalg::lane::plus;

/// The patches that one task takes.
const TASK: usize = 64;

/// Those that no entry of the matrix joins.
pub struct Patches {
    /// Patch after patch.
    rows: Vec<u32>,
    /// The matrix's entries in each of those rows.
    entries: Csr,
    factors: Vec<Cholesky>,
}

impl Patches {
    /// Deals the sets out to rounds.
    pub fn in_rounds(matrix: &Csr, sets: Vec<Vec<u32>>) -> Vec<Self> {
        // For each row, a bit for each round that has it.
        let mut taken = vec![0u16; if sets.is_empty() { 0 } else { matrix.height() }];
        let mut rounds: Vec<Vec<Vec<u32>>> = Vec::new();
        for set in sets {
            let near = set.iter().flat_map(|&row| matrix.row(row as usize));
            let round = near.fold(0, |bits, (column, _)| bits | taken[column]).trailing_ones();
            if round < u16::BITS {
                set.iter().for_each(|&row| taken[row as usize] |= 1 << round);
                rounds.resize_with(rounds.len().max(round as usize + 1), Vec::new);
                rounds[round as usize].push(set);
            }
        }
        rounds.into_iter().map(|sets| Self::new(matrix, &sets)).collect()
    }

    fn new(matrix: &Csr, sets: &[Vec<u32>]) -> Self {
        let entry = |row: u32, column: u32| {
            matrix
                .row(row as usize)
                .find(|entry| entry.0 == column as usize)
                .map_or(0.0, |entry| entry.1)
        };
        let factors = |set: &Vec<u32>| {
            Cholesky::new(
                set.iter()
                    .map(|&row| set.iter().map(|&column| entry(row, column)).collect())
                    .collect(),
            )
        };
        let rows = sets.concat();
        let entries = Csr::from_rows(rows.len(), matrix.width, |i, out| {
            out.extend(matrix.row(rows[i] as usize).map(|(column, a)| (column as u32, a)))
        });
        Self { rows, entries, factors: sets.par_iter().map(factors).collect() }
    }

    /// The rows that [`Self::subtract_product`] changes, some more than once.
    pub fn reach(&self) -> &[u32] {
        &self.entries.columns
    }

    /// For each of its rows, what solves `A x = b` on the patch, to be added to `x`. An empty `x` is zero.
    pub fn corrections<const W: usize>(
        &self,
        b: impl Fn(usize) -> [f32; W] + Sync,
        x: &[[f32; W]],
    ) -> Vec<[f32; W]> {
        let (mut all, mut tasks, mut first) = (vec![[0.0; W]; self.rows.len()], Vec::new(), 0);
        let mut rest = &mut all[..];
        for factors in self.factors.chunks(TASK) {
            let count: usize = factors.iter().map(Cholesky::size).sum();
            tasks.push((factors, first, rest.split_off_mut(..count).unwrap_or_default()));
            first += count;
        }
        tasks.into_par_iter().for_each(|(factors, first, out)| {
            let residual = |i: usize| {
                let mut sum = b(self.rows[i] as usize).map(f64::from);
                for (x, a) in self.entries.row(i).map_while(|(column, a)| Some((x.get(column)?, a)))
                {
                    (0..W).for_each(|lane| sum[lane] -= a * f64::from(x[lane]));
                }
                sum
            };
            let mut values: Vec<[f64; W]> = (first..first + out.len()).map(residual).collect();
            let mut rest = &mut values[..];
            factors.iter().for_each(|own| {
                own.solve_lanes(rest.split_off_mut(..own.size()).unwrap_or_default())
            });
            out.iter_mut()
                .zip(values)
                .for_each(|(out, value)| *out = value.map(|lane| lane as f32));
        });
        all
    }

    pub fn add<const W: usize>(&self, corrections: &[[f32; W]], x: &mut [[f32; W]]) {
        for (&row, &value) in self.rows.iter().zip(corrections) {
            x[row as usize] = plus(x[row as usize], 1.0, value);
        }
    }

    /// `b −= A · corrections`
    pub fn subtract_product<const W: usize>(&self, corrections: &[[f32; W]], b: &mut [[f32; W]]) {
        for (i, &value) in corrections.iter().enumerate() {
            self.entries
                .row(i)
                .for_each(|(column, a)| b[column] = plus(b[column], -a as f32, value));
        }
    }
}
