//! The reference triangle and tetrahedron, and the quadratic map from them to a curved cell.

use super::point::{Matrix, Point, outer};

/// The weight of each corner. In 2D the last is zero.
pub type Barycentric = [f64; 4];

/// A triangle has the first three. What belongs to the others is zero in 2D, so kernels run over all
/// six, which lets them be unrolled.
const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]];

#[inline]
pub fn edges(dim: usize) -> &'static [[usize; 2]] {
    &EDGES[..dim * (dim + 1) / 2]
}

/// The corners of the side opposite a corner, in the order that faces outwards.
#[inline]
pub fn side_corners(dim: usize, side: usize) -> &'static [usize] {
    match dim {
        2 => &[[1, 2], [2, 0], [0, 1]][side],
        _ => &[[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]][side],
    }
}

pub fn corner(corner: usize) -> Barycentric {
    std::array::from_fn(|other| f64::from(other == corner))
}

#[inline]
pub fn centre(dim: usize) -> Barycentric {
    std::array::from_fn(|corner| if corner <= dim { 1.0 / (dim + 1) as f64 } else { 0.0 })
}

/// From the coordinates on a side to those in its cell.
#[inline]
pub fn on_side(dim: usize, side: usize, at: Barycentric) -> Barycentric {
    let mut in_cell = [0.0; 4];
    side_corners(dim, side).iter().zip(at).for_each(|(&corner, at)| in_cell[corner] = at);
    in_cell
}

/// The shape of a cell: its corners, and how far the middle of each edge lies off the straight one.
#[derive(Clone, Copy)]
pub struct CurvedCell {
    pub dim: usize,
    pub corners: [Point; 4],
    pub bulges: [Point; 6],
}

impl CurvedCell {
    /// Through the nodes of a quadratic element: the corners, and then the middles of the edges.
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
    fn tangents(&self, at: Barycentric) -> [Point; 4] {
        let ([p, q, r, s], [pq, qr, rp, ps, qs, rs]) = (self.corners, self.bulges);
        let [a, b, c, d] = [4.0 * at[0], 4.0 * at[1], 4.0 * at[2], 4.0 * at[3]];
        [
            b * pq + c * rp + d * ps,
            q - p + a * pq + c * qr + d * qs,
            r - p + b * qr + a * rp + d * rs,
            s - p + a * ps + b * qs + c * rs,
        ]
    }

    #[inline]
    pub fn is_straight(&self) -> bool {
        self.bulges == [Point::ZERO; 6]
    }

    pub fn straightened(&self) -> Self {
        Self { bulges: [Point::ZERO; 6], ..*self }
    }

    /// The derivatives by the reference coordinates `λ_1` to `λ_3`. In 2D the third column is z.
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
        Map { volume: determinant * share, gradients: [-x - y - z, x, y, z], hoop: Point::ZERO }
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
    /// The gradient of each barycentric coordinate.
    pub gradients: [Point; 4],
    /// Round an axis, a velocity times this is its hoop strain, which the gradient holds as its entry `zz`.
    pub hoop: Point,
}

impl Map {
    /// The outward normal of a side, whose mean over the side's coordinates is as long as its area.
    #[inline]
    pub fn normal(&self, dim: usize, side: usize) -> Point {
        -(dim as f64) * self.volume * self.gradients[side]
    }

    /// The gradient of a function with these derivatives by the reference coordinates.
    #[inline(always)]
    pub fn gradient(&self, slopes: Point) -> Point {
        slopes.x * self.gradients[1] + slopes.y * self.gradients[2] + slopes.z * self.gradients[3]
    }

    /// The same for a vector, with a row for each component.
    #[inline(always)]
    pub fn gradients(&self, slopes: Matrix) -> Matrix {
        let [_, x, y, z] = self.gradients;
        outer(slopes.x_axis, x) + outer(slopes.y_axis, y) + outer(slopes.z_axis, z)
    }
}
