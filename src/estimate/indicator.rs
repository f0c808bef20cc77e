//! What every indicator gives.

use super::zeros::Trend;

#[derive(Clone, Copy, Debug)]
pub struct Tolerance {
    pub value: f64,
    /// Whether it is a share of the solution or of the goal.
    pub relative: bool,
}

impl Tolerance {
    /// For an estimate that no tolerance was asked of.
    pub const UNIT: Self = Self { value: 1.0, relative: false };
}

pub struct Estimate {
    /// What is compared with the tolerance.
    pub total: f64,
    pub cells: CellErrors,
    /// For each cell, the share of its error that one more degree would keep. It is empty if the degree is fixed.
    pub kept: Vec<f64>,
    /// For each goal, if they have a relative tolerance.
    pub trends: Vec<Trend>,
}

impl Estimate {
    pub fn new(total: f64, cells: CellErrors) -> Self {
        Self { total, cells, kept: Vec::new(), trends: Vec::new() }
    }
}

/// Where a step stands among those of its case.
#[derive(Clone, Copy)]
pub struct History<'a> {
    /// From 1.
    pub step: usize,
    /// Those of the step before.
    pub trends: &'a [Trend],
}

impl History<'_> {
    /// For bars that no later step follows.
    pub const NONE: Self = Self { step: usize::MAX, trends: &[] };
}

pub enum CellErrors {
    /// The error in each cell, where the tolerance is to hold in every one.
    Local(Vec<f64>),
    /// Each cell's share of an error to which all add. The shares add up to the factor by which
    /// that must fall: the bar of a goal, or the square of the energy indicator.
    Shares(Vec<f64>),
}

impl CellErrors {
    /// Shares in proportion to the weights, which add up to `sum`.
    pub fn shares(sum: f64, mut weights: Vec<f64>) -> Self {
        let total = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        weights.iter_mut().for_each(|weight| *weight = *weight / total * sum);
        Self::Shares(weights)
    }

    pub fn values(&self) -> &[f64] {
        let (Self::Local(values) | Self::Shares(values)) = self;
        values
    }
}
