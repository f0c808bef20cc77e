//! The faces of a mesh that stand for the geometry, and which moves of a vertex leave that as it is.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::error::Result;
use crate::mesh::measure::FaceMeasure;
use crate::mesh::{Corners, Facet, Mesh, NONE, Point, Project};

/// A move stays in a flat face, and keeps a surface's area, to this share.
const EXACT: f64 = 1e-9;
/// The faces round a vertex of a smooth surface have normals with a cosine above this.
const SMOOTH: f64 = 0.7;

/// The faces on the boundary, with a label, or between regions, at some of the vertices.
pub struct Surfaces {
    at_vertices: HashMap<u32, Vec<Facet>>,
    /// The labels of those that stand for a curved surface.
    curved: BTreeSet<u32>,
}

impl Surfaces {
    pub fn new(mesh: &Mesh, is_wanted: &[bool], project: Project) -> Result<Self> {
        let is_near =
            |facet: &Facet| facet.corners().iter().any(|&vertex| is_wanted[vertex as usize]);
        let labels: HashMap<_, _> =
            mesh.facets().iter().map(|facet| (facet.key(), facet.label)).collect();
        let (faces, mut all) = (mesh.faces()?, Vec::new());
        for (face, &[first, second]) in faces.cells.iter().enumerate() {
            let facet = mesh.side(first as usize, faces.owner(face).1);
            if is_near(&facet) {
                let parts = || {
                    second == NONE
                        || mesh.cell_labels[first as usize] != mesh.cell_labels[second as usize]
                };
                let label = labels.get(&facet.key()).copied().or_else(|| parts().then_some(NONE));
                all.extend(label.map(|label| Facet { label, ..facet }));
            }
        }
        let labelled = all.iter().filter(|facet| facet.label != NONE);
        let middles: Vec<_> =
            labelled.map(|facet| (facet.label, measure(&mesh.vertices, facet).centroid)).collect();
        let found = middles.iter().zip(project(&middles)?);
        let (curved, mut at_vertices) =
            (found.filter_map(|(own, found)| found.map(|_| own.0)).collect(), HashMap::new());
        for facet in all {
            facet
                .corners()
                .iter()
                .for_each(|&vertex| at_vertices.entry(vertex).or_insert_with(Vec::new).push(facet));
        }
        Ok(Self { at_vertices, curved })
    }

    fn at(&self, vertex: u32) -> &[Facet] {
        self.at_vertices.get(&vertex).map_or(&[], Vec::as_slice)
    }

    /// The faces along an edge: each one's unit normal, and its label if it stands for a curved surface.
    pub fn along(&self, vertices: &[Point], [a, b]: [u32; 2]) -> Vec<(Point, Option<u32>)> {
        let faces = self.at(a).iter().filter(|facet| facet.corners().contains(&b));
        faces
            .map(|facet| {
                (
                    measure(vertices, facet).normal.normalize(),
                    self.curved.get(&facet.label).copied(),
                )
            })
            .collect()
    }

    /// Whether a vertex can move to a point of its edge to another.
    pub fn allow(&self, vertices: &[Point], [vertex, other]: [u32; 2], target: Point) -> bool {
        let (faces, from) = (self.at(vertex), vertices[vertex as usize]);
        let normal = |facet: &Facet| measure(vertices, facet).normal.normalize();
        if faces.iter().any(|facet| self.curved.contains(&facet.label)) {
            let neighbours: BTreeSet<&u32> = faces.iter().flat_map(Facet::corners).collect();
            let is_within = faces.len() > 1 && neighbours.len() == faces.len() + 1;
            let is_alike = |facet: &Facet| {
                facet.label == faces[0].label && normal(facet).dot(normal(&faces[0])).abs() > SMOOTH
            };
            return is_within && neighbours.contains(&other) && faces.iter().all(is_alike);
        }
        let (mut changes, mut area) = (BTreeMap::<u32, f64>::new(), 0.0);
        for facet in faces {
            let place = |&own: &u32| if own == vertex { target } else { vertices[own as usize] };
            let (before, after) = (
                measure(vertices, facet).area(),
                facet.corners().iter().map(place).collect::<Corners>(),
            );
            *changes.entry(facet.label).or_default() += FaceMeasure::of(&after).area() - before;
            area += before;
        }
        let length = from.distance(vertices[other as usize]);
        faces.iter().all(|facet| normal(facet).dot(target - from).abs() <= EXACT * length)
            && changes.values().all(|change| change.abs() <= EXACT * area)
    }
}

fn measure(vertices: &[Point], facet: &Facet) -> FaceMeasure {
    FaceMeasure::of(
        &facet.corners().iter().map(|&vertex| vertices[vertex as usize]).collect::<Corners>(),
    )
}
