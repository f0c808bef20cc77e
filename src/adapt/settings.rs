//! Everything that decides the numbers of one case.

use crate::estimate::Tolerance;
use crate::fcfv::SolverSettings;
use crate::geometry::Geometry;
use crate::mesher::MeshSettings;
use crate::outputs::Quantity;
use crate::problem::Problem;

/// With every parameter and formula resolved.
#[derive(Clone, Debug)]
pub struct Settings {
    pub geometry: Geometry,
    pub mesh: MeshSettings,
    pub problem: Problem,
    pub solver: SolverSettings,
    /// Unset solves once.
    pub adapt: Option<AdaptSettings>,
    pub outputs: Vec<Quantity>,
}

impl Settings {
    pub fn is_relative(&self) -> bool {
        self.adapt.as_ref().is_some_and(|adapt| adapt.tolerance.relative)
    }

    /// Whether a step solves for quadratic fields.
    pub fn has_bars(&self) -> bool {
        !self.goals().is_empty() || self.outputs.iter().any(|output| output.body().is_some())
    }

    /// How many times the memory of FCFV alone a step needs.
    pub fn memory_factor(&self) -> usize {
        let has_modes = self
            .outputs
            .iter()
            .any(|output| output.body().is_some() || matches!(output, Quantity::Motion { .. }));
        1 + usize::from(self.has_bars()) + usize::from(has_modes)
    }

    /// Each is among the outputs.
    pub fn goals(&self) -> &[Quantity] {
        match self.adapt.as_ref().map(|adapt| &adapt.indicator) {
            Some(Indicator::Goal(goals)) => goals,
            Some(Indicator::Paper | Indicator::Energy) | None => &[],
        }
    }
}

#[derive(Clone, Debug)]
pub struct AdaptSettings {
    pub tolerance: Tolerance,
    pub indicator: Indicator,
    pub rule: Rule,
    pub max_steps: usize,
    pub max_cells: usize,
}

impl AdaptSettings {
    pub const DEFAULT_MAX_STEPS: usize = 12;
    pub const DEFAULT_MAX_CELLS: usize = 3_000_000;
}

#[derive(Clone, Debug, PartialEq)]
pub enum Indicator {
    Paper,
    Energy,
    Goal(Vec<Quantity>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Optimal,
    Paper,
}
