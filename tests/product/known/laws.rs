//! Laws that depend on the solution, porous media, and walls that slip.

use std::f64::consts::PI;

use super::{Known, electrodes};
use crate::support::*;

/// Half of a unit disc, right of the y axis, whose arc is `wall`.
pub const HALF_DISC: &str = "SetFactory(\"OpenCASCADE\");
Point(1) = {0, 0, 0}; Point(2) = {0, -1, 0}; Point(3) = {1, 0, 0}; Point(4) = {0, 1, 0};
Circle(1) = {2, 1, 3}; Circle(2) = {3, 1, 4}; Line(3) = {4, 2};
Curve Loop(1) = {1:3}; Plane Surface(1) = {1};
Physical Curve(\"wall\") = {1, 2}; Physical Surface(1) = {1};";

/// By Kirchhoff's transform, the heat between [`electrodes`] is `∫ k du` from one value to the other.
fn between_electrodes(length: f64, offset: f64, conductivity: &str, integral: f64) -> Known {
    let pipeline = electrodes(length, 0.0, offset).pipeline;
    Known::new(&format!("{pipeline}\n  conductivity: {conductivity}"), "outflow_cold", integral)
}

/// The conductivity rises `e^growth` times from the cold electrode to the hot one.
pub fn warming_conductor(length: f64, growth: f64, offset: f64) -> Known {
    let conductivity = format!("exp({growth}*(u - {offset}))");
    between_electrodes(length, offset, &conductivity, growth.exp_m1() / growth)
}

/// It is 1 at both, and `peak` at the value `at`.
pub fn tabulated_conductor(length: f64, at: f64, peak: f64) -> Known {
    between_electrodes(length, 0.0, "k(u)", (1.0 + peak) / 2.0)
        .with(&format!("tables: {{k: [[-1, 1], [0, 1], [{at}, {peak}], [1, 1], [2, 1]]}}"))
}

/// The middle of a unit ball that radiates its power, in Celsius. It conducts as `k T/300`.
pub fn radiating_ball(power: f64, k: f64, ambient: f64) -> Known {
    let pipeline = format!(
        "geometry: {{file: shape.geo, axis: y}}
problem:
  equation: poisson
  absolute_zero: -273.15
  conductivity: {k}*(u + 273.15)/300
  power: {power}
  boundaries: {{wall: {{radiation: {{coefficient: 5e-8, ambient: {ambient}}}}}}}"
    );
    let surface = (power / (4.0 * PI * 5e-8) + (ambient + 273.15).powi(4)).powf(0.25);
    let middle = (surface * surface + 75.0 * power / (PI * k)).sqrt();
    Known::new(&pipeline, "highest_domain", middle - 273.15).on(HALF_DISC)
}

/// A slab with the source `λ eᵘ`, where `λ = θ² / (2 cosh² θ/4)` (Bratu). It is stable up to `θ` = 4.799.
pub fn reacting_slab(theta: f64) -> Known {
    let strength = (theta / (theta / 4.0).cosh()).powi(2) / 2.0;
    let ends = "xmin: {value: 0}, xmax: {value: 0}, default: {flux: 0}";
    let pipeline = poisson(SQUARE_BOX, ends) + &format!("  source: {strength}*exp(u)");
    Known::new(&pipeline, "outflow_xmin", theta * (theta / 4.0).tanh())
}

/// A reaction of second order, under which `u = (1 + b x)⁻²`.
pub fn second_order_sink(b: f64) -> Known {
    let walls =
        format!("xmin: {{value: 1}}, xmax: {{flux: -2*{b}*abs(u)^1.5}}, default: {{flux: 0}}");
    let pipeline = poisson(SQUARE_BOX, &walls) + &format!("  source: -6*{b}^2*u^2");
    Known::new(&pipeline, "mean_domain", 1.0 / (1.0 + b))
}

/// The torque on a unit rod that spins in a tube, in a fluid whose stress is the shear rate to the power `n`.
pub fn viscometer(n: f64, radius: f64) -> Known {
    let geometry = format!(
        "sphere: {{center: [0, 0], radius: {radius}}}, bodies: {{rod: {{sphere: {{radius: 1}}}}}}"
    );
    let pipeline = stokes(&geometry, "rod: {velocity: [-y, x]}, wall: {velocity: 0}")
        + &format!("  viscosity: shear_rate^({n} - 1)");
    Known::new(
        &pipeline,
        "torque_rod_z",
        -2.0 * PI * (2.0 / n / (1.0 - radius.powf(-2.0 / n))).powf(n),
    )
}

/// The flow of that fluid along a pipe of unit radius.
pub fn power_law_pipe(n: f64, drop: f64) -> Known {
    let walls = format!("ymin: {{periodic: ymax, drop: {drop}}}, xmax: {{velocity: 0}}");
    let pipeline = stokes(&format!("{SQUARE_BOX}, axis: y"), &walls)
        + &format!("  viscosity: shear_rate^({n} - 1)");
    Known::new(&pipeline, "outflow_ymax", PI * n / (3.0 * n + 1.0) * (drop / 2.0).powf(1.0 / n))
}

/// The flow through a porous channel, whose walls have a slip length.
pub fn porous_channel(permeability: f64, length: f64, viscosity: f64) -> Known {
    let walls = format!(
        "xmin: {{pressure: 1}}, xmax: {{pressure: 0}}, default: {{slip: {{length: {length}}}}}"
    );
    let pipeline = stokes(SQUARE_BOX, &walls)
        + &format!("  viscosity: {viscosity}\n  permeability: {permeability}");
    let (layer, tanh) = (permeability.sqrt(), (0.5 / permeability.sqrt()).tanh());
    let held_back = 2.0 * layer * tanh / (1.0 + length / layer * tanh);
    Known::new(&pipeline, "outflow_xmax", permeability / viscosity * (1.0 - held_back))
}

/// The drag of two fluids in layers on the wall below, when the one above moves.
pub fn sheared_layers(at: f64, contrast: f64) -> Known {
    let walls =
        "xmin: {pressure: 0}, xmax: {pressure: 0}, ymin: {velocity: 0}, ymax: {velocity: [1, 0]}";
    let pipeline = stokes(SQUARE_BOX, walls)
        + &format!("  regions: {{lower: {{where: y < {at}, viscosity: {contrast}}}}}");
    Known::new(&pipeline, "force_ymin_x", 1.0 / (at / contrast + 1.0 - at))
}
