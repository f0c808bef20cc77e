//! Medit's `.mesh` files. The reference number of an element is its group.

use super::cursor::Cursor;
use super::draft::Draft;
use super::text;
use crate::error::Result;
use crate::mesh::Shape::{self, Hexahedron, Prism, Pyramid, Quadrilateral, Tetrahedron, Triangle};

/// The spellings of each kind of element in lower case, with its shape, and its number of nodes at each
/// order. `None` is a line.
#[rustfmt::skip]
const ELEMENTS: [(&[&str], Option<Shape>, [usize; 4]); 7] = [
    (&["edges"], None, [2, 3, 4, 5]),
    (&["triangles"], Some(Triangle), [3, 6, 10, 15]),
    (&["quadrilaterals", "quadrangles", "quads"], Some(Quadrilateral), [4, 9, 16, 25]),
    (&["tetrahedra", "tetraedra", "tetrahedrons", "tetrahedras"], Some(Tetrahedron), [4, 10, 20, 35]),
    (&["hexahedra", "hexaedra", "hexahedrons", "hexahedras"], Some(Hexahedron), [8, 27, 64, 125]),
    (&["prisms", "pentahedra", "pentaedra"], Some(Prism), [6, 18, 40, 75]),
    (&["pyramids"], Some(Pyramid), [5, 14, 30, 55]),
];
/// Parts of the keywords whose sections hold no cells.
#[rustfmt::skip]
const PASSED_OVER: [&str; 22] = [
    "corners", "ridges", "required", "normal", "tangen", "geometr", "subdomain", "identifier", "support", "solat",
    "cracked", "equivalen", "periodic", "ordering", "boundingbox", "hvertices", "metric", "angleof", "parallel",
    "time", "iterations", "reference",
];
/// How the keywords of cells start.
const OF_CELLS: [&str; 8] = ["tri", "quad", "tet", "hex", "pri", "pent", "pyr", "poly"];

/// The shape and the number of nodes that a keyword such as `trianglesp2` stands for.
fn element(keyword: &str) -> Option<(Option<Shape>, usize)> {
    let (name, order) = match keyword.as_bytes() {
        [.., b'p' | b'q', order @ b'1'..=b'4'] => {
            (&keyword[..keyword.len() - 2], usize::from(order - b'1'))
        }
        _ => (keyword, 0),
    };
    ELEMENTS.iter().find(|entry| entry.0.contains(&name)).map(|entry| (entry.1, entry.2[order]))
}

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
                // A name in quotes may have spaces.
                if word[0] == b'"' && (word.len() == 1 || !word.ends_with(b"\"")) {
                    cursor.skip_past(b"\"")?;
                }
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
        } else if let Some((shape, count)) = element(&keyword) {
            draft.has_rare_spelling |= ELEMENTS.iter().all(|entry| entry.0[0] != keyword);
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
            pass_over(&keyword, &cursor, &mut draft)?;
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

/// Fails for a section that may hold cells.
fn pass_over(keyword: &str, cursor: &Cursor, draft: &mut Draft) -> Result<()> {
    if PASSED_OVER.iter().any(|part| keyword.contains(part)) {
        return Ok(());
    }
    if OF_CELLS.iter().any(|start| keyword.starts_with(start)) {
        return Err(cursor
            .fault(format!("{} is not read, so cells would be missing", text::quoted(keyword)))
            .with_help("the kinds are Triangles, Quadrilaterals, Tetrahedra, Pyramids, Prisms and Hexahedra"));
    }
    draft.pass_over(keyword, || cursor.line_at(cursor.position()));
    Ok(())
}
