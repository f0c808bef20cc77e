//! Small dense matrices.

/// Factors of a symmetric positive semi-definite matrix. Directions that it does not hold are
/// left out of every solution.
pub struct Cholesky {
    /// With the inverses on the diagonal.
    lower: Vec<Vec<f64>>,
}

impl Cholesky {
    pub fn new(mut lower: Vec<Vec<f64>>) -> Self {
        for i in 0..lower.len() {
            let (done, rest) = lower.split_at_mut(i);
            let row = &mut rest[0];
            for (j, other) in done.iter().enumerate() {
                row[j] = (row[j] - inner(&row[..j], other)) * other[j];
            }
            let pivot = row[i] - inner(&row[..i], row);
            row[i] = if pivot > 1e-11 * row[i] { 1.0 / pivot.sqrt() } else { 0.0 };
        }
        Self { lower }
    }

    /// How many directions the matrix holds.
    pub fn rank(&self) -> usize {
        self.lower.iter().enumerate().filter(|(i, row)| row[*i] > 0.0).count()
    }

    pub fn solve(&self, x: &mut [f64]) {
        for (i, row) in self.lower.iter().enumerate() {
            x[i] = (x[i] - inner(&x[..i], row)) * row[i];
        }
        for (i, row) in self.lower.iter().enumerate().rev() {
            x[i] *= row[i];
            let known = x[i];
            x[..i].iter_mut().zip(row).for_each(|(x, l)| *x -= l * known);
        }
    }
}

/// Over the length of the shorter one.
pub fn inner(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
