//! The stages of a step that work on one mesh, by whichever methods the settings need.

use super::settings::Settings;
use super::step::{Findings, Stage};
use super::{fcfv_step, goal_step};
use crate::error::Result;
use crate::estimate::Estimate;
use crate::fcfv::Discretisation;
use crate::interrupt;
use crate::mesh::Mesh;

use crate::mesher::Mesher;
use crate::outputs::Fields;
use crate::problem::Equation;
use crate::quadratic::{Curved, peel};

/// The problem on a mesh, checked. With a goal, quadratic fields give everything. Without one FCFV
/// does, but for the resistance.
pub enum Posed<'a> {
    Goals(Box<goal_step::Posed<'a>>),
    Fcfv(Box<fcfv_step::Posed<'a>>, Option<Box<goal_step::Posed<'a>>>),
}

pub enum Solved<'a> {
    Goals(Box<goal_step::Solved<'a>>),
    Fcfv(Box<fcfv_step::Solved<'a>>, Option<Box<goal_step::Solved<'a>>>),
}

/// The mesh, and where the settings need that, its cells on the true geometry. FCFV keeps the
/// slivers that those do without. Its one value on a face is exact for linear fields only if the
/// face is flat, so a mesh with a warped one is split into tetrahedra.
pub fn prepare(settings: &Settings, mesher: &Mesher, mesh: Mesh) -> Result<(Mesh, Option<Curved>)> {
    let is_split = settings.goals().is_empty() && mesh.has_warped_faces();
    let mesh = if is_split { mesh.simplices().0.renumbered() } else { mesh };
    if !settings.has_bars() {
        return Ok((mesh, None));
    }
    let project = |points: &[_]| mesher.project(points);
    let peeled = peel(&mesh, &project)?;
    let curved = Curved::new(
        peeled.as_ref().unwrap_or(&mesh),
        settings.problem.equation == Equation::Stokes,
        &project,
    )?;
    Ok((peeled.filter(|_| !settings.goals().is_empty()).unwrap_or(mesh), Some(curved)))
}

impl<'a> Posed<'a> {
    pub fn new(
        settings: &'a Settings,
        mesher: &Mesher,
        mesh: &'a Mesh,
        curved: Option<&'a Curved>,
    ) -> Result<Self> {
        Ok(
            match curved
                .map(|curved| goal_step::Posed::new(settings, curved))
                .transpose()?
                .map(Box::new)
            {
                Some(quadratic) if !settings.goals().is_empty() => Self::Goals(quadratic),
                resistance => Self::Fcfv(
                    Box::new(fcfv_step::Posed::new(settings, mesh, &|points| {
                        mesher.project(points)
                    })?),
                    resistance,
                ),
            },
        )
    }

    pub fn scheme(&self) -> &Discretisation<'_> {
        match self {
            Self::Goals(quadratic) => &quadratic.space.scheme,
            Self::Fcfv(fcfv, _) => &fcfv.scheme,
        }
    }

    pub fn solve(self, cells: usize, progress: &dyn Fn(Stage)) -> Result<Solved<'a>> {
        let solve =
            |quadratic: Box<goal_step::Posed<'a>>| quadratic.solve(cells, progress).map(Box::new);
        Ok(match self {
            Self::Goals(quadratic) => Solved::Goals(solve(quadratic)?),
            Self::Fcfv(fcfv, resistance) => {
                Solved::Fcfv(Box::new(fcfv.solve(progress)?), resistance.map(solve).transpose()?)
            }
        })
    }
}

impl Solved<'_> {
    pub fn estimate(
        self,
        settings: &Settings,
        mesh: &Mesh,
    ) -> Result<(Fields, Estimate, Findings)> {
        interrupt::check()?;
        let found = match self {
            Self::Goals(quadratic) => quadratic.estimate(settings, mesh)?,
            Self::Fcfv(fcfv, resistance) => {
                let (fields, estimate, mut findings) = fcfv.estimate(settings)?;
                findings.readings.extend(
                    resistance.map(|solved| solved.resistance()).transpose()?.into_iter().flatten(),
                );
                findings.readings.sort_by_key(|reading| {
                    settings.outputs.iter().position(|output| *output == reading.quantity)
                });
                (fields, estimate, findings)
            }
        };
        interrupt::check().map(|()| found)
    }
}
