//! Models as bytes, one after another. `script/model.js` reads the same.
//!
//! | Part of a model | Form |
//! |---|---|
//! | the header's length, and the header | a number; JSON |
//! | the nodes' places | three little-endian floats each |
//! | each component's values | three bytes each, the lowest first |
//! | each cell, and then each face | its mark, and for each node how far it lies before the next new one |
//!
//! A number has seven bits a byte, the lowest first, and the eighth bit says that more follow.

use serde::{Deserialize, Serialize};

use super::model::{About, Model, Simplices};
use crate::mesh::Lagrange;

#[derive(Serialize, Deserialize)]
struct Header {
    #[serde(flatten)]
    about: About,
    nodes: usize,
    /// How many cells and faces there are, and the weights of their nodes on their corners.
    counts: [usize; 2],
    weights: [Vec<[u8; 4]>; 2],
}

/// Its nodes must be [renumbered](Model::renumbered).
pub fn pack(model: &Model) -> Vec<u8> {
    let header = Header {
        about: model.about.clone(),
        nodes: model.points.len(),
        counts: [model.cells.marks.len(), model.faces.marks.len()],
        weights: Model::bases(&model.about).map(|basis| basis.nodes.clone()),
    };
    let (header, mut bytes) = (serde_json::to_vec(&header).unwrap_or_default(), Vec::new());
    put(&mut bytes, header.len() as u32);
    bytes.extend(header);
    bytes.extend(model.points.as_flattened().iter().flat_map(|own| own.to_le_bytes()));
    for value in model.values.iter().flatten() {
        bytes.extend(&value.to_le_bytes()[..3]);
    }
    let mut next = 0;
    for (nodes, mark) in model.cells.iter().chain(model.faces.iter()) {
        put(&mut bytes, mark);
        for &node in nodes {
            put(&mut bytes, next - node);
            next += u32::from(node == next);
        }
    }
    bytes
}

fn put(bytes: &mut Vec<u8>, mut number: u32) {
    while number >= 128 {
        bytes.push(number as u8 | 128);
        number >>= 7;
    }
    bytes.push(number as u8);
}

/// `None` unless the bytes are sound models.
pub fn unpack(mut bytes: &[u8]) -> Option<Vec<Model>> {
    let mut models = Vec::new();
    while !bytes.is_empty() {
        models.push(model(&mut bytes)?);
    }
    Some(models)
}

fn model(bytes: &mut &[u8]) -> Option<Model> {
    let length = take(bytes)? as usize;
    let Header { about, nodes, counts, .. } =
        serde_json::from_slice(bytes.split_off(..length)?).ok()?;
    if about.dim < 2 || about.degree < 1 || !Lagrange::exists(about.dim, about.degree) {
        return None;
    }
    let floats = bytes.split_off(..nodes.checked_mul(12)?)?.as_chunks().0;
    let points = floats.as_chunks().0.iter().map(|own| own.map(f32::from_le_bytes)).collect();
    let component = |_| {
        let all = bytes.split_off(..3 * nodes)?.as_chunks().0.iter();
        Some(all.map(|&[a, b, c]| u32::from_le_bytes([a, b, c, 0])).collect())
    };
    let values = about.ranges.iter().map(component).collect::<Option<_>>()?;
    let mut next = 0u32;
    let mut simplices = |count: usize, basis: &Lagrange| {
        let mut all = Simplices::default();
        for _ in 0..count {
            all.marks.push(take(bytes)?);
            for _ in 0..basis.count() {
                let node = next.checked_sub(take(bytes)?).filter(|&own| (own as usize) < nodes)?;
                next += u32::from(node == next);
                all.nodes.push(node);
            }
        }
        Some(all)
    };
    let [of_cells, of_faces] = Model::bases(&about);
    let cells = simplices(counts[0], of_cells)?;
    let faces = simplices(counts[1], of_faces)?;
    Some(Model { about, points, values, cells, faces })
}

fn take(bytes: &mut &[u8]) -> Option<u32> {
    let mut number = 0;
    for shift in (0..32).step_by(7) {
        let byte = *bytes.split_off_first()?;
        number |= u32::from(byte & 127) << shift;
        if byte < 128 {
            return Some(number);
        }
    }
    None
}
