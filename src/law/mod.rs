//! The laws, each stated once, at the quadrature points of a cell or of a boundary face.
//!
//! In the domain a law gives a flux `F` and a source `S` for each state, which must obey
//! `−∇·F = S`. It is a sum of [`Term`]s. On the boundary a [`Condition`] holds the state, or gives
//! `F n = g − h u`. So the residual of a field `u`, tested with `v`, is
//!
//! ```text
//! R(u; v) = ∫ S·v − ∫ F : ∇v + ∫_boundary (g − h u)·v.
//! ```
//!
//! An [`Equation`] with a pressure adds `−p I` to the flux, and asks for `∇·u = 0`. The matrix, the
//! adjoint, the reactions and the error bar all follow from this and from its [`Tangent`].

mod boundary;
mod diffusion;
mod equation;
mod exact;
mod source;
mod tensor;
mod term;

pub use boundary::{Behind, Condition, Constraint, Data, FarField, Free};
pub use diffusion::{AnisotropicDiffusion, Diffusion};
pub use equation::Equation;
pub use exact::Exact;
pub use source::Source;
pub use tensor::Tensor;
pub use term::{Conductivity, Inputs, Response, State, StatedTerm, Tangent, Term};
