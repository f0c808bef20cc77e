//! Real materials: the rates of each law, its bars, and Newton's method.

use std::f64::consts::PI;

use proptest::prelude::*;

use crate::draws::*;
use crate::known::*;
use crate::support::*;

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn with_a_conductivity_that_varies(length in 0.3..0.9, growth in -3.0..3.0, offset in offset(), n in 2..6, degree in degree()) {
        warming_conductor(length, growth, offset).with(&format!("mesh: {{divisions: {n}}}")).at_degree(degree).hold(0.01, &[]);
    }

    #[test]
    fn with_a_table(length in 0.3..0.9, at in 0.1..0.9, peak in decades(-0.7, 1.0), degree in degree()) {
        tabulated_conductor(length, at, peak).at_degree(degree).hold(0.02, &[]);
    }

    #[test]
    fn with_radiation(power in decades(3.0, 6.5), k in decades(-0.5, 2.5), ambient in 0.0..500.0, mesh in coarseness(), degree in degree()) {
        radiating_ball(power, k, ambient).with(&mesh).at_degree(degree).hold(1e-4, &[]);
    }

    #[test]
    fn with_a_source_that_grows(theta in 0.3..4.6, mesh in start(), degree in degree()) {
        reacting_slab(theta).with(&mesh).at_degree(degree).hold(1e-4, &[]);
    }

    #[test]
    fn with_a_sink_and_a_flux_in_the_solution(b in decades(-0.5, 1.5), mesh in start(), degree in degree()) {
        second_order_sink(b).with(&mesh).at_degree(degree).hold(1e-3, &[]);
    }

    #[test]
    fn with_a_power_law(n in 0.3..2.0, radius in 1.3..2.5, mesh in coarseness(), degree in degree()) {
        viscometer(n, radius).with(&mesh).at_degree(degree).hold(0.002, &[]);
    }

    #[test]
    fn with_a_power_law_round_an_axis(n in 0.3..2.0, drop in decades(-2.0, 2.0), degree in degree()) {
        power_law_pipe(n, drop).at_degree(degree).hold(0.002, &[]);
    }

    #[test]
    fn in_a_porous_channel(permeability in decades(-4.0, 0.0), length in decades(-3.0, 0.0), viscosity in decades(-3.0, 3.0), mesh in start(), degree in degree()) {
        porous_channel(permeability, length, viscosity).with(&mesh).at_degree(degree).hold(0.001, &[]);
    }

    #[test]
    fn with_two_fluids(at in 0.2..0.8, contrast in decades(-3.0, 3.0), degree in degree()) {
        sheared_layers(at, contrast).at_degree(degree).hold(0.001, &[]);
    }
}

/// Each law, and the condition on `xmax`.
const OF_HEAT: [(&str, &str); 6] = [
    ("conductivity: 1 + u^2", "flux: exact"),
    ("conductivity: 1 + (dx(u)^2 + dy(u)^2)/4", "value: exact"),
    ("conductivity: [1 + u^2, exp(u/3)@]", "flux: exact"),
    ("source: $ + (3 + exp(x*x/2)*sin(2*y))^3 - u^3", "value: exact"),
    ("conductivity: 2", "radiation: {coefficient: 0.1, ambient: exact}"),
    ("conductivity: 2", "convection: {coefficient: 1 + u^2, ambient: exact}"),
];
const OF_FLOWS: [(&str, &str); 6] = [
    ("viscosity: exp(x*x + y)", "stress: exact"),
    ("viscosity: (1 + shear_rate^2)^(-1/4)", "stress: exact"),
    ("viscosity: 1 + sin(u_p)/10 + u_y^2/9", "stress: exact"),
    ("permeability: 0.1", "traction: exact"),
    ("permeability: [0.1, 1 + y@]", "velocity: exact"),
    ("permeability: 1/(1 + u_x^2 + u_y^2)", "stress: exact"),
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Plane,
    Revolved,
    Solid,
}

/// In a law, `@` stands for a third entry in 3D, and `$` for `−Δu`.
fn manufactured(kind: Kind, is_flow: bool, (law, side): (&str, &str)) -> String {
    let geometry = match kind {
        Kind::Plane => SQUARE_BOX.to_owned(),
        Kind::Revolved => format!("{SQUARE_BOX}, axis: y"),
        Kind::Solid => CUBE.to_owned(),
    };
    let of_axis = if kind == Kind::Revolved { 1 } else { 0 };
    let law = law
        .replace('@', if kind == Kind::Solid { ", 2" } else { "" })
        .replace('$', &format!("(3 - {of_axis} - x*x)*exp(x*x/2)*sin(2*y)"));
    let pipeline = match (is_flow, kind) {
        (false, _) => {
            poisson(&geometry, &format!("xmax: {{{side}}}, default: {{value: exact}}"))
                + "  exact: 3 + exp(x*x/2)*sin(2*y)"
        }
        (true, _) => {
            let velocity = match kind {
                Kind::Plane => "exp(x)*cos(y), -exp(x)*sin(y)",
                Kind::Revolved => "-x*exp(-x*x)*cos(y), 2*(1 - x*x)*exp(-x*x)*sin(y)",
                Kind::Solid => "exp(x)*cos(y) + sin(z), -exp(x)*sin(y), cos(x + y)",
            };
            // A start at a uniform viscosity has a singular pressure where the two conditions meet, at which a
            // viscosity in the pressure is not elliptic. The program then asks for `initial`.
            let initial = if law.contains("u_p") {
                format!("  initial: [{velocity}]\n")
            } else {
                String::new()
            };
            stokes(&geometry, &format!("xmax: {{{side}}}, default: {{velocity: exact}}"))
                + &initial
                + &format!("  exact: {{velocity: [{velocity}], pressure: cos(x*x + 2*y)}}")
        }
    };
    format!("{pipeline}\n  {law}\n")
}

fn assert_full_rates(kind: Kind, degrees: &[(usize, &str)]) {
    for (is_flow, laws) in [(false, OF_HEAT), (true, OF_FLOWS)] {
        for (law, &(degree, divisions)) in
            laws.into_iter().flat_map(|law| degrees.iter().map(move |own| (law, own)))
        {
            let pipeline = manufactured(kind, is_flow, law);
            let rows = Folder::with(&pipeline).solve(&[
                &format!("solver={{degree: {degree}, tolerance: 1e-10}}"),
                &format!("sweep.mesh.divisions={divisions}"),
            ]);
            for (column, order) in [("error_u", degree + 1), ("error_grad", degree)] {
                let found = rate(&rows, column);
                println!("{kind:?}, degree {degree}, {law:?}, {column}: {found:.2}");
                let what = format!("{pipeline}{column} at degree {degree}: rate {found}");
                assert_at_most(&what, order as f64 - found, 0.4);
            }
        }
    }
}

#[test]
#[ignore = "takes half a minute or more"]
fn at_length_each_law_converges_at_the_full_rate_in_a_plane() {
    assert_full_rates(Kind::Plane, &[(2, "[6, 12]"), (4, "[4, 7]")]);
}

#[test]
#[ignore = "takes half a minute or more"]
fn at_length_each_law_converges_at_the_full_rate_round_an_axis() {
    assert_full_rates(Kind::Revolved, &[(2, "[6, 12]"), (3, "[5, 10]")]);
}

#[test]
#[ignore = "takes half a minute or more"]
fn at_length_each_law_converges_at_the_full_rate_in_3d() {
    assert_full_rates(Kind::Solid, &[(2, "[4, 6]")]);
}

#[test]
fn the_multigrid_agrees_with_a_factorisation_on_any_threads() {
    for (is_flow, law) in [(false, OF_HEAT[0]), (true, OF_FLOWS[1])] {
        let folder = Folder::with(&manufactured(Kind::Solid, is_flow, law));
        let solve = |method: &str, threads: &str| {
            let solver = format!("solver={{degree: 3, method: {method}}}");
            without_times(folder.solve(&[&solver, "mesh.divisions=2", "--fresh", threads]))
                .remove(0)
        };
        let iterated = solve("iterative", "--threads=1");
        assert_eq!(iterated, solve("iterative", "--threads=3"));
        assert_close(
            "error",
            iterated.get("error_grad"),
            solve("direct", "--threads=1").get("error_grad"),
            1e-4,
        );
    }
}

#[test]
fn a_contrast_of_viscosities_costs_few_more_iterations() {
    let lid = "zmax: {velocity: [x*(1 - x)*y*(1 - y), 0, 0]}, default: {velocity: 0}";
    let folder = Folder::with(&(stokes(CUBE, lid) + "solver: {degree: 2}\nmesh: {divisions: 8}"));
    let uniform = folder.solve_one(&[]).get("iterations");
    for law in
        ["problem.viscosity=1000^x", "problem.regions={a: {where: z < 0.5, viscosity: 1000}}"]
    {
        assert_at_most(law, folder.solve_one(&[law]).get("iterations"), 3.0 * uniform);
    }
}

#[test]
fn newton_starts_from_the_last_step_and_counts_its_own() {
    let case = warming_conductor(0.5, 3.0, 0.0);
    let folder = case.folder();
    folder.run(&[&case.adapt(0.002)]).expect(0, &["Newton steps"]);
    let counts: Vec<f64> = folder.steps().iter().map(|row| row.get("newton_steps")).collect();
    assert!(counts.len() > 2 && counts[counts.len() - 1] < counts[0], "{counts:?}");
    assert!(!Folder::with(SQUARE).solve_one(&["solver.degree=2"]).0.contains_key("newton_steps"));
}

#[test]
fn a_stopped_nonlinear_case_goes_on_as_if_it_had_not_stopped() {
    let case = warming_conductor(0.5, 2.0, 0.0);
    let (folder, adapt) = (case.folder(), case.adapt(0.005));
    folder.run(&[&adapt, "adapt.max_steps=1"]).expect(3, &[]);
    let resumed = without_times(folder.solve(&[&adapt]));
    assert_eq!(resumed, without_times(folder.solve(&[&adapt, "--fresh"])));
}

#[test]
fn the_start_chooses_the_branch_and_an_unstable_one_is_told() {
    // Both values of θ give λ = 1.
    let (stable, unstable) = (reacting_slab(1.517_164_599), reacting_slab(10.938_702_772));
    assert_quiet(stable.folder().run(&[&stable.adapt(1e-4)]));
    let start = "problem.initial=4*sin(pi*x)";
    unstable.hold(1e-4, &[start]);
    unstable.folder().run(&[&unstable.adapt(1e-4), start]).expect(0, &["this state is unstable"]);
}

#[test]
fn a_wire_past_runaway_is_told_although_its_equation_is_linear() {
    let case = reacting_slab(1.0);
    let run = |gain: f64| {
        case.folder().run(&[&case.adapt(1e-3), &format!("problem.source={gain}*(1 + u)")])
    };
    assert_quiet(run(0.95 * PI * PI));
    let outcome = run(1.2 * PI * PI);
    assert!(
        outcome.stderr.contains("unstable") || outcome.stderr.contains("no steady state"),
        "{}",
        outcome.stderr
    );
}

#[test]
fn the_losses_of_a_wall_add_up() {
    let wall = "flux: 30, power: 20, convection: {coefficient: 2, ambient: 300}, radiation: {coefficient: 1e-8, ambient: 300}";
    let source = 2.0 * 100.0 + 1e-8 * (400f64.powi(4) - 300f64.powi(4)) - 50.0;
    let pipeline = poisson(SQUARE_BOX, &format!("xmax: {{{wall}}}, default: {{flux: 0}}"))
        + &format!("  source: {source}");
    Known::new(&pipeline, "mean_xmax", 400.0).hold(1e-6, &[]);
}

#[test]
fn a_power_is_spread_over_the_true_region() {
    let pipeline = poisson(SQUARE_BOX, "default: {value: 0}")
        + "  regions: {chip: {where: (x - 0.4)^2 + (y - 0.6)^2 < 0.04, power: 7}}";
    Known::new(&pipeline, "outflow_default", 7.0).hold(1e-6, &[]);
}

#[test]
fn a_floating_conductor_takes_the_value_that_carries_its_heat() {
    let geometry = "sphere: {center: [0, 0], radius: 1}, bodies: {rod: {sphere: {center: [0.3, 0], radius: 0.4}}}";
    let pipeline =
        poisson(geometry, "rod: {floating: 5}, wall: {value: 0}") + "  conductivity: 1 + u";
    let transformed = 5.0 / (2.0 * PI) * ((1.0 + 0.16 - 0.09) / 0.8f64).acosh();
    Known::new(&pipeline, "mean_rod", (1.0 + 2.0 * transformed).sqrt() - 1.0)
        .hold_at_every_degree(1e-4, &[]);
}

#[test]
fn a_viscosity_may_follow_the_pressure() {
    let pipeline = stokes(SQUARE_BOX, "xmin: {pressure: 10}, xmax: {pressure: 0}, default: slip")
        + "  permeability: 0.01/(1 + u_p)";
    Known::new(&pipeline, "outflow_xmax", 0.01 * 11f64.ln()).hold(1e-4, &[]);
}

#[test]
fn a_sink_that_saturates_finds_no_root_beyond_its_pole() {
    let pipeline =
        poisson(SQUARE_BOX, "xmin: {value: 1}, default: {flux: 0}") + "  source: -200*u/(0.01 + u)";
    Known::new(&pipeline, "outflow_xmin", -(400.0 * (1.0 - 0.01 * 101f64.ln())).sqrt())
        .hold(1e-3, &[]);
}

#[test]
fn a_contact_joins_two_nonlinear_conductors() {
    // With ∫ k du = u + u²/2, the heat is 1.5 where the joint has 2 and 1.
    let walls = "near: {value: sqrt(12) - 1}, far: {value: 0}, joint: {contact: {resistance: 1/1.5}}, default: {flux: 0}";
    let pipeline = poisson("file: shape.geo", walls) + "  conductivity: 1 + u";
    Known::new(&pipeline, "outflow_far", 1.5).on(TWO_SQUARES).hold(1e-5, &[]);
}

#[test]
fn an_unbounded_medium_may_have_laws_near_its_bodies() {
    let of = |ball: &str| {
        poisson(
            "unbounded: true, bodies: {ball: {sphere: {radius: 1}}}",
            &format!("ball: {{{ball}}}, infinity: {{value: 0}}"),
        )
    };
    Known::new(&of("power: 4*pi*3.6, radiation: {coefficient: 0.1, ambient: 0}"), "mean_ball", 2.0)
        .hold(0.005, &[]);
    let coated =
        of("value: 3") + "  regions: {coat: {where: x^2 + y^2 + z^2 < 4, conductivity: 1 + u}}";
    Known::new(&coated, "outflow_ball", -8.0 * PI * (19f64.sqrt() - 2.0)).hold(0.01, &[]);
}

#[test]
fn free_bodies_and_the_resistance_allow_several_viscosities() {
    let of = |center: &str, core: &str, inner: &str| {
        let geometry = format!(
            "sphere: {{center: {center}, radius: 3}}, bodies: {{core: {{sphere: {{radius: 1}}}}}}"
        );
        stokes(&geometry, &format!("core: {core}, wall: {{velocity: 0}}"))
            + &format!("  regions: {{inner: {{where: {inner} < 4, viscosity: 5}}}}")
    };
    let give = |power: i32| (1.0 - 2f64.powi(-power)) / 5.0 + 2f64.powi(-power) - 3f64.powi(-power);
    Known::new(
        &of("[0, 0]", "{free: {torque: 1}}", "x^2 + y^2"),
        "spin_core_z",
        give(2) / (4.0 * PI),
    )
    .hold(1e-4, &[]);
    Known::new(
        &of("[0, 0, 0]", "{velocity: 0}", "x^2 + y^2 + z^2"),
        "resistance_66",
        8.0 * PI / give(3),
    )
    .hold(0.05, &[]);
}
