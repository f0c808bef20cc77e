//! The bar of an output, from the errors of a solution `u` and of the output's adjoint `z`.
//!
//! The error of the output is `a(u − u_h, z − z_h)` (Becker and Rannacher, "An optimal control
//! approach to a posteriori error estimation in finite element methods"), which each cell bounds by
//! `η(u) η(z)`. To that comes the linear solver's error, and a file's term for each thing that neither
//! field sees.

mod boundary;
mod gap;
mod imbalance;
mod nonlinearity;
mod quadrature;
mod singular;
mod truncation;
mod upwinding;

use rayon::prelude::*;

use super::field_error::FieldError;
use crate::fem::Space;
use crate::law::Deviation;
use crate::outputs::{Functional, ON_A_SIDE};

/// The share of the domain's length by which rounding may move a vertex.
const ROUNDING: f64 = 5e-13;

/// A field with what each of its bars needs of it.
pub struct Estimated<'a> {
    pub error: FieldError<'a>,
    faces: Vec<boundary::Means>,
    gaps: Vec<gap::AtGap>,
}

impl<'a> Estimated<'a> {
    pub fn new(space: &Space, error: FieldError<'a>) -> Self {
        Self { faces: boundary::means(space, error.field), gaps: gap::sample(space, &error), error }
    }

    /// About how far the field is off in each cell, for the laws of other problems.
    pub fn deviations(&self, space: &Space) -> Vec<Deviation> {
        space
            .cells()
            .into_par_iter()
            .map(|cell| nonlinearity::deviation(space, &self.error, cell))
            .collect()
    }

    /// In each cell, the gap's term of the field's own energy.
    pub fn of_gaps(&self, space: &Space) -> Vec<f64> {
        let mut cells = vec![0.0; space.volumes.len()];
        gap::add([&self.gaps; 2], &mut cells);
        cells
    }
}

/// The bar of `output` on `u`, where `z` is its adjoint, shared out among the cells that cause it.
pub fn bar(space: &Space, u: &Estimated, z: &Estimated, output: &dyn Functional) -> Vec<f64> {
    let (fields, errors) =
        ([u.error.field, z.error.field], u.error.cells.iter().zip(&z.error.cells));
    let in_cell = |cell: usize| {
        u.error.cells[cell].local * z.error.cells[cell].local / nonlinearity::firmness(space, cell)
            + quadrature::in_cell(space, fields, cell)
            + nonlinearity::in_cell(space, &u.error, fields[1], output, cell)
    };
    let mut cells: Vec<f64> = space.cells().into_par_iter().map(in_cell).collect();
    boundary::add(space, fields, [&u.faces, &z.faces], output, &mut cells);
    gap::add([&u.gaps, &z.gaps], &mut cells);
    singular::add(space, [u, z], &mut cells);
    truncation::add(space, fields, output, &mut cells);
    upwinding::add(space, fields, &mut cells);
    for own in &fields[1].loads.unfelt {
        let deviation = u.error.deviation(space, own.cell);
        cells[own.cell] += ON_A_SIDE
            * (own.of_gradient * deviation.gradient + own.of_pressure * deviation.pressure);
    }
    output.add_own_errors(space, fields[0], &|cell| u.error.deviation(space, cell), &mut cells);

    // The rest belongs to no cell, so each takes its share.
    let from_afar: f64 = errors.map(|(u, z)| u.bound * z.bound - u.local * z.local).sum();
    // Only a plain law has a hypercircle, on which the products keep their signs.
    let [plain, signed] = if space.is_plain { u.error.products(&z.error) } else { [0.0; 2] };
    let everywhere = from_afar - (plain - signed.abs()).max(0.0) / 2.0
        + fields[0].solver_error(fields[1])
        + imbalance::term(space, fields);
    let (total, count) = (cells.iter().sum::<f64>(), cells.len() as f64);
    for part in &mut cells {
        *part += everywhere * if total > 0.0 { *part / total } else { 1.0 / count };
    }
    cells
}

/// The share of an output's terms that rounding may cost. It is that of the domain's width.
pub fn rounding(space: &Space) -> f64 {
    let (area, volume): (f64, f64) =
        (space.boundary.iter().map(|face| face.area).sum(), space.volumes.iter().sum());
    ROUNDING * space.domain.mesh.bounds().longest_side() * area / volume
}
