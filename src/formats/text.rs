//! Text as editors and spreadsheets save it.

use std::borrow::Cow;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::Result;
use crate::limits;

/// The bytes without a byte-order mark, and as UTF-8 if they were UTF-16 or UTF-32.
pub fn narrowed(bytes: &[u8]) -> Cow<'_, [u8]> {
    let from_utf32 = |rest: &[u8], read: fn([u8; 4]) -> u32| {
        let characters = rest
            .as_chunks()
            .0
            .iter()
            .map(|&unit| char::from_u32(read(unit)).unwrap_or(char::REPLACEMENT_CHARACTER));
        Cow::Owned(characters.collect::<String>().into_bytes())
    };
    let (encoding, rest) = match (bytes, Encoding::for_bom(bytes)) {
        ([0xff, 0xfe, 0, 0, rest @ ..], _) => return from_utf32(rest, u32::from_le_bytes),
        ([0, 0, 0xfe, 0xff, rest @ ..], _) => return from_utf32(rest, u32::from_be_bytes),
        ([0xef, 0xbb, 0xbf, rest @ ..], _) => return Cow::Borrowed(rest),
        (_, Some((encoding, mark))) => (encoding, &bytes[mark..]),
        ([1..=127, 0, 1..=255, 0, ..], _) => (UTF_16LE, bytes),
        ([0, 1..=127, 0, 1..=255, ..], _) => (UTF_16BE, bytes),
        _ => return Cow::Borrowed(bytes),
    };
    Cow::Owned(encoding.decode_without_bom_handling(rest).0.into_owned().into_bytes())
}

/// UTF-8 as far as the bytes are that, and Windows-1252 for the others.
pub fn decoded(bytes: &[u8]) -> String {
    bytes
        .utf8_chunks()
        .flat_map(|chunk| {
            [chunk.valid().into(), WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]
        })
        .collect()
}

/// Whether they end as on Unix, on Windows or on an old Mac.
pub fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().flat_map(|line| line.trim_end_matches('\r').split('\r'))
}

/// The start of a word from a file, for a message.
pub fn quoted(word: &str) -> String {
    format!("`{}`", String::from_iter(word.chars().take(40)).escape_debug())
}

/// A finite number. Its exponent may follow a `D`, or only its sign, as in `1.5-3`.
pub fn fortran_real(word: &[u8]) -> Option<f64> {
    let word = str::from_utf8(word).ok()?;
    let rewritten = || {
        let word = word.replace(['d', 'D'], "e");
        match word.rfind(['+', '-']).filter(|&sign| sign > 0 && !word.contains(['e', 'E'])) {
            Some(sign) => format!("{}e{}", &word[..sign], &word[sign..]).parse(),
            None => word.parse(),
        }
    };
    word.parse().or_else(|_| rewritten()).ok().filter(|value: &f64| value.is_finite())
}

/// A pipeline or a table, with every line ending in `\n`. The warning is for text outside comments
/// whose code page had to be guessed.
pub fn read(path: &Path) -> Result<(String, Option<String>)> {
    let bytes = super::read_bytes(path, limits::TEXT_FILE_BYTES)?;
    let bytes = narrowed(&bytes);
    let is_guessed = |line: &[u8]| {
        line.split(|&byte| byte == b'#').next().is_some_and(|code| str::from_utf8(code).is_err())
    };
    let warning = bytes.split(|&byte| byte == b'\n').position(is_guessed).map(|line| {
        format!("{}:{}: this is not UTF-8, so it is read as Windows-1252; if names look wrong, save the file as UTF-8", path.display(), line + 1)
    });
    let text = decoded(&bytes).replace("\r\n", "\n").replace('\r', "\n");
    // Old Windows tools end a file with Ctrl-Z, and joining files can double the mark.
    Ok((text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']).to_owned(), warning))
}
