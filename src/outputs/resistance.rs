//! How fast a body swims, from its resistance matrix.

use super::quantity::Swimming;

/// The entries `A`, `B` and `C` that swimming along z depends on: 33, 36 and 66.
pub const SWIMMING_ENTRIES: [[usize; 2]; 3] = [[2, 2], [2, 5], [5, 5]];

impl Swimming {
    /// A body that is held on its axis, z, and turned about it, swims so that the force along the
    /// axis is zero. Its speed is `−B/A` for each unit of rotation and `−B/(AC − B²)` for each
    /// unit of torque. The efficiency is the power to drag it at that speed over the power that
    /// turns it, `B²/(AC − B²)`.
    pub fn of(self, [a, b, c]: [f64; 3]) -> f64 {
        match self {
            Self::SpeedPerRotation => -b / a,
            Self::SpeedPerTorque => -b / (a * c - b * b),
            Self::PropulsiveEfficiency => b * b / (a * c - b * b),
        }
    }

    /// The figure of a strongly coupled body, which is the scale for one that does not swim.
    pub fn gross(self, [a, _, c]: [f64; 3]) -> f64 {
        self.of([a, (0.5 * a * c).abs().sqrt(), c]).abs()
    }
}
