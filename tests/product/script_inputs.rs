//! What reaches a script, what it reads, and which of its options last.

use std::io::Write;

use crate::support::*;

const OCC: &str = "SetFactory(\"OpenCASCADE\");\n";
const PLATE: &str = "DefineConstant[ w = 1 ];\nRectangle(1) = {0, 0, 0, w, 1};\n";

fn scripted(script: &str) -> Folder {
    let folder = Folder::with(
        "geometry: {file: part.geo}\nproblem: {equation: poisson, exact: x + y, boundaries: {default: {value: exact}}}\n",
    );
    folder.write("part.geo", format!("{OCC}{script}\n"));
    folder
}

#[track_caller]
fn assert_volumes(folder: &Folder, settings: &[&str], volumes: &[f64]) {
    let rows = folder.solve(settings);
    assert_eq!(rows.len(), volumes.len());
    rows.iter()
        .zip(volumes)
        .for_each(|(row, &volume)| assert_close("volume", row.get("volume"), volume, 1e-9));
}

#[test]
fn a_parameter_and_an_edit_reach_an_included_file_however_it_is_named() {
    for (statement, file) in [
        ("Include \"parts/plate.inc\";", "parts/plate.inc"),
        ("Include 'plate.geo';", "plate.geo"),
        ("Merge \"plate.txt\";", "plate.txt"),
        ("General.Verbosity = 0;\nInclude Sprintf(\"v%g/plate%g\", 1, 1 + 1);", "v1/plate2"),
    ] {
        let folder = scripted(statement);
        let sweep = ["parameters={w: 1}", "sweep.w=[2, 3]"];
        folder.write(file, PLATE);
        assert_volumes(&folder, &sweep, &[2.0, 3.0]);
        folder.write(file, PLATE.replace("w, 1}", "w, 2}"));
        assert_volumes(&folder, &sweep, &[4.0, 6.0]);
    }
}

#[test]
fn each_case_follows_the_files_and_names_that_its_parameters_pick() {
    let folder = scripted("DefineConstant[ n = 1 ];\nInclude Sprintf(\"shape%g\", n);");
    folder.write("shape1", "Rectangle(1) = {0, 0, 0, 1, 1};\n");
    folder.write(
        "shape2",
        "Rectangle(1) = {0, 0, 0, side~{n}, 1};\nExit;\nDisk(2) = {9, 0, 0, 1};\n",
    );
    let sweep = ["parameters={n: 1, side_2: 5}", "sweep.n=[1, 2]"];
    assert_volumes(&folder, &sweep, &[1.0, 5.0]);
    folder.write("shape2", "Rectangle(1) = {0, 0, 0, 7, 1};\n");
    folder.run(&sweep).expect(0, &["1 of 2 cases are finished already"]);
    assert_volumes(&folder, &sweep, &[1.0, 7.0]);
}

#[test]
fn only_a_parameter_that_the_script_changes_gets_a_warning() {
    for (start, is_changed) in
        [("If(1)\nh = 1;\nEndIf\nw = 1;", true), ("If(!Exists(w))\nh = 1; w = 1;\nEndIf", false)]
    {
        let said = scripted(&format!("{start}\n{PLATE}"))
            .run(&["parameters={w: 3}"])
            .expect(0, &[])
            .stderr;
        assert_eq!(said.contains("sets `w` itself, to 1"), is_changed, "{said}");
    }
}

#[test]
fn an_exit_in_an_included_file_ends_the_whole_script() {
    let folder = scripted(
        "For i In {1:3}\nInclude \"parts/row.geo\";\nEndFor\nMacro Later\nReturn\nDisk(9) = {0, 9, 0, 1};",
    );
    folder.write("parts/row.geo", "Include \"stop.geo\";\nRectangle(i) = {2*i, 0, 0, 1, 1};\n");
    folder.write("parts/stop.geo", "If(i == 3)\nExit;\nEndIf");
    assert_volumes(&folder, &[], &[2.0]);
}

#[test]
fn a_scaling_factor_is_ignored_and_its_scale_is_named() {
    let folder = scripted(&format!("{PLATE}Mesh.ScalingFactor = 0.001;"));
    folder.run(&[]).expect(0, &["Mesh.ScalingFactor", "scale: 0.001"]);
    assert_volumes(&folder, &[], &[1.0]);
    assert!(
        !folder.run(&["--fresh", "geometry.scale=0.001"]).expect(0, &[]).stderr.contains("warning")
    );
}

/// Between two concentric circles or spheres, whose gap the bar must cover at any scale.
#[test]
fn a_small_model_in_metres_gives_the_same_answer() {
    let pi = std::f64::consts::PI;
    for (solid, kind, face, per_length, power) in [
        ("Disk", "Surface", "Curve", 2.0 * pi / 2f64.ln(), 0),
        ("Sphere", "Volume", "Surface", 8.0 * pi, 1),
    ] {
        let folder = scripted(&format!(
            "DefineConstant[ r = 1 ];\n{solid}(1) = {{0, 0, 0, 2*r}}; {solid}(2) = {{0, 0, 0, r}};
BooleanDifference{{{kind}{{1}}; Delete;}}{{{kind}{{2}}; Delete;}}
Physical {face}(\"core\") = {face} In BoundingBox{{-1.5*r, -1.5*r, -1.5*r, 1.5*r, 1.5*r, 1.5*r}}; Physical {kind}(1) = {kind}{{:}};"
        ));
        let problem =
            "problem={equation: poisson, boundaries: {core: {value: 0}, default: {value: 1}}}";
        let settings = [
            "parameters={r: 1}",
            "sweep.r=[5e-3, 1e-4]",
            problem,
            "adapt={goal: outflow_core, tolerance: 0.01, relative: true}",
        ];
        assert!(!folder.run(&settings).expect(0, &[]).stderr.contains("warning"));
        for row in folder.table("out/summary.csv") {
            let error = row.get("outflow_core") - per_length * row.get("r").powi(power);
            assert_at_most(solid, error.abs(), row.get("outflow_core_error"));
        }
    }
    scripted("Rectangle(1) = {0, 0, 0, 2e-5, 1e-5};")
        .run(&[])
        .expect(0, &["draw it in micrometres"]);
}

#[test]
fn a_scripts_options_and_its_mesh_shape_only_the_first_step() {
    let adapt = [
        "problem={equation: poisson, source: 1, boundaries: {default: {value: 0}}}",
        "adapt={indicator: energy, tolerance: 0.03, relative: true, max_steps: 5}",
    ];
    let plain = scripted(&format!("{PLATE}Save \"plate.brep\";"));
    // The error falls as the root of the cells, with a factor that tells how well they are placed.
    let factor = |folder: &Folder| {
        let row = folder.solve_one(&adapt);
        row.get("max_indicator") * row.get("cells").sqrt()
    };
    let best = factor(&plain);
    for options in [
        "Mesh.MeshSizeFactor = 3;",
        "Mesh.CharacteristicLengthFactor = 0.7;",
        "Mesh.Algorithm = 9;",
        "MeshAlgorithm Surface{1} = 8;",
        "Mesh.SubdivisionAlgorithm = 1;",
        "Mesh.MeshSizeMax = 0.5;\nMesh 2;",
    ] {
        let folder = scripted(&format!("Merge \"plate.brep\";\n{options}"));
        folder.write("plate.brep", plain.read("plate.brep"));
        assert_close(options, factor(&folder), best, 0.15);
    }
}

#[test]
fn a_bodys_own_size_holds_near_it_alone() {
    let folder = scripted("");
    let cells = |option: &str| {
        folder.write("part.geo", format!("{OCC}Disk(1) = {{0, 0.5, 0, 0.2}};\n{option}\n"));
        folder
            .solve_one(&[
                "geometry={box: {min: [0, 0], max: [4, 1]}, bodies: {b: {file: part.geo}}}",
            ])
            .get("cells")
    };
    let (plain, fine) = (cells(""), cells("Mesh.MeshSizeMax = 0.005;"));
    // That size everywhere would make 360,000.
    assert!((plain + 125.0..10_000.0).contains(&fine), "{plain} and {fine}");
}

#[test]
fn the_unit_is_named_of_a_cad_file_that_is_merged_or_gzipped() {
    let folder = scripted("Box(1) = {0, 0, 0, 1, 2, 3}; Save \"part.step\";");
    folder.solve(&[]);
    let in_metres = folder.read("part.step").replace(".MILLI.", "$");
    folder.write("metres.step", &in_metres);
    folder.write("part.geo", format!("{OCC}Merge \"metres.step\";\n"));
    folder.run(&[]).expect(0, &["metres.step is in metres", "scale: 1/1000"]);
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    packed.write_all(in_metres.as_bytes()).unwrap();
    folder.write("metres.stp.gz", packed.finish().unwrap());
    folder.run(&["geometry.file=metres.stp.gz"]).expect(0, &["is in metres"]);
    assert_volumes(&folder, &["geometry={file: metres.stp.gz, scale: 1/1000}"], &[6.0]);
}
