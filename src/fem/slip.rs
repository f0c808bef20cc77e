//! The terms that a slip wall adds to the matrices of a flow.
//!
//! ```text
//! C = ∫_slip μ v · ((∇u)ᵀ n − n ∇·u)              D = ∫_slip q v · n
//! ```
//!
//! `C` makes the true stress the one that vanishes along the wall, unless that is the flux already. Between its nodes a curved wall
//! leaks a little, and `D` keeps a uniform pressure from doing work on that.

use super::boundary::BoundaryFace;
use super::space::Space;
use crate::law::Constraint;
use crate::linalg::Csr;
use crate::mesh::point::outer;
use crate::mesh::{Matrix, Point};

pub struct SlipTerms {
    /// The symmetric part of `C`, with the components of each node side by side. It has no rows if
    /// nothing slips.
    pub stress: Csr,
    /// `D`
    pub flow: Csr<Point>,
}

/// What turns the pseudo-traction of an incompressible flow into the true one, over the viscosity:
/// `(∇u)ᵀ n − n ∇·u`. It depends only on the velocity along the surface.
#[inline]
pub fn surface_stress(gradient: Matrix, normal: Point) -> Point {
    gradient.transpose() * normal - gradient.diagonal().element_sum() * normal
}

impl SlipTerms {
    pub fn new(space: &Space) -> Self {
        let (dim, size) = (space.dim(), space.dim() * space.nodes.count);
        let (mut stress, mut flow) = (Vec::new(), Vec::new());
        for face in space.boundary.iter().filter(|face| face.constraint == Constraint::Normal) {
            let blocks =
                if space.has_true_stress { Vec::new() } else { stress_blocks(space, face) };
            for (test, trial, block) in blocks {
                for (a, b) in
                    (0..dim).flat_map(|a| (0..dim).map(move |b| (a, b))).filter(|(a, b)| a != b)
                {
                    let (row, column, half) =
                        (dim * test + a, dim * trial + b, block.col(b)[a] / 2.0);
                    stress.extend([(row, column, half), (column, row, half)]);
                }
            }
            let (rule, nodes) = (face.rule(space.element), space.nodes.cell(face.cell));
            for &i in space.element.lower.side_nodes(face.side) {
                for &j in space.face_nodes(face) {
                    let mean = face.mean(|at, point| {
                        rule.lower.values(at)[i] * rule.basis.values(at)[j] * point.normal
                    });
                    let row = space.pressure_nodes_of(face.cell)[i];
                    flow.push((row as usize, nodes[j] as usize, face.area * mean));
                }
            }
        }
        Self {
            stress: Csr::from_entries(if stress.is_empty() { 0 } else { size }, size, stress),
            flow: Csr::from_entries(space.pressure_count(), space.nodes.count, flow),
        }
    }

    /// `C u + Dᵀ p` at each node.
    pub fn forces(&self, dim: usize, values: &[Point], pressure: &[f64]) -> Vec<Point> {
        let mut forces = vec![Point::ZERO; values.len()];
        for row in 0..self.stress.height() {
            let terms =
                self.stress.row(row).map(|(column, a)| a * values[column / dim][column % dim]);
            forces[row / dim][row % dim] = terms.sum();
        }
        self.flow.add_transposed(pressure, &mut forces);
        forces
    }
}

/// A face's blocks of `C`: the test node, the trial node, and what takes the one's velocity to
/// the other's force.
fn stress_blocks(space: &Space, face: &BoundaryFace) -> Vec<(usize, usize, Matrix)> {
    let (rule, nodes) = (face.rule(space.element), space.nodes.cell(face.cell));
    let block = |i: usize, j: usize| {
        let mean = face.mean(|at, point| {
            let turn = outer(point.map.gradient(rule.basis.slopes(at)[j]), point.normal);
            point.conductivity * rule.basis.values(at)[i] * (turn - turn.transpose())
        });
        (nodes[i] as usize, nodes[j] as usize, face.area * mean)
    };
    let on_face = space.face_nodes(face);
    on_face
        .iter()
        .flat_map(|&i| on_face.iter().map(move |&j| (i, j)))
        .map(|(i, j)| block(i, j))
        .collect()
}
