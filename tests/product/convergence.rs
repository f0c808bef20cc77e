//! The method against exact solutions and an independent implementation.

use crate::support::*;

/// From an independent NumPy implementation: the shape, the divisions, Poisson's errors in value and
/// gradient, and Stokes's in velocity, pressure and gradient.
#[rustfmt::skip]
const INDEPENDENT: [(&str, u32, [f64; 5]); 12] = [
    ("triangle", 16, [2.0078e-3, 1.1077e-1, 4.5010e-2, 4.9283e-2, 2.5377e-1]),
    ("triangle", 32, [5.0481e-4, 5.5548e-2, 1.1477e-2, 2.4268e-2, 1.2788e-1]),
    ("quadrilateral", 16, [1.8023e-3, 1.1030e-1, 1.5680e-2, 5.6973e-2, 1.5538e-1]),
    ("quadrilateral", 32, [4.5003e-4, 5.5234e-2, 3.9063e-3, 2.8517e-2, 7.7885e-2]),
    ("tetrahedron", 4, [2.8938e-2, 4.2497e-1, 9.0290e-3, 1.4841e-1, 1.6042e-1]),
    ("tetrahedron", 8, [7.7877e-3, 2.2061e-1, 2.5482e-3, 7.0511e-2, 8.1741e-2]),
    ("hexahedron", 4, [2.7881e-2, 4.4866e-1, 1.3401e-2, 1.8812e-1, 2.1573e-1]),
    ("hexahedron", 8, [7.0675e-3, 2.3139e-1, 3.1368e-3, 7.5226e-2, 1.0716e-1]),
    ("prism", 4, [2.9361e-2, 4.3805e-1, 1.1391e-2, 1.6814e-1, 1.9311e-1]),
    ("prism", 8, [7.9171e-3, 2.2817e-1, 3.2165e-3, 8.4486e-2, 9.8287e-2]),
    ("pyramid", 4, [2.5162e-2, 3.8642e-1, 1.1092e-2, 1.7655e-1, 1.8988e-1]),
    ("pyramid", 8, [6.8881e-3, 2.0189e-1, 2.7612e-3, 8.3528e-2, 9.5218e-2]),
];

#[test]
fn errors_agree_with_an_independent_implementation() {
    for (shape, divisions, expected) in INDEPENDENT {
        let settings =
            [format!("mesh={{cells: {shape}, divisions: {divisions}}}"), "sweep=null".to_owned()];
        let study = |equation: &str| {
            shipped(&format!("paper/{equation}_{}d", if divisions > 8 { 2 } else { 3 }))
        };
        let [poisson, stokes] = ["poisson", "stokes"].map(|equation| {
            Folder::with(&study(equation))
                .without_meshers()
                .solve_one(&[&settings[0], &settings[1]])
        });
        let observed = [
            poisson.get("error_u"),
            poisson.get("error_grad"),
            stokes.get("error_u"),
            stokes.get("error_p"),
            stokes.get("error_grad"),
        ];
        for (index, (observed, expected)) in observed.into_iter().zip(expected).enumerate() {
            assert_close(&format!("{shape} {divisions}, error {index}"), observed, expected, 0.03);
        }
    }
}

/// Of the finer case of each pair.
#[track_caller]
fn assert_rates(rows: &[Row], of_solution: f64) {
    assert!(!rows.is_empty() && rows.len().is_multiple_of(2));
    for row in rows.chunks(2).map(|pair| &pair[1]) {
        // Only a flow has a pressure.
        let is_flow = row.0.get("error_p").is_some_and(|error| !error.is_empty());
        let rates = [("rate_u", of_solution), ("rate_grad", 0.9), ("rate_p", 0.9)];
        for &(column, least) in &rates[..if is_flow { 3 } else { 2 }] {
            let rate = row.get(column);
            assert!(rate >= least, "{}: {column} is {rate}, expected {least}", row.text("case"));
        }
    }
}

#[test]
fn rates_are_two_and_one_on_every_shape() {
    for study in ["poisson_2d", "stokes_2d", "distortion_2d", "stretching_2d"] {
        let settings = [DEFAULT_TAU[0], "sweep.mesh.divisions=[32, 64]"];
        assert_rates(&Folder::with(&shipped(&format!("paper/{study}"))).solve(&settings), 1.9);
    }
}

/// Takes the paper's stabilisation out of one of its studies.
const DEFAULT_TAU: [&str; 2] = ["solver=null", "sweep.solver.stabilisation=null"];

#[test]
#[ignore = "takes half a minute or more"]
fn at_length_the_default_stabilisation_keeps_the_rates_in_3d() {
    let others = "sweep.mesh.cells=[hexahedron, prism, pyramid, hybrid]";
    // A flow on stretched tetrahedra nears its rate late, whatever τ is: it has 1.75 on the usual pair.
    let late = ["mesh.stretch=100", "mesh.cells=tetrahedron", "sweep.mesh.divisions=[32, 42]"];
    for (study, mesh) in [
        ("poisson_3d", &["mesh.distortion=0.25"][..]),
        ("poisson_3d", &["mesh.stretch=100"]),
        ("stokes_3d", &["mesh.distortion=0.25"]),
        ("stokes_3d", &["mesh.stretch=100", others]),
        ("stokes_3d", &late),
    ] {
        let settings = [&DEFAULT_TAU[..], &["sweep.mesh.divisions=[12, 18]"], mesh].concat();
        println!("{study}, {mesh:?}");
        assert_rates(&Folder::with(&shipped(&format!("paper/{study}"))).solve(&settings), 1.9);
    }
}

#[test]
fn the_first_order_method_has_rate_one() {
    let rows = Folder::with(&shipped("paper/poisson_2d"))
        .solve(&["solver={order: 1}", "sweep.mesh.divisions=[32, 64]"]);
    rows.chunks(2)
        .for_each(|pair| assert_close(pair[1].text("case"), pair[1].get("rate_u"), 1.0, 0.1));
}

#[test]
fn linear_fields_are_exact_on_distorted_meshes() {
    let cases = [
        ("poisson_2d", "problem.exact=1 + 2*x - 3*y"),
        ("poisson_3d", "problem.exact=1 + 2*x - 3*y + z"),
        ("stokes_2d", "problem.exact={velocity: [x + 2*y, 3*x - y], pressure: 4}"),
        ("stokes_3d", "problem.exact={velocity: [x + 2*y, z - 3*y, x + 2*z], pressure: 4}"),
    ];
    for ((study, exact), method) in cases
        .into_iter()
        .flat_map(|case| [(case, "solver.method=direct"), (case, "solver.method=iterative")])
    {
        for row in Folder::with(&shipped(&format!("paper/{study}"))).solve(&[
            exact,
            method,
            "mesh.divisions=5",
            "mesh.distortion=0.25",
            "solver.tolerance=1e-12",
        ]) {
            for column in ["error_u", "error_grad", "error_p"]
                .into_iter()
                .filter(|column| row.0.contains_key(*column))
            {
                assert_at_most(
                    &format!("{study}, {method}, {}: {column}", row.text("case")),
                    row.get(column),
                    1e-8,
                );
            }
        }
    }
}

#[test]
fn a_region_picked_on_a_grid_keeps_its_extent_through_adaptation() {
    let problem = "problem={equation: poisson, regions: {hot: {where: x < 0.25, source: 8}}, boundaries: {default: {value: 0}}}";
    let row = Folder::with(SQUARE).solve_one(&[
        problem,
        "mesh.divisions=4",
        "adapt.tolerance=0.003",
        "outputs.outflows=default",
    ]);
    assert!(row.get("steps") > 1.0);
    assert_close("outflow", row.get("outflow_default"), 2.0, 1e-9);
}

#[test]
fn velocity_on_the_whole_boundary_and_flux_on_the_whole_boundary_converge() {
    for (study, condition) in [("stokes_2d", "velocity"), ("poisson_2d", "flux")] {
        for method in ["solver.method=direct", "solver.method=iterative"] {
            let all = format!("problem.boundaries={{default: {{{condition}: exact}}}}");
            assert_rates(
                &Folder::with(&shipped(&format!("paper/{study}"))).solve(&[
                    &all,
                    method,
                    "sweep.mesh.divisions=[24, 48]",
                ]),
                1.9,
            );
        }
    }
}

const LEVELS: &str = "sweep: {mesh.cells: [triangle, quadrilateral], mesh.divisions: [16, 32]}\n";

#[test]
fn two_materials_a_varying_conductivity_and_convection_converge() {
    let problems = [
        "{equation: poisson, exact: (x - 0.5)*exp(y) + (x - 0.5)^2, boundaries: {default: {value: exact}},
          regions: {right: {where: x > 0.5, conductivity: 100, exact: (x - 0.5)*exp(y)/100 + (x - 0.5)^3}}}",
        "{equation: poisson, conductivity: 1 + 5*x*y, exact: sin(2*x + y), boundaries: {xmin: {flux: exact}, default: {value: exact}}}",
        // At x = 1, k du/dn = 2 e sin(y) is 3 (ambient − u).
        "{equation: poisson, conductivity: 2, exact: exp(x)*sin(y), boundaries: {default: {value: exact},
          xmax: {convection: {coefficient: 3, ambient: 5/3*e*sin(y)}}, ymax: {convection: {coefficient: 1 + x, ambient: exact}}}}",
    ];
    for problem in problems {
        assert_rates(
            &Folder::with(&format!(
                "geometry: {{box: {{min: [0, 0], max: [1, 1]}}}}\nproblem: {problem}\n{LEVELS}"
            ))
            .solve(&[]),
            1.9,
        );
    }
}

/// A vortex that slips along the walls of a square, in coordinates `s`, `t` that are turned by `a`.
#[test]
fn slip_walls_converge_at_any_angle() {
    let (s, t) = ("(x*cos(a) + y*sin(a))", "(y*cos(a) - x*sin(a))");
    let (u, v) = (format!("sin(pi*{s})*cos(pi*{t})"), format!("(-cos(pi*{s})*sin(pi*{t}))"));
    let folder = Folder::with(&format!("{SQUARE}{LEVELS}"));
    let meshes: Vec<String> = folder
        .solve(&[])
        .iter()
        .map(|row| format!("meshes/cases/{}/mesh.msh", row.text("case")))
        .collect();
    std::fs::rename(folder.path("out"), folder.path("meshes")).unwrap();
    folder.write("case.yaml", format!(
        "parameters: {{a: 0}}\ngeometry: {{file: {}, rotate: a}}\nproblem:\n  equation: stokes\n  boundaries: {{default: slip}}
  exact: {{velocity: [{u}*cos(a) - {v}*sin(a), {u}*sin(a) + {v}*cos(a)], pressure: {s}^2}}
sweep: {{a: [0, 0.6], solver.method: [direct, iterative], geometry.file: {meshes:?}}}\n", meshes[0]));
    for pair in folder.solve(&[]).chunks(2) {
        let rate = (pair[0].get("error_u") / pair[1].get("error_u")).log2();
        assert_close(pair[1].text("case"), rate, 2.0, 0.05);
    }
}

const DUCT: &str = "\
parameters: {n: 4, length: 1, side: 1}
geometry: {box: {min: [0, 0, 0], max: [side, side, length]}}
mesh: {cells: hexahedron, divisions: [n, n, n*length]}
problem:
  equation: stokes
  boundaries: {zmin: {traction: [0, 0, length]}, zmax: {traction: 0}, default: {velocity: 0}}
outputs: {outflows: [zmax]}
";

#[test]
fn a_square_duct_and_its_quarter_carry_the_series_flow() {
    let quarter =
        ["side=0.5", "problem.boundaries.xmax=symmetry", "problem.boundaries.ymax={slip: true}"];
    for (settings, share) in [(&[][..], 1.0), (&quarter[..], 0.25)] {
        let rows = Folder::with(DUCT)
            .solve(&[settings, &["sweep.n=[8, 16]", "mesh.cells=tetrahedron"]].concat());
        let [coarse, fine] = [0, 1].map(|level| rows[level].get("outflow_zmax") / share);
        assert_close("flow", fine, 0.035_144_25, 0.03);
        assert_close("extrapolated flow", (4.0 * fine - coarse) / 3.0, 0.035_144_25, 0.004);
    }
}

#[test]
fn the_flow_in_a_duct_does_not_depend_on_its_length() {
    let folder = Folder::with(DUCT);
    for row in folder.solve(&["mesh.divisions=[12, 12, 6]", "sweep.length=[1, 200]"]) {
        assert_close(row.text("case"), row.get("outflow_zmax"), 0.035_144_25, 0.02);
    }
    // No τ mends needles of the other shapes.
    for shape in ["tetrahedron", "prism", "pyramid"] {
        let mesh = format!("mesh={{cells: {shape}, divisions: [20, 8, 8]}}");
        let along_x = [
            "geometry.box.max=[200, 1, 1]",
            "problem.boundaries={xmin: {traction: [200, 0, 0]}, xmax: {traction: 0}, default: {velocity: 0}}",
        ];
        folder.run(&[&mesh, along_x[0], along_x[1]]).expect(0, &["does not resolve"]);
    }
}

#[test]
fn iterations_level_off() {
    let stokes = shipped("paper/stokes_3d");
    let runs = [
        (&stokes[..], ["sweep.mesh.divisions=[8, 16]", "mesh.stretch=1"]),
        (&stokes, ["sweep.mesh.divisions=[12, 18]", "mesh.stretch=100"]),
        (DUCT, ["sweep.n=[4, 8]", "length=50"]),
    ];
    for (pipeline, settings) in runs {
        for pair in Folder::with(pipeline)
            .solve(&[
                settings[0],
                settings[1],
                "solver={method: iterative}",
                "sweep.solver.stabilisation=null",
            ])
            .chunks(2)
        {
            let limit = (1.3 * pair[0].get("iterations")).min(110.0);
            assert_at_most(
                &format!("{settings:?}, {}", pair[1].text("case")),
                pair[1].get("iterations"),
                limit,
            );
            assert_at_most("residual", pair[1].get("residual"), 1e-8);
        }
    }
}

#[test]
fn a_solve_that_cannot_converge_fails_its_case() {
    for method in ["solver.method=direct", "solver.method=iterative"] {
        let folder = Folder::with(SQUARE);
        folder
            .run(&["mesh.divisions=20", method, "solver.tolerance=1e-30"])
            .expect(1, &["did not converge"]);
        assert_eq!(folder.table("out/summary.csv")[0].text("status"), "failed");
    }
}

#[test]
fn probes_read_the_solution() {
    let row = Folder::with(SQUARE)
        .solve_one(&["mesh.divisions=32", "outputs.probes={inner: [0.31, 0.77], corner: [1, 1]}"]);
    assert_close("inner", row.get("probe_inner"), 0.31f64.exp() * 0.77f64.sin(), 1e-3);
    assert_close("corner", row.get("probe_corner"), 1f64.exp() * 1f64.sin(), 1e-3);
}

#[test]
fn a_probe_is_found_far_from_any_wall_on_a_fine_mesh() {
    let probes = "outputs.probes=[[0.5, 0.5], [0.5, 0.25], [0.25, 0.5], [0.75, 0.5]]";
    let row = Folder::with(SQUARE).solve_one(&["mesh.divisions=256", probes]);
    assert_close("centre", row.get("probe_1"), 0.5f64.exp() * 0.5f64.sin(), 1e-4);
}

/// A twisted column, none of whose upright faces is flat.
const TWISTED: &str = "\
DefineConstant[ n = 4, prisms = 0 ];
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 1, 0}; Point(4) = {0, 1, 0};
For i In {1:4}
  Line(i) = {i, i % 4 + 1};
EndFor
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Transfinite Curve{1:4} = n + 1; Transfinite Surface{1};
If (!prisms)
  Recombine Surface{1};
EndIf
Extrude {{0, 0, 1}, {0, 0, 1}, {0.5, 0.5, 0}, 0.8} { Surface{1}; Layers{n}; Recombine; }
";

#[test]
fn warped_cells_keep_linear_fields_and_the_rates() {
    let folder = Folder::with(
        "parameters: {n: 4, prisms: 0}
geometry: {file: twisted.geo}
problem: {equation: poisson, exact: 1 + x + 2*y - 3*z, boundaries: {default: {value: exact}}}
sweep: {prisms: [0, 1]}",
    );
    folder.write("twisted.geo", TWISTED);
    for row in folder.solve(&[]) {
        assert_at_most("error of a linear field", row.get("error_grad"), 1e-9);
    }
    for pair in folder.solve(&["problem.exact=sin(2*x + y)*exp(z)", "sweep.n=[8, 16]"]).chunks(2) {
        let rate = (pair[0].get("error_u") / pair[1].get("error_u")).log2();
        assert!(rate >= 1.9, "{}: the rate is {rate}", pair[1].text("case"));
    }
}
