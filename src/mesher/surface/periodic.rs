//! Giving the periodic sides of a surface file the same facets.
//!
//! The remesher only halves the edges of their rims, by sizes that repeat with the sides. So the two rims
//! stay alike, and one side's facets can take the place of the other's.

use std::collections::{BTreeSet, HashMap};

use crate::geometry::shells;
use crate::mesh::{Bounds, BoxTree, Facet, Group, Point, SurfaceMesh};

/// Two rims agree to this share of the side's extent, which allows for six digits.
const SAME: f64 = 1e-4;

pub struct Period {
    /// Of each of the two sides.
    pub labels: [Vec<u32>; 2],
    /// What moves the first onto the second.
    shift: Point,
    bounds: [Bounds; 2],
}

impl Period {
    /// `None` if the surface lacks one of the sides.
    pub fn of(surface: &SurfaceMesh, names: &[String; 2]) -> Option<Self> {
        let [first, second] = names.each_ref().map(|name| Group::labels_of(&surface.groups, name));
        let labels = [first?, second?];
        let bounds = labels.each_ref().map(|own| side(surface, own).bounds());
        Some(Self { labels, shift: bounds[1].middle() - bounds[0].middle(), bounds })
    }

    /// The least size at a point and at its images, of which a corner has several.
    pub fn least_size(periods: &[Self], point: Point, size: &impl Fn(Point) -> f64) -> f64 {
        let Some((first, others)) = periods.split_first() else { return size(point) };
        let both = first.image(point).into_iter().chain([point]);
        both.map(|own| Self::least_size(others, own, size)).fold(f64::INFINITY, f64::min)
    }

    /// The point on the other side, for a point on one.
    fn image(&self, point: Point) -> Option<Point> {
        let is_on =
            |side: &Bounds| side.distance_squared(point) <= (SAME * side.longest_side()).powi(2);
        let sign = [1.0, -1.0].into_iter().zip(&self.bounds).find(|own| is_on(own.1))?.0;
        Some(point + sign * self.shift)
    }

    /// `None` if the rims do not match. Such sides are refused when they are solved on.
    pub fn copied(&self, surface: &SurfaceMesh) -> Option<SurfaceMesh> {
        let on = |side: usize| {
            surface.facets.iter().filter(move |facet| self.labels[side].contains(&facet.label))
        };
        let rim = |side: usize| -> BTreeSet<u32> {
            let own = SurfaceMesh { facets: on(side).copied().collect(), ..SurfaceMesh::new(3) };
            shells::edges(&own)
                .into_iter()
                .filter(|edge| edge.1.len() == 1)
                .flat_map(|edge| edge.0)
                .collect()
        };
        let (from, to) = (rim(0), Vec::from_iter(rim(1)));
        let at = |vertex: u32| surface.vertices[vertex as usize];
        let (tree, near) = (
            BoxTree::new(to.len(), |own| Bounds::of([at(to[own])])),
            SAME * self.bounds[0].longest_side(),
        );
        let (mut vertices, mut twins) = (surface.vertices.clone(), HashMap::new());
        for &vertex in &from {
            let (image, mut best) = (at(vertex) + self.shift, (f64::INFINITY, 0));
            tree.nearest(image, |own| {
                if at(to[own]).distance(image) < best.0 {
                    best = (at(to[own]).distance(image), to[own]);
                }
                best.0
            });
            twins.insert(vertex, (best.0 <= near).then_some(best.1)?);
            vertices[best.1 as usize] = image;
        }
        if BTreeSet::from_iter(twins.values()).len() != to.len() || from.len() != to.len() {
            return None;
        }
        let mut facets: Vec<Facet> = surface
            .facets
            .iter()
            .filter(|facet| !self.labels[1].contains(&facet.label))
            .copied()
            .collect();
        for facet in on(0) {
            // The copy faces the other way.
            let corners = [0, 2, 1].map(|i| facet.vertices[i]).map(|vertex| {
                *twins.entry(vertex).or_insert_with(|| {
                    vertices.push(at(vertex) + self.shift);
                    vertices.len() as u32 - 1
                })
            });
            facets.push(Facet::new(&corners, *self.labels[1].first()?));
        }
        Some(SurfaceMesh::part(3, &vertices, facets))
    }
}

fn side(surface: &SurfaceMesh, labels: &[u32]) -> SurfaceMesh {
    let facets = surface.facets.iter().filter(|facet| labels.contains(&facet.label));
    SurfaceMesh::part(3, &surface.vertices, facets.copied())
}
