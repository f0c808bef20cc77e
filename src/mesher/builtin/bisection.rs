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
/// Gives `None` as soon as that takes more than `max_cells`.
pub fn bisect(
    mesh: &Mesh,
    too_large: TooLarge,
    project: Project,
    max_cells: usize,
) -> Result<Option<Mesh>> {
    let mut work = Bisection::new(mesh);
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
        work.snap(first_new, project)?;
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
}

impl Bisection {
    fn new(mesh: &Mesh) -> Self {
        let (split, parents) = mesh.simplices();
        let cell = |(cell, parent): (usize, u32)| Simplex::new(split.cell(cell), parent);
        Self {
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
        let touched = |vertex: &u32| self.touched[*vertex as usize];
        simplex.corners().iter().filter(|v| touched(v)).count() > 1
            && simplex
                .edges()
                .any(|edge| edge.iter().all(touched) && self.midpoints.contains_key(&edge))
    }

    fn halves(&mut self, simplex: Simplex) -> [Simplex; 2] {
        // Lengths that differ by rounding alone count as equal, whatever the units.
        let length =
            |[a, b]: [u32; 2]| self.vertices[a as usize].distance(self.vertices[b as usize]) as f32;
        let edge = simplex
            .edges()
            .max_by_key(|&edge| (length(edge).to_bits(), std::cmp::Reverse(edge)))
            .unwrap_or_default();
        let middle = *self.midpoints.entry(edge).or_insert_with(|| {
            self.vertices.push(mean(&edge.map(|vertex| self.vertices[vertex as usize])));
            self.touched.push(false);
            edge.iter().for_each(|&vertex| self.touched[vertex as usize] = true);
            self.vertices.len() as u32 - 1
        });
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
            marked = self.cells.par_iter().map(|cell| self.has_cut_edge(cell)).collect();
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
