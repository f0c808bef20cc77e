//! Geomview's OFF files. Colours and normals are passed over.

use super::cursor::Cursor;
use super::draft::Draft;
use super::polygons::Polygons;
use crate::error::Result;

pub fn parse(bytes: &[u8]) -> Result<Draft> {
    let mut cursor = Cursor::new(bytes, true);
    let header = cursor.word("`OFF`")?;
    if !header
        .strip_suffix(b"OFF")
        .is_some_and(|kinds| kinds.iter().all(|kind| b"STCN".contains(kind)))
    {
        return Err(cursor.unexpected(header, "`OFF`"));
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
    polygons.into_draft(Draft::default())
}
