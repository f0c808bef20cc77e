//! Evaluating formulas at many points, one node after another.

use super::Formula;
use super::tape::{Id, Node, Tape};
use crate::mesh::Point;

/// The points that go through a tape together.
pub const BATCH: usize = 128;

/// For each node in turn, its value at each point.
pub fn rows(nodes: &[Node], points: &[Point]) -> Vec<f64> {
    let (count, mut rows) = (points.len(), vec![0.0; nodes.len() * points.len()]);
    for (index, node) in nodes.iter().enumerate() {
        let (done, rest) = rows.split_at_mut(index * count);
        let (row, out) = (|id: Id| &done[id as usize * count..][..count], &mut rest[..count]);
        match *node {
            Node::Constant(bits) => out.fill(f64::from_bits(bits)),
            Node::Axis(axis) => {
                out.iter_mut().zip(points).for_each(|(o, p)| *o = p[usize::from(axis)]);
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
    nodes: Vec<Node>,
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
        Self { results: formulas.into_iter().map(import).collect(), nodes: tape.into_nodes() }
    }

    pub fn at(&self, points: &[Point]) -> Values<'_> {
        Values { results: &self.results, rows: rows(&self.nodes, points), points: points.len() }
    }
}

impl Values<'_> {
    /// Those of the formula with this number.
    pub fn of(&self, formula: usize) -> &[f64] {
        &self.rows[self.results[formula] as usize * self.points..][..self.points]
    }
}
