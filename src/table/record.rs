//! A row of a table, and how a case ended.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::adapt::{Limit, Stop};

/// An entry of a table. A real number is finite.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Value {
    Integer(i64),
    Real(f64),
    Text(String),
}

impl Value {
    pub fn number(&self) -> Option<f64> {
        match *self {
            Self::Integer(value) => Some(value as f64),
            Self::Real(value) => Some(value),
            Self::Text(_) => None,
        }
    }
}

impl std::fmt::Display for Value {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Integer(value) => write!(f, "{value}"),
            Self::Real(value) => write!(f, "{}", crate::mesh::point::show_number(*value)),
            Self::Text(text) => write!(f, "{text}"),
        }
    }
}

/// Writing and reading the columns of a [`Record`].
pub trait Columns {
    /// Leaves out a value that is not finite.
    fn put(&mut self, column: impl Into<String>, value: f64);
    fn put_count(&mut self, column: &str, count: usize);
    fn number(&self, column: &str) -> Option<f64>;
}

impl Columns for Record {
    fn put(&mut self, column: impl Into<String>, value: f64) {
        if value.is_finite() {
            self.insert(column.into(), Value::Real(value + 0.0));
        }
    }

    fn put_count(&mut self, column: &str, count: usize) {
        self.insert(column.to_owned(), Value::Integer(count as i64));
    }

    fn number(&self, column: &str) -> Option<f64> {
        self.get(column)?.number()
    }
}

/// One row of a table, by column. A column that has no value is left out.
pub type Record = IndexMap<String, Value>;

/// How a case ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// Solved once, with no tolerance to meet.
    Solved,
    /// The tolerance was met.
    Converged,
    /// The steps ran out before the tolerance was met.
    MaxSteps,
    /// The tolerance needs more cells, or smaller ones, than are allowed.
    MaxCells,
    /// An error ended the case.
    Failed,
}

impl Status {
    pub(crate) fn of(stop: &Stop) -> Self {
        match stop {
            Stop::Solved => Self::Solved,
            Stop::Converged => Self::Converged,
            Stop::Limited(Limit::Steps(_), _) => Self::MaxSteps,
            Stop::Limited(Limit::Cells(_) | Limit::Memory(_) | Limit::SmallestSize(_), _) => {
                Self::MaxCells
            }
        }
    }

    /// As the `status` column has it.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Solved => "solved",
            Self::Converged => "converged",
            Self::MaxSteps => "max_steps",
            Self::MaxCells => "max_cells",
            Self::Failed => "failed",
        }
    }
}
