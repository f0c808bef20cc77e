//! What the residual's derivative has beyond the plain tangents, as a matrix over the solver's unknowns.
//!
//! It holds all that couples components, is unsymmetric, or makes the solution grow. The derivative by another
//! problem's unknowns is such a matrix too.

use rayon::prelude::*;

use super::local_law::{LocalLaw, Product};
use super::points::Points;
use super::quadrature::CellQuadrature;
use super::space::Space;
use super::upwinding::Upwinding;
use crate::law::State;
use crate::law::state::{self, PRESSURE, VALUE};
use crate::linalg::{Csr, vectorised};
use crate::mesh::point::outer;
use crate::mesh::{NONE, Point};

/// A cell has no rest if its products cancel to this share.
const ROUNDING: f64 = 1e-12;

/// One cell's matrix, by rows.
#[derive(Default)]
struct Local {
    /// Their unknowns. A given one is [`NONE`].
    rows: Vec<u32>,
    columns: Vec<u32>,
    entries: Vec<f64>,
    /// About the largest term that went into it.
    largest: f64,
}

/// That of the problem or of its adjoints. Unset if it is zero.
pub fn assemble(space: &Space, is_adjoint: bool) -> Option<Csr> {
    if space.is_plain {
        return None;
    }
    let (variables, has_pressure, components) =
        (variables(space), space.laws.uses(PRESSURE), space.domain.components);
    let units: Vec<State> = variables.iter().copied().map(State::unit).collect();
    let of_cell = |cell: usize| {
        let unknowns = unknowns(space, cell, has_pressure);
        let (mut local, quadrature) =
            (Local::new(unknowns.clone(), unknowns), space.quadrature(cell));
        let law = space.law(&quadrature);
        let beyond = law.beyond_tangents(&units, space.dim() == 2);
        let products: Vec<&Product> = law.products().iter().chain(&beyond).collect();
        let fewer = (products.len() > variables.len()).then(|| by_tests(&products, &variables));
        for own in fewer.as_ref().map_or(products, |own| own.iter().collect()) {
            local.add((&quadrature, components), (&quadrature, components), own);
        }
        let faces = space.domain.boundary_of_cell(cell).filter(|&b| space.has_exchange(b));
        for side in faces.map(|b| space.side(b)) {
            // The plain matrix has the exchange's transfer.
            let taken_back = |&unit: &State| Product {
                trial: vec![unit; side.count()],
                test: side.points.iter().map(|point| unit * -point.exchange_transfer).collect(),
            };
            let products = units[..components]
                .iter()
                .map(taken_back)
                .chain(space.exchange_products(&side, None));
            products.for_each(|own| local.add((&side, components), (&side, components), &own));
        }
        if is_adjoint {
            local.transpose();
        }
        local.add_upwinding(space, &quadrature, &law, is_adjoint);
        local.on_free()
    };
    sum([space.unknowns(); 2], space.cells().into_par_iter().map(of_cell).collect())
}

/// The derivative of a space's residual by the unknowns of another, with its sign turned.
pub fn coupling(space: &Space, other: &Space) -> Option<Csr> {
    let (problem, components) =
        (other.place.as_ref()?.number, [space, other].map(|own| own.domain.components));
    let of_cell = |cell: usize| {
        let quadrature = space.quadrature(cell);
        let across = space.across_to(problem, &quadrature)?;
        let mut local =
            Local::new(unknowns(space, cell, false), unknowns(other, across.cell(), true));
        for own in space.law(&quadrature).products_by(Some(problem)).1 {
            local.add((&quadrature, components[0]), (&across, components[1]), &own);
        }
        for side in space.domain.boundary_of_cell(cell).map(|b| space.side(b)) {
            for own in space.exchange_products(&side, Some(problem)) {
                local.add(
                    (&side, components[0]),
                    (&space.across_to(problem, &side)?, components[1]),
                    &own,
                );
            }
        }
        Some(local.on_free())
    };
    sum(
        [space.unknowns(), other.unknowns()],
        space.cells().into_par_iter().filter_map(of_cell).collect(),
    )
}

fn sum([height, width]: [usize; 2], cells: Vec<Local>) -> Option<Csr> {
    let row = |cell: usize, i: usize, row: &mut [f64]| {
        row.copy_from_slice(&cells[cell].entries[i * row.len()..][..row.len()])
    };
    let around = || Csr::incidence(cells.len(), height, |cell| &cells[cell].rows[..]);
    let is_needed = cells.iter().any(|own| !own.entries.is_empty());
    is_needed.then(|| Csr::from_cells(&around(), width, |cell| &cells[cell].columns[..], row))
}

/// The same sum, with one product for each of the test function's variables that it has.
fn by_tests(products: &[&Product], variables: &[usize]) -> Vec<Product> {
    let of_variable = |&variable: &usize| {
        let mut trial = Vec::new();
        for own in products {
            for (point, factor) in own
                .test
                .iter()
                .map(|test| test.variable(variable, 0.0))
                .enumerate()
                .filter(|own| own.1 != 0.0)
            {
                trial.resize(own.test.len(), State::ZERO);
                trial[point] = trial[point] + own.trial[point] * factor;
            }
        }
        (!trial.is_empty())
            .then(|| Product { test: vec![State::unit(variable); trial.len()], trial })
    };
    variables.iter().filter_map(of_variable).collect()
}

/// Each component, and then each entry of the gradient.
fn variables(space: &Space) -> Vec<usize> {
    let components = 0..space.domain.components;
    let slopes =
        components.clone().flat_map(|c| (0..space.dim()).map(move |axis| state::gradient(c, axis)));
    let hoop =
        space.domain.problem.axis.filter(|_| space.domain.is_flow()).map(|_| state::gradient(2, 2));
    components.map(|c| VALUE.start + c).chain(slopes).chain(hoop).collect()
}

/// A cell's components at each node in turn, and then its pressures.
fn unknowns(space: &Space, cell: usize, has_pressure: bool) -> Vec<u32> {
    let (components, constraints) = (space.domain.components as u32, &space.constraints);
    let rows = space.nodes.cell(cell).iter().map(|&node| constraints.rows[node as usize]);
    let values = rows.flat_map(|row| {
        (0..components).map(move |c| if row == NONE { NONE } else { components * row + c })
    });
    let pressures = space.pressure_nodes_of(cell).iter().filter(|_| has_pressure);
    values.chain(pressures.map(|node| components * constraints.free.len() as u32 + node)).collect()
}

/// Writes a linear function of the state at a point, applied to the function of each unknown.
#[inline(always)]
fn on_unknowns(
    (points, components): (&impl Points, usize),
    point: usize,
    work: &State,
    out: &mut [f64],
) {
    let (values, pressures) =
        out.split_at_mut(components * points.functions().basis.values(point).len());
    for (out, own) in values.chunks_exact_mut(components).zip(points.on_functions(point, work)) {
        out.iter_mut().zip(own.to_array()).for_each(|(out, own)| *out = own);
    }
    pressures
        .iter_mut()
        .zip(points.functions().lower.values(point))
        .for_each(|(out, own)| *out = work.pressure * own);
}

impl Local {
    fn new(rows: Vec<u32>, columns: Vec<u32>) -> Self {
        Self { entries: vec![0.0; rows.len() * columns.len()], rows, columns, largest: 0.0 }
    }

    /// The points of its rows and those of its columns come with their numbers of components.
    fn add(
        &mut self,
        of_rows: (&impl Points, usize),
        of_columns: (&impl Points, usize),
        Product { trial, test }: &Product,
    ) {
        let (mut rows, mut columns) = (vec![0.0; self.rows.len()], vec![0.0; self.columns.len()]);
        vectorised(
            #[inline(always)]
            || {
                for point in (0..test.len()).filter(|&point| test[point] != State::ZERO) {
                    on_unknowns(
                        of_rows,
                        point,
                        &(test[point] * of_rows.0.measure(point)),
                        &mut rows,
                    );
                    on_unknowns(of_columns, point, &trial[point], &mut columns);
                    self.add_outer(&rows, &columns);
                }
            },
        );
        let largest = |all: &[f64]| all.iter().fold(0.0, |most: f64, own| most.max(own.abs()));
        self.largest = self.largest.max(largest(&rows) * largest(&columns));
    }

    #[inline(always)]
    fn add_outer(&mut self, rows: &[f64], columns: &[f64]) {
        for (entries, &factor) in
            self.entries.chunks_exact_mut(columns.len()).zip(rows).filter(|own| *own.1 != 0.0)
        {
            entries.iter_mut().zip(columns).for_each(|(sum, own)| *sum += factor * own);
        }
    }

    fn add_upwinding(
        &mut self,
        space: &Space,
        cell: &CellQuadrature,
        law: &LocalLaw,
        is_adjoint: bool,
    ) {
        let Some(upwinding) = Upwinding::new(space, cell, law, is_adjoint) else { return };
        let (table, size) = (&cell.rule().basis, self.rows.len());
        let of_function = |local: usize| {
            let state = |point: usize| State {
                gradient: outer(Point::X, cell.map(point).gradient(table.slopes(point)[local])),
                ..State::of_value(table.values(point)[local] * Point::X)
            };
            let states: Vec<State> = (0..cell.count()).map(state).collect();
            upwinding.residuals(&if is_adjoint {
                law.transposed(&states)
            } else {
                law.derivative(&states)
            })
        };
        let (residuals, mut rows): (Vec<_>, _) =
            ((0..size).map(of_function).collect(), vec![0.0; size]);
        for point in 0..cell.count() {
            on_unknowns((cell, 1), point, &upwinding.work(point, cell.measure(point)), &mut rows);
            self.add_outer(&rows, &residuals.iter().map(|own| own[point]).collect::<Vec<_>>());
        }
    }

    fn transpose(&mut self) {
        let size = self.rows.len();
        (0..size).for_each(|i| (0..i).for_each(|j| self.entries.swap(i * size + j, j * size + i)));
    }

    /// With only the unknowns that are free; none if it is negligible.
    fn on_free(self) -> Self {
        if self.entries.iter().all(|entry| entry.abs() <= ROUNDING * self.largest) {
            return Self::default();
        }
        let free = |all: &[u32]| all.iter().copied().filter(|&own| own != NONE).collect::<Vec<_>>();
        let (rows, columns) = (free(&self.rows), free(&self.columns));
        let mut entries = Vec::with_capacity(rows.len() * columns.len());
        for (row, _) in self
            .entries
            .chunks_exact(self.columns.len())
            .zip(&self.rows)
            .filter(|own| *own.1 != NONE)
        {
            entries.extend(
                row.iter().zip(&self.columns).filter(|own| *own.1 != NONE).map(|own| own.0),
            );
        }
        Self { rows, columns, entries, ..self }
    }
}
