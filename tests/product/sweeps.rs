//! Sweeps: lists, ranges and explicit cases.

use crate::support::*;

const SCALED: &str = "\
parameters: {w: 1, h: 1, area: w*h}
geometry: {box: {min: [0, 0], max: [w, h]}}
mesh: {divisions: 2}
problem: {equation: poisson, source: area, boundaries: {default: {value: 0}}}
outputs: {outflows: [default]}
";

fn column(rows: &[Row], name: &str) -> Vec<f64> {
    rows.iter().map(|row| (row.get(name) * 1e9).round() / 1e9).collect()
}

#[test]
fn lists_and_ranges_multiply_and_an_override_pins_one() {
    let folder = Folder::with(&format!(
        "{SCALED}sweep:\n  w: {{from: 1, to: 2, count: 3}}\n  h: {{from: 1, to: 100, step: 10, scale: log}}\n"
    ));
    let rows = folder.solve(&["--jobs=2"]);
    assert_eq!(column(&rows, "volume"), [1.0, 10.0, 100.0, 1.5, 15.0, 150.0, 2.0, 20.0, 200.0]);
    assert_eq!(column(&rows[3..5], "outflow_default"), [2.25, 225.0]);
    assert_eq!((rows[4].text("case"), rows[4].get("parameters.h")), ("w=1.5_h=10", 10.0));
    assert_eq!(column(&folder.solve(&["w=7/4"]), "w"), [1.75; 3]);
    assert_eq!(without_times(folder.solve(&["--fresh"])), without_times(rows));
}

#[test]
fn a_failed_case_is_recorded_and_the_others_go_on() {
    let folder =
        Folder::with(&format!("{SCALED}sweep: {{solver.tolerance: [1e-8, 1e-40, 1e-9]}}\n"));
    folder.run(&["mesh.divisions=9"]).expect(1, &["case solver.tolerance=1e-40"]);
    assert_eq!(
        folder.table("out/summary.csv").iter().map(|row| row.text("status")).collect::<Vec<_>>(),
        ["solved", "failed", "solved"]
    );
    assert!(folder.read("out/report.html").contains("1 of 3 cases failed"));
}

#[test]
fn a_table_of_cases_reads_alike_as_spreadsheets_save_it() {
    let folder = Folder::with(&format!("{SCALED}sweep: {{cases: cases.csv}}\n"));
    let utf16 = "\u{feff}name\tw\th\r\nétroit\t0,5\t2\r\nwide\t3\t\r\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let variants: [Vec<u8>; 5] = [
        "name,w,h\nétroit,0.5,2\nwide,3,\n".into(),
        "\u{feff}sep=;\r\nname;w;h;\r\n;;;\r\nétroit;0,5;2;\r\nwide;3;;\r\n\r\n".into(),
        "# widths\n\"name\", \"w\", \"h\"\n\"étroit\", 5E-1, 2\nwide, 3".into(),
        b"name;w;h\r\xe9troit;1/2;2\rwide;3;\r".into(),
        utf16,
    ];
    for variant in variants {
        folder.write("cases.csv", variant);
        let rows = folder.solve(&["--fresh"]);
        assert_eq!((rows[0].text("case"), column(&rows, "volume")), ("étroit", vec![1.0, 3.0]));
    }
    folder.write("cases.csv", b"name,w\n\xc2\xee,1\n");
    folder.run(&[]).expect(0, &["cases.csv:2", "read as Windows-1252"]);
    let faults = [
        ("w,h\n\n0,5,2\n", "cases.csv:3"),
        ("w;h\n1.250;2\n", "thousands"),
        ("w,hh\n1,2\n", "did you mean `h`"),
        ("w\n1\nwide\n", "cases.csv:3"),
        ("w,h\n", "no cases"),
    ];
    for (text, cause) in faults {
        folder.write("cases.csv", text);
        folder.run(&[]).expect(2, &[cause]);
    }
}

#[test]
fn the_parquet_table_holds_what_the_csv_does() {
    use polars::prelude::{ParquetReader, SerReader};
    let folder = Folder::with(&format!("{SCALED}sweep: {{w: [1, 2.5]}}\n"));
    let rows = folder.solve(&[]);
    let frame =
        ParquetReader::new(std::fs::File::open(folder.path("out/summary.parquet")).unwrap())
            .finish()
            .unwrap();
    assert_eq!((frame.height(), frame.width()), (2, rows[0].0.len()));
    assert_eq!(
        frame.column("outflow_default").unwrap().f64().unwrap().get(1),
        Some(rows[1].get("outflow_default"))
    );
    assert_eq!(frame.column("cells").unwrap().i64().unwrap().get(0), Some(8));
}

#[test]
fn a_table_may_have_capitals_a_title_notes_and_a_total() {
    let folder = Folder::with(&format!("{SCALED}sweep: {{cases: cases.csv}}\n"));
    for (text, warning) in [
        ("Name,W,H,Mesh.Divisions\na,0.5,2,2\nb,3,,2\n", None),
        ("Plates, March\n\nname;w;h\na;0,5;2\nb;3;\n", Some("cases.csv:1: what stands above")),
        ("name,w,h,Who\na,0.5,2,the lab\nb,3,,\n", Some("`Who` is neither")),
        ("Notes,w,h\n1,0.5,2\nsee above,3,\nthe end,,\n", Some("`Notes` is neither")),
        ("w,h\n0.5,2\n3,\nTotal:,2\n", Some("cases.csv:4: this row is taken for a total")),
    ] {
        folder.write("cases.csv", text);
        let said = folder.run(&["--fresh"]).expect(0, warning.as_slice()).stderr;
        assert_eq!(said.contains("cases.csv"), warning.is_some(), "{said}");
        assert_eq!(column(&folder.table("out/summary.csv"), "volume"), [1.0, 3.0], "{text}");
    }
    for (text, cause) in
        [("w,cells\n1,triangle\n", "mesh.cells"), ("w,W\n1,2\n", "twice"), ("AREA\n1\n", "`AREA`")]
    {
        folder.write("cases.csv", text);
        folder.run(&["parameters.Area=1"]).expect(2, &[cause]);
    }
}

#[test]
fn no_name_reaches_the_terminal_with_its_control_characters() {
    let name = r#""a\e[2J\r\u009b\u202e\nerror: forged""#;
    let folder = Folder::with(&format!(
        "{SCALED}name: {name}\nsweep: {{cases: [{{name: {name}, w: 2}}, {{w: 3}}]}}\n"
    ));
    for outcome in [
        folder.call(&["check", "case.yaml"]),
        folder.run(&[]),
        folder.run(&[]),
        folder.call(&["report", "out"]),
    ] {
        let Outcome { stdout, stderr, .. } = outcome.expect(0, &[]);
        let shown = stdout + &stderr;
        assert!(
            !shown.contains(['\x1b', '\r', '\u{9b}', '\u{202e}']) && !shown.contains("\nerror"),
            "{shown:?}"
        );
    }
}
