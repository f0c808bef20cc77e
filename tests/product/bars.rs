//! The true error against the bar, at every step.

use std::f64::consts::{E, PI};

use proptest::prelude::*;

use crate::draws::*;
use crate::known::*;
use crate::support::*;

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn at_a_corner(angle in 1.0..6.0, k in decades(-3.0, 3.0), offset in offset(), mesh in coarseness(), degree in degree()) {
        wedge(angle, k, offset).with(&mesh).at_degree(degree).hold(0.002, &[]);
    }

    #[test]
    fn where_a_condition_ends(length in 0.3..0.9, corner in offset(), offset in offset(), mesh in start(), degree in degree()) {
        electrodes(length, corner, offset).with(&mesh.replace("divisions: 1", "divisions: 2")).at_degree(degree).hold(0.005, &[]);
    }

    #[test]
    fn where_four_materials_meet(contrast in decades(-1.0, 1.0), n in 1..4, degree in degree()) {
        checkerboard(contrast).with(&format!("mesh: {{divisions: {}}}", 2 * n)).at_degree(degree).hold(0.01, &[]);
    }

    #[test]
    fn where_a_material_ends_within_cells(at in 0.3..0.7, contrast in decades(-3.0, 3.0), offset in offset(), mesh in start(), degree in degree()) {
        layers(at, contrast, offset).with(&mesh.replace("divisions: 1", "divisions: 2")).at_degree(degree).hold(0.02, &[]);
    }

    #[test]
    fn at_a_curved_interface(radius in 0.25..0.9, contrast in decades(-4.0, 4.0), offset in offset(), mesh in coarseness(), degree in degree()) {
        lagged_tube(radius, contrast, offset).with(&mesh).at_degree(degree).hold(0.001, &[]);
    }

    #[test]
    fn in_a_narrow_gap(radius in 0.1..0.8, gap in decades(-2.5, -1.0), offset in offset(), mesh in coarseness(), degree in degree()) {
        eccentric_rod(radius, gap, offset).with(&mesh).at_degree(degree).hold(0.001, &[]);
    }

    #[test]
    fn with_a_narrow_source(at in place(), width in decades(-4.0, -1.8), mesh in start(), degree in degree()) {
        hot_spot(at, width).with(&mesh).at_degree(degree).hold(0.001, &[]);
    }

    #[test]
    fn at_a_probe(at in place(), waves in 1.0..3.0, offset in offset(), mesh in start(), degree in degree()) {
        thermometer(at, waves, offset).with(&mesh).at_degree(degree).hold(0.001 / (1.0 + offset), &[]);
    }

    #[test]
    fn under_gravity(radius in 0.05..0.8, gravity in offset(), mesh in coarseness(), degree in degree()) {
        rising_rod(radius, gravity).with(&mesh).at_degree(degree).hold(0.002, &[]);
    }

    #[test]
    fn on_a_curved_slip_wall(radius in 0.05..0.7, mesh in coarseness(), degree in degree()) {
        bubble(radius).with(&mesh).at_degree(degree).hold(0.002, &[]);
    }

    #[test]
    fn in_a_throat_between_curved_walls(radius in 0.1..0.8, gap in decades(-3.0, -1.0), angle in -1.0..1.0, mesh in coarseness(), degree in degree()) {
        squeezing_rod(radius, gap, angle).with(&mesh).at_degree(degree).hold(0.005, &[]);
    }

    #[test]
    fn in_a_throat_under_a_sheet(width in decades(-2.5, -0.5), length in decades(0.0, 1.5), mesh in coarseness(), degree in degree()) {
        slit(width, length).with(&mesh).at_degree(degree).hold(0.01, &[]);
    }

    #[test]
    fn at_a_pressure_probe(x in anywhere(), y in anywhere(), waves in 1.0..5.0, mesh in start(), degree in degree()) {
        manometer([x, y], waves).with(&mesh).at_degree(degree).hold(0.001, &[]);
    }

    #[test]
    fn at_a_pressure_probe_near_a_corner(angle in 3.5..6.2, r in decades(-2.5, -0.3), side in anywhere(), mesh in coarseness(), degree in degree()) {
        CornerFlow::new(angle).probe(r, 0.999_999 * (2.0 * side - 1.0)).with(&mesh).at_degree(degree).hold(0.01, &[]);
    }

    #[test]
    fn on_one_wall_of_a_corner(angle in 3.5..6.2, which in 0..3usize, mesh in coarseness(), degree in degree()) {
        CornerFlow::new(angle).load(which).with(&mesh).at_degree(degree).hold(0.01, &[]);
    }

    #[test]
    fn on_a_patch_of_a_side(from in 0.05..0.6, width in decades(-2.0, -0.5), waves in 1.0..3.0, offset in offset(), mesh in start(), degree in degree()) {
        strip([from, from + width], waves, offset).with(&mesh).at_degree(degree).hold(0.001 / (1.0 + offset), &[]);
    }

    #[test]
    fn in_a_patch_of_material(at in place(), radius in decades(-1.7, -0.3), contrast in decades(-3.0, 2.0), mesh in start(), degree in degree()) {
        inclusion(at, radius, contrast).with(&mesh).at_degree(degree).hold(0.002, &[]);
    }

    #[test]
    fn on_a_patch_in_3d(at in place(), radius in 0.1..0.45, is_flat in any::<bool>(), degree in degree()) {
        let (case, tolerance) = if is_flat { (round_electrode(at, radius), 0.1) } else { (heated_cap(2.0 * at[0] - 1.0), 0.002) };
        case.at_degree(degree).hold(tolerance, &[]);
    }

    #[test]
    fn in_a_duct(
        height in 0.3..1.0,
        offset in offset(),
        n in 1..4,
        shape in prop::sample::select(&["tetrahedron", "hexahedron", "prism", "pyramid", "hybrid"][..]),
        degree in degree(),
    ) {
        duct(height, offset).with(&format!("mesh: {{divisions: {n}, cells: {shape}}}")).at_degree(degree).hold(0.01, &[]);
    }
}

/// With Gmsh 4.8, the fourth mesh needs a second attempt.
#[test]
fn a_slit_whose_tiny_edges_stop_gmsh_is_meshed_again() {
    let mesh = "mesh: {size: 0.22796704825879818, edges_per_turn: 11}";
    slit(0.0037692752923997037, 21.86131427960054).with(mesh).at_degree(3).hold(0.01, &[]);
}

const PLATE: &str = "\
geometry: {box: {min: [0, 0], max: [1, 1]}}
problem:
  equation: poisson
  exact: sin(pi*x)*exp(2*y)
  boundaries: {ymin: {flux: exact}, default: {value: exact}}
";

fn two_digits(value: f64) -> String {
    match value.log10().floor() {
        ..-4.0 => format!("{value:.1e}"),
        exponent => format!("{value:.*}", (1.0 - exponent).max(0.0) as usize),
    }
}

fn validation_cases() -> Vec<(&'static str, Known)> {
    vec![
        ("wedge of 330°, outflow", wedge(5.76, 1.0, 0.0)),
        ("electrodes picked by `where`, outflow", electrodes(0.437, 0.0, 0.0)),
        ("checkerboard 10:1, outflow", checkerboard(10.0).with("mesh: {divisions: 4}")),
        ("tube in lagging 1000:1, outflow", lagged_tube(0.5, 1000.0, 0.0)),
        ("rod 0.003 from a wall, outflow", eccentric_rod(0.5, 0.003, 0.0)),
        ("source 0.001 wide, outflow", hot_spot([0.37, 0.61], 0.001)),
        ("plate, probe", thermometer([0.37, 0.61], 3.0, 0.0)),
        ("rod in a tube, drag", rising_rod(0.3, 0.0)),
        ("bubble with slip, drag", bubble(0.3)),
        ("half a rotor, torque", half_rotor()),
        ("3D: rotor between planes, torque", rotor_slice()),
        ("3D: duct, flow rate", duct(0.3, 0.0)),
        ("3D: sphere in a sphere, drag", moving_ball(0.4)),
    ]
}

/// With `--nocapture` it prints the table of `docs/method.md`, whose least ratio it holds the bar to.
#[test]
#[ignore = "takes half a minute or more"]
fn at_length_the_validation_table() {
    for degree in DEGREES {
        let mut ratios = Vec::new();
        for (name, case) in validation_cases() {
            let (case, mut line) = (case.at_degree(degree), format!("| {name} |"));
            for tolerance in [0.02, 0.002] {
                let row = case.hold(tolerance, &[]);
                let ((error, bar), percent) = (case.error_and_bar(&row), 100.0 / case.exact.abs());
                let [error_shown, bar_shown] =
                    [error, bar].map(|value| two_digits(percent * value));
                line += &format!(" {error_shown} | {bar_shown} | {} |", row.text("cells"));
                ratios.push(bar / error);
            }
            println!("{line}");
        }
        ratios.sort_by(f64::total_cmp);
        let median = ratios[ratios.len() / 2];
        println!(
            "degree {degree}, bar over true error: least {:.2}, median {median:.1}",
            ratios[0]
        );
        assert_at_most("the manual's least ratio", 1.5, ratios[0]);
        // At degree 4 most of these errors are below a millionth, where the solver's term sets the bar.
        assert_at_most(
            "median of bar over true error",
            median,
            if degree < 4 { 5.0 } else { 10.0 },
        );
    }
}

#[test]
#[ignore = "takes half a minute or more"]
fn at_length_with_a_conductivity_that_varies() {
    let plate = |factor: f64| Known::new(PLATE, "outflow_ymax", -factor * E * E / PI);
    plate(4.0).hold_at_every_degree(0.001, &["mesh.cells=quadrilateral"]);
    plate(6.0).hold_at_every_degree(0.001, &["problem.conductivity=1 + x"]);
    // Thirty waves on two cells conduct as their harmonic mean.
    let waves =
        ["problem.regions=null", "problem.conductivity=1 + 0.6*sin(60*pi*x)", "mesh.divisions=1"];
    Known { exact: 0.8, ..layers(0.5, 1.0, 0.0) }.hold_at_every_degree(0.02, &waves);
}

#[test]
fn with_a_narrow_flux() {
    let beam = "problem.boundaries.ymax.flux=exp(-((x - 0.37)/1e-4)^2)/(sqrt(pi)*1e-4)";
    hot_spot([0.37, 0.5], 1.0).hold_at_every_degree(0.001, &["problem.source=0", beam]);
}

#[test]
fn with_a_loose_solver() {
    moving_ball(0.4).hold(0.01, &["solver={method: iterative, tolerance: 0.01}"]);
}

#[test]
fn with_only_fluxes() {
    // The solution has zero mean.
    let case = Known::new(PLATE, "probe_p", (PI * 0.2).cos() * (PI * 0.3).cos());
    let settings = [
        "problem.exact=cos(pi*x)*cos(pi*y)",
        "problem.boundaries={default: {flux: 0}}",
        "outputs.probes.p=[0.2, 0.3]",
    ];
    case.hold_at_every_degree(0.001, &settings);
}

/// A flow with a plane of slip at `ymin`, on which the normal stress is `2 ∂v/∂y − p`.
const STAGNATION: &str = "\
geometry: {box: {min: [0, 0], max: [1, 1]}}
problem:
  equation: stokes
  exact: {velocity: [exp(x)*cos(y), -exp(x)*sin(y)], pressure: x^3}
  boundaries: {ymin: slip, xmax: {traction: exact}, default: {velocity: exact}}
outputs: {probes: {p: [0.3, 0.6]}}
";

#[test]
fn for_every_kind_of_goal_in_a_flow() {
    let goals = [
        ("force_ymin_y", -2.0 * (E - 1.0) - 0.25),
        ("force_xmin_x", 2.0 * 1f64.sin()),
        ("outflow_xmin", -1f64.sin()),
        ("probe_p_x", 0.3f64.exp() * 0.6f64.cos()),
        ("probe_p_p", 0.027),
    ];
    for (goal, exact) in goals {
        Known::new(STAGNATION, goal, exact).hold_at_every_degree(0.001, &["mesh.divisions=2"]);
    }
}

#[test]
fn a_singularity_that_no_mesh_resolves_misses_the_tolerance_with_a_true_bar() {
    let case = checkerboard(1e4);
    let folder = case.folder();
    folder.run(&[&case.adapt(0.01), "adapt.max_steps=4", "mesh.divisions=2"]).expect(3, &[]);
    for row in folder.steps() {
        let (error, bar) = case.error_and_bar(&row);
        assert_at_most("true error", error, bar);
    }
}

#[test]
fn a_mesh_whose_gaps_are_deeper_than_its_cells_gives_no_bar() {
    let pipeline = poisson(
        "sphere: {radius: 1.002, center: [0, 0]}, bodies: {core: {sphere: {radius: 1}}}",
        "core: {value: 1}, wall: {value: 0}",
    );
    let case = Known::new(&pipeline, "outflow_wall", 2.0 * PI / 1.002f64.ln())
        .with("mesh: {edges_per_turn: 6, size: 2}");
    let folder = case.folder();
    folder
        .run(&[&case.adapt(1e6), "adapt.max_steps=1"])
        .expect(3, &["too coarse for any estimate"]);
    folder.run(&[&case.adapt(1e6)]).expect(0, &[]);
    assert_eq!(folder.steps()[0].text("outflow_wall_error"), "");
    case.hold_at_every_degree(1e-5, &[]);
}
