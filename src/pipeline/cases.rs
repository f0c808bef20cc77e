//! From a pipeline's tree to its cases: swept, named, read and checked.

use std::collections::{BTreeMap, HashSet};

use super::files::Files;
use super::identity::{Identities, Lineage};
use super::keys::{PIPELINE, PRESENTATION};
use super::naming::Naming;
use super::node::Node;
use super::setting::Setting;
use super::settings::{self, Plot, Slurm};
use super::sweep::{self, Assignment};
use super::units::Units;
use super::{Pipeline, cautions, corrections, schema, tables, wording};
use crate::adapt::{Settings, Stop};
use crate::error::{Error, ErrorKind, Result, Subject};
use crate::formula::{Formula, Parameters, Tables};
use crate::geometry::GeometryFile;
use crate::law::Condition;
use crate::mesher::GeometryFiles;
use crate::table::{self, FIXED_COLUMNS, Record};

/// One point of a sweep, or the only case of a pipeline without one.
pub struct Case {
    /// Unique in its pipeline, and the same when values are added to the sweep. Users' text.
    pub name: String,
    /// The value of each swept key.
    pub swept: Record,
    /// Those of them that were typed as formulas, such as `pi/6`.
    pub typed: BTreeMap<String, String>,
    /// Its name with those formulas, for showing.
    pub label: String,
    pub settings: Settings,
    /// The same for cases that give the same results.
    pub identity: String,
    /// What releases that gave wrong numbers for it knew it by.
    pub outdated: Vec<String>,
    pub lineage: Option<Lineage>,
    tree: Node,
}

/// A pipeline, expanded and checked.
pub struct Plan {
    pub cases: Vec<Case>,
    /// The swept column along which the mesh is refined, for rates.
    pub refinement: Option<String>,
    pub description: Option<String>,
    pub units: Units,
    pub plots: Vec<Plot>,
    pub slurm: Slurm,
    pub warnings: Vec<String>,
    /// The values before the sweep.
    pub parameters: Parameters,
    pub files: GeometryFiles,
}

impl Case {
    /// Why the case stopped, if a limit ended it.
    pub fn explain(&self, stop: &Stop) -> Option<String> {
        let Stop::Limited(limit, shortfall) = stop else { return None };
        Some(wording::limit(*limit, shortfall.as_ref(), self.settings.geometry.dim))
    }

    /// The condition on a boundary, in the pipeline's words. The only problem has the empty name.
    pub fn condition(&self, problem: &str, boundary: &str) -> String {
        let member = self.settings.members.iter().find(|own| own.name == problem);
        let entries = &member.map_or(&self.settings, |own| &own.settings).problem.boundaries;
        let section = self.tree.get("problem").or_else(|| self.tree.get("problems")?.get(problem));
        let stated = |name: &str| {
            let text = section?.get("boundaries")?.get(name)?.to_string();
            Some(
                text.strip_prefix('{')
                    .and_then(|own| own.strip_suffix('}'))
                    .unwrap_or(&text)
                    .to_owned(),
            )
        };
        let implied =
            || match entries.iter().find(|own| own.name == boundary).map(|own| &own.condition) {
                Some(Condition::Periodic { partner, .. }) => Some(format!("periodic: {partner}")),
                Some(Condition::Seam) => None,
                _ => stated("default"),
            };
        stated(boundary).or_else(implied).unwrap_or_else(|| "no condition".to_owned())
    }

    /// Spells out an error's advice, and gives it the key, file and line of its subject.
    pub fn locate(&self, mut error: Error) -> Error {
        if let Some(advice) = error.advice() {
            error = error.with_help(wording::advice(advice));
        }
        let Some(subject) = error.subject().cloned() else { return error };
        let mut path = wording::path(&subject);
        if let Subject::Forces(name)
        | Subject::Outflows(name)
        | Subject::Means(name)
        | Subject::Bulks(name)
        | Subject::Extremes(name)
        | Subject::Resistance(name) = &subject
        {
            let listed = path.iter().try_fold(&self.tree, |node, key| node.get(key));
            if !listed.is_some_and(|list| list.texts().contains(&name.as_str())) {
                path = vec!["adapt", "goal"];
            }
        }
        if let Some(member) = error
            .problem()
            .and_then(|own| self.settings.members.get(own))
            .filter(|_| path[0] == "problem")
        {
            path.splice(..1, ["problems", &member.name]);
        }
        let error = error.at_key(&path);
        if error.file().is_some() {
            return error;
        }
        let (mut node, mut place) = (&self.tree, None);
        for entry in
            path.iter().map_while(|key| node.entry(key).inspect(|entry| node = &entry.value))
        {
            place = Some(&entry.place);
        }
        match place {
            Some(place) => place.mark(error),
            None => error,
        }
    }
}

/// A pipeline with its sweep expanded. Its cases can be read once their geometry files have been
/// opened, which tells their dimension.
pub struct Expansion<'a> {
    pipeline: &'a Pipeline,
    parameters: Parameters,
    files: Files<'a>,
    /// Without the sections that only present it.
    base: Node,
    /// Each with its tree, its parameters and its tables.
    points: Vec<(sweep::Point, Node, (Parameters, Tables))>,
}

impl<'a> Expansion<'a> {
    pub(super) fn of(pipeline: &'a Pipeline) -> Result<Self> {
        schema::check(&pipeline.root, PIPELINE, &mut Vec::new())?;
        let (mut files, mut reader) =
            (Files::new(pipeline.path.parent().unwrap_or("".as_ref())), tables::Reader::default());
        let (parameters, tables) = reader.names(&pipeline.root, &mut files)?;
        let root = Setting::root(&pipeline.root, &parameters).with_tables(&tables);
        let points = sweep::points(&root, &pipeline.overrides, &mut files)?;
        let mut base = pipeline.root.clone();
        PRESENTATION.iter().for_each(|section| drop(base.remove(section)));

        let mut expanded = Vec::new();
        for point in points {
            let mut tree = base.clone();
            // An override within a swept mapping still holds.
            let within = |pin: &&Assignment| {
                point.assignments.iter().any(|swept| pin.path.starts_with(&swept.path))
            };
            for Assignment { key, path, value } in
                point.assignments.iter().chain(pipeline.overrides.iter().filter(within))
            {
                if !tree.put(path, value.clone()) {
                    return Err(value.place.mark(Error::input(format!(
                        "the list in `{key}` has no such item; they count from 0"
                    ))));
                }
            }
            schema::check(&tree, PIPELINE, &mut Vec::new())?;
            let names = reader.names(&tree, &mut files)?;
            expanded.push((point, tree, names));
        }
        Ok(Self { pipeline, parameters, files, base, points: expanded })
    }

    /// Each geometry file of each case. An error that names no file is shown at the setting.
    pub fn for_each_file(&self, mut open: impl FnMut(&GeometryFile) -> Result<()>) -> Result<()> {
        for (_, tree, (parameters, _)) in &self.points {
            let Some(domain) = Setting::root(tree, parameters).get("geometry") else { continue };
            let bodies = domain.get("bodies");
            let sections = bodies.iter().flat_map(Setting::entries).map(|(_, body)| body);
            for setting in
                [domain].into_iter().chain(sections).filter_map(|section| section.get("file"))
            {
                open(&self.files.geometry(&setting)?).map_err(|error| {
                    let is_placeless = error.kind() == ErrorKind::Mesher && error.file().is_none();
                    if is_placeless { setting.mark(error) } else { error }
                })?;
            }
        }
        Ok(())
    }

    /// Reads and checks every case.
    pub fn check(self, opened: GeometryFiles) -> Result<Plan> {
        let Self { pipeline, parameters, files, base, points } = self;
        let root = Setting::root(&pipeline.root, &parameters);
        let refinement = refinement(&points[0].0.assignments, &base);
        let (mut cases, mut names, mut identities) =
            (Vec::new(), HashSet::new(), Identities::default());
        let mut warnings = indexmap::IndexSet::new();
        for (point, tree, (parameters, tables)) in points {
            let own = Setting::root(&tree, &parameters).with_tables(&tables);
            let settings = settings::settings(&own, &files, &opened)?;
            warnings.extend(cautions::about(&own, &settings));
            let column_of = |key: &str| match settings
                .outputs
                .iter()
                .flat_map(table::columns_of)
                .any(|column| column == key)
            {
                true => format!("parameters.{key}"),
                false => column_of(key),
            };
            let Naming { name, label, swept, typed } =
                Naming::of(&point, &parameters, column_of, pipeline.name());
            if !names.insert(name.clone()) {
                let place = point
                    .assignments
                    .last()
                    .map_or(&pipeline.root.place, |assignment| &assignment.value.place);
                return Err(
                    place.mark(Error::input(format!("the sweep has the case `{name}` twice")))
                );
            }
            let mut identities_of = |tree: &Node| {
                let first = identities.of(tree, &parameters, &settings, &files, &opened);
                first.map(|first| corrections::identities(first, &settings, &opened))
            };
            let mut outdated = identities_of(&tree)?;
            let identity = outdated.pop().unwrap_or_default();
            let lineage = match &settings.adapt {
                None => None,
                Some(adapt) => Some(Lineage {
                    identity: identities_of(&without_limits(&tree))?.pop().unwrap_or_default(),
                    max_steps: adapt.max_steps,
                    max_cells: adapt.max_cells,
                }),
            };
            cases.push(Case {
                name,
                swept,
                typed,
                label,
                settings,
                identity,
                outdated,
                lineage,
                tree,
            });
        }
        let columns = all_columns(&cases);
        Ok(Plan {
            refinement,
            description: root.read("description", Setting::string)?,
            units: Units::read(&root, cases.iter().map(|case| &case.settings), &columns)?,
            plots: root
                .get("plots")
                .iter()
                .flat_map(Setting::items)
                .map(|plot| settings::plot(&plot, &columns))
                .collect::<Result<_>>()?,
            slurm: settings::slurm(&root)?,
            warnings: pipeline
                .warning
                .iter()
                .cloned()
                .chain(files.warnings)
                .chain(warnings)
                .collect(),
            parameters: parameters.clone(),
            cases,
            files: opened,
        })
    }
}

fn without_limits(tree: &Node) -> Node {
    let mut tree = tree.clone();
    if let Some(mut adapt) = tree.get("adapt").cloned() {
        ["max_steps", "max_cells"].iter().for_each(|limit| drop(adapt.remove(limit)));
        let _ = tree.put(&["adapt".to_owned()], adapt);
    }
    tree
}

/// A parameter with the name of a result's column stands under its whole path.
fn column_of(key: &str) -> String {
    if table::is_reserved(key) { format!("parameters.{key}") } else { key.to_owned() }
}

fn refinement(swept: &[Assignment], base: &Node) -> Option<String> {
    [["mesh", "divisions"], ["mesh", "size"]].into_iter().find_map(|setting| {
        let texts = base
            .get(setting[0])
            .and_then(|section| section.get(setting[1]))
            .map(Node::texts)
            .unwrap_or_default();
        let used: Vec<String> = texts.into_iter().flat_map(Formula::names).collect();
        let shapes: Vec<String> = base
            .get("geometry")
            .map(Node::texts)
            .unwrap_or_default()
            .into_iter()
            .flat_map(Formula::names)
            .collect();
        let sets_it = |swept: &&Assignment| {
            swept.path == setting || used.contains(&swept.key) && !shapes.contains(&swept.key)
        };
        swept.iter().find(sets_it).map(|swept| column_of(&swept.key))
    })
}

fn all_columns(cases: &[Case]) -> Vec<String> {
    let mut columns = indexmap::IndexSet::new();
    for Case { swept, settings, .. } in cases {
        columns.extend(swept.keys().cloned());
        columns.extend(settings.outputs.iter().flat_map(table::columns_of));
    }
    FIXED_COLUMNS.map(str::to_owned).into_iter().chain(columns).collect()
}
