//! The reference element of each degree, with its functions at the points of its quadrature rules.

use std::sync::OnceLock;

use crate::linalg::dense::Cholesky;
use crate::mesh::simplex::{self, Barycentric};
use crate::mesh::{Lagrange, Orthonormal, Table, simplex_rules};

pub struct Element {
    pub degree: usize,
    /// The functions of the solution.
    pub basis: &'static Lagrange,
    /// The functions of one degree less, which serve a pressure.
    pub lower: &'static Lagrange,
    /// The rule of degree `2p − 2`, which is exact for the matrix of a straight, uniform cell.
    pub plain: Rule,
    /// The rule of degree `2p`, for any other cell.
    pub fine: Rule,
    /// The rule of degree `2p` on each side.
    pub sides: Vec<Rule>,
    checks: OnceLock<Vec<Rule>>,
}

/// A quadrature rule in a cell's coordinates, with the element's functions at its points.
#[derive(Clone)]
pub struct Rule {
    pub points: Vec<(Barycentric, f64)>,
    pub basis: Table,
    pub lower: Table,
    orthonormal: &'static Orthonormal,
    modes: OnceLock<Vec<f64>>,
    projection: OnceLock<Vec<f64>>,
}

impl Element {
    pub fn of(dim: usize, degree: usize) -> &'static Self {
        static ALL: [[OnceLock<Element>; 3]; 2] = [const { [const { OnceLock::new() }; _] }; _];
        ALL[dim - 2][degree - 2].get_or_init(|| {
            let basis = Lagrange::of(dim, degree);
            let in_cell =
                |exact: usize| Rule::new(basis, simplex_rules::of_degree(dim, exact).to_vec());
            let on_side = |side: usize| Rule::on_side(basis, side, 2 * degree);
            Self {
                degree,
                basis,
                lower: Lagrange::of(dim, degree - 1),
                plain: in_cell(2 * degree - 2),
                fine: in_cell(2 * degree),
                sides: (0..=dim).map(on_side).collect(),
                checks: OnceLock::new(),
            }
        })
    }

    /// A rule of degree `2p + 2`, on a side or else in the cell, which shows what the others miss.
    pub fn check(&self, side: Option<usize>) -> &Rule {
        let (dim, exact) = (self.basis.dim, 2 * self.degree + 2);
        let rules = self.checks.get_or_init(|| {
            let in_cell = Rule::new(self.basis, simplex_rules::of_degree(dim, exact).to_vec());
            (0..=dim).map(|side| Rule::on_side(self.basis, side, exact)).chain([in_cell]).collect()
        });
        &rules[side.unwrap_or(dim + 1)]
    }
}

impl Rule {
    fn on_side(basis: &Lagrange, side: usize, exact: usize) -> Self {
        let rule = simplex_rules::of_degree(basis.dim - 1, exact).iter();
        Self::new(
            basis,
            rule.map(|&(at, weight)| (simplex::on_side(basis.dim, side, at), weight)).collect(),
        )
    }

    pub fn new(basis: &Lagrange, points: Vec<(Barycentric, f64)>) -> Self {
        let (places, orthonormal) =
            (|| points.iter().map(|point| point.0), Orthonormal::of(basis.dim, basis.degree - 1));
        Self {
            basis: basis.tabulate(places()),
            lower: orthonormal.lagrange.tabulate(places()),
            orthonormal,
            modes: OnceLock::new(),
            projection: OnceLock::new(),
            points,
        }
    }

    /// For each point in turn, what a value there adds at each node to the projection onto the element's polynomials.
    pub fn projection(&self) -> &[f64] {
        self.projection.get_or_init(|| {
            let lower = self.orthonormal.lagrange;
            let mass = Cholesky::new(Lagrange::of(lower.dim, lower.degree + 1).mass());
            let of_point = |(point, &(_, weight)): (usize, &(Barycentric, f64))| {
                let mut own: Vec<f64> =
                    self.basis.values(point).iter().map(|value| weight * value).collect();
                mass.solve(&mut own);
                own
            };
            self.points.iter().enumerate().flat_map(of_point).collect()
        })
    }

    /// For each point, the orthonormal polynomials of one degree less than the solution.
    #[inline]
    pub fn modes(&self) -> std::slice::ChunksExact<'_, f64> {
        let all = self.modes.get_or_init(|| {
            let mut all = Vec::with_capacity(self.points.len() * self.orthonormal.count());
            (0..self.points.len())
                .for_each(|point| all.extend(self.orthonormal.combined(self.lower.values(point))));
            all
        });
        all.chunks_exact(self.orthonormal.count())
    }
}
