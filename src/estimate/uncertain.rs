//! A value with its bar, and functions of several such.

use crate::formula::{Formula, Interval};
use crate::outputs::Swimming;
use crate::outputs::resistance::SWIMMING_ENTRIES;

/// Where its inputs' bars reach a pole, a function's bar is this multiple of its linear one.
const NEAR_A_POLE: f64 = 1e3;

/// A value with what is known of its error.
#[derive(Clone)]
pub struct Uncertain {
    pub value: f64,
    /// What the value would be if nothing cancelled.
    pub gross: f64,
    /// Each cell's part in the bar; empty if there is none.
    pub parts: Vec<f64>,
    /// What of the bar is the linear solver's.
    pub solver_error: f64,
}

impl Uncertain {
    pub fn without_bar(value: f64) -> Self {
        Self { value, gross: 0.0, parts: Vec::new(), solver_error: 0.0 }
    }

    /// Another value for the same quantity, whose bar is wider by the way there.
    pub fn moved_to(&self, value: f64) -> Self {
        let share = (value - self.value).abs() / self.parts.len() as f64;
        Self { value, parts: self.parts.iter().map(|part| part + share).collect(), ..*self }
    }

    /// `rounding` is the share of the gross size that rounding may cost.
    pub fn bar(&self, rounding: f64) -> Option<f64> {
        let of_cells = self.parts.iter().copied().reduce(|sum, part| sum + part)?;
        Some(of_cells + rounding * self.gross.max(self.value.abs()))
    }

    /// A function of some inputs. Each counts by the largest change that it allows, as a slope. `reach` is how
    /// far an input with some bar is moved for that.
    fn of(
        function: impl Fn(&[f64]) -> f64,
        inputs: &[&Self],
        rounding: f64,
        reach: impl Fn(&Self, f64) -> f64,
    ) -> Self {
        let values: Vec<f64> = inputs.iter().map(|input| input.value).collect();
        let (value, bars) = (function(&values), inputs.iter().map(|input| input.bar(rounding)));
        let Some(bars) = bars.collect::<Option<Vec<f64>>>().filter(|_| !inputs.is_empty()) else {
            return Self::without_bar(value);
        };
        let slope = |k: usize| {
            let change = |by: f64| {
                let mut changed = values.clone();
                changed[k] += by;
                ((function(&changed) - value) / by).abs()
            };
            let step = reach(inputs[k], bars[k]);
            change(step).max(change(-step)).max(0.0)
        };
        let slopes: Vec<f64> = (0..inputs.len()).map(slope).collect();
        let sum = |part: &dyn Fn(&Self) -> f64| {
            slopes.iter().zip(inputs).map(|(slope, own)| slope * part(own)).sum()
        };
        Self {
            value,
            gross: sum(&|own| own.gross.max(own.value.abs())),
            solver_error: sum(&|own| own.solver_error),
            parts: (0..inputs[0].parts.len()).map(|cell| sum(&|own| own.parts[cell])).collect(),
        }
    }

    /// `matrix` is the resistance's, by rows.
    pub fn swimming(figure: Swimming, matrix: &[Self], rounding: f64) -> Self {
        let inputs = SWIMMING_ENTRIES.map(|[i, j]| &matrix[6 * i + j]);
        let own = Self::of(
            |at| figure.of([at[0], at[1], at[2]]),
            &inputs,
            rounding,
            |input, bar| bar.min(input.gross / 2.0),
        );
        Self { gross: figure.gross(inputs.map(|input| input.value)), ..own }
    }

    /// The formula's variables are the inputs. Its bar also covers the corners of the box that theirs span.
    pub fn derived(formula: &Formula, inputs: &[&Self], rounding: f64) -> Self {
        let mut own = Self::of(|values| formula.at(|k| values[k]), inputs, rounding, |_, bar| bar);
        let Some(linear) = own.bar(0.0).filter(|&bar| bar > 0.0) else { return own };
        let bars: Vec<f64> =
            inputs.iter().map(|input| input.bar(rounding).unwrap_or(0.0)).collect();
        let range = formula.range_over(|k| Interval {
            low: inputs[k].value - bars[k],
            high: inputs[k].value + bars[k],
        });
        let towards = |sign: f64| {
            let slope = |k: usize| formula.derivative(k).at(|k| inputs[k].value);
            (formula.at(|k| inputs[k].value + sign * bars[k].copysign(slope(k))) - own.value).abs()
        };
        let factor = if (range.high - range.low).is_finite() {
            towards(1.0).max(towards(-1.0)) / linear
        } else {
            NEAR_A_POLE
        };
        own.parts.iter_mut().for_each(|part| *part *= factor.max(1.0));
        own
    }
}
