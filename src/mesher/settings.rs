//! What a pipeline says about its meshes.

use crate::formula::Formula;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MesherKind {
    Gmsh,
    Tetgen,
    Builtin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cells {
    Triangle,
    Quadrilateral,
    Tetrahedron,
    Hexahedron,
    Prism,
    Pyramid,
    Hybrid,
}

/// What the meshes of a case are for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Purpose {
    /// Whether further meshes may follow the first.
    pub adapts: bool,
    /// Whether its cells are curved afterwards, for finite elements.
    pub is_curved: bool,
}

#[derive(Clone, Debug, Default)]
pub struct MeshSettings {
    /// Unset leaves the choice to the geometry and to what is installed.
    pub mesher: Option<MesherKind>,
    /// Unset means triangles or tetrahedra.
    pub cells: Option<Cells>,
    /// The largest edge to ask of a mesher, at every step.
    pub size: Option<Formula>,
    pub min_size: Option<f64>,
    /// The fewest edges round a full turn of a curved boundary. Unset means the default.
    pub edges_per_turn: Option<f64>,
    /// Makes the first mesh of a box a structured one.
    pub structured: Option<Structured>,
}

#[derive(Clone, Copy, Debug)]
pub struct Structured {
    /// Along each axis; the third is 1 in 2D.
    pub divisions: [usize; 3],
    /// The largest move of an inner vertex, as a share of the shortest edge: 0 to 0.25.
    pub distortion: f64,
    /// The largest ratio of a cell's longest side to its shortest, from 1. The thin cells lie at
    /// the lower end of the last axis.
    pub stretch: f64,
    pub seed: u64,
}

impl Cells {
    /// `None` for a hybrid mesh, which has either dimension.
    pub fn dim(self) -> Option<usize> {
        match self {
            Self::Triangle | Self::Quadrilateral => Some(2),
            Self::Hybrid => None,
            _ => Some(3),
        }
    }

    pub fn simplex(dim: usize) -> Self {
        if dim == 2 { Self::Triangle } else { Self::Tetrahedron }
    }
}
