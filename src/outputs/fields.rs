//! A solution as plain arrays, for output and for the next step.

use rayon::prelude::*;

use crate::fcfv::{Discretisation, Solution, conditions};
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
    /// `tractions` is what [`super::tractions::of_problem`] gives.
    pub fn new(scheme: &Discretisation, solution: Solution, tractions: &[Point]) -> Self {
        let mut values = crate::linalg::zeros(scheme.components * scheme.cells.len());
        values.par_chunks_mut(scheme.components).enumerate().for_each(|(cell, values)| {
            values.copy_from_slice(
                &solution.value_at(scheme, cell, scheme.cells[cell].centroid).to_array()
                    [..scheme.components],
            );
        });
        let groups = conditions::boundary_groups(scheme.mesh, scheme.faces);
        let mut names = indexmap::IndexSet::new();
        let mut shown = std::collections::HashMap::new();
        let mut face = |b: usize| {
            let (condition, label) = (scheme.conditions[b], scheme.faces.boundary[b].1);
            let boundary = *shown.entry((condition, label)).or_insert_with(|| {
                let entry = &scheme.problem.boundaries[condition];
                let group = groups.iter().find(|group| {
                    matches!(entry.selector, Selector::Rest) && group.labels.contains(&label)
                });
                names.insert_full(group.map_or_else(|| entry.name.clone(), |group| group.title())).0
                    as u32
            });
            let (cell, side) = scheme.boundary_owner(b);
            let flux = tractions[b] / scheme.boundary_measure(b).area();
            BoundaryFace {
                cell: cell as u32,
                side: side as u8,
                boundary,
                value: solution.boundary_value(scheme, b),
                flux,
            }
        };
        let boundary = scheme.boundary().map(&mut face).collect();
        let Solution { gradients, pressure, .. } = solution;
        Self {
            components: scheme.components,
            values,
            gradients,
            pressure,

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

    /// The solution at a point of a cell.
    pub fn value_at(&self, cell: usize, centroid: Point, point: Point) -> Point {
        let mut value = padded(&self.values[self.components * cell..][..self.components]);
        for (c, gradient) in self.gradients_in(cell).iter().enumerate() {
            value[c] += gradient.dot(point - centroid);
        }
        value
    }

    pub fn gradients_in(&self, cell: usize) -> &[Point] {
        &self.gradients[self.components * cell..][..self.components]
    }
}
