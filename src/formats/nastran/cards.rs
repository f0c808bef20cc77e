//! The lines of a Nastran deck with all that it includes, and the cards that they make.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::error::{Error, Result};
use crate::formats::{read_bytes, text};
use crate::limits;

/// The columns of a card's name, and those up to the mark for its continuation.
const NAME: usize = 8;
const DATA: usize = 72;

#[derive(Clone)]
pub struct Place {
    /// Unset in a deck that is no file.
    file: Option<Rc<Path>>,
    pub line: usize,
}

impl Place {
    pub fn fault(&self, cause: impl Into<String>) -> Error {
        let error = Error::input(cause).at_line(self.line);
        match &self.file {
            Some(file) => error.in_file(file),
            None => error,
        }
    }
}

pub struct Card {
    pub place: Place,
    /// In upper case, without the star of wide fields.
    pub name: String,
    fields: Vec<String>,
}

impl Card {
    /// Empty if it is blank.
    pub fn field(&self, index: usize) -> &str {
        self.fields.get(index).map_or("", String::as_str)
    }

    /// Up to the last that is not blank.
    pub fn field_count(&self) -> usize {
        self.fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
    }

    fn unexpected(&self, index: usize, expected: &str) -> Error {
        let (name, found) = (&self.name, text::quoted(self.field(index)));
        self.place
            .fault(format!("expected {expected} in field {} of `{name}`, found {found}", index + 2))
            .with_help("fields are 8 columns wide, 16 after a star, or have commas between them")
    }

    pub fn optional(&self, index: usize) -> Result<Option<i64>> {
        (!self.field(index).is_empty()).then(|| self.integer(index)).transpose()
    }

    pub fn integer(&self, index: usize) -> Result<i64> {
        self.field(index).parse().map_err(|_| self.unexpected(index, "a whole number"))
    }

    /// Blank is zero.
    pub fn real(&self, index: usize) -> Result<f64> {
        match self.field(index) {
            "" => Ok(0.0),
            word => text::fortran_real(word.as_bytes())
                .ok_or_else(|| self.unexpected(index, "a number")),
        }
    }
}

#[derive(Default)]
pub struct Deck {
    pub cards: Vec<Card>,
    pub included: Vec<PathBuf>,
    /// The last card, if the file's last line has no end.
    pub unended: Option<Place>,
}

impl Deck {
    pub fn read(bytes: &[u8], path: Option<&Path>) -> Result<Self> {
        let mut deck = Self::default();
        deck.add(bytes, path.map(Rc::from), path, 0)?;
        Ok(deck)
    }

    /// `main` is the file that the user named.
    fn add(
        &mut self,
        bytes: &[u8],
        file: Option<Rc<Path>>,
        main: Option<&Path>,
        depth: usize,
    ) -> Result<()> {
        let whole = text::decoded(&text::narrowed(bytes));
        let mut lines = (1..).zip(text::lines(&whole));
        while let Some((line, content)) = lines.next() {
            let place = Place { file: file.clone(), line };
            let start = content.trim_start();
            if start.get(..7).is_some_and(|word| word.eq_ignore_ascii_case("include")) {
                let name = file_name(&start[7..], &mut lines.by_ref().map(|(_, line)| line));
                self.include(&name, &place, main, depth)?;
            } else {
                self.add_line(content.split('$').next().unwrap_or_default(), place);
            }
        }
        if depth == 0 && !whole.ends_with(['\n', '\r']) {
            self.unended = self.cards.last().map(|card| card.place.clone());
        }
        Ok(())
    }

    fn include(
        &mut self,
        name: &str,
        place: &Place,
        main: Option<&Path>,
        depth: usize,
    ) -> Result<()> {
        let beside = [place.file.as_deref(), main].into_iter().flatten();
        let mut paths = beside.map(|file| file.with_file_name("").join(name.replace('\\', "/")));
        let Some(path) =
            paths.find(|path| path.is_file()).and_then(|path| path.canonicalize().ok())
        else {
            return Err(place
                .fault(format!("the included file {} is missing", text::quoted(name)))
                .with_help(
                    "put it beside this file, or take the line out if it holds no nodes or cells",
                ));
        };
        if self.included.contains(&path) || depth >= limits::NESTING {
            return Err(
                place.fault(format!("{} is included twice, or too deeply", text::quoted(name)))
            );
        }
        self.included.push(path.clone());
        let bytes = read_bytes(&path, limits::MESH_FILE_BYTES)?;
        self.add(&bytes, Some(path.into()), main, depth + 1)
    }

    fn add_line(&mut self, line: &str, place: Place) {
        if line.trim().is_empty() || line.starts_with("//") || line.starts_with('#') {
            return;
        }
        let (head, fields) =
            if line.contains(',') { free_fields(line) } else { fixed_fields(line) };
        match self.cards.last_mut().filter(|_| head.is_empty() || head.starts_with(['+', '*'])) {
            Some(card) => card.fields.extend(fields),
            None => {
                let name = head.trim_end_matches(['*', ' ']).to_uppercase();
                self.cards.push(Card { place, name, fields });
            }
        }
    }
}

/// A name in quotes may go on over several lines.
fn file_name<'a>(first: &str, lines: &mut impl Iterator<Item = &'a str>) -> String {
    let first = first.trim_start_matches([' ', '\t', ',']);
    let Some(quote) = first.chars().next().filter(|start| ['\'', '"'].contains(start)) else {
        return first.split('$').next().unwrap_or_default().trim().to_owned();
    };
    let (mut name, mut piece) = (String::new(), Some(&first[1..]));
    while let Some(text) = piece {
        name += text.split(quote).next().unwrap_or_default().trim();
        piece = if text.contains(quote) { None } else { lines.next() };
    }
    name
}

/// A line holds 8 fields, or 4 wide ones.
fn fields_a_line(head: &str) -> usize {
    if head.contains('*') { 4 } else { 8 }
}

fn free_fields(line: &str) -> (String, Vec<String>) {
    let mut fields: Vec<String> = line.split(',').map(|field| field.trim().to_owned()).collect();
    let head = fields.remove(0);
    let count = fields_a_line(&head);
    // The field after those is the mark for the continuation, unless the data just go on.
    let is_data =
        |field: &String| field.starts_with(|c: char| c.is_ascii_digit() || "-.".contains(c));
    if fields.len() <= count || fields.len() == count + 1 && !is_data(&fields[count]) {
        fields.resize(count, String::new());
    }
    (head, fields)
}

fn fixed_fields(line: &str) -> (String, Vec<String>) {
    let mut columns = Vec::new();
    for character in line.chars().take(DATA) {
        match character {
            '\t' => columns.resize((columns.len() / NAME + 1) * NAME, ' '),
            _ => columns.push(character),
        }
    }
    columns.resize(DATA, ' ');
    let trimmed = |columns: &[char]| String::from_iter(columns).trim().to_owned();
    let head = trimmed(&columns[..NAME]);
    let fields =
        columns[NAME..].chunks((DATA - NAME) / fields_a_line(&head)).map(trimmed).collect();
    (head, fields)
}
