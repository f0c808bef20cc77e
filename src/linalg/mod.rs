//! Sparse linear solvers. Knows nothing of meshes beyond what [`System`] and [`Mixed`] hold.

mod arnoldi;
mod blocks;
mod cg;
mod csr;
mod darcy;
pub mod dense;
mod direct;
mod frontal;
mod gmres;
mod incomplete;
mod islands;
mod lane;
mod mixed;
mod multigrid;
mod pages;
mod state;
mod stokes;
mod system;
mod taylor_hood;
#[cfg(test)]
mod tests;
#[cfg(feature = "internals")]
pub mod timing;
mod two_level;
mod unsymmetric;
mod velocity;

pub use arnoldi::has_negative_eigenvalue;
pub use blocks::{Blocks, Coupling};
pub use csr::{CHUNK, Csr};
pub use gmres::MOST_JOBS;
pub use lane::vectorised;
pub use mixed::{Matrices, Mixed, PressureMass};
pub use multigrid::Hints;
pub use pages::{release_unused, zeros};
pub use system::{Flow, System, ordered_sum};
pub use taylor_hood::{Edge, Network};
pub use two_level::LinearLevel;
pub use unsymmetric::{Symmetric, Unsymmetric};

use crate::error::Advice;
use crate::error::{Error, Result};
use crate::interrupt;
use direct::{Direct, Factors};
use islands::{Deflation, Islands};
use multigrid::{Multigrid, Walls};
use state::{Round, SolverState};
use stokes::Stokes;
use taylor_hood::TaylorHood;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Auto,
    Direct,
    Iterative,
}

/// From so many unknowns on, a solve sets the peak of memory.
const LARGE: usize = 200_000;
const MAX_ITERATIONS: usize = 3000;
/// The same for a solver that may factorise instead.
const PATIENCE: usize = 300;
/// Set up once, and then used for any number of right-hand sides.
pub struct Solver<'a> {
    engine: Engine<'a>,
    may_factorise: bool,
}

enum Engine<'a> {
    Direct(&'a System, Direct),
    Scalar(&'a System, Multigrid),
    Islands(&'a System, Box<Deflation>),
    Flow(&'a System, Box<Stokes<'a>>),
    MixedDirect(&'a Mixed, Factors),
    Mixed(&'a Mixed, Box<TaylorHood<'a>>),
    Unsymmetric(Unsymmetric<'a>),
}

impl Engine<'_> {
    /// An empty `x` is zero.
    fn residual(&self, b: &[f64], x: &[f64], out: &mut [f64]) -> f64 {
        match self {
            Self::Direct(system, _) | Self::Scalar(system, _) | Self::Flow(system, ..) => {
                system.residual(b, x, out)
            }
            Self::Islands(system, deflation) => deflation.residual(system, b, x, out),
            Self::MixedDirect(system, _) | Self::Mixed(system, ..) => system.residual(b, x, out),
            Self::Unsymmetric(own) => own.residual(b, x, out),
        }
    }

    fn round(&self) -> Round {
        match self {
            Self::Direct(..) | Self::MixedDirect(..) => Round::Direct,
            Self::Scalar(..) | Self::Islands(..) => Round::Conjugate,
            Self::Unsymmetric(own) if own.is_direct() => Round::Direct,
            Self::Flow(..) | Self::Mixed(..) | Self::Unsymmetric(_) => Round::Restarted,
        }
    }

    /// One round of each.
    fn improve(&mut self, states: &mut [&mut SolverState]) -> Result<()> {
        match self {
            Self::Flow(_, stokes) => gmres::improve(&mut **stokes, states)?,
            Self::Mixed(_, taylor_hood) => gmres::improve(&mut **taylor_hood, states)?,
            Self::Unsymmetric(own) => own.improve(states)?,
            Self::Direct(..) | Self::MixedDirect(..) | Self::Scalar(..) | Self::Islands(..) => {}
        }
        for SolverState { x, r, norm, monitor, .. } in states {
            match self {
                Self::Direct(system, direct) => direct.correct(system, r, x),
                Self::MixedDirect(system, factors) => system.correct(factors, r, x),
                Self::Scalar(system, multigrid) => {
                    cg::improve(system, multigrid, (r, *norm), x, monitor)?
                }
                Self::Islands(system, deflation) => deflation.improve(system, r, x, monitor)?,
                // Rounded directions leak through slip walls, which no later cycle would mend.
                Self::Flow(system, _) => {
                    system.flow.iter().for_each(|flow| flow.project(x, system.components))
                }
                Self::Mixed(system, _) => system.project(x),
                Self::Unsymmetric(_) => {}
            }
        }
        Ok(())
    }
}

/// A right-hand side, with the relative residual to reach.
pub struct Right {
    pub b: Vec<f64>,
    pub tolerance: f64,
    /// The one to go on to as long as the iterations gain, if that is lower.
    pub wish: f64,
    pub guess: Option<Guess>,
}

/// Where to start from, if that is better than zero.
pub struct Guess {
    pub x: Vec<f64>,
    /// The solve may also end when the residual has fallen to this share of the guess's.
    pub gain: f64,
}

impl From<(Vec<f64>, f64)> for Right {
    fn from((b, tolerance): (Vec<f64>, f64)) -> Self {
        Self { b, tolerance, wish: tolerance, guess: None }
    }
}

pub struct Solution {
    pub x: Vec<f64>,
    /// Zero for a direct solve.
    pub iterations: usize,
    /// Recomputed from `x`, scaled, and relative to the right-hand side.
    pub residual: f64,
    /// The estimated energy norm of its error, where a [`Mixed`] system was iterated on; otherwise zero.
    pub error: f64,
}

impl<'a> Solver<'a> {
    fn of(engine: Engine<'a>) -> Self {
        Self { engine, may_factorise: false }
    }

    /// Lets an iterative solver turn into a direct one if it stalls.
    pub fn or_direct(self, may_factorise: bool) -> Self {
        Self { may_factorise, ..self }
    }

    pub fn direct(system: &'a System) -> Result<Self> {
        Ok(Self::of(match Islands::find(system) {
            Some(islands) => Engine::Islands(system, Box::new(islands.direct(system)?)),
            None => Engine::Direct(system, Direct::new(system)?),
        }))
    }

    pub fn iterative(system: &'a System, hints: Hints) -> Self {
        let engine = match (&system.flow, Islands::find(system)) {
            (Some(flow), _) => Engine::Flow(system, Box::new(Stokes::new(system, flow, hints))),
            (None, Some(islands)) => {
                Engine::Islands(system, Box::new(islands.iterative(system, hints)))
            }
            (None, None) => {
                Engine::Scalar(system, Multigrid::new(&system.matrix, hints, Walls::new(), true))
            }
        };
        Self::of(engine)
    }

    pub fn is_direct(&self) -> bool {
        self.engine.round() == Round::Direct
    }

    /// Whether some unknowns are held far more firmly together than in place.
    pub fn has_islands(&self) -> bool {
        matches!(self.engine, Engine::Islands(..))
    }

    pub fn mixed_direct(system: &'a Mixed) -> Result<Self> {
        Ok(Self::of(Engine::MixedDirect(system, system.factorise()?)))
    }

    pub fn mixed_iterative(system: &'a Mixed, hints: Hints, network: Network) -> Self {
        Self::of(Engine::Mixed(system, Box::new(TaylorHood::new(system, hints, network))))
    }

    pub fn unsymmetric(system: Unsymmetric<'a>) -> Self {
        Self::of(Engine::Unsymmetric(system))
    }

    /// Fails unless the residual reaches the tolerance.
    pub fn solve(
        &mut self,
        b: Vec<f64>,
        tolerance: f64,
        progress: &dyn Fn(usize, f64),
    ) -> Result<Solution> {
        Ok(self.solve_all(vec![(b, tolerance).into()], progress)?.remove(0))
    }

    /// The same for several right-hand sides, each with its tolerance. No solution depends on the others.
    pub fn solve_all(
        &mut self,
        mut rights: Vec<Right>,
        progress: &dyn Fn(usize, f64),
    ) -> Result<Vec<Solution>> {
        let mut solutions = Vec::new();
        if rights.first().is_some_and(|right| right.b.len() > LARGE) {
            release_unused();
        }
        while !rights.is_empty() {
            let most = if self.engine.round() == Round::Restarted { MOST_JOBS } else { 1 };
            let group: Vec<_> = rights.drain(..most.min(rights.len())).collect();
            let mut solved = self.attempt(&group, progress);
            if solved.is_err() && self.may_factorise {
                interrupt::check()?;
                *self = match self.engine {
                    Engine::Direct(system, _)
                    | Engine::Scalar(system, _)
                    | Engine::Islands(system, _)
                    | Engine::Flow(system, _) => Self::direct(system)?,
                    Engine::MixedDirect(system, _) | Engine::Mixed(system, _) => {
                        Self::mixed_direct(system)?
                    }
                    Engine::Unsymmetric(ref own) => Self::unsymmetric(own.factorised()?),
                };
                solved = self.attempt(&group, progress);
            }
            solutions.extend(solved?);
        }
        Ok(solutions)
    }

    fn attempt(
        &mut self,
        rights: &[Right],
        progress: &dyn Fn(usize, f64),
    ) -> Result<Vec<Solution>> {
        let (engine, limit) =
            (&mut self.engine, if self.may_factorise { PATIENCE } else { MAX_ITERATIONS });
        let start = |(index, Right { b, tolerance, wish, guess }): (usize, &Right)| {
            let residual = |x: &[f64]| {
                let mut r = zeros(b.len());
                let norm = engine.residual(b, x, &mut r);
                (r, norm)
            };
            let progress = if index == 0 { progress } else { &|_, _| {} };
            let mut state = SolverState::new(residual(&[]), tolerance.min(*wish), limit, progress);
            state.error = matches!(engine, Engine::Mixed(..)).then(Vec::new);
            if let Some(Guess { x, gain }) = guess {
                state.try_guess(x, residual(x), *gain);
            }
            state
        };
        let mut states: Vec<SolverState> = rights.iter().enumerate().map(start).collect();
        while states.iter().any(|state| !state.has_ended) {
            engine.improve(
                &mut states.iter_mut().filter(|state| !state.has_ended).collect::<Vec<_>>(),
            )?;
            for (state, Right { b, .. }) in
                states.iter_mut().zip(rights).filter(|(state, _)| !state.has_ended)
            {
                let norm = engine.residual(b, &state.x, &mut state.r);
                state.note(engine.round(), norm);
            }
        }
        let solution = |(state, right): (SolverState, &Right)| {
            let (iterations, residual, tolerance) = (
                state.monitor.iterations,
                state.residual(),
                state.monitor.tolerance.max(right.tolerance),
            );
            if residual <= tolerance {
                let error = match (&*engine, state.error.filter(|own| !own.is_empty())) {
                    (Engine::Mixed(system, _), Some(error)) => system.energy_norm(&error),
                    _ => 0.0,
                };
                return Ok(Solution { x: state.x, iterations, residual, error });
            }
            let (how, other) = if engine.round() == Round::Direct {
                ("by factorisation".to_owned(), Advice::LooserOrIterativeSolver)
            } else {
                (format!("in {iterations} iterations"), Advice::LooserOrDirectSolver)
            };
            Err(Error::solver(format!("the linear solve did not converge: it reached a residual of {residual:.1e} {how}, and the tolerance is {tolerance:.1e}"))
            .with_advice(other))
        };
        states.into_iter().zip(rights).map(solution).collect()
    }
}
