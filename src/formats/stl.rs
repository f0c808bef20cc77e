//! STL files, as text or binary. Each named solid of a text file is a group.

use super::cursor::Cursor;
use super::draft::Draft;
use super::polygons::Polygons;
use super::text;
use crate::error::{Error, Result};
use crate::mesh::Point;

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
    triangles.into_draft(draft)
}

fn from_binary(records: &[u8]) -> Result<Polygons> {
    let mut triangles = Polygons::default();
    for record in records.chunks_exact(50) {
        let values = record[12..48].as_chunks().0;
        let corners = [0, 3, 6]
            .map(|first| [0, 1, 2].map(|axis| f64::from(f32::from_le_bytes(values[first + axis]))));
        triangles.add(&corners.map(Point::from), 1)?;
    }
    Ok(triangles)
}

fn from_text(bytes: &[u8], draft: &mut Draft) -> Result<Polygons> {
    let mut cursor = Cursor::new(bytes, false);
    let (mut triangles, mut corners, mut solid, mut open) =
        (Polygons::default(), Vec::new(), 0, false);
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
                if corners.len() != 3 {
                    return Err(cursor.fault("a facet must have three vertices"));
                }
                triangles.add(&std::mem::take(&mut corners), solid)?;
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
