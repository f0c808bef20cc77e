//! Sparse matrices by rows, with 32-bit indices.

use std::iter::Sum;
use std::ops::{AddAssign, Range};

use bytemuck::Zeroable;
use rayon::prelude::*;

use super::pages::zeros;
use crate::mesh::Point;

/// Rows or entries that one task takes. Sums are always grouped by it, so that results do not
/// depend on the number of threads.
pub const CHUNK: usize = 4096;

#[derive(Clone, Debug, Default)]
pub struct Csr<T = f64> {
    pub width: usize,
    pub starts: Vec<u32>,
    pub columns: Vec<u32>,
    pub values: Vec<T>,
}

pub type Row<T = f64> = Vec<(u32, T)>;

/// An entry: a number, or a vector with one for each component.
pub trait Entry: Copy + Default + PartialEq + Zeroable + AddAssign + Sum + Send + Sync {}

impl Entry for u8 {}
impl Entry for f32 {}
impl Entry for f64 {}
impl Entry for Point {}

impl<T: Entry> Csr<T> {
    /// Builds the rows in parallel. `fill` lists a row's entries, each column once, and may keep
    /// scratch space in a state that `state` makes.
    pub fn from_rows_with<S>(
        height: usize,
        width: usize,
        state: impl Fn() -> S + Sync + Send,
        fill: impl Fn(&mut S, usize, &mut Row<T>) + Sync + Send,
    ) -> Self {
        let part = |state: &mut S, chunk: usize| {
            let mut part = Self::default();
            let mut row = Row::new();
            for index in chunk * CHUNK..height.min((chunk + 1) * CHUNK) {
                row.clear();
                fill(state, index, &mut row);
                if part.starts.is_empty() {
                    part.columns.reserve(row.len() * CHUNK.min(height) * 3 / 2);
                    part.values.reserve(row.len() * CHUNK.min(height) * 3 / 2);
                }
                part.starts.push(part.columns.len() as u32);
                part.columns.extend(row.iter().map(|entry| entry.0));
                part.values.extend(row.iter().map(|entry| entry.1));
            }
            part
        };
        let parts: Vec<Self> =
            (0..height.div_ceil(CHUNK)).into_par_iter().map_init(state, part).collect();
        let total = parts.iter().map(|part| part.columns.len()).sum();
        let mut starts = Vec::with_capacity(height + 1);
        let (mut columns, mut values) = (zeros(total), zeros(total));
        let (mut free_columns, mut free_values) = (&mut columns[..], &mut values[..]);
        let mut copies = Vec::with_capacity(parts.len());
        for part in parts {
            let offset = (total - free_columns.len()) as u32;
            starts.extend(part.starts.iter().map(|start| start + offset));
            let count = ..part.columns.len();
            copies.push((
                free_columns.split_off_mut(count),
                free_values.split_off_mut(count),
                part,
            ));
        }
        copies.into_par_iter().for_each(|(columns, values, part)| {
            if let (Some(columns), Some(values)) = (columns, values) {
                columns.copy_from_slice(&part.columns);
                values.copy_from_slice(&part.values);
            }
        });
        starts.push(total as u32);
        Self { width, starts, columns, values }
    }

    pub fn from_rows(
        height: usize,
        width: usize,
        fill: impl Fn(usize, &mut Row<T>) + Sync + Send,
    ) -> Self {
        Self::from_rows_with(height, width, || (), |(), index, row| fill(index, row))
    }

    /// From rows that are cheap to go through twice, which spares a copy.
    pub fn from_iterators<I: Iterator<Item = (u32, T)>>(
        height: usize,
        width: usize,
        entries: impl Fn(usize) -> I + Sync + Send,
    ) -> Self {
        let fill = |(): &mut (), row: usize, columns: &mut [u32], values: &mut [T]| {
            entries(row).enumerate().for_each(|(i, entry)| (columns[i], values[i]) = entry);
        };
        Self::from_lengths(height, width, || (), |(), row| entries(row).count(), fill)
    }

    /// The sum of the cells' own matrices. `around` has the cells of each row, with the row's place in
    /// each. `local` writes that row of a cell's matrix, whose columns are `columns_of` the cell.
    pub fn from_cells<'a>(
        around: &Csr<u8>,
        width: usize,
        columns_of: impl Fn(usize) -> &'a [u32] + Sync + Send,
        local: impl Fn(usize, usize, &mut [T]) + Sync + Send,
    ) -> Self {
        // For each column: the last row that had it, counted from 1, and its place in that row.
        let state = || (zeros::<[u32; 2]>(width), Vec::<T>::new());
        let length = |(seen, _): &mut (Vec<[u32; 2]>, Vec<T>), row: usize| {
            let (mark, mut count) = (row as u32 + 1, 0);
            for &column in around.row(row).flat_map(|(cell, _)| columns_of(cell)) {
                count +=
                    usize::from(std::mem::replace(&mut seen[column as usize][0], mark) != mark);
            }
            count
        };
        let fill = |(seen, own): &mut (Vec<[u32; 2]>, Vec<T>),
                    row: usize,
                    columns: &mut [u32],
                    values: &mut [T]| {
            let (mark, mut count) = (row as u32 + 1, 0);
            for (cell, place) in around.row(row) {
                own.resize(columns_of(cell).len(), T::default());
                local(cell, place.into(), own);
                for (&column, &value) in columns_of(cell).iter().zip(&*own) {
                    let [last_row, slot] = seen[column as usize];
                    let slot = std::hint::select_unpredictable(last_row == mark, slot, count);
                    count += u32::from(last_row != mark);
                    seen[column as usize] = [mark, slot];
                    columns[slot as usize] = column;
                    values[slot as usize] += value;
                }
            }
        };
        Self::from_lengths(around.height(), width, state, length, fill)
    }

    /// Counts each row's entries, and then has `fill` write them in place, over zeros.
    fn from_lengths<S>(
        height: usize,
        width: usize,
        state: impl Fn() -> S + Sync + Send,
        length: impl Fn(&mut S, usize) -> usize + Sync + Send,
        fill: impl Fn(&mut S, usize, &mut [u32], &mut [T]) + Sync + Send,
    ) -> Self {
        const RUN: usize = CHUNK / 8;
        // A state is as long as a row is wide, so each serves many rows.
        let least = (height / (8 * rayon::current_num_threads())).max(RUN);
        let mut starts = vec![0; height + 1];
        starts[1..]
            .par_iter_mut()
            .enumerate()
            .with_min_len(least)
            .for_each_init(&state, |state, (row, count)| *count = length(state, row) as u32);
        (0..height).for_each(|row| starts[row + 1] += starts[row]);
        let total = starts[height] as usize;
        let (mut columns, mut values) = (zeros(total), zeros(total));
        let (mut free_columns, mut free_values) = (&mut columns[..], &mut values[..]);
        let part = |first: usize| {
            let rows = first..height.min(first + RUN);
            let count = ..(starts[rows.end] - starts[first]) as usize;
            Some((rows, free_columns.split_off_mut(count)?, free_values.split_off_mut(count)?))
        };
        let parts: Vec<_> = (0..height).step_by(RUN).filter_map(part).collect();
        let parts = parts.into_par_iter().with_min_len(least / RUN);
        parts.for_each_init(&state, |state, (rows, columns, values)| {
            let first = starts[rows.start];
            for row in rows {
                let own = (starts[row] - first) as usize..(starts[row + 1] - first) as usize;
                fill(state, row, &mut columns[own.clone()], &mut values[own]);
            }
        });
        Self { width, starts, columns, values }
    }

    /// Like [`Self::from_rows`], but adds up what a row is given for one column.
    pub fn from_sums(
        height: usize,
        width: usize,
        fill: impl Fn(usize, &mut Accumulator<T>) + Sync + Send,
    ) -> Self {
        Self::from_rows_with(
            height,
            width,
            || Accumulator::new(width),
            |sums, index, row| {
                fill(index, sums);
                sums.drain_into(row);
            },
        )
    }

    /// From `(row, column, value)` in any order. Those in one place are added up, and zeros left out.
    pub fn from_entries(height: usize, width: usize, mut entries: Vec<(usize, usize, T)>) -> Self {
        entries.sort_by_key(|entry| (entry.0, entry.1));
        Self::from_rows(height, width, |row, out| {
            let first = |row: usize| entries.partition_point(|entry| entry.0 < row);
            let places = entries[first(row)..first(row + 1)].chunk_by(|a, b| a.1 == b.1);
            let sums =
                places.map(|same| (same[0].1 as u32, same.iter().map(|entry| entry.2).sum()));
            out.extend(sums.filter(|entry: &(u32, T)| entry.1 != T::default()));
        })
    }

    pub fn height(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn parts(&self, row: usize) -> (&[u32], &[T]) {
        let range = self.starts[row] as usize..self.starts[row + 1] as usize;
        (&self.columns[range.clone()], &self.values[range])
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, T)> + Clone + '_ {
        let (columns, values) = self.parts(row);
        columns.iter().zip(values).map(|(&column, &value)| (column as usize, value))
    }

    pub fn transposed(&self) -> Self {
        let mut starts = vec![0u32; self.width + 1];
        for &column in &self.columns {
            starts[column as usize + 1] += 1;
        }
        for column in 0..self.width {
            starts[column + 1] += starts[column];
        }
        let mut next = starts.clone();
        let (mut columns, mut values) = (zeros(self.columns.len()), zeros(self.columns.len()));
        for row in 0..self.height() {
            for (column, value) in self.row(row) {
                let slot = next[column] as usize;
                next[column] += 1;
                (columns[slot], values[slot]) = (row as u32, value);
            }
        }
        Self { width: self.height(), starts, columns, values }
    }
}

impl Csr<u8> {
    /// For each item, the cells that have it, as columns, with its place in each as the value.
    pub fn incidence<'a>(
        cells: usize,
        items: usize,
        of_cell: impl Fn(usize) -> &'a [u32] + Sync + Send,
    ) -> Self {
        Self::from_iterators(cells, items, |cell| of_cell(cell).iter().copied().zip(0..))
            .transposed()
    }
}

impl Csr {
    /// A row times a vector.
    #[inline(always)]
    pub fn dot<T: Copy + Into<f64>>(&self, row: usize, x: &[T]) -> f64 {
        self.row(row).map(|(column, a)| a * x[column].into()).sum()
    }

    pub fn diagonal(&self) -> Vec<f64> {
        let entry =
            |row| self.row(row).find(|&(column, _)| column == row).map_or(0.0, |entry| entry.1);
        (0..self.height()).into_par_iter().map(entry).collect()
    }

    pub fn times(&self, right: &Self) -> Self {
        Self::from_sums(self.height(), right.width, |row, sums| {
            sums.add_product(self.row(row), right)
        })
    }
}

impl Csr<Point> {
    /// The matrix times a vector in each column.
    pub fn apply(&self, vectors: &[Point]) -> Vec<f64> {
        let row = |row: usize| self.row(row).map(|(column, a)| a.dot(vectors[column])).sum();
        (0..self.height()).into_par_iter().map(row).collect()
    }

    /// A row times a number in each column.
    #[inline(always)]
    pub fn weighted(&self, row: usize, factors: &[f64]) -> Point {
        self.row(row).map(|(column, a)| a * factors[column]).sum()
    }

    /// Its transpose times vectors, of which there are so many. `vector` gives each with its row.
    pub fn apply_transposed(
        &self,
        count: usize,
        vector: impl Fn(usize) -> (usize, Point) + Sync,
    ) -> Vec<f64> {
        let add = |run: Range<usize>, sums: &mut [f64]| {
            for (row, vector) in run.map(&vector).filter(|own| own.1 != Point::ZERO) {
                self.row(row).for_each(|(column, a)| sums[column] += a.dot(vector));
            }
        };
        sum_by_columns(count, self.width, add, |a, b| a + b)
    }

    /// Adds its transpose times a number for each row, or for none.
    pub fn add_transposed(&self, factors: &[f64], sums: &mut [Point]) {
        for (row, &factor) in factors.iter().enumerate().filter(|(_, factor)| **factor != 0.0) {
            self.row(row).for_each(|(column, a)| sums[column] += a * factor);
        }
    }
}

/// A transposed product: `add` adds what a run of rows gives to each column. The runs depend on the
/// number of rows alone, so the sums do not depend on the number of threads.
pub fn sum_by_columns<S: Zeroable + Copy + Send + Sync>(
    height: usize,
    width: usize,
    add: impl Fn(Range<usize>, &mut [S]) + Sync,
    plus: impl Fn(S, S) -> S + Sync,
) -> Vec<S> {
    /// Each run has sums of its own, which cost time to clear and to merge.
    const MOST_RUNS: usize = 8;
    let count = height.div_ceil(CHUNK).clamp(1, MOST_RUNS);
    let run = |index: usize| {
        let mut sums = zeros(width);
        add(index * height / count..(index + 1) * height / count, &mut sums);
        sums
    };
    let mut runs: Vec<Vec<S>> = (0..count).into_par_iter().map(run).collect();
    let mut total = runs.swap_remove(0);
    total.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, total)| {
        for run in &runs {
            total
                .iter_mut()
                .zip(&run[chunk * CHUNK..])
                .for_each(|(sum, &own)| *sum = plus(*sum, own));
        }
    });
    total
}

/// Adds up the entries of one sparse row.
pub struct Accumulator<T = f64> {
    sums: Vec<T>,
    seen: Vec<bool>,
    /// One longer than any row, so that a column can be written before it is known to be new.
    columns: Vec<u32>,
    count: usize,
}

impl<T: Entry> Accumulator<T> {
    pub fn new(width: usize) -> Self {
        Self {
            sums: bytemuck::zeroed_vec(width),
            seen: vec![false; width],
            columns: vec![0; width + 1],
            count: 0,
        }
    }

    #[inline(always)]
    pub fn add(&mut self, column: usize, value: T) {
        self.columns[self.count] = column as u32;
        self.count += usize::from(!std::mem::replace(&mut self.seen[column], true));
        self.sums[column] += value;
    }

    #[inline(always)]
    pub fn holds(&self, column: usize) -> bool {
        self.seen[column]
    }

    pub fn drain_into(&mut self, row: &mut Row<T>) {
        for &column in &self.columns[..std::mem::take(&mut self.count)] {
            self.seen[column as usize] = false;
            row.push((column, std::mem::take(&mut self.sums[column as usize])));
        }
    }
}

impl Accumulator {
    /// Adds a sparse row times a matrix.
    #[inline]
    pub fn add_product(&mut self, row: impl Iterator<Item = (usize, f64)>, matrix: &Csr) {
        for (middle, factor) in row {
            matrix.row(middle).for_each(|(column, value)| self.add(column, factor * value));
        }
    }
}
