//! Several problems on one mesh.

use proptest::prelude::*;

use crate::draws::*;
use crate::known::*;
use crate::support::*;

fn several(geometry: &str, problems: &[&str]) -> String {
    format!("geometry: {{{geometry}}}\nproblems:\n  {}\n", problems.join("\n  "))
}

/// A current heats a wire whose two conductivities fall alike with the heat, which makes a loop. Its peak depends only on
/// the voltage (Kohlrausch).
fn wire(volts: f64, fall: f64) -> Known {
    let k = format!("conductivity: 1/(1 + {fall}*T)");
    let pipeline = several(
        SQUARE_BOX,
        &[
            &format!(
                "T: {{equation: poisson, {k}, source: (dx(V)^2 + dy(V)^2)/(1 + {fall}*T), boundaries: {{xmin: {{value: 0}}, tap: {{where: y == 1 and x > 0.4, value: 0}}, default: {{flux: 0}}}}}}"
            ),
            &format!(
                "V: {{equation: poisson, {k}, boundaries: {{xmin: {{value: {volts}}}, tap: {{where: y == 1 and x > 0.4, value: 0}}, default: {{flux: 0}}}}}}"
            ),
        ],
    );
    Known::new(&pipeline, "T_highest_domain", volts * volts / 8.0)
}

/// Two species turn into each other along a slab. One is held at its end, and the other cannot leave there.
fn species(forwards: f64, backwards: f64) -> Known {
    let turn = format!("({forwards}*a - {backwards}*b)");
    let pipeline = several(
        SQUARE_BOX,
        &[
            &format!(
                "a: {{equation: poisson, source: -{turn}, boundaries: {{xmin: {{value: 1}}, default: {{flux: 0}}}}}}"
            ),
            &format!(
                "b: {{equation: poisson, source: {turn}, boundaries: {{xmax: {{value: 0}}, default: {{flux: 0}}}}}}"
            ),
        ],
    );
    // With the flow q through it, a + b has the slope −q. The turnover w = f a − r b obeys w″ = (f + r) w, with the
    // slopes −f q and r q at the ends. So w is `first · q` and `last · q` there.
    let (f, r, m) = (forwards, backwards, (forwards + backwards).sqrt());
    let [first, last] = [f * m.cosh() + r, f + r * m.cosh()].map(|own| own / (m * m.sinh()));
    Known::new(&pipeline, "b_outflow_xmax", (1.0 + f / r) / (1.0 + first / r + last / f))
}

/// Air rises and sinks between a hot wall and a cold one. The drag on the hot one.
fn slot(grashof: f64) -> Known {
    let pipeline = several(
        SQUARE_BOX,
        &[
            &format!(
                "air: {{equation: navier_stokes, density: 1, source: [0, {grashof}*T], boundaries: {{ymin: {{periodic: ymax}}, default: {{velocity: 0}}}}}}"
            ),
            "T: {equation: transport, velocity: air, source: 3, boundaries: {ymin: {periodic: ymax}, xmin: {value: 1}, xmax: {value: 0}}}",
        ],
    );
    Known::new(&pipeline, "air_force_xmin_y", grashof * (1.0 / 3.0 + 3.0 / 24.0))
}

/// Water flows over a heated wall, and carries all its heat away.
fn cooled_wall(capacity: f64, metal: f64) -> Known {
    let pipeline = several(
        "file: shape.geo",
        &[
            "water: {equation: stokes, in: [left], boundaries: {inlet: {where: y == 0, flow_rate: 2}, outlet: {where: y == 1, pressure: 0}, default: {velocity: 0}}}",
            &format!(
                "T: {{equation: transport, velocity: water, capacity: {capacity}, regions: {{right: {{conductivity: {metal}}}}}, boundaries: {{inlet: {{where: y == 0 and x < 1, inflow: 5}}, far: {{flux: 3}}, outlet: {{where: y == 1 and x < 1, flux: 0}}, default: {{flux: 0}}}}}}"
            ),
        ],
    );
    Known::new(&pipeline, "T_bulk_outlet", 5.0 + 1.5 / capacity).on(TWO_SQUARES)
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn round_a_loop_of_current_and_heat(volts in 0.5..4.0, fall in 0.0..1.0, degree in degree()) {
        wire(volts, fall).at_degree(degree).hold(0.05, &[]);
    }

    #[test]
    fn with_species_that_react(forwards in decades(-1.0, 2.5), backwards in decades(-1.0, 2.5), mesh in start(), degree in degree()) {
        species(forwards, backwards).with(&mesh).at_degree(degree).hold(1e-4, &[]);
    }

    #[test]
    fn with_buoyancy(grashof in decades(0.0, 3.0), degree in degree()) {
        slot(grashof).at_degree(degree).hold(1e-4, &[]);
    }

    #[test]
    fn in_regions_of_their_own(capacity in decades(0.0, 2.5), metal in decades(-1.0, 2.0), degree in degree()) {
        cooled_wall(capacity, metal).at_degree(degree).hold(1e-3, &[]);
    }
}

/// All the error is in the first problem, so only an adjoint that runs back to it gives a bar that holds.
#[test]
fn a_bar_covers_the_problems_that_a_goal_reads_in_any_way() {
    let first = "V: {equation: poisson, source: 0, exact: exp(3*x)*sin(3*y), boundaries: {default: {value: exact}}}";
    let (e, along) = (3f64.exp(), (1.0 - 3f64.cos()) / 3.0);
    let scalar = |law: &str, wall: &str| {
        format!(
            "w: {{equation: poisson, {law}, boundaries: {{xmin: {{value: 0}}, xmax: {{{wall}}}, default: {{flux: 0}}}}}}"
        )
    };
    let flow = |wall: &str| {
        format!(
            "w: {{equation: stokes, boundaries: {{xmax: {{{wall}}}, xmin: {{velocity: 0}}, default: slip}}}}"
        )
    };
    let open = "w: {equation: stokes, boundaries: {xmax: {velocity: [dx(V), 0]}, xmin: {pressure: 0}, default: slip}}";
    for (second, goal, exact) in [
        (scalar("source: V", "flux: 0"), "w_outflow_xmin", (e - 1.0) / 3.0 * along),
        (scalar("source: dx(V)^2 + dy(V)^2", "flux: 0"), "w_outflow_xmin", 1.5 * (e * e - 1.0)),
        (scalar("source: 0", "flux: dx(V)"), "w_outflow_xmin", 3.0 * e * along),
        (scalar("source: 0", "value: dx(V)"), "w_outflow_xmin", 3.0 * e * along),
        (
            scalar("source: 0", "convection: {coefficient: 1, ambient: dx(V)}"),
            "w_outflow_xmin",
            1.5 * e * along,
        ),
        (flow("stress: [-dx(V), 0]"), "w_force_xmin_x", -3.0 * e * along),
        (open.to_owned(), "w_outflow_xmin", -3.0 * e * along),
        (scalar("source: 0", "value: 1"), "integral_product", (2.0 * e + 1.0) / 9.0 * along),
    ] {
        let known = Known::new(&several(SQUARE_BOX, &[&second, first]), goal, exact);
        let of = if second.contains("stokes") { "V" } else { "V*w" };
        let more =
            format!("outputs: {{integrals: {{product: {{of: {of}}}}}}}\nmesh: {{divisions: 3}}");
        known.with(&more).hold(0.002, &[]);
    }
}

fn manufactured(geometry: &str, velocity: &str) -> String {
    several(
        geometry,
        &[
            &format!(
                "flow: {{equation: navier_stokes, density: 2, viscosity: 1 + T^2, exact: {{velocity: [{velocity}], pressure: x*y}}, boundaries: {{xmax: {{stress: exact}}, default: {{velocity: exact}}}}}}"
            ),
            "T: {equation: transport, velocity: flow, exact: exp(x*x/2)*sin(2*y), boundaries: {default: {value: exact}}}",
        ],
    )
}

#[test]
#[ignore = "takes half a minute or more"]
fn at_length_a_loop_converges_at_the_full_rate() {
    for (geometry, velocity, degree, divisions) in [
        (SQUARE_BOX.to_owned(), "exp(x)*cos(y), -exp(x)*sin(y)", 3, "[6, 12]"),
        (
            format!("{SQUARE_BOX}, axis: y"),
            "-x*exp(-x*x)*cos(y), 2*(1 - x*x)*exp(-x*x)*sin(y)",
            2,
            "[6, 12]",
        ),
        (CUBE.to_owned(), "exp(x)*cos(y) + sin(z), -exp(x)*sin(y), cos(x + y)", 2, "[2, 4]"),
    ] {
        let pipeline = manufactured(&geometry, velocity);
        let rows = Folder::with(&pipeline).solve(&[
            &format!("solver.degree={degree}"),
            &format!("sweep.mesh.divisions={divisions}"),
        ]);
        for column in ["flow_error_grad", "T_error_grad"] {
            assert_at_most(
                &format!("{pipeline}{column}"),
                f64::from(degree) - rate(&rows, column),
                0.3,
            );
        }
    }
}

#[test]
fn a_fluid_at_rest_that_is_heated_from_below_is_told_above_the_onset() {
    let run = |rayleigh: f64| {
        let air = format!(
            "air: {{equation: stokes, source: [0, {rayleigh}*T], boundaries: {{default: {{velocity: 0}}}}}}"
        );
        let heat = "T: {equation: transport, velocity: air, boundaries: {ymin: {value: 1}, ymax: {value: 0}, default: {flux: 0}}}";
        Folder::with(&several(SQUARE_BOX, &[&air, heat])).run(&[
            "solver.degree=3",
            "mesh.divisions=6",
            "adapt={goal: T_outflow_ymax, tolerance: 0.01}",
        ])
    };
    // A square with these walls turns over at 2585.
    assert_quiet(run(2500.0));
    run(2700.0).expect(0, &["this state is unstable"]);
}

#[test]
fn each_problem_has_its_columns_its_files_and_its_pictures() {
    let case = cooled_wall(10.0, 5.0).with("outputs: {probes: {wet: [0.5, 0.5], dry: [1.5, 0.5]}, forces: [joint], outflows: [far], lines: {across: {from: [0, 0.5], to: [2, 0.5], count: 5}}}");
    let folder = case.folder();
    let row = folder.solve_one(&[&case.adapt(0.01)]);
    assert_close("speed", row.get("water_probe_wet_y"), 3.0, 1e-5);
    assert_close("drag", row.get("water_force_joint_y"), 12.0, 1e-5);
    assert_close("heat", row.get("T_outflow_far"), -3.0, 1e-8);
    assert!(
        row.get("T_probe_dry") > row.get("T_probe_wet") && !row.0.contains_key("water_probe_dry_y")
    );
    let line = folder.table("out/cases/case/line_across.csv");
    assert_eq!(
        (line[3].text("water_y"), line[3].get("T")),
        ("", line[3].get("T").max(line[1].get("T")))
    );
    assert!(!folder.vtu_array("out/cases/case/problem_water_solution.vtu", "velocity").is_empty());
    assert_eq!(
        folder.vtu_array("out/cases/case/problem_T_solution.vtu", "u").len() as f64,
        row.get("cells")
    );
    assert!(
        ["water: the pressure", "T: the solution"]
            .iter()
            .all(|own| folder.read("out/report.html").contains(own))
    );
}

#[test]
fn a_stopped_case_goes_on_as_if_it_had_not_stopped() {
    for (case, tolerance) in [(cooled_wall(200.0, 5.0), 1e-6), (wire(2.0, 0.5), 0.02)] {
        let (folder, adapt) = (case.folder(), case.adapt(tolerance));
        folder.run(&[&adapt, "adapt.max_steps=1"]).expect(3, &[]);
        let resumed = without_times(folder.solve(&[&adapt]));
        assert_eq!(resumed, without_times(folder.solve(&[&adapt, "--fresh", "--threads=1"])));
    }
}

#[test]
fn a_fault_names_its_problem() {
    let folder = cooled_wall(10.0, 5.0).folder();
    for (setting, words) in [
        ("problems.water.in=[lef]", &["problems.water.in", "did you mean `left`"][..]),
        ("problems.T.velocity=watr", &["problems.T.velocity", "did you mean `water`"]),
        ("problems.T.conductivity=water_y - 1", &["problems.T.conductivity", "must be positive"]),
        ("problems.T.boundaries.default=null", &["problems.T.boundaries.default", "is needed"]),
        ("problems.water.boundaries.default.velocity=[0, T]", &["reads this one in turn"]),
        (
            "problems.sin={equation: poisson, boundaries: {default: {value: 0}}}",
            &["cannot name a problem"],
        ),
        ("problem={equation: poisson, boundaries: {default: {value: 0}}}", &["cannot both"]),
        ("adapt={goal: outflow_far, tolerance: 1}", &["starts with the name of its problem"]),
        ("adapt={goal: water_outflow_far, tolerance: 1}", &["in `water`"]),
        ("outputs.probes={a: [5, 5]}", &["outside the domain"]),
    ] {
        folder.run(&[setting]).expect(2, words);
    }
}
