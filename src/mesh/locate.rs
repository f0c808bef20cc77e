//! Finding the cell at a point.
//!
//! A walk from a cell nearby on a space-filling curve ends in a few steps. Where it runs into the
//! boundary, a tree of boxes decides.

use super::point::mean;
use super::renumber::Curve;
use super::{Bounds, BoxTree, Faces, Mesh, NONE, Point};

/// A walk may go round in circles. It is given up after so many times the steps that cross the
/// mesh, were that a square.
const CROSSINGS: usize = 8;

pub struct Locator<'a> {
    mesh: &'a Mesh,
    /// Only a mesh of simplices is walked through.
    faces: Option<&'a Faces>,
    curve: Curve,
    along_curve: Vec<(u64, u32)>,
    /// The cells where a search can end if a walk does not: all, or those at the boundary.
    ends: Vec<u32>,
    tree: BoxTree,
}

/// A point in a cell, as weights on the vertices of one of the cell's simplices.
#[derive(Clone, Copy, Debug)]
pub struct Location {
    pub cell: usize,
    /// From the point asked for to the one found: zero inside the mesh.
    pub distance: f64,
    vertices: [u32; 4],
    weights: [f64; 4],
}

impl Location {
    /// The value here of a field given at the vertices.
    pub fn interpolate(&self, at_vertex: impl Fn(usize) -> f64) -> f64 {
        (0..4).map(|i| self.weights[i] * at_vertex(self.vertices[i] as usize)).sum()
    }
}

impl<'a> Locator<'a> {
    /// The mesh must have a cell.
    pub fn new(mesh: &'a Mesh) -> Self {
        Self::through(mesh, mesh.is_simplicial().then(|| mesh.faces().ok()).flatten())
    }

    /// Slower, but right also where cells overlap.
    pub fn without_walking(mesh: &'a Mesh) -> Self {
        Self::through(mesh, None)
    }

    fn through(mesh: &'a Mesh, faces: Option<&'a Faces>) -> Self {
        let ends: Vec<u32> = match &faces {
            Some(faces) => {
                faces.boundary.iter().map(|&(face, _)| faces.cells[face as usize][0]).collect()
            }
            None => (0..mesh.cell_count() as u32).collect(),
        };
        let tree = BoxTree::new(ends.len(), |end| {
            Bounds::of(mesh.cell_points(ends[end] as usize).iter().copied())
        });
        let (curve, along_curve) = Curve::through(mesh);
        Self { mesh, faces, curve, along_curve, ends, tree }
    }

    /// The cell that holds the point or, outside the mesh, a nearest one.
    pub fn find(&self, point: Point) -> Location {
        let place = self.curve.place(point);
        let start =
            self.along_curve.partition_point(|cell| cell.0 < place).min(self.along_curve.len() - 1);
        if let Some(found) = self.walk(self.along_curve[start].1 as usize, point) {
            return found;
        }
        let mut best =
            Location { cell: 0, distance: f64::INFINITY, vertices: [0; 4], weights: [0.25; 4] };
        self.tree.nearest(point, |end| {
            try_cell(self.mesh, self.ends[end] as usize, point, &mut best);
            best.distance
        });
        // No wall stands between a point inside and the boundary cell nearest to it.
        self.walk(best.cell, point).unwrap_or(best)
    }

    /// The same, faster, for a point near a known cell.
    pub fn find_near(&self, cell: usize, point: Point) -> Location {
        self.walk(cell, point).unwrap_or_else(|| self.find(point))
    }

    /// The same, but a point that seems to lie outside is looked for in every cell.
    pub fn find_surely(&self, point: Point) -> Location {
        let mut best = self.find(point);
        if best.distance > 0.0 {
            (0..self.mesh.cell_count())
                .for_each(|cell| try_cell(self.mesh, cell, point, &mut best));
        }
        best
    }

    fn walk(&self, mut cell: usize, point: Point) -> Option<Location> {
        let (faces, dim) = (self.faces?, self.mesh.dim);
        let mut behind = NONE;
        for _ in 0..CROSSINGS * (self.mesh.cell_count().isqrt() + 10) {
            let corners = self.mesh.cell(cell);
            let vertices: [u32; 4] = std::array::from_fn(|i| corners[i.min(dim)]);
            let weights =
                barycentric(&vertices.map(|v| self.mesh.vertices[v as usize])[..=dim], point);
            if weights.iter().all(|&weight| weight >= -1e-12) {
                return Some(Location { cell, distance: 0.0, vertices, weights });
            }
            let across = |(side, &face): (usize, &u32)| {
                let [a, b] = faces.cells[face as usize];
                (weights[side], a ^ b ^ cell as u32)
            };
            let ways = faces
                .of_cell(cell)
                .iter()
                .enumerate()
                .map(across)
                .filter(|&(weight, next)| weight < 0.0 && next != NONE && next != behind);
            let (_, next) = ways.min_by(|a, b| a.0.total_cmp(&b.0))?;
            (behind, cell) = (cell as u32, next as usize);
        }
        None
    }
}

fn try_cell(mesh: &Mesh, cell: usize, point: Point, best: &mut Location) {
    let corners = mesh.cell(cell);
    for simplex in mesh.shape(cell).simplices() {
        let vertices: [u32; 4] = std::array::from_fn(|i| corners[simplex[i.min(mesh.dim)]]);
        let p = vertices.map(|v| mesh.vertices[v as usize]);
        let mut weights = barycentric(&p[..=mesh.dim], point);
        let mut gap = 0.0;
        if !weights.iter().all(|&w| w >= -1e-12) {
            // Clamping gives a point of the simplex close to the nearest one.
            weights = weights.map(|w| w.max(0.0));
            let sum: f64 = weights.iter().sum();
            weights = weights.map(|w| w / sum);
            let middle = mean(&p);
            let found = (0..4).fold(middle, |q, i| q + weights[i] * (p[i] - middle));
            gap = found.distance(point);
        }
        if gap < best.distance {
            *best = Location { cell, distance: gap, vertices, weights };
        }
    }
}

fn barycentric(p: &[Point], point: Point) -> [f64; 4] {
    let (a, b, x) = (p[1] - p[0], p[2] - p[0], point - p[0]);
    let c = p.get(3).map_or(Point::Z, |&apex| apex - p[0]);
    let normal = a.cross(b);
    let inverse = 1.0 / normal.dot(c);
    let (u, v) = (b.cross(c).dot(x) * inverse, c.cross(a).dot(x) * inverse);
    let w = if p.len() == 4 { normal.dot(x) * inverse } else { 0.0 };
    [1.0 - u - v - w, u, v, w]
}
