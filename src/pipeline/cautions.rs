//! Warnings about settings that are valid, but may not say what was meant.

use super::setting::Setting;
use crate::adapt::Settings;
use crate::formula::Formula;
use crate::law::state;
use crate::mesh::point::show_number;

/// The keys whose formulas may use the solution.
const LAWS: [&str; 8] = [
    "conductivity",
    "viscosity",
    "permeability",
    "source",
    "flux",
    "convection",
    "radiation",
    "of",
];
/// Surroundings between these many degrees are far more often in Celsius than in kelvins.
const CELSIUS: std::ops::Range<f64> = 4.5..150.0;

pub fn about(root: &Setting, settings: &Settings) -> Vec<String> {
    let mut warnings: Vec<String> = unused_goal(root, settings).into_iter().collect();
    let several = root.get("problems");
    let sections =
        several.iter().flat_map(Setting::entries).map(|own| own.1).chain(root.get("problem"));
    warnings.extend(sections.filter_map(|own| celsius(&own)));
    let geometry = root.get("geometry");
    let bodies = geometry.as_ref().and_then(|own| own.get("bodies"));
    let parts = bodies.iter().flat_map(Setting::entries).map(|own| own.1).chain(geometry);
    warnings.extend(parts.filter_map(|own| degrees(&own.get("rotate")?)));
    let names = state::names(settings.problem.equation.is_flow(), settings.geometry.dim);
    let names =
        names.into_iter().chain(state::names_of_the_normal(settings.geometry.dim)).map(|own| own.0);
    let sections =
        || ["problem", "problems", "outputs"].into_iter().filter_map(|key| root.get(key));
    for name in names.filter(|name| root.parameters.contains_key(name)) {
        warnings.extend(sections().find_map(|section| law_with(&section, &name)).map(|key| {
            format!(
                "in `{key}`, `{name}` is the parameter of that name, and not a part of the \
                     solution; rename the parameter if the solution is meant"
            )
        }));
    }
    warnings
}

/// A sweep may try several indicators beside one goal.
fn unused_goal(root: &Setting, settings: &Settings) -> Option<String> {
    root.get("adapt")?.get("goal").filter(|_| settings.goals().is_empty()).map(|_| {
        "`adapt.goal` has no effect beside another `adapt.indicator`, so nothing controls its error; take the indicator out".to_owned()
    })
}

/// An angle of more than a turn that is a whole number of halves was hardly meant in radians.
fn degrees(rotate: &Setting) -> Option<String> {
    let mut angles = rotate.items().into_iter().filter_map(|own| own.number().ok());
    let angle =
        angles.find(|own| own.abs() > std::f64::consts::TAU && (2.0 * own).fract() == 0.0)?;
    let turned = show_number(angle.to_degrees().rem_euclid(360.0).round());
    Some(format!(
        "`rotate` is in radians, so {angle} turns by {turned}°; did you mean `{angle}*deg`?"
    ))
}

fn celsius(problem: &Setting) -> Option<String> {
    let problem = Some(problem).filter(|own| own.get("absolute_zero").is_none())?;
    let looks_like_it = |(name, entry): (&str, Setting)| {
        let ambient = entry
            .get("radiation")?
            .get("ambient")?
            .number()
            .ok()
            .filter(|own| CELSIUS.contains(own))?;
        Some(format!(
            "`{name}` radiates to surroundings at {}, which looks like Celsius, but is taken from absolute zero; for Celsius set `problem.absolute_zero: -273.15`, and for kelvins `absolute_zero: 0`",
            show_number(ambient)
        ))
    };
    problem.get("boundaries")?.entries().find_map(looks_like_it)
}

/// The key of a law under a setting that uses a name.
fn law_with<'a>(setting: &Setting<'a>, name: &str) -> Option<&'a str> {
    let uses_it = |own: &Setting| {
        own.node.texts().into_iter().flat_map(Formula::names).any(|own| own == name)
    };
    setting.entries().find_map(|(key, own)| {
        if LAWS.contains(&key) && uses_it(&own) { Some(key) } else { law_with(&own, name) }
    })
}
