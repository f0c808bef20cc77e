//! A problem on a curved mesh.

use rayon::prelude::*;

use super::constraints::Constraints;
use super::curving::Curved;
use super::materials::{Materials, Sample};
use super::walls::{self, Wall};
use crate::error::Result;
use crate::fcfv::{Discretisation, SolverSettings};
use crate::linalg::CHUNK;
use crate::mesh::lagrange::{self, Barycentric, Nodal};
use crate::mesh::{CurvedMesh, Matrix, NONE, Point};
use crate::problem::Problem;

/// A point is on a side of a cell if its coordinate there is below this.
const ON_THE_SIDE: f64 = 1e-9;
/// The most cells that the search for a point goes through.
const MAX_VISITS: usize = 200;

pub struct Space<'a> {
    pub curved: &'a Curved,
    pub mesh: &'a CurvedMesh,
    /// FCFV on the same cells with straight edges, with the harmonic mean of each one's
    /// conductivity. It says which faces have which condition, and makes fluxes conservative.
    pub scheme: Discretisation<'a>,
    pub materials: Materials<'a>,
    pub walls: Vec<Wall>,
    pub constraints: Constraints,
    /// Of each curved cell.
    pub volumes: Vec<f64>,
}

impl<'a> Space<'a> {
    pub fn new(curved: &'a Curved, problem: &'a Problem, settings: SolverSettings) -> Result<Self> {
        let (mesh, mut scheme) =
            (&curved.mesh, Discretisation::new(&curved.simplices, problem, settings)?);
        let faces = scheme.faces;
        scheme.develop_inflows(|b, from, to| {
            let cell = faces.owner(faces.boundary[b].0 as usize).0;
            let ends = |edge: &[usize; 2]| edge.map(|end| curved.simplices.cell(cell)[end]);
            let edge = lagrange::edges(mesh.dim)
                .iter()
                .position(|edge| [[from, to], [to, from]].contains(&ends(edge)));
            edge.map_or(Point::ZERO, |edge| mesh.geometry(cell).bulges[edge])
        })?;
        let materials = Materials::new(curved, &scheme)?;
        let walls = walls::walls(curved, &scheme, &materials)?;
        let of_cell = |cell: usize| {
            let samples = materials.samples(cell, &mesh.geometry(cell));
            let volume: f64 = samples.iter().map(|sample| sample.volume).sum();
            (
                volume,
                volume
                    / samples.iter().map(|sample| sample.volume / sample.conductivity).sum::<f64>(),
            )
        };
        let volumes: Vec<f64>;
        (volumes, scheme.coefficients) = (0..mesh.cells.len()).into_par_iter().map(of_cell).unzip();
        scheme.tensors.par_iter_mut().enumerate().for_each(|(cell, tensor)| {
            let samples = materials.samples(cell, &mesh.geometry(cell));
            let resistances = samples
                .iter()
                .map(|sample| sample.volume * materials.resist(cell, sample, Matrix::IDENTITY));
            *tensor = volumes[cell] * resistances.sum::<Matrix>().inverse();
        });
        scheme.set_transfer(
            walls.iter().map(|wall| wall.mean(|_, sample| sample.transfer)).collect(),
        )?;
        let constraints = Constraints::new(mesh, &scheme, &walls);
        Ok(Self { curved, mesh, scheme, materials, walls, constraints, volumes })
    }

    pub fn dim(&self) -> usize {
        self.mesh.dim
    }

    pub fn is_flow(&self) -> bool {
        self.scheme.is_flow()
    }

    /// The vertices at a cell's corners, which number the pressures.
    pub fn vertices(&self, cell: usize) -> &[u32] {
        self.scheme.mesh.cell(cell)
    }

    /// The connected part of the domain that a cell is in.
    pub fn part(&self, cell: usize) -> usize {
        self.scheme.parts.of_cell[cell] as usize
    }

    pub fn unknowns(&self) -> usize {
        let pressures = if self.is_flow() { self.scheme.mesh.vertices.len() } else { 0 };
        self.scheme.components * self.constraints.free.len() + pressures
    }

    /// Of unit length, at one of a wall's nodes.
    pub fn normal_at(&self, b: usize, node: u32) -> Point {
        let Wall { cell, side, .. } = self.walls[b];
        let local = self.mesh.cell(cell).iter().position(|&own| own == node).unwrap_or(0);
        self.mesh
            .geometry(cell)
            .map(lagrange::node(self.dim(), local))
            .normal(self.dim(), side)
            .normalize()
    }

    pub fn samples(&self, cell: usize) -> Vec<Sample> {
        self.materials.samples(cell, &self.mesh.geometry(cell))
    }

    /// A function's integral over each connected part, and each part's volume.
    pub fn integrals(&self, value: impl Fn(usize, &Sample) -> Point + Sync) -> Vec<(Point, f64)> {
        let in_cell = |cell: usize| {
            self.samples(cell).iter().map(|sample| sample.volume * value(cell, sample)).sum()
        };
        let in_cells: Vec<Point> = (0..self.volumes.len()).into_par_iter().map(in_cell).collect();
        let mut sums = vec![(Point::ZERO, 0.0); self.scheme.parts.floating.len()];
        for (cell, integral) in in_cells.into_iter().enumerate() {
            let sum = &mut sums[self.part(cell)];
            *sum = (sum.0 + integral, sum.1 + self.volumes[cell]);
        }
        sums
    }

    /// Adds a function's integral against each node's function.
    pub fn add_load(&self, density: impl Fn(usize, &Sample) -> Point + Sync, load: &mut [Point]) {
        let local = |cell: usize| {
            let mut local = Nodal::<Point>::default();
            for sample in self.samples(cell) {
                let force = sample.volume * density(cell, &sample);
                local
                    .iter_mut()
                    .zip(lagrange::functions(self.dim(), sample.at))
                    .for_each(|(sum, value)| *sum += value * force);
            }
            local
        };
        for first in (0..self.volumes.len()).step_by(CHUNK) {
            let cells = first..self.volumes.len().min(first + CHUNK);
            for (cell, local) in
                cells.clone().zip(cells.into_par_iter().map(local).collect::<Vec<_>>())
            {
                self.mesh
                    .cell(cell)
                    .iter()
                    .zip(local)
                    .for_each(|(&node, force)| load[node as usize] += force);
            }
        }
    }

    /// The curved cell at a point and the coordinates there, from a cell nearby. Of several that
    /// touch it the best conductor is taken, in which the solution varies least.
    pub fn locate(&self, near: usize, point: Point) -> (usize, Barycentric) {
        let (faces, mut visited, mut found) = (self.scheme.faces, vec![near], Vec::new());
        while let Some(&cell) = visited.get(found.len()).filter(|_| found.len() < MAX_VISITS) {
            let at = self.mesh.geometry(cell).coordinates(point);
            for (side, &face) in faces.of_cell(cell).iter().enumerate() {
                let [a, b] = faces.cells[face as usize];
                let next = a ^ b ^ cell as u32;
                if at[side] < ON_THE_SIDE && next != NONE && !visited.contains(&(next as usize)) {
                    visited.push(next as usize);
                }
            }
            found.push((cell, at));
        }
        let rank = |&(cell, at): &(usize, Barycentric)| {
            (
                at.into_iter().fold(-ON_THE_SIDE, f64::min),
                self.scheme.coefficients[cell] as f32,
                std::cmp::Reverse(cell),
            )
        };
        let best = found
            .iter()
            .max_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal));
        best.copied().unwrap_or((near, lagrange::centre(self.dim())))
    }
}
