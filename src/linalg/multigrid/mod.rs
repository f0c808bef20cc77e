//! Algebraic multigrid: set up in double precision, applied in single precision.
//!
//! One scalar hierarchy serves all components, which pass through each kernel together.

mod block;
mod coarsening;
mod packed;
mod patches;

use std::borrow::Cow;
use std::collections::BTreeMap;

use rayon::prelude::*;

use super::csr::{Csr, zeros};
use super::dense::Cholesky;
use super::lane::Lane;
use crate::mesh::Matrix;
use block::Block;
use patches::Patches;

/// Terms that couple the components of single unknowns, by row. They hold slip walls.
pub type Walls = BTreeMap<usize, Matrix>;

/// A level with at most this many rows is solved exactly.
const COARSEST: usize = 64;
/// So many rows of a face matrix, with their vectors, fit a core's own cache.
const BLOCK_ROWS: usize = 12_288;

struct Level<L> {
    blocks: Vec<Block>,
    block_rows: usize,
    /// Whether a forward sweep comes before the backward one that ends the cycle.
    sweeps_twice: bool,
    /// Further pairs of sweeps, before and after the coarse levels.
    more_sweeps: usize,
    /// For each block, a value at each of its coarse unknowns.
    buffers: Vec<Vec<L>>,
    b: Vec<L>,
    x: Vec<L>,
}

/// What the caller knows about the finest level.
#[derive(Default)]
pub struct Hints {
    /// The interpolation from a first coarse level that suits the matrix.
    pub coarse_space: Option<Csr>,
    /// Sets of unknowns that must be solved for together, the most pressing first.
    pub patches: Vec<Vec<u32>>,
    /// Whether sweeps smooth so slowly that more of them pay.
    pub is_rough: bool,
}

pub struct Multigrid<L> {
    levels: Vec<Level<L>>,
    coarsest: Coarsest<L>,
    patches: Vec<Patches>,
}

impl<L: Lane> Multigrid<L> {
    /// A cycle that need not be symmetric gets one more sweep, which finds its rows in the cache.
    pub fn new(matrix: &Csr, hints: Hints, mut walls: Walls, symmetric: bool) -> Self {
        let more_sweeps = usize::from(hints.is_rough);
        let (patches, mut first) = (Patches::in_rounds(matrix, hints.patches), hints.coarse_space);
        let mut matrix = Cow::Borrowed(matrix);
        let mut levels = Vec::new();
        loop {
            let interpolation = first.take().unwrap_or_else(|| coarsening::interpolation(&matrix));
            let sweeps_twice = levels.is_empty() && !symmetric;
            levels.push(Level {
                sweeps_twice,
                more_sweeps,
                ..Level::new(&matrix, &interpolation, &walls, BLOCK_ROWS)
            });
            walls = lump(&walls, &interpolation);
            matrix = Cow::Owned(galerkin(&matrix, &interpolation));
            if matrix.height() <= COARSEST {
                return Self { levels, coarsest: Coarsest::new(&matrix, &walls), patches };
            }
        }
    }

    /// One V-cycle from zero. `fill(first_row, b)` writes a run of the right-hand side.
    pub fn apply(&mut self, fill: impl Fn(usize, &mut [L]) + Sync) -> &mut [L] {
        if self.patches.is_empty() {
            cycle(&mut self.levels, &mut self.coarsest, &fill);
            return &mut self.levels[0].x;
        }
        let b = &mut self.levels[0].b;
        b.par_chunks_mut(BLOCK_ROWS).enumerate().for_each(|(index, b)| fill(index * BLOCK_ROWS, b));
        let own: Vec<_> = self.patches.iter().map(|round| round.gather(b)).collect();
        let solve = |round: &Patches| {
            let corrections = round.corrections(&round.gather(b), &[]);
            round.subtract_product(&corrections, b);
            corrections
        };
        let before: Vec<_> = self.patches.iter().map(solve).collect();
        cycle(&mut self.levels, &mut self.coarsest, &|_, _| {});
        let x = &mut self.levels[0].x;
        self.patches.iter().zip(&before).for_each(|(round, before)| round.add(before, x));
        for (round, own) in self.patches.iter().zip(&own).rev() {
            round.add(&round.corrections(own, x), x);
        }
        x
    }

    /// The bytes that one cycle streams from memory.
    #[cfg(feature = "internals")]
    pub fn bytes_a_cycle(&self) -> usize {
        let level = |level: &Level<L>| {
            let blocks = level.blocks.iter().map(Block::bytes);
            blocks.map(|(matrix, transfer)| 3 * matrix + 2 * transfer).sum::<usize>()
                + 9 * size_of_val(&level.x[..])
        };
        self.levels.iter().map(level).sum()
    }
}

fn cycle<L: Lane>(
    levels: &mut [Level<L>],
    coarsest: &mut Coarsest<L>,
    fill: &(dyn Fn(usize, &mut [L]) + Sync),
) {
    let Some((Level { blocks, block_rows, sweeps_twice, more_sweeps, buffers, b, x }, coarser)) =
        levels.split_first_mut()
    else {
        return coarsest.solve();
    };
    let rows = *block_rows;
    (&*blocks, b.par_chunks_mut(rows), x.par_chunks_mut(rows))
        .into_par_iter()
        .enumerate()
        .for_each(|(index, (block, b, x))| {
            fill(index * rows, b);
            block.start(b, x);
            for _ in 0..*more_sweeps {
                block.sweep_backward(b, x);
                block.sweep_forward(b, x);
            }
        });
    (&*blocks, b.par_chunks(rows), x.par_chunks(rows), &mut *buffers)
        .into_par_iter()
        .for_each(|(block, b, own, buffer)| block.restrict(b, own, x, buffer));

    let residual = coarser.first_mut().map_or(&mut coarsest.x, |next| &mut next.b);
    residual.fill(L::zeroed());
    for (block, buffer) in blocks.iter().zip(buffers.iter()) {
        for (&row, &value) in block.coarse.iter().zip(buffer) {
            residual[row as usize] = residual[row as usize].plus(1.0, value);
        }
    }
    cycle(coarser, coarsest, &|_, _| {});
    let correction = coarser.first().map_or(&coarsest.x, |next| &next.x);

    (&*blocks, x.par_chunks_mut(rows), buffers)
        .into_par_iter()
        .for_each(|(block, x, buffer)| block.prolong(correction, buffer, x));
    (&*blocks, b.par_chunks_mut(rows)).into_par_iter().for_each(|(block, b)| block.add_links(x, b));
    (&*blocks, b.par_chunks(rows), x.par_chunks_mut(rows)).into_par_iter().for_each(
        |(block, b, x)| {
            if *sweeps_twice {
                block.sweep_forward(b, x);
            }
            block.sweep_backward(b, x);
            for _ in 0..*more_sweeps {
                block.sweep_forward(b, x);
                block.sweep_backward(b, x);
            }
        },
    );
}

impl<L: Lane> Level<L> {
    fn new(matrix: &Csr, interpolation: &Csr, walls: &Walls, max_rows: usize) -> Self {
        let size = matrix.height();
        let count = if size < 2048 { 1 } else { size.div_ceil(max_rows).next_multiple_of(2) };
        let block_rows = size.div_ceil(count).max(1);
        let block = |slots: &mut Vec<u32>, index: usize| {
            Block::new(
                index * block_rows..size.min((index + 1) * block_rows),
                matrix,
                interpolation,
                walls,
                slots,
            )
        };
        let blocks: Option<Vec<_>> = (0..size.div_ceil(block_rows))
            .into_par_iter()
            .map_init(|| vec![u32::MAX; interpolation.width], block)
            .collect();
        match blocks {
            Some(blocks) => Self {
                buffers: vec![Vec::new(); blocks.len()],
                blocks,
                block_rows,
                sweeps_twice: false,
                more_sweeps: 0,
                b: zeros(size),
                x: zeros(size),
            },
            None => Self::new(matrix, interpolation, walls, max_rows / 2),
        }
    }
}

/// `Pᵀ A P`
fn galerkin(matrix: &Csr, interpolation: &Csr) -> Csr {
    let (restriction, product) =
        rayon::join(|| interpolation.transposed(), || matrix.times(interpolation));
    restriction.times(&product)
}

/// The walls of the next level: the row sums of `Pᵀ W P`, which bound it from above.
fn lump(walls: &Walls, interpolation: &Csr) -> Walls {
    let mut coarse = Walls::new();
    for (&row, term) in walls {
        let total: f64 = interpolation.row(row).map(|(_, weight)| weight.abs()).sum();
        for (column, weight) in interpolation.row(row) {
            *coarse.entry(column).or_insert(Matrix::ZERO) += weight.abs() * total * term;
        }
    }
    coarse
}

struct Coarsest<L> {
    factors: Cholesky,
    /// How many components one solve with `factors` covers: all three if walls couple them.
    coupled: usize,
    /// The right-hand side, and then the solution.
    x: Vec<L>,
}

impl<L: Lane> Coarsest<L> {
    fn new(matrix: &Csr, walls: &Walls) -> Self {
        let coupled = if walls.is_empty() { 1 } else { 3 };
        let size = coupled * matrix.height();
        let mut dense = vec![vec![0.0; size]; size];
        for (i, line) in dense.iter_mut().enumerate() {
            let (row, component) = (i / coupled, i % coupled);
            matrix.row(row).for_each(|(column, a)| line[coupled * column + component] = a);
            if let Some(term) = walls.get(&row) {
                (0..3).for_each(|other| line[3 * row + other] += term.col(other)[component]);
            }
        }
        Self { factors: Cholesky::new(dense), coupled, x: zeros(matrix.height()) }
    }

    fn solve(&mut self) {
        let (lanes, coupled) = (size_of::<L>() / size_of::<f32>(), self.coupled);
        let size = coupled * self.x.len();
        let flat: &mut [f32] = bytemuck::cast_slice_mut(&mut self.x);
        for first in (0..lanes.min(3)).step_by(coupled) {
            let place = |i: usize| lanes * (i / coupled) + first + i % coupled;
            let mut values: Vec<f64> = (0..size).map(|i| f64::from(flat[place(i)])).collect();
            self.factors.solve(&mut values);
            values.iter().enumerate().for_each(|(i, &value)| flat[place(i)] = value as f32);
        }
    }
}
