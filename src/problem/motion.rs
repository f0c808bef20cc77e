//! How a body moves.

use crate::mesh::point::by_axis;
use crate::mesh::{Axis, Point};

/// A rigid motion. Its power against a traction is a component of force or torque.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Motion {
    pub velocity: Point,
    pub spin: Point,
    pub centre: Point,
    pub pieces: Pieces,
}

/// How the pieces of a body that periodic sides cut apart go together again.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pieces {
    /// Within half a period of every point of the whole body.
    pub home: Point,
    /// Zero along an axis that does not cut it.
    pub periods: Point,
    /// Of the pressure, over each period.
    pub drops: Point,
}

impl Pieces {
    #[inline]
    fn periods_from_home(&self, point: Point) -> Point {
        if self.periods == Point::ZERO {
            return Point::ZERO;
        }
        by_axis(|i| {
            if self.periods[i] > 0.0 {
                ((point[i] - self.home[i]) / self.periods[i]).round()
            } else {
                0.0
            }
        })
    }

    /// Where a point of a piece lies on the whole body.
    #[inline]
    pub fn joined(&self, point: Point) -> Point {
        point - self.periods_from_home(point) * self.periods
    }

    /// How much higher the pressure is there.
    pub fn pressure_gain(&self, point: Point) -> f64 {
        self.periods_from_home(point).dot(self.drops)
    }
}

impl Motion {
    /// Those that a body has in a domain of this dimension. A body of revolution only moves along its axis.
    pub fn modes(dim: usize, axis: Option<Axis>) -> &'static [usize] {
        match (dim, axis) {
            (_, Some(Axis { along })) => &[0, 1][along..=along],
            (2, None) => &[0, 1, 5],
            (_, None) => &[0, 1, 2, 3, 4, 5],
        }
    }

    pub fn times(self, factor: f64) -> Self {
        Self { velocity: factor * self.velocity, spin: factor * self.spin, ..self }
    }

    /// Unit speed along x, y, z for modes 0 to 2, and unit spin about them for modes 3 to 5.
    pub fn unit(mode: usize, centre: Point) -> Self {
        let direction = Point::AXES[mode % 3];
        if mode < 3 {
            Self { velocity: direction, centre, ..Self::default() }
        } else {
            Self { spin: direction, centre, ..Self::default() }
        }
    }

    #[inline]
    pub fn at(&self, point: Point) -> Point {
        self.velocity + self.spin.cross(self.pieces.joined(point) - self.centre)
    }
}
