//! The adaptive loop: mesh, solve, estimate, decide, size.

mod budget;
mod fcfv_step;
mod goal_step;
mod marking;
mod precision;
mod refine;
mod remarks;
mod settings;
mod sizing;
mod solve;
mod step;
mod survey;
#[cfg(test)]
mod tests;

use std::path::Path;

pub use settings::{AdaptSettings, Indicator, Rule, Settings};
pub use step::{Findings, Limit, Observer, Shortfall, Stage, Step, Stop};
pub use survey::{Extent, Survey};

use crate::error::{Error, Note, Result};
use crate::estimate::Estimate;

use crate::mesher::{GeometryFiles, Mesher, Purpose};
use budget::Budget;
use sizing::{Refinement, Sizer};
use solve::{Posed, Prepared};

/// Solves one case. A step depends only on the settings and the step before.
pub struct Adaptation<'a> {
    settings: &'a Settings,
    budget: Budget,
    pub mesher: Mesher<'a>,
}

impl<'a> Adaptation<'a> {
    /// Checks the geometry, and that the mesher is installed. Its output is appended to `log`.
    pub fn new(settings: &'a Settings, files: &GeometryFiles, log: Option<&Path>) -> Result<Self> {
        let purpose = match settings.adapt.as_ref().map(|adapt| &adapt.indicator) {
            None => Purpose::OneSolve,
            Some(Indicator::Paper | Indicator::Energy) => Purpose::Indicator,
            Some(Indicator::Goal(_)) => Purpose::Goal,
        };
        let mesher = Mesher::new(&settings.geometry, &settings.mesh, purpose, files, log)?;
        Ok(Self { settings, budget: Budget::new(settings, mesher.smallest_size()), mesher })
    }

    /// Goes on from `last`, or from the start, and leaves the last finished step there.
    pub fn run(&self, last: &mut Option<Step>, observer: &mut impl Observer) -> Result<Stop> {
        let (settings, mesher) = (self.settings, &self.mesher);
        if let Some(stop) = last.as_ref().and_then(|step| self.decide(step)) {
            return Ok(stop);
        }
        observer.remarks(mesher.warnings());
        observer.stage(Stage::Meshing);
        let mut next = self.prepare(last.as_ref());
        loop {
            let (prepared, rough) = match next? {
                Ok(ready) => ready,
                Err(limit) => return self.give_up(limit, last.as_ref()),
            };
            observer.remarks(&[mesher.warnings(), &self.remarks(&prepared)?].concat());
            let (number, cells) =
                (last.as_ref().map_or(1, |last| last.number + 1), prepared.whole.cell_count());

            let solve = |rough: Option<f64>| {
                observer.stage(Stage::Assembling { cells });
                let posed = Posed::new(settings, mesher, &prepared)?;
                let solved = posed.solve(cells, rough, &|stage| observer.stage(stage))?;
                observer.stage(Stage::Estimating { cells });
                solved.estimate(settings, prepared.open())
            };
            let mut found = solve(rough)?;
            if rough.is_some()
                && !precision::suffices(settings, &found.2, self.is_last(number, &found.1))
            {
                drop(found);
                found = solve(None)?;
            }
            let (fields, estimate, findings) = found;
            let step =
                &*last.insert(Step { number, mesh: prepared.into_whole(), fields, estimate });
            if let Some(stop) = self.decide(step) {
                return observer.step(step, findings, true).map(|()| stop);
            }
            // The step is stored while the next mesh is made.
            next = Err(Error::mesher("no mesh was made"));
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| next = self.prepare(Some(step)));
                observer.step(step, findings, false)
            })?;
        }
    }

    /// The next mesh with the residual that should do on it, or the limit that forbids one.
    fn prepare(
        &self,
        last: Option<&Step>,
    ) -> Result<std::result::Result<(Prepared, Option<f64>), Limit>> {
        let refinement = self.size(last);
        let rough = precision::rough(self.settings, &refinement);
        Ok(match refine::mesh(&self.mesher, &self.budget, refinement)? {
            Ok(mesh) => Ok((Prepared::new(self.settings, &self.mesher, mesh)?, rough)),
            Err(limit) => Err(limit),
        })
    }

    /// Warnings about the mesh that was made last.
    fn remarks(&self, mesh: &Prepared) -> Result<Vec<Note>> {
        Ok([self.mesher.flaws(), remarks::about(mesh, &self.settings.problem)?].concat())
    }

    fn size<'s>(&'s self, last: Option<&'s Step>) -> Refinement<'s> {
        let (Some(last), Some(adapt)) = (last, &self.settings.adapt) else {
            return Refinement::First;
        };
        let remeshes = self.mesher.can_remesh() && !sizing::keeps_grid(self.settings);
        Sizer::new(
            adapt,
            &self.settings.problem,
            &self.budget,
            last,
            remeshes.then(|| self.mesher.shape()),
        )
        .refinement()
    }

    fn is_last(&self, number: usize, estimate: &Estimate) -> bool {
        self.settings.adapt.as_ref().is_none_or(|adapt| {
            estimate.total <= adapt.tolerance.value || number >= adapt.max_steps
        })
    }

    fn decide(&self, step: &Step) -> Option<Stop> {
        let Some(adapt) = &self.settings.adapt else { return Some(Stop::Solved) };
        let tolerance = adapt.tolerance.value;
        self.is_last(step.number, &step.estimate).then(|| match step.estimate.total <= tolerance {
            true => Stop::Converged,
            false => Stop::Limited(Limit::Steps(adapt.max_steps), Some(step.shortfall(tolerance))),
        })
    }

    /// Without a tolerance, a mesh that cannot be made is a fault of the input.
    fn give_up(&self, limit: Limit, last: Option<&Step>) -> Result<Stop> {
        let adapt = self.settings.adapt.as_ref().ok_or_else(|| self.budget.refusal())?;
        Ok(Stop::Limited(limit, last.map(|last| last.shortfall(adapt.tolerance.value))))
    }
}
