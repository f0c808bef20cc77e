//! What a user's `.geo` script says.

use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::formats;
use crate::limits;

/// The commands that write a file, and those that read one.
const WRITERS: [&str; 2] = ["Save", "Print"];
const READERS: [&str; 5] = ["Include", "Merge", "ShapeFromFile", "ListFromFile", "FileName"];

/// A user's script with all that it includes.
pub struct Script {
    /// Without comments.
    text: String,
    /// Each file that went into the text, as it is written.
    sources: Vec<(PathBuf, Vec<u8>)>,
    /// The script itself, each existing file that it names or may compute the name of, and its options.
    pub files: Vec<PathBuf>,
    /// Those of which Gmsh 4.8 drops the end: it stops after one statement of an unended last line.
    pub cut_short: Vec<PathBuf>,
}

impl Script {
    /// `None` for a file of another kind.
    pub fn of(path: &Path) -> Result<Option<Self>> {
        (formats::extension(path) == "geo").then(|| Self::read(path)).transpose()
    }

    pub fn read(path: &Path) -> Result<Self> {
        let mut script = Self {
            text: String::new(),
            sources: Vec::new(),
            files: vec![path.to_owned()],
            cut_short: Vec::new(),
        };
        let (mut next, mut computed) = (0, Vec::new());
        while let Some(file) = script.files.get(next).cloned() {
            next += 1;
            let name = file.file_name().unwrap_or_default().display();
            if formats::extension(&file) != "geo"
                && !script.text.contains(&format!("Include \"{name}"))
            {
                continue;
            }
            let bytes = formats::read_bytes(&file, limits::MESH_FILE_BYTES)?;
            let text = formats::text::decoded(&without_comments(&bytes));
            if has_several_statements(text.rsplit('\n').next().unwrap_or_default()) {
                script.cut_short.push(file.clone());
            }
            let folder = file.with_file_name("");
            for (_, string) in
                strings(&text).filter(|(before, _)| !before.trim_end().ends_with("Save"))
            {
                let named = folder.join(string).canonicalize();
                script.files.extend(
                    named.ok().filter(|named| named.is_file() && !script.files.contains(named)),
                );
            }
            computed.extend(computed_names(&text, &folder));
            script.text += &(text + ";");
            script.sources.push((file, bytes));
        }
        // Gmsh reads the options that it once saved beside a script.
        let options = Some(path.with_added_extension("opt")).filter(|options| options.is_file());
        script.files.extend(options);
        for file in computed {
            script.files.extend(Some(file).filter(|file| !script.files.contains(file)));
        }
        Ok(script)
    }

    /// New texts for the files that must not run as they are: `Exit` would end the process, and
    /// only stops the script. A file that the script saves and reads again has no text.
    pub fn edits(&self, may_save: bool) -> HashMap<PathBuf, Option<Vec<u8>>> {
        let mut edits = HashMap::new();
        for (file, bytes) in &self.sources {
            let mut edited = without_comments(bytes);
            let mut is_changed = false;
            let writers = WRITERS.iter().filter(|_| !may_save);
            for place in writers.flat_map(|word| commands(&edited, word)).collect::<Vec<_>>() {
                let statement = formats::text::decoded(&edited[place.clone()]);
                match strings(&statement).next().filter(|(_, name)| self.is_read(name)) {
                    Some((_, name)) => {
                        edits.insert(
                            file.with_file_name(name).canonicalize().unwrap_or_default(),
                            None,
                        );
                    }
                    None => blank(&mut edited[place]),
                }
                is_changed = true;
            }
            for place in commands(&edited, "Exit").into_iter().rev() {
                edited.splice(place, *b"Abort;");
                is_changed = true;
            }
            if is_changed {
                edits.insert(file.canonicalize().unwrap_or_default(), Some(edited));
            }
        }
        edits
    }

    fn is_read(&self, name: &str) -> bool {
        strings(&self.text).any(|(before, string)| string == name && !is_written(before))
    }

    /// How far above its folder a path in the script may reach.
    pub fn levels_up(&self) -> usize {
        strings(&self.text).map(|(_, string)| string.matches("..").count()).max().unwrap_or(0)
    }

    pub fn mentions(&self, word: &str) -> bool {
        words(&self.text).any(|found| found == word)
    }

    /// Whether a statement `name = …;` overrides what the pipeline gives.
    pub fn assigns(&self, name: &str) -> bool {
        let is_assignment = |statement: &str| {
            statement
                .trim_start()
                .strip_prefix(name)
                .is_some_and(|rest| rest.trim_start().starts_with('='))
        };
        self.text.split(';').any(is_assignment)
    }

    /// Whether it gives sizes at its points, by a field or by an option.
    pub fn has_sizes(&self) -> bool {
        let sizes_point = |statement: &str| {
            statement.contains("Point")
                && statement.split_once('=').is_some_and(|(left, right)| {
                    !left.contains("Physical") && right.matches(',').count() > 2
                })
        };
        let sets_size = |word: &str| {
            word.starts_with("MeshSize") || word.starts_with("Characteristic") || word == "Field"
        };
        self.keywords().any(sets_size) || self.text.split(';').any(sizes_point)
    }

    pub fn recombines(&self) -> bool {
        self.text.contains("Recombine") || self.text.contains("Subdivision")
    }

    /// Whether it may put a curve or a surface inside another entity.
    pub fn embeds(&self) -> bool {
        let words: Vec<&str> = self.keywords().filter(|word| !word.is_empty()).collect();
        words.contains(&"BooleanFragments")
            || words.windows(2).any(|pair| matches!(pair, ["In", "Surface" | "Volume"]))
    }

    /// Whether it lays out cells itself, so that no size field can change them.
    pub fn is_structured(&self) -> bool {
        ["Transfinite", "Layers", "BoundaryLayer"]
            .iter()
            .any(|word| self.keywords().any(|found| found == *word))
    }

    /// Whether it makes a mesh of its own geometry, which a later one would only keep.
    pub fn meshes_itself(&self) -> bool {
        let is_command =
            |statement: &str| statement.split_whitespace().rev().nth(1) == Some("Mesh");
        let builds_on_a_mesh =
            |word: &str| ["Merge", "CreateGeometry", "CreateTopology"].contains(&word);
        self.text.split(';').any(is_command) && !self.keywords().any(builds_on_a_mesh)
    }

    /// The words outside the strings, which hold names.
    fn keywords(&self) -> impl Iterator<Item = &str> {
        self.text.split('"').step_by(2).flat_map(words)
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_')
}

fn has_several_statements(line: &str) -> bool {
    let mut depth = 0;
    let ends_one = |c: char| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        c == ';' && depth <= 0
    };
    line.split(ends_one).filter(|statement| !statement.trim().is_empty()).count() > 1
}

/// Each string, after the text between it and the string before.
fn strings(text: &str) -> impl Iterator<Item = (&str, &str)> {
    let mut parts = text.split('"');
    std::iter::from_fn(move || parts.next().zip(parts.next()))
}

/// Whether this text leads up to the name of a file that is written.
fn is_written(before: &str) -> bool {
    words(before.rsplit(';').next().unwrap_or_default()).any(|word| WRITERS.contains(&word))
}

/// If a script computes the name of a file to read, all files that end like one of its strings,
/// in its folder and in the folders that its strings name.
fn computed_names(text: &str, folder: &Path) -> Vec<PathBuf> {
    let takes_expression = |code: &str| {
        READERS.iter().flat_map(|reader| code.split(reader).skip(1)).any(|rest| {
            !rest.starts_with(char::is_alphanumeric) && rest.contains(char::is_alphanumeric)
        })
    };
    if !text.split('"').step_by(2).any(takes_expression) {
        return Vec::new();
    }
    let read = || strings(text).filter(|(before, _)| !is_written(before)).map(|(_, string)| string);
    let endings: Vec<&str> =
        read().filter_map(|name| name.rfind('.').map(|dot| &name[dot..])).collect();
    let folders = read().flat_map(|name| [name, name.rsplit_once('/').unwrap_or_default().0]);
    let entries = folders.filter_map(|name| folder.join(".").join(name).read_dir().ok()).flatten();
    let mut files: Vec<PathBuf> = entries
        .flatten()
        .filter(|entry| {
            endings.iter().any(|end| entry.file_name().to_string_lossy().ends_with(end))
        })
        .filter_map(|entry| entry.path().canonicalize().ok().filter(|path| path.is_file()))
        .collect();
    files.sort();
    files
}

/// Where the statements lie that start with this word, each with its semicolon.
fn commands(text: &[u8], word: &str) -> Vec<Range<usize>> {
    let is_letter = |byte: &u8| byte.is_ascii_alphanumeric() || b"_.".contains(byte);
    let (mut found, mut start, mut in_string) = (Vec::new(), None, false);
    for (at, &byte) in text.iter().enumerate() {
        in_string ^= byte == b'"';
        if in_string {
            continue;
        }
        if byte == b';' {
            found.extend(start.take().map(|start| start..at + 1));
        } else if text[at..].starts_with(word.as_bytes())
            && !text[..at].last().is_some_and(is_letter)
            && !text.get(at + word.len()).is_some_and(is_letter)
        {
            start = Some(at);
        }
    }
    found
}

/// Keeps the line breaks, so that Gmsh's messages name the right lines.
fn blank(text: &mut [u8]) {
    text.iter_mut().filter(|byte| **byte != b'\n').for_each(|byte| *byte = b' ');
}

fn without_comments(text: &[u8]) -> Vec<u8> {
    let (mut kept, mut at) = (text.to_vec(), 0);
    while at < text.len() {
        let (opening, end): (usize, &[u8]) = match text[at..] {
            [b'/', b'/', ..] => (2, b"\n"),
            [b'/', b'*', ..] => (2, b"*/"),
            [b'"', ..] => (1, b"\""),
            _ => {
                at += 1;
                continue;
            }
        };
        let found = text[at + opening..].windows(end.len()).position(|window| window == end);
        let stop = found.map_or(text.len(), |found| at + opening + found + end.len());
        if opening == 2 {
            blank(&mut kept[at..stop]);
        }
        at = stop;
    }
    kept
}
