//! The source keeps to the layers of `docs/architecture.md`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::support::repository;

/// From the crate's root.
type Module = Vec<String>;

/// Each module's code, without comments and tests.
fn sources() -> BTreeMap<Module, String> {
    fn visit(path: &Path, mut module: Module, found: &mut BTreeMap<Module, String>) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        if ["tests", "testing", "main"].contains(&name) {
            return;
        }
        module.extend((!["src", "mod", "lib"].contains(&name)).then(|| name.to_owned()));
        if path.is_dir() {
            for entry in path.read_dir().unwrap() {
                visit(&entry.unwrap().path(), module.clone(), found);
            }
        } else if path.extension().unwrap() == "rs" {
            let text = std::fs::read_to_string(path).unwrap();
            let lines = text.lines().take_while(|line| *line != "mod tests {");
            found.insert(
                module,
                lines
                    .filter(|line| !line.trim_start().starts_with("//"))
                    .collect::<Vec<_>>()
                    .join("\n"),
            );
        }
    }
    let mut found = BTreeMap::new();
    visit(&repository("src"), Vec::new(), &mut found);
    found
}

/// The paths of the tree, such as `a::{b, c::d}`, that the text starts with. Leaves the rest of it.
fn paths(text: &mut &str) -> Vec<Module> {
    *text = text.trim_start();
    if let Some(rest) = text.strip_prefix('{') {
        let mut all = Vec::new();
        *text = rest;
        loop {
            all.extend(paths(text));
            let end = text.find([',', '}']).unwrap();
            let is_last = text[end..].starts_with('}');
            *text = &text[end + 1..];
            if is_last {
                return all;
            }
        }
    }
    let (name, rest) =
        text.split_at(text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap());
    *text = rest.strip_prefix("::").unwrap_or(rest);
    let tails = if rest.starts_with("::") { paths(text) } else { vec![Vec::new()] };
    tails.into_iter().map(|tail| [vec![name.to_owned()], tail].concat()).collect()
}

/// The paths that follow each `start` in some code.
fn after(start: &str, code: &str) -> Vec<Module> {
    let starts = code.match_indices(start).filter(|(at, _)| !code[..*at].ends_with("::"));
    starts.flat_map(|(at, _)| paths(&mut &code[at + start.len()..])).collect()
}

/// The module that defines what a path names, also where a parent passes it on.
fn owner(mut module: Module, path: &[String], sources: &BTreeMap<Module, String>) -> Module {
    for name in path {
        let child = [&module[..], std::slice::from_ref(name)].concat();
        if name == "super" {
            module.pop();
        } else if sources.contains_key(&child) {
            module = child;
        } else {
            let passed = after("use ", &sources[&module]).into_iter().find(|passed| {
                passed.last() == Some(name)
                    && sources.contains_key(&[&module[..], &passed[..1]].concat())
            });
            return passed.map_or(module.clone(), |passed| owner(module, &passed, sources));
        }
    }
    module
}

/// Which module uses which, each seen from the folder that holds both.
fn uses() -> BTreeSet<(Module, Module)> {
    let (sources, mut uses) = (sources(), BTreeSet::new());
    for (user, code) in sources.iter().filter(|(module, _)| !module.is_empty()) {
        let absolute = after("crate::", code).into_iter().map(|path| (&user[..0], path));
        let relative =
            after("super::", code).into_iter().map(|path| (&user[..user.len() - 1], path));
        for (start, path) in absolute.chain(relative) {
            let used = owner(start.to_vec(), &path, &sources);
            if let Some(fork) = user.iter().zip(&used).position(|(a, b)| a != b) {
                uses.insert((user[..=fork].to_vec(), used[..=fork].to_vec()));
            }
        }
    }
    assert!(uses.len() > 200, "found only {} imports", uses.len());
    uses
}

#[test]
fn a_module_uses_only_the_rows_below_its_own() {
    let page = std::fs::read_to_string(repository("docs/architecture.md")).unwrap();
    let table = page.lines().skip_while(|line| !line.starts_with("| Module")).skip(2);
    let rows: Vec<&str> = table.map_while(|line| line.split('|').nth(1)).collect();
    let row = |module: &str| {
        rows.iter()
            .position(|names| names.contains(&format!("`{module}`")))
            .unwrap_or_else(|| panic!("`{module}` is not in the table"))
    };
    let is_upwards =
        |(user, used): &(Module, Module)| user.len() == 1 && row(&user[0]) >= row(&used[0]);
    let upwards: Vec<_> = uses().into_iter().filter(is_upwards).collect();
    assert!(upwards.is_empty(), "{upwards:?}");
}

#[test]
fn no_modules_import_each_other_in_a_circle() {
    // Taking away the imports that nothing leads to, or that lead nowhere, leaves the circles.
    let mut left = uses();
    loop {
        let before = left.clone();
        left.retain(|(user, used)| {
            before.iter().any(|other| other.0 == *used)
                && before.iter().any(|other| other.1 == *user)
        });
        if left == before {
            break assert!(left.is_empty(), "{left:?}");
        }
    }
}

#[test]
fn only_the_pipeline_spells_its_keys() {
    for (module, code) in sources() {
        if module.first().is_some_and(|top| !["pipeline", "error"].contains(&top.as_str())) {
            let spelt = [
                "at_key(",
                "`geometry.",
                "`mesh.",
                "`problem.",
                "`solver.",
                "`adapt.",
                "`outputs.",
            ];
            assert_eq!(spelt.iter().find(|key| code.contains(*key)), None, "in {module:?}");
        }
    }
}
