//! Reading what fills the domain and each of its regions.

use super::conditions::Reader;
use super::setting::Setting;
use crate::error::{Result, suggest};
use crate::formula::Formula;
use crate::law::state::{self, VALUE};
use crate::law::{Advection, Drag, Equation, Exact, StatedTerm, Tensor};
use crate::mesh::{Axis, Point};
use crate::problem::{Material, Power, Selector};

impl Reader<'_> {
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
                    &["viscosity", "permeability", "density"],
                    "this is for `equation: stokes`; Poisson has a `conductivity`",
                )?;
                let stated =
                    |own: &&Setting| own.get("conductivity").or(own.get("diffusivity")).is_some();
                let stated = [own, section]
                    .into_iter()
                    .find(stated)
                    .map(|own| own.one_of(&["conductivity", "diffusivity"]));
                stated.map(|own| self.by_direction(&own?.1)).transpose()?
            }
            Equation::Stokes => {
                let cause = "this is for `equation: poisson`; Stokes has a `viscosity`, and a force as \
                             its `source`";
                own.forbid(&["conductivity", "diffusivity", "power"], cause)?;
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
            .chain(self.carried(own, section)?)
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
            density: get("density").map(|own| own.positive()).transpose()?,
            exact,
        })
    }

    /// The term for what a flow carries along, if the equation has one.
    fn carried(&self, own: &Setting, section: &Setting) -> Result<Option<StatedTerm>> {
        let get = |key: &str| own.get(key).or_else(|| section.get(key));
        if self.equation.is_flow() || !self.is_carried {
            own.forbid(&["velocity", "capacity"], "this is for `equation: transport`")?;
        }
        if !self.is_carried {
            return Ok(None);
        }
        if self.equation.is_flow() {
            let density =
                get("density").map_or_else(|| section.required("density"), Ok)?.positive()?;
            return Ok(Some(Advection::of_inertia(&Formula::constant(density), self.dim)));
        }
        let capacity = get("capacity")
            .map(|own| own.positive_formula(self.dim, &self.of_the_others()))
            .transpose()?;
        let is_in_regions = section
            .get("regions")
            .iter()
            .flat_map(Setting::entries)
            .any(|own| own.1.get("velocity").is_some());
        let velocity = match get("velocity") {
            None if is_in_regions => vec![Formula::constant(0.0); self.dim],
            stated => self.velocity(&stated.map_or_else(|| section.required("velocity"), Ok)?)?,
        };
        Ok(Some(Advection::stated(&capacity.unwrap_or(Formula::constant(1.0)), &velocity)))
    }

    /// The name of a flow, or a formula for each component.
    fn velocity(&self, setting: &Setting) -> Result<Vec<Formula>> {
        let all = self.problems.0;
        let named = setting
            .node
            .text()
            .map(|name| (name, all.iter().position(|own| own.name == name && own.is_flow)));
        match named {
            None => setting.vector(self.dim, |own| own.formula_in(self.dim, &self.of_the_others())),
            Some(("0", _)) => Ok(vec![Formula::constant(0.0); self.dim]),
            Some((_, Some(flow))) => Ok(VALUE
                .take(self.dim)
                .map(|own| Formula::variable(state::of_problem(flow, own)))
                .collect()),
            Some((name, None)) => {
                let flows: Vec<&str> =
                    all.iter().filter(|own| own.is_flow).map(|own| own.name.as_str()).collect();
                let help = if flows.is_empty() {
                    "give a list with a formula for each axis, or the name of a flow under `problems`".to_owned()
                } else {
                    suggest(name, &flows)
                };
                Err(setting.fault(format!("there is no flow `{name}`")).with_help(help))
            }
        }
    }

    pub(super) fn exact(&self, setting: &Setting, axis: Option<Axis>) -> Result<Exact> {
        let own = match self.equation {
            Equation::Poisson => Exact::new(self.field(setting)?, Formula::constant(0.0), axis),
            Equation::Stokes => Exact::new(
                self.field(&setting.required("velocity")?)?,
                setting.required("pressure")?.formula(self.dim)?,
                axis,
            ),
        };
        Ok(Exact { others: self.problems.0.iter().map(|own| own.exact.clone()).collect(), ..own })
    }
}
