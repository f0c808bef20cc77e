//! Wrong pipelines get status 2, their place and a mend; unusual ones get the right answer.

use crate::support::*;

/// What to replace in [`SQUARE`], with what, and words of the message.
#[rustfmt::skip]
const FAULTS: &[(&str, &str, &[&str])] = &[
    ("equation:", "equaton:", &["case.yaml:4:3", "did you mean `equation`"]),
    ("poisson", "poison", &["case.yaml:4:13", "did you mean `poisson`"]),
    ("sin(y)", "sine(y)", &["case.yaml:5:10", "did you mean `sin`"]),
    ("sin(y)", "sin(z)", &["case.yaml:5", "no `z` in 2D"]),
    ("exp(x)", "sqrt(x - 2)", &["case.yaml:", "not a finite number"]),
    ("default:", "xmni:", &["case.yaml:7", "did you mean `xmin`", "`ymax`"]),
    ("default:", "xmin:", &["case.yaml:6", "no condition on `xmax`, `ymin`, `ymax`"]),
    ("{value: exact}", "{velocity: 0}", &["case.yaml:7", "Poisson takes `value`"]),
    ("{value: exact}", "{value: 0, flux: 1}", &["case.yaml:7", "cannot both"]),
    ("{value: exact}", "{value:1}", &["case.yaml:7", "a colon and a space"]),
    ("{value: exact}", "{value: 0,05}", &["case.yaml:7", "decimals with a point: 0.05"]),
    ("{value: exact}", "{value: atan2(y, x)}", &["case.yaml:7", "in quotes"]),
    ("{value: exact}", "{flux: 1}", &["case.yaml:6", "net flux into the domain is 4"]),
    ("{value: exact}", "{value: 0}\n    a: {where: x < 0.2, value: 1}\n    xmin: {value: 2}", &["`a` and `xmin` both"]),
    ("{value: exact}", "{value: 0}\n    a: {where: x < -1, value: 1}", &["case.yaml:8", "no boundary face"]),
    ("  exact:", "\texact:", &["case.yaml:5:1", "tab", "spaces"]),
    ("  exact:", "  equation: stokes\n  exact:", &["case.yaml:5", "duplicate key `equation`: line 4"]),
    ("  exact:", "  conductivity: 0,05\n  exact:", &["case.yaml:5", "decimals with a point"]),
    ("  exact:", "  conductivity: x - 0.5\n  exact:", &["case.yaml:5", "must be positive"]),
    ("max: [1, 1]", "max: [1, 0,05]", &["case.yaml:2", "0.05"]),
    ("max: [1, 1]", "max: [1, atan2(1, 2)]", &["case.yaml:2", "in quotes"]),
    ("max: [1, 1]", "max: [1, 0]", &["case.yaml:2", "along y"]),
    ("max: [1, 1]}", "max: [1, 1]", &["case.yaml:", "not valid YAML"]),
    ("problem:", "parameters: {a: b, b: a}\nproblem:", &["case.yaml:3", "depend on themselves"]),
    ("problem:", "mesh: {divisions: 2.5}\nproblem:", &["case.yaml:3", "whole number"]),
    ("problem:", "mesh: {size: 0.5 - x}\nproblem:", &["case.yaml:3", "must be positive"]),
    ("problem:", "mesh: {cells: prism}\nproblem:", &["case.yaml:3", "2D"]),
    ("problem:", "adapt: {tolerance: -1}\nproblem:", &["case.yaml:3", "must be positive"]),
    ("problem:", "adapt: {tolerance: 1, goal: outflow_xmn}\nproblem:", &["case.yaml:3", "xmn"]),
    ("problem:", "outputs: {outflows: [xmx]}\nproblem:", &["case.yaml:3", "did you mean `xmax`"]),
    ("problem:", "outputs: {probes: {p: [2, 2]}}\nproblem:", &["case.yaml:3", "outside the domain"]),
    ("problem:", "plots: [{x: h, y: eror_u}]\nproblem:", &["case.yaml:3", "did you mean `error_u`"]),
    ("problem:", "sweep: {mesh.division: [2]}\nproblem:", &["case.yaml:3", "did you mean `divisions`"]),
    ("problem:", "sweep: {mesh.divisions: [2, 1 + 1]}\nproblem:", &["case.yaml:3", "twice"]),
    ("problem:", "sweep: {mesh.divisions: {from: 1, to: 1e12, step: 1}}\nproblem:", &["limit of 10000 cases"]),
    ("box: {min: [0, 0], max: [1, 1]}", "file: part.step", &["case.yaml:2", "no such file"]),
    ("box: {min: [0, 0], max: [1, 1]}", "file: case.yaml", &["known endings"]),
    ("max: [1, 1]}", "max: [1, 1]}\n  bodies: {b: {sphere: {center: [0.5, 0.5], radius: 0.5}}}", &["case.yaml:3", "touches the wall"]),
];

#[test]
fn a_fault_is_named_at_its_line_by_run_and_by_check() {
    for (old, new, words) in FAULTS {
        let folder = Folder::with(&SQUARE.replace(old, new));
        folder.run(&[]).expect(2, words);
        folder.call(&["check", "case.yaml"]).expect(2, words);
    }
}

#[test]
fn a_wrong_override_is_named() {
    let folder = Folder::with(&shipped("swimmer"));
    folder.run(&["gama=1"]).expect(2, &["--set gama=1", "did you mean `gamma`"]);
    folder.run(&["tolerance=1"]).expect(2, &["adapt.tolerance"]);
    folder
        .run(&["adapt.tolerance=big"])
        .expect(2, &["--set adapt.tolerance=big", "unknown name `big`"]);
    folder
        .run(&["problem.boundaries.zmin={velocity: 0}"])
        .expect(2, &["net flux into the domain is 2141", "`traction`"]);
}

#[test]
fn an_impossible_swimmer_is_refused_before_meshing() {
    let folder = Folder::with(&shipped("swimmer"));
    let shape = |constant: &str| format!("geometry.bodies.swimmer.microswimmer.{constant}");
    for (setting, cause) in [
        (shape("c_1=5"), "passes through itself"),
        (shape("alpha=0.15"), "passes through itself"),
        ("W=3".to_owned(), "touches the wall"),
    ] {
        folder.run(&[&setting, "--fresh"]).expect(2, &["case.yaml:", cause, "("]);
        assert_eq!(folder.read("out/cases/case/mesher.log"), "");
    }
}

#[test]
fn input_past_the_limits_is_refused() {
    let laughs: String = (1..12)
        .map(|level| {
            format!("k{level}: &k{level} [{}]\n", vec![format!("*k{}", level - 1); 9].join(", "))
        })
        .collect();
    let cases = [
        (format!("k0: &k0 [1, 2]\n{laughs}"), "past the limit"),
        (format!("a: {}{}", "[".repeat(100), "]".repeat(100)), "nested deeper"),
        (SQUARE.replace("exp(x)", &"x + ".repeat(9000)), "longer than the limit"),
        ("# padding\n".repeat(500_000), "larger than the limit"),
        (String::new(), "empty"),
    ];
    for (text, cause) in cases {
        Folder::with(&text).run(&[]).expect(2, &["case.yaml", cause]);
    }
}

#[test]
fn every_way_of_saving_a_pipeline_gives_the_same_result() {
    let text = format!("# 5 µm, café\n{SQUARE}mesh: {{divisions: 4}}\n");
    let utf16 = |unit: fn(u16) -> [u8; 2], mark: &str| {
        format!("{mark}{text}").encode_utf16().flat_map(unit).collect::<Vec<u8>>()
    };
    let variants = [
        format!("\u{feff}{text}").into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        text.replace("  ", "\u{a0} ").into_bytes(),
        text.chars().map(|c| c as u8).collect(),
        utf16(u16::to_le_bytes, "\u{feff}"),
        utf16(u16::to_be_bytes, "\u{feff}"),
        utf16(u16::to_le_bytes, ""),
        text.replace("[1, 1]", "[1e3/1000, \"1.0E-2*100\"]")
            .replace("divisions: 4", "divisions: .5*8")
            .into_bytes(),
    ];
    let folder = Folder::with(&text);
    let expected = without_times(folder.solve(&[]));
    for (index, variant) in variants.into_iter().enumerate() {
        folder.write("case.yaml", variant);
        assert_eq!(without_times(folder.solve(&["--fresh"])), expected, "variant {index}");
    }
}

#[test]
fn choices_are_read_in_any_letter_case() {
    let row = Folder::with(SQUARE).solve_one(&[
        "mesh={divisions: 3, cells: QUADRILATERAL}",
        "problem.equation=Poisson",
        "solver.method=Direct",
    ]);
    assert_eq!(row.get("cells"), 9.0);
}

#[test]
fn a_setting_that_would_be_ignored_is_pointed_out() {
    Folder::with(&format!("{SQUARE}mesh: {{<<: coarse}}\n"))
        .run(&[])
        .expect(2, &["case.yaml:8", "`<<: *coarse`"]);
    let adapt = "adapt={indicator: energy, goal: outflow_xmin, tolerance: 1}";
    Folder::with(SQUARE).run(&[adapt]).expect(0, &["`adapt.goal` has no effect"]);
}
