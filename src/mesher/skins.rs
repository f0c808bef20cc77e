//! Meshing a wall with bodies: each part's surface first, and then the space between them.

use rayon::prelude::*;

use super::part::Part;
use super::{Engine, Mesher, Order};
use crate::error::{Error, Result};
use crate::geometry::clearance::Outline;
use crate::geometry::{Domain, SPHERE_WALL, shells};
use crate::mesh::measure::diameter;
use crate::mesh::point::show;
use crate::mesh::{Group, Mesh, Point, Skin};
use crate::sizing::Cone;

/// Part `i` has the labels from `i` times this on.
const LABELS_A_PART: u32 = 1 << 17;
/// How often the surfaces are refined where their facets cut through each other.
const MAX_REPAIRS: usize = 12;

impl Mesher<'_> {
    fn gmsh(&self) -> Option<&super::Gmsh> {
        if let Engine::Gmsh(gmsh) = &self.engine { Some(gmsh) } else { None }
    }

    fn place(&self, point: Point) -> String {
        show(self.frame.point_out(point), self.geometry.dim)
    }

    pub(super) fn check_clearance(&self, parts: &[Part]) -> Result<()> {
        let bodies = &self.geometry.bodies;
        if bodies.is_empty() {
            return Ok(());
        }
        let outline = |part: &Part| match part.outline() {
            Some(outline) => Ok(outline),
            None => {
                let mut order = self.order(None, crate::limits::MESH_ITEMS)?;
                order.request.formula = None;
                let skin =
                    part.skin(self.geometry.dim, &order.request.sizes(), &order, self.gmsh())?;
                skin.map(Outline::Faceted)
                    .ok_or_else(|| Error::mesher("a surface needs too many facets"))
            }
        };
        let outlines = parts.iter().map(outline).collect::<Result<Vec<_>>>()?;
        for (index, (body, own)) in bodies.iter().zip(&outlines[1..]).enumerate() {
            let refuse = |cause: String| {
                Err(Error::input(cause).at_key(&["geometry", "bodies", &body.name]))
            };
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
    fn skin(&self, parts: &[Part], order: &Order) -> Result<Option<Skin>> {
        let (sizes, mut whole) = (order.request.sizes(), Skin::new(self.geometry.dim));
        let skins: Vec<_> = parts
            .par_iter()
            .map(|part| part.skin(self.geometry.dim, &sizes, order, self.gmsh()))
            .collect();
        for (index, skin) in skins.into_iter().enumerate() {
            let Some(mut skin) = skin? else { return Ok(None) };
            skin.facets.iter_mut().for_each(|facet| facet.label += index as u32 * LABELS_A_PART);
            let name = match index.checked_sub(1) {
                Some(body) => Some(self.geometry.bodies[body].name.as_str()),
                None => matches!(self.geometry.domain, Domain::Sphere(_)).then_some(SPHERE_WALL),
            };
            if let Some(name) = name {
                let labels: std::collections::BTreeSet<u32> =
                    skin.facets.iter().map(|facet| facet.label).collect();
                let number = whole
                    .groups
                    .iter()
                    .map(|group| group.number.max(0) as usize)
                    .max()
                    .unwrap_or(0)
                    + 1;
                skin.groups = vec![Group::named(name, number, labels.into_iter().collect())];
            }
            whole.append(&skin);
        }
        Ok(Some(whole))
    }

    pub(super) fn fill(&self, parts: &[Part], order: &mut Order) -> Result<Option<Mesh>> {
        let mut repairs = 0;
        let skin = loop {
            let Some(skin) = self.skin(parts, order)? else { return Ok(None) };
            let crossings = shells::crossings(&skin);
            let Some(&(_, place)) = crossings.first() else { break skin };
            if repairs == MAX_REPAIRS {
                return Err(Error::mesher(format!(
                    "the surfaces come too close to be meshed at {}",
                    self.place(place)
                ))
                .with_help("lower `mesh.min_size` or `mesh.size` there"));
            }
            let cone = |(facet, place): (usize, Point)| Cone {
                ends: [place; 2],
                radius: 0.0,
                size: 0.3 * diameter(&skin.points(facet)),
            };
            order.request.cones.extend(crossings.into_iter().map(cone));
            repairs += 1;
        };
        order.expected_cells = order.expected_cells.max(10.0 * skin.facets.len() as f64);
        // Cells grow away from a model's surface as they do from the others.
        if parts.iter().any(|part| matches!(part, Part::Model(_))) {
            let cone = |facet: usize| Cone {
                ends: [skin.measure(facet).centroid; 2],
                radius: 0.0,
                size: diameter(&skin.points(facet)),
            };
            order.request.cones.extend((0..skin.facets.len()).map(cone));
        }
        let mut mesh = match &self.engine {
            Engine::Gmsh(gmsh) => gmsh.fill(&skin, order)?,
            Engine::TetGen(tetgen) => tetgen.fill(&skin, order)?,
            Engine::Builtin => return Err(Error::mesher("this geometry can only be bisected")),
        };
        if let Some(mesh) = &mut mesh {
            mesh.boundaries = skin.groups;
        }
        Ok(mesh)
    }

    pub(super) fn project_on_parts(
        &self,
        parts: &[Part],
        points: &[(u32, Point)],
    ) -> Result<Vec<Option<Point>>> {
        let part_of = |label: u32| (label / LABELS_A_PART) as usize;
        let mut found: Vec<_> = points
            .par_iter()
            .map(|&(label, point)| parts.get(part_of(label))?.project(point))
            .collect();
        for (index, part) in parts.iter().enumerate() {
            let (Part::Model(model), Some(gmsh)) = (part, self.gmsh()) else { continue };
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
