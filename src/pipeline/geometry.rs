//! Reading the `geometry` and `mesh` sections.

use super::files::Files;
use super::keys::{BodyKey, CELLS, DomainKey, MESHERS};
use super::setting::Setting;
use crate::error::Result;
use crate::formula::Formula;

use crate::geometry::{
    Body, Domain, Form, Geometry, GeometryFile, Microswimmer, Placement, Solid, Sphere,
};
use crate::limits;
use crate::mesh::Bounds;
use crate::mesh::Point;
use crate::mesh::point::padded;
use crate::mesher::{
    Cells, GeometryFiles, MeshSettings, MesherKind, Structured, dimension as dimension_of,
};

/// The radius of the sphere that stands for infinity, over the extent of the bodies. Cutting space
/// off there costs about the inverse cube of this.
const FAR: f64 = 50.0;
pub const NO_UNBOUNDED_PLANE: &str = "in the plane, what a body does to a flow or a temperature does not die out with distance; put it in a `box`";
/// A `size` holds up to this share of that radius, and beyond it grows by this slope.
const SIZED: f64 = 1.5 / FAR;
const GROWTH: f64 = 0.5;

const PLACEMENT: [&str; 3] = ["scale", "rotate", "translate"];

/// The file under `file` with its dimension, placed as the keys beside it say.
fn placed(
    section: &Setting,
    files: &Files,
    opened: &GeometryFiles,
) -> Result<(GeometryFile, usize)> {
    let mut file = files.geometry(&section.required("file")?)?;
    let sheet = opened.facts(&file.path)?.sheet;
    let angles = |angles: &Setting| match angles.items().as_slice() {
        [angle] => Ok(angle.number()? * Point::Z),
        _ if dimension_of(sheet, &Placement::NONE) == 2 => {
            Err(angles.fault("in 2D this is one angle"))
        }
        _ => angles.point(3),
    };
    let scale = section.read("scale", |scale| {
        scale.such_that("between 1e-20 and 1e20", |value| (1e-20..=1e20).contains(&value))
    })?;
    let angles = section.read("rotate", angles)?.unwrap_or_default();
    let dim = dimension_of(sheet, &Placement::new(1.0, angles, Point::ZERO));
    file.placement = Placement::new(
        scale.unwrap_or(1.0),
        angles,
        section.read("translate", |by| by.point(dim))?.unwrap_or_default(),
    );
    Ok((file, dim))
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
                &PLACEMENT,
                "this goes with `file` only; other bodies have their own place",
            )?;
        }
        if matches!(domain, Domain::Unbounded(_)) && is_flat(kind, &body, &setting, files, opened)?
        {
            return Err(body
                .fault("this body is 2D, but an unbounded domain must be 3D")
                .with_help(NO_UNBOUNDED_PLANE));
        }
        let form = match kind {
            BodyKey::Sphere => Form::Sphere(sphere(&setting, dim)?),
            BodyKey::Box => Form::Solid(Solid::Box(cuboid(&setting, dim)?, dim)),
            BodyKey::Cylinder => Form::Solid(cylinder(&setting, dim)?),
            BodyKey::Ellipsoid => Form::Solid(ellipsoid(&setting, dim)?),
            BodyKey::Microswimmer if dim == 2 => {
                return Err(setting.fault("a microswimmer needs a 3D domain"));
            }
            BodyKey::Microswimmer => Form::Microswimmer(microswimmer(&setting)?),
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
        Form::Microswimmer(own) => {
            Sphere { center: own.center, radius: own.alpha * own.length + own.beta }
                .solid(3)
                .bounds()
        }
        Form::File(file) => file.placement.bounds(opened.facts(&file.path)?.bounds),
    })
}

fn cuboid(setting: &Setting, dim: usize) -> Result<Bounds> {
    let (min, max) = (setting.required("min")?.point(dim)?, setting.required("max")?.point(dim)?);
    let bounds = Bounds { min, max };
    match (0..dim).find(|&i| max[i] - min[i] <= (1e-9 * bounds.longest_side()).max(1e-20)) {
        None => Ok(bounds),
        Some(axis) => Err(setting.required("max")?.fault(format!(
            "must lie above `min`, but does not along {}",
            crate::formula::AXES[axis]
        ))),
    }
}

fn cylinder(setting: &Setting, dim: usize) -> Result<Solid> {
    if dim == 2 {
        return Err(setting
            .fault("a cylinder needs a 3D domain")
            .with_help("in 2D its cross-section is a `sphere`"));
    }
    let (from, to) = (setting.required("from")?.point(3)?, setting.required("to")?.point(3)?);
    let radius = length(&setting.required("radius")?)?;
    if from.distance(to) <= 1e-9 * radius {
        return Err(setting.required("to")?.fault("must differ from `from`"));
    }
    Ok(Solid::Cylinder { from, to, radius })
}

fn ellipsoid(setting: &Setting, dim: usize) -> Result<Solid> {
    Ok(Solid::Ellipsoid {
        center: setting.read("center", |center| center.point(dim))?.unwrap_or_default(),
        radii: padded(&setting.required("radii")?.vector(dim, length)?),
    })
}

fn length(setting: &Setting) -> Result<f64> {
    setting.positive().and_then(|_| {
        setting.such_that("between 1e-20 and 1e20", |value| (1e-20..=1e20).contains(&value))
    })
}

fn sphere(setting: &Setting, dim: usize) -> Result<Sphere> {
    Ok(Sphere {
        center: setting.read("center", |center| center.point(dim))?.unwrap_or_default(),
        radius: length(&setting.required("radius")?)?,
    })
}

fn microswimmer(setting: &Setting) -> Result<Microswimmer> {
    let paper = Microswimmer::paper(
        length(&setting.required("length")?)?,
        setting.read("gamma", Setting::number)?.unwrap_or(0.0),
    );
    let positive = |key: &str, default: f64| Ok(setting.read(key, length)?.unwrap_or(default));
    let any = |key: &str, default: f64| {
        setting.read(key, Setting::number).map(|value| value.unwrap_or(default))
    };
    let kappa = setting
        .read("kappa", |kappa| {
            kappa.such_that("other than zero, with at most 30 turns", |value| {
                (1e-6..=95.0).contains(&(value * paper.length).abs())
            })
        })?
        .unwrap_or(paper.kappa);
    let is_free = setting.get("beta").is_some();
    let alpha = setting
        .read("alpha", |alpha| {
            alpha.such_that("above 0, and below 1 unless `beta` is given", |value| {
                value > 0.0 && (is_free || value < 1.0)
            })
        })?
        .unwrap_or(paper.alpha);
    let c_1 = positive("c_1", paper.c_1)?;
    Ok(Microswimmer {
        a_b: positive("a_b", paper.a_b)?,
        c_1,
        c_2: setting
            .read("c_2", |c_2| c_2.such_that("above −c_1", |value| value > -c_1))?
            .unwrap_or(paper.c_2),
        alpha,
        beta: setting
            .read("beta", |beta| beta.such_that("zero or more", |value| value >= 0.0))?
            .unwrap_or_else(|| Microswimmer::paper_beta(alpha, kappa)),
        kappa,
        lambda_0: any("lambda_0", paper.lambda_0)?,
        lambda_1: any("lambda_1", paper.lambda_1)?,
        sigma: positive("sigma", paper.sigma)?,
        thickness: positive("thickness", paper.thickness)?,
        center: setting.read("center", |center| center.point(3))?.unwrap_or_default(),
        ..paper
    })
}

pub fn mesh(section: &Setting, geometry: &Geometry) -> Result<MeshSettings> {
    use Cells::{Hexahedron, Hybrid, Prism, Pyramid, Quadrilateral, Tetrahedron, Triangle};
    let dim = geometry.dim;
    let is_plain_box = matches!(geometry.domain, Domain::Box(_)) && geometry.bodies.is_empty();
    let cells = section.read("cells", |setting| {
        let cells = setting.choice(
            CELLS,
            &[Triangle, Quadrilateral, Tetrahedron, Hexahedron, Prism, Pyramid, Hybrid],
        )?;
        if cells.dim().is_some_and(|own| own != dim) {
            Err(setting.fault(format!("this shape does not fill a {dim}D domain")))
        } else if !is_plain_box && !matches!(cells, Triangle | Quadrilateral | Tetrahedron) {
            Err(setting
                .fault("these cells are made only for a box without bodies")
                .with_help("choose tetrahedra, or give a mesh file that has such cells"))
        } else {
            Ok(cells)
        }
    })?;
    let structured = section.read("divisions", |setting| {
        if !is_plain_box {
            return Err(setting
                .fault("a structured mesh needs a box without bodies")
                .with_help("give a `size` instead"));
        }
        let count = |item: &Setting| item.whole(1..=limits::MESH_ITEMS);
        let counts = if setting.node.text().is_some() {
            vec![count(setting)?; dim]
        } else {
            setting.vector(dim, count)?
        };
        Ok(Structured {
            divisions: std::array::from_fn(|axis| counts.get(axis).copied().unwrap_or(1)),
            distortion: section
                .read("distortion", |share| {
                    share.such_that("from 0 to 0.25", |value| (0.0..=0.25).contains(&value))
                })?
                .unwrap_or(0.0),
            stretch: section
                .read("stretch", |ratio| {
                    ratio.such_that("from 1 to 1e6", |value| (1.0..=1e6).contains(&value))
                })?
                .unwrap_or(1.0),
            seed: section.read("seed", |seed| seed.whole(0..=u32::MAX as usize))?.unwrap_or(0)
                as u64,
        })
    })?;
    if structured.is_none() {
        section.forbid(
            &["distortion", "stretch", "seed"],
            "this is for a structured mesh, so it needs `divisions`",
        )?;
    }
    let mut size = section.read("size", |size| size.positive_formula(dim))?;
    let largest = size.as_ref().and_then(|size| size.as_constant()).unwrap_or(f64::INFINITY);
    if let (Some(size), Domain::Unbounded(Sphere { center: Point { x, y, z }, radius })) =
        (&mut size, &geometry.domain)
    {
        let growth = format!(
            "{GROWTH}*max(0, hypot(x - ({x:e}), y - ({y:e}), z - ({z:e})) - {:e})",
            SIZED * radius
        );
        *size = size.plus(&Formula::parse(&growth, &Default::default(), 3)?);
    }
    Ok(MeshSettings {
        mesher: section.read("mesher", |name| {
            name.choice(MESHERS, &[MesherKind::Gmsh, MesherKind::Tetgen, MesherKind::Builtin])
        })?,
        cells,
        size,
        min_size: section
            .read("min_size", |size| {
                size.such_that("from 0 to `size`", |value| (0.0..=largest).contains(&value))
            })?
            .filter(|&size| size > 0.0),
        edges_per_turn: section.read("edges_per_turn", |count| {
            count.such_that("from 6 to 1000", |value| (6.0..=1000.0).contains(&value))
        })?,
        structured,
    })
}
