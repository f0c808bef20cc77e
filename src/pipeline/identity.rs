//! What a case is known by: its resolved settings, and the contents of its input files.
//!
//! Stored results are matched by this, so it must not change between releases. It is made from
//! what the pipeline says, never from our own types or defaults.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::files::Files;
use super::keys::{Kind, PIPELINE};
use super::node::{Content, Node};
use crate::adapt::Settings;
use crate::error::{Error, Result};
use crate::formula::{Formula, Parameters};
use crate::mesher::GeometryFiles;

/// SHA-256, in hexadecimal.
pub fn digest(bytes: &[u8]) -> String {
    hexadecimal(&Sha256::digest(bytes))
}

pub fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

pub fn digest_of_file(path: &Path) -> std::io::Result<String> {
    use std::io::Read;
    let (mut file, mut hasher, mut buffer) =
        (std::fs::File::open(path)?, Sha256::new(), vec![0; 1 << 18]);
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(hexadecimal(&hasher.finalize())),
            length => hasher.update(&buffer[..length]),
        }
    }
}

/// What cases share that differ only in their limits, and those limits.
#[derive(Clone, Serialize, Deserialize)]
pub struct Lineage {
    pub identity: String,
    pub max_steps: usize,
    pub max_cells: usize,
}

impl Lineage {
    pub fn goes_on_from(&self, earlier: &Self) -> bool {
        self.identity == earlier.identity
            && self.max_steps >= earlier.max_steps
            && self.max_cells >= earlier.max_cells
    }
}

/// Remembers the digest of each geometry file with all that it includes.
#[derive(Default)]
pub struct Identities(HashMap<PathBuf, String>);

impl Identities {
    /// `tree` is the case's, without the sections that only present it.
    pub fn of(
        &mut self,
        tree: &Node,
        parameters: &Parameters,
        settings: &Settings,
        files: &Files,
        opened: &GeometryFiles,
    ) -> Result<String> {
        let mut passed = Vec::new();
        for file in settings.geometry.files() {
            let inputs = &opened.facts(&file.path)?.inputs;
            let read = |path: &PathBuf| {
                digest_of_file(path)
                    .map_err(|cause| Error::input(format!("cannot read it: {cause}")).in_file(path))
            };
            if !self.0.contains_key(&file.path) {
                self.0.insert(
                    file.path.clone(),
                    inputs.iter().map(read).collect::<Result<String>>()?,
                );
            }
            // A script may open other files with each value of a parameter.
            for path in opened.script(file)?.iter().flat_map(|script| &script.files) {
                passed.extend((!inputs.contains(path)).then(|| read(path)).transpose()?);
            }
            passed.extend(file.parameters.iter().map(|(name, value)| format!("{name}={value:e}")));
        }
        let resolved = self.resolved(tree, PIPELINE, parameters, files);
        Ok(digest(format!("{resolved}{}", passed.join(" ")).as_bytes()))
    }

    /// Numbers stand as their values, and formulas with the values of the parameters that they use.
    fn resolved(&self, node: &Node, kind: Kind, parameters: &Parameters, files: &Files) -> Value {
        match (&node.content, kind.for_value(matches!(node.content, Content::Map(_)))) {
            (Content::List(items), Kind::Several(kind)) => {
                items.iter().map(|item| self.resolved(item, *kind, parameters, files)).collect()
            }
            (_, Kind::Several(kind)) => self.resolved(node, *kind, parameters, files),
            (Content::Map(entries), kind) => {
                let mut entries: Vec<_> =
                    entries.iter().filter(|entry| !entry.value.is_null()).collect();
                if matches!(kind, Kind::Keys(_)) {
                    entries.retain(|entry| entry.key != "parameters");
                    entries.sort_by_key(|entry| &entry.key);
                }
                let resolve = |entry: &super::node::Entry| {
                    self.resolved(
                        &entry.value,
                        kind.under(&entry.key).unwrap_or(Kind::Anything),
                        parameters,
                        files,
                    )
                };
                entries.into_iter().map(|entry| (entry.key.clone(), resolve(entry))).collect()
            }
            (Content::Text(text), Kind::Path) => self.0.get(&files.path(text)).cloned().into(),
            (Content::Text(text), Kind::Rows) => digest_of_file(&files.path(text)).ok().into(),
            (_, Kind::Rows) => {
                self.resolved(node, Kind::Several(&Kind::Several(&Kind::Number)), parameters, files)
            }
            (Content::Text(text), Kind::Number) => match Formula::parse(text, parameters, 0)
                .ok()
                .and_then(|formula| formula.as_constant())
            {
                // Twelve digits leave out how a library rounds a sine.
                Some(value) => format!("{:.11e}", value + 0.0).into(),
                None => {
                    let used = Formula::names(text).into_iter().filter_map(|name| {
                        Some(format!(";{name}={:.11e}", parameters.get(&name)?))
                    });
                    text.split_whitespace()
                        .map(str::to_owned)
                        .chain(used)
                        .collect::<String>()
                        .into()
                }
            },
            _ => node.to_string().into(),
        }
    }
}
