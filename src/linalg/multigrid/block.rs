//! A run of consecutive rows of one level, with the kernels that a cycle applies to it.
//!
//! Gauss–Seidel runs within each block, and sees the other blocks' values from before the sweep.
//! Blocks depend on the matrix alone, so the result does not depend on the number of threads.
//! Within a block, indices take 16 bits, and each row is divided by its diagonal.

use std::ops::Range;

use super::Walls;
use super::packed::Packed;
use crate::linalg::csr::Csr;
use crate::linalg::lane::{Matrix3, plus, scaled, single, transformed, vectorised};
use crate::mesh::Matrix;

/// A sweep converges if the diagonal outweighs what it leaves to other blocks, by this factor.
const DOMINANCE: f64 = 1.1;

/// So many rows of a residual stay in the first cache.
const RUN: usize = 256;

/// An entry whose column lies in another block.
struct Link {
    row: u32,
    column: u32,
    value: f32,
}

/// A row with a term of its own that couples the components, divided by the diagonal.
struct Wall {
    row: usize,
    term: Matrix3,
    /// Of the identity plus `term`.
    inverse: Matrix3,
}

pub struct Block {
    /// The entries off the diagonal, with their signs turned.
    inner: Packed<6>,
    links: Vec<Link>,
    /// The rows that have any.
    linked: Vec<u16>,
    diagonal: Vec<f32>,
    /// Over the diagonal.
    row_sums: Vec<f32>,
    walls: Vec<Wall>,
    /// Its columns count into `coarse`.
    interpolation: Packed<4>,
    /// The unknowns of the next level that these rows are interpolated from.
    pub coarse: Vec<u32>,
}

impl Block {
    /// `slots` is scratch space, `u32::MAX` for each coarse unknown. Gives `None` if the rows lean
    /// on more coarse unknowns than 16 bits count.
    pub fn new(
        rows: Range<usize>,
        matrix: &Csr,
        interpolation: &Csr,
        walls: &Walls,
        slots: &mut [u32],
    ) -> Option<Self> {
        let mut block = Self {
            inner: Packed::with_capacity(rows.len()),
            links: Vec::new(),
            linked: Vec::new(),
            row_sums: Vec::with_capacity(rows.len()),
            diagonal: Vec::with_capacity(rows.len()),
            walls: Vec::new(),
            interpolation: Packed::with_capacity(rows.len()),
            coarse: Vec::new(),
        };
        let mut entries = Vec::new();
        for (local, row) in rows.clone().enumerate() {
            let (mut own, mut outside, mut sum) = (0.0, 0.0, 0.0);
            for (column, value) in matrix.row(row) {
                sum += value;
                if column == row {
                    own = value;
                } else if !rows.contains(&column) {
                    outside += value.abs();
                }
            }
            // What is added to the diagonal is taken back as a link of the row to itself.
            let diagonal = if own > 0.0 { f64::max(own, DOMINANCE * outside) } else { 1.0 };
            let inverse = 1.0 / diagonal;
            entries.clear();
            for (column, value) in matrix.row(row) {
                let value =
                    ((if column == row { diagonal - own } else { -value }) * inverse) as f32;
                if value == 0.0 {
                } else if column != row && rows.contains(&column) {
                    entries.push(((column - rows.start) as u16, value));
                } else {
                    block.links.push(Link { row: local as u32, column: column as u32, value });
                }
            }
            block.inner.push(&entries, local as u16);
            block.diagonal.push(diagonal as f32);
            block.row_sums.push((sum * inverse) as f32);
            block.linked.extend(
                block.links.last().filter(|link| link.row as usize == local).map(|_| local as u16),
            );
            entries.clear();
            for (column, weight) in interpolation.row(row) {
                if slots[column] == u32::MAX {
                    slots[column] = block.coarse.len() as u32;
                    block.coarse.push(column as u32);
                }
                entries.push((slots[column] as u16, weight as f32));
            }
            block.interpolation.push(&entries, entries.first().map_or(0, |entry| entry.0));
        }
        for (&row, term) in walls.range(rows.clone()) {
            let row = row - rows.start;
            let term = term / f64::from(block.diagonal[row]);

            block.walls.push(Wall {
                row,
                term: single(term),
                inverse: single((Matrix::IDENTITY + term).inverse()),
            });
        }
        block.coarse.iter().for_each(|&column| slots[column as usize] = u32::MAX);
        block.inner.finish();
        block.interpolation.finish();
        (block.coarse.len() <= 1 << 16).then_some(block)
    }

    /// The bytes that its kernels stream, vectors aside.
    #[cfg(feature = "internals")]
    pub fn bytes(&self) -> (usize, usize) {
        (
            self.inner.bytes() + size_of_val(&self.links[..]),
            self.interpolation.bytes()
                + size_of_val(&self.diagonal[..])
                + size_of_val(&self.row_sums[..]) / 2,
        )
    }

    pub fn diagonal(&self, row: usize) -> f32 {
        self.diagonal[row]
    }

    /// Divides `b` by the diagonal, as the other kernels expect it, and sweeps forward from zero.
    pub fn start<const W: usize>(&self, b: &mut [[f32; W]], x: &mut [[f32; W]]) {
        vectorised(
            #[inline(always)]
            || {
                for (b, diagonal) in b.iter_mut().zip(&self.diagonal) {
                    *b = scaled(1.0 / diagonal, *b);
                }
            },
        );
        x.fill([0.0; W]);
        self.sweep_forward(b, x);
    }

    pub fn sweep_forward<const W: usize>(&self, b: &[[f32; W]], x: &mut [[f32; W]]) {
        let mut next = 0;

        for wall in &self.walls {
            self.inner.relax(next..wall.row + 1, b, x);
            x[wall.row] = transformed(&wall.inverse, x[wall.row]);
            next = wall.row + 1;
        }
        self.inner.relax(next..b.len(), b, x);
    }

    pub fn sweep_backward<const W: usize>(&self, b: &[[f32; W]], x: &mut [[f32; W]]) {
        let mut end = b.len();
        for wall in self.walls.iter().rev() {
            self.inner.relax((wall.row..end).rev(), b, x);
            x[wall.row] = transformed(&wall.inverse, x[wall.row]);
            end = wall.row;
        }
        self.inner.relax((0..end).rev(), b, x);
    }

    /// The room that [`Self::restrict`] and [`Self::add_links`] need.
    pub fn buffer_length(&self) -> usize {
        self.coarse.len().max(self.linked.len()).max(1)
    }

    /// Moves the other blocks' share of the rows to the right-hand side, whose old values go to `kept`.
    /// `all` is the whole level.
    pub fn add_links<const W: usize>(
        &self,
        all: &[[f32; W]],
        b: &mut [[f32; W]],
        kept: &mut [[f32; W]],
    ) {
        vectorised(
            #[inline(always)]
            || {
                kept.iter_mut()
                    .zip(&self.linked)
                    .for_each(|(kept, &row)| *kept = b[usize::from(row)]);
                for link in &self.links {
                    let b = &mut b[link.row as usize];
                    *b = plus(*b, link.value, all[link.column as usize]);
                }
            },
        );
    }

    pub fn take_links_back<const W: usize>(&self, b: &mut [[f32; W]], kept: &[[f32; W]]) {
        kept.iter().zip(&self.linked).for_each(|(kept, &row)| b[usize::from(row)] = *kept);
    }

    /// Hands `b − A x` to `take` in runs, each with its first row. It is summed from differences of `x`,
    /// which keeps its digits where `x` is smooth.
    #[inline]
    pub fn residuals<const W: usize>(
        &self,
        b: &[[f32; W]],
        x: &[[f32; W]],
        all: &[[f32; W]],
        mut take: impl FnMut(usize, &mut [[f32; W]]),
    ) {
        let (mut room, mut links) = ([[0.0; W]; RUN], &self.links[..]);
        for (first, b) in (0..).step_by(RUN).zip(b.chunks(RUN)) {
            let (run, end) = (&mut room[..b.len()], first + b.len());
            let own = links
                .split_off(..links.partition_point(|link| (link.row as usize) < end))
                .unwrap_or_default();
            vectorised(
                #[inline(always)]
                || {
                    for ((r, &b), (&x, &sum)) in
                        run.iter_mut().zip(b).zip(x[first..].iter().zip(&self.row_sums[first..]))
                    {
                        *r = plus(b, -sum, x);
                    }
                    for link in own {
                        let r = &mut run[link.row as usize - first];
                        *r = plus(
                            *r,
                            link.value,
                            plus(all[link.column as usize], -1.0, x[link.row as usize]),
                        );
                    }
                },
            );
            self.inner.add_differences(first, x, run);
            vectorised(
                #[inline(always)]
                || {
                    run.iter_mut()
                        .zip(&self.diagonal[first..])
                        .for_each(|(r, &diagonal)| *r = scaled(diagonal, *r))
                },
            );
            take(first, run);
        }
    }

    /// The residual with the walls' terms, restricted to the unknowns in `coarse`.
    pub fn restrict<const W: usize>(
        &self,
        b: &[[f32; W]],
        x: &[[f32; W]],
        all: &[[f32; W]],
        out: &mut [[f32; W]],
    ) {
        out[..self.coarse.len()].fill([0.0; W]);
        self.residuals(b, x, all, |first, run| {
            self.interpolation.transpose_multiply_add(first, run, out)
        });
        for wall in &self.walls {
            let term = scaled(-self.diagonal[wall.row], transformed(&wall.term, x[wall.row]));
            self.interpolation.transpose_multiply_add(wall.row, &[term], out);
        }
    }

    /// Adds the correction from the next level.
    pub fn prolong<const W: usize>(
        &self,
        correction: &[[f32; W]],
        buffer: &mut [[f32; W]],
        x: &mut [[f32; W]],
    ) {
        buffer.iter_mut().zip(&self.coarse).for_each(|(value, &i)| *value = correction[i as usize]);
        self.interpolation.multiply_add(buffer, x);
    }
}
