use proptest::prelude::*;

use super::*;
use crate::testing::{assert_close, seeded};

fn parse(text: &str) -> Result<Formula> {
    Formula::parse(text, &Parameters::from([("L".to_owned(), 10.0)]), 3)
}

#[test]
fn operators_bind_as_in_mathematics() {
    let cases = [
        ("-x^2", -9.0),
        ("2^3^2", 512.0),
        ("2**-1", 0.5),
        ("-2^-x", -0.125),
        ("1 - 2 - 3", -4.0),
        ("12/2/3", 2.0),
        ("1e3 + 1.0E-2 + .5", 1000.51),
        ("L*y + z", 25.0),
        ("1 < y < x and not z == 4", 1.0),
        ("x > 2 > y or x != 3", 0.0),
        ("if(x >= 3, min(4, y, z), log(-1))", 2.0),
        ("mod(-1, x) + hypot(x, 4)", 7.0),
        ("0.1 + 0.2 == 0.3", 1.0),
    ];
    for (text, expected) in cases {
        assert_close(text, parse(text).unwrap().eval(Point::new(3.0, 2.0, 5.0)), expected, 1e-14);
    }
}

#[test]
fn faults_are_named_with_their_mend() {
    let deep = format!("{}1{}", "(".repeat(100), ")".repeat(100));
    let long = "1+".repeat(20_000);
    let cases = [
        ("sinn(x)", "did you mean `sin`"),
        ("l + 1", "did you mean `L`"),
        ("2x", "products with `*`"),
        ("0,05", "decimals with a point"),
        ("(x", "never closed"),
        ("atan2(x)", "takes 2 arguments, not 1"),
        ("5%", "0.05"),
        ("1.2.3", "not a number"),
        ("", "ends where"),
        (&deep, "nested deeper"),
        (&long, "longer than the limit"),
    ];
    for (text, expected) in cases {
        let message = parse(text).unwrap_err().to_string();
        assert!(message.contains(expected), "got {message:?}, expected {expected:?}");
    }
}

fn assert_derivative_matches_differences(text: &str, at: Point) {
    let formula = parse(text).unwrap();
    for axis in 0..3 {
        let shifted = |by: f64| formula.eval(at + by * Point::AXES[axis]);
        let expected = (shifted(1e-6) - shifted(-1e-6)) / 2e-6;
        let observed = formula.derivative(axis).eval(at);
        let slack = 1e-6 * (1.0 + expected.abs() + formula.eval(at).abs());
        assert!(
            (observed - expected).abs() <= slack,
            "{text}: got {observed}, expected {expected}"
        );
    }
}

#[test]
fn every_function_has_the_right_derivative() {
    let at = Point::new(0.3, 0.7, 0.45);
    for (name, _) in Unary::NAMED {
        assert_derivative_matches_differences(&format!("{name}(x*y + z/3)"), at);
    }
    for (name, _) in Binary::NAMED {
        assert_derivative_matches_differences(&format!("{name}(x + y*z, x*z + 0.1)"), at);
    }
    assert_derivative_matches_differences("if(x < y, (-x)^3/z, y) - (-y)^10", at);
}

fn smooth_formula() -> impl Strategy<Value = String> {
    prop::sample::select(&["x", "y", "z", "0", "1", "2.5"][..])
        .prop_map(str::to_owned)
        .prop_recursive(4, 24, 2, |inner| {
            let shapes =
                &["(A + B)", "(A - B)", "A*B", "A/(2 + B^2)", "sin(A)*B", "atan(A - B)", "(-A)"];
            (prop::sample::select(&shapes[..]), inner.clone(), inner).prop_map(|(shape, a, b)| {
                shape.replace('A', &format!("({a})")).replace('B', &format!("({b})"))
            })
        })
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn derivatives_match_differences(text in smooth_formula(), at in prop::array::uniform3(-1.0..1.0)) {
        assert_derivative_matches_differences(&text, at.into());
    }

    #[test]
    fn any_text_gives_a_formula_or_a_message(text in "([-+*/^(),<=.xyLe0-9 π−]|sin|if|not){0,24}") {
        match parse(&text) {
            Ok(formula) => {
                let mut values = [0.0; 200];
                formula.eval_many(&[Point::new(0.3, 0.2, 0.1); 200], &mut values);
                prop_assert_eq!(values[199].total_cmp(&formula.eval(Point::new(0.3, 0.2, 0.1))).is_eq() || values[199].is_nan(), true);
            }
            Err(error) => prop_assert!(!error.message().is_empty()),
        }
    }
}

#[test]
fn a_range_holds_every_value_in_its_box() {
    let calls = Unary::NAMED.iter().map(|(name, _)| format!("{name}(3*x*y - z)"));
    let pairs = Binary::NAMED.iter().map(|(name, _)| format!("{name}(x - y, 2*z)"));
    let others =
        ["x/y", "(x - y)^4 - z^3", "x^-2", "if(x < y or not z > 0.2, x, 3)", "x <= y and z"];
    let mut random = crate::random::Random::new(3);
    for text in calls.chain(pairs).chain(others.map(str::to_owned)) {
        let formula = parse(&text).unwrap();
        for _ in 0..200 {
            let (centre, reach) = (2.0 * random.in_ball(3), random.uniform().powi(2));
            let range =
                formula.range(&crate::mesh::Bounds { min: centre - reach, max: centre + reach });
            let value = formula.eval(centre + reach * random.in_ball(3));
            assert!(
                value.is_nan() || range.low <= value && value <= range.high,
                "{text}: {value} outside {range:?}"
            );
        }
    }
}

#[test]
fn the_range_of_a_narrow_peak_is_tight() {
    let peak = parse("exp(-((x - 0.3)^2 + (y - 0.6)^4)/1e-12)").unwrap();
    let over = |min: f64, max: f64| {
        peak.range(&crate::mesh::Bounds { min: Point::splat(min), max: Point::splat(max) })
    };
    assert_eq!((over(0.0, 1.0).high, over(0.31, 1.0).high), (1.0, 0.0));
}

#[test]
fn formulas_on_one_tape_have_their_own_values() {
    let formula = Formula::parse("sin(x*y) + if(x < 1, z, exp(y))", &Parameters::new(), 3).unwrap();
    let all = [formula.derivative(0), Formula::constant(2.0), formula.derivative(1), formula];
    let (together, points) = (Formulas::new(&all), [Point::new(0.3, 2.0, -1.0), Point::ONE]);
    for (number, own) in all.iter().enumerate() {
        assert_eq!(together.at(&points).of(number), own.values(&points));
    }
}
