//! Moving between a file's coordinates, the user's, and the meshers'.

use serde::{Deserialize, Serialize};

use crate::mesh::point::{add, add_scaled, apply, axis, dot, scale, sub};
use crate::mesh::{Bounds, Point};

/// Scales, then rotates about the origin, then translates.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Placement {
    pub scale: f64,
    rotation: [Point; 3],
    translation: Point,
}

impl Placement {
    pub const NONE: Self = Self {
        scale: 1.0,
        rotation: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
        translation: [0.0; 3],
    };

    /// `angles` are radians about the x, then the y, then the z axis.
    pub fn new(scale: f64, angles: Point, translation: Point) -> Self {
        let turned = |mut point: Point| {
            for (about, angle) in angles.into_iter().enumerate() {
                let ((sin, cos), i, j) = (angle.sin_cos(), (about + 1) % 3, (about + 2) % 3);
                (point[i], point[j]) =
                    (cos * point[i] - sin * point[j], sin * point[i] + cos * point[j]);
            }
            point
        };
        let columns = [0, 1, 2].map(|i| turned(axis(i)));
        Self { scale, rotation: [0, 1, 2].map(|i| columns.map(|column| column[i])), translation }
    }

    pub fn apply(&self, point: Point) -> Point {
        add_scaled(self.translation, self.scale, apply(&self.rotation, point))
    }

    pub fn undo(&self, point: Point) -> Point {
        let turned = scale(sub(point, self.translation), 1.0 / self.scale);
        [0, 1, 2].map(|i| dot(self.rotation.map(|row| row[i]), turned))
    }

    /// A box round the placed box.
    pub fn bounds(&self, Bounds { min, max }: Bounds) -> Bounds {
        Bounds::of((0..8).map(|corner| {
            self.apply([0, 1, 2].map(|i| if corner >> i & 1 == 0 { min[i] } else { max[i] }))
        }))
    }
}

/// The meshers' coordinates, in which the domain's box starts at the origin and its longest side
/// is 1. What enters them is rounded, so a mesher gets the very same input whatever the units.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Frame {
    origin: Point,
    pub length: f64,
}

impl Frame {
    pub fn new(bounds: Bounds) -> Self {
        Self { origin: bounds.min, length: bounds.longest_side() }
    }

    /// Keeps 12 decimals.
    pub fn round(value: f64) -> f64 {
        const GRID: f64 = (1u64 << 40) as f64;
        (value * GRID).round() / GRID
    }

    pub fn length_in(&self, length: f64) -> f64 {
        Self::round(length / self.length)
    }

    pub fn point_in(&self, point: Point) -> Point {
        sub(point, self.origin).map(|coordinate| self.length_in(coordinate))
    }

    pub fn point_out(&self, point: Point) -> Point {
        add(self.origin, scale(point, self.length))
    }

    pub fn placement_in(&self, placement: &Placement) -> Placement {
        let scale = placement.scale / self.length;
        let magnitude = scale.log2().round().exp2();
        Placement {
            scale: Self::round(scale / magnitude) * magnitude,
            rotation: placement.rotation,
            translation: self.point_in(placement.translation),
        }
    }
}
