//! Slip on a curved wall, which flat faces get wrong however fine they are.

use std::collections::BTreeMap;

use super::discretisation::Discretisation;
use crate::error::{Advice, Error, Result};
use crate::law::Constraint;
use crate::mesh::Project;
use crate::mesh::point::show;

/// Faces of one plane may differ by this angle, after their vertices were rounded in a file.
const FLAT: f64 = 1e-3;

impl Discretisation<'_> {
    /// Fails where a slip wall is curved: in truth, or by gentle bends within one surface.
    pub fn check_slip_is_flat(&self, project: Project) -> Result<()> {
        let slip: Vec<usize> =
            self.boundary().filter(|&b| self.constraint(b) == Constraint::Normal).collect();
        let (label, mut surfaces) =
            (|b: usize| self.faces.boundary[b].1, BTreeMap::<_, Vec<_>>::new());
        slip.iter().for_each(|&b| surfaces.entry(label(b)).or_default().push(b));
        let bent = surfaces.values().find_map(|faces| {
            let bends = self.bends(faces);
            faces.iter().copied().find(|&b| {
                self.boundary_facet(b).corners().iter().any(|vertex| bends[vertex] > FLAT)
            })
        });
        let centroid = |b: usize| self.boundary_measure(b).centroid;
        let found = project(&slip.iter().map(|&b| (label(b), centroid(b))).collect::<Vec<_>>())?;
        let is_off = |&(&b, found): &(&usize, Option<_>)| {
            found.is_some_and(|found| {
                centroid(b).distance(found) > FLAT * self.height(self.boundary_owner(b).0)
            })
        };
        let Some(b) = bent.or(slip.iter().zip(found).find(is_off).map(|(&b, _)| b)) else {
            return Ok(());
        };
        let place = show(centroid(b), self.mesh.dim);
        Err(Error::input(format!(
            "this wall is curved at {place}, and slip on flat faces would give a wrong answer there"
        ))
        .with_advice(Advice::Goal)
        .about(self.problem.boundaries[self.conditions[b]].subject()))
    }
}
