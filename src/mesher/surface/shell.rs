//! Meshing a wall with bodies: each part's surface first, and then the space between them.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::part::Part;
use crate::error::Advice;
use crate::error::{Error, Result};

use crate::geometry::{Frame, Geometry, Precision, shells};
use crate::mesh::measure::diameter;
use crate::mesh::point::show;
use crate::mesh::{Group, Point, SurfaceMesh};
use crate::mesher::gmsh::Gmsh;
use crate::mesher::request::MeshRequest;
use crate::sizing::SizeSource;

/// Part `i` has the labels from `i` times this on.
const LABELS_A_PART: u32 = 1 << 17;
/// How often the surfaces are refined where their facets cut through each other.
const MAX_REPAIRS: usize = 12;

/// There the size becomes this share of the facet's diameter.
const REPAIRED_SIZE: f64 = 0.3;
/// A volume mesh has at least about so many cells for each facet.
const CELLS_A_FACET: f64 = 10.0;

/// The wall and then each body.
pub struct Enclosure<'a> {
    pub parts: &'a [Part],
    /// For each part after the wall, its place among the geometry's bodies.
    pub bodies: &'a [usize],
    pub geometry: &'a Geometry,
    pub frame: Frame,
    /// For the parts that only Gmsh reads.
    pub gmsh: Option<&'a Gmsh>,
}

impl Enclosure<'_> {
    fn place(&self, point: Point) -> String {
        show(self.frame.point_out(point), self.geometry.dim)
    }

    /// The facets of all parts, labelled and grouped. `None` means too many.
    fn facets(&self, request: &MeshRequest) -> Result<Option<SurfaceMesh>> {
        let (sizes, mut whole) = (request.limits.sizes(), SurfaceMesh::new(self.geometry.dim));
        let surfaces: Vec<_> = self
            .parts
            .par_iter()
            .enumerate()
            .map(|(index, part)| {
                let periods = if index == 0 { &self.geometry.periods[..] } else { &[] };
                part.surface(self.geometry.dim, &sizes, request, self.gmsh, periods)
            })
            .collect();
        // The highest number of the wall's boundaries, after which the bodies are numbered.
        let mut sides = 0;
        for (index, surface) in surfaces.into_iter().enumerate() {
            let Some(mut surface) = surface? else { return Ok(None) };
            surface.facets.iter_mut().for_each(|facet| facet.label += index as u32 * LABELS_A_PART);
            let labels: BTreeSet<u32> = surface.facets.iter().map(|facet| facet.label).collect();
            let group = |name: &str, number: usize| {
                vec![Group::named(name, number, labels.into_iter().collect())]
            };
            match (
                index.checked_sub(1).map(|body| self.bodies[body]),
                self.geometry.domain.sides(self.geometry.dim),
            ) {
                (Some(body), _) => {
                    surface.groups = group(&self.geometry.bodies[body].name, sides + body + 1)
                }
                (None, [only]) if surface.groups.is_empty() => surface.groups = group(only, 1),
                (None, _) => {}
            }
            if index == 0 {
                let is_body = |group: &&Group| {
                    self.geometry.bodies.iter().any(|body| group.name.as_ref() == Some(&body.name))
                };
                let own = surface.groups.iter().filter(|group| !is_body(group));
                sides = own.map(|group| group.number.max(0) as usize).max().unwrap_or(0);
            }
            whole.append(&surface);
        }
        Ok(Some(whole))
    }

    /// A surface mesh that nowhere passes through itself, with the request made to fit it. `None`
    /// means too many facets.
    pub fn surface(&self, request: &mut MeshRequest) -> Result<Option<SurfaceMesh>> {
        let mut repairs = 0;
        let surface = loop {
            let Some(surface) = self.facets(request)? else { return Ok(None) };
            let crossings = shells::crossings(&surface);
            let Some(&(_, place)) = crossings.first() else { break surface };
            if repairs == MAX_REPAIRS {
                return Err(Error::mesher(format!(
                    "the surfaces come too close to be meshed at {}",
                    self.place(place)
                ))
                .with_advice(Advice::SmallerSizes));
            }
            let source = |(facet, place): (usize, Point)| SizeSource {
                ends: [place; 2],
                radius: 0.0,
                size: REPAIRED_SIZE * diameter(&surface.points(facet)),
            };
            request.limits.size_sources.extend(crossings.into_iter().map(source));
            repairs += 1;
        };
        request.expected_cells =
            request.expected_cells.max(CELLS_A_FACET * surface.facets.len() as f64);
        // Cells grow away from a model's surface as they do from the others.
        if self.parts.iter().any(|part| matches!(part, Part::Model(_))) {
            let source = |facet: usize| SizeSource {
                ends: [surface.measure(facet).centroid; 2],
                radius: 0.0,
                size: diameter(&surface.points(facet)),
            };
            request.limits.size_sources.extend((0..surface.facets.len()).map(source));
        }
        Ok(Some(surface))
    }

    pub fn project(
        &self,
        points: &[(u32, Point)],
        precision: Precision,
    ) -> Result<Vec<Option<Point>>> {
        let part_of = |label: u32| (label / LABELS_A_PART) as usize;
        let mut found: Vec<_> = points
            .par_iter()
            .map(|&(label, point)| self.parts.get(part_of(label))?.project(point, precision))
            .collect();
        for (index, part) in self.parts.iter().enumerate() {
            let (Part::Model(model), Some(gmsh)) = (part, self.gmsh) else { continue };
            let asked: Vec<usize> =
                (0..points.len()).filter(|&i| part_of(points[i].0) == index).collect();
            if !asked.is_empty() {
                let own =
                    asked.iter().map(|&i| (points[i].0 % LABELS_A_PART, points[i].1)).collect();
                asked
                    .iter()
                    .zip(gmsh.project(model, self.geometry.dim, own)?)
                    .for_each(|(&i, point)| found[i] = point);
            }
        }
        Ok(found)
    }
}
