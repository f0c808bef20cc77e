//! Meshing a surface in space to given sizes, with every vertex on the true surface.
//!
//! The reference triangulation is reworked by splitting long edges, collapsing short ones,
//! flipping and smoothing (Botsch and Kobbelt, "A remeshing approach to multiresolution
//! modeling"). Creases and corners stay, but for those of a step that is far too narrow for the sizes. Both Gmsh and TetGen fill the result.

use std::collections::HashMap;

use rayon::prelude::*;

use crate::error::Result;
use crate::geometry::{Precision, Reference};
use crate::interrupt;
use crate::mesh::point::mean;
use crate::mesh::{Facet, NONE, Point, SurfaceMesh};

/// An edge is split above the first multiple of its size, and collapsed below the second. They lie
/// nearly a factor of two apart, so that the two seldom undo each other, and the mean edge is the size.
const LONG: f64 = 1.38;
const SHORT: f64 = 0.75;
/// Of splitting, collapsing, flipping and smoothing.
const ROUNDS: usize = 5;
/// A pass splits only the edges above this share of the longest, which keeps triangles in shape.
const SPLIT_FIRST: f64 = 0.6;
/// A new vertex is projected by no more than this share of its edge.
const LONGEST_PROJECTION: f64 = 0.3;
/// The least cosines that an operation may leave, unless they were worse before: between a
/// triangle's old and new normal when a corner moves and when it is split, between its normal and
/// the true one after a move and after a flip, and between the two triangles of a flipped edge.
const TURN_BY_A_MOVE: f64 = 0.5;
const TURN_BY_A_SPLIT: f64 = 0.1;
const FACING_AFTER_A_MOVE: f64 = 0.5;
const FACING_AFTER_A_FLIP: f64 = 0.6;
const FOLD_AFTER_A_FLIP: f64 = 0.75;
/// A move may halve a triangle's [`quality`], or leave any that is above this.
const FAIR_QUALITY: f64 = 0.2;
/// A step that is narrower than this share of the size would leave flat cells, so its two rims are merged.
const NARROW: f64 = 0.03;

/// The part of the true surface that a vertex must stay on.
#[derive(Clone, Copy, PartialEq)]
enum Feature {
    Patch(u32),
    Curve(u32),
    Corner,
}

#[derive(Clone, Copy)]
struct Vertex {
    point: Point,
    /// Of the true surface, for a vertex on a patch; zero otherwise.
    normal: Point,
    size: f64,
    feature: Feature,
}

#[derive(Clone, Copy)]
struct Triangle {
    vertices: [u32; 3],
    /// The reference facet that it descends from, or [`NONE`] once it is gone.
    origin: u32,
}

struct Remesher<'a> {
    reference: &'a Reference,
    precision: Precision,
    size: &'a (dyn Fn(Point) -> f64 + Sync),
    vertices: Vec<Vertex>,
    triangles: Vec<Triangle>,
    around: Vec<Vec<u32>>,
    creases: HashMap<[u32; 2], u32>,
    /// What [`Reference::step_widths`] gives.
    step_widths: Vec<f64>,
    /// The labels of the sides whose rims are only ever halved.
    rims: &'a [u32],
}

/// The rims of the sides with the labels `rims` keep their vertices. Gives `None` if that takes more than `max_triangles`.
pub fn remesh(
    reference: &Reference,
    precision: Precision,
    size: &(dyn Fn(Point) -> f64 + Sync),
    rims: &[u32],
    max_triangles: usize,
) -> Result<Option<SurfaceMesh>> {
    let mut work = Remesher::new(reference, precision, size, rims);
    for _ in 0..ROUNDS {
        while work.split_long_edges() {
            interrupt::check()?;
            if work.triangles.len()
                > max_triangles.saturating_add(2 * reference.surface.facets.len())
            {
                return Ok(None);
            }
        }
        work.close_steps();
        for _ in 0..4 {
            let collapsed = work
                .edges(|ratio| ratio < SHORT)
                .into_iter()
                .filter(|&[a, b]| work.collapse(a, b) || work.collapse(b, a))
                .count();
            work.flip_edges();
            if collapsed * 100 < work.triangles.len() {
                break;
            }
        }
        work.smooth();
    }
    work.flip_edges();
    let alive = work.triangles.iter().filter(|triangle| triangle.origin != NONE);
    let facets = alive.map(|triangle| {
        Facet::new(&triangle.vertices, reference.surface.facets[triangle.origin as usize].label)
    });
    let points: Vec<Point> = work.vertices.iter().map(|vertex| vertex.point).collect();
    Ok(Some(SurfaceMesh::part(3, &points, facets)))
}

fn sorted(a: u32, b: u32) -> [u32; 2] {
    [a.min(b), a.max(b)]
}

fn normal_of(p: [Point; 3]) -> Point {
    (p[1] - p[0]).cross(p[2] - p[0])
}

fn cosine(a: Point, b: Point) -> f64 {
    a.dot(b) / (a.dot(a) * b.dot(b)).sqrt().max(f64::MIN_POSITIVE)
}

/// 1 for an equilateral triangle and 0 for a flat one.
fn quality(p: [Point; 3]) -> f64 {
    12f64.sqrt() * normal_of(p).length()
        / (0..3).map(|i| p[i] - p[(i + 1) % 3]).map(|edge| edge.dot(edge)).sum::<f64>()
}

impl<'a> Remesher<'a> {
    fn new(
        reference: &'a Reference,
        precision: Precision,
        size: &'a (dyn Fn(Point) -> f64 + Sync),
        rims: &'a [u32],
    ) -> Self {
        let surface = &reference.surface;
        let vertex = |&point: &Point| Vertex {
            point,
            normal: Point::ZERO,
            size: size(point),
            feature: Feature::Corner,
        };
        let mut vertices: Vec<Vertex> = surface.vertices.par_iter().map(vertex).collect();
        let (mut triangles, mut around) = (Vec::new(), vec![Vec::new(); vertices.len()]);
        for (index, facet) in surface.facets.iter().enumerate() {
            let corners = [0, 1, 2].map(|i| facet.vertices[i]);
            triangles.push(Triangle { vertices: corners, origin: index as u32 });
            for corner in corners {
                let vertex = &mut vertices[corner as usize];
                (vertex.feature, vertex.normal) = (
                    Feature::Patch(reference.patches[index]),
                    vertex.normal + surface.measure(index).normal,
                );
                around[corner as usize].push(index as u32);
            }
        }
        for (&end, &curve) in reference
            .creases
            .iter()
            .flat_map(|(edge, curve)| edge.iter().map(move |end| (end, curve)))
        {
            let vertex = &mut vertices[end as usize];
            (vertex.feature, vertex.normal) = (
                if reference.corners[end as usize] {
                    Feature::Corner
                } else {
                    Feature::Curve(curve)
                },
                Point::ZERO,
            );
        }
        Self {
            reference,
            precision,
            size,
            vertices,
            triangles,
            around,
            step_widths: reference.step_widths(),
            rims,
            creases: reference.creases.iter().map(|(&edge, &curve)| (edge, curve)).collect(),
        }
    }

    fn vertex(&self, vertex: u32) -> &Vertex {
        &self.vertices[vertex as usize]
    }

    fn corners(&self, triangle: u32) -> [u32; 3] {
        self.triangles[triangle as usize].vertices
    }

    fn points(&self, corners: [u32; 3]) -> [Point; 3] {
        corners.map(|corner| self.vertex(corner).point)
    }

    fn is_on_a_rim(&self, vertex: u32) -> bool {
        let label = |&triangle: &u32| {
            self.reference.surface.facets[self.triangles[triangle as usize].origin as usize].label
        };
        !matches!(self.vertex(vertex).feature, Feature::Patch(_))
            && self.around[vertex as usize].iter().map(label).any(|own| self.rims.contains(&own))
    }

    /// Whether a triangle lies on a step that is too narrow for its sizes.
    fn is_on_a_step(&self, triangle: u32) -> bool {
        let Triangle { vertices, origin } = self.triangles[triangle as usize];
        let width = || self.step_widths[self.reference.patches[origin as usize] as usize];
        origin != NONE && vertices.iter().all(|&own| width() < NARROW * self.vertex(own).size)
    }

    /// Collapses an edge of each such triangle, the shortest that can be. The edge of a thin plate stays,
    /// where the surface faces both ways.
    fn close_steps(&mut self) {
        for triangle in 0..self.triangles.len() as u32 {
            if !self.is_on_a_step(triangle) {
                continue;
            }
            let corners @ [a, b, c] = self.corners(triangle);
            let beside = corners
                .iter()
                .flat_map(|&own| &self.around[own as usize])
                .filter(|&&own| !self.is_on_a_step(own));
            let normals: Vec<Point> =
                beside.map(|&own| normal_of(self.points(self.corners(own)))).collect();
            if normals.iter().all(|&p| normals.iter().all(|&q| cosine(p, q) > -0.5)) {
                let mut edges = [[a, b], [b, c], [c, a]];
                edges.sort_by_key(|&[p, q]| self.ratio(p, q).to_bits());
                let _ = edges.into_iter().any(|[p, q]| self.collapse(p, q) || self.collapse(q, p));
            }
        }
    }

    /// An edge's length over the size that is wanted there.
    fn ratio(&self, a: u32, b: u32) -> f64 {
        let (a, b) = (self.vertex(a), self.vertex(b));
        2.0 * a.point.distance(b.point) / (a.size + b.size)
    }

    /// The edges whose ratio is wanted, from the lowest ratio up.
    fn edges(&self, wanted: impl Fn(f64) -> bool) -> Vec<[u32; 2]> {
        let alive = self.triangles.iter().filter(|triangle| triangle.origin != NONE);
        let edges = alive
            .flat_map(|&Triangle { vertices: [a, b, c], .. }| [[a, b], [b, c], [c, a]])
            .filter(|[a, b]| a < b);
        let mut rated: Vec<_> =
            edges.map(|[a, b]| (self.ratio(a, b), [a, b])).filter(|edge| wanted(edge.0)).collect();
        rated.sort_unstable_by_key(|&(ratio, edge)| (ratio.to_bits(), edge));
        rated.into_iter().map(|(_, edge)| edge).collect()
    }

    /// The triangle in which `b` follows `a`, and its third vertex.
    fn wing(&self, a: u32, b: u32) -> Option<(u32, u32)> {
        self.around[a as usize].iter().find_map(|&triangle| {
            let corners = self.corners(triangle);
            (0..3)
                .find(|&i| corners[i] == a && corners[(i + 1) % 3] == b)
                .map(|i| (triangle, corners[(i + 2) % 3]))
        })
    }

    /// The vertex that follows `a` in each of its triangles.
    fn neighbours(&self, a: u32) -> impl Iterator<Item = u32> + '_ {
        self.around[a as usize].iter().map(move |&triangle| {
            let [p, q, r] = self.corners(triangle);
            if p == a {
                q
            } else if q == a {
                r
            } else {
                p
            }
        })
    }

    /// Gives a triangle new corners, or with `None` removes it.
    fn set(&mut self, triangle: u32, corners: Option<[u32; 3]>) {
        for old in self.corners(triangle) {
            self.around[old as usize].retain(|&other| other != triangle);
        }
        let slot = &mut self.triangles[triangle as usize];
        let Some(corners) = corners else { return slot.origin = NONE };
        slot.vertices = corners;
        corners.into_iter().for_each(|corner| self.around[corner as usize].push(triangle));
    }

    /// A vertex on the true surface near a point, where the surface faces roughly along `normal`.
    fn projected(&self, point: Point, normal: Point, feature: Feature) -> Vertex {
        let (point, normal) = match feature {
            Feature::Patch(patch) if !self.reference.is_flat_patch(patch) => self
                .reference
                .project(point, self.precision, |own, facing| {
                    own == patch && facing.dot(normal) > 0.0
                })
                .unwrap_or((point, normal)),
            Feature::Patch(_) => (point, normal),
            Feature::Curve(curve) => (self.reference.project_on_curve(curve, point), Point::ZERO),
            Feature::Corner => (point, Point::ZERO),
        };
        Vertex { point, normal, size: (self.size)(point), feature }
    }

    /// How well a triangle faces the way that the true surface does at its corners: the least cosine.
    fn facing(corners: [&Vertex; 3]) -> f64 {
        let normal = normal_of(corners.map(|corner| corner.point));
        corners
            .iter()
            .filter(|corner| corner.normal != Point::ZERO)
            .map(|corner| cosine(normal, corner.normal))
            .fold(1.0, f64::min)
    }

    /// Whether a triangle stays sound if `moved` takes the place of its corner `old`.
    fn tolerates(&self, triangle: u32, old: u32, moved: &Vertex) -> bool {
        let corners = self.corners(triangle);
        let (before, after) = (
            corners.map(|corner| self.vertex(corner)),
            corners.map(|corner| if corner == old { moved } else { self.vertex(corner) }),
        );
        let (from, to) = (before.map(|vertex| vertex.point), after.map(|vertex| vertex.point));
        (cosine(normal_of(from), normal_of(to)) > TURN_BY_A_MOVE || quality(from) < 1e-6)
            && quality(to) >= (0.5 * quality(from)).min(FAIR_QUALITY)
            && Self::facing(after) >= Self::facing(before).min(FACING_AFTER_A_MOVE)
    }

    fn split_long_edges(&mut self) -> bool {
        let mut edges = self.edges(|ratio| ratio > LONG);

        let longest = edges.last().map_or(0.0, |&[a, b]| self.ratio(a, b));
        edges.retain(|&[a, b]| self.ratio(a, b) > SPLIT_FIRST * longest);
        edges.into_iter().rev().filter(|&[a, b]| self.split(a, b).is_some()).count() > 0
    }

    fn split(&mut self, a: u32, b: u32) -> Option<()> {
        let wings = [(self.wing(a, b)?, a, b), (self.wing(b, a)?, b, a)];
        let normals =
            wings.map(|((triangle, _), ..)| normal_of(self.points(self.corners(triangle))));
        let curve = self.creases.remove(&sorted(a, b));
        let feature = curve.map_or(
            Feature::Patch(
                self.reference.patches[self.triangles[wings[0].0.0 as usize].origin as usize],
            ),
            Feature::Curve,
        );
        let halfway = mean(&[self.vertex(a).point, self.vertex(b).point]);
        let mut vertex = self.projected(halfway, normals[0] + normals[1], feature);
        let folds = |(&((_, tip), from, to), normal): (&((u32, u32), u32, u32), Point)| {
            let [from, to, tip] = self.points([from, to, tip]);
            [[from, vertex.point, tip], [vertex.point, to, tip]]
                .into_iter()
                .any(|half| cosine(normal_of(half), normal) < TURN_BY_A_SPLIT)
        };
        if wings.iter().zip(normals).any(folds)
            || vertex.point.distance(halfway)
                > LONGEST_PROJECTION * self.vertex(a).point.distance(self.vertex(b).point)
        {
            // Smoothing takes it to the surface once its triangles are in better shape.
            vertex.point = halfway;
        }
        let middle = self.vertices.len() as u32;
        self.vertices.push(vertex);
        self.around.push(Vec::new());
        for ((triangle, tip), from, to) in wings {
            self.triangles.push(self.triangles[triangle as usize]);
            self.set(triangle, Some([from, middle, tip]));
            self.set(self.triangles.len() as u32 - 1, Some([middle, to, tip]));
            self.creases.extend(curve.map(|curve| (sorted(from, middle), curve)));
        }
        Some(())
    }

    /// Merges `a` into `b`, if the surface allows it.
    fn collapse(&mut self, a: u32, b: u32) -> bool {
        let (Some((left, c)), Some((right, d))) = (self.wing(a, b), self.wing(b, a)) else {
            return false;
        };
        let is_crease = |p: u32, q: u32| self.creases.contains_key(&sorted(p, q));
        let wings = [(c, self.is_on_a_step(left)), (d, self.is_on_a_step(right))];
        let closes_a_step = wings[0].1 || wings[1].1;
        let may_go = match self.vertex(a).feature {
            _ if self.is_on_a_rim(a) => false,
            Feature::Patch(_) => true,
            Feature::Curve(_) => {
                (is_crease(a, b) || closes_a_step)
                    && wings
                        .iter()
                        .all(|&(tip, is_step)| is_step || !(is_crease(a, tip) && is_crease(b, tip)))
            }
            // The two corners at the end of a step.
            Feature::Corner => {
                closes_a_step
                    && self.vertex(b).feature == Feature::Corner
                    && self.ratio(a, b) < 3.0 * NARROW
            }
        };
        let others = || self.neighbours(a).filter(|other| ![b, c, d].contains(other));
        let kept = || {
            self.around[a as usize]
                .iter()
                .copied()
                .filter(|&triangle| triangle != left && triangle != right)
        };
        if !may_go
            || [c, d].iter().any(|&tip| {
                self.around[tip as usize].len() <= 3
                    && self.around[a as usize].len() + self.around[b as usize].len() <= 6
            })
            || others().any(|other| {
                !closes_a_step && self.ratio(b, other) > LONG.max(self.ratio(a, other))
                    || self.wing(b, other).is_some()
            })
            || !kept().all(|triangle| {
                self.is_on_a_step(triangle) || self.tolerates(triangle, a, self.vertex(b))
            })
        {
            return false;
        }
        let kept: Vec<u32> = kept().collect();
        if !matches!(self.vertex(a).feature, Feature::Patch(_)) {
            for other in self.neighbours(a).collect::<Vec<_>>() {
                let curve = self.creases.remove(&sorted(a, other)).filter(|_| other != b);
                self.creases.extend(curve.map(|curve| (sorted(b, other), curve)));
            }
        }
        self.set(left, None);
        self.set(right, None);
        for triangle in kept {
            self.set(
                triangle,
                Some(self.corners(triangle).map(|corner| if corner == a { b } else { corner })),
            );
        }
        true
    }

    fn flip_edges(&mut self) {
        let mut waiting: Vec<[u32; 2]> = (0..self.vertices.len() as u32)
            .flat_map(|a| self.neighbours(a).filter(move |&b| a < b).map(move |b| [a, b]))
            .collect();
        let mut budget = 10 * waiting.len();
        while let Some([a, b]) = waiting.pop().filter(|_| budget > 0) {
            budget -= 1;
            if let Some([c, d]) = self.flip(a, b) {
                waiting.extend([[a, c], [c, b], [b, d], [d, a]]);
            }
        }
    }

    /// Flips an edge that is not Delaunay, unless that folds the surface. Gives the new edge.
    fn flip(&mut self, a: u32, b: u32) -> Option<[u32; 2]> {
        let ((left, c), (right, d)) = (self.wing(a, b)?, self.wing(b, a)?);
        let opening = |tip: u32| {
            cosine(
                self.vertex(a).point - self.vertex(tip).point,
                self.vertex(b).point - self.vertex(tip).point,
            )
        };
        if opening(c) + opening(d) > -1e-3
            || c == d
            || self.creases.contains_key(&sorted(a, b))
            || self.wing(c, d).is_some()
        {
            return None;
        }
        let (old, new) = ([[a, b, c], [b, a, d]], [[a, d, c], [b, c, d]]);
        let fold = |pair: [[u32; 3]; 2]| {
            cosine(normal_of(self.points(pair[0])), normal_of(self.points(pair[1])))
        };
        let facing = |pair: [[u32; 3]; 2]| {
            pair.map(|corners| Self::facing(corners.map(|corner| self.vertex(corner))))
                .into_iter()
                .fold(1.0, f64::min)
        };
        if fold(new) < fold(old).min(FOLD_AFTER_A_FLIP)
            || facing(new) < facing(old).min(FACING_AFTER_A_FLIP)
        {
            return None;
        }
        self.set(left, Some(new[0]));
        self.set(right, Some(new[1]));
        Some([c, d])
    }

    /// Where a vertex would even out its edges.
    fn relaxed(&self, a: u32) -> Option<Vertex> {
        let vertex = self.vertex(a);
        let (mut pull, mut weights, mut normal) = (Point::ZERO, 0.0, Point::ZERO);
        let mut attract = |point: Point, weight: f64| {
            (pull, weights) = (pull + weight * (point - vertex.point), weights + weight)
        };
        match vertex.feature {
            Feature::Corner => return None,
            Feature::Curve(_) if self.is_on_a_rim(a) => return None,
            Feature::Curve(_) => {
                for other in self
                    .neighbours(a)
                    .filter(|&other| self.creases.contains_key(&sorted(a, other)))
                    .map(|other| self.vertex(other))
                {
                    attract(other.point, 1.0 / (other.size + vertex.size));
                }
                pull = 0.5 * pull;
            }
            Feature::Patch(_) => {
                for corners in
                    self.around[a as usize].iter().map(|&triangle| self.corners(triangle))
                {
                    let (points, size) = (
                        self.points(corners),
                        corners.iter().map(|&corner| self.vertex(corner).size).sum::<f64>(),
                    );
                    attract(mean(&points), normal_of(points).length() / size.powi(3));
                    normal += normal_of(points);
                }
                pull = pull - pull.dot(normal) / normal.dot(normal) * normal;
            }
        }
        (weights > 0.0 && pull.length().is_finite())
            .then(|| self.projected(vertex.point + pull / weights, normal, vertex.feature))
    }

    fn smooth(&mut self) {
        let moves: Vec<_> = (0..self.vertices.len() as u32)
            .into_par_iter()
            .filter_map(|a| Some((a, self.relaxed(a)?)))
            .collect();
        for (a, moved) in moves {
            if self.around[a as usize].iter().all(|&triangle| self.tolerates(triangle, a, &moved)) {
                self.vertices[a as usize] = moved;
            }
        }
    }
}
