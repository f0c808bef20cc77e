//! A field on the boundary: its value, and the flux that goes with its condition.

use rayon::prelude::*;

use super::boundary::{FacePoint, rule_at};
use super::element::Rule;
use super::field::{Field, Trace};
use super::slip::surface_stress;
use super::space::Space;
use crate::law::{Constraint, State};
use crate::linalg::dense::inner;
use crate::mesh::Point;

/// What a field misses of a constraint at a point, where this is asked of it.
pub fn mismatch(constraint: Constraint, asked: Point, value: Point, normal: Point) -> Point {
    match constraint {
        Constraint::Value => asked - value,
        Constraint::Normal => (asked - value).project_onto_normalized(normal),
        Constraint::Flux | Constraint::Joined => Point::ZERO,
    }
}

impl Field {
    /// What it misses of a face's constraint at a point. Twins share that.
    pub fn missed(&self, space: &Space, b: usize, i: usize) -> Point {
        let (face, data, jump) =
            (&space.boundary[b], &self.loads.boundary[b], self.traces[b][i].jump);
        match face.constraint {
            Constraint::Joined => (data.jumps[i] - jump) / 2.0,
            constraint => mismatch(constraint, data.data[i], jump, face.points[i].normal),
        }
    }

    pub(super) fn update_traces(&mut self, space: &Space) {
        self.traces =
            space.domain.boundary().into_par_iter().map(|b| self.on_face(space, b)).collect();
    }

    fn on_face(&self, space: &Space, b: usize) -> Vec<Trace> {
        let (face, data) = (&space.boundary[b], &self.loads.boundary[b].data);
        let rule = face.rule(space.element);
        let mut traces = self.one_sided(space, face.cell, &rule, &face.points, &face.coefficients);
        let across = face.twin.as_ref().map(|twin| {
            let (cell, rule) = (space.boundary[twin.b].cell, rule_at(space.element, &twin.points));
            (self.one_sided(space, cell, &rule, &twin.points, &twin.coefficients), &twin.points)
        });
        for (i, (own, point)) in traces.iter_mut().zip(&face.points).enumerate() {
            own.jump -= across.as_ref().map_or(Point::ZERO, |(traces, _)| traces[i].value);
            own.flux = match (face.constraint, &across) {
                (Constraint::Flux, _) => data[i] - point.transfer * own.jump,
                // Each side takes a part of what the two lack of their data, by its conductivity.
                (Constraint::Joined, Some((traces, points))) => {
                    let share = point.conductivity / (point.conductivity + points[i].conductivity);
                    own.flux + share * (2.0 * data[i] - own.flux - traces[i].flux)
                }
                // The true traction has no part along the wall.
                (Constraint::Normal, _) => {
                    own.flux.project_onto_normalized(point.normal)
                        - own.surface_stress.reject_from_normalized(point.normal)
                }
                (Constraint::Value | Constraint::Joined, _) => own.flux,
            };
        }
        traces
    }

    /// With the law's own flux, at points on a side of a cell where its coefficients are these.
    fn one_sided(
        &self,
        space: &Space,
        cell: usize,
        rule: &Rule,
        points: &[FacePoint],
        coefficients: &[f64],
    ) -> Vec<Trace> {
        let (nodal, pressures) =
            (space.nodes.gather(&self.values, cell), self.pressures_in(space, cell));
        let state = |(i, point): (usize, &FacePoint)| State {
            value: rule.basis.value(i, &nodal),
            gradient: rule.basis.gradient(i, &nodal, &point.map),
        };
        let states: Vec<State> = points.iter().enumerate().map(state).collect();
        let law = space.laws.with_values(cell, coefficients, points.len());
        let responses = self.loads.responses(space, cell, &law, &states);
        let trace = |(i, point): (usize, &FacePoint)| {
            let (State { value, gradient }, pressure) =
                (states[i], inner(rule.lower.values(i), &pressures));
            Trace {
                value,
                jump: value,
                pressure,
                flux: responses[i].flux * point.normal - pressure * point.normal,
                surface_stress: match space.domain.is_flow() {
                    true => point.conductivity * surface_stress(gradient, point.normal),
                    false => Point::ZERO,
                },
            }
        };
        points.iter().enumerate().map(trace).collect()
    }
}
