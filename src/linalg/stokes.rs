//! The block triangular preconditioner for a flow, fused with the product that follows it.
//!
//! It inverts `[K Bᵀ; 0 −S]` (Elman, Silvester and Wathen, "Finite elements and fast iterative
//! solvers"). The pressure comes first, from an approximate inverse of `B K⁻¹ Bᵀ`: the inverse of `V/μ`,
//! plus a [`Darcy`] correction. One multigrid cycle on `K` then gives the velocity.

use rayon::prelude::*;

use super::csr::CHUNK;
use super::darcy::Darcy;
use super::gmres::Preconditioned;
use super::lane::Four;
use super::lane::vectorised;
use super::multigrid::{Hints, Multigrid, Walls};
use super::system::{Flow, System};
use crate::mesh::Point;
use crate::mesh::point::by_axis;
use crate::mesh::point::outer;

/// How stiff a slip wall is along its normal in the multigrid cycle, relative to the diagonal.
const WALL_STIFFNESS: f64 = 2.0;

/// The eigenvalues of `B K⁻¹ Bᵀ` over `V/μ` reach the dimension, since velocities jump across faces.
const MASS_WEIGHT: f64 = 0.5;

pub struct Stokes<'a> {
    system: &'a System,
    flow: &'a Flow,
    pub multigrid: Multigrid<Four>,
    darcy: Darcy,
}

impl<'a> Stokes<'a> {
    pub fn new(system: &'a System, flow: &'a Flow, hints: Hints) -> Self {
        let wall = |&(face, n): &(usize, Point)| {
            let stiffness = WALL_STIFFNESS / system.face_scales[face].powi(2);
            (face, outer(stiffness * n, n))
        };
        let walls: Walls = flow.slip.iter().map(wall).collect();
        let mut multigrid = Multigrid::new(&system.matrix, hints, walls, false);
        let darcy = Darcy::new(system, flow, &mut multigrid);
        Self { system, flow, multigrid, darcy }
    }

    /// What the passes before and after the multigrid cycle stream from memory.
    #[cfg(feature = "internals")]
    pub fn bytes_beside_the_cycle(&self) -> usize {
        let (system, flow) = (self.system, self.flow);
        let entries = system.matrix.values.len() + flow.incidence.values.len();
        12 * entries
            + (3 * 24 + 2 * 16 + 3 * 12 + 2 * 16) * flow.cells.len()
            + 64 * flow.masses.len()
    }

    fn apply_in<const D: usize>(
        &mut self,
        factor: f32,
        v: &[f32],
        z: &mut [f32],
        image: &mut [f32],
    ) {
        let (system, flow) = (self.system, self.flow);
        let split = system.face_unknowns();
        let (v_faces, v_cells) = (v[..split].as_chunks::<D>().0, &v[split..]);
        let (z_faces, pressure) = z.split_at_mut(split);
        let (image_faces, image_cells) = image.split_at_mut(split);
        let (z_faces, image_faces) =
            (z_faces.as_chunks_mut::<D>().0, image_faces.as_chunks_mut::<D>().0);

        let smooth = self.darcy.solve(|cell| f64::from(v_cells[cell]) / system.cell_scales[cell]);
        pressure.par_iter_mut().with_min_len(CHUNK).enumerate().for_each(|(cell, p)| {
            *p = -factor
                * ((MASS_WEIGHT * f64::from(v_cells[cell]) * system.cell_scales[cell]) as f32
                    + smooth(cell));
        });
        let pressure = &*pressure;

        let velocity = self.multigrid.apply(|first, b| {
            for (b, face) in b.iter_mut().zip(first..) {
                let (drop, unscale) =
                    (flow.drop(face, pressure), f64::from(factor) / system.face_scales[face]);
                let (v, normal) = (v_faces[face], flow.normals[face]);
                *b = Four(std::array::from_fn(|c| {
                    if c < D { (unscale * f64::from(v[c]) + drop * normal[c]) as f32 } else { 0.0 }
                }));
            }
            let from = flow.slip.partition_point(|slip| slip.0 < first);
            for &(face, normal) in &flow.slip[from..] {
                let Some(b) = b.get_mut(face - first) else { break };
                project(&mut b.0[..3], normal);
            }
        });
        flow.slip.iter().for_each(|&(face, normal)| project(&mut velocity[face].0[..3], normal));
        let velocity = &*velocity;

        (image_faces.par_chunks_mut(CHUNK), z_faces.par_chunks_mut(CHUNK))
            .into_par_iter()
            .enumerate()
            .for_each(|(chunk, (image, z))| {
                vectorised(
                    #[inline(always)]
                    || {
                        for ((image, z), face) in image.iter_mut().zip(z).zip(chunk * CHUNK..) {
                            let (drop, Point { x, y, z: w }) =
                                (-flow.drop(face, pressure), flow.normals[face]);
                            let mut sum = [drop * x, drop * y, drop * w, 0.0];
                            for (column, a) in system.matrix.row(face) {
                                let u = velocity[column].0;
                                (0..4).for_each(|c| sum[c] += a * f64::from(u[c]));
                            }
                            let scaled =
                                Four(sum.map(|value| (value * system.face_scales[face]) as f32));
                            image.copy_from_slice(&scaled.0[..D]);
                            z.copy_from_slice(&velocity[face].0[..D]);
                        }
                    },
                );
            });
        flow.slip.iter().for_each(|&(face, normal)| project(&mut image_faces[face], normal));
        image_cells.par_iter_mut().with_min_len(CHUNK).enumerate().for_each(|(cell, image)| {
            let outflow = flow.outflow(cell, |face| by_axis(|c| f64::from(velocity[face].0[c])));
            *image = (-outflow * system.cell_scales[cell]) as f32;
        });
    }
}

impl Preconditioned for Stokes<'_> {
    fn apply(&mut self, factor: f32, v: &[f32], z: &mut [f32], image: &mut [f32]) {
        match self.system.components {
            2 => self.apply_in::<2>(factor, v, z, image),
            _ => self.apply_in::<3>(factor, v, z, image),
        }
    }
}

/// Takes the part along a unit normal out of a vector.
fn project(vector: &mut [f32], normal: Point) {
    let full = by_axis(|i| vector.get(i).map_or(0.0, |&value| f64::from(value)));
    let along = full - full.dot(normal) * normal;
    vector.iter_mut().zip(along.to_array()).for_each(|(value, along)| *value = along as f32);
}
