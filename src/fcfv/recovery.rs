//! A smoother gradient `G*`, and the estimate `‖G* − G‖` of the gradient's error.
//!
//! `G*` is the volume-weighted mean of the gradients round each node, and linear in between.
//! A node is a vertex within one material, since the true gradient
//! jumps where materials meet.

use std::collections::HashMap;

use rayon::prelude::*;

use super::{Discretisation, Solution};
use crate::mesh::Matrix;
use crate::mesh::point::outer;

use crate::linalg::{CHUNK, Csr, ordered_sum};
use crate::mesh::measure::covariance;
use crate::mesh::point::mean;
use crate::mesh::{NONE, Point};

/// The averaging, which depends on the mesh alone.
pub struct Recovery {
    /// The node at each corner of each cell.
    corners: Csr,
    /// The weight of each cell's gradient at each node.
    weights: Csr,
}

/// `G* − G = offset + hessian · (x − centroid)` in a cell, for one component.
#[derive(Clone, Copy)]
pub struct Deviation {
    pub offset: Point,
    pub hessian: Matrix,
}

impl Deviation {
    /// The mean of the product with another over a cell with this covariance.
    #[inline]
    pub fn product(&self, other: &Self, covariance: &Matrix) -> f64 {
        let varying = (0..3).map(|i| self.hessian.row(i).dot(covariance * other.hessian.row(i)));
        self.offset.dot(other.offset) + varying.sum::<f64>()
    }
}

impl Recovery {
    pub fn new(on: &Discretisation) -> Self {
        let mesh = on.mesh;
        // A vertex is the node of the first material that uses it.
        let mut first = vec![NONE; mesh.vertices.len()];
        let mut further = HashMap::new();

        for (cell, &material) in on.materials.iter().enumerate() {
            for &vertex in mesh.cell(cell) {
                if first[vertex as usize] == NONE {
                    first[vertex as usize] = material;
                } else if first[vertex as usize] != material {
                    let next = (mesh.vertices.len() + further.len()) as u32;
                    further.entry((vertex, material)).or_insert(next);
                }
            }
        }
        let corners =
            Csr::from_rows(on.cells.len(), mesh.vertices.len() + further.len(), |cell, row| {
                let node = |vertex: u32| {
                    if first[vertex as usize] == on.materials[cell] {
                        vertex
                    } else {
                        further[&(vertex, on.materials[cell])]
                    }
                };
                row.extend(
                    mesh.cell(cell).iter().map(|&vertex| (node(vertex), on.cells[cell].volume)),
                );
            });

        let mut weights = corners.transposed();
        for node in 0..corners.width {
            let volumes = &mut weights.values
                [weights.starts[node] as usize..weights.starts[node + 1] as usize];
            let total: f64 = volumes.iter().sum();
            volumes.iter_mut().for_each(|volume| *volume /= total);
        }
        Self { corners, weights }
    }

    /// `G*` for each component at each node.
    pub fn recover(&self, on: &Discretisation, solution: &Solution) -> Vec<Point> {
        let at_node = |i: usize| {
            let (node, c) = (i / on.components, i % on.components);
            self.weights.row(node).fold(Point::ZERO, |sum, (cell, weight)| {
                sum + weight * solution.gradients[on.components * cell + c]
            })
        };
        (0..on.components * self.weights.height()).into_par_iter().map(at_node).collect()
    }

    /// For each component.
    #[inline]
    pub fn deviations(
        &self,
        on: &Discretisation,
        solution: &Solution,
        recovered: &[Point],
        cell: usize,
    ) -> [Deviation; 3] {
        let (nodes, shape, measure) =
            (self.corners.parts(cell).0, on.mesh.shape(cell), on.cells[cell]);
        let shift = if shape.is_simplex() {
            Point::ZERO
        } else {
            measure.centroid - mean(&on.mesh.cell_points(cell))
        };
        let mut deviations = [Deviation { offset: Point::ZERO, hessian: Matrix::ZERO }; 3];
        for (c, deviation) in deviations.iter_mut().enumerate().take(on.components) {
            let gradient = solution.gradients[on.components * cell + c];
            let at =
                |corner: usize| recovered[on.components * nodes[corner] as usize + c] - gradient;
            for (side, &face) in shape.sides().iter().zip(on.faces.of_cell(cell)) {
                let weight = on.sign(cell, face as usize) / (side.len() as f64 * measure.volume);
                let sum = side.iter().fold(Point::ZERO, |sum, &corner| sum + weight * at(corner));
                let normal = on.face_measures[face as usize].normal;
                deviation.hessian += outer(sum, normal);
            }
            deviation.offset = (0..nodes.len()).fold(deviation.hessian * shift, |sum, corner| {
                sum + at(corner) / nodes.len() as f64
            });
        }
        deviations
    }

    /// `∫ |G* − G|²` over each cell.
    pub fn squared_errors(&self, on: &Discretisation, solution: &Solution) -> Vec<f64> {
        let recovered = self.recover(on, solution);
        let of_cell = |cell: usize| {
            let spread = on.covariance(cell);
            let deviations = self.deviations(on, solution, &recovered, cell);
            on.cells[cell].volume
                * deviations.iter().map(|d| d.product(d, &spread)).sum::<f64>().max(0.0)
        };
        (0..on.cells.len()).into_par_iter().map(of_cell).collect()
    }
}

/// `‖G‖²` over the domain.
pub fn squared_norm(on: &Discretisation, solution: &Solution) -> f64 {
    let part = |(chunk, gradients): (usize, &[Point])| {
        let terms = gradients
            .iter()
            .zip(chunk * CHUNK..)
            .map(|(&g, i)| on.cells[i / on.components].volume * g.dot(g));
        terms.sum::<f64>()
    };
    ordered_sum(solution.gradients.par_chunks(CHUNK).enumerate().map(part))
}

impl Discretisation<'_> {
    pub(super) fn covariance(&self, cell: usize) -> Matrix {
        covariance(self.mesh.shape(cell), &self.mesh.cell_points(cell), self.cells[cell].centroid)
    }
}
