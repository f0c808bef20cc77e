//! Quantities placed on a mesh, as linear functions of the solution.

use std::cell::LazyCell;

use super::quantity::{Motion, Part, Quantity, Swimming};
use super::tractions;
use crate::error::{Error, Result, Subject};
use crate::fcfv::{Discretisation, Loads, Solution};
use crate::geometry::Geometry;
use crate::mesh::point::show;
use crate::mesh::{Locator, Point};
use crate::problem::Constraint;

/// A point on a curved wall lies outside its facets, by less than this share of the cell's size.
const NEAR_THE_WALL: f64 = 0.2;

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
        Ok(Placed::Boundary(Functional { faces, weight }))
    };
    let flux = |mode| Weight::Flux(Motion::unit(mode, Point::ZERO));
    let placed = |quantity: &Quantity| match *quantity {
        Quantity::Force { ref boundary, mode } => {
            on_boundary(boundary, Subject::Forces, flux(mode))
        }
        Quantity::Outflow { ref boundary } => {
            let weight = if scheme.is_flow() { Weight::VolumeFlow } else { flux(0) };
            on_boundary(boundary, Subject::Outflows, weight)
        }
        Quantity::Resistance { modes, .. } => Ok(Placed::Resistance(modes)),
        Quantity::Swimming { figure, .. } => Ok(Placed::Swimming(figure)),
        Quantity::Probe { ref name, point, part } => {
            let found = locator.find(point);
            if found.distance <= NEAR_THE_WALL * scheme.mesh.cell_size(found.cell) {
                return Ok(Placed::Point { cell: found.cell, point, part });
            }
            Err(Error::input(format!("{} lies outside the domain", show(point, scheme.mesh.dim)))
                .about(Subject::Probe(name.clone())))
        }
    };
    let motions = match quantities.iter().find_map(Quantity::body) {
        Some(body) => {
            motions(scheme, geometry, body).map_err(|error| error.about(Subject::Resistance))?
        }
        None => Vec::new(),
    };
    Ok((quantities.iter().map(placed).collect::<Result<_>>()?, motions))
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
    pub faces: Vec<usize>,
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

impl Functional {
    /// The part of its value from each of its faces. `tractions` is from [`tractions`].
    pub fn terms<'a>(
        &'a self,
        scheme: &'a Discretisation,
        solution: &'a Solution,
        tractions: &'a [Point],
    ) -> impl Iterator<Item = f64> + 'a {
        self.faces.iter().map(move |&b| match self.weight {
            Weight::Flux(motion) => {
                motion.at(scheme.boundary_measure(b).centroid).dot(tractions[b])
            }
            Weight::VolumeFlow => tractions::volume_flow(scheme, solution, b),
        })
    }

    /// What its value would be if nothing cancelled: the scale for a value that is zero.
    pub fn gross(&self, scheme: &Discretisation, solution: &Solution, tractions: &[Point]) -> f64 {
        // A uniform pressure is no part of it, since its level is often arbitrary.
        let pressure =
            |&b: &usize| solution.pressure.get(scheme.boundary_owner(b).0).copied().unwrap_or(0.0);
        let level = self.faces.iter().map(pressure).sum::<f64>() / self.faces.len() as f64;
        let term = |&b: &usize| match self.weight {
            Weight::Flux(motion) => {
                let measure = scheme.boundary_measure(b);
                motion.at(measure.centroid).length()
                    * (tractions[b] - level * measure.normal).length()
            }
            Weight::VolumeFlow => {
                scheme.boundary_measure(b).area() * solution.boundary_value(scheme, b).length()
            }
        };
        f64::max(
            self.faces.iter().map(term).sum(),
            self.terms(scheme, solution, tractions).sum::<f64>().abs(),
        )
    }

    pub fn adjoint_loads(&self, scheme: &Discretisation) -> Loads {
        let mut boundary = vec![Point::ZERO; scheme.boundary().len()];
        for &b in &self.faces {
            let measure = scheme.boundary_measure(b);
            boundary[b] = match (self.weight, scheme.constraint(b)) {
                (Weight::Flux(motion), Constraint::Value) => motion.at(measure.centroid),
                (Weight::Flux(motion), Constraint::Flux) => scheme.transfer[b] * motion.velocity,
                (Weight::VolumeFlow, Constraint::Flux) => measure.normal.normalize(),
                // The flow through these faces is given, so it does not depend on the solution.
                (Weight::VolumeFlow, Constraint::Value | Constraint::Normal) => Point::ZERO,
                // The estimate takes the force on a slip wall as exact.
                (Weight::Flux(_), Constraint::Normal) => Point::ZERO,
            };
        }
        Loads::without_sources(boundary)
    }
}

impl Part {
    pub fn read(
        self,
        scheme: &Discretisation,
        solution: &Solution,
        cell: usize,
        point: Point,
    ) -> f64 {
        match self {
            Self::Scalar => solution.value_at(scheme, cell, point).x,
            Self::Velocity(axis) => solution.value_at(scheme, cell, point)[axis],
            Self::Pressure => solution.pressure[cell],
        }
    }
}
