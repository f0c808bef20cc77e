//! Wavefront's OBJ files. Each object or group is a group.

use std::collections::HashSet;

use indexmap::IndexSet;

use super::draft::Draft;
use super::polygons::Polygons;
use super::text;
use crate::error::{Error, Result};
use crate::mesh::Point;

/// The statements that bear on no face.
const PASSED_OVER: [&str; 21] = [
    "vt", "vn", "vp", "vc", "p", "l", "s", "mg", "usemtl", "mtllib", "usemap", "maplib", "lod",
    "bevel", "c_interp", "d_interp", "cstype", "deg", "curv", "parm", "end",
];

struct Face {
    line: usize,
    corners: Vec<i64>,
    group: i32,
}

pub fn parse(bytes: &[u8]) -> Result<Draft> {
    let (mut draft, mut vertices, mut faces) = (Draft::default(), Vec::new(), Vec::new());
    let (mut names, mut name, mut lists) = (IndexSet::new(), String::new(), HashSet::new());
    for (line, statement) in statements(&text::decoded(bytes)) {
        let fault = |cause: String| Error::input(cause).at_line(line);
        let (keyword, rest) = statement.split_once(char::is_whitespace).unwrap_or((&statement, ""));
        let words = rest.split('#').next().unwrap_or_default().split_whitespace();
        match keyword {
            "v" => vertices.push(point(words).map_err(fault)?),
            "f" | "fo" => {
                let corners: std::result::Result<Vec<_>, _> =
                    words.map(|word| corner(word, vertices.len())).collect();
                let known = names.get_index_of(&name);
                let group = known.unwrap_or_else(|| names.insert_full(name.clone()).0) as i32 + 1;
                faces.push(Face { line, corners: corners.map_err(fault)?, group });
            }
            "o" | "g" => {
                rest.split(" #").next().unwrap_or_default().trim().clone_into(&mut name);
                lists.extend((keyword == "g").then(|| name.clone()));
            }
            "surf" | "call" => {
                return Err(fault(format!("`{keyword}` is not read, so faces would be missing"))
                    .with_help("export the surface as polygons in one file, or as STEP"));
            }
            _ if keyword.is_empty() || keyword.starts_with('#') => {}
            _ if PASSED_OVER.contains(&keyword) => {}
            _ => draft.pass_over(keyword, || line),
        }
    }
    let mut polygons = Polygons::default();
    for Face { line, corners, group } in faces {
        if corners.len() < 3 {
            draft.pass_over("f", || line);
        }
        polygons.add_indexed(&vertices, &corners, group).map_err(|error| error.at_line(line))?;
    }
    name_groups(&names, &lists, &mut draft, &mut polygons);
    polygons.into_draft(draft)
}

/// Each with the number of its first line. A backslash at the end of a line continues it.
fn statements(text: &str) -> Vec<(usize, String)> {
    let mut statements: Vec<(usize, String)> = Vec::new();
    let mut goes_on = false;
    for (number, line) in (1..).zip(text::lines(text)) {
        let line = line.trim_matches(|c: char| c.is_whitespace() || c == '\0' || c == '\u{1a}');
        // A comment may end in the backslash of a folder's name.
        let continued = line.strip_suffix('\\').filter(|_| !line.contains('#'));
        let piece = continued.unwrap_or(line);
        match statements.last_mut().filter(|_| goes_on) {
            Some((_, statement)) => statement.extend([" ", piece]),
            None => statements.push((number, piece.to_owned())),
        }
        goes_on = continued.is_some();
    }
    statements
}

/// A weight or a colour may follow the coordinates.
fn point<'a>(mut words: impl Iterator<Item = &'a str>) -> std::result::Result<Point, String> {
    let mut coordinate = || {
        let word = words.next().ok_or("a vertex needs three coordinates")?;
        word.parse().map_err(|_| format!("expected a number, found {}", text::quoted(word)))
    };
    Ok(Point::new(coordinate()?, coordinate()?, coordinate()?))
}

/// The place of a vertex in the list. A negative number counts back from the `listed` ones.
fn corner(word: &str, listed: usize) -> std::result::Result<i64, String> {
    match word.split('/').next().unwrap_or_default().parse::<i32>().map(i64::from) {
        Ok(number @ 0..) => Ok(number - 1),
        Ok(number) => Ok(listed as i64 + number),
        Err(_) => Err(format!("expected the number of a vertex, found {}", text::quoted(word))),
    }
}

/// `g left wall` puts faces into two groups. Some programs mean one name with a space, so that is a group too.
fn name_groups(
    names: &IndexSet<String>,
    lists: &HashSet<String>,
    draft: &mut Draft,
    polygons: &mut Polygons,
) {
    let mut all: IndexSet<&str> = names.iter().map(String::as_str).collect();
    for (group, name) in (1..).zip(names).filter(|(_, name)| lists.contains(*name)) {
        let words = name.split_whitespace().map(|word| all.insert_full(word).0 as i32 + 1);
        polygons.also_in.insert(group, words.filter(|&other| other != group).collect());
    }
    let named = (1..).zip(all).filter(|(_, name)| !name.is_empty());
    draft.names.extend(named.map(|(group, name)| ((2, group), name.to_owned())));
}
