//! Classical coarsening: which unknowns go on to the next level, and how the rest follow them.
//!
//! The splitting is the first pass of Ruge and Stüben, "Algebraic multigrid": `i` leans on `j` if
//! `−a_ij ≥ θ max_k(−a_ik)`, and those that most lean on become coarse. The interpolation is the "extended+i" of
//! De Sterck, Falgout, Nolting and Yang, "Distance-two interpolation for parallel algebraic
//! multigrid", cut to its largest weights.

use crate::linalg::csr::{Accumulator, Csr, Row};

/// A negative entry is strong from this share of its row's most negative one.
const STRONG: f64 = 0.25;
/// A row of the interpolation keeps so many weights, and none below this share of its largest.
const MAX_WEIGHTS: usize = 4;
const LEAST_WEIGHT: f64 = 0.05;
const FINE: u32 = u32::MAX;

/// The interpolation from the coarse unknowns. It has no columns if no unknown needs any.
pub fn interpolation(matrix: &Csr) -> Csr {
    let size = matrix.height();
    let strong = Csr::from_rows(size, size, |i, row| {
        let others = matrix.row(i).filter(|&(j, _)| j != i);
        let limit = STRONG * others.clone().fold(0.0, |lowest, (_, a)| a.min(lowest));
        row.extend(others.filter(|&(_, a)| a < limit).map(|(j, a)| (j as u32, a)));
    });
    let (coarse, count) = split(&strong);
    let scratch = || (Accumulator::new(size), vec![false; size], Row::new());
    Csr::from_rows_with(size, count, scratch, |(weights, is_strong, shares), i, row| {
        if coarse[i] != FINE {
            return row.push((coarse[i], 1.0));
        }
        // The coarse unknowns that `i` leans on, directly or through a fine one.
        for (j, _) in strong.row(i) {
            is_strong[j] = true;
            if coarse[j] != FINE {
                weights.add(j, 0.0);
            } else {
                strong
                    .row(j)
                    .filter(|&(k, _)| coarse[k] != FINE)
                    .for_each(|(k, _)| weights.add(k, 0.0));
            }
        }
        let mut diagonal = 0.0;
        for (j, a) in matrix.row(i) {
            if weights.holds(j) {
                weights.add(j, a);
                continue;
            }
            shares.clear();
            if is_strong[j] {
                let towards =
                    matrix.row(j).filter(|&(k, b)| b < 0.0 && (k == i || weights.holds(k)));
                shares.extend(towards.map(|(k, b)| (k as u32, b)));
            }
            if shares.is_empty() {
                diagonal += a;
            }
            let factor = a / shares.iter().map(|share| share.1).sum::<f64>();
            for &(k, b) in shares.iter() {
                if k as usize == i {
                    diagonal += factor * b;
                } else {
                    weights.add(k as usize, factor * b);
                }
            }
        }
        strong.row(i).for_each(|(j, _)| is_strong[j] = false);
        weights.drain_into(row);
        if diagonal <= 0.0 {
            return row.clear();
        }
        let total: f64 = row.iter().map(|entry| entry.1).sum();
        row.sort_unstable_by(|a, b| a.1.total_cmp(&b.1).then(a.0.cmp(&b.0)));
        row.truncate(MAX_WEIGHTS);
        let largest = row.first().map_or(0.0, |entry| entry.1);
        row.retain(|entry| entry.1 < LEAST_WEIGHT * largest);
        let factor = -total / (diagonal * row.iter().map(|entry| entry.1).sum::<f64>());
        row.iter_mut().for_each(|entry| *entry = (coarse[entry.0 as usize], factor * entry.1));
    })
}

/// The coarse number of each unknown or [`FINE`], and how many are coarse. Greedily takes the
/// unknown that most others lean on, counting fine ones twice.
fn split(strong: &Csr) -> (Vec<u32>, usize) {
    let leaning = strong.transposed();
    let size = strong.height();
    let mut measure: Vec<usize> = (0..size).map(|i| leaning.parts(i).0.len()).collect();
    // Entries go stale when a measure changes, and are then skipped.
    let mut buckets =
        vec![std::collections::VecDeque::new(); 2 * measure.iter().max().unwrap_or(&0) + 1];
    (0..size).for_each(|i| buckets[measure[i]].push_back(i as u32));
    let (mut open, mut is_coarse) = (vec![true; size], vec![false; size]);
    let mut top = buckets.len() - 1;
    while top > 0 {
        let Some(i) = buckets[top].pop_front().map(|i| i as usize) else {
            top -= 1;
            continue;
        };
        if !open[i] || measure[i] != top {
            continue;
        }
        (open[i], is_coarse[i]) = (false, true);
        for (j, _) in leaning.row(i) {
            if std::mem::replace(&mut open[j], false) {
                for (k, _) in strong.row(j).filter(|&(k, _)| open[k]) {
                    measure[k] += 1;
                    top = top.max(measure[k]);
                    buckets[measure[k]].push_back(k as u32);
                }
            }
        }
        for (j, _) in strong.row(i).filter(|&(j, _)| open[j]) {
            measure[j] -= 1;
            buckets[measure[j]].push_back(j as u32);
        }
    }
    let mut count = 0;
    let number = |is_coarse: bool| {
        count += u32::from(is_coarse);
        if is_coarse { count - 1 } else { FINE }
    };
    let numbers = is_coarse.into_iter().map(number).collect();
    (numbers, count as usize)
}
