//! Users' own meshes, in every way that Gmsh and other programs write them.

use crate::support::*;

/// A square with a line across it, and a side in two groups.
const PLATE: &str = r#"
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 2, 1, 1};
Point(10) = {0.5, 0.2, 2}; Point(11) = {0.5, 0.8, 2}; Line(10) = {10, 11};
Curve{10} In Surface{1};
MeshSize{:} = 0.15;
Physical Curve("côté bas", 5) = {1};
Physical Curve("all") = {1:4};
Physical Curve(77) = {3};
Physical Curve("crack") = {10};
Physical Surface("all") = {1};
Physical Surface("again") = {1};
"#;

const ON_FILE: &str = "\
geometry: {file: part.msh}
problem:
  equation: poisson
  exact: x^2 + 2*y^2 + x*y
  boundaries: {default: {value: exact}}
";

/// Has Gmsh itself mesh a script and save it with each set of options, as `0.msh`, `1.msh` and so on.
fn saved_by_gmsh(script: &str, dim: usize, options: &[&str]) -> Folder {
    let folder = Folder::with(ON_FILE);
    let saves: String = options
        .iter()
        .enumerate()
        .map(|(index, options)| format!("{options} Save \"{index}.msh\";\n"))
        .collect();
    folder.write("maker.geo", format!("{script}\nMesh {dim};\n{saves}"));
    folder.solve(&["geometry.file=maker.geo"]);
    folder.without_meshers()
}

#[track_caller]
fn assert_same(observed: &Row, expected: &Row) {
    for column in expected.0.keys().filter(|column| {
        ["cells", "faces", "volume", "error_u"].contains(&column.as_str())
            || column.starts_with("outflow")
    }) {
        assert_close(column, observed.get(column), expected.get(column), 1e-8);
    }
}

#[test]
fn every_version_of_msh_gives_the_same_mesh_with_its_groups() {
    let options = [
        "",
        "Mesh.Binary = 1;",
        "Mesh.MshFileVersion = 2.2;",
        "Mesh.Binary = 0;",
        "Mesh.MshFileVersion = 4.0;",
        "Mesh.MshFileVersion = 4.1; Mesh.SaveAll = 1; Mesh.SaveParametric = 1;",
    ];
    let folder = saved_by_gmsh(PLATE, 2, &options);
    folder.write(
        "6.msh",
        folder
            .read("3.msh")
            .replace("$Nodes", "$Notes\n$Nodes are next\n$EndNotes\n$Nodes")
            .replace('\n', "\r\n"),
    );
    let settings = |file: usize| {
        [
            format!("geometry.file={file}.msh"),
            "problem.boundaries={côté bas: {flux: exact}, default: {value: exact}}".into(),
            "outputs.outflows=[côté bas, 5, 77, all]".into(),
        ]
    };
    let solve = |file: usize| folder.solve_one(&settings(file).each_ref().map(String::as_str));
    let first = solve(0);
    assert_close("outflow below", first.get("outflow_côté bas"), 0.5, 1e-10);
    assert_close("outflow by number", first.get("outflow_5"), 0.5, 1e-10);
    assert_close("all outflow", first.get("outflow_all"), -6.0, 1e-10);
    (1..7).for_each(|file| assert_same(&solve(file), &first));

    let file = "geometry.file=3.msh";
    folder
        .run(&[file, "problem.boundaries={all: {value: 0}, 77: {value: 1}}"])
        .expect(2, &["`all` and `77` both"]);
    assert_crack_holds_its_value(&folder, file);
    folder
        .run(&[file, "problem.boundaries.al={value: 0}"])
        .expect(2, &["did you mean `all`", "`côté bas`, `all`, `77`"]);
}

#[test]
fn a_tagged_line_inside_survives_adaptation() {
    let folder = saved_by_gmsh(PLATE, 2, &[""]);
    let row = folder.solve_one(&["geometry.file=0.msh", "adapt.tolerance=0.02"]);
    std::fs::rename(folder.path("out/cases/case/mesh.msh"), folder.path("part.msh")).unwrap();
    assert_same(&folder.solve_one(&["mesh.size=0.02"]), &row);
    assert_at_most(
        "h",
        folder.solve_one(&["mesh={size: 0.02, mesher: builtin}"]).get("h"),
        0.020_001,
    );
    assert_crack_holds_its_value(&folder, "geometry.file=part.msh");
}

#[track_caller]
fn assert_crack_holds_its_value(folder: &Folder, file: &str) {
    let row =
        folder.solve_one(&[file, "problem.boundaries.crack={value: y}", "outputs.means=[crack]"]);
    assert_close("mean", row.get("mean_crack"), 0.5, 1e-9);
}

#[test]
fn cells_of_second_order_give_their_corners_and_one_warning() {
    let solid = r#"SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {1, 0, 0, 1, 1}; Coherence; Recombine Surface{1};
        MeshSize{:} = 0.5; Extrude{0, 0, 1}{ Surface{1, 2}; Layers{2}; Recombine; }
        Extrude{0, 0, 1}{ Surface{Surface In BoundingBox{-1, -1, 0.9, 3, 2, 1.1}}; }"#;
    let flat = format!("{PLATE} Recombine Surface{{1}}; Mesh.RecombinationAlgorithm = 0;");
    for ((script, dim), incomplete) in
        [(solid, 3), (&flat[..], 2)].into_iter().flat_map(|case| [(case, 0), (case, 1)])
    {
        let folder = saved_by_gmsh(
            script,
            dim,
            &["", &format!("Mesh.SecondOrderIncomplete = {incomplete}; SetOrder 2;")],
        );
        let first = folder.solve_one(&["geometry.file=0.msh"]);
        assert_close("volume", first.get("volume"), if dim == 3 { 4.0 } else { 1.0 }, 1e-10);
        let outcome = folder.run(&["geometry.file=1.msh"]).expect(0, &[]);
        assert_eq!(outcome.stderr.matches("only their corners").count(), 1);
        assert_same(&folder.steps()[0], &first);
    }
}

/// Four triangles round a vertex, numbered with gaps, one of them clockwise, with a node unused.
const FAN: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n10 0 0 0\n7 1 0 0\n500 1 1 0\n3 0 1 0\n99 9 9 9\n8 0.5 0.5 0\n$EndNodes
$Elements\n4\n20 2 0 10 7 8\n31 2 0 500 7 8\n42 2 0 500 3 8\n53 2 0 3 10 8\n$EndElements\n";

#[test]
fn one_mesh_in_four_formats_with_no_boundary_elements() {
    let folder = Folder::with(ON_FILE).without_meshers();
    folder.write("part.msh", FAN);
    folder.write("bare.msh", "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 5 1 5\n2 1 0 5\n1\n2\n3\n4\n5\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n.5 .5 0\n$EndNodes
$Elements\n1 4 1 4\n2 1 2 4\n1 1 2 5\n2 2 3 5\n3 3 4 5\n4 4 1 5\n$EndElements\n");
    folder.write("part.mesh", "MeshVersionFormatted 2\nDimension\n2\n# fan\nVertices 5\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n.5 .5 0\nCorners 1\n1\nTriangles 4\n1 2 5 0\n2 3 5 0\n3 4 5 0\n4 1 5 0\nEnd\n");
    folder.write("part.node", "5 2 0 0\n0 0 0\n1 1 0\n2 1 1\n3 0 1\n4 .5 .5 # middle\n");
    folder.write("part.ele", "4 3 0\n0 0 1 4\n1 1 2 4\n2 2 3 4\n3 3 0 4\n");
    let picked =
        ["problem.boundaries.left={where: x < 0.01, flux: exact}", "outputs.outflows=left"];
    let first = folder.solve_one(&picked);
    assert_eq!([first.get("cells"), first.get("faces"), first.get("volume")], [4.0, 8.0, 1.0]);
    assert_close("outflow", first.get("outflow_left"), 0.5, 1e-10);
    for file in [
        "geometry.file=bare.msh",
        "geometry.file=part.mesh",
        "geometry.file=part.node",
        "geometry.file=part.ele",
    ] {
        assert_same(&folder.solve_one(&[picked[0], picked[1], file]), &first);
    }
}

#[test]
fn a_faulty_mesh_is_refused_with_its_place() {
    let cases: [(&str, &str, &[&str]); 5] = [
        ("8 0.5 0.5 0", "8 0.5 0 0", &["part.msh", "cell 20 at (0.5, 0)", "flat"]),
        ("8 0.5 0.5 0", "8 0.5 -0.1 0", &["cell 20 at (0.5, -0.03333)", "tangled"]),
        ("3 10 8", "3 10 4", &["part.msh:18", "node 4"]),
        ("$Nodes\n6", "$Nodes\n6000000000000", &["part.msh:5", "above the limit"]),
        ("53 2 0 3 10 8\n$EndElements\n", "", &["part.msh:18", "cut short"]),
    ];
    for (old, new, words) in cases {
        let folder = Folder::with(ON_FILE);
        folder.write("part.msh", FAN.replace(old, new));
        folder.run(&[]).expect(2, words);
    }
}

#[test]
fn a_closed_surface_mesh_is_filled() {
    let folder = saved_by_gmsh(
        r#"SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 2, 3}; Physical Surface("lid") = {6}; Physical Surface("rest") = {1:5};"#,
        2,
        &[""],
    );
    let row = folder.variable("FCFV_GMSH_LIB", "").solve_one(&[
        "geometry.file=0.msh",
        "problem.boundaries.lid={flux: 1}",
        "outputs.outflows=lid",
    ]);
    assert_close("volume", row.get("volume"), 6.0, 1e-9);
    assert_close("outflow", row.get("outflow_lid"), -2.0, 1e-7);
}

/// Cubes that are all cut into five the same way, with a sliver on each face between two. A slight
/// bend gives those a volume.
fn slivers(n: usize) -> String {
    let places = |n: usize| (0..n * n * n).map(move |i| [i % n, i / n % n, i / n / n]);
    let mut text = format!("MeshVersionFormatted 2\nDimension 3\nVertices\n{}\n", (n + 1).pow(3));
    for [x, y, z] in places(n + 1).map(|place| place.map(|i| i as f64)) {
        text += &format!("{} {} {} 0\n", x + 1e-4 * y * z, y + 1e-4 * x * z, z + 1e-4 * x * y);
    }
    let mut cells = Vec::new();
    for place in places(n) {
        let on_faces = [[0, 2, 4, 6], [0, 1, 4, 5], [0, 1, 2, 3]].into_iter().zip(place);
        let five = [[0, 3, 5, 6], [1, 0, 3, 5], [2, 0, 3, 6], [4, 0, 5, 6], [7, 3, 5, 6]];
        for corners in on_faces.filter(|&(_, index)| index > 0).map(|face| face.0).chain(five) {
            let [a, b, c, d] = corners.map(|corner: usize| {
                (0..3)
                    .rev()
                    .fold(0, |number, axis| number * (n + 1) + place[axis] + (corner >> axis & 1))
                    + 1
            });
            cells.push(format!("{a} {b} {c} {d} 1\n"));
        }
    }
    text + &format!("Tetrahedra\n{}\n{}End\n", cells.len(), cells.concat())
}

#[test]
fn slivers_do_not_stall_the_iterations() {
    let folder = Folder::with(SQUARE);
    folder.write("slivers.mesh", slivers(10));
    let settings =
        ["geometry={file: slivers.mesh}", "problem.exact=x + 2*y", "solver.method=iterative"];
    let row = folder.solve_one(&settings);
    assert_at_most("iterations", row.get("iterations"), 100.0);
    assert_at_most("error", row.get("error_u"), 1e-4);
}

/// Has Gmsh save a plate of 3 by 1 as `plate.msh`. No group has the number of its curve.
fn saved_plate(commands: &str) -> Folder {
    let folder = Folder::with(
        "geometry: {file: plate.msh}
problem: {equation: poisson, boundaries: {1: {value: 3}, 2: {value: 0}, default: {flux: 0}}}
outputs: {outflows: [2]}",
    );
    let script = format!(
        "SetFactory(\"OpenCASCADE\");\nRectangle(1) = {{0, 0, 0, 3, 1}};
Physical Curve(\"hot\", 1) = {{4}}; Physical Curve(\"cold\", 2) = {{2}}; Physical Surface(\"plate\", 3) = {{1}};
Mesh 2;\n{commands}\nSave \"{}\";\n",
        folder.path("plate.msh").display()
    );
    folder.write("plate.geo", script);
    folder.write("save.yaml", SQUARE.replace("box: {min: [0, 0], max: [1, 1]}", "file: plate.geo"));
    folder.call(&["run", "save.yaml"]);
    folder
}

#[test]
fn a_partitioned_mesh_keeps_its_groups() {
    for binary in [0, 1] {
        let folder = saved_plate(&format!("PartitionMesh 3;\nMesh.Binary = {binary};"));
        let file = std::fs::read(folder.path("plate.msh")).unwrap();
        assert!(String::from_utf8_lossy(&file).contains("$PartitionedEntities"));
        assert_close("outflow", folder.solve_one(&[]).get("outflow_2"), 1.0, 1e-9);
    }
}

#[test]
fn an_empty_group_is_not_taken_for_the_curve_of_its_number() {
    let folder = saved_plate("Mesh.SaveAll = 1;\nMesh.MshFileVersion = 2.2;");
    folder.run(&[]).expect(2, &["`1`, but has nothing in it", "SaveAll"]);
}

#[test]
fn version_2_0_and_parametric_nodes_give_the_same_mesh() {
    let options = ["Mesh.MshFileVersion = 2.2;", "Mesh.SaveParametric = 1;", "Mesh.Binary = 1;"];
    let folder = saved_by_gmsh(PLATE, 2, &options);
    assert!(folder.read("1.msh").contains("$ParametricNodes"));
    // Version 2.0 gives no dimension with a name.
    let text = folder.read("0.msh");
    let older = |line: &str| format!("{}\n", if line.contains('"') { &line[2..] } else { line });
    folder.write("3.msh", text.lines().map(older).collect::<String>().replace("2.2 0 8", "2 0 8"));
    let solve = |file: usize| {
        folder
            .solve_one(&[&format!("geometry.file={file}.msh"), "outputs.outflows=[côté bas, all]"])
    };
    (1..4).for_each(|file| assert_same(&solve(file), &solve(0)));
}

#[test]
fn the_formats_that_gmsh_reads_give_the_same_mesh() {
    let folder = Folder::with(ON_FILE);
    let endings = ["msh", "unv", "vtk", "med", "bdf"];
    let saves = endings.map(|ending| format!("Save \"part.{ending}\";")).concat();
    folder.write("maker.geo", format!(
        "SetFactory(\"OpenCASCADE\"); Box(1) = {{0, 0, 0, 1, 2, 3}}; Physical Surface(\"lid\") = {{6}}; Physical Volume(\"all\") = {{1}};
Mesh.SaveGroupsOfElements = 1; Mesh.BdfFieldFormat = 2; Mesh 3; {saves}\n"
    ));
    folder.solve(&["geometry.file=maker.geo"]);
    let expected = folder.solve_one(&["outputs.outflows=lid"]);
    std::fs::copy(folder.path("part.bdf"), folder.path("part.NAS")).unwrap();
    for ending in endings.into_iter().chain(["NAS"]) {
        if ending == "med" && !folder.path("part.med").exists() {
            // Debian's Gmsh has no MED.
            folder.write("part.med", "anything");
            folder.run(&["geometry.file=part.med"]).expect(2, &["MED support", "pip install gmsh"]);
            continue;
        }
        let names =
            if ["unv", "med"].contains(&ending) { "outputs.outflows=lid" } else { "name=plain" };
        let row = folder.solve_one(&[&format!("geometry.file=part.{ending}"), names]);
        assert_eq!(row.get("cells"), expected.get("cells"), "{ending}");
        assert_close(ending, row.get("error_u"), expected.get("error_u"), 1e-4);
        folder.write(&format!("bad.{ending}"), "not a mesh\n");
        folder.run(&[&format!("geometry.file=bad.{ending}")]).expect(2, &["bad."]);
    }
}

/// The first cell is a crescent: its third corner lies across the chord of its curved side.
#[test]
fn a_curved_cell_whose_corners_alone_are_inverted_is_split() {
    let folder = Folder::with(ON_FILE).without_meshers();
    let nodes = [
        [0.0, 0.0],
        [2.0, 0.0],
        [1.0, -0.05],
        [1.0, 1.0],
        [1.0, -0.6],
        [1.5, -0.12],
        [0.5, -0.12],
        [0.5, 0.5],
        [1.0, 0.5],
        [1.5, 0.5],
    ];
    let nodes: String =
        (1..).zip(nodes).map(|(number, [x, y])| format!("{number} {x} {y} 0\n")).collect();
    let cells = "1 9 0 1 2 3 5 6 7\n2 9 0 1 3 4 7 9 8\n3 9 0 3 2 4 6 10 9\n";
    folder.write("part.msh", format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n10\n{nodes}$EndNodes\n$Elements\n3\n{cells}$EndElements\n"));
    folder.run(&[]).expect(0, &["split at its nodes"]);
    assert_close("area", folder.table("out/summary.csv")[0].get("volume"), 1.6, 1e-12);
}

/// One triangle of second order, whose long side is a parabola.
#[test]
fn finite_elements_keep_the_curved_sides_of_a_mesh_through_adaptation() {
    let folder = Folder::with(&poisson("file: curved.msh", "default: {value: 0}"));
    folder.write(
        "curved.msh",
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0.5 0 0\n\
         5 0.6 0.6 0\n6 0 0.5 0\n$EndNodes\n$Elements\n1\n1 9 2 1 1 1 2 3 4 5 6\n$EndElements\n",
    );
    // The parabola adds two thirds of its chord times its height, and all of the source leaves.
    let area = 0.5 + 2.0 / 3.0 * 0.2;
    let settings = ["problem.source=1", "outputs.outflows=[default]"];
    let adapt = "adapt={goal: [mean_domain, outflow_default], tolerance: 1e-4, relative: true}";
    let outcome = folder.run(&[&settings[..], &[adapt]].concat()).expect(0, &[]);
    assert!(!outcome.stderr.contains("only their corners"));
    assert_at_most("cells", 20.0, folder.steps().last().unwrap().get("cells"));
    for row in folder.steps() {
        assert_at_most(
            "outflow",
            (row.get("outflow_default") - area).abs(),
            row.get("outflow_default_error"),
        );
    }
    folder.run(&settings).expect(0, &["only their corners are used"]);
    assert_close("FCFV's outflow", folder.steps()[0].get("outflow_default"), 0.5, 1e-9);
}
