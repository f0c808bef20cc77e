//! Algebraic multigrid: set up in double precision, applied in single precision.
//!
//! One scalar hierarchy serves all components of several right-hand sides, which pass through each kernel together.

mod block;
mod coarsening;
mod packed;
mod patches;

use std::borrow::Cow;
use std::collections::BTreeMap;

use rayon::prelude::*;

use super::csr::{Accumulator, Csr};
use super::dense::Cholesky;
use super::lane::{Store, plus, scaled};
use crate::mesh::Matrix;
use block::Block;
use patches::Patches;

/// Terms that couple the components of single unknowns, by row. They hold slip walls.
pub type Walls = BTreeMap<usize, Matrix>;

/// A level with at most this many rows is solved exactly.
const COARSEST: usize = 64;
/// So many rows of a face matrix, with their vectors, fit a core's own cache.
const BLOCK_ROWS: usize = 12_288;

struct Level {
    blocks: Vec<Block>,
    rows: usize,
    block_rows: usize,
    /// Whether a forward sweep comes before the backward one that ends the cycle.
    sweeps_twice: bool,
    /// Further pairs of sweeps, before and after the coarse levels.
    more_sweeps: usize,
    /// One for each block.
    buffers: Vec<Store>,
    b: Store,
    x: Store,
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

pub struct Multigrid {
    levels: Vec<Level>,
    coarsest: Coarsest,
    patches: Vec<Patches>,
    /// The rows of the right-hand side that the patches change.
    reach: Vec<u32>,
}

impl Multigrid {
    /// A cycle that need not be symmetric gets one more sweep, which finds its rows in the cache.
    pub fn new(matrix: &Csr, hints: Hints, mut walls: Walls, symmetric: bool) -> Self {
        let (patches, mut first) = (Patches::in_rounds(matrix, hints.patches), hints.coarse_space);
        let mut reach: Vec<u32> = patches.iter().flat_map(Patches::reach).copied().collect();
        reach.sort_unstable();
        reach.dedup();
        let (mut matrix, mut levels) = (Cow::Borrowed(matrix), Vec::new());
        loop {
            let interpolation = first.take().unwrap_or_else(|| coarsening::interpolation(&matrix));
            let (level, next) = rayon::join(
                || Level::new(&matrix, &interpolation, &walls, BLOCK_ROWS),
                || galerkin(&matrix, &interpolation),
            );
            levels.push(Level {
                sweeps_twice: levels.is_empty() && !symmetric,
                more_sweeps: hints.is_rough.into(),
                ..level
            });
            (walls, matrix) = (lump(&walls, &interpolation), Cow::Owned(next));
            if matrix.height() <= COARSEST {
                return Self { levels, coarsest: Coarsest::new(&matrix, &walls), patches, reach };
            }
        }
    }

    /// One V-cycle from zero. `fill(first_row, b)` writes a run of the right-hand side.
    pub fn apply<const W: usize>(
        &mut self,
        fill: impl Fn(usize, &mut [[f32; W]]) + Sync,
    ) -> &mut [[f32; W]] {
        let rows = self.levels[0].rows;
        if self.patches.is_empty() {
            cycle(&mut self.levels, &mut self.coarsest, &fill);
            return self.levels[0].x.lanes_mut(rows);
        }
        let b = self.levels[0].b.lanes_mut(rows);
        b.par_chunks_mut(BLOCK_ROWS).enumerate().for_each(|(index, b)| fill(index * BLOCK_ROWS, b));
        let own: Vec<_> = self.reach.iter().map(|&row| b[row as usize]).collect();
        let solve = |round: &Patches| {
            let corrections = round.corrections(|row| b[row], &[]);
            round.subtract_product(&corrections, b);
            corrections
        };
        let before: Vec<_> = self.patches.iter().map(solve).collect();
        cycle::<W>(&mut self.levels, &mut self.coarsest, &|_, _| {});
        let Level { blocks, block_rows, b, x, .. } = &mut self.levels[0];
        let (b, x) = (b.lanes_mut(rows), x.lanes_mut(rows));
        let diagonal = |row: usize| blocks[row / *block_rows].diagonal(row % *block_rows);
        self.reach
            .iter()
            .zip(own)
            .for_each(|(&row, own)| b[row as usize] = scaled(1.0 / diagonal(row as usize), own));
        self.patches.iter().zip(&before).for_each(|(round, before)| round.add(before, x));
        for round in self.patches.iter().rev() {
            round.add(&round.corrections(|row| scaled(diagonal(row), b[row]), x), x);
        }
        x
    }

    /// What [`Self::apply`] gave last.
    pub fn solution<const W: usize>(&self) -> &[[f32; W]] {
        self.levels[0].x.lanes(self.levels[0].rows)
    }

    /// The rows of each block, of which the last may have fewer.
    pub fn block_rows(&self) -> usize {
        self.levels[0].block_rows
    }

    /// What the solution leaves of the last right-hand side, without the walls' terms. `take` gets a
    /// block's output, and for a run of rows its place in the block, its first row, and the residual.
    pub fn residuals<const W: usize, T: Send>(
        &self,
        outputs: Vec<T>,
        take: impl Fn(&mut T, usize, usize, &[[f32; W]]) + Sync,
    ) {
        let (Level { blocks, rows, block_rows, b, .. }, x) = (&self.levels[0], self.solution());
        (blocks, b.lanes(*rows).par_chunks(*block_rows), x.par_chunks(*block_rows), outputs)
            .into_par_iter()
            .enumerate()
            .for_each(|(index, (block, b, own, mut output))| {
                block.residuals(b, own, x, |first, run| {
                    take(&mut output, first, index * block_rows + first, run)
                });
            });
    }

    /// The bytes that one cycle on four lanes streams from memory.
    #[cfg(feature = "internals")]
    pub fn bytes_a_cycle(&self) -> usize {
        let level = |level: &Level| {
            let blocks = level.blocks.iter().map(Block::bytes);
            blocks.map(|(matrix, transfer)| 3 * matrix + 2 * transfer).sum::<usize>()
                + 9 * 16 * level.rows
        };
        self.levels.iter().map(level).sum()
    }
}

fn cycle<const W: usize>(
    levels: &mut [Level],
    coarsest: &mut Coarsest,
    fill: &(dyn Fn(usize, &mut [[f32; W]]) + Sync),
) {
    let Some((
        Level { blocks, rows, block_rows, sweeps_twice, more_sweeps, buffers, b, x },
        coarser,
    )) = levels.split_first_mut()
    else {
        return coarsest.solve::<W>();
    };
    let (blocks, b, x, rows) = (&*blocks, b.lanes_mut(*rows), x.lanes_mut(*rows), *block_rows);
    let mut buffers: Vec<&mut [[f32; W]]> = buffers
        .iter_mut()
        .zip(blocks)
        .map(|(buffer, block)| buffer.lanes_mut(block.buffer_length()))
        .collect();
    (blocks, b.par_chunks_mut(rows), x.par_chunks_mut(rows)).into_par_iter().enumerate().for_each(
        |(index, (block, b, x))| {
            fill(index * rows, b);
            block.start(b, x);
            for _ in 0..*more_sweeps {
                block.sweep_backward(b, x);
                block.sweep_forward(b, x);
            }
        },
    );
    (blocks, b.par_chunks(rows), x.par_chunks(rows), &mut buffers)
        .into_par_iter()
        .for_each(|(block, b, own, buffer)| block.restrict(b, own, x, buffer));

    let count = coarser.first().map_or(coarsest.rows, |next| next.rows);
    let residual = coarser.first_mut().map_or(&mut coarsest.x, |next| &mut next.b).lanes_mut(count);
    residual.fill([0.0; W]);
    for (block, buffer) in blocks.iter().zip(&buffers) {
        for (&row, &value) in block.coarse.iter().zip(buffer.iter()) {
            residual[row as usize] = plus(residual[row as usize], 1.0, value);
        }
    }
    cycle::<W>(coarser, coarsest, &|_, _| {});
    let correction = coarser.first().map_or(&coarsest.x, |next| &next.x).lanes(count);

    (blocks, x.par_chunks_mut(rows), &mut buffers)
        .into_par_iter()
        .for_each(|(block, x, buffer)| block.prolong(correction, buffer, x));
    (blocks, b.par_chunks_mut(rows), &mut buffers)
        .into_par_iter()
        .for_each(|(block, b, kept)| block.add_links(x, b, kept));
    (blocks, b.par_chunks_mut(rows), x.par_chunks_mut(rows), &buffers).into_par_iter().for_each(
        |(block, b, x, kept)| {
            if *sweeps_twice {
                block.sweep_forward(b, x);
            }
            block.sweep_backward(b, x);
            for _ in 0..*more_sweeps {
                block.sweep_forward(b, x);
                block.sweep_backward(b, x);
            }
            block.take_links_back(b, kept);
        },
    );
}

impl Level {
    fn new(matrix: &Csr, interpolation: &Csr, walls: &Walls, max_rows: usize) -> Self {
        let rows = matrix.height();
        let count = if rows < 2048 { 1 } else { rows.div_ceil(max_rows).next_multiple_of(2) };
        let block_rows = rows.div_ceil(count).max(1);
        let block = |slots: &mut Vec<u32>, index: usize| {
            Block::new(
                index * block_rows..rows.min((index + 1) * block_rows),
                matrix,
                interpolation,
                walls,
                slots,
            )
        };
        let blocks: Option<Vec<_>> = (0..rows.div_ceil(block_rows))
            .into_par_iter()
            .map_init(|| vec![u32::MAX; interpolation.width], block)
            .collect();
        match blocks {
            Some(blocks) => Self {
                buffers: blocks.iter().map(|_| Store::default()).collect(),
                blocks,
                rows,
                block_rows,
                sweeps_twice: false,
                more_sweeps: 0,
                b: Store::default(),
                x: Store::default(),
            },
            None => Self::new(matrix, interpolation, walls, max_rows / 2),
        }
    }
}

/// `Pᵀ A P`, row by row, since `A P` would be larger than `A`.
fn galerkin(matrix: &Csr, interpolation: &Csr) -> Csr {
    let (restriction, size) = (interpolation.transposed(), interpolation.width);
    let scratch = || (Accumulator::new(matrix.width), Accumulator::new(size), Vec::new());
    Csr::from_rows_with(size, size, scratch, |(fine, coarse, halfway), row, out| {
        fine.add_product(restriction.row(row), matrix);
        fine.drain_into(halfway);
        coarse
            .add_product(halfway.drain(..).map(|(column, a)| (column as usize, a)), interpolation);
        coarse.drain_into(out);
    })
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

struct Coarsest {
    factors: Cholesky,
    rows: usize,
    /// The right-hand side, and then the solution.
    x: Store,
}

impl Coarsest {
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
        Self { factors: Cholesky::new(dense), rows: matrix.height(), x: Store::default() }
    }

    /// Where walls couple the components, one solve covers all three.
    fn solve<const W: usize>(&mut self) {
        let x = self.x.lanes_mut::<W>(self.rows);
        let mut values: Vec<[f64; W]> = x.iter().map(|lanes| lanes.map(f64::from)).collect();
        if self.factors.size() == self.rows {
            self.factors.solve_lanes(&mut values);
        } else {
            for first in (0..W).step_by(4) {
                let mut own: Vec<f64> =
                    values.iter().flat_map(|lanes| &lanes[first..first + 3]).copied().collect();
                self.factors.solve(&mut own);
                values
                    .iter_mut()
                    .zip(own.chunks(3))
                    .for_each(|(lanes, own)| lanes[first..first + 3].copy_from_slice(own));
            }
        }
        x.iter_mut().zip(values).for_each(|(x, value)| *x = value.map(|lane| lane as f32));
    }
}
