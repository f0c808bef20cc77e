//! `new`, `check`, `schema`, the shipped pipelines, and the library.

use fcfv_pipeline::{ErrorKind, Pipeline, Results, RunOptions, Status};

use crate::support::*;

#[test]
#[ignore = "takes half a minute or more"]
fn at_length_every_shipped_pipeline_runs_from_new_at_a_coarse_setting() {
    let names: Vec<String> = Folder::new()
        .call(&["new"])
        .expect(0, &[])
        .stdout
        .lines()
        .map(|line| line.split(' ').next().unwrap().to_owned())
        .collect();
    assert!(names.len() > 20);
    for name in names {
        let (folder, file) = (Folder::new(), format!("{}.yaml", name.trim_start_matches("paper/")));
        folder.call(&["new", &name]).expect(0, &[]);
        let text = folder.read(&file);

        folder
            .call(
                &["run", &file, "--out", "out"]
                    .into_iter()
                    .chain(coarse(&text).into_iter().flat_map(|setting| ["--set", setting]))
                    .collect::<Vec<_>>(),
            )
            .expect(0, &[]);
        // A goal's bar covers its solver's error.
        let most = if text.contains("goal") { 2e-3 } else { 1e-8 };
        assert!(
            folder.table("out/summary.csv").iter().all(|row| row.get("residual") <= most),
            "{name}"
        );
        assert!(folder.read("out/report.html").contains("<figure>"), "{name}");
    }
}

#[test]
fn new_never_overwrites_and_suggests_a_name() {
    let folder = Folder::new();
    folder.write("l_shape.geo", "mine");
    folder.call(&["new", "l_shape"]).expect(2, &["l_shape.geo", "nothing was written"]);
    assert_eq!(
        (folder.read("l_shape.geo"), folder.path("l_shape.yaml").exists()),
        ("mine".to_owned(), false)
    );
    folder.call(&["new", "swimer"]).expect(2, &["did you mean `swimmer`"]);
}

#[test]
fn new_writes_an_example_under_another_name_with_its_files_beside_it() {
    let folder = Folder::new();
    for (given, written) in [
        ("mine.yaml", "mine.yaml"),
        ("parts/v1.2", "parts/v1.2.yaml"),
        ("parts", "parts/l_shape.yaml"),
    ] {
        folder.call(&["new", "l_shape", given]).expect(0, &[]);
        folder.call(&["check", written]).expect(0, &[]);
    }
    folder.call(&["new", "heat", "mine.yaml"]).expect(2, &["mine.yaml", "nothing was written"]);
    folder.call(&["new", "paper", "all.yaml"]).expect(2, &["one file cannot hold"]);
}

#[test]
fn open_hands_the_report_to_the_browser_and_only_warns_without_one() {
    let folder = Folder::with(SQUARE).variable("BROWSER", "./browser --new-tab");
    folder.run(&["--open"]).expect(0, &["warning: `./browser` could not show out/report.html"]);
    folder.write_program("browser", r#"printf '%s\n' "$@" > asked.tmp; mv asked.tmp asked"#);
    assert_quiet(folder.run(&["--open"]));
    wait_until("the browser is asked", || folder.path("asked").exists());
    assert_eq!(
        folder.read("asked"),
        format!("--new-tab\n{}\n", folder.path("out/report.html").display())
    );
}

#[test]
fn several_files_get_a_folder_each() {
    let folder = Folder::with(SQUARE).without_meshers();
    folder.write("other.yaml", format!("name: second\n{SQUARE}"));
    let outcome = folder.call(&["run", "case.yaml", "other.yaml", "--quiet"]).expect(0, &[]);
    assert_eq!((outcome.stderr.as_str(), outcome.stdout.matches("solved").count()), ("", 2));
    assert_eq!(
        folder.table("results/second/steps.csv")[0].text("error_u"),
        folder.table("results/case/steps.csv")[0].text("error_u")
    );
    folder.call(&["run", "case.yaml", "case.yaml"]).expect(2, &["same name"]);
}

#[test]
fn check_lists_cases_and_boundaries_and_writes_only_its_picture() {
    let folder = Folder::with(&format!("{CYLINDER}sweep: {{R: [1, 2]}}\n"));
    let listing = folder
        .call(&["check", "case.yaml"])
        .expect(0, &[])
        .stdout
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ");
    assert!(
        listing.contains("2 cases R=1 R=2") && listing.contains("xmin 4 (-15, -2) (-15, 2)"),
        "{listing}"
    );
    assert_eq!(
        ["", "results/case"].map(|path| std::fs::read_dir(folder.path(path)).unwrap().count()),
        [2, 1]
    );
    folder.call(&["run", "case.yaml"]).expect(0, &[]);
}

#[test]
fn the_schema_and_the_manual_know_every_key() {
    fn keys(schema: &serde_json::Value, found: &mut Vec<String>) {
        found.extend(
            schema["properties"]
                .as_object()
                .into_iter()
                .flat_map(|properties| properties.keys().cloned()),
        );
        schema
            .as_object()
            .into_iter()
            .flat_map(|object| object.values())
            .chain(schema.as_array().into_iter().flatten())
            .for_each(|part| keys(part, found));
    }
    let (mut found, manual) =
        (Vec::new(), std::fs::read_to_string(repository("docs/pipelines.md")).unwrap());
    keys(
        &serde_json::from_str(&Folder::new().call(&["schema"]).expect(0, &[]).stdout).unwrap(),
        &mut found,
    );
    assert!(found.contains(&"lambda_1".to_owned()));
    found.retain(|key| {
        !manual.contains(&format!("`{key}`")) && !manual.contains(&format!("{key}:"))
    });
    assert_eq!(found, [""; 0], "keys that the manual leaves out");
    assert!(
        Folder::new().call(&["completions", "bash"]).expect(0, &[]).stdout.contains("--executor")
    );
}

/// This test's own program is the one that is copied to run Gmsh.
#[test]
fn the_library_loads_sets_runs_and_reads() {
    let folder = Folder::with(CYLINDER);
    let mut pipeline = Pipeline::load(folder.path("case.yaml")).unwrap();
    assert_eq!(pipeline.set("r", 2).unwrap_err().kind(), ErrorKind::Input);
    pipeline.set("adapt", "{goal: force_rod_x, tolerance: 1}").unwrap();
    pipeline.run(&RunOptions::default().folder(folder.path("out")).threads(1)).unwrap();
    let results = Results::open(folder.path("out")).unwrap();
    let case = results.cases().next().unwrap();
    assert_eq!(
        (case.name(), case.status(), case.history("cells").len()),
        ("case", Some(Status::Converged), folder.steps().len())
    );
    assert_at_most(
        "error of the drag",
        (case.value("force_rod_x_corrected").unwrap() - CYLINDER_DRAG).abs(),
        1.0,
    );
}

/// VTK up to 9.6 wants a prism's first triangle to face away from its second. meshio refuses
/// arrays of strings, and pyarrow cannot filter the text views that an Arrow schema would ask for.
#[test]
fn result_files_are_as_other_programs_need_them() {
    let folder = Folder::with(SQUARE);
    let named = "problem.boundaries.a<b={where: x < 1e-9, value: exact}";
    folder.solve(&[
        "geometry.box={min: [0, 0, 0], max: [1, 1, 1]}",
        "mesh={cells: prism, divisions: 1}",
        named,
    ]);
    let array = |name: &str| folder.vtu_array("out/cases/case/solution.vtu", name);
    let points = array("Points");
    for corners in array("connectivity").chunks(6) {
        let [a, b, c, d] =
            [0, 1, 2, 3].map(|i| glam::DVec3::from_slice(&points[3 * corners[i] as usize..]));
        assert_close(
            "six times the first tetrahedron",
            (b - a).cross(c - a).dot(d - a),
            -1.0,
            1e-12,
        );
    }
    let text = |name: &str| {
        String::from_utf8_lossy(&std::fs::read(folder.path(name)).unwrap()).into_owned()
    };
    let boundary = text("out/cases/case/boundary.vtu");
    assert!(boundary.contains("Name=\"a&#60;b\"") && !boundary.contains("\"String\""));
    assert!(!text("out/summary.parquet").contains("ARROW:schema"));
}
