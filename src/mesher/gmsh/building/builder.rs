//! A model under construction, whose names follow its entities as they are cut.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::geometry::Solid;
use crate::mesh::{Bounds, Group, Point};
use crate::mesher::gmsh::binding::{Entity, Gmsh, Outcome};
use crate::mesher::gmsh::model::Origin;

/// A fault of the input.
#[derive(Serialize, Deserialize)]
pub struct Refusal {
    pub name: String,
    /// Whether that is a body, and not a boundary.
    pub is_body: bool,
    pub message: String,
}

/// A group, while its entities are cut.
pub struct Named {
    pub number: i32,
    pub name: String,
    pub entities: Vec<Entity>,
}

pub struct Builder<'a> {
    pub gmsh: &'a Gmsh,
    pub dim: i32,
    /// The domain's groups of both dimensions, and then a boundary for each cutout.
    pub groups: Vec<Named>,
}

/// The middle of each side of a solid, in the order of their names.
fn anchors(solid: &Solid) -> Vec<Point> {
    match *solid {
        Solid::Box(bounds, dim) => {
            let half = |side: usize| {
                Point::AXES[side / 2] * (bounds.max - bounds.min) * (side as f64 % 2.0 - 0.5)
            };
            (0..2 * dim).map(|side| bounds.middle() + half(side)).collect()
        }
        Solid::Cylinder { from, to, .. } => vec![from, to, (from + to) / 2.0],
        Solid::Ellipsoid { center, .. } | Solid::Turned { center, .. } => vec![center],
    }
}

impl<'a> Builder<'a> {
    /// Where a file has no groups in a dimension, its entities stand in.
    pub fn new(gmsh: &'a Gmsh, origin: &Origin) -> Outcome<Self> {
        let dim = if gmsh.entities(3)?.is_empty() { 2 } else { 3 };
        let mut groups = Vec::new();
        match origin {
            Origin::File(..) => {
                for dim in [dim, dim - 1] {
                    let mut own = gmsh.groups(dim)?;
                    if own.is_empty() {
                        own = gmsh
                            .entities(dim)?
                            .into_iter()
                            .map(|entity| (entity[1], String::new(), vec![entity]))
                            .collect();
                    }
                    groups.extend(own.into_iter().map(|(number, name, entities)| Named {
                        number,
                        name,
                        entities,
                    }));
                }
            }
            Origin::Solid(solid, names) => {
                groups.extend((1..).zip(names).map(|(number, name)| Named {
                    number,
                    name: name.clone(),
                    entities: Vec::new(),
                }));
                for face in gmsh.entities(dim - 1)? {
                    let (middle, anchors) = (gmsh.bounds_of(face)?.middle(), anchors(solid));
                    let side = (0..groups.len())
                        .min_by_key(|&side| anchors[side].distance(middle).to_bits());
                    side.into_iter().for_each(|side| groups[side].entities.push(face));
                }
                groups.push(Named {
                    number: 1,
                    name: String::new(),
                    entities: gmsh.entities(dim)?,
                });
            }
        }
        Ok(Self { gmsh, dim, groups })
    }

    /// The faces of a boundary, by its name or its number.
    pub fn side(&self, name: &str) -> Vec<Entity> {
        let faces = |is_it: &dyn Fn(&Named) -> bool| -> Vec<Entity> {
            let entities =
                self.groups.iter().filter(|group| is_it(group)).flat_map(|group| &group.entities);
            entities.filter(|entity| entity[0] == self.dim - 1).copied().collect()
        };
        Some(faces(&|group| group.name == name))
            .filter(|faces| !faces.is_empty())
            .unwrap_or_else(|| faces(&|group| name.parse() == Ok(group.number)))
    }

    /// Cuts all entities of the two highest dimensions and some points with each other. `tracked`
    /// is replaced by its pieces, like the groups.
    pub fn fragment(&mut self, points: Vec<Entity>, tracked: &mut Vec<Entity>) -> Outcome<()> {
        let gmsh = self.gmsh;
        let places = || -> Outcome<BTreeMap<Entity, [Point; 3]>> {
            let place = |face| {
                let Bounds { min, max } = gmsh.bounds_of(face)?;
                Ok((face, [min, max, gmsh.centroid(face)?]))
            };
            gmsh.entities(self.dim - 1)?.into_iter().map(place).collect()
        };
        let (all, before) =
            ([gmsh.entities(self.dim)?, gmsh.entities(self.dim - 1)?, points].concat(), places()?);
        let mut pieces: BTreeMap<_, _> = all.iter().zip(gmsh.fragment(&all)?).collect();
        // For a face that is left whole Gmsh gives the old number or none, even if it has a new one.
        let after = places()?;
        for (face, place) in &before {
            let Some(own) =
                pieces.get_mut(face).filter(|own| own.iter().all(|piece| piece == face))
            else {
                continue;
            };
            let distance =
                |other: &[Point; 3]| (0..3).map(|i| other[i].distance(place[i])).sum::<f64>();
            *own = after
                .iter()
                .min_by_key(|other| distance(other.1).to_bits())
                .map(|other| *other.0)
                .into_iter()
                .collect();
        }
        for entities in self.groups.iter_mut().map(|group| &mut group.entities).chain([tracked]) {
            let new: BTreeSet<Entity> = entities
                .iter()
                .filter_map(|entity| pieces.get(entity))
                .flatten()
                .copied()
                .collect();
            *entities = new.into_iter().collect();
        }
        Ok(())
    }

    pub fn finish(self) -> [Vec<Group>; 2] {
        [self.dim - 1, self.dim].map(|dim| {
            let own = self
                .groups
                .iter()
                .filter(|group| group.entities.iter().any(|entity| entity[0] == dim));
            own.map(|group| Group {
                name: Some(group.name.clone()).filter(|name| !name.is_empty()),
                number: group.number,
                labels: group.entities.iter().map(|entity| entity[1] as u32).collect(),
            })
            .collect()
        })
    }
}
