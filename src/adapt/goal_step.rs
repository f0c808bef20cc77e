//! Solving and estimating with quadratic fields, for goals and for the resistance.

use super::precision;
use super::settings::Settings;
use super::step::{Findings, Stage};
use crate::error::{Error, Note, Result};
use crate::estimate::goals::{Gauges, Reading};
use crate::estimate::{Estimate, exact, paper};
use crate::interrupt;
use crate::mesh::Mesh;
use crate::outputs::{Fields, Readout, Target};
use crate::quadratic::{Curved, Field, Loads, Operator, Solver, Space, Systems};

/// The solver's error is in the bar, where no mesh could lessen it. So the settings cannot
/// loosen a solution that values are read from beyond this.
const LOOSEST: f64 = 1e-6;
/// An adjoint that only weights an estimate needs fewer digits.
const ADJOINT_TOLERANCE: f64 = 1e-5;

/// The problem on a curved mesh, checked.
pub struct Posed<'a> {
    settings: &'a Settings,
    pub space: Space<'a>,
    gauges: Gauges<'a>,
    /// Unset without a goal, where FCFV solves the problem itself.
    loads: Option<Loads>,
    remark: Option<String>,
}

pub struct Solved<'a> {
    posed: Posed<'a>,
    own: Option<Field>,
    adjoints: Vec<Field>,
    /// Of the free bodies' freedoms.
    speeds: Vec<f64>,
}

impl<'a> Posed<'a> {
    pub fn new(settings: &'a Settings, curved: &'a Curved) -> Result<Self> {
        let space = Space::new(curved, &settings.problem, settings.solver)?;
        let gauges = Gauges::new(&space, &settings.geometry, &settings.outputs, settings.goals())?;
        let loads =
            (!settings.goals().is_empty()).then(|| Loads::of_problem(&space)).transpose()?;
        let remark = loads.as_ref().map(|loads| loads.check_balance(&space)).transpose()?.flatten();
        Ok(Self { settings, space, gauges, loads, remark })
    }

    /// `cells` are those of the original mesh.
    pub fn solve(
        mut self,
        cells: usize,
        rough: Option<f64>,
        progress: &dyn Fn(Stage),
    ) -> Result<Solved<'a>> {
        let (space, loads) = (&self.space, self.loads.take());
        let operator = Operator::new(space);
        let systems = Systems::new(space, &operator);
        interrupt::check()?;
        let report = |iteration, residual| progress(Stage::Solving { cells, iteration, residual });
        report(0, 1.0);
        let (mut solver, tolerance) = (
            Solver::new(space, &operator, &systems)?,
            rough.unwrap_or(space.scheme.settings.full_tolerance().min(LOOSEST)),
        );
        let (count, has_own) = (self.gauges.targets.len(), loads.is_some());
        let of_targets = self.gauges.targets.iter().enumerate().map(|(index, target)| {
            (
                target.adjoint_loads(space, &operator),
                if index < self.gauges.motions { tolerance } else { ADJOINT_TOLERANCE },
            )
        });
        let of_modes = self.gauges.freedoms.iter().filter(|_| has_own).map(|freedom| {
            (Target::Boundary(freedom.force.clone()).adjoint_loads(space, &operator), tolerance)
        });
        let all =
            loads.map(|loads| (loads, tolerance)).into_iter().chain(of_targets).chain(of_modes);
        let mut adjoints = solver.solve(all.collect(), &report)?;
        let mut own = has_own.then(|| adjoints.remove(0));
        let (modes, mut speeds) = (adjoints.split_off(count), Vec::new());
        if let Some(field) =
            own.take_if(|own| rough.is_some() && own.iterations > 0 && modes.is_empty())
        {
            let further = precision::further(
                self.settings,
                field.residual,
                self.gauges.solver_error(space, &field, &adjoints),
            );
            own = Some(match further {
                Some(share) => solver.refine(field, share, &report)?,
                None => field,
            });
        }
        if let Some(own) = own.as_mut().filter(|_| !modes.is_empty()) {
            speeds = self.gauges.release(space, &modes, own, &mut adjoints, || solver.at_rest())?;
        }
        drop(solver);
        Ok(Solved { posed: self, own, adjoints, speeds })
    }
}

impl Solved<'_> {
    /// The readings of the resistance alone.
    pub fn resistance(&self) -> Result<Vec<Reading>> {
        Ok(self
            .posed
            .gauges
            .read(&self.posed.space, None, &self.adjoints, &[], None, &mut Vec::new())?
            .0)
    }

    pub fn estimate(
        self,
        settings: &Settings,
        mesh: &Mesh,
    ) -> Result<(Fields, Estimate, Findings)> {
        let no_goal = || Error::solver("there is no goal to estimate");
        let (Posed { space, gauges, remark, .. }, field) =
            (&self.posed, self.own.as_ref().ok_or_else(no_goal)?);
        let (readout, tolerance) =
            (Readout::new(space, field), settings.adapt.as_ref().map(|adapt| adapt.tolerance));
        let mut notes: Vec<Note> = remark.iter().cloned().map(Note::from).collect();
        let (readings, estimate) = gauges.read(
            space,
            Some(&readout),
            &self.adjoints,
            &self.speeds,
            tolerance,
            &mut notes,
        )?;
        let fields = Fields::of_readout(mesh, &readout)?;
        let scale = paper::scale(&fields, mesh, &settings.problem, settings.is_relative());
        let findings = Findings {
            faces: mesh.faces()?.count(),
            unknowns: space.unknowns(),
            volume: space.volumes.iter().sum(),
            iterations: field.iterations,
            residual: field.residual,
            errors: exact::errors_of_field(space, field)?
                .map(|errors| errors.with_cells_over(scale)),
            gradient_estimate: None,
            efficiency: None,
            readings,
            notes,
        };
        Ok((fields, estimate.ok_or_else(no_goal)?, findings))
    }
}
