//! Bodies of revolution, against closed forms and their twins in 3D.

use std::f64::consts::PI;

use crate::known::*;
use crate::support::*;

#[track_caller]
fn assert_twins(revolved: &str, solid: &str, goal: &str, tolerance: f64) {
    let [plane, whole] =
        [(revolved, tolerance / 20.0), (solid, tolerance)].map(|(pipeline, own)| {
            Folder::with(pipeline)
                .solve_one(&[&format!("adapt={{goal: {goal}, tolerance: {own}, relative: true}}")])
        });
    let bar = format!("{goal}_error");
    assert_at_most(
        goal,
        (plane.get(goal) - whole.get(goal)).abs(),
        plane.get(&bar) + whole.get(&bar),
    );
    assert_close("volume", plane.get("volume"), whole.get("volume"), 1e-3);
}

const TUBE: &str = "box: {min: [0, 0], max: [3, 1]}, axis: x, bodies: {ball: {sphere: {center: [1.2, 0], radius: 0.5}}}";
const SOLID_TUBE: &str = "cylinder: {from: [0, 0, 0], to: [3, 0, 0], radius: 1}, bodies: {ball: {sphere: {center: [1.2, 0, 0], radius: 0.5}}}";

#[test]
fn a_radiating_part_agrees_with_its_twin() {
    let walls = "ball: {power: 3000}, default: {radiation: {coefficient: 5e-8, ambient: 300}}";
    let [revolved, solid] =
        [TUBE, SOLID_TUBE].map(|own| poisson(own, walls) + "  conductivity: 600/u");
    assert_twins(&revolved, &solid, "mean_ball", 1e-3);
}

#[test]
fn a_ball_in_a_thinning_fluid_agrees_with_its_twin() {
    let [revolved, solid] =
        [(TUBE, "[1, 0]"), (SOLID_TUBE, "[1, 0, 0]")].map(|(geometry, velocity)| {
            stokes(geometry, &format!("ball: {{velocity: {velocity}}}, default: {{velocity: 0}}"))
                + "  viscosity: (1 + shear_rate^2)^(-1/5)"
        });
    assert_twins(&revolved, &solid, "force_ball_x", 0.03);
}

const IN_A_SPHERE: &str =
    "file: shape.geo, axis: y, bodies: {ball: {sphere: {center: [0, 0], radius: 0.4}}}";

#[test]
fn a_ball_in_a_sphere_has_its_drag_and_its_speed() {
    let of = |ball: &str, goal, exact| {
        Known::new(
            &stokes(IN_A_SPHERE, &format!("ball: {ball}, wall: {{velocity: 0}}")),
            goal,
            exact,
        )
        .on(HALF_DISC)
    };
    of("{velocity: [0, 1]}", "force_ball_y", sphere_force(0.4)).hold_at_every_degree(1e-4, &[]);
    of("{free: {force: [0, 1]}}", "velocity_ball_y", -1.0 / sphere_force(0.4)).hold(1e-4, &[]);
}

#[test]
fn a_flow_rate_is_that_of_the_whole_pipe() {
    let walls = "ymin: {flow_rate: 1}, ymax: {pressure: 0}, default: {velocity: 0}";
    let pipeline = stokes(&format!("{SQUARE_BOX}, axis: y"), walls) + "  viscosity: 2";
    let row = Known::new(&pipeline, "mean_ymin_p", 16.0 / PI).hold(1e-6, &[]);
    assert_close("volume", row.get("volume"), PI, 1e-12);
}

#[test]
fn what_an_axis_cannot_have_is_refused() {
    let run = |geometry: &str, walls: &str| Folder::with(&poisson(geometry, walls)).run(&[]);
    run("box: {min: [-1, 0], max: [1, 1]}, axis: y", "default: {value: 0}")
        .expect(2, &["case.yaml:1", "both sides of the axis"]);
    run(&format!("{SQUARE_BOX}, axis: y"), "xmin: {value: 1}, default: {value: 0}")
        .expect(2, &["case.yaml:4", "lies on the axis"]);
    run(&format!("{CUBE}, axis: y"), "default: {value: 0}").expect(2, &["case.yaml:1", "2D"]);
    run("box: {min: [1e-4, 0], max: [1, 1]}, axis: y", "default: {value: 1}")
        .expect(0, &["off the axis", "thin wire"]);
}

#[test]
fn true_errors_are_those_of_the_whole_solid_in_any_unit() {
    let rod = poisson("box: {min: [0, 0], max: [L, L]}, axis: y", "default: {value: exact}");
    let more = "  exact: cos(3*x/L)*exp(y/L)\nparameters: {L: 1}\nmesh: {divisions: 4}\nsweep: {L: [1, 100]}";
    let rows = Folder::with(&(rod + more)).solve(&[]);
    for column in ["error_u", "max_error_u"] {
        assert_close(column, rows[1].get(column), rows[0].get(column), 1e-6);
    }
}
