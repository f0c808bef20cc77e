//! The connected parts of the domain.
//!
//! A part *floats* if fluxes alone set its temperature, or if its whole boundary sets the flow
//! through it, which leaves its pressure free.

use crate::error::{Error, Result, Subject};
use crate::law::Constraint;
use crate::linalg::dense::Cholesky;
use crate::mesh::measure::{CellMeasure, FaceMeasure};
use crate::mesh::point::{outer, show};
use crate::mesh::{Axis, Faces, Point};
use crate::problem::Problem;

/// A part of a unit normal below this is rounding error.
const NEGLIGIBLE: f64 = 1e-9;

#[derive(Clone, Default)]
pub struct Parts {
    pub of_cell: Vec<u32>,
    /// For each part that floats, one of its boundary faces.
    pub floating: Vec<Option<usize>>,
}

/// What a boundary face holds fixed.
pub struct Support {
    pub constraint: Constraint,
    pub has_convection: bool,
    /// Whether it is on a body that goes with the flow.
    pub is_free: bool,
    pub measure: FaceMeasure,
}

impl Parts {
    /// `links` are the cells of twin faces. `supports` has an entry for each boundary face.
    pub fn find(
        problem: &Problem,
        dim: usize,
        faces: &Faces,
        links: &[[u32; 2]],
        supports: &[Support],
        cell_absorbs: impl Fn(usize) -> bool,
    ) -> Result<Self> {
        let (of_cell, count) = faces.parts(links);
        let mut boundaries = vec![Vec::new(); count];
        for (b, &(face, _)) in faces.boundary.iter().enumerate() {
            boundaries[of_cell[faces.owner(face as usize).0] as usize].push(b);
        }
        let (is_flow, mut absorbs) = (problem.equation.is_flow(), vec![false; count]);
        for (cell, &part) in of_cell.iter().enumerate() {
            absorbs[part as usize] |= cell_absorbs(cell);
        }
        let fixes_level = |support: &Support| match support.constraint {
            Constraint::Flux => is_flow || support.has_convection,
            Constraint::Value | Constraint::Normal => !is_flow,
            Constraint::Joined => false,
        };
        let mut floating = Vec::new();
        for (boundary, absorbs) in boundaries.iter().zip(absorbs) {
            let Some(&first) = boundary.first() else {
                return Err(Error::input(
                    "a part of the mesh has no boundary, so its cells overlap",
                ));
            };
            let mut own = boundary.iter().map(|&b| &supports[b]);
            if is_flow && !absorbs && !holds_velocity(dim, problem.axis, own.clone()) {
                let place = show(supports[first].measure.centroid, dim);
                return Err(Error::input(format!(
                    "nothing keeps the fluid at {place} from moving as a whole"
                ))
                .with_help("give a `velocity` on some boundary")
                .about(Subject::Boundaries));
            }
            let is_fixed = own.any(fixes_level) || absorbs && !is_flow;
            floating.push((!is_fixed).then_some(first));
        }
        Ok(Self { of_cell, floating })
    }

    pub fn any_floats(&self) -> bool {
        self.floating.iter().any(Option::is_some)
    }

    pub fn floats(&self, cell: usize) -> bool {
        self.floating[self.of_cell[cell] as usize].is_some()
    }

    /// For each part, the mean of a field given by its integral over each cell; zero unless it floats.
    pub fn floating_means(
        &self,
        cells: &[CellMeasure],
        integral: impl Fn(usize) -> f64,
    ) -> Vec<f64> {
        let mut sums = vec![(0.0, 0.0); self.floating.len()];
        for cell in (0..cells.len()).filter(|&cell| self.floats(cell)) {
            let sum = &mut sums[self.of_cell[cell] as usize];
            *sum = (sum.0 + integral(cell), sum.1 + cells[cell].volume);
        }
        sums.into_iter()
            .map(|(total, volume)| if volume > 0.0 { total / volume } else { 0.0 })
            .collect()
    }
}

/// Whether a velocity is given somewhere, or slip walls face every way.
fn holds_velocity<'a>(
    dim: usize,
    axis: Option<Axis>,
    supports: impl Iterator<Item = &'a Support>,
) -> bool {
    // No ring widens freely.
    let radial = axis.map_or(Point::ZERO, |axis| Point::AXES[axis.across()]);
    let mut spread = outer(radial, radial);
    for support in supports {
        match support.constraint {
            Constraint::Value if !support.is_free => return true,
            Constraint::Flux | Constraint::Normal if support.has_convection => return true,
            Constraint::Normal => {
                let normal = support.measure.normal.normalize();
                let normal = normal.map(|n| if n.abs() < NEGLIGIBLE { 0.0 } else { n });
                spread += outer(normal, normal);
            }
            Constraint::Value | Constraint::Flux | Constraint::Joined => {}
        }
    }
    Cholesky::new(spread.to_cols_array_2d().map(Vec::from).into()).rank() == dim
}
