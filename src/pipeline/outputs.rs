//! Reading the `outputs` section, and the goals among them.

use super::conditions::check_name;
use super::keys::OutputKey;
use super::problems::Stated;
use super::setting::Setting;
use crate::error::{Error, Result, suggest};
use crate::formula::AXES;
use crate::law::Equation;
use crate::law::state;
use crate::limits;
use crate::mesh::Point;
use crate::outputs::{Line, Quantity, WHOLE};
use crate::problem::{Motion, Problem, Selector};

pub struct Reader<'a> {
    pub problem: &'a Problem,
    /// If there are several problems, all of them.
    pub members: &'a [Stated],
    pub dim: usize,
    /// The geometry's only body, if it has just one.
    pub body: Option<&'a str>,
    /// The names of the boundaries, if the geometry tells them without being meshed.
    pub known: Option<&'a [&'a str]>,
}

impl Reader<'_> {
    /// Those of a rigid motion.
    pub fn modes(&self) -> &'static [usize] {
        Motion::modes(self.dim, self.problem.axis)
    }

    /// Adds them in the order of the columns.
    pub fn outputs(&self, section: &Setting, quantities: &mut Vec<Quantity>) -> Result<()> {
        for &key in OutputKey::ALL {
            quantities.extend(
                section
                    .read(key.as_ref(), |setting| self.read(key, setting))?
                    .into_iter()
                    .flatten(),
            );
        }
        section.read("derived", |derived| self.derived(derived, quantities)).map(drop)
    }

    pub(super) fn read(&self, key: OutputKey, setting: &Setting) -> Result<Vec<Quantity>> {
        let (equation, dim) = (self.problem.equation, self.dim);
        Ok(match key {
            _ if !self.members.is_empty() && key != OutputKey::Integrals => {
                self.of_all(key, setting)?
            }
            OutputKey::Bulks if equation.is_flow() || !self.problem.is_carried() => {
                return Err(setting.fault("this is for `equation: transport`"));
            }
            OutputKey::Bulks => self
                .boundaries(setting)?
                .into_iter()
                .map(|boundary| Quantity::Bulk { boundary })
                .collect(),
            OutputKey::Forces | OutputKey::Resistance if equation == Equation::Poisson => {
                return Err(setting.fault(
                    "this is for `equation: stokes`; Poisson has `outflows`, `means` and `probes`",
                ));
            }
            OutputKey::Resistance if dim == 2 => {
                return Err(setting.fault("the resistance matrix is that of a body in 3D"));
            }
            OutputKey::Forces => self
                .boundaries(setting)?
                .iter()
                .flat_map(|name| Quantity::forces(name, self.modes()))
                .collect(),
            OutputKey::Outflows => self
                .boundaries(setting)?
                .into_iter()
                .map(|boundary| Quantity::Outflow { boundary })
                .collect(),
            OutputKey::Means => self
                .places(setting)?
                .iter()
                .flat_map(|name| Quantity::mean(name, equation.components(dim)))
                .collect(),
            OutputKey::Extremes => self
                .places(setting)?
                .iter()
                .flat_map(|name| Quantity::extremes(name, dim))
                .collect(),
            OutputKey::Integrals => setting
                .entries()
                .map(|(name, own)| self.integral(name, &own))
                .collect::<Result<_>>()?,
            OutputKey::Resistance => Quantity::resistance(&self.boundary(setting)?),
            OutputKey::Probes => {
                let parts = |(name, point): (String, Point)| {
                    Quantity::probe(&name, point, equation.components(dim))
                };
                probes(setting, dim)?.into_iter().flat_map(parts).collect()
            }
        })
    }

    fn integral(&self, name: &str, setting: &Setting) -> Result<Quantity> {
        let names = [
            if self.members.is_empty() {
                state::names(self.problem.equation.is_flow(), self.dim)
            } else {
                self.variables_of_all()
            },
            state::names_of_the_normal(self.dim),
        ];
        Ok(self.hosted(Quantity::Integral {
            column: format!("integral_{name}"),
            of: setting.required("of")?.formula_in(self.dim, &names.concat())?,
            over: setting
                .read("over", |over| self.averaged(over.text()?, over))?
                .unwrap_or(WHOLE.to_owned()),
        }))
    }

    fn places(&self, list: &Setting) -> Result<indexmap::IndexSet<String>> {
        list.items().iter().map(|item| self.averaged(item.text()?, item)).collect()
    }

    /// The output with a column's name. It is added, with those that come with it, unless it is there.
    pub(super) fn column(
        &self,
        name: &str,
        at: &Setting,
        outputs: &mut Vec<Quantity>,
    ) -> Result<Quantity> {
        if outputs.iter().all(|output| output.name() != name) {
            outputs.extend(self.implied(name, at, outputs)?);
        }
        outputs
            .iter()
            .find(|output| output.name() == name)
            .cloned()
            .ok_or_else(|| at.fault(format!("`{name}` is no column of the outputs")))
    }

    /// Adds to the outputs what a goal needs that they lack.
    pub fn goals(&self, list: &Setting, outputs: &mut Vec<Quantity>) -> Result<Vec<Quantity>> {
        let mut goals = Vec::new();
        for item in list.items() {
            let goal = self.column(item.text()?, &item, outputs)?;
            check_has_a_bar(&goal, outputs).map_err(|error| item.mark(error))?;
            goals.push(goal);
        }
        if goals.is_empty() { Err(list.fault("the list is empty")) } else { Ok(goals) }
    }

    /// The outputs that a goal's name stands for, itself among them.
    pub(super) fn implied(
        &self,
        name: &str,
        item: &Setting,
        outputs: &[Quantity],
    ) -> Result<Vec<Quantity>> {
        if !self.members.is_empty() {
            let names: Vec<String> = outputs.iter().map(Quantity::name).collect();
            let hint = format!(
                "a column starts with the name of its problem, as `{}_outflow_NAME` does",
                self.members[0].name
            );
            let help =
                if names.is_empty() { hint } else { format!("{hint}; {}", suggest(name, &names)) };
            return self.implied_by_a_problem(name, item).unwrap_or_else(|| {
                Err(item.fault(format!("`{name}` is no column of the outputs")).with_help(help))
            });
        }
        let is_flow = self.problem.equation.is_flow();
        if let Some(boundary) =
            name.strip_prefix("bulk_").filter(|_| self.problem.is_carried() && !is_flow)
        {
            self.known
                .map_or(Ok(()), |known| check_name(boundary, known, &self.picked()))
                .map_err(|error| item.mark(error))?;
            return Ok(vec![Quantity::Bulk { boundary: boundary.to_owned() }]);
        }
        if let Some(rest) =
            ["highest_", "lowest_"].iter().find_map(|start| name.strip_prefix(start))
        {
            let place = AXES[..self.dim]
                .iter()
                .find_map(|axis| rest.strip_suffix(&format!("_at_{axis}")))
                .unwrap_or(rest);
            return self.averaged(place, item).map(|place| Quantity::extremes(&place, self.dim));
        }
        let of_mean = name
            .strip_prefix("mean_")
            .and_then(|rest| if is_flow { Some(rest.rsplit_once('_')?.0) } else { Some(rest) });
        let means =
            Quantity::mean(of_mean.unwrap_or_default(), self.problem.equation.components(self.dim));
        if let Some(of_mean) = of_mean.filter(|_| means.iter().any(|mean| mean.name() == name)) {
            return self.averaged(of_mean, item).map(|_| means);
        }
        let of_force = ["force_", "torque_"]
            .iter()
            .find_map(|start| name.strip_prefix(start)?.rsplit_once('_'))
            .filter(|_| is_flow);
        let (boundary, implied) = match (of_force, name.strip_prefix("outflow_")) {
            (Some((boundary, _)), _) => (Some(boundary), Quantity::forces(boundary, self.modes())),
            (_, Some(boundary)) => {
                (Some(boundary), vec![Quantity::Outflow { boundary: boundary.to_owned() }])
            }
            _ => (
                None,
                self.body
                    .filter(|_| is_flow && self.dim == 3)
                    .map(Quantity::resistance)
                    .unwrap_or_default(),
            ),
        };
        if implied.iter().any(|output| output.name() == name) {
            if let Some((boundary, known)) = boundary.zip(self.known) {
                check_name(boundary, known, &self.picked()).map_err(|error| item.mark(error))?;
            }
            return Ok(implied);
        }
        let names: Vec<String> = outputs
            .iter()
            .chain(implied.iter().filter(|_| boundary.is_some()))
            .map(Quantity::name)
            .collect();
        let help = match Quantity::resistance("").iter().any(|output| output.name() == name) {
            true => "name the body, of a flow in 3D, under `outputs.resistance`".to_owned(),
            false
                if name.starts_with("probe_")
                    && !names.iter().any(|name| name.starts_with("probe_")) =>
            {
                "give its point under `outputs.probes`".to_owned()
            }
            false
                if name.starts_with("integral_")
                    && !names.iter().any(|name| name.starts_with("integral_")) =>
            {
                "define it under `outputs.integrals`".to_owned()
            }
            false if names.is_empty() => {
                "a goal is a column such as `outflow_NAME`, `force_NAME_x` or `probe_NAME`"
                    .to_owned()
            }
            false => suggest(name, &names),
        };
        Err(item.fault(format!("`{name}` is no column of the outputs")).with_help(help))
    }

    /// The name of a boundary or a region.
    fn averaged(&self, name: &str, at: &Setting) -> Result<String> {
        let materials = self
            .members
            .iter()
            .flat_map(|own| &own.problem.materials)
            .chain(&self.problem.materials);
        let regions = materials.filter(|own| !matches!(own.selector, Selector::Rest));
        let others: Vec<&str> =
            regions.map(|own| own.name.as_str()).chain(self.picked()).chain([WHOLE]).collect();
        self.known
            .map_or(Ok(()), |known| check_name(name, known, &others))
            .map_err(|error| at.mark(error))?;
        Ok(name.to_owned())
    }

    /// The entries that pick their faces themselves.
    fn picked(&self) -> Vec<&str> {
        let entries = self
            .members
            .iter()
            .flat_map(|own| &own.problem.boundaries)
            .chain(&self.problem.boundaries);
        entries
            .filter(|entry| matches!(entry.selector, Selector::Where(_) | Selector::Rest))
            .map(|entry| entry.name.as_str())
            .collect()
    }

    fn boundary(&self, item: &Setting) -> Result<String> {
        let name = item.string()?;
        if let Some(known) = self.known {
            check_name(&name, known, &self.picked()).map_err(|error| item.mark(error))?;
        }
        Ok(name)
    }

    fn boundaries(&self, list: &Setting) -> Result<indexmap::IndexSet<String>> {
        list.items().iter().map(|item| self.boundary(item)).collect()
    }
}

/// Points with names, a list of points, or one point. Those without names are numbered.
pub fn probes(probes: &Setting, dim: usize) -> Result<Vec<(String, Point)>> {
    if !probes.node.entries().is_empty() {
        return probes
            .entries()
            .map(|(name, point)| Ok((name.to_owned(), point.point(dim)?)))
            .collect();
    }
    let is_one = probes.items().iter().any(|item| item.node.text().is_some());
    let items = if is_one { vec![probes.clone()] } else { probes.items() };
    (1..)
        .zip(items)
        .map(|(number, point): (usize, _)| Ok((number.to_string(), point.point(dim)?)))
        .collect()
}

pub fn lines(section: &Setting, dim: usize) -> Result<Vec<Line>> {
    let line = |(name, setting): (&str, Setting)| {
        if name.is_empty()
            || name.len() > 60
            || !name.chars().all(|own| own.is_alphanumeric() || "_-".contains(own))
        {
            return Err(setting
                .fault("a line's name is also that of its file")
                .with_help("use up to 60 letters, digits, `_` and `-`"));
        }
        let ends = [setting.required("from")?.point(dim)?, setting.required("to")?.point(dim)?];
        if ends[0] == ends[1] {
            return Err(setting.required("to")?.fault("must differ from `from`"));
        }
        let count = setting.read("count", |count| count.whole(2..=limits::LINE_POINTS))?;
        Ok(Line { name: name.to_owned(), ends, count: count.unwrap_or(101) })
    };
    section.entries().map(line).collect()
}

/// Fails for a quantity that no bar can be found for.
fn check_has_a_bar(quantity: &Quantity, outputs: &[Quantity]) -> Result<()> {
    match quantity.plain() {
        Quantity::Extreme { axis: Some(_), .. } => Err(Error::input(format!(
            "`{}` is the place of an extreme, which has no error bar and so cannot be a goal",
            quantity.name()
        ))),
        Quantity::Derived { column, inputs, .. } if inputs.is_empty() => Err(Error::input(
            format!("`{column}` uses no other column, so it has no error to control"),
        )),
        Quantity::Derived { inputs, .. } => outputs
            .iter()
            .filter(|own| inputs.contains(&own.name()))
            .try_for_each(|own| check_has_a_bar(own, outputs)),
        _ => Ok(()),
    }
}
