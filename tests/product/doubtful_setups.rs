//! Set-ups that have a solution, but perhaps not the one that was meant.

use crate::support::*;

#[test]
fn a_region_that_an_earlier_one_hides_is_named() {
    let folder = Folder::with(&poisson("box: {min: [0, 0], max: [1, 1]}", "default: {value: 0}"));
    let (wide, narrow) =
        ("wide: {where: x < 0.75, source: 1}", "narrow: {where: x < 0.25, conductivity: 2}");
    let run = |regions: String| {
        folder.run(&["--fresh", "mesh.divisions=16", &format!("problem.regions={{{regions}}}")])
    };
    run(format!("{wide}, {narrow}")).expect(0, &["`narrow` has no effect", "list it first"]);
    assert_quiet(run(format!("{narrow}, {wide}")));
}

#[test]
fn slip_walls_of_revolution_leave_a_rotation_free() {
    let run = |geometry: &str| {
        let folder = Folder::with(&stokes(geometry, "default: slip"));
        folder.call(&["check", "case.yaml", "--set", "solver.degree=2"])
    };
    run("sphere: {center: [3, 1], radius: 2}").expect(0, &["free to turn", "about (3, 1)"]);
    run("sphere: {radius: 1, center: [0, 0, 0]}").expect(0, &["free to turn"]);
    run("cylinder: {from: [0, 1, 2], to: [4, 1, 2], radius: 1}")
        .expect(0, &["through (2, 1, 2) along", "1, 0, 0)"]);
    assert_quiet(run("box: {min: [0, 0, 0], max: [1, 1, 1]}"));
    assert_quiet(run(
        "sphere: {center: [0, 0], radius: 2}, bodies: {core: {sphere: {center: [0.5, 0], radius: 1}}}",
    ));
}

#[test]
fn a_probe_on_a_contact_is_told_that_it_reads_one_side() {
    let folder = Folder::with(&poisson(
        "file: part.geo",
        "rim: {value: x}, joint: {contact: {resistance: 2}}",
    ));
    folder.write(
        "part.geo",
        "SetFactory(\"OpenCASCADE\"); Disk(1) = {0, 0, 0, 2}; Disk(2) = {0, 0, 0, 1}; BooleanFragments{Surface{:}; Delete;}{}
Physical Surface(1) = Surface{:}; inner() = Curve In BoundingBox{-1.1, -1.1, -1, 1.1, 1.1, 1}; outer() = Curve{:}; outer() -= inner();
Physical Curve(\"joint\") = inner(); Physical Curve(\"rim\") = outer();\n",
    );
    let probe = |place: &str| {
        folder.run(&["--fresh", "solver.degree=2", &format!("outputs.probes={{a: {place}}}")])
    };
    probe("[0.6, 0.8]").expect(0, &["the probe `a` lies on `joint`", "move it"]);
    assert_quiet(probe("[0.6, 0.78]"));
}
