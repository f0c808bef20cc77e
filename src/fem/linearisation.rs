//! The state that a space's laws are linearised about, and all that follows from it.

use std::sync::Arc;

use rayon::prelude::*;

use super::field::Field;
use super::local_law::{Linearised, LocalLaw};
use super::points::{OnSide, Points};
use super::quadrature::CellQuadrature;
use super::space::{About, Space};
use crate::domain::{Background, Medium};
use crate::error::Result;
use crate::formula::evaluate;
use crate::law::State;
use crate::law::state::{SHEAR_RATE, uses_any_solution};
use crate::mesh::{Matrix, Point};

/// A fluid at rest has this share of the root mean square of the shear rate.
const LEAST_SHEAR_RATE: f64 = 1e-5;
/// A part that nothing holds in the present state absorbs this multiple of `k/L²`. The matrix's rest takes it back.
const LEAST_ABSORPTION: f64 = 1e-2;

impl Space<'_> {
    /// Makes the derivatives of the laws those at a field of the problem. The medium has yet to follow.
    pub(super) fn take_state(&mut self, field: &Field) {
        self.about = field.loads.background().map(|background| About {
            values: field.values.clone(),
            pressure: field.pressure.clone(),
            background: background.clone(),
            least_shear_rate: self.least_shear_rate_of(field),
        });
    }

    fn least_shear_rate_of(&self, field: &Field) -> f64 {
        if !self.laws.uses(SHEAR_RATE) {
            return 0.0;
        }
        let squares = self.integrals(|cell| {
            let states = field.states(self, cell);
            cell.integral(|i| states[i].shear_rate(0.0).powi(2)) * Point::X
        });
        let mean =
            squares.iter().map(|own| own.0.x).sum::<f64>() / self.volumes.iter().sum::<f64>();
        LEAST_SHEAR_RATE
            * if mean > 0.0 { mean.sqrt() } else { self.domain.problem.typical.shear_rate(0.0) }
    }

    /// What keeps a power of the shear rate finite.
    pub fn least_shear_rate(&self) -> f64 {
        self.about.as_ref().map_or(0.0, |about| about.least_shear_rate)
    }

    /// The states that it is linearised about, with their background.
    pub(super) fn about_at(&self, points: &impl Points) -> Option<Vec<State>> {
        let about = self.about.as_ref()?;
        let mut states = self.states(points, &about.values, &about.pressure);
        self.add_background(&about.background, points, &mut states);
        Some(states)
    }

    pub(super) fn add_background(
        &self,
        background: &Background,
        points: &impl Points,
        states: &mut [State],
    ) {
        let (part, (value, pressure)) =
            (self.domain.part(points.cell()), self.domain.problem.equation.unit_level());
        for (point, state) in states.iter_mut().enumerate() {
            let position = if background.force == Point::ZERO {
                Point::ZERO
            } else {
                points.site(point).position
            };
            let level = background.at(part, position);
            (state.value, state.pressure) =
                (state.value + level * value, state.pressure + level * pressure);
        }
    }

    /// The law at a cell's own quadrature points.
    #[inline]
    pub fn law(&self, cell: &CellQuadrature) -> LocalLaw<'_> {
        self.law_at(cell, &[])
    }

    /// The same at any points. `coefficients` are those that [`Laws::values_at`] gives for other points than a cell's own.
    #[inline]
    pub fn law_at<'s>(&'s self, points: &impl Points, coefficients: &'s [f64]) -> LocalLaw<'s> {
        let cell = points.cell();
        let about = self.laws.dependence(cell).and_then(|formulas| {
            Some(Linearised {
                states: self.about_at(points)?,
                others: self.others(formulas, points),
                least_shear_rate: self.least_shear_rate(),
            })
        });
        let places = points.functions().points.iter().map(|point| point.0);
        self.laws.local(
            cell,
            self.laws.with_values(cell, coefficients, points.count()),
            places,
            about,
        )
    }

    /// Gives the faces' points and the domain the laws' tangents.
    pub(super) fn update_medium(&mut self) -> Result<()> {
        let conductivities = |side: &OnSide| -> Vec<f64> {
            let tangents = self.law_at(side, side.coefficients).fixed().tangents();
            let across = tangents
                .iter()
                .zip(&*side.points)
                .map(|(own, point)| own.conductivity.across(point.normal));
            // A law need not be sound on the boundary itself.
            across
                .zip(&*side.points)
                .map(
                    |(own, point)| {
                        if own > 0.0 && own.is_finite() { own } else { point.conductivity }
                    },
                )
                .collect()
        };
        let of_face = |b: usize| {
            let across = self.across(b).map_or(Vec::new(), |side| conductivities(&side));
            (conductivities(&self.side(b)), across, self.exchange_transfers(b))
        };
        let is_needed = self.about.is_some() || !self.is_plain;
        let found: Vec<_> =
            self.domain.boundary().into_par_iter().filter(|_| is_needed).map(of_face).collect();
        for (face, (own, across, transfers)) in self.boundary.iter_mut().zip(found) {
            let twins = face.twin.iter_mut().flat_map(|twin| &mut twin.points);
            twins.zip(across).for_each(|(point, own)| point.conductivity = own);
            face.points.iter_mut().zip(own).for_each(|(point, own)| point.conductivity = own);
            face.points
                .iter_mut()
                .zip(transfers)
                .for_each(|(point, own)| point.exchange_transfer = own);
        }
        self.update_carried();
        self.laws.least_absorption = 0.0;
        self.fill_domain()?;
        if !self.is_plain && self.domain.is_loose() {
            let least =
                self.domain.medium.coefficients.iter().copied().fold(f64::INFINITY, f64::min);
            self.laws.least_absorption =
                LEAST_ABSORPTION * least / self.domain.mesh.bounds().longest_side().powi(2);
            self.fill_domain()?;
        }
        Ok(())
    }

    /// Gives the faces' points what a flow carries through them.
    fn update_carried(&mut self) {
        let of_face = |b: usize| {
            let (face, side) = (&self.boundary[b], self.side(b));
            // A law is read a little within its cell, which an outflow would feel.
            match self
                .domain
                .material(face.cell)
                .carried()
                .filter(|own| !own.iter().any(uses_any_solution))
            {
                Some(given) => {
                    face.points.iter().map(|point| evaluate(given, point.position)).collect()
                }
                None => self.law_at(&side, side.coefficients).fixed().carried(),
            }
        };
        let is_needed = self.is_carried && !self.domain.is_flow();
        let found: Vec<_> =
            self.domain.boundary().into_par_iter().filter(|_| is_needed).map(of_face).collect();
        for (face, velocities) in self.boundary.iter_mut().zip(found) {
            for (point, velocity) in
                face.points.iter_mut().zip(velocities).filter(|own| own.1.is_finite())
            {
                point.carried = velocity.dot(point.normal);
            }
        }
    }

    fn fill_domain(&mut self) -> Result<()> {
        let (volumes, medium) = self.averages();
        self.volumes = volumes;
        Arc::make_mut(&mut self.domain).fill_with(medium)
    }

    /// The volume of each cell, and the means of the laws' tangents. A conductivity's is harmonic.
    fn averages(&self) -> (Vec<f64>, Medium) {
        let cells =
            || (0..self.domain.cells.len()).into_par_iter().map(|cell| self.quadrature(cell));
        let scalars = |cell: CellQuadrature| {
            let (tangents, volume) = (self.law(&cell).tangents(), cell.integral(|_| 1.0));
            let resistance = cell.integral(|i| 1.0 / tangents[i].conductivity.scalar);
            (volume, (volume / resistance, cell.integral(|i| tangents[i].absorption) / volume))
        };
        let tensor = |cell: CellQuadrature| {
            let tangents = self.law(&cell).fixed().tangents();
            let resistance =
                |i: usize| tangents[i].conductivity.inverse().conduct(Matrix::IDENTITY);
            cell.integral(|_| 1.0) * cell.integral(resistance).inverse()
        };
        let (volumes, (coefficients, mut absorption)): (_, (_, Vec<f64>)) =
            cells().map(scalars).unzip();
        if absorption.iter().all(|&mean| mean == 0.0) {
            absorption = Vec::new();
        }
        let transfers =
            self.boundary.iter().map(|face| face.mean(|_, point| point.whole_transfer()));
        let medium = Medium {
            coefficients,
            tensors: if self.domain.problem.is_anisotropic() {
                cells().map(tensor).collect()
            } else {
                Vec::new()
            },
            absorption,
            transfer: transfers.collect(),
        };
        (volumes, medium)
    }
}
