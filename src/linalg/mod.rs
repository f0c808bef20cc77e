//! Sparse linear solvers for face unknowns. Knows nothing of meshes beyond what [`System`] holds.

mod cg;
mod csr;
mod darcy;
pub mod dense;
mod direct;
pub mod gmres;
pub mod lane;
pub mod multigrid;
mod pages;
mod stokes;
mod system;

pub use csr::{CHUNK, Csr, zeros};
pub use system::{Flow, System, ordered_sum, padded};

use crate::error::{Error, Result};
use crate::interrupt;
use direct::Direct;
use gmres::Gmres;
use multigrid::{Multigrid, Walls};
use stokes::Stokes;

pub fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).ok().and_then(|v| v.parse().ok()).unwrap_or(default)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Auto,
    Direct,
    Iterative,
}

const MAX_ITERATIONS: usize = 3000;

/// Set up once, and then used for any number of right-hand sides.
pub struct Solver<'a> {
    system: &'a System,
    engine: Engine<'a>,
}

enum Engine<'a> {
    Direct(Direct),
    Scalar(Multigrid<f32>),
    Flow(Box<Stokes<'a>>, Gmres),
}

pub struct Solution {
    pub x: Vec<f64>,
    /// Zero for a direct solve.
    pub iterations: usize,
    /// Recomputed from `x`, scaled, and relative to the right-hand side.
    pub residual: f64,
}

/// Counts iterations, reports them, and says when a Krylov method should stop.
pub struct Monitor<'a> {
    iterations: usize,
    start: f64,
    tolerance: f64,
    progress: &'a dyn Fn(usize, f64),
}

impl Monitor<'_> {
    fn is_done(&mut self, norm: f64) -> Result<bool> {
        interrupt::check()?;
        self.iterations += 1;
        (self.progress)(self.iterations, norm / self.start);
        Ok(norm <= 0.98 * self.tolerance * self.start
            || !norm.is_finite()
            || self.iterations >= MAX_ITERATIONS)
    }
}

impl<'a> Solver<'a> {
    pub fn direct(system: &'a System) -> Result<Self> {
        Ok(Self { system, engine: Engine::Direct(Direct::new(system)?) })
    }

    /// `first` interpolates from a coarse space that is known to suit the matrix.
    pub fn iterative(system: &'a System, first: Option<Csr>) -> Self {
        let engine = match &system.flow {
            Some(flow) => {
                Engine::Flow(Box::new(Stokes::new(system, flow, first)), Gmres::default())
            }
            None => Engine::Scalar(Multigrid::new(&system.matrix, first, Walls::new())),
        };
        Self { system, engine }
    }

    /// Fails unless the residual reaches the tolerance. A direct solve goes on to rounding error.
    pub fn solve(
        &mut self,
        b: &[f64],
        tolerance: f64,
        progress: &dyn Fn(usize, f64),
    ) -> Result<Solution> {
        let system = self.system;
        let (mut x, mut r) = (zeros(b.len()), zeros(b.len()));
        let start = system.residual(b, &x, &mut r);
        if start == 0.0 {
            return Ok(Solution { x, iterations: 0, residual: 0.0 });
        }
        let mut monitor = Monitor { iterations: 0, start, tolerance, progress };
        let is_direct = matches!(self.engine, Engine::Direct(_));
        let (aim, least_gain) =
            if is_direct { (tolerance.min(1e-14), 0.7) } else { (tolerance, 0.98) };
        let mut norm = start;
        for round in 0.. {
            match &mut self.engine {
                Engine::Direct(direct) => direct.correct(system, &r, &mut x),
                Engine::Scalar(multigrid) => {
                    cg::improve(system, multigrid, (&mut r, norm), &mut x, &mut monitor)?
                }
                Engine::Flow(stokes, gmres) => {
                    gmres.improve(
                        &mut **stokes,
                        cycle_length(b.len()),
                        (&r, norm),
                        &mut x,
                        &mut monitor,
                    )?;
                }
            }
            let before = std::mem::replace(&mut norm, system.residual(b, &x, &mut r));
            let gains = norm < least_gain * before || (round == 0 && norm.is_finite());
            if norm <= aim * start || !gains || monitor.iterations >= MAX_ITERATIONS {
                break;
            }
        }
        let (iterations, residual) = (monitor.iterations, norm / start);
        if residual <= tolerance {
            return Ok(Solution { x, iterations, residual });
        }
        let (how, other) = if is_direct {
            ("by factorisation".to_owned(), "iterative")
        } else {
            (format!("in {iterations} iterations"), "direct")
        };
        Err(Error::solver(format!("the linear solve did not converge: it reached a residual of {residual:.1e} {how}, and the tolerance is {tolerance:.1e}"))
            .with_help(format!("try a larger `solver.tolerance`, or `solver.method: {other}`")))
    }
}

/// The iterations between restarts. Each stores 8 bytes an unknown.
fn cycle_length(unknowns: usize) -> usize {
    let _ = unknowns;
    knob("RESTART", 28.0) as usize
}
