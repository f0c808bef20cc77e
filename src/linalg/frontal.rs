//! Sparse LU factors of a matrix whose pattern is symmetric, by the multifrontal method (Duff and Reid, "The
//! multifrontal solution of unsymmetric sets of linear equations").
//!
//! faer orders the unknowns and does the dense algebra. Rows are exchanged only within a front, so the factors
//! fill in no more than Cholesky's would. That is stable enough for refinement if the matrix has no zero block.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_unit_lower_triangular_in_place,
};
use faer::prelude::{Reborrow, ReborrowMut};
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::{Accum, Mat, Par, Side};
use rayon::prelude::*;

use super::csr::Csr;
use super::dense::long_inner;
use super::direct::by_columns;
use super::lane::vectorised;
use crate::error::{Advice, Error, Result};
use crate::interrupt;

/// The threads share a front's update by so many columns, which makes it the same for any number of them.
const COLUMNS: usize = 192;

pub struct Frontal {
    /// The unknown that is eliminated at each place.
    order: Vec<usize>,
    fronts: Vec<Front>,
}

/// Some places in a row that are eliminated together.
#[derive(Default)]
struct Front {
    first: usize,
    count: usize,
    /// The later places that they touch, in ascending order.
    border: Vec<usize>,
    /// Which of its own rows each pivot is in.
    pivots: Vec<usize>,
    /// By columns: its own `L` and `U` above the border's `L`, and the transpose of the border's `U`.
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl Frontal {
    pub fn new(matrix: &Csr) -> Result<Self> {
        let (order, mut fronts) = analyse(matrix)?;
        let mut places = vec![0; order.len()];
        (0..).zip(&order).for_each(|(place, &unknown)| places[unknown] = place);
        let rows = Csr::from_iterators(order.len(), order.len(), |place| {
            matrix.row(order[place]).map(|(column, a)| (places[column], a))
        });
        let columns = rows.transposed();

        let (mut children, mut heights) = (vec![Vec::new(); fronts.len()], vec![0; fronts.len()]);
        let mut levels: Vec<Vec<usize>> = Vec::new();
        for (number, front) in fronts.iter().enumerate() {
            levels.resize(levels.len().max(heights[number] + 1), Vec::new());
            levels[heights[number]].push(number);
            if let Some(&next) = front.border.first() {
                let parent = fronts.partition_point(|other| other.first <= next) - 1;
                children[parent].push(number);
                heights[parent] = heights[parent].max(heights[number] + 1);
            }
        }
        let mut updates: Vec<Mat<f64>> = vec![Mat::new(); fronts.len()];
        for level in levels {
            interrupt::check()?;
            let eliminate = |&number: &usize| {
                let of_children =
                    children[number].iter().map(|&own| (&fronts[own].border[..], &updates[own]));
                fronts[number].eliminated(fronts[number].assembled([&rows, &columns], of_children))
            };
            let done: Vec<_> = level.par_iter().map(eliminate).collect();
            for (number, (front, update)) in level.into_iter().zip(done) {
                (fronts[number], updates[number]) = (front, update);
                children[number].iter().for_each(|&own| updates[own] = Mat::new());
            }
        }
        Ok(Self { order, fronts })
    }

    pub fn solve(&self, x: &mut [f64]) {
        let (mut y, mut room): (Vec<f64>, _) =
            (self.order.iter().map(|&own| x[own]).collect(), Vec::new());
        vectorised(
            #[inline(always)]
            || {
                for front in &self.fronts {
                    front.forwards(&mut y, &mut room);
                }
                for front in self.fronts.iter().rev() {
                    front.backwards(&mut y, &mut room);
                }
            },
        );
        self.order.iter().zip(y).for_each(|(&own, y)| x[own] = y);
    }
}

/// The order of elimination, and the fronts without their numbers.
fn analyse(matrix: &Csr) -> Result<(Vec<usize>, Vec<Front>)> {
    let (size, transposed) = (matrix.width, matrix.transposed());
    let pattern = Csr::from_sums(size, size, |row, sums| {
        let both = matrix.row(row).chain(transposed.row(row)).chain([(row, 0.0)]);
        both.filter(|own| own.0 >= row).for_each(|(column, _)| sums.add(column, 1.0));
    });
    let settings = CholeskySymbolicParams {
        supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
        ..Default::default()
    };
    let symbolic = by_columns(&pattern, |own| {
        factorize_symbolic_cholesky(own.symbolic(), Side::Upper, SymmetricOrdering::Amd, settings)
    });
    let symbolic = symbolic.map_err(|cause| {
        Error::solver(format!("the factorisation of {size} unknowns failed: {cause:?}"))
            .with_advice(Advice::IterativeSolver)
    })?;
    let order = symbolic.perm().map_or_else(|| (0..size).collect(), |own| own.arrays().0.to_vec());
    let SymbolicCholeskyRaw::Supernodal(nodes) = symbolic.raw() else {
        // Only a matrix that is all but diagonal has none.
        return Ok((order, vec![Front { count: size, ..Front::default() }]));
    };
    let front = |number: usize| {
        let (first, mut border) =
            (nodes.supernode_begin()[number], nodes.supernode(number).pattern().to_vec());
        border.sort_unstable();
        Front { first, count: nodes.supernode_end()[number] - first, border, ..Front::default() }
    };
    Ok((order, (0..nodes.n_supernodes()).map(front).collect()))
}

impl Front {
    /// Its dense matrix, from the rows and columns of its own places and from its children's updates.
    fn assembled<'a>(
        &self,
        [rows, columns]: [&Csr; 2],
        children: impl Iterator<Item = (&'a [usize], &'a Mat<f64>)>,
    ) -> Mat<f64> {
        let (end, size) = (self.first + self.count, self.count + self.border.len());
        let local = |place: usize| match place < end {
            true => place - self.first,
            false => self.count + self.border.partition_point(|&own| own < place),
        };
        let mut dense = Mat::zeros(size, size);
        for (own, place) in (self.first..end).enumerate() {
            rows.row(place)
                .filter(|entry| entry.0 >= self.first)
                .for_each(|(other, a)| dense[(own, local(other))] += a);
            columns
                .row(place)
                .filter(|entry| entry.0 >= end)
                .for_each(|(other, a)| dense[(local(other), own)] += a);
        }
        for (border, update) in children {
            let locals: Vec<usize> = border.iter().map(|&place| local(place)).collect();
            for (column, &to) in locals.iter().enumerate() {
                let sums = dense.col_as_slice_mut(to);
                locals.iter().zip(update.col_as_slice(column)).for_each(|(&row, a)| sums[row] += a);
            }
        }
        dense
    }

    /// With its factors, and what they leave to the border.
    fn eliminated(&self, mut dense: Mat<f64>) -> (Self, Mat<f64>) {
        let (count, size) = (self.count, dense.nrows());
        let (mut own, right, mut below, corner) = dense.as_mut().split_at_mut(count, count);
        let (mut pivots, mut inverse) = (vec![0usize; count], vec![0; count]);
        let mut room = MemBuffer::new(lu_in_place_scratch::<usize, f64>(
            count,
            count,
            Par::Seq,
            Default::default(),
        ));
        lu_in_place(
            own.rb_mut(),
            &mut pivots,
            &mut inverse,
            Par::Seq,
            MemStack::new(&mut room),
            Default::default(),
        );
        let mut upper =
            Mat::from_fn(count, size - count, |row, column| right[(pivots[row], column)]);
        solve_unit_lower_triangular_in_place(own.rb(), upper.as_mut(), Par::Seq);
        solve_lower_triangular_in_place(
            own.rb().transpose(),
            below.rb_mut().transpose_mut(),
            Par::Seq,
        );
        let mut update = corner.to_owned();
        let runs =
            update.as_mut().par_col_chunks_mut(COLUMNS).zip(upper.as_ref().par_col_chunks(COLUMNS));
        runs.for_each(|(update, upper)| {
            matmul(update, Accum::Add, below.rb(), upper, -1.0, Par::Seq)
        });
        let front = Self {
            border: self.border.clone(),
            pivots,
            lower: (0..count).flat_map(|column| dense.col_as_slice(column)).copied().collect(),
            upper: (0..count).flat_map(|row| upper.row(row).iter().copied()).collect(),
            ..*self
        };
        (front, update)
    }

    #[inline(always)]
    fn forwards(&self, y: &mut [f64], room: &mut Vec<f64>) {
        room.clear();
        room.extend(self.pivots.iter().map(|row| y[self.first + row]));
        room.resize(self.count + self.border.len(), 0.0);
        for (own, column) in self.lower.chunks_exact(room.len()).enumerate() {
            let (known, later) = room.split_at_mut(own + 1);
            later.iter_mut().zip(&column[own + 1..]).for_each(|(sum, a)| *sum -= a * known[own]);
        }
        y[self.first..][..self.count].copy_from_slice(&room[..self.count]);
        self.border.iter().zip(&room[self.count..]).for_each(|(&place, change)| y[place] += change);
    }

    #[inline(always)]
    fn backwards(&self, y: &mut [f64], room: &mut Vec<f64>) {
        room.clear();
        room.extend(self.border.iter().map(|&place| y[place]));
        let (y, width) = (&mut y[self.first..][..self.count], room.len());
        for (own, y) in y.iter_mut().enumerate() {
            *y -= long_inner(&self.upper[own * width..][..width], room);
        }
        for (own, column) in self.lower.chunks_exact(self.count + width).enumerate().rev() {
            y[own] /= column[own];
            let (earlier, known) = y.split_at_mut(own);
            earlier.iter_mut().zip(column).for_each(|(sum, a)| *sum -= a * known[0]);
        }
    }
}
