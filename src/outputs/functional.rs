//! What every output that is read from one solution has: a value and a derivative.

use std::any::Any;

use super::readout::Readout;
use super::tractions::FcfvReadout;
use crate::fem::{FacePoint, Field, Loads, Operator, Pull, Space};
use crate::law::Deviations;
use crate::mesh::Point;

/// A function `J` of the solution.
pub trait Functional: Any + Send + Sync {
    fn of_fcfv(&self, readout: &FcfvReadout) -> f64;

    /// Moves it from the straight cells that it was placed on to the curved ones of a space. The
    /// methods below are for that space.
    fn follow_curves(&mut self, space: &Space);

    /// `J(u)`
    fn value(&self, readout: &Readout) -> f64;

    /// `J′`, as the loads of its adjoint.
    fn derivative(&self, space: &Space, operator: &Operator) -> Loads;

    /// What its value would be if nothing cancelled: the scale for one that is zero. A uniform
    /// temperature or pressure is no part of that, since its level is often arbitrary.
    fn gross(&self, readout: &Readout) -> f64;

    /// What it weights the solution by at a point of a boundary face.
    fn weights(&self, _b: usize, _point: &FacePoint) -> Weights {
        Weights::default()
    }

    /// Whether its derivative is the same for every solution.
    fn is_linear(&self) -> bool {
        true
    }

    /// Makes [`Self::derivative`] and [`Self::change`] those at a solution.
    fn linearise(&mut self, _readout: &Readout) {}

    /// Its derivative by another problem's solution, with its own held fixed.
    fn pulls(&self, _readout: &Readout, _problem: usize) -> Vec<Pull> {
        Vec::new()
    }

    /// `J′` applied to a field.
    fn change(&self, readout: &Readout) -> f64 {
        self.value(readout)
    }

    /// Adds to each cell what its adjoint cannot tell: that the mesh does not quite have the place that
    /// it is over, or that it is not linear.
    fn add_own_errors(
        &self,
        _space: &Space,
        _field: &Field,
        _deviations: Deviations,
        _cells: &mut [f64],
    ) {
    }
}

/// What the traction is multiplied by at a point of the boundary, and what the value is.
#[derive(Clone, Copy, Default)]
pub struct Weights {
    pub traction: Point,
    pub value: Point,
}
