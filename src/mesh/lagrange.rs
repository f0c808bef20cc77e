//! Quadratic Lagrange functions on a simplex, and the curved cell that they map out.
//!
//! The nodes are the corners and then the middles of the edges, as in VTK. In barycentric
//! coordinates their functions are `λ_i (2 λ_i − 1)` and `4 λ_a λ_b`.

use super::point::{Matrix, Point};
use super::shape::Shape;

pub const MAX_NODES: usize = 10;

/// In 2D the last is zero.
pub type Barycentric = [f64; 4];
/// A value for each node of a cell.
pub type Nodal<T> = [T; MAX_NODES];

pub fn edges(dim: usize) -> &'static [[usize; 2]] {
    Shape::simplex(dim).edges()
}

/// For each node, the two corners that it lies midway between.
pub fn node_ends(dim: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..=dim).map(|corner| [corner; 2]).chain(edges(dim).iter().copied())
}

pub fn node_count(dim: usize) -> usize {
    (dim + 1) * (dim + 2) / 2
}

/// The nodes of the side opposite a corner: its corners, and then the middles of its edges.
pub fn side_nodes(dim: usize, side: usize) -> &'static [usize] {
    match dim {
        2 => &[[1, 2, 4], [2, 0, 5], [0, 1, 3]][side],
        _ => {
            &[[1, 2, 3, 5, 9, 8], [0, 3, 2, 7, 9, 6], [0, 1, 3, 4, 8, 7], [0, 2, 1, 6, 5, 4]][side]
        }
    }
}

/// Where a node lies.
pub fn node(dim: usize, node: usize) -> Barycentric {
    let mut at = [0.0; 4];
    let ends = node.checked_sub(dim + 1).map_or([node; 2], |edge| edges(dim)[edge]);
    ends.into_iter().for_each(|corner| at[corner] += 0.5);
    at
}

pub fn centre(dim: usize) -> Barycentric {
    std::array::from_fn(|corner| if corner <= dim { 1.0 / (dim + 1) as f64 } else { 0.0 })
}

/// From the coordinates on a side to those in its cell.
#[inline]
pub fn on_side(dim: usize, side: usize, at: Barycentric) -> Barycentric {
    let mut in_cell = [0.0; 4];
    side_nodes(dim, side)[..dim].iter().zip(at).for_each(|(&corner, at)| in_cell[corner] = at);
    in_cell
}

/// Each node's function.
#[inline]
pub fn functions(dim: usize, at: Barycentric) -> Nodal<f64> {
    let mut values = [0.0; MAX_NODES];
    (0..=dim).for_each(|i| values[i] = at[i] * (2.0 * at[i] - 1.0));
    for (value, &[a, b]) in values[dim + 1..].iter_mut().zip(edges(dim)) {
        *value = 4.0 * at[a] * at[b];
    }
    values
}

/// A quadratic function with vector values on one cell: its linear part, and how far the middle of
/// each edge lies off that.
#[derive(Clone, Copy)]
pub struct Quadratic {
    pub dim: usize,
    pub corners: [Point; 4],
    pub bulges: [Point; 6],
}

impl Quadratic {
    #[inline]
    pub fn through(dim: usize, value: impl Fn(usize) -> Point) -> Self {
        let mut this = Self { dim, corners: [Point::ZERO; 4], bulges: [Point::ZERO; 6] };
        (0..=dim).for_each(|corner| this.corners[corner] = value(corner));
        for (edge, &[a, b]) in edges(dim).iter().enumerate() {
            this.bulges[edge] = value(dim + 1 + edge) - 0.5 * (this.corners[a] + this.corners[b]);
        }
        this
    }

    #[inline]
    pub fn at(&self, at: Barycentric) -> Point {
        let linear = (1..=self.dim).map(|i| at[i] * (self.corners[i] - self.corners[0]));
        let bulges = edges(self.dim).iter().zip(self.bulges);
        self.corners[0]
            + linear.sum::<Point>()
            + bulges.map(|(&[a, b], bulge)| 4.0 * at[a] * at[b] * bulge).sum::<Point>()
    }

    /// The derivative by each coordinate, up to a common vector.
    #[inline]
    pub fn tangents(&self, at: Barycentric) -> [Point; 4] {
        let mut tangents = self.corners.map(|corner| corner - self.corners[0]);
        for (&[a, b], bulge) in edges(self.dim).iter().zip(self.bulges) {
            tangents[a] += 4.0 * at[b] * bulge;
            tangents[b] += 4.0 * at[a] * bulge;
        }
        tangents
    }

    /// With a row for each component, in a cell with this map.
    #[inline]
    pub fn gradient(&self, at: Barycentric, map: &Map) -> Matrix {
        let tangents = self.tangents(at);
        let term = |i: usize| super::point::outer(tangents[i] - tangents[0], map.gradients[i]);
        (1..=self.dim).map(term).sum()
    }

    /// Of the cell whose positions this function gives. In 2D the third column is z.
    #[inline]
    pub fn jacobian(&self, at: Barycentric) -> Matrix {
        let [origin, x, y, z] = self.tangents(at);
        Matrix::from_cols(x - origin, y - origin, if self.dim == 3 { z - origin } else { Point::Z })
    }

    #[inline]
    pub fn map(&self, at: Barycentric) -> Map {
        let jacobian = self.jacobian(at);
        let inverse = jacobian.inverse();
        let (x, y) = (inverse.row(0), inverse.row(1));
        let (z, simplices) = if self.dim == 3 { (inverse.row(2), 6.0) } else { (Point::ZERO, 2.0) };
        Map { volume: jacobian.determinant() / simplices, gradients: [-x - y - z, x, y, z] }
    }

    /// The coordinates of a point in or near the cell, by Newton's method.
    pub fn coordinates(&self, point: Point) -> Barycentric {
        const STEPS: usize = 6;
        let mut at = centre(self.dim);
        for _ in 0..STEPS {
            let (miss, map) = (point - self.at(at), self.map(at));
            let next: Barycentric = std::array::from_fn(|i| at[i] + map.gradients[i].dot(miss));
            // Far from a curved cell its map means nothing, but one step says which way to go.
            if at != centre(self.dim) && !next.iter().all(|at| at.abs() < 2.0) {
                break;
            }
            at = next;
        }
        at
    }
}

/// A cell's map at one point.
#[derive(Clone, Copy)]
pub struct Map {
    /// What the cell's volume would be if the map were this one everywhere.
    pub volume: f64,
    /// Of each barycentric coordinate.
    pub gradients: [Point; 4],
}

impl Map {
    /// The outward normal of a side, whose mean over the side's coordinates is as long as its area.
    #[inline]
    pub fn normal(&self, dim: usize, side: usize) -> Point {
        -(dim as f64) * self.volume * self.gradients[side]
    }

    /// Of each node's function.
    #[inline]
    pub fn function_gradients(&self, dim: usize, at: Barycentric) -> Nodal<Point> {
        let (of, mut gradients) = (&self.gradients, [Point::ZERO; MAX_NODES]);
        (0..=dim).for_each(|i| gradients[i] = (4.0 * at[i] - 1.0) * of[i]);
        for (gradient, &[a, b]) in gradients[dim + 1..].iter_mut().zip(edges(dim)) {
            *gradient = 4.0 * (at[a] * of[b] + at[b] * of[a]);
        }
        gradients
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_curved_cell_has_the_gradient_and_the_coordinates_of_a_linear_field() {
        let corners = [Point::ZERO, Point::X, Point::Y, Point::Z];
        let position = |i: usize| {
            let straight: Point =
                node(3, i).iter().zip(corners).map(|(at, corner)| at * corner).sum();
            straight + 0.2 * straight * Point::new(straight.y, straight.z, straight.x)
        };
        let slope = Matrix::from_cols_array(&[1.0, 2.0, 3.0, -4.0, 5.0, 6.0, 0.0, 8.0, -9.0]);
        let (cell, at) = (Quadratic::through(3, position), [0.1, 0.2, 0.3, 0.4]);
        let field = Quadratic::through(3, |i| slope * position(i));
        assert!(field.gradient(at, &cell.map(at)).abs_diff_eq(slope, 1e-13));
        let found = cell.coordinates(cell.at(at));
        assert!(found.iter().zip(at).all(|(a, b)| (a - b).abs() < 1e-13), "{found:?}");
    }

    #[test]
    fn the_nodes_of_a_side_lie_on_it() {
        for (dim, side) in [2, 3].into_iter().flat_map(|dim| (0..=dim).map(move |side| (dim, side)))
        {
            let mut listed = side_nodes(dim, side).to_vec();
            listed.sort_unstable();
            let on_it = (0..node_count(dim)).filter(|&i| node(dim, i)[side] == 0.0);
            assert_eq!(listed, on_it.collect::<Vec<_>>());
        }
    }
}
