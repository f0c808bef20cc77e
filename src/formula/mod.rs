//! Formulas in `x`, `y`, `z` and further variables, with symbolic derivatives.

mod borders;
mod derivative;
mod evaluation;
mod hazards;
mod interval;
mod lexer;
mod operators;
mod parser;
mod table;
mod tape;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::mesh::Point;
use crate::mesh::point::by_axis;
pub use borders::{Border, BorderKind, Rewrite};
use evaluation::BATCH;
pub use evaluation::Formulas;
pub use interval::Interval;
use operators::{Binary, Unary};
pub use parser::{AXES, Scope, is_function, is_reserved};
pub use table::Table;
use tape::{Node, Tape};

pub type Parameters = IndexMap<String, f64>;
pub type Tables = Vec<Arc<Table>>;

/// A function of position, or of more. Parameters are replaced by their values when it is parsed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Formula {
    /// Each node refers to earlier ones only, and the last is the result.
    nodes: Arc<[Node]>,
    tables: Tables,
}

impl Formula {
    /// The first `axes` of `x`, `y` and `z` may appear.
    pub fn parse(text: &str, parameters: &Parameters, axes: usize) -> Result<Self> {
        Self::parse_in(text, &Scope { parameters, tables: &[], axes, variables: &[] })
    }

    pub fn parse_in(text: &str, scope: &Scope) -> Result<Self> {
        parser::parse(text, scope)
    }

    /// The words of a formula that could be parameters. Gives none for text that is no formula.
    pub fn names(text: &str) -> Vec<String> {
        let tokens = lexer::tokens(text).unwrap_or_default();
        tokens.iter().filter_map(|token| token.name().map(str::to_owned)).collect()
    }

    pub fn constant(value: f64) -> Self {
        Self { nodes: Arc::new([Node::Constant(value.to_bits())]), tables: Vec::new() }
    }

    pub fn variable(variable: usize) -> Self {
        Self { nodes: Arc::new([Node::Variable(variable as u8)]), tables: Vec::new() }
    }

    /// Those that it depends on, each once.
    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.nodes.iter().filter_map(|node| match *node {
            Node::Variable(own) => Some(own.into()),
            _ => None,
        })
    }

    /// With a formula in place of each variable that `replacement` has one for.
    pub fn substituted(&self, replacement: impl Fn(usize) -> Option<Self>) -> Self {
        let (mut tape, mut ids) = (Tape::default(), Vec::new());
        for &node in self.nodes.iter() {
            let own = if let Node::Variable(own) = node { replacement(own.into()) } else { None };
            ids.push(match own {
                Some(own) => tape.import(&own)[own.nodes.len() - 1],
                None => tape.copy(self, node, &ids),
            });
        }
        tape.finish(ids[ids.len() - 1])
    }

    /// Each table that it reads, with the argument.
    pub fn lookups(&self) -> Vec<(&Table, Self)> {
        let mut tape = Tape::default();
        let ids = tape.import(self);
        let lookup = |node: &Node| match *node {
            Node::Table(table, a) => {
                Some((&*self.tables[table as usize], tape.finish(ids[a as usize])))
            }
            _ => None,
        };
        self.nodes.iter().filter_map(lookup).collect()
    }

    /// The value, if it is the same everywhere.
    pub fn as_constant(&self) -> Option<f64> {
        match *self.nodes {
            [Node::Constant(bits)] => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn eval(&self, point: Point) -> f64 {
        let mut value = [0.0];
        self.eval_many(&[point], &mut value);
        value[0]
    }

    /// The values at many points, far faster than one by one.
    pub fn eval_many(&self, points: &[Point], values: &mut [f64]) {
        if let Some(value) = self.as_constant() {
            return values.fill(value);
        }
        for (points, values) in points.chunks(BATCH).zip(values.chunks_mut(BATCH)) {
            let rows = evaluation::rows(self, points.len(), &evaluation::places(points));
            values.copy_from_slice(&rows[rows.len() - points.len()..]);
        }
    }

    /// The same as a new list.
    pub fn values(&self, points: &[Point]) -> Vec<f64> {
        let mut values = vec![0.0; points.len()];
        self.eval_many(points, &mut values);
        values
    }

    /// The value for any variables.
    pub fn at(&self, variable: impl Fn(usize) -> f64) -> f64 {
        evaluation::rows(self, 1, &|own, out| out[0] = variable(own))[self.nodes.len() - 1]
    }

    pub fn derivative(&self, variable: usize) -> Self {
        derivative::derivative(self, variable as u8)
    }

    pub fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        terms.into_iter().fold(Self::constant(0.0), |sum, term| sum.plus(&term))
    }

    pub fn scaled(&self, factor: f64) -> Self {
        Self::constant(factor).times(self)
    }

    pub fn power(&self, exponent: f64) -> Self {
        self.combine(Binary::Power, &Self::constant(exponent))
    }

    pub fn magnitude(&self) -> Self {
        self.combine(Binary::Max, &self.scaled(-1.0))
    }

    pub fn plus(&self, other: &Self) -> Self {
        self.combine(Binary::Add, other)
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.combine(Binary::Subtract, other)
    }

    pub fn times(&self, other: &Self) -> Self {
        self.combine(Binary::Multiply, other)
    }

    pub fn reciprocal(&self) -> Self {
        Self::constant(1.0).combine(Binary::Divide, self)
    }

    /// `yes` where this formula is not zero, and `no` elsewhere.
    pub fn choose(&self, yes: &Self, no: &Self) -> Self {
        let mut tape = Tape::default();
        let [test, yes, no] =
            [self, yes, no].map(|formula| tape.import(formula)[formula.nodes.len() - 1]);
        let result = tape.choose(test, yes, no);
        tape.finish(result)
    }

    fn combine(&self, op: Binary, other: &Self) -> Self {
        let mut tape = Tape::default();
        let (a, b) = (tape.import(self), tape.import(other));
        let result = tape.binary(op, a[a.len() - 1], b[b.len() - 1]);
        tape.finish(result)
    }
}

/// A vector with up to three components.
pub fn evaluate(components: &[Formula], point: Point) -> Point {
    by_axis(|c| components.get(c).map_or(0.0, |formula| formula.eval(point)))
}

/// The same at many points.
pub fn evaluate_many(components: &[Formula], points: &[Point]) -> Vec<Point> {
    let (mut vectors, mut values) = (vec![Point::ZERO; points.len()], vec![0.0; points.len()]);
    for (c, formula) in components.iter().enumerate() {
        formula.eval_many(points, &mut values);
        vectors.iter_mut().zip(&values).for_each(|(vector, &value)| vector[c] = value);
    }
    vectors
}
