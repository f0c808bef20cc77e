use proptest::prelude::*;

use super::*;
use crate::testing::{any_box_mesh, assert_close, seeded};

fn mesh_of(extension: &str, bytes: &[u8]) -> Result<Mesh> {
    match parse(extension, bytes, None)?.finish()?.contents {
        Contents::Mesh(mesh) => Ok(mesh),
        Contents::Surface(_) => Err(Error::input("a surface")),
    }
}

/// One triangle with a named edge, as a binary file of version 4.0 from a big-endian machine.
fn binary_4_0() -> Vec<u8> {
    let ints =
        |values: &[i32]| values.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<u8>>();
    let sizes =
        |values: &[u64]| values.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<u8>>();
    let node = |number: i32, x: f64, y: f64| {
        [ints(&[number]), sizes(&[x.to_bits(), y.to_bits(), 0])].concat()
    };
    #[rustfmt::skip]
    let parts: [Vec<u8>; 23] = [
        "$MeshFormat\n4 1 8\n".into(), ints(&[1]),
        "\n$EndMeshFormat\n$PhysicalNames\n1\n1 9 \"base\"\n$EndPhysicalNames\n$Entities\n".into(),
        sizes(&[0, 1, 0, 0]), ints(&[4]), sizes(&[0, 0, 0, 0, 0, 0, 1]), ints(&[9]), sizes(&[0]),
        "\n$EndEntities\n$Nodes\n".into(), sizes(&[1, 3]), ints(&[1, 2, 0]), sizes(&[3]),
        [node(1, 0.0, 0.0), node(2, 2.0, 0.0), node(3, 0.0, 3.0)].concat(),
        "\n$EndNodes\n$Elements\n".into(), sizes(&[2, 2]),
        ints(&[4, 1, 1]), sizes(&[1]), ints(&[1, 1, 2]),
        ints(&[1, 2, 2]), sizes(&[1]), ints(&[2, 1, 2, 3]), "\n".into(), "$EndElements".into(),
    ];
    parts.concat()
}

const MEDIT: &str = "MeshVersionFormatted 2\nDimension 2\nVertices\n5\n0 0 1\n1 0 1\n1 1 1\n0 1 1\n2 0 1\nTriangles\n1\n2 5 3 1\nQuadrilaterals\n1\n1 2 3 4 12\nEnd";
const OLD_MSH: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n$EndNodes\n$Elements\n2\n1 2 2 1 1 1 2 3\n2 2 2 1 1 1 3 4\n$EndElements";
const STL: &str = "solid a\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 0\nendloop\nendfacet\nendsolid";

const OFF: &str = "OFF\n4 1 0\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n4 0 1 2 3";
const OBJ: &str = "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3";
const PLY: &str = "ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty float y\nproperty float z\nelement face 1\nproperty list uchar int vertex_indices\nend_header\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2";

/// Each has two tetrahedra, or two triangles.
const BDF: &str = "BEGIN BULK\nCORD2C,5,,0.,0.,0.,0.,0.,1.\n,1.,0.,0.\nGRID,1,,0.,0.,0.\nGRID    2               1.      0.      0.\nGRID,3,5,1.,90.,0.\nGRID*   4                               0.              0.\n*       1.\ngrid,5,,1.,1.,10.-1\nCTETRA  1       1       1       2       3       4\nCTETRA,2,1,2,3,4,5\nENDDATA\n";
const UNV: &str = "    -1\n  2411\n1 1 1 11\n0D0 0 0\n2 1 1 11\n1 0 0\n3 1 1 11\n0 1 0\n4 1 1 11\n1 1 0\n    -1\n    -1\n  2412\n1 11 2 1 7 2\n0 1 1\n1 2\n2 41 2 1 7 3\n1 2 3\n3 41 2 1 7 3\n2 4 3\n    -1\n    -1\n  2467\n1 0 0 0 0 0 0 1\nhot end\n8 1 0 0\n    -1\n";
const VTK: &str = "# vtk DataFile Version 4.2\n\nASCII\nDATASET UNSTRUCTURED_GRID\nFIELD FieldData 1\nTIME 1 1 double\n0\nPOINTS 5 float\n0 0 0 1 0 0 0 1 0 0 0 1 1 1 1\nMETADATA\nINFORMATION 0\n\nCELLS 2 10\n4 0 1 2 3\n4 1 2 3 4\nCELL_TYPES 2\n10\n10\nCELL_DATA 2\nSCALARS region int\nLOOKUP_TABLE default\n7 8\n";
const VTP: &str = "<?xml version='1.0'?><VTKFile type='PolyData'><PolyData><Piece NumberOfPoints='4' NumberOfPolys='2'><Points><DataArray type='Float32' NumberOfComponents='3' format='ascii'>0 0 0 1 0 0 0 1 0 1 1 0</DataArray></Points><Polys><DataArray type='UInt8' Name='connectivity' format='binary'>BgAAAAABAgEDAg==</DataArray><DataArray type='Int64' Name='offsets' format='ascii'>3 6</DataArray></Polys></Piece></PolyData></VTKFile>";

fn binary_vtk() -> Vec<u8> {
    let bytes =
        |values: &[i32]| values.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<u8>>();
    let parts: [Vec<u8>; 8] = [
        "# vtk DataFile Version 5.1\nx\nBINARY\nDATASET UNSTRUCTURED_GRID\nPOINTS 5 int\n".into(),
        bytes(&[0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 1, 1, 1]),
        "\nCELLS 3 8\nOFFSETS vtktypeint32\n".into(),
        bytes(&[0, 4, 8]),
        "\nCONNECTIVITY vtktypeint32\n".into(),
        bytes(&[0, 1, 2, 3, 1, 2, 3, 4]),
        "\nCELL_TYPES 2\n".into(),
        bytes(&[10, 10]),
    ];
    parts.concat()
}

/// As we write it: appended, raw and compressed.
fn vtu(mesh: &Mesh) -> Vec<u8> {
    let mut bytes = Vec::new();
    write_vtu(mesh, [&[], &[]], &mut bytes).unwrap();
    bytes
}

fn samples() -> Vec<(&'static str, Vec<u8>)> {
    let corners = [0f32, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0]
        .map(f32::to_le_bytes)
        .concat();
    let binary_stl = [&b"solid".repeat(16)[..], &[1, 0, 0, 0], &corners, &[0, 0]].concat();
    vec![
        ("msh", binary_4_0()),
        ("msh", OLD_MSH.into()),
        ("mesh", MEDIT.into()),
        ("stl", STL.into()),
        ("stl", binary_stl),
        ("off", OFF.into()),
        ("obj", OBJ.into()),
        ("ply", PLY.into()),
        ("bdf", BDF.into()),
        ("unv", UNV.into()),
        ("vtk", VTK.into()),
        ("vtk", binary_vtk()),
        ("vtp", VTP.into()),
        ("vtu", vtu(&mesh_of("vtk", VTK.as_bytes()).unwrap())),
    ]
}

#[test]
fn version_4_0_is_read_as_binary() {
    let mesh = mesh_of("msh", &binary_4_0()).unwrap();
    assert_eq!(
        (mesh.volume(), mesh.facets().len(), mesh.boundaries[0].title()),
        (3.0, 1, "base".to_owned())
    );
}

#[test]
fn a_truncated_file_is_never_a_smaller_mesh() {
    for (extension, bytes) in samples() {
        let whole = mesh_of(extension, &bytes).unwrap();
        for length in 0..bytes.len() {
            // Some ends are optional, so all the cells may be there without them.
            let is_whole = |mesh: Mesh| {
                (mesh.cell_count(), mesh.volume()) == (whole.cell_count(), whole.volume())
            };
            let is_told = || {
                parse(extension, &bytes[..length], None)
                    .is_ok_and(|draft| extension == "bdf" && !draft.warnings.is_empty())
            };
            assert!(
                mesh_of(extension, &bytes[..length]).map_or(true, is_whole) || is_told(),
                "{extension} cut at {length}"
            );
        }
    }
    let (nodes, cells) =
        ("4 3 0 0\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 1.5\n", "1 4 1\n1 1 2 3 4 12\n");
    for (part, text) in [nodes, cells].into_iter().enumerate() {
        let read = |length: usize| {
            let mut draft = Draft::default();
            tetgen::PARTS[..part]
                .iter()
                .try_for_each(|read| read(nodes.as_bytes(), &mut draft))
                .and_then(|()| tetgen::PARTS[part](&text.as_bytes()[..length], &mut draft))
        };
        assert!(read(text.len()).is_ok() && (0..text.len()).all(|length| read(length).is_err()));
    }
}

proptest! {
    #![proptest_config(seeded(20_000))]

    #[test]
    fn a_damaged_file_gives_a_sound_mesh_or_a_message((extension, mut bytes) in prop::sample::select(samples()), damage in prop::collection::vec((any::<prop::sample::Index>(), prop::sample::select(&b"0129-. \ne$\0\xff"[..])), 1..4)) {
        damage.into_iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = byte);
        match mesh_of(extension, &bytes) {
            Ok(mesh) => prop_assert!((0..mesh.cell_count()).all(|cell| mesh.measure(cell).volume > 0.0)),
            Err(error) => prop_assert_eq!(error.kind(), crate::ErrorKind::Input),
        }
    }

    #[test]
    fn a_damaged_byte_loses_no_cell_in_silence((extension, mut bytes) in prop::sample::select(samples()), place: prop::sample::Index, byte in prop::sample::select(&b"0189-. \nex\0\xff"[..])) {
        let whole = mesh_of(extension, &bytes).unwrap();
        *place.get_mut(&mut bytes) = byte;
        if let Ok(Loaded { contents: Contents::Mesh(mesh), warnings, .. }) = parse(extension, &bytes, None).and_then(Draft::finish) {
            // A polygon whose corners meet has fewer triangles. A cell that is written for two regions counts once.
            let is_shared = |label: &u32| mesh.regions.iter().filter(|own| own.labels.contains(label)).count() > 1;
            let may_lose = !warnings.is_empty() || extension == "off" || mesh.cell_labels.iter().any(is_shared);
            prop_assert!(may_lose || mesh.cell_count() >= whole.cell_count(), "{}", String::from_utf8_lossy(&bytes));
        }
    }
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn a_written_vtu_reads_back(mesh in any_box_mesh()) {
        let read = mesh_of("vtu", &vtu(&mesh)).unwrap();
        prop_assert_eq!(read.cell_count(), mesh.cell_count());
        assert_close("volume", read.volume(), 2.0, 1e-6);
    }

    #[test]
    fn a_written_mesh_reads_back_also_when_mirrored(mut mesh in any_box_mesh(), mirrored: bool) {
        mesh.vertices.iter_mut().for_each(|vertex| vertex[0] *= if mirrored { -1.0 } else { 1.0 });
        let mut bytes = Vec::new();
        write_msh(&mesh, &mut bytes).unwrap();
        let read = mesh_of("msh", &bytes).unwrap();
        let summary = |mesh: &Mesh| (mesh.cell_count(), mesh.facets().len(), mesh.boundaries.iter().map(|group| group.title()).collect::<Vec<_>>());
        prop_assert_eq!(summary(&read), summary(&mesh));
        assert_close("volume", read.volume(), 2.0, 1e-12);
    }
}

#[test]
fn the_endings_of_an_stl_may_be_two_words() {
    let spaced = parse("stl", STL.replace("end", "END ").as_bytes(), None).unwrap();
    assert_eq!(spaced.corners_of(2).count(), 1);
}

#[test]
fn a_number_may_be_written_as_fortran_does() {
    for (word, value) in
        [("+2.", 2.0), ("1.5-3", 1.5e-3), ("-.5+2", -50.0), ("1.D1", 10.0), ("2E-1", 0.2)]
    {
        assert_eq!(text::fortran_real(word.as_bytes()), Some(value));
    }
    assert_eq!(
        ["1. 2", "nan", "1e999", "-"].map(|word| text::fortran_real(word.as_bytes())),
        [None; 4]
    );
}

/// Gmsh lists a tetrahedron's edges as 01, 12, 20, 03, 23, 13.
#[test]
fn a_layout_puts_the_nodes_in_gmshs_order() {
    let layout = second_order::Layout::new(
        Some(crate::mesh::Shape::Tetrahedron),
        "0 01 1 12 2 02 03 13 23 3",
    );
    assert_eq!(
        layout.in_order(&[0, 10, 1, 12, 2, 20, 30, 13, 23, 3]),
        [0, 1, 2, 3, 10, 12, 20, 30, 23, 13]
    );
}
