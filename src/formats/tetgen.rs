//! TetGen's `.node`, `.ele` and `.face` files. Attributes and markers are groups.

use super::cursor::Cursor;
use super::draft::Draft;
use crate::error::Result;
use crate::mesh::Shape;

type Part = fn(&[u8], &mut Draft) -> Result<()>;

/// The readers of the three files, in the order that they must run in.
pub const PARTS: [Part; 3] = [nodes, cells, faces];

/// Whether a `.poly` file says that its points have two coordinates.
pub fn is_flat_complex(bytes: &[u8]) -> bool {
    let mut cursor = Cursor::new(bytes, true);
    cursor.integer(4).is_ok()
        && cursor.line_goes_on()
        && cursor.integer(4).is_ok_and(|dim| dim == 2)
}

/// Reads a header of a count and up to three more numbers, and then that many lines.
fn records(
    bytes: &[u8],
    mut read: impl FnMut(&mut Cursor, [i64; 3], i64) -> Result<()>,
) -> Result<()> {
    let mut cursor = Cursor::new(bytes, true);
    let count = cursor.count(4)?;
    let mut header = [0; 3];
    for field in &mut header {
        if cursor.line_goes_on() {
            *field = cursor.integer(4)?;
        }
    }
    for _ in 0..count {
        cursor.line();
        let number = cursor.integer(4)?;
        read(&mut cursor, header, number)?;
    }
    cursor.check_ending()?;
    cursor.line();
    if cursor.has_more() {
        Err(cursor.fault(format!("the header announces {count} lines, but more follow")))
    } else {
        Ok(())
    }
}

fn nodes(bytes: &[u8], draft: &mut Draft) -> Result<()> {
    records(bytes, |cursor, [dim, ..], number| {
        let point = cursor.point(if dim == 2 { 2 } else { 3 })?;
        draft.add_vertex(number, point).map_err(|cause| cursor.fault(cause))
    })
}

fn element(
    cursor: &mut Cursor,
    draft: &mut Draft,
    (shape, count): (Shape, usize),
    number: i64,
    tagged: bool,
) -> Result<()> {
    let mut nodes = [0; 10];
    for node in &mut nodes[..count] {
        *node = cursor.integer(4)?;
    }
    let tag = if tagged { cursor.real()? } else { 0.0 };
    if tag.fract() != 0.0 || tag.abs() > f64::from(i32::MAX) {
        return Err(cursor
            .fault(format!("the attribute {tag} is no whole number, so it cannot name a region")));
    }
    let tags = draft.reference(tag as i32);
    draft
        .add_element(Some(shape), number, &nodes[..count], tags)
        .map_err(|cause| cursor.fault(cause))
}

fn cells(bytes: &[u8], draft: &mut Draft) -> Result<()> {
    records(bytes, |cursor, [nodes, attributes, _], number| {
        let kind = match nodes {
            3 | 6 => (Shape::Triangle, nodes as usize),
            10 => (Shape::Tetrahedron, 10),
            0 | 4 => (Shape::Tetrahedron, 4),
            other => return Err(cursor.fault(format!("a cell cannot have {other} nodes"))),
        };
        element(cursor, draft, kind, number, attributes > 0)
    })
}

fn faces(bytes: &[u8], draft: &mut Draft) -> Result<()> {
    // The faces of a second-order mesh have six nodes too.
    let count = if draft.warnings.is_empty() { 3 } else { 6 };
    records(bytes, |cursor, [markers, ..], number| {
        element(cursor, draft, (Shape::Triangle, count), number, markers > 0)
    })
}
