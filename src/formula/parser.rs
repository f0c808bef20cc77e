//! The grammar, from the loosest binding to the tightest:
//! `or`, `and`, `not`, comparisons, `+ -`, `* /`, signs, `^`.

use std::f64::consts::{E, PI};
use std::sync::Arc;

use super::lexer::{self, Token};
use super::tape::{Id, Tape};
use super::{Binary, Formula, Parameters, Table, Unary};
use crate::error::{Error, Result, suggest};
use crate::limits;

pub const AXES: [&str; 3] = ["x", "y", "z"];
const CONSTANTS: [(&str, f64); 4] = [("pi", PI), ("π", PI), ("e", E), ("deg", PI / 180.0)];

/// The names that a formula may use.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub parameters: &'a Parameters,
    pub tables: &'a [Arc<Table>],
    /// How many of `x`, `y` and `z` there are.
    pub axes: usize,
    /// Further variables with their numbers. A name may look like a call, as `dx(u)` does.
    pub variables: &'a [(String, usize)],
}

pub fn is_function(name: &str) -> bool {
    function_names().contains(&name)
}

/// Whether a parameter may not have this name.
pub fn is_reserved(name: &str) -> bool {
    AXES.contains(&name) || lexer::WORDS.contains(&name) || ["pi", "π", "exact"].contains(&name)
}

pub fn parse(text: &str, scope: &Scope) -> Result<Formula> {
    let tokens = lexer::tokens(text)?;
    let mut parser = Parser { rest: &tokens, tape: Tape::default(), scope: *scope, depth: 0 };
    let result = parser.either()?;
    match parser.rest {
        [] => Ok(parser.tape.finish(result)),
        [Token::Symbol(","), Token::Number(_), ..] => Err(Error::input("a comma cannot stand in a number").with_help("write decimals with a point and no separators, as in 0.05 or 1200; write a list in [brackets]")),
        [Token::Symbol(")"), ..] => Err(Error::input("a `)` has no `(` before it")),
        [token, ..] => Err(unexpected(token)),
    }
}

fn unexpected(token: &Token) -> Error {
    let error = Error::input(format!("{token} is not expected here"));
    match token {
        Token::Name(_) | Token::Number(_) | Token::Symbol("(") => error
            .with_help("write products with `*`, as in 2*x, and numbers without units or spaces"),
        Token::Symbol(_) => error,
    }
}

struct Parser<'a> {
    rest: &'a [Token<'a>],
    tape: Tape,
    scope: Scope<'a>,
    depth: usize,
}

type Rule<'a> = fn(&mut Parser<'a>) -> Result<Id>;

impl<'a> Parser<'a> {
    fn take(&mut self, symbol: &str) -> bool {
        let found = matches!(self.rest.first(), Some(Token::Symbol(s)) if *s == symbol);
        if found {
            self.rest = &self.rest[1..];
        }
        found
    }

    /// Every recursion goes through here, which bounds the stack.
    fn nested(&mut self, rule: Rule<'a>) -> Result<Id> {
        if self.depth == limits::NESTING {
            return Err(Error::input(format!(
                "the formula is nested deeper than the limit of {} levels",
                limits::NESTING
            )));
        }
        self.depth += 1;
        let result = rule(self);
        self.depth -= 1;
        result
    }

    fn chain(&mut self, operators: &[(&str, Binary)], operand: Rule<'a>) -> Result<Id> {
        let mut left = operand(self)?;
        while let Some(&(_, op)) = operators.iter().find(|(symbol, _)| self.take(symbol)) {
            let right = operand(self)?;
            left = self.tape.binary(op, left, right);
        }
        Ok(left)
    }

    fn either(&mut self) -> Result<Id> {
        self.chain(&[("or", Binary::Or)], |p| p.chain(&[("and", Binary::And)], Self::negation))
    }

    fn negation(&mut self) -> Result<Id> {
        if !self.take("not") {
            return self.comparison();
        }
        let operand = self.nested(Self::negation)?;
        Ok(self.tape.unary(Unary::Not, operand))
    }

    /// `a < b < c` means `a < b and b < c`.
    fn comparison(&mut self) -> Result<Id> {
        let mut left = self.sum()?;
        let mut all = None;
        while let Some(symbol) =
            ["<", "<=", ">", ">=", "==", "!="].into_iter().find(|s| self.take(s))
        {
            let right = self.sum()?;
            let mut holds = match symbol {
                "<" => self.tape.binary(Binary::Less, left, right),
                "<=" => self.tape.binary(Binary::AtMost, left, right),
                ">" => self.tape.binary(Binary::Less, right, left),
                ">=" => self.tape.binary(Binary::AtMost, right, left),
                _ => self.tape.binary(Binary::Equal, left, right),
            };
            if symbol == "!=" {
                holds = self.tape.unary(Unary::Not, holds);
            }
            all = Some(all.map_or(holds, |all| self.tape.binary(Binary::And, all, holds)));
            left = right;
        }
        Ok(all.unwrap_or(left))
    }

    fn sum(&mut self) -> Result<Id> {
        self.chain(&[("+", Binary::Add), ("-", Binary::Subtract)], |p| {
            p.chain(&[("*", Binary::Multiply), ("/", Binary::Divide)], Self::signed)
        })
    }

    fn signed(&mut self) -> Result<Id> {
        if self.take("-") {
            let operand = self.nested(Self::signed)?;
            return Ok(self.tape.unary(Unary::Negate, operand));
        }
        if self.take("+") {
            return self.nested(Self::signed);
        }
        let base = self.atom()?;
        if !self.take("^") {
            return Ok(base);
        }
        let exponent = self.nested(Self::signed)?;
        Ok(self.tape.binary(Binary::Power, base, exponent))
    }

    fn atom(&mut self) -> Result<Id> {
        let Some((token, rest)) = self.rest.split_first() else {
            return Err(Error::input("the formula ends where a number or a name is expected"));
        };
        self.rest = rest;
        match *token {
            Token::Number(value) => Ok(self.tape.constant(value)),
            Token::Name(name) if self.take("(") => self.call(name),
            Token::Name(name) => self.variable(name),
            Token::Symbol("(") => {
                let inner = self.nested(Self::either)?;
                self.close().map(|()| inner)
            }
            Token::Symbol(_) => Err(unexpected(token)),
        }
    }

    fn close(&mut self) -> Result<()> {
        if self.take(")") {
            return Ok(());
        }
        Err(self.rest.first().map_or_else(|| Error::input("a `(` is never closed"), unexpected))
    }

    fn variable(&mut self, name: &str) -> Result<Id> {
        if let Some(axis) = AXES.iter().position(|&axis| axis == name) {
            return match self.scope.axes {
                0 => Err(Error::input(format!(
                    "this is one number, so it cannot depend on `{name}`"
                ))),
                axes if axis >= axes => Err(Error::input(format!("there is no `{name}` in 2D"))),
                _ => Ok(self.tape.variable(axis as u8)),
            };
        }
        let constant =
            || CONSTANTS.iter().find(|(known, _)| *known == name).map(|(_, value)| value);
        let further = self.scope.variables.iter().find(|own| own.0 == name);
        match (self.scope.parameters.get(name), further, constant()) {
            (Some(&value), ..) | (None, None, Some(&value)) => {
                return Ok(self.tape.constant(value));
            }
            (None, Some(own), _) => return Ok(self.tape.variable(own.1 as u8)),
            (None, None, None) => {}
        }
        if self.functions().contains(&name) {
            return Err(Error::input(format!("`{name}` is a function"))
                .with_help(format!("write {name}(…)")));
        }
        let mut known: Vec<&str> = self.scope.parameters.keys().map(String::as_str).collect();
        known.extend(&AXES[..self.scope.axes]);
        known.push("pi");
        known.extend(self.scope.variables.iter().map(|own| own.0.as_str()));
        Err(Error::input(format!("unknown name `{name}`")).with_help(suggest(name, &known)))
    }

    fn functions(&self) -> Vec<&'a str> {
        self.scope.tables.iter().map(|table| table.name.as_str()).chain(function_names()).collect()
    }

    fn call(&mut self, name: &str) -> Result<Id> {
        let is_like_it = |own: &(String, usize)| own.0.starts_with(&format!("{name}("));
        if self.scope.variables.iter().any(is_like_it) {
            let [Token::Name(argument), Token::Symbol(")"), rest @ ..] = self.rest else {
                return Err(Error::input(format!("`{name}` takes the name of the solution alone")));
            };
            self.rest = rest;
            return self.variable(&format!("{name}({argument})"));
        }
        if !self.functions().contains(&name) {
            let help = if self.variable(name).is_ok() {
                format!("write a product as {name}*(…)")
            } else {
                suggest(name, &self.functions())
            };
            return Err(Error::input(format!("unknown function `{name}`")).with_help(help));
        }
        let mut arguments = vec![self.nested(Self::either)?];
        while self.take(",") {
            arguments.push(self.nested(Self::either)?);
        }
        self.close()?;
        if let Some(table) = self.scope.tables.iter().find(|table| table.name == name) {
            return match arguments[..] {
                [a] => Ok(self.tape.table(table, a)),
                _ => {
                    Err(Error::input(format!("`{name}` takes 1 argument, not {}", arguments.len())))
                }
            };
        }
        let unary = Unary::NAMED.iter().find(|(known, _)| *known == name).map(|&(_, op)| op);
        let binary = Binary::NAMED.iter().find(|(known, _)| *known == name).map(|&(_, op)| op);
        match (unary, binary, &arguments[..]) {
            (Some(op), _, &[a]) => Ok(self.tape.unary(op, a)),
            (_, Some(op), &[a, b]) => Ok(self.tape.binary(op, a, b)),
            (_, Some(op @ (Binary::Min | Binary::Max | Binary::Hypot)), &[a, ref more @ ..])
                if !more.is_empty() =>
            {
                Ok(more.iter().fold(a, |all, &next| self.tape.binary(op, all, next)))
            }
            (None, None, &[test, yes, no]) => Ok(self.tape.choose(test, yes, no)),
            _ => {
                let wanted = match (unary, binary) {
                    (Some(_), _) => "1 argument",
                    (_, Some(_)) => "2 arguments",
                    _ => "3 arguments",
                };
                Err(Error::input(format!("`{name}` takes {wanted}, not {}", arguments.len())))
            }
        }
    }
}

fn function_names() -> Vec<&'static str> {
    let unary = Unary::NAMED.iter().map(|&(name, _)| name);
    unary.chain(Binary::NAMED.iter().map(|&(name, _)| name)).chain(["if"]).collect()
}
