//! What an adjoint of infinite energy feels of the error below the scale of the mesh.
//!
//! `η(u) η(z)` covers the scales from a cell's size up. A pressure probe also feels the part of the
//! pressure that the cell's polynomials leave out. The force on one wall of a corner has an adjoint that
//! jumps there, and so has the same energy in each halving of the distance. The solution's error falls
//! by `2^−λ` with each, so those add up to a multiple of the first that grows as `λ` falls.

use std::collections::BTreeMap;

use super::Estimated;
use crate::estimate::field_error::stiffness;
use crate::fem::{PointLoad, Space};
use crate::linalg::dense::inner;
use crate::mesh::Orthonormal;
use crate::mesh::measure::diameter;

/// The scales below the mesh add this multiple of `1/λ − 1` times a jump's energy.
const JUMP: f64 = 1.5;
/// A probe at a singular vertex itself counts as this share of a cell away.
const NEAREST: f64 = 1e-6;

/// Adds both terms to the cells round their places.
pub fn add(space: &Space, [u, z]: [&Estimated; 2], cells: &mut [f64]) {
    // For each vertex, what the error of `u` in the cells round it is multiplied by.
    let mut factors = BTreeMap::new();
    add_jumps(space, z, &mut factors);
    for probe in z.error.field.loads.points.iter().filter(|load| load.sink != 0.0) {
        add_probe(space, probe, &mut factors);
    }
    if factors.is_empty() {
        return;
    }
    let mut patches: BTreeMap<u32, Vec<usize>> =
        factors.keys().map(|&vertex| (vertex, Vec::new())).collect();
    for cell in space.cells() {
        for vertex in space.domain.mesh.cell(cell) {
            patches.entry(*vertex).and_modify(|patch| patch.push(cell));
        }
    }
    let square = |cell: usize| u.error.cells[cell].local.powi(2);
    for (patch, factor) in patches.values().zip(factors.values()) {
        let error = patch.iter().map(|&cell| square(cell)).sum::<f64>().sqrt();
        patch
            .iter()
            .for_each(|&cell| cells[cell] += factor * square(cell) / error.max(f64::MIN_POSITIVE));
    }
}

/// The jump shows in what the adjoint misses of its given values.
fn add_jumps(space: &Space, z: &Estimated, factors: &mut BTreeMap<u32, f64>) {
    for b in space.domain.boundary().filter(|&b| z.faces[b].misses) {
        let (face, facet) = (&space.boundary[b], space.domain.boundary_facet(b));
        let exponent = |vertex: &u32| space.exponents()[*vertex as usize];
        let Some(vertex) =
            facet.corners().iter().min_by(|a, b| exponent(a).total_cmp(&exponent(b)))
        else {
            continue;
        };
        let missed = face.mean(|i, _| z.error.field.missed(space, b, i).length_squared());
        let jump = (stiffness(space, face) * face.area * missed).sqrt();
        *factors.entry(*vertex).or_default() += JUMP * (1.0 / exponent(vertex) - 1.0) * jump;
    }
    factors.retain(|_, factor| *factor > 0.0);
}

/// The pressure's error in a cell is about `√μ η`. Its value at the probe is at most that times the
/// size there of the first modes that it lacks. Towards a corner it grows as `r^(λ − 1)`.
fn add_probe(space: &Space, probe: &PointLoad, factors: &mut BTreeMap<u32, f64>) {
    let (mesh, cell) = (space.domain.mesh, probe.cell);
    let modes = Orthonormal::of(space.dim(), space.element.degree).values(probe.at);
    let lacking = &modes[space.element.lower.count()..];
    let weight = probe.sink.abs()
        * (space.domain.medium.coefficients[cell] * inner(lacking, lacking) / space.volumes[cell])
            .sqrt();
    let (point, size) = (space.mesh.geometry(cell).at(probe.at), diameter(&mesh.cell_points(cell)));
    for (&vertex, share) in mesh.cell(cell).iter().zip(probe.at) {
        let distance = (point.distance(mesh.vertices[vertex as usize]) / size).clamp(NEAREST, 1.0);
        let growth = distance.powf(space.exponents()[vertex as usize] - 1.0);
        *factors.entry(vertex).or_default() += weight * share.max(0.0) * growth;
    }
}
