//! Cutting bodies out of the domain.

use std::collections::BTreeSet;

use super::builder::{Builder, Named, Refusal};
use super::statements::{placed, run};
use crate::mesher::gmsh::binding::{Entity, Outcome};
use crate::mesher::gmsh::model::Cutout;

impl Builder<'_> {
    pub fn cut_out(&mut self, cutouts: &[Cutout]) -> Outcome<()> {
        let (gmsh, kind, mut solids) =
            (self.gmsh, if self.dim == 2 { "Surface" } else { "Volume" }, Vec::new());
        let boundaries = self
            .groups
            .iter()
            .filter(|group| group.entities.iter().any(|entity| entity[0] < self.dim));
        let last = boundaries.map(|group| group.number).max().unwrap_or(0);
        for cutout in cutouts {
            let before = [gmsh.entities(self.dim)?, gmsh.entities(self.dim - 1)?].concat();
            cutout
                .placements
                .iter()
                .try_for_each(|placement| run(gmsh, &placed(cutout, placement, kind)))?;
            let new = |dim: i32| {
                gmsh.entities(dim)
                    .map(|all| all.into_iter().filter(|entity| !before.contains(entity)))
            };
            solids.extend(new(self.dim)?);
            self.groups.push(Named {
                number: last + 1 + cutout.index as i32,
                name: cutout.name.clone(),
                entities: new(self.dim - 1)?.collect(),
            });
        }
        self.fragment(Vec::new(), &mut solids)?;
        let is_kept = |entity: &Entity| {
            !solids.contains(entity)
                && self.groups.iter().any(|group| group.entities.contains(entity))
        };
        gmsh.remove(
            &gmsh
                .entities(self.dim)?
                .into_iter()
                .filter(|entity| !is_kept(entity))
                .collect::<Vec<_>>(),
        )?;
        let mut left: BTreeSet<Entity> =
            [gmsh.entities(self.dim)?, gmsh.entities(self.dim - 1)?].concat().into_iter().collect();
        let count = self.groups.len() - cutouts.len();
        let (of_domain, of_bodies) = self.groups.split_at_mut(count);
        of_domain
            .iter_mut()
            .for_each(|group| group.entities.retain(|entity| left.contains(entity)));
        // A face that two bodies share is the first one's.
        of_domain
            .iter()
            .flat_map(|group| &group.entities)
            .for_each(|entity| _ = left.remove(entity));
        of_bodies.iter_mut().for_each(|group| group.entities.retain(|entity| left.remove(entity)));
        Ok(())
    }

    /// For a body that has left no face, or that only touches another surface.
    pub fn unseen(&self, cutouts: &[Cutout]) -> Outcome<Option<Refusal>> {
        let rim = |faces: &[Entity]| {
            faces
                .iter()
                .map(|&face| self.gmsh.boundary(face))
                .collect::<Outcome<Vec<_>>>()
                .map(|all| all.concat())
        };
        for (cutout, own) in cutouts.iter().zip(&self.groups[self.groups.len() - cutouts.len()..]) {
            let mut others = self.gmsh.entities(self.dim - 1)?;
            others.retain(|face| !own.entities.contains(face));
            let (own_rim, other_rims) = (rim(&own.entities)?, rim(&others)?);
            let message = match &cutout.graze {
                _ if own.entities.is_empty() => {
                    "none of its surface is in the domain: it lies outside, or within another body"
                        .to_owned()
                }
                Some(graze) if !own_rim.iter().any(|edge| other_rims.contains(edge)) => {
                    graze.clone()
                }
                _ => continue,
            };
            return Ok(Some(Refusal { name: cutout.name.clone(), is_body: true, message }));
        }
        Ok(None)
    }
}
