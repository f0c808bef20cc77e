//! Symbolic differentiation, by the chain rule along the tape.

use std::f64::consts::{FRAC_2_SQRT_PI, LN_10};

use super::tape::{Id, Node, Tape};
use super::{Binary, Formula, Unary};
use Binary::{Add, Divide, Multiply, Subtract};

pub fn derivative(formula: &Formula, variable: u8) -> Formula {
    let mut tape = Tape::default();
    let ids = tape.import(formula);
    let mut slopes: Vec<Id> = Vec::with_capacity(ids.len());
    for (node, &value) in formula.nodes.iter().zip(&ids) {
        let operand = |id: Id| (ids[id as usize], slopes[id as usize]);
        let slope = match *node {
            Node::Constant(_) => tape.constant(0.0),
            Node::Variable(own) => tape.constant(f64::from(own == variable)),
            Node::Unary(op, a) => {
                let (a, da) = operand(a);
                let outer = unary(&mut tape, op, a, value);
                tape.binary(Multiply, outer, da)
            }
            Node::Table(table, a) => {
                let (a, da) = operand(a);
                let outer = tape.table(&formula.tables[table as usize].derivative().into(), a);
                tape.binary(Multiply, outer, da)
            }
            Node::Binary(op, a, b) => binary(&mut tape, op, operand(a), operand(b), value),
            Node::If(test, yes, no) => tape.choose(operand(test).0, operand(yes).1, operand(no).1),
        };
        slopes.push(slope);
    }
    tape.finish(slopes[slopes.len() - 1])
}

/// The derivative of `op` at `a`, where it has `value`.
fn unary(t: &mut Tape, op: Unary, a: Id, value: Id) -> Id {
    let one = t.constant(1.0);
    let (a2, value2) = (t.binary(Multiply, a, a), t.binary(Multiply, value, value));
    let over = |t: &mut Tape, top: f64, bottom: Id| {
        let top = t.constant(top);
        t.binary(Divide, top, bottom)
    };
    match op {
        Unary::Negate => t.constant(-1.0),
        Unary::Not | Unary::Sign | Unary::Floor | Unary::Ceil | Unary::Round => t.constant(0.0),
        Unary::Sin => t.unary(Unary::Cos, a),
        Unary::Cos => {
            let sin = t.unary(Unary::Sin, a);
            t.unary(Unary::Negate, sin)
        }
        Unary::Tan => t.binary(Add, one, value2),
        Unary::Asin | Unary::Acos => {
            let rest = t.binary(Subtract, one, a2);
            let root = t.unary(Unary::Sqrt, rest);
            over(t, if op == Unary::Asin { 1.0 } else { -1.0 }, root)
        }
        Unary::Atan => {
            let sum = t.binary(Add, one, a2);
            over(t, 1.0, sum)
        }
        Unary::Sinh => t.unary(Unary::Cosh, a),
        Unary::Cosh => t.unary(Unary::Sinh, a),
        Unary::Tanh => t.binary(Subtract, one, value2),
        Unary::Exp => value,
        Unary::Log => over(t, 1.0, a),
        Unary::Log10 => over(t, 1.0 / LN_10, a),
        Unary::Sqrt => over(t, 0.5, value),
        Unary::Cbrt => over(t, 1.0 / 3.0, value2),
        Unary::Erf => {
            let exponent = t.unary(Unary::Negate, a2);
            let (bell, factor) = (t.unary(Unary::Exp, exponent), t.constant(FRAC_2_SQRT_PI));
            t.binary(Multiply, factor, bell)
        }
        Unary::Abs => t.unary(Unary::Sign, a),
    }
}

/// The derivative of `a op b`, which has `value`, from the operands with their derivatives.
fn binary(t: &mut Tape, op: Binary, (a, da): (Id, Id), (b, db): (Id, Id), value: Id) -> Id {
    let products = |t: &mut Tape, join: Binary, of_da: Id, of_db: Id| {
        let (left, right) = (t.binary(Multiply, of_da, da), t.binary(Multiply, of_db, db));
        t.binary(join, left, right)
    };
    let one = t.constant(1.0);
    match op {
        Add | Subtract => t.binary(op, da, db),
        Multiply => products(t, Add, b, a),
        Divide => {
            let top = products(t, Subtract, one, value);
            t.binary(Divide, top, b)
        }
        Binary::Power => {
            let lower = t.binary(Subtract, b, one);
            let (power, log) = (t.binary(Binary::Power, a, lower), t.unary(Unary::Log, a));
            let (of_da, of_db) = (t.binary(Multiply, b, power), t.binary(Multiply, value, log));
            products(t, Add, of_da, of_db)
        }
        Binary::Atan2 => {
            let (a2, b2) = (t.binary(Multiply, a, a), t.binary(Multiply, b, b));
            let (top, bottom) = (products(t, Subtract, b, a), t.binary(Add, a2, b2));
            t.binary(Divide, top, bottom)
        }
        Binary::Hypot => {
            let top = products(t, Add, a, b);
            t.binary(Divide, top, value)
        }
        Binary::Min | Binary::Max => {
            let (low, high) = if op == Binary::Min { (a, b) } else { (b, a) };
            let first = t.binary(Binary::Less, low, high);
            t.choose(first, da, db)
        }
        Binary::Modulo => {
            let ratio = t.binary(Divide, a, b);
            let turns = t.unary(Unary::Floor, ratio);
            products(t, Subtract, one, turns)
        }
        Binary::Less | Binary::AtMost | Binary::Equal | Binary::And | Binary::Or => t.constant(0.0),
    }
}
