//! What a relative tolerance is a share of, for a goal that may be zero.
//!
//! None can be met on zero, so such a goal is measured against the size of the terms that cancel in it.
//! One mesh cannot tell it from a small one. But a true zero shrinks with its bar as the mesh is refined,
//! and a small value settles.

use crate::fem::Space;

/// A value has settled if a step changes it by less than this share.
const SETTLED: f64 = 0.25;
/// A zero has not settled in so many steps in a row, while its bar fell by this factor, in 2D and in 3D.
const STEPS: f64 = 2.0;
const SHRINKAGES: [f64; 2] = [100.0, 10.0];
/// It was looked for on so many nodes at least, which take a few seconds.
const LEAST_NODES: [usize; 2] = [12_000, 40_000];
/// Until then, each mesh is planned to reach those nodes, with between so many times the cells.
const GROWTHS: [f64; 2] = [1.5, 3.0];
/// The terms of a field that is all error shrink too. They count as this share of their first size at least.
const LEAST_GROSS: f64 = 0.01;

/// A goal in one step.
#[derive(Clone, Copy)]
pub struct Observed {
    pub value: f64,
    pub bar: f64,
    /// What the value would be if nothing cancelled.
    pub gross: f64,
}

/// What the steps so far say of a goal that its bar cannot tell from zero. All is zero for any other.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Trend {
    value: f64,
    /// From the first of those steps.
    first_bar: f64,
    first_gross: f64,
    /// The steps in a row that it has not settled in; infinite once it is taken for zero.
    unsettled: f64,
}

impl Trend {
    /// `noise` is the share of the gross size that rounding and the linear solver leave in any bar.
    pub fn next(self, Observed { value, bar, gross }: Observed, space: &Space, noise: f64) -> Self {
        if value.abs() > bar {
            return Self::default();
        }
        let mut next = match self.first_bar > 0.0 || self.is_zero() {
            false => Self { value, first_bar: bar, first_gross: gross, unsettled: 0.0 },
            true if !self.is_zero() && (value - self.value).abs() < SETTLED * value.abs() => {
                Self { value, unsettled: 0.0, ..self }
            }
            true => Self { value, unsettled: self.unsettled + 1.0, ..self },
        };
        let (shrinkage, nodes) = (SHRINKAGES[space.dim() - 2], LEAST_NODES[space.dim() - 2]);
        let has_shrunk = next.unsettled >= STEPS && bar * shrinkage <= next.first_bar;
        if bar <= noise * gross || (has_shrunk && space.nodes.count >= nodes) {
            next.unsettled = f64::INFINITY;
        }
        next
    }

    pub fn is_zero(self) -> bool {
        self.unsettled.is_infinite()
    }

    /// What a zero is measured against.
    pub fn gross(self, now: Observed) -> f64 {
        now.gross.max(LEAST_GROSS * self.first_gross).max(f64::MIN_POSITIVE)
    }
}

/// The factor by which the next mesh should lower the bar of a goal that may yet prove to be zero.
pub fn next_fall(space: &Space) -> f64 {
    let growth = LEAST_NODES[space.dim() - 2] as f64 / space.nodes.count as f64;
    growth
        .clamp(GROWTHS[0], GROWTHS[1])
        .powf(2.0 * space.element.degree as f64 / space.dim() as f64)
}
