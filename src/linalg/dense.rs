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

    pub fn size(&self) -> usize {
        self.lower.len()
    }

    pub fn solve(&self, x: &mut [f64]) {
        self.solve_lanes::<1>(x.as_chunks_mut().0);
    }

    /// For several right-hand sides side by side.
    pub fn solve_lanes<const W: usize>(&self, x: &mut [[f64; W]]) {
        let less = |a: &mut [f64; W], factor: f64, b: &[f64; W]| {
            (0..W).for_each(|lane| a[lane] -= factor * b[lane])
        };
        for (i, row) in self.lower.iter().enumerate() {
            let mut rest = x[i];
            x[..i].iter().zip(row).for_each(|(known, &l)| less(&mut rest, l, known));
            x[i] = rest.map(|lane| lane * row[i]);
        }
        for (i, row) in self.lower.iter().enumerate().rev() {
            let known = x[i].map(|lane| lane * row[i]);
            x[i] = known;
            x[..i].iter_mut().zip(row).for_each(|(x, &l)| less(x, l, &known));
        }
    }
}

/// Inverts a symmetric positive definite matrix in place, by Gauss and Jordan. It is stored by rows.
pub fn invert(matrix: &mut [f64], size: usize) {
    for pivot in 0..size {
        let inverse = 1.0 / std::mem::replace(&mut matrix[pivot * size + pivot], 1.0);
        matrix[pivot * size..][..size].iter_mut().for_each(|entry| *entry *= inverse);
        for row in (0..size).filter(|&row| row != pivot) {
            let factor = std::mem::take(&mut matrix[row * size + pivot]);
            (0..size).for_each(|j| matrix[row * size + j] -= factor * matrix[pivot * size + j]);
        }
    }
}

/// The inner product, over the length of the shorter one.
pub fn inner(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The same for long vectors, in several sums at once.
#[inline(always)]
pub fn long_inner(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>() + inner(a_rest, b_rest)
}
