//! Quantities placed on a mesh, as linear functions of the solution.

use std::cell::LazyCell;

use super::quantity::{Motion, Part, Quantity, Swimming};
use super::tractions;
use crate::error::{Error, Result, Subject};
use crate::fcfv::{Discretisation, Solution};
use crate::geometry::Geometry;
use crate::mesh::point::by_axis;
use crate::mesh::point::show;
use crate::mesh::{Locator, Point};

/// A point on a curved wall lies outside its facets, by less than this share of the cell's size.
const NEAR_THE_WALL: f64 = 0.2;
/// A point is on an interface if that is nearer than this share of the cell's size.
const NUDGE: f64 = 1e-6;

/// How a quantity is read from solutions.
pub enum Placed {
    Boundary(Functional),
    Point { cell: usize, point: Point, part: Part },
    Resistance([usize; 2]),
    Swimming(Swimming),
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
        Ok(Placed::Boundary(Functional { faces, entry: scheme.entry_named(name), weight }))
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
    let centre = geometry.centre_of(body).unwrap_or_else(|| enclosed_centroid(scheme, &faces));
    let functional = |mode| Functional {
        faces: faces.clone(),
        entry: None,
        weight: Weight::Flux(Motion::unit(mode, centre)),
    };
    Ok((0..6).map(functional).collect())
}

/// Of the volume within a closed set of boundary faces.
fn enclosed_centroid(scheme: &Discretisation, faces: &[usize]) -> Point {
    let apex = scheme.boundary_measure(faces[0]).centroid;
    let (mut volume, mut moment) = (0.0, Point::ZERO);
    for measure in faces.iter().map(|&b| scheme.boundary_measure(b)) {
        let (arm, cone) = (measure.centroid - apex, measure.normal.dot(measure.centroid - apex));
        (volume, moment) = (volume + cone, moment + cone * (0.75 * arm));
    }
    apex + moment / volume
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
}

impl Placed {
    /// From an FCFV solution with its [`tractions`]. The resistance needs other solutions.
    pub fn read(
        &self,
        scheme: &Discretisation,
        solution: &Solution,
        tractions: &[Point],
    ) -> Option<f64> {
        match *self {
            Self::Boundary(Functional { ref faces, weight, .. }) => {
                let term = |&b: &usize| match weight {
                    Weight::Flux(motion) => {
                        motion.at(scheme.boundary_measure(b).centroid).dot(tractions[b])
                    }
                    Weight::VolumeFlow => {
                        scheme.boundary_measure(b).normal.dot(solution.boundary_value(scheme, b))
                    }
                };
                Some(faces.iter().map(term).sum())
            }
            Self::Point { cell, point, part } => Some(part.of((
                solution.value_at(scheme, cell, point),
                solution.pressure_at(scheme, cell, point),
            ))),
            Self::Resistance(_) | Self::Swimming(_) => None,
        }
    }
}
