//! The six cell shapes as tables. Corners are numbered as in Gmsh.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Shape {
    Triangle,
    Quadrilateral,
    Tetrahedron,
    Hexahedron,
    Prism,
    Pyramid,
}

pub const MAX_CORNERS: usize = 8;
pub const MAX_SIDES: usize = 6;

impl Shape {
    pub fn simplex(dim: usize) -> Self {
        if dim == 2 { Self::Triangle } else { Self::Tetrahedron }
    }

    pub fn dim(self) -> usize {
        match self {
            Self::Triangle | Self::Quadrilateral => 2,
            _ => 3,
        }
    }

    pub fn corners(self) -> usize {
        match self {
            Self::Triangle => 3,
            Self::Quadrilateral | Self::Tetrahedron => 4,
            Self::Pyramid => 5,
            Self::Prism => 6,
            Self::Hexahedron => 8,
        }
    }

    pub fn is_simplex(self) -> bool {
        matches!(self, Self::Triangle | Self::Tetrahedron)
    }

    /// The corners of each side, ordered so that its normal points out of the cell.
    /// On a simplex, side `i` is opposite corner `i`.
    pub fn sides(self) -> &'static [&'static [usize]] {
        match self {
            Self::Triangle => &[&[1, 2], &[2, 0], &[0, 1]],
            Self::Quadrilateral => &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
            Self::Tetrahedron => &[&[1, 2, 3], &[0, 3, 2], &[0, 1, 3], &[0, 2, 1]],
            Self::Hexahedron => &[
                &[0, 3, 2, 1],
                &[4, 5, 6, 7],
                &[0, 1, 5, 4],
                &[1, 2, 6, 5],
                &[2, 3, 7, 6],
                &[3, 0, 4, 7],
            ],
            Self::Prism => &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
            Self::Pyramid => &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
        }
    }

    /// The order of the corners that turns a mirrored cell the right way round.
    pub fn mirrored(self) -> &'static [usize] {
        match self {
            Self::Triangle => &[0, 2, 1],
            Self::Quadrilateral => &[0, 3, 2, 1],
            Self::Tetrahedron => &[0, 2, 1, 3],
            Self::Hexahedron => &[0, 3, 2, 1, 4, 7, 6, 5],
            Self::Prism => &[0, 2, 1, 3, 5, 4],
            Self::Pyramid => &[0, 3, 2, 1, 4],
        }
    }

    #[rustfmt::skip]
    pub fn edges(self) -> &'static [[usize; 2]] {
        match self {
            Self::Triangle => &[[0, 1], [1, 2], [2, 0]],
            Self::Quadrilateral => &[[0, 1], [1, 2], [2, 3], [3, 0]],
            Self::Tetrahedron => &[[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]],
            Self::Hexahedron => &[
                [0, 1], [1, 2], [2, 3], [3, 0], [4, 5], [5, 6], [6, 7], [7, 4],
                [0, 4], [1, 5], [2, 6], [3, 7],
            ],
            Self::Prism => &[[0, 1], [1, 2], [2, 0], [3, 4], [4, 5], [5, 3], [0, 3], [1, 4], [2, 5]],
            Self::Pyramid => &[[0, 1], [1, 2], [2, 3], [3, 0], [0, 4], [1, 4], [2, 4], [3, 4]],
        }
    }

    /// Positively oriented simplices that fill the cell, exactly so when its sides are planar.
    /// Neighbours may cut a shared side along different diagonals.
    pub fn simplices(self) -> &'static [&'static [usize]] {
        match self {
            Self::Triangle => &[&[0, 1, 2]],
            Self::Quadrilateral => &[&[0, 1, 2], &[0, 2, 3]],
            Self::Tetrahedron => &[&[0, 1, 2, 3]],
            Self::Hexahedron => &[
                &[0, 1, 2, 6],
                &[0, 2, 3, 6],
                &[0, 3, 7, 6],
                &[0, 7, 4, 6],
                &[0, 4, 5, 6],
                &[0, 5, 1, 6],
            ],
            Self::Prism => &[&[0, 1, 2, 5], &[0, 1, 5, 4], &[0, 4, 5, 3]],
            Self::Pyramid => &[&[0, 1, 2, 4], &[0, 2, 3, 4]],
        }
    }
}
