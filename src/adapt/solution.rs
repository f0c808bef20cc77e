//! What passes from the stage that solves to the one that estimates, whichever the method.

use super::step::{Findings, Part, Stage, Step};
use crate::error::Result;
use crate::estimate::Estimate;
use crate::outputs::Fields;

/// How a step is to be solved.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// A residual to reach in place of the full one.
    pub rough: Option<f64>,
    /// The degree of the finite elements, if there are any.
    pub degree: usize,
    pub last: Option<&'a Step>,
    /// Whether another step is sure to follow if this one misses the tolerance.
    pub can_go_on: bool,
    /// How many cells progress shows.
    pub cells: usize,
    pub progress: &'a dyn Fn(Stage),
}

impl Request<'_> {
    pub fn report(&self, iteration: usize, residual: f64) {
        (self.progress)(Stage::Solving { cells: self.cells, iteration, residual });
    }
}

pub trait Solution {
    fn estimate(self: Box<Self>) -> Result<Outcome>;
}

pub struct Outcome {
    pub fields: Fields,
    pub estimate: Estimate,
    pub findings: Findings,
    pub parts: Vec<Part>,
}

/// Several problems are estimated as they are solved.
impl Solution for Outcome {
    fn estimate(self: Box<Self>) -> Result<Outcome> {
        Ok(*self)
    }
}
