//! Sparse linear solvers. Knows nothing of meshes beyond what [`System`] and [`Mixed`] hold.

mod cg;
mod csr;
mod darcy;
pub mod dense;
mod direct;
mod gmres;
mod lane;
mod mixed;
mod multigrid;
mod pages;
mod stokes;
mod system;
mod taylor_hood;
#[cfg(test)]
mod tests;
#[cfg(feature = "internals")]
pub mod timing;

pub use csr::{CHUNK, Csr, zeros};
pub use mixed::Mixed;
pub use multigrid::Hints;
pub use system::{Flow, System, ordered_sum};
pub use taylor_hood::{Edge, Network};

use crate::error::Advice;
use crate::error::{Error, Result};
use crate::interrupt;
use direct::{Direct, Factors};
use gmres::Gmres;
use multigrid::{Multigrid, Walls};
use stokes::Stokes;
use taylor_hood::TaylorHood;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Auto,
    Direct,
    Iterative,
}

const MAX_ITERATIONS: usize = 3000;
/// The same for a solver that may factorise instead.
const PATIENCE: usize = 300;
/// The iterations between restarts of GMRES, each of which stores 8 bytes an unknown. Short cycles
/// converge as fast as long ones on most meshes, so they grow only when one gains little.
const FIRST_CYCLE: usize = 10;
const LONGEST_CYCLE: usize = 40;
/// A cycle gains little if it leaves this share of the residual.
const SLOW_CYCLE: f64 = 0.25;
/// A solve has stalled when a round leaves this share of the residual.
const LEAST_GAIN: f64 = 0.98;
const LEAST_DIRECT_GAIN: f64 = 0.7;
/// The relative residual that a direct solve is refined towards.
const ROUNDING: f64 = 1e-14;
/// A Krylov method stops at this share of the tolerance, since the true residual differs a little
/// from the one that it keeps.
const MARGIN: f64 = 0.98;

/// Set up once, and then used for any number of right-hand sides.
pub struct Solver<'a> {
    engine: Engine<'a>,
    may_factorise: bool,
}

enum Engine<'a> {
    Direct(&'a System, Direct),
    Scalar(&'a System, Multigrid<f32>),
    Flow(&'a System, Box<Stokes<'a>>, Gmres),
    MixedDirect(&'a Mixed, Factors),
    Mixed(&'a Mixed, Box<TaylorHood<'a>>, Gmres),
}

impl Engine<'_> {
    fn residual(&self, b: &[f64], x: &[f64], out: &mut [f64]) -> f64 {
        match self {
            Self::Direct(system, _) | Self::Scalar(system, _) | Self::Flow(system, ..) => {
                system.residual(b, x, out)
            }
            Self::MixedDirect(system, _) | Self::Mixed(system, ..) => system.residual(b, x, out),
        }
    }

    /// One round, from the scaled residual and its norm. GMRES takes `cycle` iterations.
    fn improve(
        &mut self,
        (r, norm): (&mut [f64], f64),
        x: &mut [f64],
        cycle: usize,
        monitor: &mut Monitor,
    ) -> Result<()> {
        // Rounded directions leak through slip walls, which no later cycle would mend.
        match self {
            Self::Direct(system, direct) => direct.correct(system, r, x),
            Self::MixedDirect(system, factors) => system.correct(factors, r, x),
            Self::Scalar(system, multigrid) => {
                cg::improve(system, multigrid, (r, norm), x, monitor)?
            }
            Self::Flow(system, stokes, gmres) => {
                gmres.improve(&mut **stokes, cycle, (r, norm), x, monitor)?;
                system.flow.iter().for_each(|flow| flow.project(x, system.components));
            }
            Self::Mixed(system, taylor_hood, gmres) => {
                gmres.improve(&mut **taylor_hood, cycle, (r, norm), x, monitor)?;
                system.project(x);
            }
        }
        Ok(())
    }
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
    limit: usize,
    start: f64,
    tolerance: f64,
    progress: &'a dyn Fn(usize, f64),
}

impl Monitor<'_> {
    fn is_done(&mut self, norm: f64) -> Result<bool> {
        interrupt::check()?;
        self.iterations += 1;
        (self.progress)(self.iterations, norm / self.start);
        Ok(norm <= MARGIN * self.tolerance * self.start
            || !norm.is_finite()
            || self.iterations >= self.limit)
    }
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
        Ok(Self::of(Engine::Direct(system, Direct::new(system)?)))
    }

    pub fn iterative(system: &'a System, hints: Hints) -> Self {
        let engine = match &system.flow {
            Some(flow) => {
                Engine::Flow(system, Box::new(Stokes::new(system, flow, hints)), Gmres::default())
            }
            None => {
                Engine::Scalar(system, Multigrid::new(&system.matrix, hints, Walls::new(), true))
            }
        };
        Self::of(engine)
    }

    pub fn mixed_direct(system: &'a Mixed) -> Result<Self> {
        Ok(Self::of(Engine::MixedDirect(system, system.factorise()?)))
    }

    pub fn mixed_iterative(system: &'a Mixed, hints: Hints, network: Network) -> Self {
        Self::of(Engine::Mixed(
            system,
            Box::new(TaylorHood::new(system, hints, network)),
            Gmres::default(),
        ))
    }

    /// Fails unless the residual reaches the tolerance. A direct solve goes on to rounding error.
    pub fn solve(
        &mut self,
        b: &[f64],
        tolerance: f64,
        progress: &dyn Fn(usize, f64),
    ) -> Result<Solution> {
        let first = self.attempt(b, tolerance, progress);
        if first.is_ok() || !self.may_factorise {
            return first;
        }
        interrupt::check()?;
        *self = match self.engine {
            Engine::Scalar(system, _) | Engine::Flow(system, ..) => Self::direct(system)?,
            Engine::Mixed(system, ..) => Self::mixed_direct(system)?,
            Engine::Direct(..) | Engine::MixedDirect(..) => return first,
        };
        self.attempt(b, tolerance, progress)
    }

    fn attempt(
        &mut self,
        b: &[f64],
        tolerance: f64,
        progress: &dyn Fn(usize, f64),
    ) -> Result<Solution> {
        let limit = if self.may_factorise { PATIENCE } else { MAX_ITERATIONS };
        let engine = &mut self.engine;
        let (mut x, mut r) = (zeros(b.len()), zeros(b.len()));
        let start = engine.residual(b, &x, &mut r);
        if start == 0.0 {
            return Ok(Solution { x, iterations: 0, residual: 0.0 });
        }
        let mut monitor = Monitor { iterations: 0, limit, start, tolerance, progress };
        let is_direct = matches!(engine, Engine::Direct(..) | Engine::MixedDirect(..));
        let (aim, least_gain) = if is_direct {
            (tolerance.min(ROUNDING), LEAST_DIRECT_GAIN)
        } else {
            (tolerance, LEAST_GAIN)
        };
        let (mut norm, mut cycle) = (start, FIRST_CYCLE);
        for round in 0.. {
            engine.improve((&mut r, norm), &mut x, cycle, &mut monitor)?;
            let before = std::mem::replace(&mut norm, engine.residual(b, &x, &mut r));
            let can_grow =
                matches!(engine, Engine::Flow(..) | Engine::Mixed(..)) && cycle < LONGEST_CYCLE;
            if can_grow && round > 0 && norm > SLOW_CYCLE * before {
                cycle *= 2;
            }
            let gains =
                norm < least_gain * before || ((round == 0 || can_grow) && norm.is_finite());
            if norm <= aim * start || !gains || monitor.iterations >= limit {
                break;
            }
        }
        let (iterations, residual) = (monitor.iterations, norm / start);
        if residual <= tolerance {
            return Ok(Solution { x, iterations, residual });
        }
        let (how, other) = if is_direct {
            ("by factorisation".to_owned(), Advice::LooserOrIterativeSolver)
        } else {
            (format!("in {iterations} iterations"), Advice::LooserOrDirectSolver)
        };
        Err(Error::solver(format!("the linear solve did not converge: it reached a residual of {residual:.1e} {how}, and the tolerance is {tolerance:.1e}"))
            .with_advice(other))
    }
}
