//! True errors, where the exact solution is known.

use rayon::prelude::*;

use crate::domain::Domain;
use crate::domain::faults::not_finite;
use crate::error::{Property, Result};
use crate::fcfv::{Discretisation, Solution, mean_of};
use crate::fem::{Field, Space};
use crate::formula::{Formulas, evaluate_many};
use crate::linalg::CHUNK;
use crate::linalg::dense::inner;
use crate::mesh::quadrature::Rule;
use crate::mesh::{Point, simplex_rules};
use crate::problem::Material;

/// L2 errors are relative to the norm of the exact field, or absolute where that is zero.
pub struct Errors {
    pub value: f64,
    pub gradient: f64,
    pub pressure: Option<f64>,
    /// The largest root mean square error in any cell, of `u` and of `u*`.
    pub worst_cell: f64,
    pub worst_cell_first_order: f64,
}

impl Errors {
    pub fn with_cells_over(self, scale: f64) -> Self {
        Self {
            worst_cell: self.worst_cell / scale,
            worst_cell_first_order: self.worst_cell_first_order / scale,
            ..self
        }
    }
}

/// Squares of the error and of the exact field, for value, gradient and pressure.
#[derive(Clone, Copy, Default)]
struct Sums {
    squares: [[f64; 2]; 3],
    worst: [f64; 2],
}

impl Sums {
    fn merge(self, other: Self) -> Self {
        Self {
            squares: std::array::from_fn(|i| {
                [0, 1].map(|j| self.squares[i][j] + other.squares[i][j])
            }),
            worst: [0, 1].map(|i| self.worst[i].max(other.worst[i])),
        }
    }
}

pub fn errors(scheme: &Discretisation, solution: &Solution) -> Result<Option<Errors>> {
    if scheme.material(0).exact.is_none() {
        return Ok(None);
    }
    let exact_pressure = |cell: usize| match &scheme.material(cell).exact {
        Some(exact) if scheme.is_flow() => {
            scheme.cells[cell].volume * mean_of(&exact.pressure, &scheme.cell_rule(cell))
        }
        _ => 0.0,
    };
    let levels = scheme.parts.floating_means(&scheme.cells, exact_pressure);
    let together = |material: &Material| {
        let exact = material.exact.as_ref()?;
        let components = exact.value.iter().zip(&exact.gradient);
        let each = components.flat_map(|(value, gradient)| [value].into_iter().chain(gradient));
        Some(Formulas::new([&exact.pressure].into_iter().chain(each)))
    };
    let formulas: Vec<_> = scheme.problem.materials.iter().map(together).collect();
    let of_cell = |cell: usize| match &formulas[scheme.materials[cell] as usize] {
        Some(exact) => in_cell(scheme, solution, exact, cell, levels[scheme.part(cell)]),
        None => Sums::default(),
    };
    gather(scheme, of_cell).map(Some)
}

fn gather(domain: &Domain, of_cell: impl Fn(usize) -> Sums + Sync) -> Result<Errors> {
    let parts: Vec<Sums> = (0..domain.cells.len())
        .into_par_iter()
        .fold_chunks(CHUNK / 16, Sums::default, |sums, cell| sums.merge(of_cell(cell)))
        .collect();
    let sums = parts.into_iter().fold(Sums::default(), Sums::merge);
    let is_finite = |sums: Sums| sums.squares.as_flattened().iter().all(|sum| sum.is_finite());
    if !is_finite(sums) {
        let cell = (0..domain.cells.len()).find(|&cell| !is_finite(of_cell(cell))).unwrap_or(0);
        return Err(not_finite(
            "the exact solution or its gradient",
            domain,
            domain.cells[cell].centroid,
        )
        .about(domain.material(cell).subject(Property::EXACT)));
    }
    let relative =
        |[error, exact]: [f64; 2]| (if exact > 0.0 { error / exact } else { error }).sqrt();
    Ok(Errors {
        value: relative(sums.squares[0]),
        gradient: relative(sums.squares[1]),
        pressure: domain.is_flow().then(|| relative(sums.squares[2])),
        worst_cell: sums.worst[0].sqrt(),
        worst_cell_first_order: sums.worst[1].sqrt(),
    })
}

/// The errors of a finite element field, which has no first-order solution.
pub fn errors_of_field(space: &Space, field: &Field) -> Result<Option<Errors>> {
    let (domain, dim) = (&*space.domain, space.dim());
    let exact = |cell: usize| domain.material(cell).exact.as_ref();
    if exact(0).is_none() {
        return Ok(None);
    }
    let levels = space.integrals(|cell| {
        let Some(exact) = exact(cell.cell).filter(|_| domain.parts.floats(cell.cell)) else {
            return Point::ZERO;
        };
        let positions: Vec<Point> =
            cell.points.iter().map(|point| cell.geometry.at(point.at)).collect();
        let pressures = exact.pressure.values(&positions);
        cell.integral(|i| pressures[i]) * Point::X
    });
    // The error's leading part has one degree more than the field, and is squared.
    let rule = simplex_rules::of_degree(dim, 2 * space.element.degree + 2);
    let [basis, lower] = [space.element.basis, space.element.lower]
        .map(|own| own.tabulate(rule.iter().map(|point| point.0)));
    let of_cell = |cell: usize| {
        let (mut sums, geometry) = (Sums::default(), space.mesh.geometry(cell));
        let Some(exact) = exact(cell) else { return sums };
        let (integral, volume) = levels[domain.part(cell)];
        let positions: Vec<Point> = rule.iter().map(|point| geometry.at(point.0)).collect();
        let (values, pressures) =
            (evaluate_many(&exact.value, &positions), exact.pressure.values(&positions));
        let gradients: Vec<_> =
            exact.gradient.iter().map(|row| evaluate_many(&row[..dim], &positions)).collect();
        let (nodal, nodal_pressures) =
            (space.nodes.gather(&field.values, cell), field.pressures_in(space, cell));
        for (i, &(at, weight)) in rule.iter().enumerate() {
            let map = geometry.map(at);
            let volume_there = weight * map.volume * domain.circumference(positions[i]);
            let mut add = |kind: usize, ours: Point, exact: Point| {
                sums.squares[kind][0] += volume_there * ours.distance_squared(exact);
                sums.squares[kind][1] += volume_there * exact.length_squared();
            };
            let own = (basis.value(i, &nodal), inner(lower.values(i), &nodal_pressures));
            let (value, pressure) = field.loads.with_background(space, cell, positions[i], own);
            let gradient = basis.gradient(i, &nodal, &map);
            add(0, value, values[i]);
            gradients.iter().enumerate().for_each(|(c, exact)| add(1, gradient.row(c), exact[i]));
            add(2, pressure * Point::X, varying(pressures[i], integral.x / volume) * Point::X);
        }
        sums.worst = [sums.squares[0][0] / space.volumes[cell], f64::NAN];
        sums
    };
    gather(domain, of_cell)
        .map(|errors| Some(Errors { worst_cell_first_order: f64::NAN, ..errors }))
}

/// A pressure less its level, without the rounding of a uniform one.
fn varying(pressure: f64, level: f64) -> f64 {
    if (pressure - level).abs() <= 1e-12 * level.abs() { 0.0 } else { pressure - level }
}

/// `exact` has the pressure, and then each component with its three derivatives. `level` is the mean of
/// that pressure, where only its variation is defined.
fn in_cell(
    scheme: &Discretisation,
    solution: &Solution,
    exact: &Formulas,
    cell: usize,
    level: f64,
) -> Sums {
    let (rule, element, mut sums) = (scheme.cell_rule(cell), scheme.element(cell), Sums::default());
    let (exact, centre) =
        (exact.at(rule.points()), scheme.cells[cell].centroid + element.fit.offset);
    let mut add = |field: usize, squares: [f64; 2]| {
        (0..2).for_each(|i| sums.squares[field][i] += element.volume * squares[i]);
        squares[0]
    };
    for c in 0..scheme.components {
        let (linear, values) = (solution.linear(scheme, cell, &element, c), exact.of(1 + 4 * c));
        let ours = |x: Point| linear.level + linear.slope.dot(x - centre);
        sums.worst[0] += add(0, mean_squares(&rule, ours, |i| values[i]));
        let first_order = ours(super::paper::middle(scheme, cell));
        sums.worst[1] += rule.mean(|i, _| (first_order - values[i]).powi(2));
        for axis in 0..scheme.mesh.dim {
            let ours = solution.gradients[scheme.components * cell + c][axis];
            let slopes = exact.of(2 + 4 * c + axis);
            add(1, mean_squares(&rule, |_| ours, |i| slopes[i]));
        }
    }
    if scheme.is_flow() {
        let (ours, pressures) = (|x: Point| solution.pressure_at(scheme, cell, x), exact.of(0));
        add(2, mean_squares(&rule, ours, |i| varying(pressures[i], level)));
    }
    sums
}

/// The mean squares of the error and of the exact field, which is given by each point's number.
fn mean_squares(
    rule: &Rule,
    ours: impl Fn(Point) -> f64,
    exact: impl Fn(usize) -> f64,
) -> [f64; 2] {
    [rule.mean(|i, x| (ours(x) - exact(i)).powi(2)), rule.mean(|i, _| exact(i) * exact(i))]
}
