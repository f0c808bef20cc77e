//! How the flux's shapes lie on a mesh, which is the same for every field.

use rayon::prelude::*;

use super::element::{FluxElement, Side};
use crate::domain::Domain;
use crate::fem::Space;
use crate::mesh::{Matrix, NONE, Point, simplex};

pub struct Layout<'a> {
    pub space: &'a Space<'a>,
    /// The space's, or round an axis the plane problem that the flux is made for.
    pub domain: &'a Domain<'a>,
    pub element: &'static FluxElement,
    /// For each face, its orientation in each of its cells. Its corners are in the first one's order.
    orientations: Vec<[u8; 2]>,
}

impl<'a> Layout<'a> {
    pub fn new(space: &'a Space<'a>, domain: &'a Domain<'a>) -> Self {
        let (mesh, faces) = (space.domain.mesh, space.domain.faces);
        let orientations = |face: usize| {
            let (first, side) = faces.owner(face);
            let in_cell = |cell: u32| {
                let corner = |&own: &usize| {
                    let vertex = mesh.cell(first)[own];
                    mesh.cell(cell as usize).iter().position(|&other| other == vertex).unwrap_or(0)
                };
                FluxElement::orientation(simplex::side_corners(mesh.dim, side).iter().map(corner))
            };
            faces.cells[face].map(|cell| if cell == NONE { 0 } else { in_cell(cell) })
        };
        Self {
            space,
            domain,
            element: FluxElement::of(space.dim(), space.element.degree),
            orientations: (0..faces.count()).into_par_iter().map(orientations).collect(),
        }
    }

    /// A face as a side of its first or its second cell.
    #[inline(always)]
    pub fn side(&self, face: usize, which: usize) -> &'static Side {
        self.element.side(self.orientations[face][which])
    }

    /// The faces of a cell, each with which of its two cells this one is.
    #[inline(always)]
    pub fn faces_of(&self, cell: usize) -> impl Iterator<Item = (usize, usize)> {
        let faces = self.space.domain.faces;
        let own = faces.of_cell(cell).iter().map(|&face| face as usize);
        own.map(move |face| (face, usize::from(faces.cells[face][0] as usize != cell)))
    }

    /// `J` of a cell with straight edges. In 2D its third column is zero.
    #[inline]
    pub fn jacobian(&self, cell: usize) -> Matrix {
        let mesh = self.space.domain.mesh;
        let corner =
            |i: usize| mesh.cell(cell).get(i).map(|&vertex| mesh.vertices[vertex as usize]);
        let edge = |i: usize| corner(i).zip(corner(0)).map_or(Point::ZERO, |(to, from)| to - from);
        Matrix::from_cols(edge(1), edge(2), edge(3))
    }
}
