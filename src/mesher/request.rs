//! What a back end is asked for.

use crate::geometry::Precision;
use crate::sizing::SizeLimits;

#[derive(Clone)]
pub struct MeshRequest {
    pub limits: SizeLimits,
    pub quadrilaterals: bool,
    pub edges_per_turn: f64,
    pub precision: Precision,
    /// Roughly.
    pub expected_cells: f64,
    pub max_cells: usize,
}
