//! How far the linear systems of an adaptive run are solved.

use crate::known::*;
use crate::support::*;

const ITERATIVE: &str = "solver.method=iterative";

#[test]
fn only_steps_that_lead_to_another_mesh_are_solved_roughly() {
    let (folder, adapt) = (Folder::with(CYLINDER), "adapt={tolerance: 0.05, relative: true}");
    let last = folder.solve_one(&[adapt, ITERATIVE]);
    assert!(folder.steps()[0].get("residual") > 1e-6);
    assert_at_most("the last residual", last.get("residual"), 1e-8);
    let first_is_last = folder.solve_one(&["adapt={tolerance: 100}", ITERATIVE]);
    assert_at_most("the only residual", first_is_last.get("residual"), 1e-8);
}

#[test]
fn a_given_tolerance_holds_at_every_step() {
    let folder = Folder::with(CYLINDER);
    for adapt in [
        "adapt={tolerance: 0.05, relative: true}",
        "adapt={goal: force_rod_x, tolerance: 0.001, relative: true}",
    ] {
        folder.solve(&[adapt, ITERATIVE, "solver.tolerance=1e-9"]);
        folder.steps().iter().for_each(|row| assert_at_most("residual", row.get("residual"), 1e-9));
    }
}

/// In a long channel a small residual hides a large error, and quadratic cells have no other.
#[test]
fn the_solver_takes_a_small_share_of_a_goals_tolerance() {
    let channel = stokes(
        "box: {min: [0, 0], max: [400, 1]}",
        "xmin: {pressure: 4800}, xmax: {pressure: 0}, default: {velocity: 0}",
    );
    let row = Folder::with(&channel).solve_one(&[
        "adapt={goal: outflow_xmax, tolerance: 0.01, relative: true}",
        "mesh.size=0.5",
        ITERATIVE,
    ]);
    assert_at_most("error", (row.get("outflow_xmax") - 1.0).abs(), row.get("outflow_xmax_error"));
    assert_at_most("bar", row.get("outflow_xmax_error"), 0.05 * 0.01);
}

#[test]
fn fields_that_are_solved_together_do_not_depend_on_the_threads() {
    let folder = Folder::with(SPHERES);
    let solve = |threads: &str| {
        folder.solve(&[
            "outputs.resistance=ball",
            "mesh.size=0.15",
            "adapt={goal: force_ball_z, tolerance: 0.1, relative: true}",
            "--fresh",
            threads,
        ])
    };
    assert_eq!(without_times(solve("--threads=1")), without_times(solve("--threads=3")));
}

/// Each goal is read from a rough solve, and from a full one on the same mesh.
#[test]
fn the_residual_corrects_forces_and_speeds() {
    let channel = |rod: &str, ends: &str| {
        stokes(
            "box: {min: [-4, -2], max: [4, 2]}, bodies: {rod: {sphere: {center: [0, 0.5], radius: 1}}}",
            &format!("rod: {rod}, {ends}, default: {{velocity: 0}}"),
        ) + "mesh: {size: 0.2}\noutputs: {probes: {at: [2, 1]}}"
    };
    let (open, periodic) =
        ("xmin: {pressure: 9}, xmax: {pressure: 0}", "xmin: {periodic: xmax, drop: 9}");
    for (rod, ends, goal) in [
        ("{velocity: 0}", open, "force_rod_x"),
        ("slip", open, "force_rod_x"),
        ("free", open, "spin_rod_z"),
        ("free", periodic, "velocity_rod_x"),
    ] {
        let (folder, adapt) = (
            Folder::with(&channel(rod, ends)),
            format!("adapt={{goal: {goal}, tolerance: 0.9, relative: true}}"),
        );
        let [rough, full] =
            [ITERATIVE, "solver.tolerance=1e-11"].map(|solver| folder.solve_one(&[&adapt, solver]));
        assert!(rough.get("residual") > 1e-4, "{rod}, {goal}");
        let off = |column: &str| (rough.get(column) / full.get(column) - 1.0).abs();
        println!("{rod}, {goal}: {:.1e} against {:.1e}", off(goal), off("probe_at_y"));
        assert_at_most(&format!("{rod}, {goal}"), off(goal), off("probe_at_y") / 20.0);
        let difference = (rough.get(goal) - full.get(goal)).abs();
        assert_at_most(&format!("{rod}, {goal}"), difference, rough.get(&format!("{goal}_error")));
    }
    // A probe's cells are too small for that.
    let of_a_probe = Folder::with(&channel("{velocity: 0}", open))
        .solve_one(&["adapt={goal: probe_at_p, tolerance: 0.9, relative: true}", ITERATIVE]);
    assert_at_most("the residual for a probe", of_a_probe.get("residual"), 1e-5);
}

#[test]
fn a_step_starts_from_the_one_before() {
    let case = moving_ball(0.4);
    let [warm, from_rest] = ["solver.degree=auto", "solver.degree=3"]
        .map(|degree| case.hold(0.005, &[degree, "outputs=null"]));
    assert_eq!(warm.get("degree"), 3.0);
    assert_at_most("iterations", warm.get("iterations"), from_rest.get("iterations") / 2.0);
}

#[test]
fn a_table_that_can_balance_does() {
    let row = Folder::with(CYLINDER)
        .solve_one(&["adapt={goal: force_rod_x, tolerance: 0.001, relative: true}"]);
    assert!(row.get("iterations") > 0.0);
    assert_close("the outflow", row.get("outflow_xmax"), -row.get("outflow_xmin"), 1e-10);
    let total: f64 =
        ["xmin", "xmax", "default"].map(|name| row.get(&format!("force_{name}_x"))).iter().sum();
    assert_at_most("the sum of the forces", total.abs(), 1e-8 * CYLINDER_DRAG);
}

/// On these fine meshes the error is all the solver's, and loose tolerances let it stop early.
#[test]
fn a_bar_has_a_margin_on_the_solvers_error() {
    for case in [half_rotor(), rising_rod(0.3, 0.0), bubble(0.3)] {
        for tolerance in [0.9, 0.03] {
            let row = case.hold(tolerance, &["mesh={size: 0.03}"]);
            let (error, bar) = case.error_and_bar(&row);
            assert_at_most(&format!("{}: the error", case.goal), 1.5 * error, bar);
        }
    }
}
