//! Expanding a sweep into points: the product of its lists and its explicit cases.

use std::collections::HashMap;

use super::case_table::too_many;
use super::files::Files;
use super::keys::{PRESENTATION, SCALES};
use super::node::{Content, Node};
use super::setting::Setting;
use super::{case_table, schema};
use crate::error::Result;
use crate::limits;

/// A value for one swept key.
#[derive(Clone)]
pub struct Assignment {
    pub key: String,
    pub path: Vec<String>,
    pub value: Node,
}

#[derive(Clone, Default)]
pub struct Point {
    /// Of the explicit case that it comes from, if that has one.
    pub name: Option<String>,
    /// How many of the assignments that case makes. They come first.
    pub explicit: usize,
    pub assignments: Vec<Assignment>,
}

fn path_of(root: &Node, files: &Files, key: &str, at: &Setting) -> Result<Vec<String>> {
    let path = schema::path_in(root, files.folder, key).map_err(|error| at.mark(error))?;
    if path.first().is_none_or(|section| PRESENTATION.contains(&section.as_str())) {
        return Err(at.fault(format!("`{key}` does not change a case, so it cannot be swept")));
    }
    Ok(path)
}

/// `pinned` are the overrides, which beat the sweep.
pub fn points(root: &Setting, pinned: &[Assignment], files: &mut Files) -> Result<Vec<Point>> {
    let Some(sweep) = root.get("sweep") else { return Ok(vec![Point::default()]) };
    let mut points = sweep
        .read("cases", |cases| explicit(root, cases, files))?
        .unwrap_or_else(|| vec![Point::default()]);
    let pin = |path: &[String]| {
        pinned.iter().rev().find(|pin| pin.path == path).map(|pin| pin.value.clone())
    };
    for assignment in points.iter_mut().flat_map(|point| &mut point.assignments) {
        assignment.value = pin(&assignment.path).unwrap_or_else(|| assignment.value.clone());
    }
    // Pinning a key can make cases alike.
    if !pinned.is_empty() {
        let mut seen = std::collections::HashSet::new();
        points.retain(|point| {
            seen.insert((
                point.name.clone(),
                point
                    .assignments
                    .iter()
                    .map(|a| format!("{}={}", a.key, a.value))
                    .collect::<Vec<_>>(),
            ))
        });
    }
    for (key, list) in sweep.entries().filter(|(key, list)| *key != "cases" && !list.node.is_null())
    {
        let path = path_of(root.node, files, key, &list)?;
        if points
            .iter()
            .flat_map(|point| &point.assignments)
            .any(|assignment| assignment.path == path)
        {
            return Err(list.fault(format!("`{key}` is swept twice")));
        }
        let values = pin(&path).map_or_else(|| values(&list), |value| Ok(vec![value]))?;
        if values.is_empty() {
            return Err(list.fault("the list is empty"));
        }
        if points.len() * values.len() > limits::CASES {
            return Err(list.mark(too_many()));
        }
        let extended = |point: &Point, value: &Node| {
            let mut point = point.clone();
            point.assignments.push(Assignment {
                key: key.to_owned(),
                path: path.clone(),
                value: value.clone(),
            });
            point
        };
        points = points
            .iter()
            .flat_map(|point| values.iter().map(|value| extended(point, value)))
            .collect();
    }
    Ok(points)
}

fn values(list: &Setting) -> Result<Vec<Node>> {
    if !matches!(list.node.content, Content::Map(_)) {
        return Ok(list.items().iter().map(|item| item.node.clone()).collect());
    }
    let is_log = list.read("scale", |scale| scale.choice(SCALES, &[false, true]))?.unwrap_or(false);
    let coordinate =
        |setting: &Setting| if is_log { setting.positive().map(f64::ln) } else { setting.number() };
    let (from, to) = (coordinate(&list.required("from")?)?, coordinate(&list.required("to")?)?);
    let (count, step) = match list.one_of(&["count", "step"])? {
        ("count", count) => count
            .whole(1..=usize::MAX >> 12)
            .map(|count| (count, (to - from) / (count - 1).max(1) as f64))?,
        (_, setting) => {
            let step = coordinate(&setting)?;
            if step == 0.0 || (to - from) / step < 0.0 {
                return Err(setting.fault("this step never leads from `from` to `to`"));
            }
            ((((to - from) / step + 1e-9) as usize).saturating_add(1), step)
        }
    };
    if count > limits::CASES {
        return Err(list.mark(too_many()));
    }
    let value = |index: usize| {
        let at = from + step * index as f64;
        let value = if is_log {
            at.exp()
        } else if at.abs() < 1e-12 * step.abs() {
            0.0
        } else {
            at
        };
        // Rounding makes a value the same in every range that has it.
        list.node.with(Content::Text(format!("{value:.12e}").parse().unwrap_or(value).to_string()))
    };
    Ok((0..count).map(value).collect())
}

fn explicit(root: &Setting, cases: &Setting, files: &mut Files) -> Result<Vec<Point>> {
    let table = cases
        .node
        .text()
        .map(|name| case_table::read(&files.path(name), root, &mut files.warnings))
        .transpose();
    let table = table.map_err(|error| {
        if error.message() == "there is no such file" {
            cases.fault(format!("there is no file {}", cases.node))
        } else {
            error
        }
    })?;
    let rows = table
        .as_ref()
        .map_or_else(|| cases.items(), |table| Setting::root(table, root.parameters).items());
    if rows.is_empty() || rows.len() > limits::CASES {
        return Err(if rows.is_empty() {
            cases.fault("there are no cases")
        } else {
            cases.mark(too_many())
        });
    }
    let mut paths: HashMap<&str, Vec<String>> = HashMap::new();
    let mut points = Vec::new();
    for row in &rows {
        if row.node.entries().is_empty() {
            return Err(row.fault(
                "a case is a mapping of parameters and settings to values, with an optional `name`",
            ));
        }
        let mut point = Point::default();
        for (key, value) in row.entries() {
            if case_table::is_name(key) && !root.parameters.contains_key(key) {
                point.name = Some(value.string()?);
                continue;
            }
            if !paths.contains_key(key) {
                paths.insert(key, path_of(root.node, files, key, &value)?);
            }
            point.assignments.push(Assignment {
                key: key.to_owned(),
                path: paths[key].clone(),
                value: value.node.clone(),
            });
        }
        point.explicit = point.assignments.len();
        points.push(point);
    }
    Ok(points)
}
