//! Flows that a pressure or a flow rate drives, and the means that give their pressure drop.

use std::f64::consts::PI;

use crate::known::Known;
use crate::support::*;

const DUCT: &str = "box: {min: [0, 0, 0], max: [3, 2, 1]}";
const WALLS: &str = "default: {velocity: 0}";

/// The flow through the duct's section under a unit gradient, by Boussinesq's series.
fn conductance() -> f64 {
    let series: f64 =
        (1..99).step_by(2).map(|n| (f64::from(n) * PI).tanh() / f64::from(n).powi(5)).sum();
    (1.0 - 96.0 / PI.powi(5) * series) / 6.0
}

#[test]
#[ignore = "takes half a minute or more"]
fn at_length_a_flow_rate_has_the_developed_profile_of_any_outline() {
    let drop = 3.0 / conductance();
    let core = "cylinder: {from: [0, 0, 0], to: [0, 0, 2], radius: 1}, bodies: {core: {cylinder: {from: [0, 0, -1], to: [0, 0, 3], radius: 0.4}}}";
    let ring = PI / 8.0 * (1.0 - 0.4f64.powi(4) - 0.84f64.powi(2) / 2.5f64.ln());
    let tilted = "cylinder: {from: [1, 1, 1], to: [2, 3, 3], radius: 0.5}";
    let ends = "start: {flow_rate: 1}, end: {pressure: 0}";
    for (geometry, boundaries, goal, exact) in [
        (DUCT, "xmin: {flow_rate: 1}, xmax: {pressure: 5}", "mean_xmin_p", 5.0 + drop),
        (DUCT, "xmin: {flow_rate: 1}, xmax: {flow_rate: -1}", "mean_xmin_p", drop / 2.0),
        (
            DUCT,
            "xmin: {flow_rate: 1}, xmax: {pressure: 0}, ymin: symmetry, ymax: symmetry",
            "mean_xmin_p",
            18.0,
        ),
        (tilted, ends, "mean_start_p", 384.0 / PI),
        (core, ends, "mean_start_p", 2.0 / ring),
    ] {
        Known::new(&stokes(geometry, &format!("{boundaries}, {WALLS}")), goal, exact)
            .hold_at_every_degree(0.01, &[]);
    }
}

#[test]
fn means_of_boundaries_and_regions_can_be_goals() {
    let pumped =
        stokes(DUCT, &format!("xmin: {{pressure: 101326}}, xmax: {{pressure: 101325}}, {WALLS}"));
    for goal in ["mean_xmax_x", "mean_domain_x"] {
        Known::new(&pumped, goal, conductance() / 6.0).hold_at_every_degree(0.01, &[]);
    }
    let heated =
        poisson("ellipsoid: {center: [1, 0], radii: [1, 2]}", "wall: {value: 0}") + "  source: 1";
    Known::new(&heated, "mean_domain", 0.2).hold_at_every_degree(0.001, &[]);
}

#[test]
fn without_a_goal_the_flow_rate_is_exact_and_the_drop_converges() {
    let channel = stokes(
        "box: {min: [0, 0], max: [5, 1]}",
        &format!("xmin: {{flow_rate: 2}}, xmax: {{pressure: 0}}, {WALLS}"),
    );
    let rows = Folder::with(&channel)
        .solve(&["outputs={means: [xmin], outflows: [xmax]}", "sweep={mesh.divisions: [32, 64]}"]);
    rows.iter().for_each(|row| assert_close("outflow", row.get("outflow_xmax"), 2.0, 1e-9));
    let [coarse, fine] = [0, 1].map(|i| (rows[i].get("mean_xmin_p") / 120.0 - 1.0).abs());
    assert_at_most("error of the drop", fine, coarse / 3.0);
}
