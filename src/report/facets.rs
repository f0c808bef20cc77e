//! Finite element fields and curved cells as flat polygons, small enough to look smooth.

use crate::mesh::Point;
use crate::mesh::simplex::{self, Barycentric};
use crate::outputs::NodalFields;

/// A picture has about so many triangles at least, if each edge in up to so many pieces gives them.
const TRIANGLES: f64 = 20_000.0;
const MOST_PIECES: f64 = 12.0;

/// With a value at each corner.
pub type Polygon = Vec<(Point, f64)>;
/// Picks a field from the value and the pressure.
type Reader = fn((Point, f64)) -> f64;

/// The triangles that one of `count` in a picture is cut into, by their weights on its corners.
fn subdivided(count: usize) -> impl Iterator<Item = [[f64; 3]; 3]> {
    let n = (TRIANGLES / count as f64).sqrt().ceil().clamp(2.0, MOST_PIECES) as usize;
    let at = move |(i, j): (usize, usize)| [n - i - j, i, j].map(|part| part as f64 / n as f64);
    let places = (0..n).flat_map(move |i| (0..n - i).map(move |j| (i, j)));
    places.flat_map(move |(i, j)| {
        let inverted = (i + j + 1 < n).then_some([(i + 1, j), (i + 1, j + 1), (i, j + 1)]);
        [[(i, j), (i + 1, j), (i, j + 1)]]
            .into_iter()
            .chain(inverted)
            .map(move |corners| corners.map(at))
    })
}

/// The triangle between three corners of one of the field's cells.
pub fn of_cell(
    nodal: &NodalFields,
    cell: usize,
    corners: [usize; 3],
    count: usize,
    read: Reader,
) -> Vec<Polygon> {
    let geometry = nodal.mesh.geometry(cell);
    let corner = |weights: [f64; 3]| {
        let mut at = Barycentric::default();
        corners.into_iter().zip(weights).for_each(|(corner, weight)| at[corner] = weight);
        (geometry.at(at), read(nodal.in_cell(cell, at)))
    };
    subdivided(count).map(|triangle| triangle.map(corner).to_vec()).collect()
}

/// The face with these corners of a cell of the original mesh.
pub fn of_face(
    nodal: &NodalFields,
    parent: usize,
    corners: &[Point],
    count: usize,
    read: Reader,
) -> Vec<Polygon> {
    let sides = nodal.mesh.children(parent).flat_map(|cell| (0..4).map(move |side| (cell, side)));
    let sides =
        sides.map(|(cell, side)| (cell, [0, 1, 2].map(|i| simplex::side_corners(3, side)[i])));
    let own = sides.filter(|(cell, side)| {
        side.iter().all(|&corner| {
            corners.contains(&nodal.mesh.nodes[nodal.mesh.cell(*cell)[corner] as usize])
        })
    });
    own.flat_map(|(cell, side)| of_cell(nodal, cell, side, count, read)).collect()
}

/// The curved edges between these corners of a cell of the original mesh.
pub fn outline(nodal: &NodalFields, parent: usize, corners: &[Point]) -> Polygon {
    const PIECES: usize = 6;
    let edge = |i: usize| {
        let (from, to) = (corners[i], corners[(i + 1) % corners.len()]);
        let bulge = nodal.mesh.children(parent).map(|cell| nodal.mesh.geometry(cell)).find_map(
            |geometry| {
                let is_it = |edge: &[usize; 2]| {
                    [[from, to], [to, from]].contains(&edge.map(|end| geometry.corners[end]))
                };
                simplex::edges(geometry.dim)
                    .iter()
                    .position(is_it)
                    .map(|edge| geometry.bulges[edge])
            },
        );
        let bulge = bulge.unwrap_or_default();
        let pieces = if bulge == Point::ZERO { 1 } else { PIECES };
        (0..pieces)
            .map(move |piece| piece as f64 / pieces as f64)
            .map(move |t| (from.lerp(to, t) + 4.0 * t * (1.0 - t) * bulge, 0.0))
    };
    (0..corners.len()).flat_map(edge).collect()
}

/// A convex polygon, one of `count` in a picture, as small triangles.
pub fn of_section(polygon: &Polygon, count: usize) -> Vec<[Point; 3]> {
    let fan = (2..polygon.len()).map(|i| [0, i - 1, i].map(|corner| polygon[corner].0));
    let parts = |[a, b, c]: [Point; 3]| {
        subdivided(count).map(move |triangle| triangle.map(|[u, v, w]| u * a + v * b + w * c))
    };
    fan.flat_map(parts).collect()
}
