//! What a goal gives: its outputs, its fields, and the cells that it takes.

use crate::known::*;
use crate::support::*;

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
    assert_at_most("cells", row.get("cells"), 60_000.0);
    let drag = row.get("force_swimmer_z_corrected");
    assert_at_most("error of the drag", (drag + 573.5).abs(), row.get("force_swimmer_z_error"));
    assert_close("torque", row.get("torque_swimmer_z"), 50.9, 0.02);
}

#[test]
fn the_thermal_bridge_passes_iso_10211() {
    let row = Folder::with(&shipped("thermal_bridge")).solve_one(&[]);
    let temperatures = [7.1, 0.8, 7.9, 6.3, 0.8, 16.4, 16.3, 16.8, 18.3];
    let probes = ('A'..).map(|name| format!("probe_{name}")).zip(temperatures);
    for (column, standard) in probes.chain([("outflow_outside".to_owned(), 9.5)]) {
        let off = (row.get(&format!("{column}_corrected")) - standard).abs();
        assert_at_most(&column, off + row.get(&format!("{column}_error")), 0.1);
    }
}

#[test]
fn gravity_across_a_channel_costs_no_cells() {
    let folder = Folder::with(CYLINDER);
    let adapt = "adapt={goal: force_rod_x, relative: true, tolerance: 0.001}";
    let outlet = "problem.boundaries.xmax.traction=[1000*y, 0]";
    let level = folder.solve_one(&[adapt]);
    let heavy = folder.solve_one(&[adapt, "problem.source=[0, -1000]", outlet]);
    assert_at_most("cells", heavy.get("cells"), level.get("cells"));
    assert_close("drag", heavy.get("force_rod_x"), CYLINDER_DRAG, 0.001);
    assert_close("buoyancy", heavy.get("force_rod_y"), 1000.0 * std::f64::consts::PI, 1e-3);
}

#[test]
fn with_a_goal_every_output_is_of_the_finite_element_solution() {
    let folder = Folder::with(SPHERES);
    let row = folder.solve_one(&["adapt={goal: force_ball_z, relative: true, tolerance: 0.01}"]);
    assert_eq!(row.text("force_ball_z"), row.text("force_ball_z_corrected"));
    assert_close("torque", row.get("torque_ball_z"), sphere_torque(0.4), 0.005);
    assert_close("force on the wall", row.get("force_wall_z"), -row.get("force_ball_z"), 1e-4);
    for file in ["solution", "quadratic"] {
        let file = format!("out/cases/case/{file}.vtu");
        let (points, velocity) =
            (folder.vtu_array(&file, "Points"), folder.vtu_point_array(&file, "velocity"));
        assert!(points.len() > 1000 && velocity.len() == points.len());
        // The spin about z adds `(−y, x) (r⁻³ − 1)/(0.4⁻³ − 1)`, and the translation no swirl.
        for (point, velocity) in points.chunks(3).zip(velocity.chunks(3)) {
            let [x, y, z] = [point[0], point[1], point[2]];
            let swirl = (x * x + y * y) * (x.hypot(y).hypot(z).powi(-3) - 1.0) / 14.625;
            assert_at_most("swirl", (x * velocity[1] - y * velocity[0] - swirl).abs(), 0.02);
        }
    }
}

#[test]
fn a_probe_on_an_interface_has_the_continuous_value() {
    let folder = layers(0.5, 1000.0, 0.0).folder();
    let probe = ["mesh.divisions=4", "outputs.probes.p=[0.5, 0.3]"];
    let plain = folder.solve_one(&probe);
    assert_close("without a goal", plain.get("probe_p"), 1000.0 / 1001.0, 1e-4);
    let row = folder.solve_one(&[&probe[..], &["adapt={goal: probe_p, tolerance: 1e-6}"]].concat());
    assert_close("with one", row.get("probe_p"), 1000.0 / 1001.0, 1e-9);
}

#[test]
fn a_part_of_a_wall_bears_the_true_stress_without_a_goal_too() {
    for (case, size, share) in [(half_rotor(), 0.02, 0.01), (rotor_slice(), 0.05, 0.05)] {
        let row = case.folder().solve_one(&[&format!("mesh.size={size}")]);
        assert_close("torque", row.get(case.goal), case.exact, share);
    }
}

#[test]
fn slip_on_a_curved_wall_is_refused_without_a_goal() {
    bubble(0.3).folder().run(&[]).expect(2, &["bubble", "goal"]);
}
