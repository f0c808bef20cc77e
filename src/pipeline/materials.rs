//! Reading what fills the domain and each of its regions.

use super::conditions::Reader;
use super::setting::Setting;
use crate::error::Result;
use crate::formula::Formula;
use crate::law::{Drag, Equation, Exact, Tensor};
use crate::mesh::{Axis, Point};
use crate::problem::{Material, Power, Selector};

impl Reader {
    /// A conductivity or a permeability: a scalar, or the one that stands for a tensor.
    fn by_direction(&self, setting: &Setting) -> Result<(Formula, Option<Tensor>)> {
        let (dim, variables) = (self.dim, self.in_a_law());
        if setting.node.text().is_some() {
            return Ok((setting.positive_formula(dim, &variables)?, None));
        }
        let is_diagonal = setting.items().iter().all(|item| item.node.text().is_some());
        let rows = setting.vector(dim, |row| match is_diagonal {
            true => Ok(vec![row.formula_in(dim, &variables)?; dim]),
            false => row.vector(dim, |entry| entry.formula_in(dim, &variables)),
        })?;
        let (tensor, scalar) = Tensor::new(dim, |i, j| {
            if i == j || !is_diagonal { rows[i][j].clone() } else { Formula::constant(0.0) }
        });
        let anywhere = tensor.map(|entry| {
            entry.substituted(|own| (own >= 3).then(|| Formula::constant(0.7 + 0.01 * own as f64)))
        });
        let sample = anywhere.at(Point::new(0.617_283_9, 0.523_606_7, 0.587_131_7));
        let skew =
            (sample - sample.transpose()).abs().to_cols_array().into_iter().fold(0.0, f64::max);
        if skew > 1e-9 * sample.diagonal().length() {
            return Err(setting.fault("the tensor must be symmetric"));
        }
        if scalar.as_constant().is_some() && !Tensor::is_definite(&sample) {
            return Err(setting.fault("the tensor must be positive definite, so that heat or fluid flows downhill in every \
                 direction"));
        }
        Ok((scalar, Some(tensor)))
    }

    /// What `own` leaves out comes from the whole `section`. Its source is left empty if the exact solution is to give it.
    pub(super) fn material(
        &self,
        (name, selector): (&str, Selector),
        own: &Setting,
        section: &Setting,
        axis: Option<Axis>,
    ) -> Result<Material> {
        let get = |key: &str| own.get(key).or_else(|| section.get(key));
        let coefficient = match self.equation {
            Equation::Poisson => {
                own.forbid(
                    &["viscosity", "permeability"],
                    "this is for `equation: stokes`; Poisson has a `conductivity`",
                )?;
                get("conductivity").map(|k| self.by_direction(&k)).transpose()?
            }
            Equation::Stokes => {
                let cause = "this is for `equation: poisson`; Stokes has a `viscosity`, and a force as \
                             its `source`";
                own.forbid(&["conductivity", "power"], cause)?;
                get("viscosity")
                    .map(|mu| mu.positive_formula(self.dim, &self.in_a_law()))
                    .transpose()?
                    .map(|mu| (mu, None))
            }
        };
        let (coefficient, tensor) = coefficient.unwrap_or((Formula::constant(1.0), None));
        let drag = |(scalar, tensor): (Formula, Option<Tensor>)| {
            Drag::stated(
                &coefficient,
                &tensor
                    .map_or_else(|| Tensor::isotropic(&scalar.reciprocal()), |own| own.inverse()),
            )
        };
        let further_terms = get("permeability")
            .map(|own| self.by_direction(&own))
            .transpose()?
            .map(drag)
            .into_iter()
            .collect();
        let exact = get("exact").map(|exact| self.exact(&exact, axis)).transpose()?;
        let (mut source, mut power) =
            (if exact.is_some() { Vec::new() } else { self.zeros() }, None);
        let heats = |setting: &&Setting| setting.get("source").or(setting.get("power")).is_some();
        if let Some(heated) = [own, section].into_iter().find(heats) {
            let region = (!std::ptr::eq(heated.node, section.node)).then(|| name.to_owned());
            match heated.one_of(&["source", "power"])? {
                ("source", stated) => {
                    source =
                        self.components(&stated, |own| own.formula_in(self.dim, &self.in_a_law()))?
                }
                (_, total) => {
                    (source, power) = (self.zeros(), Some(Power { total: total.number()?, region }))
                }
            }
        }
        let fixed = (coefficient.clone(), tensor.clone());
        Ok(Material {
            name: name.to_owned(),
            selector,
            coefficient,
            tensor,
            source,
            power,
            fixed,
            further_terms,
            exact,
        })
    }

    fn exact(&self, setting: &Setting, axis: Option<Axis>) -> Result<Exact> {
        Ok(match self.equation {
            Equation::Poisson => Exact::new(self.field(setting)?, Formula::constant(0.0), axis),
            Equation::Stokes => Exact::new(
                self.field(&setting.required("velocity")?)?,
                setting.required("pressure")?.formula(self.dim)?,
                axis,
            ),
        })
    }
}
