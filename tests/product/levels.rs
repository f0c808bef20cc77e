//! A uniform pressure, uniform gravity or an offset in temperature changes nothing else.

use crate::support::*;

const CHANNEL: &str = "\
parameters: {ambient: 0, g: 0}
geometry: {box: {min: [0, 0, 0], max: [4e-4, 1e-4, 1e-4]}}
mesh: {divisions: [8, 6, 6]}
problem:
  equation: stokes
  viscosity: 1e-3
  source: [0, 0, -g]
  boundaries:
    xmin: {traction: [ambient - g*z + 0.001, 0, 0]}
    xmax: {traction: [g*z - ambient, 0, 0]}
    default: {velocity: 0}
solver: {method: iterative}
outputs: {outflows: [xmin, xmax], forces: [zmin], probes: {p: [1.1e-4, 4.2e-5, 3.3e-5]}}
sweep: {mesh.cells: [tetrahedron, hexahedron]}
";

#[test]
fn the_atmosphere_and_gravity_change_only_the_pressure() {
    let folder = Folder::with(CHANNEL);
    for (plain, deep) in folder.solve(&[]).iter().zip(folder.solve(&["ambient=101325", "g=9810"])) {
        for column in ["outflow_xmin", "outflow_xmax", "probe_p_x", "force_zmin_x"] {
            assert_close(column, deep.get(column), plain.get(column), 1e-6);
        }
        let added = |column: &str| deep.get(column) - plain.get(column);
        assert_at_most("upward flow", added("probe_p_z").abs(), 1e-6 * plain.get("probe_p_x"));
        assert_close("pressure", added("probe_p_p"), 101_325.0 - 9810.0 * 3.3e-5, 1e-12);
        assert_close("load on the floor", added("force_zmin_z"), -101_325.0 * 4e-8, 1e-12);
    }
}

#[test]
fn water_in_a_closed_tank_stays_at_rest() {
    let row =
        Folder::with(CHANNEL).solve_one(&["g=9810", "problem.boundaries={default: {velocity: 0}}"]);
    assert_at_most("speed", row.get("probe_p_z").abs(), 1e-14);
    assert_close("pressure", row.get("probe_p_p"), 9810.0 * (5e-5 - 3.3e-5), 1e-9);
}

/// No relative tolerance could be met on rounding errors, and they are no cause for a warning.
#[test]
fn a_fluid_at_rest_under_pressure_is_done_at_once() {
    let rod = "box: {min: [0, 0], max: [1, 1]}, bodies: {rod: {sphere: {center: [0.5, 0.4], radius: 0.2}}}";
    let shut =
        "box: {min: [0, 0], max: [1, 1]}, bodies: {gate: {box: {min: [0.4, -1], max: [0.6, 2]}}}";
    for (geometry, ends, source) in [
        (rod, "xmin: {pressure: 101325.3}, xmax: {pressure: 101325.3}", "0"),
        (rod, "xmin: {flow_rate: 0}, xmax: {pressure: 3}", "0"),
        (rod, "xmin: {pressure: 7 - 9.8*y}, xmax: {pressure: 7 - 9.8*y}", "[0, -9.8]"),
        (rod, "xmin: {periodic: xmax}", "[0, -9.8]"),
        (rod, "xmin: {periodic: xmax, drop: 0.7}", "[-0.7, 0]"),
        (shut, "xmin: {pressure: 1.1}, xmax: {pressure: 0.3}", "0"),
    ] {
        let problem = stokes(geometry, &format!("{ends}, default: {{velocity: 0}}"));
        let folder =
            Folder::with(&format!("{problem}  source: {source}\noutputs: {{outflows: [xmax]}}\n"));
        let adapt = |how: &str| format!("{{{how}, tolerance: 0.01, relative: true, max_steps: 1}}");
        let ways = ["indicator: paper", "indicator: energy", "goal: outflow_xmax"].map(adapt);
        for way in ways.iter().map(String::as_str).chain(["null"]) {
            let outcome = folder.run(&[&format!("adapt={way}"), "--fresh"]);
            let is_quiet = outcome.status == Some(0) && !outcome.stderr.contains("not resolve");
            assert!(is_quiet, "{ends}, {way}: {}", outcome.stderr);
            assert_eq!(folder.steps()[0].get("outflow_xmax"), 0.0, "{ends}, {way}");
        }
    }
}

#[test]
fn an_offset_in_temperature_changes_no_estimate_at_a_loose_tolerance() {
    let rows = Folder::with(SQUARE).without_meshers().solve(&[
        "sweep.problem.exact=[exp(x)*sin(y), 1e6 + exp(x)*sin(y)]",
        "solver={method: iterative, tolerance: 1e-4}",
        "adapt={indicator: energy, relative: true, tolerance: 0.02}",
    ]);
    assert!(rows[0].get("steps") > 1.0);
    for column in ["cells", "max_indicator", "error_grad"] {
        assert_close(column, rows[1].get(column), rows[0].get(column), 0.01);
    }
}
