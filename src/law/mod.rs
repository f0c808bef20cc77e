//! The laws, each stated once, at the quadrature points of a cell or of a boundary face.
//!
//! In the domain a law gives a flux `F` and a source `S` for each state, which must obey
//! `−∇·F = S`. It is a sum of [`Term`]s. On the boundary a [`Condition`] holds the state, or gives
//! `F n = g − h u + q`, where the *exchange* `q` is any formula in the state. So the residual of a field
//! `u`, tested with `v`, is
//!
//! ```text
//! R(u; v) = ∫ S·v − ∫ F : ∇v + ∫_boundary (g − h u + q)·v.
//! ```
//!
//! An [`Equation`] with a pressure adds `−p I` to the flux, and asks for `∇·u = 0`. A law is nonlinear
//! where a term's coefficients, or an exchange, have a [`Dependence`] on the state. The matrix, the
//! adjoint, the reactions and the error bar all follow from this and from its derivative.

mod advection;
mod boundary;
mod conduction;
mod dependence;
mod deviation;
mod diffusion;
mod drag;
mod equation;
mod exact;
pub mod radiation;
mod source;
pub mod state;
mod stress;
mod tensor;
mod term;

pub use advection::Advection;
pub use boundary::{Behind, Condition, Constraint, Data, FarField, Floor, Free};
pub use conduction::Conduction;
pub use dependence::{Arguments, Dependence};
pub use deviation::{Deviation, Deviations, Others};
pub use diffusion::Diffusion;
pub use drag::Drag;
pub use equation::Equation;
pub use exact::Exact;
pub use source::Source;
pub use state::{Site, State};
pub use stress::Stress;
pub use tensor::Tensor;
pub use term::{Conductivity, Inputs, Response, StatedTerm, Tangent, Term};
