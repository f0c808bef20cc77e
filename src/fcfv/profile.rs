//! A cubic profile of speed on the curved triangles or the segments of an inlet.

use crate::mesh::{Matrix, NONE, Point};

/// The nodes of a cubic triangle, in thirds of its coordinates. A segment has the first four.
const NODES: [[usize; 3]; 10] = [
    [3, 0, 0],
    [0, 3, 0],
    [2, 1, 0],
    [1, 2, 0],
    [0, 0, 3],
    [2, 0, 1],
    [1, 0, 2],
    [0, 2, 1],
    [0, 1, 2],
    [1, 1, 1],
];

/// A triangle or a segment of an inlet. Its coordinates are the weights of its corners.
pub struct Piece {
    pub vertices: [u32; 3],
    pub corners: [Point; 3],
    /// How far the middle of the edge across from each corner lies off the straight one.
    pub bulges: [Point; 3],
    /// Of unit length, outwards.
    pub normal: Point,
    /// Inwards, at each node.
    pub speeds: [f64; 10],
}

/// A node's function, and its slopes along the three coordinates.
pub fn function(node: [usize; 3], at: Point) -> (f64, Point) {
    let factor = |i: usize| {
        (0..node[i]).fold((1.0, 0.0), |(value, slope), k| {
            let next = (3.0 * at[i] - k as f64) / (k + 1) as f64;
            (value * next, slope * next + value * 3.0 / (k + 1) as f64)
        })
    };
    let [a, b, c] = [0, 1, 2].map(factor);
    (a.0 * b.0 * c.0, Point::new(a.1 * b.0 * c.0, a.0 * b.1 * c.0, a.0 * b.0 * c.1))
}

impl Piece {
    pub fn is_segment(&self) -> bool {
        self.vertices[2] == NONE
    }

    pub fn nodes(&self) -> &'static [[usize; 3]] {
        &NODES[..if self.is_segment() { 4 } else { 10 }]
    }

    /// The point, the length or area that the whole piece would have at this stretch, and a matrix
    /// whose columns are the gradients of the coordinates.
    pub fn map(&self, at: Point) -> (Point, f64, Matrix) {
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
        let second = if self.is_segment() { Point::Z } else { slope(2) - slope(0) };
        let frame = Matrix::from_cols(slope(1) - slope(0), second, self.normal);
        let inverse = frame.inverse();
        let (b, c) = (inverse.row(0), if self.is_segment() { Point::ZERO } else { inverse.row(1) });
        let measure = frame.determinant().abs() / if self.is_segment() { 1.0 } else { 2.0 };
        (point, measure, Matrix::from_cols(-b - c, b, c))
    }

    fn coordinates(&self, point: Point) -> Point {
        let middle =
            if self.is_segment() { Point::new(0.5, 0.5, 0.0) } else { Point::splat(1.0 / 3.0) };
        let rounds = if self.bulges == [Point::ZERO; 3] { 1 } else { 6 };
        (0..rounds).fold(middle, |at, _| {
            let (here, _, gradients) = self.map(at);
            at + gradients.transpose() * (point - here)
        })
    }

    /// Its vertices, each as often as it has thirds in the node.
    pub fn key(&self, node: [usize; 3]) -> Vec<u32> {
        let mut key: Vec<u32> =
            (0..3).flat_map(|i| std::iter::repeat_n(self.vertices[i], node[i])).collect();
        key.sort_unstable();
        key
    }
}

/// The velocity at a point of the face with these pieces.
pub fn velocity(pieces: &[Piece], point: Point) -> Point {
    let places = pieces.iter().map(|piece| (piece, piece.coordinates(point)));
    let Some((piece, at)) = places.max_by(|a, b| a.1.min_element().total_cmp(&b.1.min_element()))
    else {
        return Point::ZERO;
    };
    -piece.normal
        * piece
            .nodes()
            .iter()
            .zip(piece.speeds)
            .map(|(&node, speed)| speed * function(node, at).0)
            .sum::<f64>()
}
