//! How two fields' errors lie to each other.
//!
//! For errors `e`, `f` whose energies are bounded by those of `d`, `g`, and so for their sum and their
//! difference, `4 a(e, f) = ‖e + f‖² − ‖e − f‖²` lies between `−‖d − g‖²` and `‖d + g‖²`. Hence
//! `|a(e, f)| ≤ (‖d‖ ‖g‖ + |(d, g)|) / 2`, which is down to half of the plain product.

use crate::mesh::Matrix;
use crate::mesh::point::squared;

/// A mode of `d` in a cell, in proportion, by its nine entries.
pub type Rounded = [i8; 9];

/// The size of the modes of `d` in a cell. What `d` has beyond them counts with the plain product.
#[derive(Clone, Copy, Default)]
pub struct Pattern {
    norm: f64,
    /// The norm of the rounded modes.
    length: f32,
}

impl Pattern {
    /// The squares of the modes add up to the energy. They are rounded into `rounded`.
    pub fn new(modes: &[Matrix], rounded: &mut [Rounded]) -> Self {
        let values: &[f64] = bytemuck::cast_slice(modes);
        let top = |own: &Matrix| {
            own.x_axis.abs().max(own.y_axis.abs()).max(own.z_axis.abs()).max_element()
        };
        let largest = modes.iter().map(top).fold(0.0, f64::max);
        if !largest.is_normal() {
            return Self::default();
        }
        let factor = f64::from(i8::MAX) / largest;
        for (rounded, value) in rounded.as_flattened_mut().iter_mut().zip(values) {
            *rounded = (value * factor + 0.5f64.copysign(*value)) as i8;
        }
        let norm = modes.iter().map(|&mode| squared(mode)).sum::<f64>().sqrt();
        Self { norm, length: (product(rounded, rounded) as f32).sqrt() }
    }

    /// `‖d‖ ‖g‖` and `(d, g)`, given the rounded modes of both.
    pub fn products(&self, other: &Self, [own, others]: [&[Rounded]; 2]) -> [f64; 2] {
        let plain = self.norm * other.norm;
        if plain == 0.0 {
            return [0.0; 2];
        }
        [plain, plain * f64::from(product(own, others)) / f64::from(self.length * other.length)]
    }
}

fn product(a: &[Rounded], b: &[Rounded]) -> i32 {
    let pairs = a.as_flattened().iter().zip(b.as_flattened());
    pairs.map(|(&a, &b)| i32::from(i16::from(a) * i16::from(b))).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    #[test]
    fn rounding_keeps_the_inner_product_whatever_the_units() {
        let mut random = Random::new(3);
        for unit in [1e-100, 1.0, 1e60] {
            let mut draw = || {
                [0; 20].map(|_| {
                    unit * Matrix::from_cols_array(&[0; 9].map(|_| random.uniform() - 0.3))
                })
            };
            let (d, g, mut rounded) = (draw(), draw(), [[[0; 9]; 20]; 2]);
            let patterns = [Pattern::new(&d, &mut rounded[0]), Pattern::new(&g, &mut rounded[1])];
            let [plain, signed] = patterns[0].products(&patterns[1], [&rounded[0], &rounded[1]]);
            let exact =
                crate::linalg::dense::inner(bytemuck::cast_slice(&d), bytemuck::cast_slice(&g));
            assert!(
                (signed - exact).abs() < 2e-3 * plain && exact < 0.7 * plain,
                "{signed} for {exact}"
            );
        }
    }
}
