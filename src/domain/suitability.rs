//! Conditions that do not go with the laws or the other conditions beside them.

use std::collections::HashMap;

use super::layout::Domain;
use crate::error::{Error, Result, Subject};
use crate::law::state::{self, PRESSURE};
use crate::law::{Condition, Constraint};
use crate::mesh::point::show;

impl Domain<'_> {
    /// A floating conductor that touches a given value, or another one, would not float.
    pub(super) fn check_conductors(&self) -> Result<()> {
        let entries = &self.problem.boundaries;
        if !entries.iter().any(|entry| entry.condition.floats()) {
            return Ok(());
        }
        let mut holders = HashMap::new();
        for b in self.boundary().filter(|&b| self.constraint(b) == Constraint::Value) {
            for &vertex in self.boundary_facet(b).corners() {
                let pair =
                    [self.conditions[b], *holders.entry(vertex).or_insert(self.conditions[b])];
                let floating =
                    [0, 1].into_iter().find(|&which| entries[pair[which]].condition.floats());
                if let Some(which) = floating.filter(|_| pair[0] != pair[1]) {
                    let (other, place) = (
                        &entries[pair[1 - which]].name,
                        show(self.mesh.vertices[vertex as usize], self.mesh.dim),
                    );
                    return Err(Error::input(format!(
                        "it touches `{other}` at {place}, so it cannot have a value of its own"
                    ))
                    .with_help("leave a gap between the two")
                    .about(entries[pair[which]].subject()));
                }
            }
        }
        Ok(())
    }

    /// A flow rate has the profile of a Newtonian fluid in an empty duct.
    pub(super) fn check_inlets(&self) -> Result<()> {
        let mut viscosities = HashMap::new();
        for b in self.boundary().filter(|&b| matches!(self.condition(b), Condition::FlowRate(_))) {
            let material = self.material(self.boundary_owner(b).0);
            let own = material.coefficient.as_constant();
            if own.is_none()
                || own != *viscosities.entry(self.conditions[b]).or_insert(own)
                || material.further_terms.iter().any(|own| !own.term.carries())
            {
                let cause = "a `flow_rate` has the profile of a fluid of one viscosity in an empty duct, \
                             which is not the one here";
                return Err(Error::input(cause)
                    .with_help("give a `pressure`, or a `velocity` some diameters upstream")
                    .about(self.problem.boundaries[self.conditions[b]].subject()));
            }
        }
        Ok(())
    }

    /// Where nothing sets the level, no law may depend on it.
    pub(super) fn check_levels(&self) -> Result<()> {
        if !self.parts.any_floats() {
            return Ok(());
        }
        let feels_it = |own: usize| {
            if self.is_flow() { own == PRESSURE } else { state::is_of_the_solution(own) }
        };
        let is_felt =
            self.problem.formulas().iter().any(|formula| formula.variables().any(feels_it));
        if !is_felt && (self.is_flow() || self.problem.is_plain()) {
            return Ok(());
        }
        let (cause, help) = match self.is_flow() {
            true => (
                "a law depends on the pressure, but nothing sets its level",
                "open a boundary with `pressure`",
            ),
            false => (
                "only fluxes are given, so nothing sets its level, which this problem needs",
                "give a `value`, `inflow`, `convection` or `radiation` somewhere",
            ),
        };
        Err(Error::input(cause).with_help(help).about(Subject::Boundaries))
    }
}
