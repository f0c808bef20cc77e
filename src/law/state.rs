//! The solution at a point, and the variables by which formulas read it.

use std::ops::{Add, Mul, Range};

use crate::formula::{AXES, Formula};
use crate::mesh::point::{by_axis, squared};
use crate::mesh::{Matrix, Point};

/// The numbers of the variables. The place has the first three, and the gradient goes by rows.
pub const NORMAL: Range<usize> = 3..6;
pub const VALUE: Range<usize> = 6..9;
pub const PRESSURE: usize = 9;
pub const GRADIENT: Range<usize> = 10..19;
pub const SHEAR_RATE: usize = 19;
/// What the shear rate of a fluid at rest is taken to be.
pub const LEAST_SHEAR_RATE: usize = 20;
/// These two stand for a formula of the material behind a boundary, until that is known.
pub const COEFFICIENT: usize = 21;
pub const EXACT: usize = 22;
/// The same for the velocity that carries the solution along, times the capacity.
pub const CARRIED: Range<usize> = 23..26;
/// From here on, each of several problems has so many variables for its solution.
const OF_PROBLEMS: [usize; 2] = [32, 16];

/// The solution at a point. A scalar is the first component.
///
/// The derivative of a number by a state has the same parts, and is held as one too.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct State {
    pub value: Point,
    /// With a row for each component.
    pub gradient: Matrix,
    pub pressure: f64,
}

/// Where a state is. The normal is zero within a cell.
#[derive(Clone, Copy)]
pub struct Site {
    pub position: Point,
    pub normal: Point,
}

impl State {
    pub const ZERO: Self = Self { value: Point::ZERO, gradient: Matrix::ZERO, pressure: 0.0 };

    pub fn of_value(value: Point) -> Self {
        Self { value, ..Self::ZERO }
    }

    /// The state that has 1 in one of its own variables, and 0 in the others.
    pub fn unit(variable: usize) -> Self {
        let one = |own: usize| f64::from(own == variable);
        let column = |axis: usize| by_axis(|c| one(gradient(c, axis)));
        Self {
            value: by_axis(|c| one(VALUE.start + c)),
            gradient: Matrix::from_cols(column(0), column(1), column(2)),
            pressure: one(PRESSURE),
        }
    }

    #[inline]
    pub fn dot(&self, other: &Self) -> f64 {
        let gradients: f64 =
            (0..3).map(|axis| self.gradient.col(axis).dot(other.gradient.col(axis))).sum();
        self.value.dot(other.value) + gradients + self.pressure * other.pressure
    }

    /// `2 ε`
    #[inline]
    pub fn strain(&self) -> Matrix {
        self.gradient + self.gradient.transpose()
    }

    /// `√(2 ε:ε + least²)`
    #[inline]
    pub fn shear_rate(&self, least: f64) -> f64 {
        (squared(self.strain()) / 2.0 + least * least).sqrt()
    }

    /// A variable, if this is a typical state. Its size stands for every part of another problem's solution.
    pub fn typical_of(&self, variable: usize) -> f64 {
        if owner(variable).0.is_some() { self.value.x } else { self.variable(variable, 0.0) }
    }

    /// One of its own variables.
    #[inline]
    pub fn variable(&self, variable: usize, least_shear_rate: f64) -> f64 {
        match variable {
            PRESSURE => self.pressure,
            SHEAR_RATE => self.shear_rate(least_shear_rate),
            LEAST_SHEAR_RATE => least_shear_rate,
            _ if VALUE.contains(&variable) => self.value[variable - VALUE.start],
            _ => {
                self.gradient.col((variable - GRADIENT.start) % 3)[(variable - GRADIENT.start) / 3]
            }
        }
    }
}

impl Add for State {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self {
            value: self.value + other.value,
            gradient: self.gradient + other.gradient,
            pressure: self.pressure + other.pressure,
        }
    }
}

impl Mul<f64> for State {
    type Output = Self;

    #[inline]
    fn mul(self, factor: f64) -> Self {
        Self {
            value: self.value * factor,
            gradient: self.gradient * factor,
            pressure: self.pressure * factor,
        }
    }
}

/// The variable for the derivative of a component along an axis.
pub fn gradient(component: usize, axis: usize) -> usize {
    GRADIENT.start + 3 * component + axis
}

/// `2 ε:ε`, for a gradient with these entries.
pub fn squared_shear_rate(slope: impl Fn(usize, usize) -> Formula) -> Formula {
    Formula::sum((0..9).map(|k| slope(k / 3, k % 3).plus(&slope(k % 3, k / 3)).power(2.0)))
        .scaled(0.5)
}

pub fn is_of_the_solution(variable: usize) -> bool {
    (VALUE.start..=SHEAR_RATE).contains(&variable)
}

pub fn uses_the_solution(formula: &Formula) -> bool {
    formula.variables().any(is_of_the_solution)
}

/// The variable by which other problems read one of a problem's own.
pub fn of_problem(problem: usize, variable: usize) -> usize {
    OF_PROBLEMS[0] + OF_PROBLEMS[1] * problem + variable - VALUE.start
}

/// The other problem that a variable belongs to, if any, and which of its own it is there.
#[inline]
pub fn owner(variable: usize) -> (Option<usize>, usize) {
    match variable.checked_sub(OF_PROBLEMS[0]) {
        Some(own) => (Some(own / OF_PROBLEMS[1]), VALUE.start + own % OF_PROBLEMS[1]),
        None => (None, variable),
    }
}

/// Its own problem's or another's.
pub fn uses_any_solution(formula: &Formula) -> bool {
    formula.variables().any(|own| is_of_the_solution(owner(own).1))
}

/// The other problems that a formula reads, some of them more than once.
pub fn others_in(formula: &Formula) -> impl Iterator<Item = usize> {
    formula.variables().filter_map(|own| owner(own).0)
}

/// What formulas call the normal's components.
pub fn names_of_the_normal(dim: usize) -> Vec<(String, usize)> {
    (0..dim).map(|axis| (format!("n_{}", AXES[axis]), NORMAL.start + axis)).collect()
}

/// What a problem's own formulas call the parts of its solution.
pub fn names(is_flow: bool, dim: usize) -> Vec<(String, usize)> {
    let shear_rate = is_flow.then(|| ("shear_rate".to_owned(), SHEAR_RATE));
    names_of("u", is_flow, dim).into_iter().chain(shear_rate).collect()
}

/// What other problems call the parts of the solution of the one with this number and this name.
pub fn names_in_others(
    problem: usize,
    whole: &str,
    is_flow: bool,
    dim: usize,
) -> Vec<(String, usize)> {
    names_of(whole, is_flow, dim)
        .into_iter()
        .map(|(name, own)| (name, of_problem(problem, own)))
        .collect()
}

/// The parts of a solution with this name.
pub fn names_of(whole: &str, is_flow: bool, dim: usize) -> Vec<(String, usize)> {
    let name = |c: usize| if is_flow { format!("{whole}_{}", AXES[c]) } else { whole.to_owned() };
    let components = 0..if is_flow { dim } else { 1 };
    let mut names: Vec<_> = components.clone().map(|c| (name(c), VALUE.start + c)).collect();
    if is_flow {
        names.push((format!("{whole}_p"), PRESSURE));
    }
    for c in components {
        names.extend(
            (0..dim).map(|axis| (format!("d{}({})", AXES[axis], name(c)), gradient(c, axis))),
        );
    }
    names
}
