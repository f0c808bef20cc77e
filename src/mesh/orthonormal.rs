//! Orthonormal polynomials on a simplex, in the order of their degrees.
//!
//! The mean of the product of two is 1 or 0, and the first is the constant 1. So the first few span
//! any lower degree, and a projection is a list of means.

use std::sync::OnceLock;

use super::simplex::Barycentric;
use super::{Lagrange, simplex_rules};

pub struct Orthonormal {
    pub lagrange: &'static Lagrange,
    /// Each polynomial, by its values at the Lagrange nodes.
    pub nodal: Vec<Vec<f64>>,
}

impl Orthonormal {
    pub fn of(dim: usize, degree: usize) -> &'static Self {
        static ALL: [[OnceLock<Orthonormal>; 5]; 3] = [const { [const { OnceLock::new() }; _] }; _];
        ALL[dim - 1][degree].get_or_init(|| Self::new(Lagrange::of(dim, degree)))
    }

    /// By Gram–Schmidt from the monomials. A second round takes out the rounding of the first.
    fn new(lagrange: &'static Lagrange) -> Self {
        let mass = lagrange.mass();
        let product = |a: &[f64], b: &[f64]| -> f64 {
            let rows = mass.iter().zip(a);
            rows.map(|(row, a)| a * row.iter().zip(b).map(|(m, b)| m * b).sum::<f64>()).sum()
        };
        // The weights of a node on all corners but the first serve as powers.
        let mut powers = lagrange.nodes.clone();
        powers.sort_by_key(|weights| std::cmp::Reverse(weights[0]));
        let mut nodal: Vec<Vec<f64>> = Vec::new();
        for powers in powers {
            let monomial = |at: Barycentric| (1..4).map(|i| at[i].powi(powers[i].into())).product();
            let mut own: Vec<f64> =
                (0..lagrange.count()).map(|node| monomial(lagrange.place(node))).collect();
            for other in nodal.iter().chain(&nodal) {
                let overlap = product(&own, other);
                own.iter_mut().zip(other).for_each(|(own, other)| *own -= overlap * other);
            }
            let norm = product(&own, &own).sqrt();
            nodal.push(own.into_iter().map(|value| value / norm).collect());
        }
        Self { lagrange, nodal }
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.nodal.len()
    }

    /// Each polynomial at a point where the Lagrange functions have these values.
    #[inline]
    pub fn combined<'a>(&'a self, functions: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        self.nodal.iter().map(move |own| own.iter().zip(functions).map(|(a, b)| a * b).sum())
    }

    pub fn values(&self, at: Barycentric) -> Vec<f64> {
        self.combined(&self.lagrange.values(at).collect::<Vec<_>>()).collect()
    }
}

impl Lagrange {
    /// The mean of the product of each two functions.
    pub fn mass(&self) -> Vec<Vec<f64>> {
        let mut mass = vec![vec![0.0; self.count()]; self.count()];
        for &(at, weight) in simplex_rules::of_degree(self.dim, 2 * self.degree) {
            let values: Vec<f64> = self.values(at).collect();
            for (row, own) in mass.iter_mut().zip(&values) {
                row.iter_mut().zip(&values).for_each(|(sum, other)| *sum += weight * own * other);
            }
        }
        mass
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn they_are_orthonormal_and_begin_with_those_of_the_degree_below() {
        for (dim, degree) in (1..=3).flat_map(|dim| (1..=4).map(move |degree| (dim, degree))) {
            let (modes, rule) = (Orthonormal::of(dim, degree), simplex_rules::conical(dim, 9));
            let values: Vec<Vec<f64>> = rule.iter().map(|point| modes.values(point.0)).collect();
            for (i, j) in (0..modes.count()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                let mean: f64 =
                    rule.iter().zip(&values).map(|(own, at)| own.1 * at[i] * at[j]).sum();
                assert!((mean - f64::from(i == j)).abs() < 1e-13, "{i}, {j}: {mean}");
            }
            // What is orthogonal to all of those has a higher degree.
            let lower = Lagrange::of(dim, degree - 1);
            for (mode, node) in (lower.count()..modes.count()).zip((0..lower.count()).cycle()) {
                let function = |at| lower.values(at).nth(node).unwrap();
                let terms =
                    rule.iter().zip(&values).map(|(own, at)| own.1 * at[mode] * function(own.0));
                assert!(terms.sum::<f64>().abs() < 1e-13, "mode {mode} of degree {degree}");
            }
        }
    }
}
