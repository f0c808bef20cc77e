//! The values of all components at one unknown, in single precision.

use bytemuck::{Pod, Zeroable};

pub type Matrix3 = [[f32; 3]; 3];

pub trait Lane: Pod + Send + Sync {
    /// `self + factor · other`
    fn plus(self, factor: f32, other: Self) -> Self;
    fn scaled(self, factor: f32) -> Self;
    fn transformed(self, matrix: &Matrix3) -> Self;
}

impl Lane for f32 {
    #[inline(always)]
    fn plus(self, factor: f32, other: Self) -> Self {
        self + factor * other
    }

    #[inline(always)]
    fn scaled(self, factor: f32) -> Self {
        self * factor
    }

    fn transformed(self, matrix: &Matrix3) -> Self {
        self * matrix[0][0]
    }
}

/// A velocity, padded to fill one vector register.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(16))]
pub struct Four(pub [f32; 4]);

impl Lane for Four {
    #[inline(always)]
    fn plus(self, factor: f32, other: Self) -> Self {
        let (a, b) = (self.0, other.0);
        Self([
            a[0] + factor * b[0],
            a[1] + factor * b[1],
            a[2] + factor * b[2],
            a[3] + factor * b[3],
        ])
    }

    #[inline(always)]
    fn scaled(self, factor: f32) -> Self {
        let a = self.0;
        Self([a[0] * factor, a[1] * factor, a[2] * factor, a[3] * factor])
    }

    fn transformed(self, matrix: &Matrix3) -> Self {
        let [x, y, z] =
            matrix.map(|row| row[0] * self.0[0] + row[1] * self.0[1] + row[2] * self.0[2]);
        Self([x, y, z, 0.0])
    }
}

/// Runs a kernel with the widest vector instructions that this processor has. The closure must be
/// marked `#[inline(always)]`. The order of its arithmetic stays as written, and so do its results.
#[inline(always)]
pub fn vectorised<R>(kernel: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(kernel)
}
