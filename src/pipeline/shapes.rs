//! Reading the built-in shapes.

use super::setting::Setting;
use crate::error::Result;
use crate::geometry::{Microswimmer, Solid, Sphere};
use crate::mesh::Bounds;
use crate::mesh::point::padded;

pub fn cuboid(setting: &Setting, dim: usize) -> Result<Bounds> {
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

pub fn cylinder(setting: &Setting, dim: usize) -> Result<Solid> {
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

pub fn ellipsoid(setting: &Setting, dim: usize) -> Result<Solid> {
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

pub fn sphere(setting: &Setting, dim: usize) -> Result<Sphere> {
    Ok(Sphere {
        center: setting.read("center", |center| center.point(dim))?.unwrap_or_default(),
        radius: length(&setting.required("radius")?)?,
    })
}

pub fn microswimmer(setting: &Setting) -> Result<Microswimmer> {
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
