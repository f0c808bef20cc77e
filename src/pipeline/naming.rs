//! What a point of a sweep is called, and its columns.

use std::collections::BTreeMap;

use super::keys::{Kind, PIPELINE};
use super::sweep::{Assignment, Point};
use crate::formula::{Formula, Parameters};
use crate::table::{Record, Value};

/// The fields of these names in a `Case`.
pub struct Naming {
    pub name: String,
    pub label: String,
    pub swept: Record,
    pub typed: BTreeMap<String, String>,
}

impl Naming {
    /// `column_of` gives a swept key's column. A point that sets nothing is named after the `pipeline`.
    pub fn of(
        point: &Point,
        parameters: &Parameters,
        column_of: impl Fn(&str) -> String,
        pipeline: &str,
    ) -> Self {
        let (mut swept, mut typed) = (Record::new(), BTreeMap::new());
        if let Some(name) = point.name.as_ref().filter(|_| point.explicit < point.assignments.len())
        {
            swept.insert("variant".to_owned(), Value::Text(name.clone()));
        }
        let mut names: Vec<String> = point.name.iter().cloned().collect();
        let mut labels = names.clone();
        for (index, assignment) in point.assignments.iter().enumerate() {
            let (key, value) = (&assignment.key, value_of(assignment, parameters));
            let is_formula = |text: &&str| value.number().is_some() && text.parse::<f64>().is_err();
            let formula = assignment.value.text().filter(is_formula);
            if point.name.is_none() || index >= point.explicit {
                names.push(name_part(key, &value));
                labels.push(
                    formula.map_or_else(|| name_part(key, &value), |own| format!("{key}={own}")),
                );
            }
            typed.extend(formula.map(|own| (column_of(key), own.to_owned())));
            swept.insert(column_of(key), value);
        }
        let [name, label] = [names, labels].map(|parts| {
            Some(parts.join("_"))
                .filter(|own| !own.is_empty())
                .unwrap_or_else(|| pipeline.to_owned())
        });
        Self { name, label, swept, typed }
    }
}

fn value_of(assignment: &Assignment, parameters: &Parameters) -> Value {
    let kind = assignment.path.iter().try_fold(PIPELINE, |kind, key| kind.under(key).ok());
    let is_numeric = matches!(
        kind.map(|kind| kind.for_value(false)),
        Some(Kind::Number | Kind::Several(Kind::Number))
    );
    let formula = assignment
        .value
        .text()
        .filter(|_| is_numeric)
        .and_then(|text| Formula::parse(text, parameters, 0).ok());
    match formula.and_then(|formula| formula.as_constant()) {
        Some(value) if value.fract() == 0.0 && value.abs() < 1e15 => Value::Integer(value as i64),
        Some(value) => Value::Real(value),
        None => Value::Text(assignment.value.to_string()),
    }
}

/// `key=value` in characters that every file system and shell takes.
fn name_part(key: &str, value: &Value) -> String {
    let text = match value {
        Value::Real(value) => {
            let rounded: f64 = format!("{value:.8e}").parse().unwrap_or(*value);
            if (1e-4..1e9).contains(&rounded.abs()) {
                rounded.to_string()
            } else {
                format!("{rounded:e}")
            }
        }
        other => other.to_string(),
    };
    let whole = format!("{key}={text}");
    let plain: String =
        whole.chars().filter(|c| c.is_alphanumeric() || "._-=".contains(*c)).take(60).collect();
    if plain == whole {
        plain
    } else {
        format!("{plain}-{}", &super::identity::digest(whole.as_bytes())[..6])
    }
}
