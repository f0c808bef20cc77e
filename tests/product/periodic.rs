//! Periodic cells.

use std::f64::consts::PI;

use crate::known::Known;
use crate::support::*;

const SIDES: &str = "xmin: {periodic: xmax, drop: 1}, ymin: {periodic: ymax}";

/// An array of rods or of spheres.
fn array(center: &[f64], radius: f64) -> String {
    let dim = center.len();
    let geometry = format!(
        "box: {{min: {:?}, max: {:?}}}, bodies: {{grain: {{sphere: {{center: {center:?}, radius: {radius}}}}}}}",
        vec![0; dim],
        vec![1; dim]
    );
    let last = if dim == 3 { "zmin: {periodic: zmax}," } else { "" };
    stokes(&geometry, &format!("{SIDES}, {last} grain: {{velocity: 0}}"))
}

#[test]
fn moving_the_body_across_the_sides_changes_less_than_the_bars() {
    let rods: [&[f64]; 4] = [&[0.5, 0.5], &[0.1, 0.4], &[0.9, 0.15], &[0.0, 0.0]];
    let spheres: [&[f64]; 3] = [&[0.5, 0.5, 0.5], &[0.85, 0.1, 0.2], &[0.5, 0.5, 0.0]];
    for (centres, radius, tolerance) in
        [(&rods[..], 0.25, 0.0005), (&spheres, 0.3, 0.02), (&spheres, 0.57, 0.03)]
    {
        let adapt = format!("adapt={{goal: outflow_xmax, relative: true, tolerance: {tolerance}}}");
        let solve = |centre: &&[f64]| {
            Folder::with(&array(centre, radius)).solve_one(&[&adapt, "outputs.forces=[grain]"])
        };
        let rows: Vec<Row> = centres.iter().map(solve).collect();
        for row in &rows {
            let change = (row.get("outflow_xmax") - rows[0].get("outflow_xmax")).abs();
            assert_at_most(
                "change",
                change,
                row.get("outflow_xmax_error").max(rows[0].get("outflow_xmax_error")),
            );
            if radius < 0.5 {
                assert_close(
                    "the force, which balances the drop",
                    row.get("force_grain_x"),
                    1.0,
                    1e-5,
                );
                assert_at_most(
                    "iterations",
                    row.get("iterations"),
                    1.5 * rows[0].get("iterations"),
                );
            }
        }
    }
}

#[test]
fn a_body_force_drives_the_same_flow_as_a_drop() {
    let folder = Folder::with(&array(&[0.2, 0.5], 0.3));
    let by_drop = folder.solve_one(&["outputs.outflows=[xmax]"]);
    let by_force = folder.solve_one(&[
        "outputs.outflows=[xmax]",
        "problem.source=[1, 0]",
        "problem.boundaries.xmin.drop=0",
    ]);
    assert_close("outflow", by_force.get("outflow_xmax"), by_drop.get("outflow_xmax"), 1e-6);
}

#[test]
fn the_conductivity_of_an_array_of_holes_is_rayleighs() {
    let f = 0.3;
    let exact = 1.0
        - 2.0 * f
            / (1.0 + f
                - 0.305_827 * f64::powi(f, 4) / (1.0 - 1.402_958 * f.powi(8))
                - 0.013_362 * f.powi(8));
    let holes = array(&[0.1, 0.2], (f / PI).sqrt())
        .replace("stokes", "poisson")
        .replace("velocity", "flux");
    for mesher in ["gmsh", "builtin"] {
        Known::new(&holes, "outflow_xmax", exact)
            .hold_at_every_degree(2e-5, &[&format!("mesh.mesher={mesher}")]);
    }
}

#[test]
fn every_indicator_keeps_the_sides_matched() {
    let folder = Folder::with(&(array(&[0.1, 0.5], 0.25) + "outputs: {outflows: [xmin, xmax]}"));
    let exact = folder
        .solve_one(&["adapt={goal: outflow_xmax, relative: true, tolerance: 0.001}"])
        .get("outflow_xmax");
    for adapt in [
        "adapt={tolerance: 0.02, relative: true}",
        "adapt={indicator: energy, tolerance: 0.08, relative: true}",
    ] {
        for mesh in ["mesh.cells=triangle", "mesh.cells=quadrilateral", "mesh.mesher=builtin"] {
            let row = folder.solve_one(&[adapt, mesh]);
            assert!(row.get("steps") > 1.0);
            assert_close(
                "what comes back in",
                -row.get("outflow_xmin"),
                row.get("outflow_xmax"),
                1e-9,
            );
            assert_close("outflow", row.get("outflow_xmax"), exact, 0.02);
        }
    }
}

#[test]
fn the_sides_of_a_file_can_be_periodic() {
    let channel =
        stokes("file: shape.geo", "near: {periodic: far, drop: 24}, default: {velocity: 0}");
    Known::new(&channel, "outflow_far", 1.0).on(TWO_SQUARES).hold_at_every_degree(0.001, &[]);
}

#[test]
fn a_hexagonal_cell_conducts_as_its_material() {
    let script = "For i In {1:6}
  Point(i) = {Cos(i*Pi/3), Sin(i*Pi/3), 0};
EndFor
For i In {1:6}
  Line(i) = {i, i % 6 + 1}; Physical Curve(Sprintf(\"s%g\", i)) = {i};
EndFor
Curve Loop(1) = {1:6}; Plane Surface(1) = {1}; Physical Surface(9) = {1};";
    let cell = |last_drop: f64| {
        let sides = format!(
            "s4: {{periodic: s1, drop: 2}}, s5: {{periodic: s2, drop: 1}}, s3: {{periodic: s6, drop: {last_drop}}}"
        );
        poisson("file: shape.geo", &sides)
    };
    // The gradient is 2/√3, along the normal of the first side, which has unit length.
    for (goal, share) in [("outflow_s1", 1.0), ("outflow_s2", 0.5), ("outflow_s3", -0.5)] {
        let case = Known::new(&cell(1.0), goal, share * 2.0 / 3f64.sqrt()).on(script);
        case.hold_at_every_degree(1e-6, &[]);
    }
    let uneven = Known::new(&cell(1.5), "outflow_s1", 0.0).on(script);
    uneven.folder().run(&[]).expect(2, &["add up to 0.5 round it"]);
}
