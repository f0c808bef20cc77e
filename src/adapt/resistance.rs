//! A body's resistance matrix, and how fast the body swims.

use super::outputs::{Dual, Reading};
use super::settings::Quantity;
use crate::fcfv::error_bar::Estimate;
use crate::fcfv::goal::{Estimator, Field, Weight};
use crate::fcfv::{Discretisation, Solution, forces};
use crate::mesh::Point;

/// Entry `(i, j)`, at `6 i + j`, is the force or torque `i` that keeps up the unit motion `j`.
/// The solution for each motion is also the dual of the force or torque in that direction.
pub fn matrix(
    on: &Discretisation,
    estimator: &Estimator,
    motions: &[Dual],
    solutions: &[Solution],
    fields: &[Field],
    bodies: &[bool],
) -> Vec<Reading> {
    let mut values = [[0.0; 6]; 6];
    for (j, (moving, solution)) in
        motions.iter().map(|motion| &motion.functional).zip(solutions).enumerate()
    {
        let velocity = |b: usize, point| match moving.weight {
            Weight::Flux(motion) if moving.faces.binary_search(&b).is_ok() => motion.at(point),
            _ => Point::ZERO,
        };
        let leaving = forces::on_boundary(on, solution, bodies, &velocity);
        (0..6).for_each(|i| {
            values[i][j] = -motions[i].functional.terms(on, solution, &leaving).sum::<f64>()
        });
    }
    let mut entries: Vec<Reading> = Vec::new();
    for (i, j) in (0..6).flat_map(|i| (0..6).map(move |j| (i, j))) {
        let gross = (values[i][i] * values[j][j]).abs().sqrt();
        // The estimate is symmetric in its two solutions.
        let estimate = if j < i {
            entries[6 * j + i].estimate.clone()
        } else {
            Some(Estimate::combined(&[(-1.0, &estimator.estimate(&fields[j], &fields[i], gross))]))
        };
        entries.push(Reading { value: values[i][j], gross, estimate });
    }
    entries
}

/// A body that is held on its axis, z, and turned about it, swims so that the force along the axis
/// is zero. With `A`, `B`, `C` the entries 33, 36 and 66, its speed is `−B/A` for each unit of
/// rotation and `−B/(AC − B²)` for each unit of torque. The efficiency is the power to drag it at
/// that speed over the power that turns it, `B²/(AC − B²)`.
pub fn read(quantity: Quantity, matrix: &[Reading]) -> Reading {
    let formula: fn([f64; 3]) -> f64 = match quantity {
        Quantity::Resistance(i, j) => return matrix[6 * i + j].clone(),
        Quantity::SpeedPerRotation => |[a, b, _]| -b / a,
        Quantity::SpeedPerTorque => |[a, b, c]| -b / (a * c - b * b),
        _ => |[a, b, c]| b * b / (a * c - b * b),
    };
    let inputs = [(2, 2), (2, 5), (5, 5)].map(|(i, j)| &matrix[6 * i + j]);
    let estimates: Vec<&Estimate> =
        inputs.iter().filter_map(|input| input.estimate.as_ref()).collect();
    let corrected: [f64; 3] = std::array::from_fn(|k| inputs[k].value + estimates[k].correction);
    // The largest change that each entry's bar allows, as a slope.
    let slope = |k: usize| {
        let change = |by: f64| {
            (formula(std::array::from_fn(|i| corrected[i] + if i == k { by } else { 0.0 }))
                - formula(corrected))
                / by
        };
        let step = estimates[k].bar.max(1e-9 * inputs[k].gross);
        change(step).abs().max(change(-step).abs())
    };
    let value = formula(inputs.map(|input| input.value));
    let estimate = Estimate {
        correction: formula(corrected) - value,
        ..Estimate::combined(&[0, 1, 2].map(|k| (slope(k), estimates[k])))
    };
    // A strong coupling sets the scale for a body that does not swim.
    let [a, _, c] = corrected;
    Reading {
        value,
        gross: formula([a, (0.5 * a * c).abs().sqrt(), c]).abs(),
        estimate: Some(estimate),
    }
}
