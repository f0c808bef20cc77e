//! What a step leaves behind, and why a case stops.

use crate::error::{Note, Result};
use crate::estimate::Estimate;
use crate::estimate::Reading;
use crate::estimate::exact::Errors;
use crate::linalg::dense::inner;
use crate::mesh::{Mesh, Point};
use crate::outputs::Fields;

/// A finished step: all that the field files need, and all that the next step needs.
pub struct Step {
    /// From 1.
    pub number: usize,
    pub mesh: Mesh,
    pub fields: Fields,
    pub estimate: Estimate,
    /// If there are several problems, the fields are in these.
    pub parts: Vec<Part>,
}

/// One of several problems in a step.
pub struct Part {
    pub name: String,
    /// The cells of the step's mesh that make up its own.
    pub cells: Vec<u32>,
    pub step: Step,
}

/// What was found in a step, for the tables.
#[derive(Default)]
pub struct Findings {
    /// The degree of the finite elements, unless FCFV solved the step.
    pub degree: Option<usize>,
    pub faces: usize,
    pub unknowns: usize,
    pub volume: f64,
    /// The iterations and the residual of the linear solve for the problem's own solution.
    pub iterations: usize,
    pub residual: f64,
    /// Unset for a linear problem. Otherwise `iterations` is the sum over them, and `residual` is Newton's.
    pub newton_steps: Option<usize>,
    /// The energy indicator, relative to the gradient.
    pub gradient_estimate: Option<f64>,
    /// Where the exact solution is known. Its worst cells are scaled like the paper's indicator.
    pub errors: Option<Errors>,
    /// The largest true error of `u*` over the largest value of the paper's indicator.
    pub efficiency: Option<f64>,
    /// The Reynolds or the Péclet number, with the name of its column.
    pub number: Option<(&'static str, f64)>,
    /// The same for each of several problems, by its name.
    pub parts: Vec<(String, Findings)>,
    pub readings: Vec<Reading>,
    pub notes: Vec<Note>,
}

impl Findings {
    /// Takes in those of one of several problems.
    pub(super) fn add_part(&mut self, name: &str, mut part: Findings) {
        self.unknowns += part.unknowns;
        self.iterations += part.iterations;
        self.residual = self.residual.max(part.residual);
        self.newton_steps = self.newton_steps.max(part.newton_steps);
        self.notes.extend(part.notes.drain(..).map(|note| note.of_problem(name)));
        self.parts.push((name.to_owned(), part));
    }
}

pub enum Stop {
    /// Once, with no tolerance to meet.
    Solved,
    Converged,
    /// With how the last step fell short, if there was one.
    Limited(Limit, Option<Shortfall>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Limit {
    Steps(usize),
    /// As the settings give it.
    Cells(usize),
    /// The cells that the machine's memory holds.
    Memory(usize),
    SmallestSize(f64),
}

pub struct Shortfall {
    pub indicator: f64,
    pub tolerance: f64,
    /// The worst cell's centroid and size.
    pub place: Point,
    pub size: f64,
}

impl Step {
    /// The degree of its finite elements, unless FCFV solved it.
    pub(super) fn degree(&self) -> Option<usize> {
        let step = self.parts.first().map_or(self, |part| &part.step);
        step.fields.nodal.as_ref().map(|nodal| nodal.finest_nodes().basis.degree)
    }

    /// The factor by which the next step, of this degree, is to lower an error that all cells add to: as far
    /// as the tolerance asks, or as a higher degree does by itself.
    pub(super) fn expected_fall(&self, degree: usize) -> f64 {
        let (shares, rises) = (self.estimate.cells.values(), self.degree() < Some(degree));
        let kept = rises.then(|| inner(shares, &self.estimate.kept)).filter(|&sum| sum > 0.0);
        shares.iter().sum::<f64>() / kept.map_or(1.0, |sum| sum.min(1.0))
    }

    pub(super) fn shortfall(&self, tolerance: f64) -> Shortfall {
        let cells = self.estimate.cells.values();
        let worst = (0..cells.len()).max_by(|&a, &b| cells[a].total_cmp(&cells[b])).unwrap_or(0);
        Shortfall {
            indicator: self.estimate.total,
            tolerance,
            place: self.mesh.measure(worst).centroid,
            size: self.mesh.cell_size(worst),
        }
    }
}

/// What a step is busy with.
#[derive(Clone, Copy, Debug)]
pub enum Stage {
    Meshing,
    Assembling { cells: usize, degree: usize },
    Solving { cells: usize, iteration: usize, residual: f64 },
    Newton { cells: usize, step: usize, residual: f64 },
    Estimating { cells: usize },
}

/// Hears of the loop's progress.
pub trait Observer {
    fn stage(&self, stage: Stage);
    /// Warnings about a step's input and mesh, which come before anything can fail on it.
    fn remarks(&mut self, remarks: &[Note]);
    /// A step is finished.
    fn record(&mut self, step: &Step, findings: Findings);
    /// Another step will follow this one, on the same mesh or on one that is being made already.
    fn store(&mut self, step: &Step, keeps_mesh: bool) -> Result<()>;
}
