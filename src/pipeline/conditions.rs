//! Reading the conditions under `problem.boundaries`.

use super::keys::ConditionKey;
use super::setting::Setting;
use crate::error::{Error, Result, suggest};
use crate::formula::Formula;
use crate::formula::evaluate;
use crate::geometry::{INFINITY, Sphere};
use crate::law::{Condition, Constraint, Data, Equation, FarField, Free};
use crate::mesh::Point;
use crate::mesh::point::show_number;
use crate::problem::{Boundary, Material, Selector};

/// Flow rates balance if their sum is below this share of their sizes.
const BALANCED: f64 = 1e-6;

pub struct Reader {
    pub equation: Equation,
    pub dim: usize,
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
    use ConditionKey::*;
    match key {
        Value | Flux | Convection | Contact => Some(Equation::Poisson),
        Velocity | Traction | Pressure | FlowRate | Free | Slip => Some(Equation::Stokes),
        Periodic | Symmetry => None,
    }
}

impl Reader {
    pub fn selector(&self, entry: &Setting) -> Result<Selector> {
        Ok(entry
            .read("where", |test| test.formula(self.dim))?
            .map_or(Selector::Group, Selector::Where))
    }

    /// A formula for each component. A lone 0 does for a vector.
    pub fn field(&self, setting: &Setting) -> Result<Vec<Formula>> {
        match self.equation {
            Equation::Poisson => Ok(vec![setting.formula(self.dim)?]),
            Equation::Stokes if setting.node.text() == Some("0") => Ok(self.zeros()),
            Equation::Stokes => setting.vector(self.dim, |item| item.formula(self.dim)),
        }
    }

    pub fn zeros(&self) -> Vec<Formula> {
        vec![Formula::constant(0.0); self.equation.components(self.dim)]
    }

    /// `known` are the names of the boundaries, if the geometry tells them without being meshed.
    pub fn boundaries(
        &self,
        section: &Setting,
        known: Option<&[&str]>,
        is_exact: bool,
    ) -> Result<Vec<Boundary>> {
        let check = |name: &str, others, at: &Setting| {
            known
                .map_or(Ok(()), |known| check_name(name, known, others))
                .map_err(|error| at.mark(error))
        };
        let mut boundaries = Vec::new();
        for (name, entry) in section.entries() {
            let selector = match (name, self.selector(&entry)?) {
                ("default", Selector::Group) => Selector::Rest,
                ("default", _) => {
                    return Err(entry
                        .fault("`default` takes all faces that are left, so it has no `where`"));
                }
                (_, selector) => selector,
            };
            let condition = self.condition(&entry, is_exact)?;
            if matches!(selector, Selector::Group) {
                check(name, &["default"], &entry)?;
            } else if condition.has_twins()
                || matches!((&condition, &selector), (Condition::Free(_), Selector::Rest))
            {
                return Err(entry.fault("this condition needs a boundary that the geometry names"));
            }
            boundaries.push(Boundary {
                name: name.to_owned(),
                selector,
                condition: condition.clone(),
            });
            if let Condition::Periodic { partner, value, pressure } = condition {
                let named = entry.required("periodic")?;
                check(&partner, &[], &named)?;
                if partner == name
                    || section.get(&partner).is_some()
                    || boundaries.iter().any(|other| other.name == partner)
                {
                    return Err(named
                        .fault(format!("`{partner}` has a condition already"))
                        .with_help("write a periodic pair once, under either of its two sides"));
                }
                let condition = Condition::Periodic {
                    partner: name.to_owned(),
                    value: -value,
                    pressure: -pressure,
                };
                boundaries.push(Boundary { name: partner, selector: Selector::Group, condition });
            }
        }
        check_flow_rates(&boundaries).map_err(|error| section.mark(error))?;
        Ok(boundaries)
    }

    /// Puts the far field in place of the value at infinity, which `default` may give.
    pub fn far_field(
        &self,
        section: &Setting,
        boundaries: &mut Vec<Boundary>,
        medium: &Material,
        sphere: Sphere,
    ) -> Result<()> {
        let named = |name: &str| boundaries.iter().position(|entry| entry.name == name);
        let given = section.required("boundaries")?;
        let wanted = "an unbounded domain needs `infinity`, with a `value` or a `velocity` that is linear in x, y, z";
        let index =
            named(INFINITY).or_else(|| named("default")).ok_or_else(|| given.fault(wanted))?;
        let entry = given.required(&boundaries[index].name)?;
        let is_linear = |u: &Formula| (0..3).all(|axis| u.derivative(axis).as_constant().is_some());
        let ambient = match &boundaries[index].condition {
            Condition::Dirichlet(Data::Given(ambient)) if ambient.iter().all(is_linear) => ambient,
            _ => return Err(entry.fault(wanted)),
        };
        let Some(k) = medium.coefficient.as_constant().filter(|_| medium.tensor.is_none()) else {
            return Err(section
                .required("conductivity")?
                .fault("an unbounded medium needs one number here; regions may have others"));
        };
        let rim = Point::AXES
            .into_iter()
            .flat_map(|axis| [axis, -axis])
            .map(|to| evaluate(&medium.source, sphere.center + sphere.radius * to));
        let far_sources: Vec<Point> = rim.collect();
        let force = if self.equation.is_flow() { far_sources[0] } else { Point::ZERO };
        let near = evaluate(&medium.source, sphere.center + sphere.radius / 100.0).length();
        if far_sources.iter().any(|source| source.distance(force) > 1e-9 * near) {
            return Err(section.get("source").unwrap_or(entry).fault("in an unbounded domain the source must die out far from the bodies, or be a uniform force"));
        }
        let far = FarField::new(ambient, k, sphere.radius, force);
        let divergence = far.gradient.diagonal().element_sum();
        if self.equation.is_flow() && divergence.abs() > 1e-9 * far.gradient.diagonal().length() {
            return Err(entry.fault(format!(
                "the velocity must be free of divergence, but has {}",
                show_number(divergence)
            )));
        }
        boundaries.retain(|entry| entry.name != INFINITY);
        boundaries.push(Boundary {
            name: INFINITY.to_owned(),
            selector: Selector::Group,
            condition: Condition::FarField(far),
        });
        Ok(())
    }

    fn free(&self, setting: &Setting) -> Result<Free> {
        let vector = |setting: &Setting| {
            if setting.node.text() == Some("0") { Ok(Point::ZERO) } else { setting.point(self.dim) }
        };
        let torque = |setting: &Setting| {
            if self.dim == 2 { Ok(setting.number()? * Point::Z) } else { vector(setting) }
        };
        Ok(Free {
            force: setting.read("force", vector)?.unwrap_or_default(),
            torque: setting.read("torque", torque)?.unwrap_or_default(),
            surface_velocity: Data::Given(
                setting
                    .read("surface_velocity", |own| self.field(own))?
                    .unwrap_or_else(|| self.zeros()),
            ),
        })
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
        let mirror = if self.equation.is_flow() {
            Condition::Slip
        } else {
            Condition::Neumann(Data::Given(self.zeros()))
        };
        if let Some(word) = entry.node.text() {
            if word.eq_ignore_ascii_case("free") && self.equation.is_flow() {
                return self.free(entry).map(Condition::Free);
            }
            return if own.iter().any(|key| key.as_ref().eq_ignore_ascii_case(word)) {
                Ok(mirror)
            } else {
                Err(entry.fault(advice))
            };
        }
        let (key, setting) = entry.one_of(&own)?;
        if key != ConditionKey::Periodic {
            entry.forbid(&["drop"], "this goes with `periodic` only")?;
        }
        match key {
            ConditionKey::Pressure => {
                Ok(Condition::Pressure(Data::Given(vec![setting.formula(self.dim)?])))
            }
            ConditionKey::FlowRate => setting.number().map(Condition::FlowRate),
            ConditionKey::Free => self.free(&setting).map(Condition::Free),
            ConditionKey::Periodic => {
                let drop = entry.read("drop", Setting::number)?.unwrap_or(0.0);
                let (value, pressure) =
                    if self.equation.is_flow() { (0.0, drop) } else { (drop, 0.0) };
                Ok(Condition::Periodic { partner: setting.string()?, value, pressure })
            }
            ConditionKey::Contact => {
                let resistance = setting.required("resistance")?;
                Ok(match resistance.formula(self.dim)?.as_constant() {
                    Some(0.0) => Condition::Seam,
                    _ => Condition::Contact {
                        conductance: resistance.positive_formula(self.dim)?.reciprocal(),
                    },
                })
            }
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

/// Where flow rates alone move fluid in and out, they must balance exactly.
fn check_flow_rates(boundaries: &[Boundary]) -> Result<()> {
    let (mut inflow, mut outflow) = (0.0, 0.0);
    for Boundary { condition, .. } in boundaries {
        let is_zero = |data: &Data| matches!(data, Data::Given(all) if all.iter().all(|own| own.as_constant() == Some(0.0)));
        match *condition {
            Condition::FlowRate(rate) if rate > 0.0 => inflow += rate,
            Condition::FlowRate(rate) => outflow -= rate,
            _ if condition.constraint() != Constraint::Flux
                && condition.data().is_none_or(is_zero) => {}
            _ => return Ok(()),
        }
    }
    if f64::abs(inflow - outflow) <= BALANCED * (inflow + outflow)
        || boundaries.iter().any(|entry| entry.name == INFINITY)
    {
        return Ok(());
    }
    let [inflow, outflow] = [inflow, outflow].map(show_number);
    Err(Error::input(format!("the flow rates do not balance: {inflow} flows in and {outflow} out, so there is no steady solution"))
        .with_help("an outflow is negative; or open an outlet with `pressure: 0`"))
}
