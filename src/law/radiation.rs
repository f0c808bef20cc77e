//! Radiation to surroundings at one temperature, by the law of Stefan and Boltzmann.

use super::boundary::Floor;
use super::state::VALUE;
use crate::error::Advice;
use crate::formula::Formula;

/// `c (a⁴ − u⁴)`, the heat that flows in, with both measured from absolute zero. Each power has the sign of
/// its base, so that a balance has no second root below zero.
pub fn inflow(coefficient: &Formula, ambient: &Formula, absolute_zero: f64) -> Formula {
    let fourth_power = |temperature: &Formula| {
        let absolute = temperature.minus(&Formula::constant(absolute_zero));
        absolute.power(3.0).times(&absolute.magnitude())
    };
    coefficient.times(&fourth_power(ambient).minus(&fourth_power(&Formula::variable(VALUE.start))))
}

pub fn floor(absolute_zero: f64) -> Floor {
    Floor {
        value: absolute_zero,
        fault: "below absolute zero, where no wall radiates",
        advice: Advice::AbsoluteZero,
    }
}
