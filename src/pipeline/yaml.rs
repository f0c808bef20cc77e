//! From YAML to a tree. Scalars stay text, so `y` is never `true` and `1e3` is always a number.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use granit_parser::{Event, Parser, ScalarStyle, StructureStyle};

use super::node::{Content, Entry, Node, Place, Source};
use crate::error::{Error, Result};
use crate::limits;

/// A list or a mapping that has not ended yet.
struct Open {
    place: Place,
    is_map: bool,
    is_flow: bool,
    anchor: usize,
    /// In a mapping, keys and values in turn.
    items: Vec<Node>,
    /// How many values there were before it, and how many levels it has.
    values_before: usize,
    depth: usize,
}

pub fn parse(text: &str, source: &Arc<Source>) -> Result<Node> {
    // Web pages and word processors leave these in place of spaces.
    let text = text.replace(['\u{a0}', '\u{202f}'], " ");
    let at = |marker: &granit_parser::Marker| Place {
        source: Arc::clone(source),
        line: marker.line(),
        column: marker.col() + 1,
    };
    let (mut stack, mut root): (Vec<Open>, Option<Node>) = (Vec::new(), None);
    let (mut anchors, mut values): (HashMap<usize, (Node, usize, usize)>, usize) =
        (HashMap::new(), 0);
    for event in Parser::new_from_str(&text) {
        let (event, span) =
            event.map_err(|fault| syntax_error(&text, &fault.info(), at(fault.marker())))?;
        let place = at(&span.start);
        let refuse = |cause: String| Err(place.mark(Error::input(cause)));
        let (node, anchor, count, depth) = match event {
            Event::Scalar { value, style, anchor_id, .. } => {
                let is_null = matches!(style, ScalarStyle::Plain { .. })
                    && ["", "~", "null", "Null", "NULL"].contains(&&*value);
                values += 1 + value.len() / 64;
                let content = if is_null {
                    Content::Null
                } else {
                    Content::Text(value.trim_end_matches('\n').to_owned())
                };
                (Node { content, place: place.clone() }, anchor_id, 1 + value.len() / 64, 0)
            }
            Event::Alias { anchor_id, .. } => {
                let Some((node, count, depth)) = anchors.get(&anchor_id) else {
                    return refuse("this alias refers to itself".into());
                };
                values += count;
                (node.clone(), 0, *count, *depth)
            }
            Event::SequenceStart { style, anchor_id, .. }
            | Event::MappingStart { style, anchor_id, .. } => {
                let is_map = matches!(event, Event::MappingStart { .. });
                stack.push(Open {
                    place: place.clone(),
                    is_map,
                    is_flow: style == StructureStyle::Flow,
                    anchor: anchor_id,
                    items: Vec::new(),
                    values_before: values,
                    depth: 1,
                });
                values += 1;
                if stack.len() > limits::NESTING {
                    return refuse(format!(
                        "this is nested deeper than the limit of {} levels",
                        limits::NESTING
                    ));
                }
                continue;
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                let Some(open) = stack.pop() else { continue };
                let (anchor, count, depth) = (open.anchor, values - open.values_before, open.depth);
                (close(open, &text)?, anchor, count, depth)
            }
            _ => continue,
        };
        if anchor != 0 {
            values += count;
            anchors.insert(anchor, (node.clone(), count, depth));
        }
        if values > limits::YAML_VALUES || stack.len() + depth > limits::NESTING {
            return refuse(format!(
                "with its aliases written out, the file is past the limit of {} values or {} levels",
                limits::YAML_VALUES,
                limits::NESTING
            ));
        }
        match stack.last_mut() {
            Some(open) => {
                open.depth = open.depth.max(depth + 1);
                open.items.push(node);
            }
            None if node.is_null() => {}
            None if root.is_some() => {
                return Err(node.place.mark(Error::input(
                    "a second document starts here; a file holds one pipeline",
                )));
            }
            None => root = Some(node),
        }
    }
    Ok(root.unwrap_or(Node {
        content: Content::Null,
        place: Place { source: Arc::clone(source), line: 1, column: 1 },
    }))
}

fn syntax_error(text: &str, cause: &str, mut place: Place) -> Error {
    let lines = text.lines().enumerate().take(place.line + 1).skip(place.line.saturating_sub(1));
    let indented = lines.into_iter().find_map(|(index, line)| {
        Some((index + 1, line[..line.len() - line.trim_start().len()].find('\t')? + 1))
    });
    let error = match indented {
        Some((line, column)) => {
            (place.line, place.column) = (line, column);
            Error::input("a tab cannot indent YAML").with_help("replace it with spaces")
        }
        None => Error::input(format!("this is not valid YAML: {cause}")).with_help("check the indentation and the brackets, and put quotes round text with `:`, `#`, `*` or `&` at its start"),
    };
    place.mark(error)
}

/// In brackets and braces, YAML splits unquoted text at every comma.
fn check_commas(open: &Open, text: &str) -> Result<()> {
    for (index, pair) in open.items.windows(2).enumerate() {
        let (Some(first), Some(second)) = (pair[0].text(), pair[1].text()) else { continue };
        let is_value = !open.is_map || index % 2 == 1;
        let unclosed = first.matches('(').count() > first.matches(')').count();
        let is_quoted = || {
            text.lines()
                .nth(pair[0].place.line - 1)
                .and_then(|line| line.chars().nth(pair[0].place.column - 1))
                .is_some_and(|c| c == '"' || c == '\'')
        };
        if is_value && unclosed && !is_quoted() {
            let error =
                Error::input(format!("the comma after `{first}` splits this formula in two"))
                    .with_help("put the whole formula in quotes, as in [\"atan2(y, x)\", 0]");
            return Err(pair[0].place.mark(error));
        }
        let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        let joined = pair[1].place.line == pair[0].place.line
            && pair[1].place.column == pair[0].place.column + first.len() + 1;
        let is_fraction = if open.is_map {
            open.items.get(index + 2).is_some_and(Node::is_null)
        } else {
            second.len() > 1 && second.starts_with('0')
        };
        if is_value
            && joined
            && is_fraction
            && is_digits(first.trim_start_matches('-'))
            && is_digits(second)
        {
            let error = Error::input(format!("the comma splits `{first},{second}` in two"))
                .with_help(format!("write decimals with a point: {first}.{second}"));
            return Err(pair[0].place.mark(error));
        }
    }
    Ok(())
}

fn close(open: Open, text: &str) -> Result<Node> {
    if open.is_flow {
        check_commas(&open, text)?;
    }
    if !open.is_map {
        return Ok(Node { content: Content::List(open.items), place: open.place });
    }
    let (mut entries, mut merged, mut seen) = (Vec::<Entry>::new(), Vec::new(), HashSet::new());
    let mut items = open.items.into_iter();
    while let (Some(key), Some(value)) = (items.next(), items.next()) {
        let Some(name) = key.text() else {
            return Err(key.place.mark(Error::input("a key must be a name")));
        };
        if name == "<<" {
            let maps = if let Content::List(maps) = value.content { maps } else { vec![value] };
            if let Some(wrong) = maps.iter().find(|map| !matches!(map.content, Content::Map(_))) {
                let help = format!(
                    "an alias starts with a star: `<<: *{}`",
                    wrong.text().unwrap_or("name")
                );
                return Err(wrong.place.mark(
                    Error::input("`<<` merges a mapping, and this is none").with_help(help),
                ));
            }
            merged.extend(maps.iter().flat_map(|map| map.entries().iter().cloned()));
        } else if seen.insert(name.to_owned()) {
            entries.push(Entry { key: name.to_owned(), place: key.place.clone(), value });
        } else {
            let first =
                entries.iter().find(|entry| entry.key == name).map_or(0, |entry| entry.place.line);
            return Err(key.place.mark(
                Error::input(format!("duplicate key `{name}`: line {first} has it already"))
                    .with_help("keep one of the two"),
            ));
        }
    }
    entries.extend(merged.into_iter().filter(|entry| seen.insert(entry.key.clone())));
    Ok(Node { content: Content::Map(entries), place: open.place })
}
