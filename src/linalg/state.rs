//! The state of one solve: its vectors, and when it should stop.

use super::pages::zeros;
use crate::error::Result;
use crate::interrupt;

/// The iterations between restarts of GMRES, each of which stores 8 bytes an unknown. Short cycles
/// converge as fast as long ones on most meshes, so they grow only when one gains little.
pub const FIRST_CYCLE: usize = 10;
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

pub struct SolverState<'a> {
    pub x: Vec<f64>,
    /// The scaled residual, and its norm.
    pub r: Vec<f64>,
    pub norm: f64,
    /// What `x` lacks, as the last cycle of GMRES tells it, if that is asked for.
    pub error: Option<Vec<f64>>,
    /// The iterations of the next cycle of GMRES.
    pub cycle: usize,
    pub vectors: Vectors,
    pub monitor: Monitor<'a>,
    pub has_ended: bool,
    rounds: usize,
}

/// The vectors of a cycle of GMRES, which are only allocated as it needs them.
#[derive(Default)]
pub struct Vectors {
    /// Orthogonal, but not normalised.
    pub basis: Vec<Vec<f32>>,
    pub directions: Vec<Vec<f32>>,
}

/// How a round improves a solution.
#[derive(Clone, Copy, PartialEq)]
pub enum Round {
    Direct,
    Conjugate,
    Restarted,
}

impl<'a> SolverState<'a> {
    /// From zero, whose scaled residual is `r`.
    pub fn new(
        (r, norm): (Vec<f64>, f64),
        tolerance: f64,
        limit: usize,
        progress: &'a dyn Fn(usize, f64),
    ) -> Self {
        let monitor = Monitor { iterations: 0, limit, start: norm, tolerance, progress };
        Self {
            x: zeros(r.len()),
            r,
            norm,
            error: None,
            cycle: FIRST_CYCLE,
            vectors: Vectors::default(),
            monitor,
            has_ended: norm == 0.0,
            rounds: 0,
        }
    }

    /// Goes on from `x` if its scaled residual is the smaller. Reaching the share `gain` of that then does.
    pub fn try_guess(&mut self, x: &[f64], (r, norm): (Vec<f64>, f64), gain: f64) {
        if norm < self.norm && norm > 0.0 {
            self.x.copy_from_slice(x);
            (self.r, self.norm) = (r, norm);
            self.monitor.tolerance = self.monitor.tolerance.max(gain * self.residual());
        }
    }

    /// Takes the norm that a round has left. A direct solve goes on to rounding error.
    pub fn note(&mut self, round: Round, norm: f64) {
        let (before, Monitor { tolerance, start, iterations, limit, .. }) =
            (std::mem::replace(&mut self.norm, norm), self.monitor);
        let (aim, least_gain) = if round == Round::Direct {
            (tolerance.min(ROUNDING), LEAST_DIRECT_GAIN)
        } else {
            (tolerance, LEAST_GAIN)
        };
        let can_grow = round == Round::Restarted && self.cycle < LONGEST_CYCLE;
        if can_grow && self.rounds > 0 && norm > SLOW_CYCLE * before {
            self.cycle *= 2;
        }
        let gains =
            norm < least_gain * before || ((self.rounds == 0 || can_grow) && norm.is_finite());
        self.has_ended = norm <= aim * start || !gains || iterations >= limit;
        self.rounds += 1;
    }

    /// Relative to the right-hand side.
    pub fn residual(&self) -> f64 {
        if self.monitor.start == 0.0 { 0.0 } else { self.norm / self.monitor.start }
    }
}

/// Counts iterations, reports them, and says when a Krylov method should stop.
#[derive(Clone, Copy)]
pub struct Monitor<'a> {
    pub iterations: usize,
    limit: usize,
    start: f64,
    pub tolerance: f64,
    progress: &'a dyn Fn(usize, f64),
}

impl Monitor<'_> {
    pub fn is_done(&mut self, norm: f64) -> Result<bool> {
        interrupt::check()?;
        self.iterations += 1;
        (self.progress)(self.iterations, norm / self.start);
        Ok(norm <= MARGIN * self.tolerance * self.start
            || !norm.is_finite()
            || self.iterations >= self.limit)
    }
}
