//! Bringing a flux closer to a field's own without changing what any face carries.
//!
//! The higher moments of a face's flux move no heat, and neither do a cell's bubbles, so they are free.
//! Gauss–Seidel sweeps over the cells and the faces lessen `‖σ − k ∇u‖²/k` in them, with the cells taken
//! as straight and uniform. Runs of cells are swept side by side, and then the faces between them.
//!
//! Any such change leaves the flux conservative, so single precision does.

use glam::{Mat3A, Vec3A};
use rayon::prelude::*;

use super::element::Shapes;
use super::layout::Layout;
use crate::law::Constraint;
use crate::linalg::dense::invert;
use crate::linalg::{vectorised, zeros};
use crate::mesh::{Matrix, NONE};

/// The cells of a run.
const RUN: usize = 1024;
/// The most shapes that are solved for together: the bubbles of a tetrahedron at degree four.
const MOST_SHAPES: usize = 11;
/// Each block's diagonal is raised by this share of its mean. In a needle, rounding would otherwise
/// drive the shapes that cost almost no energy.
const DAMPING: f64 = 1e-5;

/// A cell's energy is a multiple of `(σ̂ Jᵀ) : (σ̂ Jᵀ R)`, with `J` over the cell's size and the
/// resistance `R` over its scale.
#[derive(Clone, Copy)]
struct Metric {
    /// `Jᵀ`
    forward: Mat3A,
    /// `R J`
    back: Mat3A,
}

pub struct Relaxation<'a> {
    layout: &'a Layout<'a>,
    metrics: Vec<Metric>,
    /// For each face, the share of each of its cells in those multiples. Both are zero where a condition
    /// holds the flux.
    shares: Vec<[f32; 2]>,
    /// The inverse of the energy's matrix in each face's higher moments, and in each cell's bubbles.
    face_blocks: Vec<f32>,
    cell_blocks: Vec<f32>,
    /// The faces whose cells lie in different runs.
    between: Vec<usize>,
    /// For a flow only the flux without its trace counts. This share of the trace is taken off the diagonal.
    trace_share: f32,
}

fn is_between([first, second]: [u32; 2]) -> bool {
    second != NONE && first as usize / RUN != second as usize / RUN
}

impl<'a> Relaxation<'a> {
    pub fn new(layout: &'a Layout<'a>) -> Self {
        let (space, domain) = (layout.space, layout.domain);
        let (beside, bubbles) = (&domain.faces.cells, &layout.element.bubbles);
        let metric = |cell: usize| {
            let (jacobian, conductivity) =
                (layout.jacobian(cell), domain.medium.conductivity(cell));
            let size = jacobian.x_axis.length();
            let scaled = jacobian * (1.0 / size);
            let back =
                conductivity.tensor.map_or(scaled, |k| conductivity.scalar * k.inverse() * scaled);
            let multiple = size * size / (domain.cells[cell].volume * conductivity.scalar);
            let metric = Metric {
                forward: scaled.transpose().as_mat3().into(),
                back: back.as_mat3().into(),
            };
            (metric, (scaled.transpose() * back, multiple))
        };
        let (metrics, exact): (Vec<_>, Vec<_>) = space.cells().into_par_iter().map(metric).unzip();
        let mut cell_blocks: Vec<f32> = zeros(bubbles.products.len() * metrics.len());
        let by_cell = cell_blocks.par_chunks_mut(bubbles.products.len().max(1)).zip(&exact);
        by_cell.for_each(|(block, own)| write_inverse(&[(bubbles, own.0)], block));
        let size = (layout.element.on_face.count() - 1).pow(2);
        let mut face_blocks: Vec<f32> = zeros(size * beside.len());
        let of_face = |(face, block): (usize, &mut [f32])| {
            let cells =
                beside[face].map(|cell| exact.get(cell as usize).copied().unwrap_or_default());
            let shares = cells.map(|own| own.1 / (cells[0].1 + cells[1].1));
            let term =
                |which: usize| (&layout.side(face, which).moments, shares[which] * cells[which].0);
            write_inverse(&[term(0), term(1)], block);
            shares.map(|share| share as f32)
        };
        let mut shares: Vec<_> =
            face_blocks.par_chunks_mut(size).enumerate().map(of_face).collect();
        for b in domain.boundary().filter(|&b| space.boundary[b].constraint != Constraint::Value) {
            shares[domain.boundary_face(b)] = [0.0; 2];
        }
        Self {
            layout,
            metrics,
            shares,
            face_blocks,
            cell_blocks,
            between: (0..beside.len()).filter(|&face| is_between(beside[face])).collect(),
            trace_share: if domain.is_flow() { 1.0 / space.dim() as f32 } else { 0.0 },
        }
    }

    /// `differences` has the modes of `σ − k ∇u` in each cell.
    pub fn relax(&self, differences: &mut [Mat3A], sweeps: usize) {
        match self.layout.element.in_cell.count() {
            3 => self.sweeps::<3>(differences.as_chunks_mut().0, sweeps),
            4 => self.sweeps::<4>(differences.as_chunks_mut().0, sweeps),
            6 => self.sweeps::<6>(differences.as_chunks_mut().0, sweeps),
            10 => self.sweeps::<10>(differences.as_chunks_mut().0, sweeps),
            _ => self.sweeps::<20>(differences.as_chunks_mut().0, sweeps),
        }
    }

    fn sweeps<const N: usize>(&self, differences: &mut [[Mat3A; N]], sweeps: usize) {
        for _ in 0..sweeps {
            differences.par_chunks_mut(RUN).enumerate().for_each(|(run, differences)| {
                vectorised(
                    #[inline(always)]
                    || {
                        self.in_cells(differences, run * RUN);
                        self.on_inner_faces(differences, run * RUN);
                    },
                );
            });
            for &face in &self.between {
                self.on_face(face, differences, 0);
            }
        }
        differences
            .par_chunks_mut(RUN)
            .enumerate()
            .for_each(|(run, own)| self.in_cells(own, run * RUN));
    }

    /// Sweeps over the faces within a run of cells, which starts at the cell `first`.
    #[inline(always)]
    fn on_inner_faces<const N: usize>(&self, differences: &mut [[Mat3A; N]], first: usize) {
        // Faces are numbered by their first cells.
        let beside = &self.layout.space.domain.faces.cells;
        let first_face = |cell: usize| beside.partition_point(|cells| (cells[0] as usize) < cell);
        for face in
            (first_face(first)..first_face(first + RUN)).filter(|&face| !is_between(beside[face]))
        {
            self.on_face(face, differences, first);
        }
    }

    /// Finds the best bubbles of each cell of a run, if the degree has any.
    #[inline(always)]
    fn in_cells<const N: usize>(&self, differences: &mut [[Mat3A; N]], first: usize) {
        let (bubbles, size) =
            (&self.layout.element.bubbles, self.layout.element.bubbles.products.len());
        for (difference, cell) in differences.iter_mut().zip(first..).filter(|_| size > 0) {
            let mut slopes = [Vec3A::ZERO; MOST_SHAPES];
            self.add_slopes(cell, difference, bubbles, 1.0, &mut slopes);
            bubbles.add_to(
                difference,
                steps(&self.cell_blocks[cell * size..][..size], &slopes[..bubbles.count]),
            );
        }
    }

    /// Finds the best higher moments of one face. `differences` start at the cell `first`.
    #[inline(always)]
    fn on_face<const N: usize>(&self, face: usize, differences: &mut [[Mat3A; N]], first: usize) {
        let (cells, shares) = (self.layout.space.domain.faces.cells[face], self.shares[face]);
        if shares == [0.0; 2] {
            return;
        }
        // The flux out of the first cell goes into the second.
        let sides = [1.0, -1.0].into_iter().enumerate().take(1 + usize::from(cells[1] != NONE));
        let mut slopes = [Vec3A::ZERO; MOST_SHAPES];
        for (which, sign) in sides.clone() {
            let (cell, shapes) = (cells[which] as usize, &self.layout.side(face, which).moments);
            self.add_slopes(
                cell,
                &differences[cell - first],
                shapes,
                sign * shares[which],
                &mut slopes,
            );
        }
        let count = self.layout.element.on_face.count() - 1;
        let block = &self.face_blocks[face * count * count..][..count * count];
        for (which, sign) in sides {
            let changes = steps(block, &slopes[..count]).map(|step| sign * step);
            self.layout
                .side(face, which)
                .moments
                .add_to(&mut differences[cells[which] as usize - first], changes);
        }
    }

    /// Adds the derivative of a cell's energy by each shape, for each component.
    #[inline(always)]
    fn add_slopes<const N: usize>(
        &self,
        cell: usize,
        difference: &[Mat3A; N],
        shapes: &Shapes,
        factor: f32,
        slopes: &mut [Vec3A],
    ) {
        let Metric { forward, back } = self.metrics[cell];
        let mut felt = [Mat3A::ZERO; N];
        for (felt, mode) in felt.iter_mut().zip(difference) {
            let flux = *mode * forward;
            let trace = flux.x_axis.x + flux.y_axis.y + flux.z_axis.z;
            *felt = flux * back - self.trace_share * trace * back;
        }
        for (slope, shape) in slopes.iter_mut().zip(shapes.modes.as_chunks::<N>().0) {
            *slope +=
                factor * felt.iter().zip(shape).map(|(felt, mode)| *felt * *mode).sum::<Vec3A>();
        }
    }
}

/// The changes that bring these slopes to zero.
#[inline(always)]
fn steps<'a>(inverse: &'a [f32], slopes: &'a [Vec3A]) -> impl Iterator<Item = Vec3A> + 'a {
    let step = move |row: &[f32]| {
        -row.iter().zip(slopes).map(|(entry, slope)| *entry * *slope).sum::<Vec3A>()
    };
    inverse.chunks_exact(slopes.len()).map(step)
}

/// Writes the inverse of the energy's matrix in some shapes, which is summed over cells with their metrics.
fn write_inverse(terms: &[(&Shapes, Matrix)], inverse: &mut [f32]) {
    let (count, mut room) = (terms[0].0.count, [0.0; MOST_SHAPES * MOST_SHAPES]);
    let matrix = &mut room[..inverse.len()];
    for (shapes, metric) in terms {
        for (entry, product) in matrix.iter_mut().zip(&shapes.products) {
            *entry += (0..3).map(|axis| metric.col(axis).dot(product.col(axis))).sum::<f64>();
        }
    }
    let damping = DAMPING * matrix.iter().step_by(count + 1).sum::<f64>() / count as f64;
    matrix.iter_mut().step_by(count + 1).for_each(|entry| *entry += damping);
    invert(matrix, count);
    inverse.iter_mut().zip(matrix).for_each(|(single, entry)| *single = *entry as f32);
}
