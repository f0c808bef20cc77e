//! Unbounded media, and bodies that move freely.

use std::f64::consts::PI;

use crate::known::Known;
use crate::support::*;

const BALL: &str = "unbounded: true, bodies: {ball: {sphere: {center: [3, 4, 5], radius: 2}}}";

#[test]
fn the_bar_holds_in_an_unbounded_medium() {
    let charged = poisson(BALL, "ball: {value: 301}, infinity: {value: 300}");
    Known::new(&charged, "outflow_ball", -8.0 * PI).hold(0.01, &[]);
    let far = poisson(BALL, "ball: {value: 1}, infinity: {value: 0}")
        + "outputs: {probes: {far: [403, 4, 5]}}";
    Known::new(&far, "probe_far", 0.005).hold(0.05, &[]);
    Known::new(
        &stokes(BALL, "ball: slip, infinity: {velocity: [1, 0, 0]}"),
        "force_ball_x",
        8.0 * PI,
    )
    .hold(0.01, &[]);
}

#[test]
fn a_free_body_moves_as_theory_says() {
    let rod = "unbounded: true, bodies: {ball: {ellipsoid: {center: [0, 0, 0], radii: [2, 1, 1]}}}";
    let squirming = "surface_velocity: [(x - 3)*(z - 5)/4, (y - 4)*(z - 5)/4, (z - 5)^2/4 - 1]";
    for (geometry, free, far, goal, exact) in [
        (rod, "", "[y, 0, 0]", "spin_ball_z", -0.2),
        (BALL, "torque: [0, 1, 0]", "0", "spin_ball_y", 1.0 / (64.0 * PI)),
        (BALL, squirming, "0", "velocity_ball_z", 2.0 / 3.0),
    ] {
        Known::new(
            &stokes(
                geometry,
                &format!("ball: {{free: {{{free}}}}}, infinity: {{velocity: {far}}}"),
            ),
            goal,
            exact,
        )
        .hold(0.03, &[]);
    }
    let heavy = stokes(BALL, "ball: {free: {force: [0, 0, -64*pi/3]}}, infinity: {velocity: 0}")
        + "  source: [0, 0, -1]";
    let row = Known::new(&heavy, "velocity_ball_z", -8.0 / 9.0).hold(0.02, &[]);
    assert_at_most("cells, which buoyancy must not add to", row.get("cells"), 10_000.0);
}

#[test]
fn two_spheres_settle_as_stimson_and_jeffery_found() {
    let alpha = 1.5f64.acosh();
    let term = |n: f64| {
        let m = 2.0 * n + 1.0;
        let ratio = (4.0 * (m * alpha / 2.0).sinh().powi(2) - (m * alpha.sinh()).powi(2))
            / (2.0 * (m * alpha).sinh() + m * (2.0 * alpha).sinh());
        n * (n + 1.0) / ((m - 2.0) * (m + 2.0)) * (1.0 - ratio)
    };
    let drag = 8.0 * PI * alpha.sinh() * (1..60).map(|n| term(n.into())).sum::<f64>();
    let pair = stokes(
        "unbounded: true, bodies: {a: {sphere: {radius: 1}}, b: {sphere: {center: [0, 0, 3], radius: 1}}}",
        "a: {free: {force: [0, 0, -1]}}, b: {free: {force: [0, 0, -1]}}, infinity: {velocity: 0}",
    );
    let row = Known::new(&pair, "velocity_a_z", -1.0 / drag).hold(0.01, &[]);
    assert_close("the other sphere", row.get("velocity_b_z"), -1.0 / drag, 0.01);
}

#[test]
fn the_free_swimmer_moves_by_the_inverse_of_its_resistance() {
    let folder = Folder::with(&shipped("swimmer_free"));
    let free = folder.solve_one(&["gamma=pi/4", "adapt.tolerance=5"]);
    let held = folder.solve_one(&[
        "gamma=pi/4",
        "problem.boundaries.swimmer={velocity: 0}",
        "outputs.resistance=swimmer",
        "adapt={goal: resistance_66, tolerance: 5, relative: true}",
        "plots=null",
    ]);
    let motion = |j: usize| {
        free.get(&format!("{}_swimmer_{}", ["velocity", "spin"][j / 3], ["x", "y", "z"][j % 3]))
    };
    for i in 0..6 {
        let terms = (0..6).map(|j| held.get(&format!("resistance_{}{}", i + 1, j + 1)) * motion(j));
        let load = if i == 5 { 1000.0 } else { 0.0 };
        assert_at_most(
            &format!("what is left of load {i}"),
            (terms.clone().sum::<f64>() - load).abs(),
            5e-3 * terms.map(f64::abs).sum::<f64>(),
        );
    }
}

#[test]
fn a_free_body_may_lie_across_periodic_sides() {
    let channel = stokes(
        "box: {min: [0, 0], max: [1, 1]}, bodies: {cell: {ellipsoid: {center: [at, 0.35], radii: [0.2, 0.1]}}}",
        "cell: {free: {force: [0, 0.1]}}, xmin: {periodic: xmax, drop: 1}, default: {velocity: 0}",
    ) + "parameters: {at: 0}\nsweep: {at: [0.5, 0.1, 1]}";
    let folder = Folder::with(&channel);
    let rows = folder.solve(&["adapt={goal: spin_cell_z, tolerance: 0.01, relative: true}"]);
    let (spin, bar) = (rows[0].get("spin_cell_z"), rows[0].get("spin_cell_z_error"));
    rows.iter()
        .for_each(|row| assert_at_most("change", (row.get("spin_cell_z") - spin).abs(), bar));
    folder
        .solve(&["mesh.size=0.015"])
        .iter()
        .for_each(|row| assert_close("without a goal", row.get("spin_cell_z"), spin, 0.04));
}
