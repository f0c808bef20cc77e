//! The true viscous stress, `F = 2 μ ε`, and the fluxes that a flow's boundaries add to it.
//!
//! A uniform viscosity does with `F = μ ∇u`, which has the same divergence and couples no components.

use super::diffusion::Diffusion;
use super::state::{self, COEFFICIENT, GRADIENT, LEAST_SHEAR_RATE, NORMAL, SHEAR_RATE, VALUE};
use super::term::{Inputs, Response, StatedTerm, Tangent, Term};
use crate::error::Property;
use crate::formula::Formula;

/// Its one coefficient is `μ`.
#[derive(Debug)]
pub struct Stress;

impl Stress {
    pub fn stated(viscosity: &Formula) -> StatedTerm {
        StatedTerm { term: &Self, coefficients: vec![viscosity.clone()] }
    }

    /// `μ ((∇u)ᵀ n − n ∇·u)`, which the true traction has beyond the pseudo-traction.
    pub fn beyond_pseudo_traction(dim: usize) -> Vec<Formula> {
        let slope = |c: usize, axis: usize| Formula::variable(state::gradient(c, axis));
        let normal = |axis: usize| Formula::variable(NORMAL.start + axis);
        let divergence = Formula::sum((0..3).map(|axis| slope(axis, axis)));
        let component = |c: usize| {
            let turned = Formula::sum((0..dim).map(|axis| slope(axis, c).times(&normal(axis))));
            Formula::variable(COEFFICIENT).times(&turned.minus(&normal(c).times(&divergence)))
        };
        (0..dim).map(component).collect()
    }

    /// A viscosity on an open end, with the derivatives along the normal that hold there: none of the velocity
    /// along the end, and none of the volume. The field's own would make its adjoint rough.
    pub fn on_an_open_end(viscosity: &Formula, dim: usize) -> Formula {
        let own = |c: usize, axis: usize| Formula::variable(state::gradient(c, axis));
        let normal = |axis: usize| {
            if axis < dim { Formula::variable(NORMAL.start + axis) } else { Formula::constant(0.0) }
        };
        let along_the_end = |c: usize, axis: usize| {
            let across = Formula::sum((0..dim).map(|other| own(c, other).times(&normal(other))));
            own(c, axis).minus(&across.times(&normal(axis)))
        };
        let divergence = Formula::sum((0..3).map(|axis| along_the_end(axis, axis)));
        let slope = |c: usize, axis: usize| {
            along_the_end(c, axis).minus(&divergence.times(&normal(c)).times(&normal(axis)))
        };
        viscosity.substituted(|variable| match variable {
            SHEAR_RATE => Some(
                state::squared_shear_rate(slope)
                    .plus(&Formula::variable(LEAST_SHEAR_RATE).power(2.0))
                    .power(0.5),
            ),
            _ => GRADIENT
                .contains(&variable)
                .then(|| slope((variable - GRADIENT.start) / 3, (variable - GRADIENT.start) % 3)),
        })
    }

    /// `−μ u / b`, the shear stress of a wall with the slip length `b`.
    pub fn friction(length: &Formula, dim: usize) -> Vec<Formula> {
        let factor = Formula::variable(COEFFICIENT).times(&length.reciprocal()).scaled(-1.0);
        (0..dim).map(|c| factor.times(&Formula::variable(VALUE.start + c))).collect()
    }
}

impl Term for Stress {
    fn property(&self) -> Property {
        Property("viscosity")
    }

    fn add_responses(&self, inputs: &Inputs, responses: &mut [Response]) {
        for (point, response) in responses.iter_mut().enumerate() {
            response.flux += inputs.coefficients(point)[0] * inputs.state(point).strain();
        }
    }

    fn add_tangents(&self, inputs: &Inputs, tangents: &mut [Tangent]) {
        Diffusion.add_tangents(inputs, tangents);
    }

    fn is_plain(&self, _: &[Formula]) -> bool {
        false
    }

    fn fault(&self, coefficients: &[f64]) -> Option<String> {
        Diffusion.fault(coefficients)
    }

    fn conducts(&self) -> bool {
        true
    }
}
