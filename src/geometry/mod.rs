//! The shape of the domain, free of any mesh.

pub mod clearance;
mod placement;
mod reference;
pub mod shells;
pub mod slivers;
pub mod solids;
mod swimmer;

use std::collections::BTreeMap;
use std::path::PathBuf;

pub use placement::{Frame, Placement};
pub use reference::{Precision, Reference};
pub use swimmer::Microswimmer;

use crate::mesh::{Bounds, Point};

#[derive(Clone, Debug)]
pub struct Geometry {
    pub dim: usize,
    pub domain: Domain,
    /// Cut out of the domain. Each is a boundary with the body's name.
    pub bodies: Vec<Body>,
}

#[derive(Clone, Debug)]
pub enum Domain {
    /// Its boundaries are [`BOX_SIDES`].
    Box(Bounds),
    /// Its boundary is [`SPHERE_WALL`].
    Sphere(Sphere),
    File(GeometryFile),
}

pub const BOX_SIDES: [&str; 6] = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"];
pub const SPHERE_WALL: &str = "wall";

#[derive(Clone, Debug)]
pub struct Body {
    pub name: String,
    pub form: Form,
}

#[derive(Clone, Debug)]
pub enum Form {
    Sphere(Sphere),
    Microswimmer(Microswimmer),
    File(GeometryFile),
}

/// A disc in 2D.
#[derive(Clone, Copy, Debug)]
pub struct Sphere {
    pub center: Point,
    pub radius: f64,
}

/// A geometry or mesh file.
#[derive(Clone, Debug)]
pub struct GeometryFile {
    pub path: PathBuf,
    pub placement: Placement,
    /// The pipeline's parameters, for a `.geo` script; empty for other files.
    pub parameters: BTreeMap<String, f64>,
}

impl Geometry {
    pub fn files(&self) -> Vec<&GeometryFile> {
        let of_domain = match &self.domain {
            Domain::File(file) => Some(file),
            Domain::Box(_) | Domain::Sphere(_) => None,
        };
        let of_bodies = self.bodies.iter().filter_map(|body| match &body.form {
            Form::File(file) => Some(file),
            Form::Sphere(_) | Form::Microswimmer(_) => None,
        });
        of_domain.into_iter().chain(of_bodies).collect()
    }

    /// The point that a body turns about, unless it comes from a file.
    pub fn centre_of(&self, name: &str) -> Option<Point> {
        match self.bodies.iter().find(|body| body.name == name)?.form {
            Form::Sphere(Sphere { center, .. })
            | Form::Microswimmer(Microswimmer { center, .. }) => Some(center),
            Form::File(_) => None,
        }
    }
}
