//! The resistance matrix and the swimming figures.

use std::f64::consts::PI;

use crate::support::*;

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

#[test]
fn only_a_step_that_cannot_be_the_last_leaves_out_the_bars_that_are_no_goals() {
    let folder = Folder::with(SPHERES);
    let adapt = "adapt={goal: resistance_33, relative: true, tolerance: 0.003}";
    let settings = ["outputs={resistance: ball}", "mesh={size: 0.6, edges_per_turn: 10}", adapt];
    let last = folder.solve_one(&settings);
    let first = &folder.steps()[0];
    assert!(first.get("resistance_33_error") > 0.0 && first.text("resistance_44_error").is_empty());
    assert_close("a value without its bar", first.get("resistance_44"), -sphere_torque(0.4), 0.2);
    assert!(resistance(&last)[1].as_flattened().iter().all(|&bar| bar > 0.0));
    let cells = format!("adapt.max_cells={}", first.get("cells") + 1.0);
    for limit in [&["adapt.max_steps=1"][..], &[&cells, "solver.degree=2"]] {
        folder.run(&[&settings[..], limit].concat()).expect(3, &[]);
        assert!(resistance(&folder.steps()[0])[1].as_flattened().iter().all(|&bar| bar > 0.0));
    }
}
