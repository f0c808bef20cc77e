//! The shape of the domain, free of any mesh.

pub mod clearance;
mod placement;
mod reference;
pub mod shells;
pub mod slivers;
mod solid;
pub mod solids;
mod swimmer;

use std::collections::BTreeMap;
use std::path::PathBuf;

pub use placement::{Frame, Placement};
pub use reference::{Precision, Reference};
pub use solid::{Meeting, Solid};
pub use swimmer::Microswimmer;

use crate::mesh::point::by_axis;
use crate::mesh::{Bounds, Matrix, Point};

#[derive(Clone, Debug)]
pub struct Geometry {
    pub dim: usize,
    pub domain: Domain,
    /// Cut out of the domain. Each is a boundary with the body's name.
    pub bodies: Vec<Body>,
    /// The pairs of boundaries that must be meshed alike.
    pub periods: Vec<[String; 2]>,
}

#[derive(Clone, Debug)]
pub enum Domain {
    /// Its boundaries are [`BOX_SIDES`].
    Box(Bounds),
    /// Its boundary is [`SPHERE_WALL`].
    Sphere(Sphere),
    /// A cylinder, whose boundaries are [`CYLINDER_SIDES`], or an ellipsoid, which has a sphere's.
    Solid(Solid),
    /// The sphere stands for infinity, and its boundary is [`INFINITY`].
    Unbounded(Sphere),
    File(GeometryFile),
}

pub const BOX_SIDES: [&str; 6] = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"];
pub const SPHERE_WALL: &str = "wall";
pub const CYLINDER_SIDES: [&str; 3] = ["start", "end", "wall"];
pub const INFINITY: &str = "infinity";

#[derive(Clone, Debug)]
pub struct Body {
    pub name: String,
    pub form: Form,
}

#[derive(Clone, Debug)]
pub enum Form {
    Sphere(Sphere),
    Solid(Solid),
    /// With how it is turned about its centre.
    Microswimmer(Microswimmer, Matrix),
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
    /// The files that Gmsh opens with those parameters, of a script that computes their names.
    pub opened: Vec<PathBuf>,
}

impl Sphere {
    pub fn solid(&self, dim: usize) -> Solid {
        Solid::Ellipsoid {
            center: self.center,
            radii: by_axis(|i| if i < dim { self.radius } else { 0.0 }),
        }
    }
}

impl Domain {
    /// `None` for a file.
    pub fn solid(&self, dim: usize) -> Option<Solid> {
        match *self {
            Self::Box(bounds) => Some(Solid::Box(bounds, dim)),
            Self::Sphere(sphere) | Self::Unbounded(sphere) => Some(sphere.solid(dim)),
            Self::Solid(solid) => Some(solid),
            Self::File(_) => None,
        }
    }

    /// The names of its boundaries. Only a file's own groups tell those of a file.
    pub fn sides(&self, dim: usize) -> &'static [&'static str] {
        match self {
            Self::Box(_) => &BOX_SIDES[..2 * dim],
            Self::Solid(Solid::Cylinder { .. }) => &CYLINDER_SIDES,
            Self::Sphere(_) | Self::Solid(_) => &[SPHERE_WALL],
            Self::Unbounded(_) => &[INFINITY],
            Self::File(_) => &[],
        }
    }
}

impl Form {
    pub fn solid(&self, dim: usize) -> Option<Solid> {
        match self {
            Self::Sphere(sphere) => Some(sphere.solid(dim)),
            Self::Solid(solid) => Some(*solid),
            Self::Microswimmer(..) | Self::File(_) => None,
        }
    }
}

impl Geometry {
    /// Unless they come from a file.
    pub fn boundary_names(&self) -> Option<Vec<&str>> {
        let (sides, bodies) =
            (self.domain.sides(self.dim), self.bodies.iter().map(|body| body.name.as_str()));
        (!sides.is_empty()).then(|| sides.iter().copied().chain(bodies).collect())
    }

    pub fn files(&self) -> Vec<&GeometryFile> {
        let of_domain = match &self.domain {
            Domain::File(file) => Some(file),
            Domain::Box(_) | Domain::Sphere(_) | Domain::Solid(_) | Domain::Unbounded(_) => None,
        };
        let of_bodies = self.bodies.iter().filter_map(|body| match &body.form {
            Form::File(file) => Some(file),
            Form::Sphere(_) | Form::Solid(_) | Form::Microswimmer(..) => None,
        });
        of_domain.into_iter().chain(of_bodies).collect()
    }

    /// The point that a body turns about, unless it comes from a file.
    pub fn centre_of(&self, name: &str) -> Option<Point> {
        match self.bodies.iter().find(|body| body.name == name)?.form {
            Form::Sphere(Sphere { center, .. })
            | Form::Microswimmer(Microswimmer { center, .. }, _) => Some(center),
            Form::Solid(solid) => Some(solid.bounds().middle()),
            Form::File(_) => None,
        }
    }
}
