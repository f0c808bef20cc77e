//! Reading the `problem` section.

use super::keys::{ConditionKey, EQUATIONS};
use super::setting::Setting;
use crate::error::{Error, Result, suggest};
use crate::formula::Formula;
use crate::problem::{Boundary, Condition, Data, Equation, Exact, Material, Problem, Selector};

struct Reader {
    equation: Equation,
    dim: usize,
}

/// `known` are the names of the boundaries, if the geometry tells them without being meshed.
pub fn problem(section: &Setting, dim: usize, known: Option<&[&str]>) -> Result<Problem> {
    let equation =
        section.required("equation")?.choice(EQUATIONS, &[Equation::Poisson, Equation::Stokes])?;
    let reader = Reader { equation, dim };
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
    let mut boundaries = Vec::new();
    for (name, entry) in section.required("boundaries")?.entries() {
        let selector = match (name, reader.selector(&entry)?) {
            ("default", Selector::Group) => Selector::Rest,
            ("default", _) => {
                return Err(
                    entry.fault("`default` takes all faces that are left, so it has no `where`")
                );
            }
            (_, selector) => selector,
        };
        if let (Selector::Group, Some(known)) = (&selector, known) {
            check_name(name, known, &["default"]).map_err(|error| entry.mark(error))?;
        }
        boundaries.push(Boundary {
            name: name.to_owned(),
            selector,
            condition: reader.condition(&entry, is_exact)?,
        });
    }
    Ok(Problem { equation, materials, boundaries })
}

/// Boundaries are also numbered from 1.
pub fn check_name(name: &str, known: &[&str], others: &[&str]) -> Result<()> {
    if known.contains(&name)
        || others.contains(&name)
        || name.parse().is_ok_and(|number: usize| (1..=known.len()).contains(&number))
    {
        return Ok(());
    }
    Err(Error::input(format!("there is no boundary `{name}`"))
        .with_help(suggest(name, &[known, others].concat())))
}

/// `None` for a condition that both equations take.
fn only_for(key: ConditionKey) -> Option<Equation> {
    match key {
        ConditionKey::Value | ConditionKey::Flux | ConditionKey::Convection => {
            Some(Equation::Poisson)
        }
        ConditionKey::Velocity | ConditionKey::Traction | ConditionKey::Slip => {
            Some(Equation::Stokes)
        }
        ConditionKey::Symmetry => None,
    }
}

impl Reader {
    fn selector(&self, entry: &Setting) -> Result<Selector> {
        Ok(entry
            .read("where", |test| test.formula(self.dim))?
            .map_or(Selector::Group, Selector::Where))
    }

    /// A formula for each component. A lone 0 does for a vector.
    fn field(&self, setting: &Setting) -> Result<Vec<Formula>> {
        match self.equation {
            Equation::Poisson => Ok(vec![setting.formula(self.dim)?]),
            Equation::Stokes if setting.node.text() == Some("0") => Ok(self.zeros()),
            Equation::Stokes => setting.vector(self.dim, |item| item.formula(self.dim)),
        }
    }

    fn zeros(&self) -> Vec<Formula> {
        vec![Formula::constant(0.0); self.equation.components(self.dim)]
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
                get("conductivity").map(|k| k.positive_formula(self.dim)).transpose()?
            }
            Equation::Stokes => {
                own.forbid(
                    &["conductivity"],
                    "this is for `equation: poisson`; Stokes has one `viscosity`",
                )?;
                section.read("viscosity", Setting::positive)?.map(Formula::constant)
            }
        };
        let coefficient = coefficient.unwrap_or(Formula::constant(1.0));
        let exact = get("exact").map(|exact| self.exact(&exact)).transpose()?;
        let source = match get("source") {
            Some(source) => self.field(&source)?,
            None => exact.as_ref().map_or_else(|| self.zeros(), |exact| exact.source(&coefficient)),
        };
        Ok(Material { name: name.to_owned(), selector, coefficient, source, exact })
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

    fn condition(&self, entry: &Setting, is_exact: bool) -> Result<Condition> {
        let data = |setting: &Setting| match setting.node.text() {
            Some("exact") if is_exact => Ok(Data::Exact),
            Some("exact") => Err(setting.fault("there is no `problem.exact` to take this from")),
            _ => self.field(setting).map(Data::Given),
        };
        let (own, foreign): (Vec<ConditionKey>, Vec<ConditionKey>) = ConditionKey::ALL
            .iter()
            .partition(|&&key| only_for(key).is_none_or(|equation| equation == self.equation));
        let names: Vec<String> = own.iter().map(|key| format!("`{}`", key.as_ref())).collect();
        let (other, this) = match self.equation {
            Equation::Poisson => ("stokes", "Poisson"),
            Equation::Stokes => ("poisson", "Stokes"),
        };
        let (most, last) = names.split_at(names.len() - 1);
        let advice = format!(
            "this is for `equation: {other}`; {this} takes {} or {}",
            most.join(", "),
            last[0]
        );
        entry.forbid(&foreign, &advice)?;
        let mirror = if self.equation == Equation::Stokes {
            Condition::Slip
        } else {
            Condition::Neumann(Data::Given(self.zeros()))
        };
        if let Some(word) = entry.node.text() {
            return if own.iter().any(|key| key.as_ref().eq_ignore_ascii_case(word)) {
                Ok(mirror)
            } else {
                Err(entry.fault(advice))
            };
        }
        let (key, setting) = entry.one_of(&own)?;
        match key {
            ConditionKey::Value | ConditionKey::Velocity => {
                data(&setting).map(Condition::Dirichlet)
            }
            ConditionKey::Flux | ConditionKey::Traction => data(&setting).map(Condition::Neumann),
            ConditionKey::Convection => Ok(Condition::Convection {
                coefficient: setting.required("coefficient")?.formula(self.dim)?,
                ambient: data(&setting.required("ambient")?)?,
            }),
            ConditionKey::Slip | ConditionKey::Symmetry if setting.flag()? => Ok(mirror),
            ConditionKey::Slip | ConditionKey::Symmetry => {
                Err(setting.fault("`false` sets no condition: give another one"))
            }
        }
    }
}
