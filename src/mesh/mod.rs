//! Meshes of any mix of shapes, with named boundaries and regions.
//!
//! Every cell and every tagged face carries a *label*, a small number for the piece of geometry
//! that it lies in. A [`Group`] gives a name or a number to a set of labels, so one face can
//! belong to several groups.

mod axis;
mod box_tree;
mod contact;
mod curved;
mod curved_sides;
mod cut;
mod faces;
mod lagrange;
mod locate;
pub mod measure;
mod numbering;
mod orthonormal;
mod part;
mod partition;
pub mod point;
pub mod quadrature;
mod renumber;
mod shape;
pub mod simplex;
pub mod simplex_rules;
mod split;
mod surface;
mod twins;

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

pub use axis::Axis;
pub use box_tree::{BoxTree, Floors};
pub use curved::CurvedMesh;
pub use curved_sides::{CurvedSides, Side};
pub use faces::Faces;
pub use lagrange::{Lagrange, Table};
pub use locate::Locator;
pub use numbering::Numbering;
pub use orthonormal::Orthonormal;
pub use partition::Partition;
pub use point::{Bounds, Matrix, Point};
pub use shape::{MAX_CORNERS, MAX_SIDES, Shape};
pub use surface::SurfaceMesh;
pub use twins::Twin;

/// No vertex, cell or label.
pub const NONE: u32 = u32::MAX;

/// Maps points near facets with the given labels onto the true boundary, where that is curved.
pub type Project<'a> = &'a dyn Fn(&[(u32, Point)]) -> crate::error::Result<Vec<Option<Point>>>;
/// The least distance from the true boundary that a projection sees, as a share of the domain.
pub const ON_THE_BOUNDARY: f64 = 1e-10;

/// Cells are positively oriented, and each is listed once.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Mesh {
    pub dim: usize,
    pub vertices: Vec<Point>,
    shapes: Vec<Shape>,
    starts: Vec<u32>,
    corners: Vec<u32>,
    /// One for each cell.
    pub cell_labels: Vec<u32>,
    facets: Vec<Facet>,
    /// Groups of facet labels.
    pub boundaries: Vec<Group>,
    /// Groups of cell labels.
    pub regions: Vec<Group>,
    /// The labels of the surfaces that it is cut open along. Cells do not meet there.
    #[serde(skip)]
    pub cuts: BTreeSet<u32>,
    /// Found when they are first asked for, and shared with clones.
    #[serde(skip)]
    faces: OnceLock<Arc<Faces>>,
}

/// A labelled face. Its vertices go round it in either direction, padded with [`NONE`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Facet {
    pub vertices: [u32; 4],
    pub label: u32,
}

impl Facet {
    pub fn new(corners: &[u32], label: u32) -> Self {
        let mut vertices = [NONE; 4];
        vertices[..corners.len()].copy_from_slice(corners);
        Self { vertices, label }
    }

    /// The same for every way of writing one face.
    #[inline]
    pub fn key(&self) -> [u32; 4] {
        let mut v = self.vertices;
        for (i, j) in [(0, 1), (2, 3), (0, 2), (1, 3), (1, 2)] {
            (v[i], v[j]) = (v[i].min(v[j]), v[i].max(v[j]));
        }
        v
    }

    #[inline]
    pub fn corners(&self) -> &[u32] {
        let count = self.vertices.iter().take_while(|&&v| v != NONE).count();
        &self.vertices[..count]
    }
}

/// A set of labels that users address by name or by number.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Group {
    pub name: Option<String>,
    /// Positive where we choose it; a file's own number otherwise.
    pub number: i32,
    pub labels: Vec<u32>,
}

impl Group {
    pub fn named(name: &str, number: usize, labels: Vec<u32>) -> Self {
        Self { name: Some(name.to_owned()), number: number as i32, labels }
    }

    /// The name, or the number where there is none.
    pub fn title(&self) -> String {
        self.name.clone().unwrap_or_else(|| self.number.to_string())
    }

    /// The labels that `key` addresses among `groups`: by name first, then by number.
    pub fn labels_of(groups: &[Group], key: &str) -> Option<Vec<u32>> {
        let gather = |matches: &dyn Fn(&Group) -> bool| {
            let found: Vec<_> = groups.iter().filter(|group| matches(group)).collect();
            (!found.is_empty())
                .then(|| found.iter().flat_map(|g| g.labels.iter().copied()).collect())
        };
        gather(&|group| group.name.as_deref() == Some(key))
            .or_else(|| gather(&|group| key.parse() == Ok(group.number)))
    }
}

/// The positions of a cell's or a face's corners, on the stack.
#[derive(Clone, Copy)]
pub struct Corners {
    points: [Point; MAX_CORNERS],
    count: usize,
}

impl FromIterator<Point> for Corners {
    #[inline]
    fn from_iter<I: IntoIterator<Item = Point>>(source: I) -> Self {
        let mut corners = Self { points: [Point::ZERO; MAX_CORNERS], count: 0 };
        for point in source {
            corners.points[corners.count] = point;
            corners.count += 1;
        }
        corners
    }
}

impl Corners {
    /// Some of the corners, such as a row of [`Shape::sides`].
    #[inline]
    pub fn pick(&self, which: &[usize]) -> Self {
        which.iter().map(|&corner| self.points[corner]).collect()
    }
}

impl std::ops::Deref for Corners {
    type Target = [Point];

    #[inline]
    fn deref(&self) -> &[Point] {
        &self.points[..self.count]
    }
}

impl Mesh {
    /// A mesh with no cells yet.
    pub fn new(dim: usize, vertices: Vec<Point>) -> Self {
        Self {
            dim,
            vertices,
            shapes: Vec::new(),
            starts: vec![0],
            corners: Vec::new(),
            cell_labels: Vec::new(),
            facets: Vec::new(),
            boundaries: Vec::new(),
            regions: Vec::new(),
            cuts: BTreeSet::new(),
            faces: OnceLock::new(),
        }
    }

    pub fn push_cell(&mut self, shape: Shape, corners: &[u32], label: u32) {
        debug_assert_eq!(corners.len(), shape.corners());
        self.faces.take();
        self.shapes.push(shape);
        self.corners.extend_from_slice(corners);
        self.starts.push(self.corners.len() as u32);
        self.cell_labels.push(label);
    }

    /// The faces that carry a label, each once: on the boundary, or tagged inside the domain.
    pub fn facets(&self) -> &[Facet] {
        &self.facets
    }

    pub fn facets_mut(&mut self) -> &mut Vec<Facet> {
        self.faces.take();
        &mut self.facets
    }

    /// Fails where more than two cells share a face.
    pub fn faces(&self) -> crate::error::Result<&Faces> {
        if let Some(faces) = self.faces.get() {
            return Ok(faces);
        }
        let found = Arc::new(Faces::find(self)?);
        Ok(self.faces.get_or_init(|| found))
    }

    pub fn cell_count(&self) -> usize {
        self.shapes.len()
    }

    #[inline]
    pub fn shape(&self, cell: usize) -> Shape {
        self.shapes[cell]
    }

    /// The vertices at a cell's corners.
    #[inline]
    pub fn cell(&self, cell: usize) -> &[u32] {
        &self.corners[self.starts[cell] as usize..self.starts[cell + 1] as usize]
    }

    #[inline]
    pub fn points(&self, vertices: &[u32]) -> Corners {
        vertices.iter().map(|&v| self.vertices[v as usize]).collect()
    }

    #[inline]
    pub fn cell_points(&self, cell: usize) -> Corners {
        self.points(self.cell(cell))
    }

    /// One side of a cell, oriented outwards, without a label.
    #[inline]
    pub fn side(&self, cell: usize, side: usize) -> Facet {
        let corners = self.cell(cell);
        let mut vertices = [NONE; 4];
        for (vertex, &corner) in vertices.iter_mut().zip(self.shapes[cell].sides()[side]) {
            *vertex = corners[corner];
        }
        Facet { vertices, label: NONE }
    }

    pub fn is_simplicial(&self) -> bool {
        self.shapes.iter().all(|shape| shape.is_simplex())
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.vertices.iter().copied())
    }
}
