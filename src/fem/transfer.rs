//! Carrying flows from one space to another, where they serve as the solver's first guesses.

use glam::Vec4;
use rayon::prelude::*;

use super::field::Field;
use super::space::Space;
use crate::mesh::point::padded;
use crate::mesh::simplex::{self, Barycentric};
use crate::mesh::{CurvedMesh, Locator, Mesh, Numbering, Point};

/// So many nodes in a row are each looked for from the cell of the one before.
const RUN: usize = 256;
/// A node is looked for this share of the way to its cell's centre, and so on its own side of a sheet.
const INWARDS: f64 = 1e-3;
/// The steps of Newton's method for the coordinates in a curved cell.
const STEPS: usize = 2;
/// A coordinate that is lower than this is too far outside for the cell's polynomials.
const OUTSIDE: f64 = -0.2;

/// A flow's velocity and pressure at each node of the velocity.
#[derive(Clone, Debug, PartialEq)]
pub struct Snapshot(pub Vec<Vec4>);

impl Snapshot {
    /// Unset for a field without a pressure, whose iterations cost less than carrying it over would.
    pub fn of(space: &Space, field: &Field) -> Option<Self> {
        let (pressure, basis) = (space.pressure_nodes.as_ref()?, space.element.basis);
        Some(Self(space.nodes.sample(|cell, local| {
            let velocity = field.values[space.nodes.cell(cell)[local] as usize];
            velocity
                .extend(pressure.interpolate(&field.pressure, cell, basis.place(local)))
                .as_vec4()
        })))
    }

    /// What the unknowns must be, in the linear solver's order, for a field with these given values to match it.
    pub(super) fn unknowns(&self, space: &Space, given: &[Point]) -> Vec<f64> {
        unknowns(space, given, |node| {
            (self.0[node].truncate().as_dvec3(), f64::from(self.0[node].w))
        })
    }
}

/// The same for any value and pressure at each node of the solution.
pub(super) fn unknowns(
    space: &Space,
    given: &[Point],
    at: impl Fn(usize) -> (Point, f64) + Sync,
) -> Vec<f64> {
    let (constraints, dim) = (&space.constraints, space.domain.components);
    let mut unknowns = Vec::with_capacity(space.unknowns());
    for node in constraints.free.iter().map(|&node| node as usize) {
        unknowns.extend(&(at(node).0 - given[node]).to_array()[..dim]);
    }
    for (&node, constrained) in &constraints.slip {
        let own = &mut unknowns[dim * constraints.rows[node as usize] as usize..][..dim];
        let free = padded(own) - constrained * padded(own);
        own.copy_from_slice(&free.to_array()[..dim]);
    }
    let pressure = |cell: usize, local: usize| {
        let functions = space.element.basis.values(space.element.lower.place(local));
        let terms = space.nodes.cell(cell).iter().zip(functions);
        terms.map(|(&node, function)| function * at(node as usize).1).sum::<f64>()
    };
    unknowns.extend(space.pressure_nodes.iter().flat_map(|nodes| nodes.sample(pressure)));
    unknowns
}

/// The flows of an earlier step.
pub struct Earlier<'a> {
    /// The mesh that `mesh` was split from.
    pub whole: &'a Mesh,
    pub mesh: &'a CurvedMesh,
    pub nodes: &'a Numbering,
    pub snapshots: &'a [Snapshot],
}

impl Earlier<'_> {
    /// The same flows at the nodes of a space.
    pub(super) fn carried_to(&self, space: &Space) -> Vec<Snapshot> {
        let places = self.places(space);
        let mut carried = vec![Snapshot(vec![Vec4::ZERO; places.len()]); self.snapshots.len()];
        let mut runs: Vec<Vec<_>> = places.chunks(RUN).map(|_| Vec::new()).collect();
        for snapshot in &mut carried {
            runs.iter_mut().zip(snapshot.0.chunks_mut(RUN)).for_each(|(run, own)| run.push(own));
        }
        runs.into_par_iter().zip(places.par_chunks(RUN)).for_each(|(mut run, places)| {
            let mut functions = Vec::new();
            for (i, &(cell, at)) in places.iter().enumerate() {
                functions.clear();
                functions.extend(self.nodes.basis.values(at).map(|function| function as f32));
                for (new, old) in run.iter_mut().zip(self.snapshots) {
                    let terms = self.nodes.cell(cell).iter().zip(&functions);
                    new[i] = terms.map(|(&node, &function)| function * old.0[node as usize]).sum();
                }
            }
        });
        carried
    }

    /// For each node of a space, its cell and its coordinates here.
    pub fn places(&self, space: &Space) -> Vec<(usize, Barycentric)> {
        let basis = space.element.basis;
        let mut places = space.nodes.sample(|cell, local| (cell, basis.place(local)));
        if space.mesh.cells == self.mesh.cells {
            return places;
        }
        let (locator, new) = (Locator::new(self.whole), &space.domain.cells);
        places.par_chunks_mut(RUN).zip(space.positions.par_chunks(RUN)).for_each(
            |(places, positions)| {
                let mut parent = locator.find(positions[0]).cell;
                for (place, &position) in places.iter_mut().zip(positions) {
                    parent = locator
                        .find_near(parent, position.lerp(new[place.0].centroid, INWARDS))
                        .cell;
                    let depth = |own: &(usize, Barycentric)| own.1.into_iter().fold(0.0, f64::min);
                    let within = self
                        .mesh
                        .children(parent)
                        .map(|cell| (cell, self.coordinates(cell, position)));
                    *place =
                        within.max_by(|a, b| depth(a).total_cmp(&depth(b))).unwrap_or_default();
                }
            },
        );
        places
    }

    /// Those of a point in or near a cell, roughly.
    fn coordinates(&self, cell: usize, point: Point) -> Barycentric {
        let (geometry, mut at) = (self.mesh.geometry(cell), simplex::centre(self.mesh.dim));
        for _ in 0..if geometry.is_straight() { 1 } else { STEPS } {
            let (miss, map) = (point - geometry.at(at), geometry.map(at));
            at = std::array::from_fn(|i| (at[i] + map.gradients[i].dot(miss)).max(OUTSIDE));
            let sum: f64 = at.iter().sum();
            at = at.map(|own| own / sum);
        }
        at
    }
}
