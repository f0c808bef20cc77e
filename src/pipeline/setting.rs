//! Reading one value of a pipeline, with errors at its place.

use std::sync::Arc;

use super::node::{Content, Node, Place};
use crate::error::{Error, Result, suggest};
use crate::formula::{self, Formula, Parameters, Scope, Table};
use crate::law::state;
use crate::limits;
use crate::mesh::Point;
use crate::mesh::point::{padded, show_number};

#[derive(Clone)]
pub struct Setting<'a> {
    pub node: &'a Node,
    /// Of its key, for a mapping, which starts on the line after that.
    place: &'a Place,
    path: Vec<&'a str>,
    pub parameters: &'a Parameters,
    tables: &'a [Arc<Table>],
}

impl<'a> Setting<'a> {
    pub fn root(node: &'a Node, parameters: &'a Parameters) -> Self {
        Self { node, place: &node.place, path: Vec::new(), parameters, tables: &[] }
    }

    pub fn with_tables(self, tables: &'a [Arc<Table>]) -> Self {
        Self { tables, ..self }
    }

    pub fn has_table(&self, name: &str) -> bool {
        self.tables.iter().any(|table| table.name == name)
    }

    pub fn mark(&self, error: Error) -> Error {
        self.place.mark(error.at_key(&self.path))
    }

    pub fn fault(&self, cause: impl Into<String>) -> Error {
        self.mark(Error::input(cause))
    }

    /// Also those with empty values.
    pub fn entries(&self) -> impl Iterator<Item = (&'a str, Self)> + '_ {
        self.node.entries().iter().map(|entry| {
            let place =
                if entry.value.text().is_some() { &entry.value.place } else { &entry.place };
            let path = self.path.iter().copied().chain([entry.key.as_str()]).collect();
            (
                entry.key.as_str(),
                Self {
                    node: &entry.value,
                    place,
                    path,
                    parameters: self.parameters,
                    tables: self.tables,
                },
            )
        })
    }

    pub fn get(&self, key: &str) -> Option<Self> {
        self.entries()
            .find(|(name, setting)| *name == key && !setting.node.is_null())
            .map(|(_, setting)| setting)
    }

    pub fn required(&self, key: &str) -> Result<Self> {
        self.get(key).ok_or_else(|| self.fault(format!("`{key}` is missing")))
    }

    /// The value under a key, if it is there.
    pub fn read<T>(&self, key: &str, read: impl FnOnce(&Self) -> Result<T>) -> Result<Option<T>> {
        self.get(key).as_ref().map(read).transpose()
    }

    /// The one of these keys that is there.
    pub fn one_of<K: Copy + AsRef<str>>(&self, keys: &[K]) -> Result<(K, Self)> {
        let mut found = keys.iter().filter_map(|&key| Some((key, self.get(key.as_ref())?)));
        match (found.next(), found.next()) {
            (Some(only), None) => Ok(only),
            (Some((first, _)), Some((second, setting))) => {
                let (first, second) = (first.as_ref(), second.as_ref());
                Err(setting.fault(format!("`{first}` and `{second}` cannot both be given")))
            }
            _ => {
                let names: Vec<&str> = keys.iter().map(K::as_ref).collect();
                Err(self.fault(format!("one of `{}` is needed", names.join("`, `"))))
            }
        }
    }

    /// Fails if one of these keys is there.
    pub fn forbid(&self, keys: &[impl AsRef<str>], cause: &str) -> Result<()> {
        keys.iter()
            .find_map(|key| self.get(key.as_ref()))
            .map_or(Ok(()), |setting| Err(setting.fault(cause)))
    }

    /// The items of a list; any other value is a list of one.
    pub fn items(&self) -> Vec<Self> {
        let Content::List(items) = &self.node.content else { return vec![self.clone()] };
        items.iter().map(|node| Self { node, place: &node.place, ..self.clone() }).collect()
    }

    pub fn text(&self) -> Result<&'a str> {
        self.node.text().ok_or_else(|| {
            self.fault(if self.node.is_null() {
                "the value is missing"
            } else {
                "expected one value"
            })
        })
    }

    pub fn string(&self) -> Result<String> {
        self.text().map(str::to_owned)
    }

    pub fn flag(&self) -> Result<bool> {
        match self.text()?.to_lowercase().as_str() {
            "true" | "yes" | "on" => Ok(true),
            "false" | "no" | "off" => Ok(false),
            other => Err(self.fault(format!("expected `true` or `false`, found `{other}`"))),
        }
    }

    /// The value that stands where the text does among the names.
    pub fn choice<T: Copy>(&self, names: &[&str], values: &[T]) -> Result<T> {
        let text = self.text()?;
        let found = names.iter().zip(values).find(|(name, _)| name.eq_ignore_ascii_case(text));
        found.map(|(_, &value)| value).ok_or_else(|| {
            self.mark(
                Error::input(format!("unknown choice `{text}`")).with_help(suggest(text, names)),
            )
        })
    }

    pub fn formula(&self, dim: usize) -> Result<Formula> {
        self.formula_in(dim, &[]).map_err(|error| {
            let is_the_solution = |name: &String| {
                !self.parameters.contains_key(name)
                    && [true, false]
                        .iter()
                        .any(|&is_flow| state::names(is_flow, 3).iter().any(|own| own.0 == *name))
            };
            match Formula::names(self.node.text().unwrap_or_default())
                .iter()
                .find(|name| is_the_solution(name))
            {
                Some(name) => {
                    self.fault(format!("this cannot depend on the solution, so it has no `{name}`"))
                }
                None => error,
            }
        })
    }

    /// A formula that may use further variables.
    pub fn formula_in(&self, dim: usize, variables: &[(String, usize)]) -> Result<Formula> {
        let scope =
            Scope { parameters: self.parameters, tables: self.tables, axes: dim, variables };
        let formula = Formula::parse_in(self.text()?, &scope).map_err(|error| self.mark(error))?;
        match formula.as_constant() {
            Some(value) if !value.is_finite() => {
                Err(self.fault(format!("this gives {value}, which is not a finite number")))
            }
            _ => Ok(formula),
        }
    }

    /// A formula that must not be a constant at or below zero.
    pub fn positive_formula(&self, dim: usize, variables: &[(String, usize)]) -> Result<Formula> {
        let formula =
            if variables.is_empty() { self.formula(dim) } else { self.formula_in(dim, variables) }?;
        match formula.as_constant().filter(|&value| value <= 0.0) {
            Some(value) => {
                Err(self.fault(format!("must be positive, but is {}", show_number(value))))
            }
            None => Ok(formula),
        }
    }

    pub fn number(&self) -> Result<f64> {
        Ok(self.formula(0)?.eval(Point::ZERO))
    }

    /// A number that passes a test. `rule` completes "must be …".
    pub fn such_that(&self, rule: &str, test: impl Fn(f64) -> bool) -> Result<f64> {
        let value = self.number()?;
        if test(value) {
            Ok(value)
        } else {
            Err(self.fault(format!("must be {rule}, but is {}", show_number(value))))
        }
    }

    pub fn positive(&self) -> Result<f64> {
        self.such_that("positive", |value| value > 0.0)
    }

    pub fn whole(&self, range: std::ops::RangeInclusive<usize>) -> Result<usize> {
        let fits = |value: f64| {
            (value - value.round()).abs() <= 1e-9
                && value > -0.5
                && range.contains(&(value.round() as usize))
        };
        self.such_that(&format!("a whole number from {} to {}", range.start(), range.end()), fits)
            .map(|value| value.round() as usize)
    }

    /// A list with one value for each axis.
    pub fn vector<T>(&self, dim: usize, read: impl Fn(&Self) -> Result<T>) -> Result<Vec<T>> {
        let items = self.items();
        let values = items.iter().map(read).collect::<Result<Vec<T>>>()?;
        if items.len() == dim {
            return Ok(values);
        }
        let error = Error::input(format!(
            "expected a list of {dim} values for {dim}D, found {}",
            items.len()
        ));
        Err(self.mark(if items.len() > dim {
            error.with_help("write decimals with a point, since a comma starts the next value")
        } else {
            error
        }))
    }

    pub fn point(&self, dim: usize) -> Result<Point> {
        let is_sane = |value: f64| value.abs() < 1e30;
        Ok(padded(&self.vector(dim, |item| item.such_that("below 1e30", is_sane))?))
    }
}

/// The values of the parameters, which may use each other in any order.
pub fn parameters(root: &Node, tables: &[Arc<Table>]) -> Result<Parameters> {
    let none = Parameters::new();
    let Some(section) = Setting::root(root, &none).with_tables(tables).get("parameters") else {
        return Ok(none);
    };
    let mut waiting = Vec::new();
    for (name, setting) in section.entries() {
        if Formula::names(name) != [name] || formula::is_reserved(name) {
            return Err(setting
                .fault(format!("`{name}` cannot name a parameter"))
                .with_help("a name is letters, digits and `_`, and is not x, y, z, pi or exact"));
        }
        waiting.push((name, Formula::names(setting.text()?), setting));
    }
    if waiting.len() > limits::PARAMETERS {
        return Err(section
            .fault(format!("there are more than the limit of {} parameters", limits::PARAMETERS)));
    }
    let mut values = Parameters::new();
    while !waiting.is_empty() {
        let is_known =
            |used: &String| values.contains_key(used) || section.node.entry(used).is_none();
        let Some(next) = waiting.iter().position(|(_, used, _)| used.iter().all(is_known)) else {
            let names: Vec<&str> = waiting.iter().map(|entry| entry.0).collect();
            return Err(waiting[0]
                .2
                .fault(format!("these parameters depend on themselves: {}", names.join(", "))));
        };
        let (name, _, setting) = waiting.remove(next);
        let value = Setting { parameters: &values, ..setting }.number()?;
        values.insert(name.to_owned(), value);
    }
    Ok(values)
}
