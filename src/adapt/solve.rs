//! The stages of a step that work on one mesh, by whichever methods the settings need.

use super::settings::Settings;
use super::step::{Findings, Stage};
use super::{fcfv_step, goal_step};
use crate::error::{Error, Result};
use crate::estimate::Estimate;
use crate::fcfv::{Discretisation, conditions};
use crate::interrupt;
use crate::mesh::Mesh;

use crate::mesher::Mesher;
use crate::outputs::Fields;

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

/// A mesh, ready to be solved on.
pub struct Prepared {
    /// As it is stored and refined.
    pub whole: Mesh,
    /// The same cells, if inner surfaces have conditions.
    cut: Option<Mesh>,
    /// Those on the true geometry, if the settings need that.
    curved: Option<Curved>,
}

impl Prepared {
    /// FCFV keeps the slivers that curved cells do without. Its one value on a face is exact for
    /// linear fields only if the face is flat, so a mesh with a warped one is split into tetrahedra.
    pub fn new(settings: &Settings, mesher: &Mesher, mut whole: Mesh) -> Result<Self> {
        let (problem, has_goals) = (&settings.problem, !settings.goals().is_empty());
        if !whole.is_simplicial()
            && problem.boundaries.iter().any(|entry| entry.condition.has_twins())
        {
            whole = whole.ordered_in_space();
        }
        if !has_goals && whole.has_warped_faces() {
            whole = whole.simplices().0.renumbered();
        }
        let project = |points: &[_]| mesher.project(points);
        let mut peeled = if settings.has_bars() { peel(&whole, &project)? } else { None };
        whole = peeled.take_if(|_| has_goals).unwrap_or(whole);
        let cut_open = |mesh: &Mesh| {
            let labels = conditions::labels_to_cut(mesh, problem)?;
            let cut = (!labels.is_empty()).then(|| mesh.cut_open(labels)).transpose()?;
            Ok::<_, Error>(cut)
        };
        let (cut, peeled_cut) =
            (cut_open(&whole)?, peeled.as_ref().map(cut_open).transpose()?.flatten());
        let to_curve = [&peeled_cut, &peeled, &cut].into_iter().flatten().next().unwrap_or(&whole);

        let curved =
            settings.has_bars().then(|| Curved::new(to_curve, problem, &project)).transpose()?;
        Ok(Self { whole, cut, curved })
    }

    pub fn into_whole(self) -> Mesh {
        self.whole
    }

    /// With the inner surfaces that have conditions on its boundary.
    pub fn open(&self) -> &Mesh {
        self.cut.as_ref().unwrap_or(&self.whole)
    }
}

impl<'a> Posed<'a> {
    pub fn new(settings: &'a Settings, mesher: &Mesher, prepared: &'a Prepared) -> Result<Self> {
        let (mesh, curved) = (prepared.open(), prepared.curved.as_ref());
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

    /// `rough` is a residual to reach in place of the full one.
    pub fn solve(
        self,
        cells: usize,
        rough: Option<f64>,
        progress: &dyn Fn(Stage),
    ) -> Result<Solved<'a>> {
        let solve = |quadratic: Box<goal_step::Posed<'a>>| {
            quadratic.solve(cells, rough, progress).map(Box::new)
        };
        Ok(match self {
            Self::Goals(quadratic) => Solved::Goals(solve(quadratic)?),
            Self::Fcfv(fcfv, resistance) => Solved::Fcfv(
                Box::new(fcfv.solve(rough, progress)?),
                resistance.map(solve).transpose()?,
            ),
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
