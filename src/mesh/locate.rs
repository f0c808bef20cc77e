//! Finding the cell at a point.

use super::point::{add_scaled, cross, dot, mean, sub};
use super::{Bounds, BoxTree, Mesh, Point};

pub struct Locator<'a> {
    mesh: &'a Mesh,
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
        let tree = BoxTree::new(mesh.cell_count(), |cell| {
            Bounds::of(mesh.cell_points(cell).iter().copied())
        });
        Self { mesh, tree }
    }

    /// The cell that holds the point or, outside the mesh, a nearest one.
    pub fn find(&self, point: Point) -> Location {
        let mut best =
            Location { cell: 0, distance: f64::INFINITY, vertices: [0; 4], weights: [0.25; 4] };
        self.tree.nearest(point, |cell| {
            try_cell(self.mesh, cell, point, &mut best);
            best.distance
        });
        best
    }
}

fn try_cell(mesh: &Mesh, cell: usize, point: Point, best: &mut Location) {
    let corners = mesh.cell(cell);
    for simplex in mesh.shape(cell).simplices() {
        let vertices: [u32; 4] = std::array::from_fn(|i| corners[simplex[i.min(mesh.dim)]]);
        let p = vertices.map(|v| mesh.vertices[v as usize]);
        let mut weights = barycentric(&p[..=mesh.dim], point);
        let mut distance = 0.0;
        if !weights.iter().all(|&w| w >= -1e-12) {
            // Clamping gives a point of the simplex close to the nearest one.
            weights = weights.map(|w| w.max(0.0));
            let sum: f64 = weights.iter().sum();
            weights = weights.map(|w| w / sum);
            let middle = mean(&p);
            let found = (0..4).fold(middle, |q, i| add_scaled(q, weights[i], sub(p[i], middle)));
            distance = super::point::distance(found, point);
        }
        if distance < best.distance {
            *best = Location { cell, distance, vertices, weights };
        }
    }
}

fn barycentric(p: &[Point], point: Point) -> [f64; 4] {
    let (a, b, x) = (sub(p[1], p[0]), sub(p[2], p[0]), sub(point, p[0]));
    let c = p.get(3).map_or([0.0, 0.0, 1.0], |&apex| sub(apex, p[0]));
    let normal = cross(a, b);
    let inverse = 1.0 / dot(normal, c);
    let (u, v) = (dot(cross(b, c), x) * inverse, dot(cross(c, a), x) * inverse);
    let w = if p.len() == 4 { dot(normal, x) * inverse } else { 0.0 };
    [1.0 - u - v - w, u, v, w]
}
