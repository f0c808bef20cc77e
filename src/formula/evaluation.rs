//! Evaluating formulas at many points, one node after another.

use super::Formula;
use super::tape::{Id, Node, Tape};
use crate::mesh::Point;

/// The points that go through a tape together.
pub const BATCH: usize = 128;

/// Writes a variable's value at each point.
pub type Input<'a> = &'a dyn Fn(usize, &mut [f64]);

/// The input of formulas that depend on the place alone.
pub fn places(points: &[Point]) -> impl Fn(usize, &mut [f64]) {
    move |axis, out| match axis {
        0..3 => out.iter_mut().zip(points).for_each(|(o, p)| *o = p[axis]),
        _ => out.fill(f64::NAN),
    }
}

/// For each node in turn, its value at each of so many points.
pub fn rows(Formula { nodes, tables }: &Formula, count: usize, input: Input) -> Vec<f64> {
    let mut rows = vec![0.0; nodes.len() * count];
    for (index, node) in nodes.iter().enumerate() {
        let (done, rest) = rows.split_at_mut(index * count);
        let (row, out) = (|id: Id| &done[id as usize * count..][..count], &mut rest[..count]);
        match *node {
            Node::Constant(bits) => out.fill(f64::from_bits(bits)),
            Node::Variable(variable) => input(variable.into(), out),
            Node::Table(table, a) => {
                out.iter_mut().zip(row(a)).for_each(|(o, &a)| *o = tables[table as usize].at(a));
            }
            Node::Unary(op, a) => op.apply_many(row(a), out),
            Node::Binary(op, a, b) => op.apply_many(row(a), row(b), out),
            Node::If(test, yes, no) => {
                for (i, o) in out.iter_mut().enumerate() {
                    *o = if row(test)[i] != 0.0 { row(yes)[i] } else { row(no)[i] };
                }
            }
        }
    }
    rows
}

/// Several formulas on one tape, so that what they share is evaluated once. A solution and its
/// derivatives share nearly all of their sines and powers.
pub struct Formulas {
    all: Formula,
    results: Vec<Id>,
}

/// The values of [`Formulas`] at some points.
pub struct Values<'a> {
    results: &'a [Id],
    rows: Vec<f64>,
    points: usize,
}

impl Formulas {
    pub fn new<'a>(formulas: impl IntoIterator<Item = &'a Formula>) -> Self {
        let mut tape = Tape::default();
        let import = |formula: &Formula| tape.import(formula)[formula.nodes.len() - 1];
        Self { results: formulas.into_iter().map(import).collect(), all: tape.into_formula() }
    }

    pub fn at(&self, points: &[Point]) -> Values<'_> {
        self.with(points.len(), &places(points))
    }

    /// At so many points, for formulas in any variables.
    pub fn with(&self, points: usize, input: Input) -> Values<'_> {
        Values { results: &self.results, rows: rows(&self.all, points, input), points }
    }
}

impl Values<'_> {
    /// Those of the formula with this number.
    pub fn of(&self, formula: usize) -> &[f64] {
        &self.rows[self.results[formula] as usize * self.points..][..self.points]
    }
}
