//! From loads to a field.

use rayon::prelude::*;

use super::assembly::Operator;
use super::boundary::BoundaryFace;
use super::field::Field;
use super::hints::{linear_level, network, vertex_space};
use super::loads::Loads;
use super::residual::Equations;
use super::space::Space;
use super::system::Systems;
use super::transfer::{Earlier, Snapshot};
use crate::error::Result;
use crate::formula::Interval;
use crate::linalg::{self, Csr, Guess, MOST_JOBS, Method, Right, Unsymmetric};

/// The most unknowns for which `auto` factorises a scalar's system, in 2D and in 3D.
const DIRECT_UP_TO: [usize; 2] = [100_000, 3_000];
/// The same for a flow, whose factors fill in so much that iterating is faster on almost any mesh.
const DIRECT_FLOW_UP_TO: usize = 3_000;

/// The same for any system with a rest, whose LU factors cost several times as much.
const DIRECT_WITH_A_REST_UP_TO: usize = 3_000;
/// The same where a flow carries the solution along, in 2D and in 3D.
const DIRECT_CARRIED_UP_TO: [usize; 2] = [1_500_000, 3_000];

/// A flow that is as small as a factorised scalar can go on to this residual at little cost.
const ROUNDING: f64 = 1e-12;

/// A scalar's system is stiff from this contrast on, between two materials or between the body and a weak
/// transfer. The second is for a firm transfer, against its face's cell.
const STIFF: [f64; 2] = [1e5, 1e3];
/// Its best conductors then drown the others in the residual. So each field is corrected so many more
/// times, each time to this share.
const POLISHES: usize = 2;
const POLISH: f64 = 1e-6;

/// How far a field is solved for.
#[derive(Clone, Copy)]
pub struct Precision {
    /// The residual that does, relative to the loads.
    pub residual: f64,
    /// The share of a first guess's residual that does too.
    pub gain: f64,
    /// Whether it goes on to rounding if that costs little.
    pub to_rounding: bool,
}

impl Precision {
    /// The residual to go on to as long as the iterations gain.
    pub(super) fn wish(&self, space: &Space) -> f64 {
        let is_small = space.settings.method == Method::Auto
            && space.unknowns() <= DIRECT_UP_TO[space.dim() - 2];
        if self.to_rounding && is_small { ROUNDING } else { self.residual }
    }
}

/// A field that is yet to be solved for.
struct Waiting {
    /// Its place among those that were asked for.
    number: usize,
    field: Field,
    precision: Precision,
    snapshot: Option<Snapshot>,
}

impl Waiting {
    fn start<'a>(&'a mut self, space: &'a Space, operator: &'a Operator) -> (Equations<'a>, Right) {
        let Self { field, precision, snapshot, .. } = self;
        let guess = snapshot
            .take()
            .map(|own| Guess { x: own.unknowns(space, &field.loads.given), gain: precision.gain });
        let (equations, b) = Equations::new(space, operator, field).into_right_hand_side();
        (equations, Right { b, tolerance: precision.residual, wish: precision.wish(space), guess })
    }
}

/// Set up once, and then used for the problem and all its adjoints.
pub struct Solver<'a> {
    space: &'a Space<'a>,
    operator: &'a Operator,
    linear: linalg::Solver<'a>,
}

impl<'a> Solver<'a> {
    pub fn new(space: &'a Space<'a>, operator: &'a Operator, systems: &'a Systems) -> Result<Self> {
        Ok(Self { space, operator, linear: linear_solver(space, systems, operator.rest.as_ref())? })
    }

    /// A field for each of the loads. An earlier step may have the same fields, to start from.
    pub fn solve(
        &mut self,
        all: Vec<(Loads, Precision)>,
        earlier: Option<Earlier>,
        progress: &dyn Fn(usize, f64),
    ) -> Result<Vec<Field>> {
        let (space, operator) = (self.space, self.operator);
        let earlier =
            earlier.filter(|own| own.snapshots.len() == all.len() && !self.linear.is_direct());
        let mut snapshots = earlier.map_or(Vec::new(), |own| own.carried_to(space)).into_iter();
        let mut waiting: Vec<_> = all
            .into_iter()
            .enumerate()
            .map(|(number, (loads, precision))| Waiting {
                number,
                field: Field::start(space, loads),
                precision,
                snapshot: snapshots.next(),
            })
            .collect();
        // Those that need as many iterations go through the solver together, and only they have their vectors then.
        waiting.sort_by(|a, b| a.precision.gain.total_cmp(&b.precision.gain));
        for group in waiting.chunks_mut(MOST_JOBS) {
            let (equations, rights): (Vec<_>, Vec<_>) =
                group.par_iter_mut().map(|own| own.start(space, operator)).unzip();
            let pairs = equations.into_par_iter().zip(self.linear.solve_all(rights, progress)?);
            pairs.for_each(|(own, solved)| own.correct(&solved));
        }
        waiting.sort_by_key(|own| own.number);
        let mut fields: Vec<Field> = waiting.into_iter().map(|own| own.field).collect();
        if self.is_stiff() {
            fields.iter_mut().try_for_each(|field| self.polish(field, progress))?;
        }
        Ok(fields)
    }

    fn is_stiff(&self) -> bool {
        let (domain, medium) = (&self.space.domain, &self.space.domain.medium);
        let range = Interval::round(medium.coefficients.iter().copied());
        let length = domain.mesh.bounds().longest_side();
        let is_extreme = |(face, &transfer): (&BoundaryFace, &f64)| {
            let k = medium.coefficients[face.cell];
            transfer * face.height > STIFF[1] * k
                || (transfer > 0.0 && k > STIFF[0] * transfer * length)
        };
        let has_contrast = range.high > STIFF[0] * range.low
            || self.space.boundary.iter().zip(&medium.transfer).any(is_extreme);
        !domain.is_flow() && (has_contrast || self.linear.has_islands())
    }

    fn polish(&mut self, field: &mut Field, progress: &dyn Fn(usize, f64)) -> Result<()> {
        for _ in 0..POLISHES {
            let mut equations = Equations::new(self.space, self.operator, field);
            let solved = self.linear.solve(equations.right_hand_side(), POLISH, progress)?;
            equations.polish(&solved);
        }
        Ok(())
    }

    /// Goes on until the field's residual has fallen to this share of what it is.
    pub fn refine(
        &mut self,
        field: &mut Field,
        share: f64,
        progress: &dyn Fn(usize, f64),
    ) -> Result<()> {
        let mut equations = Equations::new(self.space, self.operator, field);
        let solved = self.linear.solve(equations.right_hand_side(), share, progress)?;
        equations.correct(&solved);
        Ok(())
    }
}

/// The one that the settings ask for, or else the fastest.
pub(super) fn linear_solver<'a>(
    space: &Space,
    systems: &'a Systems,
    rest: Option<&'a Csr>,
) -> Result<linalg::Solver<'a>> {
    let is_direct = match space.settings.method {
        _ if rest.is_some() && space.is_carried => is_factorised_whole(space, space.unknowns()),
        Method::Auto if rest.is_some() => space.unknowns() <= DIRECT_WITH_A_REST_UP_TO,
        Method::Auto if space.domain.is_flow() => space.unknowns() <= DIRECT_FLOW_UP_TO,
        Method::Auto => space.unknowns() <= DIRECT_UP_TO[space.dim() - 2],
        Method::Direct => true,
        Method::Iterative => space.constraints.free.is_empty(),
    };
    let hints = || space.domain.medium.hints(|| vertex_space(space));
    let linear = match (systems, rest) {
        (_, Some(rest)) => {
            let (symmetric, level) = (
                systems.as_symmetric(),
                (space.is_carried && !is_direct).then(|| linear_level(space)),
            );
            linalg::Solver::unsymmetric(match (is_direct, level) {
                (true, _) | (_, Some(None)) => Unsymmetric::direct(symmetric, rest)?,
                (_, Some(Some(level))) => Unsymmetric::by_two_levels(symmetric, rest, level)?,
                (_, None) => Unsymmetric::iterative(symmetric, rest, hints(), || network(space)),
            })
        }
        (Systems::Scalar(system), None) if is_direct => linalg::Solver::direct(system)?,
        (Systems::Scalar(system), None) => linalg::Solver::iterative(system, hints()),
        (Systems::Flow(system), None) if is_direct => linalg::Solver::mixed_direct(system)?,
        (Systems::Flow(system), None) => {
            linalg::Solver::mixed_iterative(system, hints(), network(space))
        }
    };
    // Factors of a higher degree fill in more for each unknown.
    let weighted = space.unknowns() * (space.element.degree - 1);
    let may_factorise = !is_direct && space.settings.may_factorise(space.dim(), weighted);
    Ok(linear.or_direct(may_factorise))
}

/// Whether a system of this size that carries something along, or couples several problems, is factorised.
pub(super) fn is_factorised_whole(space: &Space, unknowns: usize) -> bool {
    match space.settings.method {
        Method::Auto => unknowns <= DIRECT_CARRIED_UP_TO[space.dim() - 2],
        method => method == Method::Direct,
    }
}
