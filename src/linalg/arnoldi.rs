//! The negative eigenvalues of an operator, among those of the largest size, by Arnoldi's method.

use super::dense::inner;
use crate::error::Result;

/// An eigenvalue counts if the first number of steps finds it, and the second finds it again within the share below.
const STEPS: [usize; 2] = [12, 16];
const AGREE: f64 = 0.1;
/// Eigenvalues are looked for down to this share of the largest, at points that lie the second factor apart.
const SMALLEST: f64 = 1e-2;
const STRIDE: f64 = 0.99;

/// Whether `apply` has a real, negative eigenvalue. `weights` are those of the inner product.
pub fn has_negative_eigenvalue(
    weights: &[f64],
    mut apply: impl FnMut(&[f64]) -> Result<Vec<f64>>,
) -> Result<bool> {
    let product = |a: &[f64], b: &[f64]| -> f64 {
        a.iter().zip(b).zip(weights).map(|((a, b), weight)| a * b * weight).sum()
    };
    let scattered = |i: usize| (i as f64 * i as f64 * std::f64::consts::SQRT_2).fract() - 0.5;
    // A first product takes out what the operator cannot reach.
    let mut next = apply(&(0..weights.len()).map(scattered).collect::<Vec<_>>())?;
    let (mut basis, mut columns) = (Vec::<Vec<f64>>::new(), Vec::<Vec<f64>>::new());
    while columns.len() < STEPS[1] {
        let norm = product(&next, &next).sqrt();
        if !norm.is_normal() {
            return Ok(false);
        }
        columns.last_mut().into_iter().for_each(|column| column.push(norm));
        let own: Vec<f64> = next.iter().map(|own| own / norm).collect();
        next = apply(&own)?;
        basis.push(own);
        let take_out = |earlier: &Vec<f64>| {
            let overlap = product(&next, earlier);
            next.iter_mut().zip(earlier).for_each(|(own, earlier)| *own -= overlap * earlier);
            overlap
        };
        columns.push(basis.iter().map(take_out).collect());
    }
    let [early, late] = STEPS.map(|steps| negative_roots(&columns[..steps]));
    Ok(late.iter().any(|late| early.iter().any(|early| (early / late - 1.0).abs() < AGREE)))
}

/// Those of `det(x I − H)`, for a Hessenberg matrix with these columns.
fn negative_roots(columns: &[Vec<f64>]) -> Vec<f64> {
    // Hyman's recurrence, which gives the determinant over the product of the entries below the diagonal.
    let sign = |x: f64| {
        let mut values = vec![1.0];
        for (j, column) in columns.iter().enumerate() {
            values.push(
                (x * values[j] - inner(&column[..=j], &values)) / column.get(j + 1).unwrap_or(&1.0),
            );
        }
        values[columns.len()] > 0.0
    };
    let largest = columns.iter().map(|own| inner(own, own)).sum::<f64>().sqrt();
    let points = std::iter::successors(Some(-1.1 * largest), |x| Some(STRIDE * x));
    points
        .take_while(|x| -x > SMALLEST * largest)
        .filter(|&x| sign(x) != sign(STRIDE * x))
        .collect()
}
