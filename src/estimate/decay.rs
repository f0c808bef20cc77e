//! What a higher degree would leave of each cell's error.
//!
//! Where a field is smooth, the energy of its modes falls by about one factor from each degree to the
//! next (Mavriplis, "Adaptive mesh strategies for the spectral element method"). The error is the first
//! degree that it lacks, so that factor shows in the error's energy over that of the finest modes. At a
//! singularity it is large on any mesh. The geometry stays quadratic, so its part of the error stays whole.

use super::bar::Estimated;
use crate::fem::Space;

/// The share that is left, as a multiple of that ratio.
const OF_THE_RATIO: f64 = 0.2;
/// The least and the most that is expected to be left.
const BOUNDS: [f64; 2] = [0.03, 0.6];

/// For each cell of the original mesh, the share of a product of these fields' errors that one more
/// degree would keep.
pub fn kept(space: &Space, errors: &[&Estimated]) -> Vec<f64> {
    let mut kept = vec![1.0; space.volumes.len()];
    for error in errors {
        for (product, own) in kept.iter_mut().zip(of_field(space, error)) {
            *product *= own.powf(1.0 / errors.len() as f64);
        }
    }
    let counts = space.mesh.sum_by_parent(&vec![1.0; kept.len()]);
    space
        .mesh
        .sum_by_parent(&kept)
        .into_iter()
        .zip(counts)
        .map(|(sum, count)| sum / count)
        .collect()
}

/// One cell's finest modes may vanish by chance, so the energies are summed round its vertices.
fn of_field(space: &Space, estimated: &Estimated) -> Vec<f64> {
    let (mesh, error, of_gaps) = (space.domain.mesh, &estimated.error, estimated.of_gaps(space));
    let mut sums = vec![[0.0; 2]; mesh.vertices.len()];
    for (cell, own) in error.cells.iter().enumerate() {
        for sum in mesh.cell(cell).iter().map(|&vertex| vertex as usize) {
            sums[sum] = [sums[sum][0] + own.local.powi(2), sums[sum][1] + own.finest];
        }
    }
    let in_cell = |cell: usize| {
        let sum = |which: usize| {
            mesh.cell(cell).iter().map(|&own| sums[own as usize][which]).sum::<f64>()
        };
        let of_field =
            (OF_THE_RATIO * sum(0) / sum(1).max(f64::MIN_POSITIVE)).clamp(BOUNDS[0], BOUNDS[1]);
        let lasting = of_gaps[cell]
            / (of_gaps[cell] + error.cells[cell].local.powi(2)).max(f64::MIN_POSITIVE);
        lasting + (1.0 - lasting) * of_field
    };
    space.cells().map(in_cell).collect()
}
