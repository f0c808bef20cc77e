//! Reading words and numbers, as text or binary, with errors that say where.

use super::binary::Number;
use crate::error::{Error, Result};
use crate::limits;
use crate::mesh::Point;

#[derive(Clone)]
pub struct Cursor<'a> {
    bytes: &'a [u8],
    position: usize,
    /// Whether numbers are binary, and if so whether their most significant byte comes first.
    pub big_endian: Option<bool>,
    /// Whether `#` starts a comment, and a backslash continues a line.
    comments: bool,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8], comments: bool) -> Self {
        Self { bytes, position: 0, big_endian: None, comments }
    }

    pub fn position(&self) -> usize {
        self.position
    }

    pub fn fault(&self, cause: impl Into<String>) -> Error {
        self.fault_at(self.position, cause)
    }

    pub fn fault_at(&self, position: usize, cause: impl Into<String>) -> Error {
        if self.big_endian.is_some() {
            return Error::input(format!("at byte {position}: {}", cause.into()));
        }
        Error::input(cause).at_line(self.line_at(position))
    }

    pub fn line_at(&self, position: usize) -> usize {
        1 + self.bytes[..position].iter().filter(|&&byte| byte == b'\n').count()
    }

    pub fn cut_short(&self, expected: &str) -> Error {
        self.fault(format!("the file ends where {expected} is expected, so it is cut short"))
    }

    pub fn unexpected(&self, word: &[u8], expected: &str) -> Error {
        let shown = String::from_utf8_lossy(&word[..word.len().min(40)]);
        self.fault(format!("expected {expected}, found `{}`", shown.escape_debug()))
    }

    fn rest(&self) -> &'a [u8] {
        &self.bytes[self.position..]
    }

    /// Skips space and comments, and says whether anything follows.
    pub fn has_more(&mut self) -> bool {
        loop {
            self.position +=
                self.rest().iter().take_while(|byte| byte.is_ascii_whitespace()).count();
            if !(self.comments && matches!(self.rest(), [b'#' | b'\\', ..])) {
                return !self.rest().is_empty();
            }
            self.line();
        }
    }

    pub fn word(&mut self, expected: &str) -> Result<&'a [u8]> {
        if !self.has_more() {
            return Err(self.cut_short(expected));
        }
        let rest = self.rest();
        let length = rest
            .iter()
            .take_while(|&&byte| !(byte.is_ascii_whitespace() || self.comments && byte == b'#'))
            .count();
        self.position += length;
        Ok(&rest[..length])
    }

    /// Passes a word that must be this one, in any case.
    pub fn keyword(&mut self, keyword: &str) -> Result<()> {
        let expected = format!("`{keyword}`");
        let word = self.word(&expected)?;
        let is_it = word.eq_ignore_ascii_case(keyword.as_bytes());
        if is_it { Ok(()) } else { Err(self.unexpected(word, &expected)) }
    }

    pub fn number_follows(&mut self) -> bool {
        self.has_more() && self.rest()[0].is_ascii_digit()
    }

    fn take_while(&mut self, test: impl Fn(&u8) -> bool) -> &'a [u8] {
        let rest = self.rest();
        let length = rest.iter().take_while(|byte| test(byte)).count();
        self.position += length;
        &rest[..length]
    }

    pub fn letters(&mut self) -> &'a [u8] {
        self.take_while(u8::is_ascii_alphabetic)
    }

    /// All before the next of these bytes.
    pub fn until(&mut self, ends: &[u8]) -> &'a [u8] {
        self.take_while(|byte| !ends.contains(byte))
    }

    pub fn bytes(&mut self, count: usize) -> Result<&'a [u8]> {
        let bytes = self.rest().get(..count).ok_or_else(|| self.cut_short("more data"))?;
        self.position += count;
        Ok(bytes)
    }

    /// The rest of the line, which is passed.
    pub fn line(&mut self) -> &'a [u8] {
        let rest = self.rest();
        let length = rest.iter().take_while(|&&byte| byte != b'\n').count();
        self.position += rest.len().min(length + 1);
        rest[..length].trim_ascii()
    }

    /// Whether another word follows on this line.
    pub fn line_goes_on(&self) -> bool {
        self.rest()
            .iter()
            .find(|&&byte| byte != b' ' && byte != b'\t')
            .is_some_and(|byte| !b"\r\n#".contains(byte))
    }

    /// A file that stops right after a digit may have lost the rest of that number.
    pub fn check_ending(&self) -> Result<()> {
        if self.rest().is_empty() { Err(self.cut_short("the end of a line")) } else { Ok(()) }
    }

    /// Moves past the next occurrence of a mark.
    pub fn skip_past(&mut self, mark: &[u8]) -> Result<()> {
        let found = self.rest().windows(mark.len()).position(|window| window == mark);
        self.position =
            found.map_or(self.bytes.len(), |offset| self.position + offset + mark.len());
        found.map(|_| ()).ok_or_else(|| {
            self.cut_short(&format!(
                "`{}`",
                String::from_utf8_lossy(&mark[..mark.len().min(40)]).escape_debug()
            ))
        })
    }

    fn parsed<T: std::str::FromStr>(&mut self, expected: &str) -> Result<T> {
        let word = self.word(expected)?;
        std::str::from_utf8(word)
            .ok()
            .and_then(|text| text.parse().ok())
            .ok_or_else(|| self.unexpected(word, expected))
    }

    /// The next bytes, least significant first.
    #[inline]
    fn raw<const N: usize>(&mut self, big_endian: bool) -> Result<[u8; N]> {
        let mut bytes =
            *self.rest().first_chunk::<N>().ok_or_else(|| self.cut_short("a number"))?;
        self.position += N;
        if big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    /// `width` is its bytes in a binary file: 4 or 8.
    #[inline]
    pub fn integer(&mut self, width: usize) -> Result<i64> {
        match self.big_endian {
            None => self.parsed("a whole number"),
            Some(order) if width == 4 => {
                self.raw(order).map(|bytes| i64::from(i32::from_le_bytes(bytes)))
            }
            Some(order) => self.raw(order).map(i64::from_le_bytes),
        }
    }

    /// The number of a group or an entity.
    pub fn tag(&mut self) -> Result<i32> {
        let value = self.integer(4)?;
        i32::try_from(value).map_err(|_| self.fault(format!("{value} is too large for a tag")))
    }

    /// How many items follow. The rest of the file must have room for them.
    pub fn count(&mut self, width: usize) -> Result<usize> {
        let value = self.integer(width)?;
        match usize::try_from(value) {
            Err(_) => Err(self.fault(format!("a count cannot be {value}"))),
            Ok(count) if count > limits::MESH_ITEMS => Err(self
                .fault(format!("the count {count} is above the limit of {}", limits::MESH_ITEMS))),
            Ok(count) if count > self.rest().len() => Err(self.fault(format!(
                "{count} items are announced, but the file is cut short before them"
            ))),
            Ok(count) => Ok(count),
        }
    }

    pub fn real(&mut self) -> Result<f64> {
        match self.big_endian {
            None => self.parsed("a number"),
            Some(order) => self.raw(order).map(f64::from_le_bytes),
        }
    }

    /// `kind` is how a binary file holds it.
    pub fn number(&mut self, kind: Number) -> Result<f64> {
        match self.big_endian {
            None => self.parsed("a number"),
            Some(order) => Ok(kind.value(self.bytes(kind.width())?, order)),
        }
    }

    pub fn point(&mut self, dim: usize) -> Result<Point> {
        let mut point = [0.0; 3];
        for coordinate in &mut point[..dim] {
            *coordinate = self.real()?;
            if coordinate.is_nan() || coordinate.abs() > 1e30 {
                return Err(self.fault(format!("{coordinate:e} cannot be a coordinate")));
            }
        }
        Ok(point.into())
    }
}
