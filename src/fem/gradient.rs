//! Each cell's own part of `Bᵀ = −∫ q ∇φ`, for the pressure's functions `q` and the velocity's `φ`.
//!
//! On the reference cell that is `−Σ_a mean(c_a q ∂_a φ)`, with the cofactors `c_a = V ∇λ_a`. Those are
//! constant in a straight cell and quadratic in a curved one. So each entry is a sum of reference means,
//! and a row is cheap enough to be made where it is needed.

use glam::DVec4;
use rayon::prelude::*;

use super::points::Points;
use super::space::Space;
use crate::law::State;
use crate::linalg::vectorised;
use crate::mesh::Matrix;
use crate::mesh::{CurvedMesh, Lagrange, Point};

pub struct CellGradients {
    /// For each cell, the three cofactors at each node of their polynomials.
    cofactors: Vec<Vec<DVec4>>,
    /// For straight and for curved cells: `−mean(N q ∂_a φ)`, for each `φ`, `q`, node's function `N`
    /// and axis `a`, of which the last runs fastest.
    means: [Vec<f64>; 2],
}

impl CellGradients {
    pub fn new(space: &Space) -> Self {
        let (element, rule) = (space.element, &space.element.fine);
        let bases = [0, CurvedMesh::DEGREE].map(|degree| Lagrange::of(space.dim(), degree));
        let means = |basis: &Lagrange| {
            let mut means =
                vec![Point::ZERO; element.basis.count() * element.lower.count() * basis.count()];
            for (index, &(at, weight)) in rule.points.iter().enumerate() {
                let (nodal, mut means): (Vec<f64>, _) =
                    (basis.values(at).collect(), means.iter_mut());
                for slopes in rule.basis.slopes(index) {
                    for pressure in rule.lower.values(index) {
                        for (function, mean) in nodal.iter().zip(&mut means) {
                            *mean -= weight * function * pressure * slopes;
                        }
                    }
                }
            }
            bytemuck::cast_slice(&means).to_vec()
        };
        let cofactors = |cell: usize| {
            let geometry = space.mesh.geometry(cell);
            let basis = bases[usize::from(!geometry.is_straight())];
            let mut cofactors = Vec::with_capacity(3 * basis.count());
            for map in (0..basis.count()).map(|node| geometry.map(basis.place(node))) {
                cofactors
                    .extend(map.gradients[1..].iter().map(|own| (map.volume * own).extend(0.0)));
            }
            cofactors
        };
        Self {
            cofactors: space.cells().into_par_iter().map(cofactors).collect(),
            means: bases.map(means),
        }
    }

    /// Writes the entries of a cell's velocity function `i`, one for each function of the pressure.
    #[inline]
    pub fn write_row(&self, cell: usize, i: usize, row: &mut [Point]) {
        let cofactors = &self.cofactors[cell][..];
        let means =
            &self.means[usize::from(cofactors.len() > 3)][i * row.len() * cofactors.len()..];
        vectorised(
            #[inline(always)]
            || {
                for (entry, means) in row.iter_mut().zip(means.chunks_exact(cofactors.len())) {
                    let mut sum = DVec4::ZERO;
                    for (cofactor, mean) in cofactors.iter().zip(means) {
                        sum += *cofactor * *mean;
                    }
                    *entry = sum.truncate();
                }
            },
        );
    }
}

/// A cell's entries by quadrature, for each velocity function in turn. The divergence has the hoop strain.
pub fn round_an_axis(space: &Space, cell: usize) -> Vec<Point> {
    let (quadrature, count) = (space.quadrature(cell), space.element.lower.count());
    let mut entries = vec![Point::ZERO; space.element.basis.count() * count];
    for (index, point) in quadrature.points.iter().enumerate() {
        let trace = State { gradient: -point.volume * Matrix::IDENTITY, ..State::ZERO };
        for (row, own) in entries.chunks_mut(count).zip(quadrature.on_functions(index, &trace)) {
            row.iter_mut()
                .zip(quadrature.rule().lower.values(index))
                .for_each(|(sum, q)| *sum += q * own);
        }
    }
    entries
}
