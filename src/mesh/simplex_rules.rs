//! Quadrature in barycentric coordinates, on simplices of dimension 1 to 3.
//!
//! Weights are positive, and add up to one. Points lie inside.

use std::sync::OnceLock;

use super::simplex::Barycentric;

pub type SimplexRule = [(Barycentric, f64)];

const MAX_DEGREE: usize = 13;

/// A point's coordinates, and the weight of each of their permutations.
type Orbit = (&'static [f64], f64);

/// For the degrees 2, 4, 6 and 8. The last three are Dunavant's.
#[rustfmt::skip]
const TRIANGLE: [&[Orbit]; 4] = [
    &[(&[1.0 / 6.0, 1.0 / 6.0, 2.0 / 3.0], 1.0 / 3.0)],
    &[
        (&[0.4459484909159649, 0.4459484909159649, 0.1081030181680702], 0.22338158967801147),
        (&[0.09157621350977074, 0.09157621350977074, 0.8168475729804585], 0.10995174365532187),
    ],
    &[
        (&[0.06308901449150234, 0.06308901449150234, 0.8738219710169953], 0.050844906370206916),
        (&[0.2492867451709104, 0.2492867451709104, 0.5014265096581791], 0.11678627572637938),
        (&[0.31035245103378456, 0.05314504984481692, 0.6365024991213986], 0.08285107561837346),
    ],
    &[
        (&[1.0 / 3.0; 3], 0.1443156076777872),
        (&[0.4592925882927235, 0.4592925882927235, 0.08141482341455297], 0.09509163426728413),
        (&[0.17056930775176102, 0.17056930775176102, 0.6588613844964779], 0.1032173705347184),
        (&[0.05054722831703124, 0.05054722831703124, 0.8989055433659375], 0.03245849762319829),
        (&[0.2631128296346372, 0.008394777409958, 0.7284923929554048], 0.027230314174435062),
    ],
];

/// For the same degrees: Walkington's rule of 14 points, Keast's of 24, and one of 46 that was found
/// by solving the moment equations.
#[rustfmt::skip]
const TETRAHEDRON: [&[Orbit]; 4] = [
    &[(&[0.1381966011250105, 0.1381966011250105, 0.1381966011250105, 0.5854101966249685], 0.25)],
    &[
        (&[0.3108859192633006, 0.3108859192633006, 0.3108859192633006, 0.0673422422100982], 0.11268792571801585),
        (&[0.09273525031089123, 0.09273525031089123, 0.09273525031089123, 0.7217942490673263], 0.07349304311636195),
        (&[0.04550370412564965, 0.04550370412564965, 0.45449629587435036, 0.45449629587435036], 0.04254602077708147),
    ],
    &[
        (&[0.040673958534611365, 0.040673958534611365, 0.040673958534611365, 0.877978124396166], 0.010077211055320657),
        (&[0.3223378901422757, 0.3223378901422757, 0.3223378901422757, 0.032986329573172934], 0.05535718154365423),
        (&[0.21460287125915073, 0.21460287125915073, 0.21460287125915073, 0.35619138622254787], 0.03992275025816839),
        (&[0.0636610018750174, 0.0636610018750174, 0.26967233145831593, 0.6030056647916493], 0.048214285714285564),
    ],
    &[
        (&[0.31456741750815304, 0.31456741750815304, 0.31456741750815304, 0.05629774747554084], 0.03975257084022126),
        (&[0.0388166783123375, 0.0388166783123375, 0.0388166783123375, 0.8835499650629874], 0.0060662099647349164),
        (&[0.1840370763272924, 0.1840370763272924, 0.1840370763272924, 0.44788877101812274], 0.05549558001786555),
        (&[0.10034378485794535, 0.10034378485794535, 0.10034378485794535, 0.698968645426164], 0.02384445174335328),
        (&[0.06316511827749155, 0.06316511827749155, 0.43683488172250845, 0.43683488172250845], 0.03556140454958997),
        (&[0.021777756359491356, 0.021777756359491356, 0.2358362294664941, 0.7206082578145232], 0.007195517157329431),
        (&[0.20459707879794314, 0.20459707879794314, 0.011162653883330235, 0.5796431885207834], 0.0166375097124839),
    ],
];

type Cache = [[OnceLock<Vec<(Barycentric, f64)>>; MAX_DEGREE / 2 + 1]; 3];

/// The rule with the fewest points that is exact to a degree.
pub fn of_degree(dim: usize, degree: usize) -> &'static SimplexRule {
    static RULES: Cache = [const { [const { OnceLock::new() }; _] }; _];
    let index = degree.div_ceil(2).max(1) - 1;
    let orbits = match dim {
        2 => TRIANGLE.get(index),
        3 => TETRAHEDRON.get(index),
        _ => None,
    };
    let Some(orbits) = orbits else { return conical(dim, degree) };
    RULES[dim - 1][index].get_or_init(|| orbits.iter().flat_map(permutations).collect())
}

fn permutations(&(coordinates, weight): &Orbit) -> Vec<(Barycentric, f64)> {
    let mut points = vec![[0.0; 4]];
    // Each coordinate is put before each of the earlier ones, and after all.
    for (count, &coordinate) in coordinates.iter().enumerate() {
        let (earlier, places) = (std::mem::take(&mut points), 0..=count);
        for (mut at, place) in places.flat_map(|place| earlier.iter().map(move |&at| (at, place))) {
            at[count] = coordinate;
            at[place..=count].rotate_right(1);
            if !points.contains(&at) {
                points.push(at);
            }
        }
    }
    points.into_iter().map(|at| (at, weight)).collect()
}

/// Stroud's product of Gauss–Jacobi rules, exact to a degree. On a triangle or a tetrahedron it has no
/// coordinate in common with the symmetric rules, so it serves to check them.
pub fn conical(dim: usize, degree: usize) -> &'static SimplexRule {
    static RULES: Cache = [const { [const { OnceLock::new() }; _] }; _];
    RULES[dim - 1][degree / 2].get_or_init(|| {
        let base = if dim == 1 { &[([1.0, 0.0, 0.0, 0.0], 1.0)] } else { conical(dim - 1, degree) };
        let heights = gauss_jacobi(degree / 2 + 1, (dim - 1) as f64);
        let raised = |(at, weight): (Barycentric, f64), &(height, along): &(f64, f64)| {
            let coordinate = |i: usize| if i == dim { height } else { (1.0 - height) * at[i] };
            (std::array::from_fn(coordinate), weight * along)
        };
        base.iter().flat_map(|&base| heights.iter().map(move |own| raised(base, own))).collect()
    })
}

/// The points on (0, 1) of Gauss's rule for the weight `(1 − t)^α`, each with its share of that.
fn gauss_jacobi(count: usize, alpha: f64) -> Vec<(f64, f64)> {
    // The orthonormal polynomials in `x = 2 t − 1` obey `b_(k+1) P_(k+1) = (x − a_k) P_k − b_k P_(k−1)`.
    let polynomials = |t: f64| {
        let (mut values, mut before, mut b) = (vec![1.0], 0.0, 0.0);
        for k in 0..count {
            let (n, s) = (k as f64 + 1.0, 2.0 * k as f64 + alpha);
            let a = if alpha == 0.0 { 0.0 } else { -alpha * alpha / (s * (s + 2.0)) };
            let next = 2.0 * n * (n + alpha) / ((s + 2.0) * ((s + 1.0) * (s + 3.0)).sqrt());
            values.push(((2.0 * t - 1.0 - a) * values[k] - b * before) / next);
            (before, b) = (values[k], next);
        }
        values
    };
    // Their signs change once for each root of the last that lies above `t`.
    let roots_above = |t: f64| {
        polynomials(t).windows(2).filter(|pair| (pair[0] < 0.0) != (pair[1] < 0.0)).count()
    };
    let point = |index: usize| {
        let (mut low, mut high) = (0.0, 1.0);
        for _ in 0..f64::MANTISSA_DIGITS + 8 {
            let middle = (low + high) / 2.0;
            if roots_above(middle) >= count - index { low = middle } else { high = middle }
        }
        (high, 1.0 / polynomials(high)[..count].iter().map(|value| value * value).sum::<f64>())
    };
    (0..count).map(point).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    /// The mean of `Π λ_i^(n_i)` is `d! Π n_i! / (d + Σ n_i)!`. Since the coordinates add up to one,
    /// the products of one degree span all lower ones.
    #[test]
    fn each_rule_has_its_degree_in_each_dimension() {
        let factorial = |n: usize| (1..=n).map(|i| i as f64).product::<f64>();
        for (dim, degree) in (1..=3).flat_map(|dim| (0..=12).map(move |degree| (dim, degree))) {
            let all =
                (0..13usize.pow(4)).map(|code| [1, 13, 169, 2197].map(|unit| code / unit % 13));
            for powers in all.filter(|n| n.iter().sum::<usize>() == degree) {
                if powers[dim + 1..].iter().any(|&power| power > 0) {
                    continue;
                }
                let exact = factorial(dim) * powers.map(factorial).iter().product::<f64>()
                    / factorial(dim + degree);
                for rule in [of_degree(dim, degree), conical(dim, degree)] {
                    let term = |(at, weight): &(Barycentric, f64)| {
                        weight * (0..4).map(|i| at[i].powi(powers[i] as i32)).product::<f64>()
                    };
                    let mean = rule.iter().map(term).sum();
                    assert_close(&format!("powers {powers:?} in {dim}D"), mean, exact, 1e-13);
                }
            }
        }
    }
}
