//! A profile of speed on the curved triangles or the segments of an inlet.

use crate::mesh::simplex::{self, Barycentric};
use crate::mesh::{Lagrange, Matrix, Point};

/// Newton's method finds a point of a curved piece in so many steps.
const NEWTON_STEPS: usize = 6;

/// A triangle or a segment of an inlet.
#[derive(Clone)]
pub struct Piece {
    pub vertices: [u32; 3],
    pub corners: [Point; 3],
    /// How far the middle of the edge across from each corner lies off the straight one.
    pub bulges: [Point; 3],
    /// The unit normal, outwards.
    pub normal: Point,
    pub basis: &'static Lagrange,
    /// The inward speed at each node.
    pub speeds: Vec<f64>,
}

impl Piece {
    /// The point, the length or area that the whole piece would have at this stretch, and the gradient
    /// of each coordinate.
    pub fn map(&self, at: Barycentric) -> (Point, f64, [Point; 3]) {
        let is_segment = self.basis.dim == 1;
        let others = |i: usize| ((i + 1) % 3, (i + 2) % 3);
        let point = (0..3)
            .map(|i| {
                at[i] * self.corners[i] + 4.0 * at[others(i).0] * at[others(i).1] * self.bulges[i]
            })
            .sum();
        let slope = |i: usize| {
            let (j, k) = others(i);
            self.corners[i] + 4.0 * (at[k] * self.bulges[j] + at[j] * self.bulges[k])
        };
        let second = if is_segment { Point::Z } else { slope(2) - slope(0) };
        let frame = Matrix::from_cols(slope(1) - slope(0), second, self.normal);
        let inverse = frame.inverse();
        let (b, c) = (inverse.row(0), if is_segment { Point::ZERO } else { inverse.row(1) });
        (point, frame.determinant().abs() / self.basis.dim as f64, [-b - c, b, c])
    }

    fn coordinates(&self, point: Point) -> Barycentric {
        let steps = if self.bulges == [Point::ZERO; 3] { 1 } else { NEWTON_STEPS };
        (0..steps).fold(simplex::centre(self.basis.dim), |mut at, _| {
            let (here, _, gradients) = self.map(at);
            at.iter_mut()
                .zip(gradients)
                .for_each(|(at, gradient)| *at += gradient.dot(point - here));
            at
        })
    }

    /// Its vertices in ascending order, each as often as its weight in the node.
    pub fn key(&self, node: [u8; 4]) -> Vec<u32> {
        let mut key: Vec<u32> =
            (0..3).flat_map(|i| std::iter::repeat_n(self.vertices[i], node[i].into())).collect();
        key.sort_unstable();
        key
    }
}

/// The velocity at a point of the face with these pieces.
pub fn velocity(pieces: &[Piece], point: Point) -> Point {
    let places = pieces.iter().map(|piece| (piece, piece.coordinates(point)));
    let depth = |at: Barycentric| at[0].min(at[1]).min(at[2]);
    let Some((piece, at)) = places.max_by(|a, b| depth(a.1).total_cmp(&depth(b.1))) else {
        return Point::ZERO;
    };
    let terms = piece.basis.values(at).zip(&piece.speeds).map(|(function, speed)| function * speed);
    -piece.normal * terms.sum::<f64>()
}
