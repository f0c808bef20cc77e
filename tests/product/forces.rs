//! Forces, torques and outflows: against known values, in balance, and in any units.

use crate::support::*;

#[test]
fn force_and_torque_on_a_sphere_converge() {
    let folder = Folder::with(SPHERES);
    let [coarse, fine] = [
        ["mesh.size=0.14", "mesh.edges_per_turn=24"],
        ["mesh.size=0.07", "mesh.edges_per_turn=48"],
    ]
    .map(|settings| folder.solve_one(&settings));
    for (column, exact) in
        [("force_ball_z", sphere_force(0.4)), ("torque_ball_z", sphere_torque(0.4))]
    {
        let errors = [&coarse, &fine].map(|row| (row.get(column) / exact - 1.0).abs());
        assert_at_most(column, errors[1], (errors[0] / 2.7).min(0.05));
    }
    assert_close("force on the wall", fine.get("force_wall_z"), -fine.get("force_ball_z"), 1e-6);
    assert_close("torque on the wall", fine.get("torque_wall_z"), -fine.get("torque_ball_z"), 1e-4);
}

#[test]
fn a_spinning_disc_has_couettes_torque() {
    let flat = [
        "geometry.sphere.center=[0, 0]",
        "problem.boundaries.ball.velocity=[-y, x]",
        "mesh.size=0.02",
    ];
    let exact = -4.0 * std::f64::consts::PI * 0.16 / (1.0 - 0.16);
    assert_close(
        "torque",
        Folder::with(SPHERES).solve_one(&flat).get("torque_ball_z"),
        exact,
        0.005,
    );
}

#[test]
fn the_cylinders_drag_converges_and_everything_balances() {
    let rows = Folder::with(CYLINDER)
        .solve(&["sweep.mesh.size=[0.08*(1 + abs(x)), 0.04*(1 + abs(x)), 0.02*(1 + abs(x))]"]);
    for pair in rows.windows(2) {
        let errors = [0, 1].map(|level| (pair[level].get("force_rod_x") - CYLINDER_DRAG).abs());
        assert_at_most("error of the drag", errors[1], errors[0] / 3.0);
    }
    let finest = &rows[2];
    assert_close("drag", finest.get("force_rod_x"), CYLINDER_DRAG, 0.003);
    assert_close("outflow", finest.get("outflow_xmax"), -finest.get("outflow_xmin"), 1e-7);
    assert_close("inflow", finest.get("outflow_xmin"), -4.0, 1e-12);
    assert_close(
        "forces",
        finest.get("force_default_x") + finest.get("force_xmax_x"),
        -finest.get("force_xmin_x"),
        1e-7,
    );
}

#[test]
fn the_heat_that_leaves_is_the_source() {
    let row = Folder::with(SQUARE).solve_one(&[
        "mesh={divisions: 9, cells: hybrid}",
        "problem.source=6*x*y",
        "outputs.outflows=default",
    ]);
    assert_close("outflow", row.get("outflow_default"), 1.5, 1e-10);
}

#[test]
fn metres_and_micrometres_give_the_same_answer() {
    let coarse = ["adapt.tolerance=0.12", "mesh.edges_per_turn=12"];
    let folder = Folder::with(&shipped("swimmer"));
    let micro = folder.solve_one(&coarse);
    let metres = folder.solve_one(
        &[&coarse[..], &["L=10e-6", "W=17.14e-6", "U=4.1e-6", "problem.viscosity=2.65e-3"]]
            .concat(),
    );
    assert!(micro.get("steps") > 1.0);
    for (column, factor) in [
        ("cells", 1.0),
        ("max_indicator", 1.0),
        ("force_swimmer_z", 1e-15),
        ("torque_swimmer_z", 1e-21),
        ("outflow_zmin", 1e-18),
    ] {
        assert_close(column, metres.get(column), factor * micro.get(column), 1e-5);
    }
    let folder = Folder::with(CYLINDER);
    let [one, tiny] = ["R=1", "R=1e-6"].map(|radius| {
        folder.solve_one(&[radius, "adapt={tolerance: 0.005, relative: true, goal: force_rod_x}"])
    });
    assert_close(
        "corrected drag",
        tiny.get("force_rod_x_corrected"),
        one.get("force_rod_x_corrected"),
        1e-7,
    );
}

#[test]
fn integrating_the_boundary_file_gives_the_force() {
    let folder = Folder::with(SPHERES);
    let row = folder.solve_one(&[]);
    let [points, corners, traction] = ["Points", "connectivity", "traction"]
        .map(|name| folder.vtu_array("out/cases/case/boundary.vtu", name));
    let (mut force, mut torque) = (0.0, 0.0);
    for (corners, traction) in corners.chunks(3).zip(traction.chunks(3)) {
        let [a, b, c] = [0, 1, 2].map(|i| &points[3 * corners[i] as usize..][..3]);
        let cross =
            |i: usize, j: usize| (b[i] - a[i]) * (c[j] - a[j]) - (b[j] - a[j]) * (c[i] - a[i]);
        let area = 0.5 * cross(0, 1).hypot(cross(1, 2)).hypot(cross(2, 0));
        if a[0].hypot(a[1]).hypot(a[2]) < 0.7 {
            assert_close(
                "a vertex's distance from the centre",
                a[0].hypot(a[1]).hypot(a[2]),
                0.4,
                1e-9,
            );
            force += area * traction[2];
            torque += area
                * ((a[0] + b[0] + c[0]) * traction[1] - (a[1] + b[1] + c[1]) * traction[0])
                / 3.0;
        }
    }
    assert_close("force", force, row.get("force_ball_z"), 1e-10);
    assert_close("torque", torque, row.get("torque_ball_z"), 1e-10);
}

#[test]
fn inflow_that_balances_only_up_to_faceting_is_projected_out() {
    let folder = Folder::with(
        "\
geometry:
  box: {min: [-1, -1], max: [1, 1]}
  bodies: {spring: {sphere: {radius: 0.3}}}
problem:
  equation: stokes
  boundaries: {spring: {velocity: [x, y]}, xmax: {velocity: [pi*0.09, 0]}, default: {velocity: 0}}
outputs: {outflows: [spring, xmax]}
",
    );
    folder.run(&[]).expect(0, &["net inflow", "faceting"]);
    let row = &folder.steps()[0];
    assert_close("outflow", row.get("outflow_xmax"), -row.get("outflow_spring"), 1e-12);
    let [points, corners, pressure] = ["Points", "connectivity", "pressure"]
        .map(|name| folder.vtu_array("out/cases/case/solution.vtu", name));
    let weighted = corners.chunks(3).zip(&pressure).map(|(corners, p)| {
        let [a, b, c] = [0, 1, 2].map(|i| &points[3 * corners[i] as usize..]);
        p * ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]))
    });
    assert_at_most(
        "mean pressure",
        weighted.clone().sum::<f64>().abs(),
        1e-6 * weighted.map(f64::abs).sum::<f64>(),
    );
    folder
        .run(&["problem.boundaries.xmax.velocity=[0.2, 0]"])
        .expect(2, &["net flux into the domain is 0.159"]);
}
