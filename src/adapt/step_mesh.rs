//! A step's mesh, in each form that its methods need.

use super::settings::Settings;
use crate::curving::{Curved, peel};
use crate::cutting;
use crate::domain::conditions;
use crate::error::{Error, Result};
use crate::mesh::Mesh;
use crate::mesher::Mesher;

pub struct StepMesh {
    /// As it is stored and refined.
    pub whole: Mesh,
    /// The same cells, if inner surfaces have conditions.
    cut: Option<Mesh>,
    /// Those on the true geometry, for finite elements.
    pub curved: Option<Curved>,
}

impl StepMesh {
    /// FCFV keeps the slivers that curved cells do without. Its one value on a face is exact for
    /// linear fields only if the face is flat, so a mesh with a warped one is split into tetrahedra.
    pub fn new(
        settings: &Settings,
        mesher: &Mesher,
        mut whole: Mesh,
        is_fitted: bool,
        max_cells: usize,
    ) -> Result<Self> {
        let (problem, by_elements) = (&settings.problem, settings.is_by_elements());
        if !whole.is_simplicial()
            && problem.boundaries.iter().any(|entry| entry.condition.has_twins())
        {
            whole = whole.ordered_in_space();
        }
        if !by_elements && whole.has_warped_faces() {
            whole = whole.simplices().0.renumbered();
        }
        let project = |points: &[_]| mesher.project(points);
        let mut peeled = if settings.has_elements() { peel(&whole, &project)? } else { None };
        whole = peeled.take_if(|_| by_elements).unwrap_or(whole);
        if by_elements {
            whole = cutting::follow(&whole, problem, mesher, max_cells)?.unwrap_or(whole);
        }
        Self::keeping(settings, mesher, (whole, peeled), is_fitted, None)
    }

    /// That of an earlier step, for a higher degree. Its curved cells serve again if they were fitted.
    pub fn again(
        settings: &Settings,
        mesher: &Mesher,
        whole: Mesh,
        curved: Option<Curved>,
    ) -> Result<Self> {
        Self::keeping(settings, mesher, (whole, None), true, curved.filter(|own| own.is_fitted))
    }

    /// `peeled` is for the curved cells, where they differ from FCFV's.
    fn keeping(
        settings: &Settings,
        mesher: &Mesher,
        (whole, peeled): (Mesh, Option<Mesh>),
        is_fitted: bool,
        known: Option<Curved>,
    ) -> Result<Self> {
        let (problem, project) = (&settings.problem, |points: &[_]| mesher.project(points));
        let cut_open = |mesh: &Mesh| {
            let labels = conditions::labels_to_cut(mesh, problem)?;
            let cut = (!labels.is_empty()).then(|| mesh.cut_open(labels)).transpose()?;
            Ok::<_, Error>(cut)
        };
        let (cut, peeled_cut) =
            (cut_open(&whole)?, peeled.as_ref().map(cut_open).transpose()?.flatten());
        let to_curve = [&peeled_cut, &peeled, &cut].into_iter().flatten().next().unwrap_or(&whole);
        let curved = settings
            .has_elements()
            .then(|| known.map_or_else(|| Curved::new(to_curve, problem, is_fitted, &project), Ok))
            .transpose()?;
        Ok(Self { whole, cut, curved })
    }

    /// With the inner surfaces that have conditions on its boundary.
    pub fn open(&self) -> &Mesh {
        self.cut.as_ref().unwrap_or(&self.whole)
    }
}
