//! Arithmetic on points and vectors. In 2D the third coordinate is zero.

pub type Point = [f64; 3];

#[inline]
pub fn add(a: Point, b: Point) -> Point {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

#[inline]
pub fn sub(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

#[inline]
pub fn scale(a: Point, factor: f64) -> Point {
    [a[0] * factor, a[1] * factor, a[2] * factor]
}

/// `a + factor · b`
#[inline]
pub fn add_scaled(a: Point, factor: f64, b: Point) -> Point {
    add(a, scale(b, factor))
}

#[inline]
pub fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline]
pub fn cross(a: Point, b: Point) -> Point {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

#[inline]
pub fn norm(a: Point) -> f64 {
    dot(a, a).sqrt()
}

#[inline]
pub fn distance(a: Point, b: Point) -> f64 {
    norm(sub(a, b))
}

#[inline]
pub fn unit(a: Point) -> Point {
    scale(a, 1.0 / norm(a))
}

#[inline]
pub fn mean(points: &[Point]) -> Point {
    scale(points.iter().fold([0.0; 3], |sum, &p| add(sum, p)), 1.0 / points.len() as f64)
}

/// The point of the segment from `a` to `b` that is nearest to `point`.
#[inline]
pub fn nearest_on_segment(a: Point, b: Point, point: Point) -> Point {
    let along = sub(b, a);
    let share = dot(sub(point, a), along) / dot(along, along).max(f64::MIN_POSITIVE);
    add_scaled(a, share.clamp(0.0, 1.0), along)
}

/// A matrix, given by its rows, times a vector.
#[inline]
pub fn apply(matrix: &[Point; 3], a: Point) -> Point {
    [dot(matrix[0], a), dot(matrix[1], a), dot(matrix[2], a)]
}

/// The unit vector along an axis.
pub fn axis(axis: usize) -> Point {
    std::array::from_fn(|i| f64::from(i == axis))
}

/// A position as messages show it.
pub fn show(point: Point, dim: usize) -> String {
    let parts: Vec<_> = point[..dim].iter().map(|&x| show_number(x)).collect();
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
    pub const EMPTY: Self = Self { min: [f64::INFINITY; 3], max: [f64::NEG_INFINITY; 3] };

    pub fn of(points: impl IntoIterator<Item = Point>) -> Self {
        points.into_iter().fold(Self::EMPTY, |bounds, p| bounds.union(Self { min: p, max: p }))
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self {
            min: std::array::from_fn(|i| self.min[i].min(other.min[i])),
            max: std::array::from_fn(|i| self.max[i].max(other.max[i])),
        }
    }

    pub fn longest_side(&self) -> f64 {
        sub(self.max, self.min).into_iter().fold(0.0, f64::max)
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
        let gap =
            std::array::from_fn(|i| (self.min[i] - point[i]).max(point[i] - self.max[i]).max(0.0));
        dot(gap, gap)
    }
}
