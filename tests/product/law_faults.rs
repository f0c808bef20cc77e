//! Laws that have no solution, or that do not go with a set-up, get the cause and no number.

use crate::support::*;

const ENDS: &str = "xmin: {value: 4}, xmax: {value: 0}, default: {flux: 0}";
const CHANNEL: &str = "xmin: {pressure: 1}, xmax: {pressure: 0}, default: {velocity: 0}";
const THINNING: &str = "viscosity: 1/(1 + shear_rate)^0.5";

#[track_caller]
fn assert_refused(pipeline: String, law: &str, words: &[&str]) {
    let folder = Folder::with(&format!("{pipeline}  {law}\n"));
    folder.run(&["solver.degree=2"]).expect(2, &[&["case.yaml:"], words].concat());
    assert!(!folder.path("out/cases/case/solution.vtu").exists());
}

#[test]
fn a_problem_without_a_steady_state_says_how_far_it_came() {
    // The slab runs away from 3.514 on.
    let slab = poisson(SQUARE_BOX, "xmin: {value: 0}, xmax: {value: 0}, default: {flux: 0}");
    assert_refused(slab, "source: 4*exp(u)", &["no steady state", "% of the way"]);
}

#[test]
fn a_law_that_is_invalid_at_the_solution_is_named_with_the_value() {
    let heated = poisson(SQUARE_BOX, "xmin: {value: 4}, xmax: {flux: 40000}, default: {flux: 0}");
    assert_refused(
        heated,
        "conductivity: u*(60 - u)",
        &["case.yaml:5", "must be positive", "where u = "],
    );
    assert_refused(poisson(SQUARE_BOX, ENDS), "conductivity: 2 - u", &["must be positive"]);
    let cooled = poisson(
        SQUARE_BOX,
        "xmin: {radiation: {coefficient: 5e-8, ambient: 200}}, default: {flux: 0}",
    );
    assert_refused(cooled, "source: -400", &["below absolute zero"]);
}

#[test]
fn a_set_up_that_a_law_would_break_is_refused() {
    let with_a_rod =
        format!("{SQUARE_BOX}, bodies: {{rod: {{sphere: {{center: [0.5, 0.5], radius: 0.2}}}}}}");
    let free = "rod: {free: {force: [1, 0]}}";
    assert_refused(
        stokes(&with_a_rod, &format!("{free}, default: {{velocity: 0}}")),
        THINNING,
        &["a free body adds up"],
    );
    assert_refused(
        stokes(&with_a_rod, &format!("{free}, {CHANNEL}")),
        "viscosity: 1 + x",
        &["write `stress`"],
    );
    for law in [THINNING, "permeability: 1"] {
        assert_refused(
            stokes(SQUARE_BOX, &CHANNEL.replace("pressure: 1", "flow_rate: 1")),
            law,
            &["one viscosity in an empty duct"],
        );
        let unbounded = "unbounded: true, bodies: {ball: {sphere: {radius: 1}}}";
        assert_refused(
            stokes(unbounded, "ball: {velocity: [0, 0, 1]}, infinity: {velocity: 0}"),
            law,
            &["unbounded"],
        );
    }
    assert_refused(
        poisson(SQUARE_BOX, "xmin: {periodic: xmax, drop: 1}, default: {flux: 0}"),
        "conductivity: 1 + u^2",
        &["the level that drops"],
    );
    assert_refused(
        poisson(SQUARE_BOX, "xmin: {flux: 1}, xmax: {flux: -1}, default: {flux: 0}"),
        "conductivity: 1 + u^2",
        &["nothing sets its level"],
    );
    assert_refused(
        stokes(SQUARE_BOX, "ymax: {velocity: [x*(1 - x), 0]}, default: {velocity: 0}"),
        "viscosity: exp(u_p)",
        &["nothing sets its level"],
    );
    assert_refused(
        poisson(SQUARE_BOX, "xmin: {floating: 1}, default: {value: 0}"),
        "",
        &["it touches `default`"],
    );
}

#[test]
fn the_solution_stands_only_in_laws() {
    assert_refused(
        poisson(SQUARE_BOX, ENDS),
        "regions: {hot: {where: u > 1, conductivity: 2}}",
        &["`u`"],
    );
    assert_refused(poisson(SQUARE_BOX, "default: {value: u + 1}"), "", &["`u`"]);
    assert_refused(poisson(SQUARE_BOX, ENDS), "conductivity: shear_rate", &["`shear_rate`"]);
    assert_refused(poisson(SQUARE_BOX, ENDS), "permeability: 1", &["`equation: stokes`"]);
    assert_refused(poisson(SQUARE_BOX, ENDS), "source: 1\n  power: 1", &["cannot both"]);
}

#[test]
fn a_parameter_that_hides_the_solution_is_told() {
    let folder = Folder::with(
        &(poisson(SQUARE_BOX, ENDS)
            + "  conductivity: 1 + u\nparameters: {u: 2}\noutputs: {outflows: [xmax]}"),
    );
    folder.run(&[]).expect(0, &["`u` is the parameter of that name"]);
    assert_close("outflow", folder.steps()[0].get("outflow_xmax"), 12.0, 1e-3);
}

#[test]
fn radiation_in_what_looks_like_celsius_is_told() {
    let folder = Folder::with(&poisson(
        SQUARE_BOX,
        "xmin: {value: 80}, default: {radiation: {coefficient: 5e-8, ambient: 20}}",
    ));
    folder.run(&[]).expect(0, &["looks like Celsius"]);
    assert_quiet(folder.run(&[
        "--fresh",
        "problem.absolute_zero=-273.15",
        "adapt={goal: outflow_xmin, tolerance: 1}",
    ]));
    folder
        .run(&["problem.boundaries.default.radiation.ambient=-5"])
        .expect(2, &["below absolute zero"]);
}
