//! Reading the conditions under `problem.boundaries`.

use super::keys::ConditionKey;
use super::setting::Setting;
use crate::error::{Error, Result, suggest};
use crate::formula::Formula;
use crate::formula::evaluate;
use crate::geometry::{INFINITY, Sphere};
use crate::law::{Advection, Stress, state};
use crate::law::{Condition, Constraint, Data, Equation, Exact, FarField, Free};
use crate::mesh::Point;
use crate::mesh::point::show_number;
use crate::problem::{Boundary, Material, Selector};

/// Flow rates balance if their sum is below this share of their sizes.
const BALANCED: f64 = 1e-6;

/// The conditions that add up in one entry.
const LOSSES: [&str; 4] = ["flux", "power", "convection", "radiation"];

/// One of several problems, as the formulas of all know it.
pub struct Named {
    pub name: String,
    pub is_flow: bool,
    pub exact: Option<Exact>,
}

pub struct Reader<'a> {
    pub equation: Equation,
    /// Whether a flow carries its solution along.
    pub is_carried: bool,
    /// All problems if there are several, and its own number among them.
    pub problems: (&'a [Named], usize),
    pub dim: usize,
    /// Whether the problem has an exact solution.
    pub is_exact: bool,
    pub absolute_zero: f64,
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
        Value | Flux | Convection | Radiation | Power | Inflow | Floating | Contact => {
            Some(Equation::Poisson)
        }
        Velocity | Traction | Stress | Pressure | FlowRate | Free | Slip => Some(Equation::Stokes),
        Periodic | Symmetry => None,
    }
}

impl Reader<'_> {
    pub fn selector(&self, entry: &Setting) -> Result<Selector> {
        Ok(entry
            .read("where", |test| test.formula(self.dim))?
            .map_or(Selector::Group, Selector::Where))
    }

    /// The variables of a law.
    pub fn in_a_law(&self) -> Vec<(String, usize)> {
        let (all, own) = self.problems;
        let by_its_name = all.get(own).map(|own| state::names_of(&own.name, own.is_flow, self.dim));
        [
            state::names(self.equation.is_flow(), self.dim),
            by_its_name.unwrap_or_default(),
            self.of_the_others(),
        ]
        .concat()
    }

    /// The variables for the solutions of the other problems.
    pub fn of_the_others(&self) -> Vec<(String, usize)> {
        let others = self.problems.0.iter().enumerate().filter(|own| own.0 != self.problems.1);
        others
            .flat_map(|(number, own)| {
                state::names_in_others(number, &own.name, own.is_flow, self.dim)
            })
            .collect()
    }

    /// The same with the normal.
    pub fn on_a_wall(&self) -> Vec<(String, usize)> {
        [self.in_a_law(), state::names_of_the_normal(self.dim)].concat()
    }

    /// A formula in the place for each component.
    pub fn field(&self, setting: &Setting) -> Result<Vec<Formula>> {
        self.components(setting, |own| own.formula(self.dim))
    }

    /// A lone 0 does for a vector.
    pub fn components(
        &self,
        setting: &Setting,
        read: impl Fn(&Setting) -> Result<Formula>,
    ) -> Result<Vec<Formula>> {
        match self.equation {
            Equation::Poisson => Ok(vec![read(setting)?]),
            Equation::Stokes if setting.node.text() == Some("0") => Ok(self.zeros()),
            Equation::Stokes => setting.vector(self.dim, read),
        }
    }

    /// A formula in the place, the normal and the other problems.
    fn datum(&self, setting: &Setting) -> Result<Formula> {
        setting
            .formula_in(
                self.dim,
                &[state::names_of_the_normal(self.dim), self.of_the_others()].concat(),
            )
            .or_else(|error| {
                if self.problems.0.is_empty() { setting.formula(self.dim) } else { Err(error) }
            })
    }

    pub fn means_exact(&self, setting: &Setting) -> Result<bool> {
        match setting.node.text() {
            Some("exact") if !self.is_exact => {
                Err(setting.fault("there is no `problem.exact` to take this from"))
            }
            text => Ok(text == Some("exact")),
        }
    }

    /// What holds on a plane of symmetry, and on an axis.
    pub fn mirror(&self) -> Condition {
        if self.equation.is_flow() {
            Condition::Slip
        } else {
            Condition::Neumann(Data::Given(self.zeros()))
        }
    }

    pub fn zeros(&self) -> Vec<Formula> {
        vec![Formula::constant(0.0); self.equation.components(self.dim)]
    }

    /// `known` are the names of the boundaries, if the geometry tells them without being meshed.
    pub fn boundaries(&self, section: &Setting, known: Option<&[&str]>) -> Result<Vec<Boundary>> {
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
            let mut boundary = Boundary::new(name, selector.clone(), Condition::Seam);
            self.condition(&entry, &mut boundary)?;
            let condition = boundary.condition.clone();
            if matches!(selector, Selector::Group) {
                check(name, &["default"], &entry)?;
            } else if condition.has_twins()
                || matches!((&condition, &selector), (Condition::Free(_), Selector::Rest))
            {
                return Err(entry.fault("this condition needs a boundary that the geometry names"));
            }
            boundaries.push(boundary);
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
                boundaries.push(Boundary::new(&partner, Selector::Group, condition));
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
        let is_linear = |u: &Formula| {
            u.variables().all(|axis| axis < 3 && u.derivative(axis).as_constant().is_some())
        };
        let ambient = match &boundaries[index].condition {
            Condition::Dirichlet(Data::Given(ambient)) if ambient.iter().all(is_linear) => ambient,
            _ => return Err(entry.fault(wanted)),
        };
        let Some(k) = medium.coefficient.as_constant().filter(|_| medium.tensor.is_none()) else {
            let key = if self.equation.is_flow() { "viscosity" } else { "conductivity" };
            return Err(section
                .required(key)?
                .fault("an unbounded medium needs one number here; regions may have others"));
        };
        if medium.source.iter().any(state::uses_the_solution)
            || medium.power.is_some()
            || !medium.further_terms.is_empty()
        {
            let stated = ["permeability", "velocity", "density", "power", "source"]
                .into_iter()
                .find_map(|key| section.get(key));
            let cause = "the far field of an unbounded medium is known only without this";
            return Err(stated.unwrap_or(entry).fault(cause).with_help("give it to a region"));
        }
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
        boundaries.push(Boundary::new(INFINITY, Selector::Group, Condition::FarField(far)));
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

    /// Gives a boundary all that its entry says.
    fn condition(&self, entry: &Setting, boundary: &mut Boundary) -> Result<()> {
        let data = |setting: &Setting| match self.means_exact(setting)? {
            true => Ok(Data::Exact),
            false => self.components(setting, |own| self.datum(own)).map(Data::Given),
        };
        let (own, foreign): (Vec<ConditionKey>, Vec<ConditionKey>) = ConditionKey::ALL
            .iter()
            .filter(|&&key| self.is_carried || key != ConditionKey::Inflow)
            .partition(|&&key| only_for(key).is_none_or(|equation| equation == self.equation));
        if !self.is_carried {
            entry.forbid(&["inflow"], "this is for `equation: transport`")?;
        }
        let names: Vec<String> = own.iter().map(|key| format!("`{}`", key.as_ref())).collect();
        let (other, this) = match self.equation {
            Equation::Poisson => ("stokes", if self.is_carried { "transport" } else { "Poisson" }),
            Equation::Stokes => ("poisson", "Stokes"),
        };
        let (most, last) = names.split_at(names.len() - 1);
        let advice = format!(
            "this is for `equation: {other}`; {this} takes {} or {}",
            most.join(", "),
            last[0]
        );
        entry.forbid(&foreign, &advice)?;
        let mirror = self.mirror();
        if let Some(word) = entry.node.text() {
            boundary.condition =
                match own.iter().find(|key| key.as_ref().eq_ignore_ascii_case(word)) {
                    Some(ConditionKey::Free) => Condition::Free(self.free(entry)?),
                    Some(_) => mirror,
                    None => return Err(entry.fault(advice)),
                };
            return Ok(());
        }
        // The first of a wall's losses stands for them all.
        let first_loss = LOSSES.into_iter().find(|key| entry.get(key).is_some());
        let stands = |key: &ConditionKey| {
            first_loss.is_none_or(|first| key.as_ref() == first || !LOSSES.contains(&key.as_ref()))
        };
        let (key, setting) = entry.one_of(&own.into_iter().filter(stands).collect::<Vec<_>>())?;
        if key != ConditionKey::Periodic {
            entry.forbid(&["drop"], "this goes with `periodic` only")?;
        }
        boundary.condition = match key {
            ConditionKey::Flux
            | ConditionKey::Power
            | ConditionKey::Convection
            | ConditionKey::Radiation => return self.losses(entry, boundary),
            ConditionKey::Value | ConditionKey::Velocity => Condition::Dirichlet(data(&setting)?),
            ConditionKey::Inflow => {
                let value = self.law_or_exact(&setting)?;
                let data = if value.is_some() { Data::Given(self.zeros()) } else { Data::Exact };
                boundary.exchange = vec![Advection::inflow(
                    &value.unwrap_or(Formula::variable(state::EXACT)),
                    self.dim,
                )];
                Condition::Neumann(data)
            }
            ConditionKey::Traction => Condition::Neumann(data(&setting)?),
            ConditionKey::Stress => Condition::Stress(data(&setting)?),
            ConditionKey::Floating => Condition::Floating(setting.number()?),
            ConditionKey::Pressure => Condition::Pressure(Data::Given(vec![self.datum(&setting)?])),
            ConditionKey::FlowRate => Condition::FlowRate(setting.number()?),
            ConditionKey::Free => Condition::Free(self.free(&setting)?),
            ConditionKey::Periodic => {
                let drop = entry.read("drop", Setting::number)?.unwrap_or(0.0);
                let (value, pressure) =
                    if self.equation.is_flow() { (0.0, drop) } else { (drop, 0.0) };
                Condition::Periodic { partner: setting.string()?, value, pressure }
            }
            ConditionKey::Contact => {
                match self.zero_or_positive(&setting.required("resistance")?)? {
                    None => Condition::Seam,
                    Some(resistance) => Condition::Contact { conductance: resistance.reciprocal() },
                }
            }
            ConditionKey::Slip if setting.node.text().is_none() => {
                match self.zero_or_positive(&setting.required("length")?)? {
                    None => Condition::Dirichlet(Data::Given(self.zeros())),
                    Some(length) => {
                        boundary.exchange = Stress::friction(&length, self.dim);
                        mirror
                    }
                }
            }
            ConditionKey::Slip | ConditionKey::Symmetry if setting.flag()? => mirror,
            ConditionKey::Slip | ConditionKey::Symmetry => {
                return Err(setting.fault("`false` sets no condition: give another one"));
            }
        };
        self.exchange_what_others_give(boundary);
        Ok(())
    }

    /// A force on a flow that depends on other problems is an exchange.
    fn exchange_what_others_give(&self, boundary: &mut Boundary) {
        let (is_pressure, given) =
            (matches!(boundary.condition, Condition::Pressure(_)), boundary.given().to_vec());
        let (Condition::Neumann(data) | Condition::Stress(data) | Condition::Pressure(data)) =
            &mut boundary.condition
        else {
            return;
        };
        if given.iter().any(state::uses_any_solution) {
            *data = Data::Given(vec![Formula::constant(0.0); given.len()]);
            let pushed = |normal: usize| given[0].times(&Formula::variable(normal)).scaled(-1.0);
            boundary.exchange = if is_pressure {
                state::NORMAL.take(self.dim).map(pushed).collect()
            } else {
                given
            };
        }
    }

    /// `None` for zero.
    fn zero_or_positive(&self, setting: &Setting) -> Result<Option<Formula>> {
        (setting.formula(self.dim)?.as_constant() != Some(0.0))
            .then(|| setting.positive_formula(self.dim, &[]))
            .transpose()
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
