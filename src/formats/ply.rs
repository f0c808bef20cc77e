//! Stanford's PLY files, as text or binary.

use super::binary::Number;
use super::cursor::Cursor;
use super::draft::Draft;
use super::polygons::{Polygons, strip};
use super::text;
use crate::error::{Error, Result};
use crate::mesh::Point;

struct Element<'a> {
    name: &'a [u8],
    count: usize,
    properties: Vec<Property<'a>>,
}

struct Property<'a> {
    name: &'a [u8],
    /// The kind of a list's length.
    length: Option<Number>,
    kind: Number,
}

pub fn parse(bytes: &[u8]) -> Result<Draft> {
    let bytes = if bytes.starts_with(b"ply") { bytes.into() } else { text::narrowed(bytes) };
    let mut cursor = Cursor::new(&bytes, true);
    let (mut vertices, mut faces) = (Vec::new(), Vec::new());
    for element in header(&mut cursor)? {
        let place = |names: &[&str]| {
            let is_it = |own: &Property| names.iter().any(|name| name.as_bytes() == own.name);
            element.properties.iter().position(is_it).ok_or_else(|| {
                Error::input(format!("its {} has no `{}`", text::decoded(element.name), names[0]))
            })
        };
        let wanted = match element.name {
            _ if element.count == 0 || element.properties.is_empty() => continue,
            b"vertex" => vec![place(&["x"])?, place(&["y"])?, place(&["z"])?],
            b"face" | b"tristrips" => vec![place(&["vertex_indices", "vertex_index"])?],
            _ => Vec::new(),
        };
        let mut values = vec![Vec::new(); element.properties.len()];
        for _ in 0..element.count {
            record(&mut cursor, &element, &mut values)?;
            let first = |place: usize| values[place].first().copied().unwrap_or(f64::NAN);
            let corners = |place: usize| Vec::from_iter(values[place].iter().map(|&at| at as i64));
            match wanted[..] {
                [x, y, z] => vertices.push(Point::new(first(x), first(y), first(z))),
                [list] if element.name == b"face" => faces.push(corners(list)),
                // −1 ends a strip.
                [list] => faces.extend(
                    corners(list).split(|&corner| corner == -1).flat_map(strip).map(Vec::from),
                ),
                _ => {}
            }
        }
    }
    if cursor.big_endian.is_none() && cursor.number_follows() {
        return Err(cursor.fault("more lines follow than the header announces"));
    }
    let mut polygons = Polygons::default();
    faces.iter().try_for_each(|face| polygons.add_indexed(&vertices, face, 1))?;
    polygons.into_draft(Draft::default())
}

/// Leaves the cursor at the data, and set to their format.
fn header<'a>(cursor: &mut Cursor<'a>) -> Result<Vec<Element<'a>>> {
    cursor.keyword("ply")?;
    let (mut elements, mut big_endian) = (Vec::<Element>::new(), None);
    let kind = |cursor: &Cursor, word: &[u8]| {
        Number::named(word).ok_or_else(|| cursor.unexpected(word, "a type such as `float`"))
    };
    loop {
        match cursor.word("`end_header`")? {
            b"format" => {
                big_endian = match cursor.word("a format")? {
                    b"ascii" => None,
                    b"binary_little_endian" => Some(false),
                    b"binary_big_endian" => Some(true),
                    other => return Err(cursor.unexpected(other, "`ascii` or a binary format")),
                }
            }
            b"element" => elements.push(Element {
                name: cursor.word("a name")?,
                count: cursor.count(4)?,
                properties: Vec::new(),
            }),
            b"property" if !elements.is_empty() => {
                let (mut word, mut length) = (cursor.word("a type")?, None);
                if word == b"list" {
                    word = cursor.word("a type")?;
                    length = Some(kind(cursor, word)?);
                    word = cursor.word("a type")?;
                }
                let (kind, name) = (kind(cursor, word)?, cursor.word("a name")?);
                if let Some(element) = elements.last_mut() {
                    element.properties.push(Property { name, length, kind });
                }
            }
            b"end_header" => {
                cursor.line();
                cursor.big_endian = big_endian;
                return Ok(elements);
            }
            // Besides `comment` and `obj_info`, some programs write their name as a line of its own.
            _ if elements.is_empty() => {}
            b"comment" | b"obj_info" => {}
            other => return Err(cursor.unexpected(other, "`element`, `property` or `end_header`")),
        }
        cursor.line();
    }
}

/// Reads the values of each property. As text, a record is one line.
fn record(cursor: &mut Cursor, element: &Element, values: &mut [Vec<f64>]) -> Result<()> {
    let (is_text, mut is_first) = (cursor.big_endian.is_none(), true);
    let mut next = |cursor: &mut Cursor, kind: Number| {
        if is_text && !std::mem::take(&mut is_first) && !cursor.line_goes_on() {
            return Err(cursor.fault("the line has fewer numbers than the header announces"));
        }
        cursor.number(kind).map(|value| match kind {
            Number::Single => f64::from(value as f32),
            _ => value,
        })
    };
    for (property, values) in element.properties.iter().zip(values) {
        values.clear();
        for _ in 0..property.length.map_or(Ok(1.0), |kind| next(cursor, kind))? as usize {
            values.push(next(cursor, property.kind)?);
        }
    }
    if is_text {
        cursor.line();
    }
    Ok(())
}
