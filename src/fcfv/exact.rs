//! True errors, where the exact solution is known.

use rayon::prelude::*;

use super::discretisation::{mean_of, sample};
use super::loads::not_finite;
use super::{Discretisation, Solution};
use crate::error::Result;
use crate::linalg::CHUNK;

/// L2 errors are relative to the norm of the exact field, or absolute where that is zero.
pub struct Errors {
    pub value: f64,
    pub gradient: f64,
    pub pressure: Option<f64>,
    /// The largest root mean square error in any cell, of `u` and of `u*`.
    pub worst_cell: f64,
    pub worst_cell_first_order: f64,
}

/// Squares of the error and of the exact field, for value, gradient and pressure.
#[derive(Clone, Copy, Default)]
struct Sums {
    squares: [[f64; 2]; 3],
    worst: [f64; 2],
}

impl Sums {
    fn merge(self, other: Self) -> Self {
        Self {
            squares: std::array::from_fn(|i| {
                [0, 1].map(|j| self.squares[i][j] + other.squares[i][j])
            }),
            worst: [0, 1].map(|i| self.worst[i].max(other.worst[i])),
        }
    }
}

pub fn errors(on: &Discretisation, solution: &Solution) -> Result<Option<Errors>> {
    if on.material(0).exact.is_none() {
        return Ok(None);
    }
    let exact_pressure = |cell: usize| match &on.material(cell).exact {
        Some(exact) if on.is_flow() => {
            on.cells[cell].volume * mean_of(&exact.pressure, &on.cell_rule(cell))
        }
        _ => 0.0,
    };
    let levels = on.parts.floating_means(on, exact_pressure);
    let of_cell =
        |cell: usize| in_cell(on, solution, cell, levels[on.parts.of_cell[cell] as usize]);
    let parts: Vec<Sums> = (0..on.cells.len())
        .into_par_iter()
        .fold_chunks(CHUNK / 16, Sums::default, |sums, cell| sums.merge(of_cell(cell)))
        .collect();
    let sums = parts.into_iter().fold(Sums::default(), Sums::merge);
    let is_finite = |sums: Sums| sums.squares.as_flattened().iter().all(|sum| sum.is_finite());
    if !is_finite(sums) {
        let cell = (0..on.cells.len()).find(|&cell| !is_finite(of_cell(cell))).unwrap_or(0);
        return Err(not_finite("the exact solution or its gradient", on, on.cells[cell].centroid)
            .at_key(&on.material(cell).key("exact")));
    }
    let relative =
        |[error, exact]: [f64; 2]| (if exact > 0.0 { error / exact } else { error }).sqrt();
    Ok(Some(Errors {
        value: relative(sums.squares[0]),
        gradient: relative(sums.squares[1]),
        pressure: on.is_flow().then(|| relative(sums.squares[2])),
        worst_cell: sums.worst[0].sqrt(),
        worst_cell_first_order: sums.worst[1].sqrt(),
    }))
}

/// `level` is the mean of the exact pressure, where only its variation is defined.
fn in_cell(on: &Discretisation, solution: &Solution, cell: usize, level: f64) -> Sums {
    let mut sums = Sums::default();
    let Some(exact) = &on.material(cell).exact else { return sums };
    let (rule, element) = (on.cell_rule(cell), on.element(cell));
    let centre = on.cells[cell].centroid + element.fit.offset;
    let mut compare = |field: usize, exact: &[f64], ours: &dyn Fn(crate::mesh::Point) -> f64| {
        let error = rule.mean(|i, x| (ours(x) - exact[i]).powi(2));
        sums.squares[field][0] += element.volume * error;
        sums.squares[field][1] += element.volume * rule.mean(|i, _| exact[i] * exact[i]);
        error
    };
    for c in 0..on.components {
        let (linear, values) =
            (solution.linear(on, cell, &element, c), sample(&exact.value[c], &rule));
        sums.worst[0] += compare(0, &values, &|x| linear.level + linear.slope.dot(x - centre));
        sums.worst[1] += rule.mean(|i, _| (linear.level - values[i]).powi(2));
        for (formula, ours) in exact.gradient[c]
            .iter()
            .zip(solution.gradients[on.components * cell + c].to_array())
            .take(on.mesh.dim)
        {
            compare(1, &sample(formula, &rule), &|_| ours);
        }
    }
    if on.is_flow() {
        let varying = sample(&exact.pressure, &rule)
            .map(|p| if (p - level).abs() <= 1e-12 * level.abs() { 0.0 } else { p - level });
        compare(2, &varying, &|_| solution.pressure[cell]);
    }
    sums
}
