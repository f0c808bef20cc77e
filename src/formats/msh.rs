//! Gmsh's `.msh` files: versions 2, 4.0 and 4.1, as text or binary.

use std::collections::HashMap;

use super::cursor::Cursor;
use super::draft::{Draft, Tags};
use super::text;
use crate::error::{Error, Result};
use crate::mesh::Shape::{self, Hexahedron, Prism, Pyramid, Quadrilateral, Tetrahedron, Triangle};

/// Gmsh's number for a type of element, and how many nodes that has.
type Kind = (i32, usize);

/// The types of each shape, the linear one first. `None` is a line.
#[rustfmt::skip]
pub const TYPES: [(Option<Shape>, &[Kind]); 7] = [
    (None, &[(1, 2), (8, 3), (26, 4), (27, 5), (28, 6)]),
    (Some(Triangle), &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21)]),
    (Some(Quadrilateral), &[(3, 4), (10, 9), (16, 8), (36, 16), (37, 25), (38, 36), (39, 12)]),
    (Some(Tetrahedron), &[(4, 4), (11, 10), (29, 20), (30, 35), (31, 56)]),
    (Some(Hexahedron), &[(5, 8), (12, 27), (17, 20), (92, 64), (93, 125)]),
    (Some(Prism), &[(6, 6), (13, 18), (18, 15), (90, 40)]),
    (Some(Pyramid), &[(7, 5), (14, 14), (19, 13), (118, 30)]),
];
const POINT: i32 = 15;
const FROM_FLUENT: &str = "after `pip install pyvista`, `python -c \"import pyvista; pyvista.FluentReader('OLD.msh').read()[0].save('NEW.vtu')\"` converts it";
const CONVERT: &str = "`gmsh OLD.msh -save -format msh41 -o NEW.msh` converts it";

#[derive(Clone, Copy, PartialEq)]
enum Version {
    V2,
    V40,
    V41,
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    version: Version,
    /// The bytes of a count in a binary file of version 4.
    width: usize,
    /// By dimension and number. `None` is a cut between partitions, which is no part of the geometry.
    entities: HashMap<(i32, i32), Option<Tags>>,
    /// Version 2.0 names a group's number, whatever its dimension.
    loose_names: Vec<(i32, String)>,
    nodes: Vec<i64>,
    draft: Draft,
}

pub fn parse(bytes: &[u8]) -> Result<Draft> {
    let mut reader = Reader {
        cursor: Cursor::new(bytes, false),
        version: Version::V2,
        width: 8,
        entities: HashMap::new(),
        loose_names: Vec::new(),
        nodes: Vec::new(),
        draft: Draft::default(),
    };
    let (mut has_format, mut has_elements) = (false, false);
    while reader.cursor.has_more() {
        let line = reader.cursor.line();
        let section = match line.strip_prefix(b"$") {
            Some(section)
                if section.len() < 80
                    && (has_format || !matches!(section, b"Nodes" | b"Elements" | b"NOD")) =>
            {
                section
            }
            _ if has_format => {
                return Err(reader.cursor.unexpected(line, "a section such as `$Nodes`"));
            }
            _ if line.starts_with(b"(") => {
                return Err(Error::input("this is a mesh of Fluent's, and not of Gmsh's")
                    .with_help(FROM_FLUENT));
            }
            _ => {
                let expected = "`$MeshFormat`, which starts a Gmsh mesh of version 2 or 4";
                return Err(reader.cursor.unexpected(line, expected).with_help(CONVERT));
            }
        };
        let end = [b"$End", section].concat();
        match section {
            b"MeshFormat" => reader.format()?,
            b"PhysicalNames" => reader.names()?,
            b"Entities" if reader.version != Version::V2 => reader.entities(false)?,
            b"PartitionedEntities" => reader.partitions().and_then(|()| reader.entities(true))?,
            b"Nodes" if reader.version == Version::V2 => reader.old_nodes(false)?,
            b"ParametricNodes" => reader.old_nodes(true)?,
            b"Nodes" => reader.blocks(Reader::node_block)?,
            b"Elements" if reader.version == Version::V2 => reader.old_elements()?,
            b"Elements" => reader.blocks(Reader::element_block)?,
            _ => {
                reader.cursor.skip_past(&end)?;
                continue;
            }
        }
        let expected = format!("`{}`", String::from_utf8_lossy(&end));
        let word = reader.cursor.word(&expected)?;
        if word != end {
            return Err(reader.cursor.unexpected(word, &expected));
        }
        has_format |= section == b"MeshFormat";
        has_elements |= section == b"Elements";
    }
    reader.draft.name_in_any_dimension(&reader.loose_names);
    if has_elements { Ok(reader.draft) } else { Err(reader.cursor.cut_short("`$Elements`")) }
}

impl Reader<'_> {
    /// Reads a part that is text even in a binary file.
    fn as_text<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let order = self.cursor.big_endian.take();
        let result = read(self);
        self.cursor.big_endian = order;
        result
    }

    fn format(&mut self) -> Result<()> {
        self.cursor.big_endian = None;
        self.version = match self.cursor.real()? {
            2.0..3.0 => Version::V2,
            4.0 => Version::V40,
            4.1 => Version::V41,
            other => {
                return Err(self
                    .cursor
                    .fault(format!("version {other} is not supported"))
                    .with_help(CONVERT));
            }
        };
        let binary = self.cursor.integer(4)? != 0;
        self.width = if self.cursor.integer(4)? == 4 { 4 } else { 8 };
        if binary {
            self.cursor.line();
            self.cursor.big_endian = Some(false);
            self.cursor.big_endian = match self.cursor.integer(4)? {
                1 => Some(false),
                0x0100_0000 => Some(true),
                _ => return Err(self.cursor.fault("the mark of a binary file is damaged")),
            };
        }
        Ok(())
    }

    fn names(&mut self) -> Result<()> {
        self.as_text(|this| {
            for _ in 0..this.cursor.count(4)? {
                let first = this.cursor.tag()?;
                let rest = text::decoded(this.cursor.line());
                let bare = |name: &str| {
                    name.strip_prefix('"')
                        .and_then(|name| name.strip_suffix('"'))
                        .unwrap_or(name)
                        .to_owned()
                };
                let (second, name) = rest.split_once(char::is_whitespace).unwrap_or((&rest, ""));
                match second.parse() {
                    Ok(number) => {
                        drop(this.draft.names.insert((first as usize, number), bare(name.trim())))
                    }
                    Err(_) => this.loose_names.push((first, bare(&rest))),
                }
            }
            Ok(())
        })
    }

    fn tags(&mut self) -> Result<Vec<i32>> {
        (0..self.cursor.count(self.width)?)
            .map(|_| self.cursor.tag().map(i32::saturating_abs))
            .collect()
    }

    /// Skips their number, and the ghost entities.
    fn partitions(&mut self) -> Result<()> {
        self.cursor.integer(self.width)?;
        (0..2 * self.cursor.count(self.width)?).try_for_each(|_| self.cursor.tag().map(|_| ()))
    }

    /// A partition's entity stands for the one that it is a piece of.
    fn entities(&mut self, are_pieces: bool) -> Result<()> {
        let counts: Vec<usize> =
            (0..4).map(|_| self.cursor.count(self.width)).collect::<Result<_>>()?;
        for (dim, count) in (0..).zip(counts) {
            for _ in 0..count {
                let entity = self.cursor.tag()?;
                let mut whole = (dim, entity);
                if are_pieces {
                    whole = (self.cursor.tag()?, self.cursor.tag()?);
                    self.tags()?;
                }
                for _ in 0..if dim == 0 && self.version == Version::V41 { 3 } else { 6 } {
                    self.cursor.real()?;
                }
                let groups = self.tags()?;
                self.entities.insert(
                    (dim, entity),
                    (whole.0 == dim).then_some(Tags { entity: whole.1, groups }),
                );
                if dim > 0 {
                    self.tags()?;
                }
            }
        }
        Ok(())
    }

    fn vertex(&mut self, number: i64, parameters: i32) -> Result<()> {
        let point = self.cursor.point(3)?;
        for _ in 0..parameters {
            self.cursor.real()?;
        }
        self.draft.add_vertex(number, point).map_err(|cause| self.cursor.fault(cause))
    }

    fn element(&mut self, kind: i32, number: i64, width: usize, tags: Option<u32>) -> Result<()> {
        if kind == POINT {
            return self.cursor.integer(width).map(|_| ());
        }
        let known = TYPES
            .iter()
            .find_map(|(shape, types)| types.iter().find(|t| t.0 == kind).map(|t| (*shape, t.1)));
        let (shape, count) = known.ok_or_else(|| {
            self.cursor
                .fault(format!("element type {kind} is not supported"))
                .with_help("save the mesh with cells of first or second order")
        })?;
        self.nodes.clear();
        for _ in 0..count {
            self.nodes.push(self.cursor.integer(width)?);
        }
        let Some(tags) = tags else { return Ok(()) };
        self.draft
            .add_element(shape, number, &self.nodes, tags)
            .map_err(|cause| self.cursor.fault(cause))
    }

    fn old_count(&mut self) -> Result<usize> {
        let count = self.as_text(|this| this.cursor.count(4))?;
        let rest = self.cursor.line();
        match rest.trim_ascii().is_empty() {
            true => Ok(count),
            false => Err(self.cursor.unexpected(rest, "a count that is alone on its line")),
        }
    }

    /// A parametric node has its entity's dimension and number, and its place on a curve or a surface.
    fn old_nodes(&mut self, are_parametric: bool) -> Result<()> {
        for _ in 0..self.old_count()? {
            self.cursor.integer(4).and_then(|number| self.vertex(number, 0))?;
            if are_parametric {
                let (dim, _) = (self.cursor.tag()?, self.cursor.tag()?);
                (0..dim % 3).try_for_each(|_| self.cursor.real().map(drop))?;
            }
        }
        Ok(())
    }

    fn old_elements(&mut self) -> Result<()> {
        // In a binary file, a header gives the type and the number of tags for a run of elements.
        let (mut kind, mut run, mut tag_count) = (0, 0, 0);
        for _ in 0..self.old_count()? {
            let binary = self.cursor.big_endian.is_some();
            while binary && run == 0 {
                (kind, run, tag_count) =
                    (self.cursor.tag()?, self.cursor.count(4)?, self.cursor.count(4)?);
            }
            let number = self.cursor.integer(4)?;
            if binary {
                run -= 1;
            } else {
                (kind, tag_count) = (self.cursor.tag()?, self.cursor.count(4)?);
            }
            let mut tags = Tags::default();
            for place in 0..tag_count {
                match (place, self.cursor.tag()?) {
                    (0, group) if group != 0 => tags.groups.push(group),
                    (1, entity) => tags.entity = entity,
                    _ => {}
                }
            }
            let tags = self.draft.intern(tags);
            self.element(kind, number, 4, Some(tags))?;
        }
        Ok(())
    }

    /// The blocks of a section of version 4. `block` takes the entity's dimension and number, a
    /// third field of the header, and the count.
    fn blocks(&mut self, block: fn(&mut Self, (i32, i32), i32, usize) -> Result<()>) -> Result<()> {
        let (blocks, announced) = (self.cursor.count(self.width)?, self.cursor.count(self.width)?);
        if self.version == Version::V41 {
            self.cursor.integer(self.width)?;
            self.cursor.integer(self.width)?;
        }
        let mut total = 0;
        for _ in 0..blocks {
            let (a, b, third) = (self.cursor.tag()?, self.cursor.tag()?, self.cursor.tag()?);
            let count = self.cursor.count(self.width)?;
            block(self, if self.version == Version::V41 { (a, b) } else { (b, a) }, third, count)?;
            total += count;
        }
        if total >= announced {
            Ok(())
        } else {
            Err(self
                .cursor
                .fault(format!("the section announces {announced} items, but has {total}")))
        }
    }

    fn number_width(&self) -> usize {
        if self.version == Version::V41 { self.width } else { 4 }
    }

    fn node_block(&mut self, (dim, _): (i32, i32), parametric: i32, count: usize) -> Result<()> {
        let parameters = if parametric == 0 { 0 } else { dim.clamp(0, 3) };
        if self.version == Version::V40 {
            return (0..count).try_for_each(|_| {
                self.cursor.integer(4).and_then(|number| self.vertex(number, parameters))
            });
        }
        let numbers: Vec<i64> =
            (0..count).map(|_| self.cursor.integer(self.width)).collect::<Result<_>>()?;
        numbers.into_iter().try_for_each(|number| self.vertex(number, parameters))
    }

    fn element_block(&mut self, entity: (i32, i32), kind: i32, count: usize) -> Result<()> {
        let tags = self
            .entities
            .get(&entity)
            .cloned()
            .unwrap_or(Some(Tags { entity: entity.1, groups: Vec::new() }));
        let (tags, width) = (tags.map(|tags| self.draft.intern(tags)), self.number_width());
        (0..count).try_for_each(|_| {
            self.cursor.integer(width).and_then(|number| self.element(kind, number, width, tags))
        })
    }
}
