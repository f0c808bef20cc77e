//! A model keeps its domain and its values when it is packed and thinned.

use proptest::prelude::*;

use super::model::{Detail, Model, STEPS};
use super::packing::{pack, unpack};
use super::*;
use crate::adapt::{Adaptation, Findings, Observer, Stage};
use crate::error::{Note, Result};
use crate::mesh::{Matrix, Point};
use crate::testing::{assert_close, seeded};

struct Deaf;

impl Observer for Deaf {
    fn stage(&self, _: Stage) {}
    fn remarks(&mut self, _: &[Note]) {}
    fn record(&mut self, _: &Step, _: Findings) {}
    fn store(&mut self, _: &Step, _: bool) -> Result<()> {
        Ok(())
    }
}

/// The whole view of `u = x + 2y` in a cube with the edge 1.
fn view_of_a_cube(more: &str) -> Vec<u8> {
    let text = format!(
        "geometry: {{box: {{min: [0, 0, 0], max: [1, 1, 1]}}}}\n{more}\n\
         problem: {{equation: poisson, exact: x + 2*y, boundaries: {{default: {{value: exact}}}}}}"
    );
    let plan =
        crate::run::plan(&crate::Pipeline::parse("case.yaml".as_ref(), text).unwrap()).unwrap();
    let (case, mut last) = (&plan.cases[0], None);
    Adaptation::new(&case.settings, &plan.files, None).unwrap().run(&mut last, &mut Deaf).unwrap();
    view(case, &last.unwrap(), BYTES_A_CASE).unwrap()
}

fn assert_is_the_cube(model: &Model) {
    let arms = |nodes: &[u32]| {
        [1, 2, 3].map(|i| {
            nodes.get(i).map_or(Point::ZERO, |&own| model.point(own) - model.point(nodes[0]))
        })
    };
    let volume = |[a, b, c]: [Point; 3]| Matrix::from_cols(a, b, c).determinant() / 6.0;
    assert_close("volume", model.cells.iter().map(|own| volume(arms(own.0))).sum(), 1.0, 0.02);
    // By Gauss's theorem, faces that look outwards enclose the same.
    let cone = |nodes: &[u32]| volume([0, 1, 2].map(|i| model.point(nodes[i])));
    assert_close("enclosed volume", model.faces.iter().map(|own| cone(own.0)).sum(), 1.0, 0.01);
    let [low, high] = model.about.ranges[0];
    for (node, &step) in model.values[0].iter().enumerate() {
        let place = model.about.origin + model.point(node as u32);
        let error = low + (high - low) * f64::from(step) / STEPS - place.x - 2.0 * place.y;
        assert!(error.abs() < 1e-5, "the value at {place} is off by {error}");
    }
}

#[test]
fn a_view_keeps_its_domain_and_its_values_at_any_size() {
    for (more, detail) in [
        ("mesh: {divisions: 10, distortion: 0.2}", Detail::Averaged),
        ("mesh: {divisions: 10, cells: hybrid}", Detail::Averaged),
        ("mesh: {divisions: 6}\nsolver: {degree: 3}", Detail::Whole),
    ] {
        let whole = view_of_a_cube(more);
        let model = unpack(&whole).unwrap().remove(0);
        assert_eq!((model.about.detail, pack(&model)), (detail, whole.clone()));
        assert_is_the_cube(&model);
        for bytes in [whole.len() / 2, whole.len() / 5, 8000] {
            let smaller = refitted(whole.clone(), bytes).unwrap();
            assert!(smaller.len() <= bytes, "{} bytes in place of {bytes}", smaller.len());
            let model = unpack(&smaller).unwrap().remove(0);
            assert_ne!(model.about.detail, detail);
            assert_is_the_cube(&model);
        }
        assert_eq!(refitted(whole, 100), None);
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_damaged_view_is_refused_or_thinned(place: prop::sample::Index, byte: u8, length: prop::sample::Index) {
        static WHOLE: std::sync::LazyLock<Vec<u8>> = std::sync::LazyLock::new(|| view_of_a_cube("mesh: {divisions: 3}"));
        prop_assert!(unpack(&WHOLE[..1 + length.index(WHOLE.len() - 1)]).is_none());
        let mut damaged = WHOLE.clone();
        *place.get_mut(&mut damaged) = byte;
        prop_assert!(refitted(damaged, 3000).is_none_or(|own| own.len() <= 3000));
    }
}
