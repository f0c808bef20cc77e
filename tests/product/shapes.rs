//! Built-in solids, and bodies that cross the wall or each other.

use std::f64::consts::PI;

use crate::known::Known;
use crate::support::*;

#[test]
fn names_survive_when_a_pillar_is_cut_out() {
    let channel = "box: {min: [-15, -2, 0], max: [15, 2, 1]}";
    let pillar = |from: i32, to: i32| {
        format!("cylinder: {{from: [0, 0, {from}], to: [0, 0, {to}], radius: 1}}")
    };
    let named = "Box(1) = {-15, -2, 0, 30, 4, 1}; Physical Volume(1) = {1};
Physical Surface(\"xmin\") = {1}; Physical Surface(\"xmax\") = {2};
Physical Surface(\"zmin\") = {5}; Physical Surface(\"zmax\") = {6};";
    let placed = "file: shape.geo, scale: 0.001, rotate: [pi/2, 0, 0], translate: [0, 0, -1]";
    let boundaries = "xmin: {flow_rate: 4}, xmax: {pressure: 0}, zmin: symmetry, zmax: symmetry, default: {velocity: 0}";
    for (domain, body, script) in [
        (channel, &*pillar(0, 1), ""),
        ("file: shape.geo", &pillar(-1, 2), named),
        (channel, placed, "Cylinder(1) = {0, 0, 0, 0, 3000, 0, 1000};"),
    ] {
        let pipeline = stokes(&format!("{domain}, bodies: {{pillar: {{{body}}}}}"), boundaries);
        Known::new(&pipeline, "force_pillar_x", CYLINDER_DRAG)
            .on(format!("SetFactory(\"OpenCASCADE\");\n{script}"))
            .hold(0.02, &[]);
    }
}

#[test]
fn bodies_may_cross_each_other() {
    let half = "sphere: {radius: 1}, bodies: {floor: {box: {min: [-2, -2, -2], max: [2, 2, 0]}}, cell: {sphere: {radius: 0.4}}}";
    Known::new(
        &stokes(half, "cell: {velocity: [1, 0, 0]}, floor: slip, wall: {velocity: 0}"),
        "force_cell_x",
        sphere_force(0.4) / 2.0,
    )
    .hold(0.01, &[]);
    // Spheres that meet at right angles have three image charges.
    let pair = "unbounded: true, bodies: {a: {sphere: {radius: 1}}, b: {sphere: {center: [sqrt(2), 0, 0], radius: 1}}}";
    Known::new(
        &poisson(pair, "default: {value: 1}, infinity: {value: 0}"),
        "outflow_infinity",
        4.0 * PI * (2.0 - 0.5f64.sqrt()),
    )
    .hold(0.01, &[]);
}

#[test]
fn check_draws_each_boundary_with_its_name_as_text() {
    let folder = Folder::with(&shipped("pillars").replace("first:", "\"<b>&\":"));
    let listed = folder.call(&["check", "case.yaml", "--out", "out"]).expect(0, &[]).stdout;
    assert!(listed.contains("boundaries.svg"), "{listed}");
    let picture = folder.read("out/boundaries.svg");
    for name in ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax", "left", "&lt;b&gt;&amp;"] {
        assert!(picture.matches(&format!(">{name}<")).count() > 1, "{name} is in the key alone");
    }
}
