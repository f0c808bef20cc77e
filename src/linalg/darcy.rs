//! The smooth part of the pressure preconditioner.
//!
//! `V/μ` misses pressures that vary slowly along a channel, and iterations then grow with its
//! length. Such a pressure drives the flow `u = −w ∇p` of lubrication theory, where `w` is the
//! velocity under a unit body force. So `B K⁻¹ Bᵀ` acts on it like `−∇·(w ∇p)`, which is solved
//! here with two-point fluxes between clusters of cells.

use rayon::prelude::*;

use super::csr::Csr;
use super::lane::plus;
use super::multigrid::{Hints, Multigrid, Walls};
use super::system::{Flow, System};
use super::velocity::Velocity;
use crate::mesh::{NONE, Partition, Point};

/// The share of the correction that is applied. One cycle finds `w` too small, and the steps
/// between clusters add energy, so the whole of it would overshoot.
const WEIGHT: f64 = 0.3;

/// A face counts with at least this share of its area.
const LEAST_AREA: f64 = 0.1;
/// A cluster without neighbours is so many times stiffer than `V/μ`, so it gets no correction.
const HELD: f64 = 1e6;

pub struct Darcy {
    cluster_of: Vec<u32>,
    /// The cells of each cluster.
    members: Csr,
    multigrid: Multigrid,
}

impl Darcy {
    pub fn new(system: &System, flow: &Flow, velocity: &mut Velocity) -> Self {
        let (cluster_of, count) = clusters(flow, 4usize.pow(system.components as u32));
        let cells = cluster_of.len();
        let members = Csr {
            width: count,
            starts: (0..=cells as u32).collect(),
            columns: cluster_of.clone(),
            values: flow.volumes.clone(),
        }
        .transposed();
        let centre = |cluster: usize| {
            let (sum, volume) =
                members.row(cluster).fold((Point::ZERO, 0.0), |(sum, total), (cell, volume)| {
                    (sum + volume * flow.centroids[cell], total + volume)
                });
            sum / volume
        };
        let centres: Vec<Point> = (0..count).into_par_iter().map(centre).collect();
        let mobility = mobility(system, flow, velocity);
        let mut matrix = Csr::from_sums(count, count, |cluster, sums| {
            sums.add(cluster, 0.0);
            for (cell, volume) in members.row(cluster) {
                for (face, _) in flow.incidence.row(cell) {
                    let [a, b] = flow.cells[face]
                        .map(|cell| cluster_of.get(cell as usize).map(|&c| c as usize));
                    if a == b {
                        continue;
                    }
                    let (normal, w) = (flow.normals[face], f64::from(mobility[face]) / WEIGHT);
                    let area = normal.length();
                    if let Some(other) = if a == Some(cluster) { b } else { a } {
                        let found = flow.shifts.binary_search_by_key(&face, |shift| shift.0);
                        let shift = found.map_or(Point::ZERO, |found| flow.shifts[found].1);
                        let span = centres[other] - centres[cluster]
                            + if a == Some(cluster) { -shift } else { shift };
                        let [behind, ahead] =
                            flow.cells[face].map(|cell| flow.centroids[cell as usize]);
                        // Stepped interfaces count with the area that they show along the span.
                        let conductance =
                            w * normal.dot(span).abs().max(LEAST_AREA * area * span.length())
                                / span.dot(span).max(behind.distance(ahead - shift).powi(2));
                        sums.add(other, -conductance);
                        sums.add(cluster, conductance);
                    } else if flow.slip.binary_search_by_key(&face, |slip| slip.0).is_err() {
                        let depth =
                            normal.dot(flow.centroids[cell] - centres[cluster]).abs() / area;
                        sums.add(cluster, w * area / (depth + volume / area));
                    }
                }
            }
        });
        // The diagonal is the first entry of each row.
        for &cell in &flow.anchors {
            matrix.values[matrix.starts[cluster_of[cell] as usize] as usize] *= 2.0;
        }
        for cluster in 0..count {
            let diagonal = &mut matrix.values[matrix.starts[cluster] as usize];
            if *diagonal == 0.0 {
                *diagonal =
                    HELD * members.row(cluster).map(|(cell, _)| flow.masses[cell]).sum::<f64>();
            }
        }
        Self {
            cluster_of,
            members,
            multigrid: Multigrid::new(&matrix, Hints::default(), Walls::new(), true),
        }
    }

    /// The pressure in each cell for a source in each cell.
    pub fn solve<const W: usize>(
        &mut self,
        source: impl Fn(usize) -> [f32; W] + Sync,
    ) -> impl Fn(usize) -> [f32; W] + Sync + '_ {
        let members = &self.members;
        let total = |cluster: usize| {
            members
                .parts(cluster)
                .0
                .iter()
                .fold([0.0; W], |sum, &cell| plus(sum, 1.0, source(cell as usize)))
        };
        let totals: Vec<_> =
            (0..members.height()).into_par_iter().with_min_len(64).map(total).collect();
        let pressure =
            &*self.multigrid.apply(move |first, b| b.copy_from_slice(&totals[first..][..b.len()]));
        let cluster_of = &self.cluster_of;
        move |cell| pressure[cluster_of[cell] as usize]
    }
}

/// Cells are numbered along a space-filling curve, so the connected parts of each run of cells
/// are compact.
fn clusters(flow: &Flow, run: usize) -> (Vec<u32>, usize) {
    let mut parts = Partition::new(flow.masses.len());
    for &[a, b] in &flow.cells {
        if b != NONE && a as usize / run == b as usize / run {
            parts.join(a as usize, b as usize);
        }
    }
    parts.numbers()
}

/// The speed on each face under a unit body force, in the direction where it is largest.
fn mobility(system: &System, flow: &Flow, velocity: &mut Velocity) -> Vec<f32> {
    let share = |cell: u32| {
        if cell == NONE {
            0.0
        } else {
            flow.volumes[cell as usize] / (system.components + 1) as f64
        }
    };
    let load = |face: usize| share(flow.cells[face][0]) + share(flow.cells[face][1]);
    let speeds = velocity.mobility(load);
    let least = |face: usize| (load(face) * system.face_scales[face].powi(2)) as f32;
    speeds.par_iter().enumerate().map(|(face, speed)| speed.max(least(face))).collect()
}
