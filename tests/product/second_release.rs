//! What was written for the second release still runs, and what it stored still opens.
//!
//! The folders `tests/format-2` and `tests/second-release` come from that release, and never change.
//! The latter has only the pipelines and keys that the first release lacked.

use fcfv_pipeline::{Results, Status};

use crate::releases::*;
use crate::support::*;

#[test]
fn its_pipelines_run_and_give_its_numbers() {
    for name in ["permeability", "pillars", "swimmer_free", "thermal_bridge"] {
        let text = pipeline_at(&format!("tests/second-release/pipelines/{name}.yaml"));
        assert_summary_is_kept(name, &Folder::with(&text).solve(&coarse(&text)));
    }
}

#[test]
fn its_keys_and_choices_are_still_known() {
    assert_keys_are_known("tests/second-release/keys.txt");
}

#[test]
fn results_of_format_2_open_whole() {
    let folder = stored("tests/format-2");
    let tables = || (folder.steps(), folder.table("out/summary.csv"));
    let before = tables();
    let results = Results::open(folder.path("out")).unwrap();
    let statuses: Vec<_> = results.cases().map(|case| case.status()).collect();
    let stopped = Some(Status::MaxSteps);
    assert_eq!(statuses, [Some(Status::Converged), stopped, stopped, None]);
    assert!(folder.call(&["report", "out"]).expect(0, &[]).stderr.is_empty());
    assert_eq!(tables(), before);
    let page = folder.read("out/report.html");
    assert!(page.contains("1 of 4 cases did not finish") && page.contains("<img"));
}

#[test]
fn the_unfinished_and_the_stopped_cases_of_format_2_go_on_from_their_steps() {
    let folder = stored("tests/format-2");
    let before = folder.steps();
    folder.run(&[]).expect(3, &["3 of 4 cases are finished already"]);
    folder.write("case.yaml", folder.read("case.yaml").replace("max_steps: 1", "max_steps: 12"));
    let summary = folder.solve(&[]);
    assert!(!folder.path("out/superseded").exists());
    let first_steps = folder.steps().into_iter().filter(|row| row.text("step") == "1");
    for (old, new) in before.iter().zip(first_steps) {
        assert_eq!(old.text("time_solve"), new.text("time_solve"), "{}", old.text("case"));
    }
    for row in summary.iter().filter(|row| row.text("case") != "without_a_goal") {
        let error = (row.get("force_xmin_x") - 2.0 * 1f64.sin()).abs();
        assert_at_most(row.text("case"), error, row.get("force_xmin_x_error"));
    }
    assert!(summary[1..].iter().all(|row| row.get("steps") > 1.0));
    // Those that had begun keep their degree, where a fresh one rises.
    let degree = |rows: &[Row]| {
        rows.iter().find(|row| row.text("case") == "stopped").map(|row| row.get("degree"))
    };
    assert_eq!([degree(&summary), degree(&folder.solve(&["--fresh"]))], [Some(2.0), Some(4.0)]);
}

/// A case that meets a limit at once writes its field files from its checkpoint alone.
#[test]
fn the_fields_in_a_checkpoint_of_format_2_are_read_whole() {
    let folder = stored("tests/format-2");
    let arrays = || {
        let file = "out/cases/stopped/quadratic.vtu";
        ["Points", "connectivity", "velocity", "pressure"].map(|name| folder.vtu_array(file, name))
    };
    let before = arrays();
    let manifest = folder.read("out/cases/stopped/case.json");
    let unfinished = manifest.replace("\"status\": \"max_steps\"", "\"status\": null");
    folder.write("out/cases/stopped/case.json", unfinished);
    folder.run(&[]).expect(3, &["2 of 4 cases are finished already"]);
    assert_eq!(arrays(), before);
}
