//! How far the true surfaces lie from the curved faces, point by point and on average round each vertex.

use std::collections::HashMap;

use super::labelled::Labelled;
use crate::error::Result;
use crate::mesh::simplex::{self, Barycentric};
use crate::mesh::simplex_rules::SimplexRule;
use crate::mesh::{CurvedMesh, Point, Project};

/// A quadrature point of a face.
pub struct Offset {
    /// Its coordinates in the cell.
    pub at: Barycentric,
    pub area: f64,
    pub normal: Point,
    /// From it to the true surface, along the normal.
    pub vector: Point,
}

pub struct Offsets {
    /// For each face.
    pub points: Vec<Vec<Offset>>,
    /// For each face, the patch at each corner of its cell. A patch is the faces of one surface round a vertex.
    pub patches: Vec<[usize; 4]>,
    count: usize,
}

impl Offsets {
    pub fn measure(
        mesh: &CurvedMesh,
        faces: &[&Labelled],
        rule: &SimplexRule,
        project: Project,
    ) -> Result<Self> {
        let (mut points, mut asked) = (Vec::new(), Vec::new());
        let (mut patches, mut numbers) = (Vec::new(), HashMap::new());
        for face in faces {
            let geometry = mesh.geometry(face.cell);
            let point = |&(at, weight): &(Barycentric, f64)| {
                let at = simplex::on_side(mesh.dim, face.side, at);
                let (normal, area) =
                    geometry.map(at).normal(mesh.dim, face.side).normalize_and_length();
                asked.push((face.label, geometry.at(at)));
                Offset { at, area: weight * area, normal, vector: Point::ZERO }
            };
            points.push(rule.iter().map(point).collect::<Vec<_>>());
            let mut own = [0; 4];
            for &corner in simplex::side_corners(mesh.dim, face.side) {
                let next = numbers.len();
                own[corner] =
                    *numbers.entry((face.label, mesh.cell(face.cell)[corner])).or_insert(next);
            }
            patches.push(own);
        }
        for ((point, found), (_, from)) in
            points.iter_mut().flatten().zip(project(&asked)?).zip(asked)
        {
            point.vector = found
                .map_or(Point::ZERO, |found| (found - from).project_onto_normalized(point.normal));
        }
        Ok(Self { points, patches, count: numbers.len() })
    }

    /// The mean offset of each patch, weighted by its vertex's linear function.
    pub fn patch_means(&self) -> Vec<Point> {
        let mut sums = vec![(Point::ZERO, 0.0); self.count];
        for (points, patches) in self.points.iter().zip(&self.patches) {
            for point in points {
                for (&patch, weight) in patches.iter().zip(point.at.map(|at| at * point.area)) {
                    sums[patch] = (sums[patch].0 + weight * point.vector, sums[patch].1 + weight);
                }
            }
        }
        sums.into_iter().map(|(sum, weight)| sum / weight).collect()
    }
}
