//! A conservative flux `σ` that lies close to a finite element field's own.
//!
//! 1. Each cell's flux is projected onto polynomials, and made to balance the higher moments of its source.
//! 2. The cells' fluxes are averaged on each face, which leaves each cell's total unbalanced.
//! 3. One FCFV solve mends the totals.
//! 4. Before and after that, sweeps improve what the totals leave free.
//!
//! Only the difference `σ − k ∇u` is kept, which is small, so single precision holds it.

mod averaging;
mod correction;
mod element;
mod layout;
mod projection;
mod relaxation;

use std::collections::BTreeMap;

use glam::Mat3A;
use rayon::prelude::*;

pub use correction::Correction;
pub use layout::Layout;
pub use projection::{Defects, squared_reach};
pub use relaxation::Relaxation;

use crate::fcfv::Discretisation;
use crate::fem::{CellQuadrature, Field, PointLoad};
use crate::linalg::zeros;
use crate::mesh::{Matrix, Point};
use correction::Imbalance;
use projection::{Projection, Slots};

/// The sweeps before and after the solve. Twice as many would narrow a bar by a twentieth.
const SWEEPS: [usize; 2] = [1, 2];

pub struct Flux<'a> {
    layout: &'a Layout<'a>,
    pub field: &'a Field,
    /// The modes of `σ` less the projected flux in each cell, as multiples of `unit`.
    differences: Vec<Mat3A>,
    unit: f64,
    pub defects: Vec<Defects>,
    /// The modes of a flow's weighted divergence in each cell.
    divergences: Vec<f64>,
    /// For each boundary face, the variance of what `σ` misses of a given flux.
    pub boundary_variances: Vec<f64>,
    pub imbalances: Vec<Imbalance>,
    pub correction: Correction,
}

impl<'a> Flux<'a> {
    /// It agrees on all faces, but is not yet conservative.
    pub fn averaged(layout: &'a Layout<'a>, relaxation: &Relaxation, field: &'a Field) -> Self {
        let (space, domain, unit) =
            (layout.space, &*layout.space.domain, typical_flux(layout, field));
        let (modes, on_face) = (layout.element.in_cell.count(), layout.element.on_face.count());
        let (cells, on_sides) = (space.volumes.len(), (space.dim() + 1) * on_face);
        let mut point_loads: BTreeMap<usize, Vec<&PointLoad>> = BTreeMap::new();
        field
            .loads
            .points
            .iter()
            .for_each(|load| point_loads.entry(load.cell).or_default().push(load));

        let (mut traces, mut differences) = (zeros(cells * on_sides), zeros(cells * modes));
        let mut divergences: Vec<f64> = zeros(cells * modes);
        let slots = (
            traces.par_chunks_mut(on_sides),
            differences.par_chunks_mut(modes),
            divergences.par_chunks_mut(modes),
        );
        let project = |(cell, (traces, difference, divergence)): (usize, (_, _, &mut [f64]))| {
            let loads = point_loads.get(&cell).map_or(&[][..], Vec::as_slice);
            let divergence = if domain.is_flow() { divergence } else { &mut [] };
            Projection::new(layout, (field, unit), loads, cell).write(Slots {
                traces,
                difference,
                divergence,
            })
        };
        let defects: Vec<Defects> = slots.into_par_iter().enumerate().map(project).collect();

        let on_boundary = |(cell, traces): (usize, &mut [Point])| -> Vec<f64> {
            let own = domain.boundary_of_cell(cell);
            let moments =
                |b: usize| space.boundary[b].side * on_face..(space.boundary[b].side + 1) * on_face;
            own.map(|b| averaging::meet_condition(layout, field, b, &mut traces[moments(b)]))
                .collect()
        };
        let boundary_variances =
            traces.par_chunks_mut(on_sides).enumerate().flat_map_iter(on_boundary).collect();
        let add_jumps = |(cell, own)| averaging::add_jumps(layout, &traces, unit, cell, own);
        let jumps: Vec<Point> =
            differences.par_chunks_mut(modes).enumerate().map(add_jumps).collect();
        drop(traces);

        relaxation.relax(&mut differences, SWEEPS[0]);
        let imbalance = |cell: usize| Imbalance {
            mean_difference: differences[cell * modes].as_dmat3()
                * layout.jacobian(cell).transpose()
                * (unit / domain.cells[cell].volume),
            net_source: defects[cell].imbalance + jumps[cell],
        };
        Self {
            imbalances: space.cells().into_par_iter().map(imbalance).collect(),
            layout,
            field,
            differences,
            unit,
            defects,
            divergences,
            boundary_variances,
            correction: Correction::default(),
        }
    }

    /// The right-hand side of the FCFV solve that makes it conservative.
    pub fn imbalance(&self, scheme: &Discretisation) -> Vec<f64> {
        correction::of_imbalances(scheme, &self.imbalances)
    }

    /// That of the FCFV flow which carries the field's divergence away.
    pub fn excess(&self, scheme: &Discretisation) -> Vec<f64> {
        correction::of_sinks(scheme, |cell| self.defects[cell].excess)
    }

    /// `solution` is FCFV's for [`Self::imbalance`].
    pub fn correct(&mut self, scheme: &Discretisation, relaxation: &Relaxation, solution: &[f64]) {
        let (layout, correction) = (self.layout, Correction::new(scheme, solution));
        let cells =
            self.differences.par_chunks_mut(layout.element.in_cell.count()).zip(&self.imbalances);
        cells.enumerate().for_each(|(cell, (difference, imbalance))| {
            for ((face, which), added) in
                layout.faces_of(cell).zip(correction.through_sides(scheme, cell, imbalance))
            {
                layout.side(face, which).mean.add_to(difference, [(added / self.unit).as_vec3a()]);
            }
        });
        relaxation.relax(&mut self.differences, SWEEPS[1]);
        self.correction = correction;
    }

    /// The modes of a flow's weighted divergence in a cell.
    pub fn divergence_in(&self, cell: usize) -> &[f64] {
        let modes = self.layout.element.in_cell.count();
        &self.divergences[cell * modes..][..modes]
    }

    /// `σ − k ∇u` in a cell that has no [`Defects::rest`], by its modes.
    pub fn modes_in(&self, cell: usize) -> impl Iterator<Item = Matrix> {
        let piola =
            self.layout.jacobian(cell).transpose() * (self.unit / self.layout.space.volumes[cell]);
        self.difference_in(cell).iter().map(move |mode| mode.as_dmat3() * piola)
    }

    /// `σ − k ∇u` at each quadrature point of any other cell.
    pub fn values_in<'s>(&'s self, cell: &'s CellQuadrature) -> impl Iterator<Item = Matrix> + 's {
        let points = cell.points.iter().zip(cell.rule().modes()).zip(&self.defects[cell.cell].rest);
        points.map(|((point, modes), rest)| {
            let terms = self.difference_in(cell.cell).iter().zip(modes);
            let sum = terms.fold(*rest, |sum, (own, mode)| sum + *mode as f32 * *own);
            sum.as_dmat3()
                * cell.geometry.jacobian(point.at).transpose()
                * (self.unit / point.map.volume)
        })
    }

    fn difference_in(&self, cell: usize) -> &[Mat3A] {
        let modes = self.layout.element.in_cell.count();
        &self.differences[cell * modes..][..modes]
    }
}

/// The order of what flows through the whole domain, which keeps single precision in its range.
fn typical_flux(layout: &Layout, field: &Field) -> f64 {
    let domain = layout.domain;
    let largest = |values: &[Point]| {
        values.iter().fold(Point::ZERO, |most, own| most.max(own.abs())).max_element()
    };
    let conductance = domain.medium.coefficients[0]
        * domain.mesh.bounds().longest_side().powi(domain.mesh.dim as i32 - 2);
    Some(largest(&field.reactions).max(conductance * largest(&field.values)))
        .filter(|own| own.is_normal())
        .unwrap_or(1.0)
}
