//! The drag of a porous medium of permeability `K`, as in Brinkman's equation: `S = −μ K⁻¹ u`.

use super::tensor::Tensor;
use super::term::{Inputs, Response, StatedTerm, Tangent, Term};
use crate::error::Property;
use crate::formula::Formula;
use crate::mesh::Matrix;

/// Its coefficients are the upper triangle of `μ K⁻¹`, by rows.
#[derive(Debug)]
pub struct Drag;

impl Drag {
    /// `resistance` is `K⁻¹`.
    pub fn stated(viscosity: &Formula, resistance: &Tensor) -> StatedTerm {
        let coefficients =
            resistance.upper_triangle().map(|entry| viscosity.times(entry)).collect();
        StatedTerm { term: &Self, coefficients }
    }
}

impl Term for Drag {
    fn property(&self) -> Property {
        Property("permeability")
    }

    fn add_responses(&self, inputs: &Inputs, responses: &mut [Response]) {
        for (point, response) in responses.iter_mut().enumerate() {
            response.source -=
                Tensor::of_upper_triangle(inputs.coefficients(point)) * inputs.state(point).value;
        }
    }

    /// The drag along the axis where it is least.
    fn add_tangents(&self, inputs: &Inputs, tangents: &mut [Tangent]) {
        for (point, tangent) in tangents.iter_mut().enumerate() {
            tangent.absorption +=
                Tensor::of_upper_triangle(inputs.coefficients(point)).diagonal().min_element();
        }
    }

    fn is_plain(&self, coefficients: &[Formula]) -> bool {
        coefficients.iter().eq(Tensor::isotropic(&coefficients[0]).upper_triangle())
    }

    fn fault(&self, coefficients: &[f64]) -> Option<String> {
        let drag = Tensor::of_upper_triangle(coefficients);
        let is_sound = drag == Matrix::ZERO || Tensor::is_definite(&drag);
        (!is_sound).then(|| "must be positive in every direction, but is not".to_owned())
    }
}
