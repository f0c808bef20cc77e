//! The order in which several problems are solved.

use std::collections::BTreeSet;

use super::Problem;

/// The problems' numbers, in groups that read only themselves and earlier ones. A group of several is a loop, and
/// has its flows last.
pub fn groups(problems: &[&Problem]) -> Vec<Vec<usize>> {
    let numbers = || 0..problems.len();
    let mut needs: Vec<BTreeSet<usize>> =
        numbers().map(|own| problems[own].others().into_iter().chain([own]).collect()).collect();
    for through in numbers() {
        let further = needs[through].clone();
        needs.iter_mut().filter(|own| own.contains(&through)).for_each(|own| own.extend(&further));
    }
    let mut all: Vec<usize> = numbers().collect();
    all.sort_by_key(|&own| (needs[own].len(), &needs[own], problems[own].equation.is_flow()));
    all.chunk_by(|&a, &b| needs[a] == needs[b]).map(<[_]>::to_vec).collect()
}
