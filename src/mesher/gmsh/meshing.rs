//! How the child process meshes a model that it has opened.

use std::f64::consts::TAU;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde::{Deserialize, Serialize};

use super::binding::{Entity, Gmsh, Outcome};
use super::curvature::Curvature;
use crate::geometry::{Placement, shells};
use crate::mesh::Point;
use crate::sizing::SizeLimits;

/// The exit status of a child that was asked for sizes so often that its mesh must be too large.
pub const TOO_LARGE: i32 = 42;
/// What the child prints if curvature has a say in the sizes.
pub const FOLLOWS_CURVATURE: &str = "Sizes follow the curvature";

/// The size of Gmsh's tetrahedra over the size that it is asked for.
const VOLUME_DELIVERY: f64 = 1.3;
/// A point's image is in the model if it is within this share of its size.
const ON_A_SIDE: f64 = 1e-6;
/// Keeps rounding from giving a circle one edge more than was asked for.
const LEEWAY: f64 = 1.001;
/// Values of `Mesh.Algorithm3D`. HXT is the faster, but its optimiser spends milliseconds on each
/// cell that it cannot improve, and all in a thin layer are such.
const HXT: f64 = 10.0;
const DELAUNAY: f64 = 1.0;
/// A layer is thin under a facet if it has this share of the facet's size. So many do no harm.
const THIN: f64 = 0.15;
const FEW_THIN_FACETS: usize = 100;

pub type Options = Vec<(String, f64)>;

#[derive(Serialize, Deserialize)]
pub struct Meshing {
    pub dim: usize,
    pub limits: SizeLimits,
    /// Unset leaves curvature out.
    pub edges_per_turn: Option<f64>,
    /// Options that the model may change, and options that it may not.
    pub defaults: Options,
    pub forced: Options,
    pub max_lookups: usize,
}

impl Meshing {
    /// `shifts` move each periodic side onto its partner, whose sizes it must have too.
    pub fn run(&'static self, gmsh: &Gmsh, placement: Placement, shifts: &[Point]) -> Outcome<()> {
        if self.limits.field.is_some() {
            gmsh.drop_background_field()?;
        }
        let (sizes, lookups) = (self.limits.sizes(), AtomicUsize::new(0));
        let curved = self.sizes_from_curvature(gmsh)?;
        let more = |sums: Vec<Point>, &shift: &Point| {
            sums.iter().flat_map(|&sum| [sum, sum + shift, sum - shift]).collect()
        };
        let (images, extent) = (shifts.iter().fold(vec![Point::ZERO], more), gmsh.bounds()?);
        let (top, near) = (
            3 - i32::from(gmsh.entities(3)?.is_empty()),
            (ON_A_SIDE * extent.longest_side()).powi(2),
        );
        gmsh.set_sizes(Box::new(move |entity, point| {
            if entity[0] > 1 && lookups.fetch_add(1, Ordering::Relaxed) > self.max_lookups {
                std::process::exit(TOO_LARGE);
            }
            let delivery = if entity[0] == 3 { VOLUME_DELIVERY } else { 1.0 };
            let twins = images[1..]
                .iter()
                .map(|shift| point + shift)
                .filter(|&twin| entity[0] < top && extent.distance_squared(twin) <= near);
            let size = twins
                .chain([point])
                .map(|point| sizes.at(placement.apply(point), delivery))
                .fold(f64::INFINITY, f64::min)
                / placement.scale;
            size.min(curved(entity, point).max(self.limits.smallest / placement.scale))
        }))?;
        if self.dim == 3 && gmsh.get("Mesh.Algorithm3D")? == HXT {
            // Merged surfaces have their triangles, and Gmsh would mesh them a second time.
            if !gmsh.entities(2)?.into_iter().all(|surface| gmsh.is_discrete(surface)) {
                gmsh.generate(2)?;
            }
            if shells::facets_of_layers(&gmsh.triangles(None)?, THIN) > FEW_THIN_FACETS {
                gmsh.set("Mesh.Algorithm3D", DELAUNAY)?;
            }
        }
        gmsh.generate(self.dim as i32)
    }

    /// A script may ask for more edges a turn.
    fn sizes_from_curvature(&self, gmsh: &Gmsh) -> Outcome<impl Fn(Entity, Point) -> f64 + use<>> {
        const OPTION: &str = "Mesh.MeshSizeFromCurvature";
        let scripts = gmsh.get(OPTION)?;
        let edges = self.edges_per_turn.map_or(0.0, |edges| edges.max(scripts));
        gmsh.set(OPTION, 0.0)?;
        let curvature = (edges > 0.0).then(|| Curvature::of(gmsh)).transpose()?;
        if curvature.as_ref().is_some_and(|curvature| !curvature.is_flat()) {
            println!("{FOLLOWS_CURVATURE}");
        }
        Ok(move |entity, point| {
            let size = |of: &Curvature| LEEWAY * TAU / edges * of.radius(entity, point);
            curvature.as_ref().map_or(f64::INFINITY, size)
        })
    }
}
