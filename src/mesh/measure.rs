//! Lengths, areas, volumes and centroids. A volume is an area in 2D, and an area a length.

use super::Matrix;
use super::point::mean;
use super::point::outer;
use super::{Corners, Mesh, Point, Shape};

/// The signed volume of a triangle in the plane or of a tetrahedron.
#[inline]
pub fn simplex_volume(p: &[Point]) -> f64 {
    let normal = (p[1] - p[0]).cross(p[2] - p[0]);
    match p.get(3) {
        Some(&apex) => normal.dot(apex - p[0]) / 6.0,
        None => normal[2] / 2.0,
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct FaceMeasure {
    /// The normal, as long as the face's area.
    pub normal: Point,
    pub centroid: Point,
}

impl FaceMeasure {
    /// Of an edge in the plane, a triangle or a quadrilateral.
    #[inline(always)]
    pub fn of(p: &[Point]) -> Self {
        match *p {
            [a, b] => Self { normal: Point::new(b.y - a.y, a.x - b.x, 0.0), centroid: mean(p) },
            [a, b, c] => Self { normal: 0.5 * (b - a).cross(c - a), centroid: mean(p) },
            _ => {
                // A fan round the middle does not depend on the first corner, so both cells
                // agree on a warped face.
                let normal = 0.5 * (p[2] - p[0]).cross(p[3] - p[1]);
                let middle = mean(p);
                let mut shift = Point::ZERO;
                for i in 0..4 {
                    let (a, b) = (p[i] - middle, p[(i + 1) % 4] - middle);
                    shift += a.cross(b).dot(normal) * (a + b);
                }
                Self { normal, centroid: middle + shift / (6.0 * normal.dot(normal)) }
            }
        }
    }

    #[inline]
    pub fn area(&self) -> f64 {
        self.normal.length()
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct CellMeasure {
    /// Negative for a mirrored cell.
    pub volume: f64,
    pub centroid: Point,
}

impl CellMeasure {
    #[inline]
    pub fn of(shape: Shape, corners: &Corners) -> Self {
        let middle = mean(corners);
        if shape.is_simplex() {
            return Self { volume: simplex_volume(corners), centroid: middle };
        }
        // Cones from the middle to each side.
        let dim = shape.dim() as f64;
        let (mut volume, mut moment) = (0.0, Point::ZERO);
        for side in shape.sides() {
            let face = FaceMeasure::of(&corners.pick(side));
            let arm = face.centroid - middle;
            let cone = face.normal.dot(arm) / dim;
            volume += cone;
            moment += cone * dim / (dim + 1.0) * arm;
        }
        Self { volume, centroid: middle + moment / volume }
    }
}

/// The mean of `(x − centre)(x − centre)ᵀ` over a cell.
#[inline]
pub fn covariance(shape: Shape, corners: &[Point], centre: Point) -> Matrix {
    let (mut moments, mut volume) = (Matrix::ZERO, 0.0);
    for simplex in shape.simplices() {
        let arms: Corners = simplex.iter().map(|&corner| corners[corner] - centre).collect();
        let weight = if shape.is_simplex() { 1.0 } else { simplex_volume(&arms) };
        let sum = arms.iter().fold(Point::ZERO, |sum, &arm| sum + arm);
        for &arm in arms.iter().chain([&sum]) {
            moments += outer(weight * arm, arm);
        }
        volume += weight;
    }
    let terms = ((shape.dim() + 1) * (shape.dim() + 2)) as f64;
    moments / (terms * volume)
}

/// The largest distance between two of the points.
pub fn diameter(points: &[Point]) -> f64 {
    let pairs =
        points.iter().enumerate().flat_map(|(i, a)| points[..i].iter().map(move |b| (a, b)));
    pairs.map(|(&a, &b)| (a - b).dot(a - b)).fold(0.0, f64::max).sqrt()
}

/// The volume of the regular cell with unit edges.
pub fn regular_volume(shape: Shape) -> f64 {
    match shape {
        Shape::Triangle | Shape::Prism => 3f64.sqrt() / 4.0,
        Shape::Quadrilateral | Shape::Hexahedron => 1.0,
        Shape::Tetrahedron => 2f64.sqrt() / 12.0,
        Shape::Pyramid => 2f64.sqrt() / 6.0,
    }
}

/// A cell's *size*: the edge of the regular cell of the same shape and volume.
pub fn size(shape: Shape, volume: f64) -> f64 {
    let ratio = volume / regular_volume(shape);
    if shape.dim() == 2 { ratio.sqrt() } else { ratio.cbrt() }
}

impl Mesh {
    #[inline]
    pub fn measure(&self, cell: usize) -> CellMeasure {
        CellMeasure::of(self.shape(cell), &self.cell_points(cell))
    }

    #[inline]
    pub fn measure_side(&self, cell: usize, side: usize) -> FaceMeasure {
        FaceMeasure::of(&self.points(self.side(cell, side).corners()))
    }

    pub fn cell_size(&self, cell: usize) -> f64 {
        size(self.shape(cell), self.measure(cell).volume)
    }

    pub fn volume(&self) -> f64 {
        (0..self.cell_count()).map(|cell| self.measure(cell).volume).sum()
    }
}
