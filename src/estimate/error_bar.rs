//! From the cells' contributions to a correction, and a bar for the corrected value.
//!
//! What the correction leaves is a share of the terms that it was summed from, and that share
//! grows as the mesh fails to resolve the goal. The shares here are empirical: they are set so
//! that the bar covers the true error on the cases with exact answers in `docs/method.md`.

use std::sync::Arc;

/// Of each cell's term, and of the product of the error norms on simplices and on other shapes,
/// whose terms in τ are recovered less well.
const OF_TERMS: f64 = 0.03;
const OF_PRODUCTS: [f64; 2] = [0.015, 0.06];
const OF_FACETING: f64 = 0.12;
/// How much a share grows with the size of all terms relative to the goal.
const UNRESOLVED: f64 = 1.6;

/// What a cell adds to `J − J_h`.
#[derive(Clone, Copy, Default)]
pub struct Contribution {
    pub discretisation: f64,
    pub faceting: f64,
    /// The sizes of the terms of `discretisation`, added up.
    pub magnitude: f64,
    /// The product of the two solutions' error norms, which no cancellation hides.
    pub product: f64,
    pub is_simplex: bool,
}

#[derive(Clone)]
pub struct Correction {
    pub correction: f64,
    /// The estimated error that is left after the correction.
    pub bar: f64,
    /// The part of the bar that falls as the fourth power of the size, and not the second.
    pub unresolved: f64,
    /// Where the bar comes from.
    pub cells: Arc<[f64]>,
}

impl Correction {
    /// `gross` is the size of the goal before anything in it cancels.
    pub fn new(contributions: &[Contribution], gross: f64) -> Self {
        let term = |c: &Contribution| if c.is_simplex { c.magnitude } else { c.product };
        let terms: f64 = contributions.iter().map(term).sum();
        let growth = if terms > 0.0 { UNRESOLVED * terms / gross.max(terms) } else { 0.0 };
        let in_cell = |c: &Contribution| {
            (OF_TERMS + growth) * term(c)
                + OF_PRODUCTS[usize::from(!c.is_simplex)] * c.product
                + OF_FACETING * c.faceting.abs()
        };
        let cells: Arc<[f64]> = contributions.iter().map(in_cell).collect();
        let correction = contributions.iter().map(|c| c.discretisation + c.faceting).sum();
        Self { correction, bar: cells.iter().sum(), unresolved: growth * terms, cells }
    }

    /// Of a weighted sum of values.
    pub fn combined(terms: &[(f64, &Self)]) -> Self {
        let size = |part: &dyn Fn(&Self) -> f64| {
            terms.iter().map(|(weight, term)| weight.abs() * part(term)).sum()
        };
        Self {
            correction: terms.iter().map(|(weight, term)| weight * term.correction).sum(),
            bar: size(&|term| term.bar),
            unresolved: size(&|term| term.unresolved),
            cells: (0..terms[0].1.cells.len()).map(|cell| size(&|term| term.cells[cell])).collect(),
        }
    }

    /// By what factor the squares of the sizes must shrink for the bar to come down to `target`.
    pub fn excess(&self, target: f64) -> f64 {
        let linear = self.bar - self.unresolved;
        (linear + (linear * linear + 4.0 * self.unresolved * target).sqrt()) / (2.0 * target)
    }
}
