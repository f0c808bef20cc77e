//! Seeded random numbers that are the same in every release: SplitMix64, by Steele, Lea and Flood.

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
    pub fn in_ball(&mut self, dim: usize) -> [f64; 3] {
        loop {
            let point: [f64; 3] =
                std::array::from_fn(
                    |axis| if axis < dim { 2.0 * self.uniform() - 1.0 } else { 0.0 },
                );
            if point.iter().map(|x| x * x).sum::<f64>() <= 1.0 {
                return point;
            }
        }
    }
}
