//! The page, and users' text in it.

use std::process::Command;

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
            && ["<b>", "<i>", "<u>", "<script"].iter().all(|tag| !page.contains(tag))
    );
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

#[test]
#[ignore = "needs Chromium"]
fn a_browser_shows_the_page() {
    let folder = awkward();
    // The copy may run one script, which reads what the browser made of the page.
    let probe = "<script>onload = () => { const all = [...document.images]; document.title = ['seen', all.length > 3,
        all.every(i => i.naturalWidth > 0), document.querySelectorAll('b, i, u').length, document.scripts.length,
        document.querySelector('td').textContent.length, document.querySelector('figure svg').getBoundingClientRect().width > 300,
        document.querySelector('.verdict').textContent].join('|') }</script></head>";
    folder.write(
        "probe.html",
        folder
            .read("out/report.html")
            .replace("default-src 'none'", "default-src 'none'; script-src 'unsafe-inline'")
            .replace("</head>", probe),
    );
    let mut browser = Command::new("chromium");
    browser.args("--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync --dump-dom".split(' '));
    browser
        .args(rustix::process::geteuid().is_root().then_some("--no-sandbox"))
        .arg(format!("--user-data-dir={}", folder.path("profile").display()));
    let shown = Outcome::from(browser.arg(folder.path("probe.html")).output().unwrap())
        .expect(0, &[])
        .stdout;
    let title = shown.split("<title>").nth(1).and_then(|rest| rest.split("</title>").next());
    assert_eq!(
        title,
        Some("seen|true|true|0|1|5|true|The tolerance of 0.1 was met in all 4 cases.")
    );
}
