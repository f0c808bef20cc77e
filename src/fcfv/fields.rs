//! A solution as plain arrays, for output and for the next step.

use rayon::prelude::*;

use super::{Discretisation, Solution, conditions};
use crate::mesh::Point;
use crate::mesh::point::padded;
use crate::problem::Selector;

/// In a cell, component `c` of the solution is `values[i] + gradients[i] · (x − centroid)`,
/// with `i = components · cell + c`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Fields {
    /// 1 for Poisson, the dimension for Stokes.
    pub components: usize,
    /// At each cell's centroid, the components side by side.
    pub values: Vec<f64>,
    /// The gradient of each component, in the order of `values`.
    pub gradients: Vec<Point>,
    /// One a cell; empty for Poisson.
    pub pressure: Vec<f64>,
    /// One a cell: the paper's indicator, or else the cell's share of the error. The shares add up
    /// to the factor by which the squares of the sizes must shrink to meet the tolerance.
    pub indicator: Vec<f64>,
    pub boundary: Vec<BoundaryFace>,
    /// What [`BoundaryFace::boundary`] counts.
    pub boundary_names: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BoundaryFace {
    pub cell: u32,
    pub side: u8,
    /// The boundary that the face is shown under: the one its condition names, or else its group.
    pub boundary: u32,
    /// The mean of each component over the face.
    pub value: Point,
    /// For each unit of area: the heat that leaves the domain, or the force of the fluid on the
    /// boundary. Its integral over a boundary is the outflow or the force in the table.
    pub flux: Point,
}

impl Fields {
    /// `leaving` is what [`super::forces::of_problem`] gives.
    pub fn new(on: &Discretisation, solution: Solution, leaving: &[Point]) -> Self {
        let mut values = crate::linalg::zeros(on.components * on.cells.len());
        values.par_chunks_mut(on.components).enumerate().for_each(|(cell, values)| {
            values.copy_from_slice(
                &solution.value_at(on, cell, on.cells[cell].centroid).to_array()[..on.components],
            );
        });
        let groups = conditions::boundary_groups(on.mesh, &on.faces);
        let mut names = indexmap::IndexSet::new();
        let mut shown = std::collections::HashMap::new();
        let mut face = |b: usize| {
            let (condition, label) = (on.conditions[b], on.faces.boundary[b].1);
            let boundary = *shown.entry((condition, label)).or_insert_with(|| {
                let entry = &on.problem.boundaries[condition];
                let group = groups.iter().find(|group| {
                    matches!(entry.selector, Selector::Rest) && group.labels.contains(&label)
                });
                names.insert_full(group.map_or_else(|| entry.name.clone(), |group| group.title())).0
                    as u32
            });
            let (cell, side) = on.boundary_owner(b);
            let flux = leaving[b] / on.boundary_measure(b).area();
            BoundaryFace {
                cell: cell as u32,
                side: side as u8,
                boundary,
                value: solution.boundary_value(on, b),
                flux,
            }
        };
        let boundary = on.boundary().map(&mut face).collect();
        let Solution { gradients, pressure, .. } = solution;
        Self {
            components: on.components,
            values,
            gradients,
            pressure,
            indicator: Vec::new(),
            boundary,
            boundary_names: names.into_iter().collect(),
        }
    }

    /// The largest magnitude of the solution, in a cell or on the boundary.
    pub fn largest(&self) -> f64 {
        let in_cells = self.values.chunks(self.components).map(padded);
        let all = in_cells.chain(self.boundary.iter().map(|face| face.value));
        all.map(Point::length).fold(0.0, f64::max)
    }

    pub fn gradients_in(&self, cell: usize) -> &[Point] {
        &self.gradients[self.components * cell..][..self.components]
    }
}
