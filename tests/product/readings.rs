//! Extremes, integrals, derived columns and lines.

use std::f64::consts::{E, PI};

use proptest::prelude::*;

use crate::draws::*;
use crate::known::*;
use crate::support::*;

fn with_solution(exact: &str) -> String {
    poisson(SQUARE_BOX, "default: {value: exact}") + &format!("  exact: {exact}")
}

fn integral(pipeline: &str, of: &str, exact: f64) -> Known {
    Known::new(pipeline, "integral_a", exact)
        .with(&format!("outputs: {{integrals: {{a: {{of: {of}}}}}}}"))
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_narrow_peak_may_be_the_higher_one(x in 0.7..0.9, y in 0.7..0.9, width in decades(-2.0, -1.3), height in 0.9..1.1f64, degree in degree()) {
        let exact = format!("exp(-((x - 0.2)^2 + (y - 0.2)^2)/0.02) + {height}*exp(-((x - {x})^2 + (y - {y})^2)/{width}^2)");
        let row = Known::new(&with_solution(&exact), "highest_domain", height.max(1.0)).at_degree(degree).hold(0.005, &[]); let place = if height > 1.0 { x } else { 0.2 };
        prop_assert!((height - 1.0).abs() < 0.01 || (row.get("highest_domain_at_x") - place).abs() < 0.01);
    }

    #[test]
    fn an_integral_may_be_nonlinear(waves in 1.0..6.0f64, mesh in start(), degree in degree()) {
        let exact = (E * E - 1.0) / 2.0 * (0.5 - (2.0 * waves).sin() / (4.0 * waves));
        integral(&with_solution(&format!("exp(x)*sin({waves}*y)")), "u^2", exact).with(&mesh).at_degree(degree).hold(1e-4, &[]);
    }
}

#[test]
fn extremes_lie_on_boundaries_too_and_a_flow_has_those_of_its_speed() {
    let pipeline =
        with_solution("exp(x)*sin(3*y + 1)").replace("default:", "xmax: {flux: exact}, default:");
    let row = Known::new(&pipeline, "highest_xmax", E).hold(1e-4, &[]);
    assert_close("place", row.get("highest_xmax_at_y"), (PI / 2.0 - 1.0) / 3.0, 0.02);
    assert_close("lowest", row.get("lowest_xmax"), E * 4f64.sin(), 1e-4);
    let pipe = stokes(
        &format!("{SQUARE_BOX}, axis: y"),
        "ymin: {pressure: 1}, ymax: {pressure: 0}, xmax: {velocity: 0}",
    );
    Known::new(&pipe, "highest_domain", 0.25).hold(1e-4, &[]);
}

#[test]
fn integrals_take_gradients_normals_and_the_shear_rate() {
    let heat = with_solution("exp(x)*sin(3*y)");
    integral(&heat, "n_x*dx(u), over: default", (E - 1.0) * (1.0 - 3f64.cos()) / 3.0)
        .hold(1e-3, &[]);
    let couette = viscometer(1.0, 2.0).pipeline;
    integral(&couette, "shear_rate^2", 16.0 * PI / 3.0).hold(1e-4, &[]);
    integral(&couette, "shear_rate, over: rod", 16.0 * PI / 3.0).hold(1e-3, &[]);
}

#[test]
fn a_derived_column_asks_for_its_columns_and_has_a_bar() {
    let pipeline = poisson(SQUARE_BOX, "xmin: {value: 0}, default: {flux: 0}")
        + "  conductivity: 2 + u/10\n  power: watts\nparameters: {watts: 5}\n\
           outputs: {derived: {resistance: rise/outflow_xmin*volume, rise: mean_xmax - mean_xmin}}";
    let row = Known::new(&pipeline, "resistance", (450f64.sqrt() - 20.0) / 5.0).hold(1e-6, &[]);
    assert_close("ratio", row.get("resistance"), row.get("rise") / row.get("outflow_xmin"), 1e-9);
    let folder = Folder::with(&pipeline);
    for (derived, words) in [
        ("{cells: 1}", "another column"),
        ("{watts: 1}", "a parameter"),
        ("{a: b, b: a}", "depend on themselves"),
        ("{a: mean_xmx}", "xmx"),
    ] {
        folder.run(&[&format!("outputs.derived={derived}")]).expect(2, &[words]);
    }
}

#[test]
fn a_line_has_the_solution_and_a_gap_where_it_leaves_the_domain() {
    let geometry =
        format!("{SQUARE_BOX}, bodies: {{hole: {{box: {{min: [0.42, 0.3], max: [0.58, 0.7]}}}}}}");
    let folder = Folder::with(
        &(poisson(&geometry, "default: {value: x*y}")
            + "outputs: {lines: {middle: {from: [0, 0.5], to: [1, 0.5], count: 11}}}"),
    );
    folder.solve(&["solver.degree=2"]);
    let rows = folder.table("out/cases/case/line_middle.csv");
    assert_eq!((rows.len(), rows[5].text("u")), (11, ""));
    for row in rows.iter().filter(|row| !row.text("u").is_empty()) {
        assert_at_most("u", (row.get("u") - row.get("x") / 2.0).abs(), 1e-9);
    }
    assert!(folder.read("out/report.html").contains("middle"));
}

#[test]
fn a_built_in_body_turns_about_its_own_centre() {
    let geometry = "box: {min: [-1, -2], max: [3, 2]}, bodies: {plate: {box: {min: [0, -0.5], max: [2, 0.5]}, rotate: 30*deg}}";
    let pipeline = poisson(geometry, "default: {value: (x - 1)*y}");
    integral(&pipeline, "u", -(PI / 3.0).sin() / 4.0).hold(1e-6, &[]);
}
