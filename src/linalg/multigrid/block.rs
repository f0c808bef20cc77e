//! A run of consecutive rows of one level, with the kernels that a cycle applies to it.
//!
//! Gauss–Seidel runs within each block, and sees the other blocks' values from before the sweep.
//! Blocks depend on the matrix alone, so the result does not depend on the number of threads.
//! Within a block, indices take 16 bits, and each row is divided by its diagonal.

use std::ops::Range;

use super::Walls;
use super::packed::Packed;
use crate::linalg::csr::Csr;
use crate::mesh::Matrix;

use crate::linalg::lane::{Lane, Matrix3, vectorised};

/// A sweep converges if the diagonal outweighs what it leaves to other blocks, by this factor.
const DOMINANCE: f64 = 1.1;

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
    diagonal: Vec<f32>,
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
            diagonal: Vec::with_capacity(rows.len()),
            walls: Vec::new(),
            interpolation: Packed::with_capacity(rows.len()),
            coarse: Vec::new(),
        };
        let mut entries = Vec::new();
        for (local, row) in rows.clone().enumerate() {
            let (mut own, mut outside) = (0.0, 0.0);
            for (column, value) in matrix.row(row) {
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
            let single = |matrix: Matrix| matrix.transpose().as_mat3().to_cols_array_2d();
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
            self.interpolation.bytes() + size_of_val(&self.diagonal[..]),
        )
    }

    /// Divides `b` by the diagonal, as the other kernels expect it, and sweeps forward from zero.
    pub fn start<L: Lane>(&self, b: &mut [L], x: &mut [L]) {
        b.iter_mut().zip(&self.diagonal).for_each(|(b, diagonal)| *b = b.scaled(1.0 / diagonal));
        x.fill(L::zeroed());
        self.sweep_forward(b, x);
    }

    pub fn sweep_forward<L: Lane>(&self, b: &[L], x: &mut [L]) {
        let mut next = 0;
        for wall in &self.walls {
            self.inner.relax(next..wall.row + 1, b, x);
            x[wall.row] = x[wall.row].transformed(&wall.inverse);
            next = wall.row + 1;
        }
        self.inner.relax(next..b.len(), b, x);
    }

    pub fn sweep_backward<L: Lane>(&self, b: &[L], x: &mut [L]) {
        let mut end = b.len();
        for wall in self.walls.iter().rev() {
            self.inner.relax((wall.row..end).rev(), b, x);
            x[wall.row] = x[wall.row].transformed(&wall.inverse);
            end = wall.row;
        }
        self.inner.relax((0..end).rev(), b, x);
    }

    /// Moves the other blocks' share of the rows to the right-hand side. `all` is the whole level.
    pub fn add_links<L: Lane>(&self, all: &[L], b: &mut [L]) {
        for link in &self.links {
            let b = &mut b[link.row as usize];
            *b = b.plus(link.value, all[link.column as usize]);
        }
    }

    /// The residual, restricted to the unknowns in `coarse`. `all` is `x` on the whole level.
    pub fn restrict<L: Lane>(&self, b: &[L], x: &[L], all: &[L], out: &mut Vec<L>) {
        out.clear();
        out.resize(self.coarse.len().max(1), L::zeroed());
        let mut residual = b.to_vec();
        self.add_links(all, &mut residual);
        for wall in &self.walls {
            residual[wall.row] = residual[wall.row].plus(-1.0, x[wall.row].transformed(&wall.term));
        }
        self.inner.multiply_add(x, &mut residual);
        vectorised(
            #[inline(always)]
            || {
                for ((residual, &x), &diagonal) in residual.iter_mut().zip(x).zip(&self.diagonal) {
                    *residual = residual.plus(-1.0, x).scaled(diagonal);
                }
            },
        );
        self.interpolation.transpose_multiply_add(&residual, out);
    }

    /// Adds the correction from the next level. `local` is the buffer that [`Self::restrict`] sized.
    pub fn prolong<L: Lane>(&self, correction: &[L], local: &mut [L], x: &mut [L]) {
        local.iter_mut().zip(&self.coarse).for_each(|(value, &i)| *value = correction[i as usize]);
        self.interpolation.multiply_add(local, x);
    }
}
