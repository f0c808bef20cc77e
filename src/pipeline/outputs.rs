//! Reading the `outputs` section, and the goals among them.

use super::keys::OutputKey;
use super::problem::check_name;
use super::setting::Setting;
use crate::error::{Result, suggest};
use crate::mesh::Point;
use crate::outputs::Quantity;
use crate::problem::{Equation, Problem, Selector};

pub struct Reader<'a> {
    pub problem: &'a Problem,
    pub dim: usize,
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
                return Err(setting
                    .fault("this is for `equation: stokes`; Poisson has `outflows` and `probes`"));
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
            OutputKey::Resistance => Quantity::resistance(&self.boundary(setting)?),
            OutputKey::Probes => {
                let parts = |(name, point): (String, Point)| {
                    Quantity::probe(&name, point, equation.components(dim))
                };
                self.probes(setting)?.into_iter().flat_map(parts).collect()
            }
        })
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

    /// Points with names, a list of points, or one point. Those without names are numbered.
    fn probes(&self, probes: &Setting) -> Result<Vec<(String, Point)>> {
        if !probes.node.entries().is_empty() {
            return probes
                .entries()
                .map(|(name, point)| Ok((name.to_owned(), point.point(self.dim)?)))
                .collect();
        }
        let is_one = probes.items().iter().any(|item| item.node.text().is_some());
        let items = if is_one { vec![probes.clone()] } else { probes.items() };
        (1..)
            .zip(items)
            .map(|(number, point): (usize, _)| Ok((number.to_string(), point.point(self.dim)?)))
            .collect()
    }
}

pub fn goals(list: &Setting, outputs: &[Quantity]) -> Result<Vec<Quantity>> {
    let candidates = outputs.iter().filter(|output| !matches!(output, Quantity::Probe { .. }));
    let goal = |item: &Setting| {
        let name = item.string()?;
        candidates.clone().find(|output| output.name() == name).cloned().ok_or_else(|| {
            let names: Vec<String> = candidates.clone().map(Quantity::name).collect();
            let help = if names.is_empty() {
                "ask for it under `outputs` first".to_owned()
            } else {
                suggest(&name, &names)
            };
            item.fault(format!("`{name}` is no column of the outputs")).with_help(help)
        })
    };
    let goals: Vec<Quantity> = list.items().iter().map(goal).collect::<Result<_>>()?;
    if goals.is_empty() { Err(list.fault("the list is empty")) } else { Ok(goals) }
}
