//! How precisely a step's linear systems are solved, unless the settings say.
//!
//! A step is first solved only as well as its estimate needs. If that turns out not to do, it is
//! solved again in full.

use super::settings::{Indicator, Settings};
use super::sizing::Refinement;
use super::step::Findings;

/// The residual of a step that only leads to the next mesh.
const FOR_SIZES: f64 = 1e-4;
/// The residual for a goal, as a share of its relative tolerance, and at most.
const OF_A_GOAL: f64 = 2e-3;
const LOOSEST_FOR_A_GOAL: f64 = 1e-5;
/// The solver may take this share of a goal's tolerance.
const SOLVERS_SHARE: f64 = 0.05;

/// The solver's error is in the bar, where no mesh could lessen it. So the settings cannot
/// loosen a finite element solution that values are read from beyond this.
const LOOSEST: f64 = 1e-6;
/// An adjoint that only weights an estimate needs half the digits: this share of the root of the
/// solution's residual, and at most the second.
const OF_AN_ADJOINT: [f64; 2] = [0.1, 1e-5];

/// The residuals of the finite element fields that values are read from, and of the adjoints.
pub fn of_elements(settings: &Settings, rough: Option<f64>) -> (f64, f64) {
    let of_values = rough.unwrap_or(settings.solver.full_tolerance().min(LOOSEST));
    (of_values, (OF_AN_ADJOINT[0] * of_values.sqrt()).min(OF_AN_ADJOINT[1]))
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
    let (allowed, full) = (
        SOLVERS_SHARE * settings.adapt.as_ref()?.tolerance.value,
        settings.solver.full_tolerance(),
    );
    (error > allowed / 2.0 && residual > full)
        .then(|| (allowed / 20.0 / error).max(full / residual))
}

/// Whether a rough solve did. Without a goal no bar covers its error, so it must not be the last.
pub fn suffices(settings: &Settings, findings: &Findings, is_last: bool) -> bool {
    let is_small = !findings.readings.iter().any(|reading| reading.solvers_share > SOLVERS_SHARE);
    findings.residual <= settings.solver.full_tolerance()
        || if settings.goals().is_empty() { !is_last } else { is_small }
}
