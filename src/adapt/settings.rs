//! Everything that decides the numbers of one case.

use crate::estimate::Tolerance;
use crate::geometry::Geometry;
use crate::mesher::MeshSettings;
use crate::outputs::{Line, Quantity};
use crate::problem::Problem;
use crate::problem::SolverSettings;

/// With every parameter and formula resolved.
#[derive(Clone, Debug)]
pub struct Settings {
    pub geometry: Geometry,
    pub mesh: MeshSettings,
    /// If there are several, they are the members, and this is a flow among them or else the first.
    pub problem: Problem,
    pub members: Vec<Member>,
    pub solver: SolverSettings,
    /// Unset solves once.
    pub adapt: Option<AdaptSettings>,
    pub outputs: Vec<Quantity>,
    pub lines: Vec<Line>,
}

/// One of several problems.
#[derive(Clone, Debug)]
pub struct Member {
    pub name: String,
    /// The regions that it holds in, or none for all.
    pub within: Vec<String>,
    /// As if it were the only one, with its own outputs. Its goals are those that a goal needs.
    pub settings: Settings,
}

impl Settings {
    /// The only one, or all.
    pub fn problems(&self) -> impl Iterator<Item = &Problem> {
        self.members
            .iter()
            .map(|own| &own.settings.problem)
            .chain(self.members.is_empty().then_some(&self.problem))
    }

    pub fn is_relative(&self) -> bool {
        self.adapt.as_ref().is_some_and(|adapt| adapt.tolerance.relative)
    }

    /// Whether finite elements solve the problem, and not FCFV.
    pub fn is_by_elements(&self) -> bool {
        !self.goals().is_empty() || self.solver.degree.is_some() || !self.problem.is_of_the_paper()
    }

    /// Whether a step solves for finite element fields at all.
    pub fn has_elements(&self) -> bool {
        self.is_by_elements() || self.has_bars()
    }

    /// Whether some output has an error bar.
    pub fn has_bars(&self) -> bool {
        !self.goals().is_empty() || self.outputs.iter().any(|output| output.body().is_some())
    }

    /// How many times the memory of FCFV alone a step of this degree needs.
    pub fn memory_factor(&self, degree: usize) -> usize {
        /// For the degrees 2, 3 and 4: the problem's own solve, and the six motions of a body.
        const OF_ELEMENTS: [usize; 3] = [2, 7, 24];
        const OF_MOTIONS: [usize; 3] = [1, 2, 6];
        /// The matrix's rest and its transpose, for a scalar and for a flow.
        const OF_A_REST: [[usize; 3]; 2] = [[2, 8, 26], [5, 22, 77]];
        if !self.members.is_empty() {
            let share = |own: &Problem| if own.equation.is_flow() { 3 } else { 1 };
            let of_all = self
                .members
                .iter()
                .map(|own| share(&own.settings.problem) * own.settings.memory_factor(degree));
            return of_all.sum::<usize>().div_ceil(share(&self.problem));
        }
        let has_motions = self
            .outputs
            .iter()
            .any(|output| output.body().is_some() || matches!(output, Quantity::Motion { .. }));
        let index = degree - 2;
        let own = if self.has_elements() { OF_ELEMENTS[index] } else { 1 };
        let of_rest = if self.problem.is_plain() {
            0
        } else {
            OF_A_REST[usize::from(self.problem.equation.is_flow())][index]
        };
        own + of_rest + if has_motions { OF_MOTIONS[index] } else { 0 }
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
