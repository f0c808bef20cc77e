//! The page, and users' text in it.

use crate::support::*;

const NAMES: [&str; 4] = ["<b>&\"", "=1+1", "../../escape", "</svg><script>x</script>"];

/// A sweep with awkward names for its cases and for a boundary.
fn awkward() -> Folder {
    let cases: Vec<String> =
        (1..).zip(NAMES).map(|(width, name)| format!("{{name: '{name}', w: {width}}}")).collect();
    let folder = Folder::with(&format!(
        "\
name: '../<i>'
description: <u>plain</u>
parameters: {{w: 1}}
geometry: {{box: {{min: [0, 0], max: [w, 1]}}}}
mesh: {{divisions: 4, mesher: builtin}}
problem:
  equation: poisson
  exact: x^2
  boundaries: {{'<b>&\"': {{where: x < 0.01, flux: 1}}, default: {{value: exact}}}}
outputs: {{outflows: ['<b>&\"']}}
adapt: {{tolerance: 0.1, relative: true}}
sweep: {{cases: [{}]}}
plots: [{{x: w, y: cells, title: ../../<b>}}]
",
        cases.join(", ")
    ));
    folder.solve(&[]);
    folder
}

#[test]
fn names_stay_text_and_stay_in_the_folder() {
    let folder = awkward();
    let rows = folder.table("out/summary.csv");
    assert_eq!(
        rows.iter().map(|row| row.text("case")).collect::<Vec<_>>(),
        [NAMES[0], "'=1+1", NAMES[2], NAMES[3]]
    );
    assert_close("outflow", rows[0].get("outflow_<b>&\""), -1.0, 1e-9);
    let page = folder.read("out/report.html");
    assert!(
        page.contains("&lt;b&gt;&amp;&quot;")
            && ["<b>", "<i>", "<u>", "<script>"].iter().all(|tag| !page.contains(tag))
    );
    // One script is ours, and each case has one block of data.
    assert_eq!([page.matches("<script").count(), page.matches("</script").count()], [5; 2]);
    folder.call(&["run", "case.yaml"]).expect(0, &[]);
    let count = |name: &str| std::fs::read_dir(folder.path(name)).unwrap().count();
    assert_eq!([count(""), count("results"), count("out/cases")], [3, 1, 4]);
}

#[test]
fn report_rebuilds_the_same_page_and_tables() {
    let folder = Folder::with(&shipped("paper/stokes_2d"));
    folder.solve(&["sweep.mesh.divisions=[4, 8]"]);
    let files =
        ["out/report.html", "out/summary.csv", "out/plots/relative-error-of-the-solution.svg"];
    let before = files.map(|file| folder.read(file));
    assert!(
        ["slope 2", "hybrid", "h, the largest cell diameter"]
            .iter()
            .all(|words| before[2].contains(words))
    );
    files
        .iter()
        .chain(&["case.yaml"])
        .for_each(|file| std::fs::remove_file(folder.path(file)).unwrap());
    folder.call(&["report", "out"]).expect(0, &[]);
    assert_eq!(files.map(|file| folder.read(file)), before);
    folder.call(&["report", "."]).expect(2, &["not a results folder"]);
}
