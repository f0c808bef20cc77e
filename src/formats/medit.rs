//! Medit's `.mesh` files. The reference number of an element is its group.

use super::cursor::Cursor;
use super::draft::Draft;
use crate::error::Result;
use crate::mesh::Shape::{self, Hexahedron, Prism, Pyramid, Quadrilateral, Tetrahedron, Triangle};

/// Each keyword, in lower case, with its shape and its number of nodes. `None` is a line.
#[rustfmt::skip]
const ELEMENTS: [(&str, Option<Shape>, usize); 13] = [
    ("edges", None, 2), ("edgesp2", None, 3),
    ("triangles", Some(Triangle), 3), ("trianglesp2", Some(Triangle), 6),
    ("quadrilaterals", Some(Quadrilateral), 4), ("quadrilateralsq2", Some(Quadrilateral), 9),
    ("tetrahedra", Some(Tetrahedron), 4), ("tetrahedrap2", Some(Tetrahedron), 10),
    ("hexahedra", Some(Hexahedron), 8), ("hexahedraq2", Some(Hexahedron), 27),
    ("prisms", Some(Prism), 6), ("pentahedra", Some(Prism), 6), ("pyramids", Some(Pyramid), 5),
];

pub fn parse(bytes: &[u8]) -> Result<Draft> {
    let mut cursor = Cursor::new(bytes, true);
    let first = cursor.word("`MeshVersionFormatted`")?;
    if !first.eq_ignore_ascii_case(b"MeshVersionFormatted") {
        return Err(cursor.unexpected(first, "`MeshVersionFormatted`, which starts a Medit mesh"));
    }
    cursor.integer(4)?;
    let (mut draft, mut dim, mut nodes) = (Draft::default(), 3, Vec::new());
    // Numbers after a keyword that we have no use for are passed over.
    let mut skipping = false;
    while cursor.has_more() {
        let word = cursor.word("a keyword")?;
        if !word[0].is_ascii_alphabetic() {
            if skipping {
                continue;
            }
            return Err(
                cursor.unexpected(word, "a keyword, after as many entries as were announced")
            );
        }
        let keyword = String::from_utf8_lossy(word).to_lowercase();
        skipping = false;
        if keyword == "end" {
            return Ok(draft);
        } else if keyword == "dimension" {
            dim = match cursor.integer(4)? {
                dim @ (2 | 3) => dim as usize,
                other => return Err(cursor.fault(format!("the dimension cannot be {other}"))),
            };
        } else if keyword == "vertices" {
            for number in 1..=cursor.count(4)? {
                let point = cursor.point(dim)?;
                cursor.integer(4)?;
                draft.add_vertex(number as i64, point).map_err(|cause| cursor.fault(cause))?;
            }
        } else if let Some(&(_, shape, count)) = ELEMENTS.iter().find(|entry| entry.0 == keyword) {
            for number in 1..=cursor.count(4)? {
                nodes.clear();
                for _ in 0..count {
                    nodes.push(cursor.integer(4)?);
                }
                let tags = draft.reference(cursor.tag()?);
                draft
                    .add_element(shape, number as i64, &nodes, tags)
                    .map_err(|cause| cursor.fault(cause))?;
            }
        } else {
            skipping = true;
        }
        cursor.check_ending()?;
    }
    // Some programs write no `End`. Their files pass if nothing shows that a section is missing.
    if draft.has_unused_vertices() {
        return Err(cursor.cut_short("`End`"));
    }
    draft
        .warnings
        .insert("the file has no `End`; if it was cut short, a section is missing".into());
    Ok(draft)
}
