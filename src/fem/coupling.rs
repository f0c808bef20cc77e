//! How a space reads the solutions of other problems.

use std::sync::Arc;

use super::boundary::{FacePoint, rule_at};
use super::field::Field;
use super::partner::{Across, Partner};
use super::points::{OnSide, Points};
use super::space::{Place, Space};
use crate::error::Error;
use crate::law::{Arguments, Dependence, Others, State};
use crate::mesh::Point;

impl<'a> Space<'a> {
    /// A solution of its problem, for the others to read.
    pub fn as_partner(&self, field: &Field) -> Option<Partner<'a>> {
        let level = |cell: usize, local: usize, basis: &crate::mesh::Lagrange| {
            let position = self.mesh.geometry(cell).at(basis.place(local));
            field.loads.with_background(self, cell, position, Default::default())
        };
        let values = match self.pressure_nodes {
            Some(_) => field.values.clone(),
            None => self.nodes.sample(|cell, local| {
                field.values[self.nodes.cell(cell)[local] as usize]
                    + level(cell, local, self.nodes.basis).0
            }),
        };
        let pressure = self.pressure_nodes.as_ref().map(|nodes| {
            let whole = nodes.sample(|cell, local| {
                field.pressure[nodes.cell(cell)[local] as usize] + level(cell, local, nodes.basis).1
            });
            (nodes.clone(), Arc::new(whole))
        });
        Some(Partner {
            mesh: self.mesh,
            element: self.element,
            axis: self.domain.problem.axis,
            cells: self.place.as_ref()?.own_cells,
            values: (self.nodes.clone(), Arc::new(values)),
            pressure,
            deviations: Arc::default(),
        })
    }

    /// Says which of several problems an error is about.
    pub fn blame(&self, error: Error) -> Error {
        match &self.place {
            Some(place) => error.of_problem(place.number),
            None => error,
        }
    }

    /// Its points in another problem's cell, unless that does not hold there or is not solved yet.
    pub fn across_to<'p>(&self, problem: usize, points: &'p impl Points) -> Option<Across<'p>> {
        let Place { partners, shared_cells, .. } = self.place.as_ref()?;
        let cell = (shared_cells[points.cell()] as usize, &self.mesh.geometry(points.cell()));
        partners[problem].as_ref()?.across(points, cell)
    }

    /// The solutions that some formulas read.
    #[inline]
    pub fn others(&self, formulas: &Dependence, points: &impl Points) -> Others {
        let Some(Place { partners, .. }) = &self.place else { return Others::default() };
        let states = |(problem, partner): (usize, &Option<Partner>)| {
            let partner = partner.as_ref().filter(|_| formulas.reads(problem))?;
            Some(partner.states(&self.across_to(problem, points)?))
        };
        Others(partners.iter().enumerate().map(|own| states(own).unwrap_or_default()).collect())
    }

    /// Gives `read` the arguments of some formulas in these states.
    pub fn with_arguments<T>(
        &self,
        formulas: &Dependence,
        points: &impl Points,
        states: &[State],
        read: impl FnOnce(Arguments) -> T,
    ) -> T {
        let (sites, others) = (&points.sites(), &self.others(formulas, points));
        read(Arguments { sites, states, others, least_shear_rate: self.least_shear_rate() })
    }

    /// The values that a face's condition gives at some of its points, if they are formulas in other solutions.
    pub(super) fn given_by_others(&self, b: usize, points: &[FacePoint]) -> Option<Vec<Point>> {
        let formulas = self.given[points[0].entry].as_ref()?;
        let rule = std::borrow::Cow::Owned(rule_at(self.element, points));
        let side =
            OnSide { cell: self.boundary[b].cell, rule, points: points.into(), coefficients: &[] };
        let values =
            self.with_arguments(formulas, &side, &vec![State::ZERO; points.len()], |own| {
                formulas.values(own)
            });
        Some(values.chunks(self.domain.components).map(crate::mesh::point::padded).collect())
    }
}
