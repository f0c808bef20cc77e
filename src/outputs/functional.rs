//! Quantities placed on a mesh, as linear functions of the solution.

use std::cell::LazyCell;
use std::collections::BTreeSet;

use super::quantity::{Part, Quantity, Swimming};
use super::region::{Region, WHOLE};
use super::{body, tractions};
use crate::error::{Error, Result, Subject, suggest};
use crate::fcfv::{Discretisation, Solution};
use crate::geometry::Geometry;
use crate::mesh::measure::CellMeasure;
use crate::mesh::point::by_axis;
use crate::mesh::point::show;
use crate::mesh::{Group, Locator, Point};
use crate::problem::{Condition, Motion, Selector};

/// A point on a curved wall lies outside its facets, by less than this share of the cell's size.
const NEAR_THE_WALL: f64 = 0.2;
/// A point is on an interface if that is nearer than this share of the cell's size.
const NUDGE: f64 = 1e-6;

/// How a quantity is read from solutions.
pub enum Placed {
    Boundary(Functional),
    Point {
        cell: usize,
        point: Point,
        part: Part,
    },
    Resistance([usize; 2]),
    Swimming(Swimming),
    Region(Region),
    /// The place of its freedom.
    Motion(usize),
}

/// The quantities, and the six motions of the body whose resistance they need, if there is one.
pub fn place(
    scheme: &Discretisation,
    geometry: &Geometry,
    quantities: &[Quantity],
) -> Result<(Vec<Placed>, Vec<Functional>)> {
    let locator = LazyCell::new(|| Locator::new(scheme.mesh));
    let on_boundary = |name: &str, subject, weight| {
        let faces = scheme.faces_named(name).map_err(|error| error.about(subject))?;
        let weight = match weight {
            Weight::Flux(motion) => Weight::Flux(Motion {
                pieces: body::pieces(scheme, &faces, geometry.centre_of(name)),
                ..motion
            }),
            other => other,
        };
        Ok(Placed::Boundary(Functional {
            faces: scheme.one_side(faces),
            entry: scheme.entry_named(name),
            weight,
        }))
    };
    let flux = |mode| Weight::Flux(Motion::unit(mode, Point::ZERO));
    let placed = |quantity: &Quantity| match *quantity {
        Quantity::Force { ref boundary, mode } => {
            on_boundary(boundary, Subject::Forces(boundary.clone()), flux(mode))
        }
        Quantity::Outflow { ref boundary } => {
            let weight = if scheme.is_flow() { Weight::VolumeFlow } else { flux(0) };
            on_boundary(boundary, Subject::Outflows(boundary.clone()), weight)
        }
        Quantity::Mean { ref name, part } => {
            match (scheme.faces_named(name), Region::named(scheme, name, part)) {
                (Ok(faces), _) if !faces.is_empty() => {
                    let area = faces.iter().map(|&b| scheme.boundary_measure(b).area()).sum();
                    Ok(Placed::Boundary(Functional {
                        faces,
                        entry: scheme.entry_named(name),
                        weight: Weight::Mean { part, area },
                    }))
                }
                (_, Some(_)) if name == WHOLE && scheme.problem.far_field().is_some() => Err(
                    Error::input("an unbounded domain has no mean; name a boundary or a region")
                        .about(Subject::Means(name.clone())),
                ),
                (_, Some(region)) => Ok(Placed::Region(region)),
                (_, None) => Err(unknown_place(scheme, name).about(Subject::Means(name.clone()))),
            }
        }
        Quantity::Motion { ref body, mode } => {
            let (modes, entries) =
                (Motion::modes(scheme.mesh.dim), scheme.problem.boundaries.iter());
            let before = entries
                .filter(|entry| matches!(entry.condition, Condition::Free(_)))
                .take_while(|entry| entry.name != *body);
            Ok(Placed::Motion(
                before.count() * modes.len() + modes.partition_point(|&other| other < mode),
            ))
        }
        Quantity::Resistance { modes, .. } => Ok(Placed::Resistance(modes)),
        Quantity::Swimming { figure, .. } => Ok(Placed::Swimming(figure)),
        Quantity::Probe { ref name, point, part } => {
            let found = locator.find_surely(point);
            if found.distance <= NEAR_THE_WALL * scheme.mesh.cell_size(found.cell) {
                return Ok(Placed::Point {
                    cell: best_conductor(scheme, &locator, found.cell, point),
                    point,
                    part,
                });
            }
            Err(Error::input(format!("{} lies outside the domain", show(point, scheme.mesh.dim)))
                .about(Subject::Probe(name.clone())))
        }
    };
    let motions = match quantities.iter().find_map(Quantity::body) {
        Some(body) => motions(scheme, geometry, body)
            .map_err(|error| error.about(Subject::Resistance(body.to_owned())))?,
        None => Vec::new(),
    };
    Ok((quantities.iter().map(placed).collect::<Result<_>>()?, motions))
}

fn unknown_place(scheme: &Discretisation, name: &str) -> Error {
    let (mesh, problem) = (scheme.mesh, scheme.problem);
    let groups = mesh.boundaries.iter().chain(&mesh.regions).map(Group::title);
    let entries = problem
        .boundaries
        .iter()
        .filter(|entry| entry.name != name)
        .map(|entry| entry.name.clone());
    let materials = problem
        .materials
        .iter()
        .filter(|own| matches!(own.selector, Selector::Where(_)))
        .map(|own| own.name.clone());
    let names: BTreeSet<String> =
        groups.chain(entries).chain(materials).chain([WHOLE.to_owned()]).collect();
    Error::input(format!("no face or cell belongs to `{name}`"))
        .with_help(suggest(name, &names.iter().map(String::as_str).collect::<Vec<_>>()))
}

/// Of the cells at a point on an interface, the one in which the solution varies least.
fn best_conductor(scheme: &Discretisation, locator: &Locator, found: usize, point: Point) -> usize {
    let reach = NUDGE * scheme.mesh.cell_size(found);
    let directions = (0..27).map(|i| {
        by_axis(|axis| {
            if axis < scheme.mesh.dim {
                f64::from(i / 3i32.pow(axis as u32) % 3) - 0.99
            } else {
                0.0
            }
        })
    });
    let around = directions.map(|direction| locator.find(point + reach * direction).cell);
    let is_better = |cell: usize, best: usize| {
        scheme.materials[cell] != scheme.materials[best]
            && scheme.coefficients[cell] > scheme.coefficients[best]
    };
    around.fold(found, |best, cell| if is_better(cell, best) { cell } else { best })
}

fn motions(scheme: &Discretisation, geometry: &Geometry, body: &str) -> Result<Vec<Functional>> {
    let (faces, bodies) = (scheme.faces_named(body)?, tractions::on_bodies(scheme));
    if faces.is_empty() || !faces.iter().all(|&b| bodies[b]) {
        return Err(Error::input(format!(
            "`{body}` is not a body: a closed surface with a `velocity` all over"
        )));
    }
    let functional =
        |motion| Functional { faces: faces.clone(), entry: None, weight: Weight::Flux(motion) };
    Ok(body::motions(scheme, geometry, body, &faces).map(functional).into())
}

/// A linear function of the solution, on some boundary faces.
#[derive(Clone, Debug, PartialEq)]
pub struct Functional {
    /// In ascending order.
    pub faces: Vec<usize>,
    /// The boundary entry that picks them by `where` or as the rest, and so may pick a part of a face.
    pub entry: Option<usize>,
    pub weight: Weight,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Weight {
    /// The power of the fluid's force in this motion. For heat, a unit speed along x picks the
    /// one component, which is the outflow.
    Flux(Motion),
    /// The volume of fluid that leaves.
    VolumeFlow,
    /// A pressure is read from the traction, which makes it as accurate as a force.
    Mean { part: Part, area: f64 },
}

impl Weight {
    /// At a point with this unit normal: what the traction is multiplied by, and what the value is.
    #[inline]
    pub fn at(&self, point: Point, normal: Point) -> (Point, Point) {
        match *self {
            Self::Flux(motion) => (motion.at(point), Point::ZERO),
            Self::VolumeFlow => (Point::ZERO, normal),
            Self::Mean { part, area } => {
                (part.weights().1 / area * normal, part.weights().0 / area)
            }
        }
    }

    /// To be added to the problem's own pressure at a point.
    pub fn pressure_gain(self, point: Point) -> f64 {
        if let Self::Flux(motion) = self { motion.pieces.pressure_gain(point) } else { 0.0 }
    }

    /// How often it counts what the true traction has beyond the pseudo-traction. Along the normal,
    /// that is also what the pseudo-traction has beyond the pressure.
    pub fn surface_stress(self) -> f64 {
        if matches!(self, Self::Mean { .. }) { -1.0 } else { 1.0 }
    }
}

impl Placed {
    /// From an FCFV solution with its [`tractions`] and the speeds of its freedoms. The resistance
    /// needs other solutions.
    pub fn read(
        &self,
        scheme: &Discretisation,
        solution: &Solution,
        tractions: &[Point],
        speeds: &[f64],
    ) -> Option<f64> {
        match *self {
            Self::Boundary(Functional { ref faces, weight, .. }) => {
                let term = |&b: &usize| {
                    let (measure, pseudo) = (scheme.boundary_measure(b), -solution.fluxes[b]);
                    let (of_traction, of_value) =
                        weight.at(measure.centroid, measure.normal.normalize());
                    let gain = if solution.loads.is_own {
                        weight.pressure_gain(measure.centroid)
                    } else {
                        0.0
                    };
                    of_traction.dot(
                        pseudo
                            + weight.surface_stress() * (tractions[b] - pseudo)
                            + gain * measure.normal,
                    ) + measure.area() * of_value.dot(solution.boundary_value(scheme, b))
                };
                Some(faces.iter().map(term).sum())
            }
            Self::Point { cell, point, part } => Some(part.of((
                solution.value_at(scheme, cell, point),
                solution.pressure_at(scheme, cell, point),
            ))),
            Self::Region(Region { ref cells, part, volume, .. }) => {
                let term = |cell: usize| {
                    let CellMeasure { volume, centroid } = scheme.cells[cell];
                    volume
                        * part.of((
                            solution.value_at(scheme, cell, centroid),
                            solution.pressure_at(scheme, cell, centroid),
                        ))
                };
                Some((0..cells.len()).filter(|&cell| cells[cell]).map(term).sum::<f64>() / volume)
            }
            Self::Motion(freedom) => speeds.get(freedom).copied(),
            Self::Resistance(_) | Self::Swimming(_) => None,
        }
    }
}
