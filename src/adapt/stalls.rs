//! What follows a mesh on which Newton's method has found no solution.

use super::marking;
use super::sizing::Refinement;
use crate::mesh::Mesh;

/// The most meshes that are tried, in 2D and 3D alike.
const MOST_MESHES: usize = 5;
/// Two continuations end alike if their shares of the loads differ by less than this share of them.
const ALIKE: f64 = 0.02;
/// A cell is cut if the last field bends in it by this share of the most, and then to the second share of its size.
const ROUGH: f64 = 0.2;
const SHRUNK: f64 = 0.55;

/// `reached` is how far the loads were raised on each mesh so far.
pub fn is_final(reached: &[f64]) -> bool {
    matches!(*reached, [.., before, last] if (last - before).abs() <= ALIKE * last)
        || reached.len() == MOST_MESHES
}

/// `roughness` is that of the last field that was found, in each cell.
pub fn refinement<'a>(mesh: &'a Mesh, roughness: &[f64]) -> Refinement<'a> {
    let most = roughness.iter().copied().fold(0.0, f64::max);
    let size = |(cell, &own): (usize, &f64)| {
        mesh.cell_size(cell) * if own >= ROUGH * most { SHRUNK } else { 2.0 }
    };
    Refinement::Bisect(
        mesh,
        marking::larger_than(roughness.iter().enumerate().map(size).collect(), mesh.dim),
    )
}
