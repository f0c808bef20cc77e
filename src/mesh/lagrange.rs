//! Lagrange functions of any degree on a segment, a triangle or a tetrahedron.
//!
//! A node of degree `p` has whole weights `w` on the corners, which add up to `p`. Its function is
//! `Π_i Π_{k < w_i} (p λ_i − k)/(k + 1)`. The nodes are in the order of VTK's Lagrange cells: the
//! corners, then the nodes within each edge, within each face, and within the cell.

use std::sync::OnceLock;

use glam::DVec4;

use super::point::{Matrix, Point, outer};
use super::simplex::{self, Barycentric, Map};

/// A tetrahedron goes up to one less.
const MAX_DEGREE: usize = 5;
const RECIPROCALS: [f64; MAX_DEGREE] = [1.0, 0.5, 1.0 / 3.0, 0.25, 0.2];

/// VTK's faces of a tetrahedron.
const FACES: [[usize; 3]; 4] = [[0, 1, 3], [2, 3, 1], [0, 3, 2], [0, 2, 1]];

#[derive(Debug, PartialEq)]
pub struct Lagrange {
    pub dim: usize,
    pub degree: usize,
    /// The weights of each node.
    pub nodes: Vec<[u8; 4]>,
    /// The nodes on the side opposite each corner, in ascending order.
    sides: Vec<Vec<usize>>,
}

/// The weights of the nodes of a simplex with these corners, in VTK's order.
fn nodes_of(corners: &[usize], degree: u8) -> Vec<[u8; 4]> {
    if degree == 0 {
        return vec![[0; 4]];
    }
    // The nodes within a part are those of a smaller one, with one more weight on each corner.
    let within = |part: &[usize]| {
        let mut nodes = match (part, degree.checked_sub(part.len() as u8)) {
            (_, None) => Vec::new(),
            (&[from, to], Some(rest)) => (0..=rest)
                .map(|step| {
                    let mut node = [0; 4];
                    (node[from], node[to]) = (rest - step, step);
                    node
                })
                .collect(),
            (_, Some(rest)) if part.len() > 1 => nodes_of(part, rest),
            (_, Some(rest)) => vec![std::array::from_fn(|i| if i == part[0] { rest } else { 0 })],
        };
        nodes.iter_mut().for_each(|node| part.iter().for_each(|&corner| node[corner] += 1));
        nodes
    };
    let dim = corners.len() - 1;
    let mut parts: Vec<Vec<usize>> = corners.iter().map(|&corner| vec![corner]).collect();
    parts.extend(simplex::edges(dim).iter().map(|edge| edge.map(|end| corners[end]).to_vec()));
    parts.extend(FACES.iter().filter(|_| dim == 3).map(|face| face.to_vec()));
    parts.extend((dim > 1).then(|| corners.to_vec()));
    parts.iter().flat_map(|part| within(part)).collect()
}

impl Lagrange {
    pub fn of(dim: usize, degree: usize) -> &'static Self {
        static ALL: [[OnceLock<Lagrange>; MAX_DEGREE + 1]; 3] =
            [const { [const { OnceLock::new() }; MAX_DEGREE + 1] }; 3];
        ALL[dim - 1][degree].get_or_init(|| {
            let nodes = nodes_of(&[0, 1, 2, 3][..=dim], degree as u8);
            let on_side = |side: usize| (0..nodes.len()).filter(|&i| nodes[i][side] == 0).collect();
            Self { dim, degree, sides: (0..=dim).map(on_side).collect(), nodes }
        })
    }

    /// Whether [`Self::of`] has it.
    pub fn exists(dim: usize, degree: usize) -> bool {
        (1..=3).contains(&dim) && degree <= MAX_DEGREE - usize::from(dim == 3)
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.nodes.len()
    }

    /// Where a node lies.
    pub fn place(&self, node: usize) -> Barycentric {
        match self.degree {
            0 => simplex::centre(self.dim),
            degree => self.nodes[node].map(|weight| f64::from(weight) / degree as f64),
        }
    }

    /// The nodes on the side opposite a corner. The side's corners come first.
    #[inline]
    pub fn side_nodes(&self, side: usize) -> &[usize] {
        &self.sides[side]
    }

    #[inline(always)]
    fn factors(&self, at: Barycentric) -> Factors {
        let (mut factors, scaled) = ([DVec4::ONE; _], self.degree as f64 * DVec4::from(at));
        for (k, &reciprocal) in RECIPROCALS.iter().enumerate().take(self.degree) {
            factors[k + 1] = factors[k] * (scaled - k as f64) * reciprocal;
        }
        Factors(factors)
    }

    /// Each node's function at a point.
    #[inline(always)]
    pub fn values(&self, at: Barycentric) -> impl Iterator<Item = f64> + '_ {
        let factors = self.factors(at);
        self.nodes.iter().map(move |node| factors.of(node).element_product())
    }

    /// The same with its derivatives by the reference coordinates.
    #[inline(always)]
    pub fn functions(&self, at: Barycentric) -> impl Iterator<Item = (f64, Point)> + '_ {
        let (factors, degree, mut slopes) =
            (self.factors(at), self.degree as f64, Factors([DVec4::ZERO; _]));
        for (k, &reciprocal) in RECIPROCALS.iter().enumerate().take(self.degree) {
            let next = degree * DVec4::from(at) - k as f64;
            slopes.0[k + 1] = (slopes.0[k] * next + degree * factors.0[k]) * reciprocal;
        }
        self.nodes.iter().map(move |node| {
            let (own, slope) = (factors.of(node), slopes.of(node));
            let (first, second) = (own.x * own.y, own.z * own.w);
            let along = Point::new(
                own.x * slope.y * second,
                first * slope.z * own.w,
                first * own.z * slope.w,
            );
            (first * second, along - slope.x * own.y * second)
        })
    }

    pub fn tabulate(&self, points: impl ExactSizeIterator<Item = Barycentric>) -> Table {
        let size = points.len() * self.count();
        let (mut values, mut slopes) = (vec![0.0; size], vec![Point::ZERO; size]);
        let rows = values.chunks_exact_mut(self.count()).zip(slopes.chunks_exact_mut(self.count()));
        for (at, (values, slopes)) in points.zip(rows) {
            for (slots, function) in values.iter_mut().zip(slopes).zip(self.functions(at)) {
                (*slots.0, *slots.1) = function;
            }
        }
        Table { count: self.count(), values, slopes }
    }
}

/// For each weight, a factor of the nodes' functions in each of the four coordinates.
struct Factors([DVec4; MAX_DEGREE + 1]);

impl Factors {
    #[inline(always)]
    fn of(&self, node: &[u8; 4]) -> DVec4 {
        let with = |corner: usize| &self.0[usize::from(node[corner])];
        DVec4::new(with(0).x, with(1).y, with(2).z, with(3).w)
    }
}

/// The functions of a basis at the points of a quadrature rule.
#[derive(Clone)]
pub struct Table {
    count: usize,
    values: Vec<f64>,
    slopes: Vec<Point>,
}

impl Table {
    /// Each function at one point.
    #[inline(always)]
    pub fn values(&self, point: usize) -> &[f64] {
        &self.values[point * self.count..][..self.count]
    }

    /// Their derivatives by the reference coordinates.
    #[inline(always)]
    pub fn slopes(&self, point: usize) -> &[Point] {
        &self.slopes[point * self.count..][..self.count]
    }

    /// The field with these values at the nodes.
    #[inline(always)]
    pub fn value(&self, point: usize, nodal: &[Point]) -> Point {
        self.values(point).iter().zip(nodal).map(|(function, value)| function * value).sum()
    }

    /// Its gradient, with a row for each component. Differences from the first node keep the digits
    /// of a field with a large mean.
    #[inline(always)]
    pub fn gradient(&self, point: usize, nodal: &[Point], map: &Map) -> Matrix {
        let terms = self.slopes(point).iter().zip(nodal).skip(1);
        map.gradients(terms.map(|(&slopes, value)| outer(value - nodal[0], slopes)).sum())
    }

    /// The value and the gradient together, from the first node's value and each node's difference from it.
    #[inline(always)]
    pub fn both(
        &self,
        point: usize,
        (first, differences): (Point, &[DVec4]),
        map: &Map,
    ) -> (Point, Matrix) {
        let [mut value, mut x, mut y, mut z] = [DVec4::ZERO; 4];
        let (values, slopes) = (self.values(point), self.slopes(point));
        for (i, &difference) in differences[..self.count].iter().enumerate() {
            value += difference * values[i];
            x += difference * slopes[i].x;
            y += difference * slopes[i].y;
            z += difference * slopes[i].z;
        }
        let slopes = Matrix::from_cols(x.truncate(), y.truncate(), z.truncate());
        let (value, mut gradient) = (first + value.truncate(), map.gradients(slopes));
        gradient.z_axis.z += map.hoop.dot(value);
        (value, gradient)
    }

    /// A scalar field and its gradient. Without values at the nodes, both are zero.
    #[inline(always)]
    pub fn scalar(&self, point: usize, nodal: &[f64], map: &Map) -> (f64, Point) {
        let (mut value, mut slopes) = (0.0, Point::ZERO);
        for ((function, own), at_node) in
            self.values(point).iter().zip(self.slopes(point)).zip(nodal)
        {
            value += function * at_node;
            slopes += own * (at_node - nodal[0]);
        }
        (value, map.gradient(slopes))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::simplex::CurvedCell;

    #[test]
    fn each_function_is_one_at_its_own_node_and_zero_at_the_others() {
        for (dim, degree) in (1..=3).flat_map(|dim| (0..=4).map(move |degree| (dim, degree))) {
            let basis = Lagrange::of(dim, degree);
            let count = (1..=dim).fold(1, |count, i| count * (degree + i) / i);
            assert_eq!(basis.count(), count, "degree {degree} in {dim}D");
            for node in 0..count {
                for (other, value) in basis.values(basis.place(node)).enumerate() {
                    assert!((value - f64::from(other == node)).abs() < 1e-14, "{node}, {other}");
                }
            }
        }
    }

    #[test]
    fn a_curved_cell_has_the_gradient_and_the_coordinates_of_a_linear_field() {
        let position = |node: usize| {
            let [_, x, y, z] = Lagrange::of(3, 2).place(node);
            Point::new(x, y, z) * (1.0 + 0.2 * Point::new(y, z, x))
        };
        let slope = Matrix::from_cols_array(&[1.0, 2.0, 3.0, -4.0, 5.0, 6.0, 0.0, 8.0, -9.0]);
        let (cell, at) = (CurvedCell::through(3, position), [0.1, 0.2, 0.3, 0.4]);
        for basis in [2, 3, 4].map(|degree| Lagrange::of(3, degree)) {
            let nodal: Vec<Point> =
                (0..basis.count()).map(|node| slope * cell.at(basis.place(node))).collect();
            let gradient = basis.tabulate([at].into_iter()).gradient(0, &nodal, &cell.map(at));
            assert!(gradient.abs_diff_eq(slope, 1e-12), "{gradient}");
        }
        let found = cell.coordinates(cell.at(at));
        assert!(found.iter().zip(at).all(|(a, b)| (a - b).abs() < 1e-13), "{found:?}");
    }
}
