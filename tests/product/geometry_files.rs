//! Users' own geometry: scripts, CAD files, STL and TetGen's complexes.

use std::f64::consts::PI;

use crate::support::*;

const SOLID: &str = "\
geometry: {file: part.stl}
problem:
  equation: poisson
  exact: x^2 + y*z
  boundaries: {default: {value: exact}}
";

const BODY: &str = "geometry={box: {min: [-3, -3, -3], max: [3, 3, 3]}, bodies: {part: {file: FILE, scale: 0.5, rotate: [0, pi/2, 0], translate: [1, 0, 0]}}}";

/// A cube from `low` to `high` on each axis, as STL with so many of its triangles.
fn cube(low: f64, high: f64, triangles: usize) -> String {
    let sides =
        [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 5, 7, 3]];
    let vertex = |corner: usize| {
        format!(
            "vertex {}\n",
            [0, 1, 2].map(|axis| [low, high][corner >> axis & 1].to_string()).join(" ")
        )
    };
    let facet = |corners: [usize; 3]| {
        format!(
            "facet normal 0 0 0\nouter loop\n{}endloop\nendfacet\n",
            corners.map(vertex).concat()
        )
    };
    format!(
        "solid cube\n{}endsolid\n",
        sides
            .iter()
            .flat_map(|&[a, b, c, d]| [[a, b, c], [a, c, d]])
            .take(triangles)
            .map(facet)
            .collect::<String>()
    )
}

#[test]
fn stl_is_a_domain_or_a_body_with_either_mesher() {
    let folder = Folder::with(SOLID);
    folder.write("part.stl", cube(0.0, 2.0, 12));
    folder.write("hollow.stl", cube(0.0, 2.0, 12) + &cube(0.5, 1.5, 12));
    for (geometry, volume) in [
        ("geometry.scale=1".to_owned(), 8.0),
        ("geometry.file=hollow.stl".to_owned(), 7.0),
        (BODY.replace("FILE", "part.stl"), 215.0),
    ] {
        for row in folder.solve(&[
            &geometry,
            "sweep.mesh.mesher=[gmsh, tetgen]",
            "adapt={tolerance: 0.03, relative: true}",
        ]) {
            assert_close(&geometry, row.get("volume"), volume, 1e-9);
            assert_at_most("error", row.get("error_u"), 0.02);
        }
    }
    let listing = folder
        .call(&["check", "case.yaml", "--set", &BODY.replace("FILE", "part.stl")])
        .expect(0, &[])
        .stdout;
    let line = listing.lines().find(|line| line.starts_with("part")).unwrap();
    assert_eq!(
        line.split_whitespace().collect::<Vec<_>>().join(" "),
        "part 6 (1, 0, -1) (2, 1, 0)"
    );
}

#[test]
fn a_faulty_surface_is_refused_with_its_place() {
    let folder = Folder::with(SOLID);
    for (stl, cause) in [
        (cube(0.0, 2.0, 11), "open surface"),
        (cube(0.0, 2.0, 12) + &cube(0.7, 2.9, 12), "passes through itself"),
    ] {
        folder.write("part.stl", stl);
        folder.run(&[]).expect(2, &["part.stl", cause, " at ("]);
    }
    folder.write("part.stl", cube(0.0, 4.0, 12));
    folder.run(&[&BODY.replace("FILE", "part.stl")]).expect(2, &["touches the wall", "at (3, "]);
}

#[test]
fn cad_files_mesh_and_keep_their_curves() {
    let folder = Folder::with(SOLID);
    folder.write("maker.geo", "SetFactory(\"OpenCASCADE\"); Cylinder(1) = {0, 0, 0, 0, 0, 2, 1};\nSave \"part.step\"; Save \"part.brep\"; Mesh.MeshSizeMax = 0.2; Mesh 2; Save \"part.stl\";\n");
    for file in ["maker.geo", "part.step", "PART.BREP", "part.stl"] {
        if file == "PART.BREP" {
            std::fs::rename(folder.path("part.brep"), folder.path(file)).unwrap();
        }
        let top = "problem.boundaries.top={where: z > 1.999, flux: 1}";
        let row = folder.solve_one(&[
            &format!("geometry.file={file}"),
            top,
            "outputs.outflows=top",
            "adapt={tolerance: 0.05, relative: true}",
        ]);
        assert_close(file, row.get("volume"), 2.0 * PI, 0.02);
        assert_close("outflow", row.get("outflow_top"), -PI, 0.02);
        assert_close(
            "as a body",
            216.0 - folder.solve_one(&[&BODY.replace("FILE", file)]).get("volume"),
            PI / 4.0,
            0.03,
        );
    }
}

#[test]
#[ignore = "needs a Gmsh that writes IGES, which 4.8 does not"]
fn the_faces_of_an_iges_file_are_sewn_into_a_solid() {
    let folder = Folder::with(SOLID);
    folder.write(
        "maker.geo",
        "SetFactory(\"OpenCASCADE\"); Cylinder(1) = {0, 0, 0, 0, 0, 2, 1}; Save \"part.iges\";\n",
    );
    let volumes = ["geometry.file=maker.geo", "geometry.file=part.iges"]
        .map(|file| folder.solve_one(&[file]).get("volume"));
    volumes.into_iter().for_each(|volume| assert_close("volume", volume, 2.0 * PI, 0.02));
}

#[test]
fn a_tetgen_complex_keeps_its_markers() {
    let folder = Folder::with(SOLID);
    folder.write("part.smesh", "4 3 0 0\n1 0 0 0\n2 2 0 0\n3 0 2 0\n4 0 0 3\n4 1\n3 1 2 3 7\n3 1 2 4 1\n3 1 3 4 1\n3 2 3 4 1\n0\n0\n");
    let row = folder.solve_one(&[
        "geometry.file=part.smesh",
        "problem.boundaries.7={flux: 1}",
        "outputs.outflows=7",
        "adapt.tolerance=0.1",
    ]);
    assert!(row.get("steps") > 1.0);
    assert_close("volume", row.get("volume"), 2.0, 1e-9);
    assert_close("outflow", row.get("outflow_7"), -2.0, 1e-9);
}

const RECTANGLE: &str = "\
DefineConstant[ width = 1 ];
Point(1) = {0, 0, 0, 0.02}; Point(2) = {width, 0, 0, 0.02}; Point(3) = {width, 1, 0, 0.02}; Point(4) = {0, 1, 0, 0.02};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
";

#[test]
fn parameters_reach_a_script() {
    let folder = Folder::with(SQUARE);
    folder.write("part.geo", RECTANGLE);
    let settings = ["geometry={file: part.geo}", "parameters.width=1", "sweep.width=[0.5, 0.25]"];
    folder
        .solve(&settings)
        .iter()
        .for_each(|row| assert_close("area", row.get("volume"), row.get("width"), 1e-9));
    folder.write("part.geo", RECTANGLE.replace("DefineConstant[ width = 1 ]", "width = 0.1"));
    folder.run(&settings).expect(0, &["sets `width` itself"]);
    folder.write("part.geo", RECTANGLE.replace("Line(3) = {", "Line(3) = "));
    folder.run(&settings).expect(2, &["part.geo", "line 3"]);
}

#[test]
fn a_scripts_sizes_shape_only_the_first_mesh() {
    let field = "Field[1] = MathEval; Field[1].F = \"0.015\"; Background Field = 1;";
    for (extra, first) in [("", 5000.0), (field, 9000.0)] {
        let folder = Folder::with(&shipped("heat"));
        folder.write("part.geo", format!("{RECTANGLE}{extra}\n"));
        folder.solve(&[
            "geometry={file: part.geo}",
            "mesh=null",
            "a=1000",
            "adapt.tolerance=0.008",
        ]);
        let steps = folder.steps();
        assert_at_most("cells that the script asks for", first, steps[0].get("cells"));
        assert!(steps[steps.len() - 1].get("h") > 1.5 * steps[0].get("h"), "{steps:?}");
    }
}

#[test]
fn a_body_is_cut_from_a_script_in_two_dimensions() {
    let folder = Folder::with(SQUARE);
    folder.write("part.geo", RECTANGLE);
    let disc = folder.solve_one(&[
        "geometry={file: part.geo, bodies: {hole: {sphere: {center: [0.5, 0.5], radius: 0.25}}}}",
    ]);
    assert_close("area", disc.get("volume"), 1.0 - PI / 16.0, 0.003);
    let square = folder.solve_one(&[
        "geometry.bodies.hole={file: part.geo, scale: 0.2, rotate: 0.3, translate: [0.4, 0.3]}",
    ]);
    assert_close("area", square.get("volume"), 0.96, 1e-9);
}

#[test]
fn triangles_that_recombination_leaves_are_solved_on() {
    let folder = Folder::with(SQUARE);
    folder.write("part.geo", format!("{RECTANGLE}Transfinite Curve{{1}} = 12; Recombine Surface{{1}}; Mesh.RecombinationAlgorithm = 0;\n"));
    let row = folder.solve_one(&["geometry={file: part.geo}"]);
    let corners = folder.vtu_array("out/cases/case/solution.vtu", "connectivity").len() as f64
        / row.get("cells");
    assert!(corners > 3.0 && corners < 4.0, "{corners} corners a cell");
    assert_at_most("error", row.get("error_u"), 1e-3);
}

#[test]
fn a_script_whose_end_gmsh_may_skip_gets_a_warning() {
    let folder = Folder::with(SQUARE);
    let script = "SetFactory(\"OpenCASCADE\");\nDisk(1) = {0, 0, 0, 1}; Disk(2) = {3, 0, 0, 1};";
    folder.write("discs.geo", script);
    folder.run(&["geometry={file: discs.geo}"]).expect(0, &["discs.geo has no line break"]);
    folder.write("discs.geo", format!("{script}\n"));
    let outcome = folder.run(&["geometry={file: discs.geo}"]).expect(0, &[]);
    assert!(!outcome.stderr.contains("line break"), "{}", outcome.stderr);
}

#[test]
fn parts_that_touch_or_overlap_unjoined_are_pointed_out() {
    let folder =
        Folder::with(&SQUARE.replace("box: {min: [0, 0], max: [1, 1]}", "file: parts.geo"));
    for (second, is_told) in [
        ("Rectangle(2) = {1, 0.3, 0, 1, 1};", true),
        ("Disk(2) = {0.5, 0.5, 0, 0.1};", true),
        ("Rectangle(2) = {1.001, 0, 0, 1, 1};", false),
        ("Rectangle(2) = {1, 0.3, 0, 1, 1};\nCoherence;", false),
    ] {
        folder.write(
            "parts.geo",
            format!("SetFactory(\"OpenCASCADE\");\nRectangle(1) = {{0, 0, 0, 1, 1}};\n{second}\n"),
        );
        for outcome in [folder.run(&[]), folder.call(&["check", "case.yaml"])] {
            let said = outcome.expect(0, &[]).stderr;
            assert_eq!(said.contains("without sharing faces"), is_told, "{second}\n{said}");
        }
    }
}

#[test]
fn no_line_of_a_script_takes_the_pipelines_sizes_away() {
    let folder =
        Folder::with(&SQUARE.replace("box: {min: [0, 0], max: [1, 1]}", "file: plate.geo"));
    let cells = |line: &str, setting: &str| {
        folder.write(
            "plate.geo",
            format!("SetFactory(\"OpenCASCADE\");\nRectangle(1) = {{0, 0, 0, 1, 1}};\n{line}\n"),
        );
        folder.solve_one(&[setting]).get("cells")
    };
    let (fine, adapted) = ("mesh.size=0.03", "adapt.tolerance=0.01");
    let named = |name: &str| format!("Physical Curve(\"{name}\") = {{1}};");
    for (line, setting) in [
        ("Mesh.MeshSizeMin = 0.2;", fine),
        ("Mesh 2;", fine),
        ("Mesh 2;", adapted),
        (&named("FarField"), "mesh=null"),
        (&named("BoundaryLayer"), adapted),
    ] {
        assert_close(
            &format!("{line} with {setting}"),
            cells(line, setting),
            cells("", setting),
            0.1,
        );
    }
}

#[test]
fn inner_faces_in_a_boundarys_group_are_pointed_out() {
    let folder = Folder::with(
        "geometry: {file: two.geo}\nproblem: {equation: poisson, boundaries: {hot: {flux: 1}, default: {value: 0}}}",
    );
    for (reach, is_told) in [(0.1, false), (1.1, true)] {
        folder.write("two.geo", format!(
            "SetFactory(\"OpenCASCADE\");\nRectangle(1) = {{0, 0, 0, 1, 1}};\nRectangle(2) = {{1, 0, 0, 1, 1}};\nCoherence;
Physical Curve(\"hot\") = Curve In BoundingBox{{-1, -1, -1, {reach}, 2, 1}};\n"
        ));
        let said = folder.run(&[]).expect(0, &[]).stderr;
        assert_eq!(said.contains("faces of `hot` lie inside"), is_told, "{said}");
    }
}
