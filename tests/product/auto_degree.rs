//! The degree that each step chooses for itself.

use crate::known::*;
use crate::support::*;

/// The degree and the cells of each step.
fn path(case: &Known, tolerance: f64, settings: &[&str]) -> Vec<[f64; 2]> {
    let folder = case.folder();
    folder.solve(&[&[case.adapt(tolerance).as_str()], settings].concat());
    folder.steps().iter().map(|row| [row.get("degree"), row.get("cells")]).collect()
}

#[test]
fn a_smooth_problem_rises_on_its_first_mesh() {
    let steps = path(&rising_rod(0.3, 0.0), 1e-3, &[]);
    assert_eq!(steps, [[2.0, steps[0][1]], [3.0, steps[0][1]]]);
    let finest = path(&rising_rod(0.3, 0.0), 1e-7, &[]);
    assert_eq!(finest[finest.len() - 1][0], 4.0, "{finest:?}");
}

#[test]
fn a_singular_corner_gets_a_new_mesh_first() {
    let steps = path(&wedge(6.0, 1.0, 0.0), 0.005, &[]);
    assert!(steps[1][0] == 2.0 && steps[1][1] != steps[0][1], "{steps:?}");
}

#[test]
fn a_limit_on_the_cells_is_met_by_a_higher_degree() {
    let (case, limit) = (rising_rod(0.3, 0.0), "adapt.max_cells=600");
    assert!(path(&case, 2e-5, &[limit]).iter().all(|step| step[1] <= 600.0));
    case.folder().run(&[&case.adapt(2e-5), limit, "solver.degree=2"]).expect(3, &["max_cells"]);
}

#[test]
fn auto_is_the_default_and_leaves_the_papers_method_in_place() {
    let case = bubble(0.3);
    assert_eq!(path(&case, 1e-3, &["solver.degree=auto"]), path(&case, 1e-3, &[]));
    let folder = Folder::with(SQUARE);
    assert_eq!(
        without_times(folder.solve(&["solver.degree=Auto"])),
        without_times(folder.solve(&[]))
    );
    folder.run(&["solver.degree=highest"]).expect(2, &["solver.degree", "`auto`, 2, 3 or 4"]);
}

/// The steps rise in place and on new meshes, and each starts from the flows of the one before.
#[test]
fn a_case_that_stops_at_any_step_goes_on_as_if_it_had_not_and_on_any_threads() {
    for tolerance in [1e-4, 1e-7] {
        let case = bubble(0.3).with("mesh: {size: 0.1}");
        let (folder, adapt) = (case.folder(), case.adapt(tolerance));
        folder.solve(&[&adapt, "--threads=3"]);
        let whole = without_times(folder.steps());
        assert!(whole[1].get("degree") > 2.0 && whole[1].get("iterations") > 0.0);
        for steps in 1..whole.len() {
            let (limit, fresh) = (format!("adapt.max_steps={steps}"), ["--fresh"; 1]);
            folder
                .run(
                    &[&[&adapt, &limit, "--threads=1"], &fresh[..usize::from(steps == 1)]].concat(),
                )
                .expect(3, &[]);
        }
        folder.solve(&[&adapt, "--threads=1"]);
        assert_eq!(without_times(folder.steps()), whole);
    }
}
