//! Reading the `outputs` section, and the goals among them.

use super::conditions::check_name;
use super::keys::OutputKey;
use super::setting::Setting;
use crate::error::{Result, suggest};
use crate::law::Equation;
use crate::mesh::Point;
use crate::outputs::{Quantity, WHOLE};
use crate::problem::{Problem, Selector};

pub struct Reader<'a> {
    pub problem: &'a Problem,
    pub dim: usize,
    /// The geometry's only body, if it has just one.
    pub body: Option<&'a str>,
    /// The names of the boundaries, if the geometry tells them without being meshed.
    pub known: Option<&'a [&'a str]>,
}

impl Reader<'_> {
    /// In the order of the columns.
    pub fn outputs(&self, section: &Setting) -> Result<Vec<Quantity>> {
        let mut quantities = Vec::new();
        for &key in OutputKey::ALL {
            quantities.extend(
                section
                    .read(key.as_ref(), |setting| self.read(key, setting))?
                    .into_iter()
                    .flatten(),
            );
        }
        Ok(quantities)
    }

    fn read(&self, key: OutputKey, setting: &Setting) -> Result<Vec<Quantity>> {
        let (equation, dim) = (self.problem.equation, self.dim);
        Ok(match key {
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
                .flat_map(|name| Quantity::forces(name, dim))
                .collect(),
            OutputKey::Outflows => self
                .boundaries(setting)?
                .into_iter()
                .map(|boundary| Quantity::Outflow { boundary })
                .collect(),
            OutputKey::Means => {
                let names = setting
                    .items()
                    .iter()
                    .map(|item| self.averaged(item.text()?, item))
                    .collect::<Result<indexmap::IndexSet<_>>>()?;
                names
                    .iter()
                    .flat_map(|name| Quantity::mean(name, equation.components(dim)))
                    .collect()
            }
            OutputKey::Resistance => Quantity::resistance(&self.boundary(setting)?),
            OutputKey::Probes => {
                let parts = |(name, point): (String, Point)| {
                    Quantity::probe(&name, point, equation.components(dim))
                };
                probes(setting, dim)?.into_iter().flat_map(parts).collect()
            }
        })
    }

    /// Adds to the outputs what a goal needs that they lack.
    pub fn goals(&self, list: &Setting, outputs: &mut Vec<Quantity>) -> Result<Vec<Quantity>> {
        let mut goals = Vec::new();
        for item in list.items() {
            let name = item.text()?;
            let is_it = |output: &&Quantity| output.name() == name;
            if !outputs.iter().any(|output| is_it(&output)) {
                outputs.extend(self.implied(&item, outputs)?);
            }
            goals.extend(outputs.iter().find(is_it).cloned());
        }
        if goals.is_empty() { Err(list.fault("the list is empty")) } else { Ok(goals) }
    }

    /// The outputs that a goal's name stands for, itself among them.
    fn implied(&self, item: &Setting, outputs: &[Quantity]) -> Result<Vec<Quantity>> {
        let (name, is_flow) = (item.text()?, self.problem.equation.is_flow());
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
            (Some((boundary, _)), _) => (Some(boundary), Quantity::forces(boundary, self.dim)),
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
        let regions =
            self.problem.materials.iter().filter(|own| !matches!(own.selector, Selector::Rest));
        let others: Vec<&str> =
            regions.map(|own| own.name.as_str()).chain(self.picked()).chain([WHOLE]).collect();
        self.known
            .map_or(Ok(()), |known| check_name(name, known, &others))
            .map_err(|error| at.mark(error))?;
        Ok(name.to_owned())
    }

    /// The entries that pick their faces themselves.
    fn picked(&self) -> Vec<&str> {
        let entries = self.problem.boundaries.iter();
        entries
            .filter(|entry| !matches!(entry.selector, Selector::Group))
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
