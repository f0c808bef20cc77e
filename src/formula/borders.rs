//! The surfaces on which a formula jumps or bends, such as the outline of a `where`.

use super::Formula;
use super::operators::{Binary, Unary};
use super::tape::{Id, Node, Tape};
use crate::mesh::Point;

/// What a formula does at a border.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BorderKind {
    /// It compares the border's level with zero.
    Less,
    AtMost,
    Equal,
    /// It has a step or a kink, as `floor` and `abs` do.
    Break,
}

/// The surface on which `level` is zero.
#[derive(Clone)]
pub struct Border {
    pub level: Formula,
    pub kind: BorderKind,
    /// Whether the level has no jumps of its own.
    pub is_continuous: bool,
    gradient: [Formula; 3],
    node: Id,
}

/// What becomes of a comparison.
#[derive(Clone, Copy, PartialEq)]
pub enum Rewrite {
    Keep,
    /// It compares its level with this, in place of zero.
    Shift(f64),
    Decide(bool),
}

impl Border {
    pub fn gradient(&self, point: Point) -> Point {
        super::evaluate(&self.gradient, point)
    }

    pub fn is_plane(&self) -> bool {
        self.gradient.iter().all(|slope| slope.as_constant().is_some())
    }

    /// The comparison's result where the level has this sign. A break has none.
    pub fn outcome(&self, sign: i8) -> Option<bool> {
        match self.kind {
            BorderKind::Less => Some(sign < 0),
            BorderKind::AtMost => Some(sign <= 0),
            BorderKind::Equal => Some(sign == 0),
            BorderKind::Break => None,
        }
    }

    /// The place on it that Newton's method reaches from a point nearby.
    pub fn nearest(&self, mut point: Point) -> Option<Point> {
        const STEPS: usize = 5;
        for _ in 0..if self.is_plane() { 1 } else { STEPS } {
            let gradient = self.gradient(point);
            point -= self.level.eval(point) / gradient.length_squared() * gradient;
        }
        point.is_finite().then_some(point)
    }
}

impl Formula {
    /// Those of the inner operations first. Between them, the formula is smooth.
    pub fn borders(&self) -> Vec<Border> {
        let (mut tape, mut borders) = (Tape::default(), Vec::new());
        let ids = tape.import(self);
        for (node, &own) in (0..).zip(self.nodes.iter()) {
            for (kind, level) in self.levels(&mut tape, &ids, own) {
                let level = tape.finish(level);
                borders.push(Border {
                    kind,
                    is_continuous: !level.nodes.iter().any(jumps),
                    gradient: [0, 1, 2].map(|axis| level.derivative(axis)),
                    level,
                    node,
                });
            }
        }
        borders
    }

    /// The levels whose zeros are the borders of one node. `ids` are the nodes' places on the tape.
    fn levels(&self, tape: &mut Tape, ids: &[Id], node: Node) -> Vec<(BorderKind, Id)> {
        let id = |own: Id| ids[own as usize];
        // It is zero at the whole numbers, or halfway between them.
        let wave = |tape: &mut Tape, op: Unary, of: Id| {
            let pi = tape.constant(std::f64::consts::PI);
            let angle = tape.binary(Binary::Multiply, pi, of);
            tape.unary(op, angle)
        };
        let level = match node {
            Node::Binary(op @ (Binary::Less | Binary::AtMost | Binary::Equal), a, b) => {
                let kind = match op {
                    Binary::Less => BorderKind::Less,
                    Binary::AtMost => BorderKind::AtMost,
                    _ => BorderKind::Equal,
                };
                // The zeros of a product cross each other, and those of its factors do not.
                let products =
                    [[a, b], [b, a]].into_iter().filter(|own| tape.value(id(own[1])) == Some(0.0));
                let factors = products.flat_map(|own| self.factors(own[0])).map(id);
                let mut levels: Vec<_> =
                    factors.map(|factor| (BorderKind::Break, factor)).collect();
                levels.retain(|own| tape.value(own.1).is_none());
                levels.push((kind, tape.binary(Binary::Subtract, id(a), id(b))));
                return levels;
            }
            Node::Binary(Binary::Min | Binary::Max, a, b) => {
                tape.binary(Binary::Subtract, id(a), id(b))
            }
            Node::Binary(Binary::Modulo, a, b) => {
                let turns = tape.binary(Binary::Divide, id(a), id(b));
                wave(tape, Unary::Sin, turns)
            }
            Node::Unary(Unary::Abs | Unary::Sign, a) | Node::Binary(Binary::Atan2, a, _) => id(a),
            Node::Unary(Unary::Floor | Unary::Ceil, a) => wave(tape, Unary::Sin, id(a)),
            Node::Unary(Unary::Round, a) => wave(tape, Unary::Cos, id(a)),
            _ => return Vec::new(),
        };
        vec![(BorderKind::Break, level)]
    }

    /// None unless the node is a product.
    fn factors(&self, node: Id) -> Vec<Id> {
        let (mut waiting, mut factors) = (vec![node], Vec::new());
        while let Some(own) = waiting.pop() {
            match self.nodes[own as usize] {
                Node::Binary(Binary::Multiply, a, b) => {
                    waiting.extend([a].into_iter().chain((a != b).then_some(b)))
                }
                _ if own != node && !factors.contains(&own) => factors.push(own),
                _ => {}
            }
        }
        factors
    }

    /// With a rewrite for each of its own borders.
    pub fn rewritten(&self, borders: &[Border], rewrites: &[Rewrite]) -> Self {
        let (mut tape, mut ids) = (Tape::default(), Vec::<Id>::new());
        for (index, node) in (0..).zip(self.nodes.iter()) {
            let is_own = |border: &Border| border.node == index && border.kind != BorderKind::Break;
            let rewrite =
                borders.iter().position(is_own).map_or(Rewrite::Keep, |own| rewrites[own]);
            let id = |own: Id| ids[own as usize];
            let new = match (*node, rewrite) {
                (_, Rewrite::Decide(outcome)) => tape.constant(f64::from(outcome)),
                (Node::Binary(op, a, b), Rewrite::Shift(by)) => {
                    let by = tape.constant(by);
                    let b = tape.binary(Binary::Add, id(b), by);
                    tape.binary(op, id(a), b)
                }
                (node, _) => tape.copy(self, node, &ids),
            };
            ids.push(new);
        }
        tape.finish(ids[ids.len() - 1])
    }
}

fn jumps(node: &Node) -> bool {
    use Binary::{And, AtMost, Atan2, Equal, Less, Modulo, Or};
    matches!(
        node,
        Node::If(..)
            | Node::Unary(Unary::Not | Unary::Sign | Unary::Floor | Unary::Ceil | Unary::Round, _)
            | Node::Binary(Atan2 | Modulo | Less | AtMost | Equal | And | Or, ..)
    )
}
