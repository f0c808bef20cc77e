//! What a term of a law is given, and what it gives.

use std::fmt::Debug;

use super::state::State;
use crate::error::Property;
use crate::formula::Formula;
use crate::mesh::point::squared;
use crate::mesh::{Matrix, Point};

/// What a law makes of a state.
#[derive(Clone, Copy)]
pub struct Response {
    /// `F`, with a row for each component: `k ∇u` for heat, which flows against it.
    pub flux: Matrix,
    /// `S`, for each unit of volume.
    pub source: Point,
    /// The fluid that vanishes in each unit of volume. Only the adjoint of a law in the pressure has any.
    pub sink: f64,
}

/// The plain part of how a response changes with the state: the same for each component, symmetric and
/// definite. All components go through one multigrid cycle on it, and errors are measured by it.
#[derive(Clone, Copy, Default)]
pub struct Tangent {
    /// `∂F/∂∇u`
    pub conductivity: Conductivity,
    /// `−∂S/∂u`, which must not be negative.
    pub absorption: f64,
}

/// A conductivity or a viscosity.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Conductivity {
    /// The whole of it, or the scale of its tensor.
    pub scalar: f64,
    pub tensor: Option<Matrix>,
}

/// A part of a law. It is called once for all the points of a cell, and adds to what the other terms
/// gave. With all its coefficients zero it must add nothing, since those stand for a material that
/// lacks it.
pub trait Term: Debug + Sync {
    /// What the pipeline calls its coefficients.
    fn property(&self) -> Property;

    fn add_responses(&self, inputs: &Inputs, responses: &mut [Response]);

    /// The same with its derivative by the state transposed, for these coefficients held fixed. Most are symmetric.
    fn add_transposed(&self, inputs: &Inputs, responses: &mut [Response]) {
        self.add_responses(inputs, responses);
    }

    fn add_tangents(&self, inputs: &Inputs, tangents: &mut [Tangent]);

    /// Whether its [`Tangent`] is its whole derivative by the state, with these coefficients held fixed.
    fn is_plain(&self, _coefficients: &[Formula]) -> bool {
        true
    }

    /// What is wrong with its coefficients at a point, such as "must be positive, but is −1".
    fn fault(&self, _coefficients: &[f64]) -> Option<String> {
        None
    }

    /// Whether its first coefficient conducts. Layers in series add up by its reciprocal, so
    /// quadrature must follow that too.
    fn conducts(&self) -> bool {
        false
    }

    /// Whether its coefficients are a velocity that carries the solution along.
    fn carries(&self) -> bool {
        false
    }
}

/// A term with its coefficients, as functions of the place and the solution.
#[derive(Clone, Debug)]
pub struct StatedTerm {
    pub term: &'static dyn Term,
    pub coefficients: Vec<Formula>,
}

/// A term's coefficients and the solution, at each point of a cell.
#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    /// The first point's coefficients start at 0, and each next point's `stride` further on.
    pub values: &'a [f64],
    pub stride: usize,
    pub count: usize,
    /// Empty for a solution that is zero.
    pub states: &'a [State],
    /// The share of a carrying term that acts: 1, or less while a continuation raises it.
    pub strength: f64,
}

impl Inputs<'_> {
    #[inline(always)]
    pub fn coefficients(&self, point: usize) -> &[f64] {
        &self.values[point * self.stride..][..self.count]
    }

    #[inline(always)]
    pub fn state(&self, point: usize) -> &State {
        self.states.get(point).unwrap_or(&State::ZERO)
    }
}

impl Response {
    pub const ZERO: Self = Self { flux: Matrix::ZERO, source: Point::ZERO, sink: 0.0 };

    /// Its product with a test function's state is its part in the weak form, `F : ∇v − S·v`.
    #[inline(always)]
    pub fn as_work(&self) -> State {
        State { value: -self.source, gradient: self.flux, pressure: -self.sink }
    }

    #[inline(always)]
    pub fn of_work(work: State) -> Self {
        Self { flux: work.gradient, source: -work.value, sink: -work.pressure }
    }
}

impl Tangent {
    /// What it makes of a change of state. It is its own transpose.
    #[inline(always)]
    pub fn applied(&self, state: &State) -> Response {
        Response {
            flux: self.conductivity.conduct(state.gradient),
            source: -self.absorption * state.value,
            sink: 0.0,
        }
    }
}

impl Conductivity {
    /// `k ∇u`, with a row for each component.
    #[inline(always)]
    pub fn conduct(&self, gradient: Matrix) -> Matrix {
        match &self.tensor {
            None => self.scalar * gradient,
            Some(k) => gradient * *k,
        }
    }

    /// `k n`
    #[inline(always)]
    pub fn conormal(&self, normal: Point) -> Point {
        self.tensor.as_ref().map_or(self.scalar * normal, |k| *k * normal)
    }

    /// `n · k n`, for a unit normal.
    #[inline(always)]
    pub fn across(&self, normal: Point) -> f64 {
        self.tensor.as_ref().map_or(self.scalar, |k| normal.dot(*k * normal))
    }

    /// `1/k`
    #[inline(always)]
    pub fn inverse(&self) -> Self {
        Self { scalar: 1.0 / self.scalar, tensor: self.tensor.as_ref().map(Matrix::inverse) }
    }

    /// `g : k g`, which is the energy of a gradient, or with [`Self::inverse`] that of a flux.
    #[inline(always)]
    pub fn energy(&self, g: Matrix) -> f64 {
        match &self.tensor {
            None => self.scalar * squared(g),
            Some(k) => (0..3).map(|c| g.row(c).dot(*k * g.row(c))).sum(),
        }
    }
}
