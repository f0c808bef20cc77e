//! FCFV's energy indicator `‖G* − G‖`, from a smoother gradient `G*` (Zienkiewicz and Zhu, "A simple
//! error estimator and adaptive procedure for practical engineering analysis").
//!
//! `G*` is the volume-weighted mean of the gradients round each node, and linear in between.
//! A node is a vertex within one material, since the true gradient
//! jumps where materials meet.

use std::collections::HashMap;

use rayon::prelude::*;

use super::indicator::{CellErrors, Estimate, Tolerance};
use crate::domain::Domain;
use crate::fcfv::{Discretisation, Solution};
use crate::linalg::{CHUNK, Csr, ordered_sum};
use crate::mesh::measure::covariance;
use crate::mesh::point::{mean, outer};
use crate::mesh::{Matrix, NONE, Point, Shape};
use crate::problem::SolverSettings;

/// A gradient is taken for zero if it changes the solution across the domain by less than these
/// shares: of what was solved for, and of the whole with its background.
const SOLVER_NOISE: f64 = 1e-6;
const ROUNDING: f64 = 1e-13;

/// The estimated error of the gradient, and that error relative to the gradient.
pub fn estimate(
    scheme: &Discretisation,
    solution: &Solution,
    tolerance: Tolerance,
) -> (Estimate, f64) {
    let squares = Recovery::new(scheme).squared_errors(scheme, solution);
    from_squares(
        squares,
        squared_norm(scheme, solution).sqrt(),
        noise_of(scheme, solution),
        tolerance,
    )
}

/// The same from the squared error in each cell, the norm of the gradient, and its [`noise`].
pub fn from_squares(
    squares: Vec<f64>,
    norm: f64,
    noise: f64,
    tolerance: Tolerance,
) -> (Estimate, f64) {
    let error = squares.iter().sum::<f64>().sqrt();
    // The gradient of a constant solution is all rounding error, and so is its estimate.
    let share = if norm > noise { error / norm } else { 0.0 };
    let total = if tolerance.relative { share } else { error };
    (Estimate::new(total, CellErrors::shares((total / tolerance.value).powi(2), squares)), share)
}

/// The error of the gradient as a share of the gradient. With a cell or two between walls the
/// averages show little, so what a source bends the solution by within each cell is added.
pub fn relative_error(scheme: &Discretisation, solution: &Solution) -> f64 {
    let bent = |cell: usize| {
        let totals =
            (0..scheme.components).map(|c| solution.loads.source(scheme, cell, c).total.powi(2));
        let compliance = scheme.height(cell) / scheme.medium.coefficients[cell];
        totals.sum::<f64>() * compliance * compliance / (12.0 * scheme.cells[cell].volume)
    };
    let of_sources: f64 = (0..solution.loads.sources.len() / scheme.components).map(bent).sum();
    let squared = Recovery::new(scheme).squared_errors(scheme, solution).iter().sum::<f64>()
        + of_sources
        + of_pressure(scheme, solution);
    let whole = (squared + squared_norm(scheme, solution)).sqrt();
    if whole > noise_of(scheme, solution) { squared.sqrt() / whole } else { 0.0 }
}

/// On long prisms and pyramids, the pressure's steps from cell to cell drive a smooth, false flow.
fn of_pressure(scheme: &Discretisation, solution: &Solution) -> f64 {
    let of_cell = |cell: usize| {
        let beside =
            scheme.faces.of_cell(cell).iter().flat_map(|&face| scheme.faces.cells[face as usize]);
        let step = |other: u32| {
            let place = scheme.cells[other as usize].centroid;
            (solution.pressure[other as usize] - solution.pressure_at(scheme, cell, place)).abs()
        };
        let largest = beside.filter(|&other| other != NONE).map(step).fold(0.0, f64::max);
        scheme.cells[cell].volume * (largest / scheme.medium.coefficients[cell]).powi(2) / 12.0
    };
    let is_tapered =
        |&cell: &usize| matches!(scheme.mesh.shape(cell), Shape::Prism | Shape::Pyramid);
    (0..solution.pressure.len()).filter(is_tapered).map(of_cell).sum()
}

/// The norm of a gradient that cannot be told from zero. The solution reaches `variation` without its
/// background, and `largest` with it.
pub fn noise(domain: &Domain, settings: &SolverSettings, variation: f64, largest: f64) -> f64 {
    let of_solver = SOLVER_NOISE.min(100.0 * settings.full_tolerance()) * variation;
    (of_solver + ROUNDING * largest) * domain.mesh.volume().sqrt()
        / domain.mesh.bounds().longest_side()
}

fn noise_of(scheme: &Discretisation, solution: &Solution) -> f64 {
    noise(scheme, &scheme.settings, solution.variation, solution.largest_value())
}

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
    pub fn new(scheme: &Discretisation) -> Self {
        let mesh = scheme.mesh;
        // A vertex is the node of the first material that uses it.
        let mut first = vec![NONE; mesh.vertices.len()];
        let mut further = HashMap::new();

        for (cell, &material) in scheme.materials.iter().enumerate() {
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
            Csr::from_rows(scheme.cells.len(), mesh.vertices.len() + further.len(), |cell, row| {
                let node = |vertex: u32| {
                    if first[vertex as usize] == scheme.materials[cell] {
                        vertex
                    } else {
                        further[&(vertex, scheme.materials[cell])]
                    }
                };
                row.extend(
                    mesh.cell(cell).iter().map(|&vertex| (node(vertex), scheme.cells[cell].volume)),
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
    pub fn recover(&self, scheme: &Discretisation, solution: &Solution) -> Vec<Point> {
        let at_node = |i: usize| {
            let (node, c) = (i / scheme.components, i % scheme.components);
            self.weights.row(node).fold(Point::ZERO, |sum, (cell, weight)| {
                sum + weight * solution.gradients[scheme.components * cell + c]
            })
        };
        (0..scheme.components * self.weights.height()).into_par_iter().map(at_node).collect()
    }

    /// For each component.
    #[inline]
    pub fn deviations(
        &self,
        scheme: &Discretisation,
        solution: &Solution,
        recovered: &[Point],
        cell: usize,
    ) -> [Deviation; 3] {
        let (nodes, shape, measure) =
            (self.corners.parts(cell).0, scheme.mesh.shape(cell), scheme.cells[cell]);
        let shift = if shape.is_simplex() {
            Point::ZERO
        } else {
            measure.centroid - mean(&scheme.mesh.cell_points(cell))
        };
        let mut deviations = [Deviation { offset: Point::ZERO, hessian: Matrix::ZERO }; 3];
        for (c, deviation) in deviations.iter_mut().enumerate().take(scheme.components) {
            let gradient = solution.gradients[scheme.components * cell + c];
            let at = |corner: usize| {
                recovered[scheme.components * nodes[corner] as usize + c] - gradient
            };
            for (side, &face) in shape.sides().iter().zip(scheme.faces.of_cell(cell)) {
                let weight =
                    scheme.sign(cell, face as usize) / (side.len() as f64 * measure.volume);
                let sum = side.iter().fold(Point::ZERO, |sum, &corner| sum + weight * at(corner));
                let normal = scheme.face_measures[face as usize].normal;
                deviation.hessian += outer(sum, normal);
            }
            deviation.offset = (0..nodes.len()).fold(deviation.hessian * shift, |sum, corner| {
                sum + at(corner) / nodes.len() as f64
            });
        }
        deviations
    }

    /// `∫ |G* − G|²` over each cell.
    pub fn squared_errors(&self, scheme: &Discretisation, solution: &Solution) -> Vec<f64> {
        let recovered = self.recover(scheme, solution);
        let of_cell = |cell: usize| {
            let spread = scheme.covariance(cell);
            let deviations = self.deviations(scheme, solution, &recovered, cell);
            scheme.cells[cell].volume
                * deviations.iter().map(|d| d.product(d, &spread)).sum::<f64>().max(0.0)
        };
        (0..scheme.cells.len()).into_par_iter().map(of_cell).collect()
    }
}

/// `‖G‖²` over the domain, without a far field.
fn squared_norm(scheme: &Discretisation, solution: &Solution) -> f64 {
    let far = scheme.problem.far_gradient();
    let part = |(chunk, gradients): (usize, &[Point])| {
        let terms = gradients.iter().zip(chunk * CHUNK..).map(|(&g, i)| {
            scheme.cells[i / scheme.components].volume
                * g.distance_squared(far.row(i % scheme.components))
        });
        terms.sum::<f64>()
    };
    ordered_sum(solution.gradients.par_chunks(CHUNK).enumerate().map(part))
}

impl Discretisation<'_> {
    pub fn covariance(&self, cell: usize) -> Matrix {
        covariance(self.mesh.shape(cell), &self.mesh.cell_points(cell), self.cells[cell].centroid)
    }
}
