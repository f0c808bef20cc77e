//! Making a mesh follow the borders of `where`, so that each face has one condition and each cell
//! one material.
//!
//! Border by border, the mesh is bisected until the border is nearly flat in each cell. Where it
//! then crosses an edge, the nearer end moves onto it if it can, and otherwise the edge is split there.

mod crossings;
mod splitting;
mod surfaces;

use std::collections::BTreeSet;

use rayon::prelude::*;

use crate::domain::{Place, Selection, conditions};
use crate::error::Result;
use crate::formula::Border;
use crate::mesh::measure::diameter;
use crate::mesh::{Corners, Mesh, Point, simplex};
use crate::mesher::Mesher;
use crate::problem::{Problem, Selector};
use crossings::Cutter;

/// A border is nearly flat if it bends by this share of a cell, as a circle does on twelve edges.
const FLAT: f64 = 1.0 / 16.0;
/// Flattening one border may add so many times the cells, and this many more. What is still too
/// coarse then is in the bar, and the next mesh goes on from there.
const GROWTH: usize = 3;
const SPARE_CELLS: usize = 30_000;
/// Each round halves the cells that are too coarse.
const ROUNDS: usize = 24;
/// Bisecting for one border takes new vertices off another, and periodic sides pass cuts on.
const PASSES: usize = 3;

/// One `where` on a mesh.
struct Outline {
    selection: Selection,
    /// The faces or the cells that it may pick: each with its cell, and its vertices.
    places: Vec<(usize, Vec<u32>, Place)>,
}

/// Which `where` of a problem.
#[derive(Clone, Copy)]
enum Picker {
    Boundary(usize),
    Material(usize),
}

/// `None` if the mesh follows every border already.
pub fn follow(
    mesh: &Mesh,
    problem: &Problem,
    mesher: &Mesher,
    max_cells: usize,
) -> Result<Option<Mesh>> {
    let materials = (0..problem.materials.len()).map(Picker::Material);
    let pickers: Vec<Picker> =
        materials.chain((0..problem.boundaries.len()).map(Picker::Boundary)).collect();
    let mut follower = Follower {
        original: mesh,
        changed: None,
        problem,
        mesher,
        max_cells,
        followed: Vec::new(),
    };
    for pass in 0..PASSES {
        let mut has_changed = false;
        follower.followed.clear();
        for &picker in &pickers {
            has_changed |= follower.follow(picker, pass == 0)?;
        }
        if !has_changed {
            break;
        }
    }
    Ok(follower.changed.map(|mesh| mesh.renumbered()))
}

struct Follower<'a> {
    original: &'a Mesh,
    changed: Option<Mesh>,
    problem: &'a Problem,
    mesher: &'a Mesher<'a>,
    max_cells: usize,
    /// The borders that vertices must stay on.
    followed: Vec<Border>,
}

impl Follower<'_> {
    fn mesh(&self) -> &Mesh {
        self.changed.as_ref().unwrap_or(self.original)
    }

    /// Says whether that changed the mesh.
    fn follow(&mut self, picker: Picker, may_bisect: bool) -> Result<bool> {
        let Some(mut outline) = self.outline(picker)? else { return Ok(false) };
        let mut has_changed = false;
        if !self.mesh().is_simplicial() {
            if outline.places.par_iter().all(|own| outline.selection.is_uniform(&own.2)) {
                return Ok(false);
            }
            self.changed = Some(self.mesh().clone().ordered_in_space().simplices().0);
            return self.follow(picker, may_bisect).map(|_| true);
        }
        for border in 0..outline.selection.borders.len() {
            let most = self.max_cells.min(GROWTH * self.mesh().cell_count() + SPARE_CELLS);
            let mut rounds = if may_bisect { ROUNDS } else { 0 };
            loop {
                let finer = if rounds > 0 { self.flattened(&outline, border, most)? } else { None };
                let is_last = finer.is_none();
                let next = if is_last { self.cut(&outline, border)? } else { finer };
                if next.is_some() {
                    (self.changed, has_changed) = (next, true);
                    outline = self.outline(picker)?.unwrap_or(outline);
                }
                if is_last {
                    break;
                }
                rounds -= 1;
            }
            self.followed.push(outline.selection.borders[border].clone());
        }
        Ok(has_changed)
    }

    /// With only the places in which its test may change. `None` for what is not picked by `where`.
    fn outline(&self, picker: Picker) -> Result<Option<Outline>> {
        let (mesh, problem) = (self.mesh(), self.problem);
        let is_open =
            |selection: &Selection, place: &Place| !selection.open_borders(place).is_empty();
        Ok(match picker {
            Picker::Material(index) => {
                let Selector::Where(test) = &problem.materials[index].selector else {
                    return Ok(None);
                };
                let selection = Selection::of_cells(test, mesh.bounds());
                let cells = (0..mesh.cell_count())
                    .into_par_iter()
                    .map(|cell| (cell, Place::of_cell(mesh, cell)));
                let open = cells.filter(|own| is_open(&selection, &own.1));
                let places =
                    open.map(|(cell, place)| (cell, mesh.cell(cell).to_vec(), place)).collect();
                Some(Outline { selection, places })
            }
            Picker::Boundary(index)
                if matches!(problem.boundaries[index].selector, Selector::Where(_)) =>
            {
                let faces = mesh.faces()?;
                let (all, is_named) =
                    (Place::on_boundary(mesh, faces), conditions::are_named(mesh, faces, problem));
                Selection::of_faces(&problem.boundaries[index], mesh, &all).map(|selection| {
                    let open = (0..all.len())
                        .into_par_iter()
                        .filter(|&b| !is_named[b] && is_open(&selection, &all[b]));
                    let with_vertices = |b: usize| {
                        let (cell, side) = faces.owner(faces.boundary[b].0 as usize);
                        (cell, mesh.side(cell, side).corners().to_vec(), all[b])
                    };
                    Outline { places: open.map(with_vertices).collect(), selection }
                })
            }
            Picker::Boundary(_) => None,
        })
    }

    /// Halves the places in which a border is not nearly flat. `None` if there are none, or too many.
    fn flattened(
        &self,
        outline: &Outline,
        border: usize,
        most_cells: usize,
    ) -> Result<Option<Mesh>> {
        let (mesh, selection) = (self.mesh(), &outline.selection);
        let is_coarse = |place: &Place| {
            selection.open_borders(place).contains(&border)
                && selection.bends(border, place, FLAT)
                && diameter(&place.corners) > 4.0 * self.mesher.smallest_size()
        };
        let coarse: Vec<_> = outline.places.par_iter().filter(|own| is_coarse(&own.2)).collect();
        if coarse.is_empty() {
            return Ok(None);
        }
        let mut largest = vec![f64::INFINITY; mesh.cell_count()];
        coarse
            .into_iter()
            .for_each(|(cell, _, place)| largest[*cell] = 0.75 * diameter(&place.corners));
        self.mesher.bisect(
            mesh,
            &|origin: usize, corners: &Corners| diameter(corners) > largest[origin],
            most_cells,
        )
    }

    /// `None` if the border crosses no edge.
    fn cut(&self, outline: &Outline, border: usize) -> Result<Option<Mesh>> {
        let selection = &outline.selection;
        let crossed = |(_, vertices, place): &(usize, Vec<u32>, Place)| -> Vec<[u32; 2]> {
            if !selection.open_borders(place).contains(&border) {
                return Vec::new();
            }
            let sides = selection.sides(border, place);
            let edges = simplex::edges(vertices.len() - 1)
                .iter()
                .filter(|&&[a, b]| sides[a] * sides[b] < 0);
            edges
                .map(|&[a, b]| [vertices[a].min(vertices[b]), vertices[a].max(vertices[b])])
                .collect()
        };
        let edges: BTreeSet<[u32; 2]> = outline.places.par_iter().flat_map_iter(crossed).collect();
        if edges.is_empty() {
            return Ok(None);
        }
        let project = |points: &[(u32, Point)]| self.mesher.project(points);
        let cutter = Cutter::new(
            self.mesh(),
            (&selection.borders[border], &self.followed),
            self.mesher.periods(),
            &project,
        );
        cutter.cut(&edges).map(Some)
    }
}
