//! Contrasts at which rounding would hide the flux.

use crate::known::*;

const SOLVERS: [&str; 2] = ["solver.method=direct", "solver.method=iterative"];

fn wall(dim: usize, rest: &str) -> String {
    let [min, max] = [0, 1].map(|end| vec![end; dim]);
    format!(
        "geometry: {{box: {{min: {min:?}, max: {max:?}}}}}\nproblem: {{equation: poisson, {rest}}}"
    )
}

#[test]
fn a_small_and_a_large_biot_number() {
    for (dim, biot) in [(2, 1e-7), (2, 1e-11), (3, 1e-8), (2, 1e14)] {
        let air =
            |ambient: f64| format!("{{convection: {{coefficient: {biot}, ambient: {ambient}}}}}");
        let sides = format!(
            "boundaries: {{xmin: {}, xmax: {}, default: {{flux: 0}}}}",
            air(290.0),
            air(293.0)
        );
        let case = Known::new(&wall(dim, &sides), "outflow_xmin", 3.0 / (1.0 + 2.0 / biot));
        SOLVERS[dim - 2..].iter().for_each(|solver| drop(case.hold(1e-5, &[solver])));
    }
}

#[test]
fn a_layer_that_conducts_a_trillion_times_more_or_less() {
    let layers = [("0.35 < x < 0.6", 0.25), ("x > 0.6", 0.4)];
    for ((place, width), k) in layers.into_iter().flat_map(|own| [(own, 1e12), (own, 1e-12)]) {
        let rest = format!(
            "regions: {{layer: {{where: {place}, conductivity: {k}}}}}, \
             boundaries: {{xmin: {{value: 291}}, xmax: {{value: 290}}, default: {{flux: 0}}}}"
        );
        let case = Known::new(&wall(2, &rest), "outflow_xmax", 1.0 / (1.0 - width + width / k));
        SOLVERS.iter().for_each(|solver| case.hold_at_every_degree(1e-4, &[solver]));
    }
}

#[test]
fn a_contact_that_is_nearly_perfect_or_nearly_open() {
    let script = "SetFactory(\"OpenCASCADE\");
Rectangle(1) = {0, 0, 0, 0.4, 1}; Rectangle(2) = {0.4, 0, 0, 0.6, 1};
BooleanFragments{ Surface{:}; Delete; }{}
Physical Surface(1) = {1, 2};
Physical Curve(\"joint\") = Curve In BoundingBox{0.3, -1, -1, 0.5, 2, 1};";
    for resistance in [1e-14, 1e-8, 1e12] {
        let pipeline = format!(
            "geometry: {{file: shape.geo}}
problem:
  equation: poisson
  boundaries:
    hot: {{where: x == 0, value: 291}}
    cold: {{where: x == 1, value: 290}}
    joint: {{contact: {{resistance: {resistance}}}}}
    default: {{flux: 0}}"
        );
        let case = Known::new(&pipeline, "outflow_cold", 1.0 / (1.0 + resistance)).on(script);
        SOLVERS.iter().for_each(|solver| drop(case.hold(1e-4, &[solver])));
    }
}
