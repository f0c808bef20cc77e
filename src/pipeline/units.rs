//! The labels that `units` gives to numbers. Nothing is converted.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::setting::Setting;
use crate::adapt::Settings;
use crate::error::{Result, suggest};
use crate::outputs::{Part, Quantity, Swimming};

/// The kinds of number that `units` can name.
const KINDS: [&str; 7] = ["length", "velocity", "pressure", "force", "torque", "value", "outflow"];

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Units {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub length: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pressure: Option<String>,
    /// Of each problem's value or velocity. The only problem has the empty name.
    pub solutions: BTreeMap<String, String>,
    pub columns: BTreeMap<String, String>,
}

impl Units {
    /// `cases` are the settings of all cases, and `columns` all that their tables may have.
    pub(super) fn read<'a>(
        root: &Setting,
        cases: impl Iterator<Item = &'a Settings>,
        columns: &[String],
    ) -> Result<Self> {
        let Some(section) = root.get("units") else { return Ok(Self::default()) };
        let problems = root.node.get("problems").map_or(&[][..], |own| own.entries());
        let names = KINDS.into_iter().chain(problems.iter().map(|own| own.key.as_str()));
        let names = names.chain(root.parameters.keys().map(String::as_str));
        let names: Vec<&str> = names.chain(columns.iter().map(String::as_str)).collect();
        let mut given = BTreeMap::new();
        for (key, unit) in section.entries().filter(|own| !own.1.node.is_null()) {
            if !names.contains(&key) {
                let cause = format!("`{key}` is no kind of number, problem, parameter or column");
                return Err(unit.fault(cause).with_help(suggest(key, &names)));
            }
            given.insert(key, unit.string()?);
        }
        let of = |key: &str| given.get(key).cloned();
        let mut units = Self { length: of("length"), pressure: of("pressure"), ..Self::default() };
        units.columns.extend(of("length").map(|unit| ("h".to_owned(), unit)));
        cases.for_each(|settings| units.add(settings, &of));
        for column in columns {
            let unit = of(column.strip_prefix("parameters.").unwrap_or(column));
            units.columns.extend(unit.map(|unit| (column.clone(), unit)));
        }
        Ok(units)
    }

    /// Gives a case's solutions and outputs the units of their kinds.
    fn add(&mut self, settings: &Settings, of: &dyn Fn(&str) -> Option<String>) {
        let name = |problem: usize| settings.members.get(problem).map_or("", |own| &own.name);
        for (number, problem) in settings.problems().enumerate() {
            let kind = if problem.equation.is_flow() { "velocity" } else { "value" };
            let unit = of(name(number)).or_else(|| of(kind));
            self.solutions.extend(unit.map(|unit| (name(number).to_owned(), unit)));
        }
        for output in &settings.outputs {
            let problem =
                if let Quantity::Of { problem, .. } = output { name(*problem) } else { "" };
            let unit = unit_of(output.plain(), self.solutions.get(problem).cloned(), of);
            self.columns.extend(unit.map(|unit| (output.name(), unit)));
        }
    }

    /// A column's value and its bar have the same.
    pub fn of(&self, column: &str) -> Option<&str> {
        let whole = || ["_corrected", "_error"].iter().find_map(|end| column.strip_suffix(end));
        self.columns.get(column).or_else(|| self.columns.get(whole()?)).map(String::as_str)
    }

    /// A column's name with its unit, for a header or an axis.
    pub fn heading(&self, column: &str) -> String {
        self.of(column).map_or_else(|| column.to_owned(), |unit| format!("{column} ({unit})"))
    }
}

/// `solution` is the unit of its problem's value or velocity.
fn unit_of(
    quantity: &Quantity,
    solution: Option<String>,
    of: &dyn Fn(&str) -> Option<String>,
) -> Option<String> {
    match quantity {
        Quantity::Force { mode, .. } => of(["force", "torque"][mode / 3]),
        Quantity::Outflow { .. } => of("outflow"),
        Quantity::Probe { part: Part::Pressure, .. }
        | Quantity::Mean { part: Part::Pressure, .. } => of("pressure"),
        Quantity::Extreme { axis: Some(_), .. } => of("length"),
        Quantity::Probe { .. }
        | Quantity::Mean { .. }
        | Quantity::Bulk { .. }
        | Quantity::Extreme { .. } => solution,
        Quantity::Motion { mode, .. } => solution.filter(|_| *mode < 3),
        Quantity::Swimming { figure: Swimming::SpeedPerRotation, .. } => {
            of("length").map(|length| format!("{length}/rad"))
        }
        Quantity::Swimming { .. }
        | Quantity::Resistance { .. }
        | Quantity::Integral { .. }
        | Quantity::Derived { .. }
        | Quantity::Of { .. } => None,
    }
}
