//! How far the linear systems of an adaptive run are solved.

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
