//! Triangulated and polygonal surfaces, in each format.

use std::io::Write;

use crate::support::*;

const SOLID: &str = "geometry: {file: part.obj}\nproblem: {equation: poisson, exact: x, boundaries: {default: {value: exact}}}";

struct Polyhedron {
    vertices: Vec<[f64; 3]>,
    faces: Vec<Vec<usize>>,
}

impl Polyhedron {
    /// Of volume 6. Its ends are not convex, and start where a fan of triangles would leave them.
    fn letter_l() -> Self {
        let outline = [[2.0, 1.0], [1.0, 1.0], [1.0, 2.0], [0.0, 2.0], [0.0, 0.0], [2.0, 0.0]];
        let sides = (0..6).map(|i| vec![i, (i + 1) % 6, (i + 1) % 6 + 6, i + 6]);
        Self {
            vertices: [0.0, 2.0].iter().flat_map(|&z| outline.map(|[x, y]| [x, y, z])).collect(),
            faces: sides.chain([(0..6).collect(), (6..12).collect()]).collect(),
        }
    }

    fn lines(&self, vertex: &str, face: impl Fn(&[usize]) -> String) -> String {
        let vertices = self.vertices.iter().map(|[x, y, z]| format!("{vertex}{x} {y} {z}\n"));
        vertices.chain(self.faces.iter().map(|corners| face(corners) + "\n")).collect()
    }

    fn counted(&self) -> String {
        self.lines("", |corners| {
            corners
                .iter()
                .fold(corners.len().to_string(), |line, corner| format!("{line} {corner}"))
        })
    }

    fn obj(&self) -> String {
        self.lines("v ", |corners| {
            corners.iter().fold("f".to_owned(), |line, corner| format!("{line} {}", corner + 1))
        })
    }

    fn off(&self) -> String {
        format!(
            "OFF\n# a comment\n{} {} 0\n{}",
            self.vertices.len(),
            self.faces.len(),
            self.counted()
        )
    }

    fn ply_header(&self, format: &str) -> String {
        format!(
            "ply\nformat {format} 1.0\nelement vertex {}\nproperty double x\nproperty double y\nproperty double z
element face {}\nproperty list uchar int vertex_indices\nend_header\n",
            self.vertices.len(),
            self.faces.len()
        )
    }

    fn binary_ply(&self) -> Vec<u8> {
        let mut bytes = self.ply_header("binary_big_endian").into_bytes();
        bytes.extend(self.vertices.as_flattened().iter().flat_map(|value| value.to_be_bytes()));
        for face in &self.faces {
            bytes.push(face.len() as u8);
            bytes.extend(face.iter().flat_map(|&corner| (corner as i32).to_be_bytes()));
        }
        bytes
    }
}

fn zipped(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(text.as_bytes()).and_then(|()| encoder.finish()).unwrap()
}

#[test]
fn every_format_gives_the_same_solid_and_none_of_it_is_read_cut_short() {
    let (folder, shape) = (Folder::with(SOLID), Polyhedron::letter_l());
    for (name, bytes) in [
        ("part.obj", shape.obj().into_bytes()),
        ("part.OFF", shape.off().into_bytes()),
        ("text.ply", (shape.ply_header("ascii") + &shape.counted()).into_bytes()),
        ("binary.ply", shape.binary_ply()),
        ("part.obj.gz", zipped(&shape.obj())),
    ] {
        let file = format!("geometry.file={name}");
        folder.write(name, &bytes);
        assert_close(name, folder.solve_one(&[&file]).get("volume"), 6.0, 1e-9);
        folder.write(name, &bytes[..bytes.len() - 9]);
        folder.run(&[&file]).expect(2, &[name]);
    }
}

#[test]
fn an_obj_names_its_groups_and_the_line_of_a_fault() {
    let (folder, text) = (Folder::with(SOLID), Polyhedron::letter_l().obj());
    folder.write(
        "part.obj",
        format!("mtllib none.mtl\n{}", text.replace("f 7 8 9", "g lid\nf 7 8 9")),
    );
    assert_close(
        "outflow",
        folder.solve_one(&["problem.exact=z", "outputs.outflows=lid"]).get("outflow_lid"),
        -3.0,
        1e-6,
    );
    folder.write("part.obj", text.replace("v 1 2 0", "v 1 two 0"));
    folder.run(&[]).expect(2, &["part.obj:3:"]);
}

#[test]
fn facets_of_no_width_are_taken_out_whichever_way_they_lean() {
    let folder = Folder::with(SOLID);
    for (along, y, z) in [
        (1.0, 0.0, 0.0),
        (0.6, 2e-7, -2e-7),
        (1.3, -2e-7, 2e-7),
        (1.0, 2e-7, 2e-7),
        (4e-7, 3e-7, -3e-7),
    ] {
        let vertices =
            vec![[0.0; 3], [2.0, 0.0, 0.0], [0.0, 3.0, 0.0], [0.0, 0.0, 1.0], [along, y, z]];
        let faces = [[0, 2, 1], [0, 4, 3], [4, 1, 3], [0, 1, 4], [0, 3, 2], [1, 2, 3]]
            .map(Vec::from)
            .to_vec();
        folder.write("part.obj", Polyhedron { vertices, faces }.obj());
        assert_close("volume", folder.solve_one(&[]).get("volume"), 1.0, 1e-5);
    }
}

#[test]
fn a_known_ending_that_is_not_read_gets_the_command_that_converts_it() {
    let folder = Folder::with(SOLID);
    for (name, help) in [
        ("part.inp", "meshio convert"),
        ("part.3MF", "assimp export"),
        ("part.sldprt", "as STEP"),
        ("part.geo.gz", "gunzip"),
    ] {
        folder.write(name, "anything");
        folder.run(&[&format!("geometry.file={name}")]).expect(2, &[name, help]);
    }
}
