//! Small sizes at places that only a model's own mesh shows, from which the cells grow.

use std::sync::{PoisonError, RwLock};

use super::binding::{Gmsh, Outcome};
use crate::geometry::{Placement, shells};
use crate::mesh::measure::diameter;
use crate::mesh::point::show;
use crate::mesh::{Point, SurfaceMesh};
use crate::sizing::{SizeLimits, SizeSource, Sizes};

/// What the child prints before the place where it could not part two surfaces.
pub const STILL_CROSS: &str = "The facets of two surfaces still cross at ";

/// Where facets cross, the size becomes this share of theirs, up to so many times.
const REPAIRED_SIZE: f64 = 0.4;
const REPAIRS: usize = 8;
/// Surfaces that truly cross would take facets without end. So many may be added, and as many as there were.
const SPARE_FACETS: usize = 50_000;

pub struct LocalSizes {
    /// With the sources so far, in the meshers' frame.
    limits: RwLock<SizeLimits>,
    sizes: RwLock<Option<Sizes<'static>>>,
    placement: Placement,
}

impl LocalSizes {
    pub fn new(limits: &SizeLimits, placement: Placement) -> Self {
        let SizeLimits { frame, source_slope, smallest, .. } = *limits;
        let (size_sources, largest) = (Vec::new(), f64::MAX.sqrt());
        let limits = SizeLimits {
            frame,
            field: None,
            formula: None,
            size_sources,
            source_slope,
            smallest,
            largest,
        };
        Self { limits: limits.into(), sizes: RwLock::default(), placement }
    }

    /// The point and the size are in the meshers' frame.
    pub fn at(&self, point: Point) -> f64 {
        let sizes = self.sizes.read().unwrap_or_else(PoisonError::into_inner);
        sizes.as_ref().map_or(f64::INFINITY, |sizes| sizes.at(point, 1.0))
    }

    /// Each is a segment and its size, in the model's coordinates.
    fn add(&self, segments: impl Iterator<Item = ([Point; 2], f64)>) {
        let mut limits = self.limits.write().unwrap_or_else(PoisonError::into_inner);
        limits.size_sources.extend(segments.map(|(ends, size)| SizeSource {
            ends: ends.map(|end| self.placement.apply(end)),
            radius: 0.0,
            size: size * self.placement.scale,
        }));
        // The process ends after one mesh.
        let sizes = Box::leak(Box::new(limits.clone())).sizes();
        *self.sizes.write().unwrap_or_else(PoisonError::into_inner) = Some(sizes);
    }

    /// Meshes the surfaces with facets that grow away from the curves' edges. Gmsh would fill a face
    /// with the size of its rim, however far that is.
    pub fn mesh_graded_surfaces(&self, gmsh: &Gmsh) -> Outcome<()> {
        const OPTION: &str = "Mesh.MeshSizeExtendFromBoundary";
        gmsh.generate(1)?;
        let edges = gmsh.facets(2, &gmsh.entities(1)?)?;
        let segments = (0..edges.facets.len()).map(|edge| edges.points(edge));
        self.add(segments.map(|ends| ([ends[0], ends[1]], diameter(&ends))));
        let before = gmsh.get(OPTION)?;
        gmsh.set(OPTION, 0.0)?;
        gmsh.mesh_surfaces()?;
        gmsh.set(OPTION, before)
    }

    /// Meshes the surfaces again until no facets of one volume cross, as those of a thin curved wall may.
    pub fn part_crossing_surfaces(&self, gmsh: &Gmsh) -> Outcome<()> {
        let mut most_facets = None;
        for round in 0..=REPAIRS {
            let shell = |volume| gmsh.facets(3, &gmsh.boundary(volume)?);
            let shells: Vec<SurfaceMesh> =
                gmsh.entities(3)?.into_iter().map(shell).collect::<Outcome<_>>()?;
            let mut crossings = Vec::new();
            for shell in &shells {
                let source =
                    |(facet, place)| ([place; 2], REPAIRED_SIZE * diameter(&shell.points(facet)));
                crossings.extend(shells::crossings(shell).into_iter().map(source));
            }
            let Some(&([place, _], _)) = crossings.first() else { break };
            let facets: usize = shells.iter().map(|shell| shell.facets.len()).sum();
            if round == REPAIRS || facets > *most_facets.get_or_insert(2 * facets + SPARE_FACETS) {
                let frame = self.limits.read().unwrap_or_else(PoisonError::into_inner).frame;
                println!("{STILL_CROSS}{}", show(frame.point_out(self.placement.apply(place)), 3));
                break;
            }
            self.add(crossings.into_iter());
            gmsh.mesh_surfaces()?;
        }
        Ok(())
    }
}
