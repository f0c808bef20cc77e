//! The adaptive loop, with each mesher and each way of stopping.

use crate::support::*;

#[test]
fn the_heat_problem_needs_half_the_papers_cells() {
    for (cells, divisions, papers) in [("triangle", 8, 14_722.0), ("quadrilateral", 4, 17_836.0)] {
        let folder = Folder::with(&shipped("heat"));
        for row in folder.solve(&[
            &format!("mesh={{cells: {cells}, divisions: {divisions}}}"),
            "sweep.cases=[{x0: 0.7}, {x0: 0.37, y0: 0.52}]",
        ]) {
            let indicators = folder
                .vtu_array(&format!("out/cases/{}/solution.vtu", row.text("case")), "indicator");
            assert_eq!(
                (row.text("status"), indicators.len() as f64),
                ("converged", row.get("cells"))
            );
            assert_at_most("indicator", indicators.into_iter().fold(0.0, f64::max), 0.01);
            assert_at_most("solves", row.get("steps"), 5.0);
            assert_at_most(cells, row.get("cells"), papers / 2.0);
            assert_close("efficiency", row.get("efficiency"), 1.0, 0.1);
        }
    }
}

#[test]
fn the_papers_rule_converges_too() {
    let rows = Folder::with(&shipped("paper/heat_adaptation")).solve(&["adapt.rule=paper"]);
    assert_eq!(rows.iter().map(|row| row.text("status")).collect::<Vec<_>>(), ["converged"; 2]);
}

#[track_caller]
fn assert_swimmer_meets_its_targets(row: &Row) {
    assert_at_most("indicator", row.get("max_indicator"), 0.05);
    assert_at_most("solves", row.get("steps"), 5.0);
    assert_at_most("cells", row.get("cells"), 550_000.0);
    assert_close("volume of the body", 34.28 * 34.28 * 68.56 - row.get("volume"), 8.6904, 0.02);
    assert_close("outflow", row.get("outflow_zmin"), -row.get("outflow_zmax"), 1e-7);
}

#[test]
fn the_swimmer_converges_with_gmsh_and_with_tetgen() {
    let rows = Folder::with(&shipped("swimmer")).solve(&["sweep.mesh.mesher=[gmsh, tetgen]"]);
    rows.iter().for_each(assert_swimmer_meets_its_targets);
    assert_close("drag", rows[0].get("force_swimmer_z"), -573.0, 0.06);
    assert_close(
        "drag with TetGen",
        rows[1].get("force_swimmer_z"),
        rows[0].get("force_swimmer_z"),
        0.03,
    );
}

#[test]
#[ignore = "takes half a minute or more"]
fn at_length_the_other_two_swimmers_converge() {
    Folder::with(&shipped("swimmer"))
        .solve(&["sweep.gamma=[0, pi/2]"])
        .iter()
        .for_each(assert_swimmer_meets_its_targets);
}

#[test]
fn boxes_and_mesh_files_adapt_with_no_mesher_installed() {
    let folder = Folder::with(&shipped("heat")).without_meshers();
    for mesh in ["mesh={divisions: 8}", "mesh={cells: quadrilateral, divisions: 4}", "mesh=null"] {
        let row = folder.solve_one(&[mesh]);
        assert_eq!(row.text("status"), "converged");
        assert_at_most("true error", row.get("max_error_u_star"), 0.011);
    }
    let folder = Folder::with(&shipped("paper/poisson_3d")).without_meshers();
    folder.solve(&[
        "sweep=null",
        "name=cube",
        "mesh={cells: hybrid, divisions: 4, distortion: 0.2}",
    ]);
    std::fs::rename(folder.path("out/cases/cube/mesh.msh"), folder.path("cube.msh")).unwrap();
    let row =
        folder.solve_one(&["sweep=null", "geometry={file: cube.msh}", "adapt.tolerance=0.04"]);
    assert_eq!(row.text("status"), "converged");
    assert_close("volume", row.get("volume"), 1.0, 1e-10);
    assert_close("efficiency", row.get("efficiency"), 1.0, 0.1);
}

#[test]
fn a_hole_keeps_its_true_shape_under_remeshing_and_bisection() {
    for mesher in ["gmsh", "builtin"] {
        let folder = Folder::with(CYLINDER);
        folder
            .solve(&[&format!("mesh.mesher={mesher}"), "adapt={tolerance: 0.02, relative: true}"]);
        let (steps, hole) = (folder.steps(), |row: &Row| 120.0 - row.get("volume"));
        assert_close("the first hole", hole(&steps[0]), std::f64::consts::PI, 0.02);
        assert_close(mesher, hole(&steps[steps.len() - 1]), std::f64::consts::PI, 0.002);
    }
}

#[test]
fn a_singular_corner_stops_at_a_limit_and_says_where() {
    let jump = [
        "problem={equation: poisson, boundaries: {ymax: {value: 1}, xmin: {value: 0}, default: {flux: 0}}}",
        "adapt.tolerance=0.02",
    ];
    for (limit, status, cause) in [
        ("adapt.max_steps=4", "max_steps", "adapt.max_steps"),
        ("adapt.max_cells=600", "max_cells", "adapt.max_cells"),
        ("mesh.min_size=0.01", "max_cells", "mesh.min_size"),
    ] {
        let folder = Folder::with(SQUARE);
        let outcome =
            folder.run(&[jump[0], jump[1], limit]).expect(3, &["tolerance not met", cause]);
        let place =
            outcome.stderr.split("worst cell is at (").nth(1).unwrap().split(')').next().unwrap();
        let place: Vec<f64> = place.split(", ").map(|part| part.parse().unwrap()).collect();
        assert_at_most("distance from the corner", place[0].hypot(1.0 - place[1]), 0.06);
        assert_eq!(folder.table("out/summary.csv")[0].text("status"), status);
        assert!(
            folder.path("out/cases/case/solution.vtu").exists()
                && folder.read("out/report.html").contains("did not meet the tolerance")
        );
        folder.run(&[jump[0], jump[1], limit]).expect(3, &["tolerance not met"]);
    }
}

#[test]
fn an_impossible_mesh_is_never_asked_for() {
    let folder = Folder::with(&shipped("swimmer"));
    folder.run(&["mesh.size=0.01"]).expect(3, &["first mesh would have more than"]);
    assert_eq!(folder.read("out/cases/case/mesher.log").len() + folder.steps().len(), 0);
    folder.run(&["mesh.size=0.01", "adapt=null"]).expect(2, &["would have more than"]);
    Folder::with(SQUARE).run(&["mesh.divisions=1e6"]).expect(2, &["would have more than"]);
}

#[test]
fn the_energy_indicator_restores_the_rate_at_a_corner() {
    let folder = Folder::with(&shipped("l_shape"));
    folder.solve(&["adapt.tolerance=0.004"]);
    let steps = folder.steps();
    let change = |column: &str| (steps[steps.len() - 1].get(column) / steps[2].get(column)).ln();
    assert_close("rate", change("error_grad") / change("cells"), -0.5, 0.15);
    steps.iter().for_each(|step| {
        assert_close("estimate", step.get("max_indicator"), step.get("error_grad"), 1.0 / 3.0)
    });
}

#[test]
fn the_energy_estimate_is_sharp_on_a_layer_and_on_every_shape() {
    let layer = Folder::with(SQUARE).solve_one(&[
        "problem.exact=tanh(60*(x + y/2 - 0.7))",
        "adapt={indicator: energy, tolerance: 0.03, relative: true}",
    ]);
    assert_close("on a layer", layer.get("max_indicator"), layer.get("error_grad"), 1.0 / 3.0);
    let once = [
        "adapt={indicator: energy, tolerance: 1, relative: true}",
        "mesh.divisions=10",
        "mesh.mesher=builtin",
    ];
    for study in ["poisson_2d", "stokes_2d", "poisson_3d", "stokes_3d"] {
        for row in Folder::with(&shipped(&format!("paper/{study}"))).solve(&once) {
            assert_close(
                &format!("{study}, {}", row.text("case")),
                row.get("max_indicator"),
                row.get("error_grad"),
                1.0 / 3.0,
            );
        }
    }
    for row in Folder::with(&shipped("paper/poisson_3d")).solve(
        &[&once[..], &["problem.exact=x - 2*z", "mesh.distortion=0.2", "solver.tolerance=1e-12"]]
            .concat(),
    ) {
        assert_at_most("on a linear field", row.get("max_indicator"), 1e-8);
    }
}

#[test]
fn a_run_gives_the_same_table_every_time() {
    let tables = ["--threads=2", "--threads=2", "--threads=1"].map(|threads| {
        let folder = Folder::with(SPHERES);
        folder.solve(&["adapt.tolerance=0.1", "solver.method=iterative", threads]);
        without_times(folder.steps())
    });
    assert!(tables[0].len() > 1);
    assert_eq!(tables[0], tables[1]);
    assert_eq!(tables[0], tables[2]);
}

#[test]
fn a_single_solve_warns_only_if_its_mesh_does_not_resolve_it() {
    let folder = Folder::with(
        "geometry: {box: {min: [0, 0, 0], max: [2, 1, 0.02]}}
problem:
  equation: poisson
  source: 20000
  boundaries: {zmin: {value: 0}, zmax: {value: 0}, default: {flux: 0}}
outputs: {probes: {middle: [1.01, 0.52, 0.01]}}",
    );
    for mesh in ["mesh=null", "mesh={cells: hexahedron, divisions: [9, 5, 1]}"] {
        folder.run(&[mesh, "--fresh"]).expect(0, &["does not resolve", "%", "adapt.goal"]);
    }
    let fine =
        folder.run(&["mesh={cells: hexahedron, divisions: [9, 5, 11]}", "--fresh"]).expect(0, &[]);
    assert!(!fine.stderr.contains("warning"), "{}", fine.stderr);
    assert_close("middle", folder.steps()[0].get("probe_middle"), 1.0, 0.01);
}
