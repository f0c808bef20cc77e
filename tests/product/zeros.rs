//! Goals that are zero, and goals that are only small.

use crate::known::*;
use crate::support::*;

/// The odd part of the source adds nothing to the mean, so that is `small` times a unit source's.
fn nearly_odd(small: f64) -> Known {
    let pipeline = format!(
        "geometry: {{box: {{min: [0, 0], max: [1, 1]}}}}
problem:
  equation: poisson
  source: sin(2*pi*x)*y + {small}*sin(pi*x)*sin(pi*y)
  boundaries: {{default: {{value: 0}}}}"
    );
    Known::new(&pipeline, "mean_domain", small * 2.0 / std::f64::consts::PI.powi(4))
}

#[test]
fn a_small_goal_meets_its_relative_tolerance() {
    nearly_odd(1e-5).hold_at_every_degree(0.02, &[]);
}

#[test]
fn a_zero_is_told_by_several_meshes() {
    let case = nearly_odd(0.0);
    let (folder, adapt) = (case.folder(), case.adapt(0.02));
    folder.run(&[&adapt, "adapt.max_steps=1"]).expect(3, &["`mean_domain` may be zero"]);
    folder.run(&[&adapt, "adapt.max_steps=2"]).expect(3, &["`mean_domain` may be zero"]);
    folder.run(&[&adapt]).expect(0, &["`mean_domain` cannot be told from zero"]);
    // A case that went on from its stored steps decides as one that ran through.
    let through = case.folder();
    through.run(&[&adapt]).expect(0, &[]);
    assert_eq!(without_times(folder.steps()), without_times(through.steps()));
    for row in folder.steps() {
        let (error, bar) = case.error_and_bar(&row);
        assert_at_most("true error", error, bar);
    }
}

#[test]
fn a_fluid_at_rest_says_so_on_the_first_mesh() {
    let blocked = stokes(
        "box: {min: [0, 0], max: [2, 1]}, bodies: {dam: {box: {min: [0.7, -1], max: [0.9, 2]}}}",
        "xmin: {periodic: xmax, drop: 3}, default: {velocity: 0}",
    );
    let tilted = stokes(
        "box: {min: [0, 0], max: [2, 1]}",
        "xmin: {pressure: 3*x - 9*y}, xmax: {pressure: 3*x - 9*y}, default: {velocity: 0}",
    );
    for (pipeline, source) in [(blocked, "problem.source=0"), (tilted, "problem.source=[3, -9]")] {
        let folder = Folder::with(&pipeline);
        let adapt = "adapt={goal: outflow_xmax, tolerance: 0.01, relative: true}";
        folder.run(&[adapt, source]).expect(0, &["nothing flows"]);
        let [row] = &folder.steps()[..] else { panic!("more than one step") };
        assert_at_most("flow", row.get("outflow_xmax").abs(), 1e-12);
    }
}

#[test]
fn a_stored_goal_that_one_mesh_took_for_zero_is_computed_anew() {
    let case = nearly_odd(1e-3);
    let (folder, adapt) = (case.folder(), case.adapt(0.02));
    folder.run(&[&adapt]).expect(0, &[]);
    let name = files(&folder.path("out")).into_iter().find(|name| name.ends_with("case.json"));
    let name = format!("out/{}", name.unwrap());
    let old = folder.read(&name).replace("\"format\": 3", "\"format\": 2");
    folder
        .write(&name, old.replace("\"notes\": []", "\"notes\": [\"it cannot be told from zero\"]"));
    folder.run(&[&adapt]).expect(0, &["may have taken a small goal for zero"]);
    assert!(!folder.read(&name).contains("from zero"));
}
