//! Gmsh's `.geo` scripts: what a user's one says, and the one that we write to fill a surface mesh.

use std::collections::HashMap;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::formats;
use crate::geometry::shells::Shells;
use crate::limits;
use crate::mesh::Point;
use crate::mesh::point::show;
use crate::mesh::{Facet, Mesh, SurfaceMesh};

pub const SURFACE: &str = "surface.msh";

/// A user's script with all that it includes, without comments.
pub struct Script {
    text: String,
    /// The script itself, and each existing file that a string in it names, and its options.
    pub files: Vec<PathBuf>,
    /// Those of which Gmsh 4.8 drops the end: it stops after one statement of an unended last line.
    pub cut_short: Vec<PathBuf>,
}

impl Script {
    pub fn read(path: &Path) -> Result<Self> {
        let mut script =
            Self { text: String::new(), files: vec![path.to_owned()], cut_short: Vec::new() };
        let mut next = 0;
        while let Some(file) = script.files.get(next).cloned() {
            next += 1;
            if formats::extension(&file) != "geo"
                && !script.text.contains(&format!(
                    "Include \"{}",
                    file.file_name().unwrap_or_default().display()
                ))
            {
                continue;
            }
            let whole =
                formats::text::decoded(&formats::read_bytes(&file, limits::MESH_FILE_BYTES)?)
                    .to_string();
            if has_several_statements(&without_comments(
                whole.rsplit('\n').next().unwrap_or_default(),
            )) {
                script.cut_short.push(file.clone());
            }
            let text = without_comments(&whole);
            let parts: Vec<&str> = text.split('"').collect();
            for pair in parts.chunks_exact(2).filter(|pair| !pair[0].trim_end().ends_with("Save")) {
                let named = file.with_file_name("").join(pair[1]).canonicalize();
                script.files.extend(
                    named.ok().filter(|named| named.is_file() && !script.files.contains(named)),
                );
            }
            script.text += &text;
        }
        // Gmsh reads the options that it once saved beside a script.
        script
            .files
            .extend(Some(path.with_added_extension("opt")).filter(|options| options.is_file()));
        Ok(script)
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

fn without_comments(mut text: &str) -> String {
    let mut kept = String::new();
    while let Some(start) = text.find(['/', '"']) {
        let (end, is_comment) = match &text.as_bytes()[start..] {
            [b'/', b'/', ..] => ("\n", true),
            [b'/', b'*', ..] => ("*/", true),
            [b'"', ..] => ("\"", false),
            _ => ("", false),
        };
        let stop =
            text[start + 1..].find(end).map_or(text.len(), |found| start + 1 + found + end.len());
        kept += &text[..if is_comment { start } else { stop }];
        text = &text[stop..];
    }
    kept + text + ";"
}

/// A script that fills a surface mesh and keeps its facets, and the label of each entity from 1 on.
/// In 3D it reads [`SURFACE`], which is the mesh that comes with it.
pub fn filling(surface: &SurfaceMesh) -> Result<(String, Vec<u32>, Option<Mesh>)> {
    let shells = Shells::of(surface);
    let list = |numbers: &mut dyn Iterator<Item = i64>| {
        numbers.map(|number| number.to_string()).collect::<Vec<_>>().join(",")
    };
    let mut text = String::new();
    let mut line =
        |arguments: std::fmt::Arguments| writeln!(text, "{arguments};").unwrap_or_default();
    let (mut labels, mut mesh) = (Vec::new(), None);
    if surface.dim == 2 {
        for (number, Point { x, y, .. }) in (1..).zip(&surface.vertices) {
            line(format_args!("Point({number})={{{x:e},{y:e},0}}"));
        }
        for (number, facet) in (1..).zip(&surface.facets) {
            line(format_args!(
                "Line({number})={{{},{}}}",
                facet.vertices[0] + 1,
                facet.vertices[1] + 1
            ));
            labels.push(facet.label);
        }
        line(format_args!("Transfinite Curve{{1:{}}}=2", labels.len()));
        for (number, facets) in (1..).zip(&shells.facets) {
            line(format_args!(
                "Curve Loop({number})={{{}}}",
                list(&mut chain(surface, facets)?.into_iter())
            ));
        }
    } else {
        let merged = mesh.insert(Mesh::new(3, surface.vertices.clone()));
        line(format_args!("Merge \"{SURFACE}\""));
        for (number, facets) in (1..).zip(&shells.facets) {
            let first = labels.len();
            for facet in facets.iter().map(|&facet| surface.facets[facet]) {
                let entity = labels[first..]
                    .iter()
                    .position(|&label| label == facet.label)
                    .map_or(labels.len(), |place| first + place);
                labels.extend((entity == labels.len()).then_some(facet.label));
                merged.facets_mut().push(Facet { label: entity as u32, ..facet });
            }
            line(format_args!("Surface Loop({number})={{{}:{}}}", first + 1, labels.len()));
        }
    }
    for (number, piece) in (1..).zip(shells.pieces()) {
        let kind = if surface.dim == 2 { "Plane Surface" } else { "Volume" };
        line(format_args!(
            "{kind}({number})={{{}}}",
            list(&mut piece.iter().map(|&shell| shell as i64 + 1))
        ));
    }
    Ok((text, labels, mesh))
}

/// The segments of a closed curve in order, numbered from 1, and negative where they run backwards.
fn chain(surface: &SurfaceMesh, facets: &[usize]) -> Result<Vec<i64>> {
    let mut at_vertex: HashMap<u32, Vec<usize>> = HashMap::new();
    for &facet in facets {
        surface.facets[facet]
            .corners()
            .iter()
            .for_each(|&vertex| at_vertex.entry(vertex).or_default().push(facet));
    }
    let (mut facet, mut vertex) = (facets[0], surface.facets[facets[0]].vertices[0]);
    let step = |_| {
        let [from, to, ..] = surface.facets[facet].vertices;
        let signed = if from == vertex { facet as i64 + 1 } else { -(facet as i64 + 1) };
        vertex = if from == vertex { to } else { from };
        let [a, b] = at_vertex[&vertex][..] else {
            return Err(Error::input(format!(
                "the outline is not one closed curve at {} of the domain's size",
                show(surface.vertices[vertex as usize], 2)
            )));
        };
        facet = if a == facet { b } else { a };
        Ok(signed)
    };
    facets.iter().map(step).collect()
}
