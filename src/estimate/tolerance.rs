//! How far each goal is from its tolerance, and what that asks of the next mesh.

use super::field_error::FieldError;
use super::indicator::{CellErrors, Estimate, Tolerance};
use super::zeros::{self, Observed, Trend};
use crate::error::{Advice, Note};
use crate::fem::Space;
use crate::mesh::point::show_number;
use crate::outputs::{Quantity, Readout};

/// A value is probably zero below this share of its bar, which is about its likely error.
const LIKELY: f64 = 1.0 / 3.0;
/// Rounding and the linear solver leave up to this multiple of its residual in a bar, within these bounds.
const NOISE: (f64, [f64; 2]) = (10.0, [1e-11, 1e-7]);
/// A mesh that is too coarse for a bar is refined as if its bar had to fall by this factor at least.
const LEAST_FALL: f64 = 10.0;

pub struct Goal {
    /// What is compared with the tolerance.
    pub total: f64,
    /// The factor by which the next mesh should lower its bar.
    fall: f64,
    trend: Trend,
}

impl Goal {
    /// `earlier` is its trend up to the step before.
    pub fn new(
        space: &Space,
        own: Option<(&Readout, &FieldError)>,
        (quantity, now, earlier): (&Quantity, Observed, Trend),
        tolerance: Tolerance,
        notes: &mut Vec<Note>,
    ) -> Self {
        let against = |scale: f64, trend: Trend| {
            let total = now.bar / scale.max(f64::EPSILON * now.bar).max(f64::MIN_POSITIVE);
            Self { total, fall: total / tolerance.value, trend }
        };
        if !tolerance.relative || now.value.abs() > now.bar {
            return against(
                if tolerance.relative { now.value.abs() } else { 1.0 },
                Trend::default(),
            );
        }
        let residual = own.map_or(0.0, |own| own.0.field.residual);
        let (name, noise) = (quantity.name(), (NOISE.0 * residual).clamp(NOISE.1[0], NOISE.1[1]));
        if quantity.body().is_none()
            && own.is_some_and(|(own, error)| own.is_at_rest(error.total(), noise))
        {
            notes.push(Note::from(format!(
                "nothing flows, so `{name}` is zero, and no relative tolerance applies to it"
            )));
            return against(f64::INFINITY, Trend::default());
        }
        let trend = earlier.next(now, space, noise);
        let (as_zero, as_value) =
            (against(trend.gross(now), trend), against(now.value.abs(), trend));
        if trend.is_zero() {
            let size = show_number(trend.gross(now));
            notes.push(Note::from(format!("`{name}` cannot be told from zero, so its tolerance is relative to {size}, the size of the terms that cancel in it")));
            return as_zero;
        }
        notes.push(Note {
            message: format!("`{name}` may be zero, which meets no relative tolerance"),
            advice: Some(Advice::AbsoluteTolerance),
        });
        let fall = as_zero.fall.max(zeros::next_fall(space));
        if now.value.abs() < LIKELY * now.bar {
            Self { fall: fall.min(as_value.fall), ..as_value }
        } else {
            as_value
        }
    }
}

/// On the cells of the original mesh, from each goal with the cells' parts in its bar. The worst goal
/// decides whether to go on, and each weighs on the mesh as it nears that one.
pub fn of_all(
    goals: Vec<(Goal, Vec<f64>)>,
    has_no_bars: bool,
    on_the_mesh: impl Fn(&[f64]) -> Vec<f64>,
) -> Option<Estimate> {
    let total = goals.iter().map(|own| own.0.total).reduce(f64::max)?;
    let most = goals.iter().map(|own| own.0.fall).fold(f64::MIN_POSITIVE, f64::max);
    let (mut weights, mut trends) = (vec![0.0; goals[0].1.len()], Vec::new());
    for (goal, parts) in goals {
        let shares = CellErrors::shares(goal.fall / most, parts);
        weights
            .iter_mut()
            .zip(shares.values())
            .for_each(|(weight, share)| *weight += share * goal.fall / most);
        trends.push(goal.trend);
    }
    let (total, fall) =
        if has_no_bars { (f64::INFINITY, most.max(LEAST_FALL)) } else { (total, most) };
    let cells = CellErrors::shares(fall, on_the_mesh(&weights));
    Some(Estimate { trends, ..Estimate::new(total, cells) })
}
