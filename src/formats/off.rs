//! Geomview's OFF files. Colours and normals are passed over.

use super::cursor::Cursor;
use super::draft::Draft;
use super::polygons::Polygons;
use crate::error::Result;

pub fn parse(bytes: &[u8]) -> Result<Draft> {
    let mut cursor = Cursor::new(bytes, true);
    // The keyword is optional, and some programs put no space after it.
    if !cursor.number_follows() {
        let header = cursor.letters();
        let is_kind = |kind: &u8| b"STCN".contains(kind);
        if !header.strip_suffix(b"OFF").is_some_and(|kinds| kinds.iter().all(is_kind)) {
            return Err(cursor.unexpected(header, "`OFF`"));
        }
    }
    let (vertex_count, face_count) = (cursor.count(4)?, cursor.count(4)?);
    let mut vertices = Vec::new();
    for _ in 0..vertex_count {
        cursor.line();
        vertices.push(cursor.point(3)?);
    }
    let mut polygons = Polygons::default();
    for _ in 0..face_count {
        cursor.line();
        let corners =
            (0..cursor.count(4)?).map(|_| cursor.integer(4)).collect::<Result<Vec<_>>>()?;
        polygons
            .add_indexed(&vertices, &corners, 1)
            .map_err(|error| cursor.fault(error.message()))?;
    }
    cursor.line();
    // Some programs list the edges too, each as its two ends.
    while cursor.number_follows() {
        if cursor.line().split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).count() > 3
        {
            return Err(
                cursor.fault(format!("the header announces {face_count} faces, but more follow"))
            );
        }
    }
    polygons.into_draft(Draft::default())
}
