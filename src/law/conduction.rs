//! The form that the flux of a problem takes, which is the same in all its materials.

use super::boundary::Condition;
use super::diffusion::{AnisotropicDiffusion, Diffusion};
use super::state::COEFFICIENT;
use super::stress::Stress;
use super::tensor::Tensor;
use super::term::StatedTerm;
use crate::formula::Formula;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Conduction {
    /// `k ∇u`, with a scalar `k`.
    Scalar,
    /// The same with a tensor.
    ByDirection,
    /// `2 μ ε`
    OfStrain,
}

impl Conduction {
    /// Its term for a conductivity or a viscosity, which is `scalar` or else has that scale.
    pub fn stated(self, scalar: &Formula, tensor: &Tensor) -> StatedTerm {
        match self {
            Self::Scalar => Diffusion::stated(scalar),
            Self::ByDirection => AnisotropicDiffusion::stated(scalar, tensor),
            Self::OfStrain => Stress::stated(scalar),
        }
    }

    /// The whole exchange of a condition that states one or none, in front of a material with this `scalar`.
    pub fn exchange(
        self,
        condition: &Condition,
        stated: &[Formula],
        scalar: &Formula,
        components: usize,
    ) -> Vec<Formula> {
        let whole = match self == Self::OfStrain && condition.gives_pseudo_traction() {
            true => {
                let beyond = Stress::beyond_pseudo_traction(components).into_iter().enumerate();
                beyond
                    .map(|(c, own)| stated.get(c).map_or(own.clone(), |stated| own.plus(stated)))
                    .collect()
            }
            false => stated.to_vec(),
        };
        let of_material = |variable: usize| match variable {
            COEFFICIENT if condition.is_open_end() => {
                Some(Stress::on_an_open_end(scalar, components))
            }
            COEFFICIENT => Some(scalar.clone()),
            _ => None,
        };
        whole.iter().map(|formula| formula.substituted(of_material)).collect()
    }
}
