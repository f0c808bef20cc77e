//! Comparing today's program with what earlier releases left under `tests`.

use serde_json::Value;

use crate::support::*;

/// A copy of a stored pipeline with its results.
pub fn stored(name: &str) -> Folder {
    let folder = Folder::new().without_meshers();
    let source = repository(name);
    files(&source)
        .iter()
        .for_each(|file| folder.write(file, std::fs::read(source.join(file)).unwrap()));
    folder
}

/// The file has paths through the schema, with `*` for any name or item and `=` before a choice.
pub fn assert_keys_are_known(file: &str) {
    fn has(schema: &Value, path: &[&str]) -> bool {
        let Some((&first, rest)) = path.split_first() else { return !schema.is_null() };
        let is_here = match first.strip_prefix('=') {
            Some(choice) => {
                schema["enum"].as_array().is_some_and(|all| all.contains(&choice.into()))
            }
            None if first == "*" => {
                ["additionalProperties", "items"].iter().any(|any| has(&schema[any], rest))
            }
            None => has(&schema["properties"][first], rest),
        };
        is_here || schema["anyOf"].as_array().into_iter().flatten().any(|one| has(one, path))
    }
    let schema = Folder::new().call(&["schema"]).expect(0, &[]).stdout;
    let schema = serde_json::from_str(&schema).unwrap();
    let keys = std::fs::read_to_string(repository(file)).unwrap();
    let is_lost = |key: &&str| !has(&schema, &key.split('.').collect::<Vec<_>>());
    let lost: Vec<&str> = keys.lines().chain(["mesh.colour"]).filter(is_lost).collect();
    assert_eq!(lost, ["mesh.colour"]);
}

/// Holds a pipeline's summary at the coarse settings to the one that the second release gave.
///
/// Every column must still be there, and values with bars must agree within those. The true errors
/// of a structured mesh must agree to the solver's tolerance. Any other mesh depends on the version
/// of its mesher, and so do its numbers.
pub fn assert_summary_is_kept(name: &str, rows: &[Row]) {
    let file = repository(&format!("tests/second-release/summaries/{name}.csv"));
    let recorded = Folder::new().table(file.to_str().unwrap());
    assert_eq!(rows.len(), recorded.len(), "{name}");
    for (row, old) in rows.iter().zip(&recorded) {
        let is_structured = old.0.contains_key("mesh.divisions");
        let (share_of_volume, share) = if is_structured { (1e-8, 1e-5) } else { (0.02, 0.2) };
        for (column, text) in old.0.iter().filter(|(_, text)| !text.is_empty()) {
            let what = format!("{name}, {}, {column}", old.text("case"));
            assert!(!row.text(column).is_empty(), "{what}");
            if let Some(value) = column.strip_suffix("_corrected") {
                let bars = [row, old].map(|row| row.get(&format!("{value}_error")));
                let difference = (row.get(column) - old.get(column)).abs();
                assert_at_most(&what, difference, bars[0] + bars[1]);
            } else if column == "volume" {
                assert_close(&what, row.get(column), old.get(column), share_of_volume);
            } else if column.starts_with("error_") || column == "force_swimmer_z" {
                assert_close(&what, row.get(column), old.get(column), share);
            } else if ["case", "status"].contains(&column.as_str()) {
                assert_eq!(row.text(column), text, "{what}");
            }
        }
    }
}
