//! A small sparse matrix in packs of equal length, and the innermost kernels of a cycle.
//!
//! A row of a face matrix fills exactly one pack, so its loop has no branch.

// These kernels are bound by their instructions, of which checks on the columns would be a
// quarter. Each kernel checks the largest column once instead.
#![allow(unsafe_code)]

use crate::linalg::lane::{plus, scaled, vectorised};

type Pack<const P: usize> = ([u16; P], [f32; P]);

pub struct Packed<const P: usize> {
    /// Padded with zeros.
    packs: Vec<Pack<P>>,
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

/// The processor's own prefetching stops at the end of each page.
#[inline(always)]
fn fetch_ahead<const P: usize>(pack: &Pack<P>) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing, so any address will do.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(pack).wrapping_add(48).cast());
    }
}

/// `start + row · (x − level)`, in short chains that the processor can overlap.
///
/// # Safety
/// Every column of the packs must lie within `x`.
#[inline(always)]
unsafe fn dot<const P: usize, const W: usize>(
    packs: &[Pack<P>],
    x: &[[f32; W]],
    level: Option<[f32; W]>,
    mut sum: [f32; W],
) -> [f32; W] {
    for pack @ (columns, values) in packs {
        fetch_ahead(pack);
        let mut terms = [[0.0; W]; P];
        for i in 0..P {
            // SAFETY: the caller's promise.
            let mut value = unsafe { *x.get_unchecked(usize::from(columns[i])) };
            if let Some(level) = level {
                value = plus(value, -1.0, level);
            }
            terms[i] = scaled(values[i], value);
        }
        let mut own = plus(terms[0], 1.0, terms[1]);
        for i in 1..P / 2 {
            own = plus(own, 1.0, plus(terms[2 * i], 1.0, terms[2 * i + 1]));
        }
        sum = plus(sum, 1.0, own);
    }
    sum
}

impl<const P: usize> Packed<P> {
    pub fn with_capacity(rows: usize) -> Self {
        Self { packs: Vec::with_capacity(rows), starts: Vec::with_capacity(rows + 1), width: 0 }
    }

    /// Adds a row, filled up with zeros in the column `padding`.
    pub fn push(&mut self, entries: &[(u16, f32)], padding: u16) {
        self.starts.push(self.packs.len() as u32);
        for pack in 0..entries.len().div_ceil(P).max(1) {
            let entry = |i: usize| entries.get(pack * P + i).copied().unwrap_or((padding, 0.0));
            let columns: [u16; P] = std::array::from_fn(|i| entry(i).0);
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
    pub fn relax<const W: usize>(
        &self,
        rows: impl Iterator<Item = usize>,
        b: &[[f32; W]],
        x: &mut [[f32; W]],
    ) {
        assert!(self.width <= x.len());
        // SAFETY: no column reaches `width`.
        for_rows!(self, rows, |row, packs| x[row] = unsafe { dot(packs, x, None, b[row]) });
    }

    /// `y += A x`
    pub fn multiply_add<const W: usize>(&self, x: &[[f32; W]], y: &mut [[f32; W]]) {
        assert!(self.width <= x.len());
        // SAFETY: no column reaches `width`.
        for_rows!(self, 0..y.len(), |row, packs| y[row] = unsafe { dot(packs, x, None, y[row]) });
    }

    /// `y_i += Σ a_ij (x_j − x_i)`, for the rows from `first` on.
    pub fn add_differences<const W: usize>(
        &self,
        first: usize,
        x: &[[f32; W]],
        y: &mut [[f32; W]],
    ) {
        assert!(self.width <= x.len());
        for_rows!(self, first..first + y.len(), |row, packs| {
            // SAFETY: no column reaches `width`.
            y[row - first] = unsafe { dot(packs, x, Some(x[row]), y[row - first]) }
        });
    }

    /// `y += Aᵀ x`, for the rows from `first` on.
    pub fn transpose_multiply_add<const W: usize>(
        &self,
        first: usize,
        x: &[[f32; W]],
        y: &mut [[f32; W]],
    ) {
        assert!(self.width <= y.len());
        for_rows!(
            self,
            first..first + x.len(),
            |row, packs| for pack @ (columns, values) in packs {
                fetch_ahead(pack);
                let own = x[row - first];
                for i in 0..P {
                    // SAFETY: no column reaches `width`.
                    let sum = unsafe { y.get_unchecked_mut(usize::from(columns[i])) };
                    *sum = plus(*sum, values[i], own);
                }
            }
        );
    }
}
