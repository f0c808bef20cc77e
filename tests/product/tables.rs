//! Functions from measured rows.

use crate::support::*;

/// A slab from 0 to 3, whose heat is the area under the table `k`.
fn slab(table: &str) -> Folder {
    let pipeline = poisson(SQUARE_BOX, "xmin: {value: 3}, xmax: {value: 0}, default: {flux: 0}")
        + "  conductivity: k(u)\ntables: {k: k.csv}\nadapt: {goal: outflow_xmax, tolerance: 0.01}";
    let folder = Folder::with(&pipeline);
    folder.write("k.csv", table);
    folder
}

#[track_caller]
fn assert_heat(folder: &Folder, expected: f64) {
    let row = folder.solve_one(&[]);
    assert_at_most(
        &folder.read("k.csv"),
        (row.get("outflow_xmax") - expected).abs(),
        row.get("outflow_xmax_error"),
    );
}

#[test]
fn a_table_is_read_as_spreadsheets_and_instruments_write_it() {
    for table in [
        "0,1\n1,1.5\n3,2.5\n",
        "\u{feff}Steel\r\nT (°C);k\r\n0;1\r\n1;1,5\r\n3;2,5\r\n",
        "# falling\n3   2.5\n1  1.5e0\n0   1\n",
        "T\tk\tsource\n0\t1\tsupplier\n3\t2.5\t\n",
    ] {
        assert_heat(&slab(table), 5.25);
    }
}

#[test]
fn an_edited_table_is_not_answered_from_the_old_results() {
    let folder = slab("0,1\n3,1\n");
    assert_heat(&folder, 3.0);
    folder.write("k.csv", "0,1\n3,3\n");
    assert_heat(&folder, 6.0);
}

#[test]
fn a_table_is_level_beyond_its_rows_and_says_so() {
    let folder = slab("0,1\n2,3\n");
    folder.run(&[]).expect(0, &["the table `k` has rows from 0 to 2", "taken as level"]);
    assert_heat(&folder, 7.0);
    assert_quiet(slab("0,1\n3,2\n").run(&[]));
}

#[test]
fn a_faulty_table_is_refused_at_its_line() {
    for (table, words) in [
        ("0,1\n2,1\n1,3\n4,1\n", ["k.csv:3", "not in order"]),
        ("0,1\n1,1\n1,3\n", ["k.csv:3", "two rows for 1"]),
        ("T,k\n0,1\n1,n/a\n2,1\n", ["k.csv:3", "`n/a` is not a number"]),
        ("0,1,5\n1,2,5\n", ["k.csv:1", "two columns"]),
        ("0,1\n", ["k.csv:1", "two rows of numbers"]),
    ] {
        slab(table).run(&[]).expect(2, &words);
    }
    slab("").run(&["tables.k=lost.csv"]).expect(2, &["lost.csv"]);
    slab("").run(&["tables={sin: [[0, 1], [1, 2]]}"]).expect(2, &["cannot name a table"]);
}

#[test]
fn a_table_serves_parameters_and_boundary_data_too() {
    let pipeline = poisson(SQUARE_BOX, "default: {value: ramp(x) + lift}")
        + "tables: {ramp: [[0, 0], [1, 4]]}\nparameters: {lift: ramp(0.25)}\noutputs: {means: [domain]}";
    assert_close(
        "mean",
        Folder::with(&pipeline).solve_one(&["solver.degree=2"]).get("mean_domain"),
        3.0,
        1e-9,
    );
}
