//! The degree of the next step, and whether it needs a new mesh, by what each way is predicted to cost.
//!
//! The estimate says what share of each cell's error one more degree would keep. That gives the errors
//! that this mesh would have at each degree, and from them the cells that the degree would need.

use super::sizing::{Refinement, Sizer};
use super::step::Step;
use crate::problem::SolverSettings;

/// The time of a step for each cell at the degrees 2, 3 and 4, in 2D and in 3D, as multiples of the first.
const WORK: [[f64; 3]; 2] = [[1.0, 1.9, 3.5], [1.0, 2.8, 9.0]];
/// On that scale, the time of a new mesh: for each of its cells, and whatever their number.
const MESHING: [[f64; 2]; 2] = [[1.0, 3000.0], [0.5, 5000.0]];
/// A higher degree is tried on the same mesh if it is predicted to bring the error to this share of the tolerance.
const ENOUGH: f64 = 0.9;

pub struct Plan<'a> {
    pub degree: usize,
    pub refinement: Refinement<'a>,
}

/// One way to the tolerance.
struct Way<'a> {
    degree: usize,
    sizer: Sizer<'a>,
    /// The cells of its new mesh, if it needs one.
    cells: Option<f64>,
}

/// `present` is the degree of the last step, and `sizer` plans a mesh for any degree.
pub fn plan<'a>(last: &'a Step, present: usize, sizer: impl Fn(usize) -> Sizer<'a>) -> Plan<'a> {
    if last.estimate.kept.is_empty() {
        return Plan { degree: present, refinement: sizer(present).refinement() };
    }
    let (before, dim) = (last.mesh.cell_count() as f64, last.mesh.dim);
    let way = |degree: usize| {
        let sizer = sizer(degree);
        // No degree helps a mesh that is too coarse for a bar.
        let does = degree > present && last.estimate.total.is_finite() && sizer.excess() <= ENOUGH;
        Way { degree, cells: (!does).then(|| sizer.cells_needed()), sizer }
    };
    // A way that the budget allows comes first, and else the one that it falls least short of.
    let price = |way: &Way| {
        let (cells, [a_cell, a_mesh]) = (way.cells.unwrap_or(before), MESHING[dim - 2]);
        let degrees = way.degree.min(present + 1)..=way.degree;
        let work: f64 = degrees.map(|degree| WORK[dim - 2][degree - 2]).sum();
        let time = work * cells + way.cells.map_or(0.0, |cells| a_cell * cells + a_mesh);
        ((cells / way.sizer.most_cells()).max(1.0), time)
    };
    let higher = (present + 1..=*SolverSettings::DEGREES.end()).map(way);
    let allowed = higher.filter(|way| way.sizer.most_cells() >= before);
    let best =
        allowed.fold(way(present), |best, way| if price(&way) < price(&best) { way } else { best });
    // Two degrees at once would be too rough a prediction, so the one between is solved first.
    let degree = best.degree.min(present + 1);
    match best.cells.map(|_| best.sizer.refinement()) {
        None => Plan { degree, refinement: Refinement::Keep(&last.mesh) },
        // The mesh cannot grow, but a degree that was found the best may still do on it.
        Some(Refinement::Impossible(_)) if degree > present && last.estimate.total.is_finite() => {
            Plan { degree, refinement: Refinement::Keep(&last.mesh) }
        }
        Some(refinement) => Plan { degree, refinement },
    }
}
