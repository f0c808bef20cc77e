//! Conjugate gradients under a multigrid cycle, for a scalar system.
//!
//! The cycle rounds to single precision, so it is not quite linear. Each direction is therefore
//! made conjugate to the last one explicitly (Notay, "Flexible conjugate gradients").

use rayon::prelude::*;

use super::csr::CHUNK;
use super::multigrid::Multigrid;
use super::pages::zeros;
use super::state::Monitor;
use super::system::{System, ordered_sum};
use crate::error::Result;

/// Improves `x`, whose scaled residual `r` has the given norm, until the monitor is content.
pub fn improve(
    system: &System,
    multigrid: &mut Multigrid,
    (r, mut norm): (&mut [f64], f64),
    x: &mut [f64],
    monitor: &mut Monitor,
) -> Result<()> {
    let scales = &system.face_scales;
    let (mut direction, mut image): (Vec<f64>, Vec<f64>) = (zeros(x.len()), zeros(x.len()));
    let mut curvature = 1.0;
    loop {
        let inverse = 1.0 / norm;
        let z = multigrid
            .apply(|first, b| {
                for (b, (r, scale)) in b.iter_mut().zip(r[first..].iter().zip(&scales[first..])) {
                    *b = [(r * inverse / scale) as f32];
                }
            })
            .as_flattened();
        let overlap = ordered_sum(
            (z.par_chunks(CHUNK), image.par_chunks(CHUNK))
                .into_par_iter()
                .map(|(z, image)| z.iter().zip(image).map(|(&z, q)| f64::from(z) * q).sum()),
        );
        let beta = -overlap / curvature;
        (direction.par_chunks_mut(CHUNK), z.par_chunks(CHUNK)).into_par_iter().for_each(
            |(p, z)| {
                p.iter_mut().zip(z).for_each(|(p, &z)| *p = f64::from(z) + beta * *p);
            },
        );
        let sums: Vec<(f64, f64)> = image
            .par_chunks_mut(CHUNK)
            .enumerate()
            .map(|(chunk, image)| {
                let (mut curvature, mut slope) = (0.0, 0.0);
                for (q, row) in image.iter_mut().zip(chunk * CHUNK..) {
                    *q = system.matrix.row(row).map(|(column, a)| a * direction[column]).sum();
                    curvature += direction[row] * *q;
                    slope += direction[row] * r[row] / scales[row];
                }
                (curvature, slope)
            })
            .collect();
        curvature = sums.iter().map(|sum| sum.0).sum();
        let step = sums.iter().map(|sum| sum.1).sum::<f64>() / curvature;
        let parts = (x.par_chunks_mut(CHUNK), r.par_chunks_mut(CHUNK)).into_par_iter().enumerate();
        let squares = parts.map(|(chunk, (x, r))| {
            let mut square = 0.0;
            for ((x, r), row) in x.iter_mut().zip(r).zip(chunk * CHUNK..) {
                *x += step * direction[row];
                *r -= step * image[row] * scales[row];
                square += *r * *r;
            }
            square
        });
        norm = ordered_sum(squares).sqrt();
        if monitor.is_done(norm)? {
            return Ok(());
        }
    }
}
