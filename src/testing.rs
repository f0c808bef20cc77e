//! Helpers that the unit tests share.

use proptest::test_runner::{Config, RngSeed};

/// The same `cases` inputs on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2020), failure_persistence: None, ..Config::default() }
}

#[track_caller]
pub fn assert_close(what: &str, observed: f64, expected: f64, relative: f64) {
    assert!(
        (observed - expected).abs() <= relative * expected.abs(),
        "{what}: observed {observed}, expected {expected} within a share of {relative}"
    );
}
