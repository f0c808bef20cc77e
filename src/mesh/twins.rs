//! Faces that stand for each other: on periodic sides, and on the two sides of a cut.

use std::collections::HashMap;

use super::measure::{FaceMeasure, diameter};
use super::point::{mean, show};
use super::{Bounds, BoxTree, Facet, Group, Mesh, NONE, Point};
use crate::error::{Error, Result};

/// Twins' corners agree to this share of their size.
const SAME: f64 = 1e-3;

/// Of a face.
#[derive(Clone, Copy)]
pub struct Twin {
    /// Its place among the faces that were searched.
    pub face: usize,
    /// Its vertex for each corner of the face.
    pub vertices: [u32; 4],
}

impl Mesh {
    /// What moves the middle of one set of faces onto that of another.
    pub fn shift_between(&self, from: &[Facet], to: &[Facet]) -> Point {
        let middle = |facets: &[Facet]| {
            let measures =
                facets.iter().map(|facet| FaceMeasure::of(&self.points(facet.corners())));
            let (sum, area) = measures.fold((Point::ZERO, 0.0), |(sum, area), measure| {
                (sum + measure.area() * measure.centroid, area + measure.area())
            });
            sum / area
        };
        middle(to) - middle(from)
    }

    /// For each side of these pairs, the twin of each of its vertices. Sides that do not match have
    /// none, and are refused when they are solved on.
    pub fn periodic_vertices(&self, periods: &[[String; 2]]) -> Vec<HashMap<u32, u32>> {
        let side = |name: &String| -> Vec<Facet> {
            let labels = Group::labels_of(&self.boundaries, name).unwrap_or_default();
            self.facets().iter().filter(|facet| labels.contains(&facet.label)).copied().collect()
        };
        let twins = |[own, other]: [&String; 2]| {
            let own = side(own);
            let found = self.twins(&own, Some(&side(other))).unwrap_or_default();
            own.iter()
                .zip(found)
                .flat_map(|(facet, twin)| facet.corners().iter().copied().zip(twin.vertices))
                .collect()
        };
        periods.iter().flat_map(|[a, b]| [[a, b], [b, a]]).map(twins).collect()
    }

    /// The twin among `others` of each of `own`. Without `others`, the twins are among `own`, at
    /// the same place.
    pub fn twins(&self, own: &[Facet], others: Option<&[Facet]>) -> Result<Vec<Twin>> {
        let shift = others.map_or(Point::ZERO, |others| self.shift_between(own, others));
        let (is_cut, others) = (others.is_none(), others.unwrap_or(own));
        let middles: Vec<Point> =
            others.iter().map(|facet| mean(&self.points(facet.corners()))).collect();
        let tree = BoxTree::new(others.len(), |face| Bounds::of([middles[face]]));
        let twin = |(index, facet): (usize, &Facet)| {
            let points = self.points(facet.corners());
            let (near, target) = (SAME * diameter(&points), mean(&points) + shift);
            let mut found = None;
            tree.overlapping(&Bounds { min: target - near, max: target + near }, |face| {
                let mut vertices = [NONE; 4];
                for (vertex, &point) in vertices.iter_mut().zip(points.iter()) {
                    let is_there = |other: &&u32| {
                        self.vertices[**other as usize].distance(point + shift) <= near
                    };
                    *vertex = others[face].corners().iter().find(is_there).copied().unwrap_or(NONE);
                }
                let is_twin = (Facet { vertices, label: NONE }).key() == others[face].key();
                found = found
                    .or((is_twin && !(is_cut && face == index)).then_some(Twin { face, vertices }));
            });
            found.ok_or_else(|| {
                Error::input(format!("the face at {} has no twin", show(mean(&points), self.dim)))
            })
        };
        own.iter().enumerate().map(twin).collect()
    }
}
