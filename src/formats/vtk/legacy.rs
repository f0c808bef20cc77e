//! VTK's legacy files up to version 5.1, as text or binary.

use super::{CellArray, LINES, POINTS, POLYGON, Piece, STRIP};
use crate::error::Result;
use crate::formats::binary::Number;
use crate::formats::cursor::Cursor;
use crate::formats::{Draft, text};

/// The sections of polygonal data, in the order of their cells.
const POLYGONAL: [(&str, u8); 4] =
    [("VERTICES", POINTS), ("LINES", LINES), ("POLYGONS", POLYGON), ("TRIANGLE_STRIPS", STRIP)];
const INT: Number = Number::Signed(4);

struct Reader<'a> {
    /// It is set to binary only within an array.
    cursor: Cursor<'a>,
    is_binary: bool,
    piece: Piece,
    /// How many values each array of the present section has, and whether those are on the cells.
    count: usize,
    is_on_cells: bool,
}

pub fn parse(bytes: &[u8]) -> Result<Draft> {
    let mut cursor = Cursor::new(bytes, false);
    let first = cursor.clone().line();
    if !first.to_ascii_lowercase().starts_with(b"# vtk") {
        return Err(cursor.unexpected(first, "`# vtk DataFile Version`, which starts a VTK file"));
    }
    (0..2).for_each(|_| _ = cursor.line());
    let mut reader =
        Reader { cursor, is_binary: false, piece: Piece::default(), count: 0, is_on_cells: false };
    reader.is_binary = reader.choice(["ASCII", "BINARY"])? == 1;
    reader.cursor.keyword("DATASET")?;
    reader.piece.is_polygonal =
        reader.choice(["UNSTRUCTURED_GRID", "POLYDATA"]).map_err(super::other_dataset)? == 1;
    while reader.cursor.has_more() {
        reader.section()?;
    }
    let mut draft = super::draft(&[reader.piece])?;
    if !reader.is_binary && bytes.last().is_some_and(u8::is_ascii_digit) && reader.is_on_cells {
        draft
            .warnings
            .insert("the last line has no end, so its last number may be cut short".into());
    }
    Ok(draft)
}

impl Reader<'_> {
    fn choice(&mut self, words: [&str; 2]) -> Result<usize> {
        let expected = format!("`{}` or `{}`", words[0], words[1]);
        let word = self.cursor.word(&expected)?;
        let found = words.iter().position(|own| own.as_bytes().eq_ignore_ascii_case(word));
        found.ok_or_else(|| self.cursor.unexpected(word, &expected))
    }

    fn section(&mut self) -> Result<()> {
        let word = self.cursor.word("a keyword")?;
        let keyword = text::decoded(word).to_uppercase();
        match keyword.as_str() {
            "POINTS" => {
                let (count, kind) = (self.cursor.count(4)?, self.kind()?);
                self.piece.coordinates = self.numbers(kind, 3 * count)?;
            }
            "CELLS" => self.cells()?,
            "CELL_TYPES" => {
                let count = self.cursor.count(4)?;
                self.piece.kinds =
                    self.numbers(INT, count)?.into_iter().map(|kind| kind as u8).collect();
            }
            "POINT_DATA" | "CELL_DATA" => {
                (self.count, self.is_on_cells) =
                    (self.cursor.integer(4)?.try_into().unwrap_or(0), keyword == "CELL_DATA");
                if self.is_on_cells && self.count != self.piece.ends.len() {
                    return Err(self.cursor.fault(format!(
                        "there are {} cells, and not {}",
                        self.piece.ends.len(),
                        self.count
                    )));
                }
            }
            // It ends with an empty line.
            "METADATA" => {
                self.cursor.line();
                while !self.cursor.line().is_empty() {}
            }
            "FIELD" => self.field()?,
            _ => match POLYGONAL.iter().find(|section| section.0 == keyword) {
                Some(&(_, kind)) => {
                    self.cells()?;
                    self.piece.kinds.resize(self.piece.ends.len(), kind);
                }
                None => self.attribute(&keyword, word)?,
            },
        }
        Ok(())
    }

    fn kind(&mut self) -> Result<Number> {
        let word = self.cursor.word("a type")?;
        Number::named(word).ok_or_else(|| self.cursor.unexpected(word, "a type such as `double`"))
    }

    /// They start on the next line.
    fn numbers(&mut self, kind: Number, count: usize) -> Result<Vec<f64>> {
        if self.is_binary {
            self.cursor.line();
        }
        self.cursor.big_endian = self.is_binary.then_some(true);
        let numbers = (0..count).map(|_| self.cursor.number(kind)).collect();
        self.cursor.big_endian = None;
        numbers
    }

    fn is_next(&mut self, keyword: &str) -> bool {
        let mut ahead = self.cursor.clone();
        let is_next = ahead.keyword(keyword).is_ok();
        if is_next {
            self.cursor = ahead;
        }
        is_next
    }

    /// From version 5 on, there is a list of offsets. Before, each cell starts with its count of nodes.
    fn cells(&mut self) -> Result<()> {
        let (count, size) =
            (self.cursor.count(4)?, self.cursor.integer(4)?.try_into().unwrap_or(0));
        let (mut ends, mut nodes) = (Vec::new(), Vec::new());
        if self.is_next("OFFSETS") {
            let kind = self.kind()?;
            ends.extend(self.numbers(kind, count)?.into_iter().skip(1));
            self.cursor.keyword("CONNECTIVITY")?;
            let kind = self.kind()?;
            nodes = self.numbers(kind, size)?;
        } else {
            let list = self.numbers(INT, size)?;
            let mut rest = &list[..];
            while let Some(own) =
                rest.split_off_first().and_then(|&length| rest.split_off(..length as usize))
            {
                nodes.extend(own);
                ends.push(nodes.len() as f64);
            }
            if ends.len() != count || ends.len() + nodes.len() != size {
                return Err(self.cursor.fault(format!(
                    "the list that ends here does not hold the {count} cells that were announced"
                )));
            }
        }
        self.piece.add_cells(&ends, nodes).map_err(|cause| self.cursor.fault(cause))
    }

    fn array(&mut self, name: &[u8], kind: Number, components: usize, count: usize) -> Result<()> {
        let values = self.numbers(kind, components.saturating_mul(count))?;
        if self.is_on_cells && components == 1 && count == self.count {
            let name = text::decoded(name).replace("%20", " ");
            self.piece.arrays.push(CellArray { name, has_whole_type: kind.is_whole(), values });
        }
        Ok(())
    }

    fn attribute(&mut self, keyword: &str, word: &[u8]) -> Result<()> {
        let components = match keyword {
            "SCALARS" | "GLOBAL_IDS" | "PEDIGREE_IDS" | "EDGE_FLAGS" => Some(1),
            "VECTORS" | "NORMALS" => Some(3),
            "TENSORS6" => Some(6),
            "TENSORS" => Some(9),
            "TEXTURE_COORDINATES" | "COLOR_SCALARS" | "LOOKUP_TABLE" => None,
            _ => {
                return Err(self.cursor.unexpected(
                    word,
                    "a keyword of VTK, after as many numbers as were announced",
                ));
            }
        };
        let name = self.cursor.word("a name")?;
        let mut components = components.map_or_else(|| self.cursor.count(4), Ok)?;
        // Colours are bytes in a binary file.
        let of_colours = if self.is_binary { Number::Unsigned(1) } else { Number::Single };
        let kind = match keyword {
            "LOOKUP_TABLE" => return self.numbers(of_colours, 4 * components).map(drop),
            "COLOR_SCALARS" => {
                return self.numbers(of_colours, components.saturating_mul(self.count)).map(drop);
            }
            _ => self.kind()?,
        };
        if keyword == "SCALARS" {
            if self.cursor.line_goes_on() {
                components = self.cursor.count(4)?;
            }
            if self.is_next("LOOKUP_TABLE") {
                self.cursor.word("a name")?;
            }
        }
        self.array(name, kind, components, self.count)
    }

    fn field(&mut self) -> Result<()> {
        self.cursor.word("a name")?;
        for _ in 0..self.cursor.count(4)? {
            if self.cursor.clone().keyword("METADATA").is_ok() {
                self.section()?;
            }
            let name = self.cursor.word("the name of an array")?;
            if name == b"NULL_ARRAY" {
                continue;
            }
            let (components, count) = (self.cursor.count(4)?, self.cursor.count(4)?);
            if self.is_next("string") || self.is_next("utf8_string") {
                self.strings(components * count)?;
            } else if self.is_next("bit") {
                let bits = components * count;
                self.numbers(
                    Number::Unsigned(1),
                    if self.is_binary { bits.div_ceil(8) } else { bits },
                )?;
            } else {
                let kind = self.kind()?;
                self.array(name, kind, components, count)?;
            }
        }
        Ok(())
    }

    /// As text, each is a line. Else the first two bits of each tell how many bytes its length takes.
    fn strings(&mut self, count: usize) -> Result<()> {
        self.cursor.line();
        for _ in 0..count {
            if self.is_binary {
                let first = self.cursor.bytes(1)?[0];
                let more = self.cursor.bytes((8 >> (first >> 6)) - 1)?;
                let append = |length: usize, &byte: &u8| length << 8 | usize::from(byte);
                self.cursor.bytes(more.iter().fold(usize::from(first & 0x3f), append))?;
            } else {
                self.cursor.check_ending()?;
                self.cursor.line();
            }
        }
        Ok(())
    }
}
