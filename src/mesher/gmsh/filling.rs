//! The script that has Gmsh fill a surface mesh.

use std::collections::HashMap;
use std::fmt::Write;

use crate::error::{Error, Result};
use crate::geometry::shells::Shells;
use crate::mesh::point::show;
use crate::mesh::{Facet, Mesh, Point, SurfaceMesh};

pub const SURFACE: &str = "surface.msh";

/// A script that fills a surface mesh and keeps its facets, and the label of each entity from 1 on.
/// In 3D it reads [`SURFACE`], which is the mesh that comes with it.
pub fn script(surface: &SurfaceMesh) -> Result<(String, Vec<u32>, Option<Mesh>)> {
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
