//! What follows from the table of keys: checks of a tree, dotted settings, and the JSON Schema.

use std::path::Path;

use serde_json::{Value, json};

use super::hints;
use super::keys::{Key, Kind, PIPELINE};
use super::node::{Content, Node};
use crate::error::{Error, Result, suggest};

impl Kind {
    /// Which side of an `Either` a value is on.
    pub fn for_value(self, is_map: bool) -> Self {
        match self {
            Self::Either(map, other) => *if is_map { map } else { other },
            _ => self,
        }
    }

    /// The kind of the value under a key, or the error for an unknown one.
    pub fn under(self, key: &str) -> Result<Self> {
        match self.for_value(true) {
            Self::Keys(keys) => keys
                .iter()
                .find(|known| known.0 == key)
                .map(|known| known.1)
                .ok_or_else(|| unknown_key(key, keys)),
            Self::Named(kind) => Ok(*kind),
            Self::Several(kind) if key.parse::<usize>().is_ok() => Ok(*kind),
            _ => Err(Error::input(format!("this setting has no keys, so no `{key}`"))),
        }
    }
}

fn unknown_key(key: &str, keys: &[Key]) -> Error {
    let names: Vec<&str> = keys.iter().map(|known| known.0).collect();
    let help = match key.split_once([':', '=']) {
        Some((name, value)) if names.contains(&name.trim()) => {
            format!("write `{}: {}`, with a colon and a space", name.trim(), value.trim())
        }
        _ => help_for(key, &names),
    };
    Error::input(format!("unknown key `{key}`")).with_help(help)
}

/// What a word that is not among the allowed ones may stand for.
fn help_for(word: &str, allowed: &[&str]) -> String {
    hints::for_word(word, allowed).map_or_else(|| suggest(word, allowed), str::to_owned)
}

/// Checks the keys and the shapes of values, though not yet what formulas say.
pub fn check(node: &Node, kind: Kind, path: &mut Vec<String>) -> Result<()> {
    let keyed = |error: Error, path: &[String]| {
        error.at_key(&path.iter().map(String::as_str).collect::<Vec<_>>())
    };
    let expected = match (&node.content, kind.for_value(matches!(node.content, Content::Map(_)))) {
        (Content::Null, _)
        | (_, Kind::Anything)
        | (Content::Text(_), Kind::Number | Kind::Text | Kind::Path | Kind::Rows | Kind::Flag) => {
            return Ok(());
        }
        (Content::List(_), Kind::Rows) => {
            return check(node, Kind::Several(&Kind::Several(&Kind::Number)), path);
        }
        (Content::Text(text), Kind::Choice(choices))
            if choices.iter().any(|choice| choice.eq_ignore_ascii_case(text)) =>
        {
            return Ok(());
        }
        (Content::Text(text), Kind::Choice(choices)) if !matches!(kind, Kind::Either(..)) => {
            return Err(node.place.mark(keyed(
                Error::input(format!("unknown choice `{text}`")).with_help(help_for(text, choices)),
                path,
            )));
        }
        (Content::List(items), Kind::Several(kind)) => {
            return items.iter().try_for_each(|item| check(item, *kind, path));
        }
        (_, Kind::Several(kind)) => return check(node, *kind, path),
        (Content::Map(entries), Kind::Keys(_) | Kind::Named(_)) => {
            for entry in entries {
                let kind =
                    kind.under(&entry.key).map_err(|error| entry.place.mark(keyed(error, path)))?;
                path.push(entry.key.clone());
                check(&entry.value, kind, path)?;
                path.pop();
            }
            return Ok(());
        }
        _ => match kind.for_value(true) {
            Kind::Keys(keys) => format!(
                "keys with values, such as `{}: …`",
                keys.iter().map(|key| key.0).find(|&name| name != "where").unwrap_or_default()
            ),
            Kind::Named(_) => "names with values".to_owned(),
            Kind::Number => "one number or formula".to_owned(),
            Kind::Rows => "a file, or a list of rows such as [[0, 1], [100, 3]]".to_owned(),
            _ => "one value".to_owned(),
        },
    };
    let shown: String = node.to_string().chars().take(60).collect();
    let mut error = Error::input(format!("expected {expected}, found `{shown}`"));
    if let Kind::Keys(keys) = kind.for_value(true)
        && let Some(hint) =
            hints::for_word(&shown, &keys.iter().map(|key| key.0).collect::<Vec<_>>())
    {
        error = error.with_help(hint);
    }
    Err(node.place.mark(keyed(error, path)))
}

/// A parameter or a dotted setting in its own letter case, where only one can be meant.
pub fn respelled(root: &Node, key: &str) -> String {
    fn only<'a>(word: &'a str, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
        let mut alike: Vec<_> =
            names.filter(|name| name.to_lowercase() == word.to_lowercase()).collect();
        alike.dedup();
        if alike.contains(&word) { Some(word) } else { alike.pop().filter(|_| alike.is_empty()) }
    }
    fn present(node: Option<&Node>) -> impl Iterator<Item = &str> {
        node.into_iter().flat_map(Node::entries).map(|entry| entry.key.as_str())
    }
    if let Some(parameter) = only(key, present(root.get("parameters"))) {
        return parameter.to_owned();
    }
    let (mut kind, mut node) = (PIPELINE, Some(root));
    let respell = |word| {
        let known = if let Kind::Keys(keys) = kind.for_value(true) { keys } else { &[] };
        let word = only(word, present(node).chain(known.iter().map(|key| key.0))).unwrap_or(word);
        (kind, node) =
            (kind.under(word).unwrap_or(Kind::Anything), node.and_then(|node| node.get(word)));
        word
    };
    key.split('.').map(respell).collect::<Vec<_>>().join(".")
}

/// The path that `--set` or a sweep means by a key: a parameter, or a dotted setting.
pub fn path_of(root: &Node, key: &str) -> Result<Vec<String>> {
    let parameters = root.get("parameters").map_or(&[][..], Node::entries);
    if parameters.iter().any(|entry| entry.key == key) {
        return Ok(vec!["parameters".to_owned(), key.to_owned()]);
    }
    if let Some(swept) = key.strip_prefix("sweep.") {
        return Ok(vec!["sweep".to_owned(), swept.to_owned()]);
    }
    if !key.contains('.') && PIPELINE.under(key).is_err() {
        let mut known: Vec<String> = parameters.iter().map(|entry| entry.key.clone()).collect();
        let Kind::Keys(sections) = PIPELINE else { return Ok(Vec::new()) };
        known.extend(
            sections
                .iter()
                .filter(|section| {
                    section.0 != "parameters"
                        && section.1.under(key).is_ok()
                        && !matches!(section.1, Kind::Named(_))
                })
                .map(|section| format!("{}.{key}", section.0)),
        );
        let help = if known.is_empty() {
            "this pipeline has no parameters, and a setting is written like `adapt.tolerance`"
                .to_owned()
        } else {
            suggest(key, &known)
        };
        return Err(
            Error::input(format!("`{key}` is neither a parameter nor a setting")).with_help(help)
        );
    }
    let key = key.replace('[', ".").replace(']', "");
    let (mut path, mut kind, mut node, mut rest) = (Vec::new(), PIPELINE, Some(root), key.as_str());
    while !rest.is_empty() {
        // A user's own name may have a dot in it.
        let present = node.map_or(&[][..], Node::entries).iter().map(|entry| entry.key.as_str());
        let whole = present
            .filter(|name| {
                !name.is_empty()
                    && rest
                        .strip_prefix(name)
                        .is_some_and(|after| after.is_empty() || after.starts_with('.'))
            })
            .max_by_key(|name| name.len());
        let name = whole.unwrap_or_else(|| rest.split('.').next().unwrap_or(rest));
        kind = kind.under(name)?;
        (node, rest) =
            (node.and_then(|node| node.get(name)), rest.get(name.len() + 1..).unwrap_or_default());
        path.push(name.to_owned());
    }
    Ok(path)
}

/// The same for a pipeline in a folder, whose scripts may have a variable of that name.
pub fn path_in(root: &Node, folder: &Path, key: &str) -> Result<Vec<String>> {
    path_of(root, key).map_err(|error| match hints::for_script_variable(root, folder, key) {
        Some(help) => error.with_help(help),
        None => error,
    })
}

/// The JSON Schema of pipeline files.
pub fn json_schema() -> Value {
    let mut schema = json!({"$schema": "http://json-schema.org/draft-07/schema#", "title": "fcfv-pipeline", "required": ["geometry"], "anyOf": [{"required": ["problem"]}, {"required": ["problems"]}]});
    if let (Value::Object(schema), Value::Object(more)) = (&mut schema, describe(PIPELINE)) {
        schema.extend(more);
    }
    schema
}

fn describe(kind: Kind) -> Value {
    match kind {
        Kind::Number | Kind::Text => json!({"type": ["number", "string"]}),
        Kind::Path => json!({"type": "string"}),
        Kind::Rows => {
            json!({"type": ["string", "array"], "items": {"type": "array", "items": describe(Kind::Number)}})
        }
        Kind::Flag => json!({"type": "boolean"}),
        Kind::Choice(choices) => json!({"enum": choices}),
        Kind::Several(kind) => {
            json!({"anyOf": [describe(*kind), {"type": "array", "items": describe(*kind)}]})
        }
        Kind::Named(kind) => {
            json!({"type": ["object", "null"], "additionalProperties": describe(*kind)})
        }
        Kind::Either(map, other) => json!({"anyOf": [describe(*map), describe(*other)]}),
        Kind::Anything => json!({"type": ["array", "string", "number", "boolean"]}),
        Kind::Keys(keys) => {
            let property = |Key(name, kind, meaning): &Key| {
                let mut property = describe(*kind);
                property["description"] = (*meaning).into();
                (name.to_string(), property)
            };
            json!({"type": ["object", "null"], "additionalProperties": false, "properties": keys.iter().map(property).collect::<Value>()})
        }
    }
}
