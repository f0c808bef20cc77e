//! The curved faces of a mesh file of second order, as the true surface of its domain.

use super::measure::diameter;
use super::point::{mean, nearest_on_facet};
use super::{Bounds, BoxTree, Point};

const NEWTON_STEPS: usize = 8;
/// A point within this share of a side's size is the middle of one of its edges.
const SAME: f64 = 1e-9;

/// A segment, a triangle or a quadrilateral, on the boundary or between two regions.
#[derive(Clone)]
pub struct Side {
    pub corners: Vec<Point>,
    /// How far the middle of the edge from each corner to the next lies off the straight one.
    pub bulges: Vec<Point>,
    /// A quadrilateral's node in the middle, if it has one.
    pub centre: Option<Point>,
}

pub struct CurvedSides {
    sides: Vec<Side>,
    tree: BoxTree,
}

impl Side {
    /// `place` must be an affine map.
    pub fn place(&mut self, place: impl Fn(Point) -> Point) {
        let first = self.corners[0];
        self.bulges
            .iter_mut()
            .filter(|own| **own != Point::ZERO)
            .for_each(|bulge| *bulge = place(first + *bulge) - place(first));
        self.corners.iter_mut().chain(&mut self.centre).for_each(|point| *point = place(*point));
    }

    /// The coordinates run from the first corner to the second, and to the last.
    fn at(&self, [s, t]: [f64; 2]) -> Point {
        let (p, bulges) = (&self.corners, &self.bulges);
        let (first, arch) = (p[0] + s * (p[1] - p[0]), |own: f64| 4.0 * own * (1.0 - own));
        match p.len() {
            2 => first + arch(s) * bulges[0],
            3 => {
                first
                    + t * (p[2] - p[0])
                    + 4.0 * ((1.0 - s - t) * (s * bulges[0] + t * bulges[2]) + s * t * bulges[1])
            }
            _ => {
                let edges =
                    arch(s) * bulges[0].lerp(bulges[2], t) + arch(t) * bulges[3].lerp(bulges[1], s);
                let rest = self.centre.map_or(Point::ZERO, |centre| {
                    centre - mean(p) - bulges.iter().sum::<Point>() / 2.0
                });
                first + t * (p[3].lerp(p[2], s) - first) + edges + arch(s) * arch(t) * rest
            }
        }
    }

    /// The coordinates of its corners.
    fn places(&self) -> &'static [[f64; 2]] {
        match self.corners.len() {
            2 => &[[0.0, 0.0], [1.0, 0.0]],
            3 => &[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]],
            _ => &[[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]],
        }
    }

    /// The coordinates of the nearest point from a start along some directions, by Gauss and Newton.
    fn descend(&self, point: Point, mut at: [f64; 2], directions: &[[f64; 2]]) -> [f64; 2] {
        let moved = |at: [f64; 2], by: f64, along: [f64; 2]| [0, 1].map(|i| at[i] + by * along[i]);
        for _ in 0..NEWTON_STEPS {
            // A central difference is exact for a parabola.
            let tangent =
                |along: [f64; 2]| self.at(moved(at, 0.5, along)) - self.at(moved(at, -0.5, along));
            let (miss, a) = (point - self.at(at), tangent(directions[0]));
            at = match directions.get(1).map(|&along| tangent(along)) {
                None => moved(at, miss.dot(a) / a.length_squared(), directions[0]),
                Some(b) => {
                    let normal = a.cross(b) / a.cross(b).length_squared();
                    [at[0] + miss.cross(b).dot(normal), at[1] + a.cross(miss).dot(normal)]
                }
            };
        }
        at
    }

    fn nearest(&self, point: Point) -> Point {
        let (places, count) = (self.places(), self.corners.len());
        let within = |[s, t]: [f64; 2]| {
            s.min(t) >= 0.0 && if count == 3 { s + t <= 1.0 } else { s.max(t) <= 1.0 }
        };
        let on_edge = |edge: usize| {
            let [from, to] = [places[edge], places[(edge + 1) % count]];
            let along = [to[0] - from[0], to[1] - from[1]];
            let [s, t] = self.descend(point, [0, 1].map(|i| (from[i] + to[i]) / 2.0), &[along]);
            self.at([s.clamp(0.0, 1.0), t.clamp(0.0, 1.0)])
        };
        let inner = (count > 2)
            .then(|| self.descend(point, [0.4, 0.4], &[[1.0, 0.0], [0.0, 1.0]]))
            .filter(|&at| within(at));
        let found =
            inner.map(|at| self.at(at)).into_iter().chain((0..self.bulges.len()).map(on_edge));
        found
            .filter(|own| own.is_finite())
            .min_by_key(|own| own.distance(point).to_bits())
            .unwrap_or(self.corners[0])
    }

    /// The file's own node, for the middle of one of its straight edges.
    fn node_for(&self, point: Point) -> Option<Point> {
        let (count, near) = (self.corners.len(), SAME * diameter(&self.corners));
        let middle = |edge: usize| self.corners[edge].midpoint(self.corners[(edge + 1) % count]);
        (0..self.bulges.len())
            .find(|&edge| middle(edge).distance(point) <= near)
            .map(|edge| point + self.bulges[edge])
    }

    /// From the side with straight edges.
    fn flat_distance(&self, point: Point) -> f64 {
        let p = &self.corners;
        let distance = |half: &[Point]| nearest_on_facet(half, point).distance(point);
        match p[..] {
            [a, b, c, d] => distance(&[a, b, c]).min(distance(&[a, c, d])),
            _ => distance(p),
        }
    }
}

impl CurvedSides {
    pub fn new(sides: Vec<Side>) -> Self {
        let extent = |index: usize| {
            let (side, Bounds { min, max }) =
                (&sides[index], Bounds::of(sides[index].corners.iter().copied()));
            let reach = 2.0 * side.bulges.iter().map(|bulge| bulge.length()).fold(0.0, f64::max);
            Bounds { min: min - reach, max: max + reach }
        };
        Self { tree: BoxTree::new(sides.len(), extent), sides }
    }

    /// A point belongs to the side that it is nearest to, curved or straight. In a thin wall, the
    /// middle of a straight side may be nearer to the other face's curve than to its own.
    pub fn project(&self, point: Point) -> Point {
        let (mut least, mut found) = (f64::INFINITY, point);
        self.tree.nearest(point, |index| {
            let side = &self.sides[index];
            let (own, distance) =
                side.node_for(point).map(|node| (node, -1.0)).unwrap_or_else(|| {
                    let own = side.nearest(point);
                    (own, own.distance(point).min(side.flat_distance(point)))
                });
            if distance < least {
                (least, found) = (distance, own);
            }
            least.max(0.0)
        });
        found
    }
}
