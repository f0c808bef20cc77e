//! The shape of the domain, free of any mesh.

pub mod clearance;
mod placement;
mod reference;
pub mod shells;
pub mod solids;
mod swimmer;

use std::collections::BTreeMap;
use std::path::PathBuf;

pub use placement::{Frame, Placement};
pub use reference::Reference;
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
    /// Its files, each with the key of the setting that names it.
    pub fn files(&self) -> Vec<(Vec<&str>, &GeometryFile)> {
        let mut files = Vec::new();
        if let Domain::File(file) = &self.domain {
            files.push((vec!["geometry", "file"], file));
        }
        for body in &self.bodies {
            if let Form::File(file) = &body.form {
                files.push((vec!["geometry", "bodies", &body.name, "file"], file));
            }
        }
        files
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
