//! What holds on a boundary, or on a surface inside the domain.
//!
//! A condition has a constraint on the solution, a datum `g` and a transfer coefficient `h`. Where it
//! gives the flux, that is `g − h u`, and `h` is its tangent.

use super::exact::Exact;
use super::state::NORMAL;
use super::tensor::Tensor;
use crate::error::Advice;
use crate::formula::{Formula, evaluate, evaluate_many};
use crate::mesh::point::by_axis;
use crate::mesh::{Matrix, Point};

/// Both methods know a condition mostly by its constraint, its datum and its transfer.
#[derive(Clone, Debug)]
pub enum Condition {
    /// The value or the velocity.
    Dirichlet(Data),
    /// `k ∂u/∂n`, or the pseudo-traction `μ ∂u/∂n − p n`.
    Neumann(Data),
    /// Stokes only: the true traction `(2 μ ε − p I) n`.
    Stress(Data),
    /// Poisson only: one unknown value on the whole boundary, through which so much flows in.
    Floating(f64),
    /// Poisson only: `k ∂u/∂n = coefficient · (ambient − u)`.
    Convection {
        coefficient: Formula,
        ambient: Data,
    },
    /// Stokes only: no flow through the face, and no shear along it but an exchange.
    Slip,
    /// Stokes only: the pseudo-traction `−p n`.
    Pressure(Data),
    /// Stokes only: so much flows in, with the profile of a long straight duct.
    FlowRate(f64),
    /// The solution repeats that on the partner. Its value, or else its pressure, is higher here.
    Periodic {
        partner: String,
        value: f64,
        pressure: f64,
    },
    /// A surface inside the domain that changes nothing, and is only cut open to be read from.
    Seam,
    /// Poisson only, inside the domain: `k ∂u/∂n = conductance · (u across − u)`.
    Contact {
        conductance: Formula,
    },
    FarField(FarField),
    Free(Free),
}

#[derive(Clone, Debug)]
pub enum Data {
    /// Whatever the exact solution gives.
    Exact,
    Given(Vec<Formula>),
}

/// A sphere that stands for infinity. On it, the flux of what the solution differs from a linear
/// field by is `transfer` times that difference.
#[derive(Clone, Debug)]
pub struct FarField {
    transfer: Formula,
    pub at_origin: Point,
    /// With a row for each component.
    pub gradient: Matrix,
    /// The gradient of the pressure that balances a uniform force.
    force: Point,
}

/// A rigid body that moves so as to balance these loads. It is solved for as if it were held, and
/// its motion is added afterwards.
#[derive(Clone, Debug)]
pub struct Free {
    pub force: Point,
    pub torque: Point,
    pub surface_velocity: Data,
}

impl FarField {
    /// `h R / μ` for a flow, the root of `β² + 3β = 8`. A point force in the middle of the sphere
    /// then feels nothing of it. For Poisson a point source does so at 1.
    pub const OF_FLOW: f64 = 1.701_562_118_716_424_3;

    /// `ambient` is linear, and has three components for a flow.
    pub fn new(ambient: &[Formula], coefficient: f64, radius: f64, force: Point) -> Self {
        let column = |axis| {
            evaluate(&ambient.iter().map(|u| u.derivative(axis)).collect::<Vec<_>>(), Point::ZERO)
        };
        let factor = if ambient.len() > 1 { Self::OF_FLOW } else { 1.0 };
        Self {
            transfer: Formula::constant(factor * coefficient / radius),
            at_origin: evaluate(ambient, Point::ZERO),
            gradient: Matrix::from_cols(column(0), column(1), column(2)),
            force,
        }
    }

    pub fn at(&self, point: Point) -> Point {
        self.at_origin + self.gradient * point
    }
}

/// The least value for which an exchange makes sense.
#[derive(Clone, Copy, Debug)]
pub struct Floor {
    pub value: f64,
    /// What a lower one is, as in "below absolute zero", and what to do about it.
    pub fault: &'static str,
    pub advice: Advice,
}

/// What a condition holds fixed of the solution itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Constraint {
    /// All of it.
    Value,
    /// The velocity along the normal, at zero.
    Normal,
    /// Nothing: a natural condition, which gives the flux.
    Flux,
    /// Its difference from that on the face's twin. The two faces' fluxes add up to their data.
    Joined,
}

impl Condition {
    pub fn constraint(&self) -> Constraint {
        match self {
            Self::Dirichlet(_) | Self::FlowRate(_) | Self::Free(_) | Self::Floating(_) => {
                Constraint::Value
            }
            Self::Slip => Constraint::Normal,
            Self::Neumann(_)
            | Self::Stress(_)
            | Self::Convection { .. }
            | Self::Pressure(_)
            | Self::Contact { .. }
            | Self::FarField(_) => Constraint::Flux,
            Self::Periodic { .. } | Self::Seam => Constraint::Joined,
        }
    }

    /// `h`, where the flux is `datum − h u`, and at a contact `u` is the jump.
    pub fn transfer(&self) -> Option<&Formula> {
        match self {
            Self::Convection { coefficient: h, .. }
            | Self::Contact { conductance: h }
            | Self::FarField(FarField { transfer: h, .. }) => Some(h),
            Self::Dirichlet(_)
            | Self::Neumann(_)
            | Self::Stress(_)
            | Self::Floating(_)
            | Self::Slip
            | Self::Pressure(_)
            | Self::FlowRate(_)
            | Self::Periodic { .. }
            | Self::Seam
            | Self::Free(_) => None,
        }
    }

    /// The formulas that its datum varies with.
    pub fn data(&self) -> Option<&Data> {
        match self {
            Self::Dirichlet(data)
            | Self::Neumann(data)
            | Self::Stress(data)
            | Self::Pressure(data)
            | Self::Convection { ambient: data, .. }
            | Self::Free(Free { surface_velocity: data, .. }) => Some(data),
            Self::Slip
            | Self::Floating(_)
            | Self::FlowRate(_)
            | Self::Periodic { .. }
            | Self::Seam
            | Self::Contact { .. }
            | Self::FarField(_) => None,
        }
    }

    /// Whether the flux that it gives to a flow is the pseudo-traction.
    pub fn gives_pseudo_traction(&self) -> bool {
        matches!(self, Self::Neumann(_) | Self::Pressure(_) | Self::FarField(_))
    }

    /// Whether it gives a pseudo-traction with no part along the face.
    pub fn is_open_end(&self) -> bool {
        let is_zero = |all: &[Formula]| all.iter().all(|own| own.as_constant() == Some(0.0));
        matches!(self, Self::Pressure(_))
            || matches!(self, Self::Neumann(Data::Given(all)) if is_zero(all))
    }

    /// Whether all its faces share one unknown, which adds to their value.
    pub fn floats(&self) -> bool {
        matches!(self, Self::Floating(_))
    }

    /// Whether each of its faces has a twin that the solution goes on through.
    pub fn has_twins(&self) -> bool {
        matches!(self, Self::Periodic { .. } | Self::Seam | Self::Contact { .. })
    }

    /// Half of what the value is higher by than on the twin.
    pub fn lift(&self) -> Point {
        if let Self::Periodic { value, .. } = self { value / 2.0 * Point::X } else { Point::ZERO }
    }

    /// `g` at points with these unit normals: the value where that is given, and otherwise the part
    /// of the flux that does not depend on the solution. A flow rate's profile depends on the mesh,
    /// and is not in it.
    pub fn datum(&self, behind: Behind, points: &[Point], normals: &[Point]) -> Vec<Point> {
        let values = |data: &Data| match (data, behind.exact) {
            (Data::Given(formulas), _) => with_normals(formulas, points, normals),
            (Data::Exact, Some(exact)) => evaluate_many(&exact.value, points),
            (Data::Exact, None) => vec![Point::ZERO; points.len()],
        };
        let each = |datum: &dyn Fn(usize) -> Point| (0..points.len()).map(datum).collect();
        match self {
            Self::Dirichlet(data)
            | Self::Neumann(data @ Data::Given(_))
            | Self::Stress(data @ Data::Given(_))
            | Self::Free(Free { surface_velocity: data, .. }) => values(data),
            Self::Neumann(Data::Exact) => behind.exact_fluxes(points, normals),
            Self::Stress(Data::Exact) => behind.exact_stresses(points, normals),
            Self::Convection { coefficient, ambient } => {
                let (transfers, ambients) = (coefficient.values(points), values(ambient));
                let fluxes = match ambient {
                    Data::Exact => behind.exact_fluxes(points, normals),
                    Data::Given(_) => vec![Point::ZERO; points.len()],
                };
                each(&|i| {
                    fluxes[i] + transfers[i].clamp(f64::MIN, behind.most_transfer) * ambients[i]
                })
            }
            Self::Pressure(data) => {
                let pressures = values(data);
                each(&|i| -pressures[i].x * normals[i])
            }
            Self::Periodic { pressure, .. } => each(&|i| -pressure / 2.0 * normals[i]),
            Self::FarField(far) => {
                let conormals = behind.conormals(points, normals);
                let transfers = far.transfer.values(points);
                each(&|i| {
                    far.gradient * conormals[i] - far.force.dot(points[i]) * normals[i]
                        + transfers[i] * far.at(points[i])
                })
            }
            Self::Slip
            | Self::Floating(_)
            | Self::FlowRate(_)
            | Self::Seam
            | Self::Contact { .. } => {
                vec![Point::ZERO; points.len()]
            }
        }
    }
}

/// A vector whose formulas may use the normal. Other problems count as zero.
fn with_normals(formulas: &[Formula], points: &[Point], normals: &[Point]) -> Vec<Point> {
    if formulas.iter().flat_map(Formula::variables).all(|own| own < NORMAL.start) {
        return evaluate_many(formulas, points);
    }
    let at = |(point, normal): (&Point, &Point)| {
        let variable = |own: usize| match own {
            0..3 => point[own],
            3..6 => normal[own - NORMAL.start],
            _ => 0.0,
        };
        by_axis(|c| formulas.get(c).map_or(0.0, |formula| formula.at(variable)))
    };
    points.iter().zip(normals).map(at).collect()
}

/// The material behind a boundary.
#[derive(Clone, Copy)]
pub struct Behind<'a> {
    pub coefficient: &'a Formula,
    pub tensor: Option<&'a Tensor>,
    pub exact: Option<&'a Exact>,
    /// What a larger coefficient of transfer is cut down to.
    pub most_transfer: f64,
}

impl Behind<'_> {
    /// `k n`
    fn conormals(&self, points: &[Point], normals: &[Point]) -> Vec<Point> {
        let Some(Tensor(rows)) = self.tensor else {
            let conductivities = self.coefficient.values(points);
            return conductivities.iter().zip(normals).map(|(k, normal)| k * normal).collect();
        };
        let rows = rows.each_ref().map(|row| evaluate_many(row, points));
        (0..points.len()).map(|i| by_axis(|axis| rows[axis][i].dot(normals[i]))).collect()
    }

    /// `(2 μ ε − p I) n`
    fn exact_stresses(&self, points: &[Point], normals: &[Point]) -> Vec<Point> {
        let (mut stresses, conormals) =
            (self.exact_fluxes(points, normals), self.conormals(points, normals));
        for (c, gradient) in self.exact.iter().flat_map(|exact| &exact.gradient).enumerate() {
            for (i, gradient) in evaluate_many(gradient, points).into_iter().enumerate() {
                stresses[i] += conormals[i][c] * gradient;
            }
        }
        stresses
    }

    /// `k ∂u/∂n − p n`
    fn exact_fluxes(&self, points: &[Point], normals: &[Point]) -> Vec<Point> {
        let mut fluxes = vec![Point::ZERO; points.len()];
        let Some(exact) = self.exact else { return fluxes };
        let (conormals, pressures) =
            (self.conormals(points, normals), exact.pressure.values(points));
        for (c, gradient) in exact.gradient.iter().enumerate() {
            for (i, gradient) in evaluate_many(gradient, points).into_iter().enumerate() {
                fluxes[i][c] = gradient.dot(conormals[i]) - pressures[i] * normals[i][c];
            }
        }
        fluxes
    }
}
