//! Quantities, placed on a mesh.

use std::cell::LazyCell;

use super::body;
use super::boundary::{BoundaryIntegral, Integrand};
use super::extreme::Extreme;
use super::free::{Freedom, freedoms};
use super::functional::Functional;
use super::integral::Integral;
use super::place::Place;
use super::probe::Probe;
use super::quantity::{Part, Quantity, Swimming};
use super::region::RegionMean;
use crate::domain::Domain;
use crate::error::{Error, Result, Subject};
use crate::fem::Space;
use crate::formula::Formula;
use crate::geometry::Geometry;
use crate::law::Condition;
use crate::law::state::NORMAL;
use crate::mesh::{Locator, Point};
use crate::problem::Motion;

/// How a quantity is read from solutions.
pub enum Output {
    Functional(Box<dyn Functional>),
    /// The force in the first of the resistance's motions, of the flow in the second.
    Resistance([usize; 2]),
    Swimming(Swimming),
    /// The speed of the freedom with this number.
    Speed(usize),
    /// A formula in the outputs with these numbers.
    Derived(Formula, Vec<usize>),
}

pub struct Outputs<'a> {
    pub quantities: &'a [Quantity],
    /// Those among them that must meet the tolerance.
    goals: &'a [Quantity],
    /// One for each quantity.
    pub placed: Vec<Output>,
    /// The force in each of the six motions of the body whose resistance is asked for, if there is one.
    pub motions: Vec<BoundaryIntegral>,
    pub freedoms: Vec<Freedom>,
}

impl<'a> Outputs<'a> {
    /// On straight cells.
    pub fn new(domain: &Domain, geometry: &Geometry, quantities: &'a [Quantity]) -> Result<Self> {
        let freedoms = freedoms(domain, geometry)?;
        let motions = match quantities.iter().find_map(Quantity::body) {
            Some(body) => motions(domain, geometry, body)
                .map_err(|error| error.about(Subject::Resistance(body.to_owned())))?,
            None => Vec::new(),
        };
        let locator = LazyCell::new(|| Locator::new(domain.mesh));
        let place = |quantity: &Quantity| match *quantity {
            Quantity::Force { ref boundary, mode } => flux(domain, geometry, boundary, Some(mode))
                .map_err(|error| error.about(Subject::Forces(boundary.clone()))),
            Quantity::Outflow { ref boundary } => {
                flux(domain, geometry, boundary, (!domain.is_flow()).then_some(0))
                    .map_err(|error| error.about(Subject::Outflows(boundary.clone())))
            }
            Quantity::Bulk { ref boundary } => bulk(domain, boundary)
                .map_err(|error| error.about(Subject::Bulks(boundary.clone()))),
            Quantity::Of { .. } => Err(Error::solver("an output is not one of this problem")),
            Quantity::Mean { ref name, part } => {
                mean(domain, name, part).map_err(|error| error.about(Subject::Means(name.clone())))
            }
            Quantity::Probe { ref name, point, part } => Probe::new(domain, &locator, point, part)
                .map(|probe| Output::Functional(Box::new(probe)))
                .map_err(|error| error.about(Subject::Probe(name.clone()))),
            Quantity::Motion { ref body, mode } => {
                Ok(Output::Speed(freedom_of(domain, body, mode)))
            }
            Quantity::Extreme { ref name, is_highest, axis } => Place::named(domain, name)
                .map(|place| Output::Functional(Box::new(Extreme::new(place, is_highest, axis))))
                .map_err(|error| error.about(Subject::Extremes(name.clone()))),
            Quantity::Integral { ref column, ref of, ref over } => integral(domain, of, over)
                .map_err(|error| {
                    error
                        .about(Subject::Integral(column.trim_start_matches("integral_").to_owned()))
                }),
            Quantity::Derived { ref formula, ref inputs, .. } => {
                let number =
                    |input: &String| quantities.iter().position(|own| own.name() == *input);
                Ok(Output::Derived(formula.clone(), inputs.iter().filter_map(number).collect()))
            }
            Quantity::Resistance { modes, .. } => Ok(Output::Resistance(modes)),
            Quantity::Swimming { figure, .. } => Ok(Output::Swimming(figure)),
        };
        let placed = quantities.iter().map(place).collect::<Result<_>>()?;
        Ok(Self { quantities, goals: &[], placed, motions, freedoms })
    }

    /// On the curved cells of a space.
    pub fn on_space(
        space: &Space,
        geometry: &Geometry,
        quantities: &'a [Quantity],
        goals: &'a [Quantity],
    ) -> Result<Self> {
        let mut this = Self { goals, ..Self::new(&space.domain, geometry, quantities)? };
        for output in &mut this.placed {
            if let Output::Functional(functional) = output {
                functional.follow_curves(space);
            }
        }
        Ok(this)
    }

    /// Whether some of them may have to add up: outflows, means, or the forces on all that holds the fluid.
    pub fn may_balance(&self, domain: &Domain) -> bool {
        let (mut is_read, mut has_sums) = (vec![false; domain.boundary().len()], false);
        for quantity in self.quantities {
            match quantity {
                Quantity::Outflow { .. } | Quantity::Mean { .. } | Quantity::Integral { .. } => {
                    has_sums = true
                }
                Quantity::Force { boundary, .. } => domain
                    .faces_named(boundary)
                    .into_iter()
                    .flatten()
                    .for_each(|b| is_read[b] = true),
                Quantity::Resistance { .. }
                | Quantity::Swimming { .. }
                | Quantity::Probe { .. }
                | Quantity::Extreme { .. }
                | Quantity::Bulk { .. }
                | Quantity::Of { .. }
                | Quantity::Derived { .. }
                | Quantity::Motion { .. } => {}
            }
        }
        has_sums || domain.boundary().all(|b| is_read[b] || !domain.is_dirichlet(b))
    }

    pub fn has_goals(&self) -> bool {
        !self.goals.is_empty()
    }

    pub fn is_goal(&self, index: usize) -> bool {
        self.goals.contains(&self.quantities[index])
    }

    /// Whether it is a goal, or one is derived from it.
    pub fn serves_a_goal(&self, index: usize) -> bool {
        let is_derived = |&later: &usize| {
            let Output::Derived(_, inputs) = &self.placed[later] else { return false };
            inputs.contains(&index)
        };
        self.is_goal(index)
            || (index + 1..self.placed.len())
                .filter(is_derived)
                .any(|later| self.serves_a_goal(later))
    }
}

/// The power of the traction in a mode of [`Motion::unit`], or without one the volume that flows out.
fn flux(domain: &Domain, geometry: &Geometry, name: &str, mode: Option<usize>) -> Result<Output> {
    let faces = domain.faces_named(name)?;
    let integrand = mode.map_or(Integrand::VolumeFlow, |mode| {
        let pieces = body::pieces(domain, &faces, geometry.centre_of(name));
        Integrand::Flux(Motion { pieces, ..Motion::unit(mode, Point::ZERO) })
    });
    let (faces, entry) = (domain.one_side(faces), domain.entry_named(name));
    Ok(Output::Functional(Box::new(BoundaryIntegral { faces, entry, integrand })))
}

fn bulk(domain: &Domain, name: &str) -> Result<Output> {
    let (faces, entry) = (domain.one_side(domain.faces_named(name)?), domain.entry_named(name));
    Ok(Output::Functional(Box::new(BoundaryIntegral {
        faces,
        entry,
        integrand: Integrand::Bulk { flow: 0.0 },
    })))
}

/// Over a boundary, or else over a region.
fn mean(domain: &Domain, name: &str, part: Part) -> Result<Output> {
    Ok(Output::Functional(match Place::bounded(domain, name, "mean")? {
        Place::Faces(faces) => {
            let area = faces.iter().map(|&b| domain.boundary_measure(b).area()).sum();
            Box::new(BoundaryIntegral {
                faces,
                entry: domain.entry_named(name),
                integrand: Integrand::Mean { part, area },
            })
        }
        Place::Region(region) => Box::new(RegionMean::new(domain, region, part)),
    }))
}

fn integral(domain: &Domain, integrand: &Formula, over: &str) -> Result<Output> {
    let place = match Place::bounded(domain, over, "integral")? {
        Place::Faces(faces) => Place::Faces(domain.one_side(faces)),
        Place::Region(_) if integrand.variables().any(|own| NORMAL.contains(&own)) => {
            return Err(Error::input(format!("`{over}` is a region, which has no normal")));
        }
        region => region,
    };
    Ok(Output::Functional(Box::new(Integral::new(integrand, place))))
}

/// The number of a free body's mode among all freedoms.
fn freedom_of(domain: &Domain, body: &str, mode: usize) -> usize {
    let (modes, entries) =
        (Motion::modes(domain.mesh.dim, domain.problem.axis), domain.problem.boundaries.iter());
    let before = entries
        .filter(|entry| matches!(entry.condition, Condition::Free(_)))
        .take_while(|entry| entry.name != body);
    before.count() * modes.len() + modes.partition_point(|&other| other < mode)
}

fn motions(domain: &Domain, geometry: &Geometry, body: &str) -> Result<Vec<BoundaryIntegral>> {
    let (faces, bodies) = (domain.faces_named(body)?, body::on_bodies(domain));
    if faces.is_empty() || !faces.iter().all(|&b| bodies[b]) {
        return Err(Error::input(format!(
            "`{body}` is not a body: a closed surface with a `velocity` all over"
        )));
    }
    let force = |motion| BoundaryIntegral::of_motion(&faces, motion);
    Ok(body::motions(domain, geometry, body, &faces).map(force).into())
}
