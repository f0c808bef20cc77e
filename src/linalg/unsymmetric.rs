//! A symmetric system with a *rest*: any further matrix over all its unknowns.
//!
//! GMRES solves the sum under the symmetric system's own preconditioner. The direct method is faer's sparse LU.

use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::Lu;
use rayon::prelude::*;

use super::csr::{CHUNK, Csr};
use super::direct::by_columns;
use super::gmres::{self, Job, Preconditioned};
use super::mixed::Mixed;
use super::multigrid::{Hints, Multigrid, Walls};
use super::state::SolverState;
use super::system::System;
use super::taylor_hood::{Network, TaylorHood};
use crate::error::{Advice, Error, Result};

/// The share of the lumped mass that stands in the pressure's zero block, for a pressure that floats.
/// Refinement removes it again.
const COMPRESSIBILITY: f64 = 1e-12;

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
    Factors(Box<Lu<usize, f64>>),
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

    fn project(self, vector: &mut [f64]) {
        if let Self::Flow(system) = self {
            system.project(vector);
        }
    }

    /// The whole matrix with a rest.
    fn with(self, rest: &Csr) -> Csr {
        let own = match self {
            Self::Scalar(system) => system.matrix.clone(),
            Self::Flow(system) => system.saddle_point(COMPRESSIBILITY),
        };
        let sum = Csr::from_sums(rest.width, rest.width, |row, sums| {
            own.row(row).chain(rest.row(row)).for_each(|(column, a)| sums.add(column, a));
        });
        match self {
            Self::Scalar(_) => sum,
            Self::Flow(system) => system.held_at_slip_walls(sum, 1.0),
        }
    }
}

impl<'a> Unsymmetric<'a> {
    pub fn direct(symmetric: Symmetric<'a>, rest: &'a Csr) -> Result<Self> {
        let (whole, scales) = (symmetric.with(rest), symmetric.scales());
        let scaled = Csr::from_iterators(whole.width, whole.width, |row| {
            let scales = &scales;
            whole.row(row).map(move |(column, a)| (column as u32, scales[row] * a * scales[column]))
        });
        let factors = by_columns(&scaled, |matrix| matrix.sp_lu()).map_err(|cause| {
            Error::solver(format!(
                "the factorisation of {} unknowns failed: {cause:?}",
                whole.width
            ))
            .with_advice(Advice::IterativeSolver)
        })?;
        Ok(Self { symmetric, rest, scales, method: Method::Factors(Box::new(factors)) })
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
        let less_the_rest =
            |(row, b): (usize, &f64)| if x.is_empty() { *b } else { b - self.rest.dot(row, x) };
        let b: Vec<f64> = b.par_iter().enumerate().with_min_len(CHUNK).map(less_the_rest).collect();
        match self.symmetric {
            Symmetric::Scalar(system) => system.residual(&b, x, out),
            Symmetric::Flow(system) => system.residual(&b, x, out),
        }
    }

    /// One round of each.
    pub(super) fn improve(&mut self, states: &mut [&mut SolverState]) -> Result<()> {
        if let Method::Factors(factors) = &self.method {
            for SolverState { x, r, .. } in states.iter_mut() {
                factors.solve_in_place(faer::MatMut::from_column_major_slice_mut(r, x.len(), 1));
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
