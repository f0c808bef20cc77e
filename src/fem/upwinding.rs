//! Streamline upwinding (Brooks and Hughes, "Streamline upwind/Petrov–Galerkin formulations for convection dominated
//! flows"), for a scalar that a flow carries through cells faster than it diffuses.
//!
//! It adds `−τ ∫ (S + ∇·F) c·∇v` to the weak form, which vanishes for the exact solution. An adjoint has the same
//! with its own law, against `−c`.

use super::field::Field;
use super::local_law::LocalLaw;
use super::points::Points;
use super::quadrature::CellQuadrature;
use super::space::Space;
use crate::law::{Response, State};
use crate::mesh::point::outer;
use crate::mesh::{Matrix, Point};

/// `τ k p⁴ Σ |∇λ|²` stays below this, so that the second derivatives cannot outweigh diffusion.
const INVERSE_ESTIMATE: f64 = 2.0;

pub struct Upwinding<'a> {
    space: &'a Space<'a>,
    cell: &'a CellQuadrature,
    /// `τ c` at each point.
    directions: Vec<Point>,
}

impl Space<'_> {
    pub fn is_upwinded(&self) -> bool {
        self.is_carried && !self.domain.is_flow() && self.laws.strength > 0.0
    }
}

impl<'a> Upwinding<'a> {
    /// Unset where the cell's Péclet number is below 1.
    pub fn new(
        space: &'a Space<'a>,
        cell: &'a CellQuadrature,
        law: &LocalLaw,
        is_adjoint: bool,
    ) -> Option<Self> {
        let velocities = space.is_upwinded().then(|| law.fixed().carried())?;
        let (degree, sign) = (space.element.degree as f64, if is_adjoint { -1.0 } else { 1.0 });
        let direction = |((velocity, tangent), point): ((Point, crate::law::Tangent), usize)| {
            let (c, slopes) = (space.laws.strength * velocity, &cell.map(point).gradients);
            let crossings = degree * slopes.iter().map(|own| own.dot(c).abs()).sum::<f64>();
            let along = tangent.conductivity.across(c.normalize_or_zero());
            let diffusion: f64 =
                slopes.iter().map(|&own| own.dot(tangent.conductivity.conormal(own))).sum();
            let time = (1.0 / (crossings + tangent.absorption) - along / c.length_squared())
                .min(INVERSE_ESTIMATE / (degree.powi(4) * diffusion));
            if crossings > 0.0 && time > 0.0 { sign * time * c } else { Point::ZERO }
        };
        let directions: Vec<Point> =
            velocities.into_iter().zip(law.tangents()).zip(0..).map(direction).collect();
        directions.iter().any(|own| *own != Point::ZERO).then_some(Self { space, cell, directions })
    }

    /// `S + ∇·F` at each point, with the flux projected onto the element's polynomials.
    pub fn residuals(&self, responses: &[Response]) -> Vec<f64> {
        let (rule, count) = (self.cell.rule(), self.space.element.basis.count());
        let mut nodal = vec![Point::ZERO; count];
        for (response, weights) in responses.iter().zip(rule.projection().chunks_exact(count)) {
            nodal
                .iter_mut()
                .zip(weights)
                .for_each(|(sum, weight)| *sum += weight * response.flux.row(0));
        }
        let at_point = |(point, response): (usize, &Response)| {
            let of_ring = self.space.domain.problem.axis.map_or(0.0, |axis| {
                response.flux.row(0)[axis.across()] / self.cell.site(point).position[axis.across()]
            });
            let gradient: Matrix = rule.basis.gradient(point, &nodal, self.cell.map(point));
            response.source.x + gradient.diagonal().element_sum() + of_ring
        };
        responses.iter().enumerate().map(at_point).collect()
    }

    /// What a residual at a point adds to the weak form, as a linear function of the test function's state.
    pub fn work(&self, point: usize, residual: f64) -> State {
        State { gradient: outer(-residual * Point::X, self.directions[point]), ..State::ZERO }
    }
}

impl Field {
    /// Its upwinding at each point of a cell where it has these responses; none without any.
    pub fn upwinding(
        &self,
        space: &Space,
        cell: &CellQuadrature,
        law: &LocalLaw,
        responses: &[Response],
    ) -> Vec<State> {
        let Some(upwinding) = Upwinding::new(space, cell, law, !self.loads.is_of_problem()) else {
            return Vec::new();
        };
        let (mut loaded, uniform) = (responses.to_vec(), self.loads.volume_load(cell.cell).0.x);
        for (own, &density) in loaded.iter_mut().zip(self.loads.densities_in(cell.cell)) {
            *own = Response::of_work(own.as_work() + density * -1.0);
        }
        upwinding
            .residuals(&loaded)
            .into_iter()
            .enumerate()
            .map(|(point, own)| upwinding.work(point, own + uniform))
            .collect()
    }
}
