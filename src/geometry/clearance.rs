//! Checking that bodies lie inside the domain, and clear of its wall and of each other.

use super::{Sphere, shells, solids};
use crate::mesh::point::by_axis;
use crate::mesh::point::nearest_on_facet;
use crate::mesh::{Bounds, Point, SurfaceMesh};

/// Surfaces closer than this share of the domain touch.
pub const TOUCHING: f64 = 1e-6;

/// The surface of the domain or of a body, in the meshers' frame.
#[derive(Clone)]
pub enum Outline {
    Box(Bounds, usize),
    Ball(Sphere),
    Faceted(SurfaceMesh),
}

impl Outline {
    fn contains(&self, point: Point) -> bool {
        match self {
            Self::Box(bounds, _) => bounds.distance_squared(point) == 0.0,
            Self::Ball(ball) => point.distance(ball.center) < ball.radius,
            Self::Faceted(surface) => shells::encloses(surface, 0..surface.facets.len(), point),
        }
    }

    /// The nearest point of the surface, as a function.
    fn nearest(&self) -> Box<dyn Fn(Point) -> Point + '_> {
        match self {
            Self::Box(Bounds { min, max }, dim) => Box::new(move |point| {
                let sides = (0..*dim).flat_map(|axis| {
                    [min[axis], max[axis]].map(|at| {
                        by_axis(|i| if i == axis { at } else { point[i].clamp(min[i], max[i]) })
                    })
                });
                sides
                    .min_by(|a, b| a.distance(point).total_cmp(&b.distance(point)))
                    .unwrap_or(point)
            }),
            Self::Ball(ball) => Box::new(move |point| ball.nearest(point)),
            Self::Faceted(surface) => {
                let tree = shells::facet_tree(surface);
                Box::new(move |point| {
                    let mut best = (f64::INFINITY, point);
                    tree.nearest(point, |facet| {
                        let found = nearest_on_facet(&surface.points(facet), point);
                        if found.distance(point) < best.0 {
                            best = (found.distance(point), found);
                        }
                        best.0
                    });
                    best.1
                })
            }
        }
    }

    /// A place where this body touches or crosses another surface, or lies on its wrong side.
    pub fn conflict(&self, other: &Self, belongs_inside: bool) -> Option<Point> {
        let nearest = other.nearest();
        match self {
            Self::Box(bounds, dim) => {
                let surface =
                    if *dim == 2 { solids::rectangle(*bounds) } else { solids::cuboid(*bounds) };
                Self::Faceted(surface).conflict(other, belongs_inside)
            }
            Self::Ball(ball) => {
                let contact = nearest(ball.center);
                let touches =
                    (contact.distance(ball.center) < ball.radius + TOUCHING).then_some(contact);
                touches.or_else(|| {
                    (other.contains(ball.center) != belongs_inside).then_some(ball.center)
                })
            }
            Self::Faceted(surface) => {
                // Without a crossing, one vertex tells on which side of facets the body lies.
                let is_faceted = matches!(other, Self::Faceted(_));
                let is_wrong = |&(index, &vertex): &(usize, &Point)| {
                    nearest(vertex).distance(vertex) < TOUCHING
                        || (index == 0 || !is_faceted) && other.contains(vertex) != belongs_inside
                };
                surface
                    .vertices
                    .iter()
                    .enumerate()
                    .find(is_wrong)
                    .map(|(_, &vertex)| vertex)
                    .or_else(|| {
                        let Self::Faceted(other) = other else { return None };
                        let mut both = surface.clone();
                        both.append(other);
                        shells::crossing(&both)
                    })
            }
        }
    }
}

impl Sphere {
    pub fn nearest(&self, point: Point) -> Point {
        let outward =
            if point == self.center { Point::X } else { (point - self.center).normalize() };
        self.center + self.radius * outward
    }
}
