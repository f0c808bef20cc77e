use proptest::prelude::*;

use super::*;
use crate::testing::seeded;

const TEXT: &str = "\
parameters: {a: 2, b: a/4, unused: 7}
geometry:
  box: {min: [0, 0], max: [a, 1]}
  bodies: {disc: {sphere: {center: [1, b], radius: 0.1}}}
problem:
  equation: stokes
  boundaries:
    xmin: &inflow {velocity: [b*y*(1 - y), 0]}
    xmax: {<<: *inflow}
    default: slip
adapt: {tolerance: 0.1, goal: force_disc_x}
outputs: {forces: [disc], probes: [[0.1, 0.2]]}
sweep: {a: {from: 2, to: 3, count: 2}}
";

fn identity(overrides: &[(&str, &str)]) -> String {
    let mut pipeline = Pipeline::parse("case.yaml".as_ref(), TEXT.to_owned()).unwrap();
    overrides.iter().for_each(|(key, value)| pipeline.set(key, value).unwrap());
    pipeline
        .expand()
        .and_then(|expansion| expansion.check(Default::default()))
        .unwrap()
        .cases
        .remove(0)
        .identity
}

#[test]
fn a_case_is_known_by_what_decides_its_numbers() {
    let same = [
        ("name", "other"),
        ("unused", "8"),
        ("b", ".5"),
        ("adapt", "{goal: force_disc_x, tolerance: 1e-1}"),
        ("sweep", "null"),
        ("slurm.cores", "4"),
    ];
    same.into_iter()
        .for_each(|change| assert_eq!(identity(&[change]), identity(&[]), "{change:?}"));
    let other = [
        ("b", "0.6"),
        ("a", "2.5"),
        ("geometry.box.min[0]", "-1"),
        ("adapt.relative", "true"),
        ("outputs.outflows", "xmin"),
    ];
    other
        .into_iter()
        .for_each(|change| assert_ne!(identity(&[change]), identity(&[]), "{change:?}"));
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn a_damaged_pipeline_gives_cases_or_a_placed_message(place: prop::sample::Index, length in 0..6usize, patch in "[-\\[\\]{}:,&*#\"'\n\t 0ax(é]{0,3}") {
        let mut text = TEXT.to_owned();
        let start = place.index(TEXT.len() - length);
        text.replace_range(start..start + length, &patch);
        match Pipeline::parse("case.yaml".as_ref(), text).and_then(|pipeline| pipeline.expand().and_then(|expansion| expansion.check(Default::default()))) {
            Ok(plan) => prop_assert!(!plan.cases.is_empty()),
            Err(error) => prop_assert!(error.to_string().starts_with("case.yaml:"), "{error}"),
        }
    }
}
