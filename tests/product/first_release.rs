//! What was written for the first release still runs, and what it stored still opens.
//!
//! The folders `tests/format-1*` and `tests/first-release` come from that release, and never change.

use std::process::Command;

use crate::releases::*;
use crate::support::*;

fn recorded(name: &str) -> String {
    std::fs::read_to_string(repository("tests/first-release").join(name)).unwrap()
}

/// `columns.txt` has each pipeline with the header of its summary, at the coarse settings.
#[test]
#[ignore = "takes half a minute or more"]
fn at_length_its_pipelines_run_and_give_its_columns_and_numbers() {
    let headers = recorded("columns.txt");
    assert_eq!(headers.lines().count(), 24);
    for (name, header) in headers.lines().map(|line| line.split_once(' ').unwrap()) {
        let text = pipeline_at(&format!("tests/first-release/pipelines/{name}.yaml"));
        let rows = Folder::with(&text).solve(&coarse(&text));
        for column in header.split(',') {
            assert!(rows.iter().any(|row| !row.text(column).is_empty()), "{name}: {column}");
        }
        assert_summary_is_kept(name, &rows);
    }
}

#[test]
fn its_keys_and_choices_are_still_known() {
    assert_keys_are_known("tests/first-release/keys.txt");
}

#[test]
fn its_commands_and_flags_work() {
    let folder = Folder::with(SQUARE).without_meshers();
    let run = "run case.yaml --out out --set sweep.mesh.divisions=[2,4] --threads 2 --jobs 2";
    for (line, printed) in [
        (format!("{run} --executor local --quiet").as_str(), "Solved 2 cases"),
        (&format!("{run} --fresh -q"), "Solved 2 cases"),
        ("run --help", "--detach"),
        ("run -h", "local, slurm"),
        ("check case.yaml --set mesh.divisions=2", "8 cells"),
        ("new", "paper/swimmers"),
        ("new heat", "wrote heat.yaml"),
        ("report out", "out/report.html"),
        ("cancel out", "cancelled 0"),
        ("schema", "json-schema"),
        ("completions zsh", "#compdef"),
        ("help new", "Usage"),
        ("--version", "fcfv-pipeline 0."),
        ("-V", "fcfv-pipeline 0."),
    ] {
        let outcome = folder.call(&line.split(' ').collect::<Vec<_>>()).expect(0, &[]);
        assert!(outcome.stdout.contains(printed), "{line}: {}", outcome.stdout);
    }
    let shipped = folder.call(&["new"]).stdout;
    for line in recorded("columns.txt").lines() {
        let name = line.split(' ').next().unwrap();
        assert!(shipped.contains(&format!("{name} ")), "`new` has lost {name}");
    }
}

/// It writes into the working folder, so this test starts itself again in an empty one.
#[test]
fn its_rust_example_compiles_and_runs() {
    const INSIDE: &str = "FCFV_TEST_RUNS_THE_EXAMPLE";
    mod example {
        include!("../first-release/sweep_from_rust.rs");
        pub const MAIN: fn() -> fcfv_pipeline::Result<()> = main;
    }
    if std::env::var_os(INSIDE).is_some() {
        return example::MAIN().unwrap();
    }
    let (folder, mut again) = (Folder::new(), Command::new(std::env::current_exe().unwrap()));
    again.args(["--exact", "first_release::its_rust_example_compiles_and_runs", "--nocapture"]);
    let output = again.env(INSIDE, "1").current_dir(folder.path("")).output().unwrap();
    let printed = Outcome::from(output).expect(0, &[]).stdout;
    assert!(
        printed.contains("a=50: converged") && printed.contains("a=200: converged"),
        "{printed}"
    );
    assert!(!printed.contains("NaN") && folder.path("results/from_rust/report.html").exists());
}

/// One case is finished, and the other was stopped after its first step.
fn format_1() -> Folder {
    stored("tests/format-1")
}

#[test]
fn results_of_format_1_open_resume_and_report() {
    let folder = format_1();
    let stored = folder.steps();
    let outcome = folder.call(&["report", "out"]).expect(0, &[]);
    assert!(
        outcome.stderr.is_empty()
            && folder.read("out/report.html").contains("1 of 2 cases did not finish")
    );
    assert_eq!(folder.steps(), stored);
    folder.run(&[]).expect(0, &["1 of 2 cases are finished already"]);
    let resumed = folder.steps();
    assert!(
        resumed.len() > stored.len()
            && folder.read("out/report.html").contains("was met in all 2 cases")
    );
    assert_eq!(resumed[..stored.len()], stored);
}

#[test]
fn a_newer_format_is_refused_and_left_alone() {
    let folder = format_1();
    let newer = folder.read("out/run.json").replace("\"format\": 1", "\"format\": 99");
    folder.write("out/run.json", &newer);
    for outcome in [folder.call(&["report", "out"]), folder.run(&[]), folder.run(&["--fresh"])] {
        outcome.expect(2, &["format 99", "upgrade"]);
    }
    assert_eq!(folder.read("out/run.json"), newer);
}

/// The stored value is 21% off, with a bar of a millionth.
#[test]
fn a_bar_of_format_1_is_reported_as_outdated_and_computed_anew() {
    let folder = stored("tests/format-1-goal");
    let old = folder.table("out/summary.csv").remove(0);
    let old_case = folder.read("out/cases/case/case.json");
    folder.call(&["report", "out"]).expect(0, &[]);
    assert_eq!(folder.table("out/summary.csv")[0], old);
    assert!(folder.read("out/report.html").contains("run the pipeline again"));
    folder.run(&[]).expect(0, &["this release corrects"]);
    let new = folder.table("out/summary.csv").remove(0);
    for (row, holds) in [(old, false), (new, true)] {
        let error = (row.get("outflow_xmax_corrected") - 1.0 / 0.667).abs();
        assert_eq!(error <= row.get("outflow_xmax_error"), holds);
    }
    let kept = files(&folder.path("out/superseded"));
    let kept = kept.iter().find(|file| file.ends_with("case.json")).unwrap();
    assert_eq!(folder.read(&format!("out/superseded/{kept}")), old_case);
}

/// It has a goal, and its second case was stopped after one step.
#[test]
fn a_goal_with_an_unfinished_case_opens_whole_and_is_completed() {
    let folder = stored("tests/format-1-stopped");
    let tables = || (folder.steps(), folder.table("out/summary.csv"));
    let (before, names) = (tables(), files(&folder.path("out/cases")));
    let contents = |paths: &[String], under: &str| -> Vec<Vec<u8>> {
        paths.iter().map(|path| std::fs::read(folder.path(under).join(path)).unwrap()).collect()
    };
    let kept = contents(&names, "out/cases");

    let results = fcfv_pipeline::Results::open(folder.path("out")).unwrap();
    let statuses: Vec<_> = results.cases().map(|case| case.status()).collect();
    assert_eq!(statuses, [Some(fcfv_pipeline::Status::Converged), None]);
    for column in ["cells", "outflow_xmax_corrected", "outflow_xmax_error"] {
        let read: Vec<_> = results.cases().flat_map(|case| case.history(column)).collect();
        assert_eq!(read, before.0.iter().map(|row| Some(row.get(column))).collect::<Vec<_>>());
    }
    folder.call(&["report", "out"]).expect(0, &[]);
    assert_eq!(tables(), before);
    let page = folder.read("out/report.html");
    assert!(page.contains("1 of 2 cases did not finish") && page.contains("<img"));

    // Its bars are outdated, so both cases are computed anew, and their files are set aside.
    for row in folder.solve(&[]) {
        let exact = 1.0f64.exp() * (1.0f64.cos() - 1.0) / row.get("k");
        let error = (row.get("outflow_xmax") - exact).abs();
        assert_at_most("error", error, row.get("outflow_xmax_error"));
    }
    assert!(contents(&files(&folder.path("out/superseded")), "out/superseded") == kept);
}
