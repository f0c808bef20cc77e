//! Meshing a wall with bodies: each part's surface first, and then the space between them.

use rayon::prelude::*;

use super::part::Part;
use crate::error::Advice;
use crate::error::Subject;
use crate::error::{Error, Result};
use crate::geometry::clearance::Outline;
use crate::geometry::{Domain, Frame, Geometry, Precision, SPHERE_WALL, shells};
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
    pub geometry: &'a Geometry,
    pub frame: Frame,
    /// For the parts that only Gmsh reads.
    pub gmsh: Option<&'a Gmsh>,
}

impl Enclosure<'_> {
    fn place(&self, point: Point) -> String {
        show(self.frame.point_out(point), self.geometry.dim)
    }

    /// `request` gives the facets of a part that has to be meshed for this.
    pub fn check_clearance(&self, request: &dyn Fn() -> Result<MeshRequest>) -> Result<()> {
        let bodies = &self.geometry.bodies;
        if bodies.is_empty() {
            return Ok(());
        }
        let outline = |part: &Part| match part.outline() {
            Some(outline) => Ok(outline),
            None => {
                let mut request = request()?;
                request.limits.formula = None;
                let surface =
                    part.surface(self.geometry.dim, &request.limits.sizes(), &request, self.gmsh)?;
                surface
                    .map(Outline::Faceted)
                    .ok_or_else(|| Error::mesher("a surface needs too many facets"))
            }
        };
        let outlines = self.parts.iter().map(outline).collect::<Result<Vec<_>>>()?;
        for (index, (body, own)) in bodies.iter().zip(&outlines[1..]).enumerate() {
            let refuse =
                |cause: String| Err(Error::input(cause).about(Subject::Body(body.name.clone())));
            if let Some(place) = own.conflict(&outlines[0], true) {
                return refuse(format!(
                    "the body touches the wall, or reaches outside the domain, at {}",
                    self.place(place)
                ));
            }
            for (other, outline) in bodies[..index].iter().zip(&outlines[1..]) {
                if let Some(place) =
                    own.conflict(outline, false).or_else(|| outline.conflict(own, false))
                {
                    return refuse(format!(
                        "the body touches or overlaps `{}` at {}",
                        other.name,
                        self.place(place)
                    ));
                }
            }
        }
        Ok(())
    }

    /// The facets of all parts, labelled and grouped. `None` means too many.
    fn facets(&self, request: &MeshRequest) -> Result<Option<SurfaceMesh>> {
        let (sizes, mut whole) = (request.limits.sizes(), SurfaceMesh::new(self.geometry.dim));
        let surfaces: Vec<_> = self
            .parts
            .par_iter()
            .map(|part| part.surface(self.geometry.dim, &sizes, request, self.gmsh))
            .collect();
        for (index, surface) in surfaces.into_iter().enumerate() {
            let Some(mut surface) = surface? else { return Ok(None) };
            surface.facets.iter_mut().for_each(|facet| facet.label += index as u32 * LABELS_A_PART);
            let name = match index.checked_sub(1) {
                Some(body) => Some(self.geometry.bodies[body].name.as_str()),
                None => matches!(self.geometry.domain, Domain::Sphere(_)).then_some(SPHERE_WALL),
            };
            if let Some(name) = name {
                let labels: std::collections::BTreeSet<u32> =
                    surface.facets.iter().map(|facet| facet.label).collect();
                let number = whole
                    .groups
                    .iter()
                    .map(|group| group.number.max(0) as usize)
                    .max()
                    .unwrap_or(0)
                    + 1;
                surface.groups = vec![Group::named(name, number, labels.into_iter().collect())];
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
