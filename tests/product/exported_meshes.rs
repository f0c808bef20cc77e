//! Nastran, UNV, VTK and other files as other programs write them. None needs a mesher.

use crate::support::*;

const LINEAR: &str =
    "problem: {equation: poisson, exact: x + 2*y, boundaries: {default: {value: exact}}}";

fn with_file(name: &str, contents: impl AsRef<[u8]>) -> Folder {
    let folder = Folder::with(&format!("geometry: {{file: {name}}}\n{LINEAR}\n")).without_meshers();
    folder.write(name, contents);
    folder
}

#[track_caller]
fn assert_reads(folder: &Folder, cells: usize, volume: f64) {
    let said = folder.run(&[]).expect(0, &[]).stderr;
    assert!(!said.contains("warning") || said.contains("have changed"), "{said}");
    let row = folder.table("out/summary.csv").remove(0);
    assert_eq!(row.get("cells"), cells as f64);
    assert_close("volume", row.get("volume"), volume, 1e-9);
}

/// The corners of a square of side 2, each given in another way.
const NODES: &str = "\
grid,1
GRID    2               +2.     0.
GRID*   3               8               2.              90.
*       -2.
GRID\t4\t9\t20.-1\t90.\t90. $ in a frame within a frame
CORD2C  8               2.      0.      2.      2.      0.      3.      +C8
+C8     3.      0.      2.
cord2s,9,8,2.,180.,-2.,2.,180.,0.,+
+,1.,180.,-2.
";

#[test]
fn a_cell_that_is_listed_twice_gets_a_warning() {
    let folder = Folder::with(&poisson("file: twice.mesh", "default: {value: 0}"));
    folder.write(
        "twice.mesh",
        "MeshVersionFormatted 2\nDimension 2\nVertices\n4\n0 0 0\n1 0 0\n1 1 0\n0 1 0\nTriangles\n3\n1 2 3 1\n1 3 4 1\n3 1 2 1\nEnd\n",
    );
    folder.run(&[]).expect(0, &["cells 1 and 3 have the same corners, and count once"]);
}

#[test]
fn a_nastran_deck_is_read_with_its_frames_and_its_includes() {
    let deck = "SOL 101\nCEND\nTITLE = CQUAD4, and more\nBEGIN BULK\nINCLUDE 'parts/\n  nodes.bdf'\nPSHELL,7,1,0.1\nctria3,1,7,1,2,3\nENDDATA\n";
    let folder = with_file("deck.bdf", deck);
    folder.write("parts/nodes.bdf", format!("{NODES}include 'more.dat'\n"));
    folder.write("parts/more.dat", "CTRIAR  2       7       1       3       4\n");
    assert_reads(&folder, 2, 4.0);
    folder.write("parts/more.dat", "");
    assert_reads(&folder, 1, 2.0);
    for (line, words) in [
        ("CTRAX3,2,7,1,3,4", &["more.dat:2", "`CTRAX3` is not read"][..]),
        ("CTRIA3 2 7 1 3 4", &["more.dat:2", "not in their columns"]),
        ("GRID,5,6,1.,1.", &["frame 6 is not defined"]),
        ("INCLUDE 'nodes.bdf'", &["included twice"]),
        ("INCLUDE 'gone.bdf'", &["`gone.bdf` is missing"]),
    ] {
        folder.write("parts/more.dat", format!("$ a comment\n{line}\n"));
        folder.run(&[]).expect(2, words);
    }
    let cut = format!("{NODES}CTRIA3,1,7,1,2,3\n");
    with_file("deck.nas", &cut).run(&[]).expect(0, &["no `ENDDATA`"]);
    with_file("deck.nas", cut.trim_end()).run(&[]).expect(2, &["deck.nas:10", "cut short"]);
}

#[test]
fn a_unv_file_keeps_its_groups_and_all_its_cells() {
    let corners = ["0 0 0", "2D0 0 0", "2 1 0", "0 1 0"];
    let nodes: String =
        (1..).zip(corners).map(|(node, at)| format!("{node} 1 1 11\n{at}\n")).collect();
    let file = |kind: &str| {
        format!(
            "    -1\n   164\n1  SI\n    -1\n    -1\n  2411\n{nodes}    -1\n    -1\n  2412\n1 11 2 1 7 2\n0 1 1\n4 1\n2 11 2 1 7 2\n0 1 1\n2 3\n3 {kind} 2 1 7 4\n1 2 3 4\n    -1
    -1\n  2467\n1 0 0 0 0 0 0 1\nhot end\n8 1 0 0\n2 0 0 0 0 0 0 2\ncôté froid\n7 2 0 0 8 2 0 0\n    -1\n"
        )
    };
    for hot in ["hot end", "hot"] {
        let boundaries = format!(
            "problem={{equation: poisson, boundaries: {{{hot}: {{value: 1}}, côté froid: {{value: 0}}, default: {{flux: 0}}}}}}"
        );
        let row = with_file("part.unv", file("44"))
            .solve_one(&[&boundaries, "outputs.outflows=côté froid"]);
        assert_close("outflow", row.get("outflow_côté froid"), 0.5, 1e-9);
    }
    with_file("part.unv", file("231")).run(&[]).expect(2, &["part.unv:24", "kind 231"]);
}

/// Two unit squares in series, of conductivities 3 and 1.
#[track_caller]
fn assert_regions_and_ends_are_known(folder: &Folder) {
    let problem = "problem={equation: poisson, regions: {5: {conductivity: 3}}, boundaries: {8: {value: 1}, 9: {value: 0}, default: {flux: 0}}}";
    assert_close(
        "outflow",
        folder.solve_one(&[problem, "outputs.outflows=9"]).get("outflow_9"),
        0.75,
        1e-9,
    );
}

#[test]
fn a_cell_array_of_a_vtk_file_gives_the_regions_and_the_boundaries() {
    let legacy = "# vtk DataFile Version 5.1\nvtk output\nASCII\nDATASET UNSTRUCTURED_GRID\nFIELD FieldData 1\nnote 1 1 string\nPOINTS%20here\n
POINTS 6 float\n0 0 0 1 0 0 2 0 0 0 1 0 1 1 0 2 1 0\nMETADATA\nINFORMATION 1\nNAME L2_NORM_RANGE LOCATION vtkDataArray\nDATA 2 0 2.2\n
CELLS 5 12\nOFFSETS vtktypeint64\n0 4 8 10 12\nCONNECTIVITY vtktypeint64\n0 1 3 4 1 2 5 4 0 3 2 5\nCELL_TYPES 4\n8 9 3 3
CELL_DATA 4\nVECTORS v float\n0 0 0 0 0 0 0 0 0 0 0 0\nFIELD FieldData 2\nlevel 1 4 int\n1 1 1 2\ngmsh:physical 1 4 int\n5 6 8 9\n";
    assert_regions_and_ends_are_known(&with_file("part.vtk", legacy));

    let piece = |x: usize, tags: &str| {
        let array = |name: &str, values: &str| {
            format!(
                "<DataArray type=\"Int32\" Name=\"{name}\" format=\"ascii\">{values}</DataArray>"
            )
        };
        let cells = [
            array("connectivity", &format!("0 1 2 3 {}", ["0 3", "1 2"][x])),
            array("offsets", "4 6"),
            array("types", "7 3"),
        ]
        .concat();
        let points = array("Points", &format!("{x} 0 0 {y} 0 0 {y} 1 0 {x} 1 0", y = x + 1));
        format!(
            "<Piece NumberOfPoints=\"4\" NumberOfCells=\"2\"><CellData>{}</CellData><Points>{points}</Points><Cells>{cells}</Cells></Piece>\n",
            array("zone", tags)
        )
    };
    let xml = format!(
        "<VTKFile type=\"UnstructuredGrid\"><!-- <Piece> --><UnstructuredGrid>\n{}{}</UnstructuredGrid></VTKFile>",
        piece(0, "5 8"),
        piece(1, "6 9")
    );
    assert_regions_and_ends_are_known(&with_file("part.vtu", &xml));
    with_file("part.vtu", xml.replace(">7 3<", ">42 3<"))
        .run(&[])
        .expect(2, &["cell 0", "Tetrahedralize"]);
    with_file("part.vtu", xml.replace(">4 6<", ">4 7<"))
        .run(&[])
        .expect(2, &["part.vtu:2", "`connectivity`"]);
}

#[test]
fn our_own_field_files_are_meshes_too() {
    let first = Folder::with(&format!(
        "geometry: {{sphere: {{center: [0, 0], radius: 1}}}}\n{LINEAR}\nsolver: {{degree: 2}}"
    ));
    let row = first.solve_one(&[]);
    let file = std::fs::read(first.path("out/cases/case/quadratic.vtu")).unwrap();
    let again = with_file("part.vtu", file).solve_one(&["solver.degree=2"]);
    assert_eq!(again.get("cells"), row.get("cells"));
    assert_close("curved area", again.get("volume"), row.get("volume"), 1e-6);
}

#[test]
fn a_medit_file_may_spell_its_cells_in_an_old_way() {
    let file = |keyword: &str| {
        format!(
            "MeshVersionFormatted 1\nDimension 2\nIdentifier\n\"a quad mesh\"\nVertices 5\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n2 0 0\nTriangles 1\n2 5 3 1\n{keyword} 1\n1 2 3 4 1\nRequiredTriangles 1\n1\nEnd\n"
        )
    };
    assert_reads(&with_file("part.mesh", file("Quadrangles")), 2, 1.5);
    with_file("part.mesh", file("Polygons"))
        .run(&[])
        .expect(2, &["part.mesh:13", "cells would be missing"]);
}

#[test]
fn flat_polygons_are_read_as_exporters_write_them() {
    let obj = b"# C:\\models\\\r\nv 0 0 0 1 0 0\r\nv 2 0 0\r\n\r\nv 2 1 0 # a corner\r\nv 0 1 0\r\nusemtl\r\ng Geh\xe4use lower\r\nf 1/1 2/1 \\\r\n 3/1\r\ng Geh\xe4use upper # the second\r\nf -4 -2 -1#c\r\n";
    let folder = with_file("part.obj", obj);
    assert_reads(&folder, 2, 2.0);
    let row = folder.solve_one(&["outputs.means=[Gehäuse, upper, Gehäuse lower]"]);
    for (name, mean) in [("Gehäuse", 2.0), ("upper", 2.0), ("Gehäuse lower", 2.0)] {
        assert_close(name, row.get(&format!("mean_{name}")), mean, 1e-9);
    }
    let ply = b"ply\r\nformat ascii 1.0\r\ncomment Geh\xe4use\r\n\r\nelement vertex 4\r\nproperty float x\r\nproperty float y\r\nproperty float z\r\nelement tristrips 1\r\nproperty list int int vertex_indices\r\nend_header\r\n0 0 0\r\n2 0 0\r\n\r\n0 1 0\r\n2 1 0\r\n5 0 1 2 3 -1\r\n";
    assert_reads(&with_file("part.ply", ply), 2, 2.0);
    let off = "OFF4 2 0\n\n0 0 0\n2 0 0 # Gehäuse\n2 1 0\n0 1 0\n3 0 1 \\\n2\n3 0 2 3 255 0 0\n";
    assert_reads(&with_file("part.off", off), 2, 2.0);
    with_file("part.off", off.replace("4 2", "4 1")).run(&[]).expect(2, &["more follow"]);
}

#[test]
fn fluents_meshes_and_triangles_outlines_get_the_command_that_converts_them() {
    with_file("part.msh", "(0 \"grid\")\n(2 3)\n")
        .run(&[])
        .expect(2, &["Fluent's", "FluentReader"]);
    let folder = Folder::with(&format!("geometry: {{file: part.poly}}\n{LINEAR}"));
    folder.write(
        "part.poly",
        "# an outline\n3 2 0 0\n1 0 0\n2 1 0\n3 0 1\n3 0\n1 1 2\n2 2 3\n3 3 1\n0\n",
    );
    folder.run(&[]).expect(2, &["2D outline", "triangle -pqA"]);
}
