//! A pipeline as a tree of text, where every value knows where it was written.

use std::path::PathBuf;
use std::sync::Arc;

use crate::error::Error;

/// Where text came from.
#[derive(Debug)]
pub enum Source {
    File {
        path: PathBuf,
        text: String,
    },
    /// `KEY=VALUE`
    Override(String),
}

/// Lines and columns count from 1.
#[derive(Clone, Debug)]
pub struct Place {
    pub source: Arc<Source>,
    pub line: usize,
    pub column: usize,
}

impl Place {
    /// Shows an error here.
    pub fn mark(&self, error: Error) -> Error {
        match &*self.source {
            Source::Override(text) => error.in_file(format!("--set {text}").as_ref()),
            Source::File { path, text } => {
                let line = text.lines().nth(self.line.saturating_sub(1)).unwrap_or_default();
                error
                    .in_file(path)
                    .at_line(self.line)
                    .with_excerpt(&line.replace(char::is_control, " "), self.column)
            }
        }
    }
}

#[derive(Clone, Debug)]
pub struct Node {
    pub content: Content,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub enum Content {
    /// An empty value, which is the same as leaving its key out.
    Null,
    Text(String),
    List(Vec<Node>),
    Map(Vec<Entry>),
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub key: String,
    pub place: Place,
    pub value: Node,
}

impl Node {
    pub fn with(&self, content: Content) -> Self {
        Self { content, place: self.place.clone() }
    }

    pub fn text(&self) -> Option<&str> {
        if let Content::Text(text) = &self.content { Some(text) } else { None }
    }

    pub fn is_null(&self) -> bool {
        matches!(self.content, Content::Null)
    }

    /// None unless it is a mapping.
    pub fn entries(&self) -> &[Entry] {
        if let Content::Map(entries) = &self.content { entries } else { &[] }
    }

    pub fn entry(&self, key: &str) -> Option<&Entry> {
        self.entries().iter().find(|entry| entry.key == key)
    }

    pub fn get(&self, key: &str) -> Option<&Node> {
        self.entry(key).map(|entry| &entry.value).filter(|value| !value.is_null())
    }

    pub fn remove(&mut self, key: &str) -> Option<Node> {
        let Content::Map(entries) = &mut self.content else { return None };
        let index = entries.iter().position(|entry| entry.key == key)?;
        Some(entries.remove(index).value).filter(|value| !value.is_null())
    }

    /// Puts a value at the end of a path, and makes the mappings on the way. In a list, a key is an
    /// index from 0. Says whether the path could be followed.
    #[must_use]
    pub fn put(&mut self, path: &[String], value: Node) -> bool {
        let Some((key, rest)) = path.split_first() else {
            *self = value;
            return true;
        };
        if let Content::List(items) = &mut self.content {
            return key
                .parse()
                .ok()
                .and_then(|index: usize| items.get_mut(index))
                .is_some_and(|item| item.put(rest, value));
        }
        if self.entry(key).is_none() {
            if value.is_null() {
                return true;
            }
            let mut entries = self.entries().to_vec();
            entries.push(Entry {
                key: key.clone(),
                place: value.place.clone(),
                value: value.with(Content::Null),
            });
            self.content = Content::Map(entries);
        }
        let Content::Map(entries) = &mut self.content else { return false };
        entries
            .iter_mut()
            .find(|entry| entry.key == *key)
            .is_some_and(|entry| entry.value.put(rest, value))
    }

    /// Every scalar under it.
    pub fn texts(&self) -> Vec<&str> {
        match &self.content {
            Content::Null => Vec::new(),
            Content::Text(text) => vec![text],
            Content::List(items) => items.iter().flat_map(Self::texts).collect(),
            Content::Map(entries) => entries.iter().flat_map(|entry| entry.value.texts()).collect(),
        }
    }

    /// Numbers and booleans become those of JSON.
    pub fn to_json(&self) -> serde_json::Value {
        use serde_json::Value;
        match &self.content {
            Content::Null => Value::Null,
            Content::Text(text) => {
                let number = || {
                    text.parse::<i64>().ok().map(Value::from).or_else(|| {
                        text.parse().ok().and_then(serde_json::Number::from_f64).map(Value::Number)
                    })
                };
                text.parse()
                    .ok()
                    .map(Value::Bool)
                    .or_else(number)
                    .unwrap_or_else(|| text.as_str().into())
            }
            Content::List(items) => items.iter().map(Self::to_json).collect(),
            Content::Map(entries) => entries
                .iter()
                .filter(|entry| !entry.value.is_null())
                .map(|entry| (entry.key.clone(), entry.value.to_json()))
                .collect(),
        }
    }
}

impl std::fmt::Display for Node {
    /// On one line, as YAML's flow style has it.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.content {
            Content::Null => write!(f, "null"),
            Content::Text(text) => write!(f, "{text}"),
            Content::List(items) => {
                write!(f, "[{}]", items.iter().map(Self::to_string).collect::<Vec<_>>().join(", "))
            }
            Content::Map(entries) => write!(
                f,
                "{{{}}}",
                entries
                    .iter()
                    .map(|entry| format!("{}: {}", entry.key, entry.value))
                    .collect::<Vec<_>>()
                    .join(", ")
            ),
        }
    }
}
