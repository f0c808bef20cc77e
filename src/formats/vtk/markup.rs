//! The tags of a VTK XML file. Raw data may follow them, which a general XML parser would refuse.

use crate::error::Result;
use crate::formats::cursor::Cursor;
use crate::formats::text;

pub struct Tag<'a> {
    /// With the slash of a closing tag.
    pub name: &'a [u8],
    attributes: &'a [u8],
    /// Where it ends in the file, and what lies between there and the next tag.
    pub end: usize,
    pub content: &'a [u8],
}

impl<'a> Tag<'a> {
    /// The next one that is no comment or declaration.
    pub fn next(cursor: &mut Cursor<'a>) -> Result<Self> {
        loop {
            cursor.until(b"<");
            if cursor.bytes(1).is_err() {
                return Err(cursor.cut_short("`</VTKFile>`"));
            }
            if cursor.clone().bytes(3).is_ok_and(|start| start == b"!--") {
                cursor.skip_past(b"-->")?;
                continue;
            }
            let (mut ahead, mut length) = (cursor.clone(), 0);
            // A value in quotes may hold a `>`.
            loop {
                length += ahead.until(b">\"'").len() + 1;
                match ahead.bytes(1).map_err(|_| ahead.cut_short("`>`"))? {
                    b">" => break,
                    quote => {
                        length += ahead.until(quote).len() + ahead.bytes(1).map_or(0, <[u8]>::len)
                    }
                }
            }
            let inside = &cursor.bytes(length)?[..length - 1];
            let is_of_name = |(at, byte): (usize, &u8)| {
                !byte.is_ascii_whitespace() && (*byte != b'/' || at == 0)
            };
            let (name, attributes) = inside
                .split_at(inside.iter().enumerate().take_while(|&own| is_of_name(own)).count());
            if !name.starts_with(b"?") {
                return Ok(Self {
                    name,
                    attributes,
                    end: cursor.position(),
                    content: cursor.clone().until(b"<"),
                });
            }
        }
    }

    /// Whether it closes itself.
    pub fn is_empty(&self) -> bool {
        self.attributes.ends_with(b"/")
    }

    pub fn get(&self, key: &str) -> Option<String> {
        let mut cursor = Cursor::new(self.attributes, false);
        loop {
            let name = cursor.until(b"=").trim_ascii();
            cursor.until(b"\"'");
            let quote = cursor.bytes(1).ok()?;
            let value = cursor.until(quote);
            cursor.bytes(1).ok()?;
            if name == key.as_bytes() {
                return Some(text::decoded(value.trim_ascii()));
            }
        }
    }
}
