//! A symmetric system with a *rest*: any further matrix over all its unknowns.
//!
//! GMRES solves the sum under the symmetric system's own preconditioner, or under two levels of its own if the rest
//! carries something along.

use rayon::prelude::*;

use super::csr::{CHUNK, Csr};
use super::frontal::Frontal;
use super::gmres::{self, Job, Preconditioned};
use super::mixed::Mixed;
use super::multigrid::{Hints, Multigrid, Walls};
use super::state::SolverState;
use super::system::System;
use super::taylor_hood::{Network, TaylorHood};
use super::two_level::{LinearLevel, TwoLevel};
use crate::error::Result;

/// The share of the lumped mass that stands in the pressure's zero block, which then needs no pivoting.
/// Refinement removes it again.
const COMPRESSIBILITY: f64 = 1e-9;

#[derive(Clone, Copy)]
pub enum Symmetric<'a> {
    Scalar(&'a System),
    Flow(&'a Mixed),
}

pub struct Unsymmetric<'a> {
    symmetric: Symmetric<'a>,
    rest: &'a Csr,
    /// Of each row's residual.
    scales: Vec<f64>,
    method: Method<'a>,
}

enum Method<'a> {
    /// Of the whole matrix, scaled on both sides.
    Factors(Frontal),
    TwoLevel(Box<TwoLevel>),
    Cycle(&'a System, Box<Multigrid>),
    Blocks(Box<TaylorHood<'a>>),
}

impl Symmetric<'_> {
    /// What each row's residual is multiplied by.
    pub fn scales(self) -> Vec<f64> {
        match self {
            Self::Scalar(system) => system.face_scales.clone(),
            Self::Flow(system) => {
                let of_nodes = system
                    .node_scales
                    .iter()
                    .flat_map(|&own| std::iter::repeat_n(own, system.components));
                of_nodes.chain(system.pressure_scales.iter().copied()).collect()
            }
        }
    }

    /// Writes `b − A x` for the sum with a rest, scaled, and gives its norm. An empty `x` is zero.
    pub(super) fn residual(self, rest: Option<&Csr>, b: &[f64], x: &[f64], out: &mut [f64]) -> f64 {
        let less_the_rest = |(row, b): (usize, &f64)| {
            b - rest.filter(|_| !x.is_empty()).map_or(0.0, |own| own.dot(row, x))
        };
        let b: Vec<f64> =
            b.par_iter().enumerate().with_min_len(CHUNK / 4).map(less_the_rest).collect();
        match self {
            Self::Scalar(system) => system.residual(&b, x, out),
            Self::Flow(system) => system.residual(&b, x, out),
        }
    }

    pub(super) fn project(self, vector: &mut [f64]) {
        if let Self::Flow(system) = self {
            system.project(vector);
        }
    }

    /// The whole matrix with a rest, scaled on both sides.
    pub(super) fn with(self, rest: Option<&Csr>) -> Csr {
        let own = match self {
            Self::Scalar(system) => system.matrix.clone(),
            Self::Flow(system) => system.saddle_point(COMPRESSIBILITY),
        };
        let sum = Csr::from_sums(own.width, own.width, |row, sums| {
            own.row(row)
                .chain(rest.into_iter().flat_map(|rest| rest.row(row)))
                .for_each(|(column, a)| sums.add(column, a));
        });
        let (mut whole, scales) = match self {
            Self::Scalar(_) => (sum, self.scales()),
            Self::Flow(system) => (system.held_at_slip_walls(sum, 1.0), self.scales()),
        };
        for (row, scale) in scales.iter().enumerate() {
            let entries = whole.starts[row] as usize..whole.starts[row + 1] as usize;
            entries
                .for_each(|own| whole.values[own] *= scale * scales[whole.columns[own] as usize]);
        }
        whole
    }
}

impl<'a> Unsymmetric<'a> {
    pub fn direct(symmetric: Symmetric<'a>, rest: &'a Csr) -> Result<Self> {
        let method = Method::Factors(Frontal::new(&symmetric.with(Some(rest)))?);
        Ok(Self { symmetric, rest, scales: symmetric.scales(), method })
    }

    pub fn by_two_levels(
        symmetric: Symmetric<'a>,
        rest: &'a Csr,
        level: LinearLevel,
    ) -> Result<Self> {
        let (scales, layout) = match symmetric {
            Symmetric::Scalar(_) => (symmetric.scales(), (1, rest.width)),
            Symmetric::Flow(system) => (symmetric.scales(), (system.components, system.split())),
        };
        let levels = TwoLevel::new(symmetric.with(Some(rest)), scales.clone(), level, layout)?;
        Ok(Self { symmetric, rest, scales, method: Method::TwoLevel(Box::new(levels)) })
    }

    /// Only a flow asks for its `network`.
    pub fn iterative(
        symmetric: Symmetric<'a>,
        rest: &'a Csr,
        hints: Hints,
        network: impl FnOnce() -> Network,
    ) -> Self {
        let method = match symmetric {
            Symmetric::Scalar(system) => Method::Cycle(
                system,
                Box::new(Multigrid::new(&system.matrix, hints, Walls::new(), true)),
            ),
            Symmetric::Flow(system) => {
                Method::Blocks(Box::new(TaylorHood::new(system, hints, network())))
            }
        };
        Self { symmetric, rest, scales: symmetric.scales(), method }
    }

    pub(super) fn factorised(&self) -> Result<Self> {
        Self::direct(self.symmetric, self.rest)
    }

    pub(super) fn is_direct(&self) -> bool {
        matches!(self.method, Method::Factors(_))
    }

    /// Writes `b − A x`, scaled, and gives its norm. An empty `x` is zero.
    pub(super) fn residual(&self, b: &[f64], x: &[f64], out: &mut [f64]) -> f64 {
        self.symmetric.residual(Some(self.rest), b, x, out)
    }

    /// One round of each.
    pub(super) fn improve(&mut self, states: &mut [&mut SolverState]) -> Result<()> {
        if let Method::Factors(factors) = &self.method {
            for SolverState { x, r, .. } in states.iter_mut() {
                factors.solve(r);
                x.iter_mut()
                    .zip(r.iter().zip(&self.scales))
                    .for_each(|(x, (y, scale))| *x += y * scale);
            }
        } else {
            gmres::improve(self, states)?;
        }
        states.iter_mut().for_each(|state| self.symmetric.project(&mut state.x));
        Ok(())
    }
}

impl Preconditioned for Unsymmetric<'_> {
    fn apply(&mut self, jobs: &mut [Job]) {
        match &mut self.method {
            Method::Factors(_) => {}
            Method::TwoLevel(levels) => {
                return jobs.par_iter_mut().for_each(|job| levels.apply(job));
            }
            Method::Cycle(system, multigrid) => {
                jobs.iter_mut().for_each(|job| cycle(system, multigrid, job))
            }
            Method::Blocks(blocks) => blocks.apply(jobs),
        }
        for Job { z, image, .. } in jobs {
            let product = |(row, scale): (usize, &f64)| scale * self.rest.dot(row, z);
            let mut further: Vec<f64> =
                self.scales.par_iter().enumerate().with_min_len(CHUNK / 4).map(product).collect();
            self.symmetric.project(&mut further);
            image.iter_mut().zip(further).for_each(|(sum, term)| *sum += term as f32);
        }
    }
}

/// One multigrid cycle on a scalar system, and the image of its result.
fn cycle(system: &System, multigrid: &mut Multigrid, Job { factor, v, z, image }: &mut Job) {
    let scales = &system.face_scales;
    let found = multigrid.apply(|first, b| {
        for (b, (v, &scale)) in b.iter_mut().zip(v[first..].iter().zip(&scales[first..])) {
            *b = [*factor * v / scale as f32];
        }
    });
    z.copy_from_slice(found.as_flattened());
    let rows = image.par_iter_mut().enumerate().with_min_len(CHUNK);
    rows.for_each(|(row, image)| *image = (scales[row] * system.matrix.dot(row, z)) as f32);
}
