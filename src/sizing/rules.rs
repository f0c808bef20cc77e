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
/// goes as its volume times a power of its size.
pub struct Even<'a> {
    sizes: &'a [f64],
    errors: &'a [f64],
    dim: i32,
    order: i32,
    smallest: f64,
    /// What each size changes by, up to a common factor.
    weights: Vec<f64>,
}

impl<'a> Even<'a> {
    pub fn new(sizes: &'a [f64], errors: &'a [f64], dim: usize, order: i32, smallest: f64) -> Self {
        let total = errors.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let weight = |error: &f64| (error / total).powf(-1.0 / (dim as f64 + f64::from(order)));
        Self {
            sizes,
            errors,
            dim: dim as i32,
            order,
            smallest,
            weights: errors.iter().map(weight).collect(),
        }
    }

    /// How many cells it takes to bring the sum of the errors down to `aim`.
    pub fn cells_for(&self, aim: f64) -> f64 {
        let error = |factor| {
            self.ratios(factor)
                .zip(self.errors)
                .map(|(ratio, error)| error * ratio.powi(self.order))
                .sum::<f64>()
        };
        self.cells(finest(|factor| error(factor) < aim))
    }

    pub fn sizes_for(&self, cells: f64) -> Vec<f64> {
        let factor = finest(|factor| self.cells(factor) > cells);
        self.ratios(factor).zip(self.sizes).map(|(ratio, size)| ratio * size).collect()
    }

    fn ratios(&self, factor: f64) -> impl Iterator<Item = f64> {
        self.weights.iter().zip(self.sizes).map(move |(weight, size)| {
            bounded(factor * weight).max((self.smallest / size).min(1.0))
        })
    }

    fn cells(&self, factor: f64) -> f64 {
        self.ratios(factor).map(|ratio| ratio.powi(-self.dim)).sum()
    }
}

/// The least factor that is not `too_fine`.
fn finest(too_fine: impl Fn(f64) -> bool) -> f64 {
    const HALVINGS: usize = 20;
    let (mut fine, mut coarse) = (1e-6f64, 1e3);
    for _ in 0..HALVINGS {
        let factor = (fine * coarse).sqrt();
        if too_fine(factor) { fine = factor } else { coarse = factor }
    }
    coarse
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
    fn a_sixteenth_of_a_fourth_order_error_takes_half_the_size() {
        let rule = Even::new(&[1.0; 3], &[2.0; 3], 3, 4, 0.0);
        assert_close("cells", rule.cells_for(6.0 / 16.0), 24.0, 1e-3);
        let sizes = Even::new(&[1.0; 2], &[1.0, 64.0], 3, 3, 0.0).sizes_for(72.0);
        assert_close("the larger", sizes[0], 0.5, 1e-3);
        assert_close("the smaller", sizes[1], 0.25, 1e-3);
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
