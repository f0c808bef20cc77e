//! How two fields' errors lie to each other.
//!
//! For errors `e`, `f` whose energies are bounded by those of `d`, `g`, and so for their sum and their
//! difference, `4 a(e, f) = ‖e + f‖² − ‖e − f‖²` lies between `−‖d − g‖²` and `‖d + g‖²`. Hence
//! `|a(e, f)| ≤ (‖d‖ ‖g‖ + |(d, g)|) / 2`, which is down to half of the plain product.

use crate::mesh::Matrix;
use crate::mesh::point::squared;

/// A cell with more samples keeps no pattern, and counts with the plain product.
const MOST_SAMPLES: usize = 14;

/// The values of `d` at a cell's samples, weighted so that their squares add up to its energy.
#[derive(Default)]
pub struct Pattern {
    norm: f64,
    /// In proportion to them.
    rounded: Box<[i8]>,
    /// The norm of those.
    length: f32,
}

impl Pattern {
    pub fn new(weighted: &[Matrix]) -> Self {
        let values: &[f64] = bytemuck::cast_slice(weighted);
        let [largest, square] = weighted.iter().fold([0.0f64; 2], |[most, sum], own| {
            let (top, squares) =
                (own.x_axis.abs().max(own.y_axis.abs()).max(own.z_axis.abs()), squared(*own));
            [most.max(top.max_element()), sum + squares]
        });
        if weighted.len() > MOST_SAMPLES || !largest.is_normal() {
            return Self::default();
        }
        let factor = f64::from(i8::MAX) / largest;
        let rounded: Box<[i8]> =
            values.iter().map(|value| (value * factor + 0.5f64.copysign(*value)) as i8).collect();
        Self { norm: square.sqrt(), length: (product(&rounded, &rounded) as f32).sqrt(), rounded }
    }

    /// `‖d‖ ‖g‖` and `(d, g)`
    pub fn products(&self, other: &Self) -> [f64; 2] {
        let plain = self.norm * other.norm;
        if plain == 0.0 {
            return [0.0; 2];
        }
        [
            plain,
            plain * f64::from(product(&self.rounded, &other.rounded))
                / f64::from(self.length * other.length),
        ]
    }
}

fn product(a: &[i8], b: &[i8]) -> i32 {
    a.iter().zip(b).map(|(&a, &b)| i32::from(i16::from(a) * i16::from(b))).sum()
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
                [0; 14].map(|_| {
                    unit * Matrix::from_cols_array(&[0; 9].map(|_| random.uniform() - 0.3))
                })
            };
            let (d, g) = (draw(), draw());
            let [plain, signed] = Pattern::new(&d).products(&Pattern::new(&g));
            let exact =
                crate::linalg::dense::inner(bytemuck::cast_slice(&d), bytemuck::cast_slice(&g));
            assert!(
                (signed - exact).abs() < 2e-3 * plain && exact < 0.7 * plain,
                "{signed} for {exact}"
            );
        }
    }
}
