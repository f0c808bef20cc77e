//! VTK's `.vtu` and `.vtp` files. Their arrays are text, base64 or raw, and perhaps compressed by zlib.

use std::borrow::Cow;
use std::cell::Cell;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::markup::Tag;
use super::{CellArray, LINES, POINTS, POLYGON, Piece, STRIP};
use crate::error::{Error, Result};
use crate::formats::binary::Number;
use crate::formats::cursor::Cursor;
use crate::formats::{Draft, text};
use crate::limits;

/// The sections that list cells, in the order of those. Each has its count's name, and its cells' kind.
const CELLS: [(&str, &str, Option<u8>); 5] = [
    ("Cells", "NumberOfCells", None),
    ("Verts", "NumberOfVerts", Some(POINTS)),
    ("Lines", "NumberOfLines", Some(LINES)),
    ("Polys", "NumberOfPolys", Some(POLYGON)),
    ("Strips", "NumberOfStrips", Some(STRIP)),
];

type Outcome<T> = std::result::Result<T, String>;

/// A piece's tag, and its arrays, each with the name of its section.
struct Listed<'a> {
    tag: Tag<'a>,
    arrays: Vec<(&'a [u8], Tag<'a>)>,
}

struct File<'a> {
    cursor: Cursor<'a>,
    big_endian: bool,
    /// The kind of the numbers that give the length of binary data.
    header: Number,
    is_compressed: bool,
    /// All after the mark of the appended data, and whether that is base64.
    appended: (&'a [u8], bool),
    /// How many more bytes may be unpacked.
    room: Cell<usize>,
}

pub fn parse(bytes: &[u8]) -> Result<Draft> {
    let mut cursor = Cursor::new(bytes, false);
    let root = Tag::next(&mut cursor).ok().filter(|tag| tag.name == b"VTKFile");
    let root = root.ok_or_else(|| {
        Error::input("expected `<VTKFile`, which starts a VTK XML file").at_line(1)
    })?;
    let kind = root.get("type").unwrap_or_default();
    if kind != "UnstructuredGrid" && kind != "PolyData" {
        return Err(super::other_dataset(
            cursor.fault(format!("a dataset of the type {} is not read", text::quoted(&kind))),
        ));
    }
    let compressor = root.get("compressor").filter(|name| !name.is_empty());
    if let Some(name) = compressor.as_ref().filter(|name| *name != "vtkZLibDataCompressor") {
        return Err(cursor
            .fault(format!("data that are packed by {} are not read", text::quoted(name)))
            .with_help("save it with the compressor ZLib, or with none"));
    }
    let mut file =
        File {
            cursor: cursor.clone(),
            big_endian: root.get("byte_order").is_some_and(|order| order == "BigEndian"),
            header: Number::Unsigned(
                if root.get("header_type").is_some_and(|own| own == "UInt64") { 8 } else { 4 },
            ),
            is_compressed: compressor.is_some(),
            appended: (&[], false),
            room: Cell::new(limits::UNZIPPED_BYTES as usize),
        };
    let (mut pieces, mut section, mut open_pieces) = (Vec::<Listed>::new(), &b""[..], 0);
    loop {
        let tag = Tag::next(&mut cursor)?;
        match tag.name {
            b"/VTKFile" => break,
            b"AppendedData" => {
                cursor.skip_past(b"_")?;
                file.appended = (
                    &bytes[cursor.position()..],
                    tag.get("encoding").is_none_or(|own| own == "base64"),
                );
                break;
            }
            b"Piece" => {
                open_pieces += i32::from(!tag.is_empty());
                pieces.push(Listed { tag, arrays: Vec::new() });
            }
            b"/Piece" => open_pieces -= 1,
            b"DataArray" if open_pieces > 0 => pieces
                .last_mut()
                .into_iter()
                .zip([tag])
                .for_each(|(piece, tag)| piece.arrays.push((section, tag))),
            b"/DataArray" | b"Array" | b"/Array" | b"InformationKey" | b"/InformationKey"
            | b"Value" | b"/Value" => {}
            name => section = name,
        }
        if !(0..=1).contains(&open_pieces) {
            return Err(cursor.fault("the tags `<Piece>` and `</Piece>` do not pair up"));
        }
    }
    let pieces = pieces.iter().map(|listed| file.piece(listed, kind == "PolyData"));
    super::draft(&pieces.collect::<Result<Vec<_>>>()?)
}

impl File<'_> {
    fn piece(&self, Listed { tag, arrays }: &Listed, is_polygonal: bool) -> Result<Piece> {
        let fault = |cause: &str| self.cursor.fault_at(tag.end, cause);
        let count = |key: &str| match tag.get(key).map_or(Ok(0), |text| text.parse()) {
            Ok(count @ ..=limits::MESH_ITEMS) => Ok(count),
            _ => Err(fault(&format!(
                "`{key}` is no count up to the limit of {}",
                limits::MESH_ITEMS
            ))),
        };
        let within = |section: &'static str| {
            arrays.iter().filter(move |own| own.0 == section.as_bytes()).map(|own| &own.1)
        };
        let array = |section: &'static str, name: Option<&str>, length: usize| match within(section)
            .find(|own| name.is_none() || own.get("Name").as_deref() == name)
        {
            Some(found) => self.values(found, length),
            None if length == 0 => Ok(Vec::new()),
            None => Err(fault(&format!("this piece has no array of {}", name.unwrap_or("points")))),
        };
        let coordinates = array("Points", None, 3 * count("NumberOfPoints")?)?;
        let mut piece = Piece { coordinates, is_polygonal, ..Piece::default() };
        for (section, key, kind) in CELLS {
            let ends = array(section, Some("offsets"), count(key)?)?;
            let nodes =
                array(section, Some("connectivity"), ends.last().map_or(0, |&end| end as usize))?;
            piece.add_cells(&ends, nodes).map_err(fault)?;
            match kind {
                Some(kind) => piece.kinds.resize(piece.ends.len(), kind),
                None => piece.kinds.extend(
                    array(section, Some("types"), ends.len())?.into_iter().map(|own| own as u8),
                ),
            }
        }
        for own in within("CellData")
            .filter(|own| own.get("NumberOfComponents").is_none_or(|count| count == "1"))
        {
            if let Some(kind) = kind_of(own) {
                let (name, values) =
                    (own.get("Name").unwrap_or_default(), self.values(own, piece.ends.len())?);
                piece.arrays.push(CellArray { name, has_whole_type: kind.is_whole(), values });
            }
        }
        Ok(piece)
    }

    /// Fails unless the array has this length.
    fn values(&self, array: &Tag, length: usize) -> Result<Vec<f64>> {
        let checked = self.read(array).and_then(|values| match values.len() {
            found if found == length => Ok(values),
            found => Err(format!("has {found} values, where {length} are announced")),
        });
        checked.map_err(|cause| {
            let name = text::quoted(&array.get("Name").unwrap_or_default());
            self.cursor.fault_at(array.end, format!("the array {name} {cause}"))
        })
    }

    fn read(&self, array: &Tag) -> Outcome<Vec<f64>> {
        let kind = kind_of(array).ok_or("has no type of number")?;
        let (data, is_base64) = match array.get("format").as_deref() {
            Some("binary") => (array.content, true),
            Some("appended") => {
                let offset = array.get("offset").and_then(|text| text.parse::<usize>().ok());
                (
                    offset.and_then(|start| self.appended.0.get(start..)).ok_or(CUT_SHORT)?,
                    self.appended.1,
                )
            }
            _ => {
                let words =
                    str::from_utf8(array.content).map_err(|_| "is no text")?.split_whitespace();
                return words
                    .map(|word| {
                        word.parse().map_err(|_| {
                            format!("holds {}, which is no number", text::quoted(word))
                        })
                    })
                    .collect();
            }
        };
        if data.trim_ascii().is_empty() {
            return Ok(Vec::new());
        }
        let bytes = self.unpacked(&mut Stream { data, is_base64, decoded: Vec::new() })?;
        Ok(bytes.chunks_exact(kind.width()).map(|own| kind.value(own, self.big_endian)).collect())
    }

    /// Plain data follow their length. Packed ones follow the count of their blocks, two sizes, and the packed size of each block.
    fn unpacked(&self, stream: &mut Stream) -> Outcome<Vec<u8>> {
        let mut size = || {
            stream
                .take(self.header.width())
                .map(|own| self.header.value(&own, self.big_endian) as usize)
        };
        let first = size()?;
        if !self.is_compressed {
            return self.spend(first).and_then(|()| stream.take(first).map(Cow::into_owned));
        }
        let (block, _last) = (size()?, size()?);
        let sizes = (0..first).map(|_| size()).collect::<Outcome<Vec<_>>>()?;
        let mut bytes = Vec::new();
        for size in sizes {
            let limit = block.min(self.room.get());
            let own =
                miniz_oxide::inflate::decompress_to_vec_zlib_with_limit(&stream.take(size)?, limit);
            let own =
                own.map_err(|_| "cannot be unpacked: it is damaged, or larger than the limit")?;
            self.spend(own.len())?;
            bytes.extend(own);
        }
        Ok(bytes)
    }

    fn spend(&self, bytes: usize) -> Outcome<()> {
        let left = self.room.get().checked_sub(bytes);
        left.map(|left| self.room.set(left)).ok_or_else(|| {
            format!("takes the data past the limit of {} MiB", limits::UNZIPPED_BYTES >> 20)
        })
    }
}

const CUT_SHORT: &str = "is cut short";

fn kind_of(array: &Tag) -> Option<Number> {
    Number::named(array.get("type")?.as_bytes())
}

/// Bytes that are raw or base64. A header and its data may be encoded apart, each with its padding.
struct Stream<'a> {
    data: &'a [u8],
    is_base64: bool,
    decoded: Vec<u8>,
}

impl<'a> Stream<'a> {
    fn take(&mut self, count: usize) -> Outcome<Cow<'a, [u8]>> {
        if !self.is_base64 {
            return Ok(self.data.split_off(..count).ok_or(CUT_SHORT)?.into());
        }
        while self.decoded.len() < count {
            let (mut letters, mut bytes) = ([0; 4], [0; 3]);
            for letter in &mut letters {
                self.data = self.data.trim_ascii_start();
                *letter = *self.data.split_off_first().ok_or(CUT_SHORT)?;
            }
            let length = STANDARD
                .decode_slice(letters, &mut bytes)
                .map_err(|_| "is cut short, or is not base64")?;
            self.decoded.extend(&bytes[..length]);
        }
        let rest = self.decoded.split_off(count);
        Ok(std::mem::replace(&mut self.decoded, rest).into())
    }
}
