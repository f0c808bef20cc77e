//! What a number gains from a change of one problem's solution, through the problems and the outputs that read it.
//!
//! That is the load of its adjoint there. It comes at the readers' points, in cells and on their sides, and is
//! spread over each cell as the polynomial that does the same work.

use rayon::prelude::*;

use super::field::Field;
use super::loads::{Loads, Unfelt};
use super::local_law::Product;
use super::points::Points;
use super::space::Space;
use crate::law::State;
use crate::mesh::point::squared;
use crate::mesh::{Orthonormal, Point};

/// In one cell of the problem that is read.
pub struct Pull {
    cell: usize,
    /// Against the orthonormal polynomials of the solution's degree.
    moments: Vec<State>,
    unfelt: Unfelt,
}

impl Pull {
    /// From the derivative at each of a reader's points. Unset where there is none.
    pub fn new(
        space: &Space,
        problem: usize,
        points: &impl Points,
        slopes: &[State],
    ) -> Option<Self> {
        let across = slopes
            .iter()
            .any(|own| *own != State::ZERO)
            .then(|| space.across_to(problem, points))??;
        let modes = Orthonormal::of(space.dim(), space.element.degree);
        let (cell, is_on_a_side) = (across.cell(), points.site(0).normal != Point::ZERO);
        let mut this = Self {
            cell,
            moments: vec![State::ZERO; modes.count()],
            unfelt: Unfelt { cell, ..Unfelt::default() },
        };
        for (point, slope) in slopes.iter().enumerate() {
            let (slope, values) =
                (*slope * points.measure(point), across.functions().basis.values(point));
            this.moments
                .iter_mut()
                .zip(modes.combined(values))
                .for_each(|(sum, mode)| *sum = *sum + slope * mode);
            if is_on_a_side {
                this.unfelt.of_gradient += squared(slope.gradient).sqrt();
                this.unfelt.of_pressure += slope.pressure.abs();
            }
        }
        Some(this)
    }

    /// All that an adjoint `z` of a space passes on to another problem, through its laws and its boundary.
    /// `of_output` is what the output itself weights the solution by at a point of a boundary face.
    pub fn through(
        space: &Space,
        z: &Field,
        problem: usize,
        of_output: &(dyn Fn(usize, usize) -> Point + Sync),
    ) -> Vec<Self> {
        let against = |products: Vec<Product>, tests: &[State]| -> Vec<State> {
            let at_point = |(i, test): (usize, &State)| {
                products
                    .iter()
                    .fold(State::ZERO, |sum, own| sum + own.trial[i] * -own.test[i].dot(test))
            };
            tests.iter().enumerate().map(at_point).collect()
        };
        let in_cell = |cell: usize| {
            let points =
                space.laws.dependence(cell)?.reads(problem).then(|| space.quadrature(cell))?;
            let slopes =
                against(space.law(&points).products_by(Some(problem)).1, &z.states(space, &points));
            Self::new(space, problem, &points, &slopes)
        };
        let of_exchange = |b: usize| {
            let side = space.has_exchange(b).then(|| space.side(b))?;
            let mut tests = z.states(space, &side);
            tests
                .iter_mut()
                .zip(&z.loads.boundary[b].weights)
                .for_each(|(test, weight)| test.value -= weight);
            Self::new(
                space,
                problem,
                &side,
                &against(space.exchange_products(&side, Some(problem)), &tests),
            )
        };
        // A change of a given value counts by the adjoint's flux.
        let of_given = |b: usize| {
            let (formulas, side) = (
                space.given[space.boundary[b].entry].as_ref().filter(|own| own.reads(problem))?,
                space.side(b),
            );
            let states = vec![State::ZERO; side.count()];
            let slopes = space.with_arguments(formulas, &side, &states, |own| {
                formulas.slopes(Some(problem), own)
            });
            let at_point = |i: usize| {
                slopes.iter().fold(State::ZERO, |sum, (c, own)| {
                    sum + own[i] * (of_output(b, i) - z.traces[b][i].flux)[*c]
                })
            };
            Self::new(space, problem, &side, &(0..side.count()).map(at_point).collect::<Vec<_>>())
        };
        let on_faces = space
            .domain
            .boundary()
            .into_par_iter()
            .flat_map_iter(|b| [of_exchange(b), of_given(b)])
            .flatten();
        space.cells().into_par_iter().filter_map(in_cell).chain(on_faces).collect()
    }

    /// Its density at some points of its cell.
    fn densities(&self, space: &Space, points: &impl Points) -> Vec<State> {
        let modes = Orthonormal::of(space.dim(), space.element.degree);
        let at_point = |point: usize| {
            let terms =
                self.moments.iter().zip(modes.combined(points.functions().basis.values(point)));
            terms.fold(State::ZERO, |sum, (moment, mode)| sum + *moment * mode)
                * (1.0 / points.map(point).volume)
        };
        (0..points.count()).map(at_point).collect()
    }
}

impl Loads {
    /// Adds a multiple of some pulls on its space.
    pub fn add_pulls(&mut self, space: &Space, factor: f64, pulls: &[Pull]) {
        self.densities.resize(space.cells().len(), Vec::new());
        let all: Vec<_> =
            pulls.par_iter().map(|own| own.densities(space, &space.quadrature(own.cell))).collect();
        for (pull, densities) in pulls.iter().zip(all) {
            let sums = &mut self.densities[pull.cell];
            sums.resize(densities.len(), State::ZERO);
            sums.iter_mut().zip(densities).for_each(|(sum, own)| *sum = *sum + own * factor);
            for b in space.domain.boundary_of_cell(pull.cell) {
                let (side, fluxes) = (space.side(b), &mut self.boundary[b].flux_of_densities);
                fluxes.resize(side.count(), Point::ZERO);
                for ((sum, own), point) in
                    fluxes.iter_mut().zip(pull.densities(space, &side)).zip(&*side.points)
                {
                    *sum += factor * own.gradient * point.normal;
                }
            }
            self.unfelt.extend(
                Some(pull.unfelt)
                    .filter(|own| factor > 0.0 && own.of_gradient + own.of_pressure > 0.0),
            );
        }
    }
}
