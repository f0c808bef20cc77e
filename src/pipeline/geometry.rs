//! Reading the `geometry` section.

use super::files::Files;
use super::keys::{BodyKey, DomainKey};
use super::setting::Setting;
use super::shapes::{cuboid, cylinder, ellipsoid, microswimmer, sphere};
use crate::error::Result;
use crate::formula::AXES;
use crate::geometry::{Body, Domain, Form, Geometry, GeometryFile, Placement, Solid, Sphere};
use crate::mesh::Axis;
use crate::mesh::Bounds;
use crate::mesh::Point;
use crate::mesher::{GeometryFiles, dimension as dimension_of};

/// The radius of the sphere that stands for infinity, over the extent of the bodies. Cutting space
/// off there costs about the inverse cube of this.
pub const FAR: f64 = 50.0;
pub const NO_UNBOUNDED_PLANE: &str = "in the plane, what a body does to a flow or a temperature does not die out with distance; put it in a `box`";
const PLACEMENT: [&str; 3] = ["scale", "rotate", "translate"];

/// The file under `file` with its dimension, placed as the keys beside it say.
fn placed(
    section: &Setting,
    files: &Files,
    opened: &GeometryFiles,
) -> Result<(GeometryFile, usize)> {
    let mut file = opened.as_it_is_read(files.geometry(&section.required("file")?)?)?;
    let sheet = opened.facts(&file.path)?.sheet;
    let flat = dimension_of(sheet, &Placement::NONE);
    let scale = section.read("scale", |scale| {
        scale.such_that("between 1e-20 and 1e20", |value| (1e-20..=1e20).contains(&value))
    })?;
    let angles = section.read("rotate", |own| angles(own, flat))?.unwrap_or_default();
    let dim = dimension_of(sheet, &Placement::new(1.0, angles, Point::ZERO));
    file.placement = Placement::new(
        scale.unwrap_or(1.0),
        angles,
        section.read("translate", |by| by.point(dim))?.unwrap_or_default(),
    );
    Ok((file, dim))
}

fn angles(setting: &Setting, dim: usize) -> Result<Point> {
    match setting.items().as_slice() {
        [angle] => Ok(angle.number()? * Point::Z),
        _ if dim == 2 => Err(setting.fault("in 2D this is one angle")),
        _ => setting.point(3),
    }
}

/// What a plane domain is revolved round.
pub fn axis(section: &Setting, geometry: &Geometry) -> Result<Option<Axis>> {
    section.read("axis", |setting| match geometry.dim {
        2 => setting.choice(&AXES[..2], &[0, 1]).map(|along| Axis { along }),
        _ => Err(setting.fault("only a 2D domain is revolved round an axis, and this one is 3D")),
    })
}

fn dimension(corner: &Setting) -> Result<usize> {
    match corner.items().len() {
        dim @ (2 | 3) => Ok(dim),
        other => Err(corner.fault(format!("expected a list of 2 or 3 coordinates, found {other}"))),
    }
}

pub fn geometry(section: &Setting, files: &Files, opened: &GeometryFiles) -> Result<Geometry> {
    let (kind, setting) = section.one_of(DomainKey::ALL)?;
    if kind != DomainKey::File {
        section.forbid(&PLACEMENT, "this goes with `file` only")?;
    }
    let (mut domain, dim) = match kind {
        DomainKey::Box => {
            let dim = dimension(&setting.required("min")?)?;
            (Domain::Box(cuboid(&setting, dim)?), dim)
        }
        DomainKey::Sphere => {
            let dim = setting.read("center", dimension)?.unwrap_or(3);
            (Domain::Sphere(sphere(&setting, dim)?), dim)
        }
        DomainKey::Cylinder => (Domain::Solid(cylinder(&setting, 3)?), 3),
        DomainKey::Ellipsoid => {
            let dim = dimension(&setting.required("radii")?)?;
            (Domain::Solid(ellipsoid(&setting, dim)?), dim)
        }
        DomainKey::Unbounded if setting.flag()? => {
            (Domain::Unbounded(Sphere { center: Point::ZERO, radius: 0.0 }), 3)
        }
        DomainKey::Unbounded => {
            return Err(setting.fault("`false` gives no domain: give a `box` or another one"));
        }
        DomainKey::File => {
            placed(section, files, opened).map(|(file, dim)| (Domain::File(file), dim))?
        }
    };
    let (walls, mut bodies) = (domain.sides(dim), Vec::new());
    for (name, body) in section.get("bodies").iter().flat_map(Setting::entries) {
        if name == "default" || walls.contains(&name) {
            return Err(body.fault(format!(
                "`{name}` already means another boundary, so the body needs another name"
            )));
        }
        let (kind, setting) = body.one_of(BodyKey::ALL)?;
        if kind != BodyKey::File {
            body.forbid(
                &["scale", "translate"],
                "this goes with `file` only; other bodies have their own place",
            )?;
        }
        if matches!(domain, Domain::Unbounded(_)) && is_flat(kind, &body, &setting, files, opened)?
        {
            return Err(body
                .fault("this body is 2D, but an unbounded domain must be 3D")
                .with_help(NO_UNBOUNDED_PLANE));
        }
        let turn = body
            .read("rotate", |own| angles(own, if kind == BodyKey::File { 3 } else { dim }))?
            .filter(|&own| own != Point::ZERO);
        let turn = turn.map(|angles| Placement::new(1.0, angles, Point::ZERO).rotation());
        let solid = |solid: Solid| Form::Solid(turn.map_or(solid, |turn| solid.turned(turn)));
        let form = match kind {
            BodyKey::Sphere => Form::Sphere(sphere(&setting, dim)?),
            BodyKey::Box => solid(Solid::Box(cuboid(&setting, dim)?, dim)),
            BodyKey::Cylinder => solid(cylinder(&setting, dim)?),
            BodyKey::Ellipsoid => solid(ellipsoid(&setting, dim)?),
            BodyKey::Microswimmer if dim == 2 => {
                return Err(setting.fault("a microswimmer needs a 3D domain"));
            }
            BodyKey::Microswimmer => {
                Form::Microswimmer(microswimmer(&setting)?, turn.unwrap_or_default())
            }
            BodyKey::File => Form::File(placed(&body, files, opened)?.0),
        };
        bodies.push(Body { name: name.to_owned(), form });
    }
    if let Domain::Unbounded(sphere) = &mut domain {
        let all =
            bodies.iter().map(|body| extent(&body.form, opened)).reduce(|a, b| Ok(a?.union(b?)));
        let all =
            all.unwrap_or_else(|| Err(setting.fault("an unbounded domain needs `bodies`")))?;
        *sphere = Sphere { center: all.middle(), radius: FAR * all.longest_side() };
    }
    Ok(Geometry { dim, domain, bodies, periods: Vec::new() })
}

/// Moves the end of an unbounded domain far beyond a point.
pub fn reach(geometry: &mut Geometry, point: Point) {
    if let Domain::Unbounded(sphere) = &mut geometry.domain {
        sphere.radius = sphere.radius.max(FAR / 2.0 * point.distance(sphere.center));
    }
}

/// Whether a body is written for a 2D domain.
fn is_flat(
    kind: BodyKey,
    body: &Setting,
    setting: &Setting,
    files: &Files,
    opened: &GeometryFiles,
) -> Result<bool> {
    let has_two = |key: &&str| setting.get(key).is_some_and(|point| point.items().len() == 2);
    Ok(if kind == BodyKey::File {
        placed(body, files, opened)?.1 == 2
    } else {
        ["center", "min", "radii"].iter().any(has_two)
    })
}

/// Roughly, in 3D.
fn extent(form: &Form, opened: &GeometryFiles) -> Result<Bounds> {
    Ok(match form {
        Form::Sphere(sphere) => sphere.solid(3).bounds(),
        Form::Solid(solid) => solid.bounds(),
        Form::Microswimmer(own, _) => {
            Sphere { center: own.center, radius: own.alpha * own.length + own.beta }
                .solid(3)
                .bounds()
        }
        Form::File(file) => file.placement.bounds(opened.facts(&file.path)?.bounds),
    })
}
