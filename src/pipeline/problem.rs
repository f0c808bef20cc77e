//! Reading the `problem` section.

use super::conditions::Reader;
use super::geometry::NO_UNBOUNDED_PLANE;
use super::keys::EQUATIONS;
use super::setting::Setting;
use crate::error::Result;
use crate::formula::Formula;
use crate::geometry::{Domain, Geometry, INFINITY};
use crate::law::{Equation, Exact, Tensor};
use crate::mesh::Point;
use crate::problem::{Material, Problem, Selector};

/// `known` are the names of the boundaries, if the geometry tells them without being meshed.
pub fn problem(section: &Setting, geometry: &Geometry, known: Option<&[&str]>) -> Result<Problem> {
    let equation =
        section.required("equation")?.choice(EQUATIONS, &[Equation::Poisson, Equation::Stokes])?;
    let reader = Reader { equation, dim: geometry.dim };
    let mut materials = Vec::new();
    for (name, region) in section.get("regions").iter().flat_map(Setting::entries) {
        materials.push(reader.material(name, reader.selector(&region)?, &region, section)?);
    }
    materials.push(reader.material("default", Selector::Rest, section, section)?);
    let is_exact = materials.iter().all(|material| material.exact.is_some());
    if !is_exact && materials.iter().any(|material| material.exact.is_some()) {
        return Err(section
            .fault("a region has an `exact` solution, so the rest of the domain needs one too"));
    }
    let conditions = section.required("boundaries")?;
    let far_velocity = conditions.get(INFINITY).and_then(|entry| entry.get("velocity"));
    if let (Some(velocity), Domain::Unbounded(_)) =
        (far_velocity.filter(|own| own.items().len() == 2), &geometry.domain)
    {
        return Err(velocity
            .fault("this flow is 2D, but an unbounded domain must be 3D")
            .with_help(NO_UNBOUNDED_PLANE));
    }
    let mut boundaries = reader.boundaries(&conditions, known, is_exact)?;
    if let Domain::Unbounded(sphere) = geometry.domain {
        reader.far_field(section, &mut boundaries, &materials[materials.len() - 1], sphere)?;
    }
    Ok(Problem { equation, materials, boundaries })
}

impl Reader {
    /// A scalar, or the one that stands for a tensor.
    fn conductivity(&self, setting: &Setting) -> Result<(Formula, Option<Tensor>)> {
        let dim = self.dim;
        if setting.node.text().is_some() {
            return Ok((setting.positive_formula(dim)?, None));
        }
        let is_diagonal = setting.items().iter().all(|item| item.node.text().is_some());
        let rows = setting.vector(dim, |row| match is_diagonal {
            true => Ok(vec![row.formula(dim)?; dim]),
            false => row.vector(dim, |entry| entry.formula(dim)),
        })?;
        let (tensor, scalar) = Tensor::new(dim, |i, j| {
            if i == j || !is_diagonal { rows[i][j].clone() } else { Formula::constant(0.0) }
        });
        let sample = tensor.at(Point::new(0.617_283_9, 0.523_606_7, 0.587_131_7));
        let skew =
            (sample - sample.transpose()).abs().to_cols_array().into_iter().fold(0.0, f64::max);
        if skew > 1e-9 * sample.diagonal().length() {
            return Err(setting.fault("the tensor must be symmetric"));
        }
        if scalar.as_constant().is_some() && !Tensor::is_definite(&sample) {
            return Err(setting.fault("the tensor must be positive definite, so that heat flows from hot to cold in every direction"));
        }
        Ok((scalar, Some(tensor)))
    }

    /// What `own` leaves out comes from the whole `section`.
    fn material(
        &self,
        name: &str,
        selector: Selector,
        own: &Setting,
        section: &Setting,
    ) -> Result<Material> {
        let get = |key: &str| own.get(key).or_else(|| section.get(key));
        let coefficient = match self.equation {
            Equation::Poisson => {
                own.forbid(
                    &["viscosity"],
                    "this is for `equation: stokes`; Poisson has a `conductivity`",
                )?;
                get("conductivity").map(|k| self.conductivity(&k)).transpose()?
            }
            Equation::Stokes => {
                own.forbid(
                    &["conductivity"],
                    "this is for `equation: poisson`; Stokes has one `viscosity`",
                )?;
                section
                    .read("viscosity", Setting::positive)?
                    .map(|mu| (Formula::constant(mu), None))
            }
        };
        let (coefficient, tensor) = coefficient.unwrap_or((Formula::constant(1.0), None));
        let whole = tensor.clone().unwrap_or_else(|| Tensor::isotropic(&coefficient));
        let exact = get("exact").map(|exact| self.exact(&exact)).transpose()?;
        let source = match get("source") {
            Some(source) => self.field(&source)?,
            None => exact.as_ref().map_or_else(|| self.zeros(), |exact| exact.source(&whole)),
        };
        let (name, further_terms) = (name.to_owned(), Vec::new());
        Ok(Material { name, selector, coefficient, tensor, source, further_terms, exact })
    }

    fn exact(&self, setting: &Setting) -> Result<Exact> {
        match self.equation {
            Equation::Poisson => Ok(Exact::new(self.field(setting)?, Formula::constant(0.0))),
            Equation::Stokes => Ok(Exact::new(
                self.field(&setting.required("velocity")?)?,
                setting.required("pressure")?.formula(self.dim)?,
            )),
        }
    }
}
