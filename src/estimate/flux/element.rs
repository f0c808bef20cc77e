//! The polynomials that the conservative flux is made of: those of Brezzi, Douglas and Marini.
//!
//! For a field of degree `p` they have degree `p − 1`. Piola's map takes a flux `σ̂` on the reference
//! cell to `σ = σ̂ Jᵀ / V`, which keeps what passes through each side. `σ̂` is held by its *modes*, the
//! coefficients of orthonormal polynomials. Such a flux is the sum of four kinds of shape, each with the
//! least energy on a regular cell:
//!
//! | Shape | Through the sides | Divergence |
//! |---|---|---|
//! | a side's mean | even, through that one | constant |
//! | a side's higher moment | nothing in sum, through that one | none |
//! | a higher moment of the source | nothing | that moment |
//! | a bubble | nothing | none |

use std::sync::OnceLock;

use glam::{Mat3A, Vec3A};

use crate::linalg::dense::invert;
use crate::mesh::point::{by_axis, outer};
use crate::mesh::simplex::{self, Barycentric};
use crate::mesh::{Lagrange, Matrix, Orthonormal, Point, simplex_rules};

/// A shape that keeps less than this of its length lies among the earlier ones.
const DEPENDENT: f64 = 1e-6;

/// A flux or a linear function of one, by a vector for each mode.
type Modes = Vec<Point>;

pub struct FluxElement {
    /// The orthonormal polynomials in a cell and on a face.
    pub in_cell: &'static Orthonormal,
    pub on_face: &'static Orthonormal,
    /// How many of the former the divergence has.
    pub source_modes: usize,
    /// Each moment of the divergence but the mean, and the shapes that have one alone.
    pub divergences: Vec<Modes>,
    pub sources: Shapes,
    pub bubbles: Shapes,
    /// By [`Self::orientation`].
    sides: Vec<Side>,
}

/// A side of the cell, with its corners in one order.
#[derive(Default)]
pub struct Side {
    /// The corner opposite.
    pub number: usize,
    /// `σ̂` times this is the flux out, for each unit of the reference face.
    pub normal: Point,
    /// For each polynomial on the face, its mean product with each of the cell's.
    pub traces: Vec<Vec<f64>>,
    pub mean: Shapes,
    pub moments: Shapes,
}

/// Some fluxes on the reference cell.
#[derive(Default)]
pub struct Shapes {
    pub count: usize,
    /// The modes of each in turn.
    pub modes: Vec<Vec3A>,
    /// `Σ a bᵀ` over the modes, for each two of them. The energy between them is its product with the metric.
    pub products: Vec<Matrix>,
}

impl Shapes {
    fn new(shapes: &[Modes]) -> Self {
        let product = |a: &Modes, b: &Modes| a.iter().zip(b).map(|(&a, &b)| outer(a, b)).sum();
        Self {
            count: shapes.len(),
            modes: shapes.iter().flatten().map(|mode| mode.as_vec3a()).collect(),
            products: shapes
                .iter()
                .flat_map(|a| shapes.iter().map(move |b| product(a, b)))
                .collect(),
        }
    }

    /// Adds each shape to a flux, times a number for each component.
    #[inline(always)]
    pub fn add_to(&self, flux: &mut [Mat3A], factors: impl IntoIterator<Item = Vec3A>) {
        for (shape, factor) in self.modes.chunks_exact(flux.len()).zip(factors) {
            for (mode, own) in flux.iter_mut().zip(shape) {
                *mode += Mat3A::from_cols(factor * own.x, factor * own.y, factor * own.z);
            }
        }
    }
}

impl FluxElement {
    /// For a field of this degree.
    pub fn of(dim: usize, degree: usize) -> &'static Self {
        static ALL: [[OnceLock<FluxElement>; 3]; 2] = [const { [const { OnceLock::new() }; _] }; _];
        ALL[dim - 2][degree - 2].get_or_init(|| Self::new(dim, degree - 1))
    }

    /// The code of a side whose corners are these of the cell, in this order.
    #[inline]
    pub fn orientation(corners: impl IntoIterator<Item = usize>) -> u8 {
        corners.into_iter().fold(0, |code, corner| 4 * code + corner as u8)
    }

    #[inline(always)]
    pub fn side(&self, orientation: u8) -> &Side {
        &self.sides[usize::from(orientation)]
    }

    fn new(dim: usize, degree: usize) -> Self {
        let (in_cell, on_face) = (Orthonormal::of(dim, degree), Orthonormal::of(dim - 1, degree));
        let source_modes = Lagrange::of(dim, degree - 1).count();
        let divergences: Vec<Modes> =
            (1..source_modes).map(|moment| divergence(in_cell, moment)).collect();
        let traces: Vec<_> = (0..=dim)
            .map(|side| traces(in_cell, on_face, simplex::side_corners(dim, side)))
            .collect();
        let through_sides = traces.iter().enumerate().flat_map(|(side, traces)| {
            traces.iter().map(move |row| row.iter().map(|mean| mean * normal(dim, side)).collect())
        });
        let constraints: Vec<Modes> = through_sides.chain(divergences.clone()).collect();
        let shapes = least_energy(dim, &constraints);
        let (of_sides, of_sources) = shapes.split_at((dim + 1) * on_face.count());
        let side = |code: u8| {
            let corners: Vec<usize> =
                (0..dim).rev().map(|i| usize::from(code >> (2 * i) & 3)).collect();
            let mut others = (0..=dim).filter(|corner| !corners.contains(corner));
            let (Some(number), None) = (others.next(), others.next()) else {
                return Side::default();
            };
            let own = &of_sides[number * on_face.count()..][..on_face.count()];
            let turned = turned(on_face, &corners, simplex::side_corners(dim, number), own);
            Side {
                number,
                normal: normal(dim, number),
                traces: self::traces(in_cell, on_face, &corners),
                mean: Shapes::new(&turned[..1]),
                moments: Shapes::new(&turned[1..]),
            }
        };
        Self {
            in_cell,
            on_face,
            source_modes,
            divergences,
            sources: Shapes::new(of_sources),
            bubbles: Shapes::new(&bubbles(dim, &constraints, &shapes)),
            sides: (0..4u8.pow(dim as u32)).map(side).collect(),
        }
    }
}

fn dot(a: &Modes, b: &Modes) -> f64 {
    a.iter().zip(b).map(|(a, b)| a.dot(*b)).sum()
}

fn combination(factors: impl IntoIterator<Item = f64>, shapes: &[Modes]) -> Modes {
    let mut sum = vec![Point::ZERO; shapes[0].len()];
    for (factor, shape) in factors.into_iter().zip(shapes) {
        sum.iter_mut().zip(shape).for_each(|(sum, mode)| *sum += factor * mode);
    }
    sum
}

/// `−d ∂λ/∂ξ` for the coordinate `λ` that vanishes on the side.
fn normal(dim: usize, side: usize) -> Point {
    let slope = |axis: usize| f64::from(side == axis + 1) - f64::from(side == 0 && axis < dim);
    -(dim as f64) * by_axis(slope)
}

/// The place in the cell with these weights on these corners.
fn place(corners: &[usize], weights: Barycentric) -> Barycentric {
    let mut at = Barycentric::default();
    corners.iter().zip(weights).for_each(|(&corner, weight)| at[corner] = weight);
    at
}

/// The mean over a simplex of the product of each of some functions with each of some others.
fn mean_products(
    basis: &Lagrange,
    rows: impl Fn(Barycentric) -> Vec<f64>,
    columns: impl Fn(Barycentric) -> Vec<f64>,
) -> Vec<Vec<f64>> {
    let mut means = Vec::new();
    for &(at, weight) in simplex_rules::of_degree(basis.dim, 2 * basis.degree) {
        let (rows, columns) = (rows(at), columns(at));
        means.resize(rows.len(), vec![0.0; columns.len()]);
        for (means, row) in means.iter_mut().zip(rows) {
            means
                .iter_mut()
                .zip(&columns)
                .for_each(|(mean, column)| *mean += weight * row * column);
        }
    }
    means
}

fn traces(in_cell: &Orthonormal, on_face: &Orthonormal, corners: &[usize]) -> Vec<Vec<f64>> {
    mean_products(
        on_face.lagrange,
        |at| on_face.values(at),
        |at| in_cell.values(place(corners, at)),
    )
}

/// A side's shapes for its corners in another order than the one that they were made for.
fn turned(
    on_face: &Orthonormal,
    corners: &[usize],
    made_for: &[usize],
    shapes: &[Modes],
) -> Vec<Modes> {
    let as_made = |at: Barycentric| {
        let in_cell = place(corners, at);
        on_face
            .values(std::array::from_fn(|i| made_for.get(i).map_or(0.0, |&corner| in_cell[corner])))
    };
    let overlaps = mean_products(on_face.lagrange, |at| on_face.values(at), as_made);
    overlaps.into_iter().map(|row| combination(row, shapes)).collect()
}

/// The mean of one orthonormal polynomial times the divergence.
fn divergence(in_cell: &Orthonormal, moment: usize) -> Modes {
    let basis = in_cell.lagrange;
    let along = |axis: usize| {
        let slopes = |at| {
            let of_nodes: Vec<f64> = basis.functions(at).map(|(_, slopes)| slopes[axis]).collect();
            in_cell.combined(&of_nodes).collect()
        };
        mean_products(basis, |at| vec![in_cell.values(at)[moment]], slopes).remove(0)
    };
    let means: Vec<Vec<f64>> = (0..basis.dim).map(along).collect();
    (0..in_cell.count())
        .map(|mode| by_axis(|axis| means.get(axis).map_or(0.0, |own| own[mode])))
        .collect()
}

/// For each constraint, the flux that makes it 1 and the others 0 with the least energy on a regular
/// cell: `G⁻¹ Cᵀ (C G⁻¹ Cᵀ)⁻¹`. That cell's metric `G` has 2 on its diagonal and 1 off it.
fn least_energy(dim: usize, constraints: &[Modes]) -> Vec<Modes> {
    let ones = by_axis(|axis| f64::from(axis < dim));
    let raise = |mode: &Point| mode - mode.element_sum() / (dim + 1) as f64 * ones;
    let raised: Vec<Modes> =
        constraints.iter().map(|row| row.iter().map(raise).collect()).collect();
    let mut gram: Vec<f64> =
        constraints.iter().flat_map(|a| raised.iter().map(|b| dot(a, b))).collect();
    invert(&mut gram, constraints.len());
    gram.chunks(constraints.len()).map(|row| combination(row.iter().copied(), &raised)).collect()
}

/// An orthonormal basis of the fluxes that make every constraint zero.
fn bubbles(dim: usize, constraints: &[Modes], shapes: &[Modes]) -> Vec<Modes> {
    let mut bubbles: Vec<Modes> = Vec::new();
    for (mode, axis) in (0..shapes[0].len()).flat_map(|mode| (0..dim).map(move |axis| (mode, axis)))
    {
        let mut own = combination(constraints.iter().map(|row| -row[mode][axis]), shapes);
        own[mode][axis] += 1.0;
        for other in bubbles.iter().chain(&bubbles) {
            own = combination([1.0, -dot(&own, other)], &[own.clone(), other.clone()]);
        }
        let length = dot(&own, &own).sqrt();
        bubbles.extend((length > DEPENDENT).then(|| combination([1.0 / length], &[own])));
    }
    bubbles
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The divergence comes from differences, and the flux through a side from values on it.
    #[test]
    fn bubbles_and_higher_moments_make_no_heat_and_pass_through_their_own_side_alone() {
        for (dim, degree) in
            [2, 3].into_iter().flat_map(|dim| (2..=4).map(move |degree| (dim, degree)))
        {
            let element = FluxElement::of(dim, degree);
            let corners: Vec<usize> = (0..dim).rev().collect();
            let side = element.side(FluxElement::orientation(corners.iter().copied()));
            assert_eq!(element.bubbles.count, [[0, 1, 3], [0, 3, 11]][dim - 2][degree - 2]);
            let count = element.in_cell.count();
            let shapes =
                side.moments.modes.chunks(count).chain(element.bubbles.modes.chunks(count));
            for (index, shape) in shapes.enumerate() {
                let flux = |at| -> Point {
                    element
                        .in_cell
                        .values(at)
                        .iter()
                        .zip(shape)
                        .map(|(value, mode)| value * mode.as_dvec3())
                        .sum()
                };
                let difference = |axis: usize| {
                    let moved = |by: f64| {
                        let mut at =
                            if dim == 2 { [0.2, 0.5, 0.3, 0.0] } else { [0.2, 0.4, 0.3, 0.1] };
                        (at[0], at[axis + 1]) = (at[0] - by, at[axis + 1] + by);
                        flux(at)[axis]
                    };
                    (moved(1e-5) - moved(-1e-5)) / 2e-5
                };
                assert!((0..dim).map(difference).sum::<f64>().abs() < 1e-4, "shape {index}");
                let on_face = if dim == 2 { [0.3, 0.7, 0.0, 0.0] } else { [0.15, 0.6, 0.25, 0.0] };
                let expected =
                    element.on_face.values(on_face).get(index + 1).copied().unwrap_or(0.0);
                assert!((flux(place(&corners, on_face)).dot(side.normal) - expected).abs() < 1e-4);
                for other in 0..dim {
                    assert!(
                        flux(simplex::on_side(dim, other, on_face)).dot(normal(dim, other)).abs()
                            < 1e-4
                    );
                }
            }
        }
    }
}
