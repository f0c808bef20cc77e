//! A solution on the quadratic space.

use super::loads::Loads;
use super::space::Space;
use crate::mesh::Point;
use crate::mesh::lagrange::{Barycentric, Quadratic};
use crate::problem::Constraint;

/// A solution, less its loads' background.
pub struct Field {
    pub loads: Loads,
    /// At each node.
    pub values: Vec<Point>,
    /// At each vertex; empty for Poisson.
    pub pressure: Vec<f64>,
    /// For each connected part, the uniform heat source or sink of fluid that balances its data.
    pub uniform: Vec<f64>,
    /// At each node, the load less `K u + Bᵀ p`: where the boundary holds it, minus the integral of
    /// the pseudo-traction against its function.
    pub reactions: Vec<Point>,
    /// What the solver left of each node's and each vertex's equation.
    pub residuals: (Vec<Point>, Vec<f64>),
    pub iterations: usize,
    pub residual: f64,
}

impl Field {
    #[inline]
    pub fn on_cell(&self, space: &Space, cell: usize) -> Quadratic {
        space.mesh.restrict(&self.values, cell)
    }

    /// At each corner of a cell.
    #[inline]
    pub fn corner_pressures(&self, space: &Space, cell: usize) -> [f64; 4] {
        let vertices = space.vertices(cell);
        std::array::from_fn(|i| {
            vertices
                .get(i)
                .and_then(|&vertex| self.pressure.get(vertex as usize))
                .copied()
                .unwrap_or(0.0)
        })
    }

    #[inline]
    pub fn pressure_at(&self, space: &Space, cell: usize, at: Barycentric) -> f64 {
        self.corner_pressures(space, cell).iter().zip(at).map(|(p, at)| p * at).sum()
    }

    /// `k ∂u/∂n − p n` at a sample of a wall: as far as its condition gives it, and else the
    /// field's own.
    pub fn flux(&self, space: &Space, b: usize, i: usize) -> Point {
        let wall = &space.walls[b];
        let (sample, own) = (&wall.samples[i], self.on_cell(space, wall.cell));
        let (k, normal) = (sample.conductivity, sample.normal);
        let (gradient, pressure) =
            (own.gradient(sample.at, &sample.map), self.pressure_at(space, wall.cell, sample.at));
        match wall.constraint {
            Constraint::Flux => self.loads.walls[b].data[i] - sample.transfer * own.at(sample.at),
            Constraint::Value => k * (gradient * normal) - pressure * normal,
            Constraint::Normal => {
                (k * normal.dot(gradient * normal) - pressure) * normal
                    - k * (gradient.transpose() * normal).reject_from_normalized(normal)
            }
        }
    }

    /// The value and the pressure with the background.
    pub fn whole_at(&self, space: &Space, cell: usize, at: Barycentric) -> (Point, f64) {
        let known = self.loads.known(space, cell, space.mesh.geometry(cell).at(at));
        let (value, pressure) =
            (self.on_cell(space, cell).at(at), self.pressure_at(space, cell, at));
        if space.is_flow() { (value, pressure + known) } else { (value + known * Point::X, 0.0) }
    }
}
