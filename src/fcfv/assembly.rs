//! The global system, row by row.

use std::collections::HashMap;

use rayon::prelude::*;

use super::element::Sides;
use super::{Discretisation, Loads};
use crate::law::Constraint;
use crate::linalg::{CHUNK, Csr, Flow, System, zeros};
use crate::mesh::NONE;
use crate::mesh::Point;
use crate::mesh::point::padded;

impl Discretisation<'_> {
    pub fn assemble(&self) -> System {
        let locals = self.local_matrices();
        let twins =
            self.boundary().filter_map(|b| Some((self.boundary_face(b), (b, self.twin(b)?.face))));
        let twins: HashMap<usize, (usize, usize)> = twins.collect();
        let mut matrix = Csr::from_rows(self.free.len(), self.free.len(), |row, entries| {
            let (face, mut joined) = (self.free[row] as usize, None);
            entries.push((row as u32, 0.0));
            if let Some(&(b, twin)) = twins.get(&face) {
                match self.rows[self.boundary_face(twin)] {
                    NONE => {}
                    same if same == row as u32 => joined = Some(self.boundary_owner(twin)),
                    across => entries
                        .push((across, -self.medium.transfer[b] * self.boundary_measure(b).area())),
                }
            }
            for (cell, side) in self.sides_at(face).chain(joined) {
                entries[0].1 += self.absorbed(cell);
                let local = locals
                    .get(cell)
                    .map_or_else(|| self.simplex_row(cell, side), |rows| rows[side]);
                for (&other, value) in self.faces.of_cell(cell).iter().zip(local) {
                    let column = self.rows[other as usize];
                    match entries.iter_mut().find(|entry| entry.0 == column) {
                        Some(entry) => entry.1 += value,
                        None if column != NONE => entries.push((column, value)),
                        None => {}
                    }
                }
            }
        });
        for b in self
            .boundary()
            .filter(|&b| self.medium.transfer[b] > 0.0 && self.rows[self.boundary_face(b)] != NONE)
        {
            let diagonal = matrix.starts[self.rows[self.boundary_face(b)] as usize] as usize;
            matrix.values[diagonal] += self.medium.transfer[b] * self.boundary_measure(b).area();
        }
        System::new(matrix, self.components, self.is_flow().then(|| self.flow()))
    }

    /// A cell's absorption times its volume, shared out among its sides.
    #[inline]
    pub fn absorbed(&self, cell: usize) -> f64 {
        let share = |c: &f64| c * self.cells[cell].volume / self.faces.of_cell(cell).len() as f64;
        self.medium.absorption.get(cell).map_or(0.0, share)
    }

    /// The cells at a face, each with the side that the face is.
    #[inline]
    fn sides_at(&self, face: usize) -> impl Iterator<Item = (usize, usize)> + '_ {
        let cells = self.faces.cells[face].into_iter().filter(|&cell| cell != NONE);
        cells.filter_map(move |cell| {
            let side =
                self.faces.of_cell(cell as usize).iter().position(|&f| f as usize == face)?;
            Some((cell as usize, side))
        })
    }

    /// Each cell's matrix, unless all are [`Self::simplex_row`]s, which cost less to make than to keep.
    fn local_matrices(&self) -> Vec<Sides<Sides<f64>>> {
        if self.settings.order == 2 && self.mesh.is_simplicial() {
            return Vec::new();
        }
        let local = |cell: usize| {
            let is_simple = self.settings.order == 2 && self.mesh.shape(cell).is_simplex();
            let (element, mut rows) = (self.element(cell), Sides::default());
            for (side, row) in rows.iter_mut().enumerate().take(element.sides) {
                *row = if is_simple { self.simplex_row(cell, side) } else { element.row(side) };
            }
            rows
        };
        (0..self.cells.len()).into_par_iter().map(local).collect()
    }

    /// On a simplex the fit is exact and the terms in τ cancel, which leaves the matrix of Crouzeix
    /// and Raviart: `k A_i A_j n_i·n_j / V`.
    #[inline]
    fn simplex_row(&self, cell: usize, side: usize) -> Sides<f64> {
        let faces = self.faces.of_cell(cell);
        let normal = |j: usize| self.face_measures[faces[j] as usize].normal;
        let sign = |j: usize| self.sign(cell, faces[j] as usize);
        let flux = self.medium.conductivity(cell).conormal(normal(side))
            * (sign(side) / self.cells[cell].volume);
        std::array::from_fn(|j| if j < faces.len() { sign(j) * flux.dot(normal(j)) } else { 0.0 })
    }

    fn flow(&self) -> Flow {
        let slip = self.boundary().filter(|&b| self.constraint(b) == Constraint::Normal);
        let cells = self.cells.len();
        let mut beside: Vec<_> =
            self.free.par_iter().map(|&face| self.faces.cells[face as usize]).collect();
        let mut shifts = Vec::new();
        for (b, twin) in self.joined().filter(|(b, twin)| *b < twin.face) {
            let row = self.rows[self.boundary_face(b)] as usize;
            beside[row][1] = self.boundary_owner(twin.face).0 as u32;
            shifts.push((
                row,
                self.boundary_measure(twin.face).centroid - self.boundary_measure(b).centroid,
            ));
        }
        Flow {
            cells: beside,
            shifts,
            normals: self
                .free
                .par_iter()
                .map(|&face| self.face_measures[face as usize].normal)
                .collect(),
            masses: self
                .cells
                .par_iter()
                .zip(&self.medium.coefficients)
                .map(|(cell, mu)| cell.volume / mu)
                .collect(),
            volumes: self.cells.par_iter().map(|cell| cell.volume).collect(),
            centroids: self.cells.par_iter().map(|cell| cell.centroid).collect(),
            slip: slip
                .map(|b| {
                    (
                        self.rows[self.boundary_face(b)] as usize,
                        self.boundary_measure(b).normal.normalize(),
                    )
                })
                .collect(),
            anchors: self
                .parts
                .floating
                .iter()
                .flatten()
                .map(|&b| self.boundary_owner(b).0)
                .collect(),
            incidence: Csr::from_rows(cells, self.free.len(), |cell, entries| {
                let free = self
                    .faces
                    .of_cell(cell)
                    .iter()
                    .filter(|&&face| self.rows[face as usize] != NONE);
                entries.extend(free.map(|&face| {
                    let row = self.rows[face as usize];
                    (
                        row,
                        if self.free[row as usize] == face {
                            self.sign(cell, face as usize)
                        } else {
                            -1.0
                        },
                    )
                }));
            }),
        }
    }

    /// Each component on each face: the given values, and elsewhere what the unknowns add to. That
    /// is a periodic drop, and a far field, which would otherwise drown what a body does to it.
    pub fn given_values(&self, loads: &Loads) -> Vec<f64> {
        let (components, mut values) =
            (self.components, zeros(self.components * self.faces.count()));
        let far = self.problem.far_field().filter(|_| loads.is_own);
        let guess = |face: usize| {
            let (part, point) =
                (self.parts.of_cell[self.faces.owner(face).0], self.face_measures[face].centroid);
            let level =
                if self.is_flow() { 0.0 } else { loads.background.at(part as usize, point) };
            far.map_or(Point::ZERO, |far| far.at(point) - level * Point::X)
        };
        let mut set = |face: usize, value: Point| {
            values[components * face..][..components]
                .copy_from_slice(&value.to_array()[..components])
        };
        (0..far.map_or(0, |_| self.faces.count())).for_each(|face| set(face, guess(face)));
        for b in self.boundary() {
            let face = self.boundary_face(b);
            match self.constraint(b) {
                Constraint::Value => set(face, loads.boundary[b]),
                Constraint::Normal => {
                    set(face, guess(face).reject_from(self.boundary_measure(b).normal))
                }
                Constraint::Joined if loads.is_own => {
                    set(face, guess(face) + self.condition(b).lift())
                }
                Constraint::Joined | Constraint::Flux => {}
            }
        }
        values
    }

    pub fn right_hand_side(&self, loads: &Loads) -> Vec<f64> {
        let components = self.components;
        let given = self.given_values(loads);
        let on_face = |face: usize| padded(&given[components * face..][..components]);
        let mut loaded =
            vec![!loads.sources.is_empty() || self.problem.far_field().is_some(); self.cells.len()];
        for b in self.boundary().filter(|&b| on_face(self.boundary_face(b)) != Point::ZERO) {
            loaded[self.boundary_owner(b).0] = true;
        }
        let mut right = zeros(self.unknowns());
        let (on_faces, on_cells) = right.split_at_mut(components * self.free.len());
        let loaded: Vec<usize> = (0..loaded.len()).filter(|&cell| loaded[cell]).collect();
        let fluxes = |&cell: &usize| -> [Sides<f64>; 3] {
            let element = self.element(cell);
            let of = |c: usize| {
                element.fluxes(&self.gather(&given, cell, c), loads.source(self, cell, c))
            };
            std::array::from_fn(|c| if c < components { of(c) } else { Sides::default() })
        };
        for cells in loaded.chunks(CHUNK) {
            for (&cell, fluxes) in
                cells.iter().zip(cells.par_iter().map(fluxes).collect::<Vec<_>>())
            {
                if self.is_flow() {
                    let faces = self.faces.of_cell(cell).iter().map(|&face| face as usize);
                    on_cells[cell] = faces
                        .map(|face| {
                            self.sign(cell, face)
                                * self.face_measures[face].normal.dot(on_face(face))
                        })
                        .sum();
                }
                let rows = self.faces.of_cell(cell).iter().map(|&face| self.rows[face as usize]);
                for (side, row) in rows.enumerate().filter(|&(_, row)| row != NONE) {
                    (0..components)
                        .for_each(|c| on_faces[components * row as usize + c] -= fluxes[c][side]);
                }
            }
        }
        for b in self.boundary() {
            let (row, measure) = (self.rows[self.boundary_face(b)], self.boundary_measure(b));
            if row != NONE {
                let transfer = if self.twin(b).is_some() { 0.0 } else { self.medium.transfer[b] };
                let flux = loads.boundary[b] - transfer * on_face(self.boundary_face(b));
                let right = &mut on_faces[components * row as usize..][..components];
                right
                    .iter_mut()
                    .zip(flux.to_array())
                    .for_each(|(right, flux)| *right += measure.area() * flux);
            }
        }
        if self.is_flow() {
            // Whatever still flows into a closed part is the multiplier of its zero mean pressure.
            let means = self.parts.floating_means(&self.cells, |cell| on_cells[cell]);
            for (cell, right) in on_cells.iter_mut().enumerate() {
                *right -= means[self.parts.of_cell[cell] as usize] * self.cells[cell].volume;
            }
        }
        right
    }
}
