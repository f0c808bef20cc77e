//! Building a formula node by node. Equal parts are shared and constants are folded, which keeps
//! derivatives small, and nothing here recurses.

use std::collections::HashMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Binary, Formula, Table, Unary};

/// The position of a node on its tape.
pub type Id = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Node {
    /// The bits of an `f64`.
    Constant(u64),
    /// The first three are `x`, `y` and `z`. Whoever evaluates a formula gives any others their meaning.
    Variable(u8),
    /// The formula's table with this number, at an argument.
    Table(u32, Id),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    If(Id, Id, Id),
}

impl Node {
    fn map(self, mut f: impl FnMut(Id) -> Id) -> Self {
        match self {
            Self::Constant(_) | Self::Variable(_) => self,
            Self::Unary(op, a) => Self::Unary(op, f(a)),
            Self::Table(table, a) => Self::Table(table, f(a)),
            Self::Binary(op, a, b) => Self::Binary(op, f(a), f(b)),
            Self::If(test, yes, no) => Self::If(f(test), f(yes), f(no)),
        }
    }
}

#[derive(Default)]
pub struct Tape {
    nodes: Vec<Node>,
    known: HashMap<Node, Id>,
    tables: Vec<Arc<Table>>,
}

impl Tape {
    fn push(&mut self, node: Node) -> Id {
        *self.known.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            (self.nodes.len() - 1) as Id
        })
    }

    pub fn value(&self, id: Id) -> Option<f64> {
        match self.nodes[id as usize] {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn constant(&mut self, value: f64) -> Id {
        self.push(Node::Constant(value.to_bits()))
    }

    pub fn variable(&mut self, variable: u8) -> Id {
        self.push(Node::Variable(variable))
    }

    pub fn table(&mut self, table: &Arc<Table>, a: Id) -> Id {
        if let Some(value) = self.value(a) {
            return self.constant(table.at(value));
        }
        let known = self.tables.iter().position(|own| own == table).unwrap_or_else(|| {
            self.tables.push(table.clone());
            self.tables.len() - 1
        });
        self.push(Node::Table(known as u32, a))
    }

    /// Adds a node of a formula, and folds it if it can be. `ids` are the places of the nodes before it.
    pub fn copy(&mut self, formula: &Formula, node: Node, ids: &[Id]) -> Id {
        match node.map(|id| ids[id as usize]) {
            own @ (Node::Constant(_) | Node::Variable(_)) => self.push(own),
            Node::Table(table, a) => self.table(&formula.tables[table as usize], a),
            Node::Unary(op, a) => self.unary(op, a),
            Node::Binary(op, a, b) => self.binary(op, a, b),
            Node::If(test, yes, no) => self.choose(test, yes, no),
        }
    }

    pub fn unary(&mut self, op: Unary, a: Id) -> Id {
        let Some(value) = self.value(a) else { return self.push(Node::Unary(op, a)) };
        let mut out = [0.0];
        op.apply_many(&[value], &mut out);
        self.constant(out[0])
    }

    pub fn binary(&mut self, op: Binary, a: Id, b: Id) -> Id {
        use Binary::{Add, Divide, Multiply, Power, Subtract};
        match (op, self.value(a), self.value(b)) {
            (_, Some(a), Some(b)) => {
                let mut out = [0.0];
                op.apply_many(&[a], &[b], &mut out);
                self.constant(out[0])
            }
            (Add | Subtract, _, Some(0.0))
            | (Multiply | Divide | Power, _, Some(1.0))
            | (Multiply | Divide, Some(0.0), _) => a,
            (Add, Some(0.0), _) | (Multiply, Some(1.0), _) | (Multiply, _, Some(0.0)) => b,
            (Subtract, Some(0.0), _) => self.unary(Unary::Negate, b),
            (Power, _, Some(0.0)) => self.constant(1.0),
            // Small whole powers are far cheaper as products.
            (Power, _, Some(n)) if (2.0..=8.0).contains(&n) && n.fract() == 0.0 => {
                (1..n as u32).fold(a, |product, _| self.push(Node::Binary(Multiply, product, a)))
            }
            _ => self.push(Node::Binary(op, a, b)),
        }
    }

    pub fn choose(&mut self, test: Id, yes: Id, no: Id) -> Id {
        match self.value(test) {
            Some(0.0) => no,
            Some(_) => yes,
            None if yes == no => yes,
            None => self.push(Node::If(test, yes, no)),
        }
    }

    /// Copies a formula in, and gives the place of each of its nodes.
    pub fn import(&mut self, formula: &Formula) -> Vec<Id> {
        let mut ids = Vec::with_capacity(formula.nodes.len());
        for &node in formula.nodes.iter() {
            ids.push(self.copy(formula, node, &ids));
        }
        ids
    }

    /// All its nodes, for a caller who knows the places of several results.
    pub fn into_formula(self) -> Formula {
        Formula { nodes: self.nodes.into(), tables: self.tables }
    }

    /// The formula for one node, without the nodes that it does not need.
    pub fn finish(&self, result: Id) -> Formula {
        let nodes = &self.nodes[..=result as usize];
        let mut needed = vec![false; nodes.len()];
        needed[result as usize] = true;
        for (index, node) in nodes.iter().enumerate().rev() {
            if needed[index] {
                node.map(|id| {
                    needed[id as usize] = true;
                    id
                });
            }
        }
        let (mut kept, mut ids) = (Vec::new(), Vec::new());
        for (node, needed) in nodes.iter().zip(needed) {
            ids.push(kept.len() as Id);
            if needed {
                kept.push(node.map(|id| ids[id as usize]));
            }
        }
        let has_tables = kept.iter().any(|node| matches!(node, Node::Table(..)));
        Formula {
            nodes: kept.into(),
            tables: if has_tables { self.tables.clone() } else { Vec::new() },
        }
    }
}
