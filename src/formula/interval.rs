//! Bounds on a formula over a box, by interval arithmetic (Moore, "Interval analysis").
//!
//! The bounds may be far wider than the true range, but they miss no peak, however narrow.
//! Rounding is not directed.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::Formula;
use super::operators::{Binary, Unary};
use super::tape::Node;
use crate::mesh::Bounds;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    /// Values that are not numbers are passed over.
    pub fn round(values: impl IntoIterator<Item = f64>) -> Self {
        let none = (f64::INFINITY, f64::NEG_INFINITY);
        let (low, high) = values.into_iter().fold(none, |(low, high), v| (low.min(v), high.max(v)));
        if low <= high { Self { low, high } } else { Self::ALL }
    }

    pub fn as_constant(self) -> Option<f64> {
        (self.low == self.high).then_some(self.low)
    }

    fn holds(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    /// Whether it holds `phase` plus a multiple of `period`.
    fn meets(self, phase: f64, period: f64) -> bool {
        ((self.low - phase) / period).ceil() * period + phase <= self.high
    }

    fn truth(is_surely: bool, may_be: bool) -> Self {
        Self { low: f64::from(is_surely), high: f64::from(may_be) }
    }

    fn is_true(self) -> bool {
        !self.holds(0.0)
    }

    fn may_be_true(self) -> bool {
        self.as_constant() != Some(0.0)
    }

    fn clamped(self, low: f64, high: f64) -> Self {
        Self { low: self.low.clamp(low, high), high: self.high.clamp(low, high) }
    }
}

fn unary(op: Unary, a: Interval) -> Interval {
    let value = |at: f64| {
        let mut out = [0.0];
        op.apply_many(&[at], &mut out);
        out[0]
    };
    let ends = |a: Interval| Interval::round([value(a.low), value(a.high)]);
    let wave = |crest: f64| Interval {
        low: if a.meets(crest + PI, TAU) { -1.0 } else { ends(a).low },
        high: if a.meets(crest, TAU) { 1.0 } else { ends(a).high },
    };
    match op {
        Unary::Not => Interval::truth(!a.may_be_true(), !a.is_true()),
        Unary::Sin => wave(FRAC_PI_2),
        Unary::Cos => wave(0.0),
        Unary::Tan if a.meets(FRAC_PI_2, PI) => Interval::ALL,
        Unary::Abs | Unary::Cosh if a.holds(0.0) => Interval { low: value(0.0), ..ends(a) },
        Unary::Asin | Unary::Acos => ends(a.clamped(-1.0, 1.0)),
        Unary::Log | Unary::Log10 | Unary::Sqrt => ends(a.clamped(0.0, f64::INFINITY)),
        Unary::Negate
        | Unary::Tan
        | Unary::Atan
        | Unary::Sinh
        | Unary::Cosh
        | Unary::Tanh
        | Unary::Exp
        | Unary::Cbrt
        | Unary::Erf
        | Unary::Abs
        | Unary::Sign
        | Unary::Floor
        | Unary::Ceil
        | Unary::Round => ends(a),
    }
}

fn binary(op: Binary, a: Interval, b: Interval) -> Interval {
    let corners = |a: Interval, b: Interval| {
        let mut out = [0.0; 4];
        op.apply_many(&[a.low, a.low, a.high, a.high], &[b.low, b.high, b.low, b.high], &mut out);
        Interval::round(out)
    };
    match op {
        Binary::Divide if b.holds(0.0) => Interval::ALL,
        Binary::Power => match b.as_constant().filter(|power| power.fract() == 0.0) {
            Some(power) if power % 2.0 == 0.0 => corners(unary(Unary::Abs, a), b),
            Some(power) if power < 0.0 && a.holds(0.0) => Interval::ALL,
            Some(_) => corners(a, b),
            None => corners(a.clamped(0.0, f64::INFINITY), b),
        },
        Binary::Atan2 if a.holds(0.0) && b.low <= 0.0 => Interval { low: -PI, high: PI },
        Binary::Hypot => corners(unary(Unary::Abs, a), unary(Unary::Abs, b)),
        Binary::Modulo
            if unary(Unary::Floor, binary(Binary::Divide, a, b)).as_constant().is_none() =>
        {
            Interval::round([0.0, b.low, b.high])
        }
        Binary::Equal if a.low <= b.high && b.low <= a.high => {
            Interval { high: 1.0, ..corners(a, b) }
        }
        Binary::And => {
            Interval::truth(a.is_true() && b.is_true(), a.may_be_true() && b.may_be_true())
        }
        Binary::Or => {
            Interval::truth(a.is_true() || b.is_true(), a.may_be_true() || b.may_be_true())
        }
        Binary::Add
        | Binary::Subtract
        | Binary::Multiply
        | Binary::Divide
        | Binary::Atan2
        | Binary::Min
        | Binary::Max
        | Binary::Modulo
        | Binary::Less
        | Binary::AtMost
        | Binary::Equal => corners(a, b),
    }
}

impl Formula {
    /// Holds every value that the formula takes in the box.
    pub fn range(&self, bounds: &Bounds) -> Interval {
        self.range_over(|axis| Interval { low: bounds.min[axis], high: bounds.max[axis] })
    }

    /// The same for any variables, each within its own interval.
    pub fn range_over(&self, interval: impl Fn(usize) -> Interval) -> Interval {
        let mut ranges: Vec<Interval> = Vec::with_capacity(self.nodes.len());
        for &node in self.nodes.iter() {
            let of = |id: u32| ranges[id as usize];
            ranges.push(match node {
                Node::Constant(bits) => Interval::round([f64::from_bits(bits)]),
                Node::Variable(variable) => interval(variable.into()),
                Node::Table(table, a) => Interval::round(
                    self.tables[table as usize].values_between(of(a).low, of(a).high),
                ),
                Node::Unary(op, a) => unary(op, of(a)),
                Node::Binary(Binary::Multiply, a, b) => match self.power_of(a, b) {
                    Some(power) => binary(Binary::Power, of(b), Interval::round([power])),
                    None => binary(Binary::Multiply, of(a), of(b)),
                },
                Node::Binary(op, a, b) => binary(op, of(a), of(b)),
                Node::If(test, yes, _) if of(test).is_true() => of(yes),
                Node::If(test, _, no) if !of(test).may_be_true() => of(no),
                Node::If(_, yes, no) => {
                    Interval::round([of(yes).low, of(yes).high, of(no).low, of(no).high])
                }
            });
        }
        ranges[ranges.len() - 1]
    }

    /// The power of `base` that `product · base` is, since small powers are kept as products.
    fn power_of(&self, mut product: u32, base: u32) -> Option<f64> {
        let mut power = 2.0;
        while product != base {
            let Node::Binary(Binary::Multiply, rest, factor) = self.nodes[product as usize] else {
                return None;
            };
            product = (factor == base).then_some(rest)?;
            power += 1.0;
        }
        Some(power)
    }
}
