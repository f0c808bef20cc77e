//! The changes that a script needs before Gmsh runs it for us.

use std::collections::HashMap;
use std::ops::Range;
use std::path::PathBuf;

use super::text::{blank, commands, keywords, strings, without_comments};
use super::{Script, WRITERS, is_written};
use crate::formats;

/// The options by which a script could silence Gmsh's log, which we read.
const OF_THE_LOG: [&str; 2] = ["General.Verbosity", "General.Terminal"];
/// Set once the script has come to an `Exit`.
const HAS_EXITED: &str = "fcfv_has_exited";

impl Script {
    /// New texts for the files that must not run as they are. A file that the script saves and reads again
    /// has no text.
    pub fn edits(&self, may_save: bool) -> HashMap<PathBuf, Option<Vec<u8>>> {
        let (mut edits, exits) =
            (HashMap::new(), !commands(self.text.as_bytes(), "Exit").is_empty());
        for (number, (file, bytes)) in self.sources.iter().enumerate() {
            let plain = without_comments(bytes);
            let mut edited = plain.clone();
            let writers = WRITERS.iter().filter(|_| !may_save);
            for place in writers.flat_map(|word| commands(&plain, word)) {
                let statement = formats::text::decoded(&plain[place.clone()]);
                match strings(&statement).next().filter(|(_, name)| self.is_read(name)) {
                    Some((_, name)) => {
                        edits.insert(
                            file.with_file_name(name).canonicalize().unwrap_or_default(),
                            None,
                        );
                    }
                    None => blank(&mut edited[place]),
                }
            }
            let is_set = |place: &Range<usize>| {
                plain[..place.start]
                    .trim_ascii_end()
                    .last()
                    .is_none_or(|last| !b"(=,{".contains(last))
            };
            OF_THE_LOG
                .iter()
                .flat_map(|option| commands(&plain, option))
                .filter(is_set)
                .for_each(|place| blank(&mut edited[place]));
            if exits {
                edited = without_exits(edited, number);
            }
            if edited != plain {
                edits.insert(file.canonicalize().unwrap_or_default(), Some(edited));
            }
        }
        edits
    }

    fn is_read(&self, name: &str) -> bool {
        strings(&self.text).any(|(before, string)| string == name && !is_written(before))
    }
}

/// `Exit` would end the process, and `Abort` crashes Gmsh in an included file. But Gmsh passes over all from
/// a `Macro` to the next `Return`. So an `Exit` starts a macro, and another starts wherever the script would
/// go on: after each `Return`, and after each file that it runs. No line changes its number.
fn without_exits(mut text: Vec<u8>, file: usize) -> Vec<u8> {
    let mut places: Vec<(Range<usize>, String)> = commands(&text, "Exit")
        .into_iter()
        .map(|place| (place, format!("{HAS_EXITED} = 1;")))
        .collect();
    let after_returns = keywords(&text, "Return").map(|start| start + "Return".len());
    let runs = ["Include", "Merge"].iter().flat_map(|word| commands(&text, word));
    let after_files = runs.map(|place| after_its_line(&text, place.end));
    places.extend(after_returns.chain(after_files).map(|at| (at..at, String::new())));
    places.sort_by_key(|(place, _)| std::cmp::Reverse((place.start, place.end)));
    places.dedup();
    for (place, first) in places {
        let name = format!("fcfv_rest_{file}_{}_{}", place.start, place.end);
        let start = if place.start == text.len() { "\n" } else { " " };
        text.splice(
            place,
            format!("{start}{first} If(Exists({HAS_EXITED})) Macro {name} EndIf ").into_bytes(),
        );
    }
    [&text[..], b"\nIf(0) Return EndIf\n"].concat()
}

/// Gmsh runs the rest of a line before the file that the line names. Gives where a statement may next start.
fn after_its_line(text: &[u8], from: usize) -> usize {
    let ends_a_statement = |end: &usize| {
        let before = text[..*end].trim_ascii_end();
        [";", "EndIf", "EndFor", "Else", "Return"]
            .iter()
            .any(|word| before.ends_with(word.as_bytes()))
    };
    let mut line_starts = (from..text.len()).filter(|&at| text[at] == b'\n').map(|at| at + 1);
    line_starts.find(ends_a_statement).unwrap_or(text.len())
}
