//! Quadrature on cells and faces, exact to degree four or better on undistorted shapes.

use super::{Point, Shape};

pub const MAX_POINTS: usize = 27;

/// Points with weights that add up to one, so that a weighted sum is a mean.
pub struct Rule {
    points: [Point; MAX_POINTS],
    weights: [f64; MAX_POINTS],
    count: usize,
}

const GAUSS: [(f64, f64); 3] = [
    (0.112_701_665_379_258_3, 5.0 / 18.0),
    (0.5, 8.0 / 18.0),
    (0.887_298_334_620_741_7, 5.0 / 18.0),
];
/// Points with all barycentric coordinates but one equal: that coordinate, and the weight.
const TRIANGLE: [(f64, f64); 2] = [
    (0.445_948_490_915_965, 0.223_381_589_678_011),
    (0.091_576_213_509_771, 0.109_951_743_655_322),
];
/// Keast's rule of degree six, with [`TETRAHEDRON_REST`].
const TETRAHEDRON: [(f64, f64); 3] = [
    (0.214_602_871_259_152, 0.039_922_750_258_167_9),
    (0.040_673_958_534_611_3, 0.010_077_211_055_320_7),
    (0.322_337_890_142_276, 0.055_357_181_543_654_4),
];
/// Points with two equal barycentric coordinates: that one, the other two, and the weight.
const TETRAHEDRON_REST: ([f64; 3], f64) =
    ([0.063_661_001_875_017_5, 0.269_672_331_458_316, 0.603_005_664_791_649], 27.0 / 560.0);

fn between(a: Point, b: Point, t: f64) -> Point {
    a + t * (b - a)
}

/// A point of a bilinear patch, with its two tangents.
fn bilinear(p: &[Point], s: f64, t: f64) -> [Point; 3] {
    let (low, high) = (between(p[0], p[1], s), between(p[3], p[2], s));
    [between(low, high, t), between(p[1] - p[0], p[2] - p[3], t), high - low]
}

impl Rule {
    /// On an edge, a triangle or a quadrilateral.
    pub fn on_face(p: &[Point]) -> Self {
        Self::build(|add| match p.len() {
            2 => GAUSS.iter().for_each(|&(t, weight)| add(between(p[0], p[1], t), weight)),
            3 => towards_corners(p, &TRIANGLE, add),
            _ => {
                for ((s, ws), (t, wt)) in GAUSS.into_iter().flat_map(|s| GAUSS.map(|t| (s, t))) {
                    let [point, ds, dt] = bilinear(p, s, t);
                    add(point, ws * wt * ds.cross(dt).length());
                }
            }
        })
    }

    pub fn on_cell(shape: Shape, p: &[Point]) -> Self {
        // Prisms and pyramids are hexahedra with repeated corners.
        let corners = match shape {
            Shape::Triangle | Shape::Quadrilateral => return Self::on_face(p),
            Shape::Tetrahedron => return Self::on_tetrahedron(p),
            Shape::Hexahedron => [0, 1, 2, 3, 4, 5, 6, 7],
            Shape::Prism => [0, 1, 2, 2, 3, 4, 5, 5],
            Shape::Pyramid => [0, 1, 2, 3, 4, 4, 4, 4],
        };
        let p = corners.map(|corner| p[corner]);
        Self::build(|add| {
            for ((s, ws), (t, wt)) in GAUSS.into_iter().flat_map(|s| GAUSS.map(|t| (s, t))) {
                let (low, high) = (bilinear(&p[..4], s, t), bilinear(&p[4..], s, t));
                for (r, wr) in GAUSS {
                    let [point, ds, dt] = std::array::from_fn(|i| between(low[i], high[i], r));
                    add(point, ws * wt * wr * ds.cross(dt).dot(high[0] - low[0]));
                }
            }
        })
    }

    fn on_tetrahedron(p: &[Point]) -> Self {
        Self::build(|add| {
            towards_corners(p, &TETRAHEDRON, add);
            let (([equal, second, third], weight), middle) =
                (TETRAHEDRON_REST, super::point::mean(p));
            for (i, j) in (0..4).flat_map(|i| (0..4).map(move |j| (i, j))).filter(|(i, j)| i != j) {
                let point = middle + (second - equal) * (p[i] - middle);
                add(point + (third - equal) * (p[j] - middle), weight);
            }
        })
    }

    fn build(fill: impl FnOnce(&mut dyn FnMut(Point, f64))) -> Self {
        let mut rule =
            Self { points: [Point::ZERO; MAX_POINTS], weights: [0.0; MAX_POINTS], count: 0 };
        fill(&mut |point, weight| {
            (rule.points[rule.count], rule.weights[rule.count]) = (point, weight);
            rule.count += 1;
        });
        let total: f64 = rule.weights.iter().sum();
        rule.weights.iter_mut().for_each(|weight| *weight /= total);
        rule
    }

    pub fn points(&self) -> &[Point] {
        &self.points[..self.count]
    }

    /// The mean of a function of each point's index and position.
    #[inline]
    pub fn mean(&self, f: impl Fn(usize, Point) -> f64) -> f64 {
        (0..self.count).map(|i| self.weights[i] * f(i, self.points[i])).sum()
    }
}

fn towards_corners(p: &[Point], orbits: &[(f64, f64)], add: &mut dyn FnMut(Point, f64)) {
    let middle = super::point::mean(p);
    for &(share, weight) in orbits {
        p.iter().for_each(|&corner| add(between(corner, middle, share * p.len() as f64), weight));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn rules_integrate_quartics_exactly() {
        let [o, x, y, z] = [Point::ZERO, Point::X, Point::Y, Point::Z];
        let [xy, xz, yz, xyz] = [x + y, x + z, y + z, Point::ONE];
        let cases: [(Shape, &[Point], f64); 5] = [
            (Shape::Triangle, &[o, x, y], 1.0 / 90.0),
            (Shape::Quadrilateral, &[o, x, xy, y], 1.0 / 9.0),
            (Shape::Tetrahedron, &[o, x, y, z], 1.0 / 210.0),
            (Shape::Prism, &[o, x, y, z, xz, yz], 1.0 / 90.0),
            (Shape::Hexahedron, &[o, x, xy, y, z, xz, xyz, yz], 1.0 / 9.0),
        ];
        for (shape, corners, expected) in cases {
            let mean = Rule::on_cell(shape, corners).mean(|_, p| (p[0] * p[1]).powi(2));
            assert_close(&format!("x²y² on a {shape:?}"), mean, expected, 1e-12);
        }
    }
}
