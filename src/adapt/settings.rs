//! Everything that decides the numbers of one case.

use crate::fcfv::SolverSettings;
use crate::geometry::Geometry;
use crate::mesh::Point;
use crate::mesher::MeshSettings;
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
    pub outputs: Outputs,
}

#[derive(Clone, Debug)]
pub struct AdaptSettings {
    pub tolerance: f64,
    pub relative: bool,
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
    /// Columns from [`Outputs::quantities`].
    Goal(Vec<String>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Optimal,
    Paper,
}

/// Boundaries are named as under `problem.boundaries`, or by a group of the mesh.
#[derive(Clone, Debug, Default)]
pub struct Outputs {
    pub forces: Vec<String>,
    pub outflows: Vec<String>,
    pub probes: Vec<(String, Point)>,
    /// A body in 3D.
    pub resistance: Option<String>,
}

/// What a column of the outputs measures.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity<'a> {
    /// On a boundary, in a mode of [`crate::fcfv::forces::Motion::unit`].
    Force(&'a str, usize),
    Outflow(&'a str),
    Resistance(usize, usize),
    SpeedPerRotation,
    SpeedPerTorque,
    PropulsiveEfficiency,
}

impl Outputs {
    /// The columns that can be goals.
    pub fn quantities(&self, dim: usize) -> Vec<(String, Quantity<'_>)> {
        let mut columns = Vec::new();
        let modes: &[usize] = if dim == 2 { &[0, 1, 5] } else { &[0, 1, 2, 3, 4, 5] };
        for name in &self.forces {
            let column = |mode: usize| {
                format!(
                    "{}_{name}_{}",
                    ["force", "torque"][mode / 3],
                    crate::formula::AXES[mode % 3]
                )
            };
            columns.extend(modes.iter().map(|&mode| (column(mode), Quantity::Force(name, mode))));
        }
        columns.extend(
            self.outflows.iter().map(|name| (format!("outflow_{name}"), Quantity::Outflow(name))),
        );
        if self.resistance.is_some() {
            columns.push(("speed_per_rotation".to_owned(), Quantity::SpeedPerRotation));
            columns.push(("speed_per_torque".to_owned(), Quantity::SpeedPerTorque));
            columns.push(("propulsive_efficiency".to_owned(), Quantity::PropulsiveEfficiency));
            let entries = (0..6).flat_map(|i| (0..6).map(move |j| (i, j)));
            columns.extend(entries.map(|(i, j)| {
                (format!("resistance_{}{}", i + 1, j + 1), Quantity::Resistance(i, j))
            }));
        }
        columns
    }
}
