//! VTK's unstructured grids and polygonal data, in its legacy and its XML files.
//!
//! One array of whole numbers on the cells gives the regions, and on the faces the boundaries.

pub mod legacy;
mod markup;
pub mod xml;

use std::collections::{HashMap, HashSet};

use super::draft::{Draft, Tags};
use super::polygons::{self, Polygons};
use super::second_order::Layout;
use super::text;
use crate::error::{Error, Result};
use crate::mesh::Shape::{self, Hexahedron, Prism, Pyramid, Quadrilateral, Tetrahedron, Triangle};
use crate::mesh::{Bounds, Point};

/// VTK's numbers for the kinds of cell that have any number of nodes.
const POINTS: u8 = 2;
const LINES: u8 = 4;
const STRIP: u8 = 6;
const POLYGON: u8 = 7;

/// Its other kinds, with their nodes.
#[rustfmt::skip]
const CELLS: [(u8, Option<Shape>, &str); 20] = [
    (3, None, "0 1"), (21, None, "0 1 01"),
    (5, Some(Triangle), "0 1 2"), (22, Some(Triangle), "0 1 2 01 12 02"),
    (8, Some(Quadrilateral), "0 1 3 2"), (9, Some(Quadrilateral), "0 1 2 3"),
    (23, Some(Quadrilateral), "0 1 2 3 01 12 23 03"), (28, Some(Quadrilateral), "0 1 2 3 01 12 23 03 ."),
    (10, Some(Tetrahedron), "0 1 2 3"), (24, Some(Tetrahedron), "0 1 2 3 01 12 02 03 13 23"),
    (14, Some(Pyramid), "0 1 2 3 4"), (27, Some(Pyramid), "0 1 2 3 4 01 12 23 03 04 14 24 34"),
    (13, Some(Prism), "0 1 2 3 4 5"), (26, Some(Prism), "0 1 2 3 4 5 01 12 02 34 45 35 03 14 25"),
    (32, Some(Prism), "0 1 2 3 4 5 01 12 02 34 45 35 03 14 25 . . ."),
    (11, Some(Hexahedron), "0 1 3 2 4 5 7 6"), (12, Some(Hexahedron), "0 1 2 3 4 5 6 7"),
    (25, Some(Hexahedron), "0 1 2 3 4 5 6 7 01 12 23 03 45 56 67 47 04 15 26 37"),
    (29, Some(Hexahedron), "0 1 2 3 4 5 6 7 01 12 23 03 45 56 67 47 04 15 26 37 . . . . . . ."),
    (34, Some(Triangle), "0 1 2 01 12 02 ."),
];
/// The Lagrange cells, from this kind on. Their corners come first at any order.
const FIRST_LAGRANGE: u8 = 68;
const LAGRANGE: [Option<Shape>; 7] = [
    None,
    Some(Triangle),
    Some(Quadrilateral),
    Some(Tetrahedron),
    Some(Hexahedron),
    Some(Prism),
    Some(Pyramid),
];

/// What programs call the array of regions, or a part of that, in lower case and the likeliest first.
const REGION_NAMES: [&str; 9] = [
    "cellentityids",
    "physical",
    "region",
    "material",
    "medit:ref",
    "tetgen:ref",
    "tags",
    "marker",
    "attribute",
];
/// An array with more values than this, and another name, numbers the cells themselves.
const MOST_REGIONS: usize = 1000;

/// A grid, or one of the pieces that it was split into.
#[derive(Default)]
struct Piece {
    coordinates: Vec<f64>,
    /// The kind of each cell, and the end of its nodes in the list after that.
    kinds: Vec<u8>,
    ends: Vec<usize>,
    nodes: Vec<f64>,
    /// Those with one value on each cell.
    arrays: Vec<CellArray>,
    is_polygonal: bool,
}

struct CellArray {
    name: String,
    has_whole_type: bool,
    values: Vec<f64>,
}

impl Piece {
    /// Adds cells whose `ends` count from the start of their own `nodes`.
    fn add_cells(
        &mut self,
        ends: &[f64],
        nodes: Vec<f64>,
    ) -> std::result::Result<(), &'static str> {
        let is_sound = ends.is_sorted()
            && ends.iter().chain(&nodes).all(|&own| own >= 0.0 && own.fract() == 0.0)
            && ends.last().copied().unwrap_or(0.0) == nodes.len() as f64;
        if !is_sound {
            return Err("the cells' offsets do not fit their list of nodes");
        }
        self.ends.extend(ends.iter().map(|&end| self.nodes.len() + end as usize));
        self.nodes.extend(nodes);
        Ok(())
    }

    fn points(&self) -> impl Iterator<Item = Point> {
        self.coordinates.as_chunks::<3>().0.iter().map(|&at| at.into())
    }
}

/// For a dataset that has no list of cells.
fn other_dataset(error: Error) -> Error {
    error.with_help(
        "in ParaView, apply Merge Blocks or Append Datasets, and save the result as .vtu",
    )
}

/// The name of the array that gives the regions, with a warning if that is a guess among several.
fn region_array(pieces: &[Piece]) -> (Option<&str>, Option<String>) {
    let rank = |array: &CellArray| {
        let name = array.name.to_lowercase();
        REGION_NAMES.iter().position(|known| name.contains(known))
    };
    let may_be = |array: &&CellArray| {
        let is_tag = |value: &f64| value.fract() == 0.0 && value.abs() <= f64::from(i32::MAX);
        let count =
            || HashSet::<_>::from_iter(array.values.iter().map(|value| value.to_bits())).len();
        let is_few = || count() <= MOST_REGIONS && (count() < array.values.len() || count() <= 2);
        !array.name.starts_with("vtk")
            && array.values.iter().all(is_tag)
            && (rank(array).is_some() || array.has_whole_type && is_few())
    };
    let first = pieces.iter().find(|piece| !piece.kinds.is_empty());
    let candidates: Vec<_> = first.iter().flat_map(|piece| &piece.arrays).filter(may_be).collect();
    let Some(best) = candidates.iter().min_by_key(|array| rank(array).unwrap_or(usize::MAX)) else {
        return (None, None);
    };
    let warning = (rank(best).is_none() && candidates.len() > 1).then(|| {
        format!(
            "the regions are taken from the cell array {}; to have another, name that one `region`",
            text::quoted(&best.name)
        )
    });
    (Some(&best.name), warning)
}

fn draft(pieces: &[Piece]) -> Result<Draft> {
    let (mut draft, (regions, warning)) = (Draft::default(), region_array(pieces));
    draft.warnings.extend(warning);
    let layouts = CELLS.map(|(_, shape, nodes)| Layout::new(shape, nodes));
    // The polygons of a surface often have corners of their own, for the sake of their normals.
    let is_surface = pieces.iter().all(|piece| piece.is_polygonal)
        && !Bounds::of(pieces.iter().flat_map(Piece::points)).is_level(1e-7);
    let (mut surface, mut of_earlier_pieces, mut number) =
        (Polygons::default(), HashMap::new(), -1);
    for piece in pieces {
        let key = |point: Point| (point + 0.0).to_array().map(f64::to_bits);
        let mut vertices = Vec::new();
        for point in piece.points() {
            let next = draft.vertices.len() as i64;
            vertices.push(of_earlier_pieces.get(&key(point)).copied().unwrap_or(next));
            if vertices.last() == Some(&next) {
                draft.add_vertex(next, point).map_err(Error::input)?;
            }
        }
        if pieces.len() > 1 {
            of_earlier_pieces.extend(piece.points().map(key).zip(vertices.iter().copied()));
        }
        if piece.kinds.len() != piece.ends.len() {
            return Err(Error::input(format!(
                "it lists {} cells, but the kinds of {}; it may be cut short",
                piece.ends.len(),
                piece.kinds.len()
            )));
        }
        let groups = piece.arrays.iter().find(|array| Some(array.name.as_str()) == regions);
        let mut start = 0;
        for (cell, (&kind, &end)) in piece.kinds.iter().zip(&piece.ends).enumerate() {
            number += 1;
            let listed = piece.nodes[std::mem::replace(&mut start, end)..end].iter();
            let nodes: Option<Vec<i64>> =
                listed.map(|&node| vertices.get(node as usize).copied()).collect();
            let nodes = nodes.ok_or_else(|| {
                Error::input(format!("cell {number} uses a point that is not listed"))
            })?;
            // Gmsh writes −1 for a cell that is in no group.
            let group = groups
                .and_then(|array| array.values.get(cell))
                .map(|&own| own as i32)
                .filter(|&own| own != -1);
            let tags =
                draft.intern(Tags { entity: group.unwrap_or(1), groups: Vec::from_iter(group) });
            for (shape, nodes) in elements(kind, nodes, &layouts, &draft.vertices)
                .map_err(|cause| unread(number, cause))?
            {
                match shape {
                    Some(_) if is_surface => {
                        surface.add_indexed(&draft.vertices, &nodes, group.unwrap_or(1))?
                    }
                    _ => draft.add_element(shape, number, &nodes, tags).map_err(Error::input)?,
                }
            }
        }
    }
    if !is_surface {
        return Ok(draft);
    }
    let mut welded = Draft::default();
    welded.warnings = draft.warnings;
    surface.into_draft(welded)
}

fn unread(cell: i64, cause: String) -> Error {
    Error::input(format!("cell {cell} {cause}"))
        .with_help("in ParaView, apply Tetrahedralize, and save the result")
}

type Elements = Vec<(Option<Shape>, Vec<i64>)>;

/// What a cell is made of, with the nodes in our order.
fn elements(
    kind: u8,
    nodes: Vec<i64>,
    layouts: &[Layout],
    vertices: &[Point],
) -> std::result::Result<Elements, String> {
    let triangle = |corners: [i64; 3]| (Some(Triangle), corners.to_vec());
    let lagrange = kind.checked_sub(FIRST_LAGRANGE).and_then(|at| LAGRANGE.get(usize::from(at)));
    let fits = |(cell, layout): &(&(u8, Option<Shape>, &str), &Layout)| {
        let is_same_kind =
            cell.0 == kind || lagrange == Some(&layout.shape) && ![8, 11].contains(&cell.0);
        is_same_kind && layout.count() == nodes.len()
    };
    if let Some((_, layout)) = CELLS.iter().zip(layouts).find(fits) {
        return Ok(vec![(layout.shape, layout.in_order(&nodes))]);
    }
    Ok(match (kind, nodes.len(), lagrange) {
        (0, 0, _) | (1, 1, _) | (POINTS, ..) => Vec::new(),
        (LINES, ..) => nodes.windows(2).map(|ends| (None, ends.to_vec())).collect(),
        (STRIP, 3.., _) => polygons::strip(&nodes).map(triangle).collect(),
        (POLYGON, 4, _) => vec![(Some(Quadrilateral), nodes)],
        (POLYGON, 3..=polygons::MOST_CORNERS, _) => {
            let corners: Vec<Point> = nodes.iter().map(|&node| vertices[node as usize]).collect();
            polygons::triangles(&corners)
                .into_iter()
                .map(|own| triangle(own.map(|at| nodes[at])))
                .collect()
        }
        (_, count, Some(&shape)) if count > shape.map_or(2, Shape::corners) => vec![(shape, nodes)],
        (42, ..) => return Err("is a general polyhedron, which is not read".to_owned()),
        (_, count, _) => {
            return Err(format!("is of kind {kind} with {count} nodes, which is not read"));
        }
    })
}
