//! A plane mesh that stands for the solid which it sweeps out round an axis.

use std::f64::consts::TAU;

use super::Point;
use super::simplex::Map;

/// A point nearer to the axis than this counts as this far away, which keeps means over it finite.
const LEAST_RADIUS: f64 = 1e-60;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Axis {
    /// 0 for x, and 1 for y.
    pub along: usize,
}

impl Axis {
    /// The coordinate that is the radius.
    pub fn across(self) -> usize {
        1 - self.along
    }

    /// `2π r`, by which an area in the plane becomes a volume, and a length an area. It is 1 without an axis.
    #[inline]
    pub fn circumference(axis: Option<Self>, point: Point) -> f64 {
        axis.map_or(1.0, |axis| TAU * point[axis.across()].abs().max(LEAST_RADIUS))
    }

    /// A cell's map at a point, for the whole ring. Only a vector has a hoop strain.
    pub fn revolve(self, map: Map, point: Point, is_vector: bool) -> Map {
        let radius = point[self.across()];
        let has_hoop = is_vector && radius.abs() > LEAST_RADIUS;
        Map {
            volume: map.volume * Self::circumference(Some(self), point),
            hoop: if has_hoop { Point::AXES[self.across()] / radius } else { Point::ZERO },
            ..map
        }
    }
}
