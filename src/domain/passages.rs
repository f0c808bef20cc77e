//! How wide the passages between the walls of a flow are, where the cells are not much smaller.

use std::cell::Cell;

use rayon::prelude::*;

use super::layout::Domain;
use crate::law::{Condition, Constraint};
use crate::mesh::measure::diameter;
use crate::mesh::point::{mean, nearest_on_facet};
use crate::mesh::simplex::{self, CurvedCell};
use crate::mesh::{Bounds, BoxTree, Corners, CurvedMesh, Point};

/// A wall is looked for within so many diameters of the cells at a node.
const REACH: f64 = 1.5;
/// The way across a passage leaves its wall at 60° or more, which has this cosine.
const STEEP: f64 = 0.5;
/// It may pass behind a face at this angle, as it does from the edge of a sheet.
const BEHIND: f64 = 0.1;
/// Two faces are parallel if their normals differ by less than this angle.
const PARALLEL: f64 = 0.05;
/// A node within this share of the reach is the same one, or its twin.
const TWIN: f64 = 1e-6;
/// A width spreads from a wall through so many layers of cells.
const LAYERS: usize = 2;

struct Wall {
    geometry: CurvedCell,
    corners: Corners,
    /// Its corners and the middles of its edges.
    nodes: Vec<u32>,
    /// Of unit length, out of the fluid.
    normal: Point,
    slips: bool,
    cell_diameter: f64,
}

/// At each node of the geometry. On a wall it is the distance to the nearest wall that faces it, and
/// elsewhere the least of those plus the way there. Empty if no passage is as narrow as its cells.
pub fn widths(domain: &Domain, mesh: &CurvedMesh) -> Vec<f64> {
    let walls = walls(domain, mesh);
    if walls.is_empty() {
        return Vec::new();
    }
    let extent =
        |wall: usize| Bounds::of(walls[wall].nodes.iter().map(|&node| mesh.nodes[node as usize]));
    let search = Search {
        mesh,
        tree: BoxTree::new(walls.len(), extent),
        walls: &walls,
        shifts: shifts(domain),
    };
    let mut at_nodes: Vec<(u32, &Wall)> = Vec::new();
    for wall in &walls {
        // A curved wall may be nearest between its corners.
        let count = if wall.geometry.is_straight() { mesh.dim } else { wall.nodes.len() };
        at_nodes.extend(wall.nodes[..count].iter().map(|&node| (node, wall)));
    }
    at_nodes.sort_by_key(|own| own.0);
    let found: Vec<(u32, f64)> =
        at_nodes.par_chunk_by(|a, b| a.0 == b.0).filter_map(|own| search.across(own)).collect();
    if found.is_empty() {
        return Vec::new();
    }
    let mut widths = vec![f64::INFINITY; mesh.nodes.len()];
    found.into_iter().for_each(|(node, width)| widths[node as usize] = width);
    for _ in 0..LAYERS {
        let before = widths.clone();
        for nodes in (0..mesh.cell_count()).map(|cell| mesh.cell(cell)) {
            for &from in nodes.iter().filter(|&&node| before[node as usize].is_finite()) {
                for to in nodes[..=mesh.dim].iter().map(|&node| node as usize) {
                    let way = mesh.nodes[to].distance(mesh.nodes[from as usize]);
                    widths[to] = widths[to].min(before[from as usize] + way);
                }
            }
        }
    }
    widths
}

/// A cell's diameter over the width at its narrowest node.
pub fn coarseness(mesh: &CurvedMesh, widths: &[f64], cell: usize) -> f64 {
    let width = mesh
        .cell(cell)
        .iter()
        .filter_map(|&node| widths.get(node as usize))
        .copied()
        .reduce(f64::min);
    width.map_or(0.0, |width| diameter(&mesh.geometry(cell).corners[..=mesh.dim]) / width)
}

fn walls(domain: &Domain, mesh: &CurvedMesh) -> Vec<Wall> {
    let is_wall = |&b: &usize| {
        domain.is_flow() && matches!(domain.constraint(b), Constraint::Value | Constraint::Normal)
    };
    let wall = |b: usize| {
        let (cell, side) = domain.boundary_owner(b);
        Wall {
            geometry: mesh.geometry(cell),
            corners: domain.boundary_points(b),
            nodes: mesh
                .cells
                .basis
                .side_nodes(side)
                .iter()
                .map(|&local| mesh.cell(cell)[local])
                .collect(),
            normal: domain.boundary_measure(b).normal.normalize(),
            slips: domain.constraint(b) == Constraint::Normal,
            cell_diameter: diameter(&domain.mesh.cell_points(cell)),
        }
    };
    domain.boundary().into_par_iter().filter(is_wall).map(wall).collect()
}

/// Zero, and the shift from each periodic side to its partner.
fn shifts(domain: &Domain) -> Vec<Point> {
    let shift = |entry: usize| {
        let is_its = |own: &(usize, _)| {
            domain.conditions[own.0] == entry
                && matches!(domain.condition(own.0), Condition::Periodic { .. })
        };
        let (b, twin) = domain.joined().find(is_its)?;
        Some(mean(&domain.boundary_points(twin.face)) - mean(&domain.boundary_points(b)))
    };
    (0..domain.problem.boundaries.len()).filter_map(shift).chain([Point::ZERO]).collect()
}

struct Search<'a> {
    mesh: &'a CurvedMesh,
    walls: &'a [Wall],
    tree: BoxTree,
    shifts: Vec<Point>,
}

impl Search<'_> {
    /// The width at a node, which is listed with each wall that it is on.
    fn across(&self, own: &[(u32, &Wall)]) -> Option<(u32, f64)> {
        let (node, faces) = (own[0].0, || own.iter().map(|own| own.1));
        let (point, reach) = (
            self.mesh.nodes[node as usize],
            REACH * faces().map(|face| face.cell_diameter).fold(0.0, f64::max),
        );
        let mut others: Vec<u32> = faces().flat_map(|face| &face.nodes).copied().collect();
        others.sort_unstable();
        others.dedup();
        others.retain(|&other| other != node);
        let along: Vec<Point> = others
            .iter()
            .map(|&other| (self.mesh.nodes[other as usize] - point).normalize())
            .collect();
        let width = Cell::new(reach);
        for from in self.shifts.iter().map(|shift| point + shift) {
            // Whether some way into a box is short enough, and can pass the tests of direction below.
            let may_face = |bounds: &Bounds| {
                let squared = bounds.distance_squared(from);
                if squared == 0.0 || squared > width.get().powi(2) {
                    return squared == 0.0;
                }
                let (middle, half) = (bounds.middle() - from, (bounds.max - bounds.min) / 2.0);
                let least = |direction: Point| direction.dot(middle) - direction.abs().dot(half);
                let farthest = (middle.abs() + half).length();
                along.iter().all(|&own| least(own) < STEEP * farthest)
                    && faces().any(|face| least(face.normal) < BEHIND * farthest)
            };
            self.tree.matching(may_face, |index| {
                let wall = &self.walls[index];
                // Fluid slides freely between parallel walls that slip.
                let slides = |face: &Wall| {
                    face.slips && wall.slips && (face.normal + wall.normal).length() < PARALLEL
                };
                let is_the_node =
                    |&own: &u32| self.mesh.nodes[own as usize].distance(from) < TWIN * reach;
                let flat = nearest_on_facet(&wall.corners, from);
                let Some(way) = (flat - from).try_normalize() else { return };
                let faces_it = way.dot(wall.normal) > -BEHIND
                    && along.iter().all(|own| own.dot(way) < STEEP)
                    && faces().any(|face| face.normal.dot(way) < BEHIND)
                    && !faces().all(slides)
                    && !wall.nodes.iter().any(is_the_node);
                if faces_it {
                    let at =
                        wall.geometry.straightened().map(simplex::centre(self.mesh.dim)).gradients;
                    let at = std::array::from_fn(|i| {
                        f64::from(i == 0) + at[i].dot(flat - wall.geometry.corners[0])
                    });
                    width.set(width.get().min(wall.geometry.at(at).distance(from)));
                }
            });
        }
        Some((node, width.get())).filter(|own| own.1 < reach && own.1 > 0.0)
    }
}
