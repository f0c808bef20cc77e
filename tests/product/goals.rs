//! Corrected values and their bars, and the resistance matrix.

use std::f64::consts::{E, PI};

use crate::support::*;

const PLATE: &str = "\
geometry: {box: {min: [0, 0], max: [1, 1]}}
problem:
  equation: poisson
  exact: sin(pi*x)*exp(2*y)
  boundaries: {ymin: {flux: exact}, default: {value: exact}}
outputs: {outflows: [ymax]}
";

/// Its solution is `−r² + A ln r + B`.
const PIPE: &str = "\
geometry:
  sphere: {radius: 1, center: [0, 0]}
  bodies: {pipe: {sphere: {radius: 0.2}}}
problem:
  equation: poisson
  source: 4
  boundaries: {pipe: {value: 1}, wall: {convection: {coefficient: 2, ambient: 0}}}
outputs: {outflows: [pipe]}
";

/// With `--nocapture` it prints the table of `docs/method.md`.
#[test]
fn the_true_error_is_within_the_bar() {
    let mut cases = vec![
        ("cylinder, drag".to_owned(), CYLINDER.to_owned(), "force_rod_x", CYLINDER_DRAG),
        ("heated plate, outflow".to_owned(), PLATE.to_owned(), "outflow_ymax", -4.0 * E * E / PI),
        (
            "cooled annulus, outflow".to_owned(),
            PIPE.to_owned(),
            "outflow_pipe",
            2.0 * PI * (-0.96 / (0.2f64.ln() - 0.5) - 0.08),
        ),
    ];
    for k in [0.2, 0.4, 0.6] {
        let spheres = SPHERES.replace("k: 0.4", &format!("k: {k}"));
        cases.push((
            format!("spheres {k}, force"),
            spheres.clone(),
            "force_ball_z",
            sphere_force(k),
        ));
        cases.push((format!("spheres {k}, torque"), spheres, "torque_ball_z", sphere_torque(k)));
    }
    let mut ratios = Vec::new();
    for (name, pipeline, goal, exact) in cases {
        let mut line = format!("| {name} |");
        for row in Folder::with(&pipeline).solve(&[
            &format!("adapt={{goal: {goal}, relative: true}}"),
            "sweep.adapt.tolerance=[0.02, 0.005, 0.002]",
        ]) {
            let (error, bar) = (
                (row.get(&format!("{goal}_corrected")) - exact).abs(),
                row.get(&format!("{goal}_error")),
            );
            assert_at_most(&format!("{name}, {}: true error", row.text("case")), error, bar);
            assert_at_most("bar", bar, row.get("adapt.tolerance") * (exact.abs() + error));
            line += &format!(
                " {:.3} / {:.3} ({}) |",
                100.0 * error / exact.abs(),
                100.0 * bar / exact.abs(),
                row.text("cells")
            );
            ratios.push(bar / error);
        }
        println!("{line}");
    }
    ratios.sort_by(f64::total_cmp);
    println!("bar over true error: least {:.1}, median {:.1}", ratios[0], ratios[ratios.len() / 2]);
    assert_at_most("median of bar over true error", ratios[ratios.len() / 2], 10.0);
}

#[test]
fn bars_hold_on_other_shapes_and_for_other_goals() {
    let duct = "geometry: {box: {min: [0, 0, 0], max: [1, 1, 1]}}\noutputs: {outflows: [zmax]}
problem: {equation: stokes, source: [0, 0, 1], boundaries: {zmin: {traction: 0}, zmax: {traction: 0}, default: {velocity: 0}}}";
    let cases = [
        (CYLINDER, "mesh.cells=quadrilateral", "force_rod_x", CYLINDER_DRAG),
        (PLATE, "mesh.cells=quadrilateral", "outflow_ymax", -4.0 * E * E / PI),
        (PLATE, "problem.conductivity=1 + x", "outflow_ymax", -6.0 * E * E / PI),
        (
            PIPE,
            "outputs.outflows=wall",
            "outflow_wall",
            2.0 * PI * (2.0 + 0.96 / (0.2f64.ln() - 0.5)),
        ),
        (duct, "mesh=null", "outflow_zmax", 0.035_144_25),
        (
            duct,
            "mesh={cells: hexahedron, divisions: 6, mesher: builtin}",
            "outflow_zmax",
            0.035_144_25,
        ),
    ];
    for (pipeline, setting, goal, exact) in cases {
        let row = Folder::with(pipeline).solve_one(&[
            setting,
            &format!("adapt={{goal: {goal}, relative: true, tolerance: 0.01}}"),
        ]);
        assert_at_most(
            &format!("{goal} with {setting}"),
            (row.get(&format!("{goal}_corrected")) - exact).abs(),
            row.get(&format!("{goal}_error")),
        );
    }
}

#[test]
fn a_goal_that_is_zero_by_symmetry_ends() {
    let folder = Folder::with(CYLINDER);
    let outcome = folder
        .run(&["adapt={goal: [force_rod_x, force_rod_y], relative: true, tolerance: 0.005}"])
        .expect(0, &["`force_rod_y` cannot be told from zero"]);
    let row = &folder.table("out/summary.csv")[0];
    assert_at_most("lift", row.get("force_rod_y_corrected").abs(), row.get("force_rod_y_error"));
    assert_at_most("cells", row.get("cells"), 10_000.0);
    assert!(outcome.stdout.contains(" ± ") && folder.read("out/report.html").contains(" ± "));
}

#[test]
fn the_swimmers_drag_and_torque_match_the_reference() {
    let folder = Folder::with(&shipped("swimmer_drag"));
    let row = folder.solve_one(&[]);
    assert_at_most("cells", row.get("cells"), 220_000.0);
    assert_close("drag", row.get("force_swimmer_z_corrected"), -573.0, 0.01);
    let row = folder.solve_one(&["adapt.goal=torque_swimmer_z", "adapt.tolerance=0.02"]);
    assert_close("torque", row.get("torque_swimmer_z_corrected"), 50.5, 1.5 / 50.5);
}

/// The corrected matrix and its bars.
fn resistance(row: &Row) -> [[[f64; 6]; 6]; 2] {
    ["corrected", "error"].map(|part| {
        std::array::from_fn(|i| {
            std::array::from_fn(|j| row.get(&format!("resistance_{}{}_{part}", i + 1, j + 1)))
        })
    })
}

#[test]
fn the_resistance_of_a_sphere_is_the_exact_one() {
    let row = Folder::with(SPHERES).solve_one(&[
        "outputs.resistance=ball",
        "adapt={goal: [resistance_33, resistance_44], relative: true, tolerance: 0.01}",
    ]);
    let [matrix, bars] = resistance(&row);
    for (i, j) in (0..6).flat_map(|i| (0..6).map(move |j| (i, j))) {
        let exact = if i != j {
            0.0
        } else if i < 3 {
            -sphere_force(0.4)
        } else {
            -sphere_torque(0.4)
        };
        assert_at_most(&format!("entry {i}, {j}"), (matrix[i][j] - exact).abs(), bars[i][j]);
    }
    assert_at_most(
        "speed",
        row.get("speed_per_rotation_corrected").abs(),
        row.get("speed_per_rotation_error"),
    );
}

#[test]
fn a_mirrored_swimmer_swims_the_other_way() {
    let rows = Folder::with(&shipped("swimmer")).solve(&[
        "adapt=null",
        "outputs.resistance=swimmer",
        "sweep.geometry.bodies.swimmer.microswimmer.kappa=[4*pi/L, -4*pi/L]",
    ]);
    let speeds = [0, 1].map(|hand| rows[hand].get("speed_per_rotation_corrected"));
    // A right-handed screw advances along its spin, by less than its pitch.
    assert!(
        speeds[0] > rows[0].get("speed_per_rotation_error") && speeds[0] < 7.0 / (4.0 * PI),
        "{speeds:?}"
    );
    assert_close("mirrored speed", speeds[1], -speeds[0], 0.03);
    let [mut matrix, bars] = resistance(&rows[0]);
    for (i, j) in (0..6).flat_map(|i| (0..i).map(move |j| (i, j))) {
        assert_at_most("asymmetry", (matrix[i][j] - matrix[j][i]).abs(), 1e-3 * bars[i][j]);
    }
    for pivot in 0..6 {
        let row = matrix[pivot];
        assert!(row[pivot] > 0.0, "pivot {pivot} is {}", row[pivot]);
        for below in &mut matrix[pivot + 1..] {
            *below = std::array::from_fn(|j| below[j] - below[pivot] / row[pivot] * row[j]);
        }
    }
}
