//! Making a model smaller: by keeping only its corners, and then by merging neighbouring vertices.

use super::model::{Detail, Model, Simplices};
use super::packing::pack;
use crate::mesh::point::outer;
use crate::mesh::{Matrix, NONE, Point};

/// A vertex on the boundary moves along d only if Σ (n·d)² ≤ this · |d|², over the normals n of its faces.
/// So flat and gently curved faces are thinned, and edges stay.
const BEND: f64 = 0.5;
/// Each round that still leaves too much allows this many times more.
const LOOSER: f64 = 1.5;
const MAX_ROUNDS: i32 = 16;

/// The model in at most so many bytes, or `None` if its boundaries alone take more.
pub fn packed_within(mut model: Model, bytes: usize) -> Option<Vec<u8>> {
    for round in 0..MAX_ROUNDS {
        let packed = pack(&model);
        if packed.len() <= bytes {
            return Some(packed);
        }
        model = match model.about.degree {
            1 => {
                merged(model, (2 * packed.len()).div_ceil(bytes.max(1)), BEND * LOOSER.powi(round))
            }
            _ => corners_only(model),
        };
    }
    None
}

fn corners_only(mut model: Model) -> Model {
    for (simplices, corners) in
        [(&mut model.cells, model.about.dim + 1), (&mut model.faces, model.about.dim)]
    {
        simplices.nodes = simplices.iter().flat_map(|own| &own.0[..corners]).copied().collect();
    }
    (model.about.degree, model.about.detail) = (1, Detail::Lowered);
    model.renumbered()
}

/// What the boundary's faces round a vertex allow it.
#[derive(Clone, Copy)]
struct Surroundings {
    /// A bit for each of their boundaries, modulo 64.
    boundaries: u64,
    /// Σ n nᵀ
    normals: Matrix,
}

fn surroundings(model: &Model) -> Vec<Surroundings> {
    let mut all = vec![Surroundings { boundaries: 0, normals: Matrix::ZERO }; model.points.len()];
    for (corners, mark) in model.faces.iter() {
        let edge = |to: &u32| model.point(*to) - model.point(corners[0]);
        let normal =
            edge(&corners[1]).cross(corners.get(2).map_or(Point::Z, edge)).normalize_or_zero();
        for &corner in corners {
            all[corner as usize].boundaries |= 1 << ((mark >> Simplices::SIDE_BITS) % 64);
            all[corner as usize].normals += outer(normal, normal);
        }
    }
    all
}

/// The cells round each vertex.
fn cells_round(model: &Model) -> Vec<Vec<u32>> {
    let mut all = vec![Vec::new(); model.points.len()];
    for (cell, (corners, _)) in model.cells.iter().enumerate() {
        corners.iter().for_each(|&corner| all[corner as usize].push(cell as u32));
    }
    all
}

/// Each vertex in turn takes in free neighbours, until it stands for `group` vertices. Those on the most
/// boundaries go first. A simplex that loses a corner is dropped, and its neighbours close the gap.
fn merged(mut model: Model, group: usize, bend: f64) -> Model {
    let (surroundings, round, corners) =
        (surroundings(&model), cells_round(&model), model.about.dim + 1);
    let may_move = |from: usize, to: usize| {
        let (own, way) = (&surroundings[from], model.point(to as u32) - model.point(from as u32));
        own.boundaries & !surroundings[to].boundaries == 0
            && way.dot(own.normals * way) <= bend * way.length_squared()
    };
    let mut order: Vec<usize> = (0..model.points.len()).collect();
    order.sort_by_key(|&vertex| surroundings[vertex].boundaries.count_zeros());
    let mut targets = vec![NONE; model.points.len()];
    for vertex in order {
        if targets[vertex] != NONE {
            continue;
        }
        targets[vertex] = vertex as u32;
        let mut members = 1;
        for &cell in &round[vertex] {
            for &other in &model.cells.nodes[cell as usize * corners..][..corners] {
                if members < group
                    && targets[other as usize] == NONE
                    && may_move(other as usize, vertex)
                {
                    targets[other as usize] = vertex as u32;
                    members += 1;
                }
            }
        }
    }
    (model.cells, model.faces) = (moved(&model.cells, &targets), moved(&model.faces, &targets));
    model.about.detail = Detail::Thinned;
    model.renumbered()
}

/// Those of the simplices whose corners stay apart.
fn moved(simplices: &Simplices, targets: &[u32]) -> Simplices {
    let mut kept = Simplices::default();
    for (corners, mark) in simplices.iter() {
        let moved = |corner: usize| targets[corners[corner] as usize];
        if (1..corners.len()).all(|a| (0..a).all(|b| moved(a) != moved(b))) {
            kept.push(
                (0..corners.len()).map(moved),
                mark >> Simplices::SIDE_BITS << Simplices::SIDE_BITS,
            );
        }
    }
    kept
}
