//! From a YAML file to checked cases.

mod case_table;
mod cases;
mod cautions;
mod conditions;
mod corrections;
mod derived;
mod files;
mod geometry;
mod hints;
pub mod identity;
mod keys;
mod losses;
mod materials;
mod mesh;
mod naming;
mod node;
mod outputs;
mod problem;
mod problems;
mod schema;
mod setting;
mod settings;
mod shapes;
mod shared_outputs;
mod spreadsheet;
mod sweep;
mod tables;
#[cfg(test)]
mod tests;
mod units;
mod wording;
mod yaml;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use cases::{Case, Plan};
pub use corrections::took_a_goal_for_zero;
pub use schema::json_schema;
pub use settings::Plot;
pub use units::Units;
pub use wording::{FOR_MEMORY, goals_in, how_to_get_a_bar, word};

use crate::error::{Error, Result};
use crate::formats::text;
use node::{Node, Source};
use sweep::Assignment;

/// A pipeline file, with any settings that override it.
#[derive(Clone)]
pub struct Pipeline {
    path: PathBuf,
    text: String,
    warning: Option<String>,
    /// With the overrides in it.
    root: Node,
    overrides: Vec<Assignment>,
    /// Each override as it was given.
    given: Vec<(String, String)>,
}

impl Pipeline {
    /// Reads a pipeline file. Its settings are checked when it is run.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let (text, warning) = text::read(path.as_ref())?;
        Ok(Self { warning, ..Self::parse(path.as_ref(), text)? })
    }

    /// Paths in the text are relative to `path`.
    pub(crate) fn parse(path: &Path, text: String) -> Result<Self> {
        let root = yaml::parse(
            &text,
            &Arc::new(Source::File { path: path.to_owned(), text: text.clone() }),
        )?;
        if root.entries().is_empty() {
            let help = "a pipeline has the keys `geometry` and `problem`; `fcfv-pipeline new heat` writes one to start from";
            return Err(root.place.mark(
                Error::input(if root.is_null() {
                    "the file is empty"
                } else {
                    "this is not a pipeline"
                })
                .with_help(help),
            ));
        }
        Ok(Self {
            path: path.to_owned(),
            text,
            warning: None,
            root,
            overrides: Vec::new(),
            given: Vec::new(),
        })
    }

    /// Overrides a parameter or a dotted setting, as `--set KEY=VALUE` does.
    /// The value is read as YAML, so it may be a number, a formula or a list.
    pub fn set(&mut self, key: &str, value: impl ToString) -> Result<()> {
        let (key, text) = (key.trim(), value.to_string());
        let value = yaml::parse(&text, &Arc::new(Source::Override(format!("{key}={text}"))))?;
        let place = value.place.clone();
        if text.trim().is_empty() {
            return Err(place.mark(
                Error::input("the value is missing").with_help("`null` takes a setting out"),
            ));
        }
        let folder = self.path.parent().unwrap_or("".as_ref());
        let path = schema::path_in(&self.root, folder, key).map_err(|error| place.mark(error))?;
        if !self.root.put(&path, value.clone()) {
            return Err(place.mark(Error::input("the list has no such item; they count from 0")));
        }
        self.overrides.push(Assignment { key: key.to_owned(), path, value });
        self.given.push((key.to_owned(), text));
        Ok(())
    }

    /// The `name` key, or else the file's stem.
    pub fn name(&self) -> &str {
        let given = self.root.get("name").and_then(Node::text).filter(|name| !name.is_empty());
        given.or_else(|| self.path.file_stem()?.to_str()).unwrap_or("pipeline")
    }

    /// The file, its text and the overrides: all that another process needs to get the same cases.
    pub(crate) fn origin(&self) -> (&Path, &str, &[(String, String)]) {
        (&self.path, &self.text, &self.given)
    }

    /// Expands the sweep and checks the keys.
    pub(crate) fn expand(&self) -> Result<cases::Expansion<'_>> {
        cases::Expansion::of(self)
    }

    /// The pipeline with the overrides applied and the parameters worked out.
    pub(crate) fn resolved(&self, plan: &Plan) -> serde_json::Value {
        let mut json = self.root.to_json();
        let is_swept = |name: &str| plan.cases[0].swept.contains_key(name);
        let depends_on_sweep = plan.parameters.keys().any(|name| is_swept(name));
        for (name, &value) in &plan.parameters {
            let text = self
                .root
                .get("parameters")
                .and_then(|section| section.get(name)?.text())
                .unwrap_or_default();
            // A parameter made of others may differ from case to case, so it keeps its formula.
            if !depends_on_sweep
                || crate::formula::Formula::names(text)
                    .iter()
                    .all(|used| !plan.parameters.contains_key(used))
            {
                json["parameters"][name] = value.into();
            }
        }
        for pin in &self.overrides {
            if let Some(list) = json.get_mut("sweep").and_then(|sweep| sweep.get_mut(&pin.key)) {
                *list = vec![pin.value.to_json()].into();
            }
        }
        json
    }
}

impl std::fmt::Debug for Pipeline {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Pipeline")
            .field("path", &self.path)
            .field("overrides", &self.given)
            .finish()
    }
}
