//! VTK's unstructured grids, with their arrays compressed on all cores. Zlib is the one
//! compression that every reader of the format knows.

use std::borrow::Cow;
use std::io::{Result, Write};

use rayon::prelude::*;

use crate::mesh::{Mesh, Numbering, Point, Shape};

/// Values on the cells or at the points, the components side by side. The name is ours, never a user's.
pub struct Array<'a> {
    pub name: &'a str,
    pub components: usize,
    pub values: Cow<'a, [f64]>,
}

#[derive(Default)]
struct Grid {
    connectivity: Vec<u32>,
    offsets: Vec<u32>,
    types: Vec<u8>,
}

impl Grid {
    fn push(&mut self, kind: u8, vertices: impl Iterator<Item = u32>) {
        self.connectivity.extend(vertices);
        self.offsets.push(self.connectivity.len() as u32);
        self.types.push(kind);
    }
}

/// The mesh's cells, with the values on them and at its vertices in single precision.
pub fn write_vtu(mesh: &Mesh, arrays: [&[Array]; 2], out: &mut dyn Write) -> Result<()> {
    let mut grid = Grid::default();
    for cell in 0..mesh.cell_count() {
        let (shape, corners) = (mesh.shape(cell), mesh.cell(cell));

        let kind = match shape {
            Shape::Triangle => 5,
            Shape::Quadrilateral => 9,
            Shape::Tetrahedron => 10,
            Shape::Hexahedron => 12,
            Shape::Prism => 13,
            Shape::Pyramid => 14,
        };
        if shape == Shape::Prism {
            // Up to version 9.6, VTK wants a prism's first triangle to face outwards.
            grid.push(kind, [0, 2, 1, 3, 5, 4].map(|corner| corners[corner]).into_iter());
        } else {
            grid.push(kind, corners.iter().copied());
        }
    }
    write(&mesh.vertices, &grid, arrays, false, &[], out)
}

/// Curved simplices whose nodes lie at these positions, with the values on them and at their nodes in
/// single precision. Above the second degree they are Lagrange cells, which ParaView reads from version
/// 5.5 on.
pub fn write_curved_vtu(
    nodes: &Numbering,
    positions: &[Point],
    arrays: [&[Array]; 2],
    out: &mut dyn Write,
) -> Result<()> {
    let kinds = if nodes.basis.degree == 2 { [22, 24] } else { [69, 71] };
    let mut grid = Grid::default();
    for cell in 0..nodes.cell_count() {
        grid.push(kinds[nodes.basis.dim - 2], nodes.cell(cell).iter().copied());
    }
    write(positions, &grid, arrays, false, &[], out)
}

/// The given `(cell, side)` faces, with their values in double precision and a list of names.
pub fn write_boundary_vtu(
    mesh: &Mesh,
    sides: &[(usize, usize)],
    arrays: &[Array],
    names: &[String],
    out: &mut dyn Write,
) -> Result<()> {
    let mut grid = Grid::default();
    let mut used = indexmap::IndexSet::new();
    for &(cell, side) in sides {
        let facet = mesh.side(cell, side);
        grid.push(
            [3, 5, 9][facet.corners().len() - 2],
            facet.corners().iter().map(|&vertex| used.insert_full(vertex).0 as u32),
        );
    }
    let points: Vec<Point> = used.iter().map(|&vertex| mesh.vertices[vertex as usize]).collect();
    write(&points, &grid, [arrays, &[]], true, names, out)
}

fn write(
    points: &[Point],
    grid: &Grid,
    arrays: [&[Array]; 2],
    double: bool,
    names: &[String],
    out: &mut dyn Write,
) -> Result<()> {
    let (mut blocks, mut offset) = (Vec::new(), 0);
    let mut array = |name: &str, kind: &str, components: usize, bytes: &[u8]| {
        let tag = format!(
            "<DataArray Name=\"{name}\" type=\"{kind}\" NumberOfComponents=\"{components}\" format=\"appended\" offset=\"{offset}\"/>\n"
        );
        let parts = compressed(bytes);
        offset += parts.iter().map(Vec::len).sum::<usize>();
        blocks.extend(parts);
        tag
    };
    let order = if cfg!(target_endian = "little") { "LittleEndian" } else { "BigEndian" };
    let mut xml = format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"{order}\" header_type=\"UInt64\" compressor=\"vtkZLibDataCompressor\">\n<UnstructuredGrid>\n"
    );
    if !names.is_empty() {
        xml += &field_data(names);
    }
    xml += &format!(
        "<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">\n<Points>\n",
        points.len(),
        grid.types.len()
    );
    xml += &array("Points", "Float64", 3, bytemuck::cast_slice(points));
    xml += "</Points>\n<Cells>\n";
    xml += &array("connectivity", "Int32", 1, bytemuck::cast_slice(&grid.connectivity));
    xml += &array("offsets", "Int32", 1, bytemuck::cast_slice(&grid.offsets));
    xml += &array("types", "UInt8", 1, &grid.types);
    xml += "</Cells>\n";
    for (tag, arrays) in
        ["CellData", "PointData"].into_iter().zip(arrays).filter(|(_, arrays)| !arrays.is_empty())
    {
        xml += &format!("<{tag}>\n");
        for Array { name, components, values } in arrays {
            xml += &if double {
                array(name, "Float64", *components, bytemuck::cast_slice(values))
            } else {
                let single: Vec<f32> = values.par_iter().map(|&value| value as f32).collect();
                array(name, "Float32", *components, bytemuck::cast_slice(&single))
            };
        }
        xml += &format!("</{tag}>\n");
    }
    xml += "</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_";
    out.write_all(xml.as_bytes())?;
    blocks.iter().try_for_each(|block| out.write_all(block))?;
    out.write_all(b"\n</AppendedData>\n</VTKFile>\n")
}

/// An array for each name that holds its number, and one of all names, each ended by a zero.
/// meshio refuses a file with an array of strings.
fn field_data(names: &[String]) -> String {
    let array = |name: &str, kind: &str, values: Vec<String>| {
        let escaped = |c: char| match c {
            _ if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') => "?".to_owned(),
            '&' | '<' | '>' | '"' => format!("&#{};", u32::from(c)),
            _ => c.to_string(),
        };
        let name: String = name.chars().map(escaped).collect();
        let (count, values) = (values.len(), values.join(" "));
        format!(
            "<DataArray type=\"{kind}\" Name=\"{name}\" NumberOfTuples=\"{count}\" format=\"ascii\">{values}</DataArray>\n"
        )
    };
    let bytes = names.iter().flat_map(|name| name.bytes().filter(|&byte| byte != 0).chain([0]));
    let all = array("boundary_names", "UInt8", bytes.map(|byte| byte.to_string()).collect());
    let each = names
        .iter()
        .enumerate()
        .map(|(number, name)| array(name, "Int32", vec![number.to_string()]));
    format!("<FieldData>\n{}{all}</FieldData>\n", each.collect::<String>())
}

/// VTK's header of block sizes, and then the blocks.
fn compressed(bytes: &[u8]) -> Vec<Vec<u8>> {
    const BLOCK: usize = 1 << 18;
    let mut blocks: Vec<Vec<u8>> = bytes
        .par_chunks(BLOCK)
        .map(|block| miniz_oxide::deflate::compress_to_vec_zlib(block, 1))
        .collect();
    let header =
        [blocks.len(), BLOCK, bytes.len() % BLOCK].into_iter().chain(blocks.iter().map(Vec::len));
    blocks.insert(0, header.flat_map(|size| (size as u64).to_ne_bytes()).collect());
    blocks
}
