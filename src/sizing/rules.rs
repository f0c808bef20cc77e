//! From an error in each cell to a size for each cell.

/// The most that a size shrinks or grows in one step. A coarse mesh misjudges the error, and a
/// flat spot of the solution would otherwise ask for a cell as large as the domain.
pub const SHRINK: f64 = 6.0;
const GROW: f64 = 2.5;

fn bounded(ratio: f64) -> f64 {
    if ratio.is_nan() { GROW } else { ratio.clamp(1.0 / SHRINK, GROW) }
}

/// Richardson's rule for an error that is to be `aim` in every cell: `h (aim/error)^exponent`.
pub fn richardson(sizes: &[f64], errors: &[f64], aim: f64, exponent: f64) -> Vec<f64> {
    sizes
        .iter()
        .zip(errors)
        .map(|(size, error)| size * bounded((aim / error).powf(exponent)))
        .collect()
}

/// The sizes with the fewest cells that bring a sum of errors down to the share `reduction` of it,
/// where a cell's error goes as its volume times its size squared. Every new cell then has the
/// same error.
pub fn equidistribute(sizes: &[f64], errors: &[f64], reduction: f64, dim: usize) -> Vec<f64> {
    let total: f64 = errors.iter().sum();
    let weights: Vec<f64> =
        errors.iter().map(|error| (error / total).powf(-1.0 / (dim + 2) as f64)).collect();
    let predicted = |factor: f64| {
        errors
            .iter()
            .zip(&weights)
            .map(|(error, weight)| error * bounded(factor * weight).powi(2))
            .sum::<f64>()
    };
    let (mut low, mut high) = (1e-6f64, 1e3);
    for _ in 0..20 {
        let factor = (low * high).sqrt();
        if predicted(factor) > reduction * total { high = factor } else { low = factor }
    }
    sizes.iter().zip(weights).map(|(size, weight)| size * bounded(low * weight)).collect()
}

/// The sizes that give every new cell the same error, for any value of that, where a cell's error
/// goes as its volume times its size to the fourth.
pub struct FourthOrder<'a> {
    pub sizes: &'a [f64],
    pub errors: &'a [f64],
    pub dim: usize,
    pub smallest: f64,
}

/// What a mesh with some sizes is expected to have.
pub struct Expected {
    pub cells: f64,
    pub error: f64,
}

impl FourthOrder<'_> {
    /// The finest sizes that are not `too_fine`.
    pub fn finest(&self, too_fine: impl Fn(Expected) -> bool) -> Vec<f64> {
        const HALVINGS: usize = 24;
        let total = self.errors.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let weights: Vec<f64> = self
            .errors
            .iter()
            .map(|error| (error / total).powf(-1.0 / (self.dim + 4) as f64))
            .collect();
        let ratios = |factor: f64| {
            weights.iter().zip(self.sizes).map(move |(weight, size)| {
                bounded(factor * weight).max((self.smallest / size).min(1.0))
            })
        };
        let (mut fine, mut coarse) = (1e-6f64, 1e3);
        for _ in 0..HALVINGS {
            let (factor, mut expected) =
                ((fine * coarse).sqrt(), Expected { cells: 0.0, error: 0.0 });
            for (ratio, error) in ratios(factor).zip(self.errors) {
                expected.cells += ratio.powi(-(self.dim as i32));
                expected.error += error * ratio.powi(4);
            }
            if too_fine(expected) { fine = factor } else { coarse = factor }
        }
        ratios(coarse).zip(self.sizes).map(|(ratio, size)| ratio * size).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn a_flat_or_a_wild_cell_changes_its_size_within_bounds() {
        assert_eq!(richardson(&[1.0; 3], &[0.0, 0.02, 1e9], 0.01, 1.0), [GROW, 0.5, 1.0 / SHRINK]);
    }

    #[test]
    fn new_cells_share_the_reduced_error_equally() {
        let errors = [1.0, 4.0, 16.0, 9.0];
        let sizes = equidistribute(&[1.0; 4], &errors, 0.25, 2);
        let total: f64 = sizes.iter().zip(errors).map(|(size, error)| error * size * size).sum();
        assert_close("total", total, 7.5, 1e-3);
        for (size, error) in sizes.iter().zip(errors) {
            assert_close("error of a new cell", error * size.powi(4), sizes[0].powi(4), 1e-9);
        }
    }
}
