//! Which cases an earlier release gave wrong numbers for.
//!
//! Each correction that bears on a case goes into its identity, so results from before it no longer
//! answer the case. The list only ever grows, at its end.

use crate::adapt::Settings;
use crate::geometry::Domain;
use crate::outputs::Quantity;
use crate::problem::{Constraint, Selector};

/// The word that goes into the identity, and the cases that it is for.
type Correction = (&'static str, fn(&Settings) -> bool);

const CORRECTIONS: [Correction; 4] = [
    ("quadratic bars", Settings::has_bars),
    ("true stress", has_force_on_a_part),
    ("curved slip", may_slip_on_a_curve),
    ("probes on interfaces", has_probe_among_materials),
];

/// The identities of a case, from the first release's to today's.
pub fn identities(first: String, settings: &Settings) -> Vec<String> {
    let mut identities = vec![first];
    for (word, _) in CORRECTIONS.iter().filter(|(_, bears_on)| bears_on(settings)) {
        identities
            .push(super::identity::digest(format!("{}{word}", identities.concat()).as_bytes()));
    }
    identities
}

/// A body with one `velocity` all over always had the true stress.
fn has_force_on_a_part(settings: &Settings) -> bool {
    let entries = &settings.problem.boundaries;
    let is_whole_body = |name: &String| {
        let own = entries.iter().find(|entry| entry.name == *name);
        let entry =
            own.or_else(|| entries.iter().find(|entry| matches!(entry.selector, Selector::Rest)));
        settings.geometry.bodies.iter().any(|body| body.name == *name)
            && entry.is_some_and(|entry| entry.condition.constraint() == Constraint::Value)
            && !entries.iter().any(|entry| matches!(entry.selector, Selector::Where(_)))
    };
    settings.outputs.iter().any(
        |output| matches!(output, Quantity::Force { boundary, .. } if !is_whole_body(boundary)),
    )
}

fn may_slip_on_a_curve(settings: &Settings) -> bool {
    let geometry = &settings.geometry;
    let is_flat =
        |name: &str| crate::geometry::BOX_SIDES.contains(&name) || geometry.bodies.is_empty();
    let mut slip = settings
        .problem
        .boundaries
        .iter()
        .filter(|entry| entry.condition.constraint() == Constraint::Normal);
    slip.any(|entry| !(matches!(geometry.domain, Domain::Box(_)) && is_flat(&entry.name)))
}

fn has_probe_among_materials(settings: &Settings) -> bool {
    settings.problem.materials.len() > 1
        && settings.outputs.iter().any(|output| matches!(output, Quantity::Probe { .. }))
}
