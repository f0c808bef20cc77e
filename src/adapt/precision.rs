//! How precisely a step's linear systems are solved, unless the settings say.
//!
//! A step is first solved only as well as its estimate needs. If that turns out not to do, it is
//! solved again in full.

use super::settings::{Indicator, Settings};
use super::sizing::Refinement;
use super::solution::{Outcome, Request};
use crate::fem::Precision;
use crate::outputs::Quantity;

/// The residual of a step that only leads to the next mesh.
const FOR_SIZES: f64 = 1e-4;
/// The residual for a goal, as a share of its relative tolerance, and at most.
const OF_A_GOAL: f64 = 2e-3;
const LOOSEST_FOR_A_GOAL: f64 = 1e-5;
/// The solver may take this share of a goal's tolerance, or of its bar where that is larger.
const SOLVERS_SHARE: f64 = 0.2;
/// Before the bar is known, a solve goes on if it takes more than the first share of the tolerance, and
/// then to the second share of that.
const FURTHER: [f64; 2] = [0.05, 0.2];
/// A flow's goals are corrected by their adjoints, which leaves the square of the solver's error. So from
/// rest its residual may be this multiple of the tolerance's root.
const FROM_REST: f64 = 2e-3;
/// The last step's flow is off by its own error. Its residual must fall by the factor that the mesh
/// lowers that by, and then to this share.
const FROM_THE_LAST: f64 = 0.05;
/// A field that no goal needs may stop at this multiple of that, which widens its bars by about a tenth.
const FOR_NO_GOAL: f64 = 3.0;
/// The least and the most that a step is taken to lower the bar by.
const FALLS: [f64; 2] = [2.0, 100.0];

/// The solver's error is in the bar, where no mesh could lessen it. So the settings cannot
/// loosen a finite element solution that values are read from beyond this.
const LOOSEST: f64 = 1e-6;
/// An adjoint that only weights an estimate needs half the digits: this share of the root of the
/// solution's residual, and at most the second.
const OF_AN_ADJOINT: [f64; 2] = [0.1, 1e-5];

/// How far each kind of finite element field is solved for.
pub struct Precisions {
    /// The solution, and the modes of free bodies, which add to it.
    pub own: Precision,
    /// The motions of the resistance, which values are read from too.
    pub motions: Precision,
    pub adjoints: Precision,
}

/// That of a field which serves no goal, from what it would be otherwise.
pub fn for_no_goal(precision: Precision) -> Precision {
    Precision { gain: FOR_NO_GOAL * precision.gain, ..precision }
}

/// `may_balance` is whether some outputs have to add up, which no adjoint corrects.
pub fn of_elements(settings: &Settings, request: &Request, may_balance: bool) -> Precisions {
    let of_values = request.rough.unwrap_or(settings.solver.full_tolerance().min(LOOSEST));
    let of_adjoints = (OF_AN_ADJOINT[0] * of_values.sqrt()).min(OF_AN_ADJOINT[1]);
    let tight = |residual: f64| Precision { residual, gain: 0.0, to_rounding: false };
    // A probe draws such small cells that what a loose solve leaves in them would pass for the mesh's error.
    // So does an extreme, and a derived column may be a small difference of either.
    let is_local = |goal: &Quantity| {
        matches!(
            goal.plain(),
            Quantity::Probe { .. } | Quantity::Extreme { .. } | Quantity::Derived { .. }
        )
    };
    let has_probe = settings.goals().iter().any(is_local);
    let is_corrected = request.rough.is_some()
        && settings.problem.equation.is_flow()
        && !has_probe
        && !settings.problem.is_nonlinear()
        && settings.members.is_empty();
    let loose = |residual: f64| {
        match (settings.adapt.as_ref().filter(|_| is_corrected), request.last) {
            (Some(_), Some(last)) => {
                let fall = last.expected_fall(request.degree).clamp(FALLS[0], FALLS[1]);
                Precision { gain: FROM_THE_LAST / fall.sqrt(), ..tight(residual) }
            }
            // A higher degree is often far within its tolerance at once, and its bar should show that.
            (Some(adapt), None) if request.degree == 2 => {
                tight(residual.max(FROM_REST * adapt.tolerance.value.min(1.0).sqrt()))
            }
            (Some(_), None) | (None, _) => tight(residual),
        }
    };
    Precisions {
        own: if may_balance || has_probe {
            Precision { to_rounding: true, ..tight(of_values) }
        } else {
            loose(of_values)
        },
        motions: loose(of_values),
        adjoints: loose(of_adjoints),
    }
}

/// A looser residual than the full one that should do for a step, if there is one.
pub fn rough(settings: &Settings, refinement: &Refinement) -> Option<f64> {
    let adapt = settings.adapt.as_ref().filter(|_| settings.solver.tolerance.is_none())?;
    let residual = match (&adapt.indicator, refinement) {
        (Indicator::Goal(_), _) => adapt
            .tolerance
            .relative
            .then_some((OF_A_GOAL * adapt.tolerance.value).min(LOOSEST_FOR_A_GOAL)),
        _ if settings.has_elements() => None,
        (_, Refinement::First) | (Indicator::Paper, Refinement::Remesh(..)) => Some(FOR_SIZES),
        _ => None,
    };
    residual.filter(|&residual| residual > settings.solver.full_tolerance())
}

/// For a goal whose solver's error is this share of its value at the rough `residual`: the share of that
/// residual to go on to, unless it does.
pub fn further(settings: &Settings, residual: f64, error: f64) -> Option<f64> {
    let (tolerance, full) =
        (settings.adapt.as_ref()?.tolerance.value, settings.solver.full_tolerance());
    let allowed = FURTHER[0] * tolerance;
    (error > allowed && residual > full)
        .then(|| (FURTHER[1] * allowed / error).max(full / residual))
}

/// Whether a rough solve did. Without a goal no bar covers its error, so it must not be the last.
pub fn suffices(
    settings: &Settings,
    Outcome { findings, estimate, .. }: &Outcome,
    is_last: bool,
) -> bool {
    let excess =
        settings.adapt.as_ref().map_or(1.0, |adapt| estimate.total / adapt.tolerance.value);
    let is_small = !findings
        .readings
        .iter()
        .any(|reading| reading.solvers_share > SOLVERS_SHARE * excess.max(1.0));
    findings.residual <= settings.solver.full_tolerance()
        || if settings.goals().is_empty() { !is_last } else { is_small }
}
