//! The outer wall or one body of a domain whose boundary is meshed first and then filled.

use std::f64::consts::TAU;

use super::curves::Cutter;
use super::gmsh::{Gmsh, Model};
use super::{Order, structured, surface};
use crate::error::{Error, Result};
use crate::geometry::clearance::Outline;
use crate::geometry::{Frame, Microswimmer, Reference, Sphere, shells, solids};
use crate::mesh::point::show;
use crate::mesh::{Bounds, Group, Point, Skin};
use crate::sizing::{Cone, Sizes};

/// In the meshers' frame.
pub enum Part {
    Rectangle(Bounds),
    Disc(Sphere),
    /// With its outline for checks, where that is simpler than its facets.
    Surface(Box<Reference>, Option<Outline>),
    Model(Model),
}

impl Part {
    pub fn cuboid(bounds: Bounds, dim: usize, frame: &Frame) -> Self {
        let bounds = Bounds { min: frame.point_in(bounds.min), max: frame.point_in(bounds.max) };
        if dim == 2 {
            return Self::Rectangle(bounds);
        }
        let skin = Skin { groups: structured::box_groups(3), ..solids::cuboid(bounds) };
        Self::Surface(Box::new(Reference::faceted(skin)), Some(Outline::Box(bounds, 3)))
    }

    pub fn ball(sphere: Sphere, dim: usize, frame: &Frame) -> Self {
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
        match shells::crossing(&reference.skin) {
            None => Ok(Self::Surface(Box::new(reference), None)),
            Some(place) => Err(Error::input(format!(
                "the surface passes through itself at {}",
                show(frame.point_out(place), 3)
            ))),
        }
    }

    /// The skin is in the user's coordinates.
    pub fn faceted(mut skin: Skin, frame: &Frame) -> Result<Self> {
        shells::check_and_orient(&mut skin)?;
        skin.vertices.iter_mut().for_each(|vertex| *vertex = frame.point_in(*vertex));
        Ok(Self::Surface(Box::new(Reference::faceted(skin)), None))
    }

    /// `None` for a model, which has to be meshed for it.
    pub fn outline(&self) -> Option<Outline> {
        match self {
            Self::Rectangle(bounds) => Some(Outline::Box(*bounds, 2)),
            Self::Disc(disc) => Some(Outline::Ball(*disc)),
            Self::Surface(reference, simpler) => {
                Some(simpler.clone().unwrap_or_else(|| Outline::Faceted(reference.skin.clone())))
            }
            Self::Model(_) => None,
        }
    }

    /// The sizes that its curvature asks for. A sphere gets `edges_per_turn` edges round it, and
    /// any other surface keeps a like share of its volume: its gap is set by its volume over its area.
    pub fn cones(&self, edges_per_turn: f64) -> Vec<Cone> {
        let angle = TAU / edges_per_turn;
        match self {
            Self::Disc(ball) | Self::Surface(_, Some(Outline::Ball(ball))) => vec![Cone {
                ends: [ball.center; 2],
                radius: ball.radius,
                size: angle * ball.radius,
            }],
            Self::Surface(reference, _) => {
                let thickness =
                    6.0 * reference.skin.enclosed_volume().abs() / reference.skin.area();
                // A sharp bend needs edges near its radius, but noise in a scan must not ask for dust.
                let size = |radius: f64| {
                    (angle * (radius * thickness).sqrt())
                        .min(1.5 * radius)
                        .max(0.025 * angle * thickness)
                };
                reference
                    .bends()
                    .iter()
                    .map(|bend| Cone { ends: bend.ends, radius: 0.0, size: size(bend.radius) })
                    .collect()
            }
            Self::Rectangle(_) | Self::Model(_) => Vec::new(),
        }
    }

    /// Its facets with its own labels and groups. `None` means too many.
    pub fn skin(
        &self,
        dim: usize,
        sizes: &Sizes,
        order: &Order,
        gmsh: Option<&Gmsh>,
    ) -> Result<Option<Skin>> {
        let size = |point: Point| sizes.at(point, 1.0);
        let cutter = Cutter { size: &size, even: order.quadrilaterals, max_edges: order.max_cells };
        let with_groups = |skin: Skin, groups: Vec<Group>| Skin { groups, ..skin };
        Ok(match (self, gmsh) {
            (Self::Rectangle(bounds), _) => {
                cutter.rectangle(*bounds).map(|skin| with_groups(skin, structured::box_groups(2)))
            }
            (Self::Disc(disc), _) => cutter.circle(*disc),
            (Self::Surface(reference, _), _) => surface::remesh(reference, &size, order.max_cells)?
                .map(|skin| with_groups(skin, reference.skin.groups.clone())),
            (Self::Model(model), Some(gmsh)) => gmsh.skin(model, dim, order)?,
            (Self::Model(_), None) => {
                return Err(Error::input("only Gmsh can mesh this kind of file"));
            }
        })
    }

    /// The nearest point of its true surface, unless that is flat or only Gmsh knows it.
    pub fn project(&self, point: Point) -> Option<Point> {
        match self {
            Self::Disc(disc) => Some(disc.nearest(point)),
            Self::Surface(reference, _) if !reference.is_flat() => {
                reference.project(point, |_, _| true).map(|(found, _)| found)
            }
            _ => None,
        }
    }
}
