//! A given source of heat, or a body force: `S = s`.

use super::term::{Inputs, Response, StatedTerm, Tangent, Term};
use crate::error::Property;
use crate::formula::Formula;
use crate::mesh::point::padded;

/// Its coefficients are the components of `s`.
#[derive(Debug)]
pub struct Source;

impl Source {
    pub fn stated(components: &[Formula]) -> StatedTerm {
        StatedTerm { term: &Self, coefficients: components.to_vec() }
    }
}

impl Term for Source {
    fn property(&self) -> Property {
        Property::SOURCE
    }

    fn add_responses(&self, inputs: &Inputs, responses: &mut [Response]) {
        for (point, response) in responses.iter_mut().enumerate() {
            response.source += padded(inputs.coefficients(point));
        }
    }

    /// It does not depend on the solution.
    fn add_tangents(&self, _: &Inputs, _: &mut [Tangent]) {}
}
