//! Quadratic Lagrange functions on a simplex, and the curved cell that they map out.
//!
//! The nodes are the corners and then the middles of the edges, as in VTK. In barycentric
//! coordinates their functions are `λ_i (2 λ_i − 1)` and `4 λ_a λ_b`.

use super::point::{Matrix, Point, outer};

pub const MAX_NODES: usize = 10;

/// In 2D the last is zero.
pub type Barycentric = [f64; 4];
/// A value for each node of a cell.
pub type Nodal<T> = [T; MAX_NODES];

/// A triangle has the first three. What belongs to the others is zero in 2D, so kernels run over all
/// six, which lets them be unrolled.
const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]];

#[inline]
pub fn edges(dim: usize) -> &'static [[usize; 2]] {
    &EDGES[..dim * (dim + 1) / 2]
}

/// For each node, the two corners that it lies midway between.
pub fn node_ends(dim: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..=dim).map(|corner| [corner; 2]).chain(edges(dim).iter().copied())
}

#[inline]
pub fn node_count(dim: usize) -> usize {
    (dim + 1) * (dim + 2) / 2
}

/// The nodes of the side opposite a corner: its corners, and then the middles of its edges.
#[inline]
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

#[inline]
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

/// From what the corners and the edges of a tetrahedron would have.
#[inline(always)]
fn by_node<T: Copy + Default>(
    dim: usize,
    [a, b, c, d]: [T; 4],
    [e, f, g, h, i, j]: [T; 6],
) -> Nodal<T> {
    let none = T::default();
    if dim == 3 {
        [a, b, c, d, e, f, g, h, i, j]
    } else {
        [a, b, c, e, f, g, none, none, none, none]
    }
}

/// Each node's function.
#[inline(always)]
pub fn functions(dim: usize, at: Barycentric) -> Nodal<f64> {
    by_node(dim, at.map(|at| at * (2.0 * at - 1.0)), EDGES.map(|[a, b]| 4.0 * at[a] * at[b]))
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
    #[inline(always)]
    pub fn through(dim: usize, value: impl Fn(usize) -> Point) -> Self {
        let mut this = Self {
            dim,
            corners: [value(0), value(1), value(2), Point::ZERO],
            bulges: [Point::ZERO; 6],
        };
        let bulge = |corners: &[Point; 4], edge: usize| {
            value(dim + 1 + edge) - 0.5 * (corners[EDGES[edge][0]] + corners[EDGES[edge][1]])
        };
        (0..3).for_each(|edge| this.bulges[edge] = bulge(&this.corners, edge));
        if dim == 3 {
            this.corners[3] = value(3);
            (3..6).for_each(|edge| this.bulges[edge] = bulge(&this.corners, edge));
        }
        this
    }

    #[inline]
    pub fn at(&self, at: Barycentric) -> Point {
        let ([p, q, r, s], mut bulge) = (self.corners, Point::ZERO);
        for (&[a, b], &own) in EDGES.iter().zip(&self.bulges) {
            bulge += at[a] * at[b] * own;
        }
        p + (at[1] * (q - p) + at[2] * (r - p) + at[3] * (s - p)) + 4.0 * bulge
    }

    /// The derivative by each coordinate, up to a common vector.
    #[inline(always)]
    pub fn tangents(&self, at: Barycentric) -> [Point; 4] {
        let ([p, q, r, s], [pq, qr, rp, ps, qs, rs]) = (self.corners, self.bulges);
        let [a, b, c, d] = [4.0 * at[0], 4.0 * at[1], 4.0 * at[2], 4.0 * at[3]];
        [
            b * pq + c * rp + d * ps,
            q - p + a * pq + c * qr + d * qs,
            r - p + b * qr + a * rp + d * rs,
            s - p + a * ps + b * qs + c * rs,
        ]
    }

    /// With a row for each component, in a cell with this map.
    #[inline(always)]
    pub fn gradient(&self, at: Barycentric, map: &Map) -> Matrix {
        let ([p, q, r, s], of) = (self.tangents(at), &map.gradients);
        outer(q - p, of[1]) + outer(r - p, of[2]) + outer(s - p, of[3])
    }

    /// The gradient times a direction.
    #[inline(always)]
    pub fn derivative(&self, at: Barycentric, map: &Map, along: Point) -> Point {
        let ([p, q, r, s], of) = (self.tangents(at), &map.gradients);
        of[1].dot(along) * (q - p) + of[2].dot(along) * (r - p) + of[3].dot(along) * (s - p)
    }

    /// Of the cell whose positions this function gives. In 2D the third column is z.
    #[inline(always)]
    pub fn jacobian(&self, at: Barycentric) -> Matrix {
        let [origin, x, y, z] = self.tangents(at);
        Matrix::from_cols(x - origin, y - origin, if self.dim == 3 { z - origin } else { Point::Z })
    }

    #[inline(always)]
    pub fn map(&self, at: Barycentric) -> Map {
        let jacobian = self.jacobian(at);
        let Matrix { x_axis: a, y_axis: b, z_axis: c } = jacobian;
        let determinant = a.dot(b.cross(c));
        let inverse = 1.0 / determinant;
        let (x, y, z) = (inverse * b.cross(c), inverse * c.cross(a), inverse * a.cross(b));
        let (z, share) = if self.dim == 3 { (z, 1.0 / 6.0) } else { (Point::ZERO, 0.5) };
        Map { volume: determinant * share, gradients: [-x - y - z, x, y, z] }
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
    #[inline(always)]
    pub fn function_gradients(&self, dim: usize, at: Barycentric) -> Nodal<Point> {
        let of = &self.gradients;
        let (corner, edge) = (
            |i: usize| (4.0 * at[i] - 1.0) * of[i],
            |a: usize, b: usize| 4.0 * at[a] * of[b] + 4.0 * at[b] * of[a],
        );
        by_node(
            dim,
            [corner(0), corner(1), corner(2), corner(3)],
            [edge(0, 1), edge(1, 2), edge(2, 0), edge(0, 3), edge(1, 3), edge(2, 3)],
        )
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
