//! Our keys for the words that other programs and the textbooks use.

use std::path::Path;

use super::files::Files;
use super::node::Node;
use crate::mesher::Script;

/// Words that are none of ours, the key or the choice that is meant by them, and what to write.
#[rustfmt::skip]
const MEANT: &[(&[&str], &str, &str)] = &[
    (&["temperature", "t", "concentration", "potential", "voltage", "dirichlet", "fixed"], "value",
        "a given temperature, concentration or potential is `value`, as in `{value: 20}`"),
    (&["insulated", "insulation", "insulating", "adiabatic", "no_flux", "impermeable"], "flux",
        "an insulated boundary is `{flux: 0}`"),
    (&["heat_flux", "neumann"], "flux",
        "the heat that enters through each unit of area is `flux`, and the heat in all is `power`"),
    (&["robin", "htc", "h", "heat_transfer_coefficient"], "convection",
        "write `{convection: {coefficient: 10, ambient: 20}}`"),
    (&["no_slip", "noslip", "wall"], "flow_rate", "a wall without slip is `{velocity: 0}`"),
    (&["outlet", "outflow", "open"], "flow_rate",
        "an open end is `{pressure: 0}` for a flow, and `{flux: 0}` for what it carries"),
    (&["inlet"], "flow_rate",
        "an inlet has a `flow_rate`, a `velocity` or a `pressure`, and what the flow carries in is `inflow`"),
    (&["thermal_conductivity", "k", "kappa", "lambda"], "conductivity", "write `conductivity`"),
    (&["dynamic_viscosity", "mu", "eta"], "viscosity", "write `viscosity`, which is the dynamic one"),
    (&["heat_source", "heat", "generation", "body_force"], "source",
        "heat or force for each unit of volume is `source`, and heat in all is `power`"),
    (&["heat", "thermal", "conduction", "heat_conduction", "heat_transfer", "diffusion", "laplace", "electrostatics"], "poisson",
        "steady conduction and diffusion are `poisson`; with a flow that carries the heat, they are `transport`"),
    (&["convection_diffusion", "advection_diffusion", "advection", "convection"], "transport",
        "what a flow carries along is `transport`"),
    (&["flow", "fluid", "laminar", "laminar_flow", "creeping_flow", "cfd"], "stokes",
        "a slow flow is `stokes`, and one with inertia `navier_stokes`"),
];

/// What to write for a word, where these keys or choices are allowed.
pub fn for_word(word: &str, allowed: &[&str]) -> Option<&'static str> {
    let word = word.to_lowercase().replace([' ', '-'], "_");
    let fits = |(words, key, _): &&(&[&str], &str, &str)| {
        words.contains(&word.as_str()) && allowed.contains(key)
    };
    MEANT.iter().find(fits).map(|own| own.2)
}

/// How to reach a variable of one of the pipeline's Gmsh scripts, if one has it.
pub fn for_script_variable(root: &Node, folder: &Path, name: &str) -> Option<String> {
    let geometry = root.get("geometry")?;
    let bodies = geometry.get("bodies").into_iter().flat_map(Node::entries).map(|own| &own.value);
    let mut files = bodies.chain([geometry]).filter_map(|own| own.get("file")?.text());
    let has_it = |file: &&str| {
        let path = Files::new(folder).path(file);
        path.is_file()
            && Script::of(&path, &[]).ok().flatten().is_some_and(|own| own.mentions(name))
    };
    let file = files.find(has_it)?;
    Some(format!(
        "`{name}` belongs to {file}. To set it from outside, add it to the pipeline's `parameters`, \
         and declare it in the script as `DefineConstant[ {name} = … ];`"
    ))
}
