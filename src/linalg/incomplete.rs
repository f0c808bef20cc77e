//! ILU(0), the LU factors that have only the entries of the matrix, as a smoother where something is carried along.
//!
//! Each component of the solution is a block, and the pressure comes last. What couples the components is left
//! out, so those blocks are solved side by side. Each is in reverse Cuthill–McKee order.

use std::ops::Range;

use rayon::prelude::*;

use super::csr::{CHUNK, Csr};

/// The least size of a pivot, in a matrix that is scaled to a diagonal of about 1.
const LEAST_PIVOT: f32 = 1e-6;

pub struct Incomplete {
    /// The unknown at each place.
    order: Vec<u32>,
    /// The places of each component, and those of the pressure.
    nodes: usize,
    pressures: Range<usize>,
    /// `L` and `U` with their columns in ascending order.
    factors: Csr<f32>,
    /// Where in each row its diagonal stands, and where its columns of the pressure begin.
    diagonals: Vec<usize>,
    splits: Vec<usize>,
}

impl Incomplete {
    /// The first `split` unknowns are the components of each node in turn.
    pub fn new(matrix: &Csr, components: usize, split: usize) -> Self {
        let (size, nodes) = (matrix.width, split / components);
        let block =
            |unknown: usize| if unknown < split { unknown % components } else { components };
        let of_nodes = banded(matrix, (0..split).step_by(components), |own| block(own) == 0);
        let mut order: Vec<u32> =
            (0..components as u32).flat_map(|c| of_nodes.iter().map(move |own| own + c)).collect();
        order.extend(banded(matrix, split..size, |own| own >= split));
        let mut places = vec![0; size];
        (0..).zip(&order).for_each(|(place, &unknown)| places[unknown as usize] = place);
        let mut factors = Csr::from_rows(size, size, |place, entries| {
            let (row, first) = (order[place] as usize, entries.len());
            let is_kept = |column: usize| row.max(column) >= split || block(column) == block(row);
            entries.extend(
                matrix
                    .row(row)
                    .filter(|own| is_kept(own.0))
                    .map(|(column, a)| (places[column], a as f32)),
            );
            entries[first..].sort_unstable_by_key(|own| own.0);
        });
        let before = |row: usize, column: usize| {
            factors.parts(row).0.partition_point(|&own| (own as usize) < column)
        };
        let (diagonals, splits): (Vec<usize>, _) =
            (0..size).into_par_iter().map(|row| (before(row, row), before(row, split))).unzip();
        eliminate(&mut factors, &diagonals);
        Self { order, nodes, pressures: split..size, factors, diagonals, splits }
    }

    /// Adds `(L U)⁻¹ r` to `x`.
    pub fn smooth(&self, r: &[f32], x: &mut [f32]) {
        let mut y: Vec<f32> =
            self.order.par_iter().with_min_len(CHUNK).map(|&own| r[own as usize]).collect();
        let split = self.pressures.start;
        let (values, pressures) = y.split_at_mut(split);
        values
            .par_chunks_mut(self.nodes)
            .enumerate()
            .for_each(|(c, own)| self.forwards(c * self.nodes, own));
        pressures.par_iter_mut().enumerate().with_min_len(CHUNK / 16).for_each(|(own, y)| {
            *y -= self.product(split + own, 0..self.splits[split + own], 0, values)
        });
        self.forwards(split, pressures);
        self.backwards(split, pressures);
        values.par_chunks_mut(self.nodes).enumerate().for_each(|(c, own)| {
            if !pressures.is_empty() {
                (c * self.nodes..).zip(&mut *own).for_each(|(row, y)| {
                    *y -= self.product(row, self.splits[row]..self.length(row), split, pressures)
                });
            }
            self.backwards(c * self.nodes, own);
        });
        self.order.iter().zip(y).for_each(|(&own, y)| x[own as usize] += y);
    }

    /// The product of some entries of a row with the block `y`, whose places start at `first`.
    #[inline]
    fn product(&self, row: usize, entries: Range<usize>, first: usize, y: &[f32]) -> f32 {
        let (columns, values) = self.factors.parts(row);
        let (columns, last_columns) = columns[entries.clone()].as_chunks::<4>();
        let (values, last_values) = values[entries].as_chunks::<4>();
        let term = |(&column, a): (&u32, &f32)| a * y[column as usize - first];
        // Four sums do not wait for each other.
        let mut sums = [0.0; 4];
        for (columns, values) in columns.iter().zip(values) {
            (0..4).for_each(|lane| sums[lane] += term((&columns[lane], &values[lane])));
        }
        sums.into_iter().chain(last_columns.iter().zip(last_values).map(term)).sum()
    }

    #[inline]
    fn length(&self, row: usize) -> usize {
        self.factors.parts(row).0.len()
    }

    /// The entries of a row that lie in its own block.
    #[inline]
    fn in_its_block(&self, row: usize) -> Range<usize> {
        if self.pressures.contains(&row) {
            self.splits[row]..self.length(row)
        } else {
            0..self.splits[row]
        }
    }

    /// Within the block that starts at `first`.
    fn forwards(&self, first: usize, y: &mut [f32]) {
        for (own, row) in (first..first + y.len()).enumerate() {
            y[own] -=
                self.product(row, self.in_its_block(row).start..self.diagonals[row], first, y);
        }
    }

    fn backwards(&self, first: usize, y: &mut [f32]) {
        for (own, row) in (first..first + y.len()).enumerate().rev() {
            let (diagonal, end) = (self.diagonals[row], self.in_its_block(row).end);
            y[own] = (y[own] - self.product(row, diagonal + 1..end, first, y))
                / self.factors.parts(row).1[diagonal];
        }
    }
}

fn eliminate(Csr { starts, columns, values, width }: &mut Csr<f32>, diagonals: &[usize]) {
    let mut work = vec![0.0; *width];
    for row in 0..*width {
        let (own, diagonal) =
            (starts[row] as usize..starts[row + 1] as usize, starts[row] as usize + diagonals[row]);
        own.clone().for_each(|entry| work[columns[entry] as usize] = values[entry]);
        // What falls outside the row's pattern is overwritten before any later row reads it.
        for earlier in columns[own.start..diagonal].iter().map(|&own| own as usize) {
            let pivot = starts[earlier] as usize + diagonals[earlier];
            let (factor, upper) =
                (work[earlier] / values[pivot], pivot + 1..starts[earlier + 1] as usize);
            work[earlier] = factor;
            columns[upper.clone()]
                .iter()
                .zip(&values[upper])
                .for_each(|(&column, a)| work[column as usize] -= factor * a);
        }
        own.for_each(|entry| values[entry] = work[columns[entry] as usize]);
        values[diagonal] = values[diagonal].abs().max(LEAST_PIVOT).copysign(values[diagonal]);
    }
}

/// Some unknowns in reverse Cuthill–McKee order. A first search finds a far end to start from.
fn banded(
    matrix: &Csr,
    all: impl Iterator<Item = usize>,
    is_in: impl Fn(usize) -> bool,
) -> Vec<u32> {
    let search = |start: usize, mark: u8, marks: &mut [u8]| {
        let (mut found, mut next) = (vec![start as u32], 0);
        marks[start] = mark;
        while let Some(&own) = found.get(next) {
            let (before, near) = (found.len(), matrix.parts(own as usize).0.iter().copied());
            found.extend(near.filter(|&other| {
                is_in(other as usize) && std::mem::replace(&mut marks[other as usize], mark) != mark
            }));
            found[before..].sort_by_key(|&other| matrix.parts(other as usize).0.len());
            next += 1;
        }
        found
    };
    let (mut marks, mut order) = (vec![0; matrix.width], Vec::new());
    for start in all {
        if marks[start] == 0 {
            let far = search(start, 1, &mut marks).last().map_or(start, |&own| own as usize);
            order.extend(search(far, 2, &mut marks));
        }
    }
    order.reverse();
    order
}
