//! Reading the heat that a wall gains and loses: `flux`, `power`, `convection` and `radiation`, which add up.
//!
//! A condition of its own takes what is linear, where it can. All else goes into the boundary's exchange.

use super::conditions::Reader;
use super::setting::Setting;
use crate::error::Result;
use crate::formula::Formula;
use crate::law::state::{EXACT, VALUE, uses_any_solution};
use crate::law::{Condition, Data, radiation};
use crate::mesh::point::show_number;
use crate::problem::Boundary;

/// A coefficient with the value outside, which is unset for the exact solution's.
struct Transfer {
    coefficient: Formula,
    ambient: Option<Formula>,
}

impl Transfer {
    fn is_linear(&self) -> bool {
        let uses_only_the_place = |own: &Formula| own.variables().all(|variable| variable < 3);
        uses_only_the_place(&self.coefficient)
            && !self.ambient.as_ref().is_some_and(uses_any_solution)
    }

    fn outside(&self) -> Formula {
        self.ambient.clone().unwrap_or(Formula::variable(EXACT))
    }
}

impl Reader<'_> {
    /// Gives them to a boundary.
    pub(super) fn losses(&self, entry: &Setting, boundary: &mut Boundary) -> Result<()> {
        let flux = entry.read("flux", |own| self.law_or_exact(own))?;
        let (mut convection, radiation) = (
            entry.read("convection", |own| self.transfer(own))?,
            entry.read("radiation", |own| self.transfer(own))?,
        );
        let is_exact = matches!(flux, Some(None))
            || convection.iter().chain(&radiation).any(|own| own.ambient.is_none());
        let (mut flux, mut exchange) = (flux.flatten(), Vec::new());
        boundary.condition = match convection
            .take_if(|own| own.is_linear() && own.ambient.is_none() == is_exact)
        {
            Some(Transfer { coefficient, ambient }) => Condition::Convection {
                coefficient,
                ambient: ambient.map_or(Data::Exact, |own| Data::Given(vec![own])),
            },
            None if is_exact => Condition::Neumann(Data::Exact),
            None => Condition::Neumann(Data::Given(
                flux.take_if(|own| !uses_any_solution(own)).map_or(self.zeros(), |own| vec![own]),
            )),
        };
        exchange.extend(flux);
        exchange.extend(convection.map(|own| {
            own.coefficient.times(&own.outside().minus(&Formula::variable(VALUE.start)))
        }));
        if let Some(own) = radiation {
            if let Some(ambient) = own
                .ambient
                .as_ref()
                .and_then(Formula::as_constant)
                .filter(|&own| own < self.absolute_zero)
            {
                return Err(entry
                    .required("radiation")?
                    .required("ambient")?
                    .fault(format!("{} is below absolute zero", show_number(ambient)))
                    .with_help("for Celsius set `problem.absolute_zero: -273.15`"));
            }
            exchange.push(radiation::inflow(&own.coefficient, &own.outside(), self.absolute_zero));
            boundary.floor = Some(radiation::floor(self.absolute_zero));
        }
        boundary
            .exchange
            .extend(Some(Formula::sum(exchange)).filter(|sum| sum.as_constant() != Some(0.0)));
        boundary.power = entry.read("power", Setting::number)?.unwrap_or(0.0);
        Ok(())
    }

    fn transfer(&self, setting: &Setting) -> Result<Transfer> {
        let stated = setting.required("coefficient")?;
        let coefficient = stated.formula_in(self.dim, &self.on_a_wall())?;
        if let Some(value) = coefficient.as_constant().filter(|&own| own < 0.0) {
            return Err(stated.fault(format!(
                "the coefficient cannot be negative, but is {}",
                show_number(value)
            )));
        }
        Ok(Transfer { coefficient, ambient: self.law_or_exact(&setting.required("ambient")?)? })
    }

    /// `None` for `exact`.
    pub(super) fn law_or_exact(&self, setting: &Setting) -> Result<Option<Formula>> {
        if self.means_exact(setting)? {
            Ok(None)
        } else {
            setting.formula_in(self.dim, &self.on_a_wall()).map(Some)
        }
    }
}
