//! Each cell's own matrix, `∫ ∇φ_i · k ∇φ_j + c φ_i φ_j`.

use glam::DVec4;

use super::space::Space;
use crate::linalg::vectorised;
use crate::mesh::simplex::{self, Map};

/// The pairs of reference axes, each once.
const AXES: [[usize; 2]; 6] = [[0, 0], [1, 1], [2, 2], [0, 1], [0, 2], [1, 2]];

/// Where entry `(i, j)` of a symmetric matrix is kept.
#[inline(always)]
pub fn packed(i: usize, j: usize) -> usize {
    i.max(j) * (i.max(j) + 1) / 2 + i.min(j)
}

pub struct CellMatrices<'a> {
    space: &'a Space<'a>,
    /// The means on the reference cell of `∂_a φ_i ∂_b φ_j`, with `∂_b φ_i ∂_a φ_j` where that differs,
    /// for each of [`AXES`].
    stiffness: [Vec<f64>; 6],
    /// The means of `φ_i φ_j`.
    mass: Vec<f64>,
}

impl<'a> CellMatrices<'a> {
    pub fn new(space: &'a Space<'a>) -> Self {
        let (rule, count) = (&space.element.fine, space.element.basis.count());
        let means = |product: &dyn Fn(usize, usize, usize) -> f64| -> Vec<f64> {
            let points = || rule.points.iter().enumerate();
            let mean = |(i, j)| points().map(|(at, point)| point.1 * product(at, i, j)).sum();
            (0..count).flat_map(|i| (0..=i).map(move |j| (i, j))).map(mean).collect()
        };
        let of_axes = |[a, b]: [usize; 2]| {
            means(&|at, i, j| {
                let slopes = rule.basis.slopes(at);
                slopes[i][a] * slopes[j][b] + f64::from(a != b) * slopes[i][b] * slopes[j][a]
            })
        };
        let mass = means(&|at, i, j| rule.basis.values(at)[i] * rule.basis.values(at)[j]);
        Self { space, stiffness: AXES.map(of_axes), mass }
    }

    /// Writes a cell's matrix over zeros, as [`packed`] keeps it. `room` is scratch space.
    pub fn write(&self, cell: usize, room: &mut Vec<DVec4>, local: &mut [f64]) {
        let geometry = self.space.mesh.geometry(cell);
        let (laws, has_axis) = (&self.space.laws, self.space.domain.problem.axis.is_some());
        if geometry.is_straight()
            && laws.found(cell).is_none()
            && laws.dependence(cell).is_none()
            && !has_axis
        {
            self.of_uniform(cell, geometry.map(simplex::centre(geometry.dim)), local);
        } else {
            self.by_quadrature(cell, room, local);
        }
    }

    /// On a straight cell of one material, it is a sum of the reference matrices.
    fn of_uniform(&self, cell: usize, map: Map, local: &mut [f64]) {
        let laws = &self.space.laws;
        let tangent =
            laws.local(cell, laws.in_cell(cell, 1), std::iter::empty(), None).tangents()[0];
        let metric = |[a, b]: [usize; 2]| {
            map.gradients[a + 1].dot(tangent.conductivity.conormal(map.gradients[b + 1]))
        };
        let terms = self.stiffness.iter().zip(AXES.map(metric));
        for (means, factor) in terms.chain([(&self.mass, tangent.absorption)]) {
            let factor = map.volume * factor;
            local.iter_mut().zip(means).for_each(|(entry, mean)| *entry += factor * mean);
        }
    }

    /// Each function's gradient and value go through the sums as one vector of four.
    fn by_quadrature(&self, cell: usize, room: &mut Vec<DVec4>, local: &mut [f64]) {
        let (quadrature, count) = (self.space.quadrature(cell), self.space.element.basis.count());
        let (table, points) = (&quadrature.rule().basis, quadrature.points.len());
        room.resize(2 * count * points, DVec4::ZERO);
        // For each function, at each point: itself, and the law's weighted response to it.
        let (functions, responses) = room.split_at_mut(count * points);
        for (at, (point, tangent)) in
            quadrature.points.iter().zip(self.space.law(&quadrature).tangents()).enumerate()
        {
            for (i, (&slopes, &value)) in table.slopes(at).iter().zip(table.values(at)).enumerate()
            {
                let gradient = point.map.gradient(slopes);
                let flux = tangent.conductivity.conormal(gradient);
                functions[i * points + at] = gradient.extend(value);
                responses[i * points + at] = point.volume * flux.extend(tangent.absorption * value);
            }
        }
        vectorised(
            #[inline(always)]
            || {
                for (i, response) in responses.chunks_exact(points).enumerate() {
                    let row = local[packed(i, 0)..][..=i].iter_mut();
                    for (entry, function) in row.zip(functions.chunks_exact(points)) {
                        let mut sum = DVec4::ZERO;
                        for (response, function) in response.iter().zip(function) {
                            sum += *response * *function;
                        }
                        *entry = sum.element_sum();
                    }
                }
            },
        );
    }
}
