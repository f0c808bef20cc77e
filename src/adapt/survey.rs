//! A look at a case's first mesh, without solving on it.

use super::{Adaptation, by_coupling, by_elements, by_fcfv};
use crate::error::{Error, Note, Result};
use crate::mesh::{Bounds, Corners, Faces, Group, Mesh, Point};
use crate::problem::Selector;

pub struct Survey {
    pub dim: usize,
    pub cells: usize,
    pub boundaries: Vec<Extent>,
    pub regions: Vec<String>,
    pub warnings: Vec<Note>,
    /// What is wrong with the conditions or the outputs on this mesh.
    pub fault: Option<Error>,
}

pub struct Extent {
    pub name: String,
    pub area: f64,
    pub bounds: Bounds,
    /// The corners of each face, and its normal out of the domain.
    pub faces: Vec<(Corners, Point)>,
}

/// Of faces that are counted along the boundary.
fn extent(
    mesh: &Mesh,
    faces: &Faces,
    name: String,
    picked: impl Iterator<Item = usize>,
) -> Option<Extent> {
    let face = |(cell, side): (usize, usize)| {
        (mesh.points(mesh.side(cell, side).corners()), mesh.measure_side(cell, side).normal)
    };
    let faces: Vec<_> =
        picked.map(|b| faces.owner(faces.boundary[b].0 as usize)).map(face).collect();
    let area = faces.iter().map(|face| face.1.length()).sum();
    let bounds = Bounds::of(faces.iter().flat_map(|face| face.0.iter().copied()));
    (area > 0.0).then_some(Extent { name, area, bounds, faces })
}

impl Adaptation<'_> {
    /// Makes the first mesh, lists its boundaries, and checks the problem against it.
    pub fn survey(&self) -> Result<Survey> {
        let degree = self.settings.solver.first_degree();
        let budget = self.budget(degree);
        let mesh = self.mesher.first(budget.max_cells)?.ok_or_else(|| budget.refusal())?;
        let first = self.prepared(mesh, degree, true)?;
        let mesh = first.open();
        let faces = mesh.faces()?;
        let is_in = |group: &Group, b: usize| group.labels.contains(&faces.boundary[b].1);
        let all = || 0..faces.boundary.len();
        let mut boundaries: Vec<_> = mesh
            .boundaries
            .iter()
            .filter_map(|group| {
                extent(mesh, faces, group.title(), all().filter(|&b| is_in(group, b)))
            })
            .collect();
        boundaries.extend(extent(
            mesh,
            faces,
            "(unnamed)".to_owned(),
            all().filter(|&b| !mesh.boundaries.iter().any(|group| is_in(group, b))),
        ));
        let problem = &self.settings.problem;

        let domain = || match first.curved.as_ref().filter(|_| self.settings.is_by_elements()) {
            Some(curved) => by_elements::check(self.settings, curved),
            None => by_fcfv::check(self.settings, &first, &|points| self.mesher.project(points)),
        };
        let mut add_where = |domain: std::sync::Arc<crate::domain::Domain>| {
            for entry in problem
                .boundaries
                .iter()
                .filter(|entry| matches!(entry.selector, Selector::Where(_)))
            {
                boundaries.extend(extent(
                    domain.mesh,
                    domain.faces,
                    format!("{} (where)", entry.name),
                    domain.faces_named(&entry.name)?.into_iter(),
                ));
            }
            Ok(())
        };
        let checked = if first.parts.is_empty() {
            domain().and_then(&mut add_where)
        } else {
            by_coupling::check(self.settings, &first)
        };
        let regions = mesh.regions.iter().map(Group::title).collect();
        Ok(Survey {
            dim: mesh.dim,
            cells: mesh.cell_count(),
            boundaries,
            regions,
            warnings: self.remarks(&first)?,
            fault: checked.err(),
        })
    }
}
