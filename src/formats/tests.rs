use proptest::prelude::*;

use super::*;
use crate::testing::{any_box_mesh, assert_close, seeded};

fn mesh_of(extension: &str, bytes: &[u8]) -> Result<Mesh> {
    match parse(extension, bytes)?.finish()?.contents {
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
            // Medit's `End` is optional, so the whole mesh may be there without it.
            assert!(
                mesh_of(extension, &bytes[..length]).map_or(true, |mesh| extension == "mesh"
                    && postcard::to_stdvec(&mesh) == postcard::to_stdvec(&whole)),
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
    #![proptest_config(seeded(3000))]

    #[test]
    fn a_damaged_file_gives_a_sound_mesh_or_a_message((extension, mut bytes) in prop::sample::select(samples()), damage in prop::collection::vec((any::<prop::sample::Index>(), prop::sample::select(&b"0129-. \ne$\0\xff"[..])), 1..4)) {
        damage.into_iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = byte);
        match mesh_of(extension, &bytes) {
            Ok(mesh) => prop_assert!((0..mesh.cell_count()).all(|cell| mesh.measure(cell).volume > 0.0)),
            Err(error) => prop_assert_eq!(error.kind(), crate::ErrorKind::Input),
        }
    }
}

proptest! {
    #![proptest_config(seeded(30))]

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
    let spaced = parse("stl", STL.replace("end", "END ").as_bytes()).unwrap();
    assert_eq!(spaced.corners_of(2).count(), 1);
}
