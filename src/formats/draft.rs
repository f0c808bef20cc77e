//! What a mesh file lists, and the one way from that to a checked mesh.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::path::PathBuf;

use indexmap::{IndexMap, IndexSet};
use rayon::prelude::*;

use super::second_order::{self, Bends};
use super::{Contents, Loaded, text};
use crate::error::{Error, Result};
use crate::limits;
use crate::mesh::measure::{CellMeasure, FaceMeasure, diameter};
use crate::mesh::point::{mean, show};
use crate::mesh::{
    Bounds, Corners, Facet, Group, MAX_CORNERS, Mesh, NONE, Point, Shape, Side, SurfaceMesh,
};

/// The piece of geometry that an element lies in, and the groups that it belongs to.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Tags {
    pub entity: i32,
    pub groups: Vec<i32>,
}

#[derive(Clone)]
struct Element {
    /// `None` is a line.
    shape: Option<Shape>,
    /// As the file numbers it.
    number: i64,
    tags: u32,
    vertices: [u32; MAX_CORNERS],
}

impl Element {
    fn dim(&self) -> usize {
        self.shape.map_or(1, Shape::dim)
    }

    fn corners(&self) -> &[u32] {
        &self.vertices[..self.shape.map_or(2, Shape::corners)]
    }
}

pub const CURVED: &str = "the cells are of higher order; only their corners are used";
const SPLIT: &str =
    "the cells are of second order, and tangled by their corners alone; each is split at its nodes";

#[derive(Clone, Default)]
pub struct Draft {
    pub vertices: Vec<Point>,
    /// The vertex of each node number: in a list while the numbers run on from the first.
    first_number: i64,
    run: usize,
    scattered: HashMap<i64, u32>,
    elements: Vec<Element>,
    /// The same, split at their nodes, as long as all are of second order.
    pieces: Option<Vec<Element>>,
    bends: Bends,
    tags: IndexSet<Tags>,
    /// By dimension and number.
    pub names: BTreeMap<(usize, i32), String>,
    pub warnings: BTreeSet<String>,
    has_passed_over: bool,
    /// For each dimension, the numbers of two elements that are the same.
    repeated: [Option<[i64; 2]>; 4],
    /// The other files that it was read from.
    pub included: Vec<PathBuf>,
    pub has_rare_spelling: bool,
    /// Makes each label the number of its entity, and leaves out the cells in no group if some are
    /// in one, as Gmsh does with a model.
    pub from_model: bool,
    /// The boundaries and the regions of a model, in place of the file's groups.
    pub known_groups: Option<[Vec<Group>; 2]>,
}

impl Draft {
    /// Fails with the cause if the number is taken, or the point cannot be one.
    pub fn add_vertex(&mut self, number: i64, point: Point) -> std::result::Result<(), String> {
        if self.vertex(number).is_some() {
            return Err(format!("node {number} is listed twice"));
        }
        if !point.abs().cmple(Point::splat(1e30)).all() {
            return Err(format!("node {number} is no finite point"));
        }
        if self.vertices.len() >= limits::MESH_ITEMS {
            return Err(format!("there are more nodes than the limit of {}", limits::MESH_ITEMS));
        }
        if self.vertices.is_empty() {
            self.first_number = number;
        }
        if self.scattered.is_empty()
            && number.checked_sub(self.first_number) == Some(self.run as i64)
        {
            self.run += 1;
        } else {
            self.scattered.insert(number, self.vertices.len() as u32);
        }
        self.vertices.push(point);
        Ok(())
    }

    #[inline]
    fn vertex(&self, number: i64) -> Option<u32> {
        match number.checked_sub(self.first_number) {
            Some(place) if (0..self.run as i64).contains(&place) => Some(place as u32),
            _ => self.scattered.get(&number).copied(),
        }
    }

    /// Warns of the first statement whose meaning is unknown.
    pub fn pass_over(&mut self, keyword: &str, line: impl FnOnce() -> usize) {
        if !std::mem::replace(&mut self.has_passed_over, true) {
            self.warnings.insert(format!(
                "{} at line {} is not understood, and is passed over like any other such; if it holds nodes or cells, export the mesh in another format",
                text::quoted(keyword),
                line()
            ));
        }
    }

    pub fn intern(&mut self, tags: Tags) -> u32 {
        self.tags.insert_full(tags).0 as u32
    }

    /// For formats with one reference number an element.
    pub fn reference(&mut self, number: i32) -> u32 {
        self.intern(Tags { entity: number, groups: vec![number] })
    }

    /// Whether an element of this dimension has the reference number.
    pub fn has_reference(&self, dim: usize, number: i32) -> bool {
        self.elements.iter().any(|element| {
            element.dim() == dim && self.tags[element.tags as usize].entity == number
        })
    }

    pub fn replace_reference(&mut self, dim: usize, from: i32, to: i32) {
        let [from, to] = [from, to].map(|number| self.reference(number));
        let changed =
            self.elements.iter_mut().filter(|element| element.dim() == dim && element.tags == from);
        changed.for_each(|element| element.tags = to);
    }

    /// `nodes` start with the corners. Fails with the cause if one is unknown.
    #[inline]
    pub fn add_element(
        &mut self,
        shape: Option<Shape>,
        number: i64,
        nodes: &[i64],
        tags: u32,
    ) -> std::result::Result<(), String> {
        let element = |picked: &mut dyn Iterator<Item = &i64>| {
            let mut vertices = [NONE; MAX_CORNERS];
            for (vertex, &node) in vertices.iter_mut().zip(picked) {
                *vertex = self.vertex(node).ok_or_else(|| {
                    format!("element {number} uses node {node}, which is not listed")
                })?;
            }
            Ok::<_, String>(Element { shape, number, tags, vertices })
        };
        let corners = shape.map_or(2, Shape::corners);
        let whole = element(&mut nodes[..corners].iter())?;
        let piece = |which: &&[usize]| element(&mut which.iter().map(|&node| &nodes[node])).ok();
        let split = second_order::pieces(shape, nodes.len())
            .and_then(|all| all.iter().map(piece).collect::<Option<Vec<_>>>());
        match (split, &mut self.pieces) {
            (Some(split), Some(pieces)) => pieces.extend(split),
            (split, pieces) => *pieces = split.filter(|_| self.elements.is_empty()),
        }
        if let Some(shape) = shape.filter(|_| nodes.len() > corners) {
            let known: Vec<u32> = nodes.iter().filter_map(|&node| self.vertex(node)).collect();
            self.bends.add(shape, &known, &self.vertices);
        }
        if nodes.len() > corners && !self.warnings.contains(CURVED) {
            self.warnings.insert(CURVED.to_owned());
        }
        self.elements.push(whole);
        Ok(())
    }

    /// Gives each name to the groups with its number that have elements.
    pub fn name_in_any_dimension(&mut self, names: &[(i32, String)]) {
        let used: HashSet<_> = self.elements.iter().map(|own| (own.dim(), own.tags)).collect();
        let names: HashMap<i32, &String> =
            names.iter().map(|(number, name)| (*number, name)).collect();
        for (dim, tags) in used {
            let groups = self.tags[tags as usize].groups.iter();
            self.names.extend(
                groups
                    .filter_map(|group| Some(((dim, *group), names.get(group).copied()?.clone()))),
            );
        }
    }

    /// The vertices of each element of a dimension, in the file's order.
    pub fn corners_of(&self, dim: usize) -> impl Iterator<Item = &[u32]> {
        self.elements.iter().filter(move |element| element.dim() == dim).map(Element::corners)
    }

    /// Drops the elements of these entities.
    pub fn leave_out(&mut self, dim: usize, entities: &[u32]) {
        let is_listed =
            |own: &Element| entities.contains(&self.tags[own.tags as usize].entity.cast_unsigned());
        self.elements.retain(|own| own.dim() != dim || !is_listed(own));
    }

    pub fn place(&mut self, place: impl Fn(Point) -> Point) {
        self.vertices.iter_mut().for_each(|vertex| *vertex = place(*vertex));
    }

    /// The length, area or volume of the elements of each entity, by its dimension and number.
    pub fn measures(&self) -> HashMap<(usize, i32), f64> {
        let measure = |element: &Element| {
            let corners: Corners =
                element.corners().iter().map(|&v| self.vertices[v as usize]).collect();
            match element.shape {
                None => corners[0].distance(corners[1]),
                Some(shape) if shape.dim() == 2 => FaceMeasure::of(&corners).area(),
                Some(shape) => CellMeasure::of(shape, &corners).volume.abs(),
            }
        };
        let mut measures = HashMap::new();
        for run in self.elements.chunk_by(|a, b| (a.tags, a.dim()) == (b.tags, b.dim())) {
            let entity = (run[0].dim(), self.tags[run[0].tags as usize].entity);
            *measures.entry(entity).or_default() += run.iter().map(measure).sum::<f64>();
        }
        measures
    }

    pub fn has_unused_vertices(&self) -> bool {
        let mut used = vec![false; self.vertices.len()];
        self.elements
            .iter()
            .flat_map(Element::corners)
            .for_each(|&vertex| used[vertex as usize] = true);
        used.contains(&false)
    }

    /// The elements of one dimension, each once, with the groups of all its copies.
    fn merged(&mut self, dim: usize) -> Vec<Element> {
        let (mut elements, others): (Vec<_>, Vec<_>) =
            std::mem::take(&mut self.elements).into_iter().partition(|e| e.dim() == dim);
        self.elements = others;
        if self.from_model {
            return elements;
        }
        let sorted = |(index, element): (usize, &Element)| {
            let mut key = element.vertices;
            key.sort_unstable();
            (key, index)
        };
        let mut keys: Vec<_> = elements.par_iter().enumerate().map(sorted).collect();
        keys.par_sort_unstable();
        for copies in keys.chunk_by(|a, b| a.0 == b.0).filter(|copies| copies.len() > 1) {
            let groups: BTreeSet<i32> = copies
                .iter()
                .flat_map(|copy| &self.tags[elements[copy.1].tags as usize].groups)
                .copied()
                .collect();
            let [first, second] = [0, 1].map(|copy| &elements[copies[copy].1]);
            let Tags { entity, groups: own } = &self.tags[first.tags as usize];
            // Gmsh writes a cell once for each of its groups. Any other copy may stand where a cell is missing.
            if own.len() == groups.len() {
                self.repeated[dim].get_or_insert([first.number, second.number]);
            }
            let entity = *entity;
            elements[copies[0].1].tags =
                self.intern(Tags { entity, groups: groups.into_iter().collect() });
            copies[1..].iter().for_each(|copy| elements[copy.1].tags = NONE);
        }
        elements.retain(|element| element.tags != NONE);
        elements
    }

    fn label(&self, element: &Element) -> u32 {
        if self.from_model {
            self.tags[element.tags as usize].entity.cast_unsigned()
        } else {
            element.tags
        }
    }

    /// Where a file has no groups in this dimension, not even empty ones, its entities stand in.
    fn groups(&self, elements: &[Element], dim: usize) -> Vec<Group> {
        let mut used = IndexMap::new();
        for run in elements.chunk_by(|a, b| a.tags == b.tags) {
            used.insert(run[0].tags, (&self.tags[run[0].tags as usize], self.label(&run[0])));
        }
        let named = self.names.keys().filter(|key| key.0 == dim && !self.from_model);
        let mut labels: BTreeMap<i32, Vec<u32>> = named.map(|key| (key.1, Vec::new())).collect();
        let by_entity = labels.is_empty() && used.values().all(|(tags, _)| tags.groups.is_empty());
        for (tags, label) in used.into_values() {
            let numbers = if by_entity { std::slice::from_ref(&tags.entity) } else { &tags.groups };
            numbers.iter().for_each(|&number| labels.entry(number).or_default().push(label));
        }
        let name = |number: i32| {
            self.names.get(&(dim, number)).filter(|name| !by_entity && !name.is_empty()).cloned()
        };
        labels
            .into_iter()
            .map(|(number, labels)| Group { name: name(number), number, labels })
            .collect()
    }

    /// The lines or the faces as a boundary of a domain of this dimension.
    pub fn into_surface(mut self, dim: usize) -> SurfaceMesh {
        let elements = self.merged(dim - 1);
        let mut facets = Vec::new();
        for element in &elements {
            let (corners, label) = (element.corners(), self.label(element));
            facets.push(Facet::new(&corners[..dim], label));
            if let [a, _, c, d] = *corners {
                facets.push(Facet::new(&[a, c, d], label));
            }
        }
        SurfaceMesh {
            groups: self
                .known_groups
                .take()
                .map_or_else(|| self.groups(&elements, dim - 1), |[own, _]| own),
            ..SurfaceMesh::part(dim, &self.vertices, facets)
        }
    }

    pub fn finish(self) -> Result<Loaded> {
        let is_of_second_order = self.warnings.contains(CURVED) && !self.bends.has_other_orders;
        let sides = is_of_second_order.then(|| self.curved_sides().ok()).flatten();
        Ok(Loaded {
            sides,
            included: self.included.clone(),
            has_rare_spelling: self.has_rare_spelling,
            ..self.whole_or_split()?
        })
    }

    fn curved_sides(&self) -> Result<Vec<Side>> {
        if self.bends.are_none() {
            return Ok(Vec::new());
        }
        let (mut own, dim) =
            (self.clone(), self.elements.iter().map(Element::dim).fold(2, usize::max));
        let mut mesh = Mesh::new(dim, self.vertices.clone());
        for cell in own.merged(dim) {
            cell.shape
                .into_iter()
                .for_each(|shape| mesh.push_cell(shape, cell.corners(), cell.tags));
        }
        *mesh.facets_mut() =
            own.merged(dim - 1).iter().map(|facet| Facet::new(facet.corners(), 0)).collect();
        self.bends.sides(&mesh)
    }

    /// A thin curved cell can be sound though its corners alone are tangled.
    fn whole_or_split(mut self) -> Result<Loaded> {
        let Some(pieces) = self.pieces.take() else {
            let is_curved = self.warnings.contains(CURVED);
            return self.checked().map_err(|error| match is_curved {
                true => error.with_default_help("only the corners of curved cells are used: save the mesh at first order, or with tri6, quad9 or tet10 cells"),
                false => error,
            });
        };
        self.clone().checked().or_else(|error| {
            Self { elements: pieces, warnings: [SPLIT.to_owned()].into(), ..self }
                .checked()
                .map_err(|_| error)
        })
    }

    fn checked(mut self) -> Result<Loaded> {
        let mut warnings: Vec<_> = std::mem::take(&mut self.warnings).into_iter().collect();
        let dim = self.elements.iter().map(Element::dim).max().filter(|&dim| dim > 1);
        let dim = dim.ok_or_else(|| Error::input("the file holds no cells").with_help("Gmsh saves only physical groups if there are any: put the surfaces or volumes in one"))?;
        if dim == 2 {
            let bounds = Bounds::of(
                self.corners_of(2).flatten().map(|&vertex| self.vertices[vertex as usize]),
            );
            if !bounds.is_level(1e-7) {
                return Ok(Loaded::new(Contents::Surface(self.into_surface(3)), warnings));
            }
            self.vertices.iter_mut().for_each(|vertex| vertex[2] = 0.0);
        }
        let (mut cells, facets) = (self.merged(dim), self.merged(dim - 1));
        warnings.extend(self.repeated[dim].map(|[first, second]| {
            format!("cells {first} and {second} have the same corners, and count once, as do any others like them; if one was meant to lie elsewhere, the mesh has a hole there")
        }));
        let grouped = |cell: &Element| !self.tags[cell.tags as usize].groups.is_empty();
        if self.from_model && self.known_groups.is_none() && cells.iter().any(grouped) {
            cells.retain(grouped);
        }
        let mut mesh = Mesh::new(dim, std::mem::take(&mut self.vertices));
        let turned: Vec<Option<bool>> =
            cells.par_iter().map(|cell| is_mirrored(&mesh, cell)).collect();
        for (cell, turned) in cells.iter().zip(turned) {
            let (Some(shape), Some(turned)) = (cell.shape, turned) else {
                return Err(faulty(&mesh, cell, "is flat or tangled"));
            };
            let mut corners = cell.vertices;
            if turned {
                corners
                    .iter_mut()
                    .zip(shape.mirrored())
                    .for_each(|(corner, &from)| *corner = cell.vertices[from]);
            }
            mesh.push_cell(shape, &corners[..shape.corners()], self.label(cell));
        }
        *mesh.facets_mut() =
            facets.iter().map(|facet| Facet::new(facet.corners(), self.label(facet))).collect();
        [mesh.boundaries, mesh.regions] = self
            .known_groups
            .take()
            .unwrap_or_else(|| [self.groups(&facets, dim - 1), self.groups(&cells, dim)]);
        let (ordered, origins) = mesh.renumbered_with_origins();
        // Among very short edges, Gmsh too may fold a triangle over the boundary.
        if (!self.from_model || dim == 2)
            && let Some(pair) = folded_pair(&ordered)?
        {
            let [a, b] = pair.map(|cell| origins[cell] as usize);
            return Err(faulty(
                &mesh,
                &cells[a],
                &format!("is tangled: it lies over its neighbour, cell {}", cells[b].number),
            ));
        }
        Ok(Loaded::new(Contents::Mesh(ordered), warnings))
    }
}

fn faulty(mesh: &Mesh, cell: &Element, fault: &str) -> Error {
    Error::input(format!(
        "cell {} at {} {fault}",
        cell.number,
        show(mean(&mesh.points(cell.corners())), mesh.dim)
    ))
}

/// `None` unless all sides face away from the cell's middle, or all face towards it.
fn is_mirrored(mesh: &Mesh, cell: &Element) -> Option<bool> {
    let (shape, corners) = (cell.shape?, mesh.points(cell.corners()));
    let (volume, middle) = (CellMeasure::of(shape, &corners).volume, mean(&corners));
    let least = 1e-13 * diameter(&corners).powi(mesh.dim as i32);
    let faces_away = |side: &&[usize]| {
        let face = FaceMeasure::of(&corners.pick(side));
        volume.signum() * face.normal.dot(face.centroid - middle) > least
    };
    shape.sides().iter().all(faces_away).then_some(volume < 0.0)
}

/// Two cells on the same side of their common face, the smaller first.
fn folded_pair(mesh: &Mesh) -> Result<Option<[usize; 2]>> {
    let faces = mesh.faces()?;
    Ok((0..faces.count()).into_par_iter().find_map_first(|face| {
        let ((first, side), second) = (faces.owner(face), faces.cells[face][1]);
        let second = (second != NONE).then_some(second as usize)?;
        let measure = mesh.measure_side(first, side);
        let behind = measure.normal.dot(mean(&mesh.cell_points(second)) - measure.centroid) < 0.0;
        behind.then(|| {
            if mesh.measure(first).volume <= mesh.measure(second).volume {
                [first, second]
            } else {
                [second, first]
            }
        })
    }))
}
