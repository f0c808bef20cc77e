//! A step's mesh, in each form that its methods need.

use super::settings::{Member, Settings};
use crate::curving::{Curved, peel};
use crate::cutting;
use crate::domain::conditions;
use crate::error::{Error, Result, Subject, suggest};
use crate::mesh::{Mesh, NONE};
use crate::mesher::Mesher;
use crate::problem::Problem;

pub struct StepMesh {
    /// As it is stored and refined.
    pub whole: Mesh,
    /// The same cells, if inner surfaces have conditions.
    cut: Option<Mesh>,
    /// Those on the true geometry, for finite elements.
    pub curved: Option<Curved>,
    /// If there are several problems, each has its own.
    pub parts: Vec<PartMesh>,
}

pub struct PartMesh {
    /// The cell of the whole mesh that each of its own is, and the other way round.
    pub shared_cells: Vec<u32>,
    pub own_cells: Vec<u32>,
    pub mesh: StepMesh,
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
        let by_elements = settings.is_by_elements();
        if !whole.is_simplicial()
            && settings
                .problems()
                .flat_map(|own| &own.boundaries)
                .any(|entry| entry.condition.has_twins())
        {
            whole = whole.ordered_in_space();
        }
        if !by_elements && whole.has_warped_faces() {
            whole = whole.simplices().0.renumbered();
        }
        let project = |points: &[_]| mesher.project(points);
        let mut peeled = if settings.has_elements() { peel(&whole, &project)? } else { None };
        whole = peeled.take_if(|_| by_elements).unwrap_or(whole);
        for problem in settings.problems().filter(|_| by_elements) {
            whole = cutting::follow(&whole, problem, mesher, max_cells)?.unwrap_or(whole);
        }
        if !settings.members.is_empty() {
            whole = shared(settings, whole.simplices().0)?;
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
        if !settings.members.is_empty() {
            let part = |own| PartMesh::new(own, mesher, &whole, is_fitted);
            let parts = settings.members.iter().enumerate().map(part).collect::<Result<_>>()?;
            return Ok(Self { whole, cut: None, curved: None, parts });
        }
        let (problem, project) = (&settings.problem, |points: &[_]| mesher.project(points));
        let cut_open = |mesh: &Mesh| cut_open(mesh, problem);
        let (cut, peeled_cut) =
            (cut_open(&whole)?, peeled.as_ref().map(cut_open).transpose()?.flatten());
        let to_curve = [&peeled_cut, &peeled, &cut].into_iter().flatten().next().unwrap_or(&whole);
        let curved = settings
            .has_elements()
            .then(|| known.map_or_else(|| Curved::new(to_curve, problem, is_fitted, &project), Ok))
            .transpose()?;
        Ok(Self { whole, cut, curved, parts: Vec::new() })
    }

    /// With the inner surfaces that have conditions on its boundary.
    pub fn open(&self) -> &Mesh {
        self.cut.as_ref().unwrap_or(&self.whole)
    }
}

impl PartMesh {
    fn new(
        (number, member): (usize, &Member),
        mesher: &Mesher,
        whole: &Mesh,
        is_fitted: bool,
    ) -> Result<Self> {
        let (shared_cells, mut own_cells) =
            (cells_of((number, member), whole)?, vec![NONE; whole.cell_count()]);
        (0..).zip(&shared_cells).for_each(|(own, &cell)| own_cells[cell as usize] = own);
        let mesh = StepMesh::keeping(
            &member.settings,
            mesher,
            (whole.part(&shared_cells), None),
            is_fitted,
            None,
        );
        Ok(Self { shared_cells, own_cells, mesh: mesh.map_err(|error| error.of_problem(number))? })
    }
}

/// Unset if no inner surface has a condition.
fn cut_open(mesh: &Mesh, problem: &Problem) -> Result<Option<Mesh>> {
    let labels = conditions::labels_to_cut(mesh, problem)?;
    (!labels.is_empty()).then(|| mesh.cut_open(labels)).transpose()
}

fn cells_of((number, member): (usize, &Member), whole: &Mesh) -> Result<Vec<u32>> {
    whole.cells_in(&member.within).map_err(|name| {
        let known: Vec<String> = whole.regions.iter().map(|own| own.title()).collect();
        let help = if known.is_empty() {
            "draw the regions in a geometry file".to_owned()
        } else {
            suggest(name, &known)
        };
        Error::input(format!("the geometry has no region `{name}`"))
            .with_help(help)
            .about(Subject::Within)
            .of_problem(number)
    })
}

/// With the cells split already that any flow would split, so that all problems have the same.
fn shared(settings: &Settings, simplices: Mesh) -> Result<Mesh> {
    let mut is_split = vec![false; simplices.cell_count()];
    for flow in
        settings.members.iter().enumerate().filter(|own| own.1.settings.problem.equation.is_flow())
    {
        let cells = cells_of(flow, &simplices)?;
        let part = simplices.part(&cells);
        let part = cut_open(&part, &flow.1.settings.problem)
            .map_err(|error| error.of_problem(flow.0))?
            .unwrap_or(part);
        let faces = part.faces()?;
        cells
            .iter()
            .enumerate()
            .for_each(|(own, &cell)| is_split[cell as usize] |= faces.outer_sides(own) > 1);
    }
    Ok(simplices.simplices_with(|cell| is_split[cell]).0)
}
