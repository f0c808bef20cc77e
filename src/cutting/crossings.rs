//! Giving a mesh a vertex wherever one border crosses its edges.
//!
//! Moving a vertex that lies near the border spares the slivers that a split would leave (Labelle and
//! Shewchuk, "Isosurface stuffing: fast tetrahedral meshes with good dihedral angles").

use std::collections::{BTreeSet, HashMap};

use super::splitting::{Split, split};
use super::surfaces::Surfaces;
use crate::error::Result;
use crate::formula::Border;
use crate::linalg::Csr;
use crate::mesh::measure::simplex_volume;
use crate::mesh::{Corners, Mesh, Point, Project};

/// A vertex moves by at most this share of its edge, and must leave each cell this share of its volume.
const FARTHEST: f64 = 0.35;
const KEPT_VOLUME: f64 = 0.3;
/// A vertex is on a border if it is within this share of an edge.
const ON_IT: f64 = 1e-6;
/// The rounds that take a crossing onto the curved surfaces that its edge stands for.
const ROUNDS: usize = 4;
/// Two surfaces that meet at less than about this angle count as one.
const DISTINCT: f64 = 0.2;

/// Where the border crosses an edge.
struct Crossing {
    /// The nearer end first.
    ends: [u32; 2],
    share: f64,
    point: Point,
}

pub struct Cutter<'a> {
    mesh: &'a Mesh,
    border: &'a Border,
    /// The borders that the mesh follows already.
    followed: &'a [Border],
    /// For each periodic side, the twin of each of its vertices.
    twins: Vec<HashMap<u32, u32>>,
    project: Project<'a>,
}

impl<'a> Cutter<'a> {
    pub fn new(
        mesh: &'a Mesh,
        (border, followed): (&'a Border, &'a [Border]),
        periods: &[[String; 2]],
        project: Project<'a>,
    ) -> Self {
        Self { mesh, border, followed, twins: mesh.periodic_vertices(periods), project }
    }

    pub fn cut(&self, edges: &BTreeSet<[u32; 2]>) -> Result<Mesh> {
        let mut crossings: Vec<Crossing> =
            edges.iter().filter_map(|&edge| self.crossing(edge)).collect();
        let mut is_near = vec![false; self.mesh.vertices.len()];
        let ends = crossings.iter().flat_map(|crossing| self.with_twins(crossing.ends)).flatten();
        ends.for_each(|end| is_near[end as usize] = true);
        let surfaces = Surfaces::new(self.mesh, &is_near, self.project)?;
        self.settle(&mut crossings, &surfaces)?;
        crossings.sort_by(|a, b| a.share.total_cmp(&b.share));
        let (vertices, has_moved) = self.moved(&crossings, &surfaces);

        crossings.retain(|crossing| !crossing.ends.iter().any(|&end| has_moved[end as usize]));
        let splits = |crossing: &Crossing| {
            let bend = crossing.point - self.on_edge(crossing.ends, crossing.share);
            Split { edges: self.with_twins(crossing.ends), share: crossing.share, bend }
        };
        Ok(split(self.mesh, vertices, crossings.iter().map(splits).collect()))
    }

    fn on_edge(&self, [a, b]: [u32; 2], share: f64) -> Point {
        let from = self.mesh.vertices[a as usize];
        from + share * (self.mesh.vertices[b as usize] - from)
    }

    /// By halving. The ends themselves may lie on a jump of the level.
    fn crossing(&self, [a, b]: [u32; 2]) -> Option<Crossing> {
        let level = |share: f64| self.border.level.eval(self.on_edge([a, b], share));
        let (mut low, mut high) = (1e-9, 1.0 - 1e-9);
        let (first, last) = (level(low), level(high));
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = (low + high) / 2.0;
            *(if (level(middle) < 0.0) == (first < 0.0) { &mut low } else { &mut high }) = middle;
        }
        let is_a_zero = first * last < 0.0 && level(low).abs() <= ON_IT * (first - last).abs();
        let (ends, share) = if low < 0.5 { ([a, b], low) } else { ([b, a], 1.0 - low) };
        is_a_zero.then(|| Crossing { ends, share, point: self.on_edge([a, b], low) })
    }

    /// An edge, and those that repeat it on periodic sides.
    fn with_twins(&self, edge: [u32; 2]) -> Vec<[u32; 2]> {
        let (mut all, mut next) = (vec![edge], 0);
        while let Some(&[a, b]) = all.get(next) {
            for twin in self.twins.iter().filter_map(|side| Some([*side.get(&a)?, *side.get(&b)?]))
            {
                all.extend((!all.contains(&twin)).then_some(twin));
            }
            next += 1;
        }
        all
    }

    fn is_on(border: &Border, point: Point, length: f64) -> bool {
        border.level.eval(point).abs() <= ON_IT * length * border.gradient(point).length()
    }

    /// Moves each crossing from its straight edge onto the true surfaces, by Newton's method.
    fn settle(&self, crossings: &mut [Crossing], surfaces: &Surfaces) -> Result<()> {
        let along: Vec<_> =
            crossings.iter().map(|own| surfaces.along(&self.mesh.vertices, own.ends)).collect();
        for _ in 0..ROUNDS {
            let pairs = crossings.iter().zip(&along);
            let asked = pairs.flat_map(|(own, faces)| {
                faces.iter().filter_map(|face| Some((face.1?, own.point)))
            });
            let mut found = (self.project)(&asked.collect::<Vec<_>>())?.into_iter();
            for (crossing, faces) in crossings.iter_mut().zip(&along) {
                let (point, ends) = (crossing.point, self.mesh.points(&crossing.ends));
                let length = ends[0].distance(ends[1]);
                // Each is a unit normal, and how far off along it the surface lies.
                let of_face = |&(normal, label): &(Point, Option<u32>)| {
                    let shift =
                        label.and_then(|_| found.next().flatten()).map(|found| found - point);
                    shift.map_or((normal, 0.0), Point::normalize_and_length)
                };
                let of_border = |border: &Border| {
                    let (normal, slope) = border.gradient(point).normalize_and_length();
                    (normal, -border.level.eval(point) / slope)
                };
                let mut planes: Vec<_> = faces.iter().map(of_face).collect();
                let is_along =
                    |border: &&Border| ends.iter().all(|&end| Self::is_on(border, end, length));
                planes.extend(
                    self.followed.iter().filter(is_along).chain([self.border]).map(of_border),
                );
                let next = point + onto_all(&planes);
                if next.distance(self.on_edge(crossing.ends, crossing.share)) < FARTHEST * length {
                    crossing.point = next;
                }
            }
        }
        Ok(())
    }

    /// The vertices, with those moved onto the border that can be, and which those are.
    fn moved(&self, crossings: &[Crossing], surfaces: &Surfaces) -> (Vec<Point>, Vec<bool>) {
        let mesh = self.mesh;
        let around = Csr::incidence(mesh.cell_count(), mesh.vertices.len(), |cell| mesh.cell(cell));
        let (mut vertices, mut has_moved) =
            (mesh.vertices.clone(), vec![false; mesh.vertices.len()]);
        for crossing in crossings.iter().take_while(|own| own.share < FARTHEST) {
            let (edges, ends) = (self.with_twins(crossing.ends), mesh.points(&crossing.ends));
            let (shift, length) = (crossing.point - ends[0], ends[0].distance(ends[1]));
            let keeps_cell = |vertex: u32, cell: usize| {
                let place = |&own: &u32| vertices[own as usize] + f64::from(own == vertex) * shift;
                let corners: Corners = mesh.cell(cell).iter().map(place).collect();
                // A cell with all its corners on the border could not be curved to it.
                simplex_volume(&corners) > KEPT_VOLUME * mesh.measure(cell).volume
                    && !corners.iter().all(|&corner| Self::is_on(self.border, corner, length))
            };
            let can_move = |&[vertex, other]: &[u32; 2]| {
                let (from, to) = (vertices[vertex as usize], vertices[vertex as usize] + shift);
                let stays_on = |border: &Border| {
                    !Self::is_on(border, from, length) || Self::is_on(border, to, length)
                };
                !has_moved[vertex as usize]
                    && !has_moved[other as usize]
                    && self
                        .twins
                        .iter()
                        .all(|side| !side.contains_key(&vertex) || side.contains_key(&other))
                    && surfaces.allow(&vertices, [vertex, other], to)
                    && self.followed.iter().all(stays_on)
                    && Self::is_on(self.border, to, length)
                    && around.row(vertex as usize).all(|(cell, _)| keeps_cell(vertex, cell))
            };
            if edges.iter().all(can_move) {
                for vertex in edges.iter().map(|edge| edge[0] as usize) {
                    (vertices[vertex], has_moved[vertex]) = (vertices[vertex] + shift, true);
                }
            }
        }
        (vertices, has_moved)
    }
}

/// The least shift onto planes, each given by its unit normal and how far off along that it lies.
fn onto_all(planes: &[(Point, f64)]) -> Point {
    let (mut shift, mut taken) = (Point::ZERO, Vec::<Point>::new());
    for &(normal, distance) in planes.iter().filter(|own| own.0.is_finite() && own.1.is_finite()) {
        let free = taken.iter().fold(normal, |rest, &own| rest.reject_from_normalized(own));
        if free.length() > DISTINCT {
            shift += (distance - shift.dot(normal)) / free.length_squared() * free;
            taken.push(free.normalize());
        }
    }
    shift
}
