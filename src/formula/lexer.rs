//! Splitting the text of a formula into numbers, names and symbols.

use crate::error::{Error, Result};
use crate::limits;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    Number(f64),
    Name(&'a str),
    Symbol(&'static str),
}

impl<'a> Token<'a> {
    pub fn name(&self) -> Option<&'a str> {
        match *self {
            Self::Name(name) => Some(name),
            _ => None,
        }
    }
}

impl std::fmt::Display for Token<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Number(value) => write!(f, "`{value}`"),
            Self::Name(text) | Self::Symbol(text) => write!(f, "`{text}`"),
        }
    }
}

/// Each spelling with its meaning, the longer ones first.
#[rustfmt::skip]
const SYMBOLS: &[(&str, &str)] = &[
    ("**", "^"), ("<=", "<="), (">=", ">="), ("==", "=="), ("!=", "!="), ("&&", "and"), ("||", "or"),
    ("+", "+"), ("-", "-"), ("*", "*"), ("/", "/"), ("^", "^"), ("(", "("), (")", ")"), (",", ","),
    ("<", "<"), (">", ">"), ("−", "-"), ("×", "*"), ("·", "*"), ("≤", "<="), ("≥", ">="),
];

pub const WORDS: [&str; 3] = ["and", "or", "not"];

pub fn tokens(text: &str) -> Result<Vec<Token<'_>>> {
    if text.len() > limits::FORMULA_LENGTH {
        return Err(Error::input(format!(
            "the formula is longer than the limit of {} bytes",
            limits::FORMULA_LENGTH
        )));
    }
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let (token, length) = if first.is_ascii_digit() || first == '.' {
            let digits = &rest[..number_length(rest.as_bytes())];
            let value =
                digits.parse().map_err(|_| Error::input(format!("`{digits}` is not a number")))?;
            (Token::Number(value), digits.len())
        } else if first.is_alphabetic() || first == '_' {
            let name =
                rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or(rest);
            let word = WORDS.into_iter().find(|&word| word == name);
            (word.map_or(Token::Name(name), Token::Symbol), name.len())
        } else if let Some((spelling, meaning)) = SYMBOLS.iter().find(|(s, _)| rest.starts_with(s))
        {
            (Token::Symbol(meaning), spelling.len())
        } else {
            let error =
                Error::input(format!("`{}` has no meaning in a formula", first.escape_debug()));
            return Err(match first {
                '%' => error.with_help("write 5% as 0.05, and a remainder as mod(a, b)"),
                '=' => error.with_help("give the right-hand side only; to compare, write `==`"),
                _ => error,
            });
        };
        tokens.push(token);
        rest = rest[length..].trim_start();
    }
    Ok(tokens)
}

fn number_length(text: &[u8]) -> usize {
    let run = |from: usize, dots: bool| {
        from + text[from..]
            .iter()
            .take_while(|&&c| c.is_ascii_digit() || (dots && c == b'.'))
            .count()
    };
    let end = run(0, true);
    match text[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] => run(end + 1, false),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => run(end + 2, false),
        _ => end,
    }
}
