//! Solving a scalar system in which some sets of unknowns are held far more firmly together than in place.
//!
//! A good conductor in a poor one is such an island, and so is a body at a small Biot number. Its
//! level is a mode that rounding hides from a factorisation, from the multigrid and from the residual's
//! norm. So products are summed from differences, which a level does not enter, and conjugate gradients
//! find the levels on their own (Vuik, Segal and Meijerink, "An efficient preconditioned CG method for the
//! solution of a class of layered problems with extreme contrasts in the coefficients").

use rayon::prelude::*;

use super::csr::{CHUNK, Csr};
use super::dense::inner;
use super::direct::Factors;
use super::multigrid::{Hints, Multigrid, Walls};
use super::state::Monitor;
use super::system::System;
use crate::error::Result;
use crate::mesh::Partition;

/// An entry is weak below this share of the larger of its two diagonal ones.
const WEAK: f64 = 1e-6;
/// An island floats if all that holds it in place is below this share of one diagonal entry.
const FLOATS: f64 = 1e-4;
/// A row's sum is rounding below this share of its entries.
const ROUNDING: f64 = 32.0 * f64::EPSILON;

pub struct Islands {
    /// The island of each row, and each row's sum.
    of_rows: Vec<u32>,
    sums: Vec<f64>,
    /// The first row of each island.
    anchors: Vec<usize>,
    /// Of the matrix of the islands' levels.
    levels: Factors,
}

/// Those with a solver for the rest.
pub struct Deflation {
    islands: Islands,
    rest: Rest,
}

/// For the matrix with one unknown of each island held.
enum Rest {
    Direct(Factors),
    Iterative(Box<Multigrid>),
}

impl Islands {
    /// `None` unless some island nearly floats.
    pub fn find(system: &System) -> Option<Self> {
        let (matrix, scales) = (&system.matrix, &system.face_scales);
        if system.flow.is_some() || system.components > 1 {
            return None;
        }
        let sum = |row: usize| {
            let (sum, size) =
                matrix.row(row).fold((0.0, 0.0), |(sum, size), (_, a)| (sum + a, size + a.abs()));
            if sum.abs() <= ROUNDING * size { 0.0 } else { sum }
        };
        let find_islands = || {
            let mut partition = Partition::new(matrix.height());
            for row in 0..matrix.height() {
                let is_strong = |&(other, a): &(usize, f64)| {
                    other < row && a.abs() * scales[row].min(scales[other]).powi(2) > WEAK
                };
                matrix.row(row).filter(is_strong).for_each(|(other, _)| partition.join(row, other));
            }
            partition.numbers()
        };
        let (sums, (of_rows, count)): (Vec<f64>, _) = rayon::join(
            || (0..matrix.height()).into_par_iter().with_min_len(CHUNK).map(sum).collect(),
            find_islands,
        );
        let (mut own, mut firmest, mut entries) =
            (vec![0.0; count], vec![0.0f64; count], Vec::new());
        for (row, island) in of_rows.iter().map(|&island| island as usize).enumerate() {
            (own[island], firmest[island]) =
                (own[island] + sums[row], firmest[island].max(scales[row].powi(-2)));
            for (other, a) in
                matrix.row(row).filter(|entry| count > 1 && of_rows[entry.0] as usize != island)
            {
                own[island] -= a;
                entries.push((island, of_rows[other] as usize, a));
            }
        }
        let floats = own.iter().zip(&firmest).any(|(own, firmest)| *own < FLOATS * firmest);
        entries.extend(own.into_iter().enumerate().map(|(island, own)| (island, island, own)));
        let levels =
            floats.then(|| Factors::new(&Csr::from_entries(count, count, entries)))?.ok()?;
        let mut anchors = vec![0; count];
        of_rows.iter().enumerate().rev().for_each(|(row, &island)| anchors[island as usize] = row);
        Some(Self { of_rows, sums, anchors, levels })
    }

    /// The matrix with the first unknown of each island held.
    fn held(&self, matrix: &Csr) -> Csr {
        Csr::from_iterators(matrix.height(), matrix.width, |row| {
            let is_anchor = self.anchors[self.of_rows[row] as usize] == row;
            matrix.row(row).map(move |(other, a)| {
                (other as u32, if is_anchor && other == row { 2.0 * a } else { a })
            })
        })
    }

    pub fn direct(self, system: &System) -> Result<Deflation> {
        Ok(Deflation {
            rest: Rest::Direct(Factors::new(&self.held(&system.matrix))?),
            islands: self,
        })
    }

    pub fn iterative(self, system: &System, hints: Hints) -> Deflation {
        let multigrid = Multigrid::new(&self.held(&system.matrix), hints, Walls::new(), true);
        Deflation { rest: Rest::Iterative(Box::new(multigrid)), islands: self }
    }
}

impl Deflation {
    fn product(&self, matrix: &Csr, x: &[f64]) -> Vec<f64> {
        let of_row = |row: usize| {
            self.islands.sums[row] * x[row]
                + matrix.row(row).map(|(other, a)| a * (x[other] - x[row])).sum::<f64>()
        };
        (0..x.len()).into_par_iter().with_min_len(CHUNK).map(of_row).collect()
    }

    /// The levels that a residual asks for.
    fn levels(&self, r: &[f64]) -> (Vec<f64>, f64) {
        let mut totals = vec![0.0; self.islands.anchors.len()];
        self.islands.of_rows.iter().zip(r).for_each(|(&island, r)| totals[island as usize] += r);
        let mut levels = totals.clone();
        self.islands.levels.solve(&mut levels);
        let energy = inner(&levels, &totals);
        (levels, energy)
    }

    /// The scaled norm of a residual, with the energy of its levels.
    fn norm(&self, system: &System, r: &[f64]) -> f64 {
        let squares = r.iter().zip(&system.face_scales).map(|(r, scale)| (r * scale).powi(2));
        (squares.sum::<f64>() + self.levels(r).1).sqrt()
    }

    /// Writes `b − A x`, unscaled, and gives its norm less what the rounding of `x` explains. An empty
    /// `x` is zero.
    pub fn residual(&self, system: &System, b: &[f64], x: &[f64], out: &mut [f64]) -> f64 {
        out.copy_from_slice(b);
        out.iter_mut().zip(self.product(&system.matrix, x)).for_each(|(out, image)| *out -= image);
        let squares = x.iter().zip(&system.face_scales).map(|(x, scale)| (x / scale).powi(2));
        (self.norm(system, out) - ROUNDING * squares.sum::<f64>().sqrt()).max(0.0)
    }

    fn precondition(&mut self, r: &[f64]) -> Vec<f64> {
        let mut z = r.to_vec();
        match &mut self.rest {
            Rest::Direct(factors) => factors.solve(&mut z),
            Rest::Iterative(multigrid) => {
                let size = r.iter().fold(f64::MIN_POSITIVE, |most, own| most.max(own.abs()));
                let cycle = multigrid.apply(|first, b| {
                    b.iter_mut().zip(&r[first..]).for_each(|(b, r)| *b = [(r / size) as f32])
                });
                z.iter_mut()
                    .zip(cycle.as_flattened())
                    .for_each(|(z, &own)| *z = size * f64::from(own));
            }
        }
        let levels = self.levels(r).0;
        z.iter_mut()
            .zip(&self.islands.of_rows)
            .for_each(|(z, &island)| *z += levels[island as usize]);
        z
    }

    /// Flexible conjugate gradients on `x`, whose residual is `r`, until the monitor is content.
    pub fn improve(
        &mut self,
        system: &System,
        r: &mut [f64],
        x: &mut [f64],
        monitor: &mut Monitor,
    ) -> Result<()> {
        let (mut direction, mut image, mut curvature) =
            (vec![0.0; x.len()], vec![0.0; x.len()], 1.0);
        loop {
            let z = self.precondition(r);
            let beta = -inner(&z, &image) / curvature;
            direction.iter_mut().zip(z).for_each(|(own, z)| *own = z + beta * *own);
            image = self.product(&system.matrix, &direction);
            curvature = inner(&direction, &image);
            let step = inner(&direction, r) / curvature;
            x.iter_mut().zip(&direction).for_each(|(x, own)| *x += step * own);
            r.iter_mut().zip(&image).for_each(|(r, own)| *r -= step * own);
            if monitor.is_done(self.norm(system, r))? {
                return Ok(());
            }
        }
    }
}
