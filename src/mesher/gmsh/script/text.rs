//! The words, strings and statements of a script's text.

use std::ops::Range;

pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_')
}

/// Each string, after the text between it and the string before.
pub fn strings(text: &str) -> impl Iterator<Item = (&str, &str)> {
    let mut parts = text.split('"');
    std::iter::from_fn(move || parts.next().zip(parts.next()))
}

/// The place of each byte outside the strings.
fn code(text: &[u8]) -> impl Iterator<Item = usize> {
    let mut in_string = false;
    (0..text.len()).filter(move |&at| {
        in_string ^= text[at] == b'"';
        !in_string
    })
}

/// Where this word starts, outside the strings.
pub fn keywords<'a>(text: &'a [u8], word: &'a str) -> impl Iterator<Item = usize> + 'a {
    let is_letter = |byte: &u8| byte.is_ascii_alphanumeric() || b"_.".contains(byte);
    code(text).filter(move |&at| {
        text[at..].starts_with(word.as_bytes())
            && !text[..at].last().is_some_and(is_letter)
            && !text.get(at + word.len()).is_some_and(is_letter)
    })
}

/// Where the statements lie that start with this word, each with its semicolon.
pub fn commands(text: &[u8], word: &str) -> Vec<Range<usize>> {
    let whole = |start: usize| {
        code(&text[start..])
            .find(|&at| text[start + at] == b';')
            .map(|last| start..start + last + 1)
    };
    keywords(text, word).filter_map(whole).collect()
}

/// Keeps the line breaks, so that Gmsh's messages name the right lines.
pub fn blank(text: &mut [u8]) {
    text.iter_mut().filter(|byte| **byte != b'\n').for_each(|byte| *byte = b' ');
}

/// Also gives a string in single quotes double ones, unless it holds some.
pub fn without_comments(text: &[u8]) -> Vec<u8> {
    let (mut kept, mut at) = (text.to_vec(), 0);
    while at < text.len() {
        let (opening, end): (usize, &[u8]) = match text[at..] {
            [b'/', b'/', ..] => (2, b"\n"),
            [b'/', b'*', ..] => (2, b"*/"),
            [b'"', ..] => (1, b"\""),
            [b'\'', ..] => (1, b"'"),
            _ => {
                at += 1;
                continue;
            }
        };
        let found = text[at + opening..].windows(end.len()).position(|window| window == end);
        let stop = found.map_or(text.len(), |found| at + opening + found + end.len());
        if opening == 2 {
            blank(&mut kept[at..stop]);
        } else if found.is_some() && !text[at..stop].contains(&b'"') {
            [kept[at], kept[stop - 1]] = [b'"'; 2];
        }
        at = stop;
    }
    kept
}
