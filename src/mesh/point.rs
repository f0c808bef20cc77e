//! Points, vectors and boxes. In 2D the third coordinate is zero.

pub type Point = glam::DVec3;
pub type Matrix = glam::DMat3;

#[inline]
pub fn mean(points: &[Point]) -> Point {
    points.iter().sum::<Point>() * (1.0 / points.len() as f64)
}

/// The vector with a value for each axis.
#[inline(always)]
pub fn by_axis(value: impl FnMut(usize) -> f64) -> Point {
    Point::from_array(std::array::from_fn(value))
}

/// Up to three components as a vector in space.
#[inline(always)]
pub fn padded(components: &[f64]) -> Point {
    by_axis(|axis| components.get(axis).copied().unwrap_or(0.0))
}

/// `a bᵀ`
#[inline(always)]
pub fn outer(a: Point, b: Point) -> Matrix {
    Matrix::from_cols(a * b.x, a * b.y, a * b.z)
}

/// The sum of the squared entries.
#[inline]
pub fn squared(matrix: Matrix) -> f64 {
    matrix.x_axis.length_squared() + matrix.y_axis.length_squared() + matrix.z_axis.length_squared()
}

/// The point of the segment from `a` to `b` that is nearest to `point`.
#[inline]
pub fn nearest_on_segment(a: Point, b: Point, point: Point) -> Point {
    let along = b - a;
    let share = (point - a).dot(along) / along.length_squared().max(f64::MIN_POSITIVE);
    a + share.clamp(0.0, 1.0) * along
}

/// The barycentric coordinates of a point's shadow on a triangle.
pub fn corner_weights(p: &[Point], point: Point) -> Point {
    let normal = (p[1] - p[0]).cross(p[2] - p[0]);
    let inverse = 1.0 / normal.dot(normal);
    by_axis(|i| (p[(i + 1) % 3] - point).cross(p[(i + 2) % 3] - point).dot(normal) * inverse)
}

/// On a segment or a triangle.
pub fn nearest_on_facet(p: &[Point], point: Point) -> Point {
    if let [a, b] = *p {
        return nearest_on_segment(a, b, point);
    }
    let weights = corner_weights(p, point);
    if weights.cmpge(Point::ZERO).all() {
        return p[0] + weights[1] * (p[1] - p[0]) + weights[2] * (p[2] - p[0]);
    }
    let beyond = (0..3).filter(|&i| weights[i] < 0.0 || weights[i].is_nan());
    let found = beyond.map(|i| nearest_on_segment(p[(i + 1) % 3], p[(i + 2) % 3], point));
    found.min_by(|a, b| a.distance(point).total_cmp(&b.distance(point))).unwrap_or(p[0])
}

/// A position as messages show it.
pub fn show(point: Point, dim: usize) -> String {
    let parts: Vec<_> = (0..dim).map(|axis| show_number(point[axis])).collect();
    format!("({})", parts.join(", "))
}

/// A number to four significant digits, as messages show it.
pub fn show_number(value: f64) -> String {
    let rounded: f64 = format!("{value:.3e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

/// An axis-aligned box.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Bounds {
    pub min: Point,
    pub max: Point,
}

impl Bounds {
    pub const EMPTY: Self = Self { min: Point::INFINITY, max: Point::NEG_INFINITY };

    pub fn of(points: impl IntoIterator<Item = Point>) -> Self {
        points.into_iter().fold(Self::EMPTY, |bounds, p| bounds.union(Self { min: p, max: p }))
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    pub fn longest_side(&self) -> f64 {
        (self.max - self.min).max_element().max(0.0)
    }

    /// Whether it lies at one z, up to a share of its size.
    pub fn is_level(&self, share: f64) -> bool {
        self.max.z - self.min.z <= share * self.longest_side()
    }

    pub fn middle(&self) -> Point {
        mean(&[self.min, self.max])
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        (0..3).all(|i| self.min[i] <= other.max[i] && other.min[i] <= self.max[i])
    }

    /// Zero inside the box.
    #[inline]
    pub fn distance_squared(&self, point: Point) -> f64 {
        (self.min - point).max(point - self.max).max(Point::ZERO).length_squared()
    }
}
