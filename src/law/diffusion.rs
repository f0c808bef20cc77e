//! Conduction of heat, and the viscous stress: `F = k ∇u`.

use super::tensor::Tensor;
use super::term::{Inputs, Response, StatedTerm, Tangent, Term};
use crate::error::Property;
use crate::formula::Formula;
use crate::mesh::Matrix;
use crate::mesh::point::show_number;

/// Its one coefficient is `k`.
#[derive(Debug)]
pub struct Diffusion;

impl Diffusion {
    pub fn stated(k: &Formula) -> StatedTerm {
        StatedTerm { term: &Self, coefficients: vec![k.clone()] }
    }
}

impl Term for Diffusion {
    fn property(&self) -> Property {
        Property::CONDUCTIVITY
    }

    fn add_responses(&self, inputs: &Inputs, responses: &mut [Response]) {
        for (point, response) in responses.iter_mut().enumerate() {
            response.flux += inputs.coefficients(point)[0] * inputs.state(point).gradient;
        }
    }

    fn add_tangents(&self, inputs: &Inputs, tangents: &mut [Tangent]) {
        for (point, tangent) in tangents.iter_mut().enumerate() {
            tangent.conductivity.scalar += inputs.coefficients(point)[0];
        }
    }

    fn fault(&self, coefficients: &[f64]) -> Option<String> {
        let k = coefficients[0];
        (!(k.is_finite() && k > 0.0))
            .then(|| format!("must be positive, but is {}", show_number(k)))
    }

    fn conducts(&self) -> bool {
        true
    }
}

/// Its coefficients are the tensor's scale, and then the entries of its upper triangle by rows.
#[derive(Debug)]
pub struct AnisotropicDiffusion;

impl AnisotropicDiffusion {
    pub fn stated(scale: &Formula, tensor: &Tensor) -> StatedTerm {
        let coefficients = [scale].into_iter().chain(tensor.upper_triangle()).cloned().collect();
        StatedTerm { term: &Self, coefficients }
    }

    fn tensor(coefficients: &[f64]) -> Matrix {
        Tensor::of_upper_triangle(&coefficients[1..])
    }
}

impl Term for AnisotropicDiffusion {
    fn property(&self) -> Property {
        Property::CONDUCTIVITY
    }

    fn add_responses(&self, inputs: &Inputs, responses: &mut [Response]) {
        for (point, response) in responses.iter_mut().enumerate() {
            response.flux +=
                inputs.state(point).gradient * Self::tensor(inputs.coefficients(point));
        }
    }

    fn add_tangents(&self, inputs: &Inputs, tangents: &mut [Tangent]) {
        for (point, Tangent { conductivity, .. }) in tangents.iter_mut().enumerate() {
            conductivity.scalar += inputs.coefficients(point)[0];
            *conductivity.tensor.get_or_insert(Matrix::ZERO) +=
                Self::tensor(inputs.coefficients(point));
        }
    }

    fn fault(&self, coefficients: &[f64]) -> Option<String> {
        Tensor::fault(&Self::tensor(coefficients)).or_else(|| Diffusion.fault(coefficients))
    }

    fn conducts(&self) -> bool {
        true
    }
}
