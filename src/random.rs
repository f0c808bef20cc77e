//! Seeded random numbers that are the same in every release: SplitMix64, by Steele, Lea and Flood.

use crate::mesh::Point;
use crate::mesh::point::by_axis;
pub struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    /// Uniform between 0 and 1.
    pub fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((z ^ (z >> 31)) >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Uniform in the unit ball of the first `dim` axes.
    pub fn in_ball(&mut self, dim: usize) -> Point {
        loop {
            let point = by_axis(|axis| if axis < dim { 2.0 * self.uniform() - 1.0 } else { 0.0 });
            if point.length_squared() <= 1.0 {
                return point;
            }
        }
    }
}
