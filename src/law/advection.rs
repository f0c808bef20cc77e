//! What a flow carries along: `S = −(c·∇) u`.
//!
//! For heat or a solute, `c` is the capacity times the velocity. For the inertia of a fluid it is `ρ u`.

use super::state::{CARRIED, NORMAL, VALUE};
use super::term::{Inputs, Response, StatedTerm, Tangent, Term};
use crate::error::Property;
use crate::formula::Formula;
use crate::mesh::point::{outer, padded};

/// Its coefficients are the components of `c`.
#[derive(Debug)]
pub struct Advection;

impl Advection {
    pub fn stated(capacity: &Formula, velocity: &[Formula]) -> StatedTerm {
        StatedTerm {
            term: &Self,
            coefficients: velocity.iter().map(|own| capacity.times(own)).collect(),
        }
    }

    pub fn of_inertia(density: &Formula, dim: usize) -> StatedTerm {
        Self::stated(density, &VALUE.take(dim).map(Formula::variable).collect::<Vec<_>>())
    }

    /// `min(c·n, 0) (u − V)`, the conduction with which all that enters is what the fluid carries at the value `V`.
    pub fn inflow(value: &Formula, dim: usize) -> Formula {
        let term = |(c, n)| Formula::variable(c).times(&Formula::variable(n));
        let outwards = Formula::sum(CARRIED.zip(NORMAL).take(dim).map(term));
        let inwards = outwards.minus(&outwards.magnitude()).scaled(0.5);
        inwards.times(&Formula::variable(VALUE.start).minus(value))
    }
}

impl Term for Advection {
    fn property(&self) -> Property {
        Property("velocity")
    }

    fn add_responses(&self, inputs: &Inputs, responses: &mut [Response]) {
        for (point, response) in responses.iter_mut().enumerate() {
            response.source -= inputs.state(point).gradient
                * (inputs.strength * padded(inputs.coefficients(point)));
        }
    }

    /// The adjoint has the flux `z ⊗ c`.
    fn add_transposed(&self, inputs: &Inputs, responses: &mut [Response]) {
        for (point, response) in responses.iter_mut().enumerate() {
            response.flux += outer(
                inputs.state(point).value,
                inputs.strength * padded(inputs.coefficients(point)),
            );
        }
    }

    fn add_tangents(&self, _: &Inputs, _: &mut [Tangent]) {}

    fn is_plain(&self, _: &[Formula]) -> bool {
        false
    }

    fn carries(&self) -> bool {
        true
    }
}
