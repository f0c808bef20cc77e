//! What a user's `.geo` script says.

mod edits;
mod text;

use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::formats;
use crate::limits;
use text::{strings, without_comments, words};

/// The commands that write a file, and those that read one.
const WRITERS: [&str; 2] = ["Save", "Print"];
const READERS: [&str; 5] = ["Include", "Merge", "ShapeFromFile", "ListFromFile", "FileName"];

/// The endings of the files that `Merge` reads as data. It runs any other as a script.
#[rustfmt::skip]
const DATA: [&str; 20] = [
    "step", "stp", "brep", "iges", "igs", "xao", "med", "cgns", "pos", "diff", "p3d", "wrl", "vrml", "neu", "opt",
    "png", "jpg", "jpeg", "ppm", "pgm",
];

/// A user's script with all that it includes.
pub struct Script {
    /// Without comments.
    text: String,
    /// Each file that went into the text, as it is written.
    sources: Vec<(PathBuf, Vec<u8>)>,
    /// The script itself, each existing file that it names or may compute the name of, and its options.
    pub files: Vec<PathBuf>,
    /// How many of those come before the ones whose names it only may compute.
    surely_read: usize,
    /// Whether it computes the name of a file, so that only a run tells which it reads.
    pub computes_names: bool,
    /// Those of which Gmsh 4.8 drops the end: it stops after one statement of an unended last line.
    pub cut_short: Vec<PathBuf>,
}

impl Script {
    /// `None` for a file of another kind. `opened` are files that Gmsh was seen to open for it.
    pub fn of(path: &Path, opened: &[PathBuf]) -> Result<Option<Self>> {
        (formats::extension(path) == "geo").then(|| Self::read(path, opened)).transpose()
    }

    pub fn read(path: &Path, opened: &[PathBuf]) -> Result<Self> {
        let mut script = Self {
            text: String::new(),
            sources: Vec::new(),
            files: [&[path.to_owned()], opened].concat(),
            surely_read: 0,
            computes_names: false,
            cut_short: Vec::new(),
        };
        let is_data = |file: &Path| {
            formats::can_read(file) || DATA.contains(&formats::format_of(file).as_str())
        };
        let mut are_run: Vec<PathBuf> =
            opened.iter().filter(|file| !is_data(file)).cloned().collect();
        let (mut next, mut computed) = (0, Vec::new());
        while let Some(file) = script.files.get(next).cloned() {
            next += 1;
            if formats::extension(&file) != "geo" && !are_run.contains(&file) {
                continue;
            }
            let bytes = formats::read_bytes(&file, limits::MESH_FILE_BYTES)?;
            let text = formats::text::decoded(&without_comments(&bytes));
            if has_several_statements(text.rsplit('\n').next().unwrap_or_default()) {
                script.cut_short.push(file.clone());
            }
            let folder = file.with_file_name("");
            for (before, string) in strings(&text).map(|(before, own)| (before.trim_end(), own)) {
                let named = folder.join(string).canonicalize().ok();
                let Some(named) = named.filter(|own| own.is_file() && !before.ends_with("Save"))
                else {
                    continue;
                };
                if before.ends_with("Include") || before.ends_with("Merge") && !is_data(&named) {
                    are_run.push(named.clone());
                }
                script.files.extend(Some(named).filter(|named| !script.files.contains(named)));
            }
            if takes_an_expression_for_a_name(&text) {
                script.computes_names = true;
                computed.extend(possible_names(&text, &folder));
            }
            script.text += &(text + ";");
            script.sources.push((file, bytes));
        }
        // Gmsh reads the options that it once saved beside a script.
        let options = Some(path.with_added_extension("opt")).filter(|options| options.is_file());
        script.files.extend(options);
        script.surely_read = script.files.len();
        for file in computed {
            script.files.extend(Some(file).filter(|file| !script.files.contains(file)));
        }
        Ok(script)
    }

    pub fn files_read(&self) -> &[PathBuf] {
        &self.files[..self.surely_read]
    }

    /// How far above its folder a path in the script may reach.
    pub fn levels_up(&self) -> usize {
        strings(&self.text).map(|(_, string)| string.matches("..").count()).max().unwrap_or(0)
    }

    pub fn mentions(&self, word: &str) -> bool {
        words(&self.text).any(|found| found == word)
    }

    /// Whether it may read a variable, perhaps as `w~{i}` for `w_1`, or by a name in a string.
    pub fn may_use(&self, name: &str) -> bool {
        let mut stems = name.match_indices('_').map(|(end, _)| &name[..end]);
        [name, "StringToName", "S2N"].iter().any(|word| self.mentions(word))
            || stems.any(|stem| self.text.contains(&format!("{stem}~")))
    }

    /// The variables that it sets right after a word such as `EndIf`.
    pub fn set_after_blocks(&self) -> Vec<String> {
        let set = |statement: &str| {
            let mut before = statement.split_once('=')?.0.split_whitespace().rev();
            before.next().zip(before.next()).map(|(name, _)| name.to_owned())
        };
        self.text.split(';').filter_map(set).collect()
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

    /// Whether it has a statement such as `Mesh 2;`.
    pub fn meshes_itself(&self) -> bool {
        self.text
            .split(';')
            .any(|statement| statement.split_whitespace().rev().nth(1) == Some("Mesh"))
    }

    /// The words outside the strings, which hold names.
    fn keywords(&self) -> impl Iterator<Item = &str> {
        self.text.split('"').step_by(2).flat_map(words)
    }
}

fn has_several_statements(line: &str) -> bool {
    let mut depth = 0;
    let ends_one = |c: char| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        c == ';' && depth <= 0
    };
    line.split(ends_one).filter(|statement| !statement.trim().is_empty()).count() > 1
}

/// Whether this text leads up to the name of a file that is written.
fn is_written(before: &str) -> bool {
    words(before.rsplit(';').next().unwrap_or_default()).any(|word| WRITERS.contains(&word))
}

fn takes_an_expression_for_a_name(text: &str) -> bool {
    let takes_one = |code: &str| {
        READERS.iter().flat_map(|reader| code.split(reader).skip(1)).any(|rest| {
            !rest.starts_with(char::is_alphanumeric) && rest.contains(char::is_alphanumeric)
        })
    };
    text.split('"').step_by(2).any(takes_one)
}

/// All files that end like one of a script's strings, in its folder and in the folders that its strings name.
/// Gmsh's log names no file that `ShapeFromFile`, `ListFromFile` or a field reads.
fn possible_names(text: &str, folder: &Path) -> Vec<PathBuf> {
    let read = || strings(text).filter(|(before, _)| !is_written(before)).map(|(_, string)| string);
    let endings: Vec<&str> =
        read().filter_map(|name| name.rfind('.').map(|dot| &name[dot..])).collect();
    let folders = read().flat_map(|name| [name, name.rsplit_once('/').unwrap_or_default().0]);
    let listed = |path: PathBuf| path.read_dir().into_iter().flatten().flatten();
    // A name such as `v%g` stands for all folders that start like it.
    let alike = |name: &str| match name.split_once('%') {
        None => vec![folder.join(".").join(name)],
        Some((start, _)) => {
            let (above, start) = start.rsplit_once('/').unwrap_or(("", start));
            let entries = listed(folder.join(".").join(above));
            entries
                .filter(|own| own.file_name().to_string_lossy().starts_with(start))
                .map(|own| own.path())
                .collect()
        }
    };
    let entries = folders.flat_map(alike).flat_map(listed);
    let mut files: Vec<PathBuf> = entries
        .filter(|entry| {
            endings.iter().any(|end| entry.file_name().to_string_lossy().ends_with(end))
        })
        .filter_map(|entry| entry.path().canonicalize().ok().filter(|path| path.is_file()))
        .collect();
    files.sort();
    files
}
