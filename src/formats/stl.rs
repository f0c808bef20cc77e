//! STL files, as text or binary. Each named solid of a text file is a group.

use std::collections::HashMap;

use super::cursor::Cursor;
use super::draft::Draft;
use super::text;
use crate::error::{Error, Result};
use crate::mesh::{Bounds, Point, Shape};

/// The corners of a triangle, and the number of its solid.
type Triangle = ([Point; 3], i32);

pub fn parse(bytes: &[u8]) -> Result<Draft> {
    let mut draft = Draft::default();
    let announced = bytes
        .get(80..)
        .and_then(|rest| rest.first_chunk())
        .map(|&count| u32::from_le_bytes(count) as usize);
    let narrow = text::narrowed(bytes);
    // Binary files may start with `solid` too, but they hold zero bytes.
    let is_text = narrow
        .trim_ascii_start()
        .get(..5)
        .is_some_and(|start| start.eq_ignore_ascii_case(b"solid"))
        && !narrow.contains(&0);
    let triangles = match announced {
        _ if is_text => from_text(&narrow, &mut draft)?,
        Some(count) if bytes.len() >= 84 + 50 * count => from_binary(&bytes[84..][..50 * count])?,
        Some(count) => {
            return Err(Error::input(format!(
                "the header announces {count} triangles, but the file is cut short after {}",
                (bytes.len() - 84) / 50
            )));
        }
        None => return Err(Error::input("this is too short for an STL file")),
    };
    // Corners are one vertex if they agree to the precision that STL has.
    let bounds = Bounds::of(triangles.iter().flat_map(|triangle| triangle.0));
    let grid = 1e-7 * bounds.longest_side();
    let mut numbers = HashMap::new();
    for (number, (corners, solid)) in (1..).zip(triangles) {
        let mut nodes = [0; 3];
        for (node, point) in nodes.iter_mut().zip(corners) {
            let next = numbers.len() as i64;
            *node = *numbers
                .entry(
                    [0, 1, 2].map(|axis| ((point[axis] - bounds.min[axis]) / grid + 0.37) as i64),
                )
                .or_insert(next);
            if *node == next {
                draft.add_vertex(next, point).map_err(Error::input)?;
            }
        }
        if nodes[0] != nodes[1] && nodes[1] != nodes[2] && nodes[2] != nodes[0] {
            let tags = draft.reference(solid);
            draft.add_element(Some(Shape::Triangle), number, &nodes, tags).map_err(Error::input)?;
        }
    }
    Ok(draft)
}

fn from_binary(records: &[u8]) -> Result<Vec<Triangle>> {
    let triangle = |(index, record): (usize, &[u8])| {
        let values = record[12..48].as_chunks().0;
        let corners = [0, 3, 6]
            .map(|first| [0, 1, 2].map(|axis| f64::from(f32::from_le_bytes(values[first + axis]))));
        if corners.as_flattened().iter().all(|value| value.abs() < 1e30) {
            Ok((corners.map(Point::from), 1))
        } else {
            Err(Error::input(format!(
                "triangle {} has a corner that is no finite point",
                index + 1
            )))
        }
    };
    records.chunks_exact(50).enumerate().map(triangle).collect()
}

fn from_text(bytes: &[u8], draft: &mut Draft) -> Result<Vec<Triangle>> {
    let mut cursor = Cursor::new(bytes, false);
    let (mut triangles, mut corners, mut solid, mut open) = (Vec::new(), Vec::new(), 0, false);
    while open || cursor.has_more() {
        let word = cursor.word("`endsolid`")?;
        let mut keyword = word.to_ascii_lowercase();
        // Some programs write `end solid` and its like in two words.
        if keyword == b"end" {
            keyword.extend(cursor.word("`solid`")?.to_ascii_lowercase());
        }
        match (&keyword[..], open) {
            (b"solid", false) => {
                (solid, open) = (solid + 1, true);
                draft.names.insert((2, solid), text::decoded(cursor.line()));
            }
            (b"vertex", true) => corners.push(cursor.point(3)?),
            (b"endfacet", true) => {
                let three = std::mem::take(&mut corners).try_into();
                triangles.push((
                    three.map_err(|_| cursor.fault("a facet must have three vertices"))?,
                    solid,
                ));
            }
            (b"facet", true) => {
                for _ in 0..4 {
                    cursor.word("a normal")?;
                }
            }
            (b"outer" | b"loop" | b"endloop", true) => {}
            (b"endsolid", true) => {
                cursor.line();
                open = false;
            }
            _ => return Err(cursor.unexpected(word, "a keyword of STL")),
        }
    }
    Ok(triangles)
}
