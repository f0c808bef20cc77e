//! A small sparse matrix in packs of equal length, and the innermost kernels of a cycle.
//!
//! A row of a face matrix fills exactly one pack, so its loop has no branch.

// These kernels are bound by their instructions, of which checks on the columns would be a
// quarter. Each kernel checks the largest column once instead.
#![allow(unsafe_code)]

use crate::linalg::lane::{Lane, vectorised};

type Pack<const W: usize> = ([u16; W], [f32; W]);

pub struct Packed<const W: usize> {
    /// Padded with zeros.
    packs: Vec<Pack<W>>,
    /// Empty if each row is one pack.
    starts: Vec<u32>,
    /// One more than the largest column in any pack.
    width: usize,
}

/// Runs the body for each row with its packs, in a loop of its own where each row has one.
macro_rules! for_rows {
    ($matrix:expr, $rows:expr, |$row:ident, $packs:ident| $body:expr) => {{
        let (packs, starts) = (&$matrix.packs[..], &$matrix.starts[..]);
        vectorised(
            #[inline(always)]
            move || {
                if starts.is_empty() {
                    for $row in $rows {
                        let $packs = std::slice::from_ref(&packs[$row]);
                        $body
                    }
                } else {
                    for $row in $rows {
                        let $packs = &packs[starts[$row] as usize..starts[$row + 1] as usize];
                        $body
                    }
                }
            },
        )
    }};
}

/// `start + row · x`, in two chains that the processor can overlap.
///
/// # Safety
/// Every column of the packs must lie within `x`.
#[inline(always)]
unsafe fn dot<L: Lane, const W: usize>(packs: &[Pack<W>], x: &[L], start: L) -> L {
    let mut sum = start;
    for (columns, values) in packs {
        // SAFETY: the caller's promise.
        let at = |i: usize| unsafe { *x.get_unchecked(usize::from(columns[i])) };
        let (mut even, mut odd) = (sum.plus(values[0], at(0)), at(1).scaled(values[1]));
        for i in 1..W / 2 {
            (even, odd) =
                (even.plus(values[2 * i], at(2 * i)), odd.plus(values[2 * i + 1], at(2 * i + 1)));
        }
        sum = even.plus(1.0, odd);
    }
    sum
}

impl<const W: usize> Packed<W> {
    pub fn with_capacity(rows: usize) -> Self {
        Self { packs: Vec::with_capacity(rows), starts: Vec::with_capacity(rows + 1), width: 0 }
    }

    /// Adds a row, filled up with zeros in the column `padding`.
    pub fn push(&mut self, entries: &[(u16, f32)], padding: u16) {
        self.starts.push(self.packs.len() as u32);
        for pack in 0..entries.len().div_ceil(W).max(1) {
            let entry = |i: usize| entries.get(pack * W + i).copied().unwrap_or((padding, 0.0));
            let columns: [u16; W] = std::array::from_fn(|i| entry(i).0);
            self.width = columns
                .iter()
                .fold(self.width, |width, &column| width.max(usize::from(column) + 1));
            self.packs.push((columns, std::array::from_fn(|i| entry(i).1)));
        }
    }

    pub fn finish(&mut self) {
        if self.starts.len() == self.packs.len() {
            self.starts = Vec::new();
        } else {
            self.starts.push(self.packs.len() as u32);
        }
        self.packs.shrink_to_fit();
    }

    #[cfg(feature = "internals")]
    pub fn bytes(&self) -> usize {
        size_of_val(&self.packs[..]) + size_of_val(&self.starts[..])
    }

    /// `x = b + A x`, row after row in place: Gauss–Seidel.
    pub fn relax<L: Lane>(&self, rows: impl Iterator<Item = usize>, b: &[L], x: &mut [L]) {
        assert!(self.width <= x.len());
        // SAFETY: no column reaches `width`.
        for_rows!(self, rows, |row, packs| x[row] = unsafe { dot(packs, x, b[row]) });
    }

    /// `y += A x`
    pub fn multiply_add<L: Lane>(&self, x: &[L], y: &mut [L]) {
        assert!(self.width <= x.len());
        // SAFETY: no column reaches `width`.
        for_rows!(self, 0..y.len(), |row, packs| y[row] = unsafe { dot(packs, x, y[row]) });
    }

    /// `y += Aᵀ x`
    pub fn transpose_multiply_add<L: Lane>(&self, x: &[L], y: &mut [L]) {
        assert!(self.width <= y.len());
        for_rows!(self, 0..x.len(), |row, packs| for (columns, values) in packs {
            for i in 0..W {
                // SAFETY: no column reaches `width`.
                let sum = unsafe { y.get_unchecked_mut(usize::from(columns[i])) };
                *sum = sum.plus(values[i], x[row]);
            }
        });
    }
}
