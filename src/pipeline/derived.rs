//! Reading `outputs.derived`: columns that are formulas in other columns.

use super::outputs::Reader;
use super::setting::Setting;
use crate::error::Result;
use crate::formula::{self, Formula};
use crate::limits;
use crate::outputs::{Quantity, WHOLE};
use crate::table::{self, FIXED_COLUMNS};

impl Reader<'_> {
    /// Adds each after the columns that it uses, which may be derived too.
    pub(super) fn derived(&self, section: &Setting, outputs: &mut Vec<Quantity>) -> Result<()> {
        let mut waiting = Vec::new();
        for (name, setting) in section.entries() {
            let is_taken = FIXED_COLUMNS.contains(&name)
                || setting.parameters.contains_key(name)
                || formula::is_reserved(name);
            if is_taken || outputs.iter().flat_map(table::columns_of).any(|column| column == name) {
                return Err(setting.fault(format!(
                    "`{name}` is the name of another column or of a parameter; choose another"
                )));
            }
            waiting.push((name, columns_in(&setting)?, setting));
        }
        if waiting.len() > limits::DERIVED {
            return Err(section.fault(format!(
                "there are more than the limit of {} derived columns",
                limits::DERIVED
            )));
        }
        while !waiting.is_empty() {
            let is_waiting = |used: &String| waiting.iter().any(|own| own.0 == used);
            let Some(next) = waiting.iter().position(|own| !own.1.iter().any(is_waiting)) else {
                let names: Vec<&str> = waiting.iter().map(|own| own.0).collect();
                return Err(waiting[0]
                    .2
                    .fault(format!("these columns depend on themselves: {}", names.join(", "))));
            };
            let (name, inputs, setting) = waiting.remove(next);
            for input in &inputs {
                if input == "volume" && outputs.iter().all(|own| own.name() != *input) {
                    outputs.push(self.hosted(Quantity::Integral {
                        column: input.clone(),
                        of: Formula::constant(1.0),
                        over: WHOLE.to_owned(),
                    }));
                }
                self.column(input, &setting, outputs)?;
            }
            let formula =
                setting.formula_in(0, &inputs.iter().cloned().zip(0..).collect::<Vec<_>>())?;
            outputs.push(Quantity::Derived { column: name.to_owned(), formula, inputs });
        }
        let columns: Vec<String> = outputs.iter().flat_map(table::columns_of).collect();
        match section
            .entries()
            .find(|own| columns.iter().filter(|column| *column == own.0).count() > 1)
        {
            Some((name, setting)) => {
                Err(setting
                    .fault(format!("`{name}` is the name of another column; choose another")))
            }
            None => Ok(()),
        }
    }
}

/// The names in a formula that are no parameter, constant or function.
fn columns_in(setting: &Setting) -> Result<Vec<String>> {
    let names: indexmap::IndexSet<String> = Formula::names(setting.text()?).into_iter().collect();
    let is_known = |name: &String| {
        formula::is_function(name)
            || setting.has_table(name)
            || Formula::parse(name, setting.parameters, 3).is_ok()
    };
    let columns: Vec<String> = names.into_iter().filter(|name| !is_known(name)).collect();
    if columns.len() > limits::DERIVED {
        return Err(
            setting.fault(format!("it uses more than the limit of {} columns", limits::DERIVED))
        );
    }
    Ok(columns)
}
