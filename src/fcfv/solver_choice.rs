//! Which linear solver suits a mesh, and what the mesh can tell it.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::Discretisation;
use crate::error::Result;
use crate::linalg::{Csr, Hints, Method, Solver, System};
use crate::mesh::measure::diameter;
use crate::mesh::{NONE, Partition, Shape};

/// The most unknowns for which `auto` factorises, in 2D and in 3D.
const DIRECT_UP_TO: [usize; 2] = [200_000, 8_000];
/// A simplex, or a pyramid, is stretched if it is this many times as wide as it is high.
const STRETCHED: [f64; 2] = [8.0, 4.0];

/// One cell in `SAMPLED` is looked at, and more than one in `MANY` of those are many.
const SAMPLED: usize = 7;
const MANY: usize = 20;

/// So many times as wide as it is high, a tetrahedron among better ones slows the sweeps down.
const SLIVER: f64 = 6.5;
/// A flat tetrahedron is a sliver, and not stretched, if its edges are within this factor.
const EVEN_EDGES: f64 = 3.0;
/// The most slivers that are solved for together.
const CLUSTER: usize = 12;
/// The same for the faces along a line.
const LINE: usize = 128;

impl Discretisation<'_> {
    /// Factorises the system, or builds its multigrid hierarchy.
    pub fn solver<'s>(&self, system: &'s System) -> Result<Solver<'s>> {
        let direct = match self.settings.method {
            Method::Auto => self.unknowns() <= DIRECT_UP_TO[self.mesh.dim - 2],
            method => method == Method::Direct,
        };
        if direct || self.free.is_empty() {
            return Solver::direct(system);
        }
        let hints = self.medium.hints(|| self.vertex_space());
        let patches = if hints.coarse_space.is_some() {
            self.sliver_patches()
        } else {
            [self.apex_patches(), self.line_patches()].concat()
        };
        Ok(Solver::iterative(system, Hints { patches, ..hints })
            .or_direct(self.settings.may_factorise(self.mesh.dim, self.unknowns())))
    }

    /// A cell's width over its height.
    fn flatness(&self, cell: usize) -> f64 {
        diameter(&self.mesh.cell_points(cell)) / self.height(cell)
    }

    fn is_stretched(&self, cell: usize) -> bool {
        let (shape, corners) = (self.mesh.shape(cell), self.mesh.cell_points(cell));
        let lengths = shape.edges().iter().map(|&[a, b]| corners[a].distance(corners[b]));
        let is_sliver = || {
            shape == Shape::Tetrahedron
                && lengths.fold(f64::INFINITY, f64::min) * EVEN_EDGES > diameter(&corners)
        };
        self.flatness(cell) > STRETCHED[usize::from(!shape.is_simplex())] && !is_sliver()
    }

    /// The faces of each cluster of slivers that touch, the flattest first.
    fn sliver_patches(&self) -> Vec<Vec<u32>> {
        let rated = (0..self.cells.len()).into_par_iter().map(|cell| (self.flatness(cell), cell));
        let mut slivers: Vec<_> = rated.filter(|&(flatness, _)| flatness > SLIVER).collect();
        slivers.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut is_left, mut patches) = (vec![false; self.cells.len()], Vec::new());
        slivers.iter().for_each(|&(_, cell)| is_left[cell] = true);
        for (_, first) in slivers {
            let (mut cluster, mut rows) = (vec![first], Vec::new());
            let mut count = 0;
            while let Some(cell) = cluster.pop().filter(|_| count < CLUSTER) {
                if !std::mem::take(&mut is_left[cell]) {
                    continue;
                }
                count += 1;
                for &face in self.faces.of_cell(cell) {
                    let row = self.rows[face as usize];
                    rows.extend((row != NONE && !rows.contains(&row)).then_some(row));
                    let beside =
                        self.faces.cells[face as usize].into_iter().filter(|&cell| cell != NONE);
                    cluster.extend(beside.map(|cell| cell as usize).filter(|&cell| is_left[cell]));
                }
            }
            patches.extend((!rows.is_empty()).then_some(rows));
        }
        patches
    }

    /// Continuous linear functions, as values on the faces. They hold all that a sweep over the
    /// faces leaves of the error, if the cells are simplices and few of them are stretched.
    fn vertex_space(&self) -> Option<Csr> {
        let (mesh, sampled) = (self.mesh, (0..self.cells.len()).step_by(SAMPLED));
        let many_are_stretched = || {
            MANY * sampled.clone().filter(|&cell| self.is_stretched(cell)).count() > sampled.len()
        };
        if self.settings.order == 1 || !mesh.is_simplicial() || many_are_stretched() {
            return None;
        }
        let (classes, count) = self.vertex_classes(self.joined());
        Some(Csr::from_rows(self.free.len(), count, |row, entries| {
            let (cell, side) = self.faces.owner(self.free[row] as usize);
            entries.extend(
                mesh.side(cell, side)
                    .corners()
                    .iter()
                    .map(|&vertex| (classes[vertex as usize], 1.0 / mesh.dim as f64)),
            );
        }))
    }

    /// The faces along each line of boxes whose ends are firmly tied. The tie holds only the mean
    /// of two opposite ends, so values that alternate along the line cost almost no energy.
    fn line_patches(&self) -> Vec<Vec<u32>> {
        let (mut lines, mut on_lines) = (Partition::new(self.faces.count()), Vec::new());
        for (cell, measure) in self.cells.iter().enumerate() {
            let (faces, mesh) = (self.faces.of_cell(cell), self.mesh);
            let is_end = |&side: &usize| {
                self.stabilisation.is_tied_end(
                    cell,
                    self.face_measures[faces[side] as usize].area(),
                    measure.volume,
                )
            };
            for side in (0..faces.len()).filter(is_end) {
                let is_opposite = |&other: &usize| {
                    mesh.side(cell, other)
                        .corners()
                        .iter()
                        .all(|vertex| !mesh.side(cell, side).corners().contains(vertex))
                };
                if let Some(other) = (0..side).find(is_opposite) {
                    lines.join(faces[side] as usize, faces[other] as usize);
                    on_lines.extend([faces[side], faces[other]]);
                }
            }
        }
        let (lines, _) = lines.numbers();
        let rows =
            on_lines.into_iter().map(|face| (lines[face as usize], self.rows[face as usize]));
        let mut rows: Vec<_> = rows.filter(|&(_, row)| row != NONE).collect();
        rows.sort_unstable();
        rows.dedup();
        let pieces = rows.chunk_by(|a, b| a.0 == b.0).flat_map(|line| line.chunks(LINE));
        pieces.map(|piece| piece.iter().map(|&(_, row)| row).collect()).collect()
    }

    /// The inner faces round each apex of a stretched pyramid, as far as no cell is in two sets.
    fn apex_patches(&self) -> Vec<Vec<u32>> {
        let (mesh, cells) = (self.mesh, 0..self.cells.len());
        let flat = cells
            .clone()
            .filter(|&cell| mesh.shape(cell) == Shape::Pyramid && self.is_stretched(cell));
        let mut around: BTreeMap<u32, Vec<usize>> =
            flat.map(|cell| (mesh.cell(cell)[4], Vec::new())).collect();
        if around.is_empty() {
            return Vec::new();
        }
        for cell in cells {
            mesh.cell(cell)
                .iter()
                .for_each(|&vertex| _ = around.entry(vertex).and_modify(|cells| cells.push(cell)));
        }
        let (mut taken, mut patches) = (vec![false; self.cells.len()], Vec::new());
        for (apex, cells) in around {
            if cells.iter().any(|&cell| taken[cell]) {
                continue;
            }
            cells.iter().for_each(|&cell| taken[cell] = true);
            let sides = cells.iter().flat_map(|&cell| {
                self.faces
                    .of_cell(cell)
                    .iter()
                    .enumerate()
                    .map(move |(side, &face)| (cell, side, face as usize))
            });
            let inner = sides.filter(|&(cell, side, face)| {
                self.faces.cells[face][1] == cell as u32
                    && mesh.side(cell, side).corners().contains(&apex)
            });
            patches
                .push(inner.map(|(.., face)| self.rows[face]).filter(|&row| row != NONE).collect());
        }
        patches
    }
}
