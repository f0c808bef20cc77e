//! Making periodic sides alike, and tying their meshes together.

use std::collections::BTreeSet;

use super::builder::{Builder, Refusal};
use super::statements::{list, run};
use crate::mesh::{Bounds, Point};
use crate::mesher::gmsh::binding::{Entity, Outcome};

/// Entities are translates if their boxes agree to this share of the model.
const SAME: f64 = 1e-5;

impl Builder<'_> {
    pub fn shift(&self, pair: &[String; 2]) -> Result<Point, Refusal> {
        let middle = |name: &String| {
            let bounds = self
                .side(name)
                .into_iter()
                .filter_map(|face| self.gmsh.bounds_of(face).ok())
                .reduce(Bounds::union);
            let message = format!("there is no boundary `{name}`");
            bounds.map(|bounds| bounds.middle()).ok_or(Refusal {
                name: pair[0].clone(),
                is_body: false,
                message,
            })
        };
        Ok(middle(&pair[1])? - middle(&pair[0])?)
    }

    /// OpenCASCADE may start the same closed curve at different points on the two sides. So each
    /// side gets the other's points.
    pub fn imprint(&mut self, pair: &[String; 2], shift: Point) -> Outcome<()> {
        let (gmsh, near) = (self.gmsh, SAME * self.gmsh.bounds()?.longest_side());
        let corners = |name: &String| -> Outcome<Vec<Point>> {
            let mut entities = self.side(name);
            for _ in 1..self.dim {
                entities = entities
                    .iter()
                    .map(|&entity| gmsh.boundary(entity))
                    .collect::<Outcome<Vec<_>>>()?
                    .concat();
            }
            let points: BTreeSet<Entity> = entities.into_iter().collect();
            points
                .into_iter()
                .map(|point| gmsh.points_at(point, &[]))
                .collect::<Outcome<Vec<_>>>()
                .map(|all| all.concat())
        };
        let (first, second, mut statements) =
            (corners(&pair[0])?, corners(&pair[1])?, String::new());
        for (from, to, shift) in [(&first, &second, shift), (&second, &first, -shift)] {
            let missing = from
                .iter()
                .map(|point| point + shift)
                .filter(|image| to.iter().all(|point| point.distance(*image) > near));
            statements.extend(
                missing.map(|image| format!("Point(newp)={{{}}};", list(&image.to_array()))),
            );
        }
        if statements.is_empty() {
            return Ok(());
        }
        let before = gmsh.entities(0)?;
        run(gmsh, &statements)?;
        self.fragment(
            gmsh.entities(0)?.into_iter().filter(|point| !before.contains(point)).collect(),
            &mut Vec::new(),
        )
    }

    /// Has each face of the second side meshed as a copy of the first side's.
    pub fn tie(&self, pair: &[String; 2], shift: Point) -> Outcome<()> {
        let (originals, copies) = (self.side(&pair[0]), self.side(&pair[1]));
        let extents =
            originals.iter().map(|&face| self.gmsh.bounds_of(face)).collect::<Outcome<Vec<_>>>()?;
        if originals.len() != copies.len() {
            return Err("their numbers of faces differ".to_owned());
        }
        for copy in copies {
            let own = self.gmsh.bounds_of(copy)?;
            let misfit = |&face: &usize| {
                (extents[face].min + shift).distance(own.min)
                    + (extents[face].max + shift).distance(own.max)
            };
            let best = (0..originals.len())
                .min_by_key(|face| misfit(face).to_bits())
                .filter(|face| misfit(face) < 0.05 * own.longest_side());
            self.gmsh.copy_mesh(copy, originals[best.ok_or("a face has no twin")?], shift)?;
        }
        Ok(())
    }
}
