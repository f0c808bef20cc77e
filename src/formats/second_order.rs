//! How an element of second order splits into straight ones at its nodes, in Gmsh's numbering.

use crate::mesh::Shape;

/// The corners of each piece. `None` is a line, and there are no pieces for other kinds.
#[rustfmt::skip]
pub fn pieces(shape: Option<Shape>, nodes: usize) -> Option<&'static [&'static [usize]]> {
    Some(match (shape, nodes) {
        (None, 3) => &[&[0, 2], &[2, 1]],
        (Some(Shape::Triangle), 6) => &[&[0, 3, 5], &[3, 1, 4], &[5, 4, 2], &[3, 4, 5]],
        (Some(Shape::Quadrilateral), 9) => &[&[0, 4, 8, 7], &[4, 1, 5, 8], &[8, 5, 2, 6], &[7, 8, 6, 3]],
        (Some(Shape::Tetrahedron), 10) => &[
            &[0, 4, 6, 7], &[4, 1, 5, 9], &[6, 5, 2, 8], &[7, 9, 8, 3],
            &[4, 6, 7, 9], &[4, 5, 6, 9], &[6, 8, 7, 9], &[6, 5, 8, 9],
        ],
        _ => return None,
    })
}
