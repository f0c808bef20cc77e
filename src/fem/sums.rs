//! Adding up the integrals of the cells at the nodes.

use rayon::prelude::*;

use super::points::Points;
use super::space::Space;
use crate::law::State;
use crate::linalg::{CHUNK, vectorised};
use crate::mesh::Point;

/// Sums over the nodes of the solution, and over those of the pressure.
pub struct NodalSums {
    pub forces: Vec<Point>,
    pub sinks: Vec<f64>,
}

impl NodalSums {
    /// For one cell's nodes: the integral of a linear function of each function's state.
    pub fn of(space: &Space, points: &impl Points, works: &[State]) -> Self {
        let pressures = space.pressure_nodes_of(points.cell()).len();
        let mut this = Self {
            forces: vec![Point::ZERO; space.element.basis.count()],
            sinks: vec![0.0; pressures],
        };
        vectorised(
            #[inline(always)]
            || {
                for (point, work) in works.iter().enumerate() {
                    let work = *work * points.measure(point);
                    this.forces
                        .iter_mut()
                        .zip(points.on_functions(point, &work))
                        .for_each(|(sum, term)| *sum += term);
                    let functions = points.functions().lower.values(point);
                    this.sinks
                        .iter_mut()
                        .zip(functions)
                        .for_each(|(sum, own)| *sum += work.pressure * own);
                }
            },
        );
        this
    }

    /// For all nodes, from those of some cells. `own` gives one of so many with its cell, unless it has none.
    pub fn add_all(
        &mut self,
        space: &Space,
        count: usize,
        own: impl Fn(usize) -> Option<(usize, Self)> + Sync,
    ) {
        for first in (0..count).step_by(CHUNK) {
            let run = first..count.min(first + CHUNK);
            for (cell, local) in run.into_par_iter().filter_map(&own).collect::<Vec<_>>() {
                let forces = space.nodes.cell(cell).iter().zip(local.forces);
                forces.for_each(|(&node, force)| self.forces[node as usize] += force);
                let sinks = space.pressure_nodes_of(cell).iter().zip(local.sinks);
                sinks.for_each(|(&node, sink)| self.sinks[node as usize] += sink);
            }
        }
    }
}
