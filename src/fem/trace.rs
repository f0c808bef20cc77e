//! A field on the boundary: its value, and the flux that goes with its condition.

use rayon::prelude::*;

use super::boundary::FacePoint;
use super::exchange;
use super::field::{Field, Trace};
use super::points::OnSide;
use super::slip::surface_stress;
use super::space::Space;
use crate::law::{Constraint, State};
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

    pub(super) fn on_face(&self, space: &Space, b: usize) -> Vec<Trace> {
        let (face, data) = (&space.boundary[b], &self.loads.boundary[b].data);
        let (side, loads) = (space.side(b), &self.loads.boundary[b]);
        let (mut traces, states) = self.one_sided(space, &side);
        let across = space.across(b).map(|side| (self.one_sided(space, &side).0, side.points));
        let exchanged = match space.has_exchange(b) {
            true => exchange::as_flux(
                space,
                &side,
                face.side,
                &self.exchange_works(space, b, &side, &states),
            ),
            false => Vec::new(),
        };
        // A floating conductor's own unknown is no mismatch.
        let conductor = space.constraints.conductors.get(&face.entry).map(|&node| node as usize);
        let level =
            conductor.map_or(Point::ZERO, |node| self.values[node] - self.loads.given[node]);
        traces.iter_mut().zip(&loads.flux_of_densities).for_each(|(own, flux)| own.flux -= flux);
        for (i, (own, point)) in traces.iter_mut().zip(&face.points).enumerate() {
            own.jump -= across.as_ref().map_or(level, |(traces, _)| traces[i].value);
            let exchanged = exchanged.get(i).copied().unwrap_or_default();
            own.given = match face.constraint {
                Constraint::Flux => data[i] - point.transfer * own.jump + exchanged,
                Constraint::Joined => data[i],
                Constraint::Normal | Constraint::Value => exchanged,
            };
            own.flux = match (face.constraint, &across) {
                (Constraint::Flux, _) => own.given,
                // Each side takes a part of what the two lack of their data, by its conductivity.
                (Constraint::Joined, Some((traces, points))) => {
                    let share = point.conductivity / (point.conductivity + points[i].conductivity);
                    own.flux + share * (2.0 * data[i] - own.flux - traces[i].flux)
                }
                // Along the wall, the true traction is the exchange alone.
                (Constraint::Normal, _) => {
                    own.flux.project_onto_normalized(point.normal)
                        + (own.given - space.surface_stress_lacking() * own.surface_stress)
                            .reject_from_normalized(point.normal)
                }
                (Constraint::Value | Constraint::Joined, _) => own.flux,
            };
        }
        traces
    }

    /// With the law's own flux, and the states that it is of.
    fn one_sided(&self, space: &Space, side: &OnSide) -> (Vec<Trace>, Vec<State>) {
        let states = space.states(side, &self.values, &self.pressure);
        let responses =
            self.loads.responses(space, side, &space.law_at(side, side.coefficients), &states);
        let trace = |(i, point): (usize, &FacePoint)| {
            let State { value, gradient, pressure } = states[i];
            // A law need not be sound on a boundary whose value is given.
            let flux = Some(responses[i].flux * point.normal).filter(|own| own.is_finite());
            Trace {
                value,
                jump: value,
                pressure,
                flux: flux.unwrap_or(point.conductivity * gradient * point.normal)
                    - pressure * point.normal,
                given: Point::ZERO,
                surface_stress: match space.domain.is_flow() {
                    true => point.conductivity * surface_stress(gradient, point.normal),
                    false => Point::ZERO,
                },
            }
        };
        (side.points.iter().enumerate().map(trace).collect(), states)
    }
}
