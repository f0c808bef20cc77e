//! The values at one unknown of all that is solved for together, in single precision.
//!
//! A scalar has one lane. A flow has four for each right-hand side, of which the last is spare, so
//! that they fill a vector register. No lane's rounding depends on the others.

use glam::Vec4;

use super::pages::zeros;
use crate::mesh::{Matrix, Point};

pub type Matrix3 = [[f32; 3]; 3];

/// Applies an operation to four lanes at a time. Left to itself, the compiler would group them
/// otherwise, and spend more on shuffles than on arithmetic.
#[inline(always)]
fn by_fours<const W: usize>(
    mut a: [f32; W],
    b: [f32; W],
    operation: impl Fn(Vec4, Vec4) -> Vec4,
) -> [f32; W] {
    let (own, others) = (a.as_chunks_mut::<4>().0, b.as_chunks::<4>().0);
    for i in 0..W / 4 {
        own[i] = operation(own[i].into(), others[i].into()).into();
    }
    a
}

/// `a + factor · b`
#[inline(always)]
pub fn plus<const W: usize>(mut a: [f32; W], factor: f32, b: [f32; W]) -> [f32; W] {
    if W == 1 {
        a[0] += factor * b[0];
        return a;
    }
    by_fours(
        a,
        b,
        #[inline(always)]
        |a, b| a + factor * b,
    )
}

#[inline(always)]
pub fn scaled<const W: usize>(factor: f32, mut a: [f32; W]) -> [f32; W] {
    if W == 1 {
        a[0] *= factor;
        return a;
    }
    by_fours(
        a,
        a,
        #[inline(always)]
        |a, _| factor * a,
    )
}

/// `a + vector · b`, component by component for each right-hand side.
#[inline(always)]
pub fn plus_along<const W: usize>(a: [f32; W], vector: Point, b: [f32; W]) -> [f32; W] {
    let vector = Vec4::new(vector.x as f32, vector.y as f32, vector.z as f32, 0.0);
    by_fours(
        a,
        b,
        #[inline(always)]
        |a, b| a + vector * b,
    )
}

/// Of each right-hand side's vector.
#[inline]
pub fn transformed<const W: usize>(matrix: &Matrix3, mut a: [f32; W]) -> [f32; W] {
    for v in a.as_chunks_mut::<4>().0 {
        let [x, y, z] = matrix.map(|row| row[0] * v[0] + row[1] * v[1] + row[2] * v[2]);
        *v = [x, y, z, 0.0];
    }
    a
}

pub fn single(matrix: Matrix) -> Matrix3 {
    matrix.transpose().as_mat3().to_cols_array_2d()
}

/// Room for a vector with any number of lanes.
#[derive(Default)]
pub struct Store(Vec<Vec4>);

impl Store {
    /// What it held is lost if it has to grow.
    pub fn lanes_mut<const W: usize>(&mut self, length: usize) -> &mut [[f32; W]] {
        if 4 * self.0.len() < W * length {
            self.0 = Vec::new();
            self.0 = zeros((W * length).div_ceil(4));
        }
        &mut bytemuck::cast_slice_mut::<_, f32>(&mut self.0).as_chunks_mut().0[..length]
    }

    pub fn lanes<const W: usize>(&self, length: usize) -> &[[f32; W]] {
        &bytemuck::cast_slice::<_, f32>(&self.0).as_chunks().0[..length]
    }
}

/// Runs a kernel with the widest vector instructions that this processor has. The closure must be
/// marked `#[inline(always)]`. The order of its arithmetic stays as written, and so do its results.
#[inline(always)]
pub fn vectorised<R>(kernel: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(kernel)
}
