//! Scripts and CAD models that are hard on Gmsh, or that do more than describe a shape.

use std::f64::consts::PI;

use crate::support::*;

const OCC: &str = "SetFactory(\"OpenCASCADE\");";

fn scripted(script: &str) -> Folder {
    let folder = Folder::with(
        "geometry: {file: part.geo}\nproblem: {equation: poisson, exact: x + y, boundaries: {default: {value: exact}}}",
    );
    folder.write("part.geo", format!("{script}\n"));
    folder
}

/// The row of a run in which Gmsh's first attempt did.
#[track_caller]
fn meshed_at_once(folder: &Folder, settings: &[&str]) -> Row {
    let said = folder.run(&[settings, &["--fresh"]].concat()).expect(0, &[]).stderr;
    let log = folder.read("out/cases/case/mesher.log");
    assert!(!said.contains("warning") && log.matches("== Gmsh").count() == 1, "{said}{log}");
    folder.table("out/summary.csv").remove(0)
}

#[test]
fn curvature_gives_sizes_at_any_scale_and_in_either_kernel() {
    let turned = |r: f64| {
        format!(
            "r = {r}; Point(1) = {{r, 0, 0}}; Point(2) = {{r, 0, 3*r}}; Point(3) = {{2*r, 0, 3*r}}; Point(4) = {{2*r, 0, 0}};
Line(1) = {{1, 2}}; Line(2) = {{2, 3}}; Line(3) = {{3, 4}}; Line(4) = {{4, 1}}; Curve Loop(1) = {{1:4}}; Surface(1) = {{1}};
Extrude {{{{0, 0, 1}}, {{0, 0, 0}}, Pi/2}} {{ Surface{{1}}; }}"
        )
    };
    for (script, volume) in [
        (turned(1.0), 2.25 * PI),
        (turned(2e-4), 2.25 * PI * 8e-12),
        (format!("{OCC} Cone(1) = {{0, 0, 0, 0, 0, 3, 1, 0}};"), PI),
        (format!("{OCC} Torus(1) = {{0, 0, 0, 2, 0.5}};"), PI * PI),
    ] {
        let folder = scripted(&script);
        let [coarse, fine] = ["24", "48"].map(|edges| {
            meshed_at_once(&folder, &["mesh.size=1e9", &format!("mesh.edges_per_turn={edges}")])
        });
        assert_close(&script, coarse.get("volume"), volume, 0.025);
        assert_close(&script, fine.get("volume"), volume, 0.007);
        assert_at_most("cells", coarse.get("cells"), 30_000.0);
    }
}

#[test]
fn a_thin_layer_is_kept_from_the_optimiser_that_stalls_on_it() {
    for (thickness, is_thin) in [(0.002, true), (0.3, false)] {
        let folder = scripted(&format!(
            "{OCC} Box(1) = {{0, 0, 0, 1, 1, 0.3}}; Box(2) = {{0, 0, 0.3, 1, 1, {thickness}}}; Coherence;"
        ));
        assert_close("volume", meshed_at_once(&folder, &[]).get("volume"), 0.3 + thickness, 1e-9);
        assert_eq!(folder.read("out/cases/case/mesher.log").contains("Tetrahedrizing"), is_thin);
    }
}

#[test]
fn a_mesh_that_is_far_from_its_model_is_pointed_out() {
    let folder = scripted(&format!("{OCC} Disk(1) = {{0, 0, 0, 1}}; Transfinite Curve{{1}} = 5;"));
    let words = ["surface 1 of part.geo", "has 64% of its true area"];
    folder.run(&[]).expect(0, &words);
    folder.call(&["check", "case.yaml"]).expect(0, &words);
}

#[test]
fn a_surface_without_cells_is_never_solved_past() {
    let folder = scripted(&format!(
        "{OCC} Sphere(1) = {{0, 0, 0, 1}}; Mesh.MeshOnlyVisible = 1; Sphere(2) = {{3, 0, 0, 1}}; Recursive Hide {{ Volume{{2}}; }}"
    ));
    folder.run(&[]).expect(1, &["2 of part.geo, about (3, 0, 0), has no cells"]);
}

#[test]
fn an_unknown_option_is_passed_over_and_an_exit_ends_only_the_script() {
    let square = format!("{OCC} Include \"../side.inc\";\nRectangle(1) = {{0, 0, 0, side, side}};");
    for (rest, words) in [
        (
            "Mesh.Smothing = 2;\nRectangle(2) = {5, 0, 0, 1, 1};",
            &["part.geo", "no option 'Mesh.Smothing'"][..],
        ),
        (
            "Rectangle(2) = {5, 0, 0, 1, 1}; // Exit;\nMesh 2;\nExit;\nRectangle(3) = {9, 0, 0, 1, 1};",
            &[],
        ),
    ] {
        let folder = scripted("");
        folder.write("side.inc", "side = 2;\n");
        folder.write("shapes/part.geo", format!("{square}\n{rest}\n"));
        folder.run(&["geometry.file=shapes/part.geo"]).expect(0, words);
        assert_close("area", folder.table("out/summary.csv")[0].get("volume"), 5.0, 1e-9);
    }
}

#[test]
fn check_lets_no_script_save_a_file() {
    let folder = scripted(&format!(
        "{OCC} Rectangle(1) = {{0, 0, 0, 2, 1}}; Save \"shape.brep\"; Delete All;
{OCC} Merge \"shape.brep\"; Mesh 2; Save \"mine.msh\"; Save Sprintf(\"%g.msh\", 1);"
    ));
    folder.write("mine.msh", "mine");
    assert!(folder.call(&["check", "case.yaml"]).expect(0, &[]).stdout.contains("cells in 2D"));
    assert_eq!(
        (std::fs::read_dir(folder.path("")).unwrap().count(), folder.read("mine.msh").as_str()),
        (4, "mine")
    );
}

#[test]
fn warnings_are_given_though_the_first_step_fails() {
    let folder = scripted(&format!(
        "{OCC} Mesh.Nonsense = 1;\nRectangle(1) = {{0, 0, 0, 1, 1}};\nRectangle(2) = {{1, 0, 0, 1, 1}};"
    ));
    let failing = "problem.boundaries={default: {flux: 1}}";
    folder.run(&[failing]).expect(2, &["Mesh.Nonsense", "without sharing faces"]);
}

#[test]
fn a_sketch_in_another_plane_is_turned_or_refused_with_the_turn() {
    let folder = scripted(&format!(
        "{OCC} Rectangle(1) = {{0, 0, 0, 2, 1}}; Rotate {{{{1, 0, 0}}, {{0, 0, 0}}, Pi/2}} {{ Surface{{1}}; }}
Translate {{0, 7, 0}} {{ Surface{{1}}; }} Recombine Surface{{1}}; Mesh 2; Save \"part.msh\"; Save \"part.step\";"
    ));
    for file in ["part.geo", "part.msh", "part.step"] {
        let file = format!("geometry.file={file}");
        folder.run(&[&file]).expect(2, &["xz plane", "rotate: [-pi/2, 0, 0]"]);
        for (turn, y) in [("-pi/2", 0.25), ("pi/2", -0.25)] {
            let row = folder.solve_one(&[
                &file,
                &format!("geometry.rotate=[{turn}, 0, 0]"),
                &format!("outputs.probes={{a: [1.5, {y}]}}"),
            ]);
            assert_close("area", row.get("volume"), 2.0, 1e-9);
            assert_close("probe", row.get("probe_a"), 1.5 + y, 1e-6);
        }
    }
}

#[test]
fn a_closed_face_is_a_solid_and_an_open_one_is_refused() {
    let faces = "Delete { Volume{1}; } Save \"part.brep\"; Sphere(2) = {5, 0, 0, 1};";
    let folder = scripted(&format!("{OCC} Sphere(1) = {{0, 0, 0, 2}}; {faces}"));
    folder.solve(&[]);
    assert_close(
        "volume",
        folder.solve_one(&["geometry.file=part.brep"]).get("volume"),
        32.0 * PI / 3.0,
        0.03,
    );
    let folder = scripted(&format!(
        "{OCC} Sphere(1) = {{0, 0, 0, 2, 0, Pi/2}}; Delete {{ Volume{{1}}; }} Recursive Delete {{ Surface{{2}}; }} Save \"part.brep\"; Sphere(2) = {{5, 0, 0, 1}};"
    ));
    folder.solve(&[]);
    folder.run(&["geometry.file=part.brep"]).expect(2, &["no volume"]);
}

#[test]
fn a_step_file_in_another_unit_names_the_scale_that_keeps_it() {
    let folder = scripted(&format!("{OCC} Box(1) = {{0, 0, 0, 1, 2, 3}}; Save \"part.step\";"));
    folder.solve(&[]);
    folder.write("metres.step", folder.read("part.step").replace(".MILLI.", "$"));
    folder.run(&["geometry.file=metres.step"]).expect(0, &["is in metres", "scale: 1/1000"]);
    assert_close(
        "volume",
        folder.solve_one(&["geometry={file: metres.step, scale: 1/1000}"]).get("volume"),
        6.0,
        1e-9,
    );
}

#[test]
fn a_thin_diagonal_rod_is_not_taken_for_its_box() {
    let folder = scripted(&format!("{OCC} Cylinder(1) = {{0, 0, 0, 1, 1, 1, 0.02}};"));
    let limited = |size: &str| {
        folder.run(&[size, "mesh.edges_per_turn=10", "adapt={tolerance: 1, max_cells: 50000}"])
    };
    limited("mesh.size=0.01").expect(0, &[]);
    limited("mesh.size=0.0001").expect(3, &["more than 50000 cells"]);
}

/// A disc of radius r has 7.3 (r/h)² regular triangles, and a ball 36 (r/h)³ tetrahedra.
#[test]
fn a_small_fine_spot_of_a_size_formula_gets_its_cells() {
    let folder = Folder::with(SQUARE);
    let cube = "geometry.box={min: [0, 0, 0], max: [1, 1, 1]}";
    for (mesher, place, least) in [
        ("gmsh", "x - 0.71, y - 0.23", 7.3 * 36.0),
        ("gmsh", "x - 0.5, y - 0.5", 7.3 * 36.0),
        ("gmsh", "x - 0.37, y", 3.6 * 36.0),
        ("builtin", "x - 0.71, y - 0.23", 7.3 * 36.0),
        ("gmsh", "x - 0.71, y - 0.23, z - 0.4", 12.0 * 216.0),
        ("tetgen", "x - 0.71, y - 0.23, z - 0.4", 12.0 * 216.0),
    ] {
        let cells = |radius: f64| {
            let mesh = format!(
                "mesh={{mesher: {mesher}, size: \"if(hypot({place}) < {radius}, 0.001, 0.25)\"}}"
            );
            folder
                .solve_one(&[&mesh, if place.contains('z') { cube } else { "name=square" }])
                .get("cells")
        };
        let added = cells(0.006) - cells(-1.0);
        assert!((least..25.0 * least).contains(&added), "{mesher} at {place}: {added} more cells");
    }
}

#[test]
fn a_merged_surface_is_remeshed_by_its_curvature_and_partitions_are_undone() {
    let folder = scripted(&format!(
        "{OCC} Cylinder(1) = {{0, 0, 0, 0, 0, 2, 1}}; Mesh.MeshSizeMax = 0.08; Mesh 2; Save \"part.stl\"; Mesh.MeshSizeMax = 1; PartitionMesh 3;"
    ));
    assert_close("partitioned", folder.solve_one(&[]).get("volume"), 2.0 * PI, 0.02);
    folder.write("part.geo", "Merge \"part.stl\"; ClassifySurfaces{0.7, 1, 0, Pi}; CreateGeometry;\nSurface Loop(1) = Surface{:}; Volume(1) = {1};\n");
    assert_close(
        "merged",
        meshed_at_once(&folder, &["mesh.size=1e9"]).get("volume"),
        2.0 * PI,
        0.02,
    );
}

#[test]
fn a_script_that_only_merges_an_stl_is_refined() {
    let corners = ["0 0 0", "1 0 0", "0 1 0", "0 0 1"];
    let facet = |own: [usize; 3]| {
        let vertices = own.map(|corner| format!("vertex {}\n", corners[corner])).concat();
        format!("facet normal 0 0 0\nouter loop\n{vertices}endloop\nendfacet\n")
    };
    let facets = [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]].map(facet).concat();
    let folder = Folder::with(&poisson("file: part.geo", "skin: {value: 0}"));
    folder.write("part.stl", format!("solid part\n{facets}endsolid part\n"));
    folder.write(
        "part.geo",
        "Merge \"part.stl\";\nSurface Loop(1) = {1};\nVolume(1) = {1};\n\
         Physical Surface(\"skin\") = {1};\nPhysical Volume(\"core\") = {1};\n",
    );
    let row = folder.solve_one(&[
        "problem.exact=x*y*z*(1 - x - y - z)",
        "adapt={goal: mean_core, tolerance: 0.001, relative: true}",
    ]);
    assert_at_most("mean", (row.get("mean_core") - 1.0 / 840.0).abs(), row.get("mean_core_error"));
}
