//! A scalar that a given flow carries along.

use std::f64::consts::PI;

use proptest::prelude::*;

use crate::draws::*;
use crate::known::*;
use crate::support::*;

fn transport(geometry: &str, boundaries: &str, more: &str) -> String {
    poisson(geometry, boundaries).replace("poisson", "transport")
        + "  "
        + &more.replace("; ", "\n  ")
}

/// A reactant enters a plug flow at 1, and decays at this rate. Gives its value at the outlet (Danckwerts).
fn plug_reactor(peclet: f64, rate: f64) -> Known {
    let more = format!("velocity: [1, 0]; diffusivity: 1/{peclet}; source: -{rate}*u");
    let a = (1.0 + 4.0 * rate / peclet).sqrt();
    let left = 4.0 * a * (peclet * (1.0 - a) / 2.0).exp()
        / ((1.0 + a).powi(2) - (1.0 - a).powi(2) * (-a * peclet).exp());
    Known::new(
        &transport(SQUARE_BOX, "xmin: {inflow: 1}, default: {flux: 0}", &more),
        "bulk_xmax",
        left,
    )
}

/// A wave across a plug flow dies out along it. The heat that leaves through one wall.
fn fading_wave(peclet: f64, waves: i32) -> Known {
    let k = PI * f64::from(waves);
    let fall = (peclet * peclet / 4.0 + k * k).sqrt() - peclet / 2.0;
    let more = format!(
        "velocity: [{peclet}/3, 0]; capacity: 3; source: 0; exact: exp(-{fall}*x)*sin({k}*y)"
    );
    let pipeline = transport(SQUARE_BOX, "xmax: {flux: exact}, default: {value: exact}", &more);
    Known::new(&pipeline, "outflow_ymin", -k * (-fall).exp_m1() / fall)
}

/// A plume spreads from a line outside the square, along a slanted flow. Its value at a point.
fn plume(peclet: f64, angle: f64, aside: f64) -> Known {
    let (along, across) = (
        format!("(x*cos({angle}) + (y - 0.3)*sin({angle}) + 0.5)"),
        format!("((y - 0.3)*cos({angle}) - x*sin({angle}))"),
    );
    let more = format!(
        "velocity: [cos({angle}), sin({angle})]; diffusivity: 1/{peclet}; exact: exp(-{peclet}*{across}^2/(4*{along}))/sqrt({along})"
    );
    let (s, t) = (0.6, aside * (4.4 / peclet).sqrt().min(0.2));
    let place = [s * angle.cos() - t * angle.sin(), 0.3 + s * angle.sin() + t * angle.cos()];
    let pipeline = transport(SQUARE_BOX, "xmax: {flux: exact}, default: {value: exact}", &more);
    Known::new(&pipeline, "probe_a", (-peclet * t * t / 4.4).exp() / 1.1f64.sqrt())
        .with(&format!("outputs: {{probes: {{a: {place:?}}}}}"))
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn in_a_reactor(peclet in decades(-1.0, 4.0), rate in 0.1..5.0, mesh in start(), degree in degree()) {
        plug_reactor(peclet, rate).with(&mesh).at_degree(degree).hold(0.001, &[]);
    }

    #[test]
    fn through_a_wall(peclet in decades(0.0, 4.0), waves in 1..4, degree in degree()) {
        fading_wave(peclet, waves).at_degree(degree).hold(0.005, &[]);
    }

    #[test]
    fn in_a_plume(peclet in decades(1.0, 3.0), angle in 0.0..0.6, aside in 0.0..1.0, degree in degree()) {
        plume(peclet, angle, aside).at_degree(degree).hold(0.02, &[]);
    }
}

#[test]
fn the_highest_peclet_numbers_hold_their_bars() {
    plug_reactor(1e4, 2.0).hold(0.001, &[]);
    plume(1e4, 0.3, 0.5).hold(0.02, &[]);
}

#[test]
fn it_converges_at_the_full_rate_also_where_it_is_upwinded() {
    let revolved = format!("{SQUARE_BOX}, axis: y");
    let shapes = [
        (SQUARE_BOX, "[1 + y, 1 - x]", "[8, 16]"),
        (&revolved, "[-x, 2*y + 1]", "[8, 16]"),
        (CUBE, "[1 + y, 1 - x, 1]", "[3, 5]"),
    ];
    for ((geometry, velocity, divisions), (degree, k)) in shapes
        .into_iter()
        .flat_map(|own| [(2, 1.0), (3, 1.0), (2, 1e-5), (3, 1e-5)].map(|other| (own, other)))
    {
        let more =
            format!("velocity: {velocity}; diffusivity: {k}*(1 + y); exact: exp(x*x/2)*sin(2*y)");
        let pipeline = transport(geometry, "ymax: {flux: exact}, default: {value: exact}", &more);
        let rows = Folder::with(&pipeline).solve(&[
            &format!("solver={{degree: {degree}, tolerance: 1e-10}}"),
            &format!("sweep.mesh.divisions={divisions}"),
        ]);
        // Streamline upwinding promises half an order less for the value.
        let found = rate(&rows, "error_u");
        assert_at_most(
            &format!("{pipeline}\ndegree {degree}: rate {found}"),
            f64::from(degree) + if k < 1.0 { 0.5 } else { 1.0 } - found,
            0.25,
        );
    }
}

const CHANNEL: &str = "box: {min: [0, 0], max: [3, 1]}";
const POISEUILLE: &str = "velocity: [6*y*(1 - y), 0]; capacity: 4; diffusivity: 0.01";

#[test]
fn outflows_balance_the_source_and_give_the_bulk_value() {
    let walls = "xmin: {value: 300}, ymin: {convection: {coefficient: 0.1, ambient: 350}}, ymax: {value: 290}, xmax: {flux: 0}";
    let folder = Folder::with(&transport(CHANNEL, walls, &format!("{POISEUILLE}; source: 2")));
    let row = folder.solve_one(&["outputs={outflows: [xmin, xmax, ymin, ymax], bulks: [xmax]}"]);
    let total: f64 =
        ["xmin", "xmax", "ymin", "ymax"].iter().map(|own| row.get(&format!("outflow_{own}"))).sum();
    assert_close("balance", total, 6.0, 1e-7);
    assert_close("bulk", 4.0 * row.get("bulk_xmax"), row.get("outflow_xmax"), 1e-10);
    assert_close("Péclet number", row.get("peclet_number"), 600.0 * 1.5, 0.01);
}

#[test]
fn the_iterations_do_not_grow_with_the_mesh_or_depend_on_the_threads() {
    let more = "velocity: [1 + y, 1 - x, 1]; diffusivity: 0.002; source: 1";
    let folder = Folder::with(&transport(CUBE, "default: {inflow: 0}", more));
    let rows = folder.solve(&["solver.degree=2", "sweep.mesh.divisions=[8, 16]", "--threads=1"]);
    assert_at_most("iterations", rows[1].get("iterations"), 1.5 * rows[0].get("iterations"));
    let again = folder.solve(&[
        "solver.degree=2",
        "sweep.mesh.divisions=[8, 16]",
        "--threads=3",
        "--fresh",
    ]);
    assert_eq!(without_times(rows), without_times(again));
}

#[test]
fn what_no_bar_can_see_is_told() {
    let run = |walls: &str, more: &str| {
        let folder = Folder::with(&transport(CHANNEL, walls, more));
        folder.run(&["adapt={goal: mean_domain, tolerance: 0.1}"])
    };
    assert_quiet(run("xmin: {inflow: 1}, default: {flux: 0}", POISEUILLE));
    run("ymin: {value: 1}, default: {flux: 0}", "velocity: [1, 0]")
        .expect(0, &["100% of the fluid enters through `default`", "`inflow`"]);
    run("xmin: {inflow: 1}, default: {flux: 0}", "velocity: [1 + x, 0]")
        .expect(0, &["has divergence", "makes or takes 3"]);
    run("default: {flux: 0}", "velocity: [1, 0]").expect(2, &["nothing sets its level"]);
}

#[test]
fn its_keys_belong_to_it_alone() {
    let folder = Folder::with(SQUARE);
    for (settings, words) in [
        (&["problem.velocity=[1, 0]"][..], "`equation: transport`"),
        (&["problem.boundaries.xmin={inflow: 1}"], "`equation: transport`"),
        (&["outputs.bulks=[xmin]"], "`equation: transport`"),
        (&["problem.equation=transport"], "velocity"),
        (&["problem.equation=transport", "problem.velocity=water"], "there is no flow `water`"),
        (&["problem.equation=transport", "problem.velocity=[u, 0]"], "`u`"),
        (&["problem.conductivity=1", "problem.diffusivity=1"], "cannot both"),
    ] {
        folder.run(settings).expect(2, &[words]);
    }
}
