//! The parts of a formula where it stops making sense: denominators, and the bases of roots.

use super::tape::{Id, Node, Tape};
use super::{Binary, Formula, Unary};

impl Formula {
    fn is_constant_that(&self, node: Id, holds: impl Fn(f64) -> bool) -> bool {
        matches!(self.nodes[node as usize], Node::Constant(bits) if holds(f64::from_bits(bits)))
    }

    /// The operand that a node takes a root of, or another power that no negative number has.
    fn base_of(&self, node: Node) -> Option<Id> {
        match node {
            Node::Unary(Unary::Sqrt, base) => Some(base),
            Node::Binary(Binary::Power, base, power) => {
                self.is_constant_that(power, |own| own > 0.0 && own.fract() != 0.0).then_some(base)
            }
            _ => None,
        }
    }

    fn parts(&self, pick: impl Fn(Node) -> Option<Id>) -> Vec<Self> {
        let mut tape = Tape::default();
        let ids = tape.import(self);
        self.nodes.iter().filter_map(|&node| Some(tape.finish(ids[pick(node)? as usize]))).collect()
    }

    /// All that it divides by.
    pub fn denominators(&self) -> Vec<Self> {
        self.parts(|node| match node {
            Node::Binary(Binary::Divide, _, below) => Some(below),
            Node::Binary(Binary::Power, base, power) => {
                self.is_constant_that(power, |own| own < 0.0).then_some(base)
            }
            _ => None,
        })
    }

    pub fn bases_of_roots(&self) -> Vec<Self> {
        self.parts(|node| self.base_of(node))
    }

    /// With the root of a negative number taken as zero, wherever the base is one that `is_meant`.
    pub fn with_level_roots(&self, is_meant: impl Fn(&Self) -> bool) -> Self {
        let (mut tape, mut ids) = (Tape::default(), Vec::new());
        for &node in self.nodes.iter() {
            let mut own = tape.copy(self, node, &ids);
            if let Some(base) = self
                .base_of(node)
                .map(|base| ids[base as usize])
                .filter(|&base| is_meant(&tape.finish(base)))
            {
                let zero = tape.constant(0.0);
                let is_negative = tape.binary(Binary::Less, base, zero);
                own = tape.choose(is_negative, zero, own);
            }
            ids.push(own);
        }
        tape.finish(ids[ids.len() - 1])
    }
}
