//! Helpers that the unit tests share.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::mesh::Point;
use crate::mesh::{Bounds, Mesh};
use crate::mesher::{Cells, Structured, structured};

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

/// A small distorted and stretched mesh of any shape, of the box from the origin to (1, 2, 1).
pub fn any_box_mesh() -> impl Strategy<Value = Mesh> {
    use Cells::{Hexahedron, Hybrid, Prism, Pyramid, Quadrilateral, Tetrahedron, Triangle};
    let kinds = vec![
        (2, Triangle),
        (2, Quadrilateral),
        (2, Hybrid),
        (3, Tetrahedron),
        (3, Hexahedron),
        (3, Prism),
        (3, Pyramid),
        (3, Hybrid),
    ];
    (prop::sample::select(kinds), 2..5usize, 0.0..0.25, 1.0..10.0, 0..1000u64).prop_map(
        |((dim, cells), n, distortion, stretch, seed)| {
            let bounds = Bounds { min: Point::ZERO, max: Point::new(1.0, 2.0, (dim - 2) as f64) };
            structured::build(
                dim,
                bounds,
                cells,
                &Structured {
                    divisions: [n, n, if dim == 3 { n } else { 1 }],
                    distortion,
                    stretch,
                    seed,
                },
            )
        },
    )
}
