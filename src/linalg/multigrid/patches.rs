//! Exact solves on small sets of unknowns, before and after a cycle.
//!
//! The faces of a sliver, or round the apex of flat pyramids, can move together at little cost in energy. Neither a
//! sweep nor a coarse level sees such a mode, but a solve on just those faces removes it.

use rayon::prelude::*;

use crate::linalg::csr::Csr;
use crate::linalg::dense::Cholesky;
use crate::linalg::lane::Lane;

struct Patch {
    rows: Vec<u32>,
    /// The matrix's entries in each of those rows.
    entries: Vec<Vec<(u32, f64)>>,
    factors: Cholesky,
}

pub struct Patches(Vec<Patch>);

impl Patches {
    /// Deals the sets out to rounds, so that no entry of the matrix joins two of one round.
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
        rounds.into_iter().map(|sets| Self::new(matrix, sets)).collect()
    }

    fn new(matrix: &Csr, sets: Vec<Vec<u32>>) -> Self {
        let patch = |rows: Vec<u32>| {
            let entries: Vec<Vec<_>> = rows
                .iter()
                .map(|&row| {
                    matrix.row(row as usize).map(|(column, a)| (column as u32, a)).collect()
                })
                .collect();
            let dense = |entries: &Vec<(u32, f64)>| {
                rows.iter()
                    .map(|row| {
                        entries.iter().find(|entry| entry.0 == *row).map_or(0.0, |entry| entry.1)
                    })
                    .collect()
            };
            Patch { factors: Cholesky::new(entries.iter().map(dense).collect()), rows, entries }
        };
        Self(sets.into_par_iter().map(patch).collect())
    }

    /// A vector's values on each patch.
    pub fn gather<L: Lane>(&self, vector: &[L]) -> Vec<Vec<L>> {
        self.0
            .iter()
            .map(|patch| patch.rows.iter().map(|&row| vector[row as usize]).collect())
            .collect()
    }

    /// For each patch, what solves `A x = b` on it, to be added to `x`. `b` is gathered, and an empty
    /// `x` is zero.
    pub fn corrections<L: Lane>(&self, b: &[Vec<L>], x: &[L]) -> Vec<Vec<L>> {
        let lane = |value: &L, c: usize| {
            f64::from(bytemuck::cast_slice::<L, f32>(std::slice::from_ref(value))[c])
        };
        let solve = |(patch, b): (&Patch, &Vec<L>)| {
            let mut correction = vec![L::zeroed(); patch.rows.len()];
            let lanes = size_of::<L>() / size_of::<f32>();
            for c in 0..lanes.min(3) {
                let product = |entries: &Vec<(u32, f64)>| {
                    entries
                        .iter()
                        .filter_map(|&(column, a)| Some(a * lane(x.get(column as usize)?, c)))
                        .sum::<f64>()
                };
                let mut residual: Vec<f64> = b
                    .iter()
                    .zip(&patch.entries)
                    .map(|(b, entries)| lane(b, c) - product(entries))
                    .collect();
                patch.factors.solve(&mut residual);
                let flat: &mut [f32] = bytemuck::cast_slice_mut(&mut correction);
                residual
                    .iter()
                    .enumerate()
                    .for_each(|(i, &value)| flat[lanes * i + c] = value as f32);
            }
            correction
        };
        self.0.par_iter().zip(b).map(solve).collect()
    }

    pub fn add<L: Lane>(&self, corrections: &[Vec<L>], x: &mut [L]) {
        for (&row, &value) in
            self.0.iter().flat_map(|patch| &patch.rows).zip(corrections.iter().flatten())
        {
            x[row as usize] = x[row as usize].plus(1.0, value);
        }
    }

    /// `b −= A · corrections`
    pub fn subtract_product<L: Lane>(&self, corrections: &[Vec<L>], b: &mut [L]) {
        for (entries, &value) in
            self.0.iter().flat_map(|patch| &patch.entries).zip(corrections.iter().flatten())
        {
            entries.iter().for_each(|&(column, a)| {
                b[column as usize] = b[column as usize].plus(-a as f32, value)
            });
        }
    }
}
