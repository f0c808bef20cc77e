//! A boundary on its own: triangles in space, or segments in the plane.

use super::measure::FaceMeasure;
use super::{Bounds, Corners, Facet, Group, Point};

#[derive(Clone, Debug, Default)]
pub struct SurfaceMesh {
    /// Of the domain that it bounds.
    pub dim: usize,
    pub vertices: Vec<Point>,
    pub facets: Vec<Facet>,
    pub groups: Vec<Group>,
}

impl SurfaceMesh {
    pub fn new(dim: usize) -> Self {
        Self { dim, ..Self::default() }
    }

    #[inline]
    pub fn points(&self, facet: usize) -> Corners {
        self.facets[facet].vertices[..self.dim].iter().map(|&v| self.vertices[v as usize]).collect()
    }

    pub fn measure(&self, facet: usize) -> FaceMeasure {
        FaceMeasure::of(&self.points(facet))
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.vertices.iter().copied())
    }

    pub fn area(&self) -> f64 {
        (0..self.facets.len()).map(|facet| self.measure(facet).area()).sum()
    }

    /// Positive if the normals point outwards.
    pub fn enclosed_volume(&self) -> f64 {
        let cones = (0..self.facets.len())
            .map(|facet| self.measure(facet))
            .map(|m| m.normal.dot(m.centroid - self.vertices[0]));
        cones.sum::<f64>() / self.dim as f64
    }

    /// Turns a facet's normal round.
    pub fn flip(&mut self, facet: usize) {
        self.facets[facet].vertices.swap(0, 1);
    }

    /// The given facets with the vertices that they use, and no groups.
    pub fn part(dim: usize, vertices: &[Point], facets: impl IntoIterator<Item = Facet>) -> Self {
        let mut part = Self::new(dim);
        let mut numbers = std::collections::HashMap::new();
        for mut facet in facets {
            for vertex in &mut facet.vertices[..dim] {
                *vertex = *numbers.entry(*vertex).or_insert_with(|| {
                    part.vertices.push(vertices[*vertex as usize]);
                    part.vertices.len() as u32 - 1
                });
            }
            part.facets.push(facet);
        }
        part
    }

    pub fn append(&mut self, other: &Self) {
        let offset = self.vertices.len() as u32;
        self.vertices.extend(&other.vertices);
        self.groups.extend(other.groups.iter().cloned());
        for &(mut facet) in &other.facets {
            facet.vertices[..self.dim].iter_mut().for_each(|vertex| *vertex += offset);
            self.facets.push(facet);
        }
    }
}
