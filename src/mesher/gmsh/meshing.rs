//! How the child process meshes a model that it has opened.

use std::f64::consts::TAU;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde::{Deserialize, Serialize};

use super::binding::{Gmsh, Outcome};
use super::building::Built;
use super::curvature::Curvature;
use super::local_sizes::LocalSizes;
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
/// A size is fine if it is below this share of the usual one, and of an eighth of the model.
const FINE: f64 = 0.25;

pub type Options = Vec<(String, f64)>;

#[derive(Serialize, Deserialize)]
pub struct Meshing {
    pub dim: usize,
    pub limits: SizeLimits,
    /// Unset leaves curvature out.
    pub edges_per_turn: Option<f64>,
    /// That of a first mesh which nothing else sizes, in the meshers' frame.
    pub usual_size: f64,
    pub eases_fillets: bool,
    /// Whether an earlier attempt has failed, which makes it worth looking for facets that cross.
    pub is_retry: bool,
    /// Options that the model may change, and options that it may not.
    pub defaults: Options,
    pub forced: Options,
    pub max_lookups: usize,
}

impl Meshing {
    pub fn run(&'static self, gmsh: &Gmsh, placement: Placement, built: &Built) -> Outcome<()> {
        let (is_first, script) = (self.limits.field.is_none(), built.script.as_ref());
        if !is_first {
            gmsh.drop_background_field()?;
        }
        if !is_first || self.is_retry {
            gmsh.entities(2)?.into_iter().try_for_each(|surface| gmsh.drop_choices(surface))?;
        }
        let fine =
            FINE * (self.usual_size / placement.scale).min(gmsh.bounds()?.longest_side() / 8.0);
        let curvature = self.curvature(gmsh, fine)?;
        let is_graded = is_first
            && !gmsh.entities(3)?.is_empty()
            && script.is_none_or(|script| !script.has_sizes())
            && curvature.as_ref().is_some_and(|own| own.least_size() <= fine);
        let local = Box::leak(Box::new(LocalSizes::new(&self.limits, placement)));
        self.set_sizes(gmsh, placement, built, curvature, local)?;

        let is_hxt = self.dim == 3 && gmsh.get("Mesh.Algorithm3D")? == HXT;
        // Merged surfaces have their triangles, and Gmsh would mesh them a second time.
        let is_merged = gmsh.entities(2)?.into_iter().all(|surface| gmsh.is_discrete(surface));
        let may_cross = self.dim == 3 && self.is_retry && !is_merged;
        let was_meshed = script.is_some_and(|script| script.meshes_itself());
        let has_surfaces =
            self.dim > 1 && (is_graded || may_cross || was_meshed || is_hxt && !is_merged);
        match (is_graded, has_surfaces) {
            (true, _) => local.mesh_graded_surfaces(gmsh)?,
            (false, true) => gmsh.mesh_surfaces()?,
            (false, false) => {}
        }
        if may_cross {
            local.part_crossing_surfaces(gmsh)?;
        }
        if is_hxt && shells::facets_of_layers(&gmsh.triangles(None)?, THIN) > FEW_THIN_FACETS {
            gmsh.set("Mesh.Algorithm3D", DELAUNAY)?;
        }
        if has_surfaces && self.dim == 2 { Ok(()) } else { gmsh.generate(self.dim as i32) }
    }

    /// A periodic side must have the sizes of its partner too.
    fn set_sizes(
        &'static self,
        gmsh: &Gmsh,
        placement: Placement,
        built: &Built,
        curvature: Option<Curvature>,
        local: &'static LocalSizes,
    ) -> Outcome<()> {
        let (sizes, lookups) = (self.limits.sizes(), AtomicUsize::new(0));
        let of_bodies =
            if self.limits.field.is_none() { built.sizes.clone() } else { Default::default() };
        let more = |sums: Vec<Point>, &shift: &Point| {
            sums.iter().flat_map(|&sum| [sum, sum + shift, sum - shift]).collect()
        };
        let (images, extent) = (built.shifts.iter().fold(vec![Point::ZERO], more), gmsh.bounds()?);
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
                .map(|point| placement.apply(point))
                .map(|point| sizes.at(point, delivery).min(local.at(point)))
                .fold(f64::INFINITY, f64::min)
                / placement.scale;
            let curved = curvature.as_ref().map_or(f64::INFINITY, |own| own.size(entity, point));
            let of_shape = of_bodies.get(&entity).map_or(curved, |size| size.min(curved));
            size.min(of_shape.max(self.limits.smallest / placement.scale))
        }))
    }

    /// A script may ask for more edges a turn.
    fn curvature(&self, gmsh: &Gmsh, fine: f64) -> Outcome<Option<Curvature>> {
        const OPTION: &str = "Mesh.MeshSizeFromCurvature";
        let scripts = gmsh.get(OPTION)?;
        let edges = self.edges_per_turn.map_or(0.0, |edges| edges.max(scripts));
        gmsh.set(OPTION, 0.0)?;
        if edges <= 0.0 {
            return Ok(None);
        }
        let mut curvature = Curvature::of(gmsh, LEEWAY * TAU / edges)?;
        if self.eases_fillets && scripts == 0.0 {
            curvature.ease_fillets(gmsh, fine)?;
        }
        if !curvature.is_flat() {
            println!("{FOLLOWS_CURVATURE}");
        }
        Ok(Some(curvature))
    }
}
