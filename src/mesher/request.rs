//! What a back end is asked for.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

use crate::geometry::Precision;
use crate::sizing::SizeLimits;

#[derive(Clone)]
pub struct MeshRequest {
    pub limits: SizeLimits,
    pub quadrilaterals: bool,
    pub edges_per_turn: f64,
    /// Whether small fillets may have fewer edges than that.
    pub eases_fillets: bool,
    /// That of a first mesh which nothing else sizes, in the meshers' frame.
    pub usual_size: f64,
    pub precision: Precision,
    pub is_first_to_be_curved: bool,
    /// Roughly.
    pub expected_cells: f64,
    pub max_cells: usize,
    /// Where the mesh falls short of the request.
    pub flaws: Flaws,
}

/// Warnings that the parts of one mesh gather side by side.
#[derive(Clone, Default)]
pub struct Flaws(Arc<Mutex<BTreeSet<String>>>);

impl Flaws {
    pub fn add(&self, warnings: impl IntoIterator<Item = String>) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).extend(warnings);
    }

    pub fn all(&self) -> BTreeSet<String> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn clear(&self) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clear();
    }
}
