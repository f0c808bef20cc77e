//! How the child process builds a model: it cuts bodies out of the domain with OpenCASCADE, follows
//! the names through that, and ties periodic sides together.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::binding::{Entity, Gmsh, Outcome};
use super::model::{Cutout, Model, Origin};
use super::opening;
use crate::geometry::{Placement, Solid};
use crate::mesh::{Bounds, Group, Point};

/// Entities are translates if their boxes agree to this share of the model.
const SAME: f64 = 1e-5;

pub struct Built {
    /// Its boundaries and its regions, if they are not the groups that Gmsh knows.
    pub groups: Option<[Vec<Group>; 2]>,
    /// What moves each periodic side onto its partner.
    pub shifts: Vec<Point>,
    /// Whether a script merges entities, whose cells then go to whichever is nearest.
    pub has_compounds: bool,
}

/// A fault of the input.
#[derive(Serialize, Deserialize)]
pub struct Refusal {
    pub name: String,
    /// Whether that is a body, and not a boundary.
    pub is_body: bool,
    pub message: String,
}

/// A group, while its entities are cut.
struct Named {
    number: i32,
    name: String,
    entities: Vec<Entity>,
}

struct Builder<'a> {
    gmsh: &'a Gmsh,
    dim: i32,
    /// The domain's groups of both dimensions, and then a boundary for each cutout.
    groups: Vec<Named>,
}

pub fn build(gmsh: &Gmsh, model: &Model, may_save: bool) -> Outcome<Result<Built, Refusal>> {
    for cutout in &model.cutouts {
        if let Origin::File(path) = &cutout.origin {
            opening::model(gmsh, path, false)?;
            gmsh.write(&exported(cutout))?;
            gmsh.clear()?;
        }
    }
    let has_compounds = match &model.origin {
        Origin::File(path) => {
            opening::model(gmsh, path, may_save)?.is_some_and(|script| script.mentions("Compound"))
        }
        Origin::Solid(solid, _) => run(gmsh, &statement(solid)).map(|()| false)?,
    };
    let is_rebuilt = !model.cutouts.is_empty() || matches!(model.origin, Origin::Solid(..));
    if !is_rebuilt && model.periods.is_empty() {
        return Ok(Ok(Built { groups: None, shifts: Vec::new(), has_compounds }));
    }
    let mut builder = Builder::new(gmsh, &model.origin)?;
    let shifts =
        model.periods.iter().map(|pair| builder.shift(pair)).collect::<Result<Vec<_>, _>>();
    let shifts = match shifts {
        Ok(shifts) => shifts,
        Err(refusal) => return Ok(Err(refusal)),
    };
    if !model.cutouts.is_empty() {
        builder.cut_out(&model.cutouts)?;
        if let Some(refusal) = builder.unseen(&model.cutouts)? {
            return Ok(Err(refusal));
        }
        model
            .periods
            .iter()
            .zip(&shifts)
            .try_for_each(|(pair, &shift)| builder.imprint(pair, shift))?;
    }
    for (pair, &shift) in model.periods.iter().zip(&shifts) {
        if builder.tie(pair, shift).is_err() {
            let message = format!(
                "`{}` and `{}` do not match: periodic sides must be translates of each other, with the same surfaces and edges",
                pair[0], pair[1]
            );
            return Ok(Err(Refusal { name: pair[0].clone(), is_body: false, message }));
        }
    }
    Ok(Ok(Built { groups: is_rebuilt.then(|| builder.finish()), shifts, has_compounds }))
}

fn exported(cutout: &Cutout) -> String {
    format!("body-{}.brep", cutout.index)
}

fn run(gmsh: &Gmsh, statements: &str) -> Outcome<()> {
    const SCRIPT: &str = "piece.geo";
    std::fs::write(SCRIPT, format!("SetFactory(\"OpenCASCADE\");\n{statements}\n"))
        .map_err(|cause| cause.to_string())?;
    gmsh.merge(SCRIPT)
}

/// With twelve digits, which leaves out the rounding that differs between units.
fn list(values: &[f64]) -> String {
    values.iter().map(|value| format!("{value:.12e}")).collect::<Vec<_>>().join(",")
}

/// Makes a solid, whose number it leaves in `fcfv_new`.
fn statement(solid: &Solid) -> String {
    let make = |kind: &str, at: Point, rest: &[f64]| {
        let counter = if ["Rectangle", "Disk"].contains(&kind) { "news" } else { "newv" };
        format!("fcfv_new={counter};{kind}(fcfv_new)={{{},{}}};", list(&at.to_array()), list(rest))
    };
    match *solid {
        Solid::Box(Bounds { min, max }, dim) => {
            make(if dim == 2 { "Rectangle" } else { "Box" }, min, &(max - min).to_array()[..dim])
        }
        Solid::Cylinder { from, to, radius } => {
            make("Cylinder", from, &[&(to - from).to_array()[..], &[radius]].concat())
        }
        Solid::Ellipsoid { center, radii: Point { x, y, z: 0.0 } } => {
            // An ellipse must be made with its longer axis along x.
            let turn = format!(
                "Rotate{{{{0,0,1}},{{{}}},Pi/2}}{{Surface{{fcfv_new}};}}",
                list(&center.to_array())
            );
            make("Disk", center, &[x.max(y), x.min(y)]) + if y > x { &turn } else { "" }
        }
        Solid::Ellipsoid { center, radii } if radii == Point::splat(radii.x) => {
            make("Sphere", center, &[radii.x])
        }
        Solid::Ellipsoid { center, radii } => {
            let (about, factors) = (list(&center.to_array()), list(&(radii / radii.x).to_array()));
            make("Sphere", center, &[radii.x])
                + &format!("Dilate{{{{{about}}},{{{factors}}}}}{{Volume{{fcfv_new}};}}")
        }
    }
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
        Solid::Ellipsoid { center, .. } => vec![center],
    }
}

impl<'a> Builder<'a> {
    /// Where a file has no groups in a dimension, its entities stand in.
    fn new(gmsh: &'a Gmsh, origin: &Origin) -> Outcome<Self> {
        let dim = if gmsh.entities(3)?.is_empty() { 2 } else { 3 };
        let mut groups = Vec::new();
        match origin {
            Origin::File(_) => {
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
    fn side(&self, name: &str) -> Vec<Entity> {
        let faces = |is_it: &dyn Fn(&Named) -> bool| -> Vec<Entity> {
            let entities =
                self.groups.iter().filter(|group| is_it(group)).flat_map(|group| &group.entities);
            entities.filter(|entity| entity[0] == self.dim - 1).copied().collect()
        };
        Some(faces(&|group| group.name == name))
            .filter(|faces| !faces.is_empty())
            .unwrap_or_else(|| faces(&|group| name.parse() == Ok(group.number)))
    }

    fn shift(&self, pair: &[String; 2]) -> Result<Point, Refusal> {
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

    /// Cuts all entities of the two highest dimensions and some points with each other. `tracked`
    /// is replaced by its pieces, like the groups.
    fn fragment(&mut self, points: Vec<Entity>, tracked: &mut Vec<Entity>) -> Outcome<()> {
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

    fn cut_out(&mut self, cutouts: &[Cutout]) -> Outcome<()> {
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
                .try_for_each(|placement| run(gmsh, &Self::placed(cutout, placement, kind)))?;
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

    fn placed(cutout: &Cutout, placement: &Placement, kind: &str) -> String {
        let made = match &cutout.origin {
            Origin::Solid(solid, _) => {
                statement(&solid.placed(placement.scale, Point::ZERO)) + "fcfv_all()={fcfv_new};"
            }
            Origin::File(_) => format!(
                "Geometry.OCCScaling={};fcfv_all()=ShapeFromFile(\"{}\");Geometry.OCCScaling=1;",
                list(&[placement.scale]),
                exported(cutout)
            ),
        };
        let ((axis, angle), which) = (placement.turn(), format!("{{{kind}{{fcfv_all()}};}}"));
        let (axis, shift) =
            (list(&axis.to_array()), list(&placement.apply(Point::ZERO).to_array()));
        format!(
            "{made}Rotate{{{{{axis}}},{{0,0,0}},{}}}{which}Translate{{{shift}}}{which}",
            list(&[angle])
        )
    }

    /// For a body that has left no face, or that only touches another surface.
    fn unseen(&self, cutouts: &[Cutout]) -> Outcome<Option<Refusal>> {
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

    /// OpenCASCADE may start the same closed curve at different points on the two sides. So each
    /// side gets the other's points.
    fn imprint(&mut self, pair: &[String; 2], shift: Point) -> Outcome<()> {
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
    fn tie(&self, pair: &[String; 2], shift: Point) -> Outcome<()> {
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

    fn finish(self) -> [Vec<Group>; 2] {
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
