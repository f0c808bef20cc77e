//! The adaptive loop: mesh, solve, estimate, and decide whether to go on.

mod outputs;
mod plan;
mod record;
mod resistance;
mod settings;
mod step;
mod survey;

use std::path::Path;
use std::time::Instant;

pub use record::{Columns, Record, Status, Step, Stop, Value};
pub use settings::{AdaptSettings, Indicator, Outputs, Rule, Settings};
pub use survey::Survey;

use crate::error::{Error, Result};
use crate::mesh::point::{show, show_number};
use crate::mesher::Mesher;
use crate::problem::Equation;
use crate::{limits, machine};
use plan::Plan;

/// What a step is busy with.
#[derive(Clone, Copy, Debug)]
pub enum Stage {
    Meshing,
    Assembling { cells: usize },
    Solving { cells: usize, iteration: usize, residual: f64 },
    Estimating { cells: usize },
}

pub enum Advance {
    Solved(Box<Step>),
    /// A limit forbids another step.
    Stopped(Stop),
}

/// Solves one case, a step at a time. A step depends only on the settings and the step before.
pub struct Adaptation<'a> {
    settings: &'a Settings,
    pub mesher: Mesher<'a>,
}

impl<'a> Adaptation<'a> {
    /// Checks the geometry, and that the mesher is installed. Its output is appended to `log`.
    pub fn new(settings: &'a Settings, log: Option<&Path>) -> Result<Self> {
        let mesher =
            Mesher::new(&settings.geometry, &settings.mesh, settings.adapt.is_some(), log)?;
        Ok(Self { settings, mesher })
    }

    /// The step after `last`, or the first one.
    pub fn advance(&self, last: Option<&Step>, progress: &dyn Fn(Stage)) -> Result<Advance> {
        progress(Stage::Meshing);
        let started = Instant::now();
        let plan = match (last, &self.settings.adapt) {
            (Some(last), Some(adapt)) => {
                plan::next_mesh(&self.mesher, self.settings, adapt, last, self.max_cells())?
            }
            _ => self.mesher.first(self.max_cells())?.map_or(Plan::TooManyCells, Plan::Mesh),
        };
        let limit = match plan {
            Plan::Mesh(mesh) => {
                let number = last.map_or(1, |last| last.number + 1);
                let mut step = step::solve(
                    self.settings,
                    &self.mesher,
                    mesh,
                    number,
                    started.elapsed(),
                    progress,
                )?;
                step.stop = self.verdict(&step);
                return Ok(Advance::Solved(Box::new(step)));
            }
            Plan::TooManyCells if self.settings.adapt.is_none() => {
                return Err(self.too_many_cells());
            }
            Plan::TooManyCells => format!(
                "the {} mesh would have more than {} cells ({})",
                if last.is_some() { "next" } else { "first" },
                self.max_cells(),
                self.cell_limit()
            ),
            Plan::TooSmallCells => format!(
                "the cells that matter are at the smallest size, {} (`mesh.min_size`)",
                show_number(self.mesher.smallest_size())
            ),
        };
        let reason =
            last.map_or_else(|| limit.clone(), |last| format!("{limit}; {}", self.shortfall(last)));
        Ok(Advance::Stopped(Stop { status: Status::MaxCells, reason: Some(reason) }))
    }

    fn verdict(&self, step: &Step) -> Option<Stop> {
        let Some(adapt) = &self.settings.adapt else {
            return Some(Stop { status: Status::Solved, reason: None });
        };
        if step.record.number("max_indicator").is_some_and(|largest| largest <= adapt.tolerance) {
            return Some(Stop { status: Status::Converged, reason: None });
        }
        let reason = || {
            format!(
                "the limit of {} steps is reached (`adapt.max_steps`); {}",
                adapt.max_steps,
                self.shortfall(step)
            )
        };
        (step.number >= adapt.max_steps)
            .then(|| Stop { status: Status::MaxSteps, reason: Some(reason()) })
    }

    /// How far a step is from the tolerance, and where its worst cell is.
    fn shortfall(&self, step: &Step) -> String {
        let indicator = &step.fields.indicator;
        let worst = (0..indicator.len())
            .max_by(|&a, &b| indicator[a].total_cmp(&indicator[b]))
            .unwrap_or(0);
        format!(
            "the indicator is {} against a tolerance of {}, and the worst cell is at {}, of size {}",
            show_number(step.record.number("max_indicator").unwrap_or(f64::INFINITY)),
            show_number(self.settings.adapt.as_ref().map_or(0.0, |adapt| adapt.tolerance)),
            show(step.mesh.measure(worst).centroid, step.mesh.dim),
            show_number(step.mesh.cell_size(worst)),
        )
    }

    /// The most cells that the settings and the machine's memory allow.
    fn max_cells(&self) -> usize {
        let bytes = if self.settings.problem.equation == Equation::Stokes {
            machine::BYTES_A_CELL
        } else {
            machine::BYTES_A_CELL / 3
        };
        let room = (machine::memory() / bytes).min(limits::MESH_ITEMS);
        self.settings.adapt.as_ref().map_or(room, |adapt| adapt.max_cells.min(room))
    }

    fn cell_limit(&self) -> &'static str {
        let is_set =
            self.settings.adapt.as_ref().is_some_and(|adapt| adapt.max_cells == self.max_cells());
        if is_set { "`adapt.max_cells`" } else { "all that this machine's memory holds" }
    }

    fn too_many_cells(&self) -> Error {
        Error::input(format!(
            "the mesh would have more than {} cells ({})",
            self.max_cells(),
            self.cell_limit()
        ))
        .with_help("ask for larger cells, and check that sizes are in the geometry's units")
        .at_key(&["mesh"])
    }
}
