//! Bringing a flux closer to a field's own without changing what any face carries.
//!
//! The part of a face's flux that has zero mean moves no heat, so it is free. Gauss–Seidel sweeps
//! over the faces lessen `‖σ − k ∇u‖²/k` in those parts, with the cells taken as straight.

use crate::mesh::point::outer;
use crate::mesh::{Matrix, NONE, Point};
use crate::problem::Constraint;
use crate::quadratic::Space;

/// Three sweeps gain nine tenths of what many would.
const SWEEPS: usize = 3;

/// A flux through a side as a linear function of its coordinates, by its value at each corner of
/// the cell. Its mean is the whole flux out of the cell.
pub type SideFlux = [Point; 4];

/// `σ − k ∇u` in a cell, as a linear function, at each corner.
pub type Difference = [Matrix; 4];

/// How a cell feels a change in the flux at each corner of one of its sides.
struct Lever {
    cell: usize,
    corners: [usize; 3],
    /// The difference at a corner changes by the change times this.
    arms: [Point; 3],
    /// The arms, times the cell's volume over its conductivity.
    weighted: [Point; 3],
}

/// `fluxes` are by face, as its first cell sees it.
pub fn relax(space: &Space, fluxes: &mut [SideFlux], mut differences: Vec<Difference>) {
    let (dim, faces) = (space.dim(), space.scheme.faces);
    let mut is_free: Vec<bool> = faces.cells.iter().map(|cells| cells[1] != NONE).collect();
    for (b, wall) in space.walls.iter().enumerate() {
        is_free[space.scheme.boundary_face(b)] = wall.constraint == Constraint::Value;
    }
    for face in (0..SWEEPS).flat_map(|_| 0..faces.count()).filter(|&face| is_free[face]) {
        let levers =
            faces.cells[face].map(|cell| (cell != NONE).then(|| lever(space, face, cell as usize)));
        let (mut slopes, mut curvature) = ([Point::ZERO; 3], [[0.0; 3]; 3]);
        for Lever { cell, corners, arms, weighted } in levers.iter().flatten() {
            let (own, sum) = (&differences[*cell], differences[*cell].iter().sum::<Matrix>());
            for i in 0..dim {
                let felt = own[corners[i]] + sum;
                let trace =
                    if space.is_flow() { felt.diagonal().element_sum() / dim as f64 } else { 0.0 };
                slopes[i] += felt * weighted[i] - trace * weighted[i];
                (0..dim).for_each(|j| {
                    curvature[i][j] += weighted[i].dot(arms[j]) * if i == j { 2.0 } else { 1.0 }
                });
            }
        }
        // The first corner takes back what the others gain.
        let reduced = |i: usize, j: usize| {
            curvature[i][j] - curvature[i][0] - curvature[0][j] + curvature[0][0]
        };
        let [a, b, c] = if dim == 3 {
            [reduced(1, 1), reduced(1, 2), reduced(2, 2)]
        } else {
            [1.0, 0.0, 1.0].map(|entry| entry * reduced(1, 1))
        };
        let pulls =
            [slopes[0] - slopes[1], if dim == 3 { slopes[0] - slopes[2] } else { Point::ZERO }];
        let [second, third] = [c * pulls[0] - b * pulls[1], a * pulls[1] - b * pulls[0]]
            .map(|change| change / (a * c - b * b));
        let changes = [-second - third, second, third];
        for Lever { cell, corners, arms, .. } in levers.iter().flatten() {
            (0..dim).for_each(|i| differences[*cell][corners[i]] += outer(changes[i], arms[i]));
        }
        if let Some(first) = &levers[0] {
            (0..dim).for_each(|i| fluxes[face][first.corners[i]] += changes[i]);
        }
    }
}

#[inline]
fn lever(space: &Space, face: usize, cell: usize) -> Lever {
    let (scheme, dim, vertices) = (&space.scheme, space.dim(), space.vertices(cell));
    let (first, side) = scheme.faces.owner(face);
    let shared = scheme.mesh.side(first, side).vertices;
    let corners: [usize; 3] = std::array::from_fn(|i| {
        vertices.iter().position(|&vertex| vertex == shared[i]).unwrap_or(0)
    });
    let point = |corner: usize| scheme.mesh.vertices[vertices[corner] as usize];
    let (apex, volume) =
        (point(dim * (dim + 1) / 2 - corners.iter().sum::<usize>()), scheme.cells[cell].volume);
    let arms = corners
        .map(|corner| (point(corner) - apex) * (scheme.sign(cell, face) / (dim as f64 * volume)));
    let weighted = match scheme.tensors.get(cell).map(Matrix::inverse) {
        Some(resistance) => arms.map(|arm| volume * (resistance * arm)),
        None => arms.map(|arm| volume / scheme.coefficients[cell] * arm),
    };
    Lever { cell, corners, arms, weighted }
}
