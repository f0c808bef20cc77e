//! What the residual's derivative has beyond the plain tangents, as a matrix over the solver's unknowns.
//!
//! It holds all that couples components, is unsymmetric, or makes the solution grow.

use rayon::prelude::*;

use super::local_law::Product;
use super::points::Points;
use super::space::Space;
use crate::law::State;
use crate::law::state::{self, PRESSURE, VALUE};
use crate::linalg::{Csr, vectorised};
use crate::mesh::NONE;

/// A cell has no rest if its products cancel to this share.
const ROUNDING: f64 = 1e-12;

/// One cell's matrix, by rows.
struct Local {
    size: usize,
    entries: Vec<f64>,
    /// The largest term that went into it.
    largest: f64,
}

/// Unset if it is zero.
pub fn assemble(space: &Space) -> Option<Csr> {
    if space.is_plain {
        return None;
    }
    let (units, has_pressure) = (units(space), space.laws.uses(PRESSURE));
    let of_cell = |cell: usize| {
        let unknowns = unknowns(space, cell, has_pressure);
        let mut local =
            Local { size: unknowns.len(), entries: vec![0.0; unknowns.len().pow(2)], largest: 0.0 };
        let quadrature = space.quadrature(cell);
        let law = space.law(&quadrature);
        law.products()
            .iter()
            .chain(&law.beyond_tangents(&units, space.dim() == 2))
            .for_each(|own| local.add(space, &quadrature, own));
        for side in space
            .domain
            .boundary_of_cell(cell)
            .filter(|&b| space.has_exchange(b))
            .map(|b| space.side(b))
        {
            // The plain matrix has the exchange's transfer.
            let taken_back = |&unit: &State| Product {
                trial: vec![unit; side.count()],
                test: side.points.iter().map(|point| unit * -point.exchange_transfer).collect(),
            };
            let products = units[..space.domain.components].iter().map(taken_back);
            products
                .chain(space.exchange_products(&side))
                .for_each(|own| local.add(space, &side, &own));
        }
        local.on_free(&unknowns)
    };
    let cells: Vec<(Vec<u32>, Vec<f64>)> = space.cells().into_par_iter().map(of_cell).collect();
    let (size, columns) = (space.unknowns(), |cell: usize| &cells[cell].0[..]);
    let row = |cell: usize, i: usize, row: &mut [f64]| {
        row.copy_from_slice(&cells[cell].1[i * row.len()..][..row.len()])
    };
    let is_needed = cells.iter().any(|own| !own.0.is_empty());
    is_needed
        .then(|| Csr::from_cells(&Csr::incidence(cells.len(), size, columns), size, columns, row))
}

/// A unit change of each component, and then of each entry of the gradient.
fn units(space: &Space) -> Vec<State> {
    let components = 0..space.domain.components;
    let slopes =
        components.clone().flat_map(|c| (0..space.dim()).map(move |axis| state::gradient(c, axis)));
    let hoop =
        space.domain.problem.axis.filter(|_| space.domain.is_flow()).map(|_| state::gradient(2, 2));
    components.map(|c| VALUE.start + c).chain(slopes).chain(hoop).map(State::unit).collect()
}

/// A cell's components at each node in turn, and then its pressures. A given one is [`NONE`].
fn unknowns(space: &Space, cell: usize, has_pressure: bool) -> Vec<u32> {
    let (components, constraints) = (space.domain.components as u32, &space.constraints);
    let rows = space.nodes.cell(cell).iter().map(|&node| constraints.rows[node as usize]);
    let values = rows.flat_map(|row| {
        (0..components).map(move |c| if row == NONE { NONE } else { components * row + c })
    });
    let pressures = space.pressure_nodes_of(cell).iter().filter(|_| has_pressure);
    values.chain(pressures.map(|node| components * constraints.free.len() as u32 + node)).collect()
}

impl Local {
    fn add(&mut self, space: &Space, points: &impl Points, Product { trial, test }: &Product) {
        let (components, size) = (space.domain.components, self.size);
        let (mut rows, mut columns) = (Vec::with_capacity(size), Vec::with_capacity(size));
        for point in (0..points.count()).filter(|&point| test[point] != State::ZERO) {
            for (all, work) in
                [(&mut rows, test[point] * points.measure(point)), (&mut columns, trial[point])]
            {
                all.clear();
                points
                    .on_functions(point, &work)
                    .for_each(|own| all.extend(&own.to_array()[..components]));
                let pressures =
                    points.functions().lower.values(point).iter().map(|own| work.pressure * own);
                all.extend(pressures.take(size - all.len()));
            }
            let largest = |all: &[f64]| all.iter().fold(0.0, |most: f64, own| most.max(own.abs()));
            self.largest = self.largest.max(largest(&rows) * largest(&columns));
            vectorised(
                #[inline(always)]
                || {
                    for (entries, &factor) in
                        self.entries.chunks_exact_mut(size).zip(&rows).filter(|own| *own.1 != 0.0)
                    {
                        entries
                            .iter_mut()
                            .zip(&columns)
                            .for_each(|(sum, own)| *sum += factor * own);
                    }
                },
            );
        }
    }

    /// The unknowns that are free, and its entries between those; none if it is negligible.
    fn on_free(self, unknowns: &[u32]) -> (Vec<u32>, Vec<f64>) {
        if self.entries.iter().all(|entry| entry.abs() <= ROUNDING * self.largest) {
            return Default::default();
        }
        let free = || (0..self.size).filter(|&i| unknowns[i] != NONE);
        let entries = free()
            .flat_map(|i| free().map(move |j| (i, j)))
            .map(|(i, j)| self.entries[i * self.size + j]);
        (free().map(|i| unknowns[i]).collect(), entries.collect())
    }
}
