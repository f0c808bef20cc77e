//! The outputs of several problems: each gives those that apply to it, under its own name.

use super::keys::OutputKey;
use super::outputs::Reader;
use super::setting::Setting;
use crate::error::Result;
use crate::formula::Formula;
use crate::law::state;
use crate::outputs::Quantity;

impl Reader<'_> {
    /// As if a problem were the only one.
    fn alone(&self, number: usize) -> Reader<'_> {
        Reader { problem: &self.members[number].problem, members: &[], body: None, ..*self }
    }

    fn of_problem(&self, problem: usize, quantities: Vec<Quantity>) -> Vec<Quantity> {
        let start = format!("{}_", self.members[problem].name);
        quantities
            .into_iter()
            .map(|own| Quantity::Of { problem, start: start.clone(), quantity: Box::new(own) })
            .collect()
    }

    /// A list of names is split, since a problem need not know them all. It is an error if none takes an item.
    pub(super) fn of_all(&self, key: OutputKey, setting: &Setting) -> Result<Vec<Quantity>> {
        if key == OutputKey::Resistance {
            return Err(setting.fault("the resistance is only for one `problem`"));
        }
        let (mut all, items) = (
            vec![Vec::new(); self.members.len()],
            if key == OutputKey::Probes { vec![setting.clone()] } else { setting.items() },
        );
        for item in items {
            let found: Vec<_> =
                (0..all.len()).map(|own| self.alone(own).read(key, &item)).collect();
            if found.iter().all(Result::is_err) {
                return found.into_iter().next().unwrap_or(Ok(Vec::new()));
            }
            for (known, found) in all.iter_mut().zip(found) {
                let new: Vec<_> =
                    found.into_iter().flatten().filter(|own| !known.contains(own)).collect();
                known.extend(new);
            }
        }
        Ok(all
            .into_iter()
            .enumerate()
            .flat_map(|(number, own)| self.of_problem(number, own))
            .collect())
    }

    /// The outputs that a column's name stands for, if it starts with a problem's.
    pub(super) fn implied_by_a_problem(
        &self,
        name: &str,
        item: &Setting,
    ) -> Option<Result<Vec<Quantity>>> {
        let rests = self.members.iter().enumerate().filter_map(|(number, own)| {
            Some((number, name.strip_prefix(&own.name)?.strip_prefix('_')?))
        });
        let (number, rest) =
            rests.min_by_key(|own| own.1.len()).filter(|own| !own.1.starts_with("probe_"))?;
        Some(self.alone(number).implied(rest, item, &[]).map(|own| self.of_problem(number, own)))
    }

    /// The variables of all problems.
    pub(super) fn variables_of_all(&self) -> Vec<(String, usize)> {
        let all = self.members.iter().enumerate();
        all.flat_map(|(number, own)| {
            state::names_in_others(number, &own.name, own.problem.equation.is_flow(), self.dim)
        })
        .collect()
    }

    /// An integral in those variables, as an output of one problem: a scalar that it reads if it can, and one
    /// that holds everywhere. Any other output stays as it is.
    pub(super) fn hosted(&self, quantity: Quantity) -> Quantity {
        let Quantity::Integral { column, of, over } = &quantity else { return quantity };
        let rank = |&number: &usize| {
            let own = &self.members[number];
            (
                state::others_in(of).any(|read| read == number),
                own.within.is_empty(),
                !own.problem.equation.is_flow(),
            )
        };
        let Some(problem) = (0..self.members.len()).max_by_key(rank) else { return quantity };
        let of = of.substituted(|variable| {
            Some(state::owner(variable))
                .filter(|own| own.0 == Some(problem))
                .map(|own| Formula::variable(own.1))
        });
        Quantity::Of {
            problem,
            start: String::new(),
            quantity: Box::new(Quantity::Integral {
                column: column.clone(),
                of,
                over: over.clone(),
            }),
        }
    }
}
