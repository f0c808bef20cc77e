//! The linear systems, and their residuals in double precision.

use rayon::prelude::*;

use super::csr::{CHUNK, Csr};
use crate::mesh::point::padded;
use crate::mesh::{NONE, Point};

/// `K u = f`, or with a flow `K u + Bᵀ p = f`, `B u = g`, where `K` acts on each component.
///
/// A vector holds the components of each face side by side, and then a pressure for each cell.
pub struct System {
    pub matrix: Csr,
    pub components: usize,
    pub flow: Option<Flow>,
    /// What each row's residual is multiplied by: `diag(K)^-½` for a face, `(V/μ)^-½` for a cell.
    pub face_scales: Vec<f64>,
    pub cell_scales: Vec<f64>,
}

/// The incompressibility of a Stokes flow: `B` has `−A n` for each face of a cell.
pub struct Flow {
    /// For each face, the cell that its normal leaves, and the one it enters or [`NONE`].
    pub cells: Vec<[u32; 2]>,
    /// As long as the face's area.
    pub normals: Vec<Point>,
    /// `V/μ` for each cell.
    pub masses: Vec<f64>,
    pub volumes: Vec<f64>,
    pub centroids: Vec<Point>,
    /// Faces with their unit normals, along which the velocity is zero. Rows and columns of the
    /// system are projected onto the faces' planes.
    pub slip: Vec<(usize, Point)>,
    /// In ascending order, the faces between periodic sides, with how far the cell that they enter
    /// lies from its place beside them.
    pub shifts: Vec<(usize, Point)>,
    /// A cell in each part of the domain whose pressure is only known up to a constant.
    pub anchors: Vec<usize>,
    /// The faces of each cell, with 1 where the normal leaves it and −1 where it enters.
    pub incidence: Csr,
}

impl System {
    pub fn new(matrix: Csr, components: usize, flow: Option<Flow>) -> Self {
        let scales = |values: &[f64]| values.par_iter().map(|value| 1.0 / value.sqrt()).collect();
        let face_scales = scales(&matrix.diagonal());
        let cell_scales = flow.as_ref().map_or(Vec::new(), |flow| scales(&flow.masses));
        Self { matrix, components, flow, face_scales, cell_scales }
    }

    /// Where the pressures start in a vector.
    pub fn face_unknowns(&self) -> usize {
        self.components * self.matrix.height()
    }

    /// Writes `b − A x`, scaled, and gives its norm. An empty `x` is zero.
    pub fn residual(&self, b: &[f64], x: &[f64], out: &mut [f64]) -> f64 {
        match self.components {
            _ if x.is_empty() => {
                scale(b, self.components, [&self.face_scales, &self.cell_scales], out);
                self.flow.iter().for_each(|flow| flow.project(out, self.components));
            }
            1 => self.residual_of::<1>(b, x, out),
            2 => self.residual_of::<2>(b, x, out),
            _ => self.residual_of::<3>(b, x, out),
        }
        norm(out)
    }

    fn residual_of<const D: usize>(&self, b: &[f64], x: &[f64], out: &mut [f64]) {
        let split = self.face_unknowns();
        let (u, p) = (x[..split].as_chunks::<D>().0, &x[split..]);
        let (f, g) = (b[..split].as_chunks::<D>().0, &b[split..]);
        let (on_faces, on_cells) = out.split_at_mut(split);
        let on_faces = on_faces.as_chunks_mut::<D>().0;
        on_faces.par_iter_mut().with_min_len(CHUNK).enumerate().for_each(|(face, out)| {
            let mut sum = f[face];
            for (column, a) in self.matrix.row(face) {
                (0..D).for_each(|c| sum[c] -= a * u[column][c]);
            }
            if let Some(flow) = &self.flow {
                let drop = flow.drop(face, p);
                (0..D).for_each(|c| sum[c] += drop * flow.normals[face][c]);
            }
            *out = sum.map(|value| value * self.face_scales[face]);
        });
        let Some(flow) = &self.flow else { return };
        flow.project(on_faces.as_flattened_mut(), D);
        on_cells.par_iter_mut().with_min_len(CHUNK).enumerate().for_each(|(cell, out)| {
            *out = (g[cell] + flow.outflow(cell, |face| padded(&u[face]))) * self.cell_scales[cell];
        });
    }
}

impl Flow {
    /// The pressure behind a face minus the pressure ahead of it.
    #[inline(always)]
    pub fn drop<T: Copy + Into<f64>>(&self, face: usize, pressure: &[T]) -> f64 {
        let [behind, ahead] = self.cells[face];
        pressure[behind as usize].into()
            - if ahead == NONE { 0.0 } else { pressure[ahead as usize].into() }
    }

    #[inline(always)]
    pub fn outflow(&self, cell: usize, velocity: impl Fn(usize) -> Point) -> f64 {
        let mut sum = 0.0;
        for (face, sign) in self.incidence.row(cell) {
            sum += sign * self.normals[face].dot(velocity(face));
        }
        sum
    }

    /// Takes the normal part out of each slip face's vector.
    pub fn project(&self, vectors: &mut [f64], components: usize) {
        for &(face, normal) in &self.slip {
            let vector = &mut vectors[components * face..][..components];
            let along = padded(vector) - padded(vector).dot(normal) * normal;
            vector.copy_from_slice(&along.to_array()[..components]);
        }
    }
}

/// `scales` are those of the vectors and of the pressures.
pub fn scale(b: &[f64], components: usize, scales: [&[f64]; 2], out: &mut [f64]) {
    let split = components * scales[0].len();
    let (vectors, pressures) = out.split_at_mut(split);
    for (out, b, scales, width) in
        [(vectors, b, scales[0], components), (pressures, &b[split..], scales[1], 1)]
    {
        (out.par_chunks_mut(width), b.par_chunks(width), scales)
            .into_par_iter()
            .with_min_len(CHUNK)
            .for_each(|(out, b, scale)| {
                out.iter_mut().zip(b).for_each(|(out, b)| *out = b * scale);
            });
    }
}

pub fn norm(vector: &[f64]) -> f64 {
    ordered_sum(vector.par_chunks(CHUNK).map(|part| super::dense::inner(part, part))).sqrt()
}

/// A parallel sum that always rounds alike.
pub fn ordered_sum(parts: impl IndexedParallelIterator<Item = f64>) -> f64 {
    parts.collect::<Vec<_>>().iter().sum()
}
