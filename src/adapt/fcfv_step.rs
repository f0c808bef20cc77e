//! Solving and estimating with FCFV alone, as every step without a goal does.

use super::settings::{Indicator, Settings};
use super::step::{Findings, Stage};
use crate::error::{Advice, Note, Result};
use crate::estimate::goals::Reading;
use crate::estimate::{Estimate, exact, paper, recovery};
use crate::fcfv::{Discretisation, Loads, Solution};
use crate::mesh::{Mesh, Point, Project};
use crate::outputs::{self, Fields, Freedom, Mobility, Placed, tractions};
use crate::{interrupt, linalg};

/// A mesh plainly does not resolve a solution whose gradient is off by this share.
const UNRESOLVED: f64 = 1.0 / 3.0;

/// The problem on a mesh, checked.
pub struct Posed<'a> {
    pub scheme: Discretisation<'a>,
    placed: Vec<Placed>,
    freedoms: Vec<Freedom>,
    loads: Loads,
    remark: Option<String>,
}

/// With the speeds of the free bodies' freedoms.
pub struct Solved<'a>(Posed<'a>, linalg::Solution, Vec<f64>);

impl<'a> Posed<'a> {
    pub fn new(settings: &'a Settings, mesh: &'a Mesh, project: Project) -> Result<Self> {
        let mut scheme = Discretisation::new(mesh, &settings.problem, settings.solver)?;
        scheme.develop_inflows(|_, _, _| Point::ZERO)?;
        let freedoms = outputs::freedoms(&scheme, &settings.geometry)?;
        scheme.check_slip_is_flat(project)?;
        let (placed, _) = outputs::place(&scheme, &settings.geometry, &settings.outputs)?;
        let (loads, remark) = Loads::of_problem(&scheme)?;
        Ok(Self { scheme, placed, freedoms, loads, remark })
    }

    pub fn solve(mut self, rough: Option<f64>, progress: &dyn Fn(Stage)) -> Result<Solved<'a>> {
        let (scheme, cells) = (&self.scheme, self.scheme.cells.len());
        let system = scheme.assemble();
        interrupt::check()?;
        let report = |iteration, residual| progress(Stage::Solving { cells, iteration, residual });
        report(0, 1.0);
        let mut solver = scheme.solver(&system)?;
        let tolerance = rough.unwrap_or(scheme.settings.full_tolerance());
        let of_mode =
            |freedom: &Freedom| Loads::none(scheme).moved(scheme, freedom.entry, freedom.motion);
        let of_modes =
            self.freedoms.iter().map(|freedom| scheme.right_hand_side(&of_mode(freedom)));
        let rights = [scheme.right_hand_side(&self.loads)].into_iter().chain(of_modes);
        let mut modes =
            solver.solve_all(rights.map(|right| (right, tolerance)).collect(), &report)?;
        drop(solver);
        let mut solved = modes.remove(0);
        if modes.is_empty() {
            return Ok(Solved(self, solved, Vec::new()));
        }
        let forces: Vec<_> = self
            .freedoms
            .iter()
            .zip(&modes)
            .map(|(freedom, mode)| self.on_bodies(of_mode(freedom), &mode.x))
            .collect();
        let held = self.on_bodies(self.loads.clone(), &solved.x);
        let speeds = Mobility::new(&forces)?
            .speeds(held.iter().zip(&self.freedoms).map(|(force, freedom)| force + freedom.load));
        for ((freedom, mode), &speed) in self.freedoms.iter().zip(modes).zip(&speeds) {
            self.loads = self.loads.moved(scheme, freedom.entry, freedom.motion.times(speed));
            solved.x.iter_mut().zip(mode.x).for_each(|(sum, term)| *sum += speed * term);
            (solved.iterations, solved.residual) =
                (solved.iterations.max(mode.iterations), solved.residual.max(mode.residual));
        }
        Ok(Solved(self, solved, speeds))
    }

    /// The fluid's force in each freedom.
    fn on_bodies(&self, loads: Loads, x: &[f64]) -> Vec<f64> {
        let solution = Solution::new(&self.scheme, loads, x);
        let tractions = tractions::of_problem(&self.scheme, &solution);
        let read = |freedom: &Freedom| {
            Placed::Boundary(freedom.force.clone()).read(&self.scheme, &solution, &tractions, &[])
        };
        self.freedoms.iter().filter_map(read).collect()
    }
}

impl Solved<'_> {
    pub fn estimate(self, settings: &Settings) -> Result<(Fields, Estimate, Findings)> {
        let Self(Posed { scheme, placed, loads, remark, .. }, solved, speeds) = self;
        let solution = Solution::new(&scheme, loads, &solved.x);
        let tractions = tractions::of_problem(&scheme, &solution);
        let readings = settings.outputs.iter().zip(&placed).filter_map(|(quantity, placed)| {
            Some(Reading {
                quantity: quantity.clone(),
                value: placed.read(&scheme, &solution, &tractions, &speeds)?,
                bar: None,
                solvers_share: 0.0,
            })
        });
        let (readings, adapt) = (readings.collect(), settings.adapt.as_ref());
        let (errors, in_cells) =
            (exact::errors(&scheme, &solution)?, paper::in_cells(&scheme, &solution));
        let efficiency = errors.as_ref().map(|errors| {
            errors.worst_cell_first_order / in_cells.iter().copied().fold(0.0, f64::max)
        });
        let (of_energy, gradient_estimate) = adapt
            .filter(|adapt| adapt.indicator == Indicator::Energy)
            .map(|adapt| recovery::estimate(&scheme, &solution, adapt.tolerance))
            .unzip();
        // A tolerance, or the true errors, say more.
        let coarseness =
            (adapt.is_none() && errors.is_none()).then(|| too_coarse(&scheme, &solution));
        let fields = Fields::new(&scheme, solution, &tractions);
        let scale = paper::scale(&fields, scheme.mesh, scheme.problem, settings.is_relative());
        let findings = Findings {
            faces: scheme.faces.count(),
            unknowns: scheme.unknowns(),
            volume: scheme.cells.iter().map(|cell| cell.volume).sum(),
            iterations: solved.iterations,
            residual: solved.residual,
            errors: errors.map(|errors| errors.with_cells_over(scale)),
            notes: remark.into_iter().map(Note::from).chain(coarseness.flatten()).collect(),
            gradient_estimate,
            efficiency,
            readings,
        };
        Ok((fields, of_energy.unwrap_or_else(|| paper::estimate(in_cells, scale)), findings))
    }
}

fn too_coarse(scheme: &Discretisation, solution: &Solution) -> Option<Note> {
    let error = recovery::relative_error(scheme, solution);
    (error > UNRESOLVED).then(|| Note {
        message: format!(
            "the mesh does not resolve the solution, whose gradient is off by an estimated {:.0}%",
            100.0 * error
        ),
        advice: Some(Advice::Refine),
    })
}
