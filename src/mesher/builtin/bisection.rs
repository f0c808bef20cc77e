//! Conforming bisection of triangles and tetrahedra.
//!
//! A cell is always cut through its longest edge, and so is every cell with a cut edge, until
//! none is left (Rivara, "Algorithms for refining triangular grids suitable for adaptive and
//! multigrid techniques"). Two cells therefore cut their common face alike. No angle of a triangle
//! ever falls below half the smallest one at the start.

use std::collections::{BTreeMap, HashMap};

use rayon::prelude::*;

use crate::error::Result;
use crate::interrupt;
use crate::mesh::measure::simplex_volume;
use crate::mesh::point::mean;
use crate::mesh::{Corners, Facet, Mesh, NONE, Point, Project, Shape};

/// Moving a vertex to the true boundary must leave each of its cells this share of its volume.
const KEPT_VOLUME: f64 = 0.25;

/// Whether a simplex must be cut, given the cell of the first mesh that it lies in.
pub type TooLarge<'a> = &'a (dyn Fn(usize, &Corners) -> bool + Sync);

/// Bisects until no cell is too large. Other shapes are first split into simplices.
/// Gives `None` as soon as that takes more than `max_cells`. Each pair of boundaries in `periods`
/// is cut alike.
pub fn bisect(
    mesh: &Mesh,
    too_large: TooLarge,
    project: Project,
    periods: &[[String; 2]],
    max_cells: usize,
) -> Result<Option<Mesh>> {
    let ordered =
        (!periods.is_empty() && !mesh.is_simplicial()).then(|| mesh.clone().ordered_in_space());
    let mut work = Bisection::new(ordered.as_ref().unwrap_or(mesh), periods);
    loop {
        interrupt::check()?;
        let marked: Vec<bool> = work
            .cells
            .par_iter()
            .map(|cell| cell.fresh && too_large(cell.origin as usize, &work.points(cell)))
            .collect();
        if work.cells.len() > max_cells {
            return Ok(None);
        }
        if !marked.contains(&true) {
            return Ok(Some(work.finish(mesh)));
        }
        work.cells.iter_mut().for_each(|cell| cell.fresh = false);
        let first_new = work.vertices.len();
        if !work.cut(marked, max_cells) {
            return Ok(None);
        }
        let straight = work.vertices[first_new..].to_vec();
        work.snap(first_new, project)?;
        work.keep_twins(&straight);
    }
}

/// A cell, or a facet with its label for an origin. Unused vertices are [`NONE`].
#[derive(Clone, Copy)]
struct Simplex {
    vertices: [u32; 4],
    origin: u32,
    /// Not yet found small enough.
    fresh: bool,
}

impl Simplex {
    fn new(corners: &[u32], origin: u32) -> Self {
        Self { vertices: Facet::new(corners, origin).vertices, origin, fresh: true }
    }

    fn corners(&self) -> &[u32] {
        &self.vertices[..self.vertices.iter().take_while(|&&vertex| vertex != NONE).count()]
    }

    /// Each with its lower vertex first.
    fn edges(&self) -> impl Iterator<Item = [u32; 2]> + '_ {
        let corners = self.corners();
        (1..corners.len()).flat_map(move |i| {
            (0..i).map(move |j| [corners[i].min(corners[j]), corners[i].max(corners[j])])
        })
    }
}

struct Bisection {
    dim: usize,
    vertices: Vec<Point>,
    cells: Vec<Simplex>,
    facets: Vec<Simplex>,
    /// Of the edges cut in this round.
    midpoints: HashMap<[u32; 2], u32>,
    /// Whether each vertex ends one of those edges.
    touched: Vec<bool>,
    /// For each periodic side, the twin of each of its vertices.
    twins: Vec<HashMap<u32, u32>>,
}

impl Bisection {
    fn new(mesh: &Mesh, periods: &[[String; 2]]) -> Self {
        let (split, parents) = mesh.simplices();
        let cell = |(cell, parent): (usize, u32)| Simplex::new(split.cell(cell), parent);
        Self {
            twins: split.periodic_vertices(periods),
            dim: mesh.dim,
            cells: parents.into_iter().enumerate().map(cell).collect(),
            facets: split
                .facets()
                .iter()
                .map(|facet| Simplex::new(facet.corners(), facet.label))
                .collect(),
            vertices: split.vertices,
            midpoints: HashMap::new(),
            touched: Vec::new(),
        }
    }

    fn points(&self, simplex: &Simplex) -> Corners {
        simplex.corners().iter().map(|&vertex| self.vertices[vertex as usize]).collect()
    }

    fn has_cut_edge(&self, simplex: &Simplex) -> bool {
        let touched = |vertex: &u32| self.touched.get(*vertex as usize) == Some(&true);
        let [a, b, c, d] = &simplex.vertices;
        u8::from(touched(a)) + u8::from(touched(b)) + u8::from(touched(c)) + u8::from(touched(d))
            > 1
            && simplex
                .edges()
                .any(|edge| edge.iter().all(touched) && self.midpoints.contains_key(&edge))
    }

    /// The vertex that cuts an edge. Its twins are cut with it.
    fn middle(&mut self, edge: [u32; 2]) -> u32 {
        let middle = self.vertices.len() as u32;
        let known = *self.midpoints.entry(edge).or_insert(middle);
        if known != middle {
            return known;
        }
        self.vertices.push(mean(&edge.map(|vertex| self.vertices[vertex as usize])));
        self.touched.push(false);
        edge.iter().for_each(|&vertex| self.touched[vertex as usize] = true);
        for side in 0..self.twins.len() {
            if let [Some(a), Some(b)] = edge.map(|end| self.twins[side].get(&end).copied()) {
                let twin = self.middle([a.min(b), a.max(b)]);
                self.twins[side].insert(middle, twin);
            }
        }
        middle
    }

    /// Puts back the last vertices, which lay at `straight`, where they have not moved as their twins have.
    fn keep_twins(&mut self, straight: &[Point]) {
        let first = self.vertices.len() - straight.len();
        let moved = |vertex: u32| {
            (vertex as usize)
                .checked_sub(first)
                .map_or(Point::ZERO, |new| self.vertices[vertex as usize] - straight[new])
        };
        let differs = |&(&own, &twin): &(&u32, &u32)| {
            moved(own).distance(moved(twin)) > 1e-4 * (moved(own) + moved(twin)).length()
        };
        let astray: Vec<usize> =
            self.twins.iter().flatten().filter(differs).map(|pair| *pair.0 as usize).collect();
        astray.into_iter().for_each(|vertex| self.vertices[vertex] = straight[vertex - first]);
    }

    fn halves(&mut self, simplex: Simplex) -> [Simplex; 2] {
        // Lengths that differ by rounding alone count as equal, whatever the units.
        let length =
            |[a, b]: [u32; 2]| self.vertices[a as usize].distance(self.vertices[b as usize]) as f32;
        // Twins must break ties alike, which only their directions do.
        let slant = |[a, b]: [u32; 2]| {
            let along =
                || {
                    (self.vertices[a as usize] - self.vertices[b as usize])
                        .normalize()
                        .dot(Point::new(0.617_283_9, 0.523_606_7, 0.587_131_7))
                };
            if self.twins.is_empty() { 0 } else { (1e6 * along().abs()) as u32 }
        };
        let edge = simplex
            .edges()
            .max_by_key(|&edge| (length(edge).to_bits(), slant(edge), std::cmp::Reverse(edge)))
            .unwrap_or_default();
        let middle = self.middle(edge);
        edge.map(|end| Simplex {
            vertices: simplex.vertices.map(|vertex| if vertex == end { middle } else { vertex }),
            fresh: true,
            ..simplex
        })
    }

    /// Cuts the marked cells and all that must follow. Says whether that stayed within the limit.
    fn cut(&mut self, mut marked: Vec<bool>, max_cells: usize) -> bool {
        self.midpoints.clear();
        self.touched = vec![false; self.vertices.len()];
        while marked.contains(&true) {
            for cell in (0..marked.len()).filter(|&cell| marked[cell]) {
                let [first, second] = self.halves(self.cells[cell]);
                self.cells[cell] = first;
                self.cells.push(second);
            }
            if self.cells.len() > max_cells {
                return false;
            }
            marked = self
                .cells
                .par_iter()
                .with_min_len(4096)
                .map(|cell| self.has_cut_edge(cell))
                .collect();
        }
        let mut waiting = std::mem::take(&mut self.facets);
        while let Some(facet) = waiting.pop() {
            if self.has_cut_edge(&facet) {
                waiting.extend(self.halves(facet));
            } else {
                self.facets.push(facet);
            }
        }
        true
    }

    /// Moves the new vertices of the facets onto the true boundary, as far as their cells allow.
    fn snap(&mut self, first_new: usize, project: Project) -> Result<()> {
        let is_new = |vertex: &&u32| **vertex as usize >= first_new;
        let mut asked: Vec<(u32, u32)> = self
            .facets
            .iter()
            .flat_map(|facet| {
                facet.corners().iter().filter(is_new).map(|&vertex| (vertex, facet.origin))
            })
            .collect();
        asked.sort_unstable();
        asked.dedup();
        let found = project(
            &asked
                .iter()
                .map(|&(vertex, label)| (label, self.vertices[vertex as usize]))
                .collect::<Vec<_>>(),
        )?;
        // Where surfaces meet, the one that lies farthest off is the one that curves.
        let mut moves: BTreeMap<u32, (Point, Vec<Simplex>)> = BTreeMap::new();
        for (&(vertex, _), target) in
            asked.iter().zip(found).filter_map(|(asked, target)| Some((asked, target?)))
        {
            let from = self.vertices[vertex as usize];
            let best = &mut moves.entry(vertex).or_insert((target, Vec::new())).0;
            if from.distance(target) > from.distance(*best) {
                *best = target;
            }
        }
        for cell in &self.cells {
            for vertex in cell.corners().iter().filter(is_new) {
                moves.entry(*vertex).and_modify(|entry| entry.1.push(*cell));
            }
        }
        for (vertex, (target, around)) in moves {
            let from = self.vertices[vertex as usize];
            let before: Vec<f64> =
                around.iter().map(|cell| simplex_volume(&self.points(cell))).collect();
            for share in [1.0, 0.75, 0.5, 0.25, 0.0] {
                self.vertices[vertex as usize] = from + share * (target - from);
                if around
                    .iter()
                    .zip(&before)
                    .all(|(cell, before)| simplex_volume(&self.points(cell)) > KEPT_VOLUME * before)
                {
                    break;
                }
            }
        }
        Ok(())
    }

    fn finish(self, original: &Mesh) -> Mesh {
        let mut mesh = Mesh::new(self.dim, self.vertices);
        for cell in &self.cells {
            mesh.push_cell(
                Shape::simplex(self.dim),
                cell.corners(),
                original.cell_labels[cell.origin as usize],
            );
        }
        *mesh.facets_mut() = self
            .facets
            .iter()
            .map(|facet| Facet { vertices: facet.vertices, label: facet.origin })
            .collect();
        mesh.boundaries.clone_from(&original.boundaries);
        mesh.regions.clone_from(&original.regions);
        mesh.renumbered()
    }
}
