//! A solution on the quadratic space.

use super::loads::Loads;
use super::space::Space;
use crate::linalg::dense::inner;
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
    /// It has the given values alone.
    pub(super) fn start(loads: Loads) -> Self {
        Self {
            values: loads.given.clone(),
            loads,
            pressure: Vec::new(),
            uniform: Vec::new(),
            reactions: Vec::new(),
            residuals: Default::default(),
            iterations: 0,
            residual: 1.0,
        }
    }

    /// What the solver's error costs a quantity: its adjoint times what is left of the equations, doubled
    /// since the adjoint is not exact.
    pub fn solver_error(&self, adjoint: &Self) -> f64 {
        let (at_nodes, at_vertices) = &self.residuals;
        let of_nodes: f64 = at_nodes
            .iter()
            .zip(&adjoint.values)
            .map(|(residual, value)| residual.dot(*value))
            .sum();
        2.0 * (of_nodes + inner(at_vertices, &adjoint.pressure)).abs()
    }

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
        let plain = k * (gradient * sample.conormal) - pressure * normal;
        match wall.constraint {
            Constraint::Flux => {
                self.loads.walls[b].data[i] - sample.transfer * self.jump(space, b, i)
            }
            Constraint::Value => plain,
            Constraint::Joined => {
                // Each side takes a part of what the two lack of their data, by its conductivity.
                let Some(across) = &wall.across else { return plain };
                let (other, cell) = (&across.samples[i], space.walls[across.wall].cell);
                let beyond = other.conductivity
                    * (self.on_cell(space, cell).gradient(other.at, &other.map) * other.conormal)
                    - self.pressure_at(space, cell, other.at) * other.normal;
                plain
                    + k / (k + other.conductivity)
                        * (2.0 * self.loads.walls[b].data[i] - plain - beyond)
            }
            Constraint::Normal => {
                (k * normal.dot(gradient * normal) - pressure) * normal
                    - k * (gradient.transpose() * normal).reject_from_normalized(normal)
            }
        }
    }

    /// At a sample of a wall: the value, less that on its twin if it has one.
    pub fn jump(&self, space: &Space, b: usize, i: usize) -> Point {
        let wall = &space.walls[b];
        let beyond = wall.across.as_ref().map(|across| {
            self.on_cell(space, space.walls[across.wall].cell).at(across.samples[i].at)
        });
        self.on_cell(space, wall.cell).at(wall.samples[i].at) - beyond.unwrap_or_default()
    }

    /// What the field misses of a wall's constraint at a sample. Twins share that.
    pub fn missed(&self, space: &Space, b: usize, i: usize) -> Point {
        let (wall, data) = (&space.walls[b], &self.loads.walls[b]);
        match wall.constraint {
            Constraint::Joined => (data.jumps[i] - self.jump(space, b, i)) / 2.0,
            constraint => {
                mismatch(constraint, data.data[i], self.jump(space, b, i), wall.samples[i].normal)
            }
        }
    }

    /// Adds a multiple of the field of a rigid motion.
    pub fn add(&mut self, factor: f64, other: &Self) {
        let vectors = [
            (&mut self.values, &other.values),
            (&mut self.reactions, &other.reactions),
            (&mut self.residuals.0, &other.residuals.0),
        ];
        let scalars = [
            (&mut self.pressure, &other.pressure),
            (&mut self.uniform, &other.uniform),
            (&mut self.residuals.1, &other.residuals.1),
        ];
        vectors
            .into_iter()
            .flat_map(|(own, other)| own.iter_mut().zip(other))
            .for_each(|(sum, term)| *sum += factor * term);
        scalars
            .into_iter()
            .flat_map(|(own, other)| own.iter_mut().zip(other))
            .for_each(|(sum, term)| *sum += factor * term);
        self.loads.add(factor, &other.loads);
        (self.iterations, self.residual) =
            (self.iterations.max(other.iterations), self.residual.max(other.residual));
    }

    /// The value and the pressure with the background.
    pub fn whole_at(&self, space: &Space, cell: usize, at: Barycentric) -> (Point, f64) {
        let known = self.loads.known(space, cell, space.mesh.geometry(cell).at(at));
        let (value, pressure) =
            (self.on_cell(space, cell).at(at), self.pressure_at(space, cell, at));
        if space.is_flow() { (value, pressure + known) } else { (value + known * Point::X, 0.0) }
    }
}

/// What the field misses of a constraint at a point, where this is asked of it.
pub fn mismatch(constraint: Constraint, asked: Point, value: Point, normal: Point) -> Point {
    match constraint {
        Constraint::Value => asked - value,
        Constraint::Normal => (asked - value).project_onto_normalized(normal),
        Constraint::Flux | Constraint::Joined => Point::ZERO,
    }
}
