//! Triangulations of the box and the ellipsoid.

use std::collections::HashMap;

use crate::mesh::Point;
use crate::mesh::point::by_axis;
use crate::mesh::{Bounds, Facet, Shape, SurfaceMesh};

/// Each side carries its place in [`super::BOX_SIDES`].
pub fn cuboid(Bounds { min, max }: Bounds) -> SurfaceMesh {
    let corners =
        [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]];
    let mut surface = SurfaceMesh {
        vertices: corners.map(|ends| by_axis(|i| [min, max][ends[i]][i])).into(),
        ..SurfaceMesh::new(3)
    };
    for (side, label) in Shape::Hexahedron.sides().iter().zip([4, 5, 2, 1, 3, 0]) {
        surface.facets.extend(
            [[0, 1, 2], [0, 2, 3]]
                .map(|triangle| Facet::new(&triangle.map(|i| side[i] as u32), label)),
        );
    }
    surface
}

pub fn rectangle(Bounds { min, max }: Bounds) -> SurfaceMesh {
    SurfaceMesh {
        vertices: vec![min, min.with_x(max.x), max, min.with_y(max.y)],
        facets: (0..4).map(|i| Facet::new(&[i, (i + 1) % 4], 0)).collect(),
        ..SurfaceMesh::new(2)
    }
}

/// An octahedron with each triangle cut in four, so many times over, and then stretched.
pub fn ellipsoid(center: Point, radii: Point, cuts: usize) -> SurfaceMesh {
    let mut directions =
        vec![Point::X, Point::Y, Point::NEG_X, Point::NEG_Y, Point::Z, Point::NEG_Z];
    let mut triangles: Vec<[u32; 3]> =
        (0..4).flat_map(|i| [[i, (i + 1) % 4, 4], [(i + 1) % 4, i, 5]]).collect();
    for _ in 0..cuts {
        let mut middles = HashMap::new();
        let mut middle = |a: u32, b: u32| {
            *middles.entry((a.min(b), a.max(b))).or_insert_with(|| {
                directions.push((directions[a as usize] + directions[b as usize]).normalize());
                directions.len() as u32 - 1
            })
        };
        let quarters = |&[a, b, c]: &[u32; 3]| {
            let (ab, bc, ca) = (middle(a, b), middle(b, c), middle(c, a));
            [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]]
        };
        triangles = triangles.iter().flat_map(quarters).collect();
    }
    SurfaceMesh {
        vertices: directions.into_iter().map(|direction| center + radii * direction).collect(),
        facets: triangles.iter().map(|triangle| Facet::new(triangle, 0)).collect(),
        ..SurfaceMesh::new(3)
    }
}
