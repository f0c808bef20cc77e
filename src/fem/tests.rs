//! Each law's tangent against differences of its residual, and its adjoint against that tangent.

use super::residual::Equations;
use super::*;
use crate::curving::Curved;
use crate::linalg::Method;
use crate::linalg::dense::inner;
use crate::mesh::{Bounds, Point, simplex};
use crate::mesher::{Cells, Structured, structured};
use crate::problem::SolverSettings;

const HELD: &str = "equation: poisson, boundaries: {ymin: {value: 1}, default: {flux: 0}}";
const OPEN: &str = "equation: stokes, boundaries: {ymax: {pressure: 1}, default: {velocity: 0}}";

fn problems(dim: usize) -> Vec<String> {
    let third = if dim == 3 { ", 2" } else { "" };
    let of_heat = [
        "conductivity: 1 + x*u^2".to_owned(),
        "conductivity: k(u)".to_owned(),
        "conductivity: '1 + hypot(dx(u), dy(u))'".to_owned(),
        format!("conductivity: [1 + u^2, exp(u){third}]"),
        "source: sin(3*u) + u*dy(u)".to_owned(),
    ];
    let walls = [
        "flux: cos(u)*n_x",
        "radiation: {coefficient: 2, ambient: 1}",
        "convection: {coefficient: u^2, ambient: 3}",
    ];
    let of_flows = [
        "viscosity: 1 + x*y".to_owned(),
        "viscosity: (1 + shear_rate^2)^(-0.3)".to_owned(),
        "viscosity: exp(u_p/50 + u_x/3)".to_owned(),
        format!("permeability: [0.1, 1 + y{third}]"),
        "permeability: 1/(1 + u_x^2 + u_y^2)".to_owned(),
    ];
    let velocity = format!("velocity: [300*y*(1 + x), 200*x{third}]");
    let carried = [
        HELD.replace("poisson", "transport").replace("default:", "ymax: {inflow: 2}, default:")
            + &format!(", {velocity}, source: -3*u"),
        OPEN.replace("stokes", "navier_stokes") + ", density: 7",
    ];
    let slipping = OPEN.replace("default:", "xmax: {slip: {length: 0.2}}, default:");
    (of_heat.iter().map(|law| format!("{HELD}, {law}")))
        .chain(walls.map(|wall| HELD.replace("default:", &format!("xmax: {{{wall}}}, default:"))))
        .chain(of_flows.iter().map(|law| format!("{OPEN}, {law}")))
        .chain(carried)
        .chain([format!("{slipping}, viscosity: 1/(1 + shear_rate)^0.5")])
        .collect()
}

fn norm(vector: &[f64]) -> f64 {
    inner(vector, vector).sqrt()
}

fn check(dim: usize, axis: &str, problem: &str) {
    let max = Point::new(1.0, 1.0, (dim - 2) as f64);
    let text = format!(
        "tables: {{k: [[-9, 1], [1, 2], [9, 30]]}}\ngeometry: {{box: {{min: {:?}, max: {:?}}}{axis}}}\nproblem: {{{problem}}}",
        &[0.0; 3][..dim],
        &max.to_array()[..dim]
    );
    let plan =
        crate::run::plan(&crate::Pipeline::parse("case.yaml".as_ref(), text.clone()).unwrap())
            .unwrap();
    let problem = &plan.cases[0].settings.problem;
    let cells = if dim == 2 { Cells::Triangle } else { Cells::Tetrahedron };
    let grid = Structured { divisions: [2, 2, dim - 1], distortion: 0.2, stretch: 1.0, seed: 1 };
    let mesh = structured::build(dim, Bounds { min: Point::ZERO, max }, cells, &grid);
    let curved =
        Curved::new(&mesh, problem, false, &|points: &[_]| Ok(vec![None; points.len()])).unwrap();
    let settings = SolverSettings { method: Method::Direct, ..SolverSettings::default() };
    let mut space = Space::new(&curved, problem, settings, 5 - dim).unwrap();

    let mut field = Field::start(&space, Loads::of_problem(&space).unwrap());
    let state: Vec<f64> = (0..space.unknowns()).map(|i| 0.3 * (1.7 * i as f64).sin()).collect();
    field.add_unknowns(&space, 1.0, &state);
    if space.is_nonlinear {
        space.take_state(&field);
        space.update_medium().unwrap();
    }
    let mut operator = Operator::new(&space);
    // A residual has nothing across a slip wall, as a right-hand side must not.
    let right = Equations::new(&space, &operator, &mut field).right_hand_side();
    let systems = Systems::new(&space, &operator);
    let mut solver = super::solve::linear_solver(&space, &systems, operator.rest.as_ref()).unwrap();
    let change = solver.solve(right.clone(), 1e-11, &|_, _| {}).unwrap().x;
    let step = 1e-5 / norm(&change);
    let [ahead, behind] = [step, -2.0 * step].map(|by| {
        field.add_unknowns(&space, by, &change);
        Equations::new(&space, &operator, &mut field).right_hand_side()
    });
    let missed: Vec<f64> =
        (0..right.len()).map(|i| (behind[i] - ahead[i]) / (2.0 * step) - right[i]).collect();
    assert!(
        norm(&missed) < 1e-5 * norm(&right),
        "{text}\nthe tangent is off by {}",
        norm(&missed) / norm(&right)
    );

    // The adjoint is solved with the matrix, and its residual comes from the transposed law.
    drop(solver);
    operator.transpose(&space);
    let mut solver = Solver::new(&space, &operator, &systems).unwrap();
    let points = vec![PointLoad { cell: 1, at: simplex::centre(dim), force: Point::X, sink: 0.0 }];
    let precision = Precision { residual: 1e-11, gain: 0.0, to_rounding: false };
    let loads = Loads { points, ..Loads::none(&space) };
    let mut adjoint = solver.solve(vec![(loads, precision)], None, &|_, _| {}).unwrap().remove(0);
    let left = norm(&Equations::new(&space, &operator, &mut adjoint).right_hand_side());
    assert!(left < 1e-9, "{text}\nthe adjoint leaves {left}");
}

#[test]
fn each_tangent_is_the_derivative_of_its_residual_and_each_adjoint_its_transpose() {
    for (dim, axis) in [(2, ""), (2, ", axis: y"), (3, "")] {
        problems(dim).iter().for_each(|problem| check(dim, axis, problem));
    }
}
