//! Writing a mesh as a binary `.msh` file of version 4.1.

use std::collections::BTreeMap;
use std::io::{Result, Write};

use super::msh::TYPES;
use crate::mesh::{Bounds, Mesh, Shape};

/// The vertices of the elements of each shape in each entity, by dimension and label.
type Blocks = BTreeMap<(usize, u32), BTreeMap<Option<Shape>, Vec<u32>>>;

/// Each label becomes the entity with the next number up, and each group a physical group.
/// A mesh without cells gives a file of its facets.
pub fn write_msh(mesh: &Mesh, out: &mut dyn Write) -> Result<()> {
    let mut blocks = Blocks::new();
    for facet in mesh.facets() {
        let shape =
            [None, Some(Shape::Triangle), Some(Shape::Quadrilateral)][facet.corners().len() - 2];
        blocks
            .entry((mesh.dim - 1, facet.label))
            .or_default()
            .entry(shape)
            .or_default()
            .extend(facet.corners());
    }
    for (cell, &label) in mesh.cell_labels.iter().enumerate() {
        blocks
            .entry((mesh.dim, label))
            .or_default()
            .entry(Some(mesh.shape(cell)))
            .or_default()
            .extend(mesh.cell(cell));
    }
    let groups = |dim: usize| if dim == mesh.dim { &mesh.regions } else { &mesh.boundaries };
    let mut bytes = Bytes(b"$MeshFormat\n4.1 1 8\n".to_vec());
    bytes.ints(&[1]);
    let named = |dim: usize| {
        groups(dim).iter().filter_map(move |group| Some((dim, group.number, group.name.as_ref()?)))
    };
    let names: Vec<_> = named(mesh.dim - 1).chain(named(mesh.dim)).collect();
    writeln!(bytes.0, "\n$EndMeshFormat\n$PhysicalNames\n{}", names.len())?;
    for (dim, number, name) in names {
        writeln!(bytes.0, "{dim} {number} \"{}\"", name.replace(char::is_control, " "))?;
    }

    bytes.0.extend(b"$EndPhysicalNames\n$Entities\n");
    bytes.sizes((0..4).map(|dim| blocks.keys().filter(|key| key.0 == dim).count()));
    let Bounds { min, max } = mesh.bounds();
    for &(dim, label) in blocks.keys() {
        let own = groups(dim).iter().filter(|group| group.labels.contains(&label));
        let mut numbers: Vec<i32> = own.map(|group| group.number).collect();
        // Other programs drop or refuse elements that are in no group.
        if numbers.is_empty() {
            numbers.push(
                groups(dim).iter().map(|group| group.number).max().unwrap_or(0).saturating_add(1),
            );
        }
        bytes.ints(&[label as i32 + 1]);
        bytes.reals(&[min, max]);
        bytes.sizes([numbers.len()]);
        bytes.ints(&numbers);
        bytes.sizes([0]);
    }

    let (count, (dim, label)) =
        (mesh.vertices.len(), blocks.keys().next_back().copied().unwrap_or((mesh.dim, 0)));
    bytes.0.extend(b"\n$EndEntities\n$Nodes\n");
    bytes.sizes([1, count, 1, count]);
    bytes.ints(&[dim as i32, label as i32 + 1, 0]);
    bytes.sizes([count].into_iter().chain(1..=count));
    bytes.reals(&mesh.vertices);

    let count = mesh.facets().len() + mesh.cell_count();
    bytes.0.extend(b"\n$EndNodes\n$Elements\n");
    bytes.sizes([blocks.values().map(BTreeMap::len).sum(), count, 1, count]);
    let mut numbers = 1..;
    for (&(dim, label), shapes) in &blocks {
        for (shape, types) in TYPES {
            let (Some(vertices), (kind, corners)) = (shapes.get(&shape), types[0]) else {
                continue;
            };
            bytes.ints(&[dim as i32, label as i32 + 1, kind]);
            bytes.sizes([vertices.len() / corners]);
            for (element, number) in vertices.chunks(corners).zip(&mut numbers) {
                bytes.sizes(
                    [number].into_iter().chain(element.iter().map(|&vertex| vertex as usize + 1)),
                );
                if bytes.0.len() > 1 << 18 {
                    out.write_all(&bytes.0)?;
                    bytes.0.clear();
                }
            }
        }
    }
    bytes.0.extend(b"\n$EndElements\n");
    out.write_all(&bytes.0)
}

struct Bytes(Vec<u8>);

impl Bytes {
    fn ints(&mut self, values: &[i32]) {
        values.iter().for_each(|value| self.0.extend(value.to_le_bytes()));
    }

    fn sizes(&mut self, values: impl IntoIterator<Item = usize>) {
        values.into_iter().for_each(|value| self.0.extend((value as u64).to_le_bytes()));
    }

    fn reals(&mut self, points: &[crate::mesh::Point]) {
        points
            .iter()
            .flat_map(|point| point.to_array())
            .for_each(|value| self.0.extend(value.to_le_bytes()));
    }
}
