//! Forces, torques, outflows and means on some boundary faces.

mod derivative;

use rayon::prelude::*;

use super::functional::{Functional, Weights};
use super::quantity::Part;
use super::readout::Readout;
use super::tractions::FcfvReadout;
use crate::fem::{FacePoint, Loads, Operator, Pull, Space};
use crate::linalg::ordered_sum;
use crate::mesh::Point;
use crate::problem::Motion;

#[derive(Clone, Debug, PartialEq)]
pub struct BoundaryIntegral {
    /// In ascending order.
    pub faces: Vec<usize>,
    /// The boundary entry that picks them by `where` or as the rest, and so may pick the cut of another face.
    pub entry: Option<usize>,
    pub integrand: Integrand,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Integrand {
    /// The power of the fluid's force in this motion. For heat, a unit speed along x picks the
    /// one component, which is the outflow.
    Flux(Motion),
    /// The volume of fluid that leaves.
    VolumeFlow,
    /// A pressure is read from the traction, which makes it as accurate as a force.
    Mean { part: Part, area: f64 },
    /// The mean of a scalar, weighted by the flow through the faces, which adds up to `flow`.
    Bulk { flow: f64 },
}

impl Integrand {
    /// At a point with this unit normal.
    #[inline(always)]
    pub fn weights(&self, point: Point, normal: Point) -> Weights {
        match *self {
            Self::Flux(ref motion) => Weights { traction: motion.at(point), value: Point::ZERO },
            Self::Bulk { .. } => Weights::default(),
            Self::VolumeFlow => Weights { traction: Point::ZERO, value: normal },
            Self::Mean { part, area } => {
                let (of_value, of_pressure) = part.weights();
                Weights { traction: of_pressure / area * normal, value: of_value / area }
            }
        }
    }

    /// How often it counts what a flow carries through a point.
    fn of_carried(&self) -> f64 {
        match self {
            Self::Flux(_) => 1.0,
            Self::Bulk { flow } => 1.0 / flow,
            Self::VolumeFlow | Self::Mean { .. } => 0.0,
        }
    }

    /// Its weights with that.
    #[inline(always)]
    fn at(&self, point: &FacePoint) -> Weights {
        let own = self.weights(point.position, point.normal);
        Weights { value: own.value + self.of_carried() * point.carried * Point::X, ..own }
    }

    /// What is added to the problem's own pressure at a point, to join the pieces of a body.
    fn pressure_gain(&self, point: Point) -> f64 {
        if let Self::Flux(motion) = self { motion.pieces.pressure_gain(point) } else { 0.0 }
    }

    /// How often it counts what the true traction has beyond the pseudo-traction. Along the normal,
    /// that is also what the pseudo-traction has beyond the pressure.
    pub fn surface_stress(self) -> f64 {
        if matches!(self, Self::Mean { .. }) { -1.0 } else { 1.0 }
    }

    /// The same beyond the flux of a space's law, which may have it already.
    pub fn beyond_the_flux(self, space: &Space) -> f64 {
        self.surface_stress() + space.surface_stress_lacking() - 1.0
    }
}

impl BoundaryIntegral {
    /// The power of the fluid's force on a body in one of its motions.
    pub fn of_motion(faces: &[usize], motion: Motion) -> Self {
        Self { faces: faces.to_vec(), entry: None, integrand: Integrand::Flux(motion) }
    }

    pub fn has_face(&self, b: usize) -> bool {
        self.faces.binary_search(&b).is_ok()
    }

    pub fn covers(&self, b: usize, point: &FacePoint) -> bool {
        self.entry.map_or_else(|| self.has_face(b), |entry| point.entry == entry)
    }

    /// The integral over one face of the field's own traction and value.
    fn on_face(&self, readout: &Readout, b: usize) -> f64 {
        let (space, field, face) = (readout.space, readout.field, &readout.space.boundary[b]);
        let terms = face.points.iter().zip(&field.traces[b]).map(|(point, trace)| {
            let (value, mut pressure) =
                field.loads.with_background(space, face.cell, point.position, (trace.value, 0.0));
            if field.loads.is_of_problem() {
                pressure += self.integrand.pressure_gain(point.position);
            }
            let traction = pressure * point.normal
                - trace.flux
                - self.integrand.beyond_the_flux(space) * trace.surface_stress;
            let weights = self.integrand.at(point);
            point.area * (weights.traction.dot(traction) + weights.value.dot(value))
        });
        terms.sum()
    }

    /// What it multiplies the traction by at a node of a face. Only a mean needs the normal for that.
    fn weight_at_node(&self, space: &Space, b: usize, node: u32) -> Point {
        let is_mean = matches!(self.integrand, Integrand::Mean { .. });
        let normal = if is_mean { space.normal_at(b, node) } else { Point::ZERO };
        self.integrand.weights(space.positions[node as usize], normal).traction
    }

    /// What the field's own traction leaves of the reactions at the face's nodes.
    fn at_nodes(&self, readout: &Readout, b: usize) -> f64 {
        let term = |&(node, reaction): &(u32, Point)| {
            self.weight_at_node(readout.space, b, node).dot(reaction)
        };
        readout.reactions[b].iter().map(term).sum()
    }
}

impl Functional for BoundaryIntegral {
    fn of_fcfv(&self, FcfvReadout { scheme, solution, tractions }: &FcfvReadout) -> f64 {
        let term = |&b: &usize| {
            let (measure, pseudo) = (scheme.boundary_measure(b), -solution.fluxes[b]);
            let weights = self.integrand.weights(measure.centroid, measure.normal.normalize());
            let gain = match solution.loads.is_own {
                true => self.integrand.pressure_gain(measure.centroid),
                false => 0.0,
            };
            let traction = pseudo
                + self.integrand.surface_stress() * (tractions[b] - pseudo)
                + gain * measure.normal;
            weights.traction.dot(traction)
                + measure.area() * weights.value.dot(solution.boundary_value(scheme, b))
        };
        self.faces.iter().map(term).sum()
    }

    fn follow_curves(&mut self, space: &Space) {
        let Integrand::Mean { part, .. } = self.integrand else { return };
        let area = self.faces.iter().map(|&b| space.boundary[b].area).sum();
        self.integrand = Integrand::Mean { part, area };
    }

    fn value(&self, readout: &Readout) -> f64 {
        ordered_sum(
            self.faces.par_iter().map(|&b| self.on_face(readout, b) + self.at_nodes(readout, b)),
        )
    }

    fn linearise(&mut self, readout: &Readout) {
        let Integrand::Bulk { flow } = &mut self.integrand else { return };
        let faces = self.faces.iter().map(|&b| &readout.space.boundary[b]);
        *flow = faces.map(|face| face.area * face.mean(|_, point| point.carried)).sum();
    }

    fn pulls(&self, readout @ Readout { space, field, .. }: &Readout, problem: usize) -> Vec<Pull> {
        if !space.is_carried || space.domain.is_flow() {
            return Vec::new();
        }
        let mean = if matches!(self.integrand, Integrand::Bulk { .. }) {
            self.value(readout)
        } else {
            0.0
        };
        let on_face = |&b: &usize| {
            let side = space.side(b);
            let pairs = field.whole_states(space, &side).into_iter().zip(&*side.points);
            let gains: Vec<Point> = pairs
                .map(|(own, point)| {
                    self.integrand.of_carried() * (own.value.x - mean) * point.normal
                })
                .collect();
            Pull::new(
                space,
                problem,
                &side,
                &space.law_at(&side, side.coefficients).slopes_of_carried(problem, &gains),
            )
        };
        self.faces.iter().filter_map(on_face).collect()
    }

    fn derivative(&self, space: &Space, operator: &Operator) -> Loads {
        derivative::loads(self, space, operator)
    }

    fn gross(&self, readout: &Readout) -> f64 {
        let faces =
            || self.faces.iter().map(|&b| (&readout.space.boundary[b], &readout.field.traces[b]));
        match self.integrand {
            Integrand::Mean { part, .. } => readout.scale_of(part),
            Integrand::Bulk { .. } => readout.speed(),
            Integrand::VolumeFlow => faces()
                .map(|(face, traces)| face.area * face.mean(|i, _| traces[i].value.length()))
                .sum(),
            Integrand::Flux(motion) => {
                let pressures =
                    faces().map(|(face, traces)| face.area * face.mean(|i, _| traces[i].pressure));
                let area: f64 = faces().map(|(face, _)| face.area).sum();
                let level = pressures.sum::<f64>() / area.max(f64::MIN_POSITIVE);
                let terms = faces().flat_map(|(face, traces)| face.points.iter().zip(traces));
                let sizes = terms.map(|(point, trace)| {
                    let traction = trace.flux
                        + readout.space.surface_stress_lacking() * trace.surface_stress
                        + level * point.normal;
                    point.area
                        * (motion.at(point.position).length() * traction.length()
                            + (point.carried * trace.value.x).abs())
                });
                sizes.sum()
            }
        }
    }

    fn weights(&self, b: usize, point: &FacePoint) -> Weights {
        match self.covers(b, point) {
            true => self.integrand.at(point),
            false => Weights::default(),
        }
    }
}
