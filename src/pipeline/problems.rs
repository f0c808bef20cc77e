//! Reading the `problems` section: several problems on one mesh.

use super::conditions::Named;
use super::problem;
use super::setting::Setting;
use crate::error::Result;
use crate::formula::{self, Formula};
use crate::geometry::{Domain, Geometry};
use crate::law::Condition;
use crate::law::state::others_in;
use crate::limits;
use crate::mesh::Axis;
use crate::problem::{Problem, groups};

pub struct Stated {
    pub name: String,
    /// The regions that it holds in, or none for all.
    pub within: Vec<String>,
    pub problem: Problem,
}

/// `known` are the names of the boundaries, if the geometry tells them without being meshed.
pub fn problems(
    section: &Setting,
    (geometry, axis): (&Geometry, Option<Axis>),
    known: Option<&[&str]>,
) -> Result<Vec<Stated>> {
    let entries: Vec<(&str, Setting)> =
        section.entries().filter(|own| !own.1.node.is_null()).collect();
    if !(1..=limits::PROBLEMS).contains(&entries.len()) {
        return Err(section.fault(format!("there must be from 1 to {} problems", limits::PROBLEMS)));
    }
    if let Domain::Unbounded(_) = geometry.domain {
        return Err(section
            .fault("the far field of an unbounded medium is known only for one `problem`")
            .with_help("use a large sphere"));
    }
    let named = |(name, own): &(&str, Setting)| {
        check_name(name, own)?;
        let reader = problem::reader(own, geometry.dim, (&[], 0))?;
        Ok(Named {
            name: name.to_string(),
            is_flow: reader.equation.is_flow(),
            exact: own.read("exact", |exact| reader.exact(exact, axis))?,
        })
    };
    let names: Vec<Named> = entries.iter().map(named).collect::<Result<_>>()?;
    let stated = |(number, (name, own)): (usize, &(&str, Setting))| {
        let reader = problem::reader(own, geometry.dim, (&names, number))?;
        let within = own
            .get("in")
            .iter()
            .flat_map(Setting::items)
            .map(|region| region.string())
            .collect::<Result<_>>()?;
        Ok(Stated {
            name: name.to_string(),
            within,
            problem: problem::problem(own, &reader, (geometry, axis), known)?,
        })
    };
    let all: Vec<Stated> = entries.iter().enumerate().map(stated).collect::<Result<_>>()?;
    for group in groups(&all.iter().map(|own| &own.problem).collect::<Vec<_>>()) {
        group
            .iter()
            .try_for_each(|&own| check_conditions(&entries[own].1, &all[own].problem, &group))?;
    }
    Ok(all)
}

fn check_name(name: &str, setting: &Setting) -> Result<()> {
    let is_taken = formula::is_reserved(name)
        || formula::is_function(name)
        || setting.parameters.contains_key(name)
        || setting.has_table(name);
    match Formula::names(name) != [name]
        || is_taken
        || ["u", "n", "dx", "dy", "dz"].contains(&name)
        || name.len() > 60
    {
        true => Err(setting
            .fault(format!("`{name}` cannot name a problem"))
            .with_help("a name is letters, digits and `_`, and means nothing else in a formula")),
        false => Ok(()),
    }
}

/// `group` are the problems that are solved with it.
fn check_conditions(section: &Setting, problem: &Problem, group: &[usize]) -> Result<()> {
    for entry in &problem.boundaries {
        let (cause, help) = match entry.condition {
            Condition::Free(_) => ("a free body is only for one `problem`", "give it a `velocity`"),
            _ if entry.given().iter().flat_map(others_in).any(|own| group.contains(&own)) => (
                "a given value cannot read a problem that reads this one in turn",
                "tie it to that value by a large coefficient of `convection`, or by a `stress`",
            ),
            _ => continue,
        };
        return Err(section
            .required("boundaries")?
            .required(&entry.name)?
            .fault(cause)
            .with_help(help));
    }
    Ok(())
}
