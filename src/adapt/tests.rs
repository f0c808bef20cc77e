//! Each rule of the planner alone, on made-up estimates, and the loop on a law that it has never seen.

use super::budget::Budget;
use super::sizing::{Refinement, Sizer};
use super::*;
use crate::error::Property;
use crate::estimate::{CellErrors, Estimate, Tolerance};
use crate::formula::Formula;
use crate::law::{Equation, Inputs, Response, StatedTerm, Tangent, Term};
use crate::mesh::{Bounds, Corners, CurvedMesh, Point, Shape};
use crate::mesher::{Cells, Structured, structured};
use crate::outputs::{Fields, NodalFields, Output, Outputs, Readout};
use crate::problem::Problem;
use crate::testing::assert_close;

const CELLS: usize = 800;
const AMPLE: Budget = Budget { max_cells: 1_000_000, is_set: true, smallest_size: 1e-7 };

/// On the unit square, with the solution `x`.
fn step(number: usize, cells: CellErrors) -> Step {
    let divisions = Structured { divisions: [20, 20, 1], distortion: 0.0, stretch: 1.0, seed: 0 };
    let bounds = Bounds { min: Point::ZERO, max: Point::X + Point::Y };
    let mesh = structured::build(2, bounds, Cells::Triangle, &divisions);
    let fields = Fields {
        components: 1,
        values: vec![1.0; CELLS],
        gradients: vec![Point::X; CELLS],
        ..Fields::default()
    };
    let total = cells.values().iter().copied().fold(0.0, f64::max);
    Step { number, mesh, fields, estimate: Estimate::new(total, cells), parts: Vec::new() }
}

fn bounded() -> Problem {
    Problem::new(Equation::Poisson, Vec::new(), Vec::new())
}

fn settings(rule: Rule) -> AdaptSettings {
    AdaptSettings {
        tolerance: Tolerance { value: 1.0, relative: false },
        indicator: Indicator::Paper,
        rule,
        max_steps: 12,
        max_cells: 0,
    }
}

/// How many times the cells the next mesh has, and whether it is mended by prediction.
fn planned(last: &Step, rule: Rule, budget: &Budget) -> std::result::Result<(f64, bool), Limit> {
    match Sizer::new(&settings(rule), &bounded(), budget, last, Some(Shape::Triangle)).refinement()
    {
        Refinement::Remesh(field, prediction) => {
            Ok((field.cell_count(Shape::Triangle) / CELLS as f64, prediction.is_some()))
        }
        Refinement::Impossible(limit) => Err(limit),
        Refinement::First | Refinement::Keep(_) | Refinement::Bisect(..) => {
            panic!("expected a new size field")
        }
    }
}

#[test]
fn each_rule_refines_by_its_own_exponent() {
    let last = step(1, CellErrors::Local(vec![2.8; CELLS]));
    // The aim is 0.7, so the error must fall four times.
    assert_close("optimal", planned(&last, Rule::Optimal, &AMPLE).unwrap().0, 16.0, 1e-9);
    assert_close("paper", planned(&last, Rule::Paper, &AMPLE).unwrap().0, 4.0, 1e-9);
}

#[test]
fn only_a_solution_near_the_tolerance_is_predicted_from() {
    for (error, predicts) in [(4.0, true), (20.0, false)] {
        let last = step(1, CellErrors::Local(vec![error; CELLS]));
        assert_eq!(planned(&last, Rule::Optimal, &AMPLE).unwrap().1, predicts, "{error}");
    }
}

#[test]
fn a_few_failed_cells_are_bisected_and_no_others() {
    let errors = (0..CELLS).map(|cell| if cell % 100 == 0 { 1.2 } else { 0.5 }).collect();
    let (last, adapt) = (step(2, CellErrors::Local(errors)), settings(Rule::Optimal));
    let problem = bounded();
    let Refinement::Bisect(mesh, marks) =
        Sizer::new(&adapt, &problem, &AMPLE, &last, Some(Shape::Triangle)).refinement()
    else {
        panic!("expected bisection")
    };
    let marked: Vec<usize> =
        (0..CELLS).filter(|&cell| marks(cell, &mesh.cell_points(cell))).collect();
    assert_eq!(marked, (0..CELLS).step_by(100).collect::<Vec<_>>());
    let halved: Corners = mesh.cell_points(0).iter().map(|corner| corner / 2.0).collect();
    assert!(!marks(0, &halved), "half the size has half the indicator, which passes");
}

#[test]
fn a_sum_is_brought_to_its_aim_within_bounded_growth() {
    for (excess, growth) in [(1.7, 2.0), (1000.0, 5.0)] {
        let last = step(1, CellErrors::shares(excess, vec![1.0; CELLS]));
        assert_close("growth", planned(&last, Rule::Optimal, &AMPLE).unwrap().0, growth, 0.06);
    }
}

#[test]
fn a_tight_budget_coarsens_the_plan_or_names_its_limit() {
    let last = step(1, CellErrors::Local(vec![2.8; CELLS]));
    let within = |budget: Budget| planned(&last, Rule::Optimal, &budget);
    let (growth, predicts) = within(Budget { max_cells: 10 * CELLS, ..AMPLE }).unwrap();
    assert_close("growth", growth, 7.0, 1e-9);
    assert!(!predicts);
    assert_eq!(within(Budget { max_cells: 1000, ..AMPLE }), Err(Limit::Cells(1000)));
    assert_eq!(
        within(Budget { max_cells: 1000, is_set: false, ..AMPLE }),
        Err(Limit::Memory(1000))
    );
    assert_eq!(within(Budget { smallest_size: 0.05, ..AMPLE }), Err(Limit::SmallestSize(0.05)));
}

#[test]
fn a_bar_falls_with_the_fourth_power_of_the_size() {
    let adapt = AdaptSettings { indicator: Indicator::Goal(Vec::new()), ..settings(Rule::Optimal) };
    // Nine times the cells take two even steps, and no plan aims below a hundredth of the bar.
    for (excess, growth) in [(0.9 * 9.0, 3.0), (0.9 * 81.0, 3.0), (1e6, 10f64.sqrt())] {
        let mut last = step(1, CellErrors::shares(excess, vec![1.0; CELLS]));
        let mesh = CurvedMesh::new(&last.mesh, (0..CELLS as u32).collect());
        last.fields.nodal = Some(NodalFields { mesh, fields: Vec::new(), snapshots: Vec::new() });
        let Refinement::Remesh(field, _) =
            Sizer::new(&adapt, &bounded(), &AMPLE, &last, Some(Shape::Triangle)).refinement()
        else {
            panic!("expected a new size field")
        };
        assert_close("growth", field.cell_count(Shape::Triangle) / CELLS as f64, growth, 0.06);
    }
}

/// `S = −c u`
#[derive(Debug)]
struct Decay;

impl Term for Decay {
    fn property(&self) -> Property {
        Property("decay")
    }

    fn add_responses(&self, inputs: &Inputs, responses: &mut [Response]) {
        for (point, response) in responses.iter_mut().enumerate() {
            response.source -= inputs.coefficients(point)[0] * inputs.state(point).value;
        }
    }

    fn add_tangents(&self, inputs: &Inputs, tangents: &mut [Tangent]) {
        for (point, tangent) in tangents.iter_mut().enumerate() {
            tangent.absorption += inputs.coefficients(point)[0];
        }
    }
}

/// Keeps each step's first value with its bar.
struct Bars(Vec<(f64, f64)>);

impl Observer for Bars {
    fn stage(&self, _: Stage) {}

    fn remarks(&mut self, _: &[Note]) {}

    fn record(&mut self, _: &Step, findings: Findings) {
        self.0.push((findings.readings[0].value, findings.readings[0].bar.unwrap()));
    }

    fn store(&mut self, _: &Step, _: bool) -> Result<()> {
        Ok(())
    }
}

/// With a decay of 25, the solution across the unit square is a multiple of `cosh 5 (1 − x)`.
#[test]
fn a_further_term_gets_its_matrix_its_adjoint_and_its_bar() {
    let folder = tempfile::tempdir().unwrap();
    let (heat, walls) = ("equation: poisson", "default: {flux: 0}");
    let brinkman = "equation: stokes, source: [1, 0], boundaries: {xmin: {periodic: xmax}, ymax: slip, ymin: {velocity: 0}}";
    let cases = [
        (
            format!("{heat}, boundaries: {{xmin: {{value: 3}}, {walls}}}"),
            "outflow_xmin",
            -15.0 * 5f64.tanh(),
        ),
        (
            format!("{heat}, boundaries: {{xmin: {{flux: 1}}, {walls}}}"),
            "mean_xmin",
            0.2 / 5f64.tanh(),
        ),
        (brinkman.to_owned(), "mean_domain_x", (1.0 - 5f64.tanh() / 5.0) / 25.0),
    ];
    for ((problem, goal, exact), degree) in
        cases.iter().flat_map(|case| (2..=4).map(move |own| (case, own)))
    {
        let text = format!(
            "geometry: {{box: {{min: [0, 0], max: [1, 1]}}}}\nmesh: {{divisions: 2, mesher: builtin}}\n\
             problem: {{{problem}}}\nsolver: {{degree: {degree}}}\n\
             adapt: {{goal: {goal}, tolerance: 1e-5, relative: true}}"
        );
        let path = folder.path().join("case.yaml");
        std::fs::write(&path, &text).unwrap();
        let plan = crate::run::plan(&crate::Pipeline::load(&path).unwrap()).unwrap();
        let (mut settings, mut bars) = (plan.cases[0].settings.clone(), Bars(Vec::new()));
        let decay = StatedTerm { term: &Decay, coefficients: vec![Formula::constant(25.0)] };
        settings.problem.materials[0].further_terms.push(decay);
        let adaptation = Adaptation::new(&settings, &plan.files, None).unwrap();
        assert!(matches!(adaptation.run(&mut None, &mut bars).unwrap(), Stop::Converged), "{text}");
        let ratios: Vec<f64> =
            bars.0.iter().map(|(value, bar)| bar / (value - exact).abs()).collect();
        assert!(ratios.iter().all(|&ratio| ratio >= 1.0), "{text}\n{ratios:?}");
        assert!(ratios[ratios.len() - 1] < 30.0, "{text}\n{ratios:?}");
    }
}

/// The goal where the first problem has the source `s`, and the integral of its adjoint there.
fn goal_and_slope(problems: &str, goal: &str, s: f64) -> (f64, f64) {
    let text = format!(
        "parameters: {{s: {s}}}\ngeometry: {{box: {{min: [0, 0], max: [1, 1]}}}}\nmesh: {{divisions: 3, distortion: 0.2}}\n\
         problems: {{{problems}}}\nsolver: {{degree: 3, tolerance: 1e-12}}\nadapt: {{goal: {goal}, tolerance: 1}}"
    );
    let plan =
        crate::run::plan(&crate::Pipeline::parse("case.yaml".as_ref(), text).unwrap()).unwrap();
    let (settings, adaptation) = (
        &plan.cases[0].settings,
        Adaptation::new(&plan.cases[0].settings, &plan.files, None).unwrap(),
    );
    let mesh =
        adaptation.prepared(adaptation.mesher.first(1000).unwrap().unwrap(), 3, true).unwrap();
    let request = Request {
        rough: None,
        degree: 3,
        last: None,
        can_go_on: false,
        cells: 0,
        progress: &|_| {},
    };
    let (mut spaces, precisions) = (
        by_coupling::spaces(settings, &mesh, 3).unwrap(),
        precision::of_elements(settings, &request, true),
    );
    let solutions =
        coupled_fields::solve(&mut spaces, &request, &precisions).unwrap().ok().unwrap();
    let readouts: Vec<_> = spaces
        .iter()
        .zip(&solutions.fields)
        .map(|(space, field)| Readout::new(space, field))
        .collect();
    let mut outputs = Vec::new();
    for (Member { settings, .. }, readout) in settings.members.iter().zip(&readouts) {
        outputs.push(
            Outputs::on_space(
                readout.space,
                &settings.geometry,
                &settings.outputs,
                settings.goals(),
            )
            .unwrap(),
        );
        outputs.last_mut().unwrap().linearise(readout);
    }
    let adjoints =
        coupled_fields::adjoints(&readouts, &outputs, &solutions.groups, (&request, &precisions))
            .unwrap();
    let ([host, index], z) = (adjoints.sources[0], adjoints.fields[0][0].as_ref().unwrap());
    let Output::Functional(goal) = &outputs[host].placed[index] else {
        panic!("expected a functional")
    };
    let integral = spaces[0].integrals(|cell| {
        let values = z.values_in(&spaces[0], cell);
        cell.integral(|i| values[i].0)
    });
    (goal.value(&readouts[host]), integral[0].0.x)
}

#[test]
fn an_adjoint_through_a_chain_or_a_loop_gives_the_slope_that_differences_do() {
    let heat = |velocity: &str| {
        format!(
            "T: {{equation: transport, velocity: {velocity}, source: s, boundaries: {{xmin: {{value: 1}}, default: {{value: 0}}}}}}"
        )
    };
    let flow = |law: &str| {
        format!(
            "flow: {{equation: navier_stokes, density: 3, {law}, boundaries: {{ymax: {{stress: [T, 0]}}, xmax: {{pressure: 0}}, default: {{velocity: 0}}}}}}"
        )
    };
    let dye = "c: {equation: transport, velocity: flow, conductivity: 1 + T^2, boundaries: {ymin: {value: 1}, ymax: {flux: T*c}, default: {inflow: 0}}}";
    let (chain, of_loop) = (
        format!("{}, {}, {dye}", heat("[1, 2]"), flow("source: [0, 50*T]")),
        format!("{}, {}, {dye}", heat("flow"), flow("viscosity: 1 + T^2, source: [0, 50*T]")),
    );
    for (problems, goal) in [&chain, &of_loop].into_iter().flat_map(|own| {
        [
            "flow_force_ymin_x",
            "flow_force_default_x",
            "flow_outflow_xmax",
            "c_outflow_xmax",
            "c_mean_domain",
        ]
        .map(|goal| (own, goal))
    }) {
        let [behind, at, ahead] = [0.999, 1.0, 1.001].map(|s| goal_and_slope(problems, goal, s));
        eprintln!("{goal} {} {}", at.1, (ahead.0 - behind.0) / 0.002); //TMP
    }
}
