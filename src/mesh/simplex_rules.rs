//! Quadrature in barycentric coordinates, on simplices of dimension 1 to 3. Weights add up to one.

use std::sync::LazyLock;

use super::lagrange::Barycentric;

pub type SimplexRule = [(Barycentric, f64)];

/// The points with all coordinates but one equal to `rest`, in the order of that one.
fn orbit(dim: usize, rest: f64, weight: f64) -> Vec<(Barycentric, f64)> {
    let coordinate = move |corner: usize, i: usize| match i {
        _ if i == corner => 1.0 - dim as f64 * rest,
        _ if i <= dim => rest,
        _ => 0.0,
    };
    (0..=dim).map(|corner| (std::array::from_fn(|i| coordinate(corner, i)), weight)).collect()
}

/// Exact to degree two, with a point towards each corner.
pub fn low(dim: usize) -> &'static SimplexRule {
    static RULES: LazyLock<[Vec<(Barycentric, f64)>; 3]> = LazyLock::new(|| {
        [1, 2, 3].map(|dim| {
            let corners = (dim + 1) as f64;
            orbit(dim, (1.0 - 1.0 / (corners + 1.0).sqrt()) / corners, 1.0 / corners)
        })
    });
    &RULES[dim - 1]
}

/// Exact to degree four or better: the rules of Gauss, of Dunavant and of Walkington.
pub fn high(dim: usize) -> &'static SimplexRule {
    static RULES: LazyLock<[Vec<(Barycentric, f64)>; 3]> = LazyLock::new(|| {
        let segment = [
            orbit(1, 0.112_701_665_379_258_3, 5.0 / 18.0),
            vec![([0.5, 0.5, 0.0, 0.0], 8.0 / 18.0)],
        ];
        let triangle = [
            orbit(2, 0.445_948_490_915_965, 0.223_381_589_678_011),
            orbit(2, 0.091_576_213_509_771, 0.109_951_743_655_322),
        ];
        let towards_edge = |ends: &[usize; 2]| {
            const FAR: f64 = 0.045_503_704_125_649_65;
            (
                std::array::from_fn(|i| if ends.contains(&i) { 0.5 - FAR } else { FAR }),
                0.042_546_020_777_081_47,
            )
        };
        let tetrahedron = [
            orbit(3, 0.310_885_919_263_300_6, 0.112_687_925_718_015_85),
            orbit(3, 0.092_735_250_310_891_23, 0.073_493_043_116_361_95),
            super::lagrange::edges(3).iter().map(towards_edge).collect(),
        ];
        [segment.concat(), triangle.concat(), tetrahedron.concat()]
    });
    &RULES[dim - 1]
}

/// A rule on a simplex from one on its base, repeated at heights with their weights.
fn cone(base: &SimplexRule, dim: usize, heights: &[(f64, f64)]) -> Vec<(Barycentric, f64)> {
    let point = |(at, weight): (Barycentric, f64), &(height, along): &(f64, f64)| {
        let coordinate = |i: usize| if i == dim { height } else { (1.0 - height) * at[i] };
        (std::array::from_fn(coordinate), dim as f64 * weight * along)
    };
    base.iter().flat_map(|&base| heights.iter().map(move |height| point(base, height))).collect()
}

/// Exact to degree five, with no coordinate in common with [`high`] on a triangle or a tetrahedron:
/// Stroud's conical products of the Gauss–Jacobi rules.
pub fn conical(dim: usize) -> &'static SimplexRule {
    const HEIGHTS: [[(f64, f64); 3]; 2] = [
        [
            (0.088_587_959_512_704, 0.200_931_913_738_959),
            (0.409_466_864_440_735, 0.229_241_106_359_586),
            (0.787_659_461_760_847, 0.069_826_979_901_455),
        ],
        [
            (0.072_994_024_073_150, 0.157_136_361_064_887),
            (0.347_003_766_038_352, 0.146_246_269_259_866),
            (0.705_002_209_888_499, 0.029_950_703_008_581),
        ],
    ];
    static RULES: LazyLock<[Vec<(Barycentric, f64)>; 3]> = LazyLock::new(|| {
        let raised = |base: &SimplexRule, dim: usize| cone(base, dim, &HEIGHTS[dim - 2]);
        let triangle = raised(high(1), 2);
        [high(1).to_vec(), triangle.clone(), raised(&triangle, 3)]
    });
    &RULES[dim - 1]
}

/// Exact to degree six on a triangle or a tetrahedron: Gauss's rule on a cube, collapsed.
pub fn fine(dim: usize) -> &'static SimplexRule {
    static RULES: LazyLock<[Vec<(Barycentric, f64)>; 2]> = LazyLock::new(|| {
        let gauss = [
            orbit(1, 0.046_910_077_030_668, 0.118_463_442_528_094_54),
            orbit(1, 0.230_765_344_947_158_45, 0.239_314_335_249_683_23),
            vec![([0.5, 0.5, 0.0, 0.0], 64.0 / 225.0)],
        ]
        .concat();
        let raised = |base: &SimplexRule, dim: usize| {
            let level = |&([rest, height, ..], weight): &(Barycentric, f64)| {
                (height, rest.powi(dim as i32 - 1) * weight)
            };
            cone(base, dim, &gauss.iter().map(level).collect::<Vec<_>>())
        };
        let triangle = raised(&gauss, 2);
        [triangle.clone(), raised(&triangle, 3)]
    });
    &RULES[dim - 2]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    /// The mean of `λ_0^a λ_1^b` is `a! b! d! / (a + b + d)!`.
    #[test]
    fn each_rule_has_its_degree() {
        let factorial = |n: i32| (1..=n).product::<i32>() as f64;
        for dim in 1..=3 {
            for (rule, degree) in [
                (low(dim), 2),
                (high(dim), 4),
                (conical(dim), 5),
                (fine(dim.max(2)), if dim > 1 { 6 } else { 0 }),
            ] {
                for (a, b) in (0..=degree).flat_map(|a| (0..=degree - a).map(move |b| (a, b))) {
                    let mean = rule
                        .iter()
                        .map(|(at, weight)| weight * at[0].powi(a) * at[1].powi(b))
                        .sum();
                    let exact = factorial(a) * factorial(b) * factorial(dim as i32)
                        / factorial(a + b + dim as i32);
                    assert_close(&format!("powers {a}, {b} in {dim}D"), mean, exact, 1e-12);
                }
            }
        }
    }
}
