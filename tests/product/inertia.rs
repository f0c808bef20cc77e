//! Navier–Stokes flow.

use std::f64::consts::PI;

use proptest::prelude::*;

use crate::draws::*;
use crate::known::*;
use crate::support::*;

fn navier_stokes(geometry: &str, boundaries: &str, [density, viscosity]: [f64; 2]) -> String {
    stokes(geometry, boundaries).replace("stokes", "navier_stokes")
        + &format!("  density: {density}\n  viscosity: {viscosity}\n")
}

/// The pressure ahead of a grid's wake (Kovasznay).
fn wake(reynolds: f64, density: f64) -> Known {
    let l = reynolds / 2.0 - (reynolds * reynolds / 4.0 + 4.0 * PI * PI).sqrt();
    let pipeline = navier_stokes(
        SQUARE_BOX,
        "xmax: {traction: exact}, default: {velocity: exact}",
        [density, density / reynolds],
    ) + &format!(
        "  source: 0\n  exact: {{velocity: [1 - exp({l}*x)*cos(2*pi*y), {l}/(2*pi)*exp({l}*x)*sin(2*pi*y)], pressure: {density}*(2 - exp(2*{l}*x))/2}}"
    );
    Known::new(&pipeline, "mean_xmin_p", density / 2.0)
}

/// The drag on a wall that sucks in the stream along it, through a channel whose other wall moves.
fn suction(reynolds: f64) -> Known {
    let walls = "xmin: {periodic: xmax}, ymin: {velocity: [0, -1]}, ymax: {velocity: [1, -1]}";
    Known::new(
        &navier_stokes(SQUARE_BOX, walls, [reynolds, 1.0]),
        "force_ymin_x",
        -reynolds / (-reynolds).exp_m1(),
    )
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn in_a_wake(reynolds in decades(0.0, 2.3), density in decades(-3.0, 3.0), degree in degree()) {
        wake(reynolds, density).at_degree(degree).hold(0.002, &[]);
    }

    #[test]
    fn in_a_boundary_layer(reynolds in decades(0.0, 2.0), degree in degree()) {
        suction(reynolds).at_degree(degree).hold(0.002, &[]);
    }
}

#[test]
fn it_converges_at_the_full_rate() {
    let revolved = format!("{SQUARE_BOX}, axis: y");
    for (geometry, velocity, degree, divisions) in [
        (SQUARE_BOX, "exp(x)*cos(y), -exp(x)*sin(y)", 2, "[8, 16]"),
        (SQUARE_BOX, "exp(x)*cos(y), -exp(x)*sin(y)", 4, "[4, 8]"),
        (&revolved, "-x*exp(-x*x)*cos(y), 2*(1 - x*x)*exp(-x*x)*sin(y)", 3, "[6, 12]"),
        (CUBE, "exp(x)*cos(y) + sin(z), -exp(x)*sin(y), cos(x + y)", 2, "[4, 7]"),
    ] {
        let pipeline =
            navier_stokes(
                geometry,
                "xmax: {traction: exact}, default: {velocity: exact}",
                [5.0, 1.0],
            ) + &format!("  exact: {{velocity: [{velocity}], pressure: cos(x*x + 2*y)}}");
        let rows = Folder::with(&pipeline).solve(&[
            &format!("solver={{degree: {degree}, tolerance: 1e-10}}"),
            &format!("sweep.mesh.divisions={divisions}"),
        ]);
        for (column, order) in [("error_u", degree + 1), ("error_grad", degree)] {
            assert_at_most(
                &format!("{pipeline}\n{column} at degree {degree}"),
                f64::from(order) - rate(&rows, column),
                0.3,
            );
        }
    }
}

/// The value is Botella and Peyret's.
#[test]
fn a_driven_cavity_reaches_a_reynolds_number_of_a_thousand() {
    let pipeline = navier_stokes(
        SQUARE_BOX,
        "ymax: {velocity: [1, 0]}, default: {velocity: 0}",
        [1000.0, 1.0],
    );
    Known::new(&pipeline, "probe_a_x", -0.388_569_8)
        .with("outputs: {probes: {a: [0.5, 0.1717]}}")
        .hold(0.05, &[]);
}

/// A jet into a channel three times as wide leans to one side from a Reynolds number of 81 on, by its highest speed and its width.
#[test]
fn a_symmetric_jet_that_would_lean_over_is_told() {
    let run = |reynolds: f64| {
        let walls = "jet: {where: x == 0 and abs(y) < 0.5, velocity: [1 - 4*y^2, 0]}, xmax: {pressure: 0}, default: {velocity: 0}";
        let folder = Folder::with(&navier_stokes(
            "box: {min: [0, -1.5], max: [30, 1.5]}",
            walls,
            [reynolds, 1.0],
        ));
        folder.run(&["mesh={divisions: [30, 6], cells: quadrilateral}", "solver.degree=4"])
    };
    assert_quiet(run(50.0));
    run(110.0).expect(0, &["this state is unstable"]);
}

#[test]
fn backflow_and_neglected_inertia_are_told() {
    let walls = "jet: {where: x == 0 and y > 0.5, flow_rate: 1}, xmax: {pressure: 0}, default: {velocity: 0}";
    let folder = Folder::with(&navier_stokes(SQUARE_BOX, walls, [100.0, 1.0]));
    folder
        .run(&["solver.degree=3"])
        .expect(0, &["through `xmax` comes back in", "Reynolds number"]);
    folder.run(&["problem.density=null"]).expect(2, &["density"]);

    let folder = Folder::with(CYLINDER);
    let plain = folder.solve_one(&[]);
    folder.run(&["problem.density=10"]).expect(0, &["inertia may matter"]);
    assert_eq!(folder.steps()[0].text("force_rod_x"), plain.text("force_rod_x"));
    assert!(!folder.run(&["problem.density=0.01"]).stderr.contains("inertia"));
}

#[test]
fn in_3d_the_iterations_do_not_grow_with_the_mesh() {
    let lid = "zmax: {velocity: [16*x*(1 - x)*y*(1 - y), 0, 0]}, default: {velocity: 0}";
    let rows = Folder::with(&navier_stokes(CUBE, lid, [100.0, 1.0]))
        .solve(&["solver.degree=2", "sweep.mesh.divisions=[6, 12]"]);
    assert_at_most("iterations", rows[1].get("iterations"), 1.5 * rows[0].get("iterations"));
}
