//! I-DEAS universal files, as Salome, Netgen and Gmsh write them.
//!
//! A file is a row of datasets, each between two lines of `-1`. An element that is in no group has
//! its material's number as one.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::cursor::Cursor;
use super::draft::{Draft, Tags};
use super::second_order::Layout;
use super::text;
use crate::error::Result;
use crate::mesh::Point;
use crate::mesh::Shape::{self, Hexahedron, Prism, Pyramid, Quadrilateral, Tetrahedron, Triangle};

/// The nodes of a cell of second order go round its base, then up its edges, then round its top.
#[rustfmt::skip]
const CELLS: [(Option<Shape>, &str); 14] = [
    (None, "0 1"), (None, "0 01 1"),
    (Some(Triangle), "0 1 2"), (Some(Triangle), "0 01 1 12 2 02"),
    (Some(Quadrilateral), "0 1 2 3"), (Some(Quadrilateral), "0 01 1 12 2 23 3 03"),
    (Some(Tetrahedron), "0 1 2 3"), (Some(Tetrahedron), "0 01 1 12 2 02 03 13 23 3"),
    (Some(Pyramid), "0 1 2 3 4"), (Some(Pyramid), "0 01 1 12 2 23 3 03 04 14 24 34 4"),
    (Some(Prism), "0 1 2 3 4 5"), (Some(Prism), "0 01 1 12 2 02 03 14 25 3 34 4 45 5 35"),
    (Some(Hexahedron), "0 1 2 3 4 5 6 7"),
    (Some(Hexahedron), "0 01 1 12 2 23 3 03 04 15 26 37 4 45 5 56 6 67 7 47"),
];
/// How a group marks a member that is an element.
const AN_ELEMENT: i64 = 8;

struct Element {
    /// Where it is in the file.
    position: usize,
    number: i64,
    shape: Option<Shape>,
    nodes: Vec<i64>,
    property: i32,
    material: i32,
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    draft: Draft,
    layouts: Vec<Layout>,
    elements: Vec<Element>,
    names: BTreeMap<i32, String>,
    /// The groups of each element, by its number.
    groups: HashMap<i64, Vec<i32>>,
    /// The frames that nodes were exported in, and those that are not the global one.
    frames_used: HashSet<i64>,
    frames_moved: HashSet<i64>,
}

pub fn parse(bytes: &[u8]) -> Result<Draft> {
    let mut reader = Reader {
        cursor: Cursor::new(bytes, false),
        draft: Draft::default(),
        layouts: CELLS.iter().map(|&(shape, nodes)| Layout::new(shape, nodes)).collect(),
        elements: Vec::new(),
        names: BTreeMap::new(),
        groups: HashMap::new(),
        frames_used: HashSet::new(),
        frames_moved: HashSet::new(),
    };
    while reader.cursor.has_more() {
        reader.dataset()?;
    }
    reader.finish()
}

impl Reader<'_> {
    fn dataset(&mut self) -> Result<()> {
        if !self.is_at_mark()? {
            let found = self.cursor.word("`-1`")?;
            return Err(self
                .cursor
                .unexpected(found, "`-1`, which starts a dataset of a UNV file"));
        }
        // Some programs write the mark twice.
        if !self.cursor.has_more() || self.is_at_mark()? && !self.cursor.has_more() {
            return Ok(());
        }
        let kind = self.cursor.word("the number of a dataset")?;
        if let b"15" | b"71" | b"780" | b"781" = kind {
            return Err(self
                .cursor
                .fault(format!(
                    "dataset {} is an old form of nodes or elements",
                    text::decoded(kind)
                ))
                .with_help("save the mesh with datasets 2411 and 2412"));
        }
        if !kind[0].is_ascii_digit() {
            return Err(self.cursor.unexpected(kind, "the number of a dataset"));
        }
        self.cursor.line();
        if kind == b"2420" {
            // The part's number and its name.
            (0..2).for_each(|_| _ = self.cursor.line());
        }
        while !self.is_at_mark()? {
            match kind {
                b"2411" => self.node()?,
                b"2412" => self.element()?,
                b"2420" => self.frame()?,
                b"2435" | b"2452" | b"2467" | b"2477" => self.group(4)?,
                b"752" | b"2417" | b"2429" | b"2430" | b"2432" => self.group(2)?,
                _ => _ = self.cursor.line(),
            }
        }
        Ok(())
    }

    /// Passes the line if it is `-1`.
    fn is_at_mark(&mut self) -> Result<bool> {
        if !self.cursor.has_more() {
            return Err(self.cursor.cut_short("the `-1` that ends a dataset"));
        }
        let mut ahead = self.cursor.clone();
        let is_mark = ahead.line() == b"-1";
        if is_mark {
            self.cursor = ahead;
        }
        Ok(is_mark)
    }

    /// A line of whole numbers, of which there are at least so many.
    fn numbers(&mut self, least: usize) -> Result<Vec<i64>> {
        let mut numbers = vec![self.cursor.integer(4)?];
        while self.cursor.line_goes_on() {
            numbers.push(self.cursor.integer(4)?);
        }
        if numbers.len() < least {
            return Err(self.cursor.fault(format!("expected {least} numbers on this line")));
        }
        Ok(numbers)
    }

    fn point(&mut self) -> Result<Point> {
        let mut coordinate = || {
            let word = self.cursor.word("a coordinate")?;
            text::fortran_real(word).ok_or_else(|| self.cursor.unexpected(word, "a coordinate"))
        };
        Ok(Point::new(coordinate()?, coordinate()?, coordinate()?))
    }

    fn node(&mut self) -> Result<()> {
        let (head, point) = (self.numbers(4)?, self.point()?);
        self.frames_used.insert(head[1]);
        self.draft.add_vertex(head[0], point).map_err(|cause| self.cursor.fault(cause))
    }

    fn frame(&mut self) -> Result<()> {
        let head = self.numbers(2)?;
        (0..2).for_each(|_| _ = self.cursor.line());
        let rows = [self.point()?, self.point()?, self.point()?, self.point()?];
        if head[1] != 0 || rows != [Point::X, Point::Y, Point::Z, Point::ZERO] {
            self.frames_moved.insert(head[0]);
        }
        Ok(())
    }

    fn element(&mut self) -> Result<()> {
        let head = self.numbers(6)?;
        let (number, kind, count, position) = (head[0], head[1], head[5], self.cursor.position());
        let dim = match kind {
            11..=32 => 1,
            40..=96 => 2,
            101..=119 | 312 | 313 => 3,
            // Rigid links, springs, dampers, gaps and masses.
            121..=161 => 0,
            // Without a kind it is a simplex.
            0 => count.saturating_sub(1),
            _ => -1,
        };
        let fits = |layout: &Layout| {
            (layout.shape.map_or(1, Shape::dim) as i64, layout.count() as i64) == (dim, count)
        };
        let layout = self.layouts.iter().position(fits);
        if layout.is_none() && dim != 0 {
            return Err(self
                .cursor
                .fault(format!(
                    "element {number} is of kind {kind} with {count} nodes, which is not read"
                ))
                .with_help("save the mesh with cells of first or second order"));
        }
        if dim == 1 && kind != 0 {
            // A beam's orientation and cross-sections.
            self.numbers(3)?;
        }
        let nodes = self.list(count)?;
        if let Some(layout) = layout.map(|place| &self.layouts[place]) {
            let [property, material] = [head[2], head[3]].map(|own| own.try_into().unwrap_or(0));
            let (shape, nodes) = (layout.shape, layout.in_order(&nodes));
            self.elements.push(Element { position, number, shape, nodes, property, material });
        }
        Ok(())
    }

    /// Exactly so many numbers, on lines of their own.
    fn list(&mut self, count: i64) -> Result<Vec<i64>> {
        let mut numbers = Vec::new();
        while (numbers.len() as i64) < count {
            numbers.extend(self.numbers(1)?);
        }
        if numbers.len() as i64 != count {
            return Err(self.cursor.fault(format!("expected {count} numbers up to here")));
        }
        Ok(numbers)
    }

    /// Each member takes `width` numbers.
    fn group(&mut self, width: usize) -> Result<()> {
        let head = self.numbers(6)?;
        let group = head[0].try_into().map_err(|_| self.cursor.fault("the number is too large"))?;
        self.cursor.line();
        self.names.insert(group, text::decoded(self.cursor.line()));
        let members = self.list(head[head.len() - 1].saturating_mul(width as i64))?;
        for member in members.chunks(width).filter(|member| member[0] == AN_ELEMENT) {
            self.groups.entry(member[1]).or_default().push(group);
        }
        Ok(())
    }

    /// A name with spaces also answers to its first word, as it does in Gmsh, unless another starts so.
    /// Gives the number of that second group for each such.
    fn add_short_names(&mut self, last: i32) -> HashMap<i32, i32> {
        let mut by_word = BTreeMap::<String, Vec<i32>>::new();
        for (&group, name) in &self.names {
            let word = name.split_whitespace().next().unwrap_or_default();
            by_word.entry(word.to_owned()).or_default().push(group);
        }
        let mut seconds = HashMap::new();
        for (word, groups) in by_word {
            if groups.len() == 1 && self.names[&groups[0]] != word {
                let second = last.saturating_add(1 + seconds.len() as i32);
                seconds.insert(groups[0], second);
                self.names.insert(second, word);
            }
        }
        seconds
    }

    fn finish(mut self) -> Result<Draft> {
        let last_group = self.names.keys().copied().max().unwrap_or(0);
        let last_material = self.elements.iter().map(|own| own.material).max().unwrap_or(0);
        let taken: HashSet<i32> = self.names.keys().copied().collect();
        let seconds = self.add_short_names(last_group.saturating_add(last_material.max(0)));
        for Element { position, number, shape, nodes, property, material } in self.elements {
            let mut groups = self.groups.remove(&number).unwrap_or_default();
            groups.extend(groups.clone().iter().filter_map(|group| seconds.get(group)));
            if groups.is_empty() && material > 0 {
                let shift = if taken.contains(&material) { last_group } else { 0 };
                groups.push(material.saturating_add(shift));
            }
            groups.sort_unstable();
            groups.dedup();
            let tags = self.draft.intern(Tags { entity: property, groups });
            let added = self.draft.add_element(shape, number, &nodes, tags);
            added.map_err(|cause| self.cursor.fault_at(position, cause))?;
        }
        self.draft.name_in_any_dimension(&Vec::from_iter(self.names));
        if let Some(frame) = self.frames_used.intersection(&self.frames_moved).min() {
            self.draft.warnings.insert(format!(
                "some nodes name frame {frame}, but all coordinates are taken as global; if they are not, export them so"
            ));
        }
        Ok(self.draft)
    }
}
