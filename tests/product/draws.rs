//! Seeded draws of parameters, meshes and degrees, for problems with known answers.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// The same few on every run, unless proptest's own variables ask for others.
pub fn seeded() -> Config {
    Config {
        cases: std::env::var("PROPTEST_CASES").map_or(6, |cases| cases.parse().unwrap()),
        rng_seed: RngSeed::Fixed(
            std::env::var("PROPTEST_RNG_SEED").map_or(1, |seed| seed.parse().unwrap()),
        ),
        max_shrink_iters: 0,
        failure_persistence: None,
        ..Config::default()
    }
}

pub fn decades(from: f64, to: f64) -> impl Strategy<Value = f64> {
    (from..to).prop_map(|exponent| 10f64.powf(exponent))
}

/// None, or up to thousands of times what the solution varies by.
pub fn offset() -> impl Strategy<Value = f64> {
    prop_oneof![Just(0.0), decades(0.0, 3.5)]
}

/// For a box: Gmsh's first mesh, or as few as one cell, of any shape.
pub fn start() -> impl Strategy<Value = String> {
    let shapes = prop::sample::select(&["triangle", "quadrilateral", "hybrid"][..]);
    prop_oneof![
        1 => Just(String::new()),
        3 => (1..6, shapes).prop_map(|(n, shape)| format!("mesh: {{divisions: {n}, cells: {shape}}}")),
    ]
}

/// For a shape of unit size: from the default down to a few cells.
pub fn coarseness() -> impl Strategy<Value = String> {
    (0.2..2.0, 6..16).prop_map(|(size, n)| format!("mesh: {{size: {size}, edges_per_turn: {n}}}"))
}

pub fn degree() -> impl Strategy<Value = &'static str> {
    prop::sample::select(&["auto", "auto", "2", "3", "4"][..])
}

pub fn place() -> impl Strategy<Value = [f64; 2]> {
    [0.1..0.9, 0.1..0.9]
}

/// From 0 to 1, and often at an end.
pub fn anywhere() -> impl Strategy<Value = f64> {
    prop_oneof![1 => Just(0.0), 1 => Just(1.0), 6 => 0.0..1.0]
}
