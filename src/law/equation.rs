//! What is solved for, and what is conserved.

use crate::mesh::Point;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Equation {
    /// `−∇·(k ∇u) = s`
    Poisson,
    /// `−μ Δu + ∇p = s`, `∇·u = 0`
    Stokes,
}

impl Equation {
    /// Whether it is for a velocity, which a pressure keeps free of divergence.
    pub fn is_flow(self) -> bool {
        match self {
            Self::Poisson => false,
            Self::Stokes => true,
        }
    }

    pub fn components(self, dim: usize) -> usize {
        if self.is_flow() { dim } else { 1 }
    }

    /// The *level* is the field whose mean only the boundary sets: the pressure of a flow, and
    /// otherwise the solution itself. This is what a unit of it adds to the value and to the pressure.
    #[inline]
    pub fn unit_level(self) -> (Point, f64) {
        if self.is_flow() { (Point::ZERO, 1.0) } else { (Point::X, 0.0) }
    }

    /// The level of a value and a pressure.
    #[inline]
    pub fn level(self, (value, pressure): (Point, f64)) -> f64 {
        let unit = self.unit_level();
        unit.0.dot(value) + unit.1 * pressure
    }

    /// Where nothing sets the level, the boundary gives the velocity of a flow, or else the flux.
    /// This times that datum is what flows in, through a face whose outward normal is as long as its area.
    pub fn inflow_weight(self, normal: Point) -> Point {
        let unit = self.unit_level();
        unit.0 * normal.length() - unit.1 * normal
    }
}
