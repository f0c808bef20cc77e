//! The adaptive loop: plan, mesh, solve, estimate, decide.

mod budget;
mod by_coupling;
mod by_elements;
mod by_fcfv;
mod carrying;
mod coupled_fields;
mod degree;
mod fields;
mod marking;
mod passages;
mod precision;
mod refine;
mod remarks;
mod rise;
mod settings;
mod sizing;
mod solution;
mod stalls;
mod step;
mod step_mesh;
mod survey;
#[cfg(test)]
mod tests;

use std::path::Path;

pub use settings::{AdaptSettings, Indicator, Member, Rule, Settings};
pub use step::{Findings, Limit, Observer, Part, Shortfall, Stage, Step, Stop};
pub use survey::{Extent, Survey};

use crate::curving::Curved;
use crate::error::{Error, Note, Result};
use crate::estimate::{Estimate, History};
use crate::fem::newton::Attempt;
use crate::interrupt;
use crate::mesh::{CurvedMesh, Mesh};
use crate::mesher::{GeometryFiles, Mesher, Purpose};
use crate::problem::SolverSettings;
use budget::Budget;
use degree::Plan;
use refine::Meshed;
use sizing::{Refinement, Sizer};
use solution::{Outcome, Request, Solution};
use step_mesh::StepMesh;

/// Solves one case. A step depends only on the settings and the step before.
pub struct Adaptation<'a> {
    settings: &'a Settings,
    /// For each degree, from the lowest.
    budgets: Vec<Budget>,
    pub mesher: Mesher<'a>,
}

/// A step that has its mesh.
struct Task {
    number: usize,
    degree: usize,
    mesh: StepMesh,
    /// A looser residual than the full one that should do.
    rough: Option<f64>,
}

impl<'a> Adaptation<'a> {
    /// Checks the geometry, and that the mesher is installed. Its output is appended to `log`.
    pub fn new(settings: &'a Settings, files: &GeometryFiles, log: Option<&Path>) -> Result<Self> {
        let purpose =
            Purpose { adapts: settings.adapt.is_some(), is_curved: settings.is_by_elements() };
        let mesher = Mesher::new(&settings.geometry, &settings.mesh, purpose, files, log)?;
        let budget = |degree: usize| Budget::new(settings, degree, mesher.smallest_size());
        Ok(Self { settings, budgets: SolverSettings::DEGREES.map(budget).collect(), mesher })
    }

    /// Goes on from `last`, or from the start, and leaves the last finished step there.
    pub fn run(&self, last: &mut Option<Step>, observer: &mut impl Observer) -> Result<Stop> {
        observer.remarks(self.mesher.warnings());
        // The last step's curved cells, which would come out the same if they were made again.
        let mut curved = None;
        loop {
            if let Some(stop) = self.decide(last.as_ref()) {
                return Ok(stop);
            }
            let plan = self.plan(last.as_ref(), observer);
            let mut task = match self.mesh(plan, curved.take(), last.as_ref(), observer)? {
                Meshed::Done(task) => task,
                Meshed::Forbidden(limit) => return self.give_up(limit, last.as_ref()),
            };
            let Outcome { fields, estimate, mut findings, parts } =
                self.solve_or_refine(&mut task, last.as_ref(), observer)?;
            let step = Step { number: task.number, mesh: task.mesh.whole, fields, estimate, parts };
            curved = task.mesh.curved;
            findings.notes.extend(rise::too_loose(self.settings, &step, &findings.readings));
            observer.record(last.insert(step), findings);
        }
    }

    /// Why the case ends with this step, if it does.
    fn decide(&self, last: Option<&Step>) -> Option<Stop> {
        let step = last.filter(|step| self.is_last(step.number, &step.estimate))?;
        let Some(adapt) = &self.settings.adapt else { return Some(Stop::Solved) };
        let tolerance = adapt.tolerance.value;
        Some(match step.estimate.total <= tolerance {
            true => Stop::Converged,
            false => Stop::Limited(Limit::Steps(adapt.max_steps), Some(step.shortfall(tolerance))),
        })
    }

    fn plan<'s>(&'s self, last: Option<&'s Step>, observer: &impl Observer) -> Plan<'s> {
        observer.stage(Stage::Meshing);
        let first_degree = self.settings.solver.first_degree();
        let (Some(last), Some(adapt)) = (last, &self.settings.adapt) else {
            return Plan { degree: first_degree, refinement: Refinement::First };
        };
        let remeshes = self.mesher.can_remesh() && !sizing::keeps_grid(self.settings);
        let (problem, shape) = (&self.settings.problem, remeshes.then(|| self.mesher.shape()));
        let sizer = |degree: usize| {
            Sizer::new(adapt, problem, self.budget(degree), last, shape).for_degree(degree)
        };
        degree::plan(last, last.degree().unwrap_or(first_degree), sizer)
    }

    /// The last step is stored while the next mesh is made.
    fn mesh(
        &self,
        Plan { degree, refinement }: Plan,
        curved: Option<Curved>,
        last: Option<&Step>,
        observer: &mut impl Observer,
    ) -> Result<Meshed<Task>> {
        let (number, rough) =
            (last.map_or(1, |last| last.number + 1), precision::rough(self.settings, &refinement));
        let is_kept = matches!(refinement, Refinement::Keep(_));
        let curved = curved.filter(|_| is_kept);
        let make = || {
            refine::mesh(&self.mesher, self.budget(degree), refinement)?.and_then(|mesh| {
                let mesh = match is_kept {
                    true => StepMesh::again(self.settings, &self.mesher, mesh, curved),
                    false => self.prepared(mesh, degree, last.is_none()),
                };
                Ok(Task { number, degree, mesh: mesh?, rough })
            })
        };
        let meshed = match last {
            None => make(),
            Some(last) => {
                let mut meshed = None;
                rayon::in_place_scope(|scope| {
                    scope.spawn(|_| meshed = Some(make()));
                    observer.store(last, is_kept)
                })?;
                meshed.unwrap_or_else(|| Err(Error::mesher("no mesh was made")))
            }
        }?;
        if let Meshed::Done(task) = &meshed {
            observer.remarks(&[self.mesher.warnings(), &self.remarks(&task.mesh)?].concat());
        }
        Ok(meshed)
    }

    /// A first mesh that does not see the narrow passages is made again, unless the user laid it out.
    fn prepared(&self, mesh: Mesh, degree: usize, is_first: bool) -> Result<StepMesh> {
        let (settings, max_cells) = (self.settings, self.budget(degree).max_cells);
        // The first mesh is the one that a higher degree is most often tried on.
        let may_rise = is_first && settings.solver.degree.is_none() && !settings.goals().is_empty();
        let is_fitted = may_rise || degree > CurvedMesh::DEGREE;
        let step = StepMesh::new(settings, &self.mesher, mesh, is_fitted, max_cells)?;
        let is_free = is_first
            && self.mesher.can_remesh()
            && settings.mesh.structured.is_none()
            && step.whole.is_simplicial();
        let sizes = is_free.then(|| passages::sizes(settings, &step)).flatten();
        match sizes.map(|sizes| self.mesher.remesh(&sizes, max_cells)).transpose()?.flatten() {
            Some(finer) => StepMesh::new(settings, &self.mesher, finer, is_fitted, max_cells),
            None => Ok(step),
        }
    }

    /// A coarse mesh may have no solution where the problem has one. So Newton's method gets finer ones, until
    /// its continuation ends at the same loads on two in a row.
    fn solve_or_refine(
        &self,
        task: &mut Task,
        last: Option<&Step>,
        observer: &impl Observer,
    ) -> Result<Outcome> {
        let mut reached = Vec::new();
        loop {
            let stall = match self.outcome(task, last, observer)? {
                Ok(outcome) => return Ok(outcome),
                Err(stall) => stall,
            };
            reached.push(stall.reached);
            if self.settings.adapt.is_none() || stalls::is_final(&reached) {
                return Err(stall.error);
            }
            observer.stage(Stage::Meshing);
            let refinement = stalls::refinement(&task.mesh.whole, &stall.roughness[0]);
            match refine::mesh(&self.mesher, self.budget(task.degree), refinement)? {
                Meshed::Done(mesh) => task.mesh = self.prepared(mesh, task.degree, false)?,
                Meshed::Forbidden(_) => return Err(stall.error),
            }
        }
    }

    /// `rough` is a residual to reach in place of the full one.
    fn solve<'s>(
        &'s self,
        task: &'s Task,
        rough: Option<f64>,
        last: Option<&'s Step>,
        observer: &impl Observer,
    ) -> Result<Attempt<Box<dyn Solution + 's>>> {
        let (settings, mesh, cells) = (self.settings, &task.mesh, task.mesh.whole.cell_count());
        observer.stage(Stage::Assembling { cells, degree: task.degree });
        let history =
            History { step: task.number, trends: last.map_or(&[], |last| &last.estimate.trends) };
        let can_go_on = settings.adapt.as_ref().is_some_and(|adapt| task.number < adapt.max_steps)
            && settings.has_bars()
            && self.budget(task.degree).has_room(&mesh.whole);
        let request = Request {
            rough,
            degree: task.degree,
            last,
            can_go_on,
            cells,
            progress: &|stage| observer.stage(stage),
        };
        Ok(match mesh.curved.as_ref().filter(|_| settings.is_by_elements()) {
            _ if !mesh.parts.is_empty() => {
                by_coupling::solve(settings, mesh, request, history)?.map(|own| Box::new(own) as _)
            }
            Some(curved) => by_elements::solve(settings, (mesh.open(), curved), request, history)?
                .map(|own| Box::new(own) as _),
            None => Ok(Box::new(by_fcfv::solve(
                settings,
                mesh,
                &|points| self.mesher.project(points),
                request,
            )?)),
        })
    }

    /// Only the estimate tells whether a rough solve did. If not, the step is solved again in full.
    fn outcome(
        &self,
        task: &Task,
        last: Option<&Step>,
        observer: &impl Observer,
    ) -> Result<Attempt<Outcome>> {
        let attempt = |rough: Option<f64>| {
            let solution = match self.solve(task, rough, last, observer)? {
                Ok(solution) => solution,
                Err(stall) => return Ok(Err(stall)),
            };
            observer.stage(Stage::Estimating { cells: task.mesh.whole.cell_count() });
            interrupt::check()?;
            let outcome = solution.estimate()?;
            interrupt::check().map(|()| Ok(outcome))
        };
        let does = |own: &Outcome| {
            task.rough.is_none()
                || precision::suffices(self.settings, own, self.is_last(task.number, &own.estimate))
        };
        match attempt(task.rough)? {
            Ok(outcome) if !does(&outcome) => {
                drop(outcome);
                attempt(None)
            }
            other => Ok(other),
        }
    }

    /// Warnings about the mesh that was made last.
    fn remarks(&self, mesh: &StepMesh) -> Result<Vec<Note>> {
        Ok([
            self.mesher.flaws(),
            remarks::about(mesh, self.settings, &|points| self.mesher.project(points))?,
        ]
        .concat())
    }

    fn budget(&self, degree: usize) -> &Budget {
        &self.budgets[degree - SolverSettings::DEGREES.start()]
    }

    fn is_last(&self, number: usize, estimate: &Estimate) -> bool {
        self.settings.adapt.as_ref().is_none_or(|adapt| {
            estimate.total <= adapt.tolerance.value || number >= adapt.max_steps
        })
    }

    /// Without a tolerance, a mesh that cannot be made is a fault of the input.
    fn give_up(&self, limit: Limit, last: Option<&Step>) -> Result<Stop> {
        let adapt = self
            .settings
            .adapt
            .as_ref()
            .ok_or_else(|| self.budget(self.settings.solver.first_degree()).refusal())?;
        Ok(Stop::Limited(limit, last.map(|last| last.shortfall(adapt.tolerance.value))))
    }
}
