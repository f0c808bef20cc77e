//! Runs that are killed, repeated, changed or damaged lose nothing.

use std::process::{Command, Stdio};
use std::time::Instant;

use crate::support::*;

const PEAKS: &str = "sweep.x0=[0.3, 0.5, 0.7]";

#[test]
fn a_sweep_killed_at_twenty_moments_ends_with_the_undisturbed_table() {
    let settings = [PEAKS, "sweep.mesh.mesher=[gmsh, builtin]", "--jobs=2"];
    let (calm, folder, started) =
        (Folder::with(&shipped("heat")), Folder::with(&shipped("heat")), Instant::now());
    let expected = (without_times(calm.solve(&settings)), without_times(calm.steps()));
    let (length, mut seed, mut kills) = (started.elapsed(), 2020u64, 0);
    while kills < 20 {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        let mut child = folder
            .run_command(&settings)
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        std::thread::sleep(length.mul_f64((seed >> 40) as f64 / f64::from(1 << 26)));
        child.kill().unwrap();
        let status = child.wait().unwrap().code();
        kills += usize::from(status.is_none());
        if status.is_some() || kills == 20 {
            let outcome = folder.run(&settings).expect(0, &[]);
            assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
            assert_eq!(
                (without_times(folder.table("out/summary.csv")), without_times(folder.steps())),
                expected
            );
            assert_eq!(files(&folder.path("out")), files(&calm.path("out")));
            std::fs::remove_dir_all(folder.path("out")).unwrap();
        }
    }
}

#[test]
fn only_what_is_new_or_changed_is_computed() {
    let folder = Folder::with(&shipped("heat")).without_meshers();
    let first = folder.solve(&["sweep.x0=[0.3, 0.7]"]);
    let wider = folder.solve(&[PEAKS]);
    assert_eq!([&wider[0], &wider[2]], [&first[0], &first[1]], "times and all");
    folder.run(&[PEAKS, "a=90"]).expect(0, &["settings or input files have changed", "superseded"]);
    assert_ne!(folder.table("out/summary.csv")[0].get("error_u"), first[0].get("error_u"));
    folder.write("case.yaml", shipped("heat").replace("0.01", "1e-2 # the same"));
    assert_eq!(folder.solve(&[PEAKS]), wider, "the superseded results come back");
}

#[test]
fn a_changed_input_file_is_never_answered_from_old_results() {
    let folder = Folder::with(SQUARE);
    folder.write(
        "part.geo",
        "SetFactory(\"OpenCASCADE\");\nInclude \"width.inc\";\nRectangle(1) = {0, 0, 0, w, 1};\n",
    );
    for width in [2.0, 3.0] {
        folder.write("width.inc", format!("w = {width};\n"));
        assert_close(
            "area",
            folder.solve_one(&["geometry={file: part.geo}"]).get("volume"),
            width,
            1e-9,
        );
    }
}

#[test]
fn fresh_and_a_foreign_folder_touch_no_file_of_the_users() {
    let folder = Folder::with(SQUARE).without_meshers();
    folder.write("out/summary.csv", "mine");
    folder.run(&["--fresh"]).expect(2, &["`summary.csv` that is not ours"]);
    std::fs::rename(folder.path("out/summary.csv"), folder.path("out/notes.csv")).unwrap();
    folder.solve(&["sweep.mesh.divisions=[2, 4]"]);
    let mine = ["out/notes.csv", "out/cases/mesh.divisions=2/view.pvsm", "out/plots/own.svg"];
    mine.iter().for_each(|file| folder.write(file, "mine"));
    folder.solve(&["--fresh"]);
    assert_eq!(mine.map(|file| folder.read(file)), ["mine"; 3]);
    assert_eq!(files(&folder.path("out/cases/mesh.divisions=2")), ["view.pvsm"]);
    assert!(!folder.path("out/cases/mesh.divisions=4").exists());
}

#[test]
fn two_runs_cannot_write_one_folder() {
    let folder = Folder::with(&shipped("swimmer"));
    let mut first = folder.run_command(&[]).stderr(Stdio::null()).spawn().unwrap();
    wait_until("the first run writes", || folder.path("out/steps.csv").exists());
    rustix::process::kill_process(
        rustix::process::Pid::from_child(&first),
        rustix::process::Signal::STOP,
    )
    .unwrap();
    folder.run(&["--fresh"]).expect(1, &["another run is writing this folder"]);
    first.kill().and_then(|()| first.wait()).unwrap();
}

#[test]
fn a_damaged_file_is_named_and_made_again() {
    let folder = Folder::with(&shipped("heat")).without_meshers();
    let expected = without_times(folder.solve(&[]));
    for file in ["cases/case/case.json", "cases/case/solution.vtu", "run.json"] {
        let path = folder.path(&format!("out/{file}"));
        let whole = std::fs::read(&path).unwrap();
        std::fs::write(&path, &whole[..whole.len() / 2]).unwrap();
        let name = file.rsplit('/').next().unwrap();
        folder.call(&["report", "out"]).expect(i32::from(name == "run.json"), &[name, "damaged"]);
        folder.run(&[]).expect(0, &[name, "damaged"]);
        assert_eq!(without_times(folder.table("out/summary.csv")), expected);
    }
}

/// A limit on the size of files makes writes fail as a full disk does, and needs no privileges.
#[test]
fn a_failed_write_is_named_and_the_next_run_completes() {
    let folder = Folder::with(&shipped("heat")).without_meshers();
    let mut limited = Command::new("sh");
    limited
        .args([
            "-c",
            "ulimit -f 400; exec \"$0\" run case.yaml --out out --set mesh.mesher=builtin",
            env!("CARGO_BIN_EXE_fcfv-pipeline"),
        ])
        .current_dir(folder.path(""));
    Outcome::from(limited.output().unwrap())
        .expect(1, &["out/cases/case/", "cannot write it", "finished steps are kept"]);
    let kept = folder.steps();
    assert_eq!(folder.solve_one(&["mesh.mesher=builtin"]).text("status"), "converged");
    assert_eq!(folder.steps()[0], kept[0]);
}

#[test]
fn a_goal_goes_on_from_a_stored_step_to_the_undisturbed_result() {
    let adapt = ["adapt={goal: force_ball_z, relative: true, tolerance: 0.002}"];
    let (calm, folder) = (Folder::with(SPHERES), Folder::with(SPHERES));
    calm.solve(&adapt);
    let mut child = folder.run_command(&adapt).stderr(Stdio::null()).spawn().unwrap();
    wait_until("a step is stored", || {
        folder.path("out/steps.csv").exists() && !folder.steps().is_empty()
    });
    child.kill().unwrap();
    child.wait().unwrap();
    let first = folder.steps().remove(0);
    folder.solve(&adapt);
    assert_eq!(folder.steps()[0], first, "times and all");
    assert_eq!(without_times(folder.steps()), without_times(calm.steps()));
}

#[test]
fn options_saved_beside_a_script_are_part_of_its_case() {
    let folder =
        Folder::with(&SQUARE.replace("box: {min: [0, 0], max: [1, 1]}", "file: plate.geo"));
    folder.write("plate.geo", "SetFactory(\"OpenCASCADE\");\nRectangle(1) = {0, 0, 0, 1, 1};\n");
    let before = folder.solve_one(&[]).get("cells");
    folder.write("plate.geo.opt", "Mesh.MeshSizeFactor = 0.5;\n");
    assert_close("cells", folder.solve_one(&[]).get("cells"), 4.0 * before, 0.2);
}

#[test]
fn a_checkpoint_that_a_kill_left_in_a_finished_case_is_removed() {
    let folder = Folder::with(SQUARE).without_meshers();
    let first = folder.solve(&[]);
    folder.write("out/cases/case/step-1.state", "left over");
    assert_eq!(folder.solve(&[]), first);
    assert!(!folder.path("out/cases/case/step-1.state").exists());
}

#[test]
fn a_file_whose_name_a_script_computes_is_part_of_its_case() {
    let folder = Folder::with(&SQUARE.replace("box: {min: [0, 0], max: [1, 1]}", "file: part.geo"));
    folder.write(
        "part.geo",
        "SetFactory(\"OpenCASCADE\");\nInclude Sprintf(\"sizes/%g.inc\", 1 + 2);\nRectangle(1) = {0, 0, 0, w, 1};\n",
    );
    for width in [2.0, 3.0] {
        folder.write("sizes/3.inc", format!("w = {width};\n"));
        assert_close("area", folder.solve_one(&[]).get("volume"), width, 1e-9);
    }
    folder.write("notes.txt", "no input");
    folder.run(&[]).expect(0, &["finished already"]);
}

#[test]
fn a_raised_limit_goes_on_from_the_last_step() {
    let (calm, folder) = (Folder::with(&shipped("heat")), Folder::with(&shipped("heat")));
    calm.solve(&[]);
    folder.run(&["adapt.max_steps=2", "adapt.max_cells=1000000"]).expect(3, &[]);
    let kept = folder.steps();
    folder.run(&["adapt.max_steps=2"]).expect(3, &["limit of 2 steps"]);
    assert_eq!(folder.steps(), kept);
    let ended = folder.solve(&[]);
    assert_eq!(folder.steps()[..2], kept, "times and all");
    assert_eq!(without_times(folder.steps()), without_times(calm.steps()));
    assert_eq!(folder.solve(&["adapt.max_steps=30"]), ended);
    assert_eq!(files(&folder.path("out")), files(&calm.path("out")));

    folder.run(&["adapt.max_cells=1000"]).expect(3, &["superseded", "max_cells"]);
    let kept = folder.steps();
    assert_eq!(folder.solve_one(&["adapt.max_cells=100000"]).text("status"), "converged");
    assert_eq!(folder.steps()[..kept.len()], kept);
}

#[test]
fn a_stop_for_lack_of_memory_is_not_final() {
    let folder = Folder::with(&shipped("heat"));
    folder.run(&["adapt.max_cells=1000"]).expect(3, &[]);
    folder.run(&["adapt.max_cells=1000"]).expect(3, &["finished already"]);
    // As a machine with memory for 1,000 cells would have left the case without that setting.
    let (name, kept) = ("out/cases/case/case.json", folder.steps());
    let limited =
        folder.read(name).replace("`adapt.max_cells`", "all that this machine's memory holds");
    let mut stored: serde_json::Value = serde_json::from_str(&limited).unwrap();
    let fresh = Folder::with(&shipped("heat"));
    fresh.solve(&[]);
    let own: serde_json::Value = serde_json::from_str(&fresh.read(name)).unwrap();
    ["identity", "lineage"].iter().for_each(|key| stored[key] = own[key].clone());
    folder.write(name, stored.to_string());
    assert_eq!(folder.solve_one(&[]).text("status"), "converged");
    assert_eq!(folder.steps()[..kept.len()], kept);
}
