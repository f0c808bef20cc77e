//! The operators and functions, and their values.

use serde::{Deserialize, Serialize};

/// Declares operators with the names that call them and their values. The loop over many values
/// is written out for each, so that the choice of operator stays outside it.
macro_rules! operators {
    ($kind:ident, $($op:ident $([$($name:literal),+])? => $value:expr),+ $(,)?) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
        pub enum $kind { $($op),+ }

        impl $kind {
            pub const NAMED: &[(&str, Self)] = &[$($($(($name, Self::$op),)+)?)+];

            fn run(self, a: &[f64], b: &[f64], out: &mut [f64]) {
                #[inline(always)]
                fn each(a: &[f64], b: &[f64], out: &mut [f64], f: impl Fn(f64, f64) -> f64) {
                    out.iter_mut().zip(a.iter().zip(b)).for_each(|(o, (&a, &b))| *o = f(a, b));
                }
                match self { $(Self::$op => each(a, b, out, $value)),+ }
            }
        }
    };
}

operators! {
    Unary,
    Negate => |a, _| -a,
    Not => |a, _| f64::from(a == 0.0),
    Sin ["sin"] => |a, _| a.sin(),
    Cos ["cos"] => |a, _| a.cos(),
    Tan ["tan"] => |a, _| a.tan(),
    Asin ["asin"] => |a, _| a.asin(),
    Acos ["acos"] => |a, _| a.acos(),
    Atan ["atan"] => |a, _| a.atan(),
    Sinh ["sinh"] => |a, _| a.sinh(),
    Cosh ["cosh"] => |a, _| a.cosh(),
    Tanh ["tanh"] => |a, _| a.tanh(),
    Exp ["exp"] => |a, _| a.exp(),
    Log ["log", "ln"] => |a, _| a.ln(),
    Log10 ["log10"] => |a, _| a.log10(),
    Sqrt ["sqrt"] => |a, _| a.sqrt(),
    Cbrt ["cbrt"] => |a, _| a.cbrt(),
    Erf ["erf"] => |a, _| libm::erf(a),
    Abs ["abs"] => |a, _| a.abs(),
    Sign ["sign"] => |a, _| if a == 0.0 { 0.0 } else { a.signum() },
    Floor ["floor"] => |a, _| a.floor(),
    Ceil ["ceil"] => |a, _| a.ceil(),
    Round ["round"] => |a, _| a.round(),
}

operators! {
    Binary,
    Add => |a, b| a + b,
    Subtract => |a, b| a - b,
    Multiply => |a, b| a * b,
    Divide => |a, b| a / b,
    Power ["pow"] => f64::powf,
    Atan2 ["atan2"] => f64::atan2,
    Hypot ["hypot"] => f64::hypot,
    // Unlike `f64::min`, these pass on a value that is not a number.
    Min ["min"] => |a, b| if a < b || a.is_nan() { a } else { b },
    Max ["max"] => |a, b| if a > b || a.is_nan() { a } else { b },
    Modulo ["mod"] => |a, b| a - b * (a / b).floor(),
    Less => |a, b| f64::from(a < b),
    AtMost => |a, b| f64::from(a <= b),
    Equal => |a, b| f64::from((a - b).abs() <= 1e-9 * a.abs().max(b.abs())),
    And => |a, b| f64::from(a != 0.0 && b != 0.0),
    Or => |a, b| f64::from(a != 0.0 || b != 0.0),
}

impl Unary {
    pub fn apply_many(self, a: &[f64], out: &mut [f64]) {
        self.run(a, a, out);
    }
}

impl Binary {
    pub fn apply_many(self, a: &[f64], b: &[f64], out: &mut [f64]) {
        self.run(a, b, out);
    }
}
