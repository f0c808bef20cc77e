//! Conditions and outputs on surfaces inside the domain.

use crate::known::Known;
use crate::support::*;

#[test]
fn an_inner_surface_takes_a_condition_or_is_only_read() {
    let heat = |joint: &str| {
        poisson(
            "file: shape.geo",
            &format!("near: {{value: 20}}, far: {{value: 0}}, {joint} default: {{flux: 0}}"),
        )
    };
    let flow = |joint: &str| {
        stokes(
            "file: shape.geo",
            &format!(
                "near: {{pressure: 24}}, far: {{pressure: 0}}, {joint} default: {{velocity: 0}}"
            ),
        )
    };
    let contact = heat("joint: {contact: {resistance: 3}},");
    for (pipeline, goal, exact, is_linear) in [
        (heat(""), "outflow_joint", 10.0, true),
        (heat(""), "mean_joint", 10.0, true),
        (heat("joint: {value: 30},"), "outflow_joint", -40.0, true),
        (contact.clone(), "outflow_joint", 4.0, true),
        (contact, "mean_right", 2.0, true),
        (flow(""), "outflow_joint", 1.0, false),
        (flow("joint: {velocity: 0},"), "force_joint_x", 24.0, true),
    ] {
        let known = Known::new(&pipeline, goal, exact).on(TWO_SQUARES);
        known.hold_at_every_degree(0.001, &[]);
        let (kind, name) = goal.split_once('_').unwrap();
        let output = format!("outputs.{kind}s=[{}]", name.trim_end_matches("_x"));
        let row = known.folder().solve_one(&[&output, "mesh.size=0.03"]);
        assert_close(goal, row.get(goal), exact, if is_linear { 1e-8 } else { 0.01 });
    }
}

/// A fibre of conductivity `k` and radius `r` disturbs nothing if its skin has the resistance `r (1 − 1/k)`.
#[test]
fn a_curved_contact_can_hide_a_fibre() {
    let script = "SetFactory(\"OpenCASCADE\");
Rectangle(1) = {0, 0, 0, 1, 1}; Disk(2) = {0.5, 0.5, 0, 0.3};
BooleanFragments{Surface{1}; Delete;}{Surface{2}; Delete;}
Physical Surface(\"fibre\") = {2}; Physical Surface(\"matrix\") = {3};
Physical Curve(\"skin\") = Curve In BoundingBox{0.1, 0.1, -1, 0.9, 0.9, 1};";
    let boundaries = "skin: {contact: {resistance: 0.3*(1 - 1/50)}}, hot: {where: x == 0, value: 1}, cold: {where: x == 1, value: 0}, default: {flux: 0}";
    let pipeline =
        poisson("file: shape.geo", boundaries) + "  regions: {fibre: {conductivity: 50}}";
    Known::new(&pipeline, "outflow_cold", 1.0)
        .on(script)
        .hold_at_every_degree(1e-5, &["solver.method=iterative"]);
}
