//! One problem's solution as the live view has it: simplices whose nodes each have a place and values.

use serde::{Deserialize, Serialize};

use crate::mesh::{Bounds, Lagrange, NONE, Point};

/// A value is one of this many even steps between the lowest and the highest.
pub const STEPS: f64 = ((1 << 24) - 1) as f64;

#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub about: About,
    /// Each node's place, as `(x − origin) / length`.
    pub points: Vec<[f32; 3]>,
    /// For each of `about.ranges`, the step of each node's value.
    pub values: Vec<Vec<u32>>,
    pub cells: Simplices,
    pub faces: Simplices,
}

/// All but the arrays. The script has this type too.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct About {
    /// Empty if it is the only problem.
    pub problem: String,
    pub dim: usize,
    pub degree: usize,
    pub detail: Detail,
    /// How many cells the solution had.
    pub solved_cells: usize,
    pub origin: Point,
    pub length: f64,
    /// Of the solution; or for a flow, of each component and then of the pressure.
    pub ranges: Vec<[f64; 2]>,
    pub boundaries: Vec<Boundary>,
    pub opening: Opening,
}

/// How much of the solution is left.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Detail {
    Whole,
    /// FCFV's solution, which jumps from cell to cell, by its means at the vertices.
    Averaged,
    /// On the same cells, at a lower degree.
    Lowered,
    /// On fewer cells.
    Thinned,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Boundary {
    pub name: String,
    /// As the pipeline states it.
    pub condition: String,
    pub is_body: bool,
    /// Whether it only stands for infinity.
    pub is_far: bool,
}

/// What is shown before anything is clicked.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Opening {
    /// What fills the view.
    pub frame: Bounds,
    /// Whether that is only the part of the domain round the bodies.
    pub is_close_up: bool,
    /// The axis that lies across the page, and the one that the cut lies across.
    pub long: usize,
    pub across: usize,
    pub level: f64,
    /// Where the solution is highest.
    pub peak: Point,
    /// Whether the domain is a fluid, whose walls are drawn faintly.
    pub is_clear: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Simplices {
    /// The nodes of each in turn, in the order of [`Lagrange`].
    pub nodes: Vec<u32>,
    /// For each, a bit for every side that only splits a cell of another shape, and for a face, above
    /// [`Self::SIDE_BITS`], its boundary.
    pub marks: Vec<u32>,
}

impl Simplices {
    pub const SIDE_BITS: u32 = 4;

    pub fn push(&mut self, nodes: impl IntoIterator<Item = u32>, mark: u32) {
        self.nodes.extend(nodes);
        self.marks.push(mark);
    }

    /// The nodes and the mark of each.
    pub fn iter(&self) -> impl Iterator<Item = (&[u32], u32)> {
        let size = self.nodes.len() / self.marks.len().max(1);
        self.nodes.chunks(size.max(1)).zip(self.marks.iter().copied())
    }
}

impl Model {
    /// Those of its cells and of its faces.
    pub fn bases(about: &About) -> [&'static Lagrange; 2] {
        [about.dim, about.dim - 1].map(|dim| Lagrange::of(dim, about.degree))
    }

    pub fn point(&self, node: u32) -> Point {
        self.points[node as usize].map(f64::from).into()
    }

    /// Numbers the nodes as a walk through the cells and the faces first meets them, and drops all others.
    pub fn renumbered(mut self) -> Self {
        let (mut numbers, mut kept) = (vec![NONE; self.points.len()], Vec::new());
        for node in self.cells.nodes.iter_mut().chain(&mut self.faces.nodes) {
            let number = &mut numbers[*node as usize];
            if *number == NONE {
                *number = kept.len() as u32;
                kept.push(*node as usize);
            }
            *node = *number;
        }
        self.points = kept.iter().map(|&node| self.points[node]).collect();
        for values in &mut self.values {
            *values = kept.iter().map(|&node| values[node]).collect();
        }
        self
    }
}
