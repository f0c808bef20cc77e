//! A cell or a boundary face, as a `where` sees it.

use crate::mesh::{Corners, Faces, Mesh, Point};

/// Corners are pulled inwards by this share, so that they are on the right side of a jump.
const INSET: f64 = 1e-7;

/// A cell, or a boundary face with its unit normal.
#[derive(Clone, Copy)]
pub struct Place {
    pub corners: Corners,
    pub centroid: Point,
    pub normal: Option<Point>,
}

impl Place {
    pub fn of_cell(mesh: &Mesh, cell: usize) -> Self {
        Self {
            corners: mesh.cell_points(cell),
            centroid: mesh.measure(cell).centroid,
            normal: None,
        }
    }

    /// Each boundary face.
    pub fn on_boundary(mesh: &Mesh, faces: &Faces) -> Vec<Self> {
        let place = |&(face, _): &(u32, u32)| {
            let (cell, side) = faces.owner(face as usize);
            let (corners, measure) =
                (mesh.points(mesh.side(cell, side).corners()), mesh.measure_side(cell, side));
            Self { corners, centroid: measure.centroid, normal: Some(measure.normal.normalize()) }
        };
        faces.boundary.iter().map(place).collect()
    }

    pub(super) fn inner_corners(&self) -> Corners {
        self.corners.iter().map(|corner| corner.lerp(self.centroid, INSET)).collect()
    }

    /// The part of a vector along it.
    pub fn along(&self, vector: Point) -> Point {
        self.normal.map_or(vector, |normal| vector.reject_from_normalized(normal))
    }
}
