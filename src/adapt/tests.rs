//! Each rule of the planner alone, on made-up estimates.

use super::budget::Budget;
use super::sizing::{Refinement, Sizer};
use super::*;
use crate::estimate::{CellErrors, Estimate, Tolerance};
use crate::mesh::{Bounds, Corners, Point, Shape};
use crate::mesher::{Cells, Structured, structured};
use crate::outputs::Fields;
use crate::problem::{Equation, Problem};
use crate::testing::assert_close;

const CELLS: usize = 800;
static BOUNDED: Problem =
    Problem { equation: Equation::Poisson, materials: Vec::new(), boundaries: Vec::new() };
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
    Step { number, mesh, fields, estimate: Estimate { total, cells } }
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
    match Sizer::new(&settings(rule), &BOUNDED, budget, last, Some(Shape::Triangle)).refinement() {
        Refinement::Remesh(field, prediction) => {
            Ok((field.cell_count(Shape::Triangle) / CELLS as f64, prediction.is_some()))
        }
        Refinement::Impossible(limit) => Err(limit),
        Refinement::First | Refinement::Bisect(..) => panic!("expected a new size field"),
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
    let Refinement::Bisect(mesh, marks) =
        Sizer::new(&adapt, &BOUNDED, &AMPLE, &last, Some(Shape::Triangle)).refinement()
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
        let last = step(1, CellErrors::shares(excess, vec![1.0; CELLS]));
        let Refinement::Remesh(field, _) =
            Sizer::new(&adapt, &BOUNDED, &AMPLE, &last, Some(Shape::Triangle)).refinement()
        else {
            panic!("expected a new size field")
        };
        assert_close("growth", field.cell_count(Shape::Triangle) / CELLS as f64, growth, 0.06);
    }
}
