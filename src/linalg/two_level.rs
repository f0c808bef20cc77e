//! A preconditioner for a system that carries something along: the linear field is solved for exactly, with
//! velocity and pressure together, and then one incomplete factorisation smooths.

use rayon::prelude::*;

use super::csr::{CHUNK, Csr};
use super::frontal::Frontal;
use super::gmres::Job;
use super::incomplete::Incomplete;
use crate::error::Result;

/// The linear fields of a system.
pub struct LinearLevel {
    /// Their values at the unknowns.
    pub functions: Csr,
    /// What makes equal degrees of velocity and pressure stable.
    pub stabilisation: Csr,
}

/// All of it is scaled on both sides.
pub struct TwoLevel {
    matrix: Csr<f32>,
    scales: Vec<f64>,
    /// To the linear level and from it.
    restriction: Csr,
    prolongation: Csr,
    factors: Frontal,
    smoother: Incomplete,
}

impl TwoLevel {
    /// `scaled` is the matrix times these `scales` on both sides. The first `split` unknowns are the components of each node.
    pub fn new(
        scaled: Csr,
        scales: Vec<f64>,
        level: LinearLevel,
        (components, split): (usize, usize),
    ) -> Result<Self> {
        let (size, width) = (scaled.width, level.functions.width);
        let prolongation = Csr::from_iterators(size, width, |row| {
            let scale = scales[row];
            level.functions.row(row).map(move |(column, a)| (column as u32, a / scale))
        });
        let restriction = prolongation.transposed();
        let factorise = || {
            let plain = restriction.times(&scaled.times(&prolongation));
            Frontal::new(&Csr::from_sums(width, width, |row, sums| {
                plain
                    .row(row)
                    .chain(level.stabilisation.row(row))
                    .for_each(|(column, a)| sums.add(column, a));
            }))
        };
        let (factors, smoother) =
            rayon::join(factorise, || Incomplete::new(&scaled, components, split));
        let Csr { width, starts, columns, values } = scaled;
        let matrix = Csr {
            width,
            starts,
            columns,
            values: values.into_par_iter().map(|own| own as f32).collect(),
        };
        Ok(Self { matrix, scales, restriction, prolongation, factors: factors?, smoother })
    }

    pub fn apply(&self, Job { factor, v, z, image }: &mut Job) {
        let coarse = (0..self.restriction.height()).into_par_iter().with_min_len(CHUNK / 16);
        let mut coarse: Vec<f64> =
            coarse.map(|row| f64::from(*factor) * self.restriction.dot(row, v)).collect();
        self.factors.solve(&mut coarse);
        fill(z, |row| self.prolongation.dot(row, &coarse) as f32);
        fill(image, |row| *factor * v[row] - self.product(row, z));
        self.smoother.smooth(image, z);
        fill(image, |row| self.product(row, z));
        z.iter_mut().zip(&self.scales).for_each(|(z, &scale)| *z *= scale as f32);
    }

    #[inline]
    fn product(&self, row: usize, x: &[f32]) -> f32 {
        let (columns, values) = self.matrix.parts(row);
        let ((columns, last_columns), (values, last_values)) =
            (columns.as_chunks::<4>(), values.as_chunks::<4>());
        let mut sums = [0.0f64; 4];
        for (columns, values) in columns.iter().zip(values) {
            (0..4)
                .for_each(|lane| sums[lane] += f64::from(values[lane] * x[columns[lane] as usize]));
        }
        let last =
            last_columns.iter().zip(last_values).map(|(&own, a)| f64::from(a * x[own as usize]));
        sums.into_iter().chain(last).sum::<f64>() as f32
    }
}

fn fill(out: &mut [f32], entry: impl Fn(usize) -> f32 + Sync) {
    out.par_iter_mut().enumerate().with_min_len(CHUNK / 8).for_each(|(row, out)| *out = entry(row));
}
