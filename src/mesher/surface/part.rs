//! The outer wall or one body of a domain whose boundary is meshed first and then filled.

use std::f64::consts::TAU;

use super::curves::Cutter;
use super::periodic::Period;
use super::remesh::remesh;
use crate::error::{Error, Result};
use crate::geometry::clearance::Outline;
use crate::geometry::{
    Frame, Microswimmer, Precision, Reference, Solid, Sphere, shells, slivers, solids,
};
use crate::mesh::Matrix;
use crate::mesh::point::show;
use crate::mesh::{Bounds, Group, Point, SurfaceMesh};
use crate::mesher::builtin::structured;
use crate::mesher::fidelity;
use crate::mesher::gmsh::{Gmsh, Model};
use crate::mesher::request::MeshRequest;
use crate::sizing::{SizeSource, Sizes};

/// At a sharp bend an edge is at most so many radii of curvature long.
const LONGEST_AT_A_BEND: f64 = 1.5;
/// Noise in a scan must not ask for dust: no bend gets less than this share of the size that a
/// sphere of the body's thickness would.
const LEAST_SHARE: f64 = 0.025;

/// In the meshers' frame.
pub enum Part {
    Rectangle(Bounds),
    Disc(Sphere),
    /// With its outline for checks, where that is simpler than its facets.
    Surface(Box<Reference>, Option<Outline>),
    Model(Box<Model>),
}

impl Part {
    /// `sides` name its boundaries if it is a domain.
    pub fn solid(solid: Solid, sides: &[&str], dim: usize, frame: &Frame) -> Self {
        match solid {
            Solid::Box(bounds, _) => Self::cuboid(bounds, dim, frame),
            Solid::Ellipsoid { center, radii }
                if radii.to_array()[..dim] == [radii.x; 3][..dim] =>
            {
                Self::ball(Sphere { center, radius: radii.x }, dim, frame)
            }
            Solid::Ellipsoid { center, radii } if dim == 3 => {
                let reference = Reference::ellipsoid(
                    frame.point_in(center),
                    radii.map(|radius| frame.length_in(radius)),
                );
                Self::Surface(Box::new(reference), None)
            }
            Solid::Turned { center, turn, .. } if dim == 3 => {
                Self::solid(solid.upright(), sides, dim, frame).turned(frame.point_in(center), turn)
            }
            Solid::Ellipsoid { .. } | Solid::Cylinder { .. } | Solid::Turned { .. } => {
                Self::Model(Model::of_solid(solid, sides, frame).into())
            }
        }
    }

    /// About its centre, which leaves a ball as it is.
    pub fn turned(self, center: Point, turn: Matrix) -> Self {
        match self {
            Self::Surface(reference, None | Some(Outline::Box(..))) if turn != Matrix::IDENTITY => {
                Self::Surface(Box::new(reference.turned(center, turn)), None)
            }
            other => other,
        }
    }

    fn cuboid(bounds: Bounds, dim: usize, frame: &Frame) -> Self {
        let bounds = Bounds { min: frame.point_in(bounds.min), max: frame.point_in(bounds.max) };
        if dim == 2 {
            return Self::Rectangle(bounds);
        }
        let surface = SurfaceMesh { groups: structured::box_groups(3), ..solids::cuboid(bounds) };
        Self::Surface(Box::new(Reference::faceted(surface)), Some(Outline::Box(bounds, 3)))
    }

    fn ball(sphere: Sphere, dim: usize, frame: &Frame) -> Self {
        let sphere = Sphere {
            center: frame.point_in(sphere.center),
            radius: frame.length_in(sphere.radius),
        };
        if dim == 2 {
            Self::Disc(sphere)
        } else {
            Self::Surface(Box::new(Reference::ball(sphere)), Some(Outline::Ball(sphere)))
        }
    }

    pub fn swimmer(mut swimmer: Microswimmer, frame: &Frame) -> Result<Self> {
        swimmer.check_folds()?;
        for length in [
            &mut swimmer.length,
            &mut swimmer.a_b,
            &mut swimmer.beta,
            &mut swimmer.lambda_0,
            &mut swimmer.lambda_1,
            &mut swimmer.sigma,
        ] {
            *length = frame.length_in(*length);
        }
        (swimmer.kappa, swimmer.center) =
            (1.0 / frame.length_in(1.0 / swimmer.kappa), frame.point_in(swimmer.center));
        let reference = Reference::swimmer(swimmer);
        match reference.crossing() {
            None => Ok(Self::Surface(Box::new(reference), None)),
            Some(place) => Err(Error::input(format!(
                "the surface passes through itself at {}",
                show(frame.point_out(place), 3)
            ))),
        }
    }

    /// The surface mesh is in the user's coordinates.
    pub fn faceted(mut surface: SurfaceMesh, frame: &Frame) -> Result<Self> {
        slivers::remove(&mut surface);
        shells::check_and_orient(&mut surface)?;
        surface.vertices.iter_mut().for_each(|vertex| *vertex = frame.point_in(*vertex));
        Ok(Self::Surface(Box::new(Reference::faceted(surface)), None))
    }

    /// `None` for a model, which has to be meshed for it.
    pub fn outline(&self) -> Option<Outline> {
        match self {
            Self::Rectangle(bounds) => Some(Outline::Box(*bounds, 2)),
            Self::Disc(disc) => Some(Outline::Ball(*disc)),
            Self::Surface(reference, simpler) => {
                Some(simpler.clone().unwrap_or_else(|| Outline::Faceted(reference.surface.clone())))
            }
            Self::Model(_) => None,
        }
    }

    /// The sizes that its curvature asks for. A sphere gets `edges_per_turn` edges round it, and
    /// any other surface keeps a like share of its volume: its gap is set by its volume over its area.
    pub fn size_sources(&self, edges_per_turn: f64) -> Vec<SizeSource> {
        let angle = TAU / edges_per_turn;
        match self {
            Self::Disc(ball) | Self::Surface(_, Some(Outline::Ball(ball))) => vec![SizeSource {
                ends: [ball.center; 2],
                radius: ball.radius,
                size: angle * ball.radius,
            }],
            Self::Surface(reference, _) => {
                let thickness =
                    6.0 * reference.surface.enclosed_volume().abs() / reference.surface.area();

                let size = |radius: f64| {
                    (angle * (radius * thickness).sqrt())
                        .min(LONGEST_AT_A_BEND * radius)
                        .max(LEAST_SHARE * angle * thickness)
                };
                reference
                    .bends()
                    .iter()
                    .map(|bend| SizeSource {
                        ends: bend.ends,
                        radius: 0.0,
                        size: size(bend.radius),
                    })
                    .collect()
            }
            Self::Rectangle(_) | Self::Model(_) => Vec::new(),
        }
    }

    /// Its facets with its own labels and groups. `None` means too many.
    pub fn surface(
        &self,
        dim: usize,
        sizes: &Sizes,
        request: &MeshRequest,
        gmsh: Option<&Gmsh>,
        periods: &[[String; 2]],
    ) -> Result<Option<SurfaceMesh>> {
        let size = |point: Point| sizes.at(point, 1.0);
        let cutter =
            Cutter { size: &size, even: request.quadrilaterals, max_edges: request.max_cells };
        let with_groups =
            |surface: SurfaceMesh, groups: Vec<Group>| SurfaceMesh { groups, ..surface };
        Ok(match (self, gmsh) {
            (Self::Rectangle(bounds), _) => cutter
                .rectangle(*bounds)
                .map(|surface| with_groups(surface, structured::box_groups(2))),
            (Self::Disc(disc), _) => cutter.circle(*disc),
            (Self::Surface(reference, _), _) => {
                let periods: Vec<_> = periods
                    .iter()
                    .filter_map(|names| Period::of(&reference.surface, names))
                    .collect();
                let size = |point: Point| Period::least_size(&periods, point, &size);
                let rims: Vec<u32> = periods.iter().flat_map(|own| own.labels.concat()).collect();
                let surface =
                    remesh(reference, request.precision, &size, &rims, request.max_cells)?;
                let copy = |surface: SurfaceMesh, period: &Period| {
                    period.copied(&surface).unwrap_or(surface)
                };
                let surface = surface.map(|own| periods.iter().fold(own, copy));
                request.flaws.add(
                    surface
                        .as_ref()
                        .and_then(|new| fidelity::compare(new, &reference.surface, request)),
                );
                surface.map(|surface| with_groups(surface, reference.surface.groups.clone()))
            }
            (Self::Model(model), Some(gmsh)) => gmsh.surface(model, dim, request)?,
            (Self::Model(_), None) => {
                return Err(Error::input("only Gmsh can mesh this kind of file"));
            }
        })
    }

    /// The nearest point of its true surface, unless that is flat or only Gmsh knows it.
    pub fn project(&self, point: Point, precision: Precision) -> Option<Point> {
        match self {
            Self::Disc(disc) => Some(disc.nearest(point)),
            Self::Surface(reference, _) if !reference.is_flat() => {
                reference.project(point, precision, |_, _| true).map(|(found, _)| found)
            }
            _ => None,
        }
    }
}
