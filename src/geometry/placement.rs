//! Moving between a file's coordinates, the user's, and the meshers'.

use serde::{Deserialize, Serialize};

use crate::mesh::Matrix;
use crate::mesh::point::by_axis;
use crate::mesh::{Bounds, Point};

/// Scales, then rotates about the origin, then translates.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Placement {
    pub scale: f64,
    rotation: Matrix,
    translation: Point,
}

impl Placement {
    pub const NONE: Self =
        Self { scale: 1.0, rotation: Matrix::IDENTITY, translation: Point::ZERO };

    /// `angles` are radians about the x, then the y, then the z axis.
    pub fn new(scale: f64, angles: Point, translation: Point) -> Self {
        let rotation = Matrix::from_rotation_z(angles.z)
            * Matrix::from_rotation_y(angles.y)
            * Matrix::from_rotation_x(angles.x);
        Self { scale, rotation, translation }
    }

    /// Turns about a point, and does nothing else.
    pub fn about(center: Point, rotation: Matrix) -> Self {
        Self { scale: 1.0, rotation, translation: center - rotation * center }
    }

    pub fn rotation(&self) -> Matrix {
        self.rotation
    }

    pub fn apply(&self, point: Point) -> Point {
        self.translation + self.scale * (self.rotation * point)
    }

    pub fn undo(&self, point: Point) -> Point {
        self.rotation.transpose() * (point - self.translation) / self.scale
    }

    /// From the coordinates that this starts in to those that `other` starts in, where both end in the same.
    pub fn relative_to(&self, other: &Self) -> Self {
        Self {
            scale: self.scale / other.scale,
            rotation: other.rotation.transpose() * self.rotation,
            translation: other.undo(self.translation),
        }
    }

    pub fn moved(&self, shift: Point) -> Self {
        Self { translation: self.translation + shift, ..*self }
    }

    /// The axis and the angle of its rotation.
    pub fn turn(&self) -> (Point, f64) {
        glam::DQuat::from_mat3(&self.rotation).to_axis_angle()
    }

    /// A box round the placed box.
    pub fn bounds(&self, Bounds { min, max }: Bounds) -> Bounds {
        Bounds::of((0..8).map(|corner| {
            self.apply(by_axis(|i| if corner >> i & 1 == 0 { min[i] } else { max[i] }))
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
        (point - self.origin).map(|coordinate| self.length_in(coordinate))
    }

    pub fn point_out(&self, point: Point) -> Point {
        self.origin + self.length * point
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
