//! A warning for a relative tolerance on a value that lies far from zero, as a temperature in kelvins does.

use super::settings::{Indicator, Settings};
use super::step::Step;
use crate::error::{Advice, Note};
use crate::estimate::Reading;
use crate::law::{Condition, Data};
use crate::mesh::point::show_number;
use crate::outputs::{Part, Quantity};
use crate::problem::Problem;

/// The tolerance is misleading if it allows this share of the rise, and that is this many times itself.
const LARGE: f64 = 0.05;
const MAGNIFIED: f64 = 3.0;
/// A solution is uniform if its rise is below this share of it.
const UNIFORM: f64 = 1e-7;

pub fn too_loose(settings: &Settings, step: &Step, readings: &[Reading]) -> Option<Note> {
    let adapt = settings.adapt.as_ref().filter(|own| own.tolerance.relative)?;
    let tolerance = adapt.tolerance.value;
    let note = |what: String, value: f64, [low, high]: [f64; 2]| {
        let (allowed, rise) = (tolerance * value.abs(), high - low);
        let is_large = allowed >= LARGE.max(MAGNIFIED * tolerance) * rise;
        (is_large && rise > UNIFORM * value.abs()).then(|| Note {
            message: format!(
                "the relative tolerance allows {what} an error of {}, which is {:.0}% of the rise from {} to {}",
                show_number(allowed),
                100.0 * allowed / rise,
                show_number(low),
                show_number(high)
            ),
            advice: Some(Advice::ToleranceInUnits),
        })
    };
    if adapt.indicator == Indicator::Paper {
        let ends = ends(&settings.problem, step)?;
        return note("the solution".to_owned(), ends[0].abs().max(ends[1].abs()), ends);
    }
    let goals = readings.iter().filter(|own| settings.goals().contains(&own.quantity));
    goals.filter(|own| is_a_value(own.quantity.plain())).find_map(|own| {
        let ends = match own.quantity {
            Quantity::Of { problem, .. } => {
                ends(&settings.members[problem].settings.problem, &step.parts[problem].step)
            }
            _ => ends(&settings.problem, step),
        };
        note(format!("`{}`", own.quantity.name()), own.value, ends?)
    })
}

fn is_a_value(quantity: &Quantity) -> bool {
    matches!(
        quantity,
        Quantity::Probe { part: Part::Scalar, .. }
            | Quantity::Mean { part: Part::Scalar, .. }
            | Quantity::Bulk { .. }
            | Quantity::Extreme { axis: None, .. }
    )
}

/// The lowest and the highest value of a scalar solution and of the surroundings that cool it.
fn ends(problem: &Problem, Step { fields, .. }: &Step) -> Option<[f64; 2]> {
    let ambients = problem.boundaries.iter().filter_map(|own| match &own.condition {
        Condition::Convection { ambient: Data::Given(formulas), .. } => formulas[0].as_constant(),
        _ => None,
    });
    let on_faces = fields.boundary.iter().map(|face| face.value.x);
    let all = || fields.values.iter().copied().chain(on_faces.clone()).chain(ambients.clone());
    (fields.components == 1).then_some([all().reduce(f64::min)?, all().reduce(f64::max)?])
}
