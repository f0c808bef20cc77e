//! Parts with the flaws and the fine details that CAD programs and scanners leave.

use std::f64::consts::{PI, TAU};

use crate::support::*;

const OCC: &str = "SetFactory(\"OpenCASCADE\");\n";
const HEATED: &str = "problem: {equation: poisson, source: 1, boundaries: {default: {value: 0}}}
adapt: {goal: mean_domain, tolerance: 0.03, relative: true, max_cells: 60000}";

fn with_file(name: &str, contents: &str, rest: &str) -> Folder {
    let folder = Folder::with(&format!("geometry: {{file: {name}}}\n{rest}\n"));
    folder.write(name, format!("{contents}\n"));
    folder
}

/// An outline that is drawn out along z, with the groups `wall`, `inlet` and `outlet`.
fn prism(outline: &[[f64; 2]], length: f64, place: impl Fn([f64; 3]) -> String) -> String {
    let count = outline.len();
    let vertices = [0.0, length].map(|z| {
        outline.iter().map(|&[x, y]| format!("v {}\n", place([x, y, z]))).collect::<String>()
    });
    let side = |i: usize| {
        format!(
            "f {} {} {} {}\n",
            i + 1,
            (i + 1) % count + 1,
            (i + 1) % count + 1 + count,
            i + 1 + count
        )
    };
    let end =
        |first: usize| (first..first + count).map(|i| format!(" {}", i + 1)).collect::<String>();
    let walls: String = (0..count).map(side).collect();
    format!("{}g wall\n{walls}g inlet\nf{}\ng outlet\nf{}\n", vertices.concat(), end(0), end(count))
}

fn as_it_is([x, y, z]: [f64; 3]) -> String {
    format!("{x} {y} {z}")
}

fn polygon(sides: usize) -> Vec<[f64; 2]> {
    (0..sides).map(|i| (TAU * i as f64 / sides as f64).sin_cos().into()).collect()
}

#[test]
fn a_linear_field_is_exact_on_a_flat_needle() {
    for (width, height) in [(0.05, 1e-5), (0.01, 1e-6), (1e-3, 1e-5)] {
        let corners = [
            [0.0, 0.0, 0.0],
            [0.0, width, 0.0],
            [1.0, 0.0, 0.0],
            [1.0, width, height],
            [0.5, 0.3, 0.5],
            [0.5, 0.0, -0.5],
        ];
        let turned = corners.map(|[x, y, z]| {
            format!(
                "{} {} {} 0\n",
                0.6 * x - 0.8 * z,
                0.64 * x + 0.6 * y + 0.48 * z,
                -0.48 * x + 0.8 * y - 0.36 * z
            )
        });
        let mesh = format!(
            "MeshVersionFormatted 2\nVertices 6\n{}Tetrahedra 3\n1 2 3 4 1\n1 2 4 5 1\n1 2 3 6 1\nEnd",
            turned.concat()
        );
        let folder = with_file(
            "part.mesh",
            &mesh,
            "problem: {equation: poisson, exact: 1 + x + 2*y, boundaries: {default: {value: exact}}}",
        );
        assert_at_most("error of the gradient", folder.solve_one(&[]).get("error_grad"), 1e-5);
    }
}

#[test]
fn a_tiny_step_or_bevel_costs_no_cells_and_a_thin_plate_keeps_its_edge() {
    let solve = |top: &[[f64; 2]]| {
        let outline = [&[[0.0, 0.0], [4.0, 0.0]], top].concat();
        // Each vertex at the far end is moved along z, so that no two rims have their vertices in line.
        let obj = prism(&outline, 3.0, |[x, y, z]| {
            as_it_is([x, y, z + if z > 0.0 { 0.1 * x } else { 0.0 }])
        });
        let one_group: Vec<_> = obj.lines().filter(|line| !line.starts_with('g')).collect();
        with_file("part.obj", &one_group.join("\n"), HEATED).solve_one(&[])
    };
    let plain = solve(&[[4.0, 2.0], [0.0, 2.0]]);
    for top in [
        &[[4.0, 2.0], [1.5, 2.0], [1.5, 2.0001], [0.0, 2.0]][..],
        &[[4.0, 2.0], [2e-3, 2.0], [0.0, 1.998]],
    ] {
        let row = solve(top);
        assert_at_most("cells", row.get("cells"), 2.0 * plain.get("cells"));
        assert_close("mean", row.get("mean_domain"), plain.get("mean_domain"), 0.01);
    }
    let plate = prism(&[[0.0, 0.0], [4.0, 0.0], [4.0, 3.0], [0.0, 3.0]], 2e-3, as_it_is)
        .replace("g ", "# ");
    let folder = with_file(
        "part.obj",
        &plate,
        "problem: {equation: poisson, boundaries: {default: {value: 0}}}",
    );
    assert_close("volume", folder.solve_one(&[]).get("volume"), 0.024, 1e-9);
}

#[test]
fn small_fillets_cost_few_cells_and_keep_the_bar_true() {
    let solve = |fillet: &str| {
        with_file("part.geo", &format!("{OCC}Box(1) = {{0, 0, 0, 60, 40, 20}};\n{fillet}"), HEATED)
            .solve_one(&[])
    };
    let (sharp, round) = (solve(""), solve("Fillet{1}{2, 6, 10, 12}{0.5}"));
    assert_at_most("cells", round.get("cells"), 25_000.0);
    // The fillets take 0.09% of the volume, where the solution is nearly zero.
    let difference =
        round.get("mean_domain") * round.get("volume") / 48_000.0 - sharp.get("mean_domain");
    assert_at_most(
        "mean",
        difference.abs(),
        round.get("mean_domain_error") + sharp.get("mean_domain_error"),
    );
}

#[test]
fn a_thin_curved_wall_is_meshed_finely_enough_not_to_cross() {
    let tube = "Cylinder(1) = {0, 0, 0, 0, 0, 4, 5};\nCylinder(2) = {0.35, 0.345, -1, 0, 0, 6, 4.5};
Rotate{{0, 0, 1}, {0.35, 0.345, 0}, 0.1}{Volume{2};}\nBooleanDifference{Volume{1}; Delete;}{Volume{2}; Delete;}";
    let folder = with_file(
        "part.geo",
        &format!("{OCC}{tube}"),
        "problem: {equation: poisson, boundaries: {default: {value: 0}}}",
    );
    let row = folder.solve_one(&["mesh.size=3"]);
    assert_close("volume", row.get("volume"), 4.0 * PI * (25.0 - 20.25), 0.05);
    assert!(
        folder.read("out/cases/case/mesher.log").matches("== Gmsh").count() > 1,
        "the first attempt did"
    );
}

#[test]
fn an_assembly_is_one_body() {
    let folder = Folder::with(&poisson(
        "box: {min: [-2, -2, -2], max: [4, 3, 3]}, bodies: {part: {file: part.geo}}",
        "part: {value: 1}, default: {value: 0}",
    ));
    for (second, volume) in [
        ("1, 0.25, 0.25, 1, 0.5, 0.5", 1.25),
        ("0.5, 0.25, 0.25, 1, 0.5, 0.5", 1.125),
        ("2, 0, 0, 1, 1, 1", 2.0),
    ] {
        folder.write(
            "part.geo",
            format!("{OCC}Box(1) = {{0, 0, 0, 1, 1, 1}};\nBox(2) = {{{second}}};\n"),
        );
        assert_close(second, folder.solve_one(&[]).get("volume"), 150.0 - volume, 1e-9);
    }
    folder.write("part.geo", TWO_SQUARES);
    let flat = folder.solve_one(&["geometry.box={min: [-1, -1], max: [3, 2]}"]);
    assert_close("area", flat.get("volume"), 10.0, 1e-9);
}

/// The flow through a duct whose section is an equilateral triangle of side a is √3 a⁴/320 times the gradient.
#[test]
fn the_ends_of_a_surface_file_may_be_periodic_or_rounded() {
    let rate = 3f64.sqrt() * 9.0 / 320.0;
    let far_and_turned = |[x, y, z]: [f64; 3]| {
        [
            0.6 * x - 0.8 * z + 120.0,
            0.64 * x + 0.6 * y + 0.48 * z - 85.0,
            -0.48 * x + 0.8 * y - 0.36 * z + 240.0,
        ]
        .map(|at| format!("{at:.5e}"))
        .join(" ")
    };
    let flow = |ends: &str, goal: &str| {
        format!(
            "problem: {{equation: stokes, boundaries: {{{ends}, wall: {{velocity: 0}}}}}}\nadapt: {{goal: {goal}, tolerance: 0.002, relative: true}}"
        )
    };
    let periodic = with_file(
        "part.obj",
        &prism(&polygon(3), 2.0, as_it_is),
        &flow("inlet: {periodic: outlet, drop: 2}", "outflow_outlet"),
    );
    let row = periodic.solve_one(&["mesh.size=0.3 + 0.1*z"]);
    assert_at_most(
        "flow rate",
        (row.get("outflow_outlet") - rate).abs(),
        row.get("outflow_outlet_error") + 1e-9,
    );

    // The middles of the sides are corners too, so that rounding bends the inlet.
    let middles =
        polygon(6).into_iter().enumerate().map(|(i, at)| at.map(|own| own / (1 + i % 2) as f64));
    let duct = prism(&Vec::from_iter(middles), 2.0, far_and_turned);
    let rounded = with_file(
        "part.obj",
        &duct,
        &flow("inlet: {flow_rate: 1}, outlet: {pressure: 0}", "mean_inlet_p"),
    );
    assert_close("pressure", rounded.solve_one(&[]).get("mean_inlet_p"), 2.0 / rate, 0.01);
}

#[test]
fn a_body_in_another_unit_gets_both_extents_and_the_scale() {
    let in_millimetres = prism(&polygon(4), 2.0, |at| as_it_is(at.map(|own| 200.0 * own)));
    for (file, contents) in [
        ("part.obj", in_millimetres),
        ("part.geo", format!("{OCC}Box(1) = {{-200, -200, 0, 400, 400, 400}};\n")),
    ] {
        let folder = Folder::with(&poisson(
            &format!(
                "box: {{min: [-1, -1, -1], max: [1, 1, 0.5]}}, bodies: {{b: {{file: {file}, translate: [0, 0, -2]}}}}"
            ),
            "default: {value: 0}",
        ));
        folder.write(file, contents);
        folder
            .run(&["geometry.box.min=[-1, -1, -2]", "geometry.bodies.b.translate=[0, 0, -2.1]"])
            .expect(2, &["to (200, 200, 397.9)", "to (1, 1, 0.5)", "`scale: 0.001`"]);
    }
}
