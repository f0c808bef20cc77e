//! The answer as the terminal and the report give it: first, with its bar and its unit.

use crate::support::*;

const BAR: &str = "\
parameters: {w: 2}
geometry: {box: {min: [0, 0], max: [w, 1]}}
problem:
  equation: poisson
  boundaries: {xmin: {value: 310}, xmax: {value: 300}, default: {flux: 0}}
outputs: {probes: {a: [0.2, 0.5]}, extremes: [xmin]}
";
const GOAL: &str = "adapt={goal: outflow_xmax, tolerance: 0.001}";

#[test]
fn the_goal_comes_first_with_its_bar_and_its_unit() {
    let folder = Folder::with(&format!("{BAR}units: {{outflow: W, value: K, length: mm}}"));
    let Outcome { stdout, stderr, .. } = folder.run(&[GOAL]).expect(0, &["outflow_xmax = 5.000"]);
    let lines: Vec<&str> = stdout.lines().collect();
    assert!(
        lines[0].starts_with("outflow_xmax  5.000")
            && lines[0].contains(" ± ")
            && lines[0].ends_with(" W"),
        "{stdout}"
    );
    assert_eq!(lines[1], "The tolerance of 0.001 was met.");
    assert!(stdout.contains(" 309 K\n") && stdout.contains(" 0 mm\n"), "{stdout}");
    assert!(
        stdout.contains("`adapt.goal: [outflow_xmax, highest_xmin]`")
            && !stderr.contains("warning")
    );
    let page = folder.read("out/report.html");
    assert!(page.find(" W</dd>").unwrap() < page.find("class=\"verdict").unwrap());
    assert!(
        page.contains("values in K; lengths in mm")
            && page.contains("href=\"cases/case/solution.vtu\"")
    );

    // Units are no part of a case's identity.
    let again = folder.run(&[GOAL, "units.outflow_xmax=kW"]).expect(0, &["finished already"]);
    assert!(again.stdout.lines().next().unwrap().ends_with(" kW"));
    assert!(folder.call(&["report", "out"]).stdout.contains(" kW\n"));
    folder.run(&["units.lenght=m"]).expect(2, &["units.lenght", "did you mean `length`"]);
}

#[test]
fn each_problem_has_its_own_unit() {
    let flow = "{equation: stokes, boundaries: {xmin: {flow_rate: 1}, xmax: {pressure: 0}, default: {velocity: 0}}}";
    let heat = "{equation: transport, velocity: water, boundaries: {default: {value: 7}}}";
    let folder = Folder::with(&format!(
        "geometry: {{{SQUARE_BOX}}}\nproblems: {{water: {flow}, T: {heat}}}\noutputs: {{probes: {{a: [0.5, 0.5]}}}}\n\
         units: {{T: °C, velocity: m/s, pressure: Pa}}"
    ));
    let shown = folder.run(&[]).expect(0, &[]).stdout;
    for (column, unit) in
        [("T_probe_a ", " 7 °C"), ("water_probe_a_x ", " m/s"), ("water_probe_a_p ", " Pa")]
    {
        assert!(
            shown.lines().any(|line| line.starts_with(column) && line.ends_with(unit)),
            "{shown}"
        );
    }
}

#[test]
fn a_value_without_a_bar_says_how_to_get_one() {
    let folder = Folder::with(BAR);
    let shown = folder.run(&["outputs.extremes=null"]).expect(0, &[]).stdout;
    let setting = shown.split('`').nth(1).unwrap();
    assert_eq!(setting, "adapt: {goal: probe_a, tolerance: 0.01, relative: true}");
    folder.write("case.yaml", format!("{BAR}{setting}"));
    let shown = folder.run(&["outputs.extremes=null"]).expect(0, &[]).stdout;
    assert!(shown.contains(" ± ") && !shown.contains("No tolerance controls"), "{shown}");
}

#[test]
fn a_sweep_shows_its_values_as_typed_and_folds_away_what_is_no_goal() {
    let folder = Folder::with(&format!("{BAR}sweep: {{w: [pi/6, pi/3, 2]}}\nunits: {{w: mm}}"));
    let shown = folder.run(&[GOAL]).expect(0, &["w=pi/6: step 1"]).stdout;
    assert!(shown.lines().nth(1).unwrap().starts_with("w=pi/6  19.09"), "{shown}");
    assert!(
        shown.lines().filter(|own| own.starts_with("w=")).all(|own| own.chars().count() <= 110),
        "{shown}"
    );
    assert_eq!(folder.table("out/summary.csv")[0].text("case"), "w=0.523598776");
    let plot = folder.read("out/plots/outflow-xmax-against-w.svg");
    assert!(plot.contains(">pi/3<") && plot.contains(">w (mm)<"));
    let page = folder.read("out/report.html");
    let place = |text: &str| page.find(text).unwrap_or_else(|| panic!("no {text}"));
    let fold = place("<summary>Other outputs</summary>");
    assert!(place("outflow_xmax against w") < fold && fold < place("probe_a against w"));
}

#[test]
fn without_goals_only_the_noise_is_folded_away() {
    let folder = Folder::with(&format!("{CYLINDER}sweep: {{R: [1, 2]}}"));
    folder.solve(&["outputs={forces: [rod]}"]);
    let page = folder.read("out/report.html");
    let places = ["force_rod_x against", "<summary>Other outputs<", "force_rod_y against"];
    assert!(places.map(|own| page.find(own).unwrap()).is_sorted());
}
