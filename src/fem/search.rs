//! Finding data that are finer than the mesh, and quadrature that resolves them.
//!
//! Each cell or face is bisected into pieces, those first where most may be missed: by how two
//! rules disagree, and by how far a formula's interval bounds reach beyond the values that were
//! seen. The bounds hold a peak of any width, so the search is led to it.

use rayon::prelude::*;

use crate::formula::{Formula, Interval};
use crate::linalg::dense::inner;
use crate::mesh::simplex::{self, Barycentric, CurvedCell};
use crate::mesh::{Bounds, Point, simplex_rules};

/// Each round bisects so many pieces, or fewer if their rule has more points than that of degree four.
/// The rounds reach a billionth of a triangle's width and a millionth of a tetrahedron's.
const ROUNDS: usize = 60;
const PIECES_A_ROUND: [usize; 3] = [50, 400, 400];
/// A piece that may miss less than this share of a formula's whole integral is left alone.
const NEGLIGIBLE: f64 = 1e-10;
/// The plain rule is kept where it is this close to the pieces' integral.
const AGREEMENT: f64 = 1e-5;
/// A smooth formula's bounds may reach this many times its seen spread beyond that.
const SLACK: f64 = 2.0;
/// The share of a piece by which a jump can move without passing a point.
const MARGIN: f64 = 0.2;

/// A cell, or one side of it, with the formulas to search there.
pub struct Item<'a> {
    pub formulas: &'a [Formula],
    /// The degree of the plain rule.
    pub degree: usize,
    pub geometry: CurvedCell,
    pub side: Option<usize>,
    pub measure: f64,
    /// The share by which points are pulled towards the middle, so that a jump on the item's own
    /// border is not taken for one within it.
    pub inset: f64,
}

pub struct Found {
    /// In the cell's coordinates. Empty where the plain rule does as well.
    pub rule: Vec<(Barycentric, f64)>,
    /// The mean of each formula's magnitude, and by how much the rule may still miss its mean.
    pub magnitudes: Vec<f64>,
    pub errors: Vec<f64>,
}

impl Found {
    /// For so many formulas that are constant.
    pub fn exact(count: usize) -> Self {
        Self { rule: Vec::new(), magnitudes: vec![0.0; count], errors: vec![0.0; count] }
    }

    /// The largest relative error among so many formulas at the end.
    pub fn largest_error_of_last(&self, count: usize) -> f64 {
        (self.errors.len() - count..self.errors.len())
            .map(|own| self.relative_error(own))
            .fold(0.0, f64::max)
    }

    pub fn relative_error(&self, formula: usize) -> f64 {
        self.errors[formula] / self.magnitudes[formula].max(f64::MIN_POSITIVE)
    }
}

type Corners = [Barycentric; 4];

struct Piece {
    item: usize,
    corners: Corners,
    /// Its share of the item.
    share: f64,
    measure: f64,
    /// One for each formula, and zero for a constant one.
    means: Vec<Mean>,
}

/// A formula's mean over a piece, by the plain rule on its two halves.
#[derive(Clone, Copy, Default)]
struct Mean {
    value: f64,
    magnitude: f64,
    /// By how much another rule disagrees.
    error: f64,
    /// How far the formula's bounds reach beyond its values at the points.
    unseen: f64,
}

fn blend(corners: &Corners, weights: Barycentric) -> Barycentric {
    std::array::from_fn(|i| (0..4).map(|corner| weights[corner] * corners[corner][i]).sum())
}

impl Item<'_> {
    fn dim(&self) -> usize {
        self.geometry.dim - usize::from(self.side.is_some())
    }

    fn place(&self, at: Barycentric) -> Barycentric {
        self.side.map_or(at, |side| simplex::on_side(self.geometry.dim, side, at))
    }

    fn whole(&self) -> Corners {
        std::array::from_fn(|corner| self.place(simplex::corner(corner.min(self.dim()))))
    }

    /// Where the formulas are evaluated for these coordinates.
    pub fn point(&self, at: Barycentric) -> Point {
        let middle = self.place(simplex::centre(self.dim()));
        self.geometry.at(std::array::from_fn(|i| at[i] + self.inset * (middle[i] - at[i])))
    }

    /// The plain rule, or the one that was found, in the cell's coordinates.
    pub fn rule(&self, found: &Found) -> Vec<(Barycentric, f64)> {
        if found.rule.is_empty() {
            self.rule_on(&self.whole(), 1.0).collect()
        } else {
            found.rule.clone()
        }
    }

    fn rule_on(
        &self,
        corners: &Corners,
        share: f64,
    ) -> impl Iterator<Item = (Barycentric, f64)> + use<> {
        let corners = *corners;
        simplex_rules::of_degree(self.dim(), self.degree)
            .iter()
            .map(move |&(at, weight)| (blend(&corners, at), share * weight))
    }

    fn bounds_of(&self, corners: &Corners) -> Bounds {
        let is_curved = !self.geometry.is_straight();
        let pairs =
            (0..=self.dim()).flat_map(|a| (if is_curved { 0 } else { a }..=a).map(move |b| (a, b)));
        Bounds::of(pairs.map(|(a, b)| {
            self.point(std::array::from_fn(|i| 0.5 * (corners[a][i] + corners[b][i])))
        }))
    }

    /// Each formula's value, if none varies here.
    pub fn constants(&self) -> Option<Vec<f64>> {
        let bounds = std::cell::LazyCell::new(|| self.bounds_of(&self.whole()));
        let value = |formula: &Formula| {
            formula.as_constant().or_else(|| formula.range(&bounds).as_constant())
        };
        self.formulas.iter().map(value).collect()
    }

    /// Each formula's mean by the plain rule, or zero for a constant one, as in a [`Piece`].
    fn plain_means(&self) -> Vec<f64> {
        let (points, weights): (Vec<Point>, Vec<f64>) =
            self.rule_on(&self.whole(), 1.0).map(|(at, weight)| (self.point(at), weight)).unzip();
        let mean = |formula: &Formula| match formula.as_constant() {
            Some(_) => 0.0,
            None => inner(&formula.values(&points), &weights),
        };
        self.formulas.iter().map(mean).collect()
    }

    /// The two halves across the longest edge.
    fn halves(&self, corners: &Corners) -> [Corners; 2] {
        let points = corners.map(|corner| self.geometry.at(corner));
        let edges = (1..=self.dim()).flat_map(|a| (0..a).map(move |b| [a, b]));
        // Lengths that differ by rounding alone count as equal, whatever the units.
        let [a, b] = edges
            .max_by_key(|&[a, b]| (points[a].distance(points[b]) as f32).to_bits())
            .unwrap_or([0, 1]);
        [a, b].map(|end| {
            let mut half = *corners;
            half[end] = std::array::from_fn(|i| 0.5 * (corners[a][i] + corners[b][i]));
            half
        })
    }

    fn piece(&self, item: usize, corners: Corners, share: f64) -> Piece {
        // The rules are compared in the piece's own coordinates.
        let own: Corners = std::array::from_fn(simplex::corner);
        let halves = self.halves(&corners);
        let changed =
            halves.map(|half| (0..4).find(|&corner| half[corner] != corners[corner]).unwrap_or(0));
        let own_halves = changed.map(|end| {
            let mut half = own;
            half[end] = std::array::from_fn(|i| 0.5 * (own[changed[0]][i] + own[changed[1]][i]));
            half
        });
        // Halving keeps one coordinate of each point, so the plain rule would be no check.
        let check = simplex_rules::conical(self.dim(), self.degree + 1);
        let fine: Vec<_> = own_halves.iter().flat_map(|half| self.rule_on(half, 0.5)).collect();
        let points: Vec<Point> =
            check.iter().chain(&fine).map(|point| self.point(blend(&corners, point.0))).collect();
        let (bounds, mut values) = (self.bounds_of(&corners), vec![0.0; points.len()]);
        let mean = |formula: &Formula| {
            if formula.as_constant().is_some() {
                return Mean::default();
            }
            formula.eval_many(&points, &mut values);
            // What is not a number is reported where the data are used.
            values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
            let (on_check, on_fine) = values.split_at(check.len());
            // Comparing moments too keeps the two rules from agreeing on a jump by chance.
            let moments = |rule: &[(Barycentric, f64)], values: &[f64]| -> Barycentric {
                std::array::from_fn(|i| {
                    rule.iter()
                        .zip(values)
                        .map(|((at, weight), value)| weight * at[i] * value)
                        .sum()
                })
            };
            let (by_check, by_fine) = (moments(check, on_check), moments(&fine, on_fine));
            let mut error: f64 = by_check.iter().zip(by_fine).map(|(a, b)| (a - b).abs()).sum();
            let (seen, range) = (Interval::round(values.iter().copied()), formula.range(&bounds));
            if values.iter().all(|&value| value == seen.low || value == seen.high) {
                // At a jump the rules may agree by chance, and along a straight one they all err alike.
                error = error.max(MARGIN * (seen.high - seen.low));
            }
            let beyond = (range.high - seen.high).max(seen.low - range.low);
            // Bounds that are infinite say no more than that the formula varies.
            let beyond =
                if beyond.is_finite() { beyond } else { seen.high.abs().max(seen.low.abs()) };
            Mean {
                value: by_fine.iter().sum(),
                magnitude: fine
                    .iter()
                    .zip(on_fine)
                    .map(|(point, value)| point.1 * value.abs())
                    .sum(),
                error,
                unseen: (beyond - SLACK * (seen.high - seen.low)).max(0.0),
            }
        };
        let means = self.formulas.iter().map(mean).collect();
        Piece { item, corners, share, measure: share * self.measure, means }
    }

    fn pieces_a_round(&self) -> usize {
        let points = |degree: usize| simplex_rules::of_degree(self.dim(), degree).len();
        PIECES_A_ROUND[self.dim() - 1] * points(4) / points(self.degree)
    }
}

/// Searches so many items, all of one dimension and with as many formulas.
pub fn search<'a>(count: usize, item: impl Fn(usize) -> Item<'a> + Sync) -> Vec<Found> {
    let root = |index: usize| {
        let item = item(index);
        item.piece(index, item.whole(), 1.0)
    };
    let mut pieces: Vec<Piece> = (0..count).into_par_iter().map(root).collect();
    let roots: Vec<_> = pieces.iter().map(|piece| piece.means.clone()).collect();
    for _ in 0..if count == 0 { 0 } else { ROUNDS } {
        let worst = worst(&pieces, item(0).pieces_a_round());
        if worst.is_empty() {
            break;
        }
        let split = |&index: &usize| {
            let (piece, item) = (&pieces[index], item(pieces[index].item));
            item.halves(&piece.corners).map(|half| item.piece(piece.item, half, piece.share / 2.0))
        };
        let halves: Vec<_> = worst.par_iter().map(split).collect();
        for (index, [first, second]) in worst.into_iter().zip(halves) {
            pieces[index] = first;
            pieces.push(second);
        }
    }
    pieces.sort_by_key(|piece| piece.item);
    let found = |own: &[Piece]| {
        let (item, root) = (item(own[0].item), &roots[own[0].item]);
        let total = |part: fn(&Mean) -> f64| -> Vec<f64> {
            let sum = |c: usize| own.iter().map(|piece| piece.share * part(&piece.means[c])).sum();
            (0..root.len()).map(sum).collect()
        };
        let (means, magnitudes) = (total(|mean| mean.value), total(|mean| mean.magnitude));
        let plain = item.plain_means();
        let errors: Vec<f64> =
            (0..root.len()).map(|c| root[c].error.max((plain[c] - means[c]).abs())).collect();
        if errors.iter().zip(&magnitudes).all(|(error, magnitude)| *error <= AGREEMENT * magnitude)
        {
            return Found { rule: Vec::new(), magnitudes, errors };
        }
        let halves = own
            .iter()
            .flat_map(|piece| item.halves(&piece.corners).map(|half| (half, piece.share / 2.0)));
        let rule = halves.flat_map(|(half, share)| item.rule_on(&half, share)).collect();
        Found { rule, magnitudes, errors: total(|mean| mean.error + MARGIN * mean.unseen) }
    };
    pieces.par_chunk_by(|a, b| a.item == b.item).map(found).collect()
}

/// Up to so many pieces that may miss the largest shares of some formula's integral.
fn worst(pieces: &[Piece], most: usize) -> Vec<usize> {
    let scale = |c: usize| {
        let size = |piece: &Piece| {
            piece.measure * (piece.means[c].magnitude + NEGLIGIBLE * piece.means[c].unseen)
        };
        pieces.iter().map(size).sum::<f64>().max(f64::MIN_POSITIVE)
    };
    let scales: Vec<f64> = (0..pieces[0].means.len()).map(scale).collect();
    let rated = pieces.iter().enumerate().map(|(index, piece)| {
        let means = piece.means.iter().zip(&scales);
        let missed = means.map(|(mean, scale)| piece.measure * (mean.error + mean.unseen) / scale);
        (missed.fold(0.0, f64::max), index)
    });
    let mut rated: Vec<_> = rated.filter(|&(missed, _)| missed > NEGLIGIBLE).collect();
    if rated.len() > most {
        rated.select_nth_unstable_by(most, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    }
    rated.into_iter().take(most).map(|(_, index)| index).collect()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::testing::assert_close;

    /// The integral over the unit simplex, and what it may be off by.
    fn integral(dim: usize, text: &str) -> (f64, f64) {
        let formulas = [Formula::parse(text, &Default::default(), dim).unwrap()];
        let geometry = CurvedCell {
            dim,
            corners: [Point::ZERO, Point::X, Point::Y, Point::Z],
            bulges: [Point::ZERO; 6],
        };
        let measure = if dim == 2 { 0.5 } else { 1.0 / 6.0 };
        let item =
            |_| Item { formulas: &formulas, degree: 4, geometry, side: None, measure, inset: 0.0 };
        let found = search(1, item).remove(0);
        let mean: f64 = item(0)
            .rule(&found)
            .iter()
            .map(|&(at, weight)| weight * formulas[0].eval(geometry.at(at)))
            .sum();
        (measure * mean, measure * found.errors[0])
    }

    #[test]
    fn a_peak_of_a_hundred_thousandth_of_the_cell_is_found() {
        let (flat, solid) = (
            integral(2, "exp(-((x - 0.31)^2 + (y - 0.22)^2)/1e-10)"),
            integral(3, "exp(-((x - 0.31)^2 + (y - 0.22)^2 + (z - 0.13)^2)/1e-8)"),
        );
        assert_close("in 2D", flat.0, PI * 1e-10, 1e-6);
        assert_close("in 3D", solid.0, (PI * 1e-8).powf(1.5), 1e-3);
    }

    #[test]
    fn the_error_covers_what_is_missed_at_a_jump() {
        let (found, error) = integral(2, "(x - 0.3)^2 + (y - 0.3)^2 < 0.003^2");
        let exact = PI * 9e-6;
        assert!((found - exact).abs() <= error && error < 0.01 * exact, "{found} ± {error}");
    }
}
