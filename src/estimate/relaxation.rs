//! Bringing a flux closer to a field's own without changing what any face carries.
//!
//! The part of a face's flux that has zero mean moves no heat, so it is free. Gauss–Seidel sweeps
//! over the faces lessen `‖σ − k ∇u‖²/k` in those parts, with the cells taken as straight. Runs of
//! cells are swept side by side, and then the faces between them.

use rayon::prelude::*;

use crate::linalg::CHUNK;
use crate::mesh::point::outer;
use crate::mesh::{Matrix, NONE, Point};
use crate::problem::Constraint;
use crate::quadratic::Space;

/// Three sweeps gain nine tenths of what many would.
const SWEEPS: usize = 3;

/// The flux through a face as a linear function, by its value at each of the face's corners. Its
/// mean is the whole flux out of the face's first cell.
pub type FaceFlux = [Point; 3];

/// `σ − k ∇u` in a cell, as a linear function, at each corner.
pub type Difference = [Matrix; 4];

/// What is the same about a face for every field.
pub struct Hinge {
    /// For each of its cells: the cell's corner at each of its own, and then the one opposite.
    pub corners: [[u8; 4]; 2],
    /// The inverse of the energy's curvature in the second and the third corner's flux, which the
    /// first takes back. It is zero where a condition holds the flux.
    inverse: [f64; 3],
}

pub fn hinges(space: &Space) -> Vec<Hinge> {
    let (dim, faces) = (space.dim(), space.scheme.faces);
    let hinge = |face: usize| {
        let (first, side) = faces.owner(face);
        let shared = space.scheme.mesh.side(first, side).vertices;
        let (mut corners, mut curvature) = ([[0; 4]; 2], [[0.0; 3]; 3]);
        for (own, cell) in corners.iter_mut().zip(faces.cells[face]).filter(|own| own.1 != NONE) {
            let vertices = space.vertices(cell as usize);
            (0..dim).for_each(|i| {
                own[i] = vertices.iter().position(|&vertex| vertex == shared[i]).unwrap_or(0) as u8
            });
            own[3] = (dim * (dim + 1) / 2) as u8 - own.iter().sum::<u8>();
            let [arms, weighted] = arms(space, cell as usize, *own, 1.0);
            for (i, j) in (0..dim).flat_map(|i| (0..dim).map(move |j| (i, j))) {
                curvature[i][j] += weighted[i].dot(arms[j]) * if i == j { 2.0 } else { 1.0 };
            }
        }
        let reduced = |i: usize, j: usize| {
            curvature[i][j] - curvature[i][0] - curvature[0][j] + curvature[0][0]
        };
        let [a, b, c] = [reduced(1, 1), reduced(1, 2), reduced(2, 2)];
        let inverse = if dim == 3 {
            [c, -b, a].map(|entry| entry / (a * c - b * b))
        } else {
            [1.0 / a, 0.0, 0.0]
        };
        Hinge { corners, inverse }
    };
    let mut hinges: Vec<Hinge> = (0..faces.count()).into_par_iter().map(hinge).collect();
    for (b, _) in
        space.walls.iter().enumerate().filter(|(_, wall)| wall.constraint != Constraint::Value)
    {
        hinges[space.scheme.boundary_face(b)].inverse = [0.0; 3];
    }
    hinges
}

/// The difference at each of a side's corners changes by the flux's change there times its arm.
/// The arms are also given times the cell's volume over its conductivity.
#[inline(always)]
fn arms(space: &Space, cell: usize, corners: [u8; 4], sign: f64) -> [[Point; 3]; 2] {
    let (scheme, vertices) = (&space.scheme, space.vertices(cell));
    let point = |i: usize| scheme.mesh.vertices[vertices[usize::from(corners[i])] as usize];
    let (apex, volume) = (point(3), scheme.cells[cell].volume);
    let factor = sign / (space.dim() as f64 * volume);
    let arms = [
        factor * (point(0) - apex),
        factor * (point(1) - apex),
        if space.dim() == 3 { factor * (point(2) - apex) } else { Point::ZERO },
    ];
    let weighted = match scheme.tensors.get(cell).map(Matrix::inverse) {
        Some(resistance) => arms.map(|arm| volume * (resistance * arm)),
        None => {
            let weight = volume / scheme.coefficients[cell];
            [weight * arms[0], weight * arms[1], weight * arms[2]]
        }
    };
    [arms, weighted]
}

pub fn relax(
    space: &Space,
    hinges: &[Hinge],
    fluxes: &mut [FaceFlux],
    mut differences: Vec<Difference>,
) {
    let beside = &space.scheme.faces.cells;
    let is_between = |face: usize| {
        beside[face][1] != NONE
            && beside[face][1] as usize / CHUNK != beside[face][0] as usize / CHUNK
    };
    let between: Vec<usize> = (0..beside.len()).filter(|&face| is_between(face)).collect();
    for _ in 0..SWEEPS {
        // Faces are numbered by their first cells.
        let (mut rest, mut runs, mut first) = (&mut *fluxes, Vec::new(), 0);
        for end in (1..=differences.len().div_ceil(CHUNK))
            .map(|run| beside.partition_point(|cells| (cells[0] as usize) < run * CHUNK))
        {
            runs.push((first, rest.split_off_mut(..end - first).unwrap_or_default()));
            first = end;
        }
        (runs, differences.par_chunks_mut(CHUNK)).into_par_iter().enumerate().for_each(
            |(run, ((first, fluxes), differences))| {
                for (face, flux) in (first..).zip(fluxes).filter(|(face, _)| !is_between(*face)) {
                    turn(space, face, &hinges[face], flux, differences, run * CHUNK);
                }
            },
        );
        between.iter().for_each(|&face| {
            turn(space, face, &hinges[face], &mut fluxes[face], &mut differences, 0)
        });
    }
}

/// Finds the best flux on one face. `differences` start at the cell `first`.
fn turn(
    space: &Space,
    face: usize,
    hinge: &Hinge,
    flux: &mut FaceFlux,
    differences: &mut [Difference],
    first: usize,
) {
    let cells = space.scheme.faces.cells[face];
    let (count, of_trace) = (
        1 + usize::from(cells[1] != NONE),
        if space.is_flow() { 1.0 / space.dim() as f64 } else { 0.0 },
    );
    let (mut slopes, mut levers) = ([Point::ZERO; 3], [[Point::ZERO; 3]; 2]);
    for side in 0..count {
        let (corners, own) = (hinge.corners[side], &differences[cells[side] as usize - first]);
        let [arms, weighted] = arms(space, cells[side] as usize, corners, [1.0, -1.0][side]);
        let sum = own[0] + own[1] + own[2] + own[3];
        for i in 0..3 {
            let felt = own[usize::from(corners[i] & 3)] + sum;
            slopes[i] +=
                felt * weighted[i] - of_trace * felt.diagonal().element_sum() * weighted[i];
        }
        levers[side] = arms;
    }
    let ([a, b, c], pulls) = (hinge.inverse, [slopes[0] - slopes[1], slopes[0] - slopes[2]]);
    let (second, third) = (a * pulls[0] + b * pulls[1], b * pulls[0] + c * pulls[1]);
    let changes = [-second - third, second, third];
    for side in 0..count {
        let own = &mut differences[cells[side] as usize - first];
        (0..3).for_each(|i| {
            own[usize::from(hinge.corners[side][i] & 3)] += outer(changes[i], levers[side][i])
        });
    }
    (0..3).for_each(|i| flux[i] += changes[i]);
}
