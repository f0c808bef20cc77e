//! A true surface in space: a triangulation with its creases, and a way onto the surface itself.

use std::collections::BTreeMap;

use super::Placement;
use super::{Microswimmer, Sphere, shells, solids};
use crate::mesh::Matrix;
use crate::mesh::measure::FaceMeasure;
use crate::mesh::point::nearest_on_segment;
use crate::mesh::point::{corner_weights, nearest_on_facet};
use crate::mesh::{BoxTree, Partition, Point, SurfaceMesh};

/// Facets of a file that meet at more than this angle, about 33°, form a crease, which meshes keep.
const CREASE: f64 = 0.58;

/// A step is narrower than this share of the body's thickness.
const STEP: f64 = 5e-3;

enum TrueSurface {
    Facets,
    Ball(Sphere),
    /// Its centre and its radii.
    Ellipsoid(Point, Point),
    /// With the swimmer's coordinates of each vertex.
    Swimmer(Microswimmer, Vec<Point>),
}

/// A *patch* is a smooth piece between creases, and a *curve* a smooth run of creases.
pub struct Reference {
    pub surface: SurfaceMesh,
    pub patches: Vec<u32>,
    /// The curve of each crease, whose lower vertex comes first.
    pub creases: BTreeMap<[u32; 2], u32>,
    /// The vertices where curves end.
    pub corners: Vec<bool>,
    curves: Vec<Vec<[Point; 2]>>,
    flat: Vec<bool>,
    normals: Vec<Point>,
    tree: BoxTree,
    exact: TrueSurface,
    /// Where that surface is put.
    placement: Placement,
}

/// What a projection must give.
#[derive(Clone, Copy, PartialEq)]
pub enum Precision {
    /// A point of the surface nearby, which is all that a straight cell's vertex needs.
    OnTheSurface,
    /// The nearest point: the middle of a curved edge must not slide along the surface.
    Nearest,
}

/// A place where the surface or a crease bends, with its radius of curvature.
pub struct Bend {
    pub ends: [Point; 2],
    pub radius: f64,
}

fn angle(a: Point, b: Point) -> f64 {
    a.cross(b).length().atan2(a.dot(b))
}

impl Reference {
    /// The surface mesh must be closed and oriented.
    pub fn faceted(surface: SurfaceMesh) -> Self {
        Self::new(surface, TrueSurface::Facets)
    }

    pub fn ball(sphere: Sphere) -> Self {
        Self::new(
            solids::ellipsoid(sphere.center, Point::splat(sphere.radius), 3),
            TrueSurface::Ball(sphere),
        )
    }

    pub fn ellipsoid(center: Point, radii: Point) -> Self {
        Self::new(solids::ellipsoid(center, radii, 5), TrueSurface::Ellipsoid(center, radii))
    }

    pub fn swimmer(swimmer: Microswimmer) -> Self {
        let (surface, coordinates) = swimmer.sample();
        Self::new(surface, TrueSurface::Swimmer(swimmer, coordinates))
    }

    /// Turned about a point.
    pub fn turned(mut self, center: Point, turn: Matrix) -> Self {
        let placement = Placement::about(center, turn);
        self.surface.vertices.iter_mut().for_each(|vertex| *vertex = placement.apply(*vertex));
        Self { placement, ..Self::new(self.surface, self.exact) }
    }

    fn new(surface: SurfaceMesh, exact: TrueSurface) -> Self {
        let count = surface.facets.len();
        let unit_normal = |measure: FaceMeasure| {
            if measure.area() > 0.0 { measure.normal.normalize() } else { Point::ZERO }
        };
        let mut this = Self {
            patches: vec![0; count],
            creases: BTreeMap::new(),
            corners: vec![false; surface.vertices.len()],
            curves: Vec::new(),
            flat: vec![false],
            normals: (0..count).map(|facet| unit_normal(surface.measure(facet))).collect(),
            tree: shells::facet_tree(&surface),
            surface,
            exact,
            placement: Placement::NONE,
        };
        if matches!(this.exact, TrueSurface::Facets) {
            let creases = this.find_patches();
            this.find_curves(&creases);
        }
        this
    }

    /// Gives the creases.
    fn find_patches(&mut self) -> Vec<[u32; 2]> {
        let mut partition = Partition::new(self.patches.len());
        let (mut creases, mut bent) = (Vec::new(), Vec::new());
        for (edge, pair) in shells::edges(&self.surface) {
            let angle = angle(self.normals[pair[0]], self.normals[pair[1]]);
            if angle > CREASE
                || self.surface.facets[pair[0]].label != self.surface.facets[pair[1]].label
            {
                creases.push(edge);
            } else {
                partition.join(pair[0], pair[1]);
                bent.extend((angle > 1e-9).then_some(pair[0]));
            }
        }
        let (patches, count) = partition.numbers();
        (self.patches, self.flat) = (patches, vec![true; count]);
        bent.into_iter().for_each(|facet| self.flat[self.patches[facet] as usize] = false);
        creases
    }

    /// The creases at each vertex, each with its other end.
    fn crease_ends<'a>(
        creases: impl Iterator<Item = &'a [u32; 2]>,
    ) -> BTreeMap<u32, Vec<(usize, u32)>> {
        let mut ends: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (index, &[a, b]) in creases.enumerate() {
            ends.entry(a).or_default().push((index, b));
            ends.entry(b).or_default().push((index, a));
        }
        ends
    }

    fn point(&self, vertex: u32) -> Point {
        self.surface.vertices[vertex as usize]
    }

    fn turn(&self, from: u32, at: u32, to: u32) -> f64 {
        angle(self.point(at) - self.point(from), self.point(to) - self.point(at))
    }

    fn find_curves(&mut self, creases: &[[u32; 2]]) {
        let mut partition = Partition::new(creases.len());
        for (vertex, ends) in Self::crease_ends(creases.iter()) {
            match ends[..] {
                [(first, from), (second, to)] if self.turn(from, vertex, to) <= CREASE => {
                    partition.join(first, second)
                }
                _ => self.corners[vertex as usize] = true,
            }
        }
        let (curves, count) = partition.numbers();
        self.curves = vec![Vec::new(); count];
        for (&edge, curve) in creases.iter().zip(curves) {
            let ends = edge.map(|vertex| self.point(vertex));
            self.curves[curve as usize].push(ends);
            self.creases.insert(edge, curve);
        }
    }

    /// The width of each patch that is a narrow step or bevel: a strip far narrower than the body is thick,
    /// which is no boundary of its own. For any other it is infinite.
    pub fn step_widths(&self) -> Vec<f64> {
        let (mut areas, mut rims) =
            (vec![0.0; self.flat.len()], vec![(0.0, false); self.flat.len()]);
        let patch = |facet: usize| self.patches[facet] as usize;
        (0..self.patches.len())
            .for_each(|facet| areas[patch(facet)] += self.surface.measure(facet).area());
        let edges =
            if self.creases.is_empty() { BTreeMap::new() } else { shells::edges(&self.surface) };
        for (&[a, b], pair) in self.creases.keys().map(|edge| (edge, &edges[edge])) {
            let is_same = self.surface.facets[pair[0]].label == self.surface.facets[pair[1]].label;
            for &facet in pair {
                let rim = &mut rims[patch(facet)];
                *rim = (rim.0 + self.point(a).distance(self.point(b)), rim.1 || is_same);
            }
        }
        let widest = STEP * 6.0 * self.surface.enclosed_volume().abs() / areas.iter().sum::<f64>();
        let width = |(area, (rim, shares_its_label)): (f64, (f64, bool))| {
            Some(2.0 * area / rim)
                .filter(|&width| shares_its_label && width < widest)
                .unwrap_or(f64::INFINITY)
        };
        areas.into_iter().zip(rims).map(width).collect()
    }

    /// A place where it passes through itself.
    pub fn crossing(&self) -> Option<Point> {
        shells::crossings_by(&self.surface, &self.tree).first().map(|&(_, place)| place)
    }

    pub fn is_flat(&self) -> bool {
        !self.flat.contains(&false) && self.curves.iter().all(|curve| curve.len() == 1)
    }

    pub fn is_flat_patch(&self, patch: u32) -> bool {
        self.flat[patch as usize]
    }

    /// The point of the true surface nearest to `point`, and the normal there, among the facets
    /// whose patch and normal are accepted.
    pub fn project(
        &self,
        point: Point,
        precision: Precision,
        accept: impl Fn(u32, Point) -> bool,
    ) -> Option<(Point, Point)> {
        if let TrueSurface::Ball(sphere) = self.exact {
            return Some((sphere.nearest(point), (point - sphere.center).normalize()));
        }
        if let TrueSurface::Ellipsoid(center, radii) = self.exact {
            let found = nearest_on_ellipsoid(radii, self.placement.undo(point) - center);
            return Some((
                self.placement.apply(center + found),
                self.placement.rotation() * (found / (radii * radii)).normalize(),
            ));
        }
        let (mut least, mut best) = (f64::INFINITY, None);
        self.tree.nearest(point, |facet| {
            if accept(self.patches[facet], self.normals[facet]) {
                let found = nearest_on_facet(&self.surface.points(facet), point);
                if found.distance(point) < least {
                    (least, best) = (found.distance(point), Some((facet, found)));
                }
            }
            least
        });
        let (facet, mut found) = best?;
        if let TrueSurface::Swimmer(swimmer, coordinates) = &self.exact {
            let weights = corner_weights(&self.surface.points(facet), found);
            let corners = self.surface.facets[facet].corners().iter().zip(weights.to_array());
            let near = corners.map(|(&vertex, weight)| weight * coordinates[vertex as usize]).sum();
            found = self.placement.apply(match precision {
                Precision::OnTheSurface => swimmer.at(near),
                Precision::Nearest => swimmer.nearest(near, self.placement.undo(point)),
            });
        }
        Some((found, self.normals[facet]))
    }

    pub fn project_on_curve(&self, curve: u32, point: Point) -> Point {
        let found =
            self.curves[curve as usize].iter().map(|&[a, b]| nearest_on_segment(a, b, point));
        found.min_by(|a, b| a.distance(point).total_cmp(&b.distance(point))).unwrap_or(point)
    }

    /// Where a triangulation has to be fine to follow the surface. A sphere has none of these,
    /// since its radius says it all.
    pub fn bends(&self) -> Vec<Bend> {
        match self.exact {
            TrueSurface::Ball(_) => Vec::new(),
            TrueSurface::Facets => self.facet_bends(),
            TrueSurface::Ellipsoid(..) | TrueSurface::Swimmer(..) => self.vertex_bends(),
        }
    }

    /// From how fast the normal turns between neighbouring vertices of a fine sample.
    fn vertex_bends(&self) -> Vec<Bend> {
        let mut normals = vec![Point::ZERO; self.surface.vertices.len()];
        for (facet, &normal) in self.surface.facets.iter().zip(&self.normals) {
            facet.corners().iter().for_each(|&vertex| normals[vertex as usize] += normal);
        }
        let mut radii = vec![f64::INFINITY; normals.len()];
        for facet in &self.surface.facets {
            for [a, b] in
                [[0, 1], [1, 2], [2, 0]].map(|edge| edge.map(|i| facet.vertices[i] as usize))
            {
                radii[a] = radii[a].min(
                    self.surface.vertices[a].distance(self.surface.vertices[b])
                        / angle(normals[a], normals[b]),
                );
            }
        }
        self.surface
            .vertices
            .iter()
            .zip(radii)
            .map(|(&point, radius)| Bend { ends: [point; 2], radius })
            .collect()
    }

    /// From the gentle angles between facets, and along creases.
    fn facet_bends(&self) -> Vec<Bend> {
        let mut bends = Vec::new();
        for (edge, pair) in shells::edges(&self.surface)
            .into_iter()
            .filter(|(edge, _)| !self.creases.contains_key(edge))
        {
            let (ends, turn) = (
                edge.map(|vertex| self.point(vertex)),
                angle(self.normals[pair[0]], self.normals[pair[1]]),
            );
            let width = (self.surface.measure(pair[0]).area()
                + self.surface.measure(pair[1]).area())
                / ends[0].distance(ends[1]);
            bends.extend((turn > 1e-3).then_some(Bend { ends, radius: width / turn }));
        }
        for (vertex, ends) in Self::crease_ends(self.creases.keys())
            .into_iter()
            .filter(|(vertex, _)| !self.corners[*vertex as usize])
        {
            let (at, turn) = (self.point(vertex), self.turn(ends[0].1, vertex, ends[1].1));
            let length =
                (at.distance(self.point(ends[0].1)) + at.distance(self.point(ends[1].1))) / 2.0;
            bends.extend((turn > 1e-3).then_some(Bend { ends: [at; 2], radius: length / turn }));
        }
        bends
    }
}

/// About the origin. The point is `r² p / (r² + t)`, for the one `t` above `−r²` that puts it on
/// the surface (Eberly, "Distance from a point to an ellipse, an ellipsoid, or a hyperellipsoid").
fn nearest_on_ellipsoid(radii: Point, point: Point) -> Point {
    let squares = radii * radii;
    let (mut low, mut high) = (-squares.min_element(), (radii * point).length());
    for _ in 0..60 {
        let middle = (low + high) / 2.0;
        if (radii * point / (squares + middle)).length_squared() > 1.0 {
            low = middle
        } else {
            high = middle
        }
    }
    let mut scaled = radii * point / (squares + high).max(1e-12 * squares);
    // Deep inside, on the plane of the two longer axes, the way out is along the third.
    let shortest = radii.min_position();
    if scaled.length_squared() < 1.0 - 1e-6 {
        scaled[shortest] = (1.0 - scaled.length_squared() + scaled[shortest].powi(2))
            .sqrt()
            .copysign(point[shortest]);
    }
    radii * scaled.normalize()
}
