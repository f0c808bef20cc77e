//! Which bodies cross the wall or each other, and the one model that is made of those.

use std::cell::OnceCell;

use super::Mesher;
use super::gmsh::{Cutout, Model, Origin, Script};
use super::source::Source;
use super::surface::Part;
use crate::error::{Error, Result, Subject};
use crate::geometry::clearance::{Outline, TOUCHING};
use crate::geometry::{BOX_SIDES, Body, Domain, Form, GeometryFile, Meeting, Placement, Solid};
use crate::mesh::point::{show, show_number};
use crate::mesh::{Bounds, Point};

/// The ratios of common units, the likeliest first.
const UNIT_RATIOS: [f64; 8] = [1e-3, 1e3, 1e-6, 1e6, 1.0 / 25.4, 25.4, 1e-2, 0.1];

/// A body is huge if it is so many times as long as the domain.
const HUGE: f64 = 4.0;

/// How a body goes into the model.
#[derive(Clone, Default)]
struct Joint {
    is_cut_out: bool,
    graze: Option<String>,
}

/// Whether OpenCASCADE can cut it.
fn is_cad(file: &GeometryFile, part: &Part) -> Result<bool> {
    Ok(matches!(part, Part::Model(_))
        && Script::of(&file.path, &file.opened)?
            .is_none_or(|script| script.mentions("OpenCASCADE")))
}

impl Mesher<'_> {
    /// Checks where the bodies lie. Those that are not clear go into the wall's model, and a
    /// periodic wall becomes a model too.
    pub(super) fn join(&mut self) -> Result<()> {
        let (geometry, frame) = (self.geometry, self.frame);
        let parts = match &mut self.opened.source {
            Source::Model(model) => {
                model.periods.clone_from(&geometry.periods);
                return Ok(());
            }
            Source::Given(_) | Source::Complex(_) => return Ok(()),
            Source::Parts(parts) => std::mem::take(parts),
        };
        let joints = self.joints(&parts)?;
        let (mut parts, is_joined) =
            (parts.into_iter(), joints.iter().any(|joint| joint.is_cut_out));
        let mut wall = parts.next();
        if let Some(solid) = geometry
            .domain
            .solid(geometry.dim)
            .filter(|_| is_joined || !geometry.periods.is_empty())
        {
            wall = Some(Part::Model(
                Model::of_solid(solid, geometry.domain.sides(geometry.dim), &frame).into(),
            ));
        }
        let Some(Part::Model(mut model)) = wall.take_if(|wall| matches!(wall, Part::Model(_)))
        else {
            self.opened.source = Source::Parts(wall.into_iter().chain(parts).collect());
            return Ok(());
        };
        model.periods.clone_from(&geometry.periods);
        let mut left = Vec::new();
        self.opened.bodies.clear();
        for (index, (part, Joint { is_cut_out, graze })) in parts.zip(joints).enumerate() {
            let (body, unmoved) = (&geometry.bodies[index], frame.placement_in(&Placement::NONE));
            let (origin, placement) = match (body.form.solid(geometry.dim), part) {
                (Some(solid), _) if is_cut_out => (Origin::Solid(solid, Vec::new()), unmoved),
                (None, Part::Model(own)) if is_cut_out => {
                    model.arguments.extend(own.arguments);
                    (own.origin, own.placement)
                }
                (_, part) => {
                    left.push(part);
                    self.opened.bodies.push(index);
                    continue;
                }
            };
            let image =
                |shift: Point| placement.moved(shift / frame.length).relative_to(&model.placement);
            let placements = self.images(index).into_iter().map(image).collect();
            model.cutouts.push(Cutout {
                name: body.name.clone(),
                index,
                origin,
                placements,
                graze,
            });
        }
        self.opened.source = if left.is_empty() {
            Source::Model(*model)
        } else {
            Source::Parts([Part::Model(model)].into_iter().chain(left).collect())
        };
        Ok(())
    }

    /// Adds to the refusal of a body from a file that it may be in another unit, if its extent suggests that.
    pub(super) fn with_extents(&self, error: Error) -> Error {
        let (geometry, domain) = (self.geometry, self.opened.bounds);
        let is_meant = |own: &(&Body, &Bounds)| matches!(error.subject(), Some(Subject::Body(name)) if *name == own.0.name);
        let Some((Body { form: Form::File(file), .. }, &extent)) =
            geometry.bodies.iter().zip(&self.opened.extents).find(is_meant)
        else {
            return error;
        };
        if extent.longest_side() <= domain.longest_side() && extent.overlaps(&domain) {
            return error;
        }
        let origin = file.placement.apply(Point::ZERO);
        let fits = |factor: &f64| {
            let scaled =
                Bounds::of([extent.min, extent.max].map(|end| origin + *factor * (end - origin)));
            scaled.overlaps(&domain)
                && (0.01..=1.0).contains(&(scaled.longest_side() / domain.longest_side()))
        };
        let mend = match UNIT_RATIOS.into_iter().find(fits) {
            Some(factor) => format!(
                "`scale: {}` beside `file` would make it fit",
                show_number(factor * file.placement.scale)
            ),
            None => "set `scale` or `translate` beside `file`".to_owned(),
        };
        let [body, domain] = [extent, domain].map(|own| {
            format!("from {} to {}", show(own.min, geometry.dim), show(own.max, geometry.dim))
        });
        error.with_help(format!(
            "the body reaches {body}, and the domain {domain}; if their units differ, {mend}"
        ))
    }

    fn joints(&self, parts: &[Part]) -> Result<Vec<Joint>> {
        let (geometry, dim) = (self.geometry, self.geometry.dim);
        // The wall and then each body.
        let solids: Vec<_> = [geometry.domain.solid(dim)]
            .into_iter()
            .chain(geometry.bodies.iter().map(|body| body.form.solid(dim)))
            .collect();
        let can_cut = |index: usize| match (
            index.checked_sub(1).map(|body| &geometry.bodies[body].form),
            &geometry.domain,
        ) {
            (Some(Form::File(file)), _) | (None, Domain::File(file)) => is_cad(file, &parts[index]),
            _ => Ok(solids[index].is_some()),
        };
        let outlines: Vec<OnceCell<Result<Outline>>> =
            parts.iter().map(|_| OnceCell::new()).collect();
        let outline = |index: usize| {
            outlines[index]
                .get_or_init(|| self.outline(&parts[index]))
                .as_ref()
                .map_err(Error::clone)
        };
        // Such a model cannot lie within the domain, and its outline would take too many facets.
        let is_huge = |index: usize| {
            index > 0
                && matches!(parts[index], Part::Model(_))
                && self.opened.extents[index - 1].longest_side() > HUGE * self.frame.length
        };
        let (mut joints, near) =
            (vec![Joint::default(); parts.len()], TOUCHING * self.frame.length);
        for (own, other) in (1..parts.len()).flat_map(|own| (0..own).map(move |other| (own, other)))
        {
            let name = if other == 0 {
                "the wall".to_owned()
            } else {
                format!("`{}`", geometry.bodies[other - 1].name)
            };
            let refuse = |cause: String| {
                Err(Error::input(cause).about(Subject::Body(geometry.bodies[own - 1].name.clone())))
            };
            let grazes = |place: Point| {
                format!(
                    "the body only touches {name} at {}; leave a gap, or let it reach across",
                    show(place, dim)
                )
            };
            let mut conflict = None;
            let meeting = match solids[own].zip(solids[other]) {
                Some((body, wall)) if other == 0 => body.meets_wall(&wall, near),
                Some((body, other)) => body.meets(&other, near),
                None if other == 0 && self.opened.is_composite
                    || is_huge(own)
                    || is_huge(other) =>
                {
                    Meeting::Crosses
                }
                None => {
                    let (a, b) = (outline(own)?, outline(other)?);
                    let found = a
                        .conflict(b, other == 0)
                        .or_else(|| (other > 0).then(|| b.conflict(a, false))?);
                    conflict = found.map(|place| self.frame.point_out(place));
                    if conflict.is_some() { Meeting::Crosses } else { Meeting::Clear }
                }
            };
            match meeting {
                Meeting::Clear => continue,
                Meeting::Grazes(place) => return refuse(grazes(place)),
                Meeting::Outside => return refuse("the body lies outside the domain".to_owned()),
                Meeting::Crosses => {}
            }
            if !(can_cut(own)? && can_cut(other)? && can_cut(0)?) {
                let cause = match conflict {
                    Some(place) => format!(
                        "the body touches {name}, or reaches across, at {}",
                        show(place, dim)
                    ),
                    None => "the body would have to be cut out of the domain".to_owned(),
                };
                return refuse(format!(
                    "{cause}; only built-in solids, CAD files and scripts with `SetFactory(\"OpenCASCADE\")` can be cut with each other"
                ));
            }
            joints[own] = Joint {
                is_cut_out: true,
                graze: conflict.map(grazes).or(joints[own].graze.take()),
            };
            joints[other].is_cut_out = true;
        }
        // A periodic image may cross any other body.
        if !geometry.periods.is_empty() && joints.iter().any(|joint| joint.is_cut_out) {
            (1..parts.len())
                .try_for_each(|index| can_cut(index).map(|can| joints[index].is_cut_out = can))?;
        }
        Ok(joints.split_off(1))
    }

    /// A model has to be meshed for it.
    fn outline(&self, part: &Part) -> Result<Outline> {
        if let Some(outline) = part.outline() {
            return Ok(outline);
        }
        let mut request = self.request(None, crate::limits::MESH_ITEMS)?;
        request.limits.formula = None;
        let surface =
            part.surface(self.geometry.dim, &request.limits.sizes(), &request, self.gmsh(), &[])?;
        surface
            .map(Outline::Faceted)
            .ok_or_else(|| Error::mesher("a surface needs too many facets"))
    }

    /// What moves a body onto itself, and onto each image of it that reaches into a periodic box.
    /// An image that is listed as a body, or that would add nothing, is left out.
    fn images(&self, index: usize) -> Vec<Point> {
        let (geometry, near, mut shifts) =
            (self.geometry, TOUCHING * self.frame.length, vec![Point::ZERO]);
        let (Domain::Box(cell), extent) = (&geometry.domain, self.opened.extents[index]) else {
            return shifts;
        };
        let solid = geometry.bodies[index].form.solid(geometry.dim);
        for pair in &geometry.periods {
            let Some(axis) =
                BOX_SIDES.iter().position(|side| *side == pair[0]).map(|side| side / 2)
            else {
                continue;
            };
            let period = Point::AXES[axis] * (cell.max - cell.min);
            let spans = extent.min[axis] < cell.min[axis] + near
                && extent.max[axis] > cell.max[axis] - near;
            let is_centred = (extent.middle() - cell.middle())[axis].abs() < near;
            let adds_nothing = |solid: Solid| {
                solid.is_extruded_along(period)
                    || is_centred && matches!(solid, Solid::Ellipsoid { .. })
            };
            if spans && solid.is_some_and(adds_nothing) {
                continue;
            }
            let images = [
                (period, extent.min[axis] < cell.min[axis] - near),
                (-period, extent.max[axis] > cell.max[axis] + near),
            ];
            let known = shifts.clone();
            shifts.extend(
                images
                    .iter()
                    .filter(|image| image.1)
                    .flat_map(|image| known.iter().map(|shift| shift + image.0)),
            );
        }
        let is_listed = |shift: Point| {
            let mut others = geometry
                .bodies
                .iter()
                .filter_map(|body| Some(body.form.solid(geometry.dim)?.bounds()));
            others.any(|other| {
                other.min.distance(extent.min + shift) + other.max.distance(extent.max + shift)
                    < near
            })
        };
        shifts.retain(|&shift| shift == Point::ZERO || !is_listed(shift));
        shifts
    }
}
