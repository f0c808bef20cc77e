//! A function of one number, from measured rows.

use serde::{Deserialize, Serialize};

/// It is linear between its rows, and level beyond them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Table {
    pub name: String,
    /// Each an argument and a value. The arguments rise.
    rows: Vec<[f64; 2]>,
    /// How often it has been differentiated.
    order: u8,
}

impl Table {
    /// There are two rows at least.
    pub fn new(name: &str, rows: Vec<[f64; 2]>) -> Self {
        Self { name: name.to_owned(), rows, order: 0 }
    }

    /// Its first and its last argument.
    pub fn span(&self) -> [f64; 2] {
        [self.rows[0][0], self.rows[self.rows.len() - 1][0]]
    }

    pub(super) fn derivative(&self) -> Self {
        Self { order: self.order.saturating_add(1), ..self.clone() }
    }

    pub(super) fn at(&self, argument: f64) -> f64 {
        let within = argument.clamp(self.span()[0], self.span()[1]);
        let next = self.rows.partition_point(|row| row[0] <= within).clamp(1, self.rows.len() - 1);
        let ([from, first], [to, second]) = (self.rows[next - 1], self.rows[next]);
        let slope = (second - first) / (to - from);
        match self.order {
            0 => first + slope * (within - from),
            1 if within == argument => slope,
            _ => 0.0,
        }
    }

    /// Its values at two arguments, and at the rows between those.
    pub(super) fn values_between(&self, low: f64, high: f64) -> impl Iterator<Item = f64> {
        let inner = self.rows.iter().map(|row| row[0]).filter(move |own| (low..high).contains(own));
        inner.chain([low, high]).map(|argument| self.at(argument))
    }
}
