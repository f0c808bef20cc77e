//! What holds for all the set-ups: their rates, their iterations, and a cause when there is no solution.

use crate::known::Known;
use crate::support::*;

const UNIT: &str = "box: {min: [0, 0], max: [1, 1]}";
const CUBE: &str = "box: {min: [0, 0, 0], max: [1, 1, 1]}";
const GIVEN: &str = "default: {value: exact}";
const SHAPES: &str = "sweep: {mesh.cells: [triangle, quadrilateral], mesh.divisions: [32, 64]}";

#[test]
fn manufactured_solutions_converge_at_second_order() {
    let periodic = poisson(UNIT, &format!("xmin: {{periodic: xmax, drop: 2}}, {GIVEN}"))
        + "  exact: exp(y)*sin(2*pi*x + 1) - 2*x\n";
    let flow = stokes(UNIT, "xmin: {periodic: xmax, drop: 2}, default: {velocity: exact}")
        + "  exact: {velocity: [exp(y)*sin(2*pi*x), -2*pi*exp(y)*cos(2*pi*x)], pressure: y*cos(2*pi*x) - 2*x}\n";
    let tensor = poisson(UNIT, &format!("ymin: {{flux: exact}}, {GIVEN}"))
        + "  conductivity: [[3 + x, 1 + y/2], [1 + y/2, 2]]\n  exact: exp(x)*sin(2*y)\n";
    let in_space = poisson(CUBE, GIVEN)
        + "  conductivity: [[3, 1, 0.5], [1, 2, -1], [0.5, -1, 4]]\n  exact: exp(x)*sin(2*y + z)\n";
    // At x = 1 both sides carry the flux sin y, and the value jumps by half of that.
    let contact = poisson(
        "file: shape.geo",
        &format!("joint: {{contact: {{resistance: 0.5}}}}, {GIVEN}"),
    ) + "  exact: exp(x - 1)*sin(y)\n  regions: {right: {conductivity: 4, exact: (1.25 + exp(x - 1)/4)*sin(y)}}\n";
    for pipeline in [
        periodic + SHAPES,
        flow + SHAPES,
        tensor + SHAPES,
        in_space + "sweep: {mesh.cells: [tetrahedron, hexahedron], mesh.divisions: [12, 18]}",
        contact + "parameters: {n: 1}\nsweep: {n: [17, 65]}",
    ] {
        let structured = format!(
            "{TWO_SQUARES}DefineConstant[ n = 2 ]; Transfinite Curve{{:}} = n; Transfinite Surface{{:}};"
        );
        for pair in Known::new(&pipeline, "", 0.0).on(structured).folder().solve(&[]).chunks(2) {
            let [errors, sizes] =
                ["error_u", "h"].map(|column| (pair[0].get(column) / pair[1].get(column)).ln());
            assert_at_most(&format!("{pipeline}\nthe rate's shortfall"), 2.0 - errors / sizes, 0.1);
        }
    }
}

#[test]
fn no_feature_adds_half_to_the_iterations() {
    let ball = "bodies: {ball: {sphere: {center: [0.5, 0.5, 0.5], radius: 0.2}}}";
    let (boxed, open) = (format!("{CUBE}, {ball}"), format!("unbounded: true, {ball}"));
    let flow = |geometry: &str, boundaries: &str| {
        stokes(geometry, &format!("{boundaries}, default: {{velocity: 0}}"))
    };
    let heat = |geometry: &str, boundaries: &str| {
        poisson(geometry, &format!("{boundaries} default: {{value: 0}}")) + "  source: 1\n"
    };
    let flows = vec![
        flow(&boxed, "xmin: {velocity: [y*(1 - y)*z*(1 - z), 0, 0]}, xmax: {traction: 0}"),
        flow(&boxed, "xmin: {flow_rate: 1}, xmax: {pressure: 0}"),
        flow(
            &boxed,
            "xmin: {periodic: xmax, drop: 1}, ymin: {periodic: ymax}, zmin: {periodic: zmax}",
        ),
        flow(&boxed, "ball: {free: {force: [1, 0, 0]}}"),
        flow(&open, "infinity: {velocity: [1, 0, 0]}"),
    ];
    let tensor = heat(CUBE, "") + "  conductivity: [[5, 4, 0], [4, 5, 0], [0, 0, 2]]\n";
    let heats = vec![heat(CUBE, ""), heat(CUBE, "xmin: {periodic: xmax},"), tensor];
    let joints = ["", "joint: {contact: {resistance: 1}},", "joint: {value: 1},"]
        .map(|joint| heat("file: shape.geo", joint) + "mesh: {size: 0.03}");
    for (pipelines, goal) in
        [(flows, "force_ball_x"), (heats, "mean_domain"), (joints.into(), "mean_domain")]
    {
        for adapt in ["adapt=null".to_owned(), format!("adapt={{goal: {goal}, tolerance: 1000}}")] {
            let iterations = |pipeline: &String| {
                Known::new(pipeline, "", 0.0)
                    .on(TWO_SQUARES)
                    .folder()
                    .solve_one(&[&adapt, "solver.method=iterative"])
                    .get("iterations")
            };
            let plain = iterations(&pipelines[0]);
            pipelines[1..].iter().for_each(|pipeline| {
                assert_at_most(
                    &format!("{pipeline}{adapt}: iterations"),
                    iterations(pipeline),
                    1.5 * plain,
                )
            });
        }
    }
}

#[test]
fn a_set_up_without_a_solution_gets_its_cause() {
    let with = |bodies: &str, boundaries: &str| {
        stokes(
            &format!("{CUBE}, bodies: {{{bodies}}}"),
            &format!("{boundaries} default: {{velocity: 0}}"),
        )
    };
    let ball = |z: f64| format!("ball: {{sphere: {{center: [0.5, 0.5, {z}], radius: 0.2}}}}");
    let tensor = |k: &str| poisson(UNIT, "default: {value: 0}") + "  conductivity: " + k;
    let disc = "unbounded: true, bodies: {disc: {sphere: {center: [0, 0], radius: 1}}}";
    let stream = "disc: {velocity: 0}, infinity: {velocity: [1, 0]}";
    let pipe = "cylinder: {from: [0, 0, 0], to: [0, 0, 2], radius: 1}";
    for (pipeline, words) in [
        (
            with("", "xmin: {flow_rate: 1}, xmax: {flow_rate: -0.9},"),
            "do not balance: 1 flows in and 0.9 out",
        ),
        (
            with("", "xmin: {flow_rate: 1}, xmax: {velocity: [0.5, 0, 0]},"),
            "net flux into the domain is 0.5",
        ),
        (stokes(pipe, "wall: {flow_rate: 1}, default: {pressure: 0}"), "needs a plane boundary"),
        (with("", "xmin: {periodic: ymax},"), "`xmin` and `ymax` do not match"),
        (
            stokes("file: shape.geo", "near: {periodic: far}, default: {velocity: 0}"),
            "`near` and `far` do not match",
        ),
        (stokes(UNIT, "xmin: {periodic: xmax, drop: 1}, default: slip"), "nothing keeps the fluid"),
        (tensor("[[1, 2], [2, 1]]"), "positive definite"),
        (tensor("[[1, 2*x], [2*x, 1]]"), "positive definite, but is not at"),
        (tensor("[[2, 1], [0, 2]]"), "symmetric"),
        (poisson(UNIT, "xmin: {contact: {resistance: 1}}, default: {value: 0}"), "must lie inside"),
        (with(&ball(0.1), "ball: free,"), "a free body must touch nothing"),
        (with(&ball(0.2), "ball: free,"), "only touches the wall at (0.5, 0.5, 0)"),
        (
            with(&format!("{}, {}", ball(0.3), ball(0.7).replace("ball", "other")), ""),
            "only touches `ball` at (0.5, 0.5, 0.5)",
        ),
        (with(&ball(3.0), ""), "outside the domain"),
        (stokes(disc, stream), "must be 3D"),
        (stokes(&disc.replace("center: [0, 0], ", ""), stream), "must be 3D"),
    ] {
        let uneven = TWO_SQUARES.replace("{2, 1, 0, h}", "{2, 1.01, 0, h}");
        Known::new(&pipeline, "", 0.0)
            .on(uneven)
            .folder()
            .run(&[])
            .expect(2, &["case.yaml:", words]);
    }
}
