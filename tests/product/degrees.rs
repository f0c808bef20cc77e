//! Finite elements of each degree: their rates, their iterations, their files and their keys.

use crate::known::*;
use crate::support::*;

const GIVEN_VELOCITY: &str = "default: {velocity: exact}";

/// The conductivity makes the adjoint of the mean a smooth function of y, but no polynomial.
fn smooth_heat(dim: usize, degree: usize) -> String {
    let (geometry, z) = if dim == 2 { (SQUARE_BOX, "0") } else { (CUBE, "z") };
    // On a finer mesh, the bar of degree 4 is mostly rounding.
    let divisions = if degree < 4 { "[4, 8]" } else { "[3, 5]" };
    poisson(geometry, "ymin: {value: exact}, default: {flux: exact}")
        + &format!(
            "  conductivity: exp(y)\n  exact: exp(x - {z})*sin(2*y + x + {z})\n\
             sweep: {{mesh.divisions: {divisions}}}\n"
        )
}

/// The adjoint of the mean over the lower half is smooth but for terms in r² log r on the walls at
/// x = 0 and 1. Those limit the rate above degree 2, unless the flow is flat there.
fn smooth_flow(dim: usize, degree: usize) -> String {
    let flat = "sin(pi*x)^8*cos(y), -8*pi*sin(pi*x)^7*cos(pi*x)*sin(y)";
    let (geometry, walls, exact, divisions) = match (dim, degree) {
        (2, 2) => (
            SQUARE_BOX,
            "",
            "[exp(x)*cos(y), -exp(x)*sin(y)], pressure: sin(x + 2*y)".into(),
            "[4, 8]",
        ),
        (2, _) => (SQUARE_BOX, "", format!("[{flat}], pressure: sin(pi*x)^8*y"), "[16, 32]"),
        (_, 2) => (
            CUBE,
            "",
            "[exp(x)*cos(y) + sin(z), -exp(x)*sin(y), cos(x + y)], pressure: sin(x + 2*y - z)"
                .into(),
            "[4, 8]",
        ),
        _ => (
            "box: {min: [0, 0, 0], max: [1, 1, 1/8]}",
            "zmin: slip, zmax: slip, ",
            format!("[{flat}, 0], pressure: sin(pi*x)^8*y"),
            "[[16, 16, 2], [24, 24, 3]]",
        ),
    };
    stokes(geometry, &format!("{walls}{GIVEN_VELOCITY}"))
        + &format!(
            "  exact: {{velocity: {exact}}}\n  regions: {{lower: {{where: y < 0.5}}}}\n\
             sweep: {{mesh.divisions: {divisions}}}\n"
        )
}

#[test]
#[ignore = "takes half a minute or more"]
fn at_length_a_bar_falls_with_twice_the_degree_and_the_errors_of_the_field_with_theirs() {
    for (dim, degree) in [2, 3].into_iter().flat_map(|dim| DEGREES.map(|degree| (dim, degree))) {
        for (pipeline, goal) in
            [(smooth_heat(dim, degree), "mean_domain"), (smooth_flow(dim, degree), "mean_lower_x")]
        {
            let rows = Folder::with(&pipeline).solve(&[
                &format!("solver={{degree: {degree}, tolerance: 1e-12}}"),
                &format!("adapt={{goal: {goal}, tolerance: 1}}"),
            ]);
            let (bar, degree) = (format!("{goal}_error"), degree as f64);
            for (column, order) in
                [(bar.as_str(), 2.0 * degree), ("error_u", degree + 1.0), ("error_grad", degree)]
            {
                let found = rate(&rows, column);
                println!("{dim}D, degree {degree}, {column}: {found:.2}");
                assert_at_most(
                    &format!("{pipeline}{column} at degree {degree}: rate {found}"),
                    (found - order).abs(),
                    0.4,
                );
            }
        }
    }
}

#[test]
fn a_polynomial_of_the_degree_is_exact_and_has_no_estimated_error() {
    for degree in DEGREES {
        let heat = poisson(
            CUBE,
            "xmin: {flux: exact}, ymin: {convection: {coefficient: 2, ambient: exact}}, default: {value: exact}",
        ) + &format!(
            "  conductivity: [[3, 1, 0], [1, 2, 0], [0, 0, 1]]\n  exact: (1 + x - 2*y + z)^{degree}\n"
        );
        let flow = stokes(CUBE, &format!("xmax: {{traction: exact}}, {GIVEN_VELOCITY}"))
            + &format!(
                "  exact: {{velocity: [(y - z)^{degree}, (x + z)^{degree}, x*y], pressure: (x + y + z)^({degree} - 1)}}\n"
            );
        for pipeline in [heat, flow] {
            let solver = format!("solver={{degree: {degree}, tolerance: 1e-12}}");
            let row = Folder::with(&pipeline)
                .solve_one(&[&solver, "mesh={divisions: 2, distortion: 0.2}"]);
            assert_eq!((row.get("degree"), row.text("status")), (degree as f64, "solved"));
            for column in ["error_u", "error_grad", "estimate_grad"] {
                assert_at_most(&format!("{pipeline}{column}"), row.get(column), 1e-9);
            }
        }
    }
}

#[test]
fn the_energy_indicator_bounds_the_error_of_the_gradient_at_a_corner() {
    let mut most_cells = 30_000.0;
    for degree in DEGREES {
        let folder = wedge(5.0, 3.0, 10.0).folder();
        let last = folder.solve_one(&[
            &format!("solver.degree={degree}"),
            "adapt={tolerance: 0.03, relative: true}",
        ]);
        assert_eq!(last.text("status"), "converged");
        assert_at_most("cells", last.get("cells"), most_cells);
        most_cells = last.get("cells");
        for row in folder.steps() {
            let ratio = row.get("estimate_grad") / row.get("error_grad");
            assert!((1.0..3.0).contains(&ratio), "degree {degree}: {ratio}");
        }
    }
}

#[test]
fn one_solve_gives_its_outputs_and_warns_of_a_coarse_mesh() {
    let folder = bubble(0.3).folder();
    let row = folder.solve_one(&["solver.degree=4"]);
    assert_close("drag", row.get("force_bubble_x"), bubble(0.3).exact, 1e-3);
    assert!(!row.0.contains_key("force_bubble_x_error"));
    let rough = hot_spot([0.37, 0.61], 0.001).folder();
    rough.run(&["solver.degree=3", "mesh.divisions=2"]).expect(0, &["does not resolve"]);
}

#[test]
fn the_iterations_do_not_grow_with_the_mesh() {
    for (degree, divisions) in [(3, "[7, 14]"), (4, "[5, 8]")] {
        let cavity =
            stokes(CUBE, "zmax: {velocity: [x*(1 - x)*y*(1 - y), 0, 0]}, default: {velocity: 0}");
        for pipeline in [poisson(CUBE, "default: {value: 0}") + "  source: 1\n", cavity] {
            let solver = format!("solver={{degree: {degree}, method: iterative}}");
            let rows = Folder::with(&pipeline)
                .solve(&[&solver, &format!("sweep.mesh.divisions={divisions}")]);
            let [coarse, fine] = [0, 1].map(|index| rows[index].get("iterations"));
            println!("degree {degree}: {coarse} and {fine} iterations");
            assert_at_most(
                &format!("{pipeline}iterations at degree {degree}"),
                fine,
                1.15 * coarse,
            );
        }
    }
}

/// With its nodes on the circle, quadratic geometry would leave an error of 1e-4 here.
#[test]
fn the_geometry_does_not_hide_the_gain_of_a_degree() {
    let case = rising_rod(0.3, 0.0).with("mesh: {size: 0.15, edges_per_turn: 20}");
    let rows = DEGREES.map(|degree| case.hold(0.1, &[&format!("solver.degree={degree}")]));
    let bars = rows.each_ref().map(|row| case.error_and_bar(row).1);
    assert_at_most("the bar at degree 3", bars[1], bars[0] / 20.0);
    assert_at_most("the bar at degree 4", bars[2], bars[1] / 2.0);
    assert_close("the area", rows[1].get("volume"), std::f64::consts::PI * 0.91, 1e-7);
}

/// A high degree soon asks for edges of a millionth of the domain at the corners.
#[test]
fn the_smallest_cells_of_a_plane_are_sound() {
    let geometry = "box: {min: [-8, -1], max: [8, 1]}, bodies: {block: {box: {min: [-0.3, -0.2], max: [0.2, 0.3]}}}";
    let folder =
        Folder::with(&stokes(geometry, "block: {velocity: [1, 0]}, default: {velocity: 0}"));
    folder.solve(&[
        "solver.degree=4",
        "adapt={goal: force_block_x, tolerance: 1e-6, relative: true}",
    ]);
    assert!(!folder.read("out/cases/case/mesher.log").contains("faulty"));
}

#[test]
fn the_swimmer_needs_few_cells_at_degree_three() {
    let folder = Folder::with(&shipped("swimmer_drag"));
    let last = folder.solve_one(&["solver.degree=3", "adapt.tolerance=0.0005"]);
    assert_at_most("the first bar", folder.steps()[0].get("max_indicator"), 0.006);
    assert_at_most("cells", last.get("cells"), 60_000.0);
    let error = (last.get("force_swimmer_z") + 573.5).abs();
    assert_at_most("error of the drag", error, last.get("force_swimmer_z_error"));
}

#[test]
fn paraview_gets_the_whole_field_and_a_quadratic_one() {
    let pipeline = stokes(CUBE, &format!("xmax: {{traction: exact}}, {GIVEN_VELOCITY}"))
        + "  exact: {velocity: [y^4, z^3, x*y], pressure: x^3}\nmesh: {divisions: 2}";
    let folder = Folder::with(&pipeline);
    folder.solve(&["solver.degree=4"]);
    for (name, kind, nodes) in [("lagrange", 71.0, 35), ("quadratic", 24.0, 10)] {
        let file = format!("out/cases/case/{name}.vtu");
        let [points, kinds, cells] =
            ["Points", "types", "connectivity"].map(|name| folder.vtu_array(&file, name));
        assert!(kinds.iter().all(|&own| own == kind) && cells.len() == nodes * kinds.len());
        let [velocity, pressure] =
            ["velocity", "pressure"].map(|name| folder.vtu_point_array(&file, name));
        assert_eq!((velocity.len(), 3 * pressure.len()), (points.len(), points.len()));
        for ((point, velocity), pressure) in points.chunks(3).zip(velocity.chunks(3)).zip(pressure)
        {
            assert_at_most("velocity", (velocity[0] - point[1].powi(4)).abs(), 1e-6);
            assert_at_most("pressure", (pressure - point[0].powi(3)).abs(), 1e-5);
        }
        // From VTK's own parametric coordinates: a node of an edge, of each face, and the one within.
        let order = [
            (11, [2, 0, 2, 0]),
            (23, [1, 2, 0, 1]),
            (25, [0, 1, 2, 1]),
            (29, [1, 0, 1, 2]),
            (32, [1, 1, 2, 0]),
            (34, [1; 4]),
        ];
        for (node, weights) in order.into_iter().filter(|_| nodes == 35) {
            for axis in 0..3 {
                let at = |node: usize| points[3 * cells[node] as usize + axis];
                let expected: f64 =
                    (0..4).map(|corner| f64::from(weights[corner]) / 4.0 * at(corner)).sum();
                assert_at_most(&format!("node {node}"), (at(node) - expected).abs(), 1e-12);
            }
        }
    }
    folder.solve(&["solver.degree=2"]);
    assert!(!folder.path("out/cases/case/lagrange.vtu").exists());
}

#[test]
fn a_stopped_case_goes_on_as_if_it_had_not_stopped() {
    let case = bubble(0.3).with("solver: {degree: 4}");
    let (folder, adapt) = (case.folder(), case.adapt(1e-6));
    let files = || {
        ["lagrange", "solution", "boundary"]
            .map(|name| std::fs::read(folder.path(&format!("out/cases/case/{name}.vtu"))).unwrap())
    };
    folder.run(&[&adapt, "adapt.max_steps=1"]).expect(3, &[]);
    let written = files();
    // Marked as unfinished, it writes its fields again from the checkpoint alone.
    let manifest = folder.read("out/cases/case/case.json");
    folder.write(
        "out/cases/case/case.json",
        manifest.replace("\"status\": \"max_steps\"", "\"status\": null"),
    );
    assert!(
        !folder
            .run(&[&adapt, "adapt.max_steps=1"])
            .expect(3, &[])
            .stderr
            .contains("finished already")
    );
    assert!(files() == written);
    let resumed = without_times(folder.solve(&[&adapt]));
    assert!(resumed[0].get("steps") > 1.0);
    assert_eq!(resumed, without_times(folder.solve(&[&adapt, "--fresh"])));
}

#[test]
fn the_results_do_not_depend_on_the_threads() {
    let folder = Folder::with(SPHERES);
    let solve = |threads: &str| {
        let adapt = "adapt={goal: force_ball_z, tolerance: 0.1, relative: true}";
        without_times(folder.solve(&["solver.degree=3", adapt, "--fresh", threads]))
    };
    assert_eq!(solve("--threads=1"), solve("--threads=3"));
}

#[test]
fn what_belongs_to_the_finite_volume_method_is_refused_beside_a_degree() {
    let folder = Folder::with(SQUARE);
    for (settings, words) in [
        (&["solver.degree=1"][..], "solver.degree"),
        (&["solver.degree=5"], "solver.degree"),
        (&["solver.degree=2.5"], "solver.degree"),
        (&["solver={degree: 3, order: 1}"], "order of the finite volume method"),
        (&["solver.degree=3", "adapt={tolerance: 0.1, indicator: paper}"], "choose `energy`"),
    ] {
        folder.run(settings).expect(2, &[words]);
    }
}

#[test]
fn a_swept_parameter_keeps_the_column_of_the_degree() {
    let folder =
        Folder::with(&format!("{SQUARE}parameters: {{degree: 0}}\nsweep: {{degree: [30, 45]}}"));
    let rows = folder.solve(&["mesh.divisions=2", "solver.degree=3"]);
    assert_eq!((rows[1].get("degree"), rows[1].get("element_degree")), (45.0, 3.0));
}
