//! What every indicator gives.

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
