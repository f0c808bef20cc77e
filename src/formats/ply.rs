//! Stanford's PLY files, as text or binary.

use ply_rs_bw::parser::Parser;
use ply_rs_bw::ply::{DefaultElement, Property};

use super::draft::Draft;
use super::polygons::Polygons;
use crate::error::{Error, Result};
use crate::mesh::Point;

pub fn parse(mut bytes: &[u8]) -> Result<Draft> {
    let file = Parser::<DefaultElement>::new().read_ply(&mut bytes).map_err(|cause| {
        let first: String = cause.to_string().lines().take(1).collect();
        Error::input(format!("this is not valid PLY: {first}"))
    })?;
    let elements = |name: &str| file.payload.get(name).into_iter().flatten();
    let point = |vertex: &DefaultElement| {
        let [x, y, z] = ["x", "y", "z"].map(|axis| vertex.get(axis).and_then(number));
        Some(Point::new(x?, y?, z?))
    };
    let vertices: Option<Vec<Point>> = elements("vertex").map(point).collect();
    let vertices = vertices.ok_or_else(|| Error::input("its vertices have no `x`, `y` and `z`"))?;
    let mut polygons = Polygons::default();
    for face in elements("face") {
        let corners =
            face.get("vertex_indices").or_else(|| face.get("vertex_index")).and_then(list);
        let corners = corners.ok_or_else(|| Error::input("its faces have no `vertex_indices`"))?;
        polygons.add_indexed(&vertices, &corners, 1)?;
    }
    polygons.into_draft(Draft::default())
}

fn number(property: &Property) -> Option<f64> {
    Some(match *property {
        Property::Char(value) => value.into(),
        Property::UChar(value) => value.into(),
        Property::Short(value) => value.into(),
        Property::UShort(value) => value.into(),
        Property::Int(value) => value.into(),
        Property::UInt(value) => value.into(),
        Property::Float(value) => value.into(),
        Property::Double(value) => value,
        _ => return None,
    })
}

fn list(property: &Property) -> Option<Vec<i64>> {
    fn widened<T: Copy + Into<i64>>(values: &[T]) -> Option<Vec<i64>> {
        Some(values.iter().map(|&value| value.into()).collect())
    }
    match property {
        Property::ListChar(values) => widened(values),
        Property::ListUChar(values) => widened(values),
        Property::ListShort(values) => widened(values),
        Property::ListUShort(values) => widened(values),
        Property::ListInt(values) => widened(values),
        Property::ListUInt(values) => widened(values),
        _ => None,
    }
}
