//! From the cells' contributions to a correction, and a bar for the corrected value.

use std::sync::Arc;

use super::goal::Contribution;

#[derive(Clone)]
pub struct Estimate {
    pub correction: f64,
    /// The estimated error that is left after the correction.
    pub bar: f64,
    /// Where the bar comes from.
    pub cells: Arc<[f64]>,
}

impl Estimate {
    pub(super) fn new(contributions: &[Contribution]) -> Self {
        let sum = |f: &dyn Fn(&Contribution) -> f64| contributions.iter().map(f).sum::<f64>();
        if crate::linalg::knob("SHOW", 0.0) > 0.0 {
            eprintln!(
                "SHOW {} {:e} {:e} {:e} {:e} {:e}",
                contributions.len(),
                sum(&|c| c.discretisation),
                sum(&|c| c.discretisation.abs()),
                sum(&|c| c.product),
                sum(&|c| c.faceting),
                sum(&|c| c.faceting.abs())
            );
        }
        let cells: Arc<[f64]> =
            contributions.iter().map(|c| 0.1 * c.product + 0.1 * c.faceting.abs()).collect();
        Self { correction: sum(&|c| c.discretisation + c.faceting), bar: cells.iter().sum(), cells }
    }

    /// Of a weighted sum of values.
    pub fn combined(terms: &[(f64, &Self)]) -> Self {
        let cells = (0..terms[0].1.cells.len())
            .map(|cell| terms.iter().map(|(weight, term)| weight.abs() * term.cells[cell]).sum());
        Self {
            correction: terms.iter().map(|(weight, term)| weight * term.correction).sum(),
            bar: terms.iter().map(|(weight, term)| weight.abs() * term.bar).sum(),
            cells: cells.collect(),
        }
    }
}
