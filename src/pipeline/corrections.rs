//! Which cases an earlier release gave wrong numbers for.
//!
//! Each correction that bears on a case goes into its identity, so results from before it no longer
//! answer the case. The list only ever grows, at its end.

use crate::adapt::Settings;
use crate::geometry::Domain;
use crate::law::{Condition, Constraint, Equation};
use crate::mesher::{Cells, FileFacts, GeometryFiles};
use crate::outputs::{Part, Quantity};
use crate::problem::{Boundary, Problem, Selector};

/// The word that goes into the identity, and the cases that it is for.
type Correction = (&'static str, fn(&Settings, &GeometryFiles) -> bool);

const CORRECTIONS: [Correction; 19] = [
    ("quadratic bars", |settings, _| settings.has_bars()),
    ("true stress", |settings, _| has_force_on_a_part(settings)),
    ("curved slip", |settings, _| may_slip_on_a_curve(settings)),
    ("probes on interfaces", |settings, _| has_probe_among_materials(settings)),
    ("stabilisation by cell", has_default_stabilisation_that_matters),
    ("warped faces", may_have_warped_faces),
    ("levels", |settings, _| may_have_lost_digits_to_a_level(settings)),
    ("numbers of groups", |settings, files| {
        a_file(settings, files, |facts| facts.has_doubtful_numbers)
    }),
    ("inner walls", |settings, files| {
        let is_given = |entry: &Boundary| {
            matches!(entry.selector, Selector::Group)
                && entry.condition.constraint() == Constraint::Value
        };
        settings.problem.boundaries.iter().any(is_given)
            && a_file(settings, files, |facts| facts.may_have_inner_faces)
    }),
    ("throats, corners and curved sides", |settings, _| {
        let is_plain = matches!(settings.geometry.domain, Domain::Box(_))
            && settings.geometry.bodies.is_empty();
        settings.has_bars() && !is_plain
    }),
    ("pressure probes", |settings, _| has_bar_on_a_pressure_probe(settings)),
    ("borders of where", |settings, _| settings.problem.has_where()),
    ("merged surfaces", |settings, files| {
        a_file(settings, files, |facts| facts.has_merged_surfaces)
    }),
    ("rounding", |settings, _| settings.has_bars() && may_have_high_contrast(settings)),
    ("skipped cells", |settings, files| a_file(settings, files, |facts| facts.was_misread)),
    ("slivers", |settings, files| a_file(settings, files, |facts| facts.has_slivers)),
    ("silent scripts", has_lengths_or_parameters_that_were_lost_in_silence),
    ("options of scripts", |settings, files| {
        settings.adapt.is_some() && a_file(settings, files, |facts| facts.has_own_meshing)
    }),
    ("silent set-ups", |settings, _| may_have_lacked_a_warning(settings)),
];

/// Whether a stored case took a goal for zero by one mesh alone. No setting tells that, but its warnings do.
pub fn took_a_goal_for_zero(format: u32, notes: &[String]) -> bool {
    format <= 2 && notes.iter().any(|note| note.contains("cannot be told from zero"))
}

/// The identities of a case, from the first release's to today's.
pub fn identities(first: String, settings: &Settings, files: &GeometryFiles) -> Vec<String> {
    let mut identities = vec![first];
    for (word, _) in CORRECTIONS.iter().filter(|(_, bears_on)| bears_on(settings, files)) {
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

fn has_bar_on_a_pressure_probe(settings: &Settings) -> bool {
    settings.goals().iter().any(|goal| matches!(goal, Quantity::Probe { part: Part::Pressure, .. }))
}

fn may_have_high_contrast(settings: &Settings) -> bool {
    let Problem { materials, boundaries, equation, .. } = &settings.problem;
    let varies = materials.len() > 1 || materials[0].coefficient.as_constant().is_none();
    !equation.is_flow()
        && (varies || boundaries.iter().any(|entry| entry.condition.transfer().is_some()))
}

fn may_have_other_shapes(settings: &Settings, files: &GeometryFiles) -> bool {
    settings.mesh.cells.is_some_and(|cells| cells != Cells::simplex(settings.geometry.dim))
        || a_file(settings, files, |facts| facts.has_other_shapes)
}

fn a_file(settings: &Settings, files: &GeometryFiles, test: fn(&FileFacts) -> bool) -> bool {
    settings.geometry.files().iter().any(|file| files.facts(&file.path).is_ok_and(test))
}

fn has_lengths_or_parameters_that_were_lost_in_silence(
    settings: &Settings,
    files: &GeometryFiles,
) -> bool {
    settings.geometry.files().iter().any(|file| {
        files.facts(&file.path).is_ok_and(|facts| {
            facts.has_other_lengths && file.placement.scale == 1.0
                || facts.set_after_blocks.iter().any(|name| file.parameters.contains_key(name))
        })
    })
}

/// Of a hidden region, a free rotation, or a probe on a contact.
fn may_have_lacked_a_warning(settings: &Settings) -> bool {
    let Problem { materials, boundaries, .. } = &settings.problem;
    let any = |test: fn(&Condition) -> bool| boundaries.iter().any(|entry| test(&entry.condition));
    let has_probe = settings.outputs.iter().any(|output| matches!(output, Quantity::Probe { .. }));
    materials.len() > 2
        || any(|own| matches!(own, Condition::Slip))
            && !any(|own| matches!(own, Condition::Dirichlet(_)))
        || has_probe && any(|own| matches!(own, Condition::Contact { .. }))
}

fn may_have_warped_faces(settings: &Settings, files: &GeometryFiles) -> bool {
    settings.geometry.dim == 3
        && settings.goals().is_empty()
        && a_file(settings, files, |facts| facts.has_other_shapes)
}

/// On simplices the second-order method's fluxes do not depend on τ, but a source's share in a
/// probe does. For Poisson in 2D, τ was large enough.
fn has_default_stabilisation_that_matters(settings: &Settings, files: &GeometryFiles) -> bool {
    let has_probe = settings.outputs.iter().any(|output| matches!(output, Quantity::Probe { .. }));
    let was_small = settings.geometry.dim == 3 || settings.problem.equation.is_flow();
    let matters =
        has_probe && settings.problem.has_source() || may_have_other_shapes(settings, files);
    settings.solver.stabilisation.is_none()
        && settings.goals().is_empty()
        && (settings.solver.order == 1 || was_small && matters)
}

/// A temperature's level cost few digits, unless the solver's tolerance was loosened.
fn may_have_lost_digits_to_a_level(settings: &Settings) -> bool {
    let mut entries = settings.problem.boundaries.iter();
    let bears_on_it = match settings.problem.equation {
        Equation::Poisson => settings.solver.full_tolerance() > 1e-8,
        Equation::Stokes => {
            settings.problem.has_source()
                || entries.any(|entry| entry.condition.constraint() == Constraint::Flux)
        }
    };
    bears_on_it && settings.goals().is_empty()
}
